//! The method of Luger et al. (2019), with its vectors and matrices in the open.
//!
//! Equation numbers are those of that paper (AJ 157, 64; doi:10.3847/1538-3881/aae8e5).
//!
//! A map has coefficients **y** among the harmonics, **p** = (2/√π) A₁ **y** among the polynomials
//! 1, x, z, y, x², xz, xy, ..., and **g** = A₂ **p** in the Green's basis. Its flux is **r**·**p**,
//! or **s**·**g** behind an occultor of radius r at (0, b). [`light_curve`] does all of it.
//!
//! ```
//! use nalgebra::DVector;
//! use starry_core::greens;
//!
//! // A map with a bright side to the east, turned so that this side faces us.
//! let y = DVector::from_vec(vec![1.0, 0.0, 0.0, 0.5]);
//! let y = greens::rotation_matrix(1, [0.0, 1.0, 0.0], -90.0)? * y;
//!
//! let r = DVector::from_vec(greens::phase_vector::<f64>(1)?);
//! let p = DVector::from_vec(greens::polynomial(y.as_slice())?);
//! assert!((r.dot(&p) - (1.0 + 1.0 / 3f64.sqrt())).abs() < 1e-15);
//!
//! let s = DVector::from_vec(greens::solution_vector(1, 0.3, 0.1)?);
//! let g = DVector::from_vec(greens::green(y.as_slice())?);
//! assert!(s.dot(&g) < r.dot(&p));
//! # Ok::<(), starry_core::Error>(())
//! ```
//!
//! # Accuracy
//!
//! **s** keeps its digits: in `f64` its terms err by 4e-15 at degree 10, and by 2e-14 at 200. But
//! the polynomial basis is ill-conditioned. The terms of **g** grow tenfold with every two degrees,
//! and cancel in the flux. These are the largest errors of [`flux`] for a dense map of norm 1, over
//! occultors of radius 1e-4 to 1e6 with the contacts among them:
//!
//! | Degree | 5 | 10 | 20 | 30 | 40 | 60 |
//! |---|---|---|---|---|---|---|
//! | Largest term of **g** | 2 | 3e2 | 2e6 | 8e10 | 3e15 | 6e24 |
//! | Error in `f64` | 4e-16 | 1e-14 | 8e-11 | 3e-7 | 1e-2 | 3e6 |
//!
//! In `f64`, **g** itself errs by 1e-13 of its largest term at degree 40, and by 4e-7 at 100.
//! [`DoubleDouble`](crate::DoubleDouble) gives 16 digits more. [`Map`](crate::Map) does not go
//! through this basis, and is accurate at any degree.

mod bases;
mod curve;
mod matrices;
mod moments;
mod solution;
#[cfg(test)]
mod tests;

pub use curve::light_curve;
#[doc(hidden)]
pub use matrices::Matrix;
pub use nalgebra::DMatrix;

use crate::error::{Result, require};
use crate::harmonics::{count, degree_of, require_degree};
use crate::number::{Scalar, dot};
use crate::parallel::Control;
use bases::{Order, monomials, to_green};
use curve::largest;

/// The vector **r**: the integral of each term of the polynomial basis over the whole disk (eq. 19).
///
/// The gamma functions of eq. 20 reduce to ∬ xⁱ⁺² yʲ zᵏ = (i + 1)/(i + j + k + 4) ∬ xⁱ yʲ zᵏ, and the
/// same for y. Terms that are odd in x or y vanish.
///
/// # Errors
///
/// If `lmax` is above [`MAX_DEGREE`](crate::MAX_DEGREE).
pub fn phase_vector<S: Scalar>(lmax: usize) -> Result<Vec<S>> {
    require_degree(lmax)?;
    let mut r = Vec::with_capacity(count(lmax));
    for [i, j, k] in monomials(lmax) {
        let step = |power: usize| S::ratio((power - 1) as f64, (i + j + k + 2) as f64);
        r.push(match [i, j, k] {
            _ if i % 2 == 1 || j % 2 == 1 => S::zero(),
            [0, 0, 0] => S::pi(),
            [0, 0, _] => S::pi() * S::ratio(2.0, 3.0),
            [0, _, _] => step(j) * r[bases::index([i, j - 2, k])],
            _ => step(i) * r[bases::index([i - 2, j, k])],
        });
    }
    Ok(r)
}

