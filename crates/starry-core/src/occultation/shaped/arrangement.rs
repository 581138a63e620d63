//! The arcs across which the transmission of some silhouettes steps, each with the size of its step.
//!
//! Each crossing of two edges is found once, along one of them, and cuts both. Where one edge enters the
//! other's region, the other leaves the first's. So the arcs form closed paths even where rounding has moved
//! a crossing a long way, as it does near a tangency, and the error is only the area of a sliver.

use std::f64::consts::TAU;

use super::region::{Kind, Region};
use super::silhouette::Silhouette;
use super::trigonometric::{Search, polished};
use crate::number::{Angle, Scalar};
use crate::occultation::Disc;

/// Edges whose levels along each other are all below this coincide.
const COINCIDENT: f64 = 1e-12;

/// A silhouette on the sky, whose centre and unit of length are those of `disc`.
#[derive(Clone, Copy)]
pub(super) struct Placed<'a, S> {
    pub silhouette: &'a Silhouette<S>,
    pub disc: Disc<S>,
}

impl<S: Scalar> Placed<'_, S> {
    /// Whether two silhouettes may share any area.
    pub fn meets(&self, other: &Self) -> bool {
        let bounding = |one: &Self| Disc { r: one.disc.r * one.silhouette.reach, ..one.disc };
        bounding(self).meets(&bounding(other))
    }
}

/// Part of the edge of one region.
#[derive(Clone, Copy, Debug)]
pub(super) struct Arc<S> {
    pub body: usize,
    pub region: usize,
    /// Its rising range of t, or None for the whole of a closed edge.
    pub range: Option<[S; 2]>,
    /// How much more of the light is stopped on its left than on its right.
    pub weight: S,
}

/// One region on the sky.
#[derive(Clone, Copy)]
struct Edge<'a, S> {
    region: &'a Region<S>,
    disc: Disc<S>,
}

/// How one edge passes through one other region.
struct Passage<S> {
    /// 1 if it starts inside, and 0 if not.
    start: f64,
    /// The t of each crossing, with 1 where it enters and −1 where it leaves.
    steps: Vec<(S, f64)>,
}

impl<S: Scalar> Passage<S> {
    /// Given whether the edge is `inside` at `t`.
    fn new(steps: Vec<(S, f64)>, t: f64, inside: bool) -> Self {
        let earlier: f64 = steps.iter().filter(|step| step.0.value() < t).map(|step| step.1).sum();
        Self { start: f64::from(inside) - earlier, steps }
    }
}

impl<S: Scalar> Edge<'_, S> {
    /// The point at `t` and its derivative, in the frame of the `other`'s body.
    fn seen_from(&self, other: &Self, t: S) -> [[S; 2]; 2] {
        let [[x, y], [dx, dy]] = self.region.edge.at(Angle::from_radians(t));
        let (own, unit) = (&self.disc, &other.disc);
        let point = [own.x - unit.x + own.r * x, own.y - unit.y + own.r * y];
        [point, [own.r * dx, own.r * dy]].map(|vector| vector.map(|part| part / unit.r))
    }

    /// The `other`'s level at `t`, and its derivative.
    fn level_of(&self, other: &Self, t: S) -> [S; 2] {
        let [q, dq] = self.seen_from(other, t).map(|vector| other.region.own(vector));
        other.region.level(q, dq)
    }

    /// Of some unevenly spaced t, the one at which the `other`'s level is largest in size, and that level.
    fn clearest(&self, other: &Self) -> (f64, f64) {
        let samples = [-0.93, -0.59, -0.17, 0.21, 0.48, 0.77].map(|share| {
            let t = share * self.region.half_range();
            (t, self.level_of(other, S::of(t))[0].value())
        });
        samples.into_iter().fold((0.0, 0.0), |a, b| if b.1.abs() >= a.1.abs() { b } else { a })
    }

    /// Of two edges, the level of the one with the higher rank is the better behaved.
    fn rank(&self) -> (u8, f64) {
        let kind = match self.region.kind {
            Kind::Fourier { .. } => 0,
            Kind::Disc => 1,
            Kind::HalfPlane => 2,
        };
        let squeeze: f64 =
            self.region.inverse.iter().flatten().map(|entry| entry.value().abs()).sum();
        (kind, self.disc.r.value() / squeeze)
    }

    /// The rising t at which it crosses the `other` edge, on the turn that begins at `start` if it is closed.
    /// `level` is the largest level that was sampled.
    fn crossings(&self, other: &Self, start: f64, level: f64) -> Vec<f64> {
        let path = self.region.edge.transformed(other.region.inverse);
        let [distance, speed, acceleration] =
            [0, 1, 2].map(|order| path.bound(order) * (self.disc.r / other.disc.r).value());
        let offset = [self.disc.x - other.disc.x, self.disc.y - other.disc.y];
        let [x, y] = other.region.own(offset).map(|part| (part / other.disc.r).value());
        let (curvature, widest) =
            other.region.curvature_along([distance + x.hypot(y), speed, acceleration]);
        // Edges that all but coincide have a level far below that bound, which Bernstein's inequality then
        // replaces. It has a margin of 1000 for what the samples missed.
        let waves = 2 * (self.region.edge.x.order() + other.region.edge.x.order());
        let curvature = curvature.min(1e3 * waves.pow(2) as f64 * level.abs());
        let half = self.region.half_range();
        let range = if self.region.is_closed() { [start, start + TAU] } else { [-half, half] };
        let function = &|t| self.level_of(other, S::of(t)).map(S::value);
        let mut found = Vec::new();
        let negligible = 1e-10 * speed.min(1.0);
        Search { function, curvature, negligible }.run(range, widest.max(1e-5), &mut found);
        found
    }

    /// How this edge passes through the `other` region, and the other edge through this one.
    fn passages(&self, other: &Self) -> [Passage<S>; 2] {
        let (clear, level) = self.clearest(other);
        // Of two edges that coincide, this one counts as just inside the other.
        let coincide = level.abs() < COINCIDENT;
        let (mut own, mut others) = (Vec::new(), Vec::new());
        if !coincide {
            let first = if self.region.is_closed() { clear } else { -self.region.half_range() };
            let mut step =
                if self.level_of(other, S::of(first))[0].value() < 0.0 { -1.0 } else { 1.0 };
            for t in self.crossings(other, clear, level) {
                let t = polished(t, |t| self.level_of(other, t));
                own.push((if t.value() > TAU / 2.0 { t - S::pi() * 2.0 } else { t }, step));
                others.push((other.region.parameter(self.seen_from(other, t)[0]), -step));
                step = -step;
            }
        }
        let inside = coincide || level < 0.0;
        let (other_clear, other_level) = other.clearest(self);
        let mut other_inside = !coincide && other_level < 0.0;
        if !self.region.is_closed() && own.is_empty() {
            // Two lines that cross beyond this segment count as parallel.
            let ([a, b], [c, d]) = (self.region.inverse[0], other.region.inverse[0]);
            other_inside = inside != ((a * c + b * d).value() > 0.0);
        }
        [Passage::new(own, clear, inside), Passage::new(others, other_clear, other_inside)]
    }
}

