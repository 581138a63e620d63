//! The Gaussian likelihood of data, given a model of them.

use super::body::in_band;
use super::samples::{Samples, in_range, read, read_band, total, write_band};
use crate::error::{Result, require, require_all_finite, require_length};
use crate::number::{Mask, Real, Scalar};

/// Observed fluxes, and what stands between them and the model.
///
/// ```
/// let data = starry_core::Data::new(&[1.001, 0.989], &[1e-3]).with_jitter(&[5e-4]);
/// assert_eq!(data.scale, [1.0]);
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Data<'a, S> {
    /// Of shape samples × bands. A sample whose time, flux or error is not finite is skipped.
    pub flux: &'a [S],
    /// The standard deviation of each flux, or one for all.
    pub error: &'a [S],
    /// The factor on the model, for each band or one for all.
    pub scale: &'a [S],
    /// Noise added in quadrature, for each band or one for all.
    pub jitter: &'a [S],
}

impl<'a> Data<'a, f64> {
    /// Fluxes and their errors, with a scale of 1 and no jitter.
    pub fn new(flux: &'a [f64], error: &'a [f64]) -> Self {
        Self { flux, error, scale: &[1.0], jitter: &[0.0] }
    }
}

impl<'a, S: Scalar> Data<'a, S> {
    /// Fluxes and their errors with a `scale` and a `jitter`, in any type of number.
    pub fn scaled(flux: &'a [S], error: &'a [S], scale: &'a [S], jitter: &'a [S]) -> Self {
        Self { flux, error, scale, jitter }
    }

    /// Sets [`scale`](Self::scale).
    #[must_use]
    pub fn with_scale(self, scale: &'a [S]) -> Self {
        Self { scale, ..self }
    }

    /// Sets [`jitter`](Self::jitter).
    #[must_use]
    pub fn with_jitter(self, jitter: &'a [S]) -> Self {
        Self { jitter, ..self }
    }

    pub(super) fn check(&self, samples: usize, bands: usize) -> Result<()> {
        require_length("flux", self.flux.len(), samples * bands)?;
        for (name, values, full) in [
            ("error", self.error, samples * bands),
            ("scale", self.scale, bands),
            ("jitter", self.jitter, bands),
        ] {
            require_length(name, values.len(), if values.len() == 1 { 1 } else { full })?;
        }
        require_all_finite("scale", self.scale)?;
        require_all_finite("jitter", self.jitter)?;
        // This pass has no branch, so that the usual case is quick.
        if self.error.iter().fold(true, |positive, error| positive & (error.value() > 0.0)) {
            return Ok(());
        }
        let noisy = self.jitter.iter().all(|jitter| jitter.value() != 0.0);
        for (i, error) in self.error.iter().map(|error| error.value()).enumerate() {
            let skipped = !error.is_finite() || (self.error.len() > 1 && !self.flux[i].is_finite());
            require(error > 0.0 || (noisy && error == 0.0) || skipped, "error", error, "above 0")?;
        }
        Ok(())
    }

    /// Gives each sample of one band its weight 1/σ², with σ² = error² + jitter², or zero if it is
    /// skipped. Returns Σ −½ ln 2πσ².
    #[inline(always)]
    pub(super) fn weigh<T: Real<Scalar = S>>(
        &self,
        samples: Samples<S>,
        band: usize,
        weights: &mut [S],
    ) -> S {
        let count = samples.time.len();
        let (width, jitter) = (weights.len() / count.max(1), T::splat(in_band(self.jitter, band)));
        // A logarithm costs more than all the rest, so variances are multiplied while they safely can be.
        let (mut logarithms, mut product) = (T::zero(), T::one());
        for at in (0..count).step_by(T::LANES) {
            let error = read_band::<T>(self.error, at, band, width);
            let used = in_range::<T>(at, count)
                & (read::<T>(samples.time, at) + read::<T>(samples.exposure, at)).is_finite()
                & read_band::<T>(self.flux, at, band, width).is_finite()
                & error.is_finite();
            let variance =
                error.mul_add(error, jitter * jitter).max(T::of(1e-300)).min(T::of(1e300));
            write_band(variance.fast_recip().only(used), weights, at, band, width);
            let factor = T::select(used, variance * T::pi() * 2.0, T::one());
            let next = product * factor;
            if S::DUAL || S::EXTENDED || !(T::of(1e-300).lt(next) & next.lt(T::of(1e300))).all() {
                logarithms += product.ln();
                product = factor;
            } else {
                product = next;
            }
        }
        total(&(logarithms + product.ln())) * -0.5
    }
}

/// Sums over the samples of one band, with the residual r = flux − scale · model and the weight w.
#[derive(Clone, Copy)]
pub(super) struct Residuals<S> {
    /// Σ w r².
    pub chi_squared: S,
    /// Σ w r · model: the derivative of the log-likelihood for the scale.
    pub by_scale: S,
    /// Σ (w² r² − w): twice its derivative by a variance that is added to all.
    pub by_variance: S,
}

/// Σ w r² alone, for one band: what [`compare`] gives where no derivative is wanted, in half its time.
#[inline(always)]
pub(super) fn chi_squared<T: Real>(
    model: &[T::Scalar],
    flux: &[T::Scalar],
    weights: &[T::Scalar],
    scale: T::Scalar,
    band: usize,
    width: usize,
) -> T::Scalar {
    let (count, mut sum) = (model.len() / width, T::zero());
    for at in (0..count).step_by(T::LANES) {
        let weight = read_band::<T>(weights, at, band, width).only(in_range::<T>(at, count));
        let scaled = read_band::<T>(model, at, band, width) * T::splat(scale);
        let residual = (read_band::<T>(flux, at, band, width) - scaled).only(T::zero().lt(weight));
        sum = residual.mul_add(residual * weight, sum);
    }
    total(&sum)
}

/// Compares one band of `model` with `flux`. It replaces the model with the derivative of the
/// log-likelihood for it, scale · w r. A model that is NaN gives NaN, unless its sample is skipped.
#[inline(always)]
pub(super) fn compare<T: Real>(
    model: &mut [T::Scalar],
    flux: &[T::Scalar],
    weights: &[T::Scalar],
    scale: T::Scalar,
    band: usize,
    width: usize,
) -> Residuals<T::Scalar> {
    let (count, scale) = (model.len() / width, T::splat(scale));
    let (mut chi_squared, mut by_scale, mut by_variance) = (T::zero(), T::zero(), T::zero());
    for at in (0..count).step_by(T::LANES) {
        let weight = read_band::<T>(weights, at, band, width).only(in_range::<T>(at, count));
        let used = T::zero().lt(weight);
        let value = read_band::<T>(model, at, band, width).only(used);
        let residual = read_band::<T>(flux, at, band, width).only(used) - scale * value;
        let pull = residual * weight;
        chi_squared = residual.mul_add(pull, chi_squared);
        by_scale = pull.mul_add(value, by_scale);
        by_variance += pull.mul_add(pull, -weight);
        write_band(pull * scale, model, at, band, width);
    }
    Residuals {
        chi_squared: total(&chi_squared),
        by_scale: total(&by_scale),
        by_variance: total(&by_variance),
    }
}
