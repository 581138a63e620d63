//! Orbits: Kepler's equation and third law, and the forms of the elements.

use std::f64::consts::{PI, TAU};

use starry_core::Parameter::{self, *};
use starry_core::num_dual::{Dual2_64, Dual64};
use starry_core::{
    Body, Control, DoubleDouble, Error, ErrorKind, Map, Output, Request, Scalar, System,
    VectorLevel, eccentric_anomalies, eccentric_anomaly,
};

use crate::assert_close;

fn star<S: Scalar>() -> Body<S> {
    Body::primary(Map::new(0).unwrap())
}

fn planet<S: Scalar>(settings: &[(Parameter, S)]) -> Body<S> {
    let plain = Body::secondary(Map::new(0).unwrap()).with_a_from_density();
    let sized = settings.iter().any(|setting| setting.0 == A);
    let start = if sized { plain.with(A, S::constant(50.0)).unwrap() } else { plain };
    settings.iter().fold(start, |body, &(parameter, value)| body.with(parameter, value).unwrap())
}

/// X, Y and Z of the one planet.
fn positions<S: Scalar>(system: &System<S>, time: &[S], control: &Control) -> [Vec<S>; 3] {
    let mut track = vec![time[0]; 8 * time.len()];
    system.track_into(time, &mut track, control).unwrap();
    [1, 3, 5].map(|row| track[row * time.len()..][..time.len()].to_vec())
}

/// Backwards from a chosen E, on each side of each change of method. The mean anomaly has a few
/// roundings of a turn, 2e-15, and the place moves by that over 1 − e cos E.
#[test]
fn orbits_obey_keplers_equation_at_every_level() {
    let anomalies: Vec<f64> = (-500..500).map(|step| TAU * f64::from(step) / 1000.0).collect();
    for e in [0.0, 1e-17, 1e-9, 0.1, 1.0 / 3.0, 0.334, 0.5, 0.6, 0.601, 0.9, 0.999] {
        let settings = [(A, 1.0), (Inc, 0.0), (Ecc, e), (W, 40.0), (Lambda0, 40.0)];
        let system = System::new(vec![star(), planet(&settings)]).unwrap();
        let time: Vec<f64> = anomalies.iter().map(|x| (x - e * x.sin()) / TAU).collect();
        let (sin_w, cos_w) = 40f64.to_radians().sin_cos();
        for level in VectorLevel::available() {
            let [x, y, _] = positions(&system, &time, &Control::new().with_level(level));
            for (i, anomaly) in anomalies.iter().enumerate() {
                let along = anomaly.cos() - e;
                let across = ((1.0 - e) * (1.0 + e)).sqrt() * anomaly.sin();
                let error = (x[i] + along * cos_w - across * sin_w)
                    .hypot(y[i] + along * sin_w + across * cos_w);
                assert_close(error, 0.0, 2e-15 / (1.0 - e * anomaly.cos()), (level, e, anomaly));
            }
        }
    }
}

/// To four roundings of M and E, over the derivative 1 − e cos E.
#[test]
fn many_anomalies_at_once_obey_keplers_equation() {
    let (mut anomalies, mut ecc) = (Vec::new(), Vec::new());
    for e in [0.0, 1e-9, 0.3, 0.9, 0.999, 1.0 - 1e-9] {
        let small = (1..12).map(|power| 0.3f64.powi(power));
        anomalies.extend((-200..=200).map(|step| 0.1 * f64::from(step)).chain(small));
        ecc.resize(anomalies.len(), e);
    }
    let mean: Vec<f64> = anomalies.iter().zip(&ecc).map(|(x, e)| x - e * x.sin()).collect();
    for level in VectorLevel::available() {
        let mut found = vec![0.0; mean.len()];
        eccentric_anomalies(&mean, &ecc, &mut found, &Control::new().with_level(level)).unwrap();
        for ((&found, &anomaly), e) in found.iter().zip(&anomalies).zip(&ecc) {
            let allowed = 4.0 * f64::EPSILON * anomaly.abs() / (1.0 - e * anomaly.cos());
            assert_close(found, anomaly, allowed, (level, e));
        }
    }
}

/// To 1e-12 of each. dE/dM = 1/(1 − e cos E), and dE/de is sin E times that.
#[test]
fn the_anomaly_has_the_derivatives_of_keplers_equation() {
    for (e, anomaly) in [(0.0, 0.0), (0.0, 1.0), (0.5, 0.0), (0.5, -2.0), (0.9, 0.1), (0.9, 9.0f64)]
    {
        let (mean, rate) = (anomaly - e * anomaly.sin(), 1.0 / (1.0 - e * anomaly.cos()));
        let by_mean = eccentric_anomaly(Dual2_64::new(mean, 1.0, 0.0), e.into()).unwrap();
        let by_ecc = eccentric_anomaly(mean.into(), Dual64::new(e, 1.0)).unwrap();
        for (found, expected) in [
            (by_mean.v1, rate),
            (by_mean.v2, -e * anomaly.sin() * rate.powi(3)),
            (by_ecc.eps, anomaly.sin() * rate),
        ] {
            assert_close(found, expected, 1e-12 * expected.abs(), (e, anomaly));
        }
    }
}

/// To first order in e, a face-on orbit has X = −a (cos λ + (k/2)(cos 2λ − 3) + (h/2) sin 2λ). The
/// tolerance is 1e-14, and 10 e for the next order.
#[test]
fn duals_are_smooth_at_a_tiny_eccentricity() {
    for e in [0.0, 1e-300, 1e-160, 1e-17, 1e-14, 1e-10] {
        let constants = [(A, 1.0), (Inc, 0.0), (Lambda0, 0.0), (Ecosw, e)];
        let mut settings = constants.map(|(parameter, value)| (parameter, value.into())).to_vec();
        settings.push((Esinw, Dual64::new(0.7 * e, 1.0)));
        let system = System::new(vec![star(), planet(&settings)]).unwrap();
        let [x, ..] = positions(&system, &[0.1.into()], &Control::new());
        assert_close(x[0].eps, -0.5 * (0.2 * TAU).sin(), 1e-14 + 10.0 * e, e);
    }
}

