//! Series with Matérn-3/2 noise, for Python.

use numpy::{PyReadonlyArrayDyn, PyReadwriteArrayDyn};
use pyo3::prelude::*;
use starry_core::MaternSeries;

use crate::running::run;

type Given<'py> = PyReadonlyArrayDyn<'py, f64>;

fn series<'a>(time: &'a Given, weights: &'a Given, noise: &'a Given) -> PyResult<MaternSeries<'a>> {
    let noise = noise.as_slice()?.as_chunks().0;
    Ok(MaternSeries { time: time.as_slice()?, weights: weights.as_slice()?, noise })
}

/// Fills `products` and `log_det`, as `MaternSeries::products` does.
#[pyfunction]
fn matern_products(
    py: Python<'_>,
    time: Given,
    weights: Given,
    noise: Given,
    rows: Given,
    mut products: PyReadwriteArrayDyn<f64>,
    mut log_det: PyReadwriteArrayDyn<f64>,
) -> PyResult<()> {
    let (series, rows) = (series(&time, &weights, &noise)?, rows.as_slice()?);
    let (products, log_det) = (products.as_slice_mut()?, log_det.as_slice_mut()?);
    run(py, |control| series.products(rows, products, log_det, control))
}

/// Multiplies each series of `values` by the inverse of its covariance, in place.
#[pyfunction]
fn matern_solve(
    py: Python<'_>,
    time: Given,
    weights: Given,
    noise: Given,
    mut values: PyReadwriteArrayDyn<f64>,
) -> PyResult<()> {
    let (series, values) = (series(&time, &weights, &noise)?, values.as_slice_mut()?);
    run(py, |_| series.solve(values))
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(matern_products, module)?)?;
    module.add_function(wrap_pyfunction!(matern_solve, module)?)
}
