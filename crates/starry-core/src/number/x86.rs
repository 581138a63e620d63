//! The SSE2, AVX2 and AVX-512 registers.
//!
//! Every x86-64 processor has SSE2. The other two are private to `number`, and only [`VectorLevel::run`](super::VectorLevel) hands
//! them to a task, after it has found the instructions on this processor. Every `unsafe` block
//! here rests on that.

use std::arch::x86_64::*;

use super::lanes::{Register, TWO_52, methods};

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct Sse2(__m128d);

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct Avx2(__m256d);

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct Avx512(__m512d);

/// [`Register::out_of_line`], with these features. It is a method of the closure, as in [`Apart`](super::Apart).
macro_rules! out_of_line_with {
    ($features:literal) => {
        #[inline(always)]
        fn out_of_line<R>(body: impl FnOnce() -> R) -> R {
            trait Compiled<R>: FnOnce() -> R + Sized {
                #[target_feature(enable = $features)]
                unsafe fn compiled(self) -> R {
                    self()
                }
                // A call from a function without the features keeps `compiled` from being inlined.
                #[inline(never)]
                fn apart(self) -> R {
                    // SAFETY: the processor has these instructions; see the top of this file.
                    unsafe { self.compiled() }
                }
            }
            impl<R, F: FnOnce() -> R> Compiled<R> for F {}
            body.apart()
        }
    };
}

const NEAREST: i32 = _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC;

impl Register for Sse2 {
    type Mask = __m128d;
    const WIDTH: usize = 2;

    methods! {
        splat(value: f64) -> Self = Self(_mm_set1_pd(value));
        add(self: Self, other: Self) -> Self = Self(_mm_add_pd(self.0, other.0));
        sub(self: Self, other: Self) -> Self = Self(_mm_sub_pd(self.0, other.0));
        mul(self: Self, other: Self) -> Self = Self(_mm_mul_pd(self.0, other.0));
        div(self: Self, other: Self) -> Self = Self(_mm_div_pd(self.0, other.0));
        mul_add(self: Self, a: Self, b: Self) -> Self = self.mul(a).add(b);
        neg(self: Self) -> Self = Self(_mm_xor_pd(self.0, _mm_set1_pd(-0.0)));
        abs(self: Self) -> Self = Self(_mm_andnot_pd(_mm_set1_pd(-0.0), self.0));
        min(self: Self, other: Self) -> Self = Self(_mm_min_pd(self.0, other.0));
        max(self: Self, other: Self) -> Self = Self(_mm_max_pd(self.0, other.0));
        sqrt(self: Self) -> Self = Self(_mm_sqrt_pd(self.0));
        // SSE2 cannot round, but a sum with ±2⁵² has no bits left for a fraction.
        round(self: Self) -> Self = {
            let shift = Self(_mm_or_pd(_mm_and_pd(self.0, _mm_set1_pd(-0.0)), _mm_set1_pd(TWO_52)));
            Self::select(self.abs().lt(Self::splat(TWO_52)), self.add(shift).sub(shift), self)
        };
        shift_up(self: Self) -> Self =
            Self(_mm_castsi128_pd(_mm_slli_epi64::<52>(_mm_castpd_si128(self.0))));
        shift_down(self: Self) -> Self = Self(_mm_or_pd(
            _mm_castsi128_pd(_mm_srli_epi64::<52>(_mm_castpd_si128(self.0))),
            _mm_set1_pd(TWO_52),
        ));
        mask(value: bool) -> __m128d = _mm_castsi128_pd(_mm_set1_epi64x(-i64::from(value)));
        lt(self: Self, other: Self) -> __m128d = _mm_cmplt_pd(self.0, other.0);
        le(self: Self, other: Self) -> __m128d = _mm_cmple_pd(self.0, other.0);
        select(mask: __m128d, yes: Self, no: Self) -> Self =
            Self(_mm_or_pd(_mm_and_pd(mask, yes.0), _mm_andnot_pd(mask, no.0)));
        and(a: __m128d, b: __m128d) -> __m128d = _mm_and_pd(a, b);
        or(a: __m128d, b: __m128d) -> __m128d = _mm_or_pd(a, b);
        not(a: __m128d) -> __m128d = _mm_xor_pd(a, Self::mask(true));
        bits(mask: __m128d) -> u32 = _mm_movemask_pd(mask) as u32;
    }
}

impl Register for Avx2 {
    type Mask = __m256d;
    const WIDTH: usize = 4;

    out_of_line_with!("avx2,fma");

