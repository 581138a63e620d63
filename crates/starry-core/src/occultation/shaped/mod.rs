//! Occultors that are not discs, and whatever is in front of the disk together with one.
//!
//! A [`silhouette`] is made of a few [`region`]s, whose edges are [`trigonometric`] curves. The hidden light is
//! the sum over the [`arrangement`]'s arcs of each one's weight times the boundary rule along it. Beyond the
//! limb the intensity is zero, so the rule's primitive Jₗ is constant there: a part of an arc that is off the
//! disk adds the limb's share for the angle that it subtends. So each arc is cut by the [`limb`] alone, the limb
//! itself is never traced, and a misplaced crossing of it errs only by the light in a sliver.

mod arrangement;
mod cap;
mod limb;
mod quadrature;
mod region;
mod shadow;
mod shape;
mod silhouette;
mod spots;
mod trigonometric;

use std::borrow::Cow;
use std::sync::Arc as Shared;

use arrangement::{Arc, Placed, arrange};
use cap::Cutter;
use limb::Clipped;
use quadrature::{Path, Rules};
pub(crate) use shadow::{Occultor, Shadow};
use shape::View;
pub(crate) use shape::{Clearance, Shape, Variation};
use silhouette::Silhouette;
pub(crate) use silhouette::{Figure, least_radius};

pub(crate) use spots::{CapIntegrals, CapIntegrator, reach};

use super::integrand::{Integrand, MOTIONS};
use super::node_sums::NodeSums;
use super::{Disc, Hidden};
use crate::number::{Angle, Mask, Real, Scalar, kernel, zeroed};

/// An occultor that is no disc, in one batch.
pub(crate) struct Shaped<T: Real> {
    /// Its place among the occultors, whose disc gives its centre and its unit of length.
    pub index: usize,
    pub shape: Shared<Shape<T::Scalar>>,
    /// Its angle of spin, if its shape turns.
    pub turns: T,
}

pub(crate) struct Scratch<T: Real> {
    /// The occultors that are left to the kernels for discs.
    pub discs: Vec<Disc<T>>,
    /// For each occultor, the lanes in which it is integrated here.
    near: Vec<T::Mask>,
    /// For each lane: its hidden rows, and then its edges.
    results: Vec<T::Scalar>,
    disc: Option<View<T::Scalar>>,
    tracer: Tracer<T>,
}

impl<T: Real> Default for Scratch<T> {
    fn default() -> Self {
        let tracer = Tracer::new();
        Self { discs: Vec::new(), near: Vec::new(), results: Vec::new(), disc: None, tracer }
    }
}

impl<T: Real> Scratch<T> {
    /// Takes the lanes in which any of the `shapes` may reach the disk, unless a disc hides everything, and
    /// leaves the others in `discs`.
    #[inline(always)]
    pub fn share_out(&mut self, occultors: &[Disc<T>], shapes: &[Shaped<T>]) -> T::Mask {
        let (mut taken, mut engulfed) = (T::Mask::splat(false), T::Mask::splat(false));
        self.discs.clear();
        self.near.clear();
        for (index, disc) in occultors.iter().enumerate() {
            if let Some(shaped) = shapes.iter().find(|shaped| shaped.index == index) {
                self.near
                    .push(Disc { r: disc.r * shaped.shape.reach, ..*disc }.meets(&Disc::unit()));
                self.discs.push(Disc { r: T::zero(), ..*disc });
                taken = taken | self.near[index];
            } else {
                self.near.push(disc.meets(&Disc::unit()));
                self.discs.push(*disc);
                engulfed = engulfed | disc.engulfs();
            }
        }
        let taken = taken & !engulfed;
        for (disc, near) in self.discs.iter_mut().zip(&mut self.near) {
            (disc.r, *near) = (disc.r.only(!taken), *near & taken);
        }
        taken
    }
}

