//! Where samples are dense, sixteen points of a table stand for a whole stretch of them.
//!
//! A table's series are long, and their variable takes two square roots. But over a stretch that is no
//! longer than its distance from a contact, the results are short polynomials in time itself: their
//! Chebyshev coefficients fall by 3 + √8 each (Trefethen 2013, theorem 8.1). So the table is read at
//! the nodes of each stretch, and its samples are interpolated. In reverse, the samples' weights are
//! moved to the nodes.
//!
//! A result then depends on the other samples, within the table's accuracy.

use std::ops::Range;

use super::{Lookup, OrbitTable};
use crate::chebyshev::{Interpolator, Polynomial, Series, add_moments};
use crate::number::{Real, Scalar, kernel};
use crate::orbit::Moment;
use crate::system::plan::Plan;
use crate::system::runs::Runs;
use crate::system::samples::{Samples, in_range, misalignment, read_band, total, write_band};

const NODES: usize = 16;
/// The terms that a weighted sum of derivatives needs, to 1e-9 of their largest.
const MOMENTS: usize = 12;
/// The fewest samples that pay for a stretch. It is more than any batch has.
const FEWEST: usize = 40;

struct Stretch {
    samples: Range<usize>,
    /// The time of the first, and half of the days from there to the last.
    start: f64,
    half: f64,
}

impl Stretch {
    /// The x at a `time`, which runs from −1 to 1 over the stretch.
    #[inline(always)]
    fn abscissa<T: Real>(&self, time: T, per_day: f64) -> T {
        (time - self.start).mul_add(T::of(per_day), -T::one())
    }

    /// Writes a `series` at the samples of a row of one band.
    #[inline(always)]
    fn write<T: Real>(&self, series: &Series, time: &[T::Scalar], out: &mut [T::Scalar]) {
        let (time, out) = (&time[self.samples.clone()], &mut out[self.samples.clone()]);
        let (head, last) = (T::LANES - misalignment(out) % T::LANES, out.len() - T::LANES);
        if let &[constant] = series.coefficients() {
            let (head, rest) = out.split_at_mut(head);
            head.fill(T::Scalar::of(constant));
            return rest.fill(T::Scalar::of(constant));
        }
        // The batches overlap at both ends, so that all are whole, and most fill whole cache lines.
        let (polynomial, per_day, mut at) = (Polynomial::new(series), self.half.recip(), 0);
        loop {
            let x = self.abscissa(T::load(&time[at..][..T::LANES]), per_day);
            out[at..][..T::LANES].copy_from_slice(polynomial.at(x).lanes());
            if at == last {
                return;
            }
            at = last.min(if at == 0 { head } else { at + T::LANES });
        }
    }

    /// Σ wᵢ Tₖ(xᵢ), for one `band` of the weights.
    #[inline(always)]
    fn moments<T: Real>(
        &self,
        time: &[T::Scalar],
        weights: &[T::Scalar],
        band: usize,
        width: usize,
    ) -> [T::Scalar; MOMENTS] {
        let (mut moments, per_day) = ([T::zero(); MOMENTS], self.half.recip());
        for at in self.samples.clone().step_by(T::LANES) {
            let weight = read_band::<T>(weights, at, band, width);
            let weight = weight.only(in_range::<T>(at, self.samples.end));
            add_moments(
                self.abscissa(T::load(&time[at..self.samples.end]), per_day),
                weight,
                &mut moments,
            );
        }
        let mut totals = [T::Scalar::zero(); MOMENTS];
        for (sum, moment) in totals.iter_mut().zip(&moments) {
            *sum = total(moment);
        }
        totals
    }
}

/// The stretches among some samples, in a table that has every band.
pub(in crate::system) struct Stretches<T: Real> {
    all: Vec<Stretch>,
    /// The samples that they stand for.
    pub covered: Runs,
    interpolator: &'static Interpolator<T::Scalar>,
    /// The moments of the nodes, and where they lie in the table.
    times: Vec<T::Scalar>,
    offsets: Vec<T::Scalar>,
    lookup: Lookup<T>,
    unserved: Vec<u32>,
    /// For each node: each band's result, or in reverse its weight.
    values: Vec<T::Scalar>,
}

impl<S: Scalar, T: Real<Scalar = S>> Stretches<T> {
    pub fn new() -> Self {
        let [times, offsets, values] = Default::default();
        Self {
            all: Vec::new(),
            covered: Runs::default(),
            interpolator: Interpolator::shared(NODES),
            times,
            offsets,
            lookup: Lookup::new(),
            unserved: Vec::new(),
            values,
        }
    }

    pub fn clear(&mut self) {
        self.all.clear();
        self.covered.clear();
    }

    /// Finds the stretches among the `candidates`. The samples must be in order of time, and share one
    /// exposure.
    pub fn locate(
        &mut self,
        plan: &Plan<S>,
        table: &OrbitTable,
        samples: Samples<S>,
        candidates: &Runs,
    ) {
        for run in candidates.ranges() {
            self.add_within(plan, table, samples, run.clone());
        }
        if self.all.is_empty() {
            return;
        }
        self.times.clear();
        self.offsets.clear();
        for Stretch { start, half, .. } in &self.all {
            self.times.extend([S::of(*start); NODES]);
            self.offsets.extend(self.interpolator.nodes.iter().map(|x| S::of(half + half * x)));
        }
        self.unserved.clear();
        self.unserved.resize(self.times.len().div_ceil(T::LANES), 0);
        let nodes = Samples { time: &self.times, exposure: samples.exposure };
        self.lookup.locate(plan, table, nodes, &self.offsets, &mut self.unserved);
        // An exposure may be too short for the table, or reach over its ends.
        if self.unserved.iter().any(|&bits| bits != 0) {
            self.clear();
        }
    }

