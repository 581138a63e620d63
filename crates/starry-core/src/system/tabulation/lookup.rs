//! Reading a table at many samples: forwards for their results, and in reverse for weighted sums.
//!
//! A point is an instant, or one end of an exposure. Points are sorted by their piece once, and every
//! row and band then reads them a batch at a time. In reverse, a weighted sum of any number of rows
//! takes one pass for the moments Σ wᵢ Tₖ(xᵢ), and then a short dot product for each row.

use super::OrbitTable;
use crate::chebyshev::Polynomial;
use crate::chebyshev::{TERMS, add_moments};
use crate::number::{Mask, Real, Scalar, kernel, zeroed};
use crate::orbit::Moment;
use crate::system::plan::Plan;
use crate::system::runs::runs_of_bits;
use crate::system::samples::{Samples, in_range, read, read_band, total, write_band};

/// The points in one piece.
struct Points<T: Real> {
    /// Each whole batch of consecutive points: the first of them, and their x.
    batches: Vec<(usize, T)>,
    /// The other points, their phases, and their x a batch at a time.
    others: Vec<usize>,
    phases: Vec<T::Scalar>,
    x: Vec<T>,
}

impl<T: Real> Points<T> {
    fn new() -> Self {
        Self { batches: Vec::new(), others: Vec::new(), phases: Vec::new(), x: Vec::new() }
    }

    fn clear(&mut self) {
        self.batches.clear();
        self.others.clear();
        self.phases.clear();
        self.x.clear();
    }

    /// Adds `count` points from the `first` on. `phases` has a whole batch from there, which is quicker to
    /// copy and then cut short than a part of one is to copy.
    #[inline(always)]
    fn add_run(&mut self, first: usize, count: usize, phases: &[T::Scalar]) {
        let length = self.others.len() + count;
        self.others.extend((0..T::LANES).map(|lane| first + lane));
        self.others.truncate(length);
        self.phases.extend_from_slice(&phases[..T::LANES]);
        self.phases.truncate(length);
    }
}

/// Where some samples lie in one table.
pub(in crate::system) struct Lookup<T: Real> {
    /// The samples, rounded up to whole batches. The ends of exposures come that far after their starts.
    padded: usize,
    /// For each batch of exposures: 1 over their length in turns.
    scales: Vec<T>,
    /// For each batch of samples: the orbits since that of the table, if a derivative needs them.
    orbits: Vec<T>,
    pieces: Vec<Points<T>>,
    /// For each point, and for one batch more: its phase.
    phases: Vec<T::Scalar>,
    /// For each point: its value, or in reverse its weight.
    values: Vec<T::Scalar>,
    /// The column of the table that `values` holds.
    held: Option<usize>,
    moments: Vec<T>,
}

impl<S: Scalar, T: Real<Scalar = S>> Lookup<T> {
    pub fn new() -> Self {
        Self {
            padded: 0,
            scales: Vec::new(),
            orbits: Vec::new(),
            pieces: Vec::new(),
            phases: Vec::new(),
            values: Vec::new(),
            held: None,
            moments: Vec::new(),
        }
    }

    /// Finds the samples in `table`, each at its time plus one of the `offsets`, or one for all. In the
    /// bits of each batch, it marks those that the table cannot serve.
    ///
    /// The first column is read on the way, since its multiplications fill the waits for the square
    /// roots of x.
    pub fn locate(
        &mut self,
        plan: &Plan<S>,
        table: &OrbitTable,
        samples: Samples<S>,
        offsets: &[S],
        unserved: &mut [u32],
    ) {
        self.padded = unserved.len() * T::LANES;
        let points = self.padded * if table.shortest.is_some() { 2 } else { 1 };
        self.phases.resize(points + T::LANES, S::zero());
        self.values.resize(points, S::zero());
        self.scales.clear();
        self.orbits.clear();
        if self.pieces.len() < table.pieces.len() {
            self.pieces.resize_with(table.pieces.len(), Points::new);
        }
        self.pieces.iter_mut().for_each(Points::clear);
        kernel!(T, self.find_phases(plan, table, samples, offsets, unserved));
        kernel!(T, self.sort_by_piece(&table.edges));
        kernel!(T, self.find_abscissas(table, unserved));
        self.held = Some(0);
    }

