//! 32 digits against mpmath, and each vector level against 32 digits.

use std::f64::consts::FRAC_PI_4;

use num_dual::{Dual, Dual2_64, Dual64, HyperDual64};

use super::testing::{assert_close, rows, scattered};
use super::{Angle, DoubleDouble, Mask, Real, Scalar, Task, VectorLevel, kernel};

type D = DoubleDouble;

/// The function of this name, of one argument or two.
#[inline(always)]
fn apply<T: Real>(name: &str, a: T, b: T) -> [T; 2] {
    let parts = |angle: Angle<T>| [angle.cos, angle.sin];
    let value = match name {
        "radians" => return parts(Angle::from_radians(a)),
        "degrees" => return parts(Angle::from_degrees(a)),
        "turns" => return parts(Angle::from_turns(a)),
        "polar" => return parts(Angle::polar(a, b).1),
        "octant" => return a.sin_cos_octant().into(),
        "atan2" => Angle { cos: b, sin: a }.radians(),
        "add" => a + b,
        "mul" => a * b,
        "div" => a / b,
        "min" => a.min(b),
        "max" => a.max(b),
        "abs" => a.abs(),
        "round" => a.round(),
        "sqrt" => a.sqrt(),
        "rsqrt" => a.fast_rsqrt(),
        "exp" => a.exp(),
        "ln" => a.ln(),
        "arctan" => a.arctan(b),
        _ => panic!("no function {name}"),
    };
    [value, T::zero()]
}

#[test]
fn double_double_agrees_with_mpmath() {
    for (name, row) in rows(include_str!("../../tests/values/functions.txt")) {
        let found = apply(name, row[0], row[1]);
        let (expected, scale) = match name {
            "radians" | "degrees" | "turns" => (&row[1..], 1.0),
            "ln" => (&row[1..], row[1].abs().value().max(1.0)),
            // The argument's last digit moves the result by this much.
            "exp" => (&row[1..], row[1].value() * row[0].abs().value().max(1.0)),
            _ => (&row[row.len() - 1..], row[row.len() - 1].abs().value()),
        };
        for (&found, &expected) in found.iter().zip(expected) {
            assert_close!(found, expected, 1e-31 * scale, "{name} of {:?}", row[0]);
        }
    }
}

#[test]
fn double_double_rounds_and_compares_by_both_parts() {
    assert_eq!(D::new(1e20, 2.75).round(), D::new(1e20, 3.0));
    assert_eq!(D::new(-3.25, 1e-20).round(), D::of(-3.0));
    assert!(Real::lt(D::one(), D::new(1.0, 1e-40)));
    assert!(!Real::le(D::one(), D::new(1.0, -1e-40)));
}

#[test]
fn double_double_overflows_to_infinity_and_not_to_nan() {
    let (huge, infinite) = (D::of(f64::MAX), D::of(f64::INFINITY));
    for result in [huge + huge, huge * huge, huge / D::of(0.5), infinite.sqrt(), infinite + 1.0] {
        assert_eq!(result.value(), f64::INFINITY);
    }
    assert_eq!(D::one() / infinite, D::zero());
    assert_eq!(D::zero().sqrt(), D::zero());
}

/// Applies a function to pairs of arguments, as many at a time as there are lanes.
struct Apply<'a>(&'a str, &'a [f64], &'a [f64]);

impl Task<f64> for Apply<'_> {
    type Output = Vec<[f64; 2]>;

    fn run<T: Real<Scalar = f64>>(self) -> Self::Output {
        let mut results = Vec::new();
        for (a, b) in self.1.chunks(T::LANES).zip(self.2.chunks(T::LANES)) {
            let [first, second] = kernel!(T, apply(self.0, T::load(a), T::load(b)));
            results.extend((0..a.len()).map(|i| [first.lanes()[i], second.lanes()[i]]));
        }
        results
    }
}

/// Each function, with arguments over all its range and an error bound in units of 2⁻⁵².
fn cases() -> Vec<(&'static str, Vec<f64>, f64)> {
    let spread = |f: &dyn Fn(f64) -> f64, edges: &[f64]| -> Vec<f64> {
        scattered(301).into_iter().map(f).chain(edges.iter().copied()).collect()
    };
    let positive = spread(&|x| 10f64.powf(280.0 * x.powi(5)), &[1.0, 2.0, 0.5f64.sqrt()]);
    let signed = spread(&|x| 5.0 * x, &[0.0, 0.5, 1.5, -2.5, 1.0, -1.0]);
    let halves = [0.5, 1.5, -2.5, 4503599627370495.5, -4503599627370497.0, 1e300];
    vec![
        ("abs", signed.clone(), 0.0),
        ("min", signed.clone(), 0.0),
        ("max", signed.clone(), 0.0),
        ("round", spread(&|x| 1e17 * x.powi(51), &halves), 0.0),
        ("sqrt", positive.clone(), 0.5),
        ("rsqrt", positive.clone(), 1.0),
        ("ln", positive, 2.0),
        ("exp", spread(&|x| 660.0 * x.powi(3), &[0.0, 700.0, -700.0]), 1.0),
        ("arctan", spread(&|x| 10f64.powf(20.0 * x.powi(7)), &[0.0, 1.0, 1.0]), 2.0),
        ("atan2", signed.clone(), 2.0),
        ("octant", spread(&|x| FRAC_PI_4 * x, &[0.0, 1e-200, FRAC_PI_4]), 1.0),
        ("polar", signed, 2.0),
        ("turns", spread(&|x| 1e9 * x.powi(9), &[0.125, 1e300]), 1.0),
        ("degrees", spread(&|x| 1e14 * x.powi(21), &[45.0, 1e15]), 1.0),
        ("radians", spread(&|x| 7.0 * x, &[0.0]), 4.0),
    ]
}

