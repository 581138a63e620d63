//! Prints, as CSV, the eclipse of a planet whose hot spot lies 20° east of noon.

use starry_core::{Body, Map, Parameter, System};

fn main() -> starry_core::Result<()> {
    let dayside = Map::new(1)?.with_coefficients(&[1.0, 0.0, 0.5, 0.0])?.rotated(20.0)?;
    let planet = Body::secondary(dayside)
        .with(Parameter::Radius, 0.155)?
        .with(Parameter::EclipseDepth, 3.4e-3)?
        .with(Parameter::A, 8.863)?
        .with(Parameter::Porb, 2.21858)?
        .with(Parameter::Inc, 85.71)?;
    let middle = planet.get(Parameter::TEclipse)?[0];
    let system = System::new(vec![Body::primary(Map::new(0)?), planet])?;

    let time: Vec<f64> = (-50..=50).map(|step| middle + 1e-3 * f64::from(step)).collect();
    println!("time,flux");
    for (time, flux) in time.iter().zip(system.flux(&time)?) {
        println!("{time:.5},{flux:.9}");
    }
    Ok(())
}
