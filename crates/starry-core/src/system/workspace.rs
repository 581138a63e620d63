//! One thread's way through the samples of a [`Curve`]: forwards for each sample's results, and in
//! reverse for their weighted sums, with no more than one chunk of derivatives ever in memory.

use super::curve::Curve;
use super::direct::{DirectWorkspace, with_scratch};
use super::runs::Runs;
use super::samples::{Samples, in_range, read, read_band, total};
use super::tabulation::{Lookup, Stretches};
use super::velocity::finish_means;
use super::windows::Windows;
use crate::number::{Mask, Real, Scalar, kernel};
use crate::orbit::Moment;
use crate::parallel::Chunk;

pub(super) struct Workspace<T: Real> {
    /// The samples that can be in a window, and the dense ones among them.
    candidates: Runs,
    stretches: Stretches<T>,
    /// Of the rest, those that are read from tables, and those that are computed directly. Some may be
    /// in both, and then the direct result counts. All others are the baseline.
    tabulated: Runs,
    direct: Runs,
    /// For each table.
    lookups: Vec<Lookup<T>>,
    /// For each batch of `tabulated`: the lanes that some table cannot serve.
    unserved: Vec<u32>,
    computer: DirectWorkspace<T>,
    /// For each row: the results of the `direct` samples.
    direct_results: Vec<T::Scalar>,
    gathered_samples: [Vec<T::Scalar>; 2],
    gathered: Vec<T::Scalar>,
    /// For a mean velocity: every row of the plan, and the results that are made from them.
    parts: Vec<T::Scalar>,
    finished: Vec<T::Scalar>,
}

impl<S: Scalar, T: Real<Scalar = S>> Workspace<T> {
    pub fn with(curve: &Curve<S>, work: impl FnOnce(&mut Self)) {
        let new = || Self {
            candidates: Runs::default(),
            stretches: Stretches::new(),
            tabulated: Runs::default(),
            direct: Runs::default(),
            lookups: Vec::new(),
            unserved: Vec::new(),
            computer: DirectWorkspace::new(),
            direct_results: Vec::new(),
            gathered_samples: Default::default(),
            gathered: Vec::new(),
            parts: Vec::new(),
            finished: Vec::new(),
        };
        with_scratch(curve.instant_cost, new, work);
    }

    /// Chooses the way for each of the samples. Only the `candidates` can be in a window.
    pub fn classify(
        &mut self,
        curve: &Curve<S>,
        samples: Samples<S>,
        candidates: impl Iterator<Item = std::ops::Range<usize>>,
    ) {
        self.candidates.clear();
        candidates.for_each(|run| self.candidates.push(run));
        self.stretches.clear();
        if S::PLAIN
            && let Some(table) = curve.table_for_stretches()
        {
            self.stretches.locate(&curve.plan, table, samples, &self.candidates);
        }
        self.direct.clear();
        self.tabulated.clear();
        let selected = if curve.tables.is_empty() { &mut self.direct } else { &mut self.tabulated };
        for run in self.candidates.ranges() {
            for rest in self.stretches.covered.gaps_in(run.clone()) {
                match curve.skipping() {
                    Some(windows) => windows.select::<T>(samples, rest, selected),
                    None => selected.push(rest),
                }
            }
        }
        let count = self.tabulated.count();
        if !S::PLAIN || count == 0 {
            return;
        }
        let samples = self.tabulated.gather_samples(samples, &mut self.gathered_samples);
        self.unserved.clear();
        self.unserved.resize(count.div_ceil(T::LANES), 0);
        if let Some(windows) = curve.skipping().filter(|_| curve.plan.bodies() > 2) {
            kernel!(T, mark_double_transits::<T>(windows, samples, &mut self.unserved));
        }
        if self.lookups.len() < curve.tables.len() {
            self.lookups.resize_with(curve.tables.len(), Lookup::new);
        }
        for (table, lookup) in curve.tables.iter().zip(&mut self.lookups) {
            lookup.locate(&curve.plan, table, samples, &[S::zero()], &mut self.unserved);
        }
        let mut unserved = Runs::default();
        for (at, &bits) in (0..).step_by(T::LANES).zip(&self.unserved) {
            unserved.push_bits(at..count.min(at + T::LANES), bits);
        }
        self.tabulated.pick(&unserved, &mut self.direct);
    }

