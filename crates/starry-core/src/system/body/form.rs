//! The numbers that make a body something other than a sphere.

use std::sync::Arc;

use super::{Body, in_band};
use crate::error::{Error, Result, require, require_all_finite};
use crate::number::{Angle, Scalar};
use crate::occultation::least_radius;
use crate::parameter::Parameter::{self, *};

/// The most coefficients of an outline, and the least radius that they may give it.
const MOST_COEFFICIENTS: usize = 100;
const LEAST_RADIUS: f64 = 1e-3;

#[derive(Clone, Debug, PartialEq)]
pub(in crate::system) struct Form<S> {
    /// One for all bands, or one for each.
    pub asymmetry: Vec<S>,
    /// The coefficients of each band in turn.
    pub outline: Vec<S>,
    pub oblateness: S,
    /// Whether the spin gives the oblateness, which is then zero here.
    pub follows_spin: bool,
    /// One for all bands, or one for each.
    pub gravity_darkening: Vec<S>,
    pub elongation: S,
    /// The inner radius, the outer radius and the opacity.
    pub rings: [S; 3],
    /// The obliquity and azimuth, if those are the form in which the map's axis was given.
    pub pole: Option<[S; 2]>,
}

/// Whether a number is zero, and so are all its derivatives.
pub(in crate::system) fn is_zero<S: Scalar>(value: S) -> bool {
    value.magnitude().value() == 0.0
}

/// The unit axis of an obliquity and an azimuth in degrees.
pub(in crate::system) fn axis_of<S: Scalar>(pole: [S; 2]) -> [S; 3] {
    let [obliquity, azimuth] = pole.map(Angle::from_degrees);
    [obliquity.sin * azimuth.sin, obliquity.cos, obliquity.sin * azimuth.cos]
}

impl<S: Scalar> Form<S> {
    pub fn sphere() -> Self {
        let (zero, rings) = (S::zero(), [S::one(); 3]);
        let (asymmetry, outline) = (vec![zero], Vec::new());
        Self {
            asymmetry,
            outline,
            oblateness: zero,
            follows_spin: false,
            gravity_darkening: vec![zero],
            elongation: zero,
            rings,
            pole: None,
        }
    }

    pub fn cast<R: Scalar>(&self) -> Form<R> {
        let cast = |value: S| R::of(value.value());
        Form {
            asymmetry: self.asymmetry.iter().copied().map(cast).collect(),
            outline: self.outline.iter().copied().map(cast).collect(),
            oblateness: cast(self.oblateness),
            follows_spin: self.follows_spin,
            gravity_darkening: self.gravity_darkening.iter().copied().map(cast).collect(),
            elongation: cast(self.elongation),
            rings: self.rings.map(cast),
            pole: self.pole.map(|pole| pole.map(cast)),
        }
    }

    /// The outline in one `band` of so many `bands`.
    pub fn outline_in(&self, band: usize, bands: usize) -> &[S] {
        let count = self.outline.len() / bands;
        &self.outline[band.min(bands - 1) * count..][..count]
    }

    /// That `band` alone.
    pub fn in_band(&self, band: usize, bands: usize) -> Self {
        let (asymmetry, outline) = (in_band(&self.asymmetry, band), self.outline_in(band, bands));
        let gravity_darkening = vec![in_band(&self.gravity_darkening, band)];
        Self { asymmetry: vec![asymmetry], outline: outline.to_vec(), gravity_darkening, ..*self }
    }

    /// Whether some of so many `bands` differ from the first.
    pub fn differs_by_band(&self, bands: usize) -> bool {
        let differ = |(&a, &b): (&S, &S)| !is_zero(a - b);
        self.asymmetry.iter().zip(&self.asymmetry[1..]).any(differ)
            || self.outline.iter().zip(&self.outline[self.outline.len() / bands..]).any(differ)
    }

