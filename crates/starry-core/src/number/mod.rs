//! The numbers that every formula is written over.
//!
//! A formula is written once, over [`Real`], and then serves `f64`, num-dual's duals,
//! [`DoubleDouble`] and SIMD lanes. Lanes cannot branch, so formulas choose between cases with a
//! [`Mask`]. A lane's result never depends on its neighbours: an iteration freezes the lanes that
//! have converged. That is why results are the same for any order of samples and any thread count.
//!
//! Code over lanes only becomes vector instructions if it is inlined into a function compiled for
//! them. So every function over `Real` is `#[inline(always)]`, and `kernel!` marks the few places
//! where such a function starts.

mod angle;
mod dispatch;
mod double;
mod elementary;
mod lanes;
#[cfg(target_arch = "aarch64")]
mod neon;
mod scalar;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::fmt::Debug;
use std::ops::{Add, AddAssign, BitAnd, BitOr, Div, Mul, Neg, Not, Sub, SubAssign};

pub(crate) use angle::{Angle, less_whole_turns, radians_per_degree};
pub(crate) use dispatch::Task;
pub use dispatch::{UnknownLevel, VectorLevel};
pub use double::DoubleDouble;
pub(crate) use double::two_sum;

/// Compiles an expression as a function of its own, with the instructions of the number type `$t`.
macro_rules! kernel {
    ($t:ty, $body:expr) => {
        <$t>::out_of_line(
            #[inline(always)]
            || $body,
        )
    };
}
pub(crate) use kernel;

/// Calls a closure in a function of its own. The compiler files a method with the module of its type. So
/// the kernels are spread over its units of work, which it compiles side by side, and are not all in one.
trait Apart<R>: FnOnce() -> R + Sized {
    #[inline(never)]
    fn apart(self) -> R {
        self()
    }
}
impl<R, F: FnOnce() -> R> Apart<R> for F {}

/// The result of a comparison, lane by lane.
pub trait Mask: Copy + BitAnd<Output = Self> + BitOr<Output = Self> + Not<Output = Self> {
    /// The same truth value in every lane.
    fn splat(value: bool) -> Self;
    /// Bit `i` is set where lane `i` is true.
    fn bits(self) -> u32;
    #[inline(always)]
    fn any(self) -> bool {
        self.bits() != 0
    }
    #[inline(always)]
    fn all(self) -> bool {
        !(!self).any()
    }
    #[inline(always)]
    fn lane(self, i: usize) -> bool {
        self.bits() >> i & 1 == 1
    }
}

