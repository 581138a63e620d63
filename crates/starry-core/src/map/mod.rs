//! A surface map: its coefficients, its limb darkening, and how it is turned.

mod by_radius;
mod curve;
mod darkening;
mod derivatives;
mod evaluate;
mod frame;
mod intensity;
mod kept;
mod plain_disk;
mod plan;
mod profile;
mod reflection;
mod spots;
mod spotted;
mod velocity;

use std::ops::Range;
use std::sync::Arc;

pub(crate) use by_radius::{ByRadius, RadiusWorkspace};
pub use curve::Views;
pub(crate) use evaluate::{MapWorkspace, Spin};
pub use intensity::Places;
use kept::KeptPlan;
pub(crate) use plain_disk::PlainDisk;
pub use plan::MapOutput;
pub(crate) use plan::{MapPlan, Quadratic, Wanted};
pub(crate) use profile::{Broadening, Grid, ProfilePlan, Reader, Reading, Scene};
use spots::Spots;
pub use spots::{Spot, SpotPart};
pub(crate) use spotted::SpotPlan;
pub(crate) use velocity::{PARTS, Weighting};

use crate::error::{
    BANDS, Error, Result, require, require_all_finite, require_finite, require_length, require_room,
};
use crate::harmonics::{count, require_degree};
use crate::law::{Law, from_kipping, to_kipping};
use crate::number::{Angle, Scalar};
use crate::parallel::Control;
use crate::rotation::{turn_about_axis, unit_axis};
use crate::table::{Table, overwrite};

/// A sphere of radius 1 whose intensity is (2/√π) Σ yₙ Yₙ, in one or more bands.
///
/// Coefficients are in the order n = l² + l + m (Luger et al. 2019, eqs. 3 to 5). Lists that
/// cover several bands hold one band after another. The map is seen after
/// Rz(`obl`) · Rx(90° − `inc`) · R(`axis`, θ), with x to the right, y up and z toward the observer.
/// Angles are in degrees. Clones share their coefficients.
///
/// ```
/// use starry_core::{Law, Map};
///
/// let star = Map::new(0)?.with_limb_darkening(Law::Polynomial, &[0.4, 0.26])?;
/// let flux: f64 = star.flux_at(0.0, [0.0, 0.5, 0.1])?;
/// assert!((flux - 0.98858).abs() < 1e-5);
/// # Ok::<(), starry_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Map<S: Scalar = f64> {
    degree: usize,
    bands: usize,
    y: Arc<[S]>,
    law: Law,
    u: Arc<[S]>,
    /// Kipping's q, if `u` was given in that form.
    q: Option<Arc<[S]>>,
    axis: [S; 3],
    inc: S,
    obl: S,
    spots: Spots<S>,
    kept: KeptPlan<S>,
}

impl<S: Scalar> Map<S> {
    /// A uniform map of flux 1, with room for harmonics up to `degree`.
    ///
    /// # Errors
    ///
    /// If `degree` is above [`MAX_DEGREE`](crate::MAX_DEGREE).
    pub fn new(degree: usize) -> Result<Self> {
        Self::with_bands(degree, 1)
    }

    /// The same in several bands.
    ///
    /// # Errors
    ///
    /// If `degree` is too high, or there are no bands or too many for memory.
    pub fn with_bands(degree: usize, bands: usize) -> Result<Self> {
        require_degree(degree)?;
        require(bands >= 1, BANDS, bands as f64, "at least 1")?;
        // A call keeps several copies of the coefficients, and a record for each band.
        require_room((4 * count(degree) + 64) as f64 * bands as f64)?;
        let size = count(degree);
        Ok(Self {
            degree,
            bands,
            y: (0..size * bands).map(|n| S::of(f64::from(n % size == 0))).collect(),
            law: Law::Polynomial,
            u: Arc::new([]),
            q: None,
            axis: [0.0, 1.0, 0.0].map(S::of),
            inc: S::of(90.0),
            obl: S::zero(),
            spots: Spots::NONE,
            kept: KeptPlan::default(),
        })
    }

