//! One Keplerian orbit, relative to the body that it circles.
//!
//! The position is U cos F + V sin F + C, where the eccentric longitude F = E + w solves
//! λ = F − k sin F + h cos F at the mean longitude λ. These equinoctial elements (Broucke and
//! Cefola 1972) have no singularity at e = 0, so neither have the derivatives.

mod clock;
mod elements;
mod kepler;

pub(crate) use clock::{Clock, Moment};
pub(crate) use elements::Elements;
pub use kepler::eccentric_anomaly;
use num_dual::Dual64;

use crate::number::{Angle, Real, Scalar};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Ellipse<S> {
    /// U, V and C for each of X, Y and Z.
    axes: [[S; 3]; 3],
    k: S,
    h: S,
    a: f64,
    ecc: S,
    /// w, in turns and as an angle.
    periapsis: (S, Angle<S>),
    /// The mean longitude.
    pub clock: Clock<S>,
}

impl<S: Scalar> Ellipse<S> {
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
        let [ecc, w] = elements.polar();
        let periapsis = Angle::from_degrees(w);
        let (epoch, longitude) = elements.start(light_time);
        Self {
            axes,
            k,
            h,
            a: elements.a.value(),
            ecc,
            periapsis: ((w - (w * (1.0 / 360.0)).round() * 360.0) / S::of(360.0), periapsis),
            clock: Clock::new(epoch, elements.porb, longitude),
        }
    }

    /// The mean anomaly in turns, between −½ and ½.
    #[inline(always)]
    fn mean_anomaly<T: Real<Scalar = S>>(&self, moment: &Moment<T>) -> T {
        let turns = self.clock.turns(moment) - T::splat(self.periapsis.0);
        turns - turns.round()
    }

    /// The eccentric longitude F.
    #[inline(always)]
    pub fn longitude<T: Real<Scalar = S>>(&self, moment: &Moment<T>) -> Angle<T> {
        if self.ecc.value() != 0.0 {
            let mean = self.mean_anomaly(moment) * (T::pi() * 2.0);
            return kepler::solve(mean, self.ecc).1 + Angle::splat(self.periapsis.1);
        }
        let mean = Angle::from_turns(self.clock.turns(moment));
        if !S::DUAL {
            return mean;
        }
        // A circle still has derivatives with respect to k and h. Each pass gains one order of them.
        let (k, h) = (T::splat(self.k), T::splat(self.h));
        (0..3).fold(mean, |f, _| mean + Angle::from_radians(k * f.sin - h * f.cos))
    }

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
            let distance = T::one() - f.cos * T::splat(self.k) - f.sin * T::splat(self.h);
            step = step * distance.max(T::splat(-self.ecc + 1.0)).inverse();
        }
        let (cos, sin) = (f.cos * step, f.sin * step);
        let mut change = [T::zero(); 3];
        for (change, [u, v, _]) in change.iter_mut().zip(self.axes) {
            *change = cos.mul_add(T::splat(v), sin * T::splat(-u));
        }
        change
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

    /// The shortest time in which the direction of motion changes by about a radian.
    pub fn timescale(&self) -> f64 {
        let closest = 1.0 - self.ecc.value();
        closest * closest.sqrt() / self.mean_motion().value()
    }

    /// A bound on the acceleration, a n²/(R/a)², within `days` of `moment`.
    ///
    /// R/a is at least 1 − e. It is also at least |M|/π, because M = ∫ (R/a) dE and R grows with E.
    /// That keeps the bound useful on a very eccentric orbit, away from periapsis.
    #[inline(always)]
    pub fn acceleration<T: Real<Scalar = S>>(&self, moment: &Moment<T>, days: T) -> T {
        let turns = self.mean_anomaly(moment).abs() - days * T::splat(self.clock.rate);
        let closest = (turns * 2.0).max(T::splat(-self.ecc + 1.0));
        (T::splat(self.mean_motion()) / closest).squared() * self.a
    }

    /// The derivative of the position at a fixed time. `slopes` is this orbit in duals.
    #[inline(always)]
    pub fn slope<T: Real<Scalar = S>>(
        &self,
        slopes: &Ellipse<Dual64>,
        f: &Angle<T>,
        moment: &Moment<T>,
    ) -> [T; 3] {
        // From Kepler's equation, (R/a) dF = dλ + sin F dk − cos F dh.
        let mean = slopes.clock.slope(moment) * (T::pi() * 2.0);
        let mut change = self.advance(f, mean + f.sin * slopes.k.eps - f.cos * slopes.h.eps);
        for (change, [u, v, c]) in change.iter_mut().zip(slopes.axes) {
            *change += f.cos * u.eps + f.sin * v.eps + c.eps;
        }
        change
    }
}
