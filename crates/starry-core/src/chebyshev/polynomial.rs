//! A Chebyshev series in powers of x, which is the quicker form to evaluate at many points.
//!
//! Each step of Clenshaw's recurrence waits for the last. The even and the odd powers are two chains
//! of half that length, which a processor runs side by side.
//!
//! The change multiplies the rounding of the kth coefficient by less than (1 + √2)ᵏ. The series of a
//! table fall faster than that, or they would not have converged, so no digit is lost.

use super::{Series, TERMS};
use crate::number::Real;

const PAIRS: usize = TERMS / 2;
const BLOCK: usize = PAIRS / 3;

/// For each j: the coefficients in T₂ⱼ of x²ⁱ and in T₂ⱼ₊₁ of x²ⁱ⁺¹, by Tₖ = 2x Tₖ₋₁ − Tₖ₋₂.
static IN_POWERS: [[[f64; 2]; PAIRS]; PAIRS] = {
    let (mut table, mut j) = ([[[0.0; 2]; PAIRS]; PAIRS], 1);
    table[0][0] = [1.0, 1.0];
    while j < PAIRS {
        let mut i = 0;
        while i <= j {
            let odd_below = if i > 0 { table[j - 1][i - 1][1] } else { 0.0 };
            let even = 2.0 * odd_below - table[j - 1][i][0];
            table[j][i] = [even, 2.0 * even - table[j - 1][i][1]];
            i += 1;
        }
        j += 1;
    }
    table
};

#[derive(Clone, Copy)]
pub(crate) struct Polynomial {
    /// For each i: the coefficients of x²ⁱ and x²ⁱ⁺¹. They are zero from `used` on.
    pairs: [[f64; 2]; PAIRS],
    used: usize,
}

impl Polynomial {
    #[inline(always)]
    pub fn new(series: &Series) -> Self {
        let chebyshev = series.pairs();
        let mut pairs = [[0.0; 2]; PAIRS];
        // A block of sums stays in registers.
        for first in (0..chebyshev.len()).step_by(BLOCK) {
            let mut sums = [[0.0; 2]; BLOCK];
            // The smallest terms go first.
            for (&[even, odd], powers) in chebyshev.iter().zip(&IN_POWERS).skip(first).rev() {
                for (sum, powers) in sums.iter_mut().zip(&powers[first..first + BLOCK]) {
                    *sum = [sum[0] + even * powers[0], sum[1] + odd * powers[1]];
                }
            }
            pairs[first..first + BLOCK].copy_from_slice(&sums);
        }
        Self { pairs, used: chebyshev.len() }
    }

    #[inline(always)]
    pub fn at<T: Real>(&self, x: T) -> T {
        let (square, [even, odd]) = (x * x, self.pairs[self.used - 1]);
        let (mut even, mut odd) = (T::of(even), T::of(odd));
        for pair in self.pairs[..self.used - 1].iter().rev() {
            even = even.mul_add(square, T::of(pair[0]));
            odd = odd.mul_add(square, T::of(pair[1]));
        }
        odd.mul_add(x, even)
    }
}
