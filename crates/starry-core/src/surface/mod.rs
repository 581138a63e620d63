//! Making maps from pictures and features, and finding their extremes.
//!
//! A map is a slice of (degree + 1)² coefficients. Angles are in degrees, and a place on the surface
//! is (x, y, z) = (cos lat sin lon, sin lat, cos lat cos lon).
//!
//! A function that can run for long takes `stop`. It asks that now and then, and gives up with
//! [`Error::Interrupted`] if the answer is true.

mod extremes;
mod features;
mod healpix;
mod image;
mod ring;
mod terrain;
#[cfg(test)]
mod tests;

pub use extremes::{Extreme, maximum, minimum};
pub use features::{cap, gaussian, smooth};
pub use healpix::{PixelOrder, from_healpix};
pub use image::from_image;

use crate::error::{Error, Result, require};
use crate::harmonics::{degree_of, require_degree};

/// Refuses pixels that are not finite, or so large that sums of them might not be.
fn require_pixels(pixels: &[f64]) -> Result<()> {
    let allowed = "finite and below 1e250 in size";
    pixels.iter().try_for_each(|&value| require(value.abs() < 1e250, "a pixel", value, allowed))
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |size, value| size.max(value.abs()))
}

fn poll(stop: &dyn Fn() -> bool) -> Result<()> {
    if stop() { Err(Error::Interrupted) } else { Ok(()) }
}
