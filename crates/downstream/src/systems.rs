use std::f64::consts::PI;

use num_dual::Dual64;
use starry_core::Parameter::{self, *};
use starry_core::{
    Body, Control, DoubleDouble, Law, Map, Output, Request, Scalar, System, eccentric_anomaly,
};

use crate::{assert_close, dense};

type Settings = Vec<(usize, Parameter, f64)>;

/// A spotted star under light delay, a planet that glows and reflects, and its moon.
fn system<S: Scalar>(settings: &Settings, value: impl Fn(usize, f64) -> S) -> System<S> {
    let map = |degree| {
        let y: Vec<S> = dense(degree).into_iter().map(S::constant).collect();
        Map::new(degree).unwrap().with_coefficients(&y).unwrap()
    };
    let star = map(2).with_limb_darkening(Law::Polynomial, &[0.4, 0.26].map(S::constant)).unwrap();
    let mut bodies = vec![
        Body::primary(star).with(RadiusInMetres, S::constant(7e8)).unwrap(),
        Body::secondary(map(1)).with_albedo(Some(map(1))).unwrap(),
        Body::secondary(map(0)).with_parent(1),
    ];
    for (i, &(body, parameter, number)) in settings.iter().enumerate() {
        bodies[body] = bodies[body].clone().with(parameter, value(i, number)).unwrap();
    }
    System::new(bodies).unwrap()
}

fn settings(planet: &[(Parameter, f64)]) -> Settings {
    let star = [(Inc, 60.0), (Obl, 15.0), (Prot, 5.0), (Tref, 0.2)];
    let shared = [(Radius, 0.12), (A, 7.0), (Porb, 2.2), (Omega, 20.0), (MassRatio, 0.01)];
    let moon = [
        (Radius, 0.04),
        (Luminosity, 1e-3),
        (A, 0.3),
        (Porb, 0.31),
        (Inc, 80.0),
        (MassRatio, 0.0),
        (T0, 0.01),
    ];
    let on = |body| move |&(parameter, value): &(Parameter, f64)| (body, parameter, value);
    star.iter()
        .map(on(0))
        .chain(shared.iter().chain(planet).map(on(1)))
        .chain(moon.iter().map(on(2)))
        .collect()
}

/// To 1e-11, in each form of the parameters, and on a circle where w is undefined.
#[test]
fn analytic_derivatives_agree_with_duals() {
    let time = [-0.045, -0.01, 0.012, 0.05, 0.5, 1.06, 1.1, 1.145, 1.31, 1.36];
    for planet in [
        &[
            (Luminosity, 4e-3),
            (Ecc, 0.2),
            (W, 40.0),
            (Inc, 86.0),
            (Tref, 0.1),
            (Lambda0, 89.0),
            (Prot, 1.7),
        ][..],
        &[(EclipseDepth, 4e-3), (Ecosw, 0.0), (Esinw, 0.0), (Impact, 0.4), (T0, 0.0)],
        &[(Luminosity, 4e-3), (Ecc, 0.0), (W, 40.0), (Inc, 86.0), (T0, 0.0)],
    ] {
        let settings = settings(planet);
        let outputs: Vec<_> =
            settings.iter().map(|&(body, parameter, _)| Output::Slope(body, parameter)).collect();
        let request = Request { time: &time, exposure: &[0.0], outputs: &outputs, per_body: false };
        let mut slopes = vec![0.0; outputs.len() * time.len()];
        system(&settings, |_, value| value)
            .compute(&request, &mut slopes, &Control::default())
            .unwrap();
        for (i, slopes) in slopes.chunks(time.len()).enumerate() {
            let seeded = system(&settings, |j, value| Dual64::new(value, f64::from(i == j)));
            for (&slope, dual) in slopes.iter().zip(seeded.flux(&time.map(Dual64::from)).unwrap()) {
                assert_close(slope, dual.eps, 1e-11, settings[i]);
            }
        }
    }
}

/// Kepler's equation is solved backwards, from a chosen E. The error allowed is four roundings of M
/// and E, divided by the slope 1 − e cos E.
#[test]
fn kepler_holds_for_every_eccentricity() {
    for e in [0.0, 1e-9, 0.3, 0.9, 0.999, 1.0 - 1e-9, 1.0 - f64::EPSILON / 2.0] {
        let small = (1..12).map(|power| 0.3f64.powi(power));
        for anomaly in (-200..=200).map(|step| PI * f64::from(step) / 100.0).chain(small) {
            let mean = anomaly - e * anomaly.sin();
            let allowed = 4.0 * f64::EPSILON * anomaly.abs() / (1.0 - e * anomaly.cos());
            let found = eccentric_anomaly(mean, e).unwrap();
            assert!((found - anomaly).abs() <= allowed, "e = {e}, E = {anomaly}: {found}");
        }
    }
    assert!(eccentric_anomaly(1.0, 1.0).is_err() && eccentric_anomaly(f64::NAN, 0.1).is_err());
}

/// To 1e-30. At E = π/2 the mean anomaly is π/2 − e.
#[test]
fn kepler_holds_in_32_digits() {
    let right = DoubleDouble::new(PI / 2.0, 6.123_233_995_736_766e-17);
    for e in [0.1, 0.7, 0.99] {
        let found = eccentric_anomaly(right - e, e.into()).unwrap();
        assert_close((found - right).value(), 0.0, 1e-30, e);
    }
}
