//! The edges of a body's silhouette, for pictures.

use super::Body;
use super::plan::figure;
use crate::error::{Result, require_finite};
use crate::number::Scalar;

impl<S: Scalar> Body<S> {
    /// The edges of what a secondary hides in one `band` at the angle of spin `theta`, as polygons about its centre
    /// in its own radii: that of the body, and then the inner and the outer of any rings. A disc has none.
    ///
    /// ```
    /// use starry_core::{Body, Map, Parameter};
    ///
    /// let planet = Body::secondary(Map::new(0)?).with(Parameter::Oblateness, 0.1)?;
    /// let top = planet.edges(0, 0.0)?[0].iter().map(|[_, y]| *y).fold(0.0, f64::max);
    /// assert!((top - 0.9).abs() < 1e-12);
    /// # Ok::<(), starry_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If `theta` is not finite, or the body has a shape and a spin of its own.
    pub fn edges(&self, band: usize, theta: S) -> Result<Vec<Vec<[f64; 2]>>> {
        require_finite("theta", theta.value())?;
        let figure = figure(self, band, &[])?;
        Ok(figure.map_or(Vec::new(), |figure| figure.cast::<f64>().polygons(theta.value() / 360.0)))
    }
}
