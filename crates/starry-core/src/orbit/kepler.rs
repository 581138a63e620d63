//! Kepler's equation, M = E − e sin E, in a fixed number of steps.
//!
//! Each method finds a starting value good to a part in a thousand, and one step of fifth order takes
//! that to rounding. So there is no loop, and a sample's result does not depend on its neighbours.

use std::f64::consts::PI;

use crate::number::{Angle, Real, Scalar};

/// The highest eccentricity that [`solve_moderate`] serves. Its error there is 5e-17.
pub(super) const MODERATE: f64 = 0.6;

/// Up to this eccentricity its starting value needs no correction. Its error there is 1e-17.
const SMALL: f64 = 1.0 / 3.0;

/// The eccentric anomaly E, and its cosine and sine. Needs |`mean`| ≤ π, 0 ≤ `e` < 1, and numbers
/// without derivatives.
#[inline(always)]
pub(super) fn solve<T: Real>(mean: T, e: T) -> (T, Angle<T>) {
    let negative = mean.lt(T::zero());
    let m = mean.abs();
    let (mut anomaly, mut angle) = refine(markley_start(m, e), m, e);
    if T::Scalar::EXTENDED {
        (anomaly, angle) = refine(anomaly, m, e);
    }
    angle.sin = T::select(negative, -angle.sin, angle.sin);
    (T::select(negative, -anomaly, anomaly), angle)
}

/// E to 3 parts in 10⁴ for every M from 0 to π and every e: the root of the cubic that results when
/// sin E is replaced by a Padé approximant (Markley 1995).
#[inline(always)]
fn markley_start<T: Real>(m: T, e: T) -> T {
    let complement = T::one() - e;
    let alpha = ((T::of(PI) - m) * (e + 1.0).fast_recip())
        .mul_add(T::of(1.6 * PI / (PI * PI - 6.0)), T::of(3.0 * PI * PI / (PI * PI - 6.0)));
    let d = alpha.mul_add(e, complement * 3.0);
    let (alpha_d, m_squared) = (alpha * d, m * m);
    let q = alpha_d.mul_add(complement * 2.0, -m_squared);
    let r = (alpha_d * 3.0).mul_add(d - complement, m_squared) * m;
    let discriminant = (q * q).mul_add(q, r * r);
    let w = ((r + discriminant.fast_sqrt()).ln() * (2.0 / 3.0)).exp();
    let sum = w.mul_add(w + q, q * q);
    (r * 2.0).mul_add(w, m * sum) * (sum * d).fast_recip()
}

/// A better value of E than `anomaly`, and its cosine and sine.
#[inline(always)]
fn refine<T: Real>(anomaly: T, m: T, e: T) -> (T, Angle<T>) {
    let angle = Angle::from_radians(anomaly);
    let (e_sin, e_cos) = (e * angle.sin, e * angle.cos);
    let derivative = (T::one() - e_cos).max(T::one() - e);
    let step = fifth_order_step((m - anomaly) + e_sin, derivative, e_sin, e_cos);
    (anomaly + step, angle + small_angle(step))
}

/// The eccentric longitude F at the mean longitude λ, for an `ecc` up to [`MODERATE`], to the
/// precision of `f64`. It needs no cube root and no periapsis.
///
/// With s = e sin M and c = e cos M, the lead δ = E − M = F − λ solves δ = s cos δ + c sin δ. If δ
/// on the left is replaced by sin δ, the solution has the sine s/R, where R² = s² + (1 − c)². That
/// sine differs from δ only by a term in e⁴.
#[inline(always)]
pub(super) fn solve_moderate<T: Real>(mean: Angle<T>, k: T, h: T, ecc: f64) -> Angle<T> {
    let (c, s) = mean.turn(k, -h);
    let r_squared = c.mul_add(T::of(-2.0), T::of(1.0 + ecc * ecc));
    let r_recip = r_squared.fast_rsqrt();
    let mut lead = s * r_recip;
    if ecc > SMALL {
        // Newton's step from that solution, whose residual is arcsin(s/R) − s/R.
        let square = lead * lead;
        let residual = lead * square * square.mul_add(T::of(3.0 / 40.0), T::of(1.0 / 6.0));
        let excess = T::of(ecc * ecc) - c;
        lead += residual * excess * r_squared.mul_add(r_recip, excess).fast_recip();
    }
    // |δ| ≤ e, which is within the first octant.
    let (sin, cos) = lead.sin_cos_octant();
    let start = mean + Angle { cos, sin };
    let (e_cos, e_sin) = start.turn(k, -h);
    start + small_angle(fifth_order_step(e_sin - lead, T::one() - e_cos, e_sin, e_cos))
}

/// The change of E that adds `residual` to E − e sin E, whose `derivative` is 1 − e cos E. It inverts the
/// Taylor series to the fourth power of Newton's step u.
#[inline(always)]
fn fifth_order_step<T: Real>(residual: T, derivative: T, e_sin: T, e_cos: T) -> T {
    let derivative_recip = derivative.fast_recip();
    let u = residual * derivative_recip;
    let (a, b) = (e_sin * 0.5 * derivative_recip, e_cos * (1.0 / 6.0) * derivative_recip);
    let a_squared = a * a;
    let third = a_squared.mul_add(T::of(2.0), -b);
    let fourth = a * (b - a_squared).mul_add(T::of(5.0), T::of(1.0 / 12.0));
    (u * u).mul_add(u.mul_add(u.mul_add(fourth, third), -a), u)
}

/// The cosine and sine of at most a thousandth of a radian.
#[inline(always)]
fn small_angle<T: Real>(radians: T) -> Angle<T> {
    let square = radians * radians;
    Angle {
        cos: square.mul_add(square.mul_add(T::of(1.0 / 24.0), T::of(-0.5)), T::one()),
        sin: (radians * square).mul_add(T::of(-1.0 / 6.0), radians),
    }
}

/// The derivatives of F in λ = F − k sin F + h cos F, as duals of value zero. `solution` is F for
/// the values of `mean`, `k` and `h`, and `ecc` is that of the eccentricity.
///
/// Newton's method runs on the derivatives alone, so nothing passes through e and w, whose own are
/// singular on a circle. The first step gives the first order, and the second two more.
pub(super) fn derivatives<S: Scalar>(solution: Angle<f64>, mean: S, [k, h]: [S; 2], ecc: f64) -> S {
    let without_value = |x: S| x - x.frozen();
    let mut change = S::zero();
    for _ in 0..2 {
        let (e_cos, e_sin) = moved(solution, change).turn(k, -h);
        let derivative = S::of((1.0 - e_cos.value()).max(1.0 - ecc)) - without_value(e_cos);
        change += (without_value(mean) + without_value(e_sin) - change) / derivative;
    }
    change
}

/// An angle, with the derivatives of a `change` whose value is zero.
pub(super) fn moved<S: Scalar>(angle: Angle<f64>, change: S) -> Angle<S> {
    Angle { cos: S::of(angle.cos), sin: S::of(angle.sin) } + small_angle(change)
}
