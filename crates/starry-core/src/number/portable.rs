//! Lanes without intrinsics. The compiler packs them into the vectors that every processor of the
//! target has: NEON on 64-bit Arm, SSE2 on x86-64.

use super::lanes::{Register, TWO_52};

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct Portable(f64);

/// Whether every processor of the target multiplies and adds in one instruction. Elsewhere
/// `f64::mul_add` is a slow library call.
const FUSED: bool = cfg!(any(target_arch = "aarch64", target_feature = "fma"));

macro_rules! methods {
    ($($name:ident($($argument:ident: $type:ty),*) -> $result:ty = $body:expr;)*) => {$(
        #[inline(always)]
        fn $name($($argument: $type),*) -> $result {
            $body
        }
    )*};
}

impl Register for Portable {
    type Mask = bool;
    const WIDTH: usize = 1;

    #[inline(never)]
    fn outline<R>(body: impl FnOnce() -> R) -> R {
        body()
    }

    #[inline(always)]
    fn round(self) -> Self {
        if cfg!(target_arch = "aarch64") {
            return Self(self.0.round_ties_even());
        }
        // SSE2 cannot round, but a sum with 2⁵² has no bits left for a fraction.
        let shift = TWO_52.copysign(self.0);
        if self.0.abs() < TWO_52 { Self(self.0 + shift - shift) } else { self }
    }

    methods! {
        splat(value: f64) -> Self = Self(value);
        add(self: Self, other: Self) -> Self = Self(self.0 + other.0);
        sub(self: Self, other: Self) -> Self = Self(self.0 - other.0);
        mul(self: Self, other: Self) -> Self = Self(self.0 * other.0);
        div(self: Self, other: Self) -> Self = Self(self.0 / other.0);
        mul_add(self: Self, a: Self, b: Self) -> Self =
            Self(if FUSED { self.0.mul_add(a.0, b.0) } else { self.0 * a.0 + b.0 });
        neg(self: Self) -> Self = Self(-self.0);
        abs(self: Self) -> Self = Self(self.0.abs());
        min(self: Self, other: Self) -> Self = Self::select(self.0 < other.0, self, other);
        max(self: Self, other: Self) -> Self = Self::select(other.0 < self.0, self, other);
        sqrt(self: Self) -> Self = Self(self.0.sqrt());
        shift_up(self: Self) -> Self = Self(f64::from_bits(self.0.to_bits() << 52));
        shift_down(self: Self) -> Self =
            Self(f64::from_bits(self.0.to_bits() >> 52 | TWO_52.to_bits()));
        mask(value: bool) -> bool = value;
        lt(self: Self, other: Self) -> bool = self.0 < other.0;
        le(self: Self, other: Self) -> bool = self.0 <= other.0;
        select(mask: bool, yes: Self, no: Self) -> Self = if mask { yes } else { no };
        and(a: bool, b: bool) -> bool = a & b;
        or(a: bool, b: bool) -> bool = a | b;
        not(a: bool) -> bool = !a;
        bits(mask: bool) -> u32 = u32::from(mask);
    }
}
