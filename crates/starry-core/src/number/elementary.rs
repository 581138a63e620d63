//! Elementary functions of lanes: an exact reduction of the argument, then a polynomial that is as
//! good as `f64` can tell. The compiler makes each polynomial from Taylor's series.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, LN_2, LOG2_E, SQRT_2};

use super::Real;
use super::lanes::{Lanes, Register};

/// The terms of Taylor's series that each polynomial starts from.
const TAYLOR: usize = 24;

/// The coefficients 1/(first + k·step)!.
const fn inverse_factorials(first: usize, step: usize) -> [f64; TAYLOR] {
    let mut terms = [0.0; TAYLOR];
    let (mut k, mut n, mut factorial) = (0, 0, 1.0);
    while k < TAYLOR {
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
const fn inverse_odds() -> [f64; TAYLOR] {
    let mut terms = [0.0; TAYLOR];
    let mut k = 0;
    while k < TAYLOR {
        terms[k] = 1.0 / (2 * k + 3) as f64;
        k += 1;
    }
    terms
}

/// The `N` coefficients that are nearly the best fit to a series from `low` to `high`.
///
/// This is Lanczos's economisation: the highest power is removed, again and again, by subtracting a
/// multiple of the Chebyshev polynomial of its degree, which is the smallest such change there.
const fn economised<const N: usize>(mut series: [f64; TAYLOR], low: f64, high: f64) -> [f64; N] {
    let (middle, half) = (0.5 * (low + high), 0.5 * (high - low));
    // The monic ones: pₙ₊₁ = (x − middle) pₙ − (half²/4) pₙ₋₁, with the last term doubled at n = 1.
    let mut chebyshev = [[0.0; TAYLOR]; TAYLOR];
    (chebyshev[0][0], chebyshev[1][0], chebyshev[1][1]) = (1.0, -middle, 1.0);
    let mut n = 1;
    while n + 1 < TAYLOR {
        let carried = half * half * if n == 1 { 0.5 } else { 0.25 };
        let mut k = 0;
        while k <= n {
            chebyshev[n + 1][k] -= middle * chebyshev[n][k] + carried * chebyshev[n - 1][k];
            chebyshev[n + 1][k + 1] = chebyshev[n][k];
            k += 1;
        }
        n += 1;
    }
    while n >= N {
        let mut k = 0;
        while k < n {
            series[k] -= series[n] * chebyshev[n][k];
            k += 1;
        }
        n -= 1;
    }
    *series.first_chunk().expect("N is below TAYLOR")
}

/// (sin x − x)/xw and (cos x − 1)/w in w = −x², for |x| ≤ π/4.
const SIN: [f64; 7] = economised(inverse_factorials(3, 2), -0.617, 0.0);
const COS: [f64; 7] = economised(inverse_factorials(2, 2), -0.617, 0.0);
/// (arctan t − t)/tw in w = −t², for |t| ≤ √2 − 1.
const ARCTAN: [f64; 11] = economised(inverse_odds(), -0.1716, 0.0);
/// (artanh t − t)/tw in w = t², for |t| ≤ (√2 − 1)².
const ARTANH: [f64; 7] = economised(inverse_odds(), 0.0, 0.02944);
/// (exp x − 1)/x, for |x| ≤ ½ ln 2.
const EXP: [f64; 11] = economised(inverse_factorials(1, 1), -0.3466, 0.3466);

/// Σ cₖ xᵏ for an odd number of terms, as two chains in x² that run side by side.
#[inline(always)]
fn polynomial<T: Real, const N: usize>(x: T, c: [f64; N]) -> T {
    const { assert!(N % 2 == 1) };
    let square = x * x;
    let (mut even, mut odd) = (T::of(c[N - 1]), T::of(c[N - 2]));
    for k in (1..N / 2).rev() {
        even = even.mul_add(square, T::of(c[2 * k]));
        odd = odd.mul_add(square, T::of(c[2 * k - 1]));
    }
    even.mul_add(x, odd).mul_add(x, T::of(c[0]))
}

#[inline(always)]
pub(super) fn sin_cos_octant<T: Real>(x: T) -> (T, T) {
    let w = -(x * x);
    ((x * w).mul_add(polynomial(w, SIN), x), w.mul_add(polynomial(w, COS), T::one()))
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
    (t * w).mul_add(polynomial(w, ARCTAN), t) + turned
}

/// ln 2 in two parts, the first so short that its product with an exponent is exact.
const LN_2_HIGH: f64 = f64::from_bits(LN_2.to_bits() & !0xfff);
const LN_2_LOW: f64 = (LN_2 - LN_2_HIGH) + 2.319_046_813_846_299_6e-17;

#[inline(always)]
pub(super) fn exp<V: Register, const K: usize>(x: Lanes<V, K>) -> Lanes<V, K> {
    let n = (x * LOG2_E).round();
    let rest = n.mul_add(Lanes::of(-LN_2_LOW), n.mul_add(Lanes::of(-LN_2_HIGH), x));
    let series = polynomial(rest, EXP);
    rest.mul_add(series, Lanes::one()) * n.exp2()
}

/// ln(2ⁿ m) = n ln 2 + 2 artanh((m − 1)/(m + 1)), with m between √½ and √2.
#[inline(always)]
pub(super) fn ln<V: Register, const K: usize>(x: Lanes<V, K>) -> Lanes<V, K> {
    let n = (x * SQRT_2).exponent();
    let m = x * (-n).exp2();
    let t = (m - 1.0) * (m + 1.0).fast_recip();
    let w = t * t;
    let artanh = (t * w).mul_add(polynomial(w, ARTANH), t);
    n.mul_add(Lanes::of(LN_2), artanh * 2.0)
}