/// To 1e-15.
#[test]
fn the_impact_parameter_keeps_the_side_of_the_orbit() {
    let time = [0.0, 0.5];
    for inc in [87.0, -87.0, 273.0, 93.0, -93.0] {
        let mut system = System::new(vec![star(), planet(&[(A, 10.0), (Inc, inc)])]).unwrap();
        let flux = system.flux(&time).unwrap();
        let outputs = [Output::Flux, Output::Slope(1, Impact)];
        let request = Request::new(&time).with_outputs(&outputs);
        let mut rows = [0.0; 4];
        system.evaluate_into(&request, &mut rows, &Control::new()).unwrap();
        system.set(1, Impact, system.value(1, Impact).unwrap()).unwrap();
        for (i, held) in system.flux(&time).unwrap().into_iter().enumerate() {
            assert_close(rows[i], flux[i], 1e-15, inc);
            assert_close(held, flux[i], 1e-15, inc);
        }
    }
}

#[test]
fn a_face_on_orbit_has_no_derivative_by_its_impact_parameter() {
    let face_on = planet(&[(A, 10.0.into()), (Impact, Dual64::new(10.0, 1.0))]);
    let inc = face_on.value(Inc).unwrap();
    assert!(inc.re == 0.0 && inc.eps.is_nan());
}

/// To 1e-15 days. Without the delay the transit would move by 4e-4.
#[test]
fn setting_the_epoch_in_a_system_keeps_the_observed_transit() {
    let star = star().with(RadiusInMetres, 7e8).unwrap();
    let mut system = System::new(vec![star, planet(&[(A, 15.0), (T0, 0.25)])]).unwrap();
    system.set(1, Tref, system.value(1, Tref).unwrap()).unwrap();
    assert!(system.bodies()[1].held().contains(&Lambda0));
    assert_close(system.value(1, T0).unwrap(), 0.25, 1e-15, T0);
}

/// The Sun, the Earth and the Moon, from GM☉ = 1.3271244e20 m³/s² and R☉ = 695,700 km.
fn earth_and_moon() -> Vec<Body> {
    let density = 1.327_124_4e20 / 6.6743e-11 / (TAU / 1.5 * 6.957e8f64.powi(3)) / 1e3;
    vec![
        star().with(Density, density).unwrap(),
        planet(&[(Porb, 365.256_363), (MassRatio, 3.003_49e-6), (Impact, 0.5)]),
        planet(&[(Porb, 27.321_661), (MassRatio, 0.012_3)]).with_parent(1),
    ]
}

/// The Earth is at 1 au to 1e-7. The Moon's period gives 384,748 km, to 1e-5.
#[test]
fn the_density_gives_the_orbits_of_the_earth_and_the_moon() {
    let system = System::new(earth_and_moon()).unwrap();
    let kilometres = |body| system.value(body, A).unwrap() * 695_700.0;
    assert_close(kilometres(1) / 149_597_870.7, 1.0, 1e-7, "the Earth");
    assert_close(kilometres(2) / 384_748.0, 1.0, 1e-5, "the Moon");
}

/// To 1e-14.
#[test]
fn orbits_follow_the_density_and_hold_their_forms() {
    let mut system = System::new(earth_and_moon()).unwrap();
    let before = system.clone();
    let ratio =
        |system: &System, body| system.value(body, A).unwrap() / before.value(body, A).unwrap();
    system.set(0, Density, 8.0 * before.value(0, Density).unwrap()).unwrap();
    system.set(1, Porb, 8.0 * before.value(1, Porb).unwrap()).unwrap();
    assert_close(ratio(&system, 1), 8.0, 1e-14, "the Earth");
    assert_close(ratio(&system, 2), 2.0, 1e-14, "the Moon");
    assert_eq!((system.value(1, Impact), system.value(2, Inc)), (Ok(0.5), Ok(90.0)));
    assert!(!system.bodies()[1].held().contains(&A));

    system.set(1, A, 100.0).unwrap();
    system.set(0, Density, 1.0).unwrap();
    assert_eq!(system.value(1, A), Ok(100.0));
}

#[test]
fn an_orbit_that_the_density_cannot_give_is_refused() {
    let mut bodies = earth_and_moon();
    assert_eq!(bodies[1].value(A), Err(Error::NeedsSystem { name: "a" }));
    assert_eq!(bodies[1].value(Inc), Err(Error::NeedsSystem { name: "inc" }));
    assert_eq!(bodies[2].value(Impact), Err(Error::NeedsSystem { name: "impact" }));

    let mut system = System::new(bodies.clone()).unwrap();
    assert_eq!(system.set(1, MassRatio, 0.0), Err(Error::MasslessParent { body: 2 }));
    // The first leaves no room for the impact parameter.
    for density in [1e-9, 0.0, -1.0, f64::NAN, f64::MAX] {
        assert_eq!(system.set(0, Density, density).unwrap_err().kind(), ErrorKind::Parameter);
    }
    assert_eq!(system, System::new(bodies.clone()).unwrap());

    bodies[0] = bodies[0].clone().without(Density).unwrap();
    assert_eq!(System::new(bodies), Err(Error::NoDensity { body: 1 }));
}

/// Kepler's equation is solved backwards, from a chosen E. The error allowed is four roundings of M
/// and E, divided by the derivative 1 − e cos E.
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
