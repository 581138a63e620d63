use num_dual::Dual64;

use super::{Rotation, Wigner, generators, turn_about_axis};
use crate::harmonics::tests::at;
use crate::harmonics::{MAX_DEGREE, count};
use crate::number::testing::{assert_close, direction, scattered};
use crate::number::{Angle, DoubleDouble, Real, Scalar, dot};

const AXES: [[f64; 3]; 7] = [
    [0.3, -0.5, 0.8],
    [1.0, 0.0, 0.0],
    [0.0, 1.0, 0.0],
    [0.0, 0.0, 1.0],
    [0.0, 0.0, -1.0],
    [1e-9, 0.0, 1.0],
    [1e-200, -1e-200, -1.0],
];

fn turned<S: Scalar>(axis: [S; 3], degrees: S, y: &[S]) -> Vec<S> {
    let mut y = y.to_vec();
    turn_about_axis(axis, Angle::from_degrees(degrees), &mut y);
    y
}

/// Rodrigues' formula.
fn turned_point<S: Scalar>(axis: [S; 3], degrees: S, point: [S; 3]) -> [S; 3] {
    let Angle { cos, sin } = Angle::from_degrees(degrees);
    let along = dot(&axis, &point) * (S::one() - cos);
    [0, 1, 2].map(|i| {
        let (j, k) = ((i + 1) % 3, (i + 2) % 3);
        point[i] * cos + (axis[j] * point[k] - axis[k] * point[j]) * sin + axis[i] * along
    })
}

/// Rounding an angle moves a coefficient of degree l by l roundings.
fn assert_same<S: Scalar + Into<DoubleDouble>>(found: &[S], expected: &[S], roundings: f64) {
    for (n, (&found, &expected)) in found.iter().zip(expected).enumerate() {
        let tolerance = roundings * S::EPSILON * (n.isqrt() + 1) as f64;
        assert_close!(found.into(), expected.into(), tolerance, "coefficient {n}");
    }
}

/// The harmonics at a point are the coefficients of a spike there, which must move with the point.
fn assert_spike_follows<S: Scalar + Into<DoubleDouble>>(degree: usize, axis: [f64; 3]) {
    let (axis, point, degrees) = (direction(axis), direction([0.7, 0.4, -0.2]), S::of(113.0));
    let expected = at(degree, turned_point(axis, degrees, point));
    assert_same(&turned(axis, degrees, &at(degree, point)), &expected, 16.0);
}

#[test]
fn turning_a_map_agrees_with_turning_the_point() {
    assert_spike_follows::<f64>(MAX_DEGREE, AXES[0]);
    for axis in AXES {
        assert_spike_follows::<f64>(0, axis);
        assert_spike_follows::<f64>(25, axis);
        assert_spike_follows::<DoubleDouble>(25, axis);
    }
}

#[test]
fn rotations_compose_and_keep_the_power_of_each_degree() {
    // A quarter turn about x and then one about y make a third of a turn about (1, 1, −1).
    let y = scattered::<f64>(count(MAX_DEGREE));
    let twice = turned([0.0, 1.0, 0.0], 90.0, &turned([1.0, 0.0, 0.0], 90.0, &y));
    let once = turned(direction([1.0, 1.0, -1.0]), 120.0, &y);
    assert_same(&once, &twice, 16.0);
    for l in 0..=MAX_DEGREE {
        let power = |y: &[f64]| dot(&y[l * l..count(l)], &y[l * l..count(l)]);
        assert_close!(power(&once) / power(&y), 1.0, 1e-15 * (l + 1) as f64, "l = {l}");
    }
}

#[test]
fn the_swap_exchanges_x_with_z() {
    let [x, y, z] = direction::<f64>([0.7, 0.4, -0.2]);
    let mut spike = at(40, [x, y, z]);
    Wigner::up_to(40).swap(&mut spike, &mut Vec::new());
    assert_same(&spike, &at(40, [z, -y, x]), 4.0);
}

#[test]
fn a_rotation_takes_z_to_its_pole_and_its_inverse_takes_it_back() {
    for pole in AXES.map(direction::<f64>) {
        let rotation = Rotation::towards(pole);
        assert_same(&rotation.turn([0.0, 0.0, 1.0]), &pole, 2.0);
        assert_same(&rotation.inverse().turn(pole), &[0.0, 0.0, 1.0], 2.0);
    }
}

#[test]
fn the_generators_are_the_derivatives_of_turns_about_the_axes() {
    let (y, rates) = (scattered::<Dual64>(count(6)), generators(&scattered(count(6))));
    for (axis, rate) in [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]].into_iter().zip(rates) {
        let moved = turned(direction(axis), Dual64::new(0.0, 1f64.to_degrees()), &y);
        let derivatives: Vec<f64> = moved.iter().map(|y| y.eps).collect();
        assert_same(&derivatives, &rate, 4.0);
    }
}

/// Euler angles are singular where the axis is z, and the derivatives must not be.
#[test]
fn derivatives_with_respect_to_the_axis_agree_with_differences() {
    type D = DoubleDouble;
    let (degree, step) = (3, 1e-20);
    for (axis, towards) in AXES.into_iter().flat_map(|axis| [0, 1, 2].map(|i| (axis, i))) {
        fn tilted<S: Scalar>(axis: [f64; 3], i: usize, by: S, degree: usize) -> Vec<S> {
            let mut axis = axis.map(S::of);
            axis[i] += by;
            let scale = dot(&axis, &axis).fast_rsqrt();
            turned(axis.map(|part| part * scale), S::of(50.0), &scattered(count(degree)))
        }
        let [up, down] = [step, -step].map(|by| tilted(axis, towards, D::of(by), degree));
        for (n, dual) in tilted(axis, towards, Dual64::new(0.0, 1.0), degree).iter().enumerate() {
            let derivative = (up[n] - down[n]) * (0.5 / step);
            assert_close!(
                dual.eps,
                derivative,
                1e-10,
                "coefficient {n}, part {towards} of {axis:?}"
            );
        }
    }
}
