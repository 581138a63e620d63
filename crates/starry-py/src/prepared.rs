//! A prepared light curve. Python allocates each result that is as long as the light curve.

use numpy::{PyArray1, PyArrayMethods, PyReadonlyArrayDyn, PyReadwriteArrayDyn};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;
use starry_core::{Error, Free, Query, Result};

use crate::errors::raise;
use crate::outputs::{place, spot_part};
use crate::running::{SURE_TO_FIT, filled, run};
use crate::system::{Input, System, days, names, observable};

#[pyclass(frozen, module = "starry_rs._core")]
pub struct Prepared(starry_core::Prepared);

/// An entry of x: its kind, its body, its epoch or its index among coefficients, and its band if it has one.
type Entry = (PyBackedStr, usize, i32, Option<usize>);
type Array<'py> = Bound<'py, PyArray1<f64>>;
type Values<'py> = PyReadonlyArrayDyn<'py, f64>;

fn free(&(ref kind, body, number, band): &Entry) -> Result<Free> {
    let index = place(number);
    let free = match &**kind {
        "scale" => Free::SCALE,
        "jitter" => Free::JITTER,
        "y" => Free::coefficient(body, index),
        "u" => Free::limb_darkening(body, index),
        "q" => Free::kipping(body, index),
        "albedo" => Free::albedo(body, index),
        "outline" => Free::outline(body, index),
        "ttv" => Free::ttv(body, number),
        _ => match spot_part(kind) {
            Some(part) => Free::spot(body, index, part),
            None => Free::parameter(body, kind.parse()?),
        },
    };
    Ok(band.map_or(free, |band| free.in_band(band)))
}

fn likelihood(gradient: bool) -> Query<'static> {
    if gradient { Query::LogLikelihoodGradient } else { Query::LogLikelihood }
}

impl Prepared {
    fn fill(&self, query: Query, x: Values, mut out: PyReadwriteArrayDyn<f64>) -> PyResult<()> {
        let (py, x, out) = (x.py(), x.as_slice()?, out.as_slice_mut()?);
        run(py, |control| self.0.evaluate_into(query, x, out, control))
    }

    /// A copy of `x`, if it is one vector of float64. Copying so few numbers is quicker than borrowing them.
    fn plain(&self, x: &Bound<PyAny>) -> Option<Vec<f64>> {
        let x = x.cast_exact::<PyArray1<f64>>().ok()?.to_vec().ok()?;
        (x.len() == self.0.start().len()).then_some(x)
    }
}

#[pymethods]
impl Prepared {
    /// `data` holds the flux and the error.
    #[new]
    #[pyo3(signature = (system, time, exposure, entries, data, velocity = false, star = 0))]
    fn new(
        system: &System,
        time: Input,
        exposure: Option<Input>,
        entries: Vec<Entry>,
        data: Option<[Input; 2]>,
        velocity: bool,
        star: usize,
    ) -> PyResult<Self> {
        let entries = entries.iter().map(free).collect::<Result<Vec<_>>>().map_err(raise)?;
        let prepared = system.system.prepare_observable(
            observable(velocity, star),
            time.as_slice()?,
            days(exposure.as_ref())?,
            &entries,
        );
        let mut prepared = prepared.map_err(raise)?;
        if let Some([flux, error]) = data {
            prepared = prepared.with_data(flux.as_slice()?, error.as_slice()?).map_err(raise)?;
        }
        Ok(Self(prepared))
    }

    fn start<'py>(&self, py: Python<'py>) -> Array<'py> {
        PyArray1::from_slice(py, self.0.start())
    }

    /// Copies of the time and the exposure, and then of any flux and error.
    fn arrays<'py>(&self, py: Python<'py>) -> Vec<Array<'py>> {
        let data = self.0.data().into_iter().flat_map(|(flux, error)| [flux, error]);
        let all = [self.0.time(), self.0.exposure()].into_iter().chain(data);
        all.map(|values| PyArray1::from_slice(py, values)).collect()
    }

    /// [`flux`](Self::flux) of an `x` that is not yet checked, flattened. It is None unless `x` is
    /// [plain](Self::plain), and the result is sure to fit in memory.
    fn quick_flux<'py>(&self, x: &Bound<'py, PyAny>) -> PyResult<Option<Array<'py>>> {
        let (Some(vector), length @ ..=SURE_TO_FIT) = (self.plain(x), self.0.size(Query::Flux))
        else {
            return Ok(None);
        };
        filled(x.py(), length, |out, control| {
            self.0.evaluate_into(Query::Flux, &vector, out, control)
        })
        .map(Some)
    }

    /// The same for a likelihood and any gradient.
    fn quick_log_likelihood<'py>(
        &self,
        x: &Bound<'py, PyAny>,
        gradient: bool,
    ) -> PyResult<Option<(f64, Option<Array<'py>>)>> {
        let (Some(vector), query) = (self.plain(x), likelihood(gradient)) else { return Ok(None) };
        let mut out = vec![0.0; self.0.size(query)];
        run(x.py(), |control| self.0.evaluate_into(query, &vector, &mut out, control))?;
        Ok(Some((out[0], gradient.then(|| PyArray1::from_slice(x.py(), &out[1..])))))
    }

    /// For each vector: the value of each of the `numbers`, which need not be free.
    fn values(
        &self,
        x: Values,
        numbers: Vec<Entry>,
        mut out: PyReadwriteArrayDyn<f64>,
    ) -> PyResult<()> {
        let numbers = numbers.iter().map(free).collect::<Result<Vec<_>>>().map_err(raise)?;
        let (py, x, out) = (x.py(), x.as_slice()?, out.as_slice_mut()?);
        let entries = self.0.start().len();
        run(py, |control| {
            let stop = control.stop();
            for (vector, row) in out.chunks_exact_mut(numbers.len().max(1)).enumerate() {
                if stop() {
                    return Err(Error::Interrupted);
                }
                let x = x.get(vector * entries..(vector + 1) * entries).unwrap_or_default();
                row.iter_mut()
                    .zip(self.0.values(x, &numbers)?)
                    .for_each(|(slot, value)| *slot = value);
            }
            Ok(())
        })
    }

    /// The names of the shortcuts that `flux` takes at one vector.
    fn shortcuts(&self, x: Values) -> PyResult<Vec<String>> {
        self.0.shortcuts(x.as_slice()?).map(names).map_err(raise)
    }

    fn flux(&self, x: Values, out: PyReadwriteArrayDyn<f64>) -> PyResult<()> {
        self.fill(Query::Flux, x, out)
    }

    fn jacobian(
        &self,
        x: Values,
        entries: Vec<usize>,
        out: PyReadwriteArrayDyn<f64>,
    ) -> PyResult<()> {
        self.fill(Query::Jacobian(&entries), x, out)
    }

    fn vjp(&self, x: Values, weights: Values, out: PyReadwriteArrayDyn<f64>) -> PyResult<()> {
        self.fill(Query::Vjp(weights.as_slice()?), x, out)
    }

    /// For each vector: the value, and then any gradient.
    fn log_likelihood(
        &self,
        x: Values,
        gradient: bool,
        out: PyReadwriteArrayDyn<f64>,
    ) -> PyResult<()> {
        self.fill(likelihood(gradient), x, out)
    }
}
