//! Several `f64` side by side, in several registers.
//!
//! One register cannot keep a core busy: a multiply-add takes 4 cycles and a square root 30, and
//! the next operation waits. With independent registers in flight, those waits overlap.

use std::ops::{Add, AddAssign, BitAnd, BitOr, Div, Mul, Neg, Not, Sub, SubAssign};

use super::{Apart, Mask, Real, elementary};

/// One vector register of an instruction set. It must be laid out as `WIDTH` plain `f64`.
pub(super) trait Register: Copy + Send + Sync + 'static {
    type Mask: Copy;
    const WIDTH: usize;

    #[inline(always)]
    fn out_of_line<R>(body: impl FnOnce() -> R) -> R {
        body.apart()
    }
    fn splat(value: f64) -> Self;
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn mul(self, other: Self) -> Self;
    fn div(self, other: Self) -> Self;
    fn mul_add(self, a: Self, b: Self) -> Self;
    fn neg(self) -> Self;
    fn abs(self) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn sqrt(self) -> Self;
    fn round(self) -> Self;
    #[inline(always)]
    fn fast_recip(self) -> Self {
        Self::splat(1.0).div(self)
    }
    #[inline(always)]
    fn fast_sqrt(self) -> Self {
        self.sqrt()
    }
    #[inline(always)]
    fn fast_rsqrt(self) -> Self {
        Self::splat(1.0).div(self.sqrt())
    }
    /// The bits shifted up by 52, so that the lowest become the exponent.
    fn shift_up(self) -> Self;
    /// The bits shifted down by 52 into those of 2⁵²: that number plus the biased exponent.
    fn shift_down(self) -> Self;

    fn mask(value: bool) -> Self::Mask;
    fn lt(self, other: Self) -> Self::Mask;
    fn le(self, other: Self) -> Self::Mask;
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;
    fn and(a: Self::Mask, b: Self::Mask) -> Self::Mask;
    fn or(a: Self::Mask, b: Self::Mask) -> Self::Mask;
    fn not(a: Self::Mask) -> Self::Mask;
    fn bits(mask: Self::Mask) -> u32;
}

/// The methods of a [`Register`], each as one expression that may use intrinsics.
macro_rules! methods {
    ($($name:ident($($argument:ident: $type:ty),*) -> $result:ty = $body:expr;)*) => {$(
        #[inline(always)]
        #[allow(unused_unsafe)]
        fn $name($($argument: $type),*) -> $result {
            // SAFETY: a register is only used on a processor that has its instructions. The top of
            // its file says why.
            unsafe { $body }
        }
    )*};
}
pub(super) use methods;

pub(super) const TWO_52: f64 = (1u64 << 52) as f64;

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct Lanes<V: Register, const K: usize>([V; K]);

#[derive(Clone, Copy)]
pub(super) struct Masks<V: Register, const K: usize>([V::Mask; K]);

/// An array of `$value` for each register `$k`, of one or of four.
///
/// It has no loop, not even that of `[x; K]`. A kernel has thousands of these, and unrolling them would be
/// much of the compiler's work.
macro_rules! each {
    (|$k:ident| $value:expr) => {
        if const { K == 1 } { each!(|$k| $value; 0) } else { each!(|$k| $value; 0 1 2 3) }
    };
    (|$k:ident| $value:expr; $($index:literal)*) => {
        of_length::<_, _, K>([$({
            let $k = const { $index % K };
            $value
        }),*])
    };
}

#[inline(always)]
fn of_length<X: Copy, const N: usize, const K: usize>(all: [X; N]) -> [X; K] {
    assert!(N == K);
    // SAFETY: the two types are the same.
    unsafe { *(&raw const all).cast() }
}

macro_rules! arithmetic {
    ($($operation:ident $method:ident),*) => {$(
        impl<V: Register, const K: usize> $operation for Lanes<V, K> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(each!(|k| self.0[k].$method(other.0[k])))
            }
        }
        impl<V: Register, const K: usize> $operation<f64> for Lanes<V, K> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::splat(other))
            }
        }
    )*};
}
arithmetic!(Add add, Sub sub, Mul mul, Div div);

impl<V: Register, const K: usize> Neg for Lanes<V, K> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self(each!(|k| self.0[k].neg()))
    }
}

impl<V: Register, const K: usize> AddAssign for Lanes<V, K> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<V: Register, const K: usize> SubAssign for Lanes<V, K> {
    #[inline(always)]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}

impl<V: Register, const K: usize> BitAnd for Masks<V, K> {
    type Output = Self;
    #[inline(always)]
    fn bitand(self, other: Self) -> Self {
        Self(each!(|k| V::and(self.0[k], other.0[k])))
    }
}

impl<V: Register, const K: usize> BitOr for Masks<V, K> {
    type Output = Self;
    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(each!(|k| V::or(self.0[k], other.0[k])))
    }
}

