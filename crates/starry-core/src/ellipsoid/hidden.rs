//! The light that one ellipsoid loses at one instant, and its derivatives.
//!
//! A derivative has two parts. The intensity changes at fixed points of the frame of view, which the sums of
//! [`intensity`](super::intensity) give. And the edges move, or their opacities change. The scene is worked out
//! once more in duals for each direction, to give the rates of both.

use num_dual::Dual64;

use super::edges::{Edge, LIMB, Tracing};
use super::figure::{Pose, cross};
use super::integrate::{Integrals, Integrator, sum_of_lanes};
use super::intensity::{GRAVITY, Intensity, LAW, NORMAL, OBLATENESS};
use super::scene::{Part, Place, Scene};
use super::{Direction, Ellipsoid};
use crate::number::{Real, Scalar, dot, kernel, zeroed};

/// Meridians start at the limb if no edge comes nearer than this to the centre of the disk.
const OUTSKIRTS: f64 = 0.55;

pub(super) struct Hidden<T: Real> {
    /// What [`Scene::find`] has found.
    pub parts: Vec<Part>,
    /// The light, and then its derivative in each direction.
    pub results: Vec<T::Scalar>,
    edges: Vec<Edge<T::Scalar>>,
    tracing: Tracing<T::Scalar>,
    /// For each piece: the step of the loss across it, and its integrals.
    integrals: Vec<(T::Scalar, Integrals<T::Scalar>)>,
    lanes: Vec<T>,
    sums: Vec<T::Scalar>,
    dual_places: Vec<Place<Dual64>>,
    dual_edges: Vec<Edge<Dual64>>,
}

/// What is integrated.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Region {
    /// The whole disk, as though the body had no spots and nothing were in front.
    Disk,
    /// What the `parts` take.
    Lost,
}

impl<S: Scalar, T: Real<Scalar = S>> Hidden<T> {
    pub fn new() -> Self {
        Self {
            parts: Vec::new(),
            results: Vec::new(),
            edges: Vec::new(),
            tracing: Tracing::new(),
            integrals: Vec::new(),
            lanes: Vec::new(),
            sums: Vec::new(),
            dual_places: Vec::new(),
            dual_edges: Vec::new(),
        }
    }

    /// Fills `results` for the first `count` directions. For each of those and each body, `motion` gives the
    /// rates of its x, its y and its turns.
    #[inline(never)]
    pub fn integrate(
        &mut self,
        (body, intensity): (&Ellipsoid<S>, &Intensity<S>),
        region: Region,
        places: &[Place<S>],
        (count, motion): (usize, &dyn Fn(usize, usize) -> [f64; 3]),
    ) {
        let pose = Scene { solids: &body.solids, places, own: body.own }
            .edges(&self.parts, &mut self.edges);
        let light = self.add_pieces((body, intensity), &pose, region, count > 0);
        self.results.clear();
        self.results.push(light * pose.area());
        let first_harmonic = intensity.first_harmonic().min(self.sums.len());
        let torque =
            intensity.generators.each_ref().map(|rates| dot(rates, &self.sums[first_harmonic..]));
        for (index, direction) in body.directions[..count].iter().enumerate() {
            let derivative = match *direction {
                Direction::Nothing => S::zero(),
                Direction::Law(place) => self.sums[LAW + place] * pose.area(),
                Direction::Harmonic { n, .. } => self.sums[first_harmonic + n] * pose.area(),
                Direction::Scene { ref solids, grows } => {
                    self.dual_places.clear();
                    self.dual_places.extend(places.iter().enumerate().map(|(other, place)| {
                        let [x, y, turns] = motion(index, other);
                        let dual = |value: S, rate| Dual64::new(value.value(), rate);
                        Place {
                            position: [
                                dual(place.position[0], x),
                                dual(place.position[1], y),
                                0.0.into(),
                            ],
                            radius: dual(place.radius, f64::from(grows == Some(other))),
                            turns: dual(place.turns, turns),
                        }
                    }));
                    let scene = Scene { solids, places: &self.dual_places, own: body.own };
                    let moved = scene.edges(&self.parts, &mut self.dual_edges);
                    let mut change = self.by_edges();
                    if intensity.by_figure.is_some() {
                        let figure = &solids[body.own].figure;
                        change += self.by_surface(&moved, torque)
                            + self.sums[OBLATENESS] * figure.oblateness.eps
                            + self.sums[GRAVITY] * figure.gravity_darkening.eps;
                    }
                    change * pose.area() + light * moved.area().eps
                }
            };
            self.results.push(derivative);
        }
    }

