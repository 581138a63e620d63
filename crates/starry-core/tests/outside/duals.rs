//! Duals against the analytic derivatives, which share none of their arithmetic, and second-order
//! duals against differences of those.
//!
//! Each model is differentiated along one variable, and along a mixture of all of them, which takes
//! in the mixed second derivatives. Derivatives are per `unit` of each variable, so that a transit
//! has derivatives of about 0.01.

use std::collections::BTreeSet;
use std::ops::Range;

use starry_core::num_dual::{Dual2_64, Dual64};
use starry_core::{Control, Output, Parameter, Request, Scalar};

use crate::random_systems::{Draw, Model, Variable};

/// A line through the space of a model's variables.
struct Line<'a> {
    model: &'a Model,
    direction: Vec<f64>,
    exposure: f64,
    quantity: Quantity,
}

#[derive(Clone, Copy, PartialEq)]
enum Quantity {
    Flux,
    Velocity,
}

impl Line<'_> {
    /// The `outputs` at a `distance` along the line.
    fn compute<S: Scalar>(&self, distance: S, outputs: &[Output]) -> Vec<S> {
        let steps = self.model.values().into_iter().zip(&self.direction);
        let values: Vec<S> = steps.map(|(value, &rate)| distance * rate + value).collect();
        let (system, time) = self.model.build(&values);
        let exposure = [S::constant(self.exposure)];
        let request = Request::new(&time).with_exposure(&exposure).with_outputs(outputs);
        let mut out = vec![distance; outputs.len() * time.len()];
        match self.quantity {
            Quantity::Flux => {
                system.evaluate_into(&request, &mut out, &Control::default()).unwrap()
            }
            Quantity::Velocity => system
                .evaluate_into(
                    &request.with_observable(starry_core::Observable::Velocity),
                    &mut out,
                    &Control::default(),
                )
                .unwrap(),
        }
        out
    }

    /// The analytic derivative along the line, at each time.
    fn derivatives(&self, distance: f64) -> Vec<f64> {
        let all = self.model.variables.iter().map(|variable| variable.output).zip(&self.direction);
        let (outputs, rates): (Vec<Output>, Vec<f64>) = all.filter(|pair| *pair.1 != 0.0).unzip();
        let (rows, samples) = (self.compute(distance, &outputs), self.model.times.len());
        let sum = |i| rows.chunks(samples).zip(&rates).map(|(row, rate)| row[i] * rate).sum();
        (0..samples).map(sum).collect()
    }
}

/// What a run has compared, and what was wrong.
#[derive(Default)]
struct Tally {
    failures: Vec<String>,
    /// The kinds of variable that have been differentiated by.
    kinds: BTreeSet<String>,
    compared: usize,
    /// Comparisons at which the differences themselves were uncertain by more than the tolerance.
    uncertain: usize,
}

fn kind(output: Output) -> String {
    match output {
        Output::Slope(body, parameter) => format!("{parameter} {}", body.min(1)),
        other => format!("{other:?}").replace(char::is_numeric, ""),
    }
}

