//! Kepler's equation for Python.

use numpy::{PyReadonlyArray1, PyReadwriteArrayDyn};
use pyo3::prelude::*;

use crate::running::run;

/// Fills `out`. Each input has one value for each sample, or one for all.
#[pyfunction]
fn eccentric_anomalies(
    py: Python<'_>,
    mean: PyReadonlyArray1<f64>,
    ecc: PyReadonlyArray1<f64>,
    mut out: PyReadwriteArrayDyn<f64>,
) -> PyResult<()> {
    let (mean, ecc, out) = (mean.as_slice()?, ecc.as_slice()?, out.as_slice_mut()?);
    run(py, |control| starry_core::eccentric_anomalies(mean, ecc, out, control))
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(eccentric_anomalies, module)?)
}
