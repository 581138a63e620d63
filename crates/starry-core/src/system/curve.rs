//! Light curves and positions over many times.

use super::Request;
use super::exposure::Exposure;
use super::instant::Instant;
use super::motion::{Motion, Places};
use super::plan::Plan;
use crate::error::{Error, Result, require, require_length};
use crate::number::{Real, Scalar, kernel};
use crate::orbit::Moment;
use crate::parallel::{Chunk, Feed, Job, chunk_for};
use crate::series::Batch;

/// The most orbits and turns of a map that one exposure may cover.
const MOST_CYCLES: f64 = 1e4;

pub(super) struct Curve<'a, S> {
    pub plan: Plan<S>,
    pub request: &'a Request<'a, S>,
    /// The most cycles that an exposure covers, if any has a length.
    cycles: Option<f64>,
}

/// Scratch space for filling chunks.
pub(super) struct Camera<T: Real> {
    instant: Instant<T>,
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

    #[inline(always)]
    pub fn camera<T: Real<Scalar = S>>(&self) -> Camera<T> {
        Camera { instant: Instant::new(), exposure: self.cycles.map(|_| Exposure::new()) }
    }

    #[inline(always)]
    pub fn fill<T: Real<Scalar = S>>(
        &self,
        camera: &mut Camera<T>,
        chunk: &mut Chunk<S>,
        stop: &mut dyn FnMut() -> bool,
    ) {
        let Camera { instant, exposure } = camera;
        if let Some(exposure) = exposure {
            return exposure.fill((&self.plan, self.request), instant, chunk, stop);
        }
        kernel!(T, {
            for at in chunk.samples.clone().step_by(T::LANES) {
                let mut batch = Batch::<T>::at(at);
                let moment = Moment {
                    time: batch.read(self.request.time),
                    offset: batch.read(self.request.exposure),
                };
                instant.observe(&self.plan, 0..self.plan.groups.len(), &moment);
                batch.mark(&mut instant.results);
                for (row, bands) in instant.results.chunks_exact(chunk.width).enumerate() {
                    chunk.put(row, at, bands);
                }
            }
        });
    }
}

impl<S: Scalar> Job<S> for Curve<'_, S> {
    fn chunk(&self, lanes: usize) -> usize {
        chunk_for::<S>(self.cost(), lanes)
    }

    fn run<T: Real<Scalar = S>>(&self, feed: &mut dyn Feed<'_, S>) {
        let mut camera = self.camera::<T>();
        while let Some(mut chunk) = feed.next() {
            self.fill(&mut camera, &mut chunk, &mut || feed.stopped());
        }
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
                            chunk.put(part * places.bodies.len() + body, at, &values[part..]);
                        }
                    }
                }
            }
        });
    }
}
