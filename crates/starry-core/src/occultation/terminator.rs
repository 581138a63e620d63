//! The line between day and night, and where an occultor's edge crosses it.
//!
//! In a frame turned so that the source lies along (sin α, 0, cos α), the near half of the
//! terminator is (−cos α cos τ, −sin τ, sin α cos τ) for |τ| ≤ π/2, with the day on its left.

use super::overlap::Disc;
use crate::number::{Angle, Real, Scalar};

/// The direction of a distant source.
#[derive(Clone, Copy)]
pub(crate) struct Source<T> {
    /// On the sky.
    pub azimuth: Angle<T>,
    /// From the line of sight: α.
    pub phase: Angle<T>,
}

impl<T: Real> Source<T> {
    /// From a unit vector.
    #[inline(always)]
    pub fn new([x, y, z]: [T; 3]) -> Self {
        let (sin, azimuth) = Angle::polar(x, y);
        Self { azimuth, phase: Angle { cos: z, sin } }
    }

    /// n·ŝ at the point n of the surface.
    #[inline(always)]
    pub fn incidence(&self, [x, y, z]: [T; 3]) -> T {
        let towards = x.mul_add(self.azimuth.cos, y * self.azimuth.sin);
        towards.mul_add(self.phase.sin, z * self.phase.cos)
    }

    /// The point of the terminator at τ, on the sky.
    #[inline(always)]
    pub fn terminator(&self, tau: Angle<T>) -> [T; 3] {
        let (x, y) = self.azimuth.turn(-(self.phase.cos * tau.cos), -tau.sin);
        [x, y, self.phase.sin * tau.cos]
    }
}

impl<S: Scalar> Source<S> {
    /// The τ at which the terminator crosses the edge of `disc`, in rising order, and whether it
    /// starts inside.
    ///
    /// |p − c|² − r² = C + A cos τ + B sin τ − sin²α cos²τ is a quartic in tan(τ/2). Every term
    /// keeps its relative accuracy, even when the edge and the terminator both follow the limb.
    pub(super) fn crossings(&self, disc: &Disc<S>) -> (Vec<S>, bool) {
        let (x, y) = (-self.azimuth).turn(disc.x, disc.y);
        let (b, r) = (Angle::polar(disc.x, disc.y).0, disc.r);
        let (near, far) = (b.min(S::one()), S::one().max(b));
        let constant = (far - r) * (far + r) + near * near;
        let (cos, sin, square) = (self.phase.cos * x * 2.0, y * 4.0, self.phase.sin.squared());
        let quartic =
            [constant - square + cos, sin, (constant + square) * 2.0, sin, constant - square - cos];
        let tau = |t: S| Angle { cos: S::one(), sin: t }.radians() * 2.0;
        let starts_inside = horner(&quartic, -S::one()).0.lt(S::zero());
        (sign_changes(&quartic).into_iter().map(tau).collect(), starts_inside)
    }
}

/// The value and slope of a polynomial.
fn horner<S: Scalar>(coefficients: &[S], t: S) -> (S, S) {
    let step = |(value, slope): (S, S), &c: &S| (value * t + c, slope * t + value);
    coefficients.iter().rev().fold((S::zero(), S::zero()), step)
}

/// Where a polynomial changes sign on [−1, 1]. It is monotone between the sign changes of its
/// derivative, so none is missed.
fn sign_changes<S: Scalar>(coefficients: &[S]) -> Vec<S> {
    if coefficients.len() < 2 {
        return Vec::new();
    }
    let derivative: Vec<S> = (1..coefficients.len()).map(|n| coefficients[n] * n as f64).collect();
    let negative = |t: S| horner(coefficients, t).0.lt(S::zero());
    let mut roots = Vec::new();
    let mut low = -S::one();
    for high in sign_changes(&derivative).into_iter().chain([S::one()]) {
        if negative(low) != negative(high) {
            roots.push(root(coefficients, low, high, negative(low)));
        }
        low = high;
    }
    roots
}

/// Newton's method, with bisection wherever it would leave the bracket.
fn root<S: Scalar>(coefficients: &[S], mut low: S, mut high: S, rising: bool) -> S {
    let mut t = (low + high) * 0.5;
    for _ in 0..120 {
        let (value, slope) = horner(coefficients, t);
        *(if value.lt(S::zero()) == rising { &mut low } else { &mut high }) = t;
        let newton = t - value / slope;
        let next = if low.le(newton) && newton.le(high) { newton } else { (low + high) * 0.5 };
        let step = (next - t).value().abs();
        t = next;
        if step <= 4.0 * S::EPSILON {
            break;
        }
    }
    t
}
