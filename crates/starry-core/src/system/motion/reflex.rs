//! The velocity that each orbit gives the primary, at the time at which the primary is seen.

use num_dual::Dual64;

use super::{Motion, PositionSlope, Positions};
use crate::number::{Angle, Real, Scalar};

/// One orbit in one batch.
pub(in crate::system) struct Reflex<T> {
    /// The velocity over K.
    pub value: T,
    body: usize,
    longitude: Angle<T>,
}

impl<S: Scalar> Motion<S> {
    /// That of the orbit of `body`.
    #[inline(always)]
    pub fn reflex<T: Real<Scalar = S>>(&self, body: usize, positions: &Positions<T>) -> Reflex<T> {
        let mut longitude = positions.longitudes[body - 1];
        if self.is_delayed() {
            // Each body has then solved only the orbits that move it.
            self.solve(body - 1, &positions.bodies[0].moment, &mut longitude);
        }
        Reflex { value: self.orbits[body - 1].reflex(&longitude), body, longitude }
    }

    /// Its derivative along the direction that `slopes` carry, or with respect to time if there are
    /// none. `primary` is the primary's [`slope`](Self::slope) along the same.
    #[inline(always)]
    pub fn reflex_slope<T: Real<Scalar = S>>(
        &self,
        slopes: Option<&Motion<Dual64>>,
        Reflex { body, longitude, .. }: &Reflex<T>,
        positions: &Positions<T>,
        primary: &PositionSlope<T>,
    ) -> T {
        let (state, orbit) = (&positions.bodies[0], &self.orbits[body - 1]);
        let rate = self.paced(*body, orbit.clock.rate, &state.moment);
        // The primary is seen at t + Z · light_time.
        let mut later = primary.position[2] * T::splat(self.light_time);
        let (mut turns, mut shape) = (rate, None);
        if let Some(slopes) = slopes {
            let orbit = &slopes.orbits[body - 1];
            later += state.position[2] * slopes.light_time.eps;
            (turns, shape) =
                (self.clock_slope(slopes, *body, &orbit.clock, &state.moment), Some(orbit));
        }
        orbit.reflex_slope(shape, longitude, later.mul_add(rate, turns) * (T::pi() * 2.0))
    }
}
