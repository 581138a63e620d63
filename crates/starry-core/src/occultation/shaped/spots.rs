//! The integrals over what is in view of a cap: all that faces the observer, less what occultors hide of it.

use super::cap::{Cutter, stopped};
use super::limb::Clipped;
use super::quadrature::{Path, Rules};
use super::shape::View;
use super::silhouette::Silhouette;
use super::{Body, Shaped, Tracer, each_arc, gather, slots};
use crate::harmonics::count;
use crate::law::Profile;
use crate::number::{Angle, Mask, Real, Scalar, kernel, zeroed};
use crate::occultation::Disc;
use crate::occultation::cap::{Cap, CapRule};
use crate::occultation::integrand::{Integrand, MOTIONS};

/// The times that a cap's edge may move aside from an arc that it coincides with.
const MOST_NUDGES: usize = 3;

pub(crate) struct CapIntegrator<S: Scalar> {
    integrand: Integrand<S>,
    rule: CapRule<S>,
    rules: &'static Rules<S>,
    /// The view of an occultor that has no shape.
    disc: View<S>,
}

/// The results for one batch, and the scratch space that makes them.
pub(crate) struct CapIntegrals<T: Real> {
    /// Sets of rows, each with a row for each profile: over the area in view; then its derivatives by the cap's
    /// motions, if they are wanted; and then by those of each occultor, if they are wanted and any is near.
    pub rows: Vec<T>,
    near: Vec<T::Mask>,
    /// For each lane: what is hidden.
    hidden: Vec<T::Scalar>,
    tracer: Tracer<T>,
}

impl<T: Real> CapIntegrals<T> {
    pub fn new() -> Self {
        Self { rows: Vec::new(), near: Vec::new(), hidden: Vec::new(), tracer: Tracer::new() }
    }
}

/// The distance from its centre within which the occultor of this `index` hides anything.
#[inline(always)]
pub(crate) fn reach<T: Real>(occultors: &[Disc<T>], shapes: &[Shaped<T>], index: usize) -> T {
    let shaped = shapes.iter().find(|shaped| shaped.index == index);
    occultors[index].r * shaped.map_or(1.0, |shaped| shaped.shape.reach)
}

/// Where the occultor of this `index` may hide some of the `cap`.
#[inline(always)]
fn is_near<T: Real>(
    cap: &Cap<T>,
    occultors: &[Disc<T>],
    shapes: &[Shaped<T>],
    index: usize,
) -> T::Mask {
    let bounding = Disc { r: reach(occultors, shapes, index), ..occultors[index] };
    bounding.meets(&Disc::unit()) & cap.is_within([bounding.x, bounding.y], bounding.r)
}

impl<S: Scalar> CapIntegrator<S> {
    /// The rows of the cap's own motions are there `with_motions`, and those of occultors `with_edges`.
    pub fn new(
        degree: usize,
        profiles: Vec<Profile<S>>,
        with_motions: bool,
        with_edges: bool,
    ) -> Self {
        let integrand = Integrand::new(degree, profiles, false, with_edges, 0);
        let (rule, rules) = (CapRule::new(&integrand, with_motions), Rules::new(&integrand));
        Self { integrand, rule, rules, disc: View::new(Silhouette::disc()) }
    }

    /// A rough time for one sample, in nanoseconds.
    pub fn cost(&self) -> f64 {
        let size = (count(self.integrand.degree) * self.integrand.profiles.len() * self.rule.sets())
            as f64;
        self.rule.nodes() as f64 * (3.0 + 0.6 * size)
    }

    /// Fills the rows of `work` for the lanes that are `wanted`, with zeros in the others. Returns the number of
    /// sets of rows, which is zero if nothing of the cap is in view.
    #[inline(always)]
    pub fn integrate<T: Real<Scalar = S>>(
        &self,
        cap: &Cap<T>,
        (occultors, shapes): (&[Disc<T>], &[Shaped<T>]),
        wanted: T::Mask,
        work: &mut CapIntegrals<T>,
    ) -> usize {
        // A disc whose edge is within rounding of the limb all round has no crossings that could be placed.
        let mut wanted = wanted;
        for (index, disc) in occultors.iter().enumerate() {
            let spare = disc.r - (1.0 - 64.0 * S::EPSILON);
            if T::zero().lt(spare).any() && shapes.iter().all(|shaped| shaped.index != index) {
                wanted = wanted & !(T::zero().lt(spare) & disc.b_squared().lt(spare * spare));
            }
        }
        let sums = &mut work.tracer.quadrature;
        let in_view = self.rule.integrate(&self.integrand, cap, sums) & wanted;
        if !in_view.any() {
            return 0;
        }
        let mut traced = T::Mask::splat(false);
        work.near.clear();
        for index in 0..occultors.len() {
            work.near.push(in_view & is_near(cap, occultors, shapes, index));
            traced = traced | work.near[index];
        }
        let (size, own) = (self.integrand.hidden_size(), self.rule.sets());
        let has_edges = traced.any() && self.integrand.with_edges;
        let edges = if has_edges { MOTIONS * slots(occultors, shapes) } else { 0 };
        let width = (own + edges) * size;
        for (row, &sum) in zeroed(&mut work.rows, width).iter_mut().zip(&sums.sums[..own * size]) {
            *row = sum.only(in_view);
        }
        if traced.any() {
            zeroed(&mut work.hidden, T::LANES * width);
            self.hide(cap, (occultors, shapes), traced, width, work);
            // The tracer puts the cap's own motions last.
            let first_motion = (1 + edges) * size;
            let places = (0..size).chain(first_motion..width).chain(size..first_motion);
            for (row, place) in work.rows.iter_mut().zip(places) {
                *row -= T::from_fn(|lane| work.hidden[lane * width + place]);
            }
        }
        own + edges
    }

