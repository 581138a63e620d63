use num_dual::{Dual2_64, Dual64};
use starry_core::{Control, Error, Law, Map, MapOutput, Scalar, Views};

use crate::{assert_close, dense};

/// θ, inc, obl, u₁, u₂, two occultors and a source.
type Inputs<S> = [S; 14];

const OUTPUTS: [MapOutput; 14] = {
    use MapOutput::*;
    [
        Theta,
        Inc,
        Obl,
        U(0),
        U(1),
        Occultor(0, 0),
        Occultor(0, 1),
        Occultor(0, 2),
        Occultor(1, 0),
        Occultor(1, 1),
        Occultor(1, 2),
        Source(0),
        Source(1),
        Source(2),
    ]
};

fn compute<S: Scalar>(degree: usize, law: Law, lit: bool, x: &Inputs<S>, output: MapOutput) -> S {
    let y: Vec<S> = dense(degree).into_iter().map(S::constant).collect();
    let map = Map::new(degree).and_then(|map| {
        map.with_coefficients(&y)?
            .with_axis([0.3, 0.9, -0.2])?
            .with_tilt(x[1], x[2])?
            .with_limb_darkening(law, &x[3..5])
    });
    let three = |i: usize| [&x[i..=i], &x[i + 1..=i + 1], &x[i + 2..=i + 2]];
    let views =
        Views { theta: &x[..1], occultors: &[three(5), three(8)], source: lit.then(|| three(11)) };
    let mut out = [x[0]];
    map.unwrap().compute(&views, &[output], &mut out, &Control::default()).unwrap();
    out[0]
}

fn inputs([x, y, r]: [f64; 3], second: [f64; 3]) -> Inputs<f64> {
    [37.0, 70.0, 20.0, 0.4, 0.3, x, y, r, second[0], second[1], second[2], 1.5, -0.8, 0.6]
}

const FAR: [f64; 3] = [50.0, 0.0, 0.1];

/// Inside, over the centre, b = 0, b = r, partial, large and giant; then two that cross.
fn geometries() -> Vec<Inputs<f64>> {
    let lone = [
        [0.3, 0.4, 0.1],
        [0.1, -0.2, 0.6],
        [0.0, 0.0, 0.3],
        [0.4, 0.0, 0.4],
        [-0.7, 0.6, 0.3],
        [0.75, 0.0, 1.25],
        [6.0, 8.0, 10.2],
    ];
    lone.map(|first| inputs(first, FAR))
        .into_iter()
        .chain([inputs([0.5, 0.3, 0.4], [0.8, 0.5, 0.3])])
        .collect()
}

/// To 1e-12.
#[test]
fn analytic_derivatives_agree_with_duals() {
    let cases = [
        (0, Law::Polynomial, false),
        (4, Law::Polynomial, false),
        (2, Law::Power2, false),
        (2, Law::Logarithmic, true),
    ];
    for ((degree, law, lit), x) in
        cases.into_iter().flat_map(|case| geometries().into_iter().map(move |x| (case, x)))
    {
        for (i, output) in OUTPUTS.into_iter().enumerate() {
            let seeded = std::array::from_fn(|j| Dual64::new(x[j], f64::from(i == j)));
            let dual = compute(degree, law, lit, &seeded, MapOutput::Flux).eps;
            assert_close(
                compute(degree, law, lit, &x, output),
                dual,
                1e-12,
                (degree, law, x, output),
            );
        }
    }
}

/// To 1e-7, the error of the differences.
#[test]
fn first_and_second_duals_agree_with_differences() {
    let step = 1e-5;
    for x in geometries() {
        for i in [0, 1, 3, 5, 7] {
            let seeded = std::array::from_fn(|j| Dual2_64::new(x[j], f64::from(i == j), 0.0));
            let dual = compute(3, Law::Polynomial, false, &seeded, MapOutput::Flux);
            let difference = |output| {
                let at = |shift: f64| std::array::from_fn(|j| x[j] + shift * f64::from(i == j));
                let [above, below] = [step, -step]
                    .map(|shift| compute(3, Law::Polynomial, false, &at(shift), output));
                (above - below) / (2.0 * step)
            };
            assert_close(dual.v1, difference(MapOutput::Flux), 1e-7, (x, i));
            // At b = 0 the direction of the occultor has no second derivative.
            if x[5] != 0.0 {
                assert_close(dual.v2, difference(OUTPUTS[i]), 1e-7, (x, i));
            }
        }
    }
}

#[test]
fn bad_input_is_an_error() {
    let map = Map::<f64>::new(1).unwrap();
    assert!(matches!(Map::<f64>::new(201), Err(Error::OutOfRange { name: "lmax", .. })));
    assert!(matches!(
        map.flux_at(0.0, [0.0, 0.0, -0.1]),
        Err(Error::OutOfRange { name: "ro", .. })
    ));
    assert!(matches!(map.clone().with_coefficients(&[1.0]), Err(Error::Length { name: "y", .. })));
    let views =
        Views { theta: &[0.0, 1.0], occultors: &[[&[0.0; 3], &[0.0], &[0.1]]], source: None };
    assert!(matches!(map.flux(&views), Err(Error::Length { name: "xo", .. })));
    let views = Views { occultors: &[], ..views };
    let beyond = map.compute(&views, &[MapOutput::Y(4)], &mut [0.0; 2], &Control::default());
    assert!(matches!(beyond, Err(Error::Inconsistent(_))));
    assert!(map.flux_at(f64::NAN, [0.0; 3]).unwrap().is_nan());
}
