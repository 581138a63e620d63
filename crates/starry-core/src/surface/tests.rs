use std::f64::consts::PI;

use super::*;
use crate::error::Error;
use crate::harmonics::{Harmonics, centre, count};
use crate::number::dot;

const GO: &dyn Fn() -> bool = &|| false;

/// A repeatable map with coefficients between −1 and 1.
fn scattered(degree: usize, seed: usize) -> Vec<f64> {
    (0..count(degree)).map(|n| (((n + 1) * (n + 7 + 13 * seed)) as f64 * 0.737).sin()).collect()
}

fn intensity(y: &[f64], lat: f64, lon: f64) -> f64 {
    let (degree, lat, lon) = (y.len().isqrt() - 1, lat.to_radians(), lon.to_radians());
    let point = [lat.cos() * lon.sin(), lat.sin(), lat.cos() * lon.cos()];
    let mut values = y.to_vec();
    Harmonics::up_to(degree).evaluate(degree, point, &mut values);
    dot(y, &values)
}

fn image(y: &[f64], rows: usize, columns: usize) -> Vec<f64> {
    let middle = |i: usize, n: usize| (i as f64 + 0.5) / n as f64 - 0.5;
    let pixel =
        |k| intensity(y, -180.0 * middle(k / columns, rows), 360.0 * middle(k % columns, columns));
    (0..rows * columns).map(pixel).collect()
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}

#[test]
fn an_image_of_a_map_gives_its_coefficients() {
    let y = scattered(7, 0);
    for (rows, columns) in [(8, 15), (9, 16), (30, 41), (230, 15)] {
        for degree in [3, 7, 12] {
            let mut expected = y.clone();
            expected.resize(count(degree), 0.0);
            let found = from_image(&image(&y, rows, columns), columns, degree, GO).unwrap();
            assert!(distance(&found, &expected) < 5e-14, "{rows} × {columns} at degree {degree}");
        }
    }
}

#[test]
fn the_twelve_base_pixels_give_a_dipole() {
    let y = scattered(1, 1);
    let lat = (2.0f64 / 3.0).asin().to_degrees();
    let pixel = |k: usize| {
        let (lat, start) = [(lat, 45.0), (0.0, 0.0), (-lat, 45.0)][k / 4];
        intensity(&y, lat, start + 90.0 * k as f64)
    };
    let pixels: Vec<f64> = (0..12).map(pixel).collect();
    let mut expected = y.clone();
    expected.resize(25, 0.0);
    for order in [PixelOrder::Ring, PixelOrder::Nested] {
        assert!(distance(&from_healpix(&pixels, order, 4, GO).unwrap(), &expected) < 1e-14);
    }
}

#[test]
fn a_gaussian_has_its_profile() {
    let y = gaussian(60, 10.0, 30.0, -50.0).unwrap();
    for offset in [0.0f64, 5.0, 20.0, 100.0] {
        let expected = (-0.5 * (offset / 10.0).powi(2)).exp() / PI;
        assert!((intensity(&y, 30.0 - offset, -50.0) - expected).abs() < 1e-14);
    }
}

#[test]
fn a_cap_and_its_complement_make_a_uniform_map() {
    let (near, far) = (cap(200, 25.0, 10.0, 40.0).unwrap(), cap(200, 155.0, -10.0, 220.0).unwrap());
    assert!((near[0] - 12.5f64.to_radians().sin().powi(2)).abs() < 1e-16);
    let mut rest: Vec<f64> = far.iter().map(|value| -value).collect();
    rest[0] += 1.0;
    assert!(distance(&near, &rest) < 1e-13);
}

#[test]
fn smoothing_adds_in_quadrature_and_keeps_the_mean() {
    let y = scattered(9, 2);
    let (mut twice, mut once) = (y.clone(), y.clone());
    smooth(&mut twice, 3.0).and(smooth(&mut twice, 4.0)).and(smooth(&mut once, 5.0)).unwrap();
    assert!(distance(&twice, &once) < 1e-14);
    assert_eq!(once[0], y[0]);
    assert!((once[1] / y[1] - (-(5f64.to_radians().powi(2))).exp()).abs() < 1e-15);
}

