//! The NEON register of 64-bit Arm. Every such processor has it, so its intrinsics are always sound.

use std::arch::aarch64::*;

use super::lanes::{Register, TWO_52, methods};

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct Neon(float64x2_t);

impl Register for Neon {
    type Mask = uint64x2_t;
    const WIDTH: usize = 2;

    methods! {
        splat(value: f64) -> Self = Self(vdupq_n_f64(value));
        add(self: Self, other: Self) -> Self = Self(vaddq_f64(self.0, other.0));
        sub(self: Self, other: Self) -> Self = Self(vsubq_f64(self.0, other.0));
        mul(self: Self, other: Self) -> Self = Self(vmulq_f64(self.0, other.0));
        div(self: Self, other: Self) -> Self = Self(vdivq_f64(self.0, other.0));
        mul_add(self: Self, a: Self, b: Self) -> Self = Self(vfmaq_f64(b.0, self.0, a.0));
        neg(self: Self) -> Self = Self(vnegq_f64(self.0));
        abs(self: Self) -> Self = Self(vabsq_f64(self.0));
        // NEON's own minimum and maximum treat NaN in another way than `Real` says.
        min(self: Self, other: Self) -> Self = Self::select(self.lt(other), self, other);
        max(self: Self, other: Self) -> Self = Self::select(other.lt(self), self, other);
        sqrt(self: Self) -> Self = Self(vsqrtq_f64(self.0));
        round(self: Self) -> Self = Self(vrndnq_f64(self.0));
        shift_up(self: Self) -> Self =
            Self(vreinterpretq_f64_u64(vshlq_n_u64::<52>(vreinterpretq_u64_f64(self.0))));
        shift_down(self: Self) -> Self = Self(vreinterpretq_f64_u64(vorrq_u64(
            vshrq_n_u64::<52>(vreinterpretq_u64_f64(self.0)),
            vdupq_n_u64(TWO_52.to_bits()),
        )));
        mask(value: bool) -> uint64x2_t = vdupq_n_u64(if value { u64::MAX } else { 0 });
        lt(self: Self, other: Self) -> uint64x2_t = vcltq_f64(self.0, other.0);
        le(self: Self, other: Self) -> uint64x2_t = vcleq_f64(self.0, other.0);
        select(mask: uint64x2_t, yes: Self, no: Self) -> Self = Self(vbslq_f64(mask, yes.0, no.0));
        and(a: uint64x2_t, b: uint64x2_t) -> uint64x2_t = vandq_u64(a, b);
        or(a: uint64x2_t, b: uint64x2_t) -> uint64x2_t = vorrq_u64(a, b);
        not(a: uint64x2_t) -> uint64x2_t = veorq_u64(a, Self::mask(true));
        bits(mask: uint64x2_t) -> u32 =
            (vgetq_lane_u64::<0>(mask) & 1 | vgetq_lane_u64::<1>(mask) & 2) as u32;
    }
}
