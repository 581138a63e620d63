//! Where every body of a system is seen, and how that changes with a parameter.
//!
//! A body's position is a weighted sum of relative orbits: those of its ancestors, and the reflex
//! of every satellite along the way. Under light delay it is taken at the body's own time.

mod offsets;
mod reflex;

use num_dual::Dual64;

use super::dynamics::Dynamics;
use crate::number::{Angle, Mask, Real, Scalar, kernel};
use crate::orbit::{Clock, Ellipse, Moment, OffsetDerivative, TimingOffsets};

pub(super) struct Motion<S> {
    /// The orbit of body j + 1.
    orbits: Vec<Ellipse<S>>,
    /// For each body, the orbits that move it, with their weights.
    links: Vec<Vec<(usize, S)>>,
    /// For each body, its spin and whether that keeps the body's time, and not the observer's.
    spins: Vec<(Clock<S>, bool)>,
    /// For each body, unless all transits are on time.
    offsets: Vec<Option<TimingOffsets<S>>>,
    /// The same for a motion in duals.
    offset_derivatives: Vec<Option<OffsetDerivative>>,
    light_time: S,
    /// Whether derivatives will be taken.
    precise: bool,
}

/// One body in one batch.
#[derive(Clone, Copy)]
pub(super) struct BodyState<T> {
    pub position: [T; 3],
    /// Only under light delay, or for derivatives.
    velocity: [T; 3],
    /// The time at which the body is seen.
    moment: Moment<T>,
}

/// Every body in one batch.
pub(super) struct Positions<T> {
    pub bodies: Vec<BodyState<T>>,
    /// The eccentric longitude of each orbit, and under light delay again for each body.
    longitudes: Vec<Angle<T>>,
    observed: Option<Moment<T>>,
}

impl<T> Positions<T> {
    pub fn new() -> Self {
        Self { bodies: Vec::new(), longitudes: Vec::new(), observed: None }
    }
}

impl<T: Real> Positions<T> {
    /// Where one body is on the sky, from another.
    #[inline(always)]
    pub fn separation(&self, [body, other]: [usize; 2]) -> [T; 2] {
        let (here, there) = (&self.bodies[body].position, &self.bodies[other].position);
        [here[0] - there[0], here[1] - there[1]]
    }
}

/// The derivative of one body's position, and of its spin in degrees.
#[derive(Clone, Copy)]
pub(super) struct PositionDerivative<T> {
    pub position: [T; 3],
    pub theta: T,
}

impl<S: Scalar> Motion<S> {
    /// If `precise`, weights of zero are kept, since their derivatives need not be zero.
    pub fn new(bodies: &[Dynamics<S>], light_time: S, precise: bool) -> Self {
        let links = |body| {
            let mut links = chain(bodies, body);
            links.retain(|link| precise || !link.1.is_nothing());
            links
        };
        Self {
            orbits: bodies
                .iter()
                .flat_map(|body| &body.orbit)
                .map(|orbit| Ellipse::new(orbit, light_time))
                .collect(),
            links: (0..bodies.len()).map(links).collect(),
            spins: bodies
                .iter()
                .map(|body| (body.spin(light_time), body.own_spin.is_none()))
                .collect(),
            offsets: Vec::new(),
            offset_derivatives: Vec::new(),
            light_time,
            precise,
        }
    }

    /// Makes the derivative by time available, if the motion was not `precise`.
    pub fn keep_velocities(&mut self) {
        self.precise = true;
    }

    #[inline(always)]
    pub fn is_delayed(&self) -> bool {
        self.light_time.magnitude().value() != 0.0
    }

    /// The orbit of a secondary.
    #[inline(always)]
    pub fn orbit(&self, body: usize) -> &Ellipse<S> {
        &self.orbits[body - 1]
    }

    /// Adds the shares of an exposure, from −½ to ½, at which it must be cut for its quadrature to see
    /// each quick passage through periapsis.
    pub fn add_passages(&self, time: S, exposure: S, shares: &mut Vec<f64>) {
        for (body, orbit) in (1..).zip(&self.orbits).filter(|(_, orbit)| orbit.has_quick_passage())
        {
            let middle = orbit
                .clock
                .turns(&self.own_time(body, &Moment { time, offset: S::zero() }))
                .value();
            let length = (exposure * orbit.clock.rate).value();
            let whole = middle - length / 2.0..middle + length / 2.0;
            orbit.resolve_periapsis(whole.clone(), &mut |part| {
                shares.extend((part.start > whole.start).then_some((part.start - middle) / length));
            });
        }
    }

