#![allow(dead_code, unused_imports)]
mod cache;
mod elliptic;
mod error;
mod harmonics;
mod number;
mod quadrature;
mod rotation;

pub use error::{Error, Result};
pub use harmonics::MAX_DEGREE;
pub use number::{DoubleDouble, Scalar, VectorLevel};
