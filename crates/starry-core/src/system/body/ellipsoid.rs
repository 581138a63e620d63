//! A body as an ellipsoid that shines: its gravity darkening, and a flattening that follows its spin.

use super::{Body, Form, in_band, is_zero};
use crate::ellipsoid::{Ellipsoid, Figure, Place, Spheroid, Surface, analytic_angle};
use crate::error::{Error, Result, require, require_all_finite};
use crate::map::{MapOutput, SpotPart};
use crate::number::{Angle, Scalar};

/// The Sun's G M in m³/s² (IAU 2015, resolution B3).
const SOLAR_GM: f64 = 1.327_124_4e20;

impl<S: Scalar> Body<S> {
    /// Makes the primary take its [`Oblateness`](crate::Parameter::Oblateness) from its spin, until that is set
    /// again. It is the Roche model's f = ω²/(2 + ω²), with ω² = (`vsini`/sin `inc`)² `r_m`/(G `mass`).
    ///
    /// ```
    /// use starry_core::{Body, Map, Parameter::*};
    ///
    /// let mut star = Body::primary(Map::new(0)?).with_oblateness_from_spin()?;
    /// star.set_all(&[(Vsini, &[2e5]), (RadiusInMetres, &[1.4e9]), (Mass, &[2.0])])?;
    /// let oblateness: f64 = star.value(Oblateness)?;
    /// assert!((oblateness - 0.0954).abs() < 1e-4);
    /// # Ok::<(), starry_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If this is not the primary. A spin past break-up, or one that lacks a mass or a radius, is refused when it
    /// is next read or changed.
    pub fn with_oblateness_from_spin(mut self) -> Result<Self> {
        if !self.is_primary() {
            let reason =
                "only the primary's oblateness can follow its spin: give a secondary's as a number";
            return Err(Error::Inconsistent(reason.into()));
        }
        self.change_form(|form| (form.oblateness, form.follows_spin) = (S::zero(), true));
        Ok(self)
    }

    /// Whether its oblateness [follows its spin](Self::with_oblateness_from_spin).
    pub fn follows_spin(&self) -> bool {
        self.form.as_ref().is_some_and(|form| form.follows_spin)
    }

    /// Whether it is no sphere, or may be none as its spin changes.
    pub fn is_ellipsoid(&self) -> bool {
        let is_one = |form: &Form<S>| {
            form.follows_spin || !is_zero(form.oblateness) || !is_zero(form.elongation)
        };
        self.form.as_deref().is_some_and(is_one)
    }

    pub(in crate::system) fn has_outline(&self) -> bool {
        let is_uneven = |form: &Form<S>| {
            form.asymmetry.iter().chain(&form.outline).any(|&value| !is_zero(value))
        };
        self.form.as_deref().is_some_and(is_uneven)
    }

    pub(super) fn oblateness(&self) -> Result<S> {
        if !self.follows_spin() {
            return Ok(self.form.as_ref().map_or(S::zero(), |form| form.oblateness));
        }
        let Some(mass) = self.mass.filter(|_| self.metres.value() > 0.0) else {
            let reason = "an oblateness that follows the spin needs the primary's mass and r_m: set both, with its vsini and inc";
            return Err(Error::Inconsistent(reason.into()));
        };
        let (vsini, inc) = (self.velocity.vsini, self.map.tilt().0);
        let speed = if is_zero(vsini) { vsini } else { vsini / Angle::from_degrees(inc).sin };
        let square = speed * speed * self.metres / (mass * SOLAR_GM);
        if square.value() < 1.0 {
            return Ok(square / (square + 2.0));
        }
        Err(Error::Infeasible(format!(
            "vsini = {} at inc = {} is a spin past break-up: the equator moves at {:.0} m/s, and this mass and r_m hold it only below {:.0} m/s",
            vsini.value(),
            inc.value(),
            speed.value().abs(),
            (mass.value() * SOLAR_GM / self.metres.value()).sqrt(),
        )))
    }

    /// Keeps the oblateness that the spin gives now.
    pub(in crate::system) fn hold_oblateness(&mut self) {
        if let Ok(oblateness) = self.oblateness() {
            self.change_form(|form| (form.oblateness, form.follows_spin) = (oblateness, false));
        }
    }

    /// Checks that the body holds together, and that its gravity is known if it counts.
    pub(super) fn check_ellipsoid(&self) -> Result<()> {
        let Some(form) = &self.form else { return Ok(()) };
        // The mass and the radius may be set after the choice to follow the spin.
        let oblateness = match self.oblateness() {
            Err(Error::Inconsistent(_)) => return Ok(()),
            known => known?.value(),
        };
        let is_darkened = form.gravity_darkening.iter().any(|value| value.value() != 0.0);
        if is_darkened && form.elongation.value() != 0.0 {
            let reason = "gravity_darkening is that of a spinning spheroid, so a body that has it can have no elongation: set one of them to 0";
            return Err(Error::Infeasible(reason.into()));
        }
        if is_darkened || self.is_primary() {
            analytic_angle(oblateness, 0.0, is_darkened)?;
        }
        Ok(())
    }

