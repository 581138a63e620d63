//! Round features, and blurring.

use std::f64::consts::PI;

use super::{degree_of, require_degree};
use crate::error::{Result, require, require_finite};
use crate::harmonics::{Harmonics, centre, count};
use crate::number::{Angle, add_scaled};
use crate::quadrature::{gauss, legendre};

/// Blurs a map in place with a Gaussian whose standard deviation is `sigma` degrees.
///
/// Degree l is multiplied by exp(−l(l + 1)σ²/2). That is diffusion on the sphere, so it keeps the
/// mean, and a non-negative map stays so.
///
/// # Errors
///
/// If `y` is not (degree + 1)² finite numbers, or `sigma` is negative or not finite.
pub fn smooth(y: &mut [f64], sigma: f64) -> Result<()> {
    let degree = degree_of(y)?;
    require(sigma >= 0.0 && sigma.is_finite(), "smoothing", sigma, "finite and at least 0")?;
    scale_degrees(y, 1..=degree, |l| {
        (-0.5 * (l * (l + 1)) as f64 * sigma.to_radians().powi(2)).exp()
    });
    Ok(())
}

/// The coefficients of exp(−γ²/2σ²)/π, where γ is the angle from (`lat`, `lon`).
///
/// Its peak is as bright as a uniform map of flux 1.
///
/// # Errors
///
/// If the degree is too high, `sigma` is not above 0, `lat` is beyond ±90°, or a number is not finite.
pub fn gaussian(degree: usize, sigma: f64, lat: f64, lon: f64) -> Result<Vec<f64>> {
    require(sigma > 0.0 && sigma.is_finite(), "sigma", sigma, "finite and above 0")?;
    // Beyond 9σ the profile is below rounding.
    round_feature(degree, (9.0 * sigma).min(180.0), lat, lon, |angle| {
        (-0.5 * (angle / sigma).powi(2)).exp()
    })
}

/// The coefficients of a disc of intensity 1/π that reaches `radius` degrees from (`lat`, `lon`).
///
/// # Errors
///
/// If `radius` is not from 0 to 180°, and as for [`gaussian`].
pub fn cap(degree: usize, radius: f64, lat: f64, lon: f64) -> Result<Vec<f64>> {
    require((0.0..=180.0).contains(&radius), "radius", radius, "from 0 to 180 degrees")?;
    round_feature(degree, radius, lat, lon, |_| 1.0)
}

/// The coefficients of g(γ)/π, for a `profile` g that is smooth up to `reach` and zero beyond.
///
/// By the addition theorem, y(l, m) = (π/2) Y(l, m; centre) ∫ g Pₗ(cos γ) sin γ dγ. The rule is
/// applied in γ, since in cos γ a narrow feature would lose its digits.
fn round_feature(
    degree: usize,
    reach: f64,
    lat: f64,
    lon: f64,
    profile: impl Fn(f64) -> f64,
) -> Result<Vec<f64>> {
    require_degree(degree)?;
    require((-90.0..=90.0).contains(&lat), "lat", lat, "from -90 to 90 degrees")?;
    require_finite("lon", lon)?;

    let (mut moments, mut p) = (vec![0.0; degree + 1], vec![0.0; degree + 1]);
    for node in gauss::<f64>((degree + 40).next_multiple_of(64)).iter() {
        let angle = Angle::from_degrees(node.at * reach);
        legendre(angle.cos, &mut p);
        let weight = node.weight * reach.to_radians() * angle.sin;
        add_scaled(&mut moments, weight * profile(node.at * reach), &p);
    }
    let (lat, lon) = (Angle::from_degrees(lat), Angle::from_degrees(lon));
    let mut y = vec![0.0; count(degree)];
    Harmonics::up_to(degree).evaluate(
        degree,
        [lat.cos * lon.sin, lat.sin, lat.cos * lon.cos],
        &mut y,
    );
    scale_degrees(&mut y, 0..=degree, |l| PI / 2.0 * moments[l]);
    Ok(y)
}

fn scale_degrees(
    y: &mut [f64],
    degrees: impl Iterator<Item = usize>,
    factor: impl Fn(usize) -> f64,
) {
    for l in degrees {
        let factor = factor(l);
        y[l * l..=centre(l) + l].iter_mut().for_each(|value| *value *= factor);
    }
}
