use nalgebra::DVector;
use num_dual::Dual64;

use super::*;
use crate::MAX_DEGREE;
use crate::error::Error;
use crate::harmonics::tests::at;
use crate::number::testing::{assert_close, direction, rows, scattered};
use crate::number::{Angle, DoubleDouble, Real};
use crate::rotation::turn_about_axis;

type D = DoubleDouble;

fn power(x: D, n: usize) -> D {
    (0..n).fold(D::one(), |product, _| product * x)
}

/// A term of the Green's basis, as the paper defines it.
fn green_term([i, j, k]: [usize; 3], [x, y, z]: [D; 3]) -> D {
    let term = |i: usize, j: usize| power(x, i) * power(y, j);
    match [i, j, k] {
        [_, _, 0] => term(i, j) * (i + 1) as f64,
        [0, 0, _] => z,
        [0, _, _] if j % 2 == 1 => z * term(j - 1, 1) * 3.0,
        [0, _, _] => z * (term(j, 0) - term(j - 2, 0) + term(j - 2, 2) * 4.0),
        [1, _, _] => z * term(1, j) * -3.0,
        _ => {
            z * ((term(i - 2, j) - term(i - 2, j + 2)) * (i - 1) as f64
                - term(i, j) * (i + 2) as f64)
        }
    }
}

#[test]
fn all_three_bases_give_the_same_intensity() {
    let point = direction([0.3, -0.5, 0.6]);
    for lmax in [0, 1, 2, 3, 4, 5, 20] {
        let y = scattered::<D>(count(lmax));
        let plain =
            |[i, j, k]: [usize; 3]| power(point[0], i) * power(point[1], j) * power(point[2], k);
        let plain: Vec<D> = monomials(lmax).map(plain).collect();
        let greens: Vec<D> = monomials(lmax).map(|powers| green_term(powers, point)).collect();
        let intensity = dot(&at(lmax, point), &y);
        assert_close!(dot(&plain, &polynomial(&y).unwrap()), intensity, 1e-26, "p, lmax = {lmax}");
        assert_close!(dot(&greens, &green(&y).unwrap()), intensity, 1e-26, "g, lmax = {lmax}");
    }
}

#[test]
fn the_matrices_do_what_the_functions_do() {
    let (lmax, axis) = (6, [0.3, -0.5, 0.8]);
    let y = DVector::from_vec(scattered::<f64>(count(lmax)));
    let p = a1::<f64>(lmax).unwrap() * &y * std::f64::consts::FRAC_2_SQRT_PI;
    let g = a2::<f64>(lmax).unwrap() * &p;
    assert!((p - DVector::from_vec(polynomial(y.as_slice()).unwrap())).amax() < 1e-13);
    assert!((g - DVector::from_vec(green(y.as_slice()).unwrap())).amax() < 1e-13);

    let mut turned = y.clone();
    turn_about_axis(direction(axis), Angle::from_degrees(70.0), turned.as_mut_slice());
    for scale in [1.0, 1e-300, 1e300] {
        let matrix: DMatrix<f64> = rotation_matrix(lmax, axis.map(|a| a * scale), 70.0).unwrap();
        assert!((matrix * &y - &turned).amax() < 1e-14);
    }
}

#[test]
fn the_matrices_keep_their_digits_at_high_degree() {
    for (narrow, wide) in [(a1::<f64>(24), a1::<D>(24)), (a2(24), a2(24))] {
        for (n, (&found, &wide)) in narrow.unwrap().iter().zip(&wide.unwrap()).enumerate() {
            assert_close!(found, wide, 1e-15 * wide.abs().value(), "entry {n}");
        }
    }
}

#[test]
fn the_phase_vector_gives_the_unocculted_flux() {
    let y = scattered::<D>(count(15));
    let clear = dot(&phase_vector(15).unwrap(), &polynomial(&y).unwrap());
    for (b, r) in [(0.0, 0.0), (0.5, 0.0), (1.5, 0.5), (1e300, 1e299)] {
        assert_close!(flux(&y, D::of(b), D::of(r)).unwrap(), clear, 1e-26, "b = {b}, r = {r}");
    }
    for (b, r) in [(0.0, 1.0), (0.5, 1.5), (0.0, f64::MAX)] {
        assert_eq!(flux(&y, D::of(b), D::of(r)).unwrap(), D::zero());
    }
}

/// Compares each listed term up to `lmax`, for every `stride`-th occultor, to 4 (lmax + 8) roundings.
fn assert_agrees_with_mpmath<S: Scalar + Into<D>>(lmax: usize, stride: usize) {
    let tolerance = 4.0 * (lmax + 8) as f64 * S::EPSILON;
    let rows = rows(include_str!("../../tests/values/solution.txt"));
    for terms in rows.chunk_by(|a, b| a.1[..2] == b.1[..2]).step_by(stride) {
        let (b, r) = (terms[0].1[0].value(), terms[0].1[1].value());
        let s = solution_vector(lmax, S::of(b), S::of(r)).unwrap();
        for (_, row) in terms {
            let (l, m) = (row[2].value(), row[3].value());
            if let Some(&found) = s.get((l * l + l + m) as usize) {
                let context = format!("s({l}, {m}) at b = {b}, r = {r}, lmax = {lmax}");
                assert_close!(found.into(), row[4], tolerance, "{context}");
            }
        }
    }
}

