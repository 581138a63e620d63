//! The boundary rule along one piece of an arc. The forms are those of [`nodes`](crate::occultation::nodes).
//!
//! Here the lanes hold the nodes of one sample, since each sample has pieces of its own.

use super::limb::Piece;
use super::trigonometric::Curve;
use crate::cache;
use crate::law::Needs;
use crate::number::{Angle, Real, Scalar};
use crate::occultation::Disc;
use crate::occultation::integrand::Integrand;
use crate::occultation::node_sums::NodeSums;
use crate::occultation::nodes::around;
use crate::quadrature::gauss;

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
    pub fn new(integrand: &Integrand<S>) -> &'static Self {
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

impl<S: Scalar> Rules<S> {
    /// Adds one `piece` of a `path` to the sums of one sample, which are in parts to be added across the lanes.
    #[inline(always)]
    pub fn add<T: Real<Scalar = S>>(
        &self,
        integrand: &Integrand<S>,
        path: &Path<S>,
        piece: &Piece<S>,
        sums: &mut NodeSums<T>,
    ) {
        let (rows, needs) = (integrand.hidden_size(), Needs::of(&integrand.profiles));
        let rule = if piece.is_graded { &self.graded } else { &self.plain };
        let (length, r) = (piece.near - piece.far, T::splat(path.disc.r));
        let scale = T::splat(length * path.weight * path.disc.r * piece.direction);
        for first in (0..self.nodes).step_by(T::LANES) {
            let t = T::load(&rule.shares[first..]).mul_add(T::splat(length), T::splat(piece.far));
            let (t, step) = (Angle::from_radians(t), T::load(&rule.weights[first..]) * scale);
            let [own, tangent] = path.edge.at(t);
            let (x, y) = (
                own[0].mul_add(r, T::splat(path.disc.x)),
                own[1].mul_add(r, T::splat(path.disc.y)),
            );
            let (dx, dy, square) = (tangent[0] * step, tangent[1] * step, x.mul_add(x, y * y));
            sums.swept.clear();
            if let Some(start) = path.motions {
                sums.swept.push((start, dy));
                sums.swept.push((start + rows, -dx));
                sums.swept.push((start + 2 * rows, own[0] * dy - own[1] * dx));
            }
            for &(start, shift) in path.shifts {
                let [moved, _] = shift.at(t);
                sums.swept.push((start, (moved[0] * dy - moved[1] * dx) * r));
            }
            let forms = [around(x * dy - y * dx, square), x.mul_add(dx, y * dy)];
            sums.add(integrand, needs, [x, y, T::one() - square], forms, path.area);
        }
    }
}
