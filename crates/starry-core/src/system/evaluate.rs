//! What a system computes: light curves, their derivatives, positions and likelihoods.

use super::curve::{Curve, Shortcut};
use super::fill::fill;
use super::likelihood::Data;
use super::motion::Motion;
use super::plan::Question;
use super::runs::Runs;
use super::samples::Samples;
use super::sums::{Summand, sum};
use super::track::Track;
use super::{Observable, Output, System};
use crate::error::{Error, Result, require_length};
use crate::number::Scalar;
use crate::parallel::{self, Control, Shape};
use crate::table::{Table, zeros};

/// What to compute, and when.
///
/// ```
/// use starry_core::{Output, Request};
///
/// let (time, two_minutes) = ([-0.01, 0.0, 0.01], [2.0 / 1440.0]);
/// let request = Request::new(&time).with_exposure(&two_minutes).with_outputs(&[Output::Time]);
/// assert!(!request.per_body);
/// ```
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Request<'a, S> {
    /// In days. A time that is not finite gives NaN.
    pub time: &'a [S],
    /// The days that each sample is the mean over, for each or one for all. Without them, samples
    /// are instants.
    pub exposure: Option<&'a [S]>,
    /// The rows of the result.
    pub outputs: &'a [Output],
    /// Whether each body's light gets rows of its own, in place of the sum.
    pub per_body: bool,
    /// What is observed.
    pub observable: Observable,
}

impl<'a, S: Scalar> Request<'a, S> {
    /// The total flux at these instants.
    pub fn new(time: &'a [S]) -> Self {
        Self {
            time,
            exposure: None,
            outputs: &[Output::Flux],
            per_body: false,
            observable: Observable::Flux,
        }
    }

    /// Sets [`exposure`](Self::exposure).
    #[must_use]
    pub fn with_exposure(self, exposure: &'a [S]) -> Self {
        Self { exposure: Some(exposure), ..self }
    }

    /// Sets [`outputs`](Self::outputs).
    #[must_use]
    pub fn with_outputs(self, outputs: &'a [Output]) -> Self {
        Self { outputs, ..self }
    }

    /// Sets [`per_body`](Self::per_body).
    #[must_use]
    pub fn with_each_body(self) -> Self {
        Self { per_body: true, ..self }
    }

    /// Sets [`observable`](Self::observable).
    #[must_use]
    pub fn with_observable(self, observable: Observable) -> Self {
        Self { observable, ..self }
    }

    /// `instant` holds the exposure of samples that were given none.
    pub(super) fn samples(&self, instant: &'a [S; 1]) -> Samples<'a, S> {
        Samples { time: self.time, exposure: self.exposure.unwrap_or(instant) }
    }
}

impl<S: Scalar> System<S> {
    /// The total flux at each instant, in each band.
    ///
    /// # Errors
    ///
    /// As for [`evaluate_into`](Self::evaluate_into), or if there is no memory for the result.
    pub fn flux(&self, time: &[S]) -> Result<Vec<S>> {
        let mut flux = zeros(&[time.len(), self.bands])?;
        self.evaluate_into(&Request::new(time), &mut flux, &Control::default())?;
        Ok(flux)
    }

    /// A row for each output. If `per_body`, those of the primary come first, and then each other's.
    ///
    /// ```
    /// use starry_core::{Body, Control, Map, Output, Parameter, Request, System};
    ///
    /// let system = System::new(vec![Body::primary(Map::new(0)?), Body::secondary(Map::new(0)?)])?;
    /// let outputs = [Output::Flux, Output::Slope(1, Parameter::Radius)];
    /// let table = system.evaluate(&Request::new(&[0.0]).with_outputs(&outputs), &Control::new())?;
    /// // The flux is 1 − r², at r = 0.1.
    /// assert!((table[[0, 0, 0]] - 0.99).abs() < 1e-15 && (table[[1, 0, 0]] + 0.2).abs() < 1e-15);
    /// # Ok::<(), starry_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`evaluate_into`](Self::evaluate_into), or if there is no memory for the result.
    pub fn evaluate(&self, request: &Request<S>, control: &Control) -> Result<Table<S>> {
        let rows = request.outputs.len() * if request.per_body { self.bodies.len() } else { 1 };
        let shape = [rows, request.time.len(), self.bands];
        Table::filled(shape, |out| self.evaluate_into(request, out, control))
    }

