//! About 32 digits as the unevaluated sum of two `f64` (Dekker 1971).

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use super::scalar::one_lane;
use super::{Angle, Real, Scalar};

/// A number of about 32 significant digits: `high + low`, where `high` is the nearest `f64`.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct DoubleDouble {
    high: f64,
    low: f64,
}

impl DoubleDouble {
    pub(crate) const PI: Self =
        Self { high: std::f64::consts::PI, low: 1.224_646_799_147_353_2e-16 };
    const LN_2: Self = Self { high: std::f64::consts::LN_2, low: 2.319_046_813_846_299_6e-17 };

    /// The exact sum `a + b` (Knuth's two-sum).
    #[inline]
    pub fn new(a: f64, b: f64) -> Self {
        let (high, low) = two_sum(a, b);
        Self { high, low }
    }

    /// The nearest `f64`, and the rest.
    pub fn parts(self) -> (f64, f64) {
        (self.high, self.low)
    }

    /// The exact sum, given |`a`| ≥ |`b`|.
    #[inline]
    fn ordered(a: f64, b: f64) -> Self {
        let high = a + b;
        if high.is_finite() { Self { high, low: b - (high - a) } } else { Self::from(a) }
    }

    /// Σ tₖ, where t₀ = `first` and tₖ = tₖ₋₁ · `x` / `divisor(k)`, until the terms no longer count.
    fn series(first: Self, x: Self, divisor: impl Fn(f64) -> f64) -> Self {
        let (mut sum, mut term, mut k) = (first, first, 1.0);
        while term.high.abs() > Self::EPSILON * sum.high.abs() && k < 60.0 {
            term = term * x / Self::from(divisor(k));
            sum += term;
            k += 1.0;
        }
        sum
    }
}

/// The rounded sum, and its rounding error.
#[inline(always)]
pub(crate) fn two_sum<T: Real>(a: T, b: T) -> (T, T) {
    let sum = a + b;
    let part = sum - a;
    (sum, (a - (sum - part)) + (b - part))
}

impl From<f64> for DoubleDouble {
    #[inline]
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl Add for DoubleDouble {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        let (highs, lows) = (Self::new(self.high, other.high), Self::new(self.low, other.low));
        let sum = Self::ordered(highs.high, highs.low + lows.high);
        Self::ordered(sum.high, sum.low + lows.low)
    }
}

impl Neg for DoubleDouble {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }
}

impl Sub for DoubleDouble {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for DoubleDouble {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        let product = self.high * other.high;
        let error = f64::mul_add(self.high, other.high, -product);
        Self::ordered(product, error + (self.high * other.low + self.low * other.high))
    }
}

impl Div for DoubleDouble {
    type Output = Self;
    /// Long division, with three digits of 53 bits.
    fn div(self, other: Self) -> Self {
        let first = self.high / other.high;
        if !(first.is_finite() && other.high.is_finite()) {
            return first.into();
        }
        let rest = self - other * first;
        let second = rest.high / other.high;
        Self::ordered(first, second) + (rest - other * second).high / other.high
    }
}

macro_rules! mixed {
    ($($operation:ident $method:ident),*) => {$(
        impl $operation<f64> for DoubleDouble {
            type Output = Self;
            #[inline]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::from(other))
            }
        }
    )*};
}
mixed!(Add add, Sub sub, Mul mul, Div div);

impl AddAssign for DoubleDouble {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl SubAssign for DoubleDouble {
    #[inline]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

/// Each inverse function is the `f64` one, corrected by a step of Newton's method or better.
impl Real for DoubleDouble {
    one_lane!();

    fn sqrt(self) -> Self {
        let root = Self::from(self.high.sqrt());
        if root.high > 0.0 && root.high.is_finite() {
            root + (self - root * root) / (root * 2.0)
        } else {
            root
        }
    }
    fn round(self) -> Self {
        let whole = self.high.round_ties_even();
        Self::new(whole, (self - whole).high.round_ties_even())
    }
    fn sin_cos_octant(self) -> (Self, Self) {
        let sin = Self::series(self, -self * self, |k| 2.0 * k * (2.0 * k + 1.0));
        (sin, (Self::one() - sin * sin).sqrt())
    }
    fn arctan(self, x: Self) -> Self {
        let guess = Self::from(self.high.atan2(x.high));
        let Angle { cos, sin } = Angle::from_radians(guess);
        guess + (self * cos - x * sin) / (x * cos + self * sin)
    }
    fn exp(self) -> Self {
        let halvings = (self.high / Self::LN_2.high).round();
        Self::series(Self::one(), self - Self::LN_2 * halvings, |k| k) * halvings.exp2()
    }
    fn ln(self) -> Self {
        let guess = Self::from(self.high.ln());
        let excess = self * (-guess).exp() - 1.0;
        guess + (excess - excess * excess * 0.5)
    }
    #[inline]
    fn lt(self, other: Self) -> bool {
        self < other
    }
    #[inline]
    fn le(self, other: Self) -> bool {
        self <= other
    }
}

impl Scalar for DoubleDouble {
    const EPSILON: f64 = f64::EPSILON * f64::EPSILON / 4.0;
    const DUAL: bool = false;

    #[inline]
    fn constant(value: f64) -> Self {
        value.into()
    }
    #[inline]
    fn value(self) -> f64 {
        self.high
    }
    #[inline]
    fn narrow(value: Self) -> Self {
        value
    }
}
