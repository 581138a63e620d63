//! What is kept of each block of consecutive samples, so that a call need not visit the samples of
//! a block that is outside every window.

use crate::number::{Real, Scalar, Task, VectorLevel, kernel};
use crate::system::likelihood::Data;
use crate::system::runs::Runs;
use crate::system::samples::{Samples, in_range, read_band, total};
use crate::system::windows::{Windows, cover};

const BLOCK: usize = 16;

/// Each block as one long exposure that covers those of its samples. It is NaN if any of them is.
#[derive(Clone, Debug)]
pub(super) struct Blocks {
    middles: Vec<f64>,
    lengths: Vec<f64>,
    samples: usize,
}

impl Blocks {
    pub fn new(samples: Samples<f64>) -> Self {
        let count = samples.time.len();
        let of_block = |first: usize| {
            let block = samples.slice(first..count.min(first + BLOCK));
            cover(extremes(block.time), extremes(block.exposure)[1])
        };
        let (middles, lengths) = (0..count).step_by(BLOCK).map(of_block).unzip();
        Self { middles, lengths, samples: count }
    }

    /// The samples of the blocks that may meet a window.
    pub fn meeting(&self, windows: &Windows, level: VectorLevel) -> Runs {
        let blocks = f64::dispatch(level, Meeting { blocks: self, windows });
        let mut samples = Runs::default();
        for run in blocks.ranges() {
            samples.push(run.start * BLOCK..self.samples.min(run.end * BLOCK));
        }
        samples
    }
}

/// The least and the greatest, or NaN if any value is not finite.
fn extremes(values: &[f64]) -> [f64; 2] {
    let (mut least, mut greatest, mut finite) = (f64::INFINITY, f64::NEG_INFINITY, true);
    for &value in values {
        (least, greatest) = (Real::min(value, least), Real::max(value, greatest));
        finite &= value.is_finite();
    }
    if finite { [least, greatest] } else { [f64::NAN; 2] }
}

struct Meeting<'a> {
    blocks: &'a Blocks,
    windows: &'a Windows,
}

impl Task<f64> for Meeting<'_> {
    type Output = Runs;

    fn run<T: Real<Scalar = f64>>(self) -> Runs {
        let covers = Samples { time: &self.blocks.middles, exposure: &self.blocks.lengths };
        let mut selected = Runs::default();
        self.windows.select::<T>(covers, 0..covers.time.len(), &mut selected);
        selected
    }
}

/// All that a constant model c needs of one block and band: its χ² is `scatter` + `weight` (`mean` − c)².
/// Unlike sums of powers of the flux, these never cancel.
#[derive(Clone, Copy, Debug)]
struct BlockSums {
    weight: f64,
    mean: f64,
    scatter: f64,
}

/// Data whose errors never change.
#[derive(Clone, Debug)]
pub(super) struct FixedErrors {
    /// 1/σ² for each sample and band, or zero where it is skipped.
    pub weights: Vec<f64>,
    /// Σ −½ ln 2πσ².
    pub normalisation: f64,
    /// For each band: each block.
    sums: Vec<Vec<BlockSums>>,
}

impl FixedErrors {
    pub fn new(samples: Samples<f64>, data: &Data<f64>, bands: usize) -> Self {
        f64::dispatch(VectorLevel::best(), Weighing { samples, data, bands })
    }

    /// For one band of the samples that are not among the `visited` blocks, where the model is the
    /// constant c: χ², and Σ w (flux − c).
    pub fn unvisited(&self, visited: &Runs, band: usize, c: f64) -> [f64; 2] {
        // Two sums of each do not wait for one another.
        let (mut sums, mut others) = ([0.0; 2], [0.0; 2]);
        for gap in visited.gaps(self.weights.len() / self.sums.len()) {
            for block in &self.sums[band][gap.start.div_ceil(BLOCK)..gap.end.div_ceil(BLOCK)] {
                let offset = block.mean - c;
                let pull = block.weight * offset;
                (sums, others) =
                    (others, [sums[0] + (block.scatter + pull * offset), sums[1] + pull]);
            }
        }
        [sums[0] + others[0], sums[1] + others[1]]
    }
}

struct Weighing<'a> {
    samples: Samples<'a, f64>,
    data: &'a Data<'a, f64>,
    bands: usize,
}

impl Task<f64> for Weighing<'_> {
    type Output = FixedErrors;

    fn run<T: Real<Scalar = f64>>(self) -> FixedErrors {
        let Self { samples, data, bands } = self;
        let (mut weights, mut normalisation) = (vec![0.0; data.flux.len()], 0.0);
        let mut sums = Vec::with_capacity(bands);
        for band in 0..bands {
            normalisation += kernel!(T, data.weigh::<T>(samples, band, &mut weights));
            let mut own = Vec::with_capacity(samples.time.len().div_ceil(BLOCK));
            let blocks = data.flux.chunks(BLOCK * bands).zip(weights.chunks(BLOCK * bands));
            kernel!(T, {
                for (flux, weights) in blocks {
                    own.push(sum_block::<T::OneRegister>(flux, weights, band, bands));
                }
            });
            sums.push(own);
        }
        FixedErrors { weights, normalisation, sums }
    }
}

#[inline(always)]
fn sum_block<T: Real<Scalar = f64>>(
    flux: &[f64],
    weights: &[f64],
    band: usize,
    bands: usize,
) -> BlockSums {
    let count = flux.len() / bands;
    let (mut weight, mut sum, mut scatter) = (T::zero(), T::zero(), T::zero());
    for at in (0..count).step_by(T::LANES) {
        let [w, flux] = read_used::<T>([weights, flux], at, count, band, bands);
        (weight, sum) = (weight + w, w.mul_add(flux, sum));
    }
    let weight = total(&weight);
    let mean = if weight > 0.0 { total(&sum) / weight } else { 0.0 };
    for at in (0..count).step_by(T::LANES) {
        let [w, flux] = read_used::<T>([weights, flux], at, count, band, bands);
        scatter = (w * (flux - mean)).mul_add(flux - mean, scatter);
    }
    BlockSums { weight, mean, scatter: total(&scatter) }
}

/// A batch of weights and fluxes, both zero beyond `count`. So is a skipped flux, which may be NaN.
#[inline(always)]
fn read_used<T: Real<Scalar = f64>>(
    [weights, flux]: [&[f64]; 2],
    at: usize,
    count: usize,
    band: usize,
    bands: usize,
) -> [T; 2] {
    let weight = read_band::<T>(weights, at, band, bands).only(in_range::<T>(at, count));
    [weight, read_band::<T>(flux, at, band, bands).only(T::zero().lt(weight))]
}
