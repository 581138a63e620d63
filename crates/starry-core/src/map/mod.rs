//! A surface map: its coefficients, its limb darkening, and how it is turned.

mod curve;
mod evaluate;
mod frame;
mod intensity;
mod kept;
mod plan;
mod reflection;

use std::ops::Range;
use std::sync::Arc;

pub use curve::Views;
pub(crate) use evaluate::{MapWorkspace, MapWorkspace as Reading, Spin};
pub use intensity::Places;
use kept::KeptPlan as Prepared;
pub use plan::MapOutput;
pub(crate) use plan::{MapPlan, MapPlan as Photometer, Wanted};

use crate::error::{
    Error, Result, require, require_all_finite, require_finite, require_length, require_room,
};
use crate::harmonics::{count, require_degree};
use crate::law::{Law, from_kipping, to_kipping};
use crate::number::{Angle, Scalar};
use crate::rotation::{turn_about_axis, unit_axis};

/// A sphere of radius 1 whose intensity is (2/√π) Σ yₙ Yₙ, in one or more bands.
///
/// Coefficients are in the order n = l² + l + m. Lists that cover several bands hold one band after
/// another. The map is seen after Rz(`obl`) · Rx(90° − `inc`) · R(`axis`, θ), with x to the right,
/// y up and z toward the observer. Angles are in degrees. Clones share their coefficients.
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
    axis: [f64; 3],
    inc: S,
    obl: S,
    prepared: Prepared<S>,
}

impl<S: Scalar> Map<S> {
    /// A uniform map of flux 1, with room for harmonics up to `degree`.
    pub fn new(degree: usize) -> Result<Self> {
        Self::with_bands(degree, 1)
    }

    /// The same in several bands.
    pub fn with_bands(degree: usize, bands: usize) -> Result<Self> {
        require_degree(degree)?;
        require(bands >= 1, "nwav", bands as f64, "at least 1")?;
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
            axis: [0.0, 1.0, 0.0],
            inc: S::of(90.0),
            obl: S::zero(),
            prepared: Prepared::default(),
        })
    }

    /// Replaces all the coefficients.
    pub fn with_coefficients(self, y: &[S]) -> Result<Self> {
        require_length("y", y.len(), self.y.len())?;
        require_all_finite("y", y)?;
        Ok(Self { y: y.into(), ..self.unprepared() })
    }

    /// Sets the law and its coefficients u₁, u₂, ..., equally many for each band.
    pub fn with_limb_darkening(self, law: Law, u: &[S]) -> Result<Self> {
        let order = u.len() / self.bands;
        require_length("u", u.len(), order * self.bands)?;
        u.chunks(order.max(1)).try_for_each(|u| law.check(u))?;
        Ok(Self { law, u: u.into(), q: None, ..self.unprepared() })
    }

    /// Sets a quadratic law by Kipping's (2013) q₁ and q₂, for each band.
    pub fn with_kipping(self, q: &[S]) -> Result<Self> {
        require_length("q", q.len(), 2 * self.bands)?;
        for q in q {
            require((0.0..=1.0).contains(&q.value()), "q", q.value(), "from 0 to 1")?;
        }
        let u = q.chunks_exact(2).flat_map(|q| from_kipping([q[0], q[1]])).collect();
        Ok(Self { law: Law::Polynomial, u, q: Some(q.into()), ..self.unprepared() })
    }

    /// Sets the axis of spin, which need not be a unit vector. The default is ŷ.
    pub fn with_axis(self, axis: [f64; 3]) -> Result<Self> {
        unit_axis(axis)?;
        Ok(Self { axis, ..self.unprepared() })
    }

    /// Sets the inclination and obliquity. The defaults are 90° and 0°.
    pub fn with_tilt(self, inc: S, obl: S) -> Result<Self> {
        require_finite("inc", inc.value())?;
        require_finite("obl", obl.value())?;
        Ok(Self { inc, obl, ..self.unprepared() })
    }

    /// Turns the coefficients by `theta` about the axis.
    pub fn rotated(self, theta: S) -> Result<Self> {
        require_finite("theta", theta.value())?;
        let mut y = self.y.to_vec();
        for band in y.chunks_exact_mut(count(self.degree)) {
            turn_about_axis(self.axis(), Angle::from_degrees(theta), band);
        }
        self.with_coefficients(&y)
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
            axis: self.axis,
            inc: R::of(self.inc.value()),
            obl: R::of(self.obl.value()),
            prepared: Prepared::default(),
        }
    }

    /// The first band alone.
    pub fn first_band(&self) -> Self {
        let q = self.q.as_ref().map(|q| q[..2].into());
        Self {
            bands: 1,
            y: self.band_y(0).into(),
            u: self.band_u(0).into(),
            q,
            ..self.clone().unprepared()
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

    /// Kipping's q, which a polynomial law has up to order 2.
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
        unit_axis(self.axis.map(S::of)).unwrap_or([S::zero(), S::one(), S::zero()])
    }

    /// The axis exactly as it was given.
    pub fn given_axis(&self) -> [f64; 3] {
        self.axis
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

    /// Every change to a map starts from this, so that no photometer outlives what it was made from.
    fn unprepared(self) -> Self {
        Self { prepared: Prepared::default(), ..self }
    }

    fn band_y(&self, band: usize) -> &[S] {
        &self.y[band * count(self.degree)..][..count(self.degree)]
    }

    fn band_u(&self, band: usize) -> &[S] {
        &self.u[band * self.order()..][..self.order()]
    }

    /// [`with_tilt`](Self::with_tilt), for angles that are already checked.
    pub(crate) fn tilted(&self, inc: S, obl: S) -> Self {
        Self { inc, obl, ..self.clone().unprepared() }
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
            ..self.clone().unprepared()
        }
    }
}