/// Where the recursions start depends on `lmax`.
#[test]
fn the_solution_vector_agrees_with_mpmath() {
    for lmax in [0, 1, 2, 3, 5, 10, 30] {
        assert_agrees_with_mpmath::<f64>(lmax, 1);
        assert_agrees_with_mpmath::<D>(lmax, 1);
    }
}

#[test]
fn the_solution_vector_stays_accurate_at_the_highest_degree() {
    assert_agrees_with_mpmath::<f64>(MAX_DEGREE, 1);
    assert_agrees_with_mpmath::<D>(MAX_DEGREE, 7);
}

#[test]
fn extreme_occultors_give_their_limits() {
    let clear = solution_vector(8, 0.0, 0.0).unwrap();
    let half = solution_vector(8, D::of(1e40), D::of(1e40)).unwrap();
    assert_close!(half[0], D::pi() * 0.5, 1e-30, "half the disk");
    let half: Vec<f64> = half.into_iter().map(D::value).collect();
    let none = vec![0.0; count(8)];
    let tiny = [1e-20, 1e-160, 1e-300, 5e-324];
    let mut cases = Vec::from([1e17, 1e160, 1e300, f64::MAX].map(|r| (r, r, &half)));
    cases.extend(tiny.iter().flat_map(|&r| [0.0, r, 0.5, 1.0].map(|b| (b, r, &clear))));
    cases.extend(tiny.map(|b| (b, 1.0, &none)));
    for (b, r, limit) in cases {
        let wide = solution_vector(8, D::of(b), D::of(r)).unwrap();
        for (n, found) in solution_vector(8, b, r).unwrap().into_iter().enumerate() {
            assert_close!(found, limit[n], 5e-15, "s[{n}] at b = {b:e}, r = {r:e}");
            assert_close!(wide[n], limit[n], 5e-15, "32-digit s[{n}] at b = {b:e}, r = {r:e}");
        }
    }
}

/// The differences are taken in 32 digits, towards a smaller occultor or away from the centre.
#[test]
fn duals_agree_with_differences() {
    let ordinary = [(0.3, 0.1), (0.7, 0.6), (0.2, 0.79), (0.2, 0.81), (0.75, 1.25), (9.5, 10.0)];
    let special = [(0.0, 0.5), (0.4, 0.4), (1.0, 1.0), (0.25, 0.75), (0.5, 0.5), (1.5, 0.5)];
    for (b, r) in ordinary.into_iter().chain(special) {
        let here = solution_vector(7, D::of(b), D::of(r)).unwrap();
        for (db, dr) in [(0.0, -1.0), (1.0, -1.0)] {
            let there = solution_vector(7, D::new(b, db * 1e-16), D::new(r, dr * 1e-16)).unwrap();
            let duals = solution_vector(7, Dual64::new(b, db), Dual64::new(r, dr)).unwrap();
            for (n, dual) in duals.iter().enumerate() {
                let derivative = (there[n] - here[n]) * 1e16;
                assert_close!(
                    dual.eps,
                    derivative,
                    1e-12,
                    "s[{n}] at ({b}, {r}) along ({db}, {dr})"
                );
            }
        }
    }
}

#[test]
fn the_highest_degree_does_not_overflow() {
    assert!(flux(&scattered::<f64>(count(MAX_DEGREE)), 0.3, 0.9).unwrap().is_finite());
    assert!(phase_vector::<f64>(MAX_DEGREE).unwrap().iter().all(|r| (0.0..4.0).contains(r)));
}

#[test]
fn bad_input_is_refused_by_name() {
    fn assert_refused<T: std::fmt::Debug>(result: Result<T>, start: &str) {
        let message = result.unwrap_err().to_string();
        assert!(message.starts_with(start), "{message}");
    }
    let up = [0.0, 1.0, 0.0];
    assert_refused(phase_vector::<f64>(201), "the degree = 201");
    assert_refused(a1::<f64>(usize::MAX), "the degree");
    assert_refused(solution_vector(2, -0.5, 0.1), "b = -0.5");
    assert_refused(solution_vector(2, 0.5, f64::NAN), "r = NaN");
    assert_refused(solution_vector(2, f64::INFINITY, 0.1), "b = inf");
    assert_refused(rotation_matrix(2, [0.0; 3], 10.0), "the length of axis");
    assert_refused(rotation_matrix(2, [0.0, f64::NAN, 1.0], 10.0), "axis = NaN");
    assert_refused(rotation_matrix(2, up, f64::INFINITY), "theta = inf");
    assert_refused(polynomial::<f64>(&[]), "y has 0 values, where 1");
    assert_refused(green(&[1.0; 5]), "y has 5 values, where 9");
    assert_refused(flux(&[f64::NAN], 0.0, 0.0), "y = NaN");
    assert_refused(polynomial(&[1e308; 49]), "max |y| = 1e308");
    for result in [a1(200), a2(200), rotation_matrix(200, up, 10.0)] {
        assert!(matches!(result, Err(Error::TooLarge { .. })));
    }
}

#[test]
fn building_a_matrix_can_be_interrupted() {
    let control = Control { interrupt: Some(&|| true), ..Control::default() };
    for matrix in [Matrix::A1, Matrix::A2, Matrix::Rotation { axis: [0.0, 1.0, 0.0], theta: 5.0 }] {
        assert_eq!(matrix.build(3, &control), Err(Error::Interrupted));
    }
}
