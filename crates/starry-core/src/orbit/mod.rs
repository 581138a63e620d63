//! One Keplerian orbit, relative to the body that it circles.
//!
//! The position is U cos F + V sin F + C, where the eccentric longitude F = E + w solves
//! λ = F − k sin F + h cos F at the mean longitude λ. These equinoctial elements (Broucke and
//! Cefola 1972) have no singularity at e = 0, so neither have the derivatives.

mod anomaly;
mod clock;
mod duration;
mod eccentricity;
mod elements;
mod kepler;
mod reflex;
mod third_law;
mod tides;
mod ttv;

use std::f64::consts::TAU;
use std::ops::Range;

pub use anomaly::{eccentric_anomalies, eccentric_anomaly};
pub(crate) use clock::{Clock, Moment};
pub(crate) use elements::Elements;
use num_dual::Dual64;
pub(crate) use third_law::kepler_constant;
pub(crate) use ttv::{Epochs, OffsetDerivative, TimingOffsets, Ttv};

use crate::number::{Angle, Real, Scalar, less_whole_turns};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Ellipse<S> {
    /// U, V and C for each of X, Y and Z.
    axes: [[S; 3]; 3],
    /// A and B of the [`reflex`] velocity.
    reflex: [S; 2],
    /// U, V and C for R sin(w + f)/a, and the constants of the [`tides`].
    across: [S; 3],
    tide: [S; 2],
    /// The days by which a transit is seen before it happens.
    pub lead: S,
    k: S,
    h: S,
    a: f64,
    /// e, without derivatives: those of e and w are singular on a circle.
    ecc: S,
    /// w in turns, without derivatives.
    periapsis: S,
    /// The mean longitude.
    pub clock: Clock<S>,
}

impl<S: Scalar> Ellipse<S> {
    #[inline(never)]
    pub fn new(elements: &Elements<S>, light_time: S) -> Self {
        let shape = elements.eccentricity();
        let (k, h, beta) = (shape.k, shape.h, shape.beta);
        let (node, inc) = (Angle::from_degrees(elements.node), elements.inclination());
        // R cos(w + f) and R sin(w + f), over a.
        let along = [-h * h * beta + 1.0, h * k * beta, -k];
        let across = [h * k * beta, -k * k * beta + 1.0, -h];
        let mut axes = [[S::zero(); 3]; 3];
        for n in 0..3 {
            let (x, y) = node.turn(along[n], across[n] * inc.cos);
            [axes[0][n], axes[1][n], axes[2][n]] =
                [-x, -y, across[n] * inc.sin].map(|part| part * elements.a);
        }
        let [ecc, w] = elements.polar().map(S::frozen);
        let (w, (epoch, longitude)) = (less_whole_turns(w), elements.start(light_time));
        Self {
            axes,
            reflex: [across[1] * shape.minor_axis, -across[0] * shape.minor_axis],
            across,
            tide: tides::tide_constants(&shape, inc),
            lead: elements.transit_lead(light_time),
            k,
            h,
            a: elements.a.value(),
            ecc,
            periapsis: (w - (w * (1.0 / 360.0)).round() * 360.0) / 360.0,
            clock: Clock::new(epoch, elements.porb, longitude),
        }
    }

    /// The eccentric longitude F.
    #[inline(always)]
    pub fn longitude<T: Real<Scalar = S>>(&self, moment: &Moment<T>) -> Angle<T> {
        let turns = self.clock.turns(moment);
        if S::DUAL {
            // Duals have one lane.
            return Angle::splat(self.longitude_in_duals(turns.lanes()[0]));
        }
        eccentric_longitude(turns, [self.k, self.h], self.ecc, self.periapsis)
    }

    fn longitude_in_duals(&self, turns: S) -> Angle<S> {
        let (shape, ecc) = ([self.k, self.h], self.ecc.value());
        let solution: Angle<f64> =
            eccentric_longitude(turns.value(), shape.map(S::value), ecc, self.periapsis.value());
        kepler::moved(solution, kepler::derivatives(solution, turns * TAU, shape, ecc))
    }

    /// X, Y or Z at the eccentric longitude `f`.
    #[inline(always)]
    pub fn position<T: Real<Scalar = S>>(&self, f: &Angle<T>, axis: usize) -> T {
        let [u, v, c] = self.axes[axis];
        f.cos.mul_add(T::splat(u), f.sin.mul_add(T::splat(v), T::splat(c)))
    }

    /// The change of position as the mean longitude moves on by `radians`.
    #[inline(always)]
    pub fn advance<T: Real<Scalar = S>>(&self, f: &Angle<T>, radians: T) -> [T; 3] {
        let mut step = radians;
        if !self.ecc.is_nothing() {
            step = step * self.closeness(f);
        }
        let (cos, sin) = (f.cos * step, f.sin * step);
        let mut change = [T::zero(); 3];
        for (change, [u, v, _]) in change.iter_mut().zip(self.axes) {
            *change = cos.mul_add(T::splat(v), sin * T::splat(-u));
        }
        change
    }

