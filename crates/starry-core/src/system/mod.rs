//! A primary and the bodies that circle it, or one another.

mod body;
mod compute;
mod contacts;
mod curve;
mod dynamics;
mod exposure;
mod instant;
mod likelihood;
mod model;
mod motion;
mod plan;

pub use body::Body;
pub use compute::{Output, Request};
pub use likelihood::Data;
pub use model::System;