    /// The mean longitude of a secondary.
    pub fn orbit_clock(&self, body: usize) -> &Clock<S> {
        &self.orbits[body - 1].clock
    }

    /// When a secondary's mean longitude is `turns`, counted without wrapping from its epoch.
    #[inline(always)]
    pub fn moment_at<T: Real<Scalar = S>>(&self, body: usize, turns: T) -> Moment<T> {
        let clock = self.orbit_clock(body);
        let offset = (turns - T::splat(clock.phase)) * T::splat(clock.rate.recip());
        Moment { time: T::splat(clock.epoch), offset }
    }

    /// A body's turns a day.
    pub fn spin_rate(&self, body: usize) -> f64 {
        self.spins[body].0.rate.value()
    }

    /// The orbits that move a body, as the secondary of each and the size of its weight.
    pub fn orbits_moving(&self, body: usize) -> impl Iterator<Item = (usize, f64)> {
        self.links[body].iter().map(|&(orbit, weight)| (orbit + 1, weight.value().abs()))
    }

    /// Where the eccentric longitudes that move `body` start.
    #[inline(always)]
    fn first_longitude(&self, body: usize) -> usize {
        if self.is_delayed() { body * self.orbits.len() } else { 0 }
    }

    /// Orbits and spins a day, a spin counting once for each of its body's `degrees`.
    pub fn cycles_per_day(&self, degrees: impl Iterator<Item = usize>) -> f64 {
        let spins =
            self.spins.iter().zip(degrees).map(|(spin, l)| spin.0.rate.value().abs() * l as f64);
        self.orbits.iter().map(|orbit| orbit.clock.rate.value()).chain(spins).sum()
    }

    /// Fills `positions` with the bodies as they are seen at `moment`.
    #[inline(always)]
    pub fn locate<T: Real<Scalar = S>>(&self, moment: &Moment<T>, positions: &mut Positions<T>) {
        kernel!(T, {
            let bodies = self.links.len();
            let longitudes = self.first_longitude(bodies - 1) + self.orbits.len();
            if (positions.bodies.len(), positions.longitudes.len()) != (bodies, longitudes) {
                let origin = [T::zero(); 3];
                positions.bodies.resize(
                    bodies,
                    BodyState { position: origin, velocity: origin, moment: *moment },
                );
                positions.longitudes.resize(longitudes, Angle::zero());
            }
            positions.observed = Some(*moment);
            if !self.is_delayed() {
                for (j, longitude) in positions.longitudes.iter_mut().enumerate() {
                    self.solve(j, moment, longitude);
                }
            }
            for (body, state) in positions.bodies.iter_mut().enumerate() {
                let longitudes = &mut positions.longitudes[self.first_longitude(body)..];
                state.moment = *moment;
                if self.is_delayed() && !self.links[body].is_empty() {
                    self.look_back(body, longitudes, state);
                } else {
                    self.sum_orbits(body, longitudes, self.precise, state);
                }
            }
        });
    }

    /// Where the only secondary is seen from the primary. `positions` is scratch space.
    #[inline(always)]
    pub fn lone_planet<T: Real<Scalar = S>>(
        &self,
        moment: &Moment<T>,
        positions: &mut Positions<T>,
    ) -> [T; 3] {
        if self.links[0].is_empty() && !self.is_delayed() {
            let (orbit, longitude) = (&self.orbits[0], self.longitude(1, moment));
            let (x, y) = (orbit.position(&longitude, 0), orbit.position(&longitude, 1));
            return [x, y, orbit.position(&longitude, 2)];
        }
        self.locate(moment, positions);
        let [x, y] = positions.separation([1, 0]);
        [x, y, positions.bodies[1].position[2] - positions.bodies[0].position[2]]
    }

    /// The eccentric longitude of a secondary.
    #[inline(always)]
    pub fn longitude<T: Real<Scalar = S>>(&self, body: usize, moment: &Moment<T>) -> Angle<T> {
        self.orbit(body).longitude(&self.own_time(body, moment))
    }

    /// The [derivative](Self::derivative) of a secondary's place on its own orbit, without light delay.
    #[inline(always)]
    pub fn orbit_derivative<T: Real<Scalar = S>>(
        &self,
        derivatives: Option<&Motion<Dual64>>,
        body: usize,
        (moment, longitude): (&Moment<T>, &Angle<T>),
    ) -> [T; 3] {
        let orbit = self.orbit(body);
        let Some(derivatives) = derivatives else {
            return orbit.advance(longitude, self.observed_rate(body, orbit.mean_motion(), moment));
        };
        let duals = derivatives.orbit(body);
        orbit.derivative(
            duals,
            longitude,
            self.clock_derivative(derivatives, body, &duals.clock, moment),
        )
    }

