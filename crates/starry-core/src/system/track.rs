//! Positions and spins over many times.

use super::motion::{Motion, Positions};
use crate::number::{Real, Scalar, kernel};
use crate::orbit::Moment;
use crate::parallel::{Feed, Job, chunk_for};
use crate::series::Batch;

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
            let mut positions = Positions::new();
            while let Some(mut chunk) = feed.next() {
                for at in chunk.samples.clone().step_by(T::LANES) {
                    let mut batch = Batch::<T>::at(at);
                    self.motion.locate(
                        &Moment { time: batch.read(self.time), offset: T::zero() },
                        &mut positions,
                    );
                    for (body, state) in positions.bodies.iter().enumerate() {
                        let [x, y, z] = state.position;
                        let mut values = [x, y, z, self.motion.spin(body, &positions) * 360.0];
                        batch.mark(&mut values);
                        for part in 0..4 {
                            chunk.put(
                                part * positions.bodies.len() + body,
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
