//! Angles held as their cosine and sine.

use std::ops::{Add, Neg, Sub};

use super::{Mask, Real, Scalar};

/// The degrees above which a count of right angles times 90 may be rounded.
const HUGE: f64 = 1e15;

/// An angle in degrees, less whole turns, exactly: within ±360°.
#[inline(never)]
pub(crate) fn less_whole_turns<S: Scalar>(degrees: S) -> S {
    (degrees - degrees.value()) + degrees.value() % 360.0
}

/// A direction in the plane. Adding angles multiplies the complex numbers cos + i sin.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Angle<T> {
    pub cos: T,
    pub sin: T,
}

impl<T: Real> Angle<T> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self { cos: T::one(), sin: T::zero() }
    }

    #[inline(always)]
    pub fn right() -> Self {
        Self { cos: T::zero(), sin: T::one() }
    }

    /// So many right angles.
    #[inline(always)]
    pub fn right_angles(count: usize) -> Self {
        let (cos, sin) = [(1.0, 0.0), (0.0, 1.0), (-1.0, 0.0), (0.0, -1.0)][count % 4];
        Self { cos: T::of(cos), sin: T::of(sin) }
    }

    #[inline(always)]
    pub fn splat(angle: Angle<T::Scalar>) -> Self {
        Self { cos: T::splat(angle.cos), sin: T::splat(angle.sin) }
    }

    #[inline(always)]
    pub fn lane(&self, i: usize) -> Angle<T::Scalar> {
        Angle { cos: self.cos.lanes()[i], sin: self.sin.lanes()[i] }
    }

    /// Whole right angles are taken out before π comes in, so their multiples are exact.
    #[inline(always)]
    pub fn from_degrees(degrees: T) -> Self {
        let mut rest = degrees;
        if T::of(HUGE).lt(rest.abs()).any() {
            let reduced = T::from_fn(|lane| less_whole_turns(degrees.lanes()[lane]));
            rest = T::select(T::of(HUGE).lt(rest.abs()), reduced, rest);
        }
        let quarters = (rest * (1.0 / 90.0)).round();
        Self::from_quarters(quarters, (rest - quarters * 90.0) * radians_per_degree::<T>())
    }

    #[inline(always)]
    pub fn from_turns(turns: T) -> Self {
        let quarters = (turns * 4.0).round();
        Self::from_quarters(quarters, (turns - quarters * 0.25) * (T::pi() * 2.0))
    }

    /// For angles of a few turns at most.
    #[inline(always)]
    pub fn from_radians(radians: T) -> Self {
        let quarters = (radians * std::f64::consts::FRAC_2_PI).round();
        Self::from_quarters(quarters, quarters.mul_add(T::pi() * -0.5, radians))
    }

    /// A whole number of right angles, plus at most π/4.
    #[inline(always)]
    fn from_quarters(quarters: T, rest: T) -> Self {
        let (sin, cos) = rest.sin_cos_octant();
        let k = (quarters * 0.25).round().mul_add(T::of(-4.0), quarters);
        // For k = 0, ±1, ±2, k right angles have the cosine 1 − |k| and the sine k(2 − |k|).
        let whole = Self { cos: T::one() - k.abs(), sin: k * (T::of(2.0) - k.abs()) };
        whole + Self { cos, sin }
    }

    /// The length and direction of the vector (x, y).
    ///
    /// A vector that is null, or so short that its square underflows, has the direction of x.
    #[inline(always)]
    pub fn polar(x: T, y: T) -> (T, Self) {
        let square = x.mul_add(x, y * y);
        let (length, null) = (square.sqrt(), square.lt(T::of(1e-200)));
        let scale = length.max(T::of(1e-100)).min(T::of(1e150)).fast_recip();
        (length, Self { cos: T::select(null, T::one(), x * scale), sin: (y * scale).only(!null) })
    }

    /// The angle between −π and π.
    #[inline(always)]
    pub fn radians(self) -> T {
        let acute = self.sin.abs().arctan(self.cos.abs());
        let upper = T::select(self.cos.lt(T::zero()), T::pi() - acute, acute);
        T::select(self.sin.lt(T::zero()), -upper, upper)
    }

    #[inline(always)]
    pub fn degrees(self) -> T {
        self.radians() / T::pi() * 180.0
    }

    /// The vector (x, y), turned anticlockwise by this angle.
    #[inline(always)]
    pub fn turn(self, x: T, y: T) -> (T, T) {
        (self.cos.mul_add(x, -(self.sin * y)), self.sin.mul_add(x, self.cos * y))
    }
}

#[inline(always)]
pub(crate) fn radians_per_degree<T: Real>() -> T {
    T::splat(T::Scalar::pi() / T::Scalar::of(180.0))
}

impl<T: Real> Add for Angle<T> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let (cos, sin) = self.turn(other.cos, other.sin);
        Self { cos, sin }
    }
}

impl<T: Real> Neg for Angle<T> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self { cos: self.cos, sin: -self.sin }
    }
}

impl<T: Real> Sub for Angle<T> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}
