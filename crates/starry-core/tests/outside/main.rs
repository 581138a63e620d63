//! The crate as its users see it. These tests share one binary, since each type of number that a
//! binary uses compiles every kernel again.

mod duals;
mod editing;
mod ellipsoids;
mod layers;
mod orbits;
mod random_systems;
mod shapes;
mod spots;
mod stored;
mod symmetric_points;
mod systems;

/// Fails unless `found` is within `tolerance` of `expected`.
#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64, what: impl std::fmt::Debug) {
    assert!((found - expected).abs() <= tolerance, "{what:?}: {found:e} for {expected:e}");
}
