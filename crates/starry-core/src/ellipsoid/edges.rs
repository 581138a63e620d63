//! The curves across which the share of light that is lost changes, cut where they cross.
//!
//! In the frame of view the limb, the outline of an ellipsoid, the edge of a ring and the edge of a spot
//! are all ellipses, with their inside on their left. Each crossing is found once, and given to both
//! curves, so that the pieces join even where two curves all but touch.

use std::f64::consts::TAU;

use super::figure::Vector;
use super::wave::Wave;
use crate::number::{Angle, Scalar, dot};

/// The place of the limb among the edges.
pub(super) const LIMB: usize = 0;

/// A distance that rounding cannot make, among curves of size 1.
const RESOLVED: f64 = 1e-13;

/// An edge that is smaller than this bounds no light that counts.
const POINT: f64 = 1e-9;

/// An edge that is at most this share of the way from its centre to the limb is far inside it.
const FAR_INSIDE: f64 = 0.8;

/// The curve `centre` + `radii[0]` cos t + `radii[1]` sin t.
#[derive(Clone, Copy)]
pub(super) struct Edge<S> {
    pub centre: Vector<S>,
    pub radii: [Vector<S>; 2],
    /// For a spot, whose edge is a circle of the sphere: its middle, and the cosine of its radius.
    /// Other edges are on the sky, and have no z.
    pub cap: Option<(Vector<S>, S)>,
    /// Edges of one layer stand together. Their opacities add, and layers' transmissions multiply.
    pub layer: usize,
    pub opacity: S,
    /// Its longest radius.
    pub size: f64,
}

impl<S: Scalar> Edge<S> {
    pub fn limb() -> Self {
        let (zero, one) = (S::zero(), S::one());
        let radii = [[one, zero, zero], [zero, one, zero]];
        Self { centre: [zero; 3], radii, cap: None, layer: 0, opacity: zero, size: 1.0 }
    }

    /// An edge on the sky.
    pub fn flat(centre: Vector<S>, radii: [Vector<S>; 2], layer: usize, opacity: S) -> Self {
        let [a, b] = radii.map(|radius| radius.map(Scalar::value));
        let (aa, bb, ab) = (dot(&a, &a), dot(&b, &b), dot(&a, &b));
        let size = ((aa + bb) / 2.0 + ((aa - bb).powi(2) / 4.0 + ab * ab).sqrt()).sqrt();
        Self { centre, radii, cap: None, layer, opacity, size }
    }

    /// One coordinate along it, as the factors of 1, cos t and sin t.
    pub fn coordinate(&self, axis: usize) -> [S; 3] {
        [self.centre[axis], self.radii[0][axis], self.radii[1][axis]]
    }

    /// The area within it on the sky, over π. It is negative if it runs clockwise.
    pub fn area(&self) -> S {
        self.radii[0][0] * self.radii[1][1] - self.radii[0][1] * self.radii[1][0]
    }

    /// The distance on the sky from its centre to that of another.
    pub fn distance(&self, other: &Self) -> f64 {
        let [x, y] = [0, 1].map(|axis| (self.centre[axis] - other.centre[axis]).value());
        (x * x + y * y).sqrt()
    }

    /// The point of the sphere at the angle t. Beyond the limb an edge on the sky has z = 0.
    pub fn at(&self, t: S) -> Vector<S> {
        let Angle { cos, sin } = Angle::from_radians(t);
        let [x, y, z] = [0, 1, 2].map(|axis| dot(&self.coordinate(axis), &[S::one(), cos, sin]));
        let lifted = || (S::one() - x * x - y * y).max(S::of(1e-100)).sqrt();
        [x, y, if self.cap.is_some() { z } else { lifted() }]
    }

    /// A vector on the sky in terms of the two radii.
    fn in_radii(&self, [x, y]: [S; 2]) -> [S; 2] {
        let ([a, b], area) = (self.radii, self.area());
        [(x * b[1] - y * b[0]) / area, (y * a[0] - x * a[1]) / area]
    }

    fn offset(&self, point: Vector<S>) -> [S; 2] {
        self.in_radii([point[0] - self.centre[0], point[1] - self.centre[1]])
    }

    /// The angle t of a `point` that is on it.
    fn angle_of(&self, point: Vector<S>) -> S {
        let [x, y] = match self.cap {
            Some(_) => self.radii.map(|radius| dot(&radius, &point)),
            None => self.offset(point),
        };
        let rough = S::of(y.value().atan2(x.value()));
        if S::PLAIN {
            return rough;
        }
        let (along, across) = (-Angle::from_radians(rough)).turn(x, y);
        let tangent = across / along;
        rough + tangent - tangent * tangent * tangent / 3.0
    }

    /// About how far inside it a point is.
    pub fn depth(&self, point: Vector<S>) -> f64 {
        let Some((middle, cosine)) = self.cap else {
            let [x, y] = self.offset(point).map(Scalar::value);
            return (1.0 - x * x - y * y) * self.area().value() / (2.0 * self.size);
        };
        (dot(&middle, &point) - cosine).value()
    }