    /// Replaces all the coefficients.
    ///
    /// # Errors
    ///
    /// Unless `y` has (degree + 1)² finite numbers for each band.
    pub fn with_coefficients(mut self, y: &[S]) -> Result<Self> {
        self.set_coefficients(y)?;
        Ok(self)
    }

    /// Sets the law and its coefficients u₁, u₂, ..., equally many for each band.
    ///
    /// # Errors
    ///
    /// If the bands cannot share `u` equally, if the law takes fewer coefficients, or if one is out
    /// of its range.
    pub fn with_limb_darkening(mut self, law: Law, u: &[S]) -> Result<Self> {
        self.set_limb_darkening(law, u)?;
        Ok(self)
    }

    /// Sets a quadratic law by Kipping's (2013) q₁ and q₂, for each band.
    ///
    /// # Errors
    ///
    /// Unless `q` has two numbers from 0 to 1 for each band.
    pub fn with_kipping(mut self, q: &[S]) -> Result<Self> {
        self.set_kipping(q)?;
        Ok(self)
    }

    /// Sets the axis of spin, which need not be a unit vector. The default is ŷ.
    ///
    /// # Errors
    ///
    /// If the axis is zero or not finite.
    pub fn with_axis(self, axis: [f64; 3]) -> Result<Self> {
        unit_axis(axis)?;
        Ok(Self { axis: axis.map(S::of), ..self.without_plan() })
    }

    /// The same for a unit vector, which may have derivatives.
    pub(crate) fn with_unit_axis(self, axis: [S; 3]) -> Self {
        Self { axis, ..self.without_plan() }
    }

    /// Sets the inclination and obliquity. The defaults are 90° and 0°.
    ///
    /// # Errors
    ///
    /// If either is not finite.
    pub fn with_tilt(mut self, inc: S, obl: S) -> Result<Self> {
        self.set_tilt(inc, obl)?;
        Ok(self)
    }

    /// As [`with_coefficients`](Self::with_coefficients), but in place.
    ///
    /// # Errors
    ///
    /// The same. The map is then unchanged.
    pub fn set_coefficients(&mut self, y: &[S]) -> Result<()> {
        require_length("y", y.len(), self.y.len())?;
        require_all_finite("y", y)?;
        overwrite(&mut self.y, y);
        self.forget_plan();
        Ok(())
    }

    /// As [`with_limb_darkening`](Self::with_limb_darkening), but in place.
    ///
    /// # Errors
    ///
    /// The same. The map is then unchanged.
    pub fn set_limb_darkening(&mut self, law: Law, u: &[S]) -> Result<()> {
        let order = u.len() / self.bands;
        require_length("u", u.len(), order * self.bands)?;
        u.chunks(order.max(1)).try_for_each(|u| law.check(u))?;
        overwrite(&mut self.u, u);
        (self.law, self.q) = (law, None);
        self.forget_plan();
        Ok(())
    }

    /// As [`with_kipping`](Self::with_kipping), but in place.
    ///
    /// # Errors
    ///
    /// The same. The map is then unchanged.
    pub fn set_kipping(&mut self, q: &[S]) -> Result<()> {
        require_length("q", q.len(), 2 * self.bands)?;
        for q in q {
            require((0.0..=1.0).contains(&q.value()), "q", q.value(), "from 0 to 1")?;
        }
        overwrite(self.q.get_or_insert_default(), q);
        // The copy of q gives u its length.
        overwrite(&mut self.u, q);
        for pair in Arc::make_mut(&mut self.u).as_chunks_mut().0 {
            *pair = from_kipping(*pair);
        }
        self.law = Law::Polynomial;
        self.forget_plan();
        Ok(())
    }

