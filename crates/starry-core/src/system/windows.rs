//! The parts of each orbit outside which nothing can be hidden.
//!
//! At the true longitude θ = w + f, a planet's distance from the star on the sky is
//! d = R √(1 − sin²i sin²θ). Their discs overlap only while d ≤ D, the sum of their radii. So if
//! R ≥ R₀ throughout, then θ is within Δ of a conjunction, where
//!
//! ```text
//! sin²Δ = (D²/R₀² − cos²i)/sin²i.
//! ```
//!
//! R₀ is first the least distance over the half of the orbit about that conjunction, and then the
//! least within the last Δ. Every step is a bound, so none can cut an ingress or an egress short.
//! Moons, light delay and late transits only add to D, and to the time on each side.

use std::ops::Range;

use super::plan::Plan;
use super::runs::Runs;
use super::samples::{Samples, read};
use crate::number::{Mask, Real, Scalar, kernel};
use crate::orbit::Elements;

/// A range of one planet's mean longitude, in turns.
#[derive(Clone, Copy, Debug)]
pub(super) struct Window {
    pub body: usize,
    pub centre: f64,
    pub half_width: f64,
    /// That, and the most by which the planet's transits are early or late.
    reach: f64,
    /// See [`Windows::room`].
    room: f64,
    /// The mean longitude is `centre` + `lead` + `rate` (t − `epoch`).
    epoch: f64,
    lead: f64,
    rate: f64,
}

impl Window {
    /// One that no finite time is in.
    const EMPTY: Self = Self {
        body: 0,
        centre: 0.0,
        half_width: -1.0,
        reach: -1.0,
        room: 0.0,
        epoch: 0.0,
        lead: 0.0,
        rate: 0.0,
    };

    /// Whether exposures may reach into the window. One that is not finite does.
    #[inline(always)]
    pub fn meets<T: Real>(&self, time: T, exposure: T) -> T::Mask {
        let turns = (time - self.epoch).mul_add(T::of(self.rate), T::of(self.lead));
        // The three operations above round by less than this.
        let distance = turns.abs().mul_add(T::of(-1e-15), (turns - turns.round()).abs());
        !exposure.mul_add(T::of(0.5 * self.rate), T::of(self.reach)).lt(distance)
    }

    /// Whether an `exposure` at `time` may meet the window, and the times about it at which that
    /// stays so. Only a "no" is sure, which is all that skipping needs.
    #[inline(always)]
    fn interval(&self, time: f64, exposure: f64) -> (bool, [f64; 2]) {
        let turns = (time - self.epoch) * self.rate + self.lead;
        // This is several times what `meets` allows for rounding.
        let rounding = 1e-14 * (1.0 + turns.abs() + time.abs() * self.rate);
        let reach = self.reach + 0.5 * exposure * self.rate + rounding;
        let phase = turns - Real::round(turns);
        let ends = if phase > reach {
            [reach, 1.0 - reach]
        } else if phase < -reach {
            [reach - 1.0, -reach]
        } else {
            [-reach, reach]
        };
        let period = self.rate.recip();
        (
            phase.abs() <= reach,
            [time + (ends[0] - phase) * period, time + (ends[1] - phase) * period],
        )
    }
}

/// The middle and the length of one exposure that covers each `exposure` at a time from `first` to `last`.
pub(super) fn cover([first, last]: [f64; 2], exposure: f64) -> (f64, f64) {
    // The middle of two Julian dates is rounded.
    let rounding = 4.0 * f64::EPSILON * first.abs().max(last.abs());
    ((first + last) / 2.0, last - first + exposure + rounding)
}

pub(super) struct Windows {
    /// For each planet: its transit, then its eclipse if it has any light. Those that cannot
    /// happen are left out.
    pub all: Vec<Window>,
}

