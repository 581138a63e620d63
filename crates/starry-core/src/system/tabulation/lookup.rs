//! Reading a table at many samples: forwards for their results, and in reverse for weighted sums.
//!
//! A point is an instant, or one end of an exposure. Points are sorted by their piece once, and every
//! row and band then reads them a batch at a time. In reverse, a weighted sum of any number of rows
//! takes one pass for the moments Σ wᵢ Tₖ(xᵢ), and then a short dot product for each row.

use super::OrbitTable;
use super::chebyshev::{TERMS, add_moments};
use crate::number::{Mask, Real, Scalar, kernel, zeroed};
use crate::orbit::Moment;
use crate::system::plan::Plan;
use crate::system::samples::{Samples, in_range, read, read_band, total, write_band};

/// The points in one piece.
struct Points<T> {
    /// The first of each whole batch of consecutive points.
    batches: Vec<usize>,
    others: Vec<usize>,
    /// For each of `batches`, and then for each batch of `others`.
    x: Vec<T>,
}

/// Where some samples lie in one table.
pub(in crate::system) struct Lookup<T: Real> {
    /// The samples, rounded up to whole batches. The ends of exposures come that far after their starts.
    padded: usize,
    /// For each point.
    phases: Vec<T::Scalar>,
    /// For each batch of exposures: 1 over their length in turns.
    scales: Vec<T>,
    /// For each batch of samples: the orbits since that of the table, if a slope needs them.
    orbits: Vec<T>,
    pieces: Vec<Points<T>>,
    /// For each point: its value, or in reverse its weight.
    values: Vec<T::Scalar>,
    moments: Vec<T>,
}

impl<S: Scalar, T: Real<Scalar = S>> Lookup<T> {
    pub fn new() -> Self {
        Self {
            padded: 0,
            phases: Vec::new(),
            scales: Vec::new(),
            orbits: Vec::new(),
            pieces: Vec::new(),
            values: Vec::new(),
            moments: Vec::new(),
        }
    }

    /// Finds the samples in `table`. In the bits of each batch, it marks those that the table
    /// cannot serve.
    pub fn locate(
        &mut self,
        plan: &Plan<S>,
        table: &OrbitTable,
        samples: Samples<S>,
        unserved: &mut [u32],
    ) {
        self.padded = unserved.len() * T::LANES;
        let points = self.padded * if table.shortest.is_some() { 2 } else { 1 };
        self.phases.resize(points, S::zero());
        self.values.resize(points, S::zero());
        kernel!(T, self.find_phases(plan, table, samples, unserved));
        kernel!(T, self.sort_by_piece(table));
        kernel!(T, self.find_abscissae(table, unserved));
    }

