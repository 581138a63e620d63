//! A body too small for its ingress to be resolved, under exposures.
//!
//! Its light J goes out at once, at the share s of an exposure at which the gap g = d² − R² passes
//! through zero. Here d is its distance from an occultor of radius R. Quadrature gets the mean right,
//! but no node sees the step move. By Leibniz's rule, each step adds
//!
//! ```text
//! J (∂g/∂p)/|∂g/∂s|
//! ```
//!
//! to the derivative of the mean for a parameter p.

use num_dual::Dual64;

use super::body::in_band;
use super::instant::{FluxWorkspace, Geometry};
use super::motion::{Motion, Positions};
use super::plan::{Dependence, Group, Light, Plan, inverse_radius};
use crate::map::{MapWorkspace, Spin};
use crate::number::{Angle, Scalar};
use crate::occultation::Disc;
use crate::orbit::Moment;
use crate::parallel::Chunk;
use crate::quadrature::gauss;

/// Below this radius a body is a point. That moves a mean by less than its stated accuracy, while
/// rounding leaves six digits in the derivatives of a body just above it.
const SMALLEST: f64 = 1e-10;
/// The radius of an occultor whose edge is as good as straight: to 1e-7 of a unit disc's flux.
const STRAIGHT: f64 = 1e6;

/// Gives each shining body that is too small a radius of zero.
pub(super) fn shrink_to_points<S: Scalar>(plan: &mut Plan<S>) {
    for group in &mut plan.groups {
        for light in group.lights.iter_mut().filter(|light| !light.reflects) {
            let radius = &mut group.radii[light.body];
            if radius.value() < SMALLEST {
                *radius -= radius.frozen();
                light.scale = inverse_radius(*radius);
                plan.motion.keep_velocities();
            }
        }
    }
}

/// The lights of a group whose steps add to some result.
pub(super) fn point_lights<'a, S: Scalar>(
    plan: &Plan<S>,
    group: &'a Group<S>,
) -> impl Iterator<Item = &'a Light<S>> {
    let moves =
        |term: &Dependence<S>| matches!(term, Dependence::Motion { .. } | Dependence::Radius(_));
    let wanted = S::DUAL || plan.outputs.iter().any(|row| moves(&row.dependence));
    let is_point = |light: &Light<S>| !light.reflects && group.radii[light.body].value() == 0.0;
    group.lights.iter().filter(move |light| wanted && is_point(light))
}

/// One point of light in one exposure. Times are shares of that, from −½ to ½.
pub(super) struct PointLight<'a, S: Scalar> {
    pub plan: &'a Plan<S>,
    pub group: &'a Group<S>,
    pub light: &'a Light<S>,
    pub sample: usize,
    pub time: S,
    pub exposure: S,
}

