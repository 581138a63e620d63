//! Each orbit as the primary feels it, at the time at which the primary is seen: by the velocity that
//! it gives the primary, and by its tides.

use num_dual::Dual64;

use super::{Motion, PositionDerivative, Positions};
use crate::number::{Angle, Real, Scalar};
use crate::orbit::Ellipse;

impl<S: Scalar> Motion<S> {
    /// The eccentric longitude of the orbit of `body`, at the primary's time.
    #[inline(always)]
    pub fn longitude_at_primary<T: Real<Scalar = S>>(
        &self,
        body: usize,
        positions: &Positions<T>,
    ) -> Angle<T> {
        let mut longitude = positions.longitudes[body - 1];
        if self.is_delayed() {
            // Each body has then solved only the orbits that move it.
            self.solve(body - 1, &positions.bodies[0].moment, &mut longitude);
        }
        longitude
    }

    /// How that orbit changes along the direction that `duals` carry, or with time if there are none: the
    /// orbit in duals, and the derivative of its mean longitude in radians. `primary` is the primary's
    /// [`derivative`](Self::derivative) along the same direction.
    #[inline(always)]
    pub fn change_at_primary<'a, T: Real<Scalar = S>>(
        &self,
        duals: Option<&'a Motion<Dual64>>,
        body: usize,
        positions: &Positions<T>,
        primary: &PositionDerivative<T>,
    ) -> (Option<&'a Ellipse<Dual64>>, T) {
        let state = &positions.bodies[0];
        let rate = self.observed_rate(body, self.orbit(body).clock.rate, &state.moment);
        // The primary is seen at t + Z · light_time.
        let mut later = primary.position[2] * T::splat(self.light_time);
        let (mut turns, mut shape) = (rate, None);
        if let Some(duals) = duals {
            let orbit = duals.orbit(body);
            later += state.position[2] * duals.light_time.eps;
            (turns, shape) =
                (self.clock_derivative(duals, body, &orbit.clock, &state.moment), Some(orbit));
        }
        (shape, later.mul_add(rate, turns) * (T::pi() * 2.0))
    }
}
