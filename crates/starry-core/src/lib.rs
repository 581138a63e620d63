#![doc = include_str!("../README.md")]
#![warn(missing_docs)]

// Each module depends only on those above it.
mod number;

mod cache;
mod error;
mod parallel;

mod interrupt;
mod series;
mod table;

mod chebyshev;
mod elliptic;
mod harmonics;
mod matern;
mod quadrature;
mod roots;

mod law;
mod rotation;

mod occultation;

mod ellipsoid;

pub mod greens;
mod map;
pub mod surface;

mod parameter;

mod orbit;
mod system;

#[cfg(feature = "serde")]
mod stored;

pub use error::{Error, ErrorKind, Result};
pub use harmonics::MAX_DEGREE;
pub use law::Law;
pub use map::{Map, MapOutput, Places, Spot, SpotPart, Views};
pub use matern::MaternSeries;
pub use num_dual;
pub use number::{DoubleDouble, Scalar, UnknownLevel, VectorLevel};
pub use orbit::{eccentric_anomalies, eccentric_anomaly};
pub use parallel::Control;
pub use parameter::Parameter;
pub use system::{
    Body, Data, Free, Observable, Output, Prepared, ProfileOutput, ProfileRequest, Query, Request,
    Shortcut, System,
};
pub use table::Table;