    /// Fills the `rows` of the classified samples, unless told to `stop`.
    pub fn fill(
        &mut self,
        curve: &Curve<S>,
        samples: Samples<S>,
        rows: &mut [&mut [S]],
        stop: &mut dyn FnMut() -> bool,
    ) {
        let Some(velocity) = curve.plan.mean_velocity() else {
            return self.fill_computed(curve, samples, rows, stop);
        };
        let (mut parts, length) =
            (std::mem::take(&mut self.parts), samples.time.len() * curve.plan.bands);
        parts.resize(curve.computed_rows * length, S::zero());
        self.fill_computed(curve, samples, &mut parts.chunks_mut(length).collect::<Vec<_>>(), stop);
        kernel!(T, finish_means::<S, T>(&curve.plan, velocity, &parts, rows));
        self.parts = parts;
    }

    /// The same for the rows as the plan computes them.
    fn fill_computed(
        &mut self,
        curve: &Curve<S>,
        samples: Samples<S>,
        rows: &mut [&mut [S]],
        stop: &mut dyn FnMut() -> bool,
    ) {
        self.write_indirect(curve, samples.time, rows);
        if let [only] = self.direct.ranges() {
            // One run needs no copies.
            let (only, width) = (only.clone(), curve.plan.bands);
            let rows = rows.iter_mut().map(|row| &mut row[only.start * width..only.end * width]);
            let mut chunk = Chunk { samples: 0..only.len(), width, rows: rows.collect() };
            compute(&mut self.computer, curve, samples.slice(only), &mut chunk, stop);
        } else {
            self.compute_direct(curve, samples, stop);
            self.write_direct(curve, rows);
        }
    }

    /// Computes and keeps what sums over the classified samples need: every row of those that go the direct
    /// way, or of all if their results are ratios.
    pub fn start_sums(
        &mut self,
        curve: &Curve<S>,
        samples: Samples<S>,
        stop: &mut dyn FnMut() -> bool,
    ) {
        if curve.plan.mean_velocity().is_none() {
            return self.compute_direct(curve, samples, stop);
        }
        let (mut finished, length) =
            (std::mem::take(&mut self.finished), samples.time.len() * curve.plan.bands);
        finished.resize(curve.rows * length, S::zero());
        self.fill(curve, samples, &mut finished.chunks_mut(length).collect::<Vec<_>>(), stop);
        // From here on, every sample counts as one that went the direct way.
        self.finished = std::mem::replace(&mut self.direct_results, finished);
        self.direct = Runs::all(samples.time.len());
        self.tabulated.clear();
        self.stretches.clear();
    }

    /// Computes and keeps every row of the classified samples that go the direct way.
    fn compute_direct(
        &mut self,
        curve: &Curve<S>,
        samples: Samples<S>,
        stop: &mut dyn FnMut() -> bool,
    ) {
        let (count, width) = (self.direct.count(), curve.plan.bands);
        self.direct_results.resize(curve.computed_rows * count * width, S::zero());
        if count > 0 {
            let samples = self.direct.gather_samples(samples, &mut self.gathered_samples);
            let mut chunk = Chunk::new(&mut self.direct_results, 0..count, width);
            compute(&mut self.computer, curve, samples, &mut chunk, stop);
        }
    }

    /// Writes the first row of the samples at each `time`, after [`start_sums`](Self::start_sums).
    pub fn write_first_row(&mut self, curve: &Curve<S>, time: &[S], row: &mut [S]) {
        let rows = &mut [row];
        self.write_indirect(curve, time, rows);
        self.write_direct(curve, rows);
    }

    fn write_direct(&self, curve: &Curve<S>, rows: &mut [&mut [S]]) {
        let length = self.direct.count() * curve.plan.bands;
        for (index, row) in rows.iter_mut().enumerate() {
            self.direct.scatter(&self.direct_results[index * length..], curve.plan.bands, row);
        }
    }

    /// Writes the samples that are the baseline, or are read from tables.
    fn write_indirect(&mut self, curve: &Curve<S>, time: &[S], rows: &mut [&mut [S]]) {
        let width = curve.plan.bands;
        let selected = if curve.tables.is_empty() { &self.direct } else { &self.tabulated };
        for (index, (row, baseline)) in
            rows.iter_mut().zip(curve.baseline.chunks(width)).enumerate()
        {
            kernel!(T, {
                for gap in selected.gaps(time.len()) {
                    for rest in self.stretches.covered.gaps_in(gap) {
                        repeat(baseline, &mut row[rest.start * width..rest.end * width]);
                    }
                }
            });
            if !S::PLAIN {
                continue;
            }
            if self.stretches.covered.count() > 0 {
                self.stretches.write_row(&curve.plan, &curve.tables[0], index, baseline, time, row);
            }
            let values = match self.tabulated.ranges() {
                [] => continue,
                [only] => &mut row[only.start * width..only.end * width],
                _ => {
                    self.gathered.resize(self.tabulated.count() * width, S::zero());
                    &mut self.gathered[..]
                }
            };
            // A first table that has every band writes the baseline itself, which saves a pass.
            let mut unwritten = Some(baseline).filter(|_| curve.tables[0].bands.len() == width);
            if unwritten.is_none() {
                kernel!(T, repeat(baseline, values));
            }
            for (table, lookup) in curve.tables.iter().zip(&mut self.lookups) {
                lookup.add_row(&curve.plan, table, index, unwritten.take(), values);
            }
            if self.tabulated.ranges().len() > 1 {
                self.tabulated.scatter(&self.gathered, width, row);
            }
        }
    }

