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

/// The steps that every lane takes, which need no mask. They are enough for k_c above 0.55.
const SURE_STEPS: usize = 4;

impl<T: Real> Elliptic<T> {
    /// All three from one sequence of means. Needs `LEAST_KC` ≤ `kc` ≤ 1 and 0 ≤ `q` ≤ 1.
    #[inline(always)]
    pub fn new(kc: T, q: T, w: T) -> Self {
        // The error after a step is the square of the gap between the means before it.
        let close = T::Scalar::EPSILON.sqrt() * if T::Scalar::DUAL { 1e-7 } else { 1.0 };
        let (one, zero) = (T::one(), T::zero());
        let mut state = Bulirsch {
            mean: one,
            first: [one, zero],
            denominator: one,
            third: [one, w * q],
            p: [one, q],
        };
        let (mut last_mean, mut geometric) = (one, kc);
        state = state.step(geometric);
        for _ in 1..SURE_STEPS {
            geometric = (last_mean * geometric).fast_sqrt();
            last_mean = state.mean;
            state = state.step(geometric);
        }
        let mut active = T::Mask::splat(true);
        for _ in SURE_STEPS..12 {
            active = active & (last_mean * close).lt(last_mean - geometric);
            if !active.any() {
                break;
            }
            geometric = (last_mean * geometric).fast_sqrt();
            last_mean = state.mean;
            state.replace(active, &state.step(geometric));
        }
        state.finish()
    }

    #[inline(always)]
    pub fn k(&self) -> T {
        self.b + self.d
    }
}

/// The state of Bulirsch's `cel` for two integrals at once.
///
/// Each of his steps divides by p. Here p is kept as a fraction, so that a step costs one square
/// root and no division, and every term stays positive.
#[derive(Clone, Copy)]
struct Bulirsch<T> {
    /// The arithmetic mean.
    mean: T,
    /// His a and b for B, over the `denominator`.
    first: [T; 2],
    denominator: T,
    /// The same for the third kind, and the numerator and denominator of its p.
    third: [T; 2],
    p: [T; 2],
}

impl<T: Real> Bulirsch<T> {
    #[inline(always)]
    fn step(&self, geometric: T) -> Self {
        let Self { mean, first: [a, b], denominator, third: [a3, b3], p: [above, below] } = *self;
        let lower = mean * geometric * below;
        Self {
            mean: (mean + geometric) * 0.5,
            first: [a.mul_add(mean, b), mean * a.mul_add(geometric, b)],
            denominator: denominator * (mean + mean),
            third: [a3.mul_add(above, b3 * below), b3.mul_add(above, a3 * lower)],
            p: [above.mul_add(above, lower * below), (above + above) * below],
        }
    }

    #[inline(always)]
    fn replace(&mut self, lanes: T::Mask, other: &Self) {
        self.mean = T::select(lanes, other.mean, self.mean);
        self.denominator = T::select(lanes, other.denominator, self.denominator);
        for i in 0..2 {
            self.first[i] = T::select(lanes, other.first[i], self.first[i]);
            self.third[i] = T::select(lanes, other.third[i], self.third[i]);
            self.p[i] = T::select(lanes, other.p[i], self.p[i]);
        }
    }

    /// The integrals, once the means agree. One division serves them all.
    #[inline(always)]
    fn finish(&self) -> Elliptic<T> {
        let Self { mean, first: [a, b], denominator, third: [a3, b3], p: [above, below] } = *self;
        let (first, second) = (denominator * mean * 2.0, mean.mul_add(below, above));
        let shared = T::pi() * 0.5 * (mean * first * second).fast_recip();
        let b = a.mul_add(mean, b) * second * shared;
        let k = first * second * shared;
        Elliptic { b, d: k - b, third: a3.mul_add(mean, b3) * first * shared }
    }
}

#[cfg(test)]
mod tests;
