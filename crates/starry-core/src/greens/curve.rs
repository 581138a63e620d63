//! The paper's light curve from end to end: F = **s**ᵀ A R′ R **y** (Luger et al. 2019, eq. 35).

use super::{green, solution_vector};
use crate::error::{Error, Result, require};
use crate::harmonics::degree_of;
use crate::interrupt::poll;
use crate::number::{Angle, Scalar, dot};
use crate::parallel::Control;
use crate::rotation::{turn_about_axis, unit_axis};
use crate::series::common_length;
use crate::table::zeros;

/// The largest rounding error that a flux may have, as a share of the map's largest coefficient.
const TOLERANCE: f64 = 1e-10;

/// The flux **s**ᵀ A R′ R **y** of each sample (Luger et al. 2019, eq. 35).
///
/// R turns the map `y` by `theta` degrees about `axis`, and R′ turns it about the line of sight
/// until the occultor is on the y axis. The `occultor` is its x, y and radius. Each slice has one
/// value for each sample, or one for all, and a sample with a value that is not finite gives NaN.
/// Of `control`, only the interrupt counts.
///
/// R′ has no derivative where the occultor is at the centre. Duals of its place lose digits near
/// there, and are NaN there. [`Map::flux`](crate::Map::flux) has no such point, and is much faster.
///
/// ```
/// use starry_core::{Control, Map, greens};
///
/// let y = [1.0, 0.2, 0.5, -0.1];
/// let occultor: [&[f64]; 3] = [&[0.3], &[-0.4], &[0.1]];
/// let flux = greens::light_curve(&y, [0.0, 1.0, 0.0], &[30.0], occultor, &Control::new())?;
/// let direct = Map::new(1)?.with_coefficients(&y)?.flux_at(30.0, [0.3, -0.4, 0.1])?;
/// assert!((flux[0] - direct).abs() < 1e-15);
/// # Ok::<(), starry_core::Error>(())
/// ```
///
/// # Errors
///
/// If `y` is not a map's coefficients, the axis is zero, a radius is negative, the lengths differ
/// or the call is interrupted. It is [`Error::IllConditioned`] if rounding could exceed 1e-10 of
/// the largest coefficient. For a dense map, that is from about degree 18 in `f64` and 52 in
/// [`DoubleDouble`](crate::DoubleDouble).
pub fn light_curve<S: Scalar>(
    y: &[S],
    axis: [S; 3],
    theta: &[S],
    [xo, yo, ro]: [&[S]; 3],
    control: &Control,
) -> Result<Vec<S>> {
    degree_of(y)?;
    let axis = unit_axis(axis)?;
    let series = [("theta", theta), ("xo", xo), ("yo", yo), ("ro", ro)];
    let mut fluxes = zeros(&[common_length(series)?])?;
    let stop = control.stop();
    for (i, flux) in fluxes.iter_mut().enumerate() {
        poll(&stop)?;
        let sample = series.map(|(_, values)| values[i.min(values.len() - 1)]);
        let finite = sample.iter().all(|value| value.is_finite());
        *flux = if finite { flux_of_sample(y, axis, sample)? } else { S::of(f64::NAN) };
    }
    Ok(fluxes)
}

fn flux_of_sample<S: Scalar>(y: &[S], axis: [S; 3], [theta, xo, yo, ro]: [S; 4]) -> Result<S> {
    require(ro.value() >= 0.0, "ro", ro.value(), "at least 0")?;
    let mut turned = y.to_vec();
    turn_about_axis(axis, Angle::from_degrees(theta), &mut turned);

    // The larger coordinate is taken out, so that the squares neither overflow nor underflow.
    let scale = xo.value().abs().max(yo.value().abs());
    let b = if scale == 0.0 {
        xo.undefined_derivatives() + yo.undefined_derivatives()
    } else {
        let (x, y) = (xo / scale, yo / scale);
        let length = (x * x + y * y).sqrt();
        // ω = π/2 − atan2(yo, xo) (eq. 23).
        let omega = Angle { cos: y / length, sin: x / length };
        turn_about_axis([S::zero(), S::zero(), S::one()], omega, &mut turned);
        length * scale
    };

    let (degree, g) = (degree_of(y)?, green(&turned)?);
    if S::EPSILON * largest(&g) > TOLERANCE * largest(y) {
        return Err(Error::IllConditioned { degree });
    }
    Ok(dot(&solution_vector(degree, b, ro)?, &g))
}

pub(super) fn largest<S: Scalar>(values: &[S]) -> f64 {
    values.iter().fold(0.0, |largest, value| f64::max(largest, value.value().abs()))
}
