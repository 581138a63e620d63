//! A star, planet or moon.

use std::borrow::Cow;
use std::sync::Arc;

use super::dynamics::Dynamics;
use crate::error::{Error, Result, require, require_finite, require_length};
use crate::map::{Map, MapOutput, Views};
use crate::number::Scalar;
use crate::orbit::Elements;
use crate::parallel::Control;
use crate::parameter::Parameter;

/// Metres that light travels in a day.
const LIGHT_DAY: f64 = 299_792_458.0 * 86_400.0;

/// A [`Map`] with a size, a luminosity, a spin and, unless it is the primary, an orbit.
///
/// ```
/// use starry_core::{Body, Map, Parameter};
///
/// let planet = Body::secondary(Map::new(1)?).with(Parameter::A, 10.0)?.with(Parameter::Impact, 5.0)?;
/// let inc: f64 = planet.get(Parameter::Inc)?[0];
/// assert!((inc - 60.0).abs() < 1e-12);
/// # Ok::<(), starry_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Body<S: Scalar = f64> {
    map: Map<S>,
    pub(super) albedo: Option<Map<S>>,
    pub(super) radius: Arc<[S]>,
    /// The luminosity, or the eclipse depth if that is the form held.
    brightness: Arc<[S]>,
    pub(super) holds_depth: bool,
    metres: f64,
    pub(super) dynamics: Dynamics<S>,
}

impl<S: Scalar> Body<S> {
    /// The central body: radius 1, luminosity 1, no spin and no light delay.
    pub fn primary(map: Map<S>) -> Self {
        let one: Arc<[S]> = Arc::new([S::one()]);
        let prot = Some(S::of(f64::INFINITY));
        let dynamics = Dynamics { orbit: None, parent: 0, prot, tref: S::zero(), own_spin: None };
        Self {
            map,
            albedo: None,
            radius: one.clone(),
            brightness: one,
            holds_depth: false,
            metres: 0.0,
            dynamics,
        }
    }

    /// A dark, tidally locked body of radius 0.1. It circles the primary edge on, at a distance of
    /// 50, once a day, and transits at time zero. Its orbit, not its map's tilt, orients it.
    pub fn secondary(map: Map<S>) -> Self {
        let primary = Self::primary(map);
        let dynamics = Dynamics { orbit: Some(Elements::new()), prot: None, ..primary.dynamics };
        Self {
            radius: Arc::new([S::of(0.1)]),
            brightness: Arc::new([S::zero()]),
            dynamics,
            ..primary
        }
    }

    /// Sets one parameter, in all bands.
    pub fn with(self, parameter: Parameter, value: S) -> Result<Self> {
        self.with_all(&mut [(parameter, &[value])])
    }

    /// Sets several parameters, so that only their combination has to be in range. A radius or a
    /// brightness may have a value for each band.
    pub fn with_all(mut self, changes: &mut [(Parameter, &[S])]) -> Result<Self> {
        changes.sort_by_key(|change| change.0);
        for &(parameter, values) in changes.iter() {
            self.set(parameter, values)?;
        }
        self.dynamics.orbit.as_ref().map_or(Ok(()), Elements::check)?;
        Ok(self)
    }

    fn set(&mut self, parameter: Parameter, values: &[S]) -> Result<()> {
        use Parameter::*;
        let name = parameter.name();
        if values.len() != 1 {
            let banded = matches!(parameter, Radius | Luminosity | EclipseDepth);
            require_length(name, values.len(), if banded { self.map.bands() } else { 1 })?;
        }
        for value in values.iter().map(|value| value.value()) {
            match parameter {
                Prot => require(!value.is_nan(), name, value, "a number"),
                Radius => require(
                    (0.0..f64::INFINITY).contains(&value),
                    name,
                    value,
                    "finite and at least 0",
                ),
                RadiusInMetres => {
                    let valid = value == 0.0 || (1e3..f64::INFINITY).contains(&value);
                    require(valid, name, value, "0, or finite and at least 1000: it is in metres")
                }
                _ => require_finite(name, value),
            }?;
        }
        let (value, (inc, obl)) = (values[0], self.map.tilt());
        match (parameter, self.is_primary()) {
            (Radius, false) => self.radius = values.into(),
            (Luminosity | EclipseDepth, false) => {
                (self.brightness, self.holds_depth) = (values.into(), parameter == EclipseDepth);
            }
            (RadiusInMetres, true) => self.metres = value.value(),
            (Inc, true) => self.map = self.map.clone().with_tilt(value, obl)?,
            (Obl, true) => self.map = self.map.clone().with_tilt(inc, value)?,
            _ if self.dynamics.set(parameter, value, S::zero()) => {}
            _ => return Err(self.lacks(parameter)),
        }
        Ok(())
    }

    /// Reads a parameter in any form: one value, or one for each band. A body alone knows of no
    /// light delay; [`System::get`](super::System::get) does.
    pub fn get(&self, parameter: Parameter) -> Result<Vec<S>> {
        self.read(parameter, S::zero())
    }

    pub(super) fn read(&self, parameter: Parameter, light_time: S) -> Result<Vec<S>> {
        Ok(match (parameter, self.is_primary()) {
            (Parameter::Radius, _) => self.radius.to_vec(),
            (Parameter::Luminosity, _) if !self.holds_depth => self.brightness.to_vec(),
            (Parameter::EclipseDepth, _) if self.holds_depth => self.brightness.to_vec(),
            (Parameter::Luminosity | Parameter::EclipseDepth, _) => {
                let converted = |(band, &flux): (usize, &S)| {
                    let given = in_band(&self.brightness, band);
                    if !self.holds_depth {
                        return Ok(given * flux);
                    }
                    let name = "the map's flux at theta = 0, which eclipse_depth scales,";
                    require(flux.value().abs() > 1e-14, name, flux.value(), "other than 0")?;
                    Ok(given / flux)
                };
                return self
                    .at_eclipse(MapOutput::Flux)?
                    .iter()
                    .enumerate()
                    .map(converted)
                    .collect();
            }
            (Parameter::RadiusInMetres, true) => vec![S::of(self.metres)],
            (Parameter::Inc, true) => vec![self.map.tilt().0],
            (Parameter::Obl, true) => vec![self.map.tilt().1],
            _ => vec![
                self.dynamics.get(parameter, light_time).ok_or_else(|| self.lacks(parameter))?,
            ],
        })
    }

