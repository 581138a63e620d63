//! Reading a table at many samples: forwards for their results, and in reverse for weighted sums.
//!
//! A point is an instant, or one end of an exposure. Points are sorted by their piece once, and every
//! row and band then reads them a batch at a time. In reverse, a weighted sum of any number of rows
//! takes one pass for the moments Σ wᵢ Tₖ(xᵢ), and then a short dot product for each row.

use super::OrbitTable;
use super::chebyshev::{TERMS, add_moments};
use super::polynomial::Polynomial;
use crate::number::{Mask, Real, Scalar, kernel, zeroed};
use crate::orbit::Moment;
use crate::system::plan::Plan;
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

/// Where some samples lie in one table.
pub(in crate::system) struct Lookup<T: Real> {
    /// The samples, rounded up to whole batches. The ends of exposures come that far after their starts.
    padded: usize,
    /// For each batch of exposures: 1 over their length in turns.
    scales: Vec<T>,
    /// For each batch of samples: the orbits since that of the table, if a slope needs them.
    orbits: Vec<T>,
    pieces: Vec<Points<T>>,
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
            values: Vec::new(),
            held: None,
            moments: Vec::new(),
        }
    }

    /// Finds the samples in `table`. In the bits of each batch, it marks those that the table
    /// cannot serve.
    ///
    /// The first column is read on the way, since its multiplications fill the waits for the square
    /// roots of x.
    pub fn locate(
        &mut self,
        plan: &Plan<S>,
        table: &OrbitTable,
        samples: Samples<S>,
        unserved: &mut [u32],
    ) {
        self.padded = unserved.len() * T::LANES;
        self.values.resize(self.padded * if table.shortest.is_some() { 2 } else { 1 }, S::zero());
        self.scales.clear();
        self.orbits.clear();
        if self.pieces.len() < table.pieces.len() {
            let new = || Points {
                batches: Vec::new(),
                others: Vec::new(),
                phases: Vec::new(),
                x: Vec::new(),
            };
            self.pieces.resize_with(table.pieces.len(), new);
        }
        for Points { batches, others, phases, x } in &mut self.pieces {
            batches.clear();
            others.clear();
            phases.clear();
            x.clear();
        }
        kernel!(T, self.sort_by_piece(plan, table, samples, unserved));
        kernel!(T, self.locate_others(table, unserved));
        self.held = Some(0);
    }

    #[inline(always)]
    fn sort_by_piece(
        &mut self,
        plan: &Plan<S>,
        table: &OrbitTable,
        samples: Samples<S>,
        unserved: &mut [u32],
    ) {
        let (clock, start) = (plan.motion.orbit_clock(table.planet), table.edges[0]);
        let counts_orbits = (0..plan.outputs.len()).any(|row| table.time_row(plan, row).is_some());
        let (first, last, mut current) = (T::of(start), T::of(start + 1.0), 0);
        let is_plain = samples.exposure.len() == 1
            && table.shortest.is_none()
            && plan.motion.lateness(table.planet).is_none();
        let mut at = 0;
        while let Some(unserved) = unserved.get_mut(at / T::LANES) {
            let (time, exposure) = (read::<T>(samples.time, at), read::<T>(samples.exposure, at));
            let (mut offset, mut served) = (T::zero(), (time + exposure).is_finite());
            if let Some(lateness) = plan.motion.lateness(table.planet) {
                offset = -lateness.of_nearest(time);
                served = served & (exposure * T::splat(clock.rate)).lt(T::of(table.longest));
            }
            let turns = clock.turns(&Moment { time, offset });
            let phase = turns - (turns - (start + 0.5)).round();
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
                self.place(table, at, T::select(served, early, phase), &mut current);
                self.place(table, self.padded + at, T::select(served, late, phase), &mut current);
            } else {
                *unserved |= self.place(table, at, phase, &mut current);
            }
            *unserved |= (!served).bits();
            at += T::LANES;
            if is_plain && *unserved == 0 {
                let known = [time, phase].map(|batch| batch.lanes()[T::LANES - 1]);
                at = self.follow(table, current, clock.rate, known, samples.time, at);
                if let Some(&orbits) = self.orbits.last() {
                    self.orbits.resize(at / T::LANES, T::splat(orbits.lanes()[T::LANES - 1]));
                }
            }
        }
    }

    /// Instants in order of time stay in one piece for long. Their phases then follow from a `known`
    /// time and phase in that piece, with no whole orbits to take out. This places the batches from
    /// `at` on for as long as they stay there, clear of any contact, and returns the next.
    #[inline(always)]
    fn follow(
        &mut self,
        table: &OrbitTable,
        piece: usize,
        rate: S,
        known: [S; 2],
        times: &[S],
        mut at: usize,
    ) -> usize {
        let (inverse, polynomial) = (&table.pieces[piece].inverse, &table.firsts[piece]);
        let [early, late] = inverse.trusted;
        let (early, late) = (early.max(table.edges[piece]), late.min(table.edges[piece + 1]));
        while let Some(batch) = times.get(at..at + T::LANES) {
            let elapsed = T::load(batch) - T::splat(known[0]);
            let phase = elapsed.mul_add(T::splat(rate), T::splat(known[1]));
            if !(T::of(early).lt(phase) & phase.lt(T::of(late))).all() {
                break;
            }
            let x = inverse.abscissa(phase);
            write_band(polynomial.at(x), &mut self.values, at, 0, 1);
            self.pieces[piece].batches.push((at, x));
            at += T::LANES;
        }
        at
    }

    /// Gives a batch of points to their pieces. If they share one, it returns the bits of those
    /// that are too near a contact. `current` is the piece of the points before them, which for
    /// samples in order of time is mostly theirs too.
    #[inline(always)]
    fn place(&mut self, table: &OrbitTable, at: usize, phase: T, current: &mut usize) -> u32 {
        let edges = &table.edges;
        if (T::of(edges[*current]).le(phase) & phase.lt(T::of(edges[*current + 1]))).all() {
            let piece = &table.pieces[*current];
            let x = piece.inverse.abscissa(phase);
            write_band(table.firsts[*current].at(x), &mut self.values, at, 0, 1);
            self.pieces[*current].batches.push((at, x));
            return piece.inverse.is_near_contact(phase).bits();
        }
        let mut index = T::zero();
        for &edge in &edges[1..edges.len() - 1] {
            index += T::one().only(T::of(edge).le(phase));
        }
        for ((point, index), &phase) in (at..).zip(index.lanes()).zip(phase.lanes()) {
            *current = index.value() as u32 as usize;
            self.pieces[*current].others.push(point);
            self.pieces[*current].phases.push(phase);
        }
        0
    }

    /// Does for the points that came singly what [`place`](Self::place) does for whole batches.
    #[inline(always)]
    fn locate_others(&mut self, table: &OrbitTable, unserved: &mut [u32]) {
        for (index, piece) in table.pieces.iter().enumerate() {
            let Points { others, phases, x, .. } = &mut self.pieces[index];
            let Some(&last) = phases.last() else { continue };
            phases.resize(phases.len().next_multiple_of(T::LANES), last);
            for (points, phase) in others.chunks(T::LANES).zip(phases.chunks_exact(T::LANES)) {
                let phase = T::load(phase);
                let abscissa = piece.inverse.abscissa(phase);
                x.push(abscissa);
                scatter(table.firsts[index].at(abscissa), points, &mut self.values);
                let near_contact = piece.inverse.is_near_contact(phase);
                // An exposure averages over whatever is amiss at a contact.
                if table.shortest.is_none() && near_contact.any() {
                    for (lane, point) in points.iter().enumerate() {
                        let bit = u32::from(near_contact.lane(lane));
                        unserved[point / T::LANES] |= bit << (point % T::LANES);
                    }
                }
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