    /// Fills the zeroed `hidden` of `work` in the lanes that are `traced`, each `width` long.
    #[inline(never)]
    fn hide<T: Real<Scalar = S>>(
        &self,
        caps: &Cap<T>,
        (occultors, shapes): (&[Disc<T>], &[Shaped<T>]),
        traced: T::Mask,
        width: usize,
        work: &mut CapIntegrals<T>,
    ) {
        let mut bodies = Vec::with_capacity(occultors.len());
        for lane in (0..T::LANES).filter(|&lane| traced.lane(lane)) {
            let is_near = |index: usize| work.near[index].lane(lane);
            gather(
                (occultors, shapes),
                &self.disc,
                is_near,
                lane,
                self.integrand.with_edges,
                &mut bodies,
            );
            let (mut cap, results) = (caps.lane(lane), &mut work.hidden[lane * width..][..width]);
            for _ in 0..=MOST_NUDGES {
                let mut cutter = Cutter::new(cap);
                results.fill(S::zero());
                work.tracer.trace(&self.integrand, self.rules, &bodies, Some(&mut cutter), results);
                self.add_edge(&cutter, &bodies, &mut work.tracer, results.len());
                work.tracer.collect(results);
                let Some(angle) = cutter.doubt else { break };
                let toward_right = if cap.radius.cos.value() > 0.0 { angle } else { -angle };
                cap.radius = cap.radius + Angle::from_radians(S::of(toward_right));
            }
        }
    }

    /// Adds the cap's own edge, where it is behind the `bodies`, to the tracer's sums, which are `width` long.
    fn add_edge<T: Real<Scalar = S>>(
        &self,
        cutter: &Cutter<S>,
        bodies: &[Body<S>],
        tracer: &mut Tracer<T>,
        width: usize,
    ) {
        let (integrand, size) = (&self.integrand, self.integrand.hidden_size());
        let opacities = bodies.iter().enumerate().filter(|_| integrand.with_edges);
        let opacities =
            opacities.filter_map(|(place, body)| Some((Some(place), (1 + body.opacity()?) * size)));
        for (by_opacity, area) in [(None, 0)].into_iter().chain(opacities) {
            let pieces = cutter
                .dimmed(area, |point| stopped(bodies.iter().map(Body::placed), by_opacity, point));
            if pieces.is_empty() {
                continue;
            }
            let [edge, motions @ ..] = &cutter.curves();
            let shifts = [0, 1, 2]
                .map(|motion| (width.saturating_sub((MOTIONS - motion) * size), &motions[motion]));
            let shifts = if area == 0 && self.rule.with_motions { &shifts[..] } else { &[] };
            for (piece, weight) in pieces {
                let path = Path { edge, disc: &Disc::unit(), weight, area, motions: None, shifts };
                kernel!(T, self.rules.add(integrand, &path, &piece, &mut tracer.quadrature));
            }
        }
    }

    /// A number that tells apart the ways in which the `cap`'s edge crosses the limb and the occultors' edges. The
    /// light in view is analytic until it changes, or until an occultor makes a contact of its own.
    pub fn pattern(&self, cap: &Cap<S>, (occultors, shapes): (&[Disc<S>], &[Shaped<S>])) -> u64 {
        let (mut bodies, mut clipped, mut cutter) =
            (Vec::new(), Clipped::default(), Cutter::new(*cap));
        let is_near = |index| is_near(cap, occultors, shapes, index);
        gather((occultors, shapes), &self.disc, is_near, 0, false, &mut bodies);
        let mut pattern = cap.heights().iter().filter(|z| z.value() > 0.0).count() as u64;
        each_arc(&bodies, false, |body, arc, _| {
            let region = &body.view.silhouette.regions[arc.region];
            clipped.clip(region, &body.disc, arc.range);
            cutter.count = Some(0);
            cutter.cut(region, &body.disc, arc.weight, 0, &mut clipped);
            let mark =
                3 * (1_000_003u64.wrapping_pow((8 * body.index + arc.region) as u32) % (1 << 40));
            pattern += mark * cutter.count.unwrap_or(0);
        });
        pattern
    }
}
