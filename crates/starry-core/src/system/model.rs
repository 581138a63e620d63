//! A system's bodies, and the checks that they fit together.

use super::Body;
use crate::error::{Error, Result};
use crate::map::Map;
use crate::number::Scalar;
use crate::parameter::Parameter;

/// Bodies on Keplerian orbits. Each is hidden by all those whose centres are nearer the observer.
///
/// ```
/// use starry_core::{Body, Map, Parameter, System};
///
/// let planet = Body::secondary(Map::new(0)?).with(Parameter::Radius, 0.2)?;
/// let system = System::new(vec![Body::primary(Map::new(0)?), planet])?;
/// let flux: Vec<f64> = system.flux(&[0.0, 0.25])?;
/// assert!((flux[0] - 0.96).abs() < 1e-15 && flux[1] == 1.0);
/// # Ok::<(), starry_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct System<S: Scalar = f64> {
    pub(super) bodies: Vec<Body<S>>,
    pub(super) bands: usize,
}

impl<S: Scalar> System<S> {
    /// The primary comes first. Bodies of one band go with any number of bands in the others.
    pub fn new(bodies: Vec<Body<S>>) -> Result<Self> {
        let refuse = |message: String| Err(Error::Inconsistent(message));
        if bodies.is_empty()
            || bodies.iter().enumerate().any(|(place, body)| body.is_primary() != (place == 0))
        {
            return refuse("a system has one primary, and it comes first".into());
        }
        for start in 1..bodies.len() {
            let parent = |&place: &usize| Some(bodies.get(place)?.dynamics.parent);
            if !std::iter::successors(Some(start), parent)
                .take(bodies.len())
                .any(|place| place == 0)
            {
                return refuse(format!("the parents of body {start} do not lead to the primary"));
            }
        }
        let counts = bodies
            .iter()
            .flat_map(|body| [body.bands(), body.albedo.as_ref().map_or(1, Map::bands)]);
        let bands = counts.clone().max().unwrap_or(1);
        if let Some(other) = counts.into_iter().find(|&count| count != 1 && count != bands) {
            return refuse(format!(
                "nwav is {other} for one map and {bands} for another: they must be equal, or 1"
            ));
        }
        let system = Self { bodies, bands };
        for orbit in system.bodies.iter().flat_map(|body| &body.dynamics.orbit) {
            let speed =
                std::f64::consts::TAU * (system.light_time() * orbit.a / orbit.porb).value();
            if speed >= 1.0 {
                return Err(Error::Infeasible(format!(
                    "a, porb and r_m give an orbit at {speed:.3e} times the speed of light: a is in radii of the primary, porb in days and r_m in metres"
                )));
            }
        }
        Ok(system)
    }

    /// The number of bands.
    pub fn bands(&self) -> usize {
        self.bands
    }

    /// Reads a parameter of the body at this place, with times as light delay makes them appear.
    pub fn get(&self, body: usize, parameter: Parameter) -> Result<Vec<S>> {
        let body = self
            .bodies
            .get(body)
            .ok_or_else(|| Error::Inconsistent(format!("there is no body {body}")))?;
        body.read(parameter, self.light_time())
    }

    /// The places of the secondaries whose orbits pass through their parents.
    pub fn collisions(&self) -> impl Iterator<Item = usize> {
        let largest = |body: &Body<S>| body.radius.iter().map(|r| r.value()).fold(0.0, f64::max);
        (1..self.bodies.len()).filter(move |&place| {
            let body = &self.bodies[place];
            let closest = body
                .dynamics
                .orbit
                .map_or(0.0, |orbit| orbit.a.value() * (1.0 - orbit.polar()[0].value()));
            closest < largest(body) + largest(&self.bodies[body.dynamics.parent])
        })
    }

    /// The same system in another type of number, without any derivatives.
    pub fn cast<R: Scalar>(&self) -> System<R> {
        System { bodies: self.bodies.iter().map(Body::cast).collect(), bands: self.bands }
    }

    pub(super) fn light_time(&self) -> S {
        self.bodies[0].light_time()
    }
}
