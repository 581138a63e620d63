//! The state of a system for one call. Python allocates each result, and these methods fill it.

use numpy::{
    PyArray1, PyArrayMethods, PyReadonlyArray1, PyReadwriteArrayDyn, PyUntypedArrayMethods,
};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use starry_core::{Data, Observable, Output, Request, Scalar, Shortcut};

use crate::body::Body;
use crate::errors::raise;
use crate::outputs::Outputs;
use crate::running::{SURE_TO_FIT, filled, in_32_digits, run, widened};

#[pyclass(frozen, module = "starry_rs._core")]
pub struct System {
    pub system: starry_core::System,
    /// Whether any of its maps asks for 32 digits.
    multi: bool,
}

pub type Input<'py> = PyReadonlyArray1<'py, f64>;

/// No exposure is an instant.
pub fn days<'a>(exposure: Option<&'a Input>) -> PyResult<&'a [f64]> {
    Ok(exposure.map_or(Ok(&[0.0][..]), |exposure| exposure.as_slice())?)
}

fn request<'a, S: Scalar>(
    time: &'a [S],
    exposure: &'a [S],
    outputs: &'a [Output],
    per_body: bool,
) -> Request<'a, S> {
    let request = Request::new(time).with_exposure(exposure).with_outputs(outputs);
    if per_body { request.with_each_body() } else { request }
}

/// The flux, or else the `velocity` of the body at the place `star`.
pub fn observable(velocity: bool, star: usize) -> Observable {
    if velocity { Observable::VelocityOf(star) } else { Observable::Flux }
}

pub fn names(shortcuts: Vec<Shortcut>) -> Vec<String> {
    shortcuts.iter().map(|shortcut| format!("{shortcut:?}")).collect()
}

/// The most times that are quicker to copy than to borrow: their copy is a small allocation.
const FEW: usize = 128;

#[pymethods]
impl System {
    #[new]
    fn new(bodies: Vec<Bound<Body>>) -> PyResult<Self> {
        let system =
            starry_core::System::new(bodies.iter().map(|state| state.get().body.clone()).collect());
        Ok(Self {
            system: system.map_err(raise)?,
            multi: bodies.iter().any(|state| state.get().multi),
        })
    }

    #[getter]
    fn bands(&self) -> usize {
        self.system.bands()
    }

