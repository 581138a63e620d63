#![allow(dead_code, unused_imports)]
mod cache;
mod elliptic;
mod error;
mod harmonics;
mod law;
mod map;
mod number;
mod occultation;
mod parallel;
mod quadrature;
mod rotation;
mod series;

pub use error::{Error, Result};
pub use harmonics::MAX_DEGREE;
pub use law::Law;
pub use map::{Map, MapOutput, Places, Views};
pub use number::{DoubleDouble, Scalar, VectorLevel};
pub use parallel::Control;
