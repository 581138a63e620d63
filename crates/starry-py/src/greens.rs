//! The paper's vectors and matrices: `starry_core::greens` for Python.
//!
//! The vectors are computed in 32 digits and then rounded, since their products cancel.

use numpy::npyffi::NPY_ORDER::NPY_FORTRANORDER;
use numpy::{PyArray1, PyArray2, PyArrayMethods, PyReadonlyArray1};
use pyo3::prelude::*;
use starry_core::greens::{self, Matrix};
use starry_core::{DoubleDouble, Result, Scalar};

use crate::running::run;

type Vector<'py> = PyResult<Bound<'py, PyArray1<f64>>>;
type Square<'py> = PyResult<Bound<'py, PyArray2<f64>>>;

fn vector(py: Python<'_>, work: impl FnOnce() -> Result<Vec<DoubleDouble>> + Send) -> Vector<'_> {
    Ok(PyArray1::from_iter(py, run(py, |_| work())?.into_iter().map(Scalar::value)))
}

/// The array takes over the matrix's memory, which holds one column after another.
fn matrix(py: Python<'_>, which: Matrix<f64>, lmax: usize) -> Square<'_> {
    let matrix = run(py, |control| which.build(lmax, control))?;
    let shape = matrix.shape();
    PyArray1::from_vec(py, matrix.data.into()).reshape_with_order(shape, NPY_FORTRANORDER)
}

fn widened(y: &PyReadonlyArray1<'_, f64>) -> Vec<DoubleDouble> {
    y.as_array().iter().map(|&y| y.into()).collect()
}

#[pyfunction]
fn greens_phase_vector(py: Python<'_>, lmax: usize) -> Vector<'_> {
    vector(py, || greens::phase_vector(lmax))
}

#[pyfunction]
fn greens_solution_vector(py: Python<'_>, lmax: usize, b: f64, r: f64) -> Vector<'_> {
    vector(py, || greens::solution_vector(lmax, b.into(), r.into()))
}

#[pyfunction]
fn greens_polynomial(y: PyReadonlyArray1<'_, f64>) -> Vector<'_> {
    let wide = widened(&y);
    vector(y.py(), || greens::polynomial(&wide))
}

#[pyfunction]
fn greens_green(y: PyReadonlyArray1<'_, f64>) -> Vector<'_> {
    let wide = widened(&y);
    vector(y.py(), || greens::green(&wide))
}

/// `series` holds theta, xo, yo and ro.
#[pyfunction]
fn greens_flux<'py>(
    y: PyReadonlyArray1<'py, f64>,
    axis: [f64; 3],
    series: [PyReadonlyArray1<'py, f64>; 4],
) -> Vector<'py> {
    let (wide, axis) = (widened(&y), axis.map(DoubleDouble::from));
    let [theta, xo, yo, ro] = &series.each_ref().map(widened);
    let fluxes =
        run(y.py(), |control| greens::light_curve(&wide, axis, theta, [xo, yo, ro], control))?;
    Ok(PyArray1::from_iter(y.py(), fluxes.into_iter().map(Scalar::value)))
}

#[pyfunction]
fn greens_a1(py: Python<'_>, lmax: usize) -> Square<'_> {
    matrix(py, Matrix::A1, lmax)
}

#[pyfunction]
fn greens_a2(py: Python<'_>, lmax: usize) -> Square<'_> {
    matrix(py, Matrix::A2, lmax)
}

#[pyfunction]
fn greens_rotation_matrix(py: Python<'_>, lmax: usize, axis: [f64; 3], theta: f64) -> Square<'_> {
    matrix(py, Matrix::Rotation { axis, theta }, lmax)
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(greens_phase_vector, module)?)?;
    module.add_function(wrap_pyfunction!(greens_solution_vector, module)?)?;
    module.add_function(wrap_pyfunction!(greens_polynomial, module)?)?;
    module.add_function(wrap_pyfunction!(greens_green, module)?)?;
    module.add_function(wrap_pyfunction!(greens_flux, module)?)?;
    module.add_function(wrap_pyfunction!(greens_a1, module)?)?;
    module.add_function(wrap_pyfunction!(greens_a2, module)?)?;
    module.add_function(wrap_pyfunction!(greens_rotation_matrix, module)?)
}