    /// The rows of the total flux, or else of the `velocity`, of the records of some `bodies`, one after another.
    /// Doing it in one step spares a short call most of its time. It is None unless everything is plain: a float64
    /// array whose result is sure to fit in memory, one band, no links between bodies, and nothing left to warn of.
    #[staticmethod]
    #[pyo3(signature = (bodies, time, warned, velocity, star = 0, wanted = None))]
    fn quick_curve<'py>(
        bodies: &Bound<'py, PyTuple>,
        time: &Bound<'py, PyAny>,
        warned: bool,
        velocity: bool,
        star: usize,
        wanted: Option<&Outputs>,
    ) -> PyResult<Option<Bound<'py, PyArray1<f64>>>> {
        let py = bodies.py();
        let Ok(time) = time.cast_exact::<PyArray1<f64>>() else { return Ok(None) };
        let (mut states, mut multi) = (Vec::with_capacity(bodies.len()), false);
        for body in bodies {
            let unlinked = |name| body.getattr(name).map(|link| link.is_none());
            // The primary has no links.
            if !(states.is_empty()
                || unlinked(intern!(py, "parent"))? && unlinked(intern!(py, "albedo"))?)
            {
                return Ok(None);
            }
            let state = body.getattr(intern!(py, "state"))?.cast_into::<Body>()?;
            states.push(state.get().body.clone());
            multi |= state.get().multi;
        }
        let system = starry_core::System::new(states).map_err(raise)?;
        let outputs = Outputs::or_flux(wanted);
        let length = outputs.len().saturating_mul(time.len());
        let is_plain = !multi && system.bands() == 1 && length <= SURE_TO_FIT;
        if !(is_plain && (warned || system.collisions().next().is_none())) {
            return Ok(None);
        }
        let fill = |time: &[f64]| {
            let request = Request::new(time)
                .with_outputs(outputs)
                .with_observable(observable(velocity, star));
            filled(py, length, |out, control| system.evaluate_into(&request, out, control))
        };
        if time.len() <= FEW {
            time.to_vec().ok().map(|time| fill(&time)).transpose()
        } else {
            time.try_readonly()?.as_slice().ok().map(fill).transpose()
        }
    }

    /// The first body whose orbit passes through its parent.
    #[getter]
    fn collision(&self) -> Option<usize> {
        self.system.collisions().next()
    }

    fn get(&self, body: usize, name: &str) -> PyResult<Vec<f64>> {
        name.parse().and_then(|parameter| self.system.get(body, parameter)).map_err(raise)
    }

    /// Fills `out` with rows of the flux, or else of the `velocity` of the body at the place `star`.
    #[pyo3(signature = (time, exposure, wanted, per_body, out, velocity = false, star = 0))]
    #[expect(clippy::too_many_arguments, reason = "Python passes them by position")]
    fn compute(
        &self,
        time: Input,
        exposure: Option<Input>,
        wanted: Option<&Outputs>,
        per_body: bool,
        mut out: PyReadwriteArrayDyn<f64>,
        velocity: bool,
        star: usize,
    ) -> PyResult<()> {
        let (py, outputs, observable) =
            (time.py(), Outputs::or_flux(wanted), observable(velocity, star));
        let (time, exposure, out) =
            (time.as_slice()?, days(exposure.as_ref())?, out.as_slice_mut()?);
        run(py, |control| {
            if !self.multi {
                let request =
                    request(time, exposure, outputs, per_body).with_observable(observable);
                return self.system.evaluate_into(&request, out, control);
            }
            let (time, exposure) = (&widened(time)?, &widened(exposure)?);
            let request = request(time, exposure, outputs, per_body).with_observable(observable);
            in_32_digits(out, |out| self.system.cast().evaluate_into(&request, out, control))
                .map(drop)
        })
    }

    /// The names of the shortcuts that `compute` takes in double precision.
    fn shortcuts(
        &self,
        time: Input,
        exposure: Option<Input>,
        wanted: Option<&Outputs>,
        velocity: bool,
    ) -> PyResult<Vec<String>> {
        let (py, outputs) = (time.py(), Outputs::or_flux(wanted));
        let request = request(time.as_slice()?, days(exposure.as_ref())?, outputs, false)
            .with_observable(observable(velocity, 0));
        run(py, |control| self.system.shortcuts(&request, control)).map(names)
    }

    fn track(
        &self,
        py: Python<'_>,
        time: Input,
        mut out: PyReadwriteArrayDyn<f64>,
    ) -> PyResult<()> {
        let (time, out) = (time.as_slice()?, out.as_slice_mut()?);
        run(py, |control| {
            if !self.multi {
                return self.system.track_into(time, out, control);
            }
            in_32_digits(out, |out| self.system.cast().track_into(&widened(time)?, out, control))
                .map(drop)
        })
    }

    /// `data` holds the flux, error, scale and jitter.
    fn log_likelihood<'py>(
        &self,
        py: Python<'py>,
        time: Input,
        exposure: Option<Input>,
        wanted: Option<&Outputs>,
        data: [Input; 4],
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let (time, exposure, outputs) =
            (time.as_slice()?, days(exposure.as_ref())?, Outputs::or_flux(wanted));
        let (flux, error) = (data[0].as_slice()?, data[1].as_slice()?);
        let (scale, jitter) = (data[2].as_slice()?, data[3].as_slice()?);
        let sums = run(py, |control| {
            if !self.multi {
                let request = request(time, exposure, outputs, false);
                return self.system.log_likelihood(
                    &request,
                    &Data::scaled(flux, error, scale, jitter),
                    control,
                );
            }
            let (time, exposure) = (&widened(time)?, &widened(exposure)?);
            let request = request(time, exposure, outputs, false);
            let (flux, error) = (&widened(flux)?, &widened(error)?);
            let (scale, jitter) = (&widened(scale)?, &widened(jitter)?);
            let data = Data::scaled(flux, error, scale, jitter);
            Ok(self
                .system
                .cast()
                .log_likelihood(&request, &data, control)?
                .into_iter()
                .map(Scalar::value)
                .collect())
        })?;
        Ok(PyArray1::from_vec(py, sums))
    }
}