    /// The parameters that differ from a sphere's. Those of the rings, and the pole's two, go together.
    pub fn held(&self) -> Vec<Parameter> {
        let mut held = Vec::new();
        for (differs, parameters) in [
            (self.asymmetry.iter().any(|&value| !is_zero(value)), &[Asymmetry][..]),
            (!is_zero(self.oblateness), &[Oblateness]),
            (self.gravity_darkening.iter().any(|&value| !is_zero(value)), &[GravityDarkening]),
            (!is_zero(self.elongation), &[Elongation]),
            (
                self.rings.iter().any(|&value| !is_zero(value - 1.0)),
                &[RingInner, RingOuter, RingOpacity],
            ),
            (self.pole.is_some(), &[Obliquity, Azimuth]),
        ] {
            held.extend(parameters.iter().filter(|_| differs));
        }
        held
    }

    /// The first name of each kind of shape that it has: two limbs, an outline or an ellipsoid.
    pub fn kinds(&self) -> impl Iterator<Item = &'static str> {
        let any = |values: &[S]| values.iter().any(|value| value.value() != 0.0);
        let ellipsoid = if any(&[self.oblateness]) { "oblateness" } else { "elongation" };
        let kinds = [
            ("asymmetry", any(&self.asymmetry)),
            ("outline", any(&self.outline)),
            (ellipsoid, any(&[self.oblateness, self.elongation])),
        ];
        kinds.into_iter().filter(|kind| kind.1).map(|kind| kind.0)
    }

    /// Checks that its numbers are in range together.
    pub fn check(&self) -> Result<()> {
        let mut kinds = self.kinds();
        if let (Some(first), Some(second)) = (kinds.next(), kinds.next()) {
            return Err(Error::Infeasible(format!(
                "{first} and {second} are two kinds of shape, and a body has at most one: set the other to 0"
            )));
        }
        let [inner, outer, _] = self.rings.map(S::value);
        let surface = 1.0 + self.elongation.value();
        if outer > inner && inner < surface {
            return Err(Error::Infeasible(format!(
                "ring_inner = {inner} puts the rings inside their planet: it is in the body's radii, and must be at least {surface}"
            )));
        }
        Ok(())
    }
}

impl<S: Scalar> Body<S> {
    /// Gives a secondary the radius r (1 + Σ aₙ cos nφ + bₙ sin nφ) wherever it hides another body. The angle φ
    /// runs from +x toward +y, with both turned by [`Parameter::Omega`]. The `coefficients` are a₁, b₁, a₂, ...
    /// for each band in turn, and none make it a disc again.
    ///
    /// ```
    /// use starry_core::{Body, Map, System};
    ///
    /// let planet = Body::secondary(Map::new(0)?).with_outline(&[0.0, 0.0, 0.2])?;
    /// let flux: f64 = System::new(vec![Body::primary(Map::new(0)?), planet])?.flux(&[0.0])?[0];
    /// assert!((flux - (1.0 - 0.01 * (1.0 + 0.2 * 0.2 / 2.0))).abs() < 1e-15);
    /// # Ok::<(), starry_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If this is the primary, if the body has another kind of shape, if the bands cannot share the coefficients
    /// equally or have more than 100 each, or if the outline comes within r/1000 of its centre.
    pub fn with_outline(mut self, coefficients: &[S]) -> Result<Self> {
        self.put_outline(coefficients)?;
        self.check()?;
        Ok(self)
    }

    /// What [`with_outline`](Self::with_outline) was given.
    pub fn outline(&self) -> &[S] {
        self.form.as_ref().map_or(&[], |form| &form.outline)
    }

    /// Sets an outline if it is in range. Its combination with other shapes needs a `check`.
    pub(in crate::system) fn put_outline(&mut self, coefficients: &[S]) -> Result<()> {
        let (length, bands) = (coefficients.len(), self.bands());
        if self.is_primary() && length > 0 {
            return Err(Error::Inconsistent("the primary has no outline".into()));
        }
        if length % bands != 0 || length / bands > MOST_COEFFICIENTS {
            return Err(Error::Inconsistent(format!(
                "outline has {length} values, but must have at most {MOST_COEFFICIENTS} for each of {bands} bands"
            )));
        }
        require_all_finite("outline", coefficients)?;
        for outline in coefficients.chunks((length / bands).max(1)) {
            // No coefficient of a positive series is twice its mean, and that keeps the search short.
            let is_small = outline.iter().all(|value| value.value().abs() < 2.0);
            if !(is_small && least_radius(outline) >= LEAST_RADIUS) {
                return Err(Error::Infeasible(format!(
                    "this outline reaches its centre: 1 + Σ aₙ cos nφ + bₙ sin nφ must be at least {LEAST_RADIUS} at every φ"
                )));
            }
        }
        self.change_form(|form| form.outline = coefficients.to_vec());
        Ok(())
    }

