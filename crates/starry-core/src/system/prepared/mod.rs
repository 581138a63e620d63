//! A light curve at fixed times, as a function of a flat vector of parameters.

mod batch;
mod blocks;
mod evaluation;
mod free;
mod ttv;

use blocks::{Blocks, FixedErrors};
pub use free::Free;
use free::{Derivative, Model, Parameterisation};

use super::curve::{Curve, Shortcut, longest_exposure};
use super::plan::{Plan, Question};
use super::samples::Samples;
use super::{Data, Observable, Output, System};
use crate::error::{Error, ErrorKind, Result, require_length};
use crate::number::VectorLevel;
use crate::parallel::Control;
use crate::table::{Table, zeros};

/// A system's light curve at fixed times, as a function of a vector x: for optimisers and samplers.
///
/// It is several times as fast as [`System::evaluate_into`], since it may tabulate each transit and eclipse
/// and skip the times between them whole. Its fluxes are within 1e-12 of that, or 1e-9 over
/// exposures, and its derivatives within 1e-8 of their largest. At that level they may depend on the
/// other samples, but never on the number of threads. Threads may share it.
///
/// An x that is out of range is no error. It gives NaN, or a log-likelihood of −∞ and a zero gradient.
///
/// ```
/// use starry_core::{Body, Free, Map, Parameter, System};
///
/// let system = System::new(vec![Body::primary(Map::new(0)?), Body::secondary(Map::new(0)?)])?;
/// let free = [Free::parameter(1, Parameter::Radius), Free::SCALE];
/// let curve = system.prepare(&[0.0, 0.25], &[0.0], &free)?.with_data(&[0.96, 1.0], &[1e-3])?;
/// assert_eq!(curve.start(), [0.1, 1.0]);
/// assert!((curve.flux(&[0.2, 1.0])?[0] - 0.96).abs() < 1e-15);
///
/// let (_, gradient) = curve.log_likelihood_gradient(curve.start())?;
/// assert!(gradient[0] > 0.0, "the data want a larger planet");
/// assert_eq!(curve.log_likelihood(&[-0.1, 1.0])?, f64::NEG_INFINITY);
/// # Ok::<(), starry_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Prepared {
    observable: Observable,
    parameters: Parameterisation,
    /// The rows that the derivatives for all entries take.
    rows: Rows,
    time: Vec<f64>,
    exposure: Vec<f64>,
    longest_exposure: f64,
    /// Whether the times rise, with one exposure for all.
    in_order: bool,
    blocks: Blocks,
    observed: Option<Observed>,
}

#[derive(Clone, Debug)]
struct Observed {
    flux: Vec<f64>,
    error: Vec<f64>,
    /// None if the jitter is free, so that each call weighs the samples anew.
    fixed_errors: Option<FixedErrors>,
}

/// The outputs that the derivatives for some entries of x take.
#[derive(Clone, Debug)]
struct Rows {
    /// The flux comes first. Entries for the same number in different bands share an output.
    outputs: Vec<Output>,
    /// For each of the entries: what it stands for, and its place among `outputs` if it has one.
    entries: Vec<(Free, Option<usize>)>,
}

impl Rows {
    fn new(free: impl Iterator<Item = Free>) -> Self {
        let mut rows = Self { outputs: vec![Output::Flux], entries: Vec::new() };
        for free in free {
            let Derivative::Model(output) = free.derivative() else {
                rows.entries.push((free, None));
                continue;
            };
            // Only entries that are in a band can share an output.
            let shared =
                free.band().and_then(|_| rows.outputs.iter().rposition(|&known| known == output));
            rows.entries.push((free, Some(shared.unwrap_or(rows.outputs.len()))));
            if shared.is_none() {
                rows.outputs.push(output);
            }
        }
        rows
    }
}