/// Adds the lanes that were `taken` to what the kernels for discs have left in `hidden`, whose rows are `filled`
/// or not. The variations of the `shapes` follow the occultors in its edges, three to an occultor.
#[inline(always)]
pub(super) fn add<T: Real>(
    integrand: &Integrand<T::Scalar>,
    (occultors, shapes): (&[Disc<T>], &[Shaped<T>]),
    (taken, filled): (T::Mask, bool),
    scratch: &mut Scratch<T>,
    hidden: &mut Hidden<T>,
) {
    let slots = slots(occultors, shapes);
    hidden.near.resize(slots, taken);
    if !taken.any() {
        return;
    }
    let (rows, edges) = (integrand.hidden_size(), slots * integrand.edge_size());
    let kept = if filled { occultors.len() } else { 0 };
    if !filled {
        zeroed(&mut hidden.rows, rows);
    }
    hidden.edges.truncate(kept * integrand.edge_size());
    hidden.edges.resize(edges, T::zero());
    hidden.directions.truncate(kept);
    hidden.directions.resize(slots, Angle::zero());
    for ((near, direction), &here) in
        hidden.near.iter_mut().zip(&mut hidden.directions).zip(&scratch.near)
    {
        *near = *near | here;
        *direction = Angle {
            cos: T::select(taken, T::one(), direction.cos),
            sin: direction.sin.only(!taken),
        };
    }

    let (width, rules) = (rows + edges, Rules::new(integrand));
    zeroed(&mut scratch.results, T::LANES * width);
    let disc = scratch.disc.get_or_insert_with(|| View::new(Silhouette::disc()));
    let mut bodies = Vec::with_capacity(occultors.len());
    for lane in (0..T::LANES).filter(|&lane| taken.lane(lane)) {
        let is_near = |index: usize| scratch.near[index].lane(lane);
        gather((occultors, shapes), disc, is_near, lane, integrand.with_edges, &mut bodies);
        let results = &mut scratch.results[lane * width..][..width];
        scratch.tracer.trace(integrand, rules, &bodies, None, results);
        scratch.tracer.collect(results);
    }
    for (place, sum) in hidden.rows[..rows].iter_mut().chain(&mut hidden.edges).enumerate() {
        *sum += T::from_fn(|lane| scratch.results[lane * width + place]);
    }
}

/// The number of sets of three motions: one for each occultor, and then enough for the variations of the shapes.
#[inline(always)]
fn slots<T: Real>(occultors: &[Disc<T>], shapes: &[Shaped<T>]) -> usize {
    let variations: usize = shapes.iter().map(|shaped| shaped.shape.variations.len()).sum();
    occultors.len() + variations.div_ceil(MOTIONS)
}

/// Fills `bodies` with the occultors that are near in one `lane`. Those without a shape have the view `disc`.
fn gather<'a, T: Real>(
    (occultors, shapes): (&[Disc<T>], &'a [Shaped<T>]),
    disc: &'a View<T::Scalar>,
    is_near: impl Fn(usize) -> bool,
    lane: usize,
    varied: bool,
    bodies: &mut Vec<Body<'a, T::Scalar>>,
) {
    bodies.clear();
    let mut first_variation = MOTIONS * occultors.len();
    for (index, occultor) in occultors.iter().enumerate() {
        let shaped = shapes.iter().find(|shaped| shaped.index == index);
        let variations = shaped.map_or(&[][..], |shaped| &shaped.shape.variations);
        if is_near(index) {
            let view = shaped.map_or(Cow::Borrowed(disc), |shaped| {
                shaped.shape.view(shaped.turns.lanes()[lane], varied)
            });
            bodies.push(Body {
                index,
                disc: occultor.lane(lane),
                view,
                variations,
                first_variation,
            });
        }
        first_variation += variations.len();
    }
}

/// One occultor in one sample.
struct Body<'a, S: Scalar> {
    index: usize,
    disc: Disc<S>,
    view: Cow<'a, View<S>>,
    variations: &'a [Variation],
    /// The place of the first of them among all motions.
    first_variation: usize,
}

impl<S: Scalar> Body<'_, S> {
    fn placed(&self) -> Placed<'_, S> {
        Placed { silhouette: &self.view.silhouette, disc: self.disc }
    }

    /// The place among all motions of the darkening of its rings, if that is one of its variations.
    fn opacity(&self) -> Option<usize> {
        let offset = self.variations.iter().position(|one| matches!(one, Variation::Opacity))?;
        Some(self.first_variation + offset)
    }
}