    /// As [`with_tilt`](Self::with_tilt), but in place.
    ///
    /// # Errors
    ///
    /// The same. The map is then unchanged.
    pub fn set_tilt(&mut self, inc: S, obl: S) -> Result<()> {
        require_finite("inc", inc.value())?;
        require_finite("obl", obl.value())?;
        (self.inc, self.obl) = (inc, obl);
        self.forget_plan();
        Ok(())
    }

    /// Turns the coefficients and the spots by `theta` about the axis.
    ///
    /// # Errors
    ///
    /// If `theta` is not finite.
    pub fn rotated(self, theta: S) -> Result<Self> {
        require_finite("theta", theta.value())?;
        let mut y = self.y.to_vec();
        for band in y.chunks_exact_mut(count(self.degree)) {
            turn_about_axis(self.axis(), Angle::from_degrees(theta), band);
        }
        let spots = self.spots.turned(self.axis(), Angle::from_degrees(theta));
        Self { spots, ..self }.with_coefficients(&y)
    }

    /// As [`evaluate_into`](Self::evaluate_into), into a new table with a row for each output. [`Table`] has an
    /// example.
    ///
    /// # Errors
    ///
    /// The same, or if there is no memory for the table.
    pub fn evaluate(
        &self,
        views: &Views<S>,
        outputs: &[MapOutput],
        control: &Control,
    ) -> Result<Table<S>> {
        let shape = [outputs.len(), views.samples()?, self.bands];
        Table::filled(shape, |out| self.evaluate_into(views, outputs, out, control))
    }

    /// The same map in another type of number, without any derivatives.
    pub fn cast<R: Scalar>(&self) -> Map<R> {
        let cast =
            |values: &[S]| values.iter().map(|value| R::of(value.value())).collect::<Arc<[R]>>();
        Map {
            degree: self.degree,
            bands: self.bands,
            y: cast(&self.y),
            law: self.law,
            u: cast(&self.u),
            q: self.q.as_deref().map(cast),
            axis: self.given_axis().map(R::of),
            inc: R::of(self.inc.value()),
            obl: R::of(self.obl.value()),
            spots: self.spots.cast(),
            kept: KeptPlan::default(),
        }
    }

    /// The first band alone.
    pub fn first_band(&self) -> Self {
        let q = self.q.as_ref().map(|q| q[..2].into());
        Self {
            bands: 1,
            y: self.band_y(0).into(),
            u: self.band_u(0).into(),
            spots: self.spots.repeated(0, 1),
            q,
            ..self.clone().without_plan()
        }
    }

    /// The highest degree.
    pub fn degree(&self) -> usize {
        self.degree
    }

    /// The number of bands.
    pub fn bands(&self) -> usize {
        self.bands
    }

    /// The coefficients y.
    pub fn coefficients(&self) -> &[S] {
        &self.y
    }

    /// The law and its coefficients u.
    pub fn limb_darkening(&self) -> (Law, &[S]) {
        (self.law, &self.u)
    }

    /// Whether the limb darkening is nowhere negative and never brightens towards the limb, in every band.
    /// That is decided exactly, for the coefficients as they are.
    ///
    /// ```
    /// use starry_core::{Law, Map};
    ///
    /// let star = |u: &[f64]| Map::new(0)?.with_limb_darkening(Law::Polynomial, u);
    /// assert!(star(&[0.75, 0.25])?.has_sound_law() && !star(&[0.4, -0.3])?.has_sound_law());
    /// # Ok::<(), starry_core::Error>(())
    /// ```
    pub fn has_sound_law(&self) -> bool {
        let is_sound = |band| {
            let is_repeat = band > 0 && self.band_u(band) == self.band_u(band - 1);
            is_repeat
                || self
                    .law
                    .is_sound(&self.band_u(band).iter().map(|u| u.value()).collect::<Vec<_>>())
        };
        // Kipping's q gives only sound laws, though on its border the rounding of u might not.
        self.holds_kipping() || (0..self.bands).all(is_sound)
    }

