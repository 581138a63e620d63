//! Fits a simulated transit by least squares, and prints each parameter with its error.
//!
//! Run it with `cargo run --release --example fit_transit`.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use starry_core::{Body, Free, Map, Parameter, Prepared, System};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const NAMES: [&str; 7] = ["r", "impact", "t0", "density", "q1", "q2", "scale"];
const TRUTH: [f64; 7] = [0.12, 0.55, 0.0, 1.4, 0.4, 0.3, 1.0];
const GUESS: [f64; 7] = [0.1, 0.3, 0.005, 2.0, 0.5, 0.5, 1.001];
/// The places of q₁ and q₂, which must lie from 0 to 1.
const KIPPING: [usize; 2] = [4, 5];
/// The standard deviation of each flux.
const NOISE: f64 = 1e-4;

/// Six hours of 30-second exposures, as a function of the numbers in [`NAMES`].
fn light_curve() -> Result<Prepared> {
    let star = Body::primary(Map::new(0)?.with_kipping(&[0.5, 0.5])?);
    let planet = Body::secondary(Map::new(0)?).with_a_from_density().with(Parameter::Porb, 3.5)?;
    let system = System::new(vec![star.with(Parameter::Density, 1.0)?, planet])?;

    let exposure = 30.0 / 86_400.0;
    let time: Vec<f64> = (-360..360).map(|step| exposure * f64::from(step)).collect();
    let free = [
        Free::parameter(1, Parameter::Radius),
        Free::parameter(1, Parameter::Impact),
        Free::parameter(1, Parameter::T0),
        Free::parameter(0, Parameter::Density),
        Free::kipping(0, 0),
        Free::kipping(0, 1),
        Free::SCALE,
    ];
    Ok(system.prepare(&time, &[exposure], &free)?)
}

/// The true light curve with Gaussian noise, which is the same in every run.
fn simulate(curve: &Prepared) -> Result<Vec<f64>> {
    // Knuth's linear congruential generator, and the transform of Box and Muller.
    let mut state = 2019u64;
    let mut uniform = || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        ((state >> 12) as f64 + 0.5) / 2f64.powi(52)
    };
    let mut normal = || (-2.0 * uniform().ln()).sqrt() * (TAU * uniform()).cos();
    Ok(curve.flux(&TRUTH)?.into_iter().map(|flux| flux + NOISE * normal()).collect())
}

/// The model at one x, to first order.
struct Fit {
    x: DVector<f64>,
    chi_squared: f64,
    /// Jᵀ J and Jᵀ r, for the Jacobian J and the residuals r in units of the noise.
    curvature: DMatrix<f64>,
    descent: DVector<f64>,
}

impl Fit {
    fn at(x: DVector<f64>, curve: &Prepared, data: &[f64]) -> Result<Self> {
        // The first row is the flux, and each other row is its derivative for one entry of x.
        let table = curve.jacobian(x.as_slice())?;
        let residuals = DVector::from_fn(data.len(), |i, _| (data[i] - table[[0, i, 0]]) / NOISE);
        let jacobian = DMatrix::from_fn(data.len(), x.len(), |i, j| table[[1 + j, i, 0]] / NOISE);
        Ok(Self {
            x,
            chi_squared: residuals.norm_squared(),
            curvature: jacobian.tr_mul(&jacobian),
            descent: jacobian.tr_mul(&residuals),
        })
    }

    /// The step downhill. An entry stays where it is if it presses against the end of its range.
    fn step(&self, damping: f64) -> Result<DVector<f64>> {
        let (mut curvature, mut descent) = (self.curvature.clone(), self.descent.clone());
        for i in KIPPING {
            if (self.x[i] == 0.0 && descent[i] < 0.0) || (self.x[i] == 1.0 && descent[i] > 0.0) {
                curvature.row_mut(i).fill(0.0);
                curvature.column_mut(i).fill(0.0);
                descent[i] = 0.0;
            }
        }
        curvature.set_diagonal(&(self.curvature.diagonal() * (1.0 + damping)));
        Ok(curvature.cholesky().ok_or("the data do not fix every entry")?.solve(&descent))
    }

    /// The standard deviation of each entry of x.
    fn errors(&self) -> Result<DVector<f64>> {
        let factor = self.curvature.clone().cholesky().ok_or("the data do not fix every entry")?;
        Ok(factor.inverse().diagonal().map(f64::sqrt))
    }
}

/// The method of Levenberg and Marquardt.
fn least_squares(curve: &Prepared, data: &[f64]) -> Result<Fit> {
    let mut best = Fit::at(DVector::from_row_slice(&GUESS), curve, data)?;
    let mut damping = 1.0;
    for _ in 0..200 {
        // This is the fall in χ² that an undamped step promises.
        if best.step(0.0)?.dot(&best.descent) < 1e-4 {
            return Ok(best);
        }
        let mut x = &best.x + best.step(damping)?;
        for i in KIPPING {
            x[i] = x[i].clamp(0.0, 1.0);
        }
        // Any other step out of range gives NaN, which is never less.
        let trial = Fit::at(x, curve, data)?;
        if trial.chi_squared < best.chi_squared {
            best = trial;
            damping /= 10.0;
        } else {
            damping *= 10.0;
        }
    }
    Err("the fit did not converge".into())
}

fn main() -> Result<()> {
    let curve = light_curve()?;
    let data = simulate(&curve)?;
    let fit = least_squares(&curve, &data)?;
    let errors = fit.errors()?;

    println!("χ² = {:.1} for {} degrees of freedom", fit.chi_squared, data.len() - NAMES.len());
    for (i, name) in NAMES.iter().enumerate() {
        println!("{name:>8} = {:9.6} ± {:.6} (true: {})", fit.x[i], errors[i], TRUTH[i]);
    }
    let best = curve.system(fit.x.as_slice())?;
    let (a, inc) = (best.value(1, Parameter::A)?, best.value(1, Parameter::Inc)?);
    println!("These give a = {a:.3} stellar radii and inc = {inc:.3}°.");
    Ok(())
}

/// Each parameter and χ² are within 3σ, and the radius is measured to 0.2%.
#[test]
fn the_fit_finds_the_truth() -> Result<()> {
    let curve = light_curve()?;
    let data = simulate(&curve)?;
    let fit = least_squares(&curve, &data)?;
    let errors = fit.errors()?;
    for (i, name) in NAMES.iter().enumerate() {
        assert!((fit.x[i] - TRUTH[i]).abs() < 3.0 * errors[i], "{name} = {}", fit.x[i]);
    }
    assert!(errors[0] < 0.002 * TRUTH[0]);
    let freedom = (data.len() - NAMES.len()) as f64;
    assert!((fit.chi_squared - freedom).abs() < 3.0 * (2.0 * freedom).sqrt());
    Ok(())
}
