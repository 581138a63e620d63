//! A primary and the bodies that circle it, or one another.

mod body;
mod contacts;
mod curve;
mod dynamics;
mod exposure;
mod instant;
mod likelihood;
mod motion;
mod parameter;
mod plan;

pub use body::Body;
use curve::{Curve, Track};
pub use likelihood::Data;
use motion::Motion;
pub use parameter::Parameter;
use plan::Plan;

use crate::error::{Error, Result};
use crate::map::{Map, MapOutput};
use crate::number::Scalar;
use crate::parallel::{self, Control, Shape};

/// The flux of a system, or one of its derivatives. A body is named by its place; the primary's is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Output {
    /// The flux itself.
    Flux,
    /// With respect to time.
    Time,
    /// With respect to a parameter of a body. If that form is not held, it is for this call.
    Slope(usize, Parameter),
    /// With respect to a coefficient of a body's map or law: `Y`, `U` or `Q`.
    Map(usize, MapOutput),
    /// With respect to a coefficient of a body's albedo.
    Albedo(usize, usize),
    /// With respect to a body's luminosity times a coefficient: a column of the design matrix.
    Design(usize, usize),
}

impl Output {
    fn body(self) -> Option<usize> {
        match self {
            Self::Flux | Self::Time => None,
            Self::Slope(body, _)
            | Self::Map(body, _)
            | Self::Albedo(body, _)
            | Self::Design(body, _) => Some(body),
        }
    }
}

/// What to compute, and when.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a, S> {
    /// In days. A time that is not finite gives NaN.
    pub time: &'a [S],
    /// The days that each sample is the mean over, for each or one for all.
    pub exposure: &'a [S],
    /// The rows of the result.
    pub outputs: &'a [Output],
    /// Whether each body's light gets rows of its own, in place of the sum.
    pub per_body: bool,
}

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
    bodies: Vec<Body<S>>,
    bands: usize,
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

    /// The total flux at each instant, in each band.
    pub fn flux(&self, time: &[S]) -> Result<Vec<S>> {
        let request =
            Request { time, exposure: &[S::zero()], outputs: &[Output::Flux], per_body: false };
        let mut flux = vec![S::zero(); time.len() * self.bands];
        self.compute(&request, &mut flux, &Control::default())?;
        Ok(flux)
    }

    /// Fills `out`, of shape outputs × samples × bands, with a first axis of bodies if `per_body`.
    pub fn compute(&self, request: &Request<S>, out: &mut [S], control: &Control) -> Result<()> {
        let curve = Curve::new(Plan::new(self, request)?, request)?;
        let shape =
            Shape { rows: curve.plan.rows(), samples: request.time.len(), width: self.bands };
        parallel::run(&curve, shape, out, control)
    }

    /// Fills `out`, of shape 4 × bodies × samples, with X, Y, Z and the angle of spin, as seen.
    pub fn track(&self, time: &[S], out: &mut [S], control: &Control) -> Result<()> {
        let dynamics: Vec<_> = self.bodies.iter().map(|body| body.dynamics).collect();
        let track = Track { motion: Motion::new(&dynamics, self.light_time(), false), time };
        parallel::run(
            &track,
            Shape { rows: 4 * self.bodies.len(), samples: time.len(), width: 1 },
            out,
            control,
        )
    }

    /// The normalised Gaussian log-likelihood of `data`, and its derivatives.
    ///
    /// The first output must be the flux, and `per_body` false. The result has a row of bands for
    /// each output, and then rows for the derivatives with respect to the scale and the jitter.
    pub fn log_likelihood(
        &self,
        request: &Request<S>,
        data: &Data<S>,
        control: &Control,
    ) -> Result<Vec<S>> {
        if request.per_body || request.outputs.first() != Some(&Output::Flux) {
            return Err(Error::Inconsistent(
                "a likelihood's first output is the total flux".into(),
            ));
        }
        likelihood::sum(Curve::new(Plan::new(self, request)?, request)?, data, control)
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

    fn light_time(&self) -> S {
        self.bodies[0].light_time()
    }
}