/// One real number, or several that are computed side by side.
///
/// It cannot be named outside the crate, and promises users only what [`Scalar`] documents.
pub trait Real:
    Copy
    + Send
    + Sync
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
{
    /// The number in one lane.
    type Scalar: Scalar;
    type Mask: Mask;
    const LANES: usize;
    /// The lanes of one vector register, of which this type has `REGISTERS`. A loop that needs many
    /// values at once takes the registers in turn.
    type OneRegister: Real<Scalar = Self::Scalar>;
    const REGISTERS: usize;

    fn register(&self, k: usize) -> Self::OneRegister;
    fn set_register(&mut self, k: usize, value: Self::OneRegister);
    fn splat(value: Self::Scalar) -> Self;
    fn from_fn(lane: impl FnMut(usize) -> Self::Scalar) -> Self;
    fn lanes(&self) -> &[Self::Scalar];

    /// `self * a + b`, fused where the processor can.
    fn mul_add(self, a: Self, b: Self) -> Self;
    fn sqrt(self) -> Self;
    /// The nearest integer.
    fn round(self) -> Self;
    /// Sine and cosine, for angles within π/4 of zero.
    fn sin_cos_octant(self) -> (Self, Self);
    /// atan2(`self`, `x`) in the first quadrant: neither is negative, and one is above 1e-300.
    fn arctan(self, x: Self) -> Self;
    /// Needs an argument within ±700.
    fn exp(self) -> Self;
    /// Needs a positive, normal argument.
    fn ln(self) -> Self;

    fn lt(self, other: Self) -> Self::Mask;
    fn le(self, other: Self) -> Self::Mask;
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;

    /// Runs `body` in a function compiled for this type's instructions. See `kernel!`.
    #[inline(always)]
    fn out_of_line<R>(body: impl FnOnce() -> R) -> R {
        body.apart()
    }

    /// The first lanes' worth of `values`, padded with the last, or with NaN if there is none.
    #[inline(always)]
    fn load(values: &[Self::Scalar]) -> Self {
        match values.get(..Self::LANES) {
            Some(full) => Self::from_fn(|i| full[i]),
            None => {
                let last = values.last().copied().unwrap_or(Self::Scalar::constant(f64::NAN));
                Self::from_fn(|i| values.get(i).copied().unwrap_or(last))
            }
        }
    }
    #[inline(always)]
    fn of(value: f64) -> Self {
        Self::splat(Self::Scalar::constant(value))
    }
    /// A fraction, to the full precision of the type.
    #[inline(always)]
    fn ratio(numerator: f64, denominator: f64) -> Self {
        Self::splat(Self::Scalar::constant(numerator) / Self::Scalar::constant(denominator))
    }
    #[inline(always)]
    fn zero() -> Self {
        Self::of(0.0)
    }
    #[inline(always)]
    fn one() -> Self {
        Self::of(1.0)
    }
    #[inline(always)]
    fn pi() -> Self {
        Self::splat(Self::Scalar::narrow(DoubleDouble::PI))
    }
    #[inline(always)]
    fn squared(self) -> Self {
        self * self
    }
    #[inline(always)]
    fn recip(self) -> Self {
        Self::one() / self
    }
    /// 1/`self`, √`self` and 1/√`self` to an ulp or two, for an argument between 1e-300 and 1e300.
    /// Some processors get these several times as fast as a division or an exact root.
    #[inline(always)]
    fn fast_recip(self) -> Self {
        self.recip()
    }
    /// See [`fast_recip`](Self::fast_recip).
    #[inline(always)]
    fn fast_sqrt(self) -> Self {
        self.sqrt()
    }
    /// See [`fast_recip`](Self::fast_recip).
    #[inline(always)]
    fn fast_rsqrt(self) -> Self {
        self.sqrt().recip()
    }
    #[inline(always)]
    fn abs(self) -> Self {
        Self::select(self.lt(Self::zero()), -self, self)
    }
    /// |`self`| plus the size of each of its derivatives, as a constant. A sum has converged in
    /// duals only when this is small for its error.
    #[inline(always)]
    fn magnitude(self) -> Self {
        self.abs()
    }
    /// The lesser; `other` if they are equal or either is NaN.
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self::select(self.lt(other), self, other)
    }
    /// The greater; `other` if they are equal or either is NaN.
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self::select(other.lt(self), self, other)
    }
    /// `self` where `mask` holds, and zero elsewhere.
    #[inline(always)]
    fn only(self, mask: Self::Mask) -> Self {
        Self::select(mask, self, Self::zero())
    }
    #[inline(always)]
    fn is_finite(self) -> Self::Mask {
        self.abs().le(Self::of(f64::MAX))
    }
}

/// A number in which light curves can be computed: `f64`, [`DoubleDouble`], or one of num-dual's
/// `Copy` duals over `f64`, the nested `Dual<Dual64>` among them.
///
/// Code that is generic over `S: Scalar` has:
///
/// | Kind | Operations |
/// |---|---|
/// | With another `S` | `+`, `-`, `*`, `/`, `+=`, `-=`, `==`, `min`, `max`, `mul_add` |
/// | With an `f64` on the right | `+`, `-`, `*`, `/` |
/// | Alone | `-`, `abs`, `recip`, `sqrt`, `exp` (within ±700), `ln`, [`sin`](Self::sin), [`cos`](Self::cos) |
///
/// Compare numbers by their [`value`](Self::value). Code that is generic over num-dual's `DualNum`
/// calls this crate by adding the bound `+ Scalar`, and writes zero as `S::constant(0.0)`.
///
/// The other methods of the supertrait `Real` serve the crate's vector kernels. They are not part
/// of its interface, and may change in any release.
///
/// ```
/// use starry_core::{Scalar, num_dual::Dual64};
///
/// fn impact<S: Scalar>(a: S, inc_degrees: S) -> S {
///     a * (inc_degrees * std::f64::consts::PI / 180.0).cos()
/// }
/// assert!((impact(Dual64::new(10.0, 1.0), Dual64::constant(60.0)).eps - 0.5).abs() < 1e-15);
/// ```
pub trait Scalar: Real<Scalar = Self, Mask = bool> + Debug + PartialEq {
    /// The largest relative error of one rounding: for `f64`, half of `f64::EPSILON`.
    const EPSILON: f64;
    /// Whether the number carries derivatives, so that a shortcut taken on its value could lose them.
    const DUAL: bool;