impl Windows {
    /// None if the light can be hidden at any phase: when one secondary can hide the light of
    /// another, or an orbit grazes the primary.
    pub fn new<S: Scalar>(plan: &Plan<S>) -> Option<Self> {
        if !plan.symmetries.localised {
            return None;
        }
        let secondary_shines = plan.lights().any(|light| light.body != 0);
        let conjunctions = if secondary_shines { &[1.0, -1.0][..] } else { &[1.0] };
        let mut all = Vec::new();
        for body in (1..plan.bodies()).filter(|&body| plan.dynamics[body].parent == 0) {
            let orbit = Orbit::new(plan, body)?;
            let clock = plan.motion.orbit_clock(body);
            let (epoch, rate, phase) =
                (clock.epoch.value(), clock.rate.value(), clock.phase.value());
            let margin = orbit.delay * rate + 1e-12 + 1e-15 * phase.abs();
            for &side in conjunctions {
                if let Some(Range { start, end }) = orbit.longitudes(side) {
                    let (centre, half_width) = ((start + end) / 2.0, (end - start) / 2.0 + margin);
                    let (mut reach, mut room) = (half_width, f64::INFINITY);
                    if let Some(late) = plan.motion.timing_offsets(body) {
                        let from_t0 = phase - centre + (late.t0() - epoch) * rate;
                        reach += late.most();
                        room = 0.25 - (from_t0 - from_t0.round()).abs() - reach - 1e-9;
                    }
                    all.push(Window {
                        body,
                        centre,
                        half_width,
                        reach,
                        room,
                        epoch,
                        lead: phase - centre,
                        rate,
                    });
                }
            }
        }
        Some(Self { all })
    }

    /// The turns between a planet's windows and the nearest time at which its offset is changing.
    pub fn room(&self, body: usize) -> f64 {
        let own = self.all.iter().filter(|window| window.body == body);
        own.map(|window| window.room).fold(f64::INFINITY, f64::min)
    }

    /// Leaves out the windows that no time from `first` to `last` meets, each with its `exposure`.
    pub fn keep_within(&mut self, [first, last]: [f64; 2], exposure: f64) {
        let (middle, length) = cover([first, last], exposure);
        self.all.retain(|window| window.meets(middle, length));
    }

    /// The share of all times at which an `exposure` meets a window, or more.
    pub fn share(&self, exposure: f64) -> f64 {
        let share = |window: &Window| 2.0 * window.reach + exposure * window.rate;
        self.all.iter().map(share).sum::<f64>().min(1.0)
    }

    /// Adds to `selected` those of the `candidates` that may meet a window, or are not finite.
    #[inline(always)]
    pub fn select<T: Real>(
        &self,
        samples: Samples<T::Scalar>,
        candidates: Range<usize>,
        selected: &mut Runs,
    ) {
        let (first, others) = self.all.split_first().unwrap_or((&Window::EMPTY, &[]));
        kernel!(T, {
            let mut at = candidates.start;
            while at < candidates.end {
                let (time, exposure) = (read::<T>(samples.time, at), read(samples.exposure, at));
                let mut meets = first.meets(time, exposure);
                for window in others {
                    meets = meets | window.meets(time, exposure);
                }
                if meets.any() {
                    selected.push_bits(at..candidates.end.min(at + T::LANES), meets.bits());
                }
                at += T::LANES;
                if at < candidates.end
                    && samples.exposure.len() == 1
                    && (meets.all() || !meets.any())
                {
                    at = self.select_interval::<T>(samples, at..candidates.end, selected);
                }
            }
        });
    }

    /// Samples in order of time stay in one window, or between two, for long. This deals with the
    /// first of the `candidates` for as long as they do, by their times alone, and returns the next.
    #[inline(always)]
    fn select_interval<T: Real>(
        &self,
        samples: Samples<T::Scalar>,
        candidates: Range<usize>,
        selected: &mut Runs,
    ) -> usize {
        let (time, exposure) =
            (samples.time[candidates.start].value(), samples.exposure[0].value());
        if !time.is_finite() {
            return candidates.start;
        }
        let (mut inside, mut early, mut late) = (false, f64::NEG_INFINITY, f64::INFINITY);
        for window in &self.all {
            let (meets, ends) = window.interval(time, exposure);
            // Only an overflow makes an end NaN.
            if ends[0].is_nan() || ends[1].is_nan() {
                return candidates.start;
            }
            (inside, early, late) = (inside || meets, early.max(ends[0]), late.min(ends[1]));
        }
        let mut end = candidates.start;
        for batch in samples.time[candidates.clone()].chunks_exact(T::LANES) {
            let time = T::load(batch);
            if !(T::of(early).lt(time) & time.lt(T::of(late))).all() {
                break;
            }
            end += T::LANES;
        }
        if inside {
            selected.push(candidates.start..end);
        }
        end
    }
}

