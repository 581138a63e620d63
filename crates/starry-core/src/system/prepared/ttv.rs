//! The derivatives by the offsets of any number of transits, at the cost of a few.
//!
//! An offset is felt for only three quarters of an orbit to each side. So one row can hold the derivatives
//! for every second epoch, and each sample's value belongs to the nearest of those. If only the transits
//! themselves change the light, one row holds them all.

use super::free::{Derivative, Free, Model};
use crate::error::Result;
use crate::orbit::{Epochs, Moment};
use crate::parallel::Control;
use crate::system::Output;
use crate::system::body::in_band;
use crate::system::curve::Curve;
use crate::system::fill::fill;
use crate::system::likelihood::{Data, compare};
use crate::system::plan::Question;
use crate::system::runs::Runs;
use crate::system::samples::Samples;
use crate::system::tabulation::Accuracy;
use crate::table::zeros;

/// One row, and the entries of the vector that share it.
struct Shared {
    body: usize,
    epochs: Epochs,
    /// The epoch and the place of each, in rising order.
    entries: Vec<(i32, usize)>,
}

/// The flux and the shared rows at the `visited` samples, before any scale. At all others the derivatives
/// are zero.
pub(super) struct TtvDerivatives<'a> {
    shared: Vec<Shared>,
    curve: Curve<f64>,
    visited: &'a Runs,
    time: Vec<f64>,
    exposure: Vec<f64>,
    rows: Vec<f64>,
}

impl<'a> TtvDerivatives<'a> {
    /// None if no offset is among the `entries`. `curve` is that of the `model`.
    pub fn new(
        entries: impl Iterator<Item = Free>,
        model: &Model,
        curve: &Curve<f64>,
        samples: Samples<f64>,
        visited: &'a Runs,
        control: &Control,
    ) -> Result<Option<Self>> {
        let shared = share_rows(entries, curve);
        if shared.is_empty() {
            return Ok(None);
        }
        let derivative = |row: &Shared| Output::Ttv(row.body, row.epochs.first);
        let mut steps = vec![0; model.system.bodies.len()];
        shared.iter().for_each(|row| steps[row.body] = row.epochs.step);
        let outputs: Vec<_> =
            [Output::Flux].into_iter().chain(shared.iter().map(derivative)).collect();
        let (observable, count) = (curve.plan.observable(), visited.count());
        let question = Question { observable, epoch_steps: &steps, ..Question::new(&outputs) };
        let mut own = Curve::new(&model.system, question, count, curve.exposure, control)?;
        if !curve.tables.is_empty() {
            own.tabulate(Accuracy::prepared(own.is_averaged()), control)?;
        }
        let mut buffers = Default::default();
        let Samples { time, exposure } = visited.gather_samples(samples, &mut buffers);
        let (time, exposure) = (time[..count].to_vec(), exposure.to_vec());
        let mut rows = zeros(&[outputs.len(), count, own.plan.bands])?;
        fill(
            &own,
            Samples { time: &time, exposure: &exposure },
            &Runs::all(count),
            &[],
            &mut rows,
            control,
        )?;
        Ok(Some(Self { shared, curve: own, visited, time, exposure, rows }))
    }

    /// Fills in the rows of the offsets, which are zero so far. Each entry has `length` values in `out`.
    pub fn write_jacobian(&self, scale: &[f64], out: &mut [f64], length: usize) {
        let places: Vec<usize> = self.visited.ranges().iter().cloned().flatten().collect();
        self.each(|entry, sample, derivatives| {
            let out = &mut out[entry * length + places[sample] * derivatives.len()..];
            for (band, derivative) in derivatives.iter().enumerate() {
                out[band] = derivative * in_band(scale, band);
            }
        });
    }

    /// Gives each offset its derivative of Σ weight · scale · flux.
    pub fn write_vjp(&self, weights: &[f64], scale: &[f64], gradient: &mut [f64]) {
        let mut buffer = Vec::new();
        let weights = self.visited.gather(weights, self.curve.plan.bands, &mut buffer);
        let scaled = weights.iter().zip(scale.iter().cycle()).map(|(weight, scale)| weight * scale);
        self.write_sums(&scaled.collect::<Vec<_>>(), gradient);
    }

