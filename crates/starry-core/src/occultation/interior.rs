//! A uniform map behind an occultor that is well inside the limb, by a series in its radius.
//!
//! The mean of any smooth f over a disc of radius r is Σ (r²/4)ⁿ ∇²ⁿf/(n! (n + 1)!), taken at the
//! disc's centre. For f = zᵅ, with β = α/2 and w = 1 − b², the terms are Jacobi polynomials:
//!
//! ∬ zᵅ = π r² wᵝ Σ Tₙ, Tₙ = (−β)ₙ/(n + 1)! (r²/w)ⁿ Pₙ^(0, −β − 1)((1 + b²)/w).
//!
//! They fall by r²/(1 − b)² each, and cost a few multiplications. There is no elliptic integral,
//! and b enters only as x² + y², so duals are smooth through b = 0.

use std::f64::consts::SQRT_2;

use super::integrand::Integrand;
use super::overlap::Disc;
use crate::cache;
use crate::law::{Mu, Needs, Profile, as_powers, as_quadratic, whole_power};
use crate::number::{Mask, Real, Scalar};

/// The highest α. The recurrence divides by zero at α = 2.
const HIGHEST_POWER: f64 = 1.5;

/// Terms between checks for convergence.
const BLOCK: usize = 4;

/// Where each term is at most half of the last: b + √2 r < 1. Nearer the limb the other kernels
/// are as quick.
#[inline(always)]
pub(super) fn reaches<T: Real>(disc: &Disc<T>) -> T::Mask {
    let room = disc.r.mul_add(T::of(-SQRT_2), T::one()).max(T::zero());
    disc.b_squared().lt(room * room)
}

/// One profile times Y(0, 0), as a sum of powers of z.
pub(super) struct Interior<S: Scalar> {
    /// The weights of 1 and z², whose series end at once.
    constant: S,
    square: S,
    /// The weight of z, and those of the other powers.
    linear: Option<(S, &'static JacobiSeries<S>)>,
    powers: Vec<(S, JacobiSeries<S>)>,
    needs: Needs,
}

impl<S: Scalar> Interior<S> {
    /// Nothing unless only the flux of a uniform map is wanted, and every term has a series.
    pub fn for_each_profile(integrand: &Integrand<S>) -> Option<Vec<Self>> {
        if integrand.top() > 0 || integrand.with_edges {
            return None;
        }
        integrand.profiles.iter().map(Self::new).collect()
    }

    fn new(profile: &Profile<S>) -> Option<Self> {
        let (mut quadratic, others) = match as_quadratic(profile) {
            Some(quadratic) => (quadratic, Vec::new()),
            None => ([S::zero(); 3], as_powers(profile, 2.0)?),
        };
        let mut powers = Vec::new();
        for (weight, alpha) in others {
            match whole_power(alpha) {
                Some(n) => quadratic[n] += weight,
                None if alpha.value() <= HIGHEST_POWER => {
                    powers.push((weight, JacobiSeries::new(alpha)))
                }
                None => return None,
            }
        }
        let [constant, linear, square] = quadratic;
        let series = || cache::table(0, || JacobiSeries::new(S::one()));
        let linear = (linear != S::zero() || S::DUAL).then(|| (linear, series()));
        Some(Self { constant, square, linear, powers, needs: Needs::of([profile]) })
    }

    /// The hidden integral in the `wanted` lanes, which the series must reach; zero in the others.
    #[inline(always)]
    pub fn hidden<T: Real<Scalar = S>>(&self, disc: &Disc<T>, wanted: T::Mask) -> T {
        let (b_squared, r_squared) = (disc.b_squared().only(wanted), disc.r.squared().only(wanted));
        let w = T::one() - b_squared;
        let mean_square = r_squared.mul_add(T::of(-0.5), w);
        let mut mean = mean_square.mul_add(T::splat(self.square), T::splat(self.constant));
        let inverse = w.fast_recip();
        let y = r_squared * inverse;
        let x = b_squared.mul_add(y, y) * inverse;
        if let Some((weight, series)) = &self.linear {
            mean = (w.fast_sqrt() * T::splat(*weight)).mul_add(series.sum(x, y), mean);
        }
        if !self.powers.is_empty() {
            let mu = Mu::with(w, self.needs);
            for (weight, series) in &self.powers {
                let centre = mu.power(series.alpha) * T::splat(*weight);
                mean = centre.mul_add(series.sum(x, y), mean);
            }
        }
        // The π of the area cancels the 1/π of Y(0, 0).
        mean * r_squared
    }
}

/// Tₙ = (a X + b Y) Tₙ₋₁ + c Y² Tₙ₋₂, where Y = r²/w and X = Y (1 + b²)/w.
#[derive(Clone, Copy)]
struct Step<S> {
    a: S,
    b: S,
    c: S,
}

struct JacobiSeries<S> {
    alpha: S,
    steps: Vec<Step<S>>,
}

impl<S: Scalar> JacobiSeries<S> {
    /// The steps follow from the recurrence of the Jacobi polynomials (DLMF 18.9.2).
    fn new(alpha: S) -> Self {
        let s = alpha * -0.5 - 1.0;
        let step = |n: usize| {
            let n = n as f64;
            let (t, below) = (s + 2.0 * n, s + (n - 1.0));
            let scale = ((t - 2.0) * (2.0 * n * n * (n + 1.0))).recip();
            let shared = (t - 1.0) * scale * n;
            Step {
                a: shared * t * (t - 2.0),
                b: -(shared * s * s),
                c: below * below * t * scale * (2.0 - 2.0 * n),
            }
        };
        // Each term gains a bit at least, and its factor of about 1/5n³ gains the rest.
        let terms = if S::EXTENDED {
            100
        } else if S::DUAL {
            64
        } else {
            44
        };
        Self { alpha, steps: (1..=terms).map(step).collect() }
    }

    /// Σ Tₙ, which lies between ½ and 1. A term below half of its last bit leaves it as it is, so a
    /// lane does not change while it waits for the others.
    #[inline(always)]
    fn sum<T: Real<Scalar = S>>(&self, x: T, y: T) -> T {
        let y_squared = y * y;
        let (mut previous, mut term, mut sum) = (T::zero(), T::one(), T::one());
        for block in self.steps.as_chunks::<BLOCK>().0 {
            for step in block {
                let ratio = x.mul_add(T::splat(step.a), y * T::splat(step.b));
                let carried = previous * T::splat(step.c) * y_squared;
                (previous, term) = (term, term.mul_add(ratio, carried));
                sum += term;
            }
            // A dual's derivatives converge later than its value.
            if !S::DUAL && !T::of(0.4 * S::EPSILON).lt(term.abs()).any() {
                break;
            }
        }
        sum
    }
}