impl<V: Register, const K: usize> Not for Masks<V, K> {
    type Output = Self;
    #[inline(always)]
    fn not(self) -> Self {
        Self(each!(|k| V::not(self.0[k])))
    }
}

impl<V: Register, const K: usize> Mask for Masks<V, K> {
    #[inline(always)]
    fn splat(value: bool) -> Self {
        let mask = V::mask(value);
        Self(each!(|_k| mask))
    }
    #[inline(always)]
    fn bits(self) -> u32 {
        let mut bits = 0;
        for k in 0..K {
            bits |= V::bits(self.0[k]) << (k * V::WIDTH);
        }
        bits
    }
    #[inline(always)]
    fn any(self) -> bool {
        let mut merged = self.0[0];
        for k in 1..K {
            merged = V::or(merged, self.0[k]);
        }
        V::bits(merged) != 0
    }
    #[inline(always)]
    fn all(self) -> bool {
        let mut merged = self.0[0];
        for k in 1..K {
            merged = V::and(merged, self.0[k]);
        }
        V::bits(merged) == (1 << V::WIDTH) - 1
    }
}

impl<V: Register, const K: usize> Lanes<V, K> {
    /// 2 to the power of this integer, between −1022 and 1023.
    #[inline(always)]
    pub(super) fn exp2(self) -> Self {
        let biased = self + (TWO_52 + 1023.0);
        Self(each!(|k| biased.0[k].shift_up()))
    }

    /// ⌊log₂⌋ of a positive, normal number.
    #[inline(always)]
    pub(super) fn exponent(self) -> Self {
        Self(each!(|k| self.0[k].shift_down())) - (TWO_52 + 1023.0)
    }
}

/// Methods that apply the register's method of the same name.
macro_rules! by_register {
    ($($method:ident($($argument:ident),*)),*) => {$(
        #[inline(always)]
        fn $method(self $(, $argument: Self)*) -> Self {
            Self(each!(|k| self.0[k].$method($($argument.0[k]),*)))
        }
    )*};
}

impl<V: Register, const K: usize> Real for Lanes<V, K> {
    type Scalar = f64;
    type Mask = Masks<V, K>;
    const LANES: usize = K * V::WIDTH;
    type OneRegister = Lanes<V, 1>;
    const REGISTERS: usize = K;

    by_register!(mul_add(a, b), round(), abs(), min(other), max(other));
    by_register!(sqrt(), fast_recip(), fast_sqrt(), fast_rsqrt());

    #[inline(always)]
    fn register(&self, k: usize) -> Lanes<V, 1> {
        Lanes([self.0[k]])
    }
    #[inline(always)]
    fn set_register(&mut self, k: usize, value: Lanes<V, 1>) {
        self.0[k] = value.0[0];
    }
    #[inline(always)]
    fn splat(value: f64) -> Self {
        let register = V::splat(value);
        Self(each!(|_k| register))
    }
    #[inline(always)]
    fn from_fn(mut lane: impl FnMut(usize) -> f64) -> Self {
        let mut all = Self::splat(0.0);
        // SAFETY: as in `lanes`, and every `f64` is a valid lane.
        let slots = unsafe { std::slice::from_raw_parts_mut((&raw mut all).cast(), Self::LANES) };
        for (i, slot) in slots.iter_mut().enumerate() {
            *slot = lane(i);
        }
        all
    }
    #[inline(always)]
    fn lanes(&self) -> &[f64] {
        const { assert!(size_of::<Self>() == Self::LANES * size_of::<f64>()) };
        // SAFETY: `Self` is an array of registers, and each is laid out as `WIDTH` plain `f64`.
        unsafe { std::slice::from_raw_parts((&raw const *self).cast(), Self::LANES) }
    }
    #[inline(always)]
    fn sin_cos_octant(self) -> (Self, Self) {
        elementary::sin_cos_octant(self)
    }
    #[inline(always)]
    fn arctan(self, x: Self) -> Self {
        elementary::arctan(self, x)
    }
    #[inline(always)]
    fn exp(self) -> Self {
        elementary::exp(self)
    }
    #[inline(always)]
    fn ln(self) -> Self {
        elementary::ln(self)
    }
    #[inline(always)]
    fn lt(self, other: Self) -> Self::Mask {
        Masks(each!(|k| self.0[k].lt(other.0[k])))
    }
    #[inline(always)]
    fn le(self, other: Self) -> Self::Mask {
        Masks(each!(|k| self.0[k].le(other.0[k])))
    }
    #[inline(always)]
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self {
        Self(each!(|k| V::select(mask.0[k], yes.0[k], no.0[k])))
    }
    #[inline(always)]
    fn out_of_line<R>(body: impl FnOnce() -> R) -> R {
        V::out_of_line(body)
    }
}
