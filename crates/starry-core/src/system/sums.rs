//! Sums over all the samples of a curve: a likelihood, or the results times given weights.
//!
//! The samples are summed in blocks that do not depend on the threads, so nor does the sum.

use super::body::in_band;
use super::curve::Curve;
use super::direct::with_scratch;
use super::likelihood::{Data, chi_squared, compare};
use super::runs::Runs;
use super::samples::Samples;
use super::workspace::Workspace;
use crate::error::Result;
use crate::number::{Real, Scalar, kernel};
use crate::parallel::{self, Control, Feed, Job, Shape};

/// What is summed.
#[derive(Clone, Copy)]
pub(super) enum Summand<'a, S> {
    /// Each row times these weights, of shape samples × bands.
    Weighted(&'a [S]),
    /// The log-likelihood of data, whose model is the first row, and its derivative by each other row.
    Likelihood(&'a Data<'a, S>),
    /// The same without its normalisation, for errors that are already [weights](Data::weigh).
    /// Without `derivatives`, that for the scale is left at zero.
    FixedErrors { flux: &'a [S], weights: &'a [S], scale: &'a [S], derivatives: bool },
}

/// The sums over the `chosen` samples: the bands of each row of the curve, and then of a likelihood's
/// derivatives by the scale and the jitter.
#[inline(never)]
pub(super) fn sum<S: Scalar>(
    curve: &Curve<S>,
    samples: Samples<S>,
    chosen: &Runs,
    summand: Summand<S>,
    control: &Control,
) -> Result<Vec<S>> {
    let (rows, width) = (curve.rows + 2, curve.plan.bands);
    let step =
        if chosen.count() < samples.time.len() { curve.dense_chunk(32) } else { curve.chunk(32) };
    // The sums of the blocks take less room than the fluxes do.
    let steps_in_block = rows.min(1024).div_ceil(step);
    let job = Sums { curve, samples, summand, steps: chosen.split(step), steps_in_block };
    let blocks = job.steps.len().div_ceil(steps_in_block);
    let length = rows * width;
    let mut sums = vec![S::zero(); length * blocks];
    parallel::run(&job, Shape { rows: 1, samples: blocks, width: length }, &mut sums, control)?;
    curve.check_finished()?;
    for at in length..sums.len() {
        let part = sums[at];
        sums[at % length] += part;
    }
    sums.resize(length, S::zero());
    Ok(sums)
}

struct Sums<'a, S: Scalar> {
    curve: &'a Curve<S>,
    samples: Samples<'a, S>,
    summand: Summand<'a, S>,
    /// The samples that are in memory together.
    steps: Vec<Runs>,
    steps_in_block: usize,
}

/// Scratch space for one step.
struct Buffers<S> {
    samples: [Vec<S>; 2],
    flux: Vec<S>,
    error: Vec<S>,
    weights: Vec<S>,
    /// What each sample's results are multiplied by.
    factors: Vec<S>,
}

impl<S> Buffers<S> {
    fn new() -> Self {
        let [flux, error, weights, factors] = Default::default();
        Self { samples: Default::default(), flux, error, weights, factors }
    }
}

impl<S: Scalar> Job<S> for Sums<'_, S> {
    fn chunk(&self, _lanes: usize) -> usize {
        1
    }

    fn run<T: Real<Scalar = S>>(&self, feed: &mut dyn Feed<'_, S>) {
        Workspace::<T>::with(self.curve, |workspace| {
            with_scratch(self.curve.cost(), Buffers::new, |buffers| {
                while let Some(mut block) = feed.next() {
                    let steps = self.steps[block.samples.start * self.steps_in_block..].iter();
                    for (index, step) in steps.take(self.steps_in_block).enumerate() {
                        if index > 0 && feed.stopped() {
                            return;
                        }
                        let stop = &mut || feed.stopped();
                        self.add_step(step, workspace, buffers, block.rows[0], stop);
                    }
                }
            });
        });
    }
}

impl<S: Scalar> Sums<'_, S> {
    fn add_step<T: Real<Scalar = S>>(
        &self,
        step: &Runs,
        workspace: &mut Workspace<T>,
        buffers: &mut Buffers<S>,
        sums: &mut [S],
        stop: &mut dyn FnMut() -> bool,
    ) {
        let (curve, count, width) = (self.curve, step.count(), self.curve.plan.bands);
        let samples = step.gather_samples(self.samples, &mut buffers.samples);
        workspace.classify(curve, samples, std::iter::once(0..count));
        workspace.start_sums(curve, samples, stop);
        let (rows, noise) = sums.split_at_mut(curve.rows * width);
        let factors = &mut buffers.factors;
        factors.resize(count * width, S::zero());

        let (flux, weights, scale, jitter) = match self.summand {
            Summand::Weighted(weights) => {
                factors.copy_from_slice(step.gather(weights, width, &mut buffers.weights));
                return workspace.add_sums(curve, samples.time, factors, rows);
            }
            Summand::FixedErrors { flux, weights, scale, .. } => {
                let weights = step.gather(weights, width, &mut buffers.weights);
                (step.gather(flux, width, &mut buffers.flux), weights, scale, &[S::zero()][..])
            }
            Summand::Likelihood(data) => {
                let flux = step.gather(data.flux, width, &mut buffers.flux);
                let error = step.gather(data.error, width, &mut buffers.error);
                let (own, weights) = (Data { flux, error, ..*data }, &mut buffers.weights);
                weights.resize(count * width, S::zero());
                for band in 0..width {
                    rows[band] += kernel!(T, own.weigh::<T>(samples, band, weights));
                }
                (flux, &weights[..], data.scale, data.jitter)
            }
        };
        workspace.write_first_row(curve, samples.time, factors);
        for band in 0..width {
            let scale = in_band(scale, band);
            if let Summand::FixedErrors { derivatives: false, .. } = self.summand {
                let sum = kernel!(T, chi_squared::<T>(factors, flux, weights, scale, band, width));
                rows[band] += sum * -0.5;
                continue;
            }
            let residuals = kernel!(T, compare::<T>(factors, flux, weights, scale, band, width));
            rows[band] += residuals.chi_squared * -0.5;
            noise[band] += residuals.by_scale;
            noise[width + band] += residuals.by_variance * in_band(jitter, band);
        }
        if curve.rows > 1 {
            // The first row holds the likelihood, and not the weighted sum of the flux.
            let likelihood = rows[..width].to_vec();
            workspace.add_sums(curve, samples.time, factors, rows);
            rows[..width].copy_from_slice(&likelihood);
        }
    }
}
