//! All that a call can work out about a system before it looks at any time.

mod planner;
mod symmetries;

use std::ops::Range;
use std::sync::Arc;

use num_dual::Dual64;
use planner::Planner;
pub(super) use symmetries::{Parity, Symmetries};

use super::body::Tides;
use super::dynamics::Dynamics;
use super::motion::Motion;
use super::{Body, Output, System};
use crate::error::{Result, require_room};
use crate::map::{MapOutput, MapPlan};
use crate::number::Scalar;

/// What a plan is to compute, at any times.
#[derive(Clone, Copy)]
pub(super) struct Question<'a> {
    pub outputs: &'a [Output],
    /// Whether each body's light gets rows of its own.
    pub per_body: bool,
    /// For each body that has one: the derivative by the offset of a transit is also by those of all
    /// epochs that are a multiple of this step from it. A step of zero leaves it alone.
    pub epoch_steps: &'a [u32],
}

impl<'a> Question<'a> {
    /// These outputs of the total flux.
    pub fn new(outputs: &'a [Output]) -> Self {
        Self { outputs, per_body: false, epoch_steps: &[] }
    }
}

/// One output, and the terms of the chain rule that make it.
pub(super) struct Row<S> {
    pub output: Output,
    pub dependence: Dependence<S>,
    pub luminosity_derivative: Option<LuminosityDerivative<S>>,
}

/// What an output takes from the light of each body, at a fixed luminosity.
pub(super) enum Dependence<S> {
    Flux,
    /// The derivative by a parameter of motion, which `duals` carry; or for time itself.
    Motion {
        duals: Option<Motion<Dual64>>,
        tilts: Vec<TiltDerivative<S>>,
    },
    /// The derivative by this body's radius.
    Radius(usize),
    /// A result of one map: of a body's own light, or of what it `reflects`.
    Map {
        body: usize,
        reflects: bool,
        output: MapOutput,
        times_luminosity: bool,
    },
    /// The derivative by one of the two amplitudes of a body's tides.
    Tide {
        body: usize,
        effect: usize,
    },
    /// The parameter changes only a luminosity, or the velocity.
    Nothing,
}

/// The rates at which a parameter of motion tilts a body's map.
#[derive(Clone, Copy)]
pub(super) struct TiltDerivative<S> {
    pub body: usize,
    pub inc: S,
    pub obl: S,
}

/// The rate at which a parameter changes a body's luminosity, for each band or one for all.
pub(super) struct LuminosityDerivative<S> {
    pub body: usize,
    pub rates: Vec<S>,
}

/// The light that one body emits or reflects.
#[derive(Clone)]
pub(super) struct Light<S> {
    pub body: usize,
    pub reflects: bool,
    /// 1 over the body's radius.
    pub scale: S,
    /// Whether the map has one band, which stands for all.
    pub grey: bool,
    pub map: Arc<MapPlan<S>>,
}

/// A body of radius zero is a point, as nearly as a number can say.
pub(super) fn inverse_radius<S: Scalar>(radius: S) -> S {
    radius.max(S::of(1e-50)).recip()
}

/// Bands in which every body has the same radius, so that they share their geometry.
pub(super) struct Group<S> {
    pub bands: Range<usize>,
    pub radii: Vec<S>,
    pub lights: Vec<Light<S>>,
}

impl<S: Scalar> Group<S> {
    /// The same lights, with only the bodies that are `opaque` left to hide them.
    pub fn hidden_only_by(&self, opaque: impl Fn(usize) -> bool) -> Self {
        let radius = |(body, &radius)| if opaque(body) { radius } else { S::zero() };
        let radii = self.radii.iter().enumerate().map(radius).collect();
        Self { bands: self.bands.clone(), radii, lights: self.lights.clone() }
    }
}

/// The bands of consecutive groups.
pub(super) fn bands_of<S>(groups: &[Group<S>]) -> Range<usize> {
    groups[0].bands.start..groups[groups.len() - 1].bands.end
}

