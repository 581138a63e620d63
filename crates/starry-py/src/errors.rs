//! The one place where the core's errors become Python's.

use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError, PyValueError};
use pyo3::{PyErr, create_exception};
use starry_core::{Error, ErrorKind};

create_exception!(
    starry_rs._core,
    RangeError,
    PyValueError,
    "A parameter of the model is out of its range, so that a sampler should reject the step."
);

pub fn raise(error: Error) -> PyErr {
    let message = error.with_short_names();
    match error.kind() {
        ErrorKind::Parameter => RangeError::new_err(message),
        ErrorKind::Memory => PyMemoryError::new_err(message),
        ErrorKind::Interrupted => PyKeyboardInterrupt::new_err(message),
        _ => PyValueError::new_err(message),
    }
}
