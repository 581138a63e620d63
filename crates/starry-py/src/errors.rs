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

/// The error in the words of the Python package, whose keywords are the core's short names.
fn message(error: &Error) -> String {
    match error {
        Error::OutOfRange { name, value, allowed } => {
            format!("{name} = {value:?} is not allowed: it must be {allowed}")
        }
        Error::Length { name, found, expected } => {
            format!("{name} has {found} values, where {expected} are needed")
        }
        Error::Bands(one, other) => {
            format!("nwav is {one} for one map and {other} for another: they must be equal, or 1")
        }
        _ => error.to_string(),
    }
}

pub fn raise(error: Error) -> PyErr {
    let message = message(&error);
    match error.kind() {
        ErrorKind::Parameter => RangeError::new_err(message),
        ErrorKind::Memory => PyMemoryError::new_err(message),
        ErrorKind::Interrupted => PyKeyboardInterrupt::new_err(message),
        _ => PyValueError::new_err(message),
    }
}
