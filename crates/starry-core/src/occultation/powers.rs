//! The flux of a uniform map under a law that is a sum of powers of z, such as `power2`.
//!
//! The edge's share of ∬ zᵅ is ∮ (1 − z^(α + 2)) dφ/(α + 2), with dφ = (x dy − y dx)/(1 − z²). It is
//! summed at fixed values of the angle θ of the elliptic integrals, so no node needs a sine:
//!
//! | The edge | s | z² | dψ |
//! |---|---|---|---|
//! | Crosses the limb | k sin θ | z₀² cos²θ | 2k cos θ dθ/Δ |
//! | Lies inside it | sin θ | z₀² Δ² | 2 dθ |
//!
//! Here Δ² = k_c² + m cos²θ. In the first case zᵅ is z₀ᵅ times a number that is known for each node.

use std::sync::Arc;

use super::closed::{edge_area, is_large};
use super::integrand::Integrand;
use super::overlap::Overlap;
use crate::cache;
use crate::law::{Mu, Needs, as_powers};
use crate::number::{Angle, Mask, Real, Scalar, kernel, weighted};
use crate::quadrature::gauss;

/// The nodes that are right to rounding away from the inner contacts, and near them.
const FEW: usize = 24;
const MANY: usize = 44;
/// The k_c² below which a contact is near: for an edge that crosses the limb, and one inside it.
const NEAR_CONTACT: [f64; 2] = [0.15, 0.03];
/// A higher power is too sharp for these nodes.
const HIGHEST_POWER: f64 = 2.0;

/// Gauss's rule in t, where π/2 − θ ∝ t³. That makes the power of z at the limb smooth.
struct ThetaRule<S, const NODES: usize> {
    sin_squared: [S; NODES],
    cos: [S; NODES],
    ln_cos: [f64; NODES],
    weights: [S; NODES],
}

impl<S: Scalar, const NODES: usize> ThetaRule<S, NODES> {
    fn new() -> Self {
        let zeros = [S::zero(); NODES];
        let mut rule =
            Self { sin_squared: zeros, cos: zeros, ln_cos: [0.0; NODES], weights: zeros };
        for (i, node) in gauss::<S>(NODES).iter().enumerate() {
            let from_end = Angle::from_turns(node.at.squared() * node.at * 0.25);
            (rule.sin_squared[i], rule.cos[i]) = (from_end.cos.squared(), from_end.sin);
            rule.ln_cos[i] = from_end.sin.value().ln();
            rule.weights[i] = node.at.squared() * node.weight * S::pi() * 1.5;
        }
        rule
    }

    /// cosᵅθ at each node.
    fn powers(&self, alpha: f64) -> [S; NODES] {
        let mut powers = [S::one(); NODES];
        if alpha != 0.0 {
            for (power, ln_cos) in powers.iter_mut().zip(&self.ln_cos) {
                *power = S::of((alpha * ln_cos).exp());
            }
        }
        powers
    }
}

struct Power<S, const NODES: usize> {
    alpha: S,
    /// Its weight in the profile, times Y(0, 0)/(α + 2).
    weight: S,
    /// cosᵅθ at each node.
    at_nodes: [S; NODES],
}

/// The kernel. Each sample takes one of its two sums, by its own geometry alone.
#[derive(Clone)]
pub(super) struct Powers<S> {
    sums: Arc<(Sum<S, FEW>, Sum<S, MANY>)>,
}

impl<S: Scalar> Powers<S> {
    /// Nothing unless only the flux of a uniform map is wanted, in `f64`, and every term is a power.
    pub fn new(integrand: &Integrand<S>) -> Option<Self> {
        if !S::PLAIN || integrand.top() > 0 || integrand.with_edges {
            return None;
        }
        Some(Self { sums: Arc::new((Sum::new(integrand)?, Sum::new(integrand)?)) })
    }