#[test]
fn each_vector_level_is_accurate_to_rounding() {
    for (name, a, units) in cases() {
        let b: Vec<f64> = a.iter().rev().copied().collect();
        let exact: Vec<_> =
            a.iter().zip(&b).map(|(&a, &b)| apply(name, D::of(a), D::of(b))).collect();
        let absolute = matches!(name, "turns" | "degrees" | "radians");
        for level in VectorLevel::available() {
            let results = f64::dispatch(level, Apply(name, &a, &b));
            assert_eq!(results.len(), a.len());
            for (i, part) in (0..a.len()).flat_map(|i| [(i, 0), (i, 1)]) {
                let (found, exact) = (results[i][part], exact[i][part]);
                let tolerance =
                    units * f64::EPSILON * if absolute { 1.0 } else { exact.abs().value() };
                assert_close!(found, exact, tolerance, "{name}({:e}, {:e}), {level:?}", a[i], b[i]);
            }
        }
    }
}

#[test]
fn a_lane_does_not_depend_on_its_neighbours() {
    for (name, mut a, _) in cases() {
        a.splice(3..3, [f64::NAN, 1e300, f64::INFINITY]);
        for level in VectorLevel::available() {
            let together = f64::dispatch(level, Apply(name, &a, &a));
            for i in (0..3).chain(6..40) {
                let alone = f64::dispatch(level, Apply(name, &a[i..=i], &a[i..=i]));
                assert_eq!(alone[0], together[i], "{name}({:e}), {level:?}", a[i]);
            }
        }
    }
}

#[test]
fn right_angles_are_exact_and_absurd_angles_stay_on_the_circle() {
    let degrees = [0.0, 90.0, 180.0, -90.0, 360.0e9 + 270.0, 1e16, -1e100, f64::MAX, f64::NAN];
    for level in VectorLevel::available() {
        let angles = f64::dispatch(level, Apply("degrees", &degrees, &degrees));
        assert_eq!(angles[..5], [[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0], [0.0, -1.0]]);
        for [cos, sin] in &angles[5..8] {
            assert_close!(cos.hypot(*sin), 1.0, 3e-16, "{level:?}");
        }
        assert!(angles[8][0].is_nan());
    }
}

#[test]
fn masks_tell_the_lanes_apart() {
    struct Check;
    impl Task<f64> for Check {
        type Output = ();
        fn run<T: Real<Scalar = f64>>(self) {
            let index = T::from_fn(|i| i as f64);
            for i in 0..T::LANES {
                let (below, up_to) = (index.lt(T::of(i as f64)), index.le(T::of(i as f64)));
                assert_eq!((up_to & !below).bits(), 1 << i);
                assert_eq!((below.any(), up_to.all()), (i > 0, i == T::LANES - 1));
                assert!((below | !below).all() && up_to.lane(i) && !below.lane(i));
                assert_eq!(index.only(!below & up_to).lanes().iter().sum::<f64>(), i as f64);
            }
            assert!(T::Mask::splat(true).all() && !T::Mask::splat(false).any());
            assert!(!T::of(f64::NAN).is_finite().any());
        }
    }
    VectorLevel::available().for_each(|level| f64::dispatch(level, Check));
}

#[test]
fn duals_keep_their_derivatives_at_awkward_points() {
    let moving = |x: f64| Dual64::new(x, 1.0);
    assert_eq!(Real::sqrt(moving(0.0)), Dual64::of(0.0));
    assert_eq!(Dual64::of(2.0).arctan(moving(0.0)).eps, -0.5);
    assert_eq!(moving(0.0).arctan(Dual64::of(2.0)).eps, 0.5);
    assert_close!(Angle::from_degrees(moving(90.0)).cos.eps, -1f64.to_radians(), 1e-17, "cos");
    assert_eq!(Angle::polar(moving(0.0), moving(0.0)), (Dual64::zero(), Angle::zero()));
}

#[test]
fn the_magnitude_of_a_dual_counts_every_part() {
    assert_eq!(Dual2_64::new(0.0, -2.0, 0.5).magnitude(), Dual2_64::of(2.5));
    assert_eq!(Dual::new(Dual64::new(1.0, -2.0), Dual64::new(0.0, 4.0)).magnitude().value(), 7.0);
}

#[test]
fn only_the_derivatives_that_a_number_has_become_undefined() {
    let kink = HyperDual64::new(3.0, 1.0, 0.0, 0.0).undefined_derivatives();
    assert!(kink.re == 0.0 && kink.eps1.is_nan() && kink.eps2 == 0.0 && kink.eps1eps2.is_nan());
}

#[test]
fn double_double_prints_all_its_digits() {
    assert_eq!(format!("{:.29}", -D::pi() * 1e5), "-3.14159265358979323846264338328e5");
    assert_eq!(format!("{:.3}", D::new(1.0, -1e-20)), "1.000e0");
    assert_eq!(format!("{:.21}", D::new(1.0, -1e-20)), "9.999999999999999999900e-1");
    assert_eq!(
        format!("{:.0} {:.1} {}", D::of(7e-9), D::zero(), D::of(f64::NAN)),
        "7e-9 0.0e0 NaN"
    );
}