impl<S: Scalar> PointLight<'_, S> {
    /// Adds every step to the sample's results. The rising `cuts` are near all the contacts.
    pub fn add_steps(&self, cuts: &[f64], chunk: &mut Chunk<S>) {
        let between = cuts.windows(2).map(|pair| (pair[0] + pair[1]) / 2.0);
        let probes: Vec<f64> = [-0.5].into_iter().chain(between).chain([0.5]).collect();
        for occultor in self.occultors() {
            for pair in probes.windows(2) {
                if let Some(share) = self.crossing(occultor, pair[0], pair[1]) {
                    self.add_step(occultor, share, chunk);
                }
            }
        }
    }

    fn occultors(&self) -> impl Iterator<Item = usize> {
        (0..self.plan.bodies()).filter(|&body| body != self.light.body)
    }

    fn moment(&self, share: S) -> Moment<S> {
        Moment { time: self.time, offset: self.exposure * share }
    }

    fn gap(&self, occultor: usize, share: S) -> Gap<'_, S> {
        let mut positions = Positions::new();
        self.plan.motion.locate(&self.moment(share), &mut positions);
        let bodies = [self.light.body, occultor];
        Gap { motion: &self.plan.motion, positions, bodies, radius: self.group.radii[occultor] }
    }

    /// Where the point passes behind the edge of `occultor`, by bisection.
    fn crossing(&self, occultor: usize, mut early: f64, mut late: f64) -> Option<f64> {
        let is_inside = |share| self.gap(occultor, S::of(share)).size().value() < 0.0;
        let starts_inside = is_inside(early);
        if is_inside(late) == starts_inside {
            return None;
        }
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = (early + late) / 2.0;
            if is_inside(middle) == starts_inside { early = middle } else { late = middle }
        }
        let gap = |body| self.gap(body, S::of(early));
        let mut others = self.occultors().filter(|&body| body != occultor).map(gap);
        let is_covered = others.any(|gap| gap.is_behind() && gap.size().value() < 0.0);
        (gap(occultor).is_behind() && !is_covered).then_some(early)
    }

    fn add_step(&self, occultor: usize, found: f64, chunk: &mut Chunk<S>) {
        let Self { plan, group, light, .. } = *self;
        // In duals the step itself moves. Each of Newton's steps doubles the orders that are right.
        let mut share = S::of(found);
        for _ in 0..if S::DUAL { 2 } else { 0 } {
            let gap = self.gap(occultor, share);
            let step = gap.size() / (gap.derivative(None) * self.exposure);
            share -= step - step.frozen();
        }
        let (gap, shift) = (self.gap(occultor, share), share - found);
        let rate = gap.derivative(None) * self.exposure;
        // The light gains so much time, in which it has its results at the middle of that time.
        let gained = if rate.value() < 0.0 { shift } else { -shift };
        let results = self.unhidden(occultor, shift * 0.5 + found);

        let first_row = if plan.per_body { light.body * plan.outputs.len() } else { 0 };
        let first = (self.sample - chunk.samples.start) * chunk.width;
        let (radius, discs) = (group.radii[light.body], self.discs(&gap));
        for (offset, band) in group.bands.clone().enumerate() {
            let weight = in_band(&plan.luminosities[light.body], band) / rate.abs();
            let DiscLight { flux, lead } = discs[if light.grey { 0 } else { offset }];
            let by_own_radius = weight * lead * gap.radius * 2.0;
            let rows = plan.outputs.iter().zip(&mut chunk.rows[first_row..]);
            for (row, (output, means)) in (first_row..).zip(rows) {
                let mean = &mut means[first + band];
                *mean += results[row * group.bands.len() + offset] * gained;
                *mean += match &output.dependence {
                    Dependence::Motion { duals, .. } => {
                        weight * flux * gap.derivative(duals.as_ref())
                    }
                    Dependence::Radius(body) if *body == occultor => {
                        weight * flux * gap.radius * -2.0
                    }
                    Dependence::Radius(body) if *body == light.body => by_own_radius,
                    Dependence::Flux => {
                        by_own_radius * radius + radius.squared().undefined_derivatives()
                    }
                    _ => S::zero(),
                };
            }
        }
    }

    /// The results of this light alone, as if `occultor` were not there.
    fn unhidden(&self, occultor: usize, share: S) -> Vec<S> {
        let others = self.group.hidden_only_by(|body| body != occultor);
        let alone = Group { lights: vec![self.light.clone()], ..others };
        let (mut geometry, mut flux) = (Geometry::new(), FluxWorkspace::new());
        geometry.set(self.plan, &self.moment(share));
        flux.evaluate(self.plan, &[alone], &geometry);
        flux.results
    }

    /// The body's map as the edge crosses it, in each of its bands.
    fn discs(&self, gap: &Gap<S>) -> Vec<DiscLight<S>> {
        let (map, [x, y]) = (&self.light.map, gap.positions.separation(gap.bodies));
        let theta = Spin::Turns(gap.motion.spin(self.light.body, &gap.positions));
        let mut work = MapWorkspace::new();
        let mut visible = |u: S| {
            let scale = -(u + STRAIGHT) / gap.radius;
            let edge = Disc { x: x * scale, y: y * scale, r: S::of(STRAIGHT) };
            map.evaluate(&theta, &[edge], None, &mut work);
            work.flux.clone()
        };
        let whole = visible(S::of(2.0)).into_iter();
        let mut discs: Vec<_> = whole.map(|flux| DiscLight { flux, lead: S::zero() }).collect();
        // With u = cos φ the integrand is smooth. A uniform disc's integral is zero by symmetry.
        for node in gauss::<S>(2 * map.degree + 16).iter().filter(|_| map.has_features()) {
            let phi = Angle::from_turns(node.at * 0.5);
            for (disc, flux) in discs.iter_mut().zip(visible(phi.cos)) {
                disc.lead += (flux - disc.flux * 0.5) * phi.sin * node.weight * S::pi();
            }
        }
        discs
    }
}

/// A disc of radius 1, whose flux is F(u) behind a straight edge at u from its centre.
#[derive(Clone, Copy)]
struct DiscLight<S> {
    /// All of its flux, J.
    flux: S,
    /// ∫ (F − J/2) du, from −1 to 1: J times the offset of its centre of light away from the
    /// occultor. To first order in its radius, a body is hidden as a point at that centre is.
    lead: S,
}

/// g at one moment.
struct Gap<'a, S> {
    motion: &'a Motion<S>,
    positions: Positions<S>,
    /// The point, and then the occultor.
    bodies: [usize; 2],
    radius: S,
}

impl<S: Scalar> Gap<'_, S> {
    fn size(&self) -> S {
        let [x, y] = self.positions.separation(self.bodies);
        x * x + y * y - self.radius.squared()
    }

    fn is_behind(&self) -> bool {
        let [point, occultor] = self.bodies.map(|body| self.positions.bodies[body].position[2]);
        point.lt(occultor)
    }

    /// The derivative along the direction that `duals` carry, or for time if there are none.
    fn derivative(&self, duals: Option<&Motion<Dual64>>) -> S {
        let [x, y] = self.positions.separation(self.bodies);
        let [point, occultor] =
            self.bodies.map(|body| self.motion.derivative(duals, body, &self.positions).position);
        (x * (point[0] - occultor[0]) + y * (point[1] - occultor[1])) * 2.0
    }
}