/// What [`Prepared::evaluate_into`] gives for each vector.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Query<'a> {
    /// The flux times the scale: samples × bands.
    Flux,
    /// That, and then its derivative for each of these entries of x.
    Jacobian(&'a [usize]),
    /// The derivatives of Σ weight · flux for each entry. The weights are samples × bands, for all
    /// vectors or for each.
    Vjp(&'a [f64]),
    /// The normalised Gaussian log-likelihood of the data.
    LogLikelihood,
    /// That, and then its derivative for each entry.
    LogLikelihoodGradient,
}

impl System {
    /// The light curve at these times, in days, as a function of the `free` numbers. Each sample is the
    /// mean over its `exposure`, or over one that all share. The system and the times are copied.
    ///
    /// # Errors
    ///
    /// If the system lacks one of `free`, if a number is free twice or in two forms, or as for
    /// [`evaluate_into`](Self::evaluate_into).
    pub fn prepare(&self, time: &[f64], exposure: &[f64], free: &[Free]) -> Result<Prepared> {
        self.prepare_observable(Observable::Flux, time, exposure, free)
    }

    /// The same for any `observable`, which then stands wherever a prepared curve speaks of its flux. The
    /// errors of velocities are relative to the sum of v sin i and each |K|.
    ///
    /// # Errors
    ///
    /// As for [`prepare`](Self::prepare).
    pub fn prepare_observable(
        &self,
        observable: Observable,
        time: &[f64],
        exposure: &[f64],
        free: &[Free],
    ) -> Result<Prepared> {
        let samples = Samples { time, exposure };
        let longest_exposure = longest_exposure(samples)?;
        let parameters = Parameterisation::new(self, free)?;
        let rows = Rows::new(parameters.free.iter().copied());
        // What no call could compute is refused now.
        let question = Question {
            observable,
            averaged: longest_exposure > 0.0,
            ..Question::new(&rows.outputs)
        };
        let plan = Plan::new(&parameters.model.system, question)?;
        Curve::check_exposure(&plan, longest_exposure)?;
        Ok(Prepared {
            observable,
            parameters,
            rows,
            time: time.to_vec(),
            exposure: exposure.to_vec(),
            longest_exposure,
            in_order: samples.are_in_order(VectorLevel::best()),
            blocks: Blocks::new(samples),
            observed: None,
        })
    }
}

impl Prepared {
    /// Adds a copy of the data for the likelihood: samples × bands fluxes, and the standard deviation
    /// of each or one for all. A sample whose time, flux or error is not finite is skipped.
    ///
    /// # Errors
    ///
    /// If a length is wrong, or an error is not above 0. It may be 0 if the jitter is free.
    pub fn with_data(self, flux: &[f64], error: &[f64]) -> Result<Self> {
        let jittered =
            self.parameters.free.iter().any(|free| free.derivative() == Derivative::Jitter);
        let data = Data::new(flux, error).with_jitter(if jittered { &[1.0] } else { &[0.0] });
        data.check(self.time.len(), self.bands())?;
        let fixed_errors =
            (!jittered).then(|| FixedErrors::new(self.samples(), &data, self.bands()));
        let observed = Some(Observed { flux: flux.to_vec(), error: error.to_vec(), fixed_errors });
        Ok(Self { observed, ..self })
    }

    /// The value of each entry of x in the system that was prepared.
    pub fn start(&self) -> &[f64] {
        &self.parameters.start
    }

    /// The times of the samples.
    pub fn time(&self) -> &[f64] {
        &self.time
    }

    /// The exposure of each sample, or of all.
    pub fn exposure(&self) -> &[f64] {
        &self.exposure
    }

    /// The fluxes and the errors that [`with_data`](Self::with_data) was given.
    pub fn data(&self) -> Option<(&[f64], &[f64])> {
        self.observed.as_ref().map(|observed| (&observed.flux[..], &observed.error[..]))
    }

    /// The number of bands.
    pub fn bands(&self) -> usize {
        self.parameters.model.system.bands
    }

    /// The system that `x` stands for.
    ///
    /// # Errors
    ///
    /// If `x` has the wrong length, or is out of range.
    pub fn system(&self, x: &[f64]) -> Result<System> {
        require_length("x", x.len(), self.start().len())?;
        Ok(self.parameters.at(x)?.system)
    }

    /// The value of each of the `numbers` in the system that `x` stands for. They need not be free, and
    /// may be in any form or only readable, as [`Parameter::Duration`](crate::Parameter::Duration) is. All
    /// are NaN if `x` is out of range.
    ///
    /// ```
    /// use starry_core::{Body, Free, Map, Parameter, System};
    ///
    /// let system = System::new(vec![Body::primary(Map::new(0)?), Body::secondary(Map::new(0)?)])?;
    /// let curve = system.prepare(&[0.0], &[0.0], &[Free::parameter(1, Parameter::Radius)])?;
    /// let days = curve.values(&[0.2], &[Free::parameter(1, Parameter::Duration)])?[0];
    /// assert!((days - (1.2f64 / 50.0).asin() / std::f64::consts::PI).abs() < 1e-15);
    /// # Ok::<(), starry_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If `x` has the wrong length, or the system lacks one of the numbers.
    pub fn values(&self, x: &[f64], numbers: &[Free]) -> Result<Vec<f64>> {
        require_length("x", x.len(), self.start().len())?;
        let values = |model: Model| numbers.iter().map(|&number| model.value(number)).collect();
        match self.parameters.at(x).and_then(values) {
            Err(error) if error.kind() == ErrorKind::Parameter => Ok(vec![f64::NAN; numbers.len()]),
            result => result,
        }
    }

    /// The flux times the scale, of shape samples × bands.
    ///
    /// # Errors
    ///
    /// As for [`evaluate_into`](Self::evaluate_into).
    pub fn flux(&self, x: &[f64]) -> Result<Vec<f64>> {
        self.answer(Query::Flux, x)
    }

    /// A first row of [`flux`](Self::flux), and then a row of its derivative for each entry of `x`.
    ///
    /// # Errors
    ///
    /// As for [`evaluate_into`](Self::evaluate_into).
    pub fn jacobian(&self, x: &[f64]) -> Result<Table> {
        let entries: Vec<usize> = (0..self.start().len()).collect();
        Table::filled([1 + entries.len(), self.time.len(), self.bands()], |out| {
            self.evaluate_into(Query::Jacobian(&entries), x, out, &Control::default())
        })
    }

    /// The derivatives of Σ weight · flux for each entry of `x`, with no Jacobian in memory.
    ///
    /// # Errors
    ///
    /// As for [`evaluate_into`](Self::evaluate_into).
    pub fn vjp(&self, x: &[f64], weights: &[f64]) -> Result<Vec<f64>> {
        self.answer(Query::Vjp(weights), x)
    }

    /// The normalised Gaussian log-likelihood of the [data](Self::with_data).
    ///
    /// # Errors
    ///
    /// As for [`evaluate_into`](Self::evaluate_into).
    pub fn log_likelihood(&self, x: &[f64]) -> Result<f64> {
        Ok(self.answer(Query::LogLikelihood, x)?[0])
    }

    /// The log-likelihood, and its derivative for each entry of `x`.
    ///
    /// # Errors
    ///
    /// As for [`evaluate_into`](Self::evaluate_into).
    pub fn log_likelihood_gradient(&self, x: &[f64]) -> Result<(f64, Vec<f64>)> {
        let mut results = self.answer(Query::LogLikelihoodGradient, x)?;
        Ok((results.remove(0), results))
    }

    /// The shortcuts that [`flux`](Self::flux) takes at `x`.
    ///
    /// # Errors
    ///
    /// If `x` has the wrong length, or is out of range.
    pub fn shortcuts(&self, x: &[f64]) -> Result<Vec<Shortcut>> {
        require_length("x", x.len(), self.start().len())?;
        evaluation::shortcuts(self, x)
    }

    /// The number of results that `query` has for each vector.
    pub fn size(&self, query: Query) -> usize {
        let row = self.time.len() * self.bands();
        match query {
            Query::Flux => row,
            Query::Jacobian(entries) => row.saturating_mul(1 + entries.len()),
            Query::Vjp(_) => self.start().len(),
            Query::LogLikelihood => 1,
            Query::LogLikelihoodGradient => 1 + self.start().len(),
        }
    }

    /// Fills `out` with the [`size`](Self::size) results of each of the vectors in `x`, which lie one
    /// after another. Threads share the vectors, or the samples of a single one.
    ///
    /// # Errors
    ///
    /// If a length or an entry is wrong, if a likelihood is asked for without data, or if it is
    /// interrupted.
    pub fn evaluate_into(
        &self,
        query: Query,
        x: &[f64],
        out: &mut [f64],
        control: &Control,
    ) -> Result<()> {
        let (entries, size) = (self.start().len(), self.size(query));
        let vectors =
            if entries == 0 { out.len() / size.max(1) } else { x.len().div_ceil(entries) };
        require_length("x", x.len(), vectors * entries)?;
        require_length("the output", out.len(), vectors.saturating_mul(size))?;
        match query {
            Query::Jacobian(asked) if asked.iter().any(|&entry| entry >= entries) => {
                return Err(Error::Inconsistent(format!("x has only {entries} entries")));
            }
            Query::Vjp(weights) if weights.len() != self.size(Query::Flux) => {
                require_length("weights", weights.len(), vectors * self.size(Query::Flux))?;
            }
            _ => {}
        }
        match vectors {
            1 if size > 0 => evaluation::answer(self, query, x, out, control),
            _ => batch::answer_each(self, query, x, out, control),
        }
    }

    fn answer(&self, query: Query, x: &[f64]) -> Result<Vec<f64>> {
        require_length("x", x.len(), self.start().len())?;
        let mut out = zeros(&[self.size(query)])?;
        self.evaluate_into(query, x, &mut out, &Control::default())?;
        Ok(out)
    }

    fn samples(&self) -> Samples<'_, f64> {
        Samples { time: &self.time, exposure: &self.exposure }
    }
}