    /// Adds Σ weight · result over the samples to `sums`, which has each band of each row. It comes
    /// after [`start_sums`](Self::start_sums), and uses up the `weights`. A sample of weight
    /// zero is left out, even if its result is NaN.
    pub fn add_sums(&mut self, curve: &Curve<S>, time: &[S], weights: &mut [S], sums: &mut [S]) {
        let (count, width) = (self.direct.count(), curve.plan.bands);
        if count > 0 {
            let own = self.direct.gather(weights, width, &mut self.gathered);
            for (results, sums) in
                self.direct_results.chunks(count * width).zip(sums.chunks_mut(width))
            {
                for (band, sum) in sums.iter_mut().enumerate() {
                    *sum += kernel!(T, weighted_sum::<T>(own, results, band, width));
                }
            }
            for run in self.direct.ranges() {
                weights[run.start * width..run.end * width].fill(S::zero());
            }
        }
        if count * width < weights.len() {
            for band in 0..width {
                let weight = kernel!(T, weighted_sum::<T>(weights, &[S::one()], band, width));
                curve.add_baseline(band, weight, sums);
            }
        }
        if !S::PLAIN {
            return;
        }
        if self.stretches.covered.count() > 0 {
            self.stretches.add_sums(&curve.plan, &curve.tables[0], time, weights, sums);
        }
        if self.tabulated.count() > 0 {
            let own = self.tabulated.gather(weights, width, &mut self.gathered);
            for (table, lookup) in curve.tables.iter().zip(&mut self.lookups) {
                lookup.add_sums(&curve.plan, table, own, sums);
            }
        }
    }
}

fn compute<T: Real>(
    computer: &mut DirectWorkspace<T>,
    curve: &Curve<T::Scalar>,
    samples: Samples<T::Scalar>,
    chunk: &mut Chunk<T::Scalar>,
    stop: &mut dyn FnMut() -> bool,
) {
    let plan = &curve.plan;
    if !curve.is_averaged() {
        // Each exposure is 0 or NaN. As an offset, a NaN spoils its own sample.
        let moments = Moment { time: samples.time, offset: samples.exposure };
        computer.instants(plan, &plan.groups, moments, chunk, stop);
    } else if curve.check_finished().is_ok() {
        let means = match curve.sweeping() {
            Some(sweeping) if T::Scalar::PLAIN => {
                computer.swept_means(plan, sweeping, samples, chunk, stop)
            }
            _ => computer.means(plan, samples, chunk, stop),
        };
        means.unwrap_or_else(|_| curve.mark_unfinished());
    }
}

/// Marks the samples that meet the windows of two planets, which may then overlap each other.
#[inline(always)]
fn mark_double_transits<T: Real>(windows: &Windows, samples: Samples<T::Scalar>, bits: &mut [u32]) {
    for (at, bits) in (0..).step_by(T::LANES).zip(bits) {
        let (time, exposure) = (read::<T>(samples.time, at), read(samples.exposure, at));
        let (mut one, mut two) = (T::Mask::splat(false), T::Mask::splat(false));
        for window in &windows.all {
            let meets = window.meets(time, exposure);
            two = two | (one & meets);
            one = one | meets;
        }
        *bits |= two.bits();
    }
}

/// Fills `out` with copies of `bands`.
#[inline(always)]
fn repeat<S: Copy>(bands: &[S], out: &mut [S]) {
    match bands {
        [only] => out.fill(*only),
        _ => out.chunks_exact_mut(bands.len()).for_each(|sample| sample.copy_from_slice(bands)),
    }
}

/// Σ weight · value in one band, over the samples whose weight is not zero.
#[inline(always)]
fn weighted_sum<T: Real>(
    weights: &[T::Scalar],
    values: &[T::Scalar],
    band: usize,
    width: usize,
) -> T::Scalar {
    let (count, mut sum) = (weights.len() / width, T::zero());
    for at in (0..count).step_by(T::LANES) {
        let weight = read_band::<T>(weights, at, band, width);
        let counts = in_range::<T>(at, count) & !weight.magnitude().le(T::zero());
        sum += (weight * read_band::<T>(values, at, band, width)).only(counts);
    }
    total(&sum)
}