    /// Kipping's q, which a polynomial law has up to order 2.
    ///
    /// # Errors
    ///
    /// For any other law.
    pub fn kipping(&self) -> Result<Vec<S>> {
        if let Some(q) = &self.q {
            return Ok(q.to_vec());
        }
        if self.law != Law::Polynomial || self.order() > 2 {
            return Err(Error::Inconsistent(format!(
                "q describes a quadratic law, and this is a {} law with {} coefficients",
                self.law,
                self.order()
            )));
        }
        let u = |band, j: usize| self.band_u(band).get(j).copied().unwrap_or(S::zero());
        Ok((0..self.bands).flat_map(|band| to_kipping([u(band, 0), u(band, 1)])).collect())
    }

    /// Whether the law was last set by [`with_kipping`](Self::with_kipping).
    pub fn holds_kipping(&self) -> bool {
        self.q.is_some()
    }

    /// The axis of spin, as a unit vector.
    pub fn axis(&self) -> [S; 3] {
        // It was checked when it was set.
        unit_axis(self.axis).unwrap_or([S::zero(), S::one(), S::zero()])
    }

    /// The axis exactly as it was given.
    pub fn given_axis(&self) -> [f64; 3] {
        self.axis.map(S::value)
    }

    /// The inclination and obliquity.
    pub fn tilt(&self) -> (S, S) {
        (self.inc, self.obl)
    }

    /// The number of limb-darkening coefficients in each band.
    pub(crate) fn order(&self) -> usize {
        self.u.len() / self.bands
    }

    /// The highest degree that has a coefficient in any of these bands.
    fn used_degree(&self, bands: Range<usize>) -> usize {
        let last = |band| self.band_y(band).iter().rposition(|y| !y.is_nothing());
        bands.filter_map(last).max().unwrap_or(0).isqrt()
    }

    /// Whether it looks the same from every side.
    pub(crate) fn is_uniform(&self) -> bool {
        // A new field must say here whether it gives the surface features.
        let Self {
            degree: _,
            bands: _,
            y: _,
            law: _,
            u: _,
            q: _,
            axis: _,
            inc: _,
            obl: _,
            spots,
            kept: _,
        } = self;
        self.used_degree(0..self.bands) == 0 && spots.count() == 0
    }

    /// Every change to a map calls this, so that no plan outlives what it was made from.
    fn forget_plan(&mut self) {
        self.kept = KeptPlan::default();
    }

    fn without_plan(mut self) -> Self {
        self.forget_plan();
        self
    }

    fn band_y(&self, band: usize) -> &[S] {
        &self.y[band * count(self.degree)..][..count(self.degree)]
    }

    fn band_u(&self, band: usize) -> &[S] {
        &self.u[band * self.order()..][..self.order()]
    }

    /// [`with_tilt`](Self::with_tilt), for angles that are already checked.
    pub(crate) fn tilted(&self, inc: S, obl: S) -> Self {
        Self { inc, obl, ..self.clone().without_plan() }
    }

    /// This map's coefficients with no limb darkening, turned as `body` is.
    pub(crate) fn painted_on(&self, body: &Self) -> Self {
        let (law, u, q) = (Law::Polynomial, Arc::from([]), None);
        Self {
            law,
            u,
            q,
            axis: body.axis,
            inc: body.inc,
            obl: body.obl,
            ..self.clone().without_plan()
        }
    }
}

/// Maps are equal if they were given equal numbers in the same forms. Duals compare by value.
impl<S: Scalar> PartialEq for Map<S> {
    fn eq(&self, other: &Self) -> bool {
        (self.degree, self.bands, self.law, self.axis, self.tilt())
            == (other.degree, other.bands, other.law, other.axis, other.tilt())
            && (&self.y, &self.u, &self.q, &self.spots)
                == (&other.y, &other.u, &other.q, &other.spots)
    }
}
