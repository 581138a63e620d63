//! From a system and the outputs that are asked for, to the rows and the lights of a plan.

use std::ops::Range;
use std::sync::Arc;

use num_dual::Dual64;

use super::shapes::{axis_derivative, shapes};
use super::{
    Change, Dependence, Group, Light, LuminosityDerivative, Row, TiltDerivative, inverse_radius,
};
use crate::error::{Error, Result};
use crate::map::{ByRadius, Map, MapOutput, Views, Wanted};
use crate::number::Scalar;
use crate::orbit::Epochs;
use crate::parallel::Control;
use crate::parameter::Parameter;
use crate::system::body::{Tides, in_band};
use crate::system::dynamics::{Dynamics, resolve_forms};
use crate::system::motion::Motion;
use crate::system::{Body, Output};

pub(super) struct Planner<'a, S: Scalar> {
    pub bodies: &'a [Body<S>],
    light_time: S,
    pub dynamics: Vec<Dynamics<S>>,
    pub outputs: &'a [Output],
    pub luminosities: Vec<Arc<[S]>>,
    /// The derivatives that every light needs.
    pub everywhere: Wanted,
}

impl<'a, S: Scalar> Planner<'a, S> {
    pub fn new(bodies: &'a [Body<S>], outputs: &'a [Output], light_time: S) -> Result<Self> {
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

    /// See [`Question::epoch_steps`](super::Question::epoch_steps).
    pub fn row(&mut self, output: Output, epoch_steps: &[u32]) -> Result<Row<S>> {
        let emitted = |body, output| Dependence::Map {
            body,
            reflects: false,
            output,
            times_luminosity: true,
        };
        let column = |body, n, reflects| Dependence::Map {
            body,
            reflects,
            output: MapOutput::Y(n),
            times_luminosity: false,
        };
        let mut luminosity_derivative = None;
        let dependence = match output {
            Output::Flux => Dependence::Flux,
            Output::Time => Dependence::Motion { duals: None, tilts: Vec::new() },
            Output::Design(body, n) => column(body, n, false),
            Output::Albedo(body, n) if self.bodies[body].albedo.is_some() => column(body, n, true),
            Output::Map(
                body,
                part @ (MapOutput::Y(_) | MapOutput::U(_) | MapOutput::Q(_) | MapOutput::Spot(..)),
            ) => emitted(body, part),
            Output::Ttv(body, first) => {
                let step = epoch_steps.get(body).copied().unwrap_or(0);
                self.ttv_derivative(body, Epochs { first, step })?
            }
            Output::Outline(body, index)
                if index < self.bodies[body].outline().len() / self.bodies[body].bands() =>
            {
                self.shape_derivative(body, Change::Outline(index))?
            }
            // These change only the lights of ellipsoids, which find their own derivatives.
            Output::Slope(_, Parameter::GravityDarkening)
            | Output::Slope(0, Parameter::Oblateness) => Dependence::Nothing,
            Output::Slope(body @ 1.., parameter) if parameter.gives_shape() => {
                self.shape_derivative(body, Change::Parameter(parameter))?
            }
            Output::Slope(body, parameter) if parameter.leaves_flux_alone() => {
                self.bodies[body].value(parameter).map(|_| Dependence::Nothing)?
            }
            Output::Slope(body, parameter) => match (parameter, self.bodies[body].is_primary()) {
                (Parameter::Radius, false) => Dependence::Radius(body),
                (Parameter::Luminosity | Parameter::EclipseDepth, false) => {
                    let unit = self.bodies[body].clone().with(parameter, S::one())?;
                    let rates = unit.get(Parameter::Luminosity)?;
                    luminosity_derivative = Some(LuminosityDerivative { body, rates });
                    Dependence::Nothing
                }
                (Parameter::Ellipsoidal | Parameter::Beaming, false) => {
                    self.bodies[body].transiting(parameter)?;
                    Dependence::Tide {
                        body,
                        effect: usize::from(parameter == Tides::<S>::EFFECTS[1]),
                    }
                }
                (Parameter::Inc, true) => emitted(body, MapOutput::Inc),
                (Parameter::Obl, true) => emitted(body, MapOutput::Obl),
                _ => self.motion_derivative(body, parameter)?,
            },
            _ => return Err(Error::Inconsistent(format!("this system has no {output:?}"))),
        };
        self.everywhere.turn |= matches!(
            dependence,
            Dependence::Motion { .. } | Dependence::Shape { swing: Some(_), .. }
        );
        self.everywhere.place |= matches!(
            dependence,
            Dependence::Motion { .. } | Dependence::Radius(_) | Dependence::Shape { .. }
        );
        Ok(Row { output, dependence, luminosity_derivative })
    }

    fn shape_derivative(&self, body: usize, change: Change) -> Result<Dependence<S>> {
        if S::DUAL {
            return Err(Error::Inconsistent(
                "a derivative by a shape takes plain numbers, not duals".into(),
            ));
        }
        let mut swing = None;
        if let Change::Parameter(angle @ (Parameter::Obliquity | Parameter::Azimuth)) = change {
            let own = &self.bodies[body];
            swing = Some(own.seen().swing(axis_derivative(own, angle).map(|part| S::of(part.eps))));
        }
        Ok(Dependence::Shape { body, change, swing })
    }

    /// Sets the system's motion up again in duals, with one parameter as their direction.
    fn motion_derivative(&self, body: usize, parameter: Parameter) -> Result<Dependence<S>> {
        if S::DUAL {
            return Err(Error::Inconsistent(format!(
                "the derivative by {parameter} takes plain numbers, not duals"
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
        resolve_forms(&mut duals, light_time)?;
        let mut tilts = Vec::new();
        for (body, dynamics) in duals.iter().enumerate().filter(|&(body, _)| self.can_tilt(body)) {
            if let Some((inc, obl)) = dynamics.tilt() {
                tilts.push(TiltDerivative { body, inc: S::of(inc.eps), obl: S::of(obl.eps) });
            }
        }
        let motion = Motion::new(&duals, light_time, true);
        Ok(Dependence::Motion {
            duals: Some(motion.with_ttv_derivatives(self.bodies, &duals, None)),
            tilts,
        })
    }

    /// The same, with the offsets of some transits of one `body` as the direction.
    fn ttv_derivative(&self, body: usize, epochs: Epochs) -> Result<Dependence<S>> {
        if S::DUAL || self.bodies[body].is_primary() {
            let reason = "the derivative by ttv takes a secondary, and plain numbers, not duals";
            return Err(Error::Inconsistent(reason.into()));
        }
        let duals: Vec<Dynamics<Dual64>> = self.dynamics.iter().map(Dynamics::cast).collect();
        let motion = Motion::new(&duals, Dual64::from(self.light_time.value()), true);
        let duals = Some(motion.with_ttv_derivatives(self.bodies, &duals, Some((body, epochs))));
        Ok(Dependence::Motion { duals, tilts: Vec::new() })
    }

    /// The planets whose tides count, with their amplitudes.
    pub fn tides(&self, rows: &[Row<S>]) -> Vec<(usize, Tides<S>)> {
        let asked = |place| {
            rows.iter()
                .any(|row| matches!(row.dependence, Dependence::Tide { body, .. } if body == place))
        };
        let counts =
            |(place, body): &(usize, &Body<S>)| body.tides.held().next().is_some() || asked(*place);
        self.bodies
            .iter()
            .enumerate()
            .filter(counts)
            .map(|(place, body)| (place, body.tides.clone()))
            .collect()
    }

    /// Whether so many `bands` may be those of a uniform star behind one planet that is smaller.
    pub fn may_go_by_radius(&self, bands: usize) -> bool {
        let [star, planet] = self.bodies else { return false };
        let is_dark =
            planet.albedo.is_none() && self.luminosities[1].iter().all(|l| l.is_nothing());
        is_dark && planet.radius.len() == bands && ByRadius::serves(&star.map, &planet.radius)
    }

    /// Whether a tilt can change a body's light, or what it hides.
    fn can_tilt(&self, body: usize) -> bool {
        let own = &self.bodies[body];
        let shines = self.luminosities[body].iter().any(|luminosity| !luminosity.is_nothing());
        own.form.is_some() || (own.degree() > 0 && (shines || own.albedo.is_some()))
    }

    /// While the eclipse depth L·F₀ is held, L makes up for any change of the map's flux F₀ at
    /// eclipse: dL = −L dF₀/F₀. One pass over the map gives dF₀ for all rows.
    pub fn hold_eclipse_depth(&self, body: usize, rows: &mut [Row<S>]) -> Result<()> {
        let asked = |parameter| self.outputs.contains(&Output::Slope(body, parameter));
        let held = asked(Parameter::EclipseDepth)
            || (self.bodies[body].holds_depth && !asked(Parameter::Luminosity));
        // An ellipsoid's light holds its own.
        if !held || self.shines_as_ellipsoid(body) {
            return Ok(());
        }
        // Each row that changes F₀: by which result of the map, and at what rate.
        let cause = |row: &Row<S>| match (row.output, &row.dependence) {
            (Output::Map(owner, part), _) if owner == body => Some((part, S::one())),
            (_, Dependence::Motion { tilts, .. }) => {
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
        map.evaluate_into(&Views::new(&[S::zero()]), &wanted, &mut results, &Control::default())?;
        let (flux, changes) = results.split_at(map.bands());
        let affected = rows.iter_mut().filter_map(|row| Some((cause(row)?.1, row)));
        for ((rate, row), change) in affected.zip(changes.chunks(map.bands())) {
            let derivative =
                |band| -in_band(&self.luminosities[body], band) * change[band] * rate / flux[band];
            let rates = (0..map.bands()).map(derivative).collect();
            row.luminosity_derivative = Some(LuminosityDerivative { body, rates });
        }
        Ok(())
    }

    pub fn group(&self, bands: Range<usize>, rows: &[Row<S>]) -> Result<Group<S>> {
        let mut lights = Vec::new();
        for (index, body) in self.bodies.iter().enumerate() {
            let asked = rows.iter().any(|row| {
                row.luminosity_derivative.as_ref().is_some_and(|derivative| derivative.body == index)
                    || matches!(row.dependence, Dependence::Map { body, reflects: false, .. } if body == index)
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
        let shapes = shapes(self.bodies, bands.start, rows)?;
        for light in &mut lights {
            light.shapes.extend(shapes.iter().filter(|shaped| shaped.body != light.body).cloned());
        }
        Ok(Group { bands, radii, shapes, lights })
    }

    fn light(
        &self,
        index: usize,
        map: &Map<S>,
        reflected: bool,
        bands: &Range<usize>,
        rows: &[Row<S>],
    ) -> Result<Light<S>> {
        let mut wanted = self.everywhere;
        for row in rows {
            if let Dependence::Map { body, reflects, output, .. } = row.dependence
                && (body, reflects) == (index, reflected)
            {
                wanted.add(output, map, 0)?;
            }
        }
        let grey = map.bands() == 1;
        let own_bands = if grey { 0..1 } else { bands.clone() };
        let ellipsoids =
            self.ellipsoids((index, reflected), map, (own_bands.clone(), bands.start), rows)?;
        let turns = ellipsoids.iter().flat_map(|all| all.iter()).any(|band| band.turns(index));
        let map = map.plan(own_bands, self.bodies.len() - 1, reflected, wanted)?;
        let scale = inverse_radius(in_band(&self.bodies[index].radius, bands.start));
        Ok(Light {
            body: index,
            reflects: reflected,
            scale,
            grey,
            has_features: turns || map.has_features(),
            map,
            shapes: Vec::new(),
            ellipsoids,
        })
    }
}

/// A derivative by a form that is not held makes it the held one for this call. If both forms are asked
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