    pub(super) fn change_form(&mut self, change: impl FnOnce(&mut Form<S>)) {
        let mut form = self.form.take().map_or_else(Form::sphere, Arc::unwrap_or_clone);
        change(&mut form);
        if form.asymmetry.iter().all(|&value| is_zero(value)) {
            form.asymmetry.truncate(1);
        }
        let is_sphere = form.outline.is_empty() && form.held().is_empty() && !form.follows_spin;
        self.form = (!is_sphere).then(|| Arc::new(form));
    }

    /// The obliquity and azimuth of the map's axis.
    pub(in crate::system) fn pole(&self) -> [S; 2] {
        self.form.as_ref().and_then(|form| form.pole).unwrap_or_else(|| {
            let [x, y, z] = self.map.axis();
            let (across, azimuth) = Angle::polar(z, x);
            let sin = if across.value() == 0.0 { S::zero() } else { across };
            [Angle { cos: y, sin }.degrees(), azimuth.degrees()]
        })
    }

    /// Sets one of the parameters that [give a shape](Parameter::gives_shape).
    pub(super) fn put_form(&mut self, parameter: Parameter, values: &[S]) -> Result<()> {
        values.iter().try_for_each(|value| require_range(parameter, value.value()))?;
        let (value, mut pole) = (values[0], None);
        if let Obliquity | Azimuth = parameter {
            let angles = pole.insert(self.pole());
            angles[usize::from(parameter == Azimuth)] = value;
            self.map = self.map.clone().with_unit_axis(axis_of(*angles));
        }
        self.change_form(|form| match parameter {
            Asymmetry => form.asymmetry = values.to_vec(),
            Oblateness => (form.oblateness, form.follows_spin) = (value, false),
            GravityDarkening => form.gravity_darkening = values.to_vec(),
            Elongation => form.elongation = value,
            RingInner => form.rings[0] = value,
            RingOuter => form.rings[1] = value,
            RingOpacity => form.rings[2] = value,
            _ => form.pole = pole,
        });
        Ok(())
    }

    /// Reads one of them.
    pub(super) fn read_form(&self, parameter: Parameter) -> Vec<S> {
        let sphere = Form::sphere();
        let form = self.form.as_deref().unwrap_or(&sphere);
        vec![match parameter {
            Asymmetry => return form.asymmetry.clone(),
            GravityDarkening => return form.gravity_darkening.clone(),
            Elongation => form.elongation,
            RingInner => form.rings[0],
            RingOuter => form.rings[1],
            RingOpacity => form.rings[2],
            _ => self.pole()[usize::from(parameter == Azimuth)],
        }]
    }
}

fn require_range(parameter: Parameter, value: f64) -> Result<()> {
    let within = |valid, allowed| require(valid, parameter.name(), value, allowed);
    match parameter {
        Asymmetry => within(value.abs() < 1.0, "above -1 and below 1"),
        Oblateness => within((0.0..1.0).contains(&value), "at least 0 and below 1"),
        GravityDarkening => within(value.abs() <= 10.0, "from -10 to 10"),
        Elongation => within((0.0..=1e3).contains(&value), "from 0 to 1000"),
        RingInner | RingOuter => within(
            value == 0.0 || (1.0..=1e6).contains(&value),
            "from 1 to 1e6: it is in the body's radii, and rings cannot be inside their planet",
        ),
        RingOpacity => within((0.0..=1.0).contains(&value), "from 0 to 1"),
        _ => Ok(()),
    }
}
