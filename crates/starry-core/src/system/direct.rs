//! Computing each sample from the orbits and the maps, with no window or table.

use super::contacts::Unfinished;
use super::exposure::Exposures;
use super::instant::Geometry;
use super::lone_gradient::LoneGradient;
use super::lone_transit::{LoneTransit, fill_by_radius};
use super::motion::Positions;
use super::observer::Observer;
use super::plan::{Group, Observation, Plan, bands_of};
use super::runs::Runs;
use super::samples::Samples;
use super::velocity::OrbitsAlone;
use super::windows::Windows;
use crate::cache;
use crate::error::Result;
use crate::number::{Real, Scalar, kernel};
use crate::orbit::Moment;
use crate::parallel::{self, Chunk, Control, Feed, Job, Shape, chunk_for};
use crate::series::Batch;

/// With a radius for each of many bands, a tile of this many groups goes through `DEPTH` batches
/// before the next tile starts, so that the plans of its maps stay in the cache.
const TILE: usize = 16;
const DEPTH: usize = 8;

/// Above this cost of an instant, in nanoseconds, a call asks after each batch whether to stop, and
/// its scratch space is too large to keep.
const HEAVY: f64 = 3000.0;

/// The batches whose positions are found together.
pub(super) fn batches_together<S: Scalar>(groups: &[Group<S>]) -> usize {
    if groups.len() > TILE { DEPTH } else { 1 }
}

/// Runs `work` with scratch space. That of a light call is kept for this thread's next one, since
/// allocating it takes as long as a light curve of a hundred points.
pub(super) fn with_scratch<V: 'static>(cost: f64, new: fn() -> V, work: impl FnOnce(&mut V)) {
    let mut scratch = cache::take_spare().unwrap_or_else(|| Box::new(new()));
    work(&mut scratch);
    if cost < HEAVY {
        cache::keep_spare(scratch);
    }
}

pub(super) struct DirectWorkspace<T: Real> {
    observer: Observer<T>,
    batches: Vec<(Batch<T>, Geometry<T>)>,
    positions: Positions<T>,
    exposures: Option<Exposures<T>>,
}

impl<S: Scalar, T: Real<Scalar = S>> DirectWorkspace<T> {
    pub fn new() -> Self {
        let (observer, positions) = (Observer::new(), Positions::new());
        Self { observer, batches: Vec::new(), positions, exposures: None }
    }

    /// Fills `chunk` with means over exposures, unless told to `stop`.
    pub fn means(
        &mut self,
        plan: &Plan<S>,
        samples: Samples<S>,
        chunk: &mut Chunk<S>,
        stop: &mut dyn FnMut() -> bool,
    ) -> std::result::Result<(), Unfinished> {
        let exposures = self.exposures.get_or_insert_with(Exposures::new);
        exposures.fill(plan, samples, &mut self.observer, chunk, stop)
    }

    /// The same for a [turning](super::plan::Symmetries::turning) primary. Outside the `windows` each mean
    /// is one evaluation of the `unhidden` groups, in which each harmonic of the spin has its own mean.
    pub fn swept_means(
        &mut self,
        plan: &Plan<S>,
        (windows, unhidden): (&Windows, &[Group<S>]),
        samples: Samples<S>,
        chunk: &mut Chunk<S>,
        stop: &mut dyn FnMut() -> bool,
    ) -> std::result::Result<(), Unfinished> {
        self.batches(
            plan,
            unhidden,
            Moment { time: samples.time, offset: samples.exposure },
            true,
            chunk,
            stop,
        );
        let (mut near, mut buffers) = (Runs::default(), Default::default());
        windows.select::<T>(samples, chunk.samples.clone(), &mut near);
        let length = near.count() * chunk.width;
        if length > 0 {
            let mut means = vec![S::zero(); chunk.rows.len() * length];
            let own = &mut Chunk::new(&mut means, 0..near.count(), chunk.width);
            self.means(plan, near.gather_samples(samples, &mut buffers), own, stop)?;
            for (row, means) in chunk.rows.iter_mut().zip(means.chunks(length)) {
                near.scatter(means, chunk.width, row);
            }
        }
        Ok(())
    }

