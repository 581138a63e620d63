//! Reading and setting the numbers that describe a body.

use super::{Body, in_band};
use crate::error::{Error, Result, require, require_finite, require_length};
use crate::map::MapOutput;
use crate::number::Scalar;
use crate::parameter::Parameter::{self, *};
use crate::table::overwrite;

impl<S: Scalar> Body<S> {
    /// Sets one parameter, in all bands.
    ///
    /// A body alone knows of no light delay. Where `T0` is held, setting `Tref` or `Lambda0` works
    /// out the other of the two without it, which moves the transit by the light's travel time.
    /// Set both, or use [`System::set`](crate::System::set), which includes the delay.
    ///
    /// # Errors
    ///
    /// If the body has no such parameter, or the value is out of range, alone or with the others.
    pub fn with(self, parameter: Parameter, value: S) -> Result<Self> {
        self.with_all(&mut [(parameter, &[value])])
    }

    /// Sets several parameters, so that only their combination has to be in range. A radius or a
    /// brightness may have a value for each band. It sorts `changes` into the order of application.
    ///
    /// # Errors
    ///
    /// As for [`with`](Self::with), or if a list has neither one value nor one for each band.
    pub fn with_all(mut self, changes: &mut [(Parameter, &[S])]) -> Result<Self> {
        changes.sort_by_key(|change| change.0);
        for &(parameter, values) in changes.iter() {
            self.put(parameter, values, S::zero())?;
        }
        self.check()?;
        Ok(self)
    }

    /// As [`with`](Self::with), but in place.
    ///
    /// ```
    /// use starry_core::{Body, Map, Parameter};
    ///
    /// let mut planet = Body::secondary(Map::new(0)?);
    /// planet.set(Parameter::Ecc, 0.3)?;
    /// assert!(planet.set(Parameter::Ecc, 1.3).is_err());
    /// assert_eq!(planet.value(Parameter::Ecc)?, 0.3);
    /// # Ok::<(), starry_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`with`](Self::with). The body is then unchanged.
    pub fn set(&mut self, parameter: Parameter, value: S) -> Result<()> {
        self.set_all(&[(parameter, &[value])])
    }

    /// As [`with_all`](Self::with_all), but in place, and `changes` stay in their order.
    ///
    /// # Errors
    ///
    /// As for [`with_all`](Self::with_all). The body is then unchanged.
    pub fn set_all(&mut self, changes: &[(Parameter, &[S])]) -> Result<()> {
        *self = self.clone().with_all(&mut changes.to_vec())?;
        Ok(())
    }

    /// Sets a parameter if its values are each in range. Their combination needs a `check`.
    pub(in crate::system) fn put(
        &mut self,
        parameter: Parameter,
        values: &[S],
        light_time: S,
    ) -> Result<()> {
        if values.len() != 1 {
            let banded = matches!(parameter, Radius | Luminosity | EclipseDepth);
            require_length(parameter.name(), values.len(), if banded { self.bands() } else { 1 })?;
        }
        values.iter().try_for_each(|value| require_range(parameter, value.value()))?;
        let value = values[0];
        match (parameter, self.is_primary()) {
            (Radius, false) => overwrite(&mut self.radius, values),
            (Luminosity | EclipseDepth, false) => {
                overwrite(&mut self.brightness, values);
                self.holds_depth = parameter == EclipseDepth;
            }
            (RadiusInMetres, true) => self.metres = value,
            (K, false) => self.spectrum.semi_amplitude = value,
            (Vsini, true) => self.spectrum.vsini = value,
            (Shear, true) => self.spectrum.shear = value,
            (LineWidth, true) => self.spectrum.line_width = Some(value),
            (Inc, true) => self.map.set_tilt(value, self.map.tilt().1)?,
            (Obl, true) => self.map.set_tilt(self.map.tilt().0, value)?,
            _ => {
                let exists = self.dynamics.set(parameter, value, light_time);
                if !exists {
                    return Err(self.lacks(parameter));
                }
            }
        }
        Ok(())
    }

    /// Checks that the parameters are in range together.
    pub(in crate::system) fn check(&self) -> Result<()> {
        let Some(orbit) = &self.dynamics.orbit else { return Ok(()) };
        orbit.check()?;
        self.ttv.as_ref().map_or(Ok(()), |ttv| ttv.check(orbit.porb.value()))
    }

    /// Reads a parameter in any form: one value, or one for each band. A body alone knows of no
    /// light delay; [`System::get`](crate::System::get) does.
    ///
    /// # Errors
    ///
    /// If the body has no such parameter, if only a system can tell it, or if `EclipseDepth` is
    /// held and the map has no flux at eclipse to give a `Luminosity`.
    pub fn get(&self, parameter: Parameter) -> Result<Vec<S>> {
        self.read(parameter, S::zero())
    }