    /// The primary in one `band`, unless it is a sphere that no derivative flattens.
    pub(in crate::system) fn spheroid(&self, band: usize) -> Result<Option<Spheroid<S>>> {
        let Some(form) = self.form.as_ref().filter(|_| self.is_ellipsoid()) else {
            return Ok(None);
        };
        let gravity_darkening = in_band(&form.gravity_darkening, band);
        Ok(Some(Spheroid { oblateness: self.oblateness()?, gravity_darkening }))
    }

    /// Its figure in one `band`. A ring of no width is kept if it `may_open`, for the derivatives by its radii.
    pub(in crate::system) fn figure(&self, band: usize, may_open: bool) -> Result<Figure<S>> {
        let sphere = Form::sphere();
        let form = self.form.as_deref().unwrap_or(&sphere);
        let (inc, obl) = self.dynamics.tilt().unwrap_or(self.map.tilt());
        let [inner, outer, opacity] = form.rings;
        let has_ring =
            inner.value() > 0.0 && if may_open { inner.le(outer) } else { inner.lt(outer) };
        let [lat, lon, radius, contrast] = SpotPart::ALL.map(|part| self.map.spots(part));
        let count = lat.len();
        let first = band.min(self.bands() - 1) * count;
        let spot = |k: usize| [lat[k], lon[k], radius[k], contrast[first + k]];
        Ok(Figure {
            axis: self.map.axis(),
            inc,
            obl,
            oblateness: self.oblateness()?,
            elongation: form.elongation,
            gravity_darkening: in_band(&form.gravity_darkening, band),
            ring: has_ring.then_some([outer, inner, opacity]),
            spots: (0..count).map(spot).collect(),
        })
    }

    /// The flux of this body alone, as the ellipsoid that it is, at a luminosity of 1. Each of the `views` is an
    /// angle of spin in degrees, and the x, y and radius of a disc in front. The result is bands × views.
    ///
    /// ```
    /// use starry_core::{Body, Map, Parameter};
    ///
    /// let star = Body::primary(Map::new(0)?).with(Parameter::Oblateness, 0.2)?;
    /// let flux: f64 = star.flux_behind(&[[0.0, 0.3, 0.0, 0.1]])?[0];
    /// assert!((flux - (1.0 - 0.01 / 0.8)).abs() < 1e-14);
    /// # Ok::<(), starry_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a number is not finite, if a radius is negative, or if the body's shape or tilt is not known.
    #[inline(never)]
    pub fn flux_behind(&self, views: &[[S; 4]]) -> Result<Vec<S>> {
        for view in views {
            require_all_finite("theta, xo, yo and ro", view)?;
            require(view[3].value() >= 0.0, "ro", view[3].value(), "at least 0")?;
        }
        let place = |x, y, z, radius, turns| Place { position: [x, y, z], radius, turns };
        let (zero, one) = (S::zero(), S::one());
        let both = |&[theta, x, y, r]: &[S; 4]| {
            [place(zero, zero, zero, one, theta / 360.0), place(x, y, one, r, zero)]
        };
        let (places, mut fluxes): (Vec<_>, Vec<_>) = (views.iter().map(both).collect(), Vec::new());
        for band in 0..self.bands() {
            fluxes.extend(self.alone(band)?.fluxes(&places));
        }
        Ok(fluxes)
    }

    /// Its intensity on the sky, in the same way. Each of the `points` is an angle of spin in degrees, an x and a
    /// y. It is NaN off the body.
    ///
    /// # Errors
    ///
    /// If the body's shape or tilt is not known.
    pub fn intensity_on_sky(&self, points: &[[S; 3]]) -> Result<Vec<S>> {
        let mut intensities = Vec::new();
        for band in 0..self.bands() {
            let light = self.alone(band)?;
            intensities
                .extend(points.iter().map(|&[theta, x, y]| light.intensity(theta / 360.0, [x, y])));
        }
        Ok(intensities)
    }

    /// Its light in one `band`, with one sphere that may hide it.
    fn alone(&self, band: usize) -> Result<Ellipsoid<S>> {
        self.require_tilt("the map's tilt")?;
        let (y, law) = (self.map.used_coefficients(band), self.map.profile(band, MapOutput::Flux)?);
        let figures = vec![self.figure(band, false)?, Figure::sphere()];
        Ellipsoid::new(Surface { own: 0, y, law, holds_depth: false }, figures, Vec::new())
    }
}
