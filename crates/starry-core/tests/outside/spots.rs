//! Spots in duals, which take other ways than plain numbers do.

use starry_core::num_dual::Dual64;
use starry_core::{Control, Law, Map, MapOutput, Scalar, Spot, SpotPart, Views};

use crate::assert_close;

/// A spot's four numbers, and then θ and an occultor's three.
fn evaluate<S: Scalar>(values: [S; 8], degree: usize, outputs: &[MapOutput]) -> Vec<S> {
    let [lat, lon, radius, contrast, theta, x, y, r] = values;
    let coefficients: Vec<S> =
        (0..(degree + 1).pow(2)).map(|n| S::of(1.0 / (1 + 3 * n) as f64)).collect();
    let map = Map::new(degree)
        .and_then(|map| map.with_coefficients(&coefficients))
        .and_then(|map| map.with_limb_darkening(Law::Polynomial, &[S::of(0.4), S::of(0.26)]))
        .and_then(|map| map.with_spots(&[Spot { lat, lon, radius, contrast }]))
        .unwrap();
    let (mut results, disc) = (vec![S::zero(); outputs.len()], [&[x][..], &[y], &[r]]);
    let (theta, discs) = ([theta], [disc]);
    map.evaluate_into(
        &Views::new(&theta).with_occultors(&discs),
        outputs,
        &mut results,
        &Control::default(),
    )
    .unwrap();
    results
}

#[test]
fn duals_have_the_derivatives_that_plain_numbers_are_asked_for() {
    let mut outputs = vec![MapOutput::Flux];
    outputs.extend(SpotPart::ALL.map(|part| MapOutput::Spot(0, part)));
    outputs.extend([
        MapOutput::Theta,
        MapOutput::OccultorX(0),
        MapOutput::OccultorY(0),
        MapOutput::OccultorRadius(0),
    ]);
    // At the disk's centre, crossed, at the limb and crossed there, around the planet, and beyond a hemisphere.
    let cases = [
        [0.0, 0.0, 20.0, 0.5, 0.0, 0.3, 0.1, 0.1],
        [-15.0, 10.0, 8.0, 0.7, 12.0, 0.3, -0.2, 0.1],
        [10.0, 50.0, 25.0, -0.2, 30.0, 0.85, 0.5, 0.2],
        [5.0, 5.0, 40.0, 0.4, 0.0, 0.1, 0.2, 0.1],
        [20.0, 170.0, 130.0, 0.3, 0.0, -0.6, 0.1, 0.3],
    ];
    for (values, degree) in cases.into_iter().flat_map(|case| [(case, 0), (case, 2)]) {
        let plain = evaluate(values, degree, &outputs);
        for (seeded, &expected) in plain[1..].iter().enumerate() {
            let duals = std::array::from_fn(|i| Dual64::new(values[i], f64::from(i == seeded)));
            let flux = evaluate(duals, degree, &outputs[..1])[0];
            assert_close(flux.re, plain[0], 1e-14, (values, degree));
            assert_close(flux.eps, expected, 1e-12, (values, degree, seeded));
        }
    }
}

#[cfg(feature = "serde")]
#[test]
fn spots_are_stored() {
    let spot = Spot { lat: 10.0, lon: -20.0, radius: 5.0, contrast: 0.25 };
    let mut map = Map::with_bands(0, 2).unwrap().with_spots(&[spot]).unwrap();
    map.set_spot_part(SpotPart::Contrast, &[0.25, 0.5]).unwrap();
    let text = serde_json::to_string(&map).unwrap();
    assert_eq!(serde_json::from_str::<Map>(&text).unwrap(), map);
    assert!(serde_json::from_str::<Map>(&text.replace("[5.0]", "[-5.0]")).is_err());
}
