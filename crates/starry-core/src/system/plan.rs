//! All that a call can work out about a system before it looks at any time.

use std::ops::Range;
use std::sync::Arc;

use num_dual::Dual64;

use super::body::in_band;
use super::dynamics::Dynamics;
use super::motion::Motion;
use super::{Body, Output, Request, System};
use crate::error::{Error, Result, require_room};
use crate::map::{Map, MapOutput, Photometer, Wanted};
use crate::number::Scalar;
use crate::parameter::Parameter;

/// What an output takes from the light of each body.
pub(super) enum Route<S> {
    Flux,
    /// A parameter of motion, as the motion in duals; or time itself. `tilt` is the body whose
    /// orbit it belongs to, and the derivatives of that body's inclination and obliquity.
    Moving {
        slopes: Option<Motion<Dual64>>,
        tilt: Option<(usize, [S; 2])>,
    },
    Radius(usize),
    /// A result of one photometer: of a body's own light, or of what it `reflects`.
    Local {
        body: usize,
        reflects: bool,
        output: MapOutput,
        scaled: bool,
    },
    /// Nothing but its `gain`.
    Brightness,
}

/// A body whose luminosity changes with a parameter, and the rate in each band.
type Gain<S> = (usize, Vec<S>);

pub(super) struct Channel<S> {
    pub route: Route<S>,
    pub gain: Option<Gain<S>>,
}

/// The light that one body emits or reflects.
pub(super) struct Light<S> {
    pub body: usize,
    pub reflects: bool,
    /// 1 over the body's radius.
    pub scale: S,
    /// Whether the map has one band, which stands for all.
    pub grey: bool,
    pub photometer: Arc<Photometer<S>>,
}

/// Bands in which every body has the same radius, so that they share their geometry.
pub(super) struct Group<S> {
    pub bands: Range<usize>,
    pub radii: Vec<S>,
    pub lights: Vec<Light<S>>,
}

pub(super) struct Plan<S> {
    pub motion: Motion<S>,
    pub channels: Vec<Channel<S>>,
    pub groups: Vec<Group<S>>,
    pub luminosities: Vec<Arc<[S]>>,
    pub bands: usize,
    pub per_body: bool,
    pub cycles_per_day: f64,
}

impl<S: Scalar> Plan<S> {
    pub fn new(system: &System<S>, request: &Request<S>) -> Result<Self> {
        let (bodies, bands, light_time) = (&system.bodies[..], system.bands, system.light_time());
        let rows = request.outputs.len() * if request.per_body { bodies.len() } else { 1 };
        require_room(128.0 * rows as f64 * bands as f64 + 64.0 * (bodies.len() as f64).powi(2))?;
        let mut planner = Planner::new(bodies, request.outputs, light_time)?;
        let channels = request
            .outputs
            .iter()
            .map(|&output| planner.channel(output))
            .collect::<Result<Vec<_>>>()?;

        // Duals that compare equal may still differ in their derivatives.
        let differ = |pair: &[S]| S::DUAL || pair[0] != pair[1];
        let width =
            if bodies.iter().any(|body| body.radius.windows(2).any(differ)) { 1 } else { bands };
        let groups =
            (0..bands).step_by(width).map(|band| planner.group(band..band + width, &channels));
        let groups = groups.collect::<Result<_>>()?;
        let motion = Motion::new(&planner.dynamics, light_time, planner.everywhere.turn);
        Ok(Self {
            cycles_per_day: motion.cycles_per_day(bodies.iter().map(Body::degree)),
            motion,
            channels,
            groups,
            luminosities: planner.luminosities,
            bands,
            per_body: request.per_body,
        })
    }

    /// The rows of the result.
    pub fn rows(&self) -> usize {
        self.channels.len() * if self.per_body { self.luminosities.len() } else { 1 }
    }

    /// A rough time for one instant, in nanoseconds.
    pub fn cost(&self) -> f64 {
        let lights = self.groups.iter().flat_map(|group| &group.lights);
        let photometry: f64 = lights.map(|light| light.photometer.cost()).sum();
        photometry + (10 * self.luminosities.len() + self.rows() * self.bands) as f64
    }
}

struct Planner<'a, S: Scalar> {
    bodies: &'a [Body<S>],
    light_time: S,
    /// In the forms that derivatives are asked for.
    dynamics: Vec<Dynamics<S>>,
    outputs: &'a [Output],
    luminosities: Vec<Arc<[S]>>,
    /// The derivatives that every light needs.
    everywhere: Wanted,
}

impl<'a, S: Scalar> Planner<'a, S> {
    /// A derivative with respect to a form that is not held makes it the held one for this call.
    fn new(bodies: &'a [Body<S>], outputs: &'a [Output], light_time: S) -> Result<Self> {
        let mut planner = Self {
            bodies,
            light_time,
            dynamics: bodies.iter().map(|body| body.dynamics).collect(),
            outputs,
            luminosities: bodies.iter().map(Body::luminosity).collect::<Result<_>>()?,
            everywhere: Wanted::default(),
        };
        for output in outputs {
            if output.body().is_some_and(|body| body >= bodies.len()) {
                return Err(Error::Inconsistent(format!("there is no body for {output:?}")));
            }
            if let Output::Slope(body, parameter) = *output
                && let Some(value) = planner.dynamics[body].get(parameter, light_time)
            {
                planner.dynamics[body].set(parameter, value, light_time);
            }
        }
        Ok(planner)
    }

