//! What some bodies hide, for an integral that takes the sky by upright lines.
//!
//! Each arc of their [arrangement](super::arrangement) is cut where its x turns back. A line of constant x then
//! crosses a piece once at most, and the share of light that is stopped steps there by the arc's weight.

use std::f64::consts::TAU;

use super::arrangement::{Arc, Placed, arrange};
use super::shape::{Shape, Variation};
use super::silhouette::Silhouette;
use super::trigonometric::{Curve, polished, root};
use crate::number::{Angle, Scalar};
use crate::occultation::Disc;

/// A body in front. The `disc` gives its centre and its unit of length.
pub(crate) struct Occultor<'a, S> {
    pub disc: Disc<S>,
    /// Its shape and the turns of its spin, unless it is a disc.
    pub shape: Option<(&'a Shape<f64>, f64)>,
    /// Numbers of value zero, which carry the derivative of each of the shape's variations. They may be left out.
    pub changes: Vec<S>,
}

/// Part of an edge along which x only rises or only falls.
#[derive(Clone)]
struct Piece<S> {
    edge: usize,
    /// The rising range of t, and the x at its two ends.
    range: [f64; 2],
    ends: [f64; 2],
    /// How much more of the light is stopped above it than below.
    step: S,
}

pub(crate) struct Shadow<S> {
    /// Each as it is, and in plain numbers.
    edges: Vec<(Curve<S>, Curve<f64>)>,
    pieces: Vec<Piece<S>>,
    /// For each straight piece: its run in x over its rise in y, and the y of its start.
    pub segments: Vec<[f64; 2]>,
}

impl<S: Scalar> Shadow<S> {
    /// The shadow in a frame whose points are `matrix` times those of the sky, plus `shift` in x.
    pub fn new(occultors: &[Occultor<S>], matrix: [[S; 2]; 2], shift: f64) -> Self {
        let mut shadow = Self { edges: Vec::new(), pieces: Vec::new(), segments: Vec::new() };
        if occultors.is_empty() {
            return shadow;
        }
        let views: Vec<_> = (occultors.iter())
            .map(|own| own.shape.map(|(shape, turns)| shape.view(turns, !own.changes.is_empty())))
            .collect();
        let round = Silhouette::disc();
        let placed: Vec<_> = (occultors.iter().zip(&views))
            .map(|(Occultor { disc, .. }, view)| Placed {
                silhouette: view.as_ref().map_or(&round, |view| &view.silhouette),
                disc: Disc { x: disc.x.value(), y: disc.y.value(), r: disc.r.value() },
            })
            .collect();

        let [[a, b], [c, d]] = matrix;
        let handedness = (a * d - b * c).value().signum();
        let mut add = |arc: Arc<f64>, scale: S| {
            let (Occultor { disc, changes, .. }, view) = (&occultors[arc.body], &views[arc.body]);
            let region = &placed[arc.body].silhouette.regions[arc.region];
            let mut edge = region.edge.mapped(S::of);
            for (&change, shifts) in changes.iter().zip(view.iter().flat_map(|view| &view.shifts)) {
                if let Some(shift) = shifts.get(arc.region) {
                    edge.x.add(change, &shift.x);
                    edge.y.add(change, &shift.y);
                }
            }
            let mut edge = edge.mapped(|part| part * disc.r);
            edge.x.0[0][0] += disc.x;
            edge.y.0[0][0] += disc.y;
            let mut edge = edge.transformed(matrix);
            edge.x.0[0][0] += S::of(shift);
            shadow.cut(edge, arc.range, region.is_closed(), scale * (arc.weight * handedness));
        };
        arrange(&placed, None).into_iter().for_each(|arc| add(arc, S::one()));
        for (body, Occultor { shape, changes, .. }) in occultors.iter().enumerate() {
            let variations = shape.iter().flat_map(|(shape, _)| &shape.variations);
            for (variation, &change) in variations.zip(changes) {
                if matches!(variation, Variation::Opacity) && change.magnitude().value() != 0.0 {
                    arrange(&placed, Some(body)).into_iter().for_each(|arc| add(arc, change));
                }
            }
        }
        shadow
    }