    /// Takes each stretch of a `run` of samples as far as it can go.
    fn add_within(
        &mut self,
        plan: &Plan<S>,
        table: &OrbitTable,
        samples: Samples<S>,
        run: Range<usize>,
    ) {
        let (time, clock) = (&samples.time[..run.end], plan.motion.orbit_clock(table.planet));
        let (rate, mut at) = (clock.rate.value(), run.start);
        let offsets = plan.motion.timing_offsets(table.planet);
        let half_exposure = 0.5 * samples.exposure[0].value() * rate;
        // A time in the present orbit, and its phase.
        let mut known = (f64::NEG_INFINITY, 0.0);
        while let Some(last) = time.get(at + FEWEST - 1) {
            let start = time[at].value();
            let shortest = (last.value() - start) * rate;
            let mut room = 0.0;
            if 0.0 < shortest && shortest < table.widest {
                let mut phase = known.1 + (start - known.0) * rate;
                // Each transit that is early or late shifts the phases about it.
                if phase >= table.edges[0] + 1.0 || offsets.is_some() {
                    let offset = offsets.map_or(S::zero(), |offsets| -offsets.of_nearest(time[at]));
                    let turns = clock.turns(&Moment { time: time[at], offset });
                    phase = table.phase(turns).value();
                    known = (start, phase);
                }
                room = table.room_after(phase - half_exposure);
                if half_exposure > 0.0 {
                    room = Real::min(room, table.room_after(phase + half_exposure));
                }
            }
            // Infinite times make that NaN.
            if room <= shortest || shortest.is_nan() {
                at += FEWEST / 4;
                continue;
            }
            // At an even cadence this count is right, and needs no search.
            let even = ((FEWEST - 1) as f64 * room / shortest) as usize + 1;
            let mut end = run.end.min(at.saturating_add(even));
            let fits = |time: &S| (time.value() - start) * rate <= room;
            if !fits(&time[end - 1]) {
                end = at + time[at..end].partition_point(fits);
            }
            let half = (time[end - 1].value() - start) / 2.0;
            self.all.push(Stretch { samples: at..end, start, half });
            self.covered.push(at..end);
            at = end;
        }
    }

    /// Writes one row of the covered samples into `out`, as the change from a `baseline` for each band.
    pub fn write_row(
        &mut self,
        plan: &Plan<S>,
        table: &OrbitTable,
        row: usize,
        baseline: &[S],
        time: &[S],
        out: &mut [S],
    ) {
        let (width, [absolute, relative]) = (plan.bands, table.accuracy.stretch_trim);
        let absolute = if plan.is_value(row) { absolute * plan.unit(row) } else { f64::INFINITY };
        self.values.clear();
        self.values.resize(self.times.len() * width, S::zero());
        self.lookup.add_row(plan, table, row, None, &mut self.values);
        kernel!(T, {
            for (stretch, values) in self.all.iter().zip(self.values.chunks(NODES * width)) {
                let out = &mut out[..stretch.samples.end * width];
                for (band, level) in baseline.iter().enumerate() {
                    let values: [f64; NODES] =
                        std::array::from_fn(|node| values[node * width + band].value());
                    let size = Real::max(values[0].abs(), values[NODES - 1].abs());
                    let mut series = self.interpolator.series::<T, NODES>(&values);
                    series.trim(Real::min(absolute, relative * size));
                    series.add_constant(level.value());
                    if width == 1 {
                        kernel!(T, stretch.write::<T>(&series, time, out));
                        continue;
                    }
                    let (polynomial, per_day) = (Polynomial::new(&series), stretch.half.recip());
                    for at in stretch.samples.clone().step_by(T::LANES) {
                        let x = stretch.abscissa(T::load(&time[at..stretch.samples.end]), per_day);
                        write_band(polynomial.at(x), out, at, band, width);
                    }
                }
            }
        });
    }

    /// As [`Lookup::add_sums`], over the covered samples.
    pub fn add_sums(
        &mut self,
        plan: &Plan<S>,
        table: &OrbitTable,
        time: &[S],
        weights: &[S],
        sums: &mut [S],
    ) {
        let width = plan.bands;
        self.values.resize(self.times.len() * width, S::zero());
        kernel!(T, {
            for (stretch, values) in self.all.iter().zip(self.values.chunks_mut(NODES * width)) {
                for band in 0..width {
                    // With one register at a time, the sums all stay in registers.
                    let moments = stretch.moments::<T::OneRegister>(time, weights, band, width);
                    let of_nodes = self.interpolator.node_weights::<NODES>(&moments);
                    for (node, weight) in of_nodes.into_iter().enumerate() {
                        values[node * width + band] = weight;
                    }
                }
            }
        });
        self.lookup.add_sums(plan, table, &self.values, sums);
    }
}