    /// The parameters that describe the body, in the forms that are held. A tidally locked body has
    /// no `Prot` among them.
    pub fn held(&self) -> Vec<Parameter> {
        use Parameter::*;
        let Some(orbit) = &self.dynamics.orbit else {
            return vec![Inc, Obl, Tref, Prot, RadiusInMetres];
        };
        let light = [Radius, if self.holds_depth { EclipseDepth } else { Luminosity }];
        light.into_iter().chain(orbit.held()).chain(self.dynamics.prot.map(|_| Prot)).collect()
    }

    /// Replaces the map with one of as many bands.
    pub fn with_map(self, map: Map<S>) -> Result<Self> {
        require_length("the map's list of bands", map.bands(), self.map.bands())?;
        Ok(Self { map, ..self })
    }

    /// Makes a secondary reflect the primary's light. Only the coefficients of `albedo` count.
    pub fn with_albedo(self, albedo: Option<Map<S>>) -> Result<Self> {
        if self.is_primary() && albedo.is_some() {
            return Err(Error::Inconsistent(
                "the primary is the source of light, and has no albedo".into(),
            ));
        }
        Ok(Self { albedo, ..self })
    }

    /// Makes a secondary circle the body at this place in the system. The primary's place is 0.
    pub fn with_parent(mut self, parent: usize) -> Self {
        self.dynamics.parent = parent;
        self
    }

    /// Makes a secondary's spin follow its orbital period again.
    pub fn locked(mut self) -> Self {
        self.dynamics.prot = self.dynamics.prot.filter(|_| self.is_primary());
        self
    }

    /// Frees the spin from the orbit and from light delay. The map is then seen with its own tilt,
    /// at the angle `theta` + 360° (t − `epoch`)/`prot`, where t is the observer's time.
    pub fn with_own_spin(mut self, epoch: S, theta: S) -> Result<Self> {
        require_finite("the epoch of the spin", epoch.value())?;
        require_finite("theta0", theta.value())?;
        self.dynamics.own_spin = Some([epoch, theta]);
        Ok(self)
    }

    /// What [`with_own_spin`](Self::with_own_spin) was given.
    pub fn own_spin(&self) -> Option<[S; 2]> {
        self.dynamics.own_spin
    }

    /// The map, tilted as the body is seen.
    pub fn map(&self) -> Map<S> {
        self.seen().into_owned()
    }

    pub(super) fn seen(&self) -> Cow<'_, Map<S>> {
        self.dynamics
            .tilt()
            .map_or(Cow::Borrowed(&self.map), |(inc, obl)| Cow::Owned(self.map.tilted(inc, obl)))
    }

    pub(super) fn luminosity(&self) -> Result<Arc<[S]>> {
        Ok(if self.holds_depth {
            self.get(Parameter::Luminosity)?.into()
        } else {
            self.brightness.clone()
        })
    }

    /// The first band alone.
    pub fn first_band(&self) -> Self {
        Self {
            map: self.map.first_band(),
            albedo: self.albedo.as_ref().map(Map::first_band),
            radius: self.radius[..1].into(),
            brightness: self.brightness[..1].into(),
            ..self.clone()
        }
    }

    /// Whether it was made by [`primary`](Self::primary).
    pub fn is_primary(&self) -> bool {
        self.dynamics.orbit.is_none()
    }

    /// The same body in another type of number, without any derivatives.
    pub fn cast<R: Scalar>(&self) -> Body<R> {
        let cast = |values: &[S]| values.iter().map(|value| R::of(value.value())).collect();
        Body {
            map: self.map.cast(),
            albedo: self.albedo.as_ref().map(Map::cast),
            radius: cast(&self.radius),
            brightness: cast(&self.brightness),
            holds_depth: self.holds_depth,
            metres: self.metres,
            dynamics: self.dynamics.cast(),
        }
    }

    pub(super) fn bands(&self) -> usize {
        self.map.bands()
    }

    pub(super) fn degree(&self) -> usize {
        self.map.degree().max(self.albedo.as_ref().map_or(0, Map::degree))
    }

    /// The days that light takes to cross the primary's radius.
    pub(super) fn light_time(&self) -> S {
        S::of(self.metres) / S::of(LIGHT_DAY)
    }

    /// The map's unocculted flux at θ = 0, or a derivative of it, in each band.
    pub(super) fn at_eclipse(&self, output: MapOutput) -> Result<Vec<S>> {
        let mut values = vec![S::zero(); self.map.bands()];
        let views = Views { theta: &[S::zero()], occultors: &[], source: None };
        self.seen().compute(&views, &[output], &mut values, &Control::default())?;
        Ok(values)
    }

    pub(super) fn lacks(&self, parameter: Parameter) -> Error {
        let kind = if self.is_primary() { "the primary" } else { "a secondary" };
        Error::Inconsistent(format!("{parameter} is not a free parameter of {kind}"))
    }
}

/// The value for `band`, from one value for all bands or one for each.
#[inline(always)]
pub(super) fn in_band<S: Copy>(values: &[S], band: usize) -> S {
    values[band.min(values.len() - 1)]
}
