//! Elementary functions of lanes: an exact reduction of the argument, then Taylor's series, taken
//! as far as `f64` can tell.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, LN_2, LOG2_E, SQRT_2};

use super::Real;
use super::lanes::{Lanes, Register};

/// The coefficients 1/(first + k·step)!.
const fn inverse_factorials<const N: usize>(first: usize, step: usize) -> [f64; N] {
    let mut terms = [0.0; N];
    let (mut k, mut n, mut factorial) = (0, 0, 1.0);
    while k < N {
        while n < first + k * step {
            n += 1;
            factorial *= n as f64;
        }
        terms[k] = 1.0 / factorial;
        k += 1;
    }
    terms
}

/// The coefficients 1/3, 1/5, 1/7, ...
const fn inverse_odds<const N: usize>() -> [f64; N] {
    let mut terms = [0.0; N];
    let mut k = 0;
    while k < N {
        terms[k] = 1.0 / (2 * k + 3) as f64;
        k += 1;
    }
    terms
}

/// Σ cₖ xᵏ for an even number of terms, as two chains in x² that run side by side.
#[inline(always)]
fn polynomial<T: Real, const N: usize>(x: T, c: [f64; N]) -> T {
    let square = x * x;
    let (mut even, mut odd) = (T::of(c[N - 2]), T::of(c[N - 1]));
    for k in (0..N / 2 - 1).rev() {
        even = even.mul_add(square, T::of(c[2 * k]));
        odd = odd.mul_add(square, T::of(c[2 * k + 1]));
    }
    odd.mul_add(x, even)
}

#[inline(always)]
pub(super) fn sin_cos_octant<T: Real>(x: T) -> (T, T) {
    let w = -(x * x);
    let sin = (x * w).mul_add(polynomial(w, const { inverse_factorials::<8>(3, 2) }), x);
    let cos = w.mul_add(polynomial(w, const { inverse_factorials::<8>(2, 2) }), T::one());
    (sin, cos)
}

/// Turns (x, y) by the nearest of 0, π/4 and π/2, which leaves a tangent of at most √2 − 1.
#[inline(always)]
pub(super) fn arctan<T: Real>(y: T, x: T) -> T {
    let (flat, steep) = (y.le(x * (SQRT_2 - 1.0)), x.lt(y * (SQRT_2 - 1.0)));
    let above = T::select(flat, y, T::select(steep, -x, y - x));
    let below = T::select(flat, x, T::select(steep, y, y + x));
    let turned = T::select(steep, T::of(FRAC_PI_2), T::of(FRAC_PI_4)).only(!flat);
    let t = above * below.fast_recip();
    let w = -(t * t);
    (t * w).mul_add(polynomial(w, const { inverse_odds::<20>() }), t) + turned
}

/// ln 2 in two parts, the first so short that its product with an exponent is exact.
const LN_2_HIGH: f64 = f64::from_bits(LN_2.to_bits() & !0xfff);
const LN_2_LOW: f64 = (LN_2 - LN_2_HIGH) + 2.319_046_813_846_299_6e-17;

#[inline(always)]
pub(super) fn exp<V: Register, const K: usize>(x: Lanes<V, K>) -> Lanes<V, K> {
    let n = (x * LOG2_E).round();
    let rest = n.mul_add(Lanes::of(-LN_2_LOW), n.mul_add(Lanes::of(-LN_2_HIGH), x));
    let series = polynomial(rest, const { inverse_factorials::<14>(1, 1) });
    rest.mul_add(series, Lanes::one()) * n.exp2()
}

/// ln(2ⁿ m) = n ln 2 + 2 artanh((m − 1)/(m + 1)), with m between √½ and √2.
#[inline(always)]
pub(super) fn ln<V: Register, const K: usize>(x: Lanes<V, K>) -> Lanes<V, K> {
    let n = (x * SQRT_2).exponent();
    let m = x * (-n).exp2();
    let t = (m - 1.0) * (m + 1.0).fast_recip();
    let w = t * t;
    let artanh = (t * w).mul_add(polynomial(w, const { inverse_odds::<10>() }), t);
    n.mul_add(Lanes::of(LN_2), artanh * 2.0)
}
