//! Changing maps, bodies and systems, and what is refused.

use std::collections::HashSet;

use starry_core::Parameter::{self, *};
use starry_core::num_dual::Dual64;
use starry_core::{
    Body, Control, Error, ErrorKind, Law, Map, MapOutput, Places, Request, System, Views,
};

fn system() -> System {
    let star = Map::new(1).unwrap().with_limb_darkening(Law::Polynomial, &[0.4, 0.26]).unwrap();
    let planet = Body::secondary(Map::with_bands(0, 2).unwrap());
    System::new(vec![Body::primary(star), planet]).unwrap()
}

#[test]
fn a_map_changed_in_place_has_the_flux_of_a_new_one() {
    let flux = |map: &Map| map.flux_at(20.0, [0.1, 0.5, 0.1]).unwrap();
    let mut map = Map::new(1).unwrap();
    let changes: [fn(&mut Map) -> starry_core::Result<()>; 6] = [
        |map| map.set_coefficients(&[1.0, 0.1, 0.2, 0.3]),
        |map| map.set_limb_darkening(Law::Power2, &[0.5, 0.7]),
        |map| map.set_kipping(&[0.36, 0.25]),
        |map| map.set_kipping(&[0.25, 0.25]),
        |map| map.set_limb_darkening(Law::Polynomial, &[0.6]),
        |map| map.set_tilt(60.0, 10.0),
    ];
    for change in changes {
        // A cast shares nothing with its original.
        let (clone, before) = (map.clone(), flux(&map));
        change(&mut map).unwrap();
        assert_ne!(flux(&map), before);
        assert_eq!((flux(&map), flux(&clone)), (flux(&map.cast()), before));
        assert!(map != clone && map == map.cast());
    }
    map.set_kipping(&[0.25, 0.25]).unwrap();
    assert_eq!(map.limb_darkening(), (Law::Polynomial, &[0.25, 0.25][..]));
}

#[test]
fn only_the_combination_of_changes_has_to_be_in_range() {
    let mut system = system();
    let changes: [(usize, Parameter, &[f64]); 3] =
        [(1, Impact, &[70.0]), (1, Radius, &[0.1, 0.2]), (1, A, &[100.0])];
    assert!(matches!(system.set_all(&changes[..2]), Err(Error::Infeasible(_))));
    assert_eq!(system, self::system());
    system.set_all(&changes).unwrap();
    assert_eq!(system.get(1, Radius), Ok(vec![0.1, 0.2]));
    assert!(matches!(system.value(1, Radius), Err(Error::Length { .. })));
    assert_eq!(system.value(1, Impact), Ok(70.0));
}

#[test]
fn a_refused_change_leaves_the_system_as_it_was() {
    let mut system = system();
    let three_bands = Body::primary(Map::with_bands(0, 3).unwrap());
    let own_moon = system.bodies()[1].clone().with_parent(1);
    for result in [
        system.set(2, Radius, 0.1),
        system.set(0, Ecc, 0.1),
        system.set(1, Duration, 0.1),
        system.set(1, Density, 1.0),
        system.set(0, RadiusInMetres, 1e12),
        system.set_all(&[(1, Radius, &[0.3]), (1, Porb, &[])]),
        system.set_body(0, three_bands.clone()),
        system.set_body(1, own_moon),
        system.set_body(2, three_bands),
    ] {
        assert!(result.is_err());
    }
    assert_eq!(system, self::system());
}

#[test]
fn errors_say_what_they_are_about_in_the_crates_words() {
    let error = Map::<f64>::new(201).unwrap_err();
    assert_eq!(error.to_string(), "the degree = 201 is not allowed: it must be at most 200");
    let error = Map::<f64>::with_bands(1, 0).unwrap_err();
    assert!(error.to_string().starts_with("the number of bands = 0 is not"));

    let request = Request::new(&[0.0]).with_exposure(&[-1.0]);
    let mut system = system();
    let kinds = [
        system.evaluate_into(&request, &mut [0.0; 2], &Control::new()),
        system.set(1, Ecc, 1.0),
        system.set(2, Ecc, 0.1),
        Map::<f64>::with_bands(200, 1 << 30).map(drop),
    ];
    assert_eq!(
        kinds.map(|result| result.unwrap_err().kind()),
        [ErrorKind::Data, ErrorKind::Parameter, ErrorKind::Usage, ErrorKind::Memory]
    );
}

#[test]
fn every_parameter_has_a_name_of_its_own() {
    let parsed = Parameter::ALL.iter().map(|parameter| parameter.name().parse().unwrap());
    assert_eq!(parsed.collect::<HashSet<Parameter>>().len(), Parameter::ALL.len());
}

#[test]
fn darkening_is_only_for_points_of_the_disk() {
    let star = system().bodies()[0].map();
    assert!(star.darkening(&[f64::NAN]).unwrap()[0].is_nan());
    for mu in [-0.5, 2.0, f64::INFINITY] {
        assert!(matches!(star.darkening(&[mu]), Err(Error::OutOfRange { name: "mu", .. })));
    }
}

#[test]
fn a_table_has_rows_samples_and_bands() {
    let map = Map::with_bands(0, 2).unwrap().with_coefficients(&[1.0, 3.0]).unwrap();
    let outputs = [MapOutput::Theta, MapOutput::Flux];
    let table = map.evaluate(&Views::new(&[0.0; 3]), &outputs, &Control::new()).unwrap();
    assert_eq!((table.shape(), table.rows().len()), ([2, 3, 2], 2));
    assert_eq!(table.row(0), [0.0; 6]);
    crate::assert_close(table[[1, 2, 1]], 3.0, 1e-15, "the second band");
    assert_eq!([[2, 0, 0], [0, 3, 0], [0, 0, 2]].map(|index| table.get(index)), [None; 3]);

    let none = map.intensity(&Places::on_sky(&[], &[], &[0.0])).unwrap();
    assert_eq!((none.shape(), none.row(0)), ([1, 0, 2], &[][..]));
}

/// To 1e-15. The linear law has the derivative u/(1 − u/3) everywhere, and √μ has none on the limb.
#[test]
fn darkening_has_a_derivative_on_the_limb_or_says_that_it_has_none() {
    let derivative = |law, u: &[Dual64]| {
        let star = Map::new(0).unwrap().with_limb_darkening(law, u).unwrap();
        star.darkening(&[Dual64::new(0.0, 1.0)]).unwrap()[0].eps
    };
    crate::assert_close(derivative(Law::Polynomial, &[0.6.into()]), 0.75, 1e-15, "linear");
    assert!(derivative(Law::SquareRoot, &[0.3.into(); 2]).is_nan());
}
