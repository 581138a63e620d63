//! The velocity of a star whose light does not count, by the shortest way.
//!
//! It needs each orbit's eccentric longitude, and no position. The results are those of the general way, to the bit.

use crate::number::{Real, Scalar, kernel};
use crate::orbit::Moment;
use crate::parallel::Chunk;
use crate::series::Batch;
use crate::system::motion::Motion;
use crate::system::plan::{Observation, Plan, Pull};

pub(in crate::system) struct OrbitsAlone<'a, S> {
    motion: &'a Motion<S>,
    orbits: &'a [Pull<S>],
}

impl<'a, S: Scalar> OrbitsAlone<'a, S> {
    /// Nothing unless the plan asks for that velocity alone, in one band and without light delay.
    pub fn new(plan: &'a Plan<S>) -> Option<Self> {
        let Observation::Velocity(velocity) = &plan.observation else { return None };
        let is_plain = plan.rows() * plan.bands == 1 && !plan.motion.is_delayed();
        (is_plain && !velocity.needs_light)
            .then_some(Self { motion: &plan.motion, orbits: &velocity.orbits })
    }

    pub fn fill<T: Real<Scalar = S>>(&self, moments: Moment<&[S]>, chunk: &mut Chunk<S>) {
        kernel!(T, {
            for at in chunk.samples.clone().step_by(T::LANES) {
                let (mut batch, mut sum) = (Batch::<T>::at(at), [T::zero()]);
                let moment =
                    Moment { time: batch.read(moments.time), offset: batch.read(moments.offset) };
                for pull in self.orbits {
                    let longitude = self.motion.longitude(pull.body, &moment);
                    let reflex = self.motion.orbit(pull.body).reflex(&longitude);
                    sum[0] = reflex.mul_add(T::splat(pull.amplitude), sum[0]);
                }
                batch.mark(&mut sum);
                chunk.put(0, at, 0, &sum);
            }
        });
    }
}