    #[inline(always)]
    fn find_phases(
        &mut self,
        plan: &Plan<S>,
        table: &OrbitTable,
        samples: Samples<S>,
        offsets: &[S],
        unserved: &mut [u32],
    ) {
        let (clock, start) = (plan.motion.orbit_clock(table.planet), table.edges[0]);
        let counts_orbits = (0..plan.outputs.len()).any(|row| table.time_row(plan, row).is_some());
        let (first, last) = (T::of(start), T::of(start + 1.0));
        for (at, unserved) in (0..).step_by(T::LANES).zip(unserved) {
            let (time, exposure) = (read::<T>(samples.time, at), read::<T>(samples.exposure, at));
            let (mut offset, mut served) = (read::<T>(offsets, at), (time + exposure).is_finite());
            if let Some(timing_offsets) = plan.motion.timing_offsets(table.planet) {
                offset -= timing_offsets.of_nearest(time);
                served = served & (exposure * T::splat(clock.rate)).lt(T::of(table.longest));
            }
            let phase = table.phase(clock.turns(&Moment { time, offset }));
            if counts_orbits {
                let elapsed = time - T::splat(clock.epoch);
                let orbits = elapsed.mul_add(T::splat(clock.rate), T::splat(clock.phase) - phase);
                self.orbits.push(orbits.round().only(served));
            }
            if let Some(shortest) = table.shortest {
                let half = exposure * (0.5 * clock.rate.value());
                let (early, late) = (phase - half, phase + half);
                // An exposure over the table's ends would need two counts of orbits.
                served =
                    served & first.le(early) & late.le(last) & T::of(shortest).lt(late - early);
                self.scales.push((late - early).recip().only(served));
                write_band(T::select(served, early, phase), &mut self.phases, at, 0, 1);
                write_band(
                    T::select(served, late, phase),
                    &mut self.phases,
                    self.padded + at,
                    0,
                    1,
                );
            } else {
                write_band(phase, &mut self.phases, at, 0, 1);
            }
            *unserved |= (!served).bits();
        }
    }

    /// Gives the points to their pieces. In order of time, a batch is mostly in the piece of the one before.
    #[inline(always)]
    fn sort_by_piece(&mut self, edges: &[f64]) {
        let (pieces, mut current) = (&mut self.pieces[..edges.len() - 1], 0);
        for at in (0..self.values.len()).step_by(T::LANES) {
            let phase = T::load(&self.phases[at..]);
            if (T::of(edges[current]).le(phase) & phase.lt(T::of(edges[current + 1]))).all() {
                pieces[current].batches.push((at, phase));
                continue;
            }
            let mut left = T::Mask::splat(true).bits();
            for (index, points) in pieces.iter_mut().enumerate() {
                // The last piece takes whatever rounding has put beyond the table.
                let is_last = index + 2 == edges.len();
                let own =
                    if is_last { left } else { left & phase.lt(T::of(edges[index + 1])).bits() };
                for run in runs_of_bits(own) {
                    points.add_run(at + run.start, run.len(), &self.phases[at + run.start..]);
                }
                (left, current) = (left & !own, index);
                if left == 0 {
                    break;
                }
            }
        }
    }