/// Runs `check` on lines through each model. It returns the error, the tolerance and the
/// uncertainty of the reference, for each time.
fn survey(
    quantity: Quantity,
    seeds: Range<u64>,
    exposed: bool,
    check: impl Fn(&Line) -> Vec<[f64; 3]>,
) {
    let mut tally = Tally::default();
    for seed in seeds {
        let mut draw = Draw::new(seed);
        let mut model =
            if quantity == Quantity::Flux { draw.model() } else { draw.model_with_velocities() };
        // Every step is upward, since some variables are at the foot of their range.
        let mixture = model.variables.iter().map(|variable| variable.unit * draw.any(0.1..0.5));
        let mut lines = vec![("all".to_string(), mixture.collect())];
        let mut exposure = 0.0;
        if exposed {
            // An exposure costs hundreds of instants, so it gets one time and the mixture alone.
            exposure = draw.any(0.001..0.03);
            model.times = vec![model.times[draw.any(0..4usize)]];
            tally.kinds.extend(model.variables.iter().map(|variable| kind(variable.output)));
        } else {
            let new = model.variables.iter().position(|v| !tally.kinds.contains(&kind(v.output)));
            let chosen = new.unwrap_or(draw.any(0..model.variables.len()));
            let Variable { output, unit, .. } = model.variables[chosen];
            let mut alone = vec![0.0; model.variables.len()];
            alone[chosen] = unit;
            lines.push((format!("{output:?}"), alone));
            tally.kinds.insert(kind(output));
        }
        for (name, direction) in lines {
            let results = check(&Line { model: &model, direction, exposure, quantity });
            for (i, [error, tolerance, uncertainty]) in results.into_iter().enumerate() {
                tally.compared += 1;
                tally.uncertain += usize::from(uncertainty > tolerance);
                if error.is_nan() || error.abs() > tolerance + uncertainty {
                    tally.failures.push(format!("seed {seed}, time {i}, {name}: {error:.1e}"));
                }
            }
        }
    }
    assert!(tally.failures.is_empty(), "{}", tally.failures.join("\n"));
    assert!(tally.uncertain * 50 <= tally.compared, "{} are uncertain", tally.uncertain);
    let spectral = [Parameter::K, Parameter::Vsini, Parameter::Shear, Parameter::LineWidth];
    let counts = |parameter: &&Parameter| match quantity {
        // The last parameters are those of shapes, which have a test of their own, and those that change nothing.
        Quantity::Flux => {
            **parameter < Parameter::Asymmetry
                && **parameter != Parameter::TEclipse
                && !spectral.contains(parameter)
        }
        Quantity::Velocity => spectral.contains(parameter),
    };
    for parameter in Parameter::ALL.iter().filter(counts) {
        let tested = |body| tally.kinds.contains(&kind(Output::Slope(body, *parameter)));
        assert!(tested(0) || tested(1), "{parameter} was never differentiated by");
    }
}

fn first_order(line: &Line, tolerance: f64) -> Vec<[f64; 3]> {
    let duals = line.compute(Dual64::new(0.0, 1.0), &[Output::Flux]);
    let compare = |(dual, derivative): (&Dual64, f64)| [dual.eps - derivative, tolerance, 0.0];
    duals.iter().zip(line.derivatives(0.0)).map(compare).collect()
}

/// The differences are one-sided and of second order, at `step` and at twice that. Beside a contact
/// the two disagree, and twice their disagreement is allowed as well.
fn second_order(line: &Line, step: f64, tolerance: f64) -> Vec<[f64; 3]> {
    let duals = line.compute(Dual2_64::new(0.0, 1.0, 0.0), &[Output::Flux]);
    let [here, one, two, four] = [0.0, 1.0, 2.0, 4.0].map(|steps| line.derivatives(steps * step));
    let compare = |(i, dual): (usize, &Dual2_64)| {
        let fine = (4.0 * one[i] - 3.0 * here[i] - two[i]) / (2.0 * step);
        let coarse = (4.0 * two[i] - 3.0 * here[i] - four[i]) / (4.0 * step);
        [dual.v2 - fine, tolerance, 2.0 * (fine - coarse).abs()]
    };
    duals.iter().enumerate().map(compare).collect()
}

/// To 1e-12.
#[test]
fn first_order_duals_are_the_analytic_derivatives() {
    survey(Quantity::Flux, 0..200, false, |line| first_order(line, 1e-12));
}

/// To 1e-9, the stated accuracy of an exposure.
#[test]
fn first_order_duals_are_the_analytic_derivatives_over_exposures() {
    survey(Quantity::Flux, 1000..1024, true, |line| first_order(line, 1e-9));
}

/// To 1e-8: the derivatives' rounding over the step.
#[test]
fn second_order_duals_are_the_differences_of_derivatives() {
    survey(Quantity::Flux, 2000..2100, false, |line| second_order(line, 1e-5, 1e-8));
}

/// To 1e-6: the stated accuracy of an exposure over the step.
#[test]
fn second_order_duals_are_the_differences_of_derivatives_over_exposures() {
    survey(Quantity::Flux, 3000..3012, true, |line| second_order(line, 1e-3, 1e-6));
}

#[test]
fn first_order_duals_give_the_analytic_derivatives_of_velocities() {
    survey(Quantity::Velocity, 0..80, false, |line| first_order(line, 1e-11));
    survey(Quantity::Velocity, 0..20, true, |line| first_order(line, 1e-8));
}
