//! Kepler's equation for users: checked input, any number of turns, and many samples at once.

use std::f64::consts::PI;

use super::kepler;
use crate::error::{Result, require, require_finite};
use crate::number::{Angle, Real, Scalar, kernel};
use crate::parallel::{self, Control, Feed, Job, Shape, chunk_for};
use crate::series::{Batch, common_length};

/// The eccentric anomaly at the mean anomaly `mean`, both in radians, for 0 ≤ `ecc` < 1.
///
/// It takes a fixed number of steps, and Kepler's equation holds for the result to rounding. For
/// many samples, [`eccentric_anomalies`] is several times as fast.
///
/// ```
/// let anomaly = starry_core::eccentric_anomaly(1.0 - 0.9 * 1f64.sin(), 0.9)?;
/// assert!((anomaly - 1.0).abs() < 1e-15);
/// # Ok::<(), starry_core::Error>(())
/// ```
///
/// # Errors
///
/// If `mean` is not finite, or `ecc` is out of its range.
pub fn eccentric_anomaly<S: Scalar>(mean: S, ecc: S) -> Result<S> {
    require_finite("the mean anomaly", mean.value())?;
    require_eccentricity(ecc.value())?;
    Ok(anomaly(mean, ecc))
}

/// Fills `out` with the eccentric anomaly of each sample, with vector instructions.
///
/// `mean` and `ecc` each have one value for each sample, or one for all. A mean anomaly that is not
/// finite gives NaN.
///
/// ```
/// use starry_core::{Control, eccentric_anomalies};
///
/// let mean = [0.5, 2.0, 10.0];
/// let mut anomaly = [0.0f64; 3];
/// eccentric_anomalies(&mean, &[0.3], &mut anomaly, &Control::default())?;
/// assert!((anomaly[2] - 0.3 * anomaly[2].sin() - 10.0).abs() < 4e-15);
/// # Ok::<(), starry_core::Error>(())
/// ```
///
/// # Errors
///
/// If an eccentricity is not from 0 to below 1, if the lengths differ, or if the call is interrupted.
pub fn eccentric_anomalies<S: Scalar>(
    mean: &[S],
    ecc: &[S],
    out: &mut [S],
    control: &Control,
) -> Result<()> {
    let samples = common_length([("the mean anomaly", mean), ("ecc", ecc)])?;
    ecc.iter().try_for_each(|ecc| require_eccentricity(ecc.value()))?;
    parallel::run(&Anomalies { mean, ecc }, Shape { rows: 1, samples, width: 1 }, out, control)
}

fn require_eccentricity(ecc: f64) -> Result<()> {
    require((0.0..1.0).contains(&ecc), "ecc", ecc, "at least 0 and below 1")
}

#[inline(always)]
fn anomaly<T: Real>(mean: T, ecc: T) -> T {
    if T::Scalar::DUAL {
        return T::from_fn(|lane| with_derivatives(mean.lanes()[lane], ecc.lanes()[lane]));
    }
    solve_any_turn(mean, ecc).0
}

fn with_derivatives<S: Scalar>(mean: S, ecc: S) -> S {
    let (anomaly, angle) = solve_any_turn(mean.value(), ecc.value());
    kepler::derivatives(angle, mean, [ecc, S::zero()], ecc.value()) + anomaly
}

#[inline(always)]
fn solve_any_turn<T: Real>(mean: T, ecc: T) -> (T, Angle<T>) {
    let turn = T::pi() * 2.0;
    let whole = (mean * (0.5 / PI)).round() * turn;
    // A mean anomaly so large that it has no fraction of a turn left is its own answer.
    let has_fraction = (mean - whole).abs().le(T::of(1.001 * PI));
    let (anomaly, angle) = kepler::solve((mean - whole).only(has_fraction), ecc);
    (T::select(has_fraction, whole + anomaly, mean), angle)
}

struct Anomalies<'a, S> {
    mean: &'a [S],
    ecc: &'a [S],
}

impl<S: Scalar> Job<S> for Anomalies<'_, S> {
    fn chunk(&self, lanes: usize) -> usize {
        chunk_for::<S>(4.0, lanes)
    }

    fn run<T: Real<Scalar = S>>(&self, feed: &mut dyn Feed<'_, S>) {
        kernel!(T, {
            while let Some(mut chunk) = feed.next() {
                for at in chunk.samples.clone().step_by(T::LANES) {
                    let mut batch = Batch::<T>::at(at);
                    let mut result = [anomaly(batch.read(self.mean), batch.read(self.ecc))];
                    batch.mark(&mut result);
                    chunk.put(0, at, 0, &result);
                }
            }
        });
    }
}
