//! About 32 digits as the unevaluated sum of two `f64` (Dekker 1971).

use std::fmt;
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use super::scalar::one_lane;
use super::{Angle, Real, Scalar};

/// A number of about 32 significant digits: `high + low`, where `high` is the nearest `f64`.
///
/// It has the arithmetic of a [`Scalar`], and that of nalgebra's matrices.
///
/// ```
/// use starry_core::{DoubleDouble, greens};
///
/// let root = DoubleDouble::from(2.0).sqrt();
/// assert_eq!(format!("{root:.29}"), "1.41421356237309504880168872421e0");
///
/// let axis = [0.0, 1.0, 0.0].map(DoubleDouble::from);
/// let half_turn = greens::rotation_matrix(1, axis, DoubleDouble::from(180.0))?;
/// assert!(((&half_turn * &half_turn)[(2, 2)] - 1.0).parts().0.abs() < 1e-30);
/// # Ok::<(), starry_core::Error>(())
/// ```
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

    /// The square root: that of `f64`, corrected by a step of Newton's method.
    #[must_use]
    pub fn sqrt(self) -> Self {
        let root = Self::from(self.high.sqrt());
        if root.high > 0.0 && root.high.is_finite() {
            root + (self - root * root) / (root * 2.0)
        } else {
            root
        }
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

// The arithmetic is never inlined: that would make its kernels the largest, and the slowest to compile.
impl Add for DoubleDouble {
    type Output = Self;
    #[inline(never)]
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
    #[inline(never)]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for DoubleDouble {
    type Output = Self;
    #[inline(never)]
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
            #[inline(never)]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::from(other))
            }
        }
    )*};
}
mixed!(Add add, Sub sub, Mul mul, Div div);

macro_rules! assigning {
    ($($operation:ident $method:ident $operator:tt),*) => {$(
        impl $operation for DoubleDouble {
            #[inline]
            fn $method(&mut self, other: Self) {
                *self = *self $operator other;
            }
        }
    )*};
}
assigning!(AddAssign add_assign +, SubAssign sub_assign -, MulAssign mul_assign *, DivAssign div_assign /);

impl num_traits::Zero for DoubleDouble {
    fn zero() -> Self {
        Self::from(0.0)
    }
    fn is_zero(&self) -> bool {
        self.high == 0.0
    }
}

impl num_traits::One for DoubleDouble {
    fn one() -> Self {
        Self::from(1.0)
    }
}

/// Scientific notation, with 30 decimals or as many as are asked for, up to those. Numbers so large
/// or small that the low part is unreliable print as their `f64`.
impl fmt::Display for DoubleDouble {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let decimals = f.precision().map_or(30, |decimals| decimals.min(30));
        if !(1e-250..1e250).contains(&self.high.abs()) {
            return write!(f, "{:.decimals$e}", self.high);
        }
        // Scale to a whole number of 1 + `decimals` digits. The first guess at the exponent is low.
        let mut exponent = self.high.abs().log10().floor() as i32 - 1;
        let digits = loop {
            let places = decimals as i32 - exponent;
            let power = (0..places.abs()).fold(Self::one(), |power, _| power * 10.0);
            let whole = if places < 0 { self.abs() / power } else { self.abs() * power }.round();
            let digits = (whole.high as i128 + whole.low as i128).to_string();
            if digits.len() <= 1 + decimals {
                break digits;
            }
            exponent += 1;
        };
        let (sign, point) =
            (if self.high < 0.0 { "-" } else { "" }, if decimals > 0 { "." } else { "" });
        write!(f, "{sign}{}{point}{}e{exponent}", &digits[..1], &digits[1..])
    }
}

/// Each inverse function is the `f64` one, corrected by a step of Newton's method or better.
impl Real for DoubleDouble {
    one_lane!();

    fn sqrt(self) -> Self {
        Self::sqrt(self)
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