    fn channel(&mut self, output: Output) -> Result<Channel<S>> {
        let local =
            |body, reflects, output, scaled| Route::Local { body, reflects, output, scaled };
        let (route, gain) = match output {
            Output::Flux => (Route::Flux, None),
            Output::Time => (Route::Moving { slopes: None, tilt: None }, None),
            Output::Design(body, n) => (local(body, false, MapOutput::Y(n), false), None),
            Output::Albedo(body, n) if self.bodies[body].albedo.is_some() => {
                (local(body, true, MapOutput::Y(n), false), None)
            }
            Output::Map(body, part @ (MapOutput::Y(_) | MapOutput::U(_) | MapOutput::Q(_))) => {
                (local(body, false, part, true), self.compensation(body, part, S::one())?)
            }
            Output::Slope(body, parameter) => match (parameter, self.bodies[body].is_primary()) {
                (Parameter::Radius, false) => (Route::Radius(body), None),
                (Parameter::Luminosity, false) => (Route::Brightness, Some((body, vec![S::one()]))),
                (Parameter::EclipseDepth, false) => {
                    let unit = self.bodies[body].clone().with(parameter, S::one())?;
                    (Route::Brightness, Some((body, unit.get(Parameter::Luminosity)?)))
                }
                (Parameter::Inc, true) => (local(body, false, MapOutput::Inc, true), None),
                (Parameter::Obl, true) => (local(body, false, MapOutput::Obl, true), None),
                _ => self.moving(body, parameter)?,
            },
            _ => return Err(Error::Inconsistent(format!("this system has no {output:?}"))),
        };
        self.everywhere.turn |= matches!(route, Route::Moving { .. });
        self.everywhere.place |= matches!(route, Route::Moving { .. } | Route::Radius(_));
        Ok(Channel { route, gain })
    }

    /// Sets the system's motion up again in duals, with one parameter as their direction.
    fn moving(&self, body: usize, parameter: Parameter) -> Result<(Route<S>, Option<Gain<S>>)> {
        if S::DUAL {
            return Err(Error::Inconsistent(format!(
                "the slope for {parameter} takes plain numbers, not duals"
            )));
        }
        let light_time = Dual64::from(self.light_time.value());
        let mut duals: Vec<Dynamics<Dual64>> = self.dynamics.iter().map(Dynamics::cast).collect();
        let seeded = duals[body].get(parameter, light_time).map(|value| Dual64::new(value.re, 1.0));
        if !seeded.is_some_and(|value| duals[body].set(parameter, value, light_time)) {
            return Err(self.bodies[body].lacks(parameter));
        }
        let tilt = duals[body].tilt().map(|(inc, obl)| [S::of(inc.eps), S::of(obl.eps)]);
        let gain =
            self.compensation(body, MapOutput::Inc, tilt.map_or(S::zero(), |tilt| tilt[0]))?;
        let slopes = Some(Motion::new(&duals, light_time, true));
        Ok((Route::Moving { slopes, tilt: tilt.map(|tilt| (body, tilt)) }, gain))
    }

    /// While the eclipse depth L·F₀ is held, L makes up for any change of the map's flux F₀.
    fn compensation(&self, body: usize, cause: MapOutput, rate: S) -> Result<Option<Gain<S>>> {
        let asked = |parameter| self.outputs.contains(&Output::Slope(body, parameter));
        let held = asked(Parameter::EclipseDepth)
            || (self.bodies[body].holds_depth && !asked(Parameter::Luminosity));
        if !held || rate.is_nothing() {
            return Ok(None);
        }
        let (flux, change) =
            (self.bodies[body].at_eclipse(MapOutput::Flux)?, self.bodies[body].at_eclipse(cause)?);
        let gain =
            |band| -in_band(&self.luminosities[body], band) * change[band] * rate / flux[band];
        Ok(Some((body, (0..flux.len()).map(gain).collect())))
    }

    fn group(&self, bands: Range<usize>, channels: &[Channel<S>]) -> Result<Group<S>> {
        let mut lights = Vec::new();
        for (index, body) in self.bodies.iter().enumerate() {
            let asked = channels.iter().any(|channel| {
                channel.gain.as_ref().is_some_and(|gain| gain.0 == index)
                    || matches!(channel.route, Route::Local { body, reflects: false, .. } if body == index)
            });
            let shines =
                bands.clone().any(|band| !in_band(&self.luminosities[index], band).is_nothing());
            if shines || asked {
                lights.push(self.light(index, &body.seen(), false, &bands, channels)?);
            }
            if let Some(albedo) = &body.albedo {
                lights.push(self.light(
                    index,
                    &albedo.painted_on(&body.seen()),
                    true,
                    &bands,
                    channels,
                )?);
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
        channels: &[Channel<S>],
    ) -> Result<Light<S>> {
        let mut wanted = self.everywhere;
        for channel in channels {
            if let Route::Local { body, reflects, output, .. } = channel.route
                && (body, reflects) == (index, lit)
            {
                wanted.add(output, map, 0)?;
            }
        }
        let grey = map.bands() == 1;
        let photometer = map.photometer(
            if grey { 0..1 } else { bands.clone() },
            self.bodies.len() - 1,
            lit,
            wanted,
        )?;
        // A body of radius zero is a point, as nearly as a number can say.
        let scale = in_band(&self.bodies[index].radius, bands.start).max(S::of(1e-50)).recip();
        Ok(Light { body: index, reflects: lit, scale, grey, photometer })
    }
}