    /// Adds the pieces of a `range` of an `edge`, or of all of it. More light by `weight` is stopped on its left.
    fn cut(&mut self, edge: Curve<S>, range: Option<[f64; 2]>, is_curved: bool, weight: S) {
        let plain = edge.mapped(S::value);
        let mut cuts = Vec::from_iter(range.map(|[low, _]| low));
        if is_curved {
            plain.x.extrema(range.unwrap_or([1.0, 1.0 + TAU]), &mut Default::default(), &mut cuts);
        } else {
            let [[_, y], [run, rise]] = plain.at(Angle::from_radians(cuts[0]));
            self.segments.push([run / rise, y]);
        }
        cuts.extend(range.map(|[_, high]| high).or(cuts.first().map(|first| first + TAU)));
        for pair in cuts.windows(2) {
            let range = [pair[0], pair[1]];
            let ends = range.map(|t| plain.x.at_radians(t)[0]);
            let step = if ends[0] < ends[1] { weight } else { -weight };
            self.pieces.push(Piece { edge: self.edges.len(), range, ends, step });
        }
        self.edges.push((edge, plain));
    }

    pub fn is_empty(&self) -> bool {
        self.pieces.is_empty()
    }

    /// Fills `steps` with the rising y at which the line at `x` meets an edge, each with its step.
    pub fn steps(&self, x: f64, steps: &mut Vec<[S; 2]>) {
        steps.clear();
        for &Piece { edge, range, ends: [first, last], step } in &self.pieces {
            if (first < x) == (last < x) {
                continue;
            }
            let (edge, plain) = &self.edges[edge];
            let t = if let [[middle, _], [a, b]] = edge.x.0[..] {
                // With a cos t + b sin t = d, the rate of x is ±√(a² + b² − d²).
                let (square, d) = (a * a + b * b, -middle + x);
                let rest = (square - d * d).max(S::of(1e-300)).sqrt();
                let rate = if first < last { rest } else { -rest };
                Angle { cos: (a * d + b * rate) / square, sin: (b * d - a * rate) / square }
            } else {
                let excess = |t| {
                    let [value, rate] = plain.x.at_radians(t);
                    [value - x, rate]
                };
                let guess = range[0] + (range[1] - range[0]) * (x - first) / (last - first);
                Angle::from_radians(polished(root(&excess, range, guess, first < last), |t: S| {
                    let [value, rate] = edge.x.at(Angle::from_radians(t));
                    [value - x, rate]
                }))
            };
            steps.push([edge.y.at(t)[0], step]);
        }
        steps.sort_by(|a, b| a[0].value().total_cmp(&b[0].value()));
    }

    /// The x at which a piece ends.
    pub fn ends(&self) -> impl Iterator<Item = f64> {
        self.pieces.iter().flat_map(|piece| piece.ends)
    }

    /// Adds the x at which a piece crosses the conic (a x + b y + c)² = `scale` (1 − x² − y²), given a, b and c.
    /// A conic of no `scale` is that line itself.
    pub fn add_crossings(&self, [a, b, c]: [f64; 3], scale: f64, found: &mut Vec<f64>) {
        for (index, (_, Curve { x, y })) in self.edges.iter().enumerate() {
            let mut level = x.mapped(|part| part * a);
            level.add(b, y);
            level.0[0][0] += c;
            if scale != 0.0 {
                level = level.times(&level);
                level.0[0][0] -= scale;
                [x, y].into_iter().for_each(|part| level.add(scale, &part.times(part)));
            }
            for piece in self.pieces.iter().filter(|piece| piece.edge == index) {
                found.extend(level.roots(piece.range).into_iter().map(|t| x.at_radians(t)[0]));
            }
        }
    }
}
