//! Motion on the clocks of bodies whose transits come early or late.
//!
//! A body's orbit and its spin keep its own clock. The orbits of its moons keep theirs.

use num_dual::Dual64;

use super::Motion;
use crate::number::{Real, Scalar};
use crate::orbit::{Clock, Epochs, Lateness, LatenessSlope, Moment};
use crate::parameter::Parameter;
use crate::system::Body;
use crate::system::dynamics::Dynamics;

/// A clock whose angle is the orbits since `t0`.
fn transits<S: Scalar>(dynamics: &Dynamics<S>, light_time: S) -> Option<Clock<S>> {
    let orbit = dynamics.orbit.as_ref()?;
    Some(Clock::new(orbit.get(Parameter::T0, light_time)?, orbit.porb, S::zero()))
}

impl<S: Scalar> Motion<S> {
    /// Gives the `bodies` their offsets. The motion must have been made from `dynamics`.
    pub fn with_ttv(mut self, bodies: &[Body<S>], dynamics: &[Dynamics<S>]) -> Self {
        if bodies.iter().any(|body| body.ttv.is_some()) {
            let lateness = |(body, dynamics): (&Body<S>, _)| {
                let ttv = body.ttv.clone()?;
                Some(Lateness::new(transits(dynamics, self.light_time)?, ttv))
            };
            self.late = bodies.iter().zip(dynamics).map(lateness).collect();
        }
        self
    }

    pub fn has_ttv(&self) -> bool {
        !self.late.is_empty()
    }

    /// Exchanges the offsets of all bodies with `others`, which may be none.
    pub fn swap_ttv(&mut self, others: &mut Vec<Option<Lateness<S>>>) {
        std::mem::swap(&mut self.late, others);
    }

    #[inline(always)]
    pub fn lateness(&self, body: usize) -> Option<&Lateness<S>> {
        self.late.get(body)?.as_ref()
    }

    /// What a body's clock reads at `moment`.
    #[inline(always)]
    pub(super) fn own_time<T: Real<Scalar = S>>(
        &self,
        body: usize,
        moment: &Moment<T>,
    ) -> Moment<T> {
        match self.lateness(body) {
            None => *moment,
            Some(late) => Moment { offset: moment.offset - late.at(moment).days, ..*moment },
        }
    }

    /// A `rate` by a body's clock, as a rate by the observer's.
    #[inline(always)]
    pub(super) fn paced<T: Real<Scalar = S>>(&self, body: usize, rate: S, moment: &Moment<T>) -> T {
        match self.lateness(body) {
            None => T::splat(rate),
            Some(late) => late.pace(moment) * T::splat(rate),
        }
    }

    /// The derivative in turns of one `clock` of `slopes`, which keeps the time of `body`.
    #[inline(always)]
    pub(super) fn clock_slope<T: Real<Scalar = S>>(
        &self,
        slopes: &Motion<Dual64>,
        body: usize,
        clock: &Clock<Dual64>,
        moment: &Moment<T>,
    ) -> T {
        match slopes.late_slopes.get(body) {
            Some(Some(slope)) => slope.of_clock(clock, self.lateness(body), moment),
            _ => clock.slope(moment),
        }
    }

    /// A bound on the pace of a body's clock.
    pub fn fastest_pace(&self, body: usize) -> f64 {
        self.lateness(body).map_or(1.0, |late| 1.0 + 4.0 * late.most())
    }

    /// A bound on the acceleration along the orbit of `body`, within `days` of `moment`.
    ///
    /// Where the pace jumps, so does the velocity, by some Δv. That takes a path as far from its
    /// chord as an acceleration of Δv/`days` can.
    #[inline(always)]
    pub(super) fn orbit_acceleration<T: Real<Scalar = S>>(
        &self,
        body: usize,
        moment: &Moment<T>,
        days: T,
    ) -> T {
        let (orbit, pace) = (&self.orbits[body - 1], self.fastest_pace(body));
        let smooth = orbit.acceleration(&self.own_time(body, moment), days * pace) * (pace * pace);
        let Some(late) = self.lateness(body) else { return smooth };
        let jumps = late.jumps_within(moment, days) * (orbit.top_speed() * (pace - 1.0));
        smooth + jumps / days.max(T::of(1e-100))
    }

    /// Adds the shares of an exposure, from −½ to ½, at which the pace of any clock jumps.
    pub fn add_jumps(&self, time: S, exposure: S, shares: &mut Vec<f64>) {
        self.late.iter().flatten().for_each(|late| late.add_jumps(time, exposure, shares));
    }
}

impl Motion<Dual64> {
    /// Lets the duals of `dynamics` move the offsets of the `bodies`, and adds the slope for the offsets
    /// of one body that are `varied`.
    pub fn with_ttv_slopes<S: Scalar>(
        mut self,
        bodies: &[Body<S>],
        dynamics: &[Dynamics<Dual64>],
        varied: Option<(usize, Epochs)>,
    ) -> Self {
        if varied.is_some() || bodies.iter().any(|body| body.ttv.is_some()) {
            let slope = |body: usize| {
                let varied = varied.filter(|varied| varied.0 == body).map(|varied| varied.1);
                if varied.is_none() && bodies[body].ttv.is_none() {
                    return None;
                }
                Some(LatenessSlope {
                    transits: transits(&dynamics[body], self.light_time)?,
                    varied,
                })
            };
            self.late_slopes = (0..bodies.len()).map(slope).collect();
        }
        self
    }
}