    /// Gives each offset its derivative of the log-likelihood.
    pub fn write_likelihood_gradient(&self, data: &Data<f64>, gradient: &mut [f64]) {
        let (bands, [mut flux, mut error]) = (self.curve.plan.bands, Default::default());
        let flux = self.visited.gather(data.flux, bands, &mut flux);
        let data =
            Data { flux, error: self.visited.gather(data.error, bands, &mut error), ..*data };
        let mut factors = self.rows[..self.time.len() * bands].to_vec();
        let mut weights = vec![0.0; factors.len()];
        for band in 0..bands {
            data.weigh::<f64>(
                Samples { time: &self.time, exposure: &self.exposure },
                band,
                &mut weights,
            );
            compare::<f64>(&mut factors, flux, &weights, in_band(data.scale, band), band, bands);
        }
        self.write_sums(&factors, gradient);
    }

    /// Σ weight · derivative over the visited samples. One of weight zero is left out, even if it is NaN.
    fn write_sums(&self, weights: &[f64], gradient: &mut [f64]) {
        for &(_, entry) in self.shared.iter().flat_map(|row| &row.entries) {
            gradient[entry] = 0.0;
        }
        self.each(|entry, sample, derivatives| {
            let terms = weights[sample * derivatives.len()..].iter().zip(derivatives);
            let terms = terms.filter(|&(&weight, _)| weight != 0.0);
            gradient[entry] += terms.map(|(weight, derivative)| weight * derivative).sum::<f64>();
        });
    }

    /// Calls `visit` with an entry, a visited sample and the derivatives in each band, unless they are zero.
    fn each(&self, mut visit: impl FnMut(usize, usize, &[f64])) {
        let (plan, length) = (&self.curve.plan, self.time.len() * self.curve.plan.bands);
        for (index, Shared { body, epochs, entries }) in self.shared.iter().enumerate() {
            let Some(timing_offsets) = plan.motion.timing_offsets(*body) else { continue };
            let derivatives = self.rows[(index + 1) * length..].chunks(plan.bands);
            let (mut epoch, mut own) = (f64::NAN, &entries[..0]);
            for (sample, (&time, derivatives)) in self.time.iter().zip(derivatives).enumerate() {
                if derivatives.iter().all(|&derivative| derivative == 0.0) {
                    continue;
                }
                let nearest = epochs.nearest(timing_offsets.orbits(&Moment { time, offset: 0.0 }));
                if nearest != epoch {
                    let before = entries.partition_point(|entry| f64::from(entry.0) < nearest);
                    let end = entries.partition_point(|entry| f64::from(entry.0) <= nearest);
                    (epoch, own) = (nearest, &entries[before..end]);
                }
                // A sample that is not finite spoils every derivative.
                for &(_, entry) in if derivatives[0].is_nan() { &entries[..] } else { own } {
                    visit(entry, sample, derivatives);
                }
            }
        }
    }
}

fn share_rows(entries: impl Iterator<Item = Free>, curve: &Curve<f64>) -> Vec<Shared> {
    let mut offsets = Vec::new();
    for (entry, free) in entries.enumerate() {
        if let Derivative::Ttv(body, epoch) = free.derivative() {
            let step = step_for(curve, body);
            offsets.push((body, epoch.rem_euclid(step as i32), step, epoch, entry));
        }
    }
    offsets.sort_unstable();
    let row = |offsets: &[(usize, i32, u32, i32, usize)]| {
        let (body, first, step, ..) = offsets[0];
        let entries = offsets.iter().map(|&(.., epoch, entry)| (epoch, entry)).collect();
        Shared { body, epochs: Epochs { first, step }, entries }
    };
    offsets.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)).map(row).collect()
}

/// How many epochs apart two offsets of `body` must be for no sample to feel both.
fn step_for(curve: &Curve<f64>, body: usize) -> u32 {
    let (plan, motion) = (&curve.plan, &curve.plan.motion);
    let rate = motion.orbit_clock(body).rate;
    let is_alone = plan.dynamics[body].parent == 0 && plan.symmetries.independent;
    let has_room =
        curve.skipping().is_some_and(|windows| windows.room(body) > curve.exposure * rate);
    if is_alone && has_room {
        return 1;
    }
    let delay = (0..plan.bodies()).map(|body| motion.longest_delay(body)).fold(0.0, f64::max);
    (1.5 + (curve.exposure + 2.0 * delay) * rate).ceil().min(1e9) as u32
}