    methods! {
        splat(value: f64) -> Self = Self(_mm256_set1_pd(value));
        add(self: Self, other: Self) -> Self = Self(_mm256_add_pd(self.0, other.0));
        sub(self: Self, other: Self) -> Self = Self(_mm256_sub_pd(self.0, other.0));
        mul(self: Self, other: Self) -> Self = Self(_mm256_mul_pd(self.0, other.0));
        div(self: Self, other: Self) -> Self = Self(_mm256_div_pd(self.0, other.0));
        mul_add(self: Self, a: Self, b: Self) -> Self = Self(_mm256_fmadd_pd(self.0, a.0, b.0));
        neg(self: Self) -> Self = Self(_mm256_xor_pd(self.0, _mm256_set1_pd(-0.0)));
        abs(self: Self) -> Self = Self(_mm256_andnot_pd(_mm256_set1_pd(-0.0), self.0));
        min(self: Self, other: Self) -> Self = Self(_mm256_min_pd(self.0, other.0));
        max(self: Self, other: Self) -> Self = Self(_mm256_max_pd(self.0, other.0));
        sqrt(self: Self) -> Self = Self(_mm256_sqrt_pd(self.0));
        round(self: Self) -> Self = Self(_mm256_round_pd::<NEAREST>(self.0));
        shift_up(self: Self) -> Self =
            Self(_mm256_castsi256_pd(_mm256_slli_epi64::<52>(_mm256_castpd_si256(self.0))));
        shift_down(self: Self) -> Self = Self(_mm256_or_pd(
            _mm256_castsi256_pd(_mm256_srli_epi64::<52>(_mm256_castpd_si256(self.0))),
            _mm256_set1_pd(TWO_52),
        ));
        mask(value: bool) -> __m256d = _mm256_castsi256_pd(_mm256_set1_epi64x(-i64::from(value)));
        lt(self: Self, other: Self) -> __m256d = _mm256_cmp_pd::<_CMP_LT_OQ>(self.0, other.0);
        le(self: Self, other: Self) -> __m256d = _mm256_cmp_pd::<_CMP_LE_OQ>(self.0, other.0);
        select(mask: __m256d, yes: Self, no: Self) -> Self =
            Self(_mm256_blendv_pd(no.0, yes.0, mask));
        and(a: __m256d, b: __m256d) -> __m256d = _mm256_and_pd(a, b);
        or(a: __m256d, b: __m256d) -> __m256d = _mm256_or_pd(a, b);
        not(a: __m256d) -> __m256d = _mm256_xor_pd(a, _mm256_castsi256_pd(_mm256_set1_epi64x(-1)));
        bits(mask: __m256d) -> u32 = _mm256_movemask_pd(mask) as u32;
    }
}

impl Register for Avx512 {
    type Mask = __mmask8;
    const WIDTH: usize = 8;

    out_of_line_with!("avx512f,avx512dq");

    methods! {
        splat(value: f64) -> Self = Self(_mm512_set1_pd(value));
        add(self: Self, other: Self) -> Self = Self(_mm512_add_pd(self.0, other.0));
        sub(self: Self, other: Self) -> Self = Self(_mm512_sub_pd(self.0, other.0));
        mul(self: Self, other: Self) -> Self = Self(_mm512_mul_pd(self.0, other.0));
        div(self: Self, other: Self) -> Self = Self(_mm512_div_pd(self.0, other.0));
        mul_add(self: Self, a: Self, b: Self) -> Self = Self(_mm512_fmadd_pd(self.0, a.0, b.0));
        neg(self: Self) -> Self = Self(_mm512_xor_pd(self.0, _mm512_set1_pd(-0.0)));
        abs(self: Self) -> Self = Self(_mm512_abs_pd(self.0));
        min(self: Self, other: Self) -> Self = Self(_mm512_min_pd(self.0, other.0));
        max(self: Self, other: Self) -> Self = Self(_mm512_max_pd(self.0, other.0));
        sqrt(self: Self) -> Self = Self(_mm512_sqrt_pd(self.0));
        round(self: Self) -> Self = Self(_mm512_roundscale_pd::<NEAREST>(self.0));
        shift_up(self: Self) -> Self =
            Self(_mm512_castsi512_pd(_mm512_slli_epi64::<52>(_mm512_castpd_si512(self.0))));
        shift_down(self: Self) -> Self = Self(_mm512_or_pd(
            _mm512_castsi512_pd(_mm512_srli_epi64::<52>(_mm512_castpd_si512(self.0))),
            _mm512_set1_pd(TWO_52),
        ));
        mask(value: bool) -> u8 = if value { u8::MAX } else { 0 };
        lt(self: Self, other: Self) -> u8 = _mm512_cmp_pd_mask::<_CMP_LT_OQ>(self.0, other.0);
        le(self: Self, other: Self) -> u8 = _mm512_cmp_pd_mask::<_CMP_LE_OQ>(self.0, other.0);
        select(mask: u8, yes: Self, no: Self) -> Self =
            Self(_mm512_mask_blend_pd(mask, no.0, yes.0));
        and(a: u8, b: u8) -> u8 = a & b;
        or(a: u8, b: u8) -> u8 = a | b;
        not(a: u8) -> u8 = !a;
        bits(mask: u8) -> u32 = u32::from(mask);
    }

    /// The 14-bit estimate y, times the series of 1/(1 − δ) in δ = 1 − x y, to δ³.
    #[inline(always)]
    fn fast_recip(self) -> Self {
        // SAFETY: the processor has these instructions; see the top of this file.
        let y = Self(unsafe { _mm512_rcp14_pd(self.0) });
        let delta = self.neg().mul_add(y, Self::splat(1.0));
        let pair = delta.mul_add(delta, delta);
        y.mul_add(delta.mul(delta).mul_add(pair, pair), y)
    }

    #[inline(always)]
    fn fast_sqrt(self) -> Self {
        let (_, root, correction) = self.estimate_roots();
        root.mul_add(correction, root)
    }

    #[inline(always)]
    fn fast_rsqrt(self) -> Self {
        let (y, _, correction) = self.estimate_roots();
        y.mul_add(correction, y)
    }
}

impl Avx512 {
    /// The 14-bit estimates y of 1/√x and x y of √x, and the share that both fall short by: the
    /// series of (1 − δ)^(−½) − 1 in δ = 1 − x y², to δ³.
    #[inline(always)]
    fn estimate_roots(self) -> (Self, Self, Self) {
        // SAFETY: the processor has these instructions; see the top of this file.
        let y = Self(unsafe { _mm512_rsqrt14_pd(self.0) });
        let root = self.mul(y);
        let delta = root.neg().mul_add(y, Self::splat(1.0));
        let tail = delta.mul_add(Self::splat(0.3125), Self::splat(0.375));
        (y, root, delta.mul(delta.mul_add(tail, Self::splat(0.5))))
    }
}
