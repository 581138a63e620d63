//! Complete elliptic integrals, by Bulirsch's (1969) form of the arithmetic-geometric mean.

use crate::number::{Mask, Real, Scalar};

/// Integrals over θ from 0 to π/2, with Δ² = cos²θ + k_c² sin²θ.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Elliptic<T> {
    /// B = ∫ cos²θ/Δ.
    pub b: T,
    /// D = ∫ sin²θ/Δ. Then K = B + D and E = B + k_c² D, and neither cancels.
    pub d: T,
    /// The third kind, ∫ q (cos²θ + w sin²θ)/((q² cos²θ + sin²θ) Δ), which is finite at q = 0.
    pub third: T,
}

/// The least k_c. The integrals depend on a smaller one by less than 1e-32, once K is multiplied
/// by the k_c² that always comes with it.
pub(crate) const LEAST_KC: f64 = 1e-17;

impl<T: Real> Elliptic<T> {
    /// All three from one sequence of means. Needs `LEAST_KC` ≤ `kc` ≤ 1 and 0 ≤ `q` ≤ 1.
    ///
    /// Each step of Bulirsch's `cel` divides by his p. Here p is kept as a fraction, so that the
    /// steps cost one square root and no division, and every term stays positive.
    #[inline(always)]
    pub fn new(kc: T, q: T, w: T) -> Self {
        let close = T::Scalar::EPSILON.sqrt() * if T::Scalar::DUAL { 1e-7 } else { 1.0 };
        let (mut mean, mut geometric) = (T::one(), kc);
        // Bulirsch's a and b for B, over a common denominator.
        let (mut a, mut b, mut denominator) = (T::one(), T::zero(), T::one());
        // The same for the third kind, with p = above/below.
        let (mut a3, mut b3, mut above, mut below) = (T::one(), w * q, T::one(), q);
        let mut active = T::Mask::splat(true);
        for _ in 0..12 {
            let product = mean * geometric;
            let lower = product * below;
            let keep = |new, old| T::select(active, new, old);
            (a, b) = (keep(a.mul_add(mean, b), a), keep(mean * a.mul_add(geometric, b), b));
            denominator = keep(denominator * (mean + mean), denominator);
            (a3, b3) =
                (keep(a3.mul_add(above, b3 * below), a3), keep(b3.mul_add(above, a3 * lower), b3));
            (above, below) = (
                keep(above.mul_add(above, lower * below), above),
                keep((above + above) * below, below),
            );
            let apart = (mean * close).lt(mean - geometric);
            mean = keep((mean + geometric) * 0.5, mean);
            active = active & apart;
            if !active.any() {
                break;
            }
            geometric = product.fast_sqrt();
        }
        let (first, second) = (denominator * mean * 2.0, mean.mul_add(below, above));
        let shared = T::pi() * 0.5 * (mean * first * second).fast_recip();
        let b = a.mul_add(mean, b) * second * shared;
        let k = first * second * shared;
        Self { b, d: k - b, third: a3.mul_add(mean, b3) * first * shared }
    }

    #[inline(always)]
    pub fn k(&self) -> T {
        self.b + self.d
    }
}

#[cfg(test)]
mod tests;
