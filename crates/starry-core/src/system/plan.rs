//! All that a call can work out about a system before it looks at any time.

use std::ops::Range;
use std::sync::Arc;

use num_dual::Dual64;

use super::body::in_band;
use super::dynamics::{Dynamics, apply_density};
use super::motion::Motion;
use super::{Body, Output, System};
use crate::error::{Error, Result, require_room};
use crate::map::{Map, MapOutput, MapPlan, Views, Wanted};
use crate::number::Scalar;
use crate::orbit::Epochs;
use crate::parallel::Control;
use crate::parameter::Parameter;

/// One output, and the terms of the chain rule that make it.
pub(super) struct Row<S> {
    pub output: Output,
    pub term: Term<S>,
    pub luminosity_slope: Option<LuminositySlope<S>>,
}

/// What an output takes from the light of each body, at a fixed luminosity.
pub(super) enum Term<S> {
    Flux,
    /// The slope for a parameter of motion, which `duals` carry; or for time itself.
    Motion {
        duals: Option<Motion<Dual64>>,
        tilts: Vec<TiltSlope<S>>,
    },
    /// The slope for this body's radius.
    Radius(usize),
    /// A result of one map: of a body's own light, or of what it `reflects`.
    Map {
        body: usize,
        reflects: bool,
        output: MapOutput,
        times_luminosity: bool,
    },
    /// The parameter changes only a luminosity, or the velocity.
    Nothing,
}

/// The rates at which a parameter of motion tilts a body's map.
#[derive(Clone, Copy)]
pub(super) struct TiltSlope<S> {
    pub body: usize,
    pub inc: S,
    pub obl: S,
}

/// The rate at which a parameter changes a body's luminosity, for each band or one for all.
pub(super) struct LuminositySlope<S> {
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
    pub bands: usize,
    pub per_body: bool,
    pub cycles_per_day: f64,
}