    /// The light of a `region` in the frame of view. Fills `integrals`, and `sums` if it is `varied`.
    fn add_pieces(
        &mut self,
        (body, intensity): (&Ellipsoid<S>, &Intensity<S>),
        pose: &Pose<S>,
        region: Region,
        varied: bool,
    ) -> S {
        let (edges, limb) = (&self.edges, &self.edges[LIMB]);
        let is_outlying =
            |edge: &Edge<S>| edge.cap.is_none() && edge.distance(limb) - edge.size > OUTSKIRTS;
        let from_limb = region == Region::Lost && edges[1..].iter().all(is_outlying);
        let integrator =
            Integrator { intensity, rules: &body.rules, pose, from_limb, moves: varied };
        let size = if varied { intensity.sums() } else { 0 };
        let lanes = kernel!(T, zeroed(&mut self.lanes, size));
        self.integrals.clear();
        let mut light = S::zero();
        if region == Region::Disk {
            light =
                integrator.piece((LIMB, limb), [S::zero(), S::pi() * 2.0], S::one(), lanes).flux;
        } else {
            self.tracing.trace(edges, !from_limb);
            for piece in &self.tracing.pieces {
                let (step, edge) = (self.tracing.step(piece, edges), &edges[piece.edge]);
                // A spot of no contrast still has a derivative by it.
                let is_idle = step.magnitude().value() == 0.0 && !(varied && body.has_opacities);
                let integrals = match piece.range {
                    _ if is_idle => Integrals::none(),
                    Some(range) => integrator.piece((piece.edge, edge), range, step, lanes),
                    None => integrator.whole(edge, step, lanes),
                };
                light += step * integrals.flux;
                self.integrals.push((step, integrals));
            }
        }
        self.sums.clear();
        self.sums.extend(lanes.iter().map(sum_of_lanes));
        light
    }

    /// The change as the edges move and their opacities change.
    fn by_edges(&self) -> S {
        let mut sum = S::zero();
        let darkens = self.dual_edges.iter().any(|edge| edge.opacity.eps != 0.0);
        for (piece, (step, integrals)) in self.tracing.pieces.iter().zip(&self.integrals) {
            for (axis, rates) in integrals.by_edge.iter().enumerate() {
                let moves =
                    self.dual_edges[piece.edge].coordinate(axis).map(|factor| S::of(factor.eps));
                sum += dot(rates, &moves) * *step;
            }
            if darkens {
                sum += integrals.flux * self.tracing.step(piece, &self.dual_edges).eps;
            }
        }
        sum
    }

    /// The change as the normals, the pole and the map move in the frame of view. The `torque` is the change
    /// as the map turns about each of its own axes.
    fn by_surface(&self, pose: &Pose<Dual64>, torque: [S; 3]) -> S {
        let rates = pose.normal.iter().chain([&pose.pole]).flatten();
        let mut sum = S::zero();
        for (&by, rate) in self.sums[NORMAL..].iter().zip(rates) {
            sum += by * rate.eps;
        }
        // The frame turns by ½ Σ e × de within the map's, which is a turn of the map the other way.
        for axis in pose.basis {
            let turn = cross(axis.map(|part| part.re), axis.map(|part| part.eps));
            sum -= dot(&torque, &turn.map(S::of)) * 0.5;
        }
        sum
    }
}
