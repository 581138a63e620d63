//! A uniform map under a law that is a sum of powers of z, such as `power2`: its flux, and its moment in x.
//!
//! The edge's share of ∬ zᵅ is ∮ (1 − z^(α + 2)) dφ/(α + 2), with dφ = (x dy − y dx)/(1 − z²). All of ∬ x zᵅ is
//! −∮ z^(α + 2) dy/(α + 2) along the edge, since z is zero on the limb. Both are summed at fixed values of the
//! angle θ of the elliptic integrals, so no node needs a sine:
//!
//! | The edge | s | z² | dψ |
//! |---|---|---|---|
//! | Crosses the limb | k sin θ | z₀² cos²θ | 2k cos θ dθ/Δ |
//! | Lies inside it | sin θ | z₀² Δ² | 2 dθ |
//!
//! Here Δ² = k_c² + m cos²θ. In the first case zᵅ is z₀ᵅ times a number that is known for each node.

use super::closed::{edge_area, is_large};
use super::integrand::Integrand;
use super::overlap::Overlap;
use crate::cache;
use crate::law::{Profile, as_powers, power_of_square, whole_power};
use crate::number::{Angle, Mask, Real, Scalar, kernel, weighted};
use crate::quadrature::gauss;

/// The rules that are right to rounding, as their nodes and their grading: for an edge that crosses the limb,
/// away from the inner contacts and near them, and the same for an edge inside the limb.
const RULES: [(usize, i32); 4] = [(22, 2), (MOST_NODES, 3), (22, 2), (32, 3)];
const MOST_NODES: usize = 44;
/// The k_c² below which a contact is near: for an edge that crosses the limb, and one inside it.
const NEAR_CONTACT: [f64; 2] = [0.15, 0.03];
/// A higher power is too sharp for these nodes.
const HIGHEST_POWER: f64 = 2.0;

struct ThetaNode<S> {
    sin_squared: S,
    cos: S,
    ln_cos: f64,
    weight: S,
}

/// Gauss's rule in t, where π/2 − θ is proportional to t to the power of the `grading`. That makes the power
/// of z at the limb smooth.
fn theta_rule<S: Scalar>((count, grading): (usize, i32)) -> Vec<ThetaNode<S>> {
    let mut rule = Vec::with_capacity(count);
    for node in gauss::<S>(count).iter() {
        let stretch = (1..grading).fold(S::one(), |product, _| product * node.at);
        let from_end = Angle::from_turns(stretch * node.at * 0.25);
        rule.push(ThetaNode {
            sin_squared: from_end.cos.squared(),
            cos: from_end.sin,
            ln_cos: from_end.sin.value().ln(),
            weight: stretch * node.weight * S::pi() * (0.5 * f64::from(grading)),
        });
    }
    rule
}

struct Power<S> {
    /// The place of the profile that it belongs to.
    profile: usize,
    alpha: S,
    /// Its weight in the profile, times Y(0, 0)/(α + 2).
    weight: S,
    /// cosᵅθ at each node of the two rules for an edge that crosses the limb.
    at_nodes: [S; RULES[0].0 + RULES[1].0],
}

/// What is integrated.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    /// The edge's share of the flux.
    Flux,
    /// The moment of the flux in the direction of the occultor.
    Moment,
}

/// The kernel. Each sample takes one of its rules, by its own geometry alone.
pub(super) struct Powers<S: Scalar> {
    rules: &'static [Vec<ThetaNode<S>>; 4],
    powers: Vec<Power<S>>,
}

impl<S: Scalar> Powers<S> {
    /// Nothing unless only the flux of a uniform map is wanted, in `f64`, and every term is a power.
    pub fn new(integrand: &Integrand<S>) -> Option<Self> {
        if !S::PLAIN || integrand.top() > 0 || integrand.with_edges {
            return None;
        }
        Self::of(&integrand.profiles)
    }