    /// Fills `out`, of shape outputs × samples × bands, with a first axis of bodies if `per_body`.
    ///
    /// No result depends on the threads. A long call may take [shortcuts](Self::shortcuts) that a short one
    /// does not, so its values may depend on the other samples by 1e-14. In a fit,
    /// [`prepare`](Self::prepare) is faster.
    ///
    /// ```
    /// use starry_core::{Body, Control, Map, Request, System};
    ///
    /// let system = System::new(vec![Body::primary(Map::new(0)?), Body::secondary(Map::new(0)?)])?;
    /// // The transit lasts ten minutes, so a 30-minute exposure finds a third of its depth.
    /// let mut flux = [0.0];
    /// system.evaluate_into(&Request::new(&[0.0]).with_exposure(&[30.0 / 1440.0]), &mut flux, &Control::new())?;
    /// assert!((flux[0] - 0.9969).abs() < 1e-4);
    /// # Ok::<(), starry_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the system lacks an output, if a length is wrong, if an exposure is negative or covers more
    /// than 10,000 orbits and turns of a map, if [its contacts cannot be found](Error::ContactsNotFound),
    /// or if it is interrupted. The derivatives by parameters of
    /// motion take `f64` or [`DoubleDouble`](crate::DoubleDouble), and not duals.
    pub fn evaluate_into(
        &self,
        request: &Request<S>,
        out: &mut [S],
        control: &Control,
    ) -> Result<()> {
        // The derivatives of a velocity need the velocity, whether or not it is asked for.
        if request.observable != Observable::Flux && request.outputs.first() != Some(&Output::Flux)
        {
            let length = request.time.len() * self.bands;
            require_length("the output", out.len(), length.saturating_mul(request.outputs.len()))?;
            let outputs = [&[Output::Flux], request.outputs].concat();
            out.copy_from_slice(
                &self.evaluate(&request.with_outputs(&outputs), control)?.as_slice()[length..],
            );
            return Ok(());
        }
        let (curve, all) = (self.curve(request, control)?, Runs::all(request.time.len()));
        fill(&curve, request.samples(&[S::zero()]), &all, &[], out, control)
    }

    /// The primary's radial velocity at each instant, in each band: in m/s, and positive away from us.
    ///
    /// Each secondary adds [K](crate::Parameter::K) (cos(w + f) + e cos w). A primary that has a
    /// [v sin i](crate::Parameter::Vsini) adds the mean velocity of its light in view, which is the
    /// Rossiter-McLaughlin anomaly; or, if it has a [line width](crate::Parameter::LineWidth), the anomaly
    /// of Hirano et al. (2010). The light of the secondaries does not count.
    ///
    /// ```
    /// use starry_core::{Body, Map, Parameter, System};
    ///
    /// let star = Body::primary(Map::new(0)?).with(Parameter::Vsini, 5000.0)?;
    /// let planet = Body::secondary(Map::new(0)?).with(Parameter::K, 100.0)?;
    /// let velocity: Vec<f64> = System::new(vec![star, planet])?.velocity(&[-0.25, -0.0016])?;
    /// assert!((velocity[0] - 100.0).abs() < 1e-12);
    /// // The planet hides a hundredth of the light, halfway to the limb that approaches.
    /// assert!((velocity[1] - 26.4).abs() < 0.1);
    /// # Ok::<(), starry_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`evaluate_velocity`](Self::evaluate_velocity).
    pub fn velocity(&self, time: &[S]) -> Result<Vec<S>> {
        Ok(self.evaluate_velocity(&Request::new(time), &Control::default())?.into_vec())
    }

