//! A primary and the bodies that circle it, or one another.

// Each module depends only on those above it.
mod dynamics;

mod body;
mod model;

mod output;
mod samples;

mod runs;

mod motion;

mod plan;

mod edges;
mod tides;

mod contacts;
mod instant;
mod lone_gradient;
mod lone_transit;
mod shaped_contacts;
mod shining;
mod track;
mod windows;

mod points;
mod spot_contacts;
mod velocity;

mod observer;

mod exposure;

mod direct;

mod tabulation;

mod curve;

mod likelihood;
mod workspace;

mod fill;
mod sums;

mod evaluate;
mod prepared;
mod profile;

pub use body::Body;
pub use curve::Shortcut;
pub use evaluate::Request;
pub use likelihood::Data;
pub use model::System;
pub use output::{Observable, Output};
pub use prepared::{Free, Prepared, Query};
pub use profile::{ProfileOutput, ProfileRequest};
