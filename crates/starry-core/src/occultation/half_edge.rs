//! A lone occultor's edge under any law, by [quadrature](super::nodes) over half of it.
//!
//! In the occultor's frame the two halves of its edge are mirror images, so only the harmonics in the cosine
//! count. Their forms and their sums are those of the [exact rule](super::exact), with D(z) in each node's
//! weight. The order zero of the flux is ∮ Jₗ dφ instead.

use super::exact::{EdgeNode, Form};
use super::integrand::{Integrand, Rows};
use super::nodes::{AngleRange, Rule, Rules, around};
use super::overlap::Overlap;
use super::sums::{NodeTerm, sum_order};
use crate::harmonics::{centre, count};
use crate::law::{Mu, Needs, evaluate_profile};
use crate::number::{Angle, Mask, Real, kernel, sized, zeroed};
use crate::quadrature::legendre;

pub(super) struct Scratch<T> {
    nodes: Vec<EdgeNode<T>>,
    /// For each node: its weights without a law, and then the value of each profile.
    terms: Vec<NodeTerm<T>>,
    values: Vec<T>,
    /// Pₗ and Jₗ at one node.
    legendre: Vec<T>,
    primitives: Vec<T>,
    /// The integrals of one order.
    column: Vec<T>,
}

impl<T> Default for Scratch<T> {
    fn default() -> Self {
        let [values, legendre, primitives, column] = Default::default();
        Self { nodes: Vec::new(), terms: Vec::new(), values, legendre, primitives, column }
    }
}

/// Adds the share of the occultor's edge to `rows`.
#[inline(always)]
pub(super) fn add<T: Real>(
    integrand: &Integrand<T::Scalar>,
    rules: &Rules<T::Scalar>,
    overlap: &Overlap<T>,
    rows: &mut Rows<'_, T>,
    scratch: &mut Scratch<T>,
) {
    let reach = overlap.kappa();
    let inside = overlap.is_well_inside();
    for (rule, lanes) in [(&rules.even, inside), (&rules.graded, !inside)] {
        if (overlap.touching & lanes).any() {
            let half = AngleRange { near: T::zero(), far: reach.only(overlap.touching & lanes) };
            kernel!(T, add_nodes(integrand, rule, overlap, &half, rows, scratch));
            if integrand.degree > 0 {
                kernel!(T, add_orders(integrand, overlap, rows, scratch));
            }
        }
    }
}

/// Adds the order zero of the flux, and places the nodes for all else. A uniform map needs nothing else, since
/// its derivatives are added here too.
#[inline(always)]
fn add_nodes<T: Real>(
    integrand: &Integrand<T::Scalar>,
    rule: &Rule<T::Scalar>,
    overlap: &Overlap<T>,
    half: &AngleRange<T>,
    rows: &mut Rows<'_, T>,
    scratch: &mut Scratch<T>,
) {
    let Integrand { degree, ref profiles, harmonics, with_edges, .. } = *integrand;
    let (needs, p) = (Needs::of(profiles), sized(&mut scratch.legendre, degree + 1));
    scratch.nodes.clear();
    scratch.terms.clear();
    scratch.values.clear();
    for node in &rule.0 {
        let (psi, step) = half.at(node);
        let (sin, cos) = (psi * 0.25).sin_cos_octant();
        let (s_squared, c_squared) =
            ((sin * cos * 2.0).squared(), ((cos - sin) * (cos + sin)).squared());
        let edge = EdgeNode::new(overlap, s_squared, c_squared);
        let depth = overlap.b * overlap.r * s_squared * 4.0;
        let mu = Mu::with(overlap.z0_squared - depth, needs);
        let turned =
            around(overlap.sweep(s_squared) * step * 2.0, overlap.d.mul_add(overlap.d, depth));
        if degree == 0 {
            let (zonal, both) =
                (T::splat(harmonics.zonal(0)), step * T::splat(harmonics.zonal(0) * 2.0));
            for (index, profile) in profiles.iter().enumerate() {
                let mut primitive = [T::zero()];
                let value = evaluate_profile(profile, &mu, &[T::one()], &mut primitive) * both;
                rows.hidden[index] = primitive[0].mul_add(turned * zonal, rows.hidden[index]);
                if with_edges {
                    let [outwards, _, growing] = rows.by_motion();
                    outwards[index] += value * edge.factor(0, Form::Outwards, overlap);
                    growing[index] += value * edge.factor(0, Form::Growing, overlap);
                }
            }
            continue;
        }
        scratch.nodes.push(edge);
        scratch.terms.push(NodeTerm {
            z_squared: mu.z * mu.z,
            weights: [step, step * mu.z],
            q: [step; 2],
        });
        legendre(mu.z, p);
        for (index, profile) in profiles.iter().enumerate() {
            let primitives = zeroed(&mut scratch.primitives, degree + 1);
            scratch.values.push(evaluate_profile(profile, &mu, p, primitives));
            let row = &mut rows.hidden[index * count(degree)..];
            for (l, primitive) in primitives.iter().enumerate() {
                row[centre(l)] =
                    primitive.mul_add(turned * T::splat(harmonics.zonal(l)), row[centre(l)]);
            }
        }
    }
}

/// Adds the other orders of the flux, and every order of its derivatives.
#[inline(always)]
fn add_orders<T: Real>(
    integrand: &Integrand<T::Scalar>,
    overlap: &Overlap<T>,
    rows: &mut Rows<'_, T>,
    scratch: &mut Scratch<T>,
) {
    let Integrand { degree, ref profiles, harmonics, with_edges, .. } = *integrand;
    let mut turn = Angle::<T>::zero();
    for m in 0..=degree {
        let column = sized(&mut scratch.column, degree + 1 - m);
        for &form in Form::all(with_edges).iter().filter(|&&form| m > 0 || form != Form::Flux) {
            for index in 0..profiles.len() {
                let values = scratch.values[index..].iter().step_by(profiles.len());
                for ((node, term), &value) in
                    scratch.nodes.iter().zip(&mut scratch.terms).zip(values)
                {
                    term.q = [node.factor(m, form, overlap) * value; 2];
                }
                sum_order(&harmonics.order(m)[..column.len()], &mut scratch.terms, column);
                form.for_each_target(
                    m,
                    overlap.b,
                    turn,
                    rows,
                    #[inline(always)]
                    |factors, target| {
                        let row = &mut target[index * count(degree)..];
                        for (l, &integral) in (m..).zip(&*column) {
                            row[centre(l) + m] = integral.mul_add(factors.cos, row[centre(l) + m]);
                            row[centre(l) - m] = integral.mul_add(factors.sin, row[centre(l) - m]);
                        }
                    },
                );
            }
        }
        for node in &mut scratch.nodes {
            node.advance();
        }
        turn = turn + overlap.direction;
    }
}
