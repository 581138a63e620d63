//! Light curves of systems where a silent answer would be wrong: steps, failed searches and NaN.

use std::f64::consts::TAU;

use starry_core::Parameter::{self, *};
use starry_core::num_dual::{Dual2_64, Dual64};
use starry_core::{
    Body, Control, Data, Error, ErrorKind, Free, Map, MapOutput, Output, Request, Scalar, System,
};

use crate::assert_close;

/// A uniform star, and a planet with this map and these settings.
fn system_with<S: Scalar>(map: Map<S>, settings: &[(Parameter, f64)]) -> System<S> {
    let set =
        |body: Body<S>, &(parameter, value)| body.with(parameter, S::constant(value)).unwrap();
    let planet = settings.iter().fold(Body::secondary(map), set);
    System::new(vec![Body::primary(Map::new(0).unwrap()), planet]).unwrap()
}

fn system<S: Scalar>(settings: &[(Parameter, f64)]) -> System<S> {
    system_with(Map::new(0).unwrap(), settings)
}

/// The `outputs` of one exposure.
fn means<S: Scalar>(system: &System<S>, time: f64, exposure: f64, outputs: &[Output]) -> Vec<S> {
    let (time, exposure) = ([S::constant(time)], [S::constant(exposure)]);
    let request = Request::new(&time).with_exposure(&exposure).with_outputs(outputs);
    system.evaluate(&request, &Control::new()).unwrap().rows().map(|row| row[0]).collect()
}

/// If both forms are asked for, `a` changes at a fixed value of the one that the body holds. To 1e-15.
#[test]
fn derivatives_do_not_depend_on_the_order_of_the_outputs() {
    for held in [(Inc, 87.0), (Impact, 0.5)] {
        let system = system::<f64>(&[(A, 10.0), held]);
        let derivatives = |parameters: &[Parameter]| {
            let outputs: Vec<_> = parameters.iter().map(|&p| Output::Slope(1, p)).collect();
            means(&system, 0.014, 0.0, &outputs)
        };
        for order in [[A, Inc, Impact], [A, Impact, Inc], [Impact, Inc, A]] {
            for (parameter, derivative) in order.into_iter().zip(derivatives(&order)) {
                assert!(derivative.abs() > 1e-4);
                assert_close(
                    derivative,
                    derivatives(&[parameter])[0],
                    1e-15,
                    (held, order, parameter),
                );
            }
        }
    }
}

#[test]
fn a_likelihood_skips_data_that_are_nan_and_never_a_model_that_is() {
    // The star's light overflows to +∞, and the planet's to −∞.
    let dayside = |y| Map::new(1).unwrap().with_coefficients(&[y, 0.0, y, 0.0]).unwrap();
    let planet = Body::secondary(dayside(-f64::MAX)).with(Luminosity, 1.0).unwrap();
    let broken = System::new(vec![Body::primary(dayside(f64::MAX)), planet]).unwrap();
    let time = [0.4, 0.6];
    assert!(broken.flux(&time).unwrap().iter().all(|flux: &f64| flux.is_nan()));

    let outputs = [Output::Flux, Output::Slope(1, Radius)];
    let request = Request::new(&time).with_outputs(&outputs);
    let sums = |flux: &[f64]| {
        broken.log_likelihood(&request, &Data::new(flux, &[1e-3]), &Control::new()).unwrap()
    };
    assert!(sums(&[1.0, f64::NAN]).iter().all(|sum| sum.is_nan()));
    assert_eq!(sums(&[f64::NAN; 2])[0], 0.0);

    let curve = broken.prepare(&time, &[0.0], &[Free::parameter(1, Radius)]).unwrap();
    let curve = curve.with_data(&[1.0; 2], &[1e-3]).unwrap();
    assert!(curve.log_likelihood(curve.start()).unwrap().is_nan());
}

/// Face on, this planet touches the limb all the way round.
#[test]
fn a_search_for_contacts_that_does_not_end_is_an_error() {
    let system = system::<f64>(&[(Radius, 1e-4), (A, 1.0001), (Inc, 0.0)]);
    let error = system.evaluate(&Request::new(&[0.0]).with_exposure(&[0.2]), &Control::new());
    assert_eq!(error.unwrap_err(), Error::ContactsNotFound);
    assert_eq!(Error::ContactsNotFound.kind(), ErrorKind::Parameter);
}

/// Three orbits have the mean of one short exposure about a transit, spread over an orbit. To 1e-11,
/// where a transit is worth 2e-8. Duals take no table, so they search every orbit.
#[test]
fn no_transit_of_a_very_eccentric_orbit_is_missed() {
    let system = system::<Dual64>(&[(Radius, 1.0), (A, 3e4), (Ecc, 0.9999), (Porb, 100.0)]);
    let depth = |time, exposure| 1.0 - means(&system, time, exposure, &[Output::Flux])[0].re;
    let expected = depth(0.0, 1e-3) * 1e-3 / 100.0;
    assert!(expected > 6e-8);
    assert_close(depth(0.3, 300.0), expected, 1e-11, "three orbits");
}

