//! starry-core as another crate sees it. Duals pass through every formula, so they check the
//! analytic derivatives, which share none of that arithmetic; and differences check the duals.
#![cfg(test)]

mod maps;
mod systems;

/// Fails unless `found` is within `tolerance` of `expected`, or of that share of it if it is above 1.
#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64, what: impl std::fmt::Debug) {
    let allowed = tolerance * expected.abs().max(1.0);
    assert!((found - expected).abs() <= allowed, "{what:?}: {found:e} for {expected:e}");
}

/// Coefficients of norm about 1, none of them zero.
fn dense(degree: usize) -> Vec<f64> {
    let coefficient =
        |n: usize| (1.7 * (n * n) as f64).cos() / if n == 0 { 1.0 } else { degree as f64 + 1.0 };
    (0..(degree + 1).pow(2)).map(coefficient).collect()
}