    /// As [`get`](Self::get), for a parameter that has one value.
    ///
    /// # Errors
    ///
    /// As for [`get`](Self::get), or if the parameter has a value for each of several bands.
    pub fn value(&self, parameter: Parameter) -> Result<S> {
        self.read_one(parameter, S::zero())
    }

    pub(in crate::system) fn read_one(&self, parameter: Parameter, light_time: S) -> Result<S> {
        let values = self.read(parameter, light_time)?;
        require_length(parameter.name(), values.len(), 1)?;
        Ok(values[0])
    }

    pub(in crate::system) fn read(&self, parameter: Parameter, light_time: S) -> Result<Vec<S>> {
        if self.dynamics.orbit.as_ref().is_some_and(|orbit| orbit.is_unknown(parameter)) {
            return Err(Error::NeedsSystem { name: parameter.name() });
        }
        let value = match (parameter, self.is_primary()) {
            (Radius, _) => return Ok(self.radius.to_vec()),
            (Luminosity | EclipseDepth, _) => return self.brightness_as(parameter),
            (RadiusInMetres, true) => self.metres,
            (K, false) => self.spectrum.semi_amplitude,
            (Vsini, true) => self.spectrum.vsini,
            (Shear, true) => self.spectrum.shear,
            (LineWidth, true) => self.spectrum.line_width.ok_or_else(|| self.lacks(parameter))?,
            (Inc, true) => self.map.tilt().0,
            (Obl, true) => self.map.tilt().1,
            _ => self.dynamics.get(parameter, light_time).ok_or_else(|| self.lacks(parameter))?,
        };
        Ok(vec![value])
    }

    /// The luminosity L, or the eclipse depth L F₀, where F₀ is the map's flux at θ = 0.
    fn brightness_as(&self, form: Parameter) -> Result<Vec<S>> {
        if self.holds_depth == (form == EclipseDepth) {
            return Ok(self.brightness.to_vec());
        }
        self.require_tilt(form.name())?;
        let convert = |(band, flux): (usize, S)| {
            let held = in_band(&self.brightness, band);
            if form == EclipseDepth {
                return Ok(held * flux);
            }
            let name = "the map's flux at theta = 0, which eclipse_depth scales,";
            require(flux.value().abs() > 1e-14, name, flux.value(), "other than 0")?;
            Ok(held / flux)
        };
        self.at_eclipse(MapOutput::Flux)?.into_iter().enumerate().map(convert).collect()
    }

    /// The parameters that describe the body, in the forms that are held. A tidally locked body has
    /// no `Prot` among them, and one that follows the primary's density has no `A`. Those that change
    /// only the velocity are listed if they are not zero.
    pub fn held(&self) -> Vec<Parameter> {
        let Some(orbit) = &self.dynamics.orbit else {
            let density = self.dynamics.density.map(|_| Density);
            let always = [Inc, Obl, Tref, Prot, RadiusInMetres];
            return always.into_iter().chain(density).chain(self.spectrum.held()).collect();
        };
        let light = [Radius, if self.holds_depth { EclipseDepth } else { Luminosity }];
        let spin = self.dynamics.prot.map(|_| Prot);
        light.into_iter().chain(orbit.held()).chain(spin).chain(self.spectrum.held()).collect()
    }

    pub(in crate::system) fn lacks(&self, parameter: Parameter) -> Error {
        Error::Inconsistent(match (parameter, self.is_primary()) {
            (Density, true) => "the primary's density is not set".into(),
            (LineWidth, true) => "the primary's line_width is not set".into(),
            (_, true) => format!("{parameter} is not a free parameter of the primary"),
            (_, false) => format!("{parameter} is not a free parameter of a secondary"),
        })
    }
}

/// The ranges that do not depend on other parameters. An orbit checks those of its elements.
fn require_range(parameter: Parameter, value: f64) -> Result<()> {
    let within = |valid, allowed| require(valid, parameter.name(), value, allowed);
    match parameter {
        Prot => within(!value.is_nan(), "a number"),
        Radius | K | Vsini => within(value >= 0.0 && value.is_finite(), "finite and at least 0"),
        Density | LineWidth => within(value > 0.0 && value.is_finite(), "finite and above 0"),
        RadiusInMetres => within(
            value == 0.0 || (value >= 1e3 && value.is_finite()),
            "0, or finite and at least 1000: it is in metres",
        ),
        _ => require_finite(parameter.name(), value),
    }
}
