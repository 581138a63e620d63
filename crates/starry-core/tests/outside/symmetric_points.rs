//! Duals of one map at and beside the points where a direction is undefined: an occultor at the
//! centre, and a source straight ahead or behind. And NaN where the flux has no derivative.

use starry_core::num_dual::{Dual2_64, Dual64};
use starry_core::{Control, Law, Map, MapOutput, Scalar, Views};

/// The x, y and radius of an occultor, and the x, y and z of a source.
type Inputs<S> = [S; 6];

const OUTPUTS: [MapOutput; 6] = {
    use MapOutput::*;
    [OccultorX(0), OccultorY(0), OccultorRadius(0), SourceX, SourceY, SourceZ]
};

const OFFSETS: [f64; 9] = [0.0, 1e-60, 1e-17, 1e-11, 1e-7, 1e-4, 2e-3, 1.1e-2, 3e-2];

#[derive(Clone, Copy, Debug)]
struct Case {
    degree: usize,
    law: Law,
    reflected: bool,
}

fn compute<S: Scalar>(case: Case, x: &Inputs<S>, outputs: &[MapOutput]) -> Vec<S> {
    let size = (case.degree + 1) * (case.degree + 1);
    let y: Vec<S> = (0..size).map(|n| S::constant((n as f64).cos() / (n + 1) as f64)).collect();
    let map = Map::new(case.degree).unwrap().with_coefficients(&y).unwrap();
    let map = map.with_limb_darkening(case.law, &[0.4, 0.3].map(S::constant)).unwrap();
    let (theta, occultors) = ([S::constant(25.0)], [[&x[0..1], &x[1..2], &x[2..3]]]);
    let views = Views::new(&theta).with_occultors(&occultors);
    let views =
        if case.reflected { views.with_source([&x[3..4], &x[4..5], &x[5..6]]) } else { views };
    let mut out = vec![x[0]; outputs.len()];
    map.evaluate_into(&views, outputs, &mut out, &Control::new()).unwrap();
    out
}

/// Along a `direction` that moves every input: the first dual against the analytic derivative, to
/// 1e-12, and the second against the difference of that, to 1e-8.
fn check(case: Case, x: Inputs<f64>) {
    let direction = [0.6, -0.7, 0.2, 0.5, 0.9, -0.3];
    let derivative = |step: f64| {
        let moved = std::array::from_fn(|i| x[i] + step * direction[i]);
        compute(case, &moved, &OUTPUTS).iter().zip(direction).map(|(a, b)| a * b).sum::<f64>()
    };
    let seeded = std::array::from_fn(|i| Dual2_64::new(x[i], direction[i], 0.0));
    let dual = compute(case, &seeded, &[MapOutput::Flux])[0];
    let first = dual.v1 - derivative(0.0);
    assert!(first.abs() < 1e-12, "{case:?} at {x:?}: the first derivative errs by {first:e}");
    // Extrapolating from two steps removes the error in proportion to the step, which the term in
    // |α|³ makes at new and full phase. Within a step of those, up to that much is left.
    let difference = |step: f64| (derivative(step) - derivative(-step)) / (2.0 * step);
    let step = if (1e-9..1e-6).contains(&x[3].abs()) { 3e-8 } else { 1e-6 };
    let second = dual.v2 - (2.0 * difference(step) - difference(2.0 * step));
    let tolerance = 1e-8 + 4e-16 / step;
    assert!(second.abs() < tolerance, "{case:?} at {x:?}: the second errs by {second:e}");

    // A dual of the analytic derivative is the second derivative again: to 1e-10, or to the 1e-9 of
    // derivatives under a law with fractional powers.
    let seeded = std::array::from_fn(|i| Dual64::new(x[i], direction[i]));
    let derivatives = compute(case, &seeded, &OUTPUTS);
    let mixed = dual.v2 - derivatives.iter().zip(direction).map(|(a, b)| a.eps * b).sum::<f64>();
    let tolerance = if case.law == Law::Polynomial { 1e-10 } else { 1e-9 };
    assert!(mixed.abs() < tolerance, "{case:?} at {x:?}: the two ways differ by {mixed:e}");
}

#[test]
fn duals_are_right_behind_a_central_occultor() {
    let laws = [Law::Polynomial, Law::Power2, Law::Logarithmic];
    for (degree, law) in [0, 1, 3].into_iter().flat_map(|degree| laws.map(|law| (degree, law))) {
        for (b, r) in OFFSETS.into_iter().flat_map(|b| [(b, 0.05), (b, 0.8)]) {
            for reflected in [false, true] {
                check(Case { degree, law, reflected }, [0.8 * b, 0.6 * b, r, 0.5, 0.4, 1.1]);
            }
        }
    }
}

#[test]
fn duals_are_right_at_new_and_full_phase() {
    // Far away, at the centre, inside, across the limb, and large.
    let occultors =
        [[9.0, 0.0, 0.1], [0.0, 0.0, 0.3], [0.3, 0.2, 0.2], [0.1, 0.9, 0.4], [-3.0, 4.0, 5.1]];
    for (degree, law) in [(0, Law::Polynomial), (2, Law::Polynomial), (2, Law::Power2)] {
        for [x, y, r] in occultors {
            for (side, z) in OFFSETS.into_iter().flat_map(|side| [(side, 1.0), (side, -1.0)]) {
                check(Case { degree, law, reflected: true }, [x, y, r, 0.6 * side, -0.8 * side, z]);
            }
        }
    }
}

#[test]
fn equal_discs_that_coincide_have_no_derivative_in_their_places() {
    let (map, fixed) = (Map::new(1).unwrap(), Dual64::constant);
    let moving = Dual64::new(0.0, 1.0);
    let flux = map.flux_at(fixed(0.0), [moving, fixed(0.0), fixed(1.0)]).unwrap();
    assert!(flux.re == 0.0 && flux.eps.is_nan());
    assert_eq!(map.flux_at(moving, [0.0, 0.0, 1.0].map(fixed)).unwrap().eps, 0.0);

    let (still, radius) = ([fixed(0.0)], [fixed(0.2)]);
    let occultors = [[&still[..], &still, &radius], [&[moving], &still, &radius]];
    let flux = map.flux(&Views::new(&still).with_occultors(&occultors)).unwrap()[0];
    assert!((flux.re - 0.96).abs() < 1e-15 && flux.eps.is_nan());
}

#[test]
fn a_contact_has_a_first_derivative_and_no_second() {
    let fixed = Dual2_64::constant;
    for b in [0.75, 1.25] {
        let occultor = [Dual2_64::new(b, 1.0, 0.0), fixed(0.0), fixed(0.25)];
        let flux = Map::new(0).unwrap().flux_at(fixed(0.0), occultor).unwrap();
        assert!(flux.v1.abs() < 1e-15 && flux.v2.is_nan(), "{flux} at {b}");
    }
}