    /// Nothing unless every term of the `profiles` is a low power.
    pub fn of(profiles: &[Profile<S>]) -> Option<Self> {
        let (rules, mut powers) = (cache::table(0, || RULES.map(theta_rule::<S>)), Vec::new());
        for (profile, terms) in profiles.iter().enumerate() {
            for (weight, alpha) in as_powers(terms, HIGHEST_POWER)? {
                let (mut at_nodes, whole) = ([S::one(); _], whole_power(alpha));
                for (power, node) in at_nodes.iter_mut().zip(rules[0].iter().chain(&rules[1])) {
                    *power = match whole {
                        Some(n) => (0..n).fold(S::one(), |product, _| product * node.cos),
                        None => S::of((alpha.value() * node.ln_cos).exp()),
                    };
                }
                let weight = weight / (S::pi() * (alpha + 2.0));
                powers.push(Power { profile, alpha, weight, at_nodes });
            }
        }
        Some(Self { rules, powers })
    }

    /// Adds one `form` to the `hidden` integral of each profile.
    #[inline(always)]
    pub fn add<T: Real<Scalar = S>>(&self, form: Form, overlap: &Overlap<T>, hidden: &mut [T]) {
        let Overlap { partial, touching, kc, .. } = *overlap;
        let near = (kc * kc).lt(T::select(partial, T::of(NEAR_CONTACT[0]), T::of(NEAR_CONTACT[1])));
        let cases = [partial & !near, partial & near, !partial & !near, !partial & near];
        for (rule, &lanes) in cases.iter().enumerate() {
            if (lanes & touching).any() {
                self.add_rule(form, rule, overlap, &(lanes & touching), hidden);
            }
        }
    }

    /// The same by the `rule` at this place, in the lanes that are `wanted`.
    #[inline(always)]
    fn add_rule<T: Real<Scalar = S>>(
        &self,
        form: Form,
        rule: usize,
        overlap: &Overlap<T>,
        wanted: &T::Mask,
        hidden: &mut [T],
    ) {
        kernel!(T, {
            let Overlap { b, r, d, z0_squared, m, k, kc, .. } = *overlap;
            let (nodes, crosses, large) = (&self.rules[rule], rule < 2, is_large(overlap));
            let (span, length) = (b * r * 4.0, (k * 4.0).only(*wanted));

            // Near the inner contacts cos θ/Δ is almost a step. So ∮ dφ is split into ∮ z² dφ, which
            // hides the step, and twice an area. Behind a large occultor that cancels, but Δ is near 1.
            let mut around = T::zero();
            if form == Form::Flux {
                around = (edge_area(overlap) * 2.0).only(!large);
            }
            let mut steps = [T::zero(); MOST_NODES];
            for (node, weighted_step) in nodes.iter().zip(&mut steps) {
                let cos_squared = T::splat(node.cos * node.cos);
                let delta_squared = m.mul_add(cos_squared, kc * kc);
                let (mut s_squared, mut z_squared) = (T::splat(node.sin_squared), delta_squared);
                let (mut step, mut divisor) = (length * T::splat(node.weight), T::one());
                if crosses {
                    (s_squared, z_squared) = (s_squared * m, cos_squared);
                    (step, divisor) = (step * T::splat(node.cos), delta_squared.fast_sqrt());
                }
                if form == Form::Flux {
                    let radius_squared = span.mul_add(s_squared, d * d);
                    step =
                        step * overlap.sweep(s_squared) * (radius_squared * divisor).fast_recip();
                    *weighted_step = step * z_squared * z0_squared;
                    around += T::select(large, step, *weighted_step);
                } else {
                    step = step * r * (s_squared + s_squared - 1.0) * divisor.fast_recip();
                    *weighted_step = step * z_squared * z0_squared;
                }
            }

            let steps = &steps[..nodes.len()];
            for Power { profile, alpha, weight, at_nodes } in &self.powers {
                let mut sum = T::zero();
                if crosses {
                    sum = weighted(steps, &at_nodes[rule * RULES[0].0..])
                        * power_of_square(z0_squared, *alpha);
                } else {
                    for (node, &step) in nodes.iter().zip(steps) {
                        let z_squared =
                            m.mul_add(T::splat(node.cos * node.cos), kc * kc) * z0_squared;
                        sum = power_of_square(z_squared, *alpha).mul_add(step, sum);
                    }
                }
                hidden[*profile] =
                    (around - sum).only(*wanted).mul_add(T::splat(*weight), hidden[*profile]);
            }
        });
    }
}
