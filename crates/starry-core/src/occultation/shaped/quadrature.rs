//! The boundary rule along one piece of an arc. The forms are those of [`nodes`](crate::occultation::nodes).
//!
//! Here the lanes hold the nodes of one sample, since each sample has pieces of its own.

use std::sync::Arc;

use super::limb::Piece;
use super::trigonometric::Curve;
use crate::cache;
use crate::harmonics::{centre, count};
use crate::law::{Mu, Needs, evaluate_profile};
use crate::number::{Angle, Real, Scalar, add_scaled, sized, zeroed};
use crate::occultation::Disc;
use crate::occultation::integrand::Integrand;
use crate::occultation::nodes::around;
use crate::quadrature::{gauss, legendre};

/// No type of number has more lanes.
const MOST_LANES: usize = 32;

/// The shares of a piece that lie between its far end and each node, and the weights. Nodes of no weight
/// fill the last batch.
struct Rule<S> {
    shares: Vec<S>,
    weights: Vec<S>,
}

/// Gauss's rule, and the same in a variable whose power is the distance from the far end.
pub(super) struct Rules<S> {
    nodes: usize,
    plain: Rule<S>,
    graded: Rule<S>,
}

impl<S: Scalar> Rules<S> {
    /// The counts were found by raising them until nothing changed. The flux of a uniform map has two more
    /// powers of z at the limb than any other integrand, and needs fewer nodes.
    pub fn new(integrand: &Integrand<S>) -> Arc<Self> {
        let is_smooth = integrand.top() == 0 && !integrand.with_edges && !S::DUAL;
        let least = if is_smooth { 30 } else { 40 + 3 * integrand.top() } + integrand.order / 2;
        // More digits take more nodes, and a higher power.
        let (times, power) = if S::EXTENDED { (4, 8) } else { (1, 4) };
        let nodes = times * least.next_multiple_of(16);
        cache::table(nodes, || {
            let rule = |power: u32| {
                let (mut shares, mut weights) = (Vec::new(), Vec::new());
                for node in gauss::<S>(nodes).iter() {
                    let slope = (1..power).fold(S::one(), |product, _| product * node.at);
                    shares.push(slope * node.at);
                    weights.push(slope * node.weight * f64::from(power));
                }
                shares.resize(nodes.next_multiple_of(MOST_LANES), S::of(0.5));
                weights.resize(shares.len(), S::zero());
                Rule { shares, weights }
            };
            Self { nodes, plain: rule(1), graded: rule(power) }
        })
    }
}

/// An arc of one body on the sky, and where its integrals go among the sums.
pub(super) struct Path<'a, S> {
    pub edge: &'a Curve<S>,
    pub disc: &'a Disc<S>,
    pub weight: S,
    /// The start of the rows over its area.
    pub area: usize,
    /// The start of the rows for a move of the body in x, in y, and for its growth, if they are wanted.
    pub motions: Option<usize>,
    /// For each other motion: the start of its rows, and the derivative of the edge.
    pub shifts: &'a [(usize, &'a Curve<S>)],
}

pub(super) struct Quadrature<T> {
    /// The integrals of one sample, in parts to be added across the lanes.
    pub sums: Vec<T>,
    /// At one batch of nodes: Pₗ, Jₗ, the harmonics, and the area swept in each motion with its rows' start.
    legendre: Vec<T>,
    primitives: Vec<T>,
    harmonics: Vec<T>,
    swept: Vec<(usize, T)>,
}

impl<T: Real> Quadrature<T> {
    pub fn new() -> Self {
        let ([sums, legendre, primitives, harmonics], swept) = Default::default();
        Self { sums, legendre, primitives, harmonics, swept }
    }

    #[inline(always)]
    pub fn add(
        &mut self,
        integrand: &Integrand<T::Scalar>,
        rules: &Rules<T::Scalar>,
        path: &Path<T::Scalar>,
        piece: &Piece<T::Scalar>,
    ) {
        let Integrand { degree, ref profiles, ref harmonics, .. } = *integrand;
        let (size, needs) = (count(degree), Needs::of(profiles));
        let rule = if piece.is_graded { &rules.graded } else { &rules.plain };
        let (length, r) = (piece.near - piece.far, T::splat(path.disc.r));
        let scale = T::splat(length * path.weight * path.disc.r * piece.direction);
        let p = sized(&mut self.legendre, degree + 1);
        let values = sized(&mut self.harmonics, size);
        for first in (0..rules.nodes).step_by(T::LANES) {
            let t = T::load(&rule.shares[first..]).mul_add(T::splat(length), T::splat(piece.far));
            let (t, step) = (Angle::from_radians(t), T::load(&rule.weights[first..]) * scale);
            let [own, tangent] = path.edge.at(t);
            let (x, y) = (
                own[0].mul_add(r, T::splat(path.disc.x)),
                own[1].mul_add(r, T::splat(path.disc.y)),
            );
            let (dx, dy, square) = (tangent[0] * step, tangent[1] * step, x.mul_add(x, y * y));
            let (around, outward) = (around(x * dy - y * dx, square), x.mul_add(dx, y * dy));
            let mu = Mu::with(T::one() - square, needs);

            self.swept.clear();
            if let Some(start) = path.motions {
                let rows = profiles.len() * size;
                self.swept.push((start, dy));
                self.swept.push((start + rows, -dx));
                self.swept.push((start + 2 * rows, own[0] * dy - own[1] * dx));
                for &(start, shift) in path.shifts {
                    let [moved, _] = shift.at(t);
                    self.swept.push((start, (moved[0] * dy - moved[1] * dx) * r));
                }
            }
            legendre(mu.z, p);
            harmonics.evaluate(degree, [x, y, mu.z], values);
            for (index, profile) in profiles.iter().enumerate() {
                let primitives = zeroed(&mut self.primitives, degree + 1);
                let intensity = evaluate_profile(profile, &mu, p, primitives);
                let row = &mut self.sums[path.area + index * size..][..size];
                for (l, primitive) in primitives.iter().enumerate() {
                    row[centre(l)] =
                        primitive.mul_add(around * T::splat(harmonics.zonal(l)), row[centre(l)]);
                }
                for m in 1..=degree {
                    let weight = intensity * outward * T::ratio(1.0, m as f64);
                    for l in m..=degree {
                        let (cos, sin) = (centre(l) + m, centre(l) - m);
                        row[cos] -= values[sin] * weight;
                        row[sin] += values[cos] * weight;
                    }
                }
                for &(start, area) in &self.swept {
                    add_scaled(
                        &mut self.sums[start + index * size..][..size],
                        intensity * area,
                        values,
                    );
                }
            }
        }
    }
}