    /// The same along another edge, which must be a spot's if this one is.
    fn depth_along(&self, path: &Self) -> Wave<S> {
        let [a, b] = path.radii;
        let Some((middle, cosine)) = self.cap else {
            let [o, a, b] = [
                self.offset(path.centre),
                self.in_radii([a[0], a[1]]),
                self.in_radii([b[0], b[1]]),
            ];
            let scale = S::of(self.area().value() / (2.0 * self.size));
            return Wave::within_circle([0, 1].map(|axis| [o[axis], a[axis], b[axis]]), scale);
        };
        Wave::linear([dot(&middle, &path.centre) - cosine, dot(&middle, &a), dot(&middle, &b)])
    }

    /// z or z² along it.
    pub fn height(&self) -> Wave<S> {
        match self.cap {
            Some(_) => Wave::linear(self.coordinate(2)),
            None => Wave::within_circle([self.coordinate(0), self.coordinate(1)], S::one()),
        }
    }
}

/// The share of light that is lost at a point that is `inside` some of the `edges`.
pub(super) fn loss<S: Scalar>(edges: &[Edge<S>], inside: impl Fn(usize) -> bool) -> S {
    let (mut passed, mut layer) = (S::one(), S::one());
    for (index, edge) in edges.iter().enumerate().skip(1) {
        if edge.layer != edges[index - 1].layer {
            (passed, layer) = (passed * layer, S::one());
        }
        if inside(index) {
            layer -= edge.opacity;
        }
    }
    if inside(LIMB) { S::one() - passed * layer } else { S::zero() }
}

/// Part of an edge that crosses no other, and along which z only rises or only falls.
#[derive(Clone, Copy)]
pub(super) struct Piece<S> {
    pub edge: usize,
    /// Its range of t, or None for a whole edge that is far from the limb and from all others.
    pub range: Option<[S; 2]>,
    /// Where its flags start, which say what edges it is inside.
    flags: usize,
}

#[derive(Clone, Copy)]
struct Cut<S> {
    edge: usize,
    at: S,
    /// The other edge, if this one enters or leaves it here.
    crossing: Option<usize>,
}

/// The pieces that are in view, and the scratch space that finds them.
pub(super) struct Tracing<S> {
    pub pieces: Vec<Piece<S>>,
    inside: Vec<bool>,
    cuts: Vec<Cut<S>>,
    /// Pairs of edges that are one curve.
    twins: Vec<[usize; 2]>,
    depths: Vec<f64>,
}

impl<S: Scalar> Tracing<S> {
    pub fn new() -> Self {
        let (pieces, inside, cuts) = (Vec::new(), Vec::new(), Vec::new());
        Self { pieces, inside, cuts, twins: Vec::new(), depths: Vec::new() }
    }

    /// How much more light is lost on the left of a `piece` than on its right.
    pub fn step<R: Scalar>(&self, piece: &Piece<S>, edges: &[Edge<R>]) -> R {
        let flags = &self.inside[piece.flags..];
        let side = |left| loss(edges, |edge| if edge == piece.edge { left } else { flags[edge] });
        side(true) - side(false)
    }

    /// The other edge at each crossing of this `edge`.
    pub fn crossings(&self, edge: usize) -> impl Iterator<Item = usize> {
        self.cuts.iter().filter(move |cut| cut.edge == edge).filter_map(|cut| cut.crossing)
    }

    /// Cuts the `edges`, of which the first is the limb. That has pieces too only `with_limb`.
    pub fn trace(&mut self, edges: &[Edge<S>], with_limb: bool) {
        self.pieces.clear();
        self.inside.clear();
        self.cuts.clear();
        self.twins.clear();
        let is_alone = |index: usize| {
            let (edge, size) = (&edges[index], edges[index].size);
            let is_apart = |other: usize| edge.distance(&edges[other]) > size + edges[other].size;
            edge.cap.is_none()
                && size < FAR_INSIDE * (1.0 - edge.distance(&edges[LIMB]))
                && (1..edges.len()).all(|other| other == index || is_apart(other))
        };
        for index in 1..edges.len() {
            if is_alone(index) {
                self.pieces.push(Piece { edge: index, range: None, flags: self.inside.len() });
                // A spot that is larger than a hemisphere covers what is far from its edge.
                let covers = |edge: &Edge<S>| {
                    edge.cap.is_some() && edge.depth(edges[index].at(S::zero())) > 0.0
                };
                self.inside.extend(
                    edges.iter().enumerate().map(|(other, edge)| other == LIMB || covers(edge)),
                );
                continue;
            }
            let turns = edges[index].height().plain().extremes();
            turns.into_iter().for_each(|at| self.cut(index, S::of(at), None));
            (0..index).for_each(|other| self.cross(edges, index, other));
        }
        if self.cuts.is_empty() {
            return;
        }
        if self.cuts.iter().all(|cut| cut.edge != LIMB) {
            self.cut(LIMB, S::zero(), None);
        }
        let mut cuts = std::mem::take(&mut self.cuts);
        cuts.sort_by(|a, b| a.edge.cmp(&b.edge).then(a.at.value().total_cmp(&b.at.value())));
        cuts.chunk_by(|a, b| a.edge == b.edge)
            .skip(usize::from(!with_limb))
            .for_each(|cuts| self.divide(edges, cuts));
        self.cuts = cuts;
    }

