//! What occultors hide of a cap, in one sample.
//!
//! The share W of the light that is stopped steps across each of their arcs. So the hidden integral is the
//! boundary rule along the parts of the arcs that are in the cap, and W times the rule along the cap's own edge.
//! Each crossing is found once, along an arc, and is also where W steps along the edge. The paths then close
//! whatever the rounding, and a misplaced crossing errs only by the light in a sliver.

use super::arrangement::Placed;
use super::limb::{Clipped, Piece, on_sky};
use super::region::Region;
use super::trigonometric::{Curve, Trigonometric, polished, root};
use crate::number::{Angle, Scalar, dot};
use crate::occultation::Disc;
use crate::occultation::cap::{Cap, Rim};

/// An arc's crossing of the cap's edge.
struct Step<S> {
    /// The start of the rows that the arc adds its area to.
    area: usize,
    /// τ from the edge's front, and the change of W there.
    tau: S,
    change: S,
}

/// A cap, as it cuts the arcs of one sample.
pub(super) struct Cutter<S: Scalar> {
    cap: Cap<S>,
    rim: Rim<S>,
    steps: Vec<Step<S>>,
    /// If this is set, crossings are only counted in it, and neither they nor the pieces are found.
    pub count: Option<u64>,
    /// If a piece of an arc ends on the edge to within rounding, so that its neighbour may disagree about which
    /// side that is on: the angle by which the edge should move aside.
    pub doubt: Option<f64>,
    pieces: Vec<Piece<S>>,
    extrema: Vec<f64>,
    scratch: Trigonometric<f64>,
}

impl<S: Scalar> Cutter<S> {
    pub fn new(cap: Cap<S>) -> Self {
        let (steps, pieces, extrema, scratch) = Default::default();
        Self { cap, rim: cap.rim(), steps, count: None, doubt: None, pieces, extrema, scratch }
    }

    /// The point of the sphere above `t` of an arc, and its derivative. Within `rounding` of the limb it is on it.
    fn point(region: &Region<S>, disc: &Disc<S>, t: S, rounding: f64) -> [[S; 3]; 2] {
        let [[x, y], [dx, dy]] = on_sky(region, disc, t);
        let square = S::one() - x * x - y * y;
        if square.value() < rounding {
            return [[x, y, S::zero()], [dx, dy, S::zero()]];
        }
        let z = square.sqrt();
        [[x, y, z], [dx, dy, -(x * dx + y * dy) / z]]
    }

    /// n·s − cos R and its derivative. It is taken from chords, which keep their digits in a small cap.
    fn depth(&self, [point, tangent]: [[S; 3]; 2]) -> [S; 2] {
        let Cap { centre, radius, .. } = self.cap;
        let side = 1f64.copysign(radius.cos.value());
        let chord = [0, 1, 2].map(|axis| point[axis] - centre[axis] * side);
        let full = radius.sin.squared() + (radius.cos - side).squared();
        [(full - dot(&chord, &chord)) * (side / 2.0), dot(&chord, &tangent) * -side]
    }

    /// The τ of a `point` of the edge, from its front.
    fn parameter(&self, point: [S; 3]) -> S {
        let cap = self.cap.turned(self.rim.front);
        let mut tau =
            Angle::polar(dot(&point, &cap.axes[0]), dot(&point, &cap.axes[1])).1.radians();
        // Near the limb z has lost digits. Steps along the edge, as it lies on the sky, take that out.
        for _ in 0..if point[2].value() < 0.1 { 2 } else { 0 } {
            let [[x, y, _], [dx, dy, _]] = cap.edge(Angle::from_radians(tau));
            let step = ((point[0] - x) * dx + (point[1] - y) * dy) / (dx * dx + dy * dy);
            if step.value().abs() * cap.radius.sin.value() < 1e-6 {
                tau += step;
            }
        }
        tau
    }

