//! What takes light from one body at an instant, as edges in its frame of view.

use super::edges::Edge;
use super::figure::{Pose, Solid, scaled};
use crate::number::{Angle, Scalar};
use crate::occultation::Clearance;

/// Where a body is, with z toward the observer, how large it is, and how many turns it has spun.
#[derive(Clone, Copy)]
pub(crate) struct Place<S> {
    pub position: [S; 3],
    pub radius: S,
    pub turns: S,
}

/// Something that has an edge.
#[derive(Clone, Copy)]
pub(super) enum Part {
    Spot(usize),
    Body(usize),
    /// The outer or the inner edge of this body's ring.
    Ring {
        body: usize,
        inner: bool,
    },
}

/// All the bodies at one instant, of which one is `own`.
pub(super) struct Scene<'a, S> {
    pub solids: &'a [Solid<S>],
    pub places: &'a [Place<S>],
    pub own: usize,
}

impl<S: Scalar> Scene<'_, S> {
    /// Lists the `parts` that may take light, layer by layer. Returns false if one takes it all.
    pub fn find(&self, parts: &mut Vec<Part>) -> bool {
        let (own, here) = (&self.solids[self.own], self.places[self.own].position);
        let own_radius = self.places[self.own].radius.value();
        parts.clear();
        let spots = own.figure.spots.iter().enumerate();
        parts.extend(spots.filter(|spot| spot.1[2].value() > 0.0).map(|spot| Part::Spot(spot.0)));
        for (body, (solid, place)) in self.solids.iter().zip(self.places).enumerate() {
            let [x, y, z] = [0, 1, 2].map(|axis| (place.position[axis] - here[axis]).value());
            let radius = place.radius.value();
            if !(z > 0.0 && radius > 0.0) {
                continue;
            }
            let (distance, reach) = ((x * x + y * y).sqrt(), own.radii()[1] * own_radius);
            let [least, greatest] = solid.radii().map(|factor| factor * radius);
            if distance + reach <= least {
                return false;
            }
            if distance < reach + greatest {
                parts.push(Part::Body(body));
            }
            if distance < reach + solid.reach() * radius {
                parts.extend(ring_parts(solid, body));
            }
        }
        true
    }

    /// The pose of the own body. Fills `edges` with its limb and those of the `parts`.
    pub fn edges(&self, parts: &[Part], edges: &mut Vec<Edge<S>>) -> Pose<S> {
        let pose = self.solids[self.own].pose(self.places[self.own].turns);
        edges.clear();
        edges.push(Edge::limb());
        edges.extend(parts.iter().map(|&part| match part {
            Part::Spot(index) => spot(&pose, self.solids[self.own].figure.spots[index]),
            Part::Body(body) => {
                let [a, b, c] = self.solids[body].pose(self.places[body].turns).sky;
                self.outline(&pose, body, [[a, S::zero()], [b, c]], 2 * body + 1, S::one())
            }
            Part::Ring { body, inner } => {
                let solid = &self.solids[body];
                let ring = solid.figure.ring.unwrap_or([S::zero(); 3]);
                let radii = solid
                    .equator()
                    .map(|radius| radius.map(|part| part * ring[usize::from(inner)]));
                self.outline(
                    &pose,
                    body,
                    radii,
                    2 * body + 2,
                    if inner { -ring[2] } else { ring[2] },
                )
            }
        }));
        pose
    }

    /// How the outline of a `body`, and its rings, lie against the limb. The gap is in the own body's radii.
    pub fn clearance(&self, body: usize) -> Clearance {
        let (solid, mut edges) = (&self.solids[body], Vec::new());
        let parts: Vec<_> = [Part::Body(body)].into_iter().chain(ring_parts(solid, body)).collect();
        self.edges(&parts, &mut edges);
        let (mut pattern, mut gap) = (0, f64::INFINITY);
        for edge in &edges[1..] {
            let heights = edge.height().plain();
            let squares: Vec<f64> =
                heights.extremes().into_iter().map(|t| heights.at(t).0).collect();
            let next = squares.iter().cycle().skip(1);
            let crossings =
                squares.iter().zip(next).filter(|(a, b)| (**a < 0.0) != (**b < 0.0)).count();
            pattern =
                16 * pattern + 2 * crossings as u64 + u64::from(crossings == 0 && squares[0] < 0.0);
            gap = squares
                .iter()
                .map(|z2| z2.abs() / (1.0 + (1.0 - z2).abs().sqrt()))
                .fold(gap, f64::min);
        }
        Clearance { pattern, gap: gap * self.solids[self.own].radii()[0] }
    }

    /// The ellipse about a `body` that has two conjugate `radii` on the sky, in that body's radii.
    fn outline(
        &self,
        pose: &Pose<S>,
        body: usize,
        radii: [[S; 2]; 2],
        layer: usize,
        opacity: S,
    ) -> Edge<S> {
        let scale = self.places[self.own].radius.max(S::of(1e-50)).recip();
        let size = self.places[body].radius * scale;
        let offset =
            |axis: usize| self.places[body].position[axis] - self.places[self.own].position[axis];
        let centre = pose.unproject([offset(0) * scale, offset(1) * scale]);
        Edge::flat(
            centre,
            radii.map(|radius| pose.unproject(radius.map(|part| part * size))),
            layer,
            opacity,
        )
    }
}

/// The edges of the ring of a `body`. One that is edge on hides nothing.
fn ring_parts<S: Scalar>(solid: &Solid<S>, body: usize) -> impl Iterator<Item = Part> {
    let is_open = || {
        let [a, b] = solid.equator().map(|radius| radius.map(Scalar::value));
        a[0] * b[1] - a[1] * b[0] > 1e-14
    };
    let count = if solid.figure.ring.is_some() && is_open() { 2 } else { 0 };
    [false, true].into_iter().take(count).map(move |inner| Part::Ring { body, inner })
}

pub(super) fn spot<S: Scalar>(pose: &Pose<S>, [lat, lon, radius, contrast]: [S; 4]) -> Edge<S> {
    let [lat, lon, radius] = [lat, lon, radius].map(Angle::from_degrees);
    let middle = pose.in_view([lat.cos * lon.sin, lat.sin, lat.cos * lon.cos]);
    let east = [lon.cos, S::zero(), -lon.sin];
    let north = [-lat.sin * lon.sin, lat.cos, -lat.sin * lon.cos];
    Edge {
        centre: scaled(middle, radius.cos),
        radii: [east, north].map(|way| scaled(pose.in_view(way), radius.sin)),
        cap: Some((middle, radius.cos)),
        layer: 0,
        opacity: contrast,
        size: radius.sin.value().abs(),
    }
}