    /// Whether it has more digits than `f64`.
    const EXTENDED: bool = Self::EPSILON < 1e-20;

    /// Whether it is `f64`, the one type for which approximations such as tables are made.
    #[doc(hidden)]
    const PLAIN: bool = !Self::DUAL && !Self::EXTENDED;

    /// A number that depends on nothing.
    fn constant(value: f64) -> Self;
    /// The nearest `f64`, without derivatives.
    fn value(self) -> f64;
    /// The sine of an angle in radians.
    fn sin(self) -> Self {
        Angle::from_radians(self).sin
    }
    /// The cosine of an angle in radians.
    fn cos(self) -> Self {
        Angle::from_radians(self).cos
    }

    /// The same number without its derivatives.
    #[doc(hidden)]
    #[inline(always)]
    fn frozen(self) -> Self {
        if Self::DUAL { Self::constant(self.value()) } else { self }
    }
    /// Zero, with NaN for each derivative that `self` has. Adding it to a result says that the
    /// result has no derivative with respect to `self`.
    #[doc(hidden)]
    fn undefined_derivatives(self) -> Self {
        Self::zero()
    }

    /// Whether the number is zero and can have no derivative, so that its term can be left out.
    #[doc(hidden)]
    #[inline(always)]
    fn is_nothing(self) -> bool {
        !Self::DUAL && self.value() == 0.0
    }
    /// A constant, to the precision of this type.
    #[doc(hidden)]
    #[inline(always)]
    fn narrow(value: DoubleDouble) -> Self {
        Self::constant(value.value())
    }
    /// Runs `task` on the widest type that has this one in its lanes.
    #[doc(hidden)]
    fn dispatch<K: Task<Self>>(_level: VectorLevel, task: K) -> K::Output {
        task.run::<Self>()
    }
}

/// Σ aᵢ bᵢ.
#[inline(always)]
pub(crate) fn dot<T: Real>(a: &[T], b: &[T]) -> T {
    let mut sum = T::zero();
    for (&a, &b) in a.iter().zip(b) {
        sum = a.mul_add(b, sum);
    }
    sum
}

/// Σ aᵢ wᵢ, with the same weights in every lane.
#[inline(always)]
pub(crate) fn weighted<T: Real>(a: &[T], weights: &[T::Scalar]) -> T {
    let mut sum = T::zero();
    for (&a, &weight) in a.iter().zip(weights) {
        sum = a.mul_add(T::splat(weight), sum);
    }
    sum
}

/// y += a·x.
#[inline(always)]
pub(crate) fn add_scaled<T: Real>(y: &mut [T], a: T, x: &[T]) {
    for (y, &x) in y.iter_mut().zip(x) {
        *y = x.mul_add(a, *y);
    }
}

/// The first `count` rows of `length` values. Unlike `chunks_exact` it takes no integer division,
/// which costs as much as the arithmetic of a small batch.
#[inline(always)]
pub(crate) fn rows_of<T>(
    mut values: &mut [T],
    count: usize,
    length: usize,
) -> impl Iterator<Item = &mut [T]> {
    (0..count).map(move |_| values.split_off_mut(..length).unwrap_or_default())
}

/// Gives scratch space a length, leaving whatever it held. Only its first use allocates.
#[inline(always)]
pub(crate) fn sized<T: Real>(scratch: &mut Vec<T>, length: usize) -> &mut [T] {
    if scratch.len() < length {
        grow(scratch, length);
    }
    &mut scratch[..length]
}

/// [`sized`], and filled with zeros.
#[inline(always)]
pub(crate) fn zeroed<T: Real>(scratch: &mut Vec<T>, length: usize) -> &mut [T] {
    let slice = sized(scratch, length);
    for value in slice.iter_mut() {
        *value = T::zero();
    }
    slice
}

#[cold]
fn grow<T: Real>(scratch: &mut Vec<T>, length: usize) {
    kernel!(T, scratch.resize(length, T::zero()));
}
