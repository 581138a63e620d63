//! Ellipsoids that shine: duals against the analytic derivatives, and their records.

use starry_core::Parameter::{self, *};
use starry_core::num_dual::{Dual2_64, Dual64};
use starry_core::{Body, Control, Law, Map, Output, Request, Scalar, Spot, System};

const VALUES: [(usize, Parameter, f64); 15] = [
    (0, Inc, 55.0),
    (0, Obl, 35.0),
    (0, Prot, 0.4),
    (0, GravityDarkening, 0.5),
    (0, Vsini, 1.5e5),
    (0, Mass, 2.0),
    (0, RadiusInMetres, 1.6e9),
    (1, Radius, 0.3),
    (1, A, 6.0),
    (1, Impact, 0.4),
    (1, T0, 0.001),
    (1, Luminosity, 0.2),
    (1, Oblateness, 0.1),
    (1, Elongation, 0.2),
    (1, Obliquity, 30.0),
];
const TIME: [f64; 6] = [-0.027, -0.011, 0.003, 0.2, 0.476, 0.523];

/// A spotted star that its spin flattens, and a stretched companion. One of the `VALUES` is moved `by` a share of itself.
fn system<S: Scalar>(moved: usize, by: S) -> System<S> {
    let dipole =
        Map::new(1).unwrap().with_coefficients(&[1.0, 0.1, -0.2, 0.2].map(S::constant)).unwrap();
    let [lat, lon, radius, contrast] = [20.0, 10.0, 25.0, 0.4].map(S::constant);
    let star =
        dipole.clone().with_limb_darkening(Law::Power2, &[0.6, 0.7].map(S::constant)).unwrap();
    let star = star.with_spots(&[Spot { lat, lon, radius, contrast }]).unwrap();
    let star = Body::primary(star).with_oblateness_from_spin().unwrap();
    let mut system = System::new(vec![star, Body::secondary(dipole)]).unwrap();
    for (place, (body, parameter, value)) in VALUES.into_iter().enumerate() {
        system.set(body, parameter, (by * f64::from(place == moved) + 1.0) * value).unwrap();
    }
    system
}

#[test]
fn duals_agree_with_the_analytic_derivatives_and_their_differences() {
    for (place, (body, parameter, value)) in VALUES.into_iter().enumerate() {
        let analytic = |by: f64| {
            let (outputs, mut out) = ([Output::Slope(body, parameter)], [0.0; TIME.len()]);
            let request = Request::new(&TIME).with_outputs(&outputs);
            system(place, by).evaluate_into(&request, &mut out, &Control::default()).unwrap();
            out.map(|derivative| derivative * value)
        };
        let first = system(place, Dual64::new(0.0, 1.0)).flux(&TIME.map(Dual64::from)).unwrap();
        let second =
            system(place, Dual2_64::new(0.0, 1.0, 0.0)).flux(&TIME.map(Dual2_64::from)).unwrap();
        let [here, above, below] = [0.0, 1e-6, -1e-6].map(analytic);
        for sample in 0..TIME.len() {
            let curvature = (above[sample] - below[sample]) / 2e-6;
            assert!((first[sample].eps - here[sample]).abs() < 1e-10, "{parameter} at {sample}");
            assert!((second[sample].v2 - curvature).abs() < 1e-5, "{parameter} at {sample}");
        }
    }
}

#[cfg(feature = "serde")]
#[test]
fn a_record_keeps_an_oblateness_that_follows_the_spin() {
    let text = serde_json::to_string(&system(0, 0.0)).unwrap();
    let read: System = serde_json::from_str(&text).unwrap();
    assert!(read.bodies()[0].follows_spin());
    assert_eq!(read, system(0, 0.0));
}