    fn cut(&mut self, edge: usize, at: S, crossing: Option<usize>) {
        let at = at - S::pi() * (2.0 * (at.value() / TAU).floor());
        self.cuts.push(Cut { edge, at, crossing });
    }

    /// Cuts two edges where they cross.
    fn cross(&mut self, edges: &[Edge<S>], first: usize, second: usize) {
        // The crossings are sought along a spot's edge, or else along the smaller curve. Along any other, the two
        // crossings of a very thin ellipse would be all but a double root, so that counts as small.
        let rank = |index: usize| match edges[index] {
            Edge { cap: Some(_), .. } => 0.0,
            edge => edge.size.min(100.0 * edge.area().value().abs() / edge.size),
        };
        let (path, other) =
            if rank(first) <= rank(second) { (first, second) } else { (second, first) };
        let is_horizon = other == LIMB && edges[path].cap.is_some();
        let depth =
            if is_horizon { edges[path].height() } else { edges[other].depth_along(&edges[path]) };
        if depth.amplitude() < RESOLVED {
            // A curve that is all but a point may lie on another without being its twin.
            return self.twins.extend((edges[path].size > POINT).then_some([first, second]));
        }
        if edges[path].cap.is_some() && edges[other].cap.is_none() && other != LIMB {
            // On the sky a spot's edge is tangent to the limb. If another edge is too, at the same point, rounding
            // may lose their crossing, so that edge is cut there in any case.
            edges[path].height().sign_changes(|at| {
                let point = edges[path].at(at);
                if edges[other].depth(point).abs() < RESOLVED * edges[other].size.max(1.0) {
                    self.cut(other, edges[other].angle_of(point), None);
                }
            });
            if self.twins.contains(&[other, LIMB]) {
                return;
            }
        }
        depth.sign_changes(|at| {
            let point = edges[path].at(at);
            self.cut(path, at, Some(other));
            if is_horizon || edges[other].cap.is_some() || point[2].value() >= 0.0 {
                self.cut(other, edges[other].angle_of(point), Some(path));
            }
        });
    }

    /// Makes the pieces between the `cuts` of one edge.
    fn divide(&mut self, edges: &[Edge<S>], cuts: &[Cut<S>]) {
        let (own, count, first) = (cuts[0].edge, cuts.len(), self.inside.len());
        let range = |k: usize| {
            [cuts[k].at, if k + 1 < count { cuts[k + 1].at } else { cuts[0].at + S::pi() * 2.0 }]
        };
        self.depths.clear();
        for [from, to] in (0..count).map(range) {
            let start = self.depths.len();
            self.depths.resize(start + edges.len(), 0.0);
            // One point of a piece may be where it touches another edge, but three cannot all be.
            for share in [0.53, 0.21, 0.82] {
                let [x, y, z] = edges[own].at(from + (to - from) * share);
                let (point, mut is_clear) = ([x, y, if own == LIMB { S::zero() } else { z }], true);
                for (other, deepest) in
                    self.depths[start..].iter_mut().enumerate().filter(|one| one.0 != own)
                {
                    let is_horizon = other == LIMB && edges[own].cap.is_some();
                    let depth = if is_horizon { z.value() } else { edges[other].depth(point) };
                    if depth.abs() > deepest.abs() {
                        *deepest = depth;
                    }
                    is_clear &= deepest.abs() > 1e-7;
                }
                if is_clear {
                    break;
                }
            }
        }
        self.inside.resize(first + count * edges.len(), false);
        for other in (0..edges.len()).filter(|&other| other != own) {
            let depth = |k: usize| self.depths[k * edges.len() + other];
            let clearest = (0..count).max_by(|&a, &b| depth(a).abs().total_cmp(&depth(b).abs()));
            let start = clearest.unwrap_or(0);
            let is_twin = self.twins.contains(&[own.max(other), own.min(other)]);
            let rounding = RESOLVED * edges[own].size.max(edges[other].size).max(1.0);
            let mut inside = false;
            for k in (start..count).chain(0..start) {
                inside = if is_twin {
                    // The later of two twins is taken to be just inside the earlier.
                    other < own && (edges[own].area() * edges[other].area()).value() > 0.0
                } else if k == start || depth(k).abs() > rounding {
                    depth(k) > 0.0
                } else {
                    inside != (cuts[k].crossing == Some(other))
                };
                self.inside[first + k * edges.len() + other] = inside;
            }
        }
        for k in 0..count {
            let flags = first + k * edges.len();
            if own == LIMB || self.inside[flags + LIMB] {
                self.pieces.push(Piece { edge: own, range: Some(range(k)), flags });
            }
        }
    }
}