#[test]
fn a_dipole_peaks_along_its_coefficients() {
    let y = [1.0, 0.2, -0.3, 0.4];
    let (top, bottom) = (maximum(&y, GO).unwrap(), minimum(&y, GO).unwrap());
    let swing = (3.0f64 * 0.29).sqrt();
    assert!((top.intensity * PI - 1.0 - swing).abs() < 1e-15);
    assert!((bottom.intensity * PI - 1.0 + swing).abs() < 1e-15);
    assert!((top.lat - 0.2f64.atan2(0.5).to_degrees()).abs() < 1e-12);
    assert!((top.lon - 0.4f64.atan2(-0.3).to_degrees()).abs() < 1e-12);
}

#[test]
fn no_point_of_a_fine_grid_is_beyond_the_extremes() {
    for seed in 0..24 {
        let y = scattered(1 + seed % 6, seed);
        let (low, high) = (minimum(&y, GO).unwrap(), maximum(&y, GO).unwrap());
        assert!(
            image(&y, 50, 100).iter().all(|value| (low.intensity..=high.intensity).contains(value))
        );
        for found in [low, high] {
            assert!((intensity(&y, found.lat, found.lon) - found.intensity).abs() < 1e-14);
        }
    }
}

#[test]
fn the_deeper_of_two_nearly_equal_pits_is_found() {
    // The pits are opposite each other, so each is centred on its own minimum.
    for (lat, lon) in [(0.0, 0.0), (37.0, 101.0), (-90.0, 0.0)] {
        let (a, b) =
            (gaussian(30, 2.0, lat, lon).unwrap(), gaussian(30, 2.0, -lat, lon + 180.0).unwrap());
        let y: Vec<f64> = a.iter().zip(&b).map(|(a, b)| -a * (1.0 + 1e-11) - b).collect();
        assert!((minimum(&y, GO).unwrap().intensity - intensity(&y, lat, lon)).abs() < 1e-14);
    }
}

#[test]
fn flat_and_axisymmetric_maps_have_extremes() {
    let mut y = vec![0.0; 25];
    y[0] = PI;
    assert_eq!(minimum(&y, GO), Ok(Extreme { lat: 0.0, lon: 0.0, intensity: 1.0 }));
    // P₄ is least on two circles, where it is −3/7.
    y[centre(4)] = PI / 3.0;
    assert!((minimum(&y, GO).unwrap().intensity - 4.0 / 7.0).abs() < 1e-15);
    // A slight tilt along x lowers one side of each circle, whose radius is √(4/7).
    y[3] = 1e-9 * PI / 3f64.sqrt();
    let expected = 4.0 / 7.0 - 1e-9 * (4.0f64 / 7.0).sqrt();
    assert!((minimum(&y, GO).unwrap().intensity - expected).abs() < 1e-14);
}

#[test]
fn bad_input_is_refused() {
    assert!(from_image(&[], 0, 2, GO).is_err());
    assert!(from_image(&[1.0; 5], 2, 2, GO).is_err());
    assert!(from_image(&[1.0, f64::NAN], 2, 2, GO).is_err());
    assert!(from_image(&[1.0], 1, 201, GO).is_err());
    assert!(from_healpix(&[1.0; 13], PixelOrder::Ring, 2, GO).is_err());
    assert!(from_healpix(&[1.0; 108], PixelOrder::Nested, 2, GO).is_err());
    assert!(gaussian(2, 0.0, 0.0, 0.0).is_err() && cap(2, 10.0, 91.0, 0.0).is_err());
    assert!(smooth(&mut [1.0; 4], -1.0).is_err());
    assert!(minimum(&[], GO).is_err() && minimum(&[1.0; 5], GO).is_err());
    assert!(maximum(&[1.0, 0.0, f64::INFINITY, 0.0], GO).is_err());
}

#[test]
fn long_calls_stop_when_asked() {
    let stop = &|| true;
    assert_eq!(from_image(&[1.0; 8], 4, 2, stop), Err(Error::Interrupted));
    assert_eq!(from_healpix(&[1.0; 12], PixelOrder::Ring, 2, stop), Err(Error::Interrupted));
    assert_eq!(minimum(&scattered(20, 0), stop), Err(Error::Interrupted));
}
