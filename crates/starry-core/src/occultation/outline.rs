//! The boundary of what is in view, for one sample: the arcs of the limb, of the terminator and of
//! each occultor's edge that nothing else covers.
//!
//! Where curves are nearly tangent, rounding moves their crossing by √ε, and two curves may
//! disagree about whether they cross at all. The arcs then leave a small gap. Bridging each gap
//! closes the boundary again, and a closed boundary errs only by the area of the sliver, about ε.

use super::overlap::{Disc, EdgePoint, NEGLIGIBLE, Overlap};
use super::terminator::Source;
use crate::number::{Angle, Scalar};

/// An n·ŝ that no rounding can have given its sign.
const CLEARLY_LIT_OR_NOT: f64 = 1e-4;

/// A range of a curve's own angle.
pub(super) type Interval<S> = [S; 2];

type Point<S> = [S; 2];

/// An occultor that hides part of the disk.
pub(super) struct Occultor<S: Scalar> {
    /// Its place among all occultors.
    pub index: usize,
    pub disc: Disc<S>,
    pub overlap: Overlap<S>,
}

pub(super) struct Outline<S> {
    /// The angle of the limb that is in view.
    pub limb: S,
    /// For each occultor, the ranges of ψ. None has zero inside it.
    pub edges: Vec<Vec<Interval<S>>>,
    /// The same for the terminator's τ.
    pub terminator: Vec<Interval<S>>,
    /// Straight pieces from the end of an arc to the start of the next.
    pub bridges: Vec<[Point<S>; 2]>,
    /// The ranges of the limb's angle, which counts from any source.
    limb_spans: Vec<Interval<S>>,
    /// The start and end of each arc, with what is in view on the left.
    ends: Vec<[Point<S>; 2]>,
}

impl<S: Scalar> Outline<S> {
    pub fn new() -> Self {
        let (edges, [terminator, limb_spans], [bridges, ends]) = Default::default();
        Self { limb: S::zero(), edges, terminator, bridges, limb_spans, ends }
    }

    /// No arcs at all, for `occultors` occultors.
    pub fn clear(&mut self, occultors: usize) {
        self.limb = S::zero();
        self.edges.resize_with(occultors, Vec::new);
        self.edges.iter_mut().for_each(Vec::clear);
        self.terminator.clear();
        self.bridges.clear();
        self.limb_spans.clear();
        self.ends.clear();
    }

    /// Traces a cleared outline.
    pub fn trace(&mut self, discs: &[Occultor<S>], source: Option<&Source<S>>) {
        let reach = if source.is_some() { S::pi() * 0.5 } else { S::pi() };
        if source.is_some() {
            self.terminator.extend(halves(reach));
        }
        if discs.is_empty() {
            self.limb = reach * 2.0;
            return;
        }
        let origin = source.map_or(Angle::zero(), |source| source.azimuth);
        let Self { limb_spans: limb, ends, .. } = self;
        limb.push([-reach, reach]);
        for Occultor { index, disc, overlap } in discs {
            remove_around(limb, (overlap.direction - origin).radians(), overlap.lambda);
            let edge = &mut self.edges[*index];
            edge.extend(halves(overlap.kappa()));
            for other in discs.iter().filter(|other| other.index != *index) {
                match covered(disc, &other.disc, other.index < *index) {
                    Covered::Nothing => {}
                    Covered::Everything => edge.clear(),
                    Covered::Arc { middle, half } => {
                        remove_around(edge, psi(overlap, middle), half)
                    }
                }
            }
            if let Some(source) = source {
                cut_by_night(disc, overlap, source, edge, &mut self.terminator);
            }
            let point = |psi| flat(edge_point(overlap, psi));
            ends.extend(edge.iter().map(|&[low, high]| [point(high), point(low)]));
        }
        for span in limb.iter() {
            self.limb += span[1] - span[0];
            ends.push(span.map(|phi| origin + Angle::from_radians(phi)).map(|at| [at.cos, at.sin]));
        }
        if let Some(source) = source {
            let point = |tau| flat(source.terminator(Angle::from_radians(tau)));
            ends.extend(self.terminator.iter().map(|span| span.map(point)));
        }
        self.bridge();
    }

    /// Joins the end of each arc to the nearest start that is still free.
    fn bridge(&mut self) {
        let arcs = &mut self.ends;
        // The starts that are free are those from this arc on.
        for arc in 0..arcs.len() {
            let end = arcs[arc][1];
            let gap = |start: &Point<S>| {
                (start[0] - end[0]).value().powi(2) + (start[1] - end[1]).value().powi(2)
            };
            let nearest =
                (arc..arcs.len()).min_by(|&a, &b| gap(&arcs[a][0]).total_cmp(&gap(&arcs[b][0])));
            let own = arcs[arc][0];
            let start = std::mem::replace(&mut arcs[nearest.unwrap_or(arc)][0], own);
            if gap(&start) > (16.0 * S::EPSILON).powi(2) {
                self.bridges.push([end, start]);
            }
        }
    }
}

