//! Many series at the same times, each with white noise and a Matérn-3/2 process of its own.
//!
//! The process f, of variance σ² and timescale ρ, is Markov in (f, f′/λ) with λ = √3/ρ (Hartikainen &
//! Särkkä 2010). So a Kalman filter turns a series into independent innovations in linear time.

use crate::error::{Result, require, require_length};
use crate::number::{Real, Scalar, Task, kernel};
use crate::parallel::Control;

/// Factors of a determinant are multiplied this many at a time, which cannot overflow.
const FACTORS: usize = 8;
/// exp(−λ Δt) is negligible beyond this λ Δt.
const FORGOTTEN: f64 = 60.0;
/// A gap within this share of an earlier one takes its exponential, times a cubic that errs by 2e-17.
const SAME_GAP: f64 = 1e-4;

/// Series with the covariance C = diag(1/weight + jitter²) + σ² (1 + λτ) exp(−λτ).
#[derive(Clone, Copy, Debug)]
pub struct MaternSeries<'a> {
    /// The times, in rising order.
    pub time: &'a [f64],
    /// The inverse of each sample's stated variance, series after series. It is 0 for a missing sample.
    pub weights: &'a [f64],
    /// The jitter, σ and ρ. Each series has the same number of such settings, one after another.
    pub noise: &'a [[f64; 3]],
}

impl MaternSeries<'_> {
    /// For each setting of the noise, the products V C⁻¹ Vᵀ of a series' `rows` V, and ln det C less the
    /// logarithms of the stated variances.
    ///
    /// # Errors
    ///
    /// If the lengths do not agree, or the times do not rise.
    pub fn products(
        &self,
        rows: &[f64],
        products: &mut [f64],
        log_det: &mut [f64],
        control: &Control,
    ) -> Result<()> {
        self.check()?;
        let count = (rows.len() / self.weights.len()).max(1);
        require_length("rows", rows.len(), count * self.weights.len())?;
        require_length("products", products.len(), count * count * self.noise.len())?;
        require_length("log_det", log_det.len(), self.noise.len())?;
        f64::dispatch(control.level, Products { series: self, rows, count, products, log_det });
        Ok(())
    }

    /// Replaces each series of `values` by C⁻¹ times it, for one setting of its noise. The backward pass
    /// is the disturbance smoother (Durbin & Koopman 2012, section 4.5).
    ///
    /// # Errors
    ///
    /// If the lengths do not agree, or the times do not rise.
    pub fn solve(&self, values: &mut [f64]) -> Result<()> {
        self.check()?;
        let n = self.time.len();
        require_length("values", values.len(), self.weights.len())?;
        require_length("noise", self.noise.len() * n, values.len())?;
        let mut steps = Vec::with_capacity(n);
        for ((values, weights), &noise) in
            values.chunks_mut(n).zip(self.weights.chunks(n)).zip(self.noise)
        {
            let (mut filter, mut mean) = (Filter::<f64>::new(noise), [0.0; 2]);
            steps.clear();
            for i in 0..n {
                let step = filter.advance(self.gap(i), weights[i]);
                values[i] = step.innovation(&mut mean, values[i]) * step.precision;
                steps.push(step);
            }
            let mut later = [0.0; 2];
            for (value, step) in values.iter_mut().zip(&steps).rev() {
                *value -= step.gain[0] * later[0] + step.gain[1] * later[1];
                let [a, b, d] = step.transition;
                let (first, second) = (later[0] + *value, later[1]);
                later = [a * first - b * second, b * first + d * second];
            }
        }
        Ok(())
    }

    fn check(&self) -> Result<()> {
        let n = self.time.len().max(1);
        let series = (self.weights.len() / n).max(1);
        require_length("weights", self.weights.len(), series * n)?;
        require_length("time", self.time.len(), n)?;
        require_length("noise", self.noise.len(), (self.noise.len() / series).max(1) * series)?;
        self.time
            .windows(2)
            .try_for_each(|pair| require(pair[0] <= pair[1], "time", pair[1], "rising"))
    }

    #[inline(always)]
    fn gap(&self, i: usize) -> f64 {
        self.time[i] - self.time[i.saturating_sub(1)]
    }
}

/// The filter's covariance, which does not depend on the values.
struct Filter<T> {
    jitter_variance: T,
    variance: T,
    rate: T,
    /// The entries 11, 12 and 22 of the part of the state's covariance σ² I that earlier samples explain.
    explained: [T; 3],
    /// The last gap whose exponential was computed, and that exponential.
    known: (f64, T),
}

/// What the filter does at one sample.
struct Step<T> {
    /// The matrix [[a, b], [−b, d]], which carries the state from the previous sample.
    transition: [T; 3],
    gain: [T; 2],
    /// The inverse of the innovation's variance.
    precision: T,
    /// The innovation's variance, over the stated variance.
    inflation: T,
}

impl<T: Real> Filter<T> {
    #[inline(always)]
    fn new([jitter, sigma, rho]: [T; 3]) -> Self {
        let rate = T::of(3.0_f64.sqrt()) / rho;
        Self {
            jitter_variance: jitter * jitter,
            variance: sigma * sigma,
            rate,
            explained: [T::zero(); 3],
            known: (0.0, T::one()),
        }
    }

