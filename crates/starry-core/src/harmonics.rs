//! The real spherical harmonics, in the order n = l² + l + m, with no Condon-Shortley sign.
//!
//! Everything here includes the factor 2/√π, so that a uniform map of flux 1 has y₀ = 1:
//!
//! (2/√π) Y(l, ±m) = norm(l, m) · Q(l, m; z) · Re or Im (x + iy)ᵐ,
//!
//! where the monic polynomials Q obey Q(l + 1) = z Q(l) − A(l)² Q(l − 1) from Q(m) = 1, with
//! A(l, m)² = (l² − m²)/(4l² − 1). The recurrence is stable at any degree.

use crate::cache;
use crate::error::{Result, require, require_all_finite, require_length};
use crate::number::{DoubleDouble, Real, Scalar};

/// The highest degree of a map, and the highest order of a polynomial law.
pub const MAX_DEGREE: usize = 200;

pub(crate) fn require_degree(degree: usize) -> Result<()> {
    require(degree <= MAX_DEGREE, "lmax", degree as f64, "at most 200")
}

/// The degree of a map with these coefficients, if they make one.
pub(crate) fn degree_of<S: Scalar>(y: &[S]) -> Result<usize> {
    let degree = y.len().saturating_sub(1).isqrt();
    require_degree(degree)?;
    require_length("y", y.len(), count(degree))?;
    require_all_finite("y", y)?;
    Ok(degree)
}

/// The number of harmonics up to `degree`.
#[inline(always)]
pub(crate) const fn count(degree: usize) -> usize {
    (degree + 1) * (degree + 1)
}

/// The degrees from `first` on that `length` coefficients hold in full.
#[inline(always)]
pub(crate) fn degrees(first: usize, length: usize) -> impl Iterator<Item = usize> {
    (first..).take_while(move |&l| count(l) <= length)
}

/// The index of Y(l, 0). Y(l, ±m) stand m places to either side.
#[inline(always)]
pub(crate) const fn centre(l: usize) -> usize {
    l * l + l
}

/// The constants of one harmonic and its mirror image.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Constants<S> {
    pub a: S,
    pub a_squared: S,
    pub norm: S,
}

/// The constants of all harmonics up to a degree.
#[derive(Debug)]
pub(crate) struct Harmonics<S> {
    orders: Vec<Vec<Constants<S>>>,
    zonal: Vec<S>,
}

impl<S: Scalar> Harmonics<S> {
    /// A table that reaches at least `degree`.
    pub fn up_to(degree: usize) -> &'static Self {
        // Few sizes, so that a sweep through the degrees keeps few tables.
        let degree = (degree + 2).next_power_of_two();
        let zonal = |l| S::narrow(DoubleDouble::of((2 * l + 1) as f64).sqrt() / DoubleDouble::pi());
        cache::table(degree, || Self {
            orders: (0..=degree).map(|m| order(m, degree)).collect(),
            zonal: (0..=degree).map(zonal).collect(),
        })
    }

    /// (2/√π) Y(l, 0) over the Legendre polynomial Pₗ: √(2l + 1)/π.
    #[inline(always)]
    pub fn zonal(&self, l: usize) -> S {
        self.zonal[l]
    }

    /// The constants of order `m`, for l = m, m + 1, ...
    #[inline(always)]
    pub fn order(&self, m: usize) -> &[Constants<S>] {
        &self.orders[m]
    }

    /// Fills `values` with all harmonics up to `degree` at a point of the unit sphere.
    #[inline(always)]
    pub fn evaluate<T: Real<Scalar = S>>(&self, degree: usize, point: [T; 3], values: &mut [T]) {
        self.each(
            degree,
            point,
            #[inline(always)]
            |n, value| values[n] = value,
        );
    }

    /// Calls `visit` with the index and value of each harmonic at a point. Y(l, 0) comes twice, and
    /// is zero the first time.
    #[inline(always)]
    pub fn each<T: Real<Scalar = S>>(
        &self,
        degree: usize,
        [x, y, z]: [T; 3],
        mut visit: impl FnMut(usize, T),
    ) {
        let (mut re, mut im) = (T::one(), T::zero());
        for m in 0..=degree {
            self.along_order(
                m,
                degree,
                z,
                #[inline(always)]
                |l, radial| {
                    visit(centre(l) - m, radial * im);
                    visit(centre(l) + m, radial * re);
                },
            );
            (re, im) = (x.mul_add(re, -(y * im)), x.mul_add(im, y * re));
        }
    }

    /// Calls `visit` with l and norm(l, m) · Q(l, m; z), for l from `m` to `degree`.
    #[inline(always)]
    pub fn along_order<T: Real<Scalar = S>>(
        &self,
        m: usize,
        degree: usize,
        z: T,
        mut visit: impl FnMut(usize, T),
    ) {
        let (mut previous, mut q) = (T::zero(), T::one());
        for (l, constants) in (m..degree + 1).zip(self.order(m)) {
            visit(l, q * T::splat(constants.norm));
            (previous, q) = (q, z.mul_add(q, previous * T::splat(-constants.a_squared)));
        }
    }

    /// From the integrals of the harmonics of order `m` over a region, for l = m, m + 1, ..., the
    /// integral of z Y(l, m) = A(l + 1, m) Y(l + 1, m) + A(l, m) Y(l − 1, m).
    #[inline(always)]
    pub fn times_z<T: Real<Scalar = S>>(&self, l: usize, m: usize, below: T, above: T) -> T {
        let constants = &self.order(m)[l - m..];
        above.mul_add(T::splat(constants[1].a), below * T::splat(constants[0].a))
    }
}

fn order<S: Scalar>(m: usize, degree: usize) -> Vec<Constants<S>> {
    // (π norm(m, m))² = (2 − δ(m, 0)) (2m + 1)!!/(2m)!!, and norm(l, m) = norm(l − 1, m)/A(l, m).
    let mut square = DoubleDouble::of(if m == 0 { 1.0 } else { 2.0 });
    for k in 1..=m {
        square *= DoubleDouble::ratio((2 * k + 1) as f64, (2 * k) as f64);
    }
    (m..=degree)
        .map(|l| {
            let mut a_squared = DoubleDouble::zero();
            if l > m {
                a_squared = DoubleDouble::ratio((l * l - m * m) as f64, (4 * l * l - 1) as f64);
                square /= a_squared;
            }
            Constants {
                a: S::narrow(a_squared.sqrt()),
                a_squared: S::narrow(a_squared),
                norm: S::narrow(square.sqrt() / DoubleDouble::pi()),
            }
        })
        .collect()
}

#[cfg(test)]
pub(crate) mod tests;