    /// Adds the share of the occultor's edge to the `hidden` integral of each profile.
    #[inline(always)]
    pub fn add<T: Real<Scalar = S>>(&self, overlap: &Overlap<T>, hidden: &mut [T]) {
        let limit = T::select(overlap.partial, T::of(NEAR_CONTACT[0]), T::of(NEAR_CONTACT[1]));
        let near = (overlap.kc * overlap.kc).lt(limit);
        if (overlap.touching & !near).any() {
            kernel!(T, self.sums.0.add(overlap, overlap.touching & !near, hidden));
        }
        if (overlap.touching & near).any() {
            kernel!(T, self.sums.1.add(overlap, overlap.touching & near, hidden));
        }
    }
}

struct Sum<S, const NODES: usize> {
    rule: Arc<ThetaRule<S, NODES>>,
    profiles: Vec<Vec<Power<S, NODES>>>,
    needs: Needs,
}

impl<S: Scalar, const NODES: usize> Sum<S, NODES> {
    fn new(integrand: &Integrand<S>) -> Option<Self> {
        let rule = cache::table(NODES, ThetaRule::<S, NODES>::new);
        let power = |(weight, alpha): (S, S)| Power {
            alpha,
            weight: weight * integrand.harmonics.zonal(0) / (alpha + 2.0),
            at_nodes: rule.powers(alpha.value()),
        };
        let profiles = integrand.profiles.iter();
        let profiles = profiles.map(|profile| {
            Some(as_powers(profile, HIGHEST_POWER)?.into_iter().map(power).collect())
        });
        let profiles = profiles.collect::<Option<_>>()?;
        Some(Self { rule, profiles, needs: Needs::of(&integrand.profiles) })
    }

    #[inline(always)]
    fn add<T: Real<Scalar = S>>(&self, overlap: &Overlap<T>, wanted: T::Mask, hidden: &mut [T]) {
        let Overlap { partial, b, r, d, z0_squared, m, k, kc, .. } = *overlap;
        let (inside, large) = (wanted & !partial, is_large(overlap));
        let (span, length) = (b * r * 4.0, (k * 4.0).only(wanted));

        // Near the inner contacts cos θ/Δ is almost a step. So ∮ dφ is split into ∮ z² dφ, which
        // hides the step, and twice an area. Behind a large occultor that cancels, but Δ is near 1.
        let mut around = (edge_area(overlap) * 2.0).only(!large);
        let (mut steps, mut squares) = ([T::zero(); NODES], [T::zero(); NODES]);
        for node in 0..NODES {
            let (cos, sin_squared) = (self.rule.cos[node], self.rule.sin_squared[node]);
            let delta_squared = m.mul_add(T::splat(cos * cos), kc * kc);
            let s_squared = T::select(partial, m, T::one()) * T::splat(sin_squared);
            let z_squared = T::select(partial, T::splat(cos * cos), delta_squared) * z0_squared;
            let radius_squared = span.mul_add(s_squared, d * d);
            let divisor = T::select(partial, delta_squared.fast_sqrt(), T::splat(cos));
            let step = overlap.sweep(s_squared)
                * (length * T::splat(self.rule.weights[node] * cos))
                * (radius_squared * divisor).fast_recip();
            (steps[node], squares[node]) = (step * z_squared, z_squared);
            around += T::select(large, step, steps[node]);
        }

        let nearest = Mu::with(z0_squared, self.needs);
        for (powers, hidden) in self.profiles.iter().zip(hidden) {
            for power in powers {
                let mut sum = weighted(&steps, &power.at_nodes) * nearest.power(power.alpha);
                if power.alpha != S::zero() && inside.any() {
                    let mut own = T::zero();
                    for (&step, &z_squared) in steps.iter().zip(&squares) {
                        own = Mu::with(z_squared, self.needs).power(power.alpha).mul_add(step, own);
                    }
                    sum = T::select(inside, own, sum);
                }
                *hidden = (around - sum).only(wanted).mul_add(T::splat(power.weight), *hidden);
            }
        }
    }
}
