//! Series Σ cₖ Tₖ(x) of Chebyshev polynomials, for x from −1 to 1.

mod polynomial;

use std::f64::consts::PI;

pub(crate) use polynomial::Polynomial;

use crate::cache;
use crate::number::{Real, Scalar};

/// The points that a series is made from. This many take half of a transit's ingress to rounding.
pub(crate) const NODES: usize = 32;
/// Room for multiplying by a cubic, and then integrating.
pub(crate) const TERMS: usize = NODES + 4;

/// The nodes xⱼ = cos(π (j + ½)/N), and the way from values there to coefficients.
pub(crate) struct Interpolator<S> {
    pub nodes: Vec<f64>,
    /// For each node: its weight (2/N) Tₖ(xⱼ) in each coefficient, halved for k = 0 and zero from N on.
    weights: Vec<[S; NODES]>,
    /// The same for each coefficient: the weight of each node.
    transposed: Vec<[S; NODES]>,
}

impl<S: Scalar> Interpolator<S> {
    /// That of N = `count` nodes, which is at most [`NODES`].
    pub fn shared(count: usize) -> &'static Self {
        cache::table(count, || {
            // Whole turns are taken out before π comes in, so that no angle is large.
            let polynomial = |k: usize, j: usize| {
                (PI * (k * (2 * j + 1) % (4 * count)) as f64 / (2 * count) as f64).cos()
            };
            let weight = |k: usize, j: usize| match k {
                _ if k.max(j) >= count => S::zero(),
                0 => S::of(1.0 / count as f64),
                _ => S::of(polynomial(k, j) * 2.0 / count as f64),
            };
            Self {
                nodes: (0..count).map(|j| polynomial(1, j)).collect(),
                weights: (0..count).map(|j| std::array::from_fn(|k| weight(k, j))).collect(),
                transposed: (0..count).map(|k| std::array::from_fn(|j| weight(k, j))).collect(),
            }
        })
    }

    /// The series through `values` at the nodes. A constant comes out exactly.
    #[inline(always)]
    pub fn series<T: Real<Scalar = S>, const N: usize>(&self, values: &[f64; N]) -> Series {
        let mut series = Series { coefficients: [0.0; TERMS], terms: N };
        for first in (0..N).step_by(T::LANES) {
            let mut sum = T::zero();
            for (value, weights) in values.iter().zip(&self.weights[..N]) {
                sum = T::load(&weights[first..]).mul_add(T::of(value - values[0]), sum);
            }
            for (coefficient, lane) in series.coefficients[first..N].iter_mut().zip(sum.lanes()) {
                *coefficient = lane.value();
            }
        }
        series.coefficients[0] += values[0];
        series
    }

    /// The reverse: the weight of each node in a sum over the points that have these first `moments`.
    #[inline(always)]
    pub fn node_weights<const N: usize>(&self, moments: &[S]) -> [S; N] {
        let mut sums = [S::zero(); N];
        for (&moment, weights) in moments.iter().zip(&self.transposed) {
            for (sum, &weight) in sums.iter_mut().zip(weights) {
                *sum += weight * moment;
            }
        }
        sums
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Series {
    /// Zero from `terms` on.
    coefficients: [f64; TERMS],
    terms: usize,
}

impl Series {
    pub const ZERO: Self = Self { coefficients: [0.0; TERMS], terms: 1 };

    pub fn coefficients(&self) -> &[f64] {
        &self.coefficients[..self.terms]
    }

    /// Those of T₂ⱼ and T₂ⱼ₊₁ for each j.
    #[inline(always)]
    pub fn pairs(&self) -> &[[f64; 2]] {
        &self.coefficients.as_chunks().0[..self.terms.div_ceil(2)]
    }

    /// The size of the last four coefficients of an interpolant that is not yet trimmed, which estimates its error.
    pub fn tail(&self) -> f64 {
        self.coefficients[self.terms - 4..self.terms].iter().map(|c| c.abs()).sum()
    }

    /// Drops as many of the last terms as can change no value by more than `allowed`.
    pub fn trim(&mut self, mut allowed: f64) {
        while self.terms > 1 {
            allowed -= self.coefficients[self.terms - 1].abs();
            if allowed < 0.0 {
                return;
            }
            self.terms -= 1;
            self.coefficients[self.terms] = 0.0;
        }
    }

    pub fn add_constant(&mut self, constant: f64) {
        self.coefficients[0] += constant;
    }

    pub fn negate(&mut self) {
        self.coefficients.iter_mut().for_each(|coefficient| *coefficient = -*coefficient);
    }

    /// Clenshaw's recurrence, bₖ = cₖ + 2x bₖ₊₁ − bₖ₊₂.
    #[inline(always)]
    pub fn at<T: Real>(&self, x: T) -> T {
        let (twice, mut next, mut after) = (x + x, T::zero(), T::zero());
        for &coefficient in self.coefficients[1..self.terms].iter().rev() {
            (next, after) = (twice.mul_add(next, T::of(coefficient) - after), next);
        }
        x.mul_add(next, T::of(self.coefficients[0]) - after)
    }

    /// The same at two points, whose recurrences the processor can then overlap.
    pub fn at_both(&self, x: [f64; 2]) -> [f64; 2] {
        let (mut next, mut after) = ([0.0; 2], [0.0; 2]);
        for &coefficient in self.coefficients[1..self.terms].iter().rev() {
            (next, after) = ([0, 1].map(|i| 2.0 * x[i] * next[i] + (coefficient - after[i])), next);
        }
        [0, 1].map(|i| x[i] * next[i] + (self.coefficients[0] - after[i]))
    }

    /// Σ cₖ mₖ: the weighted sum of this series over the points that have these `moments`.
    pub fn dot(&self, moments: &[f64]) -> f64 {
        self.coefficients().iter().zip(moments).map(|(c, moment)| c * moment).sum()
    }

    /// By c′ₖ₋₁ = c′ₖ₊₁ + 2k cₖ, with c′₀ halved.
    pub fn derivative(&self) -> Self {
        let mut derivative = Self { terms: self.terms.max(2) - 1, ..Self::ZERO };
        for k in (1..self.terms).rev() {
            let above = derivative.coefficients.get(k + 1).copied().unwrap_or(0.0);
            derivative.coefficients[k - 1] = above + 2.0 * k as f64 * self.coefficients[k];
        }
        derivative.coefficients[0] /= 2.0;
        derivative
    }

    /// `scale` times an antiderivative, by Cₖ = (cₖ₋₁ − cₖ₊₁)/2k, with c₀ counted twice.
    pub fn integral(&self, scale: f64) -> Self {
        let c = &self.coefficients;
        let mut integral = Self { terms: self.terms + 1, ..Self::ZERO };
        for k in 1..TERMS - 1 {
            integral.coefficients[k] = (c[k - 1] - c[k + 1]) * (scale * HALF_OVER[k]);
        }
        integral.coefficients[TERMS - 1] = c[TERMS - 2] * (scale * HALF_OVER[TERMS - 1]);
        integral.coefficients[1] += c[0] * scale / 2.0;
        integral
    }

    /// The product with `constant` + `derivative` x, by x Tₖ = (Tₖ₋₁ + Tₖ₊₁)/2 and x T₀ = T₁.
    pub fn times_line(&self, constant: f64, derivative: f64) -> Self {
        let (c, half) = (&self.coefficients, derivative / 2.0);
        let mut product = Self { terms: self.terms + 1, ..Self::ZERO };
        for k in 1..TERMS - 1 {
            product.coefficients[k] = constant * c[k] + half * (c[k - 1] + c[k + 1]);
        }
        product.coefficients[0] = constant * c[0] + half * c[1];
        product.coefficients[1] += half * c[0];
        product
    }
}

/// 1/2k.
const HALF_OVER: [f64; TERMS] = {
    let (mut values, mut k) = ([0.0; TERMS], 1);
    while k < TERMS {
        values[k] = 0.5 / k as f64;
        k += 1;
    }
    values
};

/// Adds `weight` Tₖ(x) to each moment mₖ, by Tₖ₊₁ = 2x Tₖ − Tₖ₋₁.
#[inline(always)]
pub(crate) fn add_moments<T: Real>(x: T, weight: T, moments: &mut [T]) {
    let (twice, mut current, mut previous) = (x + x, weight, weight * x);
    for moment in moments {
        *moment += current;
        (current, previous) = (twice.mul_add(current, -previous), current);
    }
}