/// The arcs of some `bodies`. With `by_opacity`, the weights are derivatives by the opacity of that body's rings.
#[inline(never)]
pub(super) fn arrange<S: Scalar>(bodies: &[Placed<S>], by_opacity: Option<usize>) -> Vec<Arc<S>> {
    let regions = |(body, placed): (usize, &Placed<S>)| {
        (0..placed.silhouette.regions.len()).map(move |region| (body, region))
    };
    let all: Vec<(usize, usize)> = bodies.iter().enumerate().flat_map(regions).collect();
    let edge = |index: usize| {
        let (body, region) = all[index];
        Edge { region: &bodies[body].silhouette.regions[region], disc: bodies[body].disc }
    };
    // For each edge: which regions it starts in, and its steps into and out of them.
    let mut starts = vec![0.0; all.len() * all.len()];
    let mut cuts: Vec<Vec<(S, usize, f64)>> = vec![Vec::new(); all.len()];
    for (i, &(body, region)) in all.iter().enumerate() {
        for (j, &(other_body, other_region)) in all[..i].iter().enumerate() {
            let interact = match body == other_body {
                true => bodies[body].silhouette.interact(region, other_region),
                false => bodies[body].meets(&bodies[other_body]),
            };
            if interact {
                let (i, j) = if edge(i).rank() < edge(j).rank() { (i, j) } else { (j, i) };
                for ((own, other), passage) in
                    [(i, j), (j, i)].into_iter().zip(edge(i).passages(&edge(j)))
                {
                    starts[own * all.len() + other] = passage.start;
                    cuts[own].extend(passage.steps.into_iter().map(|(t, step)| (t, other, step)));
                }
            }
        }
    }

    let transmission = |mut inside: &[f64]| {
        bodies.iter().enumerate().fold(S::one(), |product, (body, Placed { silhouette, .. })| {
            let own = inside.split_off(..silhouette.regions.len()).unwrap_or_default();
            product * silhouette.transmission(own, by_opacity == Some(body))
        })
    };
    let mut arcs = Vec::new();
    for (index, (inside, cuts)) in starts.chunks_mut(all.len()).zip(&mut cuts).enumerate() {
        let (body, region) = all[index];
        let mut add = |range: Option<[S; 2]>, inside: &mut [f64]| {
            let [right, left] = [0.0, 1.0].map(|side| {
                inside[index] = side;
                transmission(inside)
            });
            if (right - left).magnitude().value() != 0.0 {
                arcs.push(Arc { body, region, range, weight: right - left });
            }
        };
        let is_closed = edge(index).region.is_closed();
        if cuts.is_empty() && is_closed {
            add(None, inside);
        }
        cuts.sort_by(|a, b| a.0.value().total_cmp(&b.0.value()));
        // A segment has no weight before its first cut, nor after its last.
        for (place, &(start, other, step)) in cuts.iter().enumerate() {
            inside[other] += step;
            match cuts.get(place + 1) {
                Some(next) => add(Some([start, next.0]), inside),
                None if is_closed => add(Some([start, cuts[0].0 + S::pi() * 2.0]), inside),
                None => {}
            }
        }
    }
    arcs
}
