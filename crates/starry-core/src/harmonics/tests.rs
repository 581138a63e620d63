use super::{Harmonics, MAX_DEGREE, centre, count};
use crate::number::testing::{assert_close, direction, rows};
use crate::number::{DoubleDouble, Real, Scalar, dot};

type D = DoubleDouble;

/// All harmonics up to `degree` at a point.
pub(crate) fn at<S: Scalar>(degree: usize, point: [S; 3]) -> Vec<S> {
    let mut values = vec![S::zero(); count(degree)];
    Harmonics::up_to(degree).evaluate(degree, point, &mut values);
    values
}

/// Near the pole a harmonic's derivative is of order l², and so is the effect of rounding the point.
#[test]
fn agrees_with_mpmath() {
    for (_, row) in rows(include_str!("../../tests/values/harmonics.txt")) {
        let (l, m, point) = (row[0].value(), row[1].value(), [row[2], row[3], row[4]]);
        let (n, derivative) = ((l * l + l + m) as usize, (l + 1.0).powi(2));
        assert_close!(at(l as usize, point)[n], row[5], 5e-32 * derivative, "Y({l}, {m})");
        assert_close!(
            at(l as usize, point.map(D::value))[n],
            row[5],
            2e-16 * derivative,
            "Y({l}, {m})"
        );
    }
}

/// Unsöld's theorem: the squares of one degree add up to (2l + 1)/π² everywhere.
#[test]
fn each_degree_has_the_same_power_everywhere() {
    for point in [[0.0, 0.0, 1.0], [1.0, 0.0, 0.0], [0.3, -0.5, 0.2], [0.01, 0.02, -1.0]] {
        let values = at::<D>(MAX_DEGREE, direction(point));
        for l in 0..=MAX_DEGREE {
            let degree = &values[l * l..count(l)];
            let power = dot(degree, degree) * D::pi().squared() / D::of((2 * l + 1) as f64);
            assert_close!(power, 1.0, 1e-31 * ((l + 1) * (l + 1)) as f64, "l = {l} at {point:?}");
        }
    }
}

#[test]
fn times_z_multiplies_by_z() {
    let point = direction::<f64>([0.3, -0.5, 0.6]);
    let (values, harmonics) = (at(31, point), Harmonics::up_to(30));
    for (l, m) in (0..=30).flat_map(|l| (0..=l).map(move |m| (l, m))) {
        let below = if l > m { values[centre(l - 1) + m] } else { 0.0 };
        let product = harmonics.times_z(l, m, below, values[centre(l + 1) + m]);
        assert_close!(product, point[2] * values[centre(l) + m], 1e-15, "Y({l}, {m})");
    }
}
