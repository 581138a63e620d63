//! What a system computes: light curves, their derivatives, positions and likelihoods.

use super::System;
use super::curve::{Curve, Track};
use super::likelihood::{self, Data};
use super::motion::Motion;
use super::plan::Plan;
use crate::error::{Error, Result};
use crate::map::MapOutput;
use crate::number::Scalar;
use crate::parallel::{self, Control, Shape};
use crate::parameter::Parameter;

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
    pub(super) fn body(self) -> Option<usize> {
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

impl<S: Scalar> System<S> {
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
}
