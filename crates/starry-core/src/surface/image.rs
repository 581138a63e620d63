//! The expansion of a latitude-longitude image.

use std::f64::consts::PI;

use super::ring::{Circle, FourierTerm, Meridian, colatitude, stand_upright};
use super::{poll, require_degree, require_pixels};
use crate::error::{Result, require};
use crate::harmonics::{MAX_DEGREE, count};

/// The coefficients up to `degree` of an image of intensities, stored row by row.
///
/// The first row is at the north, the first column at 180° W, and values sit at pixel centres. The
/// result is the integral of each harmonic with the smooth surface through the pixels. An image of
/// a map of degree B therefore gives that map's coefficients to rounding, if it has more than B
/// rows and 2B columns.
///
/// ```
/// // Two rows of four pixels, with the north twice as bright as the south.
/// let pixels = [2.0, 2.0, 2.0, 2.0, 1.0, 1.0, 1.0, 1.0];
/// let y = starry_core::surface::from_image(&pixels, 4, 1, &|| false)?;
/// assert!((y[0] - 1.5 * std::f64::consts::PI).abs() < 1e-14 && y[1] > 0.0);
/// # Ok::<(), starry_core::Error>(())
/// ```
///
/// # Errors
///
/// If the degree is too high, the pixels are not whole rows, one is not finite or is above 1e250 in
/// size, or `stop` says so.
pub fn from_image(
    pixels: &[f64],
    columns: usize,
    degree: usize,
    stop: &dyn Fn() -> bool,
) -> Result<Vec<f64>> {
    require_degree(degree)?;
    let whole = !pixels.is_empty() && pixels.len().is_multiple_of(columns);
    require(whole, "the number of pixels", pixels.len() as f64, "one or more whole rows")?;
    require_pixels(pixels)?;

    let circle = Circle::new(columns);
    let integrals = |row: &[f64]| poll(stop).map(|()| row_integrals(&circle, row, degree));
    let rows = pixels.chunks_exact(columns);
    // Fejér's rule is exact below the number of rows, and the integrand has the degree of the image
    // plus that of the harmonic.
    if rows.len() > degree + MAX_DEGREE {
        integrate(rows.map(integrals), degree)
    } else {
        let coarse = rows.map(integrals).collect::<Result<Vec<_>>>()?;
        integrate(refine(&coarse, coarse.len() + degree).map(Ok), degree)
    }
}

/// ∫ I exp(−imφ) dφ along a row. Orders that the columns cannot hold are zero.
fn row_integrals(circle: &Circle, row: &[f64], degree: usize) -> Vec<FourierTerm> {
    let n = row.len();
    let mut sums = circle.sums(row, 0.5 / n as f64 - 0.5, degree.min(n / 2));
    for (m, sum) in sums.iter_mut().enumerate() {
        // The highest order is its own alias, and the sum counts it twice.
        *sum *= if 2 * m == n { PI } else { 2.0 * PI } / n as f64;
    }
    sums.resize(degree + 1, FourierTerm::ZERO);
    sums
}

/// The same integrals on `n` rows. Continued over the poles, even orders are cosine series in the
/// colatitude θ, and odd orders are sine series.
fn refine(
    rows: &[Vec<FourierTerm>],
    n: usize,
) -> impl ExactSizeIterator<Item = Vec<FourierTerm>> + use<> {
    let (height, orders) = (rows.len(), rows[0].len());
    let add = |total: &mut [FourierTerm], wave: FourierTerm, terms: &[FourierTerm]| {
        for (m, (total, term)) in total.iter_mut().zip(terms).enumerate() {
            *total += term * if m.is_multiple_of(2) { wave.re } else { wave.im };
        }
    };
    let coarse = Circle::new(4 * height);
    let mut series = vec![vec![FourierTerm::ZERO; orders]; height + 1];
    for (k, terms) in series.iter_mut().enumerate() {
        let scale = if k == 0 || k == height { 1.0 } else { 2.0 } / height as f64;
        for (i, row) in rows.iter().enumerate() {
            add(terms, coarse.0[k * (2 * i + 1) % (4 * height)] * scale, row);
        }
    }
    let fine = Circle::new(4 * n);
    (0..n).map(move |i| {
        let mut row = vec![FourierTerm::ZERO; orders];
        for (k, terms) in series.iter().enumerate() {
            add(&mut row, fine.0[k * (2 * i + 1) % (4 * n)], terms);
        }
        row
    })
}

/// yₙ = (π/4) ∬ I Yₙ dΩ, where Yₙ includes its factor 2/√π.
///
/// Fejér's first rule has its nodes at the rows, with weights (2/n)(1 − 2 Σ cos 2kθ/(4k² − 1)) for
/// k up to n/2. Terms far beyond the degree of any map change nothing, and are left out.
fn integrate(
    rows: impl ExactSizeIterator<Item = Result<Vec<FourierTerm>>>,
    degree: usize,
) -> Result<Vec<f64>> {
    let n = rows.len();
    let circle = Circle::new(2 * n);
    let mut meridian = Meridian::new(degree);
    let mut y = vec![0.0; count(degree)];
    for (i, row) in rows.enumerate() {
        let term = |k: usize| circle.0[k * (2 * i + 1) % (2 * n)].re / (4 * k * k - 1) as f64;
        let sum: f64 = (1..=(n / 2).min(10 * MAX_DEGREE)).rev().map(term).sum();
        meridian.move_to(colatitude(i, n));
        meridian.spread(&row?, PI / 4.0 * (2.0 - 4.0 * sum) / n as f64, &mut y);
    }
    stand_upright(&mut y, degree);
    Ok(y)
}