fn halves<S: Scalar>(reach: S) -> [Interval<S>; 2] {
    [[-reach, S::zero()], [S::zero(), reach]]
}

fn flat<S>([x, y, _]: [S; 3]) -> Point<S> {
    [x, y]
}

/// The point of an occultor's edge at ψ, on the sky.
fn edge_point<S: Scalar>(overlap: &Overlap<S>, psi: S) -> [S; 3] {
    let EdgePoint { x, y, z_squared, .. } = overlap.edge(psi);
    let (x, y) = overlap.direction.turn(x, y);
    [x, y, z_squared.max(S::zero()).sqrt()]
}

/// The ψ of the point that lies in `direction` from the occultor's centre.
fn psi<S: Scalar>(overlap: &Overlap<S>, direction: Angle<S>) -> S {
    let Angle { cos, sin } = direction - overlap.direction;
    Angle { cos: -cos, sin: -sin }.radians()
}

enum Covered<S> {
    Nothing,
    Everything,
    /// The points within the angle `half` of the direction `middle`.
    Arc {
        middle: Angle<S>,
        half: S,
    },
}

/// How much of the edge of `disc` is under `other`. Of two equal discs, only the one that `wins`
/// covers the other.
fn covered<S: Scalar>(disc: &Disc<S>, other: &Disc<S>, wins: bool) -> Covered<S> {
    let (distance, middle) = Angle::polar(other.x - disc.x, other.y - disc.y);
    let (excess, sum) = (other.r - disc.r, other.r + disc.r);
    if distance.value() < NEGLIGIBLE && excess.value() == 0.0 {
        return if wins { Covered::Everything } else { Covered::Nothing };
    }
    if distance.le(excess) {
        return Covered::Everything;
    }
    // The half-angle form of the law of cosines, whose small factors do not cancel.
    let above = (distance + excess) * (sum - distance);
    let below = (distance - excess) * (sum + distance);
    if above.le(S::zero()) {
        return Covered::Nothing;
    }
    Covered::Arc { middle, half: above.sqrt().arctan(below.sqrt()) * 2.0 }
}

/// Takes the night out of an occultor's `edge`, and the occultor out of the `terminator`.
fn cut_by_night<S: Scalar>(
    disc: &Disc<S>,
    overlap: &Overlap<S>,
    source: &Source<S>,
    edge: &mut Vec<Interval<S>>,
    terminator: &mut Vec<Interval<S>>,
) {
    let (crossings, mut inside) = source.crossings(disc);
    let mut low = -S::pi();
    for &high in crossings.iter().chain([&S::pi()]) {
        if inside {
            remove(terminator, [low, high]);
        }
        (low, inside) = (high, !inside);
    }
    for &tau in &crossings {
        let [x, y, _] = source.terminator(Angle::from_radians(tau));
        let cut = psi(overlap, Angle::polar(x - disc.x, y - disc.y).1);
        remove(edge, [cut, cut]);
    }
    // An arc may touch the terminator at one of these points, so the clearest of them decides.
    edge.retain(|&[low, high]| {
        let incidence =
            |f: f64| source.incidence(edge_point(overlap, low + (high - low) * f)).value();
        let middle = incidence(0.5);
        if middle.abs() > CLEARLY_LIT_OR_NOT {
            return middle > 0.0;
        }
        let votes = [incidence(0.2), middle, incidence(0.8)];
        votes.into_iter().max_by(|a, b| a.abs().total_cmp(&b.abs())).is_some_and(|vote| vote > 0.0)
    });
}

/// Removes the angles within `half` of `middle`, on any turn, from spans between −π and π.
fn remove_around<S: Scalar>(spans: &mut Vec<Interval<S>>, middle: S, half: S) {
    for turns in [-2.0, 0.0, 2.0] {
        let middle = middle + S::pi() * turns;
        if S::zero().lt(half) && middle.abs().le(half + S::pi()) {
            remove(spans, [middle - half, middle + half]);
        }
    }
}

fn remove<S: Scalar>(spans: &mut Vec<Interval<S>>, [from, to]: Interval<S>) {
    for i in 0..spans.len() {
        let [low, high] = spans[i];
        if low.lt(to) && from.lt(high) {
            spans[i] = [low, from];
            spans.push([to, high]);
        }
    }
    spans.retain(|&[low, high]| low.lt(high));
}
