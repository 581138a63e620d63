//! The line between day and night, and where an occultor's edge crosses it.
//!
//! In a frame turned so that the source lies along (sin α, 0, cos α), the near half of the
//! terminator is (−cos α cos τ, −sin τ, sin α cos τ) for |τ| ≤ π/2, with the day on its left.

use super::overlap::Disc;
use crate::number::{Angle, Real, Scalar, dot};
use crate::roots::{horner, sign_changes};

/// The sin α below which duals hold the terminator still. See [`Source::drift`].
const NEAR_SYZYGY: f64 = 1e-2;

/// The direction of a distant source.
#[derive(Clone, Copy)]
pub(crate) struct Source<T> {
    /// The unit vector ŝ.
    pub direction: [T; 3],
    /// On the sky.
    pub(super) azimuth: Angle<T>,
    /// From the line of sight: α.
    pub(super) phase: Angle<T>,
}

impl<T: Real> Source<T> {
    /// From a unit vector.
    #[inline(always)]
    pub fn new(direction: [T; 3]) -> Self {
        let [x, y, z] = held_still(direction).unwrap_or(direction);
        let (sin, azimuth) = Angle::polar(x, y);
        Self { direction, azimuth, phase: Angle { cos: z, sin } }
    }

    /// One lane.
    #[inline(always)]
    pub fn lane(&self, i: usize) -> Source<T::Scalar> {
        let direction = self.direction.each_ref().map(|part| part.lanes()[i]);
        Source { direction, azimuth: self.azimuth.lane(i), phase: self.phase.lane(i) }
    }

    /// The derivatives δ of ŝ that the terminator does not follow, if there are any.
    ///
    /// Near new and full phase the azimuth turns at the rate 1/sin α, which would magnify rounding
    /// in duals without bound. But no light falls on the terminator, so holding it still changes
    /// no first derivative, and the second ones only by ½∮ I (n·δ)² z dτ along it.
    #[inline(always)]
    pub fn drift(&self) -> Option<[T; 3]> {
        let still = held_still(self.direction)?;
        Some([0, 1, 2].map(|axis| self.direction[axis] - still[axis]))
    }

    /// The flux of a Lambert sphere of albedo 1, a unit distance from the source: ⅔ (sin α + (π − α) cos α)/π.
    #[inline(always)]
    pub fn lambert(&self) -> T {
        let Angle { cos, sin } = self.phase;
        Angle { cos: -cos, sin }.radians().mul_add(cos, sin) * (2.0 / (3.0 * std::f64::consts::PI))
    }

    /// n·ŝ at the point n of the surface.
    #[inline(always)]
    pub(super) fn incidence(&self, point: [T; 3]) -> T {
        dot(&point, &self.direction)
    }

    /// The point of the terminator at τ, on the sky.
    #[inline(always)]
    pub fn terminator(&self, tau: Angle<T>) -> [T; 3] {
        let (x, y) = self.azimuth.turn(-(self.phase.cos * tau.cos), -tau.sin);
        [x, y, self.phase.sin * tau.cos]
    }
}

/// The `direction` without its derivatives, if it is a dual near new or full phase.
#[inline(always)]
fn held_still<T: Real>(direction: [T; 3]) -> Option<[T; 3]> {
    if !T::Scalar::DUAL {
        return None;
    }
    let still = direction.map(|part| part.lanes()[0].frozen());
    (still[0].value().hypot(still[1].value()) < NEAR_SYZYGY).then(|| still.map(T::splat))
}

impl<S: Scalar> Source<S> {
    /// The τ at which the terminator crosses the edge of `disc`, in rising order, and whether it
    /// starts inside.
    ///
    /// |p − c|² − r² = C + A cos τ + B sin τ − sin²α cos²τ is a quartic in tan(τ/2). Every term
    /// keeps its relative accuracy, even when the edge and the terminator both follow the limb.
    pub(super) fn crossings(&self, disc: &Disc<S>) -> (Vec<S>, bool) {
        let (x, y) = (-self.azimuth).turn(disc.x, disc.y);
        // C = 1 + b² − r², with the difference taken between the two that may be close.
        let (b_squared, r) = (disc.b_squared(), disc.r);
        let (lesser, greater) = if b_squared.lt(S::one()) {
            (b_squared, S::one())
        } else {
            (S::one(), b_squared.sqrt())
        };
        let constant = (greater - r) * (greater + r) + lesser;
        let (cos, sin, square) = (self.phase.cos * x * 2.0, y * 4.0, self.phase.sin.squared());
        let quartic =
            [constant - square + cos, sin, (constant + square) * 2.0, sin, constant - square - cos];
        let tau = |t: S| Angle { cos: S::one(), sin: t }.radians() * 2.0;
        let starts_inside = horner(&quartic, -S::one()).0.lt(S::zero());
        (sign_changes(&quartic).into_iter().map(tau).collect(), starts_inside)
    }
}