/// A planet's orbit, with the room that it and its moons take.
struct Orbit {
    elements: Elements<f64>,
    /// D: the distance on the sky beyond which they cannot touch the primary.
    reach: f64,
    /// The most days by which light delay shifts the time at which any of them is seen.
    delay: f64,
}

impl Orbit {
    /// None if it comes so close to the primary that either may be in front at any phase.
    fn new<S: Scalar>(plan: &Plan<S>, planet: usize) -> Option<Self> {
        let elements_of =
            |body: usize| plan.dynamics[body].orbit.as_ref().map(Elements::cast::<f64>);
        let (elements, motion) = (elements_of(planet)?, &plan.motion);
        let eccentricity = |elements: &Elements<f64>| elements.polar()[0];

        // How far a centre can be from the planet's point on its orbit, and how far an edge.
        let (mut offset, mut extent, mut delay) = (0.0f64, 0.0f64, 0.0f64);
        for body in (1..plan.bodies()).filter(|&body| planet_of(plan, body) == planet) {
            let mut distance = 0.0;
            for (moon, weight) in motion.orbits_moving(body) {
                if plan.dynamics[moon].parent != 0 {
                    let orbit = elements_of(moon)?;
                    distance += weight * orbit.a * (1.0 + eccentricity(&orbit));
                }
            }
            offset = offset.max(distance);
            extent = extent.max(distance + plan.largest_radius(body));
            delay = delay.max(motion.longest_delay(body));
        }
        // The primary is seen at another time than they are, and has moved in between. The speed on
        // an orbit is at most 2πa/P √((1 + e)/(1 − e)).
        let mut drift = 0.0;
        for (body, weight) in motion.orbits_moving(0).filter(|_| motion.is_delayed()) {
            let (orbit, days) = (elements_of(body)?, delay + motion.longest_delay(0));
            let e = eccentricity(&orbit);
            let speed =
                std::f64::consts::TAU * orbit.a / orbit.porb * ((1.0 + e) / (1.0 - e)).sqrt();
            drift += weight * speed * motion.fastest_clock_rate(body) * days;
        }
        // Far more than positions are rounded by.
        let rounding = 1e-9 + 1e-13 * elements.a;
        let reach = (plan.largest_radius(0) + extent + drift) * (1.0 + 1e-9) + rounding;

        // During an overlap Z² = R² − d², which must outweigh the offsets for Z's sign to be sure.
        let closest = elements.a * (1.0 - eccentricity(&elements));
        let depth = offset + drift + rounding;
        (closest * closest > reach * reach + depth * depth).then_some(Self {
            elements,
            reach,
            delay,
        })
    }

    /// The mean longitudes at which there may be an overlap: in front of the primary if `side` is 1,
    /// or behind it if −1.
    fn longitudes(&self, side: f64) -> Option<Range<f64>> {
        let (shape, inc) = (self.elements.eccentricity(), self.elements.inclination());
        // The sign of sin θ at this conjunction.
        let sign = if inc.sin < 0.0 { -side } else { side };
        let (k, h) = (shape.k.abs(), shape.h * sign);
        let e = (k * k + h * h).sqrt();
        let mut sine = 1.0f64;
        for _ in 0..if e == 0.0 { 1 } else { 4 } {
            // R = a (1 − e²)/(1 + k cos θ + h sin θ).
            let cosine = (1.0 - sine * sine).sqrt();
            let closest =
                self.elements.a * (1.0 - e * e) / (1.0 + e.min(k * sine + h.max(h * cosine)));
            // 1 − e² keeps few digits at the highest eccentricities.
            let ratio = self.reach / closest * (1.0 + 1e-15 / (1.0 - e));
            let room = ratio * ratio - inc.cos * inc.cos;
            if room < 0.0 {
                return None;
            }
            sine = (room / (inc.sin * inc.sin)).sqrt().min(sine);
        }
        let (conjunction, delta) = (0.5 - 0.25 * sign, sine.asin() / std::f64::consts::TAU);
        Some(shape.mean_longitude(conjunction - delta)..shape.mean_longitude(conjunction + delta))
    }
}

/// The satellite of the primary that a body is, or circles.
fn planet_of<S: Scalar>(plan: &Plan<S>, mut body: usize) -> usize {
    while plan.dynamics[body].parent != 0 {
        body = plan.dynamics[body].parent;
    }
    body
}
