//! Kepler's equation, M = E − e sin E.

use std::f64::consts::PI;

use crate::error::{Result, require, require_finite};
use crate::number::{Angle, Real, Scalar};

/// The eccentric anomaly E, and its cosine and sine. Needs |`mean`| ≤ π and 0 ≤ `e` < 1.
///
/// Markley's (1995) cubic gives E to 3 parts in 10⁴ for every M and e, and one step of fifth order
/// takes that to rounding. So there is no loop, and one sine and cosine serve.
#[inline(always)]
pub(super) fn solve<T: Real>(mean: T, e: T::Scalar) -> (T, Angle<T>) {
    let negative = mean.lt(T::zero());
    let m = T::select(negative, -mean, mean);
    let (mut anomaly, mut angle) = refine(start(m, e.value()), m, T::splat(e));
    // More digits, or derivatives that the starting value knows nothing of, take another step.
    if T::Scalar::DUAL || T::Scalar::EXTENDED {
        (anomaly, angle) = refine(anomaly, m, T::splat(e));
    }
    angle.sin = T::select(negative, -angle.sin, angle.sin);
    (T::select(negative, -anomaly, anomaly), angle)
}

/// The root of the cubic that results when sin E is replaced by a Padé approximant.
#[inline(always)]
fn start<T: Real>(m: T, e: f64) -> T {
    let alpha =
        ((T::of(PI) - m) * (1.6 * PI / (1.0 + e)) + 3.0 * PI * PI) * (1.0 / (PI * PI - 6.0));
    let d = alpha * e + 3.0 * (1.0 - e);
    let q = alpha * d * (2.0 * (1.0 - e)) - m * m;
    let r = (alpha * d * (d - (1.0 - e)) * 3.0 + m * m) * m;
    let discriminant = q * q * q + r * r;
    let w = ((r + discriminant.root()).ln() * (2.0 / 3.0)).exp();
    let sum = w * (w + q) + q * q;
    (r * w * 2.0 + m * sum) * (sum * d).inverse()
}

/// Inverts the Taylor series of E − e sin E about `anomaly`, to fourth order in Newton's step.
#[inline(always)]
fn refine<T: Real>(anomaly: T, m: T, e: T) -> (T, Angle<T>) {
    let angle = Angle::from_radians(anomaly);
    let (sin, cos) = (e * angle.sin, e * angle.cos);
    let inverse = (T::one() - cos).max(T::one() - e).inverse();
    let u = ((m - anomaly) + sin) * inverse;
    let (a, b) = (sin * inverse * 0.5, cos * inverse * (1.0 / 6.0));
    let fourth = a * ((b - a * a) * 5.0 + 1.0 / 12.0);
    let step = u * (u * (u * u.mul_add(fourth, a * a * 2.0 - b) - a) + 1.0);
    let square = step * step;
    let turn = Angle {
        cos: square * (square * (1.0 / 24.0) - 0.5) + 1.0,
        sin: step * (square * (-1.0 / 6.0) + 1.0),
    };
    (anomaly + step, angle + turn)
}

/// The eccentric anomaly at the mean anomaly `mean`, both in radians, for 0 ≤ `ecc` < 1.
///
/// It takes a fixed number of steps, and Kepler's equation holds for the result to rounding.
///
/// ```
/// let anomaly = starry_core::eccentric_anomaly(1.0 - 0.9 * 1f64.sin(), 0.9)?;
/// assert!((anomaly - 1.0).abs() < 1e-15);
/// # Ok::<(), starry_core::Error>(())
/// ```
pub fn eccentric_anomaly<S: Scalar>(mean: S, ecc: S) -> Result<S> {
    require_finite("the mean anomaly", mean.value())?;
    require((0.0..1.0).contains(&ecc.value()), "ecc", ecc.value(), "at least 0 and below 1")?;
    let whole = (mean / (S::pi() * 2.0)).round() * S::pi() * 2.0;
    let rest = (mean - whole).value();
    // A mean anomaly so large that it has no fraction of a turn left is its own answer.
    Ok(if rest.abs() <= 1.001 * PI { whole + solve(mean - whole, ecc).0 } else { mean })
}
