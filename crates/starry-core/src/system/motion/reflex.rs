//! Each orbit as a star feels it. The star's velocity keeps the time at which that star is seen. Tides
//! keep the phase from the observed transit, so light delay does not change them.

use num_dual::Dual64;

use super::{Motion, PositionDerivative, Positions};
use crate::number::{Angle, Real, Scalar};
use crate::orbit::{Ellipse, Moment};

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

    /// The time at which the orbit of `body` is as far past its transit as the observer is.
    #[inline(always)]
    fn moment_from_transit<T: Real<Scalar = S>>(
        &self,
        body: usize,
        positions: &Positions<T>,
    ) -> Moment<T> {
        let observed = positions.observed.unwrap_or(positions.bodies[0].moment);
        Moment { offset: observed.offset + T::splat(self.orbit(body).lead), ..observed }
    }

    /// The eccentric longitude of the orbit of `body`, by the phase from its observed transit.
    #[inline(always)]
    pub fn longitude_from_transit<T: Real<Scalar = S>>(
        &self,
        body: usize,
        positions: &Positions<T>,
    ) -> Angle<T> {
        let mut longitude = positions.longitudes[body - 1];
        if self.is_delayed() {
            self.solve(body - 1, &self.moment_from_transit(body, positions), &mut longitude);
        }
        longitude
    }

    /// The same as [`change_at`](Self::change_at), for that longitude.
    #[inline(always)]
    pub fn change_from_transit<'a, T: Real<Scalar = S>>(
        &self,
        duals: Option<&'a Motion<Dual64>>,
        body: usize,
        positions: &Positions<T>,
    ) -> (Option<&'a Ellipse<Dual64>>, T) {
        let moment = self.moment_from_transit(body, positions);
        let rate = self.observed_rate(body, self.orbit(body).clock.rate, &moment);
        let Some(duals) = duals else { return (None, rate * (T::pi() * 2.0)) };
        let orbit = duals.orbit(body);
        let turns =
            self.clock_derivative(duals, body, &orbit.clock, &moment) + rate * orbit.lead.eps;
        (Some(orbit), turns * (T::pi() * 2.0))
    }
}
