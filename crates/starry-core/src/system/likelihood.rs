//! The Gaussian likelihood of data, summed block by block so that no Jacobian is ever held.

use super::body::in_band;
use super::curve::{Camera, Curve};
use crate::error::{Result, require, require_all_finite, require_length};
use crate::number::{Real, Scalar, kernel, zeroed};
use crate::parallel::{self, Chunk, Control, Feed, Job, Shape, chunk_for};

/// Observed fluxes, and what stands between them and the model.
#[derive(Clone, Copy, Debug)]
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

impl<S: Scalar> Data<'_, S> {
    fn check(&self, samples: usize, bands: usize) -> Result<()> {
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
        let noisy = self.jitter.iter().all(|jitter| jitter.value() != 0.0);
        for (i, error) in self.error.iter().map(|error| error.value()).enumerate() {
            let skipped =
                || !error.is_finite() || (self.error.len() > 1 && !self.flux[i].is_finite());
            require(
                error > 0.0 || (noisy && error == 0.0) || skipped(),
                "error",
                error,
                "above 0",
            )?;
        }
        Ok(())
    }
}

struct Likelihood<'a, S> {
    curve: Curve<'a, S>,
    data: &'a Data<'a, S>,
    /// The samples that are summed together. It does not depend on the threads, so nor does the sum.
    block: usize,
}

/// For each band: the log-likelihood, its derivative for each output after the first, which is the
/// flux, and those with respect to the scale and the jitter.
pub(super) fn sum<S: Scalar>(curve: Curve<S>, data: &Data<S>, control: &Control) -> Result<Vec<S>> {
    let (samples, width, rows) =
        (curve.request.time.len(), curve.plan.bands, curve.plan.rows() + 2);
    data.check(samples, width)?;
    // The sums of the blocks take less room than the fluxes do.
    let block = chunk_for::<S>(curve.cost(), 32).max(rows.next_multiple_of(32).min(1024));
    let blocks = samples.div_ceil(block);
    let mut sums = vec![S::zero(); rows * blocks * width];
    parallel::run(
        &Likelihood { curve, data, block },
        Shape { rows, samples: blocks, width },
        &mut sums,
        control,
    )?;
    let total = |at: usize| {
        (0..blocks)
            .fold(S::zero(), |sum, i| sum + sums[(at / width * blocks + i) * width + at % width])
    };
    Ok((0..rows * width).map(total).collect())
}

impl<S: Scalar> Job<S> for Likelihood<'_, S> {
    fn chunk(&self, _lanes: usize) -> usize {
        1
    }

    fn run<T: Real<Scalar = S>>(&self, feed: &mut dyn Feed<'_, S>) {
        self.curve.with_camera::<T>(|camera| self.sum_blocks(camera, feed));
    }
}

impl<S: Scalar> Likelihood<'_, S> {
    fn sum_blocks<T: Real<Scalar = S>>(&self, camera: &mut Camera<T>, feed: &mut dyn Feed<'_, S>) {
        let (plan, samples) = (&self.curve.plan, self.curve.request.time.len());
        let (mut model, mut sums) = (Vec::new(), Vec::new());
        let step = chunk_for::<S>(self.curve.cost(), 32);
        while let Some(mut totals) = feed.next() {
            let first = totals.samples.start * self.block;
            let last = samples.min(first + self.block);
            for start in (first..last).step_by(step) {
                let range = start..last.min(start + step);
                model.resize(plan.rows() * range.len() * plan.bands, S::zero());
                let mut chunk = Chunk::new(&mut model, range, plan.bands);
                self.curve.fill(camera, &mut chunk, &mut || feed.stopped());
                for band in 0..plan.bands {
                    let sums = kernel!(T, self.sum_band::<T>(&chunk, band, &mut sums));
                    for (total, sum) in totals.rows.iter_mut().zip(sums) {
                        total[band] =
                            sum.lanes().iter().fold(total[band], |total, &lane| total + lane);
                    }
                }
                if feed.stopped() {
                    return;
                }
            }
        }
    }

    /// Σ −½ [(flux − scale · model)²/σ² + ln 2πσ²], with σ² = error² + jitter², and its derivatives.
    #[inline(always)]
    fn sum_band<'s, T: Real<Scalar = S>>(
        &self,
        model: &Chunk<S>,
        band: usize,
        sums: &'s mut Vec<T>,
    ) -> &'s [T] {
        let (rows, width, count) = (model.rows.len(), model.width, model.samples.len());
        let (scale, jitter) =
            (T::splat(in_band(self.data.scale, band)), T::splat(in_band(self.data.jitter, band)));
        let sums = zeroed(sums, rows + 2);
        let own = |values: &'_ [S]| {
            if values.len() == 1 {
                0..1
            } else {
                model.samples.start * width..model.samples.end * width
            }
        };
        let (fluxes, errors) =
            (&self.data.flux[own(self.data.flux)], &self.data.error[own(self.data.error)]);
        for at in (0..count).step_by(T::LANES) {
            let (flux, error, value) = (
                gather::<T>(fluxes, at, band, width),
                gather::<T>(errors, at, band, width),
                gather::<T>(model.rows[0], at, band, width),
            );
            let inside = T::from_fn(|lane| S::of(lane as f64)).lt(T::of((count - at) as f64));
            let used = inside & flux.is_finite() & error.is_finite() & value.le(value);
            let variance =
                error.mul_add(error, jitter * jitter).max(T::of(1e-300)).min(T::of(1e300));
            let (weight, residual) = (variance.inverse(), flux - scale * value);
            let pull = residual * weight;
            sums[0] += (residual.mul_add(pull, (variance * T::pi() * 2.0).ln()) * -0.5).only(used);
            for row in 1..rows {
                sums[row] +=
                    (pull * scale * gather::<T>(model.rows[row], at, band, width)).only(used);
            }
            sums[rows] += (pull * value).only(used);
            sums[rows + 1] += (jitter * (pull * pull - weight)).only(used);
        }
        sums
    }
}

/// One band of the samples from `at` on.
#[inline(always)]
fn gather<T: Real>(values: &[T::Scalar], at: usize, band: usize, width: usize) -> T {
    if width == 1 && values.len() > 1 {
        T::load(&values[at..])
    } else {
        T::from_fn(|lane| in_band(values, (at + lane) * width + band))
    }
}
