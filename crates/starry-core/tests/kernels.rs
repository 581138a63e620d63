//! The boundary rule, which `Map` uses, against the paper's solution vector in 32 digits.
//!
//! The two share no formula but the one for Y(1, 0), which the unit tests compare with mpmath.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use starry_core::{DoubleDouble, Law, Map, Scalar, greens};

type D = DoubleDouble;

fn cases(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(2019);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

/// Nothing, or a step of 1e-16 to 0.1 to either side.
fn offset() -> impl Strategy<Value = f64> {
    let step = (-16.0..-1.0, any::<bool>());
    let step = step.prop_map(|(power, up)| 10f64.powf(power) * if up { 1.0 } else { -1.0 });
    prop_oneof![1 => Just(0.0), 2 => step]
}

/// b and r, mostly at or beside a place where the formulas change.
fn occultor() -> impl Strategy<Value = (f64, f64)> {
    let radius = prop_oneof![
        2 => 0.01..2.0f64,
        2 => (-6.0..6.0).prop_map(|power| 10f64.powf(power)),
        1 => offset().prop_map(|offset| 0.5 + offset),
        1 => offset().prop_map(|offset| 1.0 + offset),
    ];
    (radius, 0..8usize, 0.0..1.0f64, offset(), -1..=1i64).prop_map(
        |(r, place, share, offset, ulps)| {
            let (first, last) = ((r - 1.0).max(0.0), 1.0 + r);
            let anywhere = first + share * (last - first);
            let places = [0.0, r, (1.0 - r).abs(), (1.0 - r).abs(), last, 1.0, 1.0 / r, anywhere];
            let b = (places[place] + offset).abs();
            (f64::from_bits(b.to_bits().saturating_add_signed(ulps)), r)
        },
    )
}

/// A dense map of norm 1.
fn map(degrees: impl Strategy<Value = usize>) -> impl Strategy<Value = Vec<f64>> {
    let dense = degrees.prop_flat_map(|l| prop::collection::vec(-1.0..1.0, (l + 1) * (l + 1)));
    dense.prop_map(|y: Vec<f64>| {
        let norm = y.iter().map(|y| y * y).sum::<f64>().sqrt().max(1e-300);
        y.iter().map(|y| y / norm).collect()
    })
}

fn converted<S: Scalar>(values: &[f64]) -> Vec<S> {
    values.iter().map(|&value| S::constant(value)).collect()
}

fn by_boundary<S: Scalar>(y: &[f64], u: &[f64], theta: f64, occultor: [f64; 3]) -> S {
    let map = Map::new(y.len().isqrt() - 1).unwrap().with_coefficients(&converted(y)).unwrap();
    let map = map.with_limb_darkening(Law::Polynomial, &converted(u)).unwrap();
    map.flux_at(S::constant(theta), occultor.map(S::constant)).unwrap()
}

fn turned(y: &[D], axis: [f64; 3], theta: f64) -> Vec<D> {
    let matrix =
        greens::rotation_matrix(y.len().isqrt() - 1, axis.map(D::from), theta.into()).unwrap();
    let times_y =
        |row: usize| (0..y.len()).fold(D::default(), |sum, n| sum + matrix[(row, n)] * y[n]);
    (0..y.len()).map(times_y).collect()
}

/// Compares both precisions of the boundary rule with `expected`, to 2e-15 and to `tolerance`.
fn compare(y: &[f64], u: &[f64], theta: f64, occultor: [f64; 3], expected: D, tolerance: f64) {
    let error = (expected - by_boundary::<f64>(y, u, theta, occultor)).value();
    assert!(error.abs() < 2e-15, "f64 errs by {error:e}");
    let error = (expected - by_boundary::<D>(y, u, theta, occultor)).value();
    assert!(error.abs() < tolerance, "32 digits err by {error:e}");
}

proptest! {
    #![proptest_config(cases(2000))]

    #[test]
    fn low_degrees_agree(y in map(0..=6usize), (b, r) in occultor()) {
        let expected = greens::flux(&converted::<D>(&y), b.into(), r.into()).unwrap();
        compare(&y, &[], 0.0, [0.0, b, r], expected, 1e-29);
    }

    /// A uniform map under a law is a map with m = 0, since 1 − z and (1 − z)² are sums of Pₗ.
    #[test]
    fn quadratic_laws_agree(u1 in 0.0..0.6, u2 in -0.2..0.4, (b, r) in occultor()) {
        let s = greens::solution_vector(2, D::from(b), D::from(r)).unwrap();
        let (one, three) = (D::from(1.0), D::from(3.0));
        // The Green's terms 0, 2, 4 and 8 are 1, z, 3x² and y².
        let law = |s: &[D]| {
            let square = s[0] - s[4] / three - s[8];
            s[0] - (s[0] - s[2]) * u1 - (s[0] - s[2] * 2.0 + square) * u2
        };
        let clear = greens::solution_vector(2, three, one).unwrap();
        compare(&[1.0], &[u1, u2], 0.0, [b, 0.0, r], law(&s) / law(&clear), 1e-29);
    }
}

proptest! {
    #![proptest_config(cases(200))]

    #[test]
    fn turned_maps_agree(y in map(1..=5usize), theta in -360.0..360.0, (b, r) in occultor()) {
        // The paper turns the map about z until the occultor, here on −x, is on +y.
        let seen = turned(&converted(&y), [0.0, 1.0, 0.0], theta);
        let expected = greens::flux(&turned(&seen, [0.0, 0.0, 1.0], -90.0), b.into(), r.into());
        compare(&y, &[], theta, [-b, 0.0, r], expected.unwrap(), 1e-29);
    }

    /// The paper's basis limits this comparison: it loses a digit for every two degrees.
    #[test]
    fn high_degrees_agree(y in map(7..=30usize), (b, r) in occultor()) {
        let expected = greens::flux(&converted::<D>(&y), b.into(), r.into()).unwrap();
        let tolerance = 1e-32 * 10f64.powf(y.len().isqrt() as f64 / 2.0 - 1.0);
        compare(&y, &[], 0.0, [0.0, b, r], expected, tolerance);
    }
}
