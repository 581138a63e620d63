//! All that a call can work out about a system before it looks at any time.

mod ellipsoids;
mod planner;
mod shapes;
mod symmetries;
mod velocity;

use std::ops::Range;
use std::sync::Arc;

use num_dual::Dual64;
use planner::Planner;
pub(super) use shapes::{Change, ShapedBody, figure};
pub(super) use symmetries::{Parity, Symmetries};
pub(super) use velocity::{Pull, VelocityPlan};

use super::body::Tides;
use super::dynamics::Dynamics;
use super::motion::Motion;
use super::{Body, Observable, Output, System};
use crate::ellipsoid::Ellipsoid;
use crate::error::{Result, require_room};
use crate::map::{ByRadius, MapOutput, MapPlan};
use crate::number::Scalar;

/// What a plan is to compute, at any times.
#[derive(Clone, Copy)]
pub(super) struct Question<'a> {
    pub observable: Observable,
    pub outputs: &'a [Output],
    /// Whether any sample is a mean over an exposure.
    pub averaged: bool,
    /// Whether each body's light gets rows of its own.
    pub per_body: bool,
    /// For each body that has one: the derivative by the offset of a transit is also by those of all
    /// epochs that are a multiple of this step from it. A step of zero leaves it alone.
    pub epoch_steps: &'a [u32],
}

