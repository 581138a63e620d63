//! The expansion of a HEALPix map. The grid is that of Górski et al. 2005, ApJ 622, 759.

use std::f64::consts::PI;

use super::ring::{Circle, FourierTerm, Meridian, phase, stand_upright};
use super::{largest, poll, require_degree, require_pixels};
use crate::error::{Result, require, require_room};
use crate::harmonics::count;
use crate::number::{Angle, add_scaled, dot};

/// The two ways in which HEALPix numbers its pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum PixelOrder {
    /// Eastwards along each ring, from north to south.
    Ring,
    /// Face by face, along a Z-shaped curve.
    Nested,
}

/// The coefficients up to `degree` that best fit the intensities at the centres of HEALPix pixels.
///
/// No quadrature on this grid is exact, so this is the least-squares solution. A map comes back to
/// rounding while `degree` is at most 2.5 nside. Above that, a fine grid determines a few combinations
/// only poorly. It determines nothing above 3 nside − 1, and those coefficients are zero.
///
/// # Errors
///
/// If the degree is too high, there are not 12 nside² pixels, a nested nside is no power of 2, a
/// pixel is not finite or is above 1e250 in size, or `stop` says so.
pub fn from_healpix(
    pixels: &[f64],
    order: PixelOrder,
    degree: usize,
    stop: &dyn Fn() -> bool,
) -> Result<Vec<f64>> {
    require_degree(degree)?;
    let nside = (pixels.len() / 12).isqrt();
    let whole = nside > 0 && 12 * nside * nside == pixels.len();
    require(whole, "the number of pixels", pixels.len() as f64, "12 nside²")?;
    require_pixels(pixels)?;
    let rings = rings(nside);
    let reordered;
    let pixels = match order {
        PixelOrder::Ring => pixels,
        PixelOrder::Nested => {
            require(nside.is_power_of_two(), "nside", nside as f64, "a power of 2 when nested")?;
            require_room(pixels.len() as f64)?;
            reordered = unnest(pixels, nside, &rings, stop)?;
            &reordered
        }
    };

    let fitted = degree.min(3 * nside - 1);
    // Each pixel's area times π/4, which makes the normal equations nearly the identity.
    let weight = PI * PI / pixels.len() as f64;
    let mut meridian = Meridian::new(fitted);
    let mut projection = vec![0.0; count(fitted)];
    for ring in &rings {
        poll(stop)?;
        let values = &pixels[ring.first..][..ring.length];
        meridian.move_to(ring.colatitude);
        let sums = Circle::new(ring.length).sums(values, ring.start(), fitted);
        meridian.spread(&sums, weight, &mut projection);
    }
    let mut series = vec![FourierTerm::ZERO; fitted + 1];
    let mut y = conjugate_gradients(projection, |y| {
        let mut product = vec![0.0; y.len()];
        for ring in &rings {
            poll(stop)?;
            meridian.move_to(ring.colatitude);
            meridian.series(y, &mut series);
            meridian.spread(&ring.sums_of_samples(&series), weight, &mut product);
        }
        Ok(product)
    })?;
    stand_upright(&mut y, fitted);
    y.resize(count(degree), 0.0);
    Ok(y)
}

/// The pixels of one latitude.
struct Ring {
    colatitude: Angle<f64>,
    first: usize,
    length: usize,
    /// Whether the first pixel is half a step east of longitude 0, and not on it.
    shifted: bool,
}

impl Ring {
    /// The longitude of the first pixel, in turns.
    fn start(&self) -> f64 {
        if self.shifted { 0.5 / self.length as f64 } else { 0.0 }
    }

