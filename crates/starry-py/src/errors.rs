//! The one place where the core's errors become Python's.

use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError, PyValueError};
use pyo3::{PyErr, create_exception};
use starry_core::Error;

create_exception!(
    starry_rs._core,
    RangeError,
    PyValueError,
    "A parameter of the model is out of its range, so that a sampler should reject the step."
);

pub fn raise(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        // These describe the data, which no step of a sampler can mend.
        Error::OutOfRange { name: "error" | "exposure_time", .. } => PyValueError::new_err(message),
        Error::OutOfRange { .. } | Error::Infeasible(_) => RangeError::new_err(message),
        Error::TooLarge { .. } => PyMemoryError::new_err(message),
        Error::Interrupted => PyKeyboardInterrupt::new_err(message),
        _ => PyValueError::new_err(message),
    }
}