    /// Fills `chunk` with the bands of some consecutive `groups` at instants, unless told to `stop`.
    pub fn instants(
        &mut self,
        plan: &Plan<S>,
        groups: &[Group<S>],
        moments: Moment<&[S]>,
        chunk: &mut Chunk<S>,
        stop: &mut dyn FnMut() -> bool,
    ) {
        if S::PLAIN
            && let Some(transit) = LoneTransit::new(plan, groups)
        {
            return transit.fill(moments, chunk, &mut self.positions);
        }
        if S::PLAIN
            && let Some(transit) = LoneGradient::new(plan, groups)
        {
            return transit.fill::<T>(moments, chunk);
        }
        if S::PLAIN
            && let Some(orbits) = OrbitsAlone::new(plan)
        {
            return orbits.fill::<T>(moments, chunk);
        }
        if S::PLAIN
            && let Observation::FluxByRadius(bands) = &plan.observation
            && groups[0].radii[1] != S::zero()
        {
            return fill_by_radius(plan, bands, moments, chunk, &mut self.positions);
        }
        self.batches(plan, groups, moments, false, chunk, stop);
    }

    /// The general way of [`instants`](Self::instants). If `swept`, the offsets are exposures instead.
    fn batches(
        &mut self,
        plan: &Plan<S>,
        groups: &[Group<S>],
        moments: Moment<&[S]>,
        swept: bool,
        chunk: &mut Chunk<S>,
        stop: &mut dyn FnMut() -> bool,
    ) {
        let (depth, first_band) = (batches_together(groups), groups[0].bands.start);
        let heavy = depth > 1 || plan.cost(groups) > HEAVY;
        kernel!(T, {
            if self.batches.len() < depth {
                self.batches.resize_with(depth, || (Batch::at(0), Geometry::new()));
            }
            for first in chunk.samples.clone().step_by(depth * T::LANES) {
                let count = depth.min((chunk.samples.end - first).div_ceil(T::LANES));
                let batches = &mut self.batches[..count];
                for (index, (batch, geometry)) in batches.iter_mut().enumerate() {
                    *batch = Batch::at(first + index * T::LANES);
                    let (time, offset) = (batch.read(moments.time), batch.read(moments.offset));
                    geometry.set(
                        plan,
                        &Moment { time, offset: if swept { T::zero() } else { offset } },
                    );
                    geometry.sweep = swept.then_some(offset);
                }
                for tile in groups.chunks(TILE) {
                    let bands = bands_of(tile);
                    for (batch, geometry) in batches.iter() {
                        if heavy && stop() {
                            return;
                        }
                        let results = self.observer.at(plan, tile, geometry);
                        for row in 0..chunk.rows.len() {
                            let results = &mut results[row * bands.len()..][..bands.len()];
                            batch.mark(results);
                            chunk.put(row, batch.at, bands.start - first_band, results);
                        }
                    }
                }
            }
        });
    }
}

/// Every row of the plan at each of the offsets of `moments`, in the bands of some consecutive
/// `groups`: rows × instants × bands.
#[inline(never)]
pub(super) fn at_instants<S: Scalar>(
    plan: &Plan<S>,
    groups: &[Group<S>],
    moments: Moment<&[S]>,
    control: &Control,
) -> Result<Vec<S>> {
    let (rows, samples, width) = (plan.rows(), moments.offset.len(), bands_of(groups).len());
    let mut results = vec![S::zero(); rows * samples * width];
    let job = Instants { plan, groups, moments };
    parallel::run(&job, Shape { rows, samples, width }, &mut results, control)?;
    Ok(results)
}

struct Instants<'a, S: Scalar> {
    plan: &'a Plan<S>,
    groups: &'a [Group<S>],
    moments: Moment<&'a [S]>,
}

impl<S: Scalar> Job<S> for Instants<'_, S> {
    fn chunk(&self, lanes: usize) -> usize {
        chunk_for::<S>(self.plan.cost(self.groups), lanes)
    }

    fn run<T: Real<Scalar = S>>(&self, feed: &mut dyn Feed<'_, S>) {
        let Self { plan, groups, moments } = *self;
        with_scratch(plan.cost(groups), DirectWorkspace::<T>::new, |workspace| {
            while let Some(mut chunk) = feed.next() {
                workspace.instants(plan, groups, moments, &mut chunk, &mut || feed.stopped());
            }
        });
    }
}