pub(super) struct Plan<S> {
    /// In the forms that derivatives are asked for.
    pub dynamics: Vec<Dynamics<S>>,
    pub motion: Motion<S>,
    pub outputs: Vec<Row<S>>,
    pub groups: Vec<Group<S>>,
    pub luminosities: Vec<Arc<[S]>>,
    /// The planets that modulate the primary's light, with their amplitudes.
    pub tides: Vec<(usize, Tides<S>)>,
    pub symmetries: Symmetries,
    pub bands: usize,
    pub per_body: bool,
    pub cycles_per_day: f64,
}

impl<S: Scalar> Plan<S> {
    #[inline(never)]
    pub fn new(system: &System<S>, question: Question) -> Result<Self> {
        let Question { outputs, per_body, epoch_steps } = question;
        let (bodies, bands, light_time) = (&system.bodies[..], system.bands, system.light_time());
        let rows = outputs.len() * if per_body { bodies.len() } else { 1 };
        require_room(128.0 * rows as f64 * bands as f64 + 64.0 * (bodies.len() as f64).powi(2))?;
        let mut planner = Planner::new(bodies, outputs, light_time)?;
        let mut rows = outputs
            .iter()
            .map(|&output| planner.row(output, epoch_steps))
            .collect::<Result<Vec<_>>>()?;
        for body in 1..bodies.len() {
            planner.hold_eclipse_depth(body, &mut rows)?;
        }

        // Duals that compare equal may still differ in their derivatives.
        let differ = |pair: &[S]| S::DUAL || pair[0] != pair[1];
        let width =
            if bodies.iter().any(|body| body.radius.windows(2).any(differ)) { 1 } else { bands };
        let groups = (0..bands).step_by(width).map(|band| planner.group(band..band + width, &rows));
        let groups = groups.collect::<Result<_>>()?;
        let motion = Motion::new(&planner.dynamics, light_time, planner.everywhere.turn)
            .with_ttv(bodies, &planner.dynamics);
        let mut plan = Self {
            tides: planner.tides(&rows),
            symmetries: Symmetries::default(),
            cycles_per_day: motion.cycles_per_day(bodies.iter().map(Body::degree)),
            dynamics: planner.dynamics,
            motion,
            outputs: rows,
            groups,
            luminosities: planner.luminosities,
            bands,
            per_body,
        };
        plan.symmetries = Symmetries::of(&plan, bodies, epoch_steps);
        Ok(plan)
    }

    pub fn bodies(&self) -> usize {
        self.dynamics.len()
    }

    /// The rows of the result: each output, for each body if `per_body`.
    pub fn rows(&self) -> usize {
        self.outputs.len() * if self.per_body { self.bodies() } else { 1 }
    }

    /// The output that a row of the result holds.
    pub fn output(&self, row: usize) -> Output {
        self.outputs[row % self.outputs.len()].output
    }

    /// Whether any output `is` of some kind.
    pub fn has(&self, is: impl Fn(Output) -> bool) -> bool {
        self.outputs.iter().any(|row| is(row.output))
    }

    /// Adds the derivative by time as a last output. The plan must have some derivative of motion already.
    pub fn add_time_derivative(&mut self) {
        let dependence = Dependence::Motion { duals: None, tilts: Vec::new() };
        self.outputs.push(Row { output: Output::Time, dependence, luminosity_derivative: None });
    }

    pub fn lights(&self) -> impl Iterator<Item = &Light<S>> {
        self.groups.iter().flat_map(|group| &group.lights)
    }

    /// A body's largest radius in any band.
    pub fn largest_radius(&self, body: usize) -> f64 {
        self.groups.iter().map(|group| group.radii[body].value()).fold(0.0, f64::max)
    }

    /// A rough time for one occulted instant in some of the groups, in nanoseconds.
    pub fn cost(&self, groups: &[Group<S>]) -> f64 {
        let lights = groups.iter().flat_map(|group| &group.lights);
        let maps: f64 = lights.map(|light| light.map.cost()).sum();
        maps + (10 * self.bodies() + self.rows() * bands_of(groups).len()) as f64
    }
}