    /// Turns each point's phase into its x, and marks the instants that are too near a contact. An
    /// exposure averages over whatever is amiss there.
    #[inline(always)]
    fn find_abscissas(&mut self, table: &OrbitTable, unserved: &mut [u32]) {
        for ((piece, first), points) in table.pieces.iter().zip(&table.firsts).zip(&mut self.pieces)
        {
            let Points { batches, others, phases, x } = points;
            for (at, batch) in batches {
                let near_contact = piece.inverse.is_near_contact(*batch);
                if table.shortest.is_none() && near_contact.any() {
                    mark(near_contact.bits(), *at..*at + T::LANES, T::LANES, unserved);
                }
                *batch = piece.inverse.abscissa(*batch);
                write_band(first.at(*batch), &mut self.values, *at, 0, 1);
            }
            let Some(&last) = phases.last() else { continue };
            phases.resize(phases.len().next_multiple_of(T::LANES), last);
            for (points, phase) in others.chunks(T::LANES).zip(phases.chunks_exact(T::LANES)) {
                let phase = T::load(phase);
                let near_contact = piece.inverse.is_near_contact(phase);
                if table.shortest.is_none() && near_contact.any() {
                    mark(near_contact.bits(), points.iter().copied(), T::LANES, unserved);
                }
                let abscissa = piece.inverse.abscissa(phase);
                x.push(abscissa);
                scatter(first.at(abscissa), points, &mut self.values);
            }
        }
    }

    /// Adds one row of the table to `out`, which has all the bands of the plan for each sample. If
    /// a `baseline` is given, the row is added to that instead, and replaces what `out` held.
    pub fn add_row(
        &mut self,
        plan: &Plan<S>,
        table: &OrbitTable,
        row: usize,
        baseline: Option<&[S]>,
        out: &mut [S],
    ) {
        for band in table.bands.clone() {
            let level = baseline.map(|baseline| baseline[band]);
            kernel!(T, self.read_column(table, table.column(row, band)));
            kernel!(T, self.add_values(band, plan.bands, level, false, out));
            if let Some(time) = table.time_row(plan, row) {
                kernel!(T, self.read_column(table, table.column(time, band)));
                kernel!(T, self.add_values(band, plan.bands, None, true, out));
            }
        }
    }

    #[inline(always)]
    fn read_column(&mut self, table: &OrbitTable, column: usize) {
        if self.held.replace(column) == Some(column) {
            return;
        }
        for (piece, Points { batches, others, x, .. }) in table.pieces.iter().zip(&self.pieces) {
            if batches.is_empty() && others.is_empty() {
                continue;
            }
            let series = Polynomial::new(&piece.series[column]);
            for &(at, x) in batches {
                write_band(series.at(x), &mut self.values, at, 0, 1);
            }
            for (points, &x) in others.chunks(T::LANES).zip(x) {
                scatter(series.at(x), points, &mut self.values);
            }
        }
    }

    /// Adds each sample's result to one band of `out`, or to a `level`. It is first multiplied by
    /// minus the count of orbits if `secular`.
    #[inline(always)]
    fn add_values(
        &self,
        band: usize,
        width: usize,
        level: Option<S>,
        secular: bool,
        out: &mut [S],
    ) {
        for (batch, at) in (0..self.padded).step_by(T::LANES).enumerate() {
            let mut value = T::load(&self.values[at..]);
            if let Some(&scale) = self.scales.get(batch) {
                value = (T::load(&self.values[self.padded + at..]) - value) * scale;
            }
            if secular {
                value = -(value * self.orbits[batch]);
            }
            let before = match level {
                Some(level) => T::splat(level),
                None => read_band::<T>(out, at, band, width),
            };
            write_band(before + value, out, at, band, width);
        }
    }