    /// [`evaluate`](Self::evaluate) for [`Observable::Velocity`], for which [`Output::Flux`] then stands.
    ///
    /// The mean over an exposure is weighted by the primary's flux. While the primary is wholly
    /// hidden, the mean velocity of its light counts as zero.
    ///
    /// ```
    /// use starry_core::{Body, Control, Map, Output, Parameter, Request, System};
    ///
    /// let system = System::new(vec![Body::primary(Map::new(0)?), Body::secondary(Map::new(0)?)])?;
    /// let request = Request::new(&[0.25]).with_outputs(&[Output::Slope(1, Parameter::K)]);
    /// assert_eq!(system.evaluate_velocity(&request, &Control::new())?[[0, 0, 0]], -1.0);
    /// # Ok::<(), starry_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the request is `per_body` or asks for a design matrix, if the primary's map is above degree
    /// 197, and as for [`evaluate`](Self::evaluate).
    pub fn evaluate_velocity(&self, request: &Request<S>, control: &Control) -> Result<Table<S>> {
        self.evaluate(&request.with_observable(Observable::Velocity), control)
    }

    /// Fills `out`, of shape 4 × bodies × samples, with X, Y, Z and the angle of spin, as seen.
    ///
    /// ```
    /// use starry_core::{Body, Control, Map, System};
    ///
    /// let system = System::new(vec![Body::primary(Map::new(0)?), Body::secondary(Map::new(0)?)])?;
    /// let mut out = [0.0; 4 * 2];
    /// system.track_into(&[0.0], &mut out, &Control::new())?;
    /// // At transit, the planet's Z is its semi-major axis.
    /// assert_eq!(out[2 * 2 + 1], 50.0);
    /// # Ok::<(), starry_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If `out` has the wrong length, or if it is interrupted.
    pub fn track_into(&self, time: &[S], out: &mut [S], control: &Control) -> Result<()> {
        let dynamics: Vec<_> = self.bodies.iter().map(|body| body.dynamics).collect();
        let motion = Motion::new(&dynamics, self.light_time(), false);
        let track = Track { motion: motion.with_ttv(&self.bodies, &dynamics), time };
        let shape = Shape { rows: 4 * self.bodies.len(), samples: time.len(), width: 1 };
        parallel::run(&track, shape, out, control)
    }

    /// The normalised Gaussian log-likelihood of `data`, and its derivatives.
    ///
    /// The first output must be the flux, and `per_body` false. The result has a row of bands for
    /// each output, and then rows for the derivatives with respect to the scale and the jitter.
    ///
    /// ```
    /// use starry_core::{Body, Control, Data, Map, Request, System};
    ///
    /// let system = System::new(vec![Body::primary(Map::new(0)?), Body::secondary(Map::new(0)?)])?;
    /// let data = Data::new(&[0.99, 1.0], &[1e-3]);
    /// let sums = system.log_likelihood(&Request::new(&[0.0, 0.2]), &data, &Control::new())?;
    /// assert!((sums[0] - 11.978).abs() < 1e-3);
    /// # Ok::<(), starry_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the request is not of that form, if a length of the data is wrong, if an error is not above
    /// 0 where there is no jitter, and as for [`evaluate_into`](Self::evaluate_into).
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
        let (curve, count) = (self.curve(request, control)?, request.time.len());
        data.check(count, self.bands)?;
        sum(
            &curve,
            request.samples(&[S::zero()]),
            &Runs::all(count),
            Summand::Likelihood(data),
            control,
        )
    }

    /// The shortcuts that [`evaluate`](Self::evaluate) takes for a request, which tells why a call is slow.
    ///
    /// # Errors
    ///
    /// As for [`evaluate_into`](Self::evaluate_into).
    pub fn shortcuts(&self, request: &Request<S>, control: &Control) -> Result<Vec<Shortcut>> {
        Ok(self.curve(request, control)?.shortcuts())
    }

    fn curve(&self, request: &Request<S>, control: &Control) -> Result<Curve<S>> {
        let Request { outputs, per_body, observable, .. } = *request;
        let question = Question { per_body, observable, ..Question::new(outputs) };
        Curve::for_samples(self, question, request.samples(&[S::zero()]), control)
    }
}
