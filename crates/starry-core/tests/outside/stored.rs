//! The `serde` feature: what is written is read back whole, and nothing else is read.

use serde_json::{Value, json};
use starry_core::Parameter::*;
use starry_core::{Body, Law, Map, Result, System};

const VERSION_1: &str = include_str!("../samples/system-v1.json");
const VERSION_2: &str = include_str!("../samples/system-v2.json");

/// The system in the sample. It has every form of every parameter.
fn system() -> Result<System> {
    let spotted = Map::new(1)?.with_coefficients(&[1.0, 0.1, -0.2, 1.0 / 3.0])?;
    let star = spotted.clone().with_kipping(&[0.36, 0.25])?.with_axis([0.1, 2.0, 0.0])?;
    let two_bands =
        Map::with_bands(0, 2)?.with_limb_darkening(Law::Power2, &[0.5, 0.7, 0.4, 0.6])?;
    let mut system = System::new(vec![
        Body::primary(star).with(Density, 1.41)?,
        Body::secondary(two_bands).with_a_from_density().with_albedo(Some(spotted.clone()))?,
        Body::secondary(spotted.with_tilt(70.0, 5.0)?).with_parent(1).with_own_spin(0.1, 30.0)?,
    ])?;
    system.set_all(&[(0, Inc, &[60.0]), (0, Obl, &[15.0]), (0, RadiusInMetres, &[7e8])])?;
    system.set_all(&[(1, Radius, &[0.1, 0.11]), (1, EclipseDepth, &[1e-3]), (1, Porb, &[3.5])])?;
    system.set_all(&[
        (1, Inc, &[-90.0]),
        (1, Impact, &[0.3]),
        (1, T0, &[2_460_000.123_456_789]),
    ])?;
    system.set_all(&[(1, Ecosw, &[0.1]), (1, Esinw, &[-0.05]), (1, MassRatio, &[1e-3])])?;
    system.set_all(&[(2, A, &[0.5]), (2, Ecc, &[0.2]), (2, W, &[40.0]), (2, Prot, &[0.7])])?;
    Ok(system)
}

#[test]
fn a_system_is_read_back_exactly() {
    let system = system().unwrap();
    let text = serde_json::to_string_pretty(&system).unwrap();
    assert_eq!(serde_json::from_str::<System>(&text).unwrap(), system);
}

#[test]
fn velocities_and_late_transits_are_read_back_exactly() {
    let mut system = system().unwrap();
    system
        .set_all(&[(0, Vsini, &[4e3]), (0, Shear, &[0.2]), (0, LineWidth, &[3e3]), (1, K, &[50.0])])
        .unwrap();
    let late = system.bodies()[1].clone().with_ttv(&[(4, 0.01), (-2, -0.02)]).unwrap();
    system.set_body(1, late).unwrap();
    let text = serde_json::to_string(&system).unwrap();
    assert_eq!(serde_json::from_str::<System>(&text).unwrap(), system);
}

#[test]
fn the_sample_of_version_1_opens_whole() {
    assert_eq!(serde_json::from_str::<System>(VERSION_1).unwrap(), system().unwrap());
}

/// The system in the sample of version 2, which has each kind of shape.
fn shapes() -> Result<System> {
    let planet = |bands| Map::with_bands(0, bands).map(Body::secondary);
    let (limbs, outline) = (planet(2)?, planet(2)?.with_outline(&[0.1, 0.0, 0.2, -0.1])?);
    let mut system = System::new(vec![Body::primary(Map::new(0)?), limbs, outline, planet(1)?])?;
    system.set_all(&[
        (1, Asymmetry, &[0.1, -0.2]),
        (3, Oblateness, &[0.1]),
        (3, Elongation, &[0.2]),
    ])?;
    system.set_all(&[(3, RingInner, &[1.5]), (3, RingOuter, &[2.0]), (3, Obliquity, &[-20.0])])?;
    Ok(system)
}

#[test]
fn shapes_are_read_back_exactly_and_the_sample_of_version_2_opens_whole() {
    let text = serde_json::to_string(&shapes().unwrap()).unwrap();
    for text in [&text, VERSION_2] {
        assert_eq!(serde_json::from_str::<System>(text).unwrap(), shapes().unwrap());
    }
}

#[test]
fn a_record_that_could_not_have_been_built_is_refused() {
    let sample: Value = serde_json::from_str(VERSION_1).unwrap();
    // A null removes the field.
    for (record, field, value, reason) in [
        ("", "version", json!(99), "version 99 of the format"),
        ("", "version", Value::Null, "missing field `version`"),
        ("", "bodies", json!([]), "one primary"),
        ("/bodies/0", "colour", json!("red"), "unknown field `colour`"),
        ("/bodies/0", "spin", json!("locked"), "no orbit to be locked to"),
        ("/bodies/0/map", "degree", json!(201), "at most 200"),
        ("/bodies/0/map", "bands", json!(u32::MAX), "y has 4 values"),
        ("/bodies/0/map", "axis", json!([0, 0, 0]), "axis"),
        ("/bodies/0/parameters", "density", Value::Null, "density, which is not set"),
        ("/bodies/1/parameters", "ecosw", json!([1.0]), "below 1"),
        ("/bodies/1/parameters", "porb", Value::Null, "needs the parameters"),
        ("/bodies/1/parameters", "inc", json!([80.0]), "needs the parameters"),
        ("/bodies/1/parameters", "a", json!([10.0]), "both given and from the density"),
        ("/bodies/1/parameters", "period", json!([1.0]), "no parameter \"period\""),
        ("/bodies/1/parameters", "r", json!([]), "r has 0 values"),
        ("/bodies/2/role/secondary", "parent", json!(7), "do not lead to the primary"),
    ] {
        let mut changed = sample.clone();
        let fields = changed.pointer_mut(record).unwrap().as_object_mut().unwrap();
        match value {
            Value::Null => fields.remove(field),
            value => fields.insert(field.into(), value),
        };
        let error = serde_json::from_value::<System>(changed).unwrap_err().to_string();
        assert!(error.contains(reason), "{record}/{field}: {error}");
    }
}

#[test]
fn a_file_that_is_cut_short_is_refused() {
    for length in (0..VERSION_1.trim_end().len()).step_by(37) {
        assert!(serde_json::from_str::<System>(&VERSION_1[..length]).is_err());
    }
}