    #[inline(always)]
    fn solve<T: Real<Scalar = S>>(&self, j: usize, moment: &Moment<T>, longitude: &mut Angle<T>) {
        kernel!(T, *longitude = self.longitude(j + 1, moment));
    }

    #[inline(always)]
    fn sum_orbits<T: Real<Scalar = S>>(
        &self,
        body: usize,
        longitudes: &[Angle<T>],
        moving: bool,
        state: &mut BodyState<T>,
    ) {
        for axis in 0..3 {
            let mut sum = T::zero();
            for &(j, weight) in &self.links[body] {
                sum = self.orbits[j].position(&longitudes[j], axis).mul_add(T::splat(weight), sum);
            }
            state.position[axis] = sum;
        }
        if moving {
            state.velocity = [T::zero(); 3];
            for &(j, weight) in &self.links[body] {
                let rate =
                    self.observed_rate(j + 1, self.orbits[j].mean_motion() * weight, &state.moment);
                add(&mut state.velocity, self.orbits[j].advance(&longitudes[j], rate));
            }
        }
    }

    /// Solves δ = Z(t + δ) · `light_time` by Newton's method, inside a bracket so that it ends even
    /// for a body that outruns light. Once a step is so short that its square does not count, the
    /// position follows it along a straight line, which spares a last solution of the orbits.
    #[inline(always)]
    fn look_back<T: Real<Scalar = S>>(
        &self,
        body: usize,
        longitudes: &mut [Angle<T>],
        state: &mut BodyState<T>,
    ) {
        let links = &self.links[body];
        let timescale =
            links.iter().map(|link| self.orbits[link.0].timescale()).fold(f64::MAX, f64::min);
        // Derivatives are taken where the orbits were last solved, so they need a shorter step.
        let short =
            timescale * if self.precise || S::DUAL { 1e3 * S::EPSILON } else { S::EPSILON.sqrt() };
        let longest = 1.01 * self.longest_delay(body);
        let short = T::of(short.max(8.0 * S::EPSILON * longest));
        let (light_time, offset) = (T::splat(self.light_time), state.moment.offset);
        let (mut low, mut high, mut delay, mut step) =
            (T::of(-longest), T::of(longest), T::zero(), T::zero());
        let mut open = T::Mask::splat(true);
        for pass in 0..128 {
            state.moment.offset = offset + delay;
            for &(j, _) in links {
                self.solve(j, &state.moment, &mut longitudes[j]);
            }
            self.sum_orbits(body, longitudes, true, state);
            let excess = state.position[2].mul_add(light_time, -delay);
            step = excess / (T::one() - state.velocity[2] * light_time);
            open = !step.abs().le(short) & short.lt(high - low);
            if S::DUAL && !open.any() && pass < 3 {
                // The value may be right at once, as where Z = 0. Each pass doubles the orders of
                // the derivatives that are.
                delay += step;
                continue;
            }
            if !open.any() {
                break;
            }
            let later = T::zero().lt(excess);
            (low, high) =
                (T::select(later & open, delay, low), T::select(!later & open, delay, high));
            let newton = delay + step;
            let next = T::select(low.lt(newton) & newton.lt(high), newton, (low + high) * 0.5);
            delay = T::select(open, next, delay);
        }
        let step = step.only(!open & step.abs().le(short));
        state.moment.offset += step;
        for axis in 0..3 {
            state.position[axis] = state.velocity[axis].mul_add(step, state.position[axis]);
        }
    }

    /// The most days by which light delay can shift the time at which a body is seen.
    #[inline(always)]
    pub fn longest_delay(&self, body: usize) -> f64 {
        let reach = |&(j, weight): &(usize, S)| weight.value().abs() * self.orbits[j].reach();
        self.links[body].iter().map(reach).sum::<f64>() * self.light_time.value()
    }