/// A map that does not vary still has a mean of sin θ for the derivative by Y(1, 1). To 1e-9.
#[test]
fn duals_converge_over_an_exposure_where_the_value_is_constant() {
    let y = [1.0.into(), 0.0.into(), 0.0.into(), Dual64::new(0.0, 1.0)];
    let star = Body::primary(Map::new(1).unwrap().with_coefficients(&y).unwrap());
    let system = System::new(vec![star.with(Prot, 0.1.into()).unwrap()]).unwrap();
    let (time, exposure, rate) = (0.02, 0.53, TAU / 0.1);
    let half = rate * exposure / 2.0;
    let expected = -2.0 / 3f64.sqrt() * (rate * time).sin() * half.sin() / half;
    let found = means(&system, time, exposure, &[Output::Flux, Output::Map(0, MapOutput::Y(3))]);
    assert_close(found[0].eps, expected, 1e-9, "the dual");
    assert_close(found[1].re, expected, 1e-9, "the analytic derivative");
}

/// Edge on, a point leaves eclipse at t = ½ + asin(1/a)/2π, and the mean is linear in that time. Points
/// are held to 1e-9, and the smallest body that is not one to the 1e-6 that rounding leaves.
#[test]
fn the_mean_of_a_point_of_light_moves_with_its_eclipse() {
    let (a, luminosity, exposure) = (10.0f64, 0.01, 0.02);
    let half_length = (1.0 / a).asin() / TAU;
    let by_a = -1.0 / (TAU * a * (a * a - 1.0).sqrt());
    let curvature = by_a * (1.0 - 2.0 * a * a) / (a * (a * a - 1.0));
    let weight = luminosity / exposure;
    let outputs =
        [Output::Time, Output::Slope(1, T0), Output::Slope(1, A), Output::Slope(1, Radius)];
    for (r, tolerance) in [(0.0, 1e-9), (1e-30, 1e-9), (1e-14, 1e-9), (9e-11, 1e-9), (2e-10, 1e-6)]
    {
        let settings = [(Radius, r), (A, a), (Luminosity, luminosity)];
        for (side, offset) in [(1.0, 0.003), (1.0, 0.0), (-1.0, 0.003)] {
            let time = 0.5 + side * half_length + offset;
            let expected = [side * weight, -side * weight, -by_a * weight, 0.0];
            let found = means(&system::<f64>(&settings), time, exposure, &outputs);
            for ((found, expected), output) in found.into_iter().zip(expected).zip(outputs) {
                assert_close(found, expected, tolerance, (r, time, output));
            }
            if r < 1e-10 {
                let mut in_duals = system(&settings);
                in_duals.set(1, A, Dual2_64::new(a, 1.0, 0.0)).unwrap();
                let mean = means(&in_duals, time, exposure, &[Output::Flux])[0];
                assert_close(mean.v1, -by_a * weight, tolerance, (r, time, "first"));
                assert_close(mean.v2, -curvature * weight, tolerance, (r, time, "second"));
            }
        }
    }
}

/// A spinning point on an eccentric orbit under light delay, against central differences to 1e-7.
#[test]
fn a_point_with_a_map_has_every_derivative() {
    let map = Map::new(1).unwrap().with_coefficients(&[1.0, 0.1, 0.3, 0.2]).unwrap();
    let orbit = [(A, 8.0), (Ecc, 0.2), (W, 90.0), (Inc, 86.0), (Porb, 1.0), (T0, 0.0), (Prot, 0.3)];
    let mut system: System = system_with(map, &orbit);
    system.set_all(&[(0, RadiusInMetres, &[7e8]), (1, Radius, &[0.0])]).unwrap();
    system.set(1, Luminosity, 0.01).unwrap();
    let mean = |system: &System, output| means(system, 0.52, 0.03, &[output])[0];
    assert!(mean(&system, Output::Slope(1, T0)).abs() > 0.1, "the exposure holds the egress");
    for (parameter, value) in orbit {
        let moved = |step: f64| {
            let mut moved = system.clone();
            moved.set(1, parameter, value + step).unwrap();
            mean(&moved, Output::Flux)
        };
        let difference = (moved(1e-5) - moved(-1e-5)) / 2e-5;
        assert_close(mean(&system, Output::Slope(1, parameter)), difference, 1e-7, parameter);
    }

    // A point can only grow. The difference errs by the step, times a second derivative below 0.1.
    let mut grown = system.clone();
    grown.set(1, Radius, 1e-6).unwrap();
    let difference = (mean(&grown, Output::Flux) - mean(&system, Output::Flux)) / 1e-6;
    assert!(difference.abs() > 1e-4);
    assert_close(mean(&system, Output::Slope(1, Radius)), difference, 1e-7, Radius);
    let mut in_duals = system.cast();
    in_duals.set(1, Radius, Dual2_64::new(0.0, 1.0, 0.0)).unwrap();
    let dual = means(&in_duals, 0.52, 0.03, &[Output::Flux])[0];
    assert_close(dual.v1, difference, 1e-7, "the dual");
    assert!(dual.v2.is_nan());
}
