//! A star, planet or moon.

mod ellipsoid;
mod form;
mod parameters;
mod tides;
mod velocity;

use std::borrow::Cow;
use std::sync::Arc;

pub(super) use form::{Form, axis_of, is_zero};
pub(super) use tides::Tides;
pub(super) use velocity::VelocityParameters;

use super::dynamics::Dynamics;
use crate::error::{Error, Result, require_finite, require_length};
use crate::map::{Map, MapOutput, Views};
use crate::number::Scalar;
use crate::orbit::{Elements, Ttv};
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
#[derive(Clone, Debug, PartialEq)]
pub struct Body<S: Scalar = f64> {
    /// With the tilt that it was given, which a secondary's orbit overrides.
    pub(super) map: Map<S>,
    pub(super) albedo: Option<Box<Map<S>>>,
    pub(super) radius: Arc<[S]>,
    /// The luminosity, or the eclipse depth if that is the form held.
    pub(super) brightness: Arc<[S]>,
    pub(super) holds_depth: bool,
    /// The primary's radius in metres.
    pub(super) metres: S,
    pub(super) dynamics: Dynamics<S>,
    pub(super) ttv: Option<Ttv<S>>,
    pub(super) velocity: VelocityParameters<S>,
    pub(super) tides: Tides<S>,
    /// None for a sphere with no rings.
    pub(super) form: Option<Arc<Form<S>>>,
    /// The primary's, in solar masses and in K.
    pub(super) mass: Option<S>,
    pub(super) teff: Option<S>,
}