    /// The time by which a body's spin goes.
    #[inline(always)]
    fn spin_moment<'a, T>(&self, body: usize, positions: &'a Positions<T>) -> &'a Moment<T> {
        positions
            .observed
            .as_ref()
            .filter(|_| !self.spins[body].1)
            .unwrap_or(&positions.bodies[body].moment)
    }

    /// The angle of spin in turns, less whole ones.
    #[inline(always)]
    pub fn spin<T: Real<Scalar = S>>(&self, body: usize, positions: &Positions<T>) -> T {
        let ((clock, follows), moment) = (&self.spins[body], self.spin_moment(body, positions));
        clock.turns(&if *follows { self.own_time(body, moment) } else { *moment })
    }

    /// A bound on a body's acceleration on the sky, within `days` of `moment`. It is doubled for
    /// the foreshortening of time by light delay, which covers speeds up to a fifth of light's.
    #[inline(always)]
    pub fn acceleration<T: Real<Scalar = S>>(&self, body: usize, moment: &Moment<T>, days: T) -> T {
        let (days, mut sum) = (days + self.longest_delay(body), T::zero());
        for &(j, weight) in &self.links[body] {
            sum += self.orbit_acceleration(j + 1, moment, days) * T::splat(weight.abs());
        }
        sum * if self.is_delayed() { 2.0 } else { 1.0 }
    }

    /// The derivative of a body's position along the direction that the duals of `derivatives` carry, or
    /// with respect to time if there are none. Needs a `precise` motion.
    #[inline(always)]
    pub fn derivative<T: Real<Scalar = S>>(
        &self,
        derivatives: Option<&Motion<Dual64>>,
        body: usize,
        positions: &Positions<T>,
    ) -> PositionDerivative<T> {
        let (state, (clock, delayed)) = (&positions.bodies[body], &self.spins[body]);
        // The primary's transits are never late, so its clock stands for the observer's.
        let (clock_owner, moment) =
            (if *delayed { body } else { 0 }, self.spin_moment(body, positions));
        let rate = self.observed_rate(clock_owner, clock.rate, moment);
        let (mut position, mut turns) = (state.velocity, rate);
        if let Some(derivatives) = derivatives {
            position = [T::zero(); 3];
            turns =
                self.clock_derivative(derivatives, clock_owner, &derivatives.spins[body].0, moment);
            for &(j, weight) in &derivatives.links[body] {
                let (orbit, longitude) =
                    (&self.orbits[j], &positions.longitudes[self.first_longitude(body) + j]);
                if weight.re != 0.0 {
                    let duals = &derivatives.orbits[j];
                    let turns =
                        self.clock_derivative(derivatives, j + 1, &duals.clock, &state.moment);
                    let [x, y, z] = orbit.derivative(duals, longitude, turns);
                    add(&mut position, [x * weight.re, y * weight.re, z * weight.re]);
                }
                if weight.eps != 0.0 {
                    for axis in 0..3 {
                        position[axis] += orbit.position(longitude, axis) * weight.eps;
                    }
                }
            }
        }
        let slower_light = derivatives.map_or(0.0, |derivatives| derivatives.light_time.eps);
        if self.is_delayed() || slower_light != 0.0 {
            // A body that comes nearer is seen at a later time, by when it has moved on.
            let light_time = T::splat(self.light_time);
            let delay = position[2] * light_time + state.position[2] * slower_light;
            let later = delay / (T::one() - state.velocity[2] * light_time);
            for axis in 0..3 {
                position[axis] = state.velocity[axis].mul_add(later, position[axis]);
            }
            if *delayed {
                turns = later.mul_add(rate, turns);
            }
        }
        PositionDerivative { position, theta: turns * 360.0 }
    }
}

#[inline(always)]
fn add<T: Real>(sum: &mut [T; 3], term: [T; 3]) {
    for axis in 0..3 {
        sum[axis] += term[axis];
    }
}

/// The weight of each orbit in the position of `body`. Each ancestor sits at −Σ qⱼ rⱼ/(1 + Σ qⱼ)
/// from the point that its own orbit gives, and each of its satellites at rⱼ from it.
fn chain<S: Scalar>(bodies: &[Dynamics<S>], mut body: usize) -> Vec<(usize, S)> {
    let (mut links, mut child) = (Vec::new(), None);
    loop {
        let satellites = bodies.iter().enumerate().filter(|(_, other)| other.parent == body);
        let masses =
            satellites.filter_map(|(index, other)| Some((index, other.orbit.as_ref()?.mass_ratio)));
        let total = masses.clone().fold(S::one(), |sum, (_, mass)| sum + mass);
        links.extend(
            masses
                .map(|(index, mass)| (index - 1, -mass / total + f64::from(child == Some(index)))),
        );
        if body == 0 {
            return links;
        }
        (child, body) = (Some(body), bodies[body].parent);
    }
}