    /// a/R.
    #[inline(always)]
    fn closeness<T: Real<Scalar = S>>(&self, f: &Angle<T>) -> T {
        let distance = T::one() - f.cos * T::splat(self.k) - f.sin * T::splat(self.h);
        // R/a is at least 1 − e. The floor is below that, where only rounding can reach it.
        distance.max(T::splat((-self.ecc + 1.0) * 0.5)).fast_recip()
    }

    /// The mean motion, in radians a day.
    #[inline(always)]
    pub fn mean_motion(&self) -> S {
        self.clock.rate * S::pi() * 2.0
    }

    /// The greatest distance.
    pub fn reach(&self) -> f64 {
        self.a * (1.0 + self.ecc.value())
    }

    /// The speed at periapsis: a n √((1 + e)/(1 − e)).
    pub fn top_speed(&self) -> f64 {
        let ecc = self.ecc.value();
        self.a * self.mean_motion().value() * ((1.0 + ecc) / (1.0 - ecc)).sqrt()
    }

    /// The shortest time in which the direction of motion changes by about a radian.
    pub fn timescale(&self) -> f64 {
        let closest = 1.0 - self.ecc.value();
        closest * closest.sqrt() / self.mean_motion().value()
    }

    /// Whether the light may change much faster at periapsis than its harmonics would let it on a circle.
    pub fn has_quick_passage(&self) -> bool {
        self.ecc.value() > 0.5
    }

    /// Halves a range of mean longitude, in turns, until no part is over four times as long as its
    /// distance from the singularity of Kepler's equation, which lies about (1 − e)^(3/2) radians off
    /// periapsis. The nodes of a longer part could miss a quick passage, and its series or its quadrature
    /// seem to converge. Calls `visit` with each part.
    pub fn resolve_periapsis(&self, range: Range<f64>, visit: &mut dyn FnMut(Range<f64>)) {
        /// In turns. Phases could hardly tell the nodes of a shorter part apart.
        const SHORTEST: f64 = 1e-12;
        let (middle, length) = ((range.start + range.end) / 2.0, range.end - range.start);
        let from_periapsis = mean_anomaly(middle, self.periapsis.value()).abs() - length / 2.0;
        let distance = from_periapsis.max(0.0) + (self.timescale() * self.clock.rate.value());
        if length > 4.0 * distance.max(SHORTEST) && range.start < middle && middle < range.end {
            self.resolve_periapsis(range.start..middle, visit);
            self.resolve_periapsis(middle..range.end, visit);
        } else {
            visit(range);
        }
    }

    /// A bound on the acceleration, a n²/(R/a)², within `days` of `moment`.
    ///
    /// R/a is at least 1 − e. It is also at least |M|/π, because M = ∫ (R/a) dE and R grows with E.
    /// That keeps the bound useful on a very eccentric orbit, away from periapsis.
    #[inline(always)]
    pub fn acceleration<T: Real<Scalar = S>>(&self, moment: &Moment<T>, days: T) -> T {
        let anomaly = mean_anomaly(self.clock.turns(moment), self.periapsis);
        let turns = anomaly.abs() - days * T::splat(self.clock.rate);
        let closest = (turns * 2.0).max(T::splat(-self.ecc + 1.0));
        (T::splat(self.mean_motion()) / closest).squared() * self.a
    }

    /// The derivative of the position at a fixed time. `derivatives` is this orbit in duals, and `turns`
    /// the derivative of its mean longitude.
    #[inline(always)]
    pub fn derivative<T: Real<Scalar = S>>(
        &self,
        derivatives: &Ellipse<Dual64>,
        f: &Angle<T>,
        turns: T,
    ) -> [T; 3] {
        // From Kepler's equation, (R/a) dF = dλ + sin F dk − cos F dh.
        let mean = turns * (T::pi() * 2.0);
        let mut change =
            self.advance(f, mean + f.sin * derivatives.k.eps - f.cos * derivatives.h.eps);
        for (change, [u, v, c]) in change.iter_mut().zip(derivatives.axes) {
            *change += f.cos * u.eps + f.sin * v.eps + c.eps;
        }
        change
    }
}

/// The mean anomaly at a mean longitude, in turns between −½ and ½.
#[inline(always)]
fn mean_anomaly<T: Real>(longitude: T, periapsis: T::Scalar) -> T {
    let turns = longitude - T::splat(periapsis);
    turns - turns.round()
}

/// F at the mean longitude `turns`, for numbers without derivatives. The orbit alone chooses the
/// method, so that a sample's result does not depend on its neighbours.
#[inline(always)]
fn eccentric_longitude<T: Real>(
    turns: T,
    [k, h]: [T::Scalar; 2],
    ecc: T::Scalar,
    periapsis: T::Scalar,
) -> Angle<T> {
    if ecc.value() == 0.0 {
        return Angle::from_turns(turns);
    }
    if ecc.value() <= kepler::MODERATE && !T::Scalar::EXTENDED {
        let mean = Angle::from_turns(turns);
        return kepler::solve_moderate(mean, T::splat(k), T::splat(h), ecc.value());
    }
    let mean = mean_anomaly(turns, periapsis) * (T::pi() * 2.0);
    kepler::solve(mean, T::splat(ecc)).1 + Angle::splat(Angle { cos: k / ecc, sin: h / ecc })
}