    /// Adds Σ weight · value over the samples to `sums`, which has each band of the plan's first rows.
    pub fn add_sums(&mut self, plan: &Plan<S>, table: &OrbitTable, weights: &[S], sums: &mut [S]) {
        // Each row of `sums`, a row of the table that is added to it, and the factor on that.
        let rows = 0..sums.len() / plan.bands;
        let mut plain: Vec<_> = rows.clone().map(|row| (row, row, 1.0)).collect();
        let mut secular: Vec<_> =
            rows.filter_map(|row| Some((row, table.time_row(plan, row)?, 1.0))).collect();
        if let Some(orbits) = kernel!(T, self.common_orbit()) {
            // One pass then serves both.
            plain.extend(secular.drain(..).map(|(row, source, _)| (row, source, -orbits)));
        }
        self.held = None;
        for band in table.bands.clone() {
            for (parts, is_secular) in [(&plain, false), (&secular, true)] {
                if parts.is_empty() {
                    continue;
                }
                kernel!(T, self.weigh_points(weights, band, plan.bands, is_secular));
                for (index, piece) in table.pieces.iter().enumerate() {
                    if self.pieces[index].batches.is_empty() && self.pieces[index].x.is_empty() {
                        continue;
                    }
                    let series = |source| &piece.series[table.column(source, band)];
                    let terms = parts.iter().map(|part| series(part.1).coefficients().len());
                    let terms = terms.max().unwrap_or(0);
                    let moments = kernel!(T, self.sum_moments(index, terms));
                    for &(row, source, factor) in parts {
                        sums[row * plan.bands + band] +=
                            S::of(factor * series(source).dot(&moments));
                    }
                }
            }
        }
    }

    /// The count of orbits, if it is the same for every sample.
    #[inline(always)]
    fn common_orbit(&self) -> Option<f64> {
        let first = self.orbits.first()?.lanes()[0];
        for &orbits in &self.orbits {
            if !(orbits - T::splat(first)).abs().le(T::zero()).all() {
                return None;
            }
        }
        Some(first.value())
    }

    /// Gives each point its weight: the reverse of [`add_values`](Self::add_values).
    #[inline(always)]
    fn weigh_points(&mut self, weights: &[S], band: usize, width: usize, secular: bool) {
        for (batch, at) in (0..self.padded).step_by(T::LANES).enumerate() {
            let used = in_range::<T>(at, weights.len() / width);
            let mut weight = read_band::<T>(weights, at, band, width).only(used);
            if secular {
                weight = -(weight * self.orbits[batch]);
            }
            if let Some(&scale) = self.scales.get(batch) {
                write_band(weight * scale, &mut self.values, self.padded + at, 0, 1);
                weight = -(weight * scale);
            }
            write_band(weight, &mut self.values, at, 0, 1);
        }
    }

    /// Σ wᵢ Tₖ(xᵢ) over the points of a piece, for the first `terms` of k.
    #[inline(always)]
    fn sum_moments(&mut self, piece: usize, terms: usize) -> [f64; TERMS] {
        let Points { batches, others, x, .. } = &self.pieces[piece];
        let moments = zeroed(&mut self.moments, terms);
        for &(at, x) in batches {
            add_moments(x, T::load(&self.values[at..]), moments);
        }
        for (points, &x) in others.chunks(T::LANES).zip(x) {
            let weight = |lane| points.get(lane).map_or(S::zero(), |&point| self.values[point]);
            add_moments(x, T::from_fn(weight), moments);
        }
        let mut sums = [0.0; TERMS];
        for (sum, moment) in sums.iter_mut().zip(moments) {
            *sum = total(moment).value();
        }
        sums
    }
}

/// Gives each of the `points` its lane of `batch`.
#[inline(always)]
fn scatter<T: Real>(batch: T, points: &[usize], values: &mut [T::Scalar]) {
    for (&point, &value) in points.iter().zip(batch.lanes()) {
        values[point] = value;
    }
}

/// Marks those of the `points` whose `bits` are set, in the bits of each batch of so many `lanes`.
fn mark(bits: u32, points: impl Iterator<Item = usize>, lanes: usize, unserved: &mut [u32]) {
    for (lane, point) in points.enumerate() {
        unserved[point / lanes] |= (bits >> lane & 1) << (point % lanes);
    }
}