impl<S: Scalar> Body<S> {
    /// The central body: radius 1, luminosity 1, no spin and no light delay.
    pub fn primary(map: Map<S>) -> Self {
        let prot = Some(S::of(f64::INFINITY));
        let dynamics = Dynamics {
            orbit: None,
            parent: 0,
            prot,
            tref: S::zero(),
            density: None,
            own_spin: None,
        };
        Self {
            map,
            albedo: None,
            radius: Arc::new([S::one()]),
            brightness: Arc::new([S::one()]),
            holds_depth: false,
            metres: S::zero(),
            dynamics,
            ttv: None,
            velocity: VelocityParameters::new(),
            tides: Tides::none(),
            form: None,
            mass: None,
            teff: None,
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

    /// Replaces the map.
    ///
    /// # Errors
    ///
    /// If it has another number of bands.
    pub fn with_map(mut self, map: Map<S>) -> Result<Self> {
        require_length("the map's list of bands", map.bands(), self.map.bands())?;
        if self.form.is_some() && map.given_axis() != self.map.given_axis() {
            self.change_form(|form| form.pole = None);
        }
        Ok(Self { map, ..self })
    }

    /// Makes a secondary reflect the primary's light. Only the coefficients of `albedo` count.
    ///
    /// # Errors
    ///
    /// If this is the primary.
    pub fn with_albedo(self, albedo: Option<Map<S>>) -> Result<Self> {
        if self.is_primary() && albedo.is_some() {
            return Err(Error::Inconsistent(
                "the primary is the source of light, and has no albedo".into(),
            ));
        }
        Ok(Self { albedo: albedo.map(Box::new), ..self })
    }

    /// Makes a secondary circle the body at this place in the system. The primary's place is 0.
    ///
    /// ```
    /// use starry_core::{Body, Map, Parameter, System};
    ///
    /// let plain = Map::new(0)?;
    /// let moon = Body::secondary(plain.clone()).with_parent(1).with(Parameter::A, 0.5)?;
    /// let moon = moon.with(Parameter::Radius, 0.03)?.with(Parameter::T0, 0.25)?;
    /// let system = System::new(vec![Body::primary(plain.clone()), Body::secondary(plain), moon])?;
    /// // The moon transits beside its planet.
    /// let flux: f64 = system.flux(&[0.0])?[0];
    /// assert!((flux - (1.0 - 0.1 * 0.1 - 0.03 * 0.03)).abs() < 1e-15);
    /// # Ok::<(), starry_core::Error>(())
    /// ```
    pub fn with_parent(mut self, parent: usize) -> Self {
        self.dynamics.parent = parent;
        self
    }

    /// Makes a secondary take its semi-major axis from the primary's [`Parameter::Density`], by
    /// Kepler's third law, until [`Parameter::A`] is set again. Planets then share one density.
    ///
    /// In the primary's radii, a³ = G ρ P² m (1 + q)/3π. Here q is the body's mass ratio, and m is
    /// its parent's mass over the primary's: 1 for a planet, and the planet's mass ratio for a moon.
    /// The masses of other bodies do not count. Whichever of `Inc` and `Impact` was last set is
    /// held as a changes.
    ///
    /// Outside a [`System`](super::System) the body does not know the density. Reading anything
    /// that depends on a is then an [`Error::NeedsSystem`].
    ///
    /// ```
    /// use starry_core::{Body, Map, Parameter, System};
    ///
    /// let sun = Body::primary(Map::new(0)?).with(Parameter::Density, 1.41)?;
    /// let earth = Body::secondary(Map::new(0)?).with_a_from_density().with(Parameter::Porb, 365.25)?;
    /// let a: f64 = System::new(vec![sun, earth])?.value(1, Parameter::A)?;
    /// assert!((a - 215.0).abs() < 0.1);
    /// # Ok::<(), starry_core::Error>(())
    /// ```
    pub fn with_a_from_density(mut self) -> Self {
        if let Some(orbit) = &mut self.dynamics.orbit {
            orbit.await_density();
        }
        self
    }

    /// Takes away one of the parameters that a primary has none of until it is set: `Density`,
    /// `LineWidth`, `Mass` or `Teff`.
    ///
    /// # Errors
    ///
    /// For any other parameter.
    pub fn without(mut self, parameter: Parameter) -> Result<Self> {
        match parameter {
            Parameter::Density => self.dynamics.density = None,
            Parameter::LineWidth => self.velocity.line_width = None,
            Parameter::Mass => self.mass = None,
            Parameter::Teff => self.teff = None,
            _ => return Err(Error::Inconsistent(format!("a body cannot be without {parameter}"))),
        }
        Ok(self)
    }

    /// Makes some of a secondary's transits late, each by so many days. Epoch 0 is the transit at
    /// [`Parameter::T0`], and one that is not listed is on time. These replace any earlier offsets.
    ///
    /// An offset shifts the body's clock, and so its orbit and its spin, for a quarter of an orbit to
    /// each side of the unshifted transit. From there it changes linearly to the next.
    ///
    /// ```
    /// use starry_core::{Body, Map, System};
    ///
    /// let planet = Body::secondary(Map::new(0)?).with_ttv(&[(3, 0.02)])?;
    /// let flux: Vec<f64> = System::new(vec![Body::primary(Map::new(0)?), planet])?.flux(&[2.0, 3.0, 3.02])?;
    /// assert_eq!(flux, [0.99, 1.0, 0.99]);
    /// # Ok::<(), starry_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If this is the primary, if an epoch is listed twice, or if an offset is not within a quarter of
    /// the period.
    pub fn with_ttv(mut self, offsets: &[(i32, S)]) -> Result<Self> {
        self.ttv = Ttv::new(offsets)?;
        if self.is_primary() && self.ttv.is_some() {
            return Err(Error::Inconsistent("the primary has no transits, and so no ttv".into()));
        }
        self.check()?;
        Ok(self)
    }

    /// What [`with_ttv`](Self::with_ttv) was given, in rising order of epoch.
    pub fn ttv(&self) -> &[(i32, S)] {
        self.ttv.as_ref().map_or(&[], |ttv| &ttv.by_epoch)
    }

    /// Makes a secondary's spin follow its orbital period again.
    pub fn locked(mut self) -> Self {
        self.dynamics.prot = self.dynamics.prot.filter(|_| self.is_primary());
        self
    }

    /// Frees the spin from the orbit and from light delay. The map is then seen with its own tilt,
    /// at the angle `theta` + 360° (t − `epoch`)/`prot`, where t is the observer's time.
    ///
    /// # Errors
    ///
    /// If `epoch` or `theta` is not finite.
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

    /// Whether a secondary's sin i is negative, which [`Parameter::Impact`] alone does not say.
    pub fn is_inverted(&self) -> bool {
        self.dynamics.orbit.as_ref().is_some_and(|orbit| orbit.sign_of_sin_inc() < 0.0)
    }

    /// Checks that the map's tilt is known or does not count.
    ///
    /// # Errors
    ///
    /// If the map looks different at an inclination that only a system can tell. The error says that
    /// `name` needs the system.
    pub fn require_tilt(&self, name: &'static str) -> Result<()> {
        let unknown = self.dynamics.own_spin.is_none()
            && self.dynamics.orbit.as_ref().is_some_and(|orbit| orbit.is_unknown(Parameter::Inc));
        if unknown && !self.map.is_uniform() { Err(Error::NeedsSystem { name }) } else { Ok(()) }
    }

    /// The place in the system of the body that a secondary circles. The primary has none.
    pub fn parent(&self) -> Option<usize> {
        self.dynamics.orbit.as_ref().map(|_| self.dynamics.parent)
    }

    /// The map of the albedo, if the body reflects light.
    pub fn albedo(&self) -> Option<&Map<S>> {
        self.albedo.as_deref()
    }

    /// The map, tilted as the body is seen. It is edge on while [`Parameter::Inc`] cannot be read:
    /// see [`with_a_from_density`](Self::with_a_from_density).
    pub fn map(&self) -> Map<S> {
        self.seen().into_owned()
    }

    /// The map with the tilt that it was given.
    #[cfg(feature = "serde")]
    pub(crate) fn given_map(&self) -> &Map<S> {
        &self.map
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
            albedo: self.albedo().map(|map| Box::new(map.first_band())),
            radius: self.radius[..1].into(),
            brightness: self.brightness[..1].into(),
            tides: self.tides.mapped(|values| values[..1].into()),
            form: self.form_in_band(0),
            ..self.clone()
        }
    }

    fn form_in_band(&self, band: usize) -> Option<Arc<Form<S>>> {
        self.form.as_ref().map(|form| Arc::new(form.in_band(band, self.bands())))
    }

    /// The same body in one `band`, with a `plain` map and no light.
    pub(super) fn silhouette(&self, band: usize, plain: &Map<S>) -> Self {
        Self {
            map: plain.tilted(self.map.tilt().0, self.map.tilt().1).with_unit_axis(self.map.axis()),
            form: self.form_in_band(band),
            albedo: None,
            radius: Arc::new([in_band(&self.radius, band)]),
            brightness: Arc::new([S::zero()]),
            holds_depth: false,
            tides: Tides::none(),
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
            albedo: self.albedo().map(|map| Box::new(map.cast())),
            radius: cast(&self.radius),
            brightness: cast(&self.brightness),
            holds_depth: self.holds_depth,
            metres: R::of(self.metres.value()),
            dynamics: self.dynamics.cast(),
            ttv: self.ttv.as_ref().map(Ttv::cast),
            velocity: self.velocity.cast(),
            tides: self.tides.mapped(cast),
            form: self.form.as_ref().map(|form| Arc::new(form.cast())),
            mass: self.mass.map(|mass| R::of(mass.value())),
            teff: self.teff.map(|teff| R::of(teff.value())),
        }
    }

    /// The number of bands of its map.
    pub fn bands(&self) -> usize {
        self.map.bands()
    }

    /// The highest degree of its light. A spot changes about as fast as a harmonic of degree 4 does.
    pub(super) fn degree(&self) -> usize {
        let spotted = if self.map.has_spots() { 4 } else { 0 };
        self.map.degree().max(spotted).max(self.albedo().map_or(0, Map::degree))
    }

    /// The days that light takes to cross the primary's radius.
    pub(super) fn light_time(&self) -> S {
        self.metres / S::of(LIGHT_DAY)
    }

    /// The unocculted flux at θ = 0, in each band.
    pub(super) fn at_eclipse(&self) -> Result<Vec<S>> {
        if self.is_ellipsoid() {
            return self.flux_behind(&[[S::zero(); 4]]);
        }
        let mut values = vec![S::zero(); self.map.bands()];
        let views = Views { theta: &[S::zero()], occultors: &[], source: None };
        self.seen().evaluate_into(&views, &[MapOutput::Flux], &mut values, &Control::default())?;
        Ok(values)
    }
}

impl<S: Scalar> AsMut<Dynamics<S>> for Body<S> {
    fn as_mut(&mut self) -> &mut Dynamics<S> {
        &mut self.dynamics
    }
}

/// The value for `band`, from one value for all bands or one for each.
#[inline(always)]
pub(super) fn in_band<S: Copy>(values: &[S], band: usize) -> S {
    values[band.min(values.len() - 1)]
}

/// The one value of a parameter, which must not have one for each of several bands.
pub(super) fn only<S: Copy>(parameter: Parameter, values: &[S]) -> Result<S> {
    require_length(parameter.name(), values.len(), 1)?;
    Ok(values[0])
}