    #[inline(always)]
    fn advance(&mut self, gap: f64, weight: T) -> Step<T> {
        let lag = (self.rate * gap).min(T::of(FORGOTTEN));
        if (gap - self.known.0).abs() > SAME_GAP * gap {
            self.known = (gap, (-lag).exp());
        }
        let less = (self.rate * self.known.0).min(T::of(FORGOTTEN)) - lag;
        let series = less.mul_add(less.mul_add(T::of(1.0 / 6.0), T::of(0.5)), T::one());
        let decay = (self.known.1 * less).mul_add(series, self.known.1);
        let b = decay * lag;
        let (a, d) = (decay + b, decay - b);
        let [p, q, r] = self.explained;
        let (top, bottom) =
            ([a.mul_add(p, b * q), a.mul_add(q, b * r)], [d * q - b * p, d * r - b * q]);
        let p = a.mul_add(top[0], b * top[1]);
        let q = d * top[1] - b * top[0];
        let r = d * bottom[1] - b * bottom[0];

        let unexplained = (self.variance - p).max(T::zero());
        let inflation = (unexplained + self.jitter_variance).mul_add(weight, T::one());
        let precision = weight / inflation;
        let gain = [unexplained * precision, -q * precision];
        self.explained = [gain[0].mul_add(unexplained, p), q - gain[0] * q, r - gain[1] * q];
        Step { transition: [a, b, d], gain, precision, inflation }
    }
}

impl<T: Real> Step<T> {
    /// What earlier samples did not foretell of `value`. The `mean` of the state moves on to include it.
    #[inline(always)]
    fn innovation(&self, mean: &mut [T; 2], value: T) -> T {
        let [a, b, d] = self.transition;
        let foretold = [a.mul_add(mean[0], b * mean[1]), d * mean[1] - b * mean[0]];
        let innovation = value - foretold[0];
        *mean = [
            self.gain[0].mul_add(innovation, foretold[0]),
            self.gain[1].mul_add(innovation, foretold[1]),
        ];
        innovation
    }
}

struct Products<'a> {
    series: &'a MaternSeries<'a>,
    rows: &'a [f64],
    count: usize,
    products: &'a mut [f64],
    log_det: &'a mut [f64],
}

impl Task<f64> for Products<'_> {
    type Output = ();

    fn run<T: Real<Scalar = f64>>(mut self) {
        for first in (0..self.series.noise.len()).step_by(T::OneRegister::LANES) {
            // The loops over the usual numbers of rows are unrolled.
            match self.count {
                1 => kernel!(T, self.fill::<T::OneRegister, 1>(first)),
                3 => kernel!(T, self.fill::<T::OneRegister, 3>(first)),
                4 => kernel!(T, self.fill::<T::OneRegister, 4>(first)),
                5 => kernel!(T, self.fill::<T::OneRegister, 5>(first)),
                6 => kernel!(T, self.fill::<T::OneRegister, 6>(first)),
                7 => kernel!(T, self.fill::<T::OneRegister, 7>(first)),
                8 => kernel!(T, self.fill::<T::OneRegister, 8>(first)),
                _ => kernel!(T, self.fill::<T::OneRegister, 0>(first)),
            }
        }
    }
}

impl Products<'_> {
    /// Each lane takes one setting of the noise, from `first` on. `ROWS` is their number, or 0 for any.
    #[inline(always)]
    fn fill<T: Real<Scalar = f64>, const ROWS: usize>(&mut self, first: usize) {
        let MaternSeries { time, weights, noise } = *self.series;
        let count = if ROWS > 0 { ROWS } else { self.count };
        let n = time.len();
        let settings = noise.len() * n / weights.len();
        let place = |lane: usize| (first + lane).min(noise.len() - 1);
        let starts: Vec<usize> = (0..T::LANES).map(|lane| place(lane) / settings * n).collect();
        let row_starts: Vec<usize> = starts.iter().map(|start| start * count).collect();

        let mut filter = Filter::new([
            T::from_fn(|lane| noise[place(lane)][0]),
            T::from_fn(|lane| noise[place(lane)][1]),
            T::from_fn(|lane| noise[place(lane)][2]),
        ]);
        let (mut means, mut innovations) = (vec![[T::zero(); 2]; count], vec![T::zero(); count]);
        let mut sums = vec![T::zero(); count * count];
        let (means, innovations, sums) =
            (&mut means[..count], &mut innovations[..count], &mut sums[..count * count]);
        let (mut log_det, mut factor) = (T::zero(), T::one());
        for i in 0..n {
            let step = filter.advance(self.series.gap(i), gathered(weights, &starts, i));
            factor = factor * step.inflation;
            if i % FACTORS == FACTORS - 1 || i == n - 1 {
                (log_det, factor) = (log_det + factor.ln(), T::one());
            }
            for row in 0..count {
                let value = gathered(self.rows, &row_starts, row * n + i);
                innovations[row] = step.innovation(&mut means[row], value);
            }
            for row in 0..count {
                let weighted = innovations[row] * step.precision;
                for column in 0..count {
                    if column <= row {
                        let sum = &mut sums[row * count + column];
                        *sum = weighted.mul_add(innovations[column], *sum);
                    }
                }
            }
        }
        for lane in 0..T::LANES.min(noise.len() - first) {
            self.log_det[first + lane] = log_det.lanes()[lane];
            let matrix = &mut self.products[(first + lane) * count * count..][..count * count];
            for (entry, value) in matrix.iter_mut().enumerate() {
                let (row, column) = (entry / count, entry % count);
                *value = sums[Ord::max(row, column) * count + Ord::min(row, column)].lanes()[lane];
            }
        }
    }
}

/// The value at `offset` from each lane's start. The `starts` rise, and are mostly the same.
#[inline(always)]
fn gathered<T: Real<Scalar = f64>>(values: &[f64], starts: &[usize], offset: usize) -> T {
    let starts = &starts[..T::LANES];
    if starts[0] == starts[T::LANES - 1] {
        T::splat(values[starts[0] + offset])
    } else {
        T::from_fn(|lane| values[starts[lane] + offset])
    }
}