struct Tracer<T: Real> {
    clipped: Clipped<T::Scalar>,
    quadrature: NodeSums<T>,
}

impl<S: Scalar, T: Real<Scalar = S>> Tracer<T> {
    fn new() -> Self {
        Self { clipped: Clipped::default(), quadrature: NodeSums::new() }
    }

    /// Integrates one sample, on the whole disk or within the cap of a `cutter`: its hidden rows, and then those of
    /// each motion. The limb's share goes to the zeroed `results`, and the rest is left to [`collect`](Self::collect).
    #[inline(never)]
    fn trace(
        &mut self,
        integrand: &Integrand<S>,
        rules: &Rules<S>,
        bodies: &[Body<S>],
        mut cutter: Option<&mut Cutter<S>>,
        results: &mut [S],
    ) {
        kernel!(T, _ = zeroed(&mut self.quadrature.sums, results.len()));
        let rows_of = |motion: usize| (1 + motion) * integrand.hidden_size();
        let mut shifts = Vec::new();
        each_arc(bodies, integrand.with_edges, |body, arc, opacity| {
            let Body { index, disc, view, first_variation, .. } = body;
            let (region, area) = (&view.silhouette.regions[arc.region], opacity.map_or(0, rows_of));
            let motions = (integrand.with_edges && area == 0).then(|| rows_of(MOTIONS * index));
            shifts.clear();
            for (motion, edges) in
                (*first_variation..).zip(&view.shifts).filter(|_| motions.is_some())
            {
                shifts.extend(edges.get(arc.region).map(|shift| (rows_of(motion), shift)));
            }
            let path = Path {
                edge: &region.edge,
                disc,
                weight: arc.weight,
                area,
                motions,
                shifts: &shifts,
            };
            self.clipped.clip(region, disc, arc.range);
            if let Some(cutter) = &mut cutter {
                cutter.cut(region, disc, arc.weight, area, &mut self.clipped);
            }
            integrand.add_limb(self.clipped.angle * arc.weight, &mut results[area..]);
            for piece in
                self.clipped.pieces.iter().filter(|piece| !(piece.near - piece.far).is_nothing())
            {
                kernel!(T, rules.add(integrand, &path, piece, &mut self.quadrature));
            }
        });
    }

    /// Adds the sums of the quadrature to `results`. Nodes are in other lanes at other levels, so the levels agree
    /// only to rounding.
    fn collect(&self, results: &mut [S]) {
        for (result, sum) in results.iter_mut().zip(&self.quadrature.sums) {
            *result += sum.lanes().iter().fold(S::zero(), |total, &part| total + part);
        }
    }
}

/// Calls `visit` with each arc of some `bodies`. If they are `varied`, it also gets the arcs whose weights are
/// derivatives by an opacity, with the place of that among the motions.
fn each_arc<'a, S: Scalar>(
    bodies: &'a [Body<S>],
    varied: bool,
    mut visit: impl FnMut(&'a Body<S>, &Arc<S>, Option<usize>),
) {
    let overlap = |(index, body): (usize, &Body<S>)| {
        bodies[..index].iter().any(|other| body.placed().meets(&other.placed()))
    };
    let mut crowd = Vec::new();
    if bodies.iter().enumerate().any(overlap) {
        crowd.extend(bodies.iter().map(Body::placed));
        arrange(&crowd, None).iter().for_each(|arc| visit(&bodies[arc.body], arc, None));
    }
    for (place, body) in bodies.iter().enumerate() {
        if crowd.is_empty() {
            body.view.arcs.iter().for_each(|arc| visit(body, arc, None));
        }
        let Some(motion) = body.opacity().filter(|_| varied) else { continue };
        if crowd.is_empty() {
            body.view.arcs_by_opacity.iter().for_each(|arc| visit(body, arc, Some(motion)));
        } else {
            arrange(&crowd, Some(place))
                .iter()
                .for_each(|arc| visit(&bodies[arc.body], arc, Some(motion)));
        }
    }
}