    /// The [`Circle::sums`] of a series sampled at the pixels, without visiting them. On n points,
    /// order m cannot be told from m ± n, which the shift multiplies by a phase.
    fn sums_of_samples(&self, series: &[FourierTerm]) -> Vec<FourierTerm> {
        let n = self.length.min(2 * series.len());
        let shifts: Vec<FourierTerm> =
            (0..series.len()).map(|m| phase(m as f64 * self.start())).collect();
        let mut aliases = vec![FourierTerm::ZERO; n];
        for (m, (term, shift)) in series.iter().zip(&shifts).enumerate() {
            let half = term * shift * (0.5 * self.length as f64);
            aliases[m % n] += half;
            aliases[(n - m % n) % n] += half.conj();
        }
        shifts.iter().enumerate().map(|(m, shift)| aliases[m % n] * shift.conj()).collect()
    }
}

/// The 4 nside − 1 rings. Ring i from a pole has z = 1 − i²/(3 nside²) and 4i pixels while
/// i < nside, and then z = 4/3 − 2i/(3 nside) and 4 nside pixels.
fn rings(nside: usize) -> Vec<Ring> {
    let mut next = 0;
    let ring = |from_north: usize| {
        let i = from_north.min(4 * nside - from_north);
        let ratio = i as f64 / nside as f64;
        let depth = if i < nside { ratio * ratio } else { 2.0 * ratio - 1.0 } / 3.0;
        let cos = if i == from_north { 1.0 - depth } else { depth - 1.0 };
        let (first, length) = (next, 4 * i.min(nside));
        next += length;
        let colatitude = Angle { cos, sin: (depth * (2.0 - depth)).sqrt() };
        Ring { colatitude, first, length, shifted: i < nside || (i - nside).is_multiple_of(2) }
    };
    (1..4 * nside).map(ring).collect()
}

/// Nested pixels in ring order.
///
/// A nested index is a face, then the interleaved bits of the steps north-east and north-west from
/// its southern corner. Their sum gives the ring, and their difference the longitude.
fn unnest(
    nested: &[f64],
    nside: usize,
    rings: &[Ring],
    stop: &dyn Fn() -> bool,
) -> Result<Vec<f64>> {
    let even_bits = |bits: usize| (0..nside.ilog2()).map(|k| (bits >> (2 * k) & 1) << k).sum();
    let mut pixels = vec![0.0; nested.len()];
    for (face, values) in nested.chunks_exact(nside * nside).enumerate() {
        poll(stop)?;
        let (row, column) = (face / 4, face % 4);
        // The face's longitude in eighths of a turn, plus a whole turn to keep it positive.
        let eighths = 8 + 2 * column + usize::from(row != 1);
        for (index, &value) in values.iter().enumerate() {
            let (east, west): (usize, usize) = (even_bits(index), even_bits(index >> 1));
            let ring = &rings[(row + 2) * nside - east - west - 2];
            let half_steps = eighths * ring.length / 4 + east - west;
            pixels[ring.first + half_steps / 2 % ring.length] = value;
        }
    }
    Ok(pixels)
}

/// Solves M y = `target` for a positive definite M of norm about 1, given y ↦ M y.
fn conjugate_gradients(
    target: Vec<f64>,
    mut times: impl FnMut(&[f64]) -> Result<Vec<f64>>,
) -> Result<Vec<f64>> {
    // What has not converged by then is ill-determined, and would only magnify noise.
    const MOST_STEPS: usize = 250;
    let scale = largest(&target).max(f64::MIN_POSITIVE);
    let mut residual: Vec<f64> = target.iter().map(|value| value / scale).collect();
    let mut direction = residual.clone();
    let mut y = vec![0.0; target.len()];
    let mut square = dot(&residual, &residual);
    for _ in 0..MOST_STEPS {
        if square < 1e-32 {
            break;
        }
        let product = times(&direction)?;
        let step = square / dot(&direction, &product);
        add_scaled(&mut y, step * scale, &direction);
        add_scaled(&mut residual, -step, &product);
        let previous = std::mem::replace(&mut square, dot(&residual, &residual));
        for (direction, residual) in direction.iter_mut().zip(&residual) {
            *direction = residual + *direction * (square / previous);
        }
    }
    Ok(y)
}