/// The vector **s**: the integral of each term of the Green's basis over the part of the disk
/// that an occultor of radius `r` at (0, `b`) leaves visible (eq. 26).
///
/// # Errors
///
/// If `lmax` is too high, or `b` or `r` is negative or not finite.
pub fn solution_vector<S: Scalar>(lmax: usize, b: S, r: S) -> Result<Vec<S>> {
    require_degree(lmax)?;
    for (name, length) in [("b", b.value()), ("r", r.value())] {
        require(length.is_finite() && length >= 0.0, name, length, "finite and at least 0")?;
    }
    Ok(solution::solve(lmax, b, r))
}

/// The matrix A₁, from harmonics to polynomials, as appendix B prints it: without the factor 2/√π.
///
/// # Errors
///
/// If `lmax` is too high, or the matrix would take more than 4 GiB.
pub fn a1<S: Scalar>(lmax: usize) -> Result<DMatrix<S>> {
    Matrix::A1.build(lmax, &Control::default())
}

/// The matrix A₂, from polynomials to the Green's basis of eq. 11.
///
/// # Errors
///
/// If `lmax` is too high, or the matrix would take more than 4 GiB.
pub fn a2<S: Scalar>(lmax: usize) -> Result<DMatrix<S>> {
    Matrix::A2.build(lmax, &Control::default())
}

/// The matrix R that turns a map's coefficients by `theta` degrees about `axis`, actively and in
/// the right-handed sense (eq. 16). The axis may have any length but zero.
///
/// # Errors
///
/// As for [`a1`], or if the axis is zero or a number is not finite.
pub fn rotation_matrix<S: Scalar>(lmax: usize, axis: [S; 3], theta: S) -> Result<DMatrix<S>> {
    Matrix::Rotation { axis, theta }.build(lmax, &Control::default())
}

/// The vector **p** = (2/√π) A₁ **y**, from the (lmax + 1)² coefficients of a map.
///
/// # Errors
///
/// If `y` is not (lmax + 1)² finite numbers, or is so large that the result overflows.
pub fn polynomial<S: Scalar>(y: &[S]) -> Result<Vec<S>> {
    let lmax = degree_of(y)?;
    let mut p = vec![S::zero(); y.len()];
    for m in 0..=lmax {
        let order = Order::new(m, lmax);
        for &sine in order.kinds() {
            order.add((m..=lmax).map(|l| (l, y[order.index(l, sine)])), sine, &mut p);
        }
    }
    require_no_overflow(y, &p)?;
    Ok(p)
}

/// The vector **g** = A₂ **p**, from the (lmax + 1)² coefficients of a map.
///
/// # Errors
///
/// As for [`polynomial`].
pub fn green<S: Scalar>(y: &[S]) -> Result<Vec<S>> {
    let mut g = polynomial(y)?;
    to_green(&mut g);
    require_no_overflow(y, &g)?;
    Ok(g)
}

/// The flux **s**·**g** of the map `y` behind an occultor of radius `r` at (0, `b`).
///
/// This loses digits as the degree rises: see [Accuracy](self#accuracy).
///
/// # Errors
///
/// As for [`polynomial`] and [`solution_vector`].
pub fn flux<S: Scalar>(y: &[S], b: S, r: S) -> Result<S> {
    let flux = dot(&solution_vector(degree_of(y)?, b, r)?, &green(y)?);
    require_no_overflow(y, &[flux])?;
    Ok(flux)
}

/// A₁ has entries of 1e90 at the highest degree, so a finite map may have no finite `result`.
fn require_no_overflow<S: Scalar>(y: &[S], result: &[S]) -> Result<()> {
    let finite = result.iter().all(|value| value.is_finite());
    require(finite, "max |y|", largest(y), "small enough for the map's polynomial not to overflow")
}
