//! Each orbit as a star feels it, at the time at which that star is seen: by the velocity that it gives
//! the star, and by its tides.

use num_dual::Dual64;

use super::{Motion, PositionDerivative, Positions};
use crate::number::{Angle, Real, Scalar};
use crate::orbit::Ellipse;

impl<S: Scalar> Motion<S> {
    /// The eccentric longitude of the orbit of `body`, at the time of the body `star`.
    #[inline(always)]
    pub fn longitude_at<T: Real<Scalar = S>>(
        &self,
        star: usize,
        body: usize,
        positions: &Positions<T>,
    ) -> Angle<T> {
        let mut longitude = positions.longitudes[body - 1];
        if self.is_delayed() {
            // Each body has then solved only the orbits that move it.
            self.solve(body - 1, &positions.bodies[star].moment, &mut longitude);
        }
        longitude
    }

    /// How that orbit changes along the direction that `duals` carry, or with time if there are none: the
    /// orbit in duals, and the derivative of its mean longitude in radians. `moved` is the star's
    /// [`derivative`](Self::derivative) along the same direction.
    #[inline(always)]
    pub fn change_at<'a, T: Real<Scalar = S>>(
        &self,
        star: usize,
        duals: Option<&'a Motion<Dual64>>,
        body: usize,
        positions: &Positions<T>,
        moved: &PositionDerivative<T>,
    ) -> (Option<&'a Ellipse<Dual64>>, T) {
        let state = &positions.bodies[star];
        let rate = self.observed_rate(body, self.orbit(body).clock.rate, &state.moment);
        // The star is seen at t + Z · light_time.
        let mut later = moved.position[2] * T::splat(self.light_time);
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