    /// The angle of the limb that is in the cap, from its middle to the azimuth φ of a point, less its mean rate
    /// times φ. It is multiplied by x² + y², which makes it continuous on the whole disk.
    fn wobble(&self, [x, y]: [S; 2]) -> S {
        let Cap { centre, axes: [front, _], .. } = self.cap.turned(self.rim.front);
        let [cos, sin] = [0, 1].map(|axis| centre[axis] * front[2] - front[axis] * centre[2]);
        let (phi, reach) = ((Angle::polar(x, y).1 - Angle { cos, sin }).radians(), self.rim.limb);
        (phi.max(-reach).min(reach) - phi * reach / S::pi()) * (x * x + y * y)
    }

    /// Leaves only what is in the cap of an arc that has been `clipped`, and notes its steps.
    pub fn cut(
        &mut self,
        region: &Region<S>,
        disc: &Disc<S>,
        weight: S,
        area: usize,
        clipped: &mut Clipped<S>,
    ) {
        // The arcs close, so what the wobble gains beyond the limb it loses on the disk.
        clipped.angle = clipped.angle * self.rim.limb / S::pi();
        for piece in clipped.pieces.iter().filter(|_| self.rim.crosses) {
            let [near, far] =
                [piece.near, piece.far].map(|t| self.wobble(on_sky(region, disc, t)[0]));
            clipped.angle -= (near - far) * piece.direction;
        }

        // The edge lies on the ellipse (cos R − x sₓ − y s_y)² = s_z² z². Between two extremes of the difference
        // of those sides, an arc crosses it once at most.
        let ([sx, sy, sz], r) = (self.cap.centre.map(S::value), disc.r.value());
        let mut plane = Trigonometric(vec![[0.0; 2]; region.edge.x.0.len()]);
        plane.0[0][0] = self.cap.radius.cos.value() - sx * disc.x.value() - sy * disc.y.value();
        plane.add(-sx * r, &region.edge.x);
        plane.add(-sy * r, &region.edge.y);
        let mut ellipse = plane.times(&plane);
        ellipse.add(sz * sz, &clipped.excess);

        let rounding = 16.0 * S::EPSILON * (1.0 + r * region.speed);
        std::mem::swap(&mut self.pieces, &mut clipped.pieces);
        clipped.pieces.clear();
        for index in 0..self.pieces.len() {
            let piece = self.pieces[index];
            let (far, near) = (piece.far.value(), piece.near.value());
            self.extrema.clear();
            ellipse.extrema([far.min(near), far.max(near)], &mut self.scratch, &mut self.extrema);
            if near < far {
                self.extrema.reverse();
            }
            self.extrema.push(near);

            let point = |t: S| Self::point(region, disc, t, rounding);
            let ends = [piece.far, piece.near].map(|t| self.depth(point(t))[0].value());
            if ends.iter().any(|end| end.abs() < 2.0 * rounding * self.cap.radius.sin.value()) {
                self.doubt = Some(6.0 * rounding);
            }
            let mut entered = (ends[0] > 0.0).then_some(piece.far);
            let mut start = far;
            for place in 0..self.extrema.len() {
                let end = self.extrema[place];
                let is_last = place + 1 == self.extrema.len();
                let is_inside =
                    if is_last { ends[1] } else { self.depth(point(S::of(end)))[0].value() } > 0.0;
                if let Some(count) = &mut self.count {
                    *count += u64::from(is_inside != entered.is_some());
                    entered = is_inside.then_some(piece.far);
                } else if is_inside != entered.is_some() {
                    // z is smooth in the root of the distance from the limb.
                    let along = |u: f64| {
                        let [depth, rate] = self.depth(point(S::of(start + (end - start) * u * u)));
                        [depth.value(), rate.value() * 2.0 * u * (end - start)]
                    };
                    let u = root(&along, [0.0, 1.0], 0.7, is_inside);
                    let t = polished(start + (end - start) * u * u, |t| self.depth(point(t)));
                    // Where an arc enters the cap, the cap's edge leaves what is on the arc's left.
                    let change =
                        weight * if is_inside { -piece.direction } else { piece.direction };
                    self.steps.push(Step { area, tau: self.parameter(point(t)[0]), change });
                    match entered.take() {
                        Some(far) => clipped.pieces.push(Piece { far, near: t, ..piece }),
                        None => entered = Some(t),
                    }
                }
                start = end;
            }
            clipped.pieces.extend(entered.map(|far| Piece { far, ..piece }));
        }
    }

