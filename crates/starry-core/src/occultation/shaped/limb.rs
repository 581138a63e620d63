//! One arc against the limb: the pieces of it that lie on the disk, and the angle that the others subtend.
//!
//! An arc is cut wherever ρ² = x² + y² is stationary. Each piece then crosses the limb at most once, and z
//! falls along it towards one end, as the graded rule needs.

use std::f64::consts::{PI, TAU};

use super::region::Region;
use super::trigonometric::{Trigonometric, polished, root};
use crate::number::{Angle, Scalar};
use crate::occultation::Disc;

/// A range of t that lies on the disk.
#[derive(Clone, Copy)]
pub(super) struct Piece<S> {
    pub near: S,
    pub far: S,
    /// 1 if t rises from `far` to `near`, and −1 if it falls.
    pub direction: f64,
    /// Whether z may have a singularity at or just beyond `far`. If not, it has none nearby.
    pub is_graded: bool,
}

/// The results for one arc, and the scratch space that makes them.
pub(super) struct Clipped<S> {
    pub pieces: Vec<Piece<S>>,
    /// ∫ dφ along the parts beyond the limb.
    pub angle: S,
    /// The arc's ends and the stationary points between them, each with its ρ² − 1.
    pub stations: Vec<(S, f64)>,
    /// ρ² − 1 along the arc's curve.
    pub excess: Trigonometric<f64>,
    scratch: Trigonometric<f64>,
    extrema: Vec<f64>,
}

impl<S: Scalar> Default for Clipped<S> {
    fn default() -> Self {
        let ([excess, scratch], pieces, stations, extrema) = Default::default();
        Self { pieces, angle: S::zero(), stations, excess, scratch, extrema }
    }
}

/// The point of a `region`'s edge at `t` and its derivative, for a body at `disc`.
pub(super) fn on_sky<S: Scalar>(region: &Region<S>, disc: &Disc<S>, t: S) -> [[S; 2]; 2] {
    let [[x, y], [dx, dy]] = region.edge.at(Angle::from_radians(t));
    [[disc.x + disc.r * x, disc.y + disc.r * y], [disc.r * dx, disc.r * dy]]
}

impl<S: Scalar> Clipped<S> {
    fn place(&mut self, region: &Region<S>, disc: &Disc<S>) {
        let [x, y, r] = [disc.x, disc.y, disc.r].map(S::value);
        self.excess.0.clear();
        self.excess.0.resize(region.square.0.len(), [0.0; 2]);
        self.excess.0[0][0] = x * x + y * y - 1.0;
        self.excess.add(r * r, &region.square);
        self.excess.add(2.0 * r * x, &region.edge.x);
        self.excess.add(2.0 * r * y, &region.edge.y);
    }

    /// Fills `stations` for a `range` of a region's edge, or for all of it from one stationary point on.
    pub fn survey(&mut self, region: &Region<S>, disc: &Disc<S>, range: Option<[S; 2]>) {
        self.place(region, disc);
        self.find_stations(range);
    }

    fn find_stations(&mut self, range: Option<[S; 2]>) {
        self.extrema.clear();
        // No symmetry puts a stationary point at this start.
        let searched = range.map_or([0.3, 0.3 + TAU], |range| range.map(S::value));
        self.excess.extrema(searched, &mut self.scratch, &mut self.extrema);
        let station = |t: S| (t, self.excess.at_radians(t.value())[0]);
        self.stations.clear();
        self.stations.extend(range.map(|range| station(range[0])));
        self.stations.extend(self.extrema.iter().map(|&t| station(S::of(t))));
        if self.stations.is_empty() {
            self.stations.push(station(S::zero()));
        }
        let (first, excess) = self.stations[0];
        self.stations
            .push(range.map_or((first + S::pi() * 2.0, excess), |range| station(range[1])));
    }

    /// Whether z has no singularity within an imaginary distance `height` of the real t.
    fn is_analytic_within(&self, height: f64) -> bool {
        let (growth, mut power, mut sum) = (height.exp(), 1.0, self.excess.0[0][0]);
        for [a, b] in &self.excess.0[1..] {
            power *= growth;
            sum += (a * a + b * b).sqrt() * (power + power.recip()) / 2.0;
        }
        sum < 0.0
    }

