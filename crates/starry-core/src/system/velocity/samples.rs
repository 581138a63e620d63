//! The velocities of every sample in one band, shared among threads.

use std::sync::atomic::{AtomicBool, Ordering};

use super::anomaly::NO_LIGHT;
use super::instant::VelocityWorkspace;
use super::plan::VelocityPlan;
use crate::error::{Error, Result};
use crate::map::PARTS;
use crate::number::{Real, Scalar, kernel};
use crate::orbit::Moment;
use crate::parallel::{self, Chunk, Control, Feed, Job, Shape, chunk_for};
use crate::series::Batch;
use crate::system::Output;
use crate::system::curve::Curve;
use crate::system::direct::with_scratch;
use crate::system::exposure::{Averaged, Exposures};
use crate::system::instant::Geometry;
use crate::system::plan::{Group, Plan};
use crate::system::samples::Samples;

/// Fills `out` with the last `rows` of the plan. `exposure` is the longest of the samples'.
pub(super) fn fill<S: Scalar>(
    plan: &VelocityPlan<S>,
    samples: Samples<S>,
    exposure: f64,
    rows: usize,
    out: &mut [S],
    control: &Control,
) -> Result<()> {
    let cycles = Curve::check_exposure(&plan.light, exposure)?;
    let instants = if exposure > 0.0 { 8.0 + 100.0 * cycles.floor() } else { 1.0 };
    let job = Velocities {
        plan,
        samples,
        averaged: exposure > 0.0,
        first_row: plan.rows.len() - rows,
        cost: plan.cost() * instants,
        unfinished: AtomicBool::new(false),
    };
    parallel::run(&job, Shape { rows, samples: samples.time.len(), width: 1 }, out, control)?;
    if job.unfinished.into_inner() { Err(Error::ContactsNotFound) } else { Ok(()) }
}

struct Velocities<'a, S> {
    plan: &'a VelocityPlan<S>,
    samples: Samples<'a, S>,
    averaged: bool,
    first_row: usize,
    cost: f64,
    /// Set by any thread whose search for contacts does not end.
    unfinished: AtomicBool,
}

struct Scratch<T: Real> {
    velocity: VelocityWorkspace<T>,
    geometry: Geometry<T>,
    exposures: Option<Exposures<T>>,
    means: Vec<T::Scalar>,
}

impl<T: Real> Scratch<T> {
    fn new() -> Self {
        let (velocity, geometry) = (VelocityWorkspace::new(), Geometry::new());
        Self { velocity, geometry, exposures: None, means: Vec::new() }
    }
}

impl<S: Scalar> Job<S> for Velocities<'_, S> {
    fn chunk(&self, lanes: usize) -> usize {
        chunk_for::<S>(self.cost, lanes)
    }

    fn run<T: Real<Scalar = S>>(&self, feed: &mut dyn Feed<'_, S>) {
        with_scratch(self.plan.cost(), Scratch::<T>::new, |scratch| {
            while let Some(mut chunk) = feed.next() {
                if !self.averaged {
                    kernel!(T, self.instants(scratch, &mut chunk));
                } else if !self.unfinished.load(Ordering::Relaxed) {
                    self.means(scratch, &mut chunk, &mut || feed.stopped());
                }
            }
        });
    }
}

impl<S: Scalar> Velocities<'_, S> {
    #[inline(always)]
    fn instants<T: Real<Scalar = S>>(&self, scratch: &mut Scratch<T>, chunk: &mut Chunk<S>) {
        for at in chunk.samples.clone().step_by(T::LANES) {
            let mut batch = Batch::<T>::at(at);
            // No exposure has a length, but one may be missing.
            let (time, offset) = (batch.read(self.samples.time), batch.read(self.samples.exposure));
            scratch.geometry.set(&self.plan.light, &Moment { time, offset });
            scratch.velocity.evaluate(self.plan, &scratch.geometry);
            let results = &mut scratch.velocity.total[self.first_row..self.plan.rows.len()];
            batch.mark(results);
            for row in 0..results.len() {
                chunk.put(row, at, 0, &results[row..=row]);
            }
        }
    }

    /// Each mean is ∫ F V dt/∫ F dt. With no light throughout, it is the plain mean of the orbits' part.
    fn means<T: Real<Scalar = S>>(
        &self,
        scratch: &mut Scratch<T>,
        chunk: &mut Chunk<S>,
        stop: &mut dyn FnMut() -> bool,
    ) {
        let (plan, count) = (self.plan, chunk.samples.len());
        scratch.means.resize(plan.rows.len() * count * PARTS, S::zero());
        let means = &mut Chunk::new(&mut scratch.means, chunk.samples.clone(), PARTS);
        let weighted = &mut Weighted { plan, workspace: &mut scratch.velocity };
        let exposures = scratch.exposures.get_or_insert_with(Exposures::new);
        if exposures.fill(&plan.light, self.samples, weighted, means, stop).is_err() {
            return self.unfinished.store(true, Ordering::Relaxed);
        }
        let means = scratch.means.as_chunks::<PARTS>().0;
        for (row, out) in (self.first_row..).zip(&mut chunk.rows) {
            let (unit, is_derivative) = (plan.unit(row), plan.rows[row].output != Output::Flux);
            for (sample, out) in out.iter_mut().enumerate() {
                let [weighted, flux, _] = means[sample];
                let [own_weighted, own_flux, orbits] = means[row * count + sample];
                *out = if flux.value().abs() <= NO_LIGHT {
                    orbits * unit
                } else if is_derivative {
                    (own_weighted * unit - weighted * plan.unit(0) / flux * own_flux) / flux
                } else {
                    weighted * unit / flux
                };
            }
        }
    }
}

struct Weighted<'a, T: Real> {
    plan: &'a VelocityPlan<T::Scalar>,
    workspace: &'a mut VelocityWorkspace<T>,
}

impl<T: Real> Averaged<T> for Weighted<'_, T> {
    fn at(&mut self, _: &Plan<T::Scalar>, _: &Group<T::Scalar>, geometry: &Geometry<T>) -> &[T] {
        self.workspace.evaluate(self.plan, geometry);
        self.workspace.weighted(self.plan)
    }
}
