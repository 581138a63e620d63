//! How calls run: without the GIL, on the chosen threads and instructions, and open to Ctrl-C.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use numpy::{PyArray1, PyArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use starry_core::{Control, DoubleDouble, Error, Scalar, VectorLevel};

use crate::errors::raise;

static THREADS: AtomicUsize = AtomicUsize::new(1);
/// A place among the available levels. Any beyond them means the best.
static LEVEL: AtomicUsize = AtomicUsize::new(usize::MAX);

/// Runs `work` without the GIL, until it ends or a signal's handler raises.
pub fn run<T: Send>(
    py: Python<'_>,
    work: impl FnOnce(&Control) -> starry_core::Result<T> + Send,
) -> PyResult<T> {
    py.detach(|| {
        let raised = Cell::new(None);
        let interrupt = || {
            // A daemon thread cannot attach while Python shuts down, and has no signals to check.
            let Some(Err(error)) = Python::try_attach(|py| py.check_signals()) else {
                return false;
            };
            raised.set(Some(error));
            true
        };
        let level = VectorLevel::available().nth(LEVEL.load(Relaxed));
        let control = Control::new()
            .with_threads(THREADS.load(Relaxed))
            .with_level(level.unwrap_or_else(VectorLevel::best))
            .with_interrupt(&interrupt);
        work(&control).map_err(|error| raised.take().unwrap_or_else(|| raise(error)))
    })
}

/// The most numbers of a result that is sure to fit in memory. Python allocates a larger one, so that running
/// out of memory is a `MemoryError`.
pub const SURE_TO_FIT: usize = 1 << 20;

/// A new array of this `length`, which `work` [runs](run) to fill.
pub fn filled(
    py: Python<'_>,
    length: usize,
    work: impl FnOnce(&mut [f64], &Control) -> starry_core::Result<()> + Send,
) -> PyResult<Bound<'_, PyArray1<f64>>> {
    // SAFETY: the core writes all of a result before it reads any, and the array is dropped if it fails.
    let array = unsafe { PyArray1::new(py, length, false) };
    // SAFETY: nothing else refers to the array yet.
    let out = unsafe { array.as_slice_mut() }?;
    run(py, |control| work(out, control))?;
    Ok(array)
}

/// An empty vector with room for `length` numbers, or an error where Rust would abort.
fn with_room(length: usize) -> starry_core::Result<Vec<DoubleDouble>> {
    let mut wide = Vec::new();
    wide.try_reserve_exact(length).map_err(|_| Error::TooLarge { bytes: 16.0 * length as f64 })?;
    Ok(wide)
}

/// A copy in 32 digits.
pub fn widened(values: &[f64]) -> starry_core::Result<Vec<DoubleDouble>> {
    let mut wide = with_room(values.len())?;
    wide.extend(values.iter().map(|&value| DoubleDouble::from(value)));
    Ok(wide)
}

/// Lets `work` fill `out` in 32 digits, and rounds them. Returns the numbers before rounding.
pub fn in_32_digits(
    out: &mut [f64],
    work: impl FnOnce(&mut [DoubleDouble]) -> starry_core::Result<()>,
) -> starry_core::Result<Vec<DoubleDouble>> {
    let mut wide = with_room(out.len())?;
    wide.resize(out.len(), DoubleDouble::default());
    work(&mut wide)?;
    out.iter_mut().zip(&wide).for_each(|(out, wide)| *out = wide.value());
    Ok(wide)
}

#[pyfunction]
fn set_threads(count: usize) {
    THREADS.store(count, Relaxed);
}

#[pyfunction]
fn threads() -> usize {
    THREADS.load(Relaxed)
}

/// The processors that this process may use, by its affinity and its container's quota.
#[pyfunction]
fn processors() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

#[pyfunction]
fn vector_levels() -> Vec<String> {
    VectorLevel::available().map(|level| level.to_string()).collect()
}

#[pyfunction]
fn set_vector_level(name: Option<&str>) -> PyResult<()> {
    let levels = vector_levels();
    let place = name.map_or(Some(usize::MAX), |name| levels.iter().position(|level| level == name));
    let unknown = || PyValueError::new_err(format!("the vector levels here are {levels:?}"));
    LEVEL.store(place.ok_or_else(unknown)?, Relaxed);
    Ok(())
}

pub fn register(module: &Bound<PyModule>) -> PyResult<()> {
    VectorLevel::cap().map_err(|error| PyValueError::new_err(error.to_string()))?;
    module.add_function(wrap_pyfunction!(set_threads, module)?)?;
    module.add_function(wrap_pyfunction!(threads, module)?)?;
    module.add_function(wrap_pyfunction!(processors, module)?)?;
    module.add_function(wrap_pyfunction!(vector_levels, module)?)?;
    module.add_function(wrap_pyfunction!(set_vector_level, module)?)
}