impl<'a> Question<'a> {
    /// These outputs of the total flux, at instants.
    pub fn new(outputs: &'a [Output]) -> Self {
        Self {
            observable: Observable::Flux,
            averaged: false,
            outputs,
            per_body: false,
            epoch_steps: &[],
        }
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
    /// The derivative by a `change` of a body's shape, which may also [`swing`](crate::Map::swing) its map's axis.
    Shape {
        body: usize,
        change: Change,
        swing: Option<[S; 2]>,
    },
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
    /// The derivative of a velocity is the light of the map at this place among those that it is linear in.
    Linear(usize),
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
pub(super) struct Light<S: Scalar> {
    pub body: usize,
    pub reflects: bool,
    /// 1 over the body's radius.
    pub scale: S,
    /// Whether the map has one band, which stands for all.
    pub grey: bool,
    /// Whether any result depends on how the body is turned.
    pub has_features: bool,
    pub map: Arc<MapPlan<S>>,
    /// The other bodies that are no discs.
    pub shapes: Vec<ShapedBody<S>>,
    /// For each band of the map, if the light is an [ellipsoid's](ellipsoids). These then stand in for `map`.
    pub ellipsoids: Option<Arc<[Ellipsoid<S>]>>,
}

/// A body of radius zero is a point, as nearly as a number can say.
pub(super) fn inverse_radius<S: Scalar>(radius: S) -> S {
    radius.max(S::of(1e-50)).recip()
}

/// Bands in which every body has the same radius and shape, so that they share their geometry.
pub(super) struct Group<S: Scalar> {
    pub bands: Range<usize>,
    pub radii: Vec<S>,
    pub shapes: Vec<ShapedBody<S>>,
    pub lights: Vec<Light<S>>,
}

impl<S: Scalar> Group<S> {
    /// One light that is an ellipsoid's, if any is. It knows the figures of all the bodies.
    pub fn ellipsoid(&self) -> Option<&Ellipsoid<S>> {
        self.lights.iter().find_map(|light| light.ellipsoids.as_ref()?.first())
    }

    pub fn shape_of(&self, body: usize) -> Option<&ShapedBody<S>> {
        self.shapes.iter().find(|shaped| shaped.body == body)
    }

    /// The same lights, with only the bodies that are `opaque` left to hide them.
    pub fn hidden_only_by(&self, opaque: impl Fn(usize) -> bool) -> Self {
        let radius = |(body, &radius)| if opaque(body) { radius } else { S::zero() };
        let radii = self.radii.iter().enumerate().map(radius).collect();
        Self {
            bands: self.bands.clone(),
            radii,
            shapes: self.shapes.clone(),
            lights: self.lights.clone(),
        }
    }
}

/// The bands of consecutive groups.
pub(super) fn bands_of<S: Scalar>(groups: &[Group<S>]) -> Range<usize> {
    groups[0].bands.start..groups[groups.len() - 1].bands.end
}

/// How the rows follow from the lights. A new observable is a variant here, and an arm in
/// [`Observer`](super::observer::Observer); windows, tables, exposures and prepared curves then serve it.
pub(super) enum Observation<S: Scalar> {
    /// The sum of the lights.
    Flux,
    /// The same for a planet of many radii, whose one group has the largest.
    FluxByRadius(ByRadius<S>),
    Velocity(Box<VelocityPlan<S>>),
}

pub(super) struct Plan<S: Scalar> {
    pub observation: Observation<S>,
    /// The times that the rows repeat the outputs: for each body, or for each part of a mean velocity.
    pub blocks: usize,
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
        match question.observable {
            Observable::Flux => Self::of_light(system, question, question.outputs),
            Observable::Velocity => Self::of_velocity(system, question, 0),
            Observable::VelocityOf(star) => Self::of_velocity(system, question, star),
        }
    }

    /// The plan for a flux, in which only the outputs that `count` depend on anything.
    fn of_light(system: &System<S>, question: Question, count: &[Output]) -> Result<Self> {
        let Question { outputs, per_body, epoch_steps, .. } = question;
        let (bodies, bands, light_time) = (&system.bodies[..], system.bands, system.light_time());
        let blocks = if per_body { bodies.len() } else { 1 };
        let rows = (outputs.len() * blocks) as f64;
        require_room(128.0 * rows * bands as f64 + 64.0 * (bodies.len() as f64).powi(2))?;
        let mut planner = Planner::new(bodies, count, light_time)?;
        let row = |&output: &Output| match count.len() == outputs.len() || count.contains(&output) {
            true => planner.row(output, epoch_steps),
            false => {
                Ok(Row { output, dependence: Dependence::Nothing, luminosity_derivative: None })
            }
        };
        let mut rows = outputs.iter().map(row).collect::<Result<Vec<_>>>()?;
        for body in 1..bodies.len() {
            planner.hold_eclipse_depth(body, &mut rows)?;
        }

        // Duals that compare equal may still differ in their derivatives.
        let differ = |pair: &[S]| S::DUAL || pair[0] != pair[1];
        let radii_differ = bodies.iter().any(|body| body.radius.windows(2).any(differ));
        let shape_differs =
            |body: &Body<S>| body.form.iter().any(|form| form.differs_by_band(body.bands()));
        let shapes_differ = bodies.iter().any(shape_differs);
        let is_plain = outputs == [Output::Flux] && !per_body && !question.averaged;
        let by_radius = S::PLAIN
            && radii_differ
            && !shapes_differ
            && is_plain
            && planner.may_go_by_radius(bands);
        let groups = |width: usize, rows: &[Row<S>]| -> Result<Vec<_>> {
            (0..bands).step_by(width).map(|band| planner.group(band..band + width, rows)).collect()
        };
        let motion = Motion::new(&planner.dynamics, light_time, planner.everywhere.turn)
            .with_ttv(bodies, &planner.dynamics);
        let mut plan = Self {
            observation: Observation::Flux,
            blocks,
            groups: groups(
                if shapes_differ || (radii_differ && !by_radius) { 1 } else { bands },
                &rows,
            )?,
            tides: planner.tides(&rows),
            symmetries: Symmetries::default(),
            cycles_per_day: motion.cycles_per_day(bodies.iter().map(Body::degree)),
            dynamics: Vec::new(),
            motion,
            outputs: rows,
            luminosities: Vec::new(),
            bands,
            per_body,
        };
        let mut symmetries = Symmetries::of(&plan, bodies, &planner.dynamics, epoch_steps);
        if S::PLAIN && by_radius {
            let star = plan.groups[0].lights[0].map.clone();
            if symmetries.lone_transit {
                let by_radius = ByRadius::new(star, &bodies[1].radius);
                plan.groups[0].radii[1] = by_radius.largest();
                plan.observation = Observation::FluxByRadius(by_radius);
            } else {
                plan.groups = groups(1, &plan.outputs)?;
            }
            symmetries = Symmetries::of(&plan, bodies, &planner.dynamics, epoch_steps);
        }
        Ok(Self {
            symmetries,
            dynamics: planner.dynamics,
            luminosities: planner.luminosities,
            ..plan
        })
    }

    pub fn bodies(&self) -> usize {
        self.dynamics.len()
    }

    /// The rows that are computed: each output, in each of the `blocks`.
    pub fn rows(&self) -> usize {
        self.outputs.len() * self.blocks
    }

    pub fn observable(&self) -> Observable {
        match self.observation {
            Observation::Flux | Observation::FluxByRadius(_) => Observable::Flux,
            Observation::Velocity(ref velocity) => Observable::VelocityOf(velocity.star),
        }
    }

    /// The plan of a mean velocity, whose rows are the parts of ratios and not yet its results.
    pub fn mean_velocity(&self) -> Option<&VelocityPlan<S>> {
        match &self.observation {
            Observation::Velocity(velocity) if velocity.averaged => Some(velocity),
            _ => None,
        }
    }

    /// The size that a row's errors are measured against, as those of a flux are against 1.
    pub fn unit(&self, row: usize) -> f64 {
        match &self.observation {
            Observation::Velocity(velocity) if !velocity.averaged => {
                velocity.unit(self.output(row))
            }
            _ => 1.0,
        }
    }

    /// The output that a row of the result holds.
    pub fn output(&self, row: usize) -> Output {
        self.outputs[row % self.outputs.len()].output
    }

    /// Whether a row is held to the precision of a flux, and not to that of a derivative.
    pub fn is_value(&self, row: usize) -> bool {
        matches!(self.output(row), Output::Flux | Output::Design(..) | Output::Albedo(..))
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

    /// The farthest from its centre that a body hides anything, in any band.
    pub fn largest_radius(&self, body: usize) -> f64 {
        let reach =
            |group: &Group<S>| group.shape_of(body).map_or(1.0, |shaped| shaped.shape.reach);
        self.groups.iter().map(|group| group.radii[body].value() * reach(group)).fold(0.0, f64::max)
    }

    /// A rough time for one occulted instant in some of the groups, in nanoseconds.
    pub fn cost(&self, groups: &[Group<S>]) -> f64 {
        let lights = groups.iter().flat_map(|group| &group.lights);
        let maps: f64 = lights
            .map(|light| {
                light.ellipsoids.iter().flat_map(|all| all.iter()).map(Ellipsoid::cost).sum::<f64>()
                    + light.map.cost() * (1 + 2 * light.shapes.len()) as f64
                    + (500 * light.shapes.len()) as f64
            })
            .sum();
        maps + (10 * self.bodies() + self.rows() * bands_of(groups).len()) as f64
    }
}