    /// Fills `pieces` and `angle` for a `range` of a region's edge, or for all of it.
    pub fn clip(&mut self, region: &Region<S>, disc: &Disc<S>, range: Option<[S; 2]>) {
        self.pieces.clear();
        self.angle = S::zero();
        self.place(region, disc);
        let [start, end] = range.unwrap_or([S::zero(), S::pi() * 2.0]);
        // The waves of an outline must be resolved, however far the limb is.
        let waves = (region.edge.x.order() - 1).max(1) as f64;
        let length = (end - start).value();
        let fewest = (length * waves / 12.0).ceil().max(1.0) as usize;
        // Gauss's error falls by 1.8² with each node if the integrand is analytic within 0.31 lengths.
        if let Some(count) = (fewest..=2 * fewest)
            .step_by(fewest)
            .find(|&count| self.is_analytic_within(0.31 * length / count as f64))
        {
            return self.add_plain([start, end], 1.0, count);
        }

        self.find_stations(range);
        let mut left_at = (self.stations[0].1 >= 0.0).then_some(self.stations[0].0);
        for index in 1..self.stations.len() {
            let ((mut low, before), (mut high, after)) =
                (self.stations[index - 1], self.stations[index]);
            if before >= 0.0 && after >= 0.0 {
                continue;
            }
            if before >= 0.0 || after >= 0.0 {
                let crossing =
                    self.crossing(region, disc, [low.value(), high.value()], [before, after]);
                match left_at.take() {
                    Some(left_at) => {
                        self.angle += subtended(region, disc, [left_at, crossing], 0);
                        low = crossing;
                    }
                    None => (high, left_at) = (crossing, Some(crossing)),
                }
            }
            let (near, far, direction) =
                if before < after { (low, high, -1.0) } else { (high, low, 1.0) };
            let count = ((high - low).value() * waves / 3.2).ceil().max(1.0);
            let graded = far + (near - far) / count;
            self.pieces.push(Piece { near: graded, far, direction, is_graded: true });
            self.add_plain([graded, near], direction, count as usize / 2);
        }
        if let Some(left_at) = left_at {
            self.angle +=
                subtended(region, disc, [left_at, self.stations[self.stations.len() - 1].0], 0);
        }
    }

    fn add_plain(&mut self, [start, end]: [S; 2], direction: f64, count: usize) {
        let at = |index: usize| start + (end - start) * S::ratio(index as f64, count as f64);
        let piece =
            |index| Piece { far: at(index), near: at(index + 1), direction, is_graded: false };
        self.pieces.extend((0..count).map(piece));
    }

    /// Where the edge crosses the limb within a `bracket`, given ρ² − 1 at its ends.
    fn crossing(
        &self,
        region: &Region<S>,
        disc: &Disc<S>,
        bracket: [f64; 2],
        [before, after]: [f64; 2],
    ) -> S {
        let t = if let [[mean, _], [a, b]] = self.excess.0[..] {
            // Along a circle, ρ² − 1 is mean + A cos(t − phase).
            let half = (-mean / (a * a + b * b).sqrt()).clamp(-1.0, 1.0).acos();
            let t = b.atan2(a) + if before < 0.0 { -half } else { half };
            t + TAU * (((bracket[0] + bracket[1]) / 2.0 - t) / TAU).round()
        } else {
            // This guess would be exact for a circle between its nearest and farthest points.
            let share = ((after + before) / (after - before)).clamp(-1.0, 1.0).acos() / PI;
            let guess = bracket[0] + (bracket[1] - bracket[0]) * share;
            root(&|t| self.excess.at_radians(t), bracket, guess, before < 0.0)
        };
        polished(t.max(bracket[0]).min(bracket[1]), |t| {
            let [[x, y], [dx, dy]] = on_sky(region, disc, t);
            [x * x + y * y - 1.0, (x * dx + y * dy) * 2.0]
        })
    }
}

/// ∫ dφ over a `range` of an edge that lies beyond the limb. A path that is shorter than its distance from the
/// centre subtends less than a right angle, and a longer one is halved.
fn subtended<S: Scalar>(region: &Region<S>, disc: &Disc<S>, range: [S; 2], depth: u32) -> S {
    let [[x0, y0], [x1, y1]] = range.map(|t| on_sky(region, disc, t)[0]);
    let length = (range[1] - range[0]).value() * disc.r.value() * region.speed;
    let is_short = length * length <= (x0 * x0 + y0 * y0).value().max(1.0);
    // Nor can an edge wind about the centre if that is outside the circle that holds it.
    let is_aside = disc.r.value().powi(2) * region.square.bound(0) < disc.b_squared().value();
    if is_short || is_aside || depth > 60 {
        return Angle { cos: x0 * x1 + y0 * y1, sin: x0 * y1 - y0 * x1 }.radians();
    }
    let middle = (range[0] + range[1]) * 0.5;
    subtended(region, disc, [range[0], middle], depth + 1)
        + subtended(region, disc, [middle, range[1]], depth + 1)
}
