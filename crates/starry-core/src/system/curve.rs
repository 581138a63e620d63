//! Light curves and positions over many times.

use super::Request;
use super::exposure::Exposure;
use super::instant::{Instant, Stage};
use super::motion::{Motion, Places};
use super::plan::Plan;
use crate::cache;
use crate::error::{Error, Result, require, require_length};
use crate::number::{Real, Scalar, kernel};
use crate::orbit::Moment;
use crate::parallel::{Chunk, Feed, Job, chunk_for};
use crate::series::Batch;

/// The most orbits and turns of a map that one exposure may cover.
const MOST_CYCLES: f64 = 1e4;

/// With a radius for each of many bands, a tile of this many groups goes through `DEPTH` batches
/// before the next tile starts, so that its photometers stay in the cache.
const TILE: usize = 16;
const DEPTH: usize = 8;

pub(super) struct Curve<'a, S> {
    pub plan: Plan<S>,
    pub request: &'a Request<'a, S>,
    /// The most cycles that an exposure covers, if any has a length.
    cycles: Option<f64>,
}

/// Scratch space for filling chunks.
pub(super) struct Camera<T: Real> {
    instant: Instant<T>,
    stages: Vec<(Batch<T>, Stage<T>)>,
    exposure: Option<Exposure<T>>,
}

impl<'a, S: Scalar> Curve<'a, S> {
    pub fn new(plan: Plan<S>, request: &'a Request<'a, S>) -> Result<Self> {
        if request.exposure.len() != 1 {
            require_length("exposure_time", request.exposure.len(), request.time.len())?;
        }
        let mut longest = 0.0;
        for days in request.exposure.iter().map(|days| days.value()) {
            // Among the samples, a value that is not finite spoils only its own.
            let missing = request.exposure.len() > 1 && !days.is_finite();
            require(
                missing || (0.0..f64::INFINITY).contains(&days),
                "exposure_time",
                days,
                "finite and at least 0",
            )?;
            longest = if missing { longest } else { days.max(longest) };
        }
        let cycles = longest * plan.cycles_per_day;
        if cycles > MOST_CYCLES {
            return Err(Error::Infeasible(format!(
                "exposure_time = {longest:?} days is not allowed: it covers {cycles:.3e} orbits and turns of a map, and the most is {MOST_CYCLES}"
            )));
        }
        Ok(Self { plan, request, cycles: (longest > 0.0).then_some(cycles) })
    }

    /// A rough time for one sample, in nanoseconds.
    pub fn cost(&self) -> f64 {
        // Exposures are given long chunks, whose pieces fill the lanes; they can stop midway.
        self.plan.cost() * self.cycles.map_or(1.0, |cycles| 2.0 + 100.0 * cycles.floor())
    }

    /// Runs `work` with scratch space. That of a small plan is kept for this thread's next call,
    /// since allocating it takes as long as a light curve of a hundred points.
    pub fn with_camera<T: Real<Scalar = S>>(&self, work: impl FnOnce(&mut Camera<T>)) {
        let new =
            || Box::new(Camera { instant: Instant::new(), stages: Vec::new(), exposure: None });
        let mut camera = cache::take_spare().unwrap_or_else(new);
        work(&mut camera);
        if self.plan.cost() < 500.0 {
            camera.exposure = None;
            cache::keep_spare(camera);
        }
    }

    /// Fills `chunk`, unless told to `stop`.
    #[inline(always)]
    pub fn fill<T: Real<Scalar = S>>(
        &self,
        camera: &mut Camera<T>,
        chunk: &mut Chunk<S>,
        stop: &mut dyn FnMut() -> bool,
    ) {
        let (Camera { instant, stages, exposure }, plan) = (camera, &self.plan);
        if self.cycles.is_some() {
            let exposure = exposure.get_or_insert_with(Exposure::new);
            return exposure.fill((plan, self.request), instant, chunk, stop);
        }
        let depth = self.depth();
        stages.resize_with(depth, || (Batch::at(0), Stage::new()));
        kernel!(T, {
            for first in chunk.samples.clone().step_by(depth * T::LANES) {
                let stages =
                    &mut stages[..depth.min((chunk.samples.end - first).div_ceil(T::LANES))];
                for (index, (batch, stage)) in stages.iter_mut().enumerate() {
                    *batch = Batch::at(first + index * T::LANES);
                    let time = batch.read(self.request.time);
                    // No exposure has a length, but one may be missing.
                    let offset = if self.request.exposure.len() > 1 {
                        batch.read(self.request.exposure)
                    } else {
                        T::zero()
                    };
                    stage.set(plan, &Moment { time, offset });
                }
                for groups in plan.groups.chunks(TILE) {
                    let bands = groups[0].bands.start..groups[groups.len() - 1].bands.end;
                    for (batch, stage) in stages.iter() {
                        if depth > 1 && stop() {
                            return;
                        }
                        instant.observe(plan, groups, stage);
                        for row in 0..chunk.rows.len() {
                            let results = &mut instant.results[row * plan.bands..][bands.clone()];
                            batch.mark(results);
                            chunk.put(row, batch.at, bands.start, results);
                        }
                    }
                }
            }
        });
    }

    /// The batches that are staged together.
    fn depth(&self) -> usize {
        if self.plan.groups.len() > TILE { DEPTH } else { 1 }
    }
}

impl<S: Scalar> Job<S> for Curve<'_, S> {
    fn chunk(&self, lanes: usize) -> usize {
        chunk_for::<S>(self.cost(), lanes).max(self.depth() * lanes)
    }

    fn run<T: Real<Scalar = S>>(&self, feed: &mut dyn Feed<'_, S>) {
        self.with_camera::<T>(|camera| {
            while let Some(mut chunk) = feed.next() {
                self.fill(camera, &mut chunk, &mut || feed.stopped());
            }
        });
    }
}

/// X, Y, Z and θ of each body.
pub(super) struct Track<'a, S> {
    pub motion: Motion<S>,
    pub time: &'a [S],
}

impl<S: Scalar> Job<S> for Track<'_, S> {
    fn chunk(&self, lanes: usize) -> usize {
        chunk_for::<S>(50.0, lanes)
    }

    fn run<T: Real<Scalar = S>>(&self, feed: &mut dyn Feed<'_, S>) {
        kernel!(T, {
            let mut places = Places::new();
            while let Some(mut chunk) = feed.next() {
                for at in chunk.samples.clone().step_by(T::LANES) {
                    let mut batch = Batch::<T>::at(at);
                    self.motion.locate(
                        &Moment { time: batch.read(self.time), offset: T::zero() },
                        &mut places,
                    );
                    for (body, place) in places.bodies.iter().enumerate() {
                        let [x, y, z] = place.position;
                        let mut values = [x, y, z, self.motion.spin(body, &places) * 360.0];
                        batch.mark(&mut values);
                        for part in 0..4 {
                            chunk.put(
                                part * places.bodies.len() + body,
                                at,
                                0,
                                &values[part..=part],
                            );
                        }
                    }
                }
            }
        });
    }
}
