//! Making maps from pictures and features, and finding their extremes.
//!
//! A map is a slice of (degree + 1)² coefficients. Angles are in degrees, and a place on the surface
//! is (x, y, z) = (cos lat sin lon, sin lat, cos lat cos lon).
//!
//! A function that can run for long takes `stop`. It asks that now and then, and gives up with
//! [`Error::Interrupted`](crate::Error::Interrupted) if the answer is true. Pass `&|| false`, or
//! [`Control::stop`](crate::Control::stop).
//!
//! ```
//! use starry_core::{Map, surface};
//!
//! // A uniform planet with a Gaussian hot spot, 20° east of noon.
//! let mut y = surface::gaussian(8, 25.0, 0.0, 20.0)?;
//! y[0] += 1.0;
//! let hottest = surface::maximum(&y, &|| false)?;
//! assert!((hottest.lon - 20.0).abs() < 1e-9);
//! let planet = Map::new(8)?.with_coefficients(&y)?;
//! assert!(planet.flux_at(-20.0, [0.0; 3])? > planet.flux_at(0.0, [0.0; 3])?);
//! # Ok::<(), starry_core::Error>(())
//! ```

mod extremes;
mod features;
mod grid;
mod healpix;
mod image;
mod region;
mod ring;
mod terrain;
#[cfg(test)]
mod tests;

pub use extremes::{Extreme, maximum, maximum_in, minimum, minimum_in};
pub use features::{cap, gaussian, smooth};
pub use healpix::{PixelOrder, from_healpix};
pub use image::from_image;
pub use region::Region;

use crate::error::{Result, require};
use crate::harmonics::{degree_of, require_degree};
use crate::interrupt::poll;
use crate::rotation::generators;

/// The rates at which the coefficients `y` change, per degree, as the map turns about x, about y and about z.
/// The derivative of a rotation by any of its angles is a sum of these.
///
/// ```
/// // A dipole along z turns toward x.
/// let [_, about_y, _] = starry_core::surface::rotation_rates(&[1.0, 0.0, 1.0, 0.0])?;
/// assert!((about_y[3] - 1f64.to_radians()).abs() < 1e-16);
/// # Ok::<(), starry_core::Error>(())
/// ```
///
/// # Errors
///
/// If `y` is not (degree + 1)² finite numbers.
pub fn rotation_rates(y: &[f64]) -> Result<[Vec<f64>; 3]> {
    degree_of(y)?;
    Ok(generators(y).map(|rates| rates.into_iter().map(f64::to_radians).collect()))
}

/// Refuses pixels that are not finite, or so large that sums of them might not be.
fn require_pixels(pixels: &[f64]) -> Result<()> {
    let allowed = "finite and below 1e250 in size";
    pixels.iter().try_for_each(|&value| require(value.abs() < 1e250, "a pixel", value, allowed))
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |size, value| size.max(value.abs()))
}
