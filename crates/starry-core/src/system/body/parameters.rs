//! Reading and setting the numbers that describe a body.

use num_dual::Dual64;

use super::{Body, in_band, only};
use crate::error::{Error, Result, require, require_finite, require_length};
use crate::number::Scalar;
use crate::orbit::Elements;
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
    pub fn with(mut self, parameter: Parameter, value: S) -> Result<Self> {
        self.put(parameter, &[value], S::zero())?;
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

    /// Sets several parameters, so that only their combination has to be in range. A radius, a
    /// brightness, an asymmetry or the amplitude of a tide may have a value for each band.
    ///
    /// # Errors
    ///
    /// As for [`with`](Self::with), or if a list has neither one value nor one for each band. The body
    /// is then unchanged.
    pub fn set_all(&mut self, changes: &[(Parameter, &[S])]) -> Result<()> {
        let (mut changes, mut changed) = (changes.to_vec(), self.clone());
        changes.sort_by_key(|change| change.0);
        for (parameter, values) in changes {
            changed.put(parameter, values, S::zero())?;
        }
        changed.check()?;
        *self = changed;
        Ok(())
    }

    /// Sets a parameter if its values are each in range. Their combination needs a `check`.
    #[inline(never)]
    pub(in crate::system) fn put(
        &mut self,
        parameter: Parameter,
        values: &[S],
        light_time: S,
    ) -> Result<()> {
        if values.len() != 1 {
            let banded = parameter.is_banded();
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
            (Ellipsoidal | Beaming, false) => self.tides.set(parameter, values),
            (_, false) if parameter.gives_shape() => self.put_form(parameter, values)?,
            (Oblateness | GravityDarkening, true) => self.put_form(parameter, values)?,
            (Mass, true) => self.mass = Some(value),
            (Teff, true) => self.teff = Some(value),
            (RadiusInMetres, true) => self.metres = value,
            (K, false) => self.velocity.semi_amplitude = value,
            (Vsini, _) => self.velocity.vsini = value,
            (Shear, _) => self.velocity.shear = value,
            (LineWidth, _) => self.velocity.line_width = Some(value),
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
        self.check_ellipsoid()?;
        let Some(orbit) = &self.dynamics.orbit else { return Ok(()) };
        orbit.check()?;
        self.form.iter().try_for_each(|form| form.check())?;
        if self.tides.held().any(|effect| effect == Ellipsoidal) {
            orbit.check_ellipsoidal()?;
        }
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
        only(parameter, &self.get(parameter)?)
    }

    #[inline(never)]
    pub(in crate::system) fn read(&self, parameter: Parameter, light_time: S) -> Result<Vec<S>> {
        if self.dynamics.orbit.as_ref().is_some_and(|orbit| orbit.is_unknown(parameter)) {
            return Err(Error::NeedsSystem { name: parameter.name() });
        }
        let value = match (parameter, self.is_primary()) {
            (Radius, _) => return Ok(self.radius.to_vec()),
            (Luminosity | EclipseDepth, _) => return self.brightness_as(parameter),
            (Ellipsoidal | Beaming, false) => return Ok(self.tides.get(parameter)),
            (Duration | FullDuration, false) => return self.durations(parameter),
            (Oblateness, _) => self.oblateness()?,
            (GravityDarkening, true) => return Ok(self.read_form(parameter)),
            (_, false) if parameter.gives_shape() => return Ok(self.read_form(parameter)),
            (Mass, true) => self.mass.ok_or_else(|| self.lacks(parameter))?,
            (Teff, true) => self.teff.ok_or_else(|| self.lacks(parameter))?,
            (RadiusInMetres, true) => self.metres,
            (K, false) => self.velocity.semi_amplitude,
            (Vsini, _) => self.velocity.vsini,
            (Shear, _) => self.velocity.shear,
            (LineWidth, _) => self.velocity.line_width.ok_or_else(|| self.lacks(parameter))?,
            (Inc, true) => self.map.tilt().0,
            (Obl, true) => self.map.tilt().1,
            _ => self.dynamics.get(parameter, light_time).ok_or_else(|| self.lacks(parameter))?,
        };
        Ok(vec![value])
    }

    /// The derivative of one number of a body's motion `by` another, with a third `held` in place of any
    /// other form of it. It knows of no light delay.
    ///
    /// ```
    /// use starry_core::{Body, Map, Parameter::{A, Impact, Inc}};
    ///
    /// let planet = Body::secondary(Map::new(0)?).with(A, 10.0)?.with(Impact, 5.0)?;
    /// let rate: f64 = planet.form_derivative(Impact, Inc, A)?;
    /// assert!((rate - 0.5).abs() < 1e-15);
    /// # Ok::<(), starry_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If one of the three is no number of this body's motion, or only a system can tell it.
    pub fn form_derivative(&self, of: Parameter, held: Parameter, by: Parameter) -> Result<f64> {
        let (mut duals, no_delay) = (self.dynamics.cast::<Dual64>(), Dual64::from(0.0));
        for (parameter, direction) in [(held, 0.0), (by, 1.0)] {
            if !duals.set(
                parameter,
                Dual64::new(self.value(parameter)?.value(), direction),
                no_delay,
            ) {
                return Err(self.lacks(parameter));
            }
        }
        self.value(of)?;
        duals.get(of, no_delay).map(|dual| dual.eps).ok_or_else(|| self.lacks(of))
    }

    /// The orbit of a planet, whose transits give the `parameter`. A moon has no transits of its own.
    pub(in crate::system) fn transiting(&self, parameter: Parameter) -> Result<&Elements<S>> {
        let orbit = self.dynamics.orbit.as_ref().filter(|_| self.dynamics.parent == 0);
        orbit.ok_or_else(|| {
            Error::Inconsistent(format!("{parameter} belongs to a body that circles the primary"))
        })
    }

    /// `Duration` or `FullDuration`, for each radius.
    fn durations(&self, parameter: Parameter) -> Result<Vec<S>> {
        let orbit = self.transiting(parameter)?;
        let touching = |&r: &S| if parameter == Duration { r + 1.0 } else { (r - 1.0).abs() };
        Ok(self.radius.iter().map(|r| orbit.time_within(touching(r))).collect())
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
        self.at_eclipse()?.into_iter().enumerate().map(convert).collect()
    }

    /// The parameters that describe the body, in the forms that are held. A tidally locked body has
    /// no `Prot` among them, and one that follows the primary's density has no `A`. Tides, shapes, and those that
    /// leave the flux alone are listed unless they are at their defaults.
    pub fn held(&self) -> Vec<Parameter> {
        let Some(orbit) = &self.dynamics.orbit else {
            let density = self.dynamics.density.map(|_| Density);
            let always = [Inc, Obl, Tref, Prot, RadiusInMetres];
            let known =
                [density, self.mass.map(|_| Mass), self.teff.map(|_| Teff)].into_iter().flatten();
            let shape = self.form.iter().flat_map(|form| form.held());
            return always
                .into_iter()
                .chain(known)
                .chain(self.velocity.held())
                .chain(shape)
                .collect();
        };
        let light = [Radius, if self.holds_depth { EclipseDepth } else { Luminosity }];
        let spin = self.dynamics.prot.map(|_| Prot);
        let optional = self.velocity.held().chain(self.tides.held());
        let optional = optional.chain(self.form.iter().flat_map(|form| form.held()));
        light.into_iter().chain(orbit.held()).chain(spin).chain(optional).collect()
    }

    pub(in crate::system) fn lacks(&self, parameter: Parameter) -> Error {
        Error::Inconsistent(match (parameter, self.is_primary()) {
            (Density | LineWidth | Mass | Teff, true) => {
                format!("the primary's {parameter} is not set")
            }
            (LineWidth, false) => format!("the secondary's {parameter} is not set"),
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
        Lambda0 => within(value.abs() <= 1e15, "finite and at most 1e15 in size"),
        Radius | Vsini => within(value >= 0.0 && value.is_finite(), "finite and at least 0"),
        Density | LineWidth | Mass | Teff => {
            within(value > 0.0 && value.is_finite(), "finite and above 0")
        }
        RadiusInMetres => within(
            value == 0.0 || (value >= 1e3 && value.is_finite()),
            "0, or finite and at least 1000: it is in metres",
        ),
        _ => require_finite(parameter.name(), value),
    }
}

impl Body<Dual64> {
    /// Makes a `parameter` the direction of the duals, in every band.
    pub(in crate::system) fn seed(
        &mut self,
        parameter: Parameter,
        light_time: Dual64,
    ) -> Result<()> {
        let mut values = self.read(parameter, light_time)?;
        values.iter_mut().for_each(|value| value.eps = 1.0);
        self.put(parameter, &values, light_time)
    }
}
