//! Motion on the clocks of bodies whose transits come early or late.
//!
//! A body's orbit and its spin keep its own clock. The orbits of its moons keep theirs.

use num_dual::Dual64;

use super::Motion;
use crate::number::{Real, Scalar};
use crate::orbit::{Clock, Epochs, Moment, OffsetDerivative, TimingOffsets};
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
            let timing_offsets = |(body, dynamics): (&Body<S>, _)| {
                let ttv = body.ttv.clone()?;
                Some(TimingOffsets::new(transits(dynamics, self.light_time)?, ttv))
            };
            self.offsets = bodies.iter().zip(dynamics).map(timing_offsets).collect();
        }
        self
    }

    pub fn has_ttv(&self) -> bool {
        !self.offsets.is_empty()
    }

    /// Exchanges the offsets of all bodies with `others`, which may be none.
    pub fn swap_ttv(&mut self, others: &mut Vec<Option<TimingOffsets<S>>>) {
        std::mem::swap(&mut self.offsets, others);
    }

    #[inline(always)]
    pub fn timing_offsets(&self, body: usize) -> Option<&TimingOffsets<S>> {
        self.offsets.get(body)?.as_ref()
    }

    /// What a body's clock reads at `moment`.
    #[inline(always)]
    pub(super) fn own_time<T: Real<Scalar = S>>(
        &self,
        body: usize,
        moment: &Moment<T>,
    ) -> Moment<T> {
        match self.timing_offsets(body) {
            None => *moment,
            Some(offsets) => Moment { offset: moment.offset - offsets.at(moment).days, ..*moment },
        }
    }

    /// A `rate` by a body's clock, as a rate by the observer's.
    #[inline(always)]
    pub(super) fn observed_rate<T: Real<Scalar = S>>(
        &self,
        body: usize,
        rate: S,
        moment: &Moment<T>,
    ) -> T {
        match self.timing_offsets(body) {
            None => T::splat(rate),
            Some(offsets) => offsets.clock_rate(moment) * T::splat(rate),
        }
    }

    /// The derivative in turns of one `clock` of `derivatives`, which keeps the time of `body`.
    #[inline(always)]
    pub(super) fn clock_derivative<T: Real<Scalar = S>>(
        &self,
        derivatives: &Motion<Dual64>,
        body: usize,
        clock: &Clock<Dual64>,
        moment: &Moment<T>,
    ) -> T {
        match derivatives.offset_derivatives.get(body) {
            Some(Some(derivative)) => derivative.of_clock(clock, self.timing_offsets(body), moment),
            _ => clock.derivative(moment),
        }
    }

    /// A bound on the rate of a body's clock.
    pub fn fastest_clock_rate(&self, body: usize) -> f64 {
        self.timing_offsets(body).map_or(1.0, |offsets| 1.0 + 4.0 * offsets.most())
    }

    /// A bound on the acceleration along the orbit of `body`, within `days` of `moment`.
    ///
    /// Where the clock rate jumps, so does the velocity, by some Δv. That takes a path as far from its
    /// chord as an acceleration of Δv/`days` can.
    #[inline(always)]
    pub(super) fn orbit_acceleration<T: Real<Scalar = S>>(
        &self,
        body: usize,
        moment: &Moment<T>,
        days: T,
    ) -> T {
        let (orbit, clock_rate) = (&self.orbits[body - 1], self.fastest_clock_rate(body));
        let smooth = orbit.acceleration(&self.own_time(body, moment), days * clock_rate)
            * (clock_rate * clock_rate);
        let Some(offsets) = self.timing_offsets(body) else { return smooth };
        let jumps = offsets.jumps_within(moment, days) * (orbit.top_speed() * (clock_rate - 1.0));
        smooth + jumps / days.max(T::of(1e-100))
    }

    /// Adds the shares of an exposure, from −½ to ½, at which the rate of any clock jumps.
    pub fn add_jumps(&self, time: S, exposure: S, shares: &mut Vec<f64>) {
        self.offsets.iter().flatten().for_each(|offsets| offsets.add_jumps(time, exposure, shares));
    }
}

impl Motion<Dual64> {
    /// Lets the duals of `dynamics` move the offsets of the `bodies`, and adds the derivative by the offsets
    /// of one body that are `varied`.
    pub fn with_ttv_derivatives<S: Scalar>(
        mut self,
        bodies: &[Body<S>],
        dynamics: &[Dynamics<Dual64>],
        varied: Option<(usize, Epochs)>,
    ) -> Self {
        if varied.is_some() || bodies.iter().any(|body| body.ttv.is_some()) {
            let derivative = |body: usize| {
                let varied = varied.filter(|varied| varied.0 == body).map(|varied| varied.1);
                if varied.is_none() && bodies[body].ttv.is_none() {
                    return None;
                }
                Some(OffsetDerivative {
                    transits: transits(&dynamics[body], self.light_time)?,
                    varied,
                })
            };
            self.offset_derivatives = (0..bodies.len()).map(derivative).collect();
        }
        self
    }
}