impl<S: Scalar> Plan<S> {
    pub fn new(system: &System<S>, outputs: &[Output], per_body: bool) -> Result<Self> {
        let (bodies, bands, light_time) = (&system.bodies[..], system.bands, system.light_time());
        let rows = outputs.len() * if per_body { bodies.len() } else { 1 };
        require_room(128.0 * rows as f64 * bands as f64 + 64.0 * (bodies.len() as f64).powi(2))?;
        let mut planner = Planner::new(bodies, outputs, light_time)?;
        let mut rows =
            outputs.iter().map(|&output| planner.row(output)).collect::<Result<Vec<_>>>()?;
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
        Ok(Self {
            cycles_per_day: motion.cycles_per_day(bodies.iter().map(Body::degree)),
            dynamics: planner.dynamics,
            motion,
            outputs: rows,
            groups,
            luminosities: planner.luminosities,
            bands,
            per_body,
        })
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

    /// Adds the slope for time as a last output. The plan must have some slope of motion already.
    pub fn add_time_slope(&mut self) {
        let term = Term::Motion { duals: None, tilts: Vec::new() };
        self.outputs.push(Row { output: Output::Time, term, luminosity_slope: None });
    }

    pub fn lights(&self) -> impl Iterator<Item = &Light<S>> {
        self.groups.iter().flat_map(|group| &group.lights)
    }

    /// Whether a light's map spins, and is not the same all over.
    pub fn turns(&self, light: &Light<S>) -> bool {
        light.map.degree > 0 && self.motion.spin_rate(light.body) != 0.0
    }

    /// Whether every result is constant while nothing is hidden.
    pub fn is_steady(&self) -> bool {
        self.lights().all(|light| !light.reflects && !self.turns(light))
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

struct Planner<'a, S: Scalar> {
    bodies: &'a [Body<S>],
    light_time: S,
    dynamics: Vec<Dynamics<S>>,
    outputs: &'a [Output],
    luminosities: Vec<Arc<[S]>>,
    /// The derivatives that every light needs.
    everywhere: Wanted,
}

impl<'a, S: Scalar> Planner<'a, S> {
    fn new(bodies: &'a [Body<S>], outputs: &'a [Output], light_time: S) -> Result<Self> {
        let has_no_body = |output: &&Output| output.body().is_some_and(|body| body >= bodies.len());
        if let Some(output) = outputs.iter().find(has_no_body) {
            return Err(Error::Inconsistent(format!("there is no body for {output:?}")));
        }
        if outputs.contains(&Output::Slope(0, Parameter::Density)) {
            for (body, own) in bodies.iter().enumerate() {
                let follows = own.dynamics.orbit.is_some_and(|orbit| orbit.follows_density());
                if follows && outputs.contains(&Output::Slope(body, Parameter::A)) {
                    return Err(Error::TwoForms { body, name: "a" });
                }
            }
        }
        let in_forms = |(index, body)| in_asked_forms(index, body, outputs, light_time);
        Ok(Self {
            bodies,
            light_time,
            dynamics: bodies.iter().enumerate().map(in_forms).collect(),
            outputs,
            luminosities: bodies.iter().map(Body::luminosity).collect::<Result<_>>()?,
            everywhere: Wanted::default(),
        })
    }

    fn row(&mut self, output: Output) -> Result<Row<S>> {
        let emitted =
            |body, output| Term::Map { body, reflects: false, output, times_luminosity: true };
        let column = |body, n, reflects| Term::Map {
            body,
            reflects,
            output: MapOutput::Y(n),
            times_luminosity: false,
        };
        let mut luminosity_slope = None;
        let term = match output {
            Output::Flux => Term::Flux,
            Output::Time => Term::Motion { duals: None, tilts: Vec::new() },
            Output::Design(body, n) => column(body, n, false),
            Output::Albedo(body, n) if self.bodies[body].albedo.is_some() => column(body, n, true),
            Output::Map(body, part @ (MapOutput::Y(_) | MapOutput::U(_) | MapOutput::Q(_))) => {
                emitted(body, part)
            }
            Output::Ttv(body, first) => self.ttv_slope(body, Epochs { first, step: 0 })?,
            Output::Ttvs(body, first, step) => self.ttv_slope(body, Epochs { first, step })?,
            Output::Slope(body, parameter) if parameter.is_spectral() => {
                self.bodies[body].value(parameter).map(|_| Term::Nothing)?
            }
            Output::Slope(body, parameter) => match (parameter, self.bodies[body].is_primary()) {
                (Parameter::Radius, false) => Term::Radius(body),
                (Parameter::Luminosity | Parameter::EclipseDepth, false) => {
                    let unit = self.bodies[body].clone().with(parameter, S::one())?;
                    let rates = unit.get(Parameter::Luminosity)?;
                    luminosity_slope = Some(LuminositySlope { body, rates });
                    Term::Nothing
                }
                (Parameter::Inc, true) => emitted(body, MapOutput::Inc),
                (Parameter::Obl, true) => emitted(body, MapOutput::Obl),
                _ => self.motion_slope(body, parameter)?,
            },
            _ => return Err(Error::Inconsistent(format!("this system has no {output:?}"))),
        };
        self.everywhere.turn |= matches!(term, Term::Motion { .. });
        self.everywhere.place |= matches!(term, Term::Motion { .. } | Term::Radius(_));
        Ok(Row { output, term, luminosity_slope })
    }

    /// Sets the system's motion up again in duals, with one parameter as their direction.
    fn motion_slope(&self, body: usize, parameter: Parameter) -> Result<Term<S>> {
        if S::DUAL {
            return Err(Error::Inconsistent(format!(
                "the slope for {parameter} takes plain numbers, not duals"
            )));
        }
        let mut light_time = Dual64::from(self.light_time.value());
        let mut duals: Vec<Dynamics<Dual64>> = self.dynamics.iter().map(Dynamics::cast).collect();
        if (body, parameter) == (0, Parameter::RadiusInMetres) {
            let metres = Dual64::new(self.bodies[0].value(parameter)?.value(), 1.0);
            light_time = self.bodies[0].cast().with(parameter, metres)?.light_time();
        } else {
            let value = duals[body].get(parameter, light_time);
            let seeded = value.map(|value| Dual64::new(value.re, 1.0));
            if !seeded.is_some_and(|value| duals[body].set(parameter, value, light_time)) {
                return Err(self.bodies[body].lacks(parameter));
            }
        }
        // The density or a mass can move several orbits, and so tilt several maps.
        apply_density(&mut duals)?;
        let mut tilts = Vec::new();
        for (body, dynamics) in duals.iter().enumerate().filter(|&(body, _)| self.can_tilt(body)) {
            if let Some((inc, obl)) = dynamics.tilt() {
                tilts.push(TiltSlope { body, inc: S::of(inc.eps), obl: S::of(obl.eps) });
            }
        }
        let motion = Motion::new(&duals, light_time, true);
        Ok(Term::Motion { duals: Some(motion.with_ttv_slopes(self.bodies, &duals, None)), tilts })
    }

    /// The same, with the offsets of some transits of one `body` as the direction.
    fn ttv_slope(&self, body: usize, epochs: Epochs) -> Result<Term<S>> {
        if S::DUAL || self.bodies[body].is_primary() {
            let reason = "the slope for ttv takes a secondary, and plain numbers, not duals";
            return Err(Error::Inconsistent(reason.into()));
        }
        let duals: Vec<Dynamics<Dual64>> = self.dynamics.iter().map(Dynamics::cast).collect();
        let motion = Motion::new(&duals, Dual64::from(self.light_time.value()), true);
        let duals = Some(motion.with_ttv_slopes(self.bodies, &duals, Some((body, epochs))));
        Ok(Term::Motion { duals, tilts: Vec::new() })
    }

    /// Whether a tilt can change a body's light.
    fn can_tilt(&self, body: usize) -> bool {
        let own = &self.bodies[body];
        let shines = self.luminosities[body].iter().any(|luminosity| !luminosity.is_nothing());
        own.degree() > 0 && (shines || own.albedo.is_some())
    }

    /// While the eclipse depth L·F₀ is held, L makes up for any change of the map's flux F₀ at
    /// eclipse: dL = −L dF₀/F₀. One pass over the map gives dF₀ for all rows.
    fn hold_eclipse_depth(&self, body: usize, rows: &mut [Row<S>]) -> Result<()> {
        let asked = |parameter| self.outputs.contains(&Output::Slope(body, parameter));
        let held = asked(Parameter::EclipseDepth)
            || (self.bodies[body].holds_depth && !asked(Parameter::Luminosity));
        if !held {
            return Ok(());
        }
        // Each row that changes F₀: by which result of the map, and at what rate.
        let cause = |row: &Row<S>| match (row.output, &row.term) {
            (Output::Map(owner, part), _) if owner == body => Some((part, S::one())),
            (_, Term::Motion { tilts, .. }) => {
                let tilt = tilts.iter().find(|tilt| tilt.body == body && !tilt.inc.is_nothing())?;
                Some((MapOutput::Inc, tilt.inc))
            }
            _ => None,
        };
        let mut wanted = vec![MapOutput::Flux];
        wanted.extend(rows.iter().filter_map(cause).map(|(part, _)| part));
        if wanted.len() == 1 {
            return Ok(());
        }
        let map = self.bodies[body].seen();
        let mut results = vec![S::zero(); wanted.len() * map.bands()];
        map.compute(&Views::new(&[S::zero()]), &wanted, &mut results, &Control::default())?;
        let (flux, changes) = results.split_at(map.bands());
        let affected = rows.iter_mut().filter_map(|row| Some((cause(row)?.1, row)));
        for ((rate, row), change) in affected.zip(changes.chunks(map.bands())) {
            let slope =
                |band| -in_band(&self.luminosities[body], band) * change[band] * rate / flux[band];
            let rates = (0..map.bands()).map(slope).collect();
            row.luminosity_slope = Some(LuminositySlope { body, rates });
        }
        Ok(())
    }

    fn group(&self, bands: Range<usize>, rows: &[Row<S>]) -> Result<Group<S>> {
        let mut lights = Vec::new();
        for (index, body) in self.bodies.iter().enumerate() {
            let asked = rows.iter().any(|row| {
                row.luminosity_slope.as_ref().is_some_and(|slope| slope.body == index)
                    || matches!(row.term, Term::Map { body, reflects: false, .. } if body == index)
            });
            let shines =
                bands.clone().any(|band| !in_band(&self.luminosities[index], band).is_nothing());
            if shines || asked {
                lights.push(self.light(index, &body.seen(), false, &bands, rows)?);
            }
            if let Some(albedo) = &body.albedo {
                let map = albedo.painted_on(&body.seen());
                lights.push(self.light(index, &map, true, &bands, rows)?);
            }
        }
        let radii = self.bodies.iter().map(|body| in_band(&body.radius, bands.start)).collect();
        Ok(Group { bands, radii, lights })
    }

    fn light(
        &self,
        index: usize,
        map: &Map<S>,
        lit: bool,
        bands: &Range<usize>,
        rows: &[Row<S>],
    ) -> Result<Light<S>> {
        let mut wanted = self.everywhere;
        for row in rows {
            if let Term::Map { body, reflects, output, .. } = row.term
                && (body, reflects) == (index, lit)
            {
                wanted.add(output, map, 0)?;
            }
        }
        let grey = map.bands() == 1;
        let own_bands = if grey { 0..1 } else { bands.clone() };
        let map = map.plan(own_bands, self.bodies.len() - 1, lit, wanted)?;
        let scale = inverse_radius(in_band(&self.bodies[index].radius, bands.start));
        Ok(Light { body: index, reflects: lit, scale, grey, map })
    }
}

/// A slope for a form that is not held makes it the held one for this call. If both forms are asked
/// for, the body keeps its own, so that the order of the outputs does not count.
fn in_asked_forms<S: Scalar>(
    index: usize,
    body: &Body<S>,
    outputs: &[Output],
    light_time: S,
) -> Dynamics<S> {
    let mut asked: Vec<Parameter> = Vec::new();
    for output in outputs {
        if let Output::Slope(owner, parameter) = *output
            && owner == index
        {
            asked.push(parameter);
        }
    }
    let mut dynamics = body.dynamics;
    if asked.is_empty() {
        return dynamics;
    }
    let held = body.held();
    asked.sort_by_key(|parameter| (held.contains(parameter), *parameter));
    for parameter in asked {
        if let Some(value) = dynamics.get(parameter, light_time) {
            dynamics.set(parameter, value, light_time);
        }
    }
    dynamics
}