    /// The cap's edge on the sky, and its derivatives by the cap's three motions.
    pub fn curves(&self) -> [Curve<S>; 4] {
        let Cap { centre: s, axes: [e1, e2], radius: Angle { cos, sin } } = self.cap;
        let zero = S::zero();
        let curve = |terms: [([S; 3], S); 3]| {
            let [x, y] = [0, 1].map(|axis| {
                let [constant, of_cos, of_sin] = terms.map(|(vector, scale)| vector[axis] * scale);
                Trigonometric(vec![[constant, zero], [of_cos, of_sin]])
            });
            Curve { x, y }
        };
        [
            curve([(s, cos), (e1, sin), (e2, sin)]),
            curve([(e1, cos), (s, -sin), (s, zero)]),
            curve([(e2, cos), (s, zero), (s, -sin)]),
            curve([(s, -sin), (e1, cos), (e2, cos)]),
        ]
    }

    /// The pieces of the edge that are in view and dimmed, each with its W, by the steps for one `area`.
    /// `stopped` gives W at any point.
    pub fn dimmed(&self, area: usize, stopped: impl Fn([S; 2]) -> S) -> Vec<(Piece<S>, S)> {
        let (reach, mut pieces) = (self.rim.edge, Vec::new());
        if reach.value() == 0.0 {
            return pieces;
        }
        let own = self.steps.iter().filter(|step| step.area == area);
        let mut cuts: Vec<(S, S)> =
            own.map(|step| (step.tau.max(-reach).min(reach), step.change)).collect();
        cuts.extend([-reach, S::zero()].map(|tau| (tau, S::zero())));
        cuts.sort_by(|a, b| a.0.value().total_cmp(&b.0.value()));
        cuts.push((reach, S::zero()));

        // The steps leave a constant open, which is read off the longest piece, away from any symmetry.
        let length = |index: usize| (cuts[index + 1].0 - cuts[index].0).value();
        let longest =
            (0..cuts.len() - 1).max_by(|&a, &b| length(a).total_cmp(&length(b))).unwrap_or(0);
        let probe = Angle::from_radians(cuts[longest].0 + 0.437 * length(longest));
        let [x, y, _] = self.cap.edge(self.rim.front + probe)[0];
        // An arc that is within rounding of the limb counts as on it, and so as outside an edge that is too.
        let inward = (S::of(1.0 - 1e-13) / (x * x + y * y).max(S::of(1.0 - 1e-13))).sqrt();
        let (x, y) = (x * inward, y * inward);
        let mut weight =
            cuts[..=longest].iter().fold(stopped([x, y]), |weight, cut| weight - cut.1);
        let front = self.rim.front.radians();
        for pair in cuts.windows(2) {
            weight += pair[0].1;
            let [low, high] = [pair[0].0, pair[1].0];
            let (near, far, direction) =
                if (low + high).value() < 0.0 { (high, low, 1.0) } else { (low, high, -1.0) };
            if weight.magnitude().value() > 4.0 * S::EPSILON && !(high - low).is_nothing() {
                pieces.push((
                    Piece { near: near + front, far: far + front, direction, is_graded: true },
                    weight,
                ));
            }
        }
        pieces
    }
}

/// The share of the light that some `bodies` stop at a point, or its derivative by one's opacity.
pub(super) fn stopped<'a, S: Scalar>(
    bodies: impl Iterator<Item = Placed<'a, S>>,
    by_opacity: Option<usize>,
    [x, y]: [S; 2],
) -> S {
    let passed =
        bodies.enumerate().fold(S::one(), |product, (body, Placed { silhouette, disc })| {
            let own = [(x - disc.x) / disc.r, (y - disc.y) / disc.r];
            let is_inside =
                |region: &Region<S>| region.level(region.own(own), [S::zero(); 2])[0].value() < 0.0;
            let inside: Vec<f64> =
                silhouette.regions.iter().map(|region| f64::from(is_inside(region))).collect();
            product * silhouette.transmission(&inside, by_opacity == Some(body))
        });
    S::of(f64::from(by_opacity.is_none())) - passed
}