    #[inline(always)]
    fn find_phases(
        &mut self,
        plan: &Plan<S>,
        table: &OrbitTable,
        samples: Samples<S>,
        unserved: &mut [u32],
    ) {
        let (clock, start) = (plan.motion.orbit_clock(table.planet), table.edges[0]);
        let counts_orbits = (0..plan.outputs.len()).any(|row| table.time_row(plan, row).is_some());
        let (first, last) = (T::of(start), T::of(start + 1.0));
        self.scales.clear();
        self.orbits.clear();
        for (at, unserved) in (0..).step_by(T::LANES).zip(unserved) {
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

    #[inline(always)]
    fn sort_by_piece(&mut self, table: &OrbitTable) {
        if self.pieces.len() < table.pieces.len() {
            let new = || Points { batches: Vec::new(), others: Vec::new(), x: Vec::new() };
            self.pieces.resize_with(table.pieces.len(), new);
        }
        for points in &mut self.pieces {
            points.batches.clear();
            points.others.clear();
        }
        let (edges, mut current) = (&table.edges, 0);
        for at in (0..self.phases.len()).step_by(T::LANES) {
            let phase = T::load(&self.phases[at..]);
            // Samples in order of time are mostly in the piece of those before them.
            if (T::of(edges[current]).le(phase) & phase.lt(T::of(edges[current + 1]))).all() {
                self.pieces[current].batches.push(at);
                continue;
            }
            let mut index = T::zero();
            for &edge in &edges[1..edges.len() - 1] {
                index += T::one().only(T::of(edge).le(phase));
            }
            for (point, index) in (at..).zip(index.lanes()) {
                current = index.value() as u32 as usize;
                self.pieces[current].others.push(point);
            }
        }
    }

    #[inline(always)]
    fn find_abscissae(&mut self, table: &OrbitTable, unserved: &mut [u32]) {
        for (piece, Points { batches, others, x }) in table.pieces.iter().zip(&mut self.pieces) {
            x.clear();
            // An exposure averages over whatever is amiss at a contact.
            let all = [f64::NEG_INFINITY, f64::INFINITY];
            let [first, last] = if table.shortest.is_some() { all } else { piece.span.trusted() };
            let (first, last) = (T::of(first), T::of(last));
            for &at in batches.iter() {
                let phase = T::load(&self.phases[at..]);
                x.push(piece.span.abscissa(phase));
                let near_contact = phase.lt(first) | last.lt(phase);
                if near_contact.any() {
                    unserved[at / T::LANES] |= near_contact.bits();
                }
            }
            for points in others.chunks(T::LANES) {
                let phase = T::from_fn(|lane| self.phases[points[lane.min(points.len() - 1)]]);
                x.push(piece.span.abscissa(phase));
                let near_contact = phase.lt(first) | last.lt(phase);
                if near_contact.any() {
                    for (lane, point) in points.iter().enumerate() {
                        let bit = u32::from(near_contact.lane(lane));
                        unserved[point / T::LANES] |= bit << (point % T::LANES);
                    }
                }
            }
        }
    }

    /// Adds one row of the table to `out`, which has all the bands of the plan for each sample.
    pub fn add_row(&mut self, plan: &Plan<S>, table: &OrbitTable, row: usize, out: &mut [S]) {
        for band in table.bands.clone() {
            kernel!(T, self.add_column(plan, table, row, band, false, out));
            if let Some(time) = table.time_row(plan, row) {
                kernel!(T, self.add_column(plan, table, time, band, true, out));
            }
        }
    }

    /// Adds one band of one row, times minus the count of orbits if `secular`.
    #[inline(always)]
    fn add_column(
        &mut self,
        plan: &Plan<S>,
        table: &OrbitTable,
        row: usize,
        band: usize,
        secular: bool,
        out: &mut [S],
    ) {
        let column = table.column(row, band);
        for (piece, Points { batches, others, x }) in table.pieces.iter().zip(&self.pieces) {
            let series = &piece.series[column];
            for (&at, &x) in batches.iter().zip(x) {
                write_band(series.at(x), &mut self.values, at, 0, 1);
            }
            for (points, &x) in others.chunks(T::LANES).zip(&x[batches.len()..]) {
                for (&point, &value) in points.iter().zip(series.at(x).lanes()) {
                    self.values[point] = value;
                }
            }
        }
        for (batch, at) in (0..self.padded).step_by(T::LANES).enumerate() {
            let mut value = T::load(&self.values[at..]);
            if let Some(&scale) = self.scales.get(batch) {
                value = (T::load(&self.values[self.padded + at..]) - value) * scale;
            }
            if secular {
                value = -(value * self.orbits[batch]);
            }
            write_band(
                read_band::<T>(out, at, band, plan.bands) + value,
                out,
                at,
                band,
                plan.bands,
            );
        }
    }

    /// Adds Σ weight · value over the samples to `sums`, which has each band of the plan's first rows.
    pub fn add_sums(&mut self, plan: &Plan<S>, table: &OrbitTable, weights: &[S], sums: &mut [S]) {
        let rows = sums.len() / plan.bands;
        for band in table.bands.clone() {
            for secular in [false, true] {
                // Each row of `sums` with the row of the table that is added to it.
                let source = |row| if secular { table.time_row(plan, row) } else { Some(row) };
                let pairs = (0..rows).filter_map(|row| Some((row, source(row)?)));
                if pairs.clone().next().is_none() {
                    continue;
                }
                kernel!(T, self.weigh_points(weights, band, plan.bands, secular));
                for (index, piece) in table.pieces.iter().enumerate() {
                    if self.pieces[index].x.is_empty() {
                        continue;
                    }
                    let series = |source| &piece.series[table.column(source, band)];
                    let terms =
                        pairs.clone().map(|(_, source)| series(source).coefficients().len());
                    let terms = terms.max().unwrap_or(0);
                    let moments = kernel!(T, self.sum_moments(index, terms));
                    for (row, source) in pairs.clone() {
                        sums[row * plan.bands + band] += S::of(series(source).dot(&moments));
                    }
                }
            }
        }
    }

    /// Gives each point its weight: the reverse of the last loop of `add_column`.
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
        let Points { batches, others, x } = &self.pieces[piece];
        let moments = zeroed(&mut self.moments, terms);
        for (&at, &x) in batches.iter().zip(x) {
            add_moments(x, T::load(&self.values[at..]), moments);
        }
        for (points, &x) in others.chunks(T::LANES).zip(&x[batches.len()..]) {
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
