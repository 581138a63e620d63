//! Bodies that are no discs: duals against the analytic derivatives, and the short way for two limbs against the
//! general one.

use starry_core::Parameter::{self, *};
use starry_core::num_dual::{Dual2_64, Dual64};
use starry_core::{Body, Control, Law, Map, Output, Request, Scalar, System};

use crate::assert_close;

const ORBIT: [(Parameter, f64); 5] =
    [(Radius, 0.13), (A, 8.0), (Impact, 0.5), (Omega, 20.0), (T0, 0.0)];
const AXIS: [(Parameter, f64); 2] = [(Obliquity, 33.0), (Azimuth, 40.0)];

/// A star with a dipole, a shining planet with these `values` and this `outline`, and a disc that overlaps it.
fn system<S: Scalar>(values: &[(Parameter, S)], outline: &[S]) -> System<S> {
    let dipole =
        Map::new(1).unwrap().with_coefficients(&[1.0, 0.1, -0.2, 0.2].map(S::constant)).unwrap();
    let star =
        dipole.clone().with_limb_darkening(Law::Power2, &[0.6, 0.7].map(S::constant)).unwrap();
    let mut planet = Body::secondary(dipole).with_outline(outline).unwrap();
    for &(parameter, value) in values {
        planet.set(parameter, value).unwrap();
    }
    let mut other = Body::secondary(Map::new(0).unwrap());
    for (parameter, value) in [(A, 9.0), (Impact, 0.38), (Omega, 20.0)] {
        other.set(parameter, S::constant(value)).unwrap();
    }
    System::new(vec![Body::primary(star), planet, other]).unwrap()
}

fn compute<S: Scalar>(system: &System<S>, time: &[f64], outputs: &[Output]) -> Vec<S> {
    let time: Vec<S> = time.iter().map(|&time| S::constant(time)).collect();
    let mut out = vec![S::constant(0.0); outputs.len() * time.len()];
    system
        .evaluate_into(&Request::new(&time).with_outputs(outputs), &mut out, &Control::default())
        .unwrap();
    out
}

#[test]
fn duals_agree_with_the_analytic_derivatives_and_their_differences() {
    let rings = [(RingInner, 1.3), (RingOuter, 2.0), (RingOpacity, 0.6), (Asymmetry, -0.2)];
    let shapes: [(&[_], &[f64]); 5] = [
        (&[(Asymmetry, 0.2)], &[]),
        (&[(Asymmetry, 0.0)], &[]),
        (&[], &[0.04, -0.03, 0.05]),
        (&[(Oblateness, 0.2), (Elongation, 0.1)], &[]),
        (&rings, &[]),
    ];
    let time = [-0.0193, -0.0171, -0.0152, 0.003, 0.0166];
    for (shape, outline) in shapes {
        let values = [&ORBIT[..], &AXIS, shape].concat();
        let outputs = values.iter().map(|&(parameter, _)| Output::Slope(1, parameter));
        let outputs: Vec<_> =
            outputs.chain((0..outline.len()).map(|index| Output::Outline(1, index))).collect();
        for (place, &output) in outputs.iter().enumerate() {
            fn moved<S: Scalar>(
                values: &[(Parameter, f64)],
                outline: &[f64],
                place: usize,
                by: S,
            ) -> System<S> {
                let number = |at: usize, value: f64| by * f64::from(at == place) + value;
                let outline: Vec<S> =
                    (values.len()..).zip(outline).map(|(at, &value)| number(at, value)).collect();
                let values: Vec<_> = (0..)
                    .zip(values)
                    .map(|(at, &(name, value))| (name, number(at, value)))
                    .collect();
                system(&values, &outline)
            }
            let analytic = |by: f64| compute(&moved(&values, outline, place, by), &time, &[output]);
            let first = compute(
                &moved(&values, outline, place, Dual64::new(0.0, 1.0)),
                &time,
                &[Output::Flux],
            );
            let second = moved(&values, outline, place, Dual2_64::new(0.0, 1.0, 0.0));
            let second = compute(&second, &time, &[Output::Flux]);
            let step = if output == Output::Slope(1, T0) { 1e-8 } else { 1e-6 };
            let [down, here, up] = [-step, 0.0, step].map(analytic);
            for i in 0..time.len() {
                let (what, bend) = ((shape, output, time[i]), (up[i] - down[i]) / (2.0 * step));
                assert_close(first[i].eps, here[i], 1e-11 * (1.0 + here[i].abs()), what);
                assert_close(second[i].v2, bend, 1e-7 + 1e-5 * bend.abs(), what);
            }
        }
    }
}

#[test]
fn the_short_way_for_two_limbs_is_the_general_one() {
    let laws =
        [(Law::Polynomial, &[][..]), (Law::Polynomial, &[0.4, 0.2]), (Law::Power2, &[0.6, 0.3])];
    for (law, u) in laws {
        for (r, asymmetry) in [(0.01, 0.5), (0.14, 0.03), (0.14, -0.6), (0.7, 0.9), (0.95, 0.3)] {
            for impact in [0.0, 0.1, -0.6, 1.0 - r, 1.0, 1.0 + 0.9 * r] {
                let star = Map::new(0).unwrap().with_limb_darkening(law, u).unwrap();
                let mut planet = Body::secondary(Map::new(0).unwrap());
                for (parameter, value) in
                    [(Radius, r), (Asymmetry, asymmetry), (Impact, impact), (Omega, 70.0)]
                {
                    planet.set(parameter, value).unwrap();
                }
                let system = System::new(vec![Body::primary(star), planet]).unwrap();
                let on_limb = f64::max(1.0 - impact * impact, 0.0).sqrt();
                let places = (-12..=12).flat_map(|k| {
                    [-1.0, 0.0, 1.0].map(|side| side * on_limb + f64::from(k) * r / 9.0)
                });
                let time: Vec<f64> = places.map(|x| x / (50.0 * std::f64::consts::TAU)).collect();
                let general = compute(&system, &time, &[Output::Flux, Output::Slope(1, Radius)]);
                for (short, general) in
                    compute(&system, &time, &[Output::Flux]).into_iter().zip(general)
                {
                    assert_close(short, general, 5e-15, (law, r, asymmetry, impact));
                }
            }
        }
    }
}
