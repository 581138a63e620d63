//! Seeded systems whose numbers crowd the symmetric points, where a direction is undefined: circular
//! and edge-on orbits, central transits, new and full phase, poles, and coefficients of zero.

use std::ops::Range;

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::{RngSeed, TestRunner};
use starry_core::Parameter::{self, *};
use starry_core::{Body, Law, Map, MapOutput, Output, Scalar, System};

const STAR: usize = 0;
const PLANET: usize = 1;
const MOON: usize = 2;

/// One number of a model.
#[derive(Clone, Copy, Debug)]
pub struct Variable {
    /// The output that is the derivative with respect to it.
    pub output: Output,
    pub value: f64,
    /// A change that moves the planet by about a tenth of the star's radius, or has a like effect.
    pub unit: f64,
}

/// A star, a planet and perhaps a moon, and the times at which they are seen.
#[derive(Clone, Debug)]
pub struct Model {
    pub variables: Vec<Variable>,
    pub times: Vec<f64>,
    law: Law,
    star_axis: [f64; 3],
}

impl Model {
    /// The system and its times, with these `values` of the variables.
    pub fn build<S: Scalar>(&self, values: &[S]) -> (System<S>, Vec<S>) {
        let pairs = || self.variables.iter().map(|variable| variable.output).zip(values);
        let all = |wanted: &dyn Fn(Output) -> bool| -> Vec<S> {
            pairs().filter(|pair| wanted(pair.0)).map(|pair| *pair.1).collect()
        };
        let map = |y: Vec<S>| {
            (!y.is_empty()).then(|| Map::new(y.len().isqrt() - 1)?.with_coefficients(&y))
        };
        let body = |place: usize| {
            let y = all(&|output| matches!(output, Output::Map(b, MapOutput::Y(_)) if b == place));
            let surface = map(y)?.unwrap();
            let mut changes = Vec::new();
            for (output, value) in pairs() {
                if let Output::Slope(body, parameter) = output
                    && body == place
                {
                    changes.push((parameter, std::slice::from_ref(value)));
                }
            }
            let mut body = if place == STAR {
                let u = all(&|output| matches!(output, Output::Map(_, MapOutput::U(_))));
                let q = all(&|output| matches!(output, Output::Map(_, MapOutput::Q(_))));
                let surface = surface.with_axis(self.star_axis).unwrap();
                let surface = surface.with_limb_darkening(self.law, &u).unwrap();
                Body::primary(if q.is_empty() {
                    surface
                } else {
                    surface.with_kipping(&q).unwrap()
                })
            } else {
                let albedo =
                    map(all(&|output| matches!(output, Output::Albedo(b, _) if b == place)));
                let body = Body::secondary(surface).with_albedo(albedo.map(Result::unwrap));
                body.unwrap().with_parent(place - 1).with_a_from_density()
            };
            body.set_all(&changes).unwrap();
            let offset = |(output, &value): (Output, &S)| match output {
                Output::Ttv(body, epoch) if body == place => Some((epoch, value)),
                _ => None,
            };
            Some(body.with_ttv(&pairs().filter_map(offset).collect::<Vec<_>>()).unwrap())
        };
        let shift = all(&|output| output == Output::Time)[0];
        let system = System::new([STAR, PLANET, MOON].into_iter().filter_map(body).collect());
        (system.unwrap(), self.times.iter().map(|&time| shift + time).collect())
    }

    pub fn values(&self) -> Vec<f64> {
        self.variables.iter().map(|variable| variable.value).collect()
    }
}

/// Draws one model.
pub struct Draw {
    runner: TestRunner,
    variables: Vec<Variable>,
}

impl Draw {
    pub fn new(seed: u64) -> Self {
        let config = ProptestConfig { rng_seed: RngSeed::Fixed(seed), ..Default::default() };
        Self { runner: TestRunner::new(config), variables: Vec::new() }
    }

    pub fn any<V: Strategy>(&mut self, strategy: V) -> V::Value {
        strategy.new_tree(&mut self.runner).unwrap().current()
    }

    fn chance(&mut self, probability: f64) -> bool {
        self.any(prop::bool::weighted(probability))
    }

    /// One of the `special` values, or 1e-17 to 1e-3 above one, or anywhere in the `range`.
    fn near(&mut self, special: &[f64], range: Range<f64>) -> f64 {
        let special = special[self.any(0..special.len())];
        match self.any(0..10) {
            0..6 => special,
            6..8 => special + 10f64.powf(self.any(-17.0..-3.0)),
            _ => self.any(range),
        }
    }

    fn add(&mut self, output: Output, value: f64, unit: f64) {
        self.variables.push(Variable { output, value, unit });
    }

    fn parameter(&mut self, body: usize, parameter: Parameter, special: &[f64], range: Range<f64>) {
        let value = self.near(special, range);
        let unit = match parameter {
            Inc | Lambda0 | W if body != STAR => 1.0,
            Inc | Obl | Omega => 10.0,
            Tref | T0 | Radius | Ecc | Ecosw | Esinw | MassRatio | Porb | Prot => 0.01,
            RadiusInMetres => 1e9,
            K => 0.01,
            _ => 0.1,
        };
        self.add(Output::Slope(body, parameter), value, unit);
    }

    fn coefficients(&mut self, output: impl Fn(usize) -> Output) {
        let (degree, dense) = (self.any(0..3usize), self.chance(0.7));
        self.add(output(0), 1.0, 0.1);
        for n in 1..(degree + 1).pow(2) {
            let value = if dense { self.any(-0.2..0.2) } else { 0.0 };
            self.add(output(n), value, 0.1);
        }
    }

    fn star(&mut self) -> Law {
        self.coefficients(|n| Output::Map(STAR, MapOutput::Y(n)));
        self.parameter(STAR, Inc, &[90.0, 90.0, 0.0, 180.0], 0.0..180.0);
        self.parameter(STAR, Obl, &[0.0, 90.0], -180.0..180.0);
        self.parameter(STAR, Tref, &[0.0], -1.0..1.0);
        self.parameter(STAR, Prot, &[4.0], 0.5..9.0);
        if self.chance(0.3) {
            self.parameter(STAR, RadiusInMetres, &[7e8], 1e8..5e9);
        }
        type Coefficient = fn(usize) -> MapOutput;
        let (law, output): (Law, Option<Coefficient>) = match self.any(0..6) {
            0 => (Law::Polynomial, None),
            1 => (Law::Polynomial, Some(MapOutput::Q)),
            2 => (Law::Power2, Some(MapOutput::U)),
            3 => (Law::Logarithmic, Some(MapOutput::U)),
            _ => (Law::Polynomial, Some(MapOutput::U)),
        };
        for output in output.into_iter().flat_map(|output| [output(0), output(1)]) {
            let value = self.near(&[0.5], 0.1..0.6);
            self.add(Output::Map(STAR, output), value, 0.1);
        }
        law
    }

    fn secondary(&mut self, body: usize, a_from_density: bool) {
        let size = if body == PLANET { 1.0 } else { 0.3 };
        self.coefficients(|n| Output::Map(body, MapOutput::Y(n)));
        if self.chance(0.4) {
            self.coefficients(|n| Output::Albedo(body, n));
        }
        let brightness = if self.chance(0.5) { Luminosity } else { EclipseDepth };
        self.parameter(body, brightness, &[0.0, 0.1, 0.1], 0.0..0.2);
        self.parameter(body, Radius, &[0.2 * size], 0.1 * size..0.3 * size);
        self.parameter(body, Porb, &[2.0 * size], 1.9 * size..3.0 * size);
        if !a_from_density {
            self.parameter(body, A, &[8.0 * size * size], 7.0 * size * size..9.0 * size * size);
        }
        if self.chance(0.5) {
            self.parameter(body, Ecc, &[0.0], 0.0..0.7);
            self.parameter(body, W, &[90.0, 0.0, 270.0], 0.0..360.0);
        } else {
            self.parameter(body, Ecosw, &[0.0], -0.4..0.4);
            self.parameter(body, Esinw, &[0.0], -0.4..0.4);
        }
        if self.chance(0.5) {
            self.parameter(body, Inc, &[90.0, 90.0, 90.0, 90.0, -90.0, 0.0], 83.0..97.0);
        } else {
            self.parameter(body, Impact, &[0.0], -size * size..size * size);
        }
        self.parameter(body, Omega, &[0.0, 90.0], 0.0..360.0);
        if self.chance(0.5) {
            self.parameter(body, T0, &[0.0], -0.1..0.1);
        } else {
            self.parameter(body, Tref, &[0.0], -0.1..0.1);
            self.parameter(body, Lambda0, &[90.0], 0.0..360.0);
        }
        if self.chance(0.3) {
            self.parameter(body, Prot, &[2.0], 0.3..3.0);
        }
    }

    pub fn model(&mut self) -> Model {
        let law = self.star();
        let (has_moon, has_density) = (self.chance(0.3), self.chance(0.3));
        if has_density {
            self.parameter(STAR, Density, &[2.4], 2.0..3.0);
        }
        self.secondary(PLANET, has_density);
        if has_moon {
            self.parameter(PLANET, MassRatio, &[0.02], 0.01..0.05);
            self.secondary(MOON, has_density);
        }
        self.parameter(if has_moon { MOON } else { PLANET }, MassRatio, &[0.0], 0.0..0.1);
        self.add(Output::Time, 0.0, 0.01);
        let star_axis = [[0.0, 1.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]][self.any(0..3usize)];
        let variables = std::mem::take(&mut self.variables);
        let mut model = Model { variables, times: Vec::new(), law, star_axis };

        // The middle of each event, a time in its ingress or near, and quadrature.
        let (system, _) = model.build(&model.values());
        let [transit, eclipse] = [T0, TEclipse].map(|time| system.value(PLANET, time).unwrap());
        for middle in [transit, eclipse] {
            model.times.push(middle + self.near(&[0.0], -0.03..0.03));
            model.times.push(middle - self.any(0.03..0.05));
        }
        model.times.push(0.5 * (transit + eclipse));

        // An eccentric orbit that is face on has no ellipsoidal amplitude.
        if system.value(PLANET, Inc).unwrap().abs() > 45.0 && self.chance(0.3) {
            self.parameter(PLANET, Ellipsoidal, &[0.0, 0.01], -0.01..0.01);
            self.parameter(PLANET, Beaming, &[0.0, 0.01], -0.01..0.01);
            model.variables.append(&mut self.variables);
        }
        model
    }

    /// A model with late transits, and with speeds that make its velocities about as large as a flux.
    pub fn model_with_velocities(&mut self) -> Model {
        let mut model = self.model();
        self.parameter(PLANET, K, &[0.0, 0.1], 0.0..0.2);
        self.parameter(STAR, Vsini, &[0.0, 1.0, 1.0], 0.5..2.0);
        self.parameter(STAR, Shear, &[0.0], -0.5..0.5);
        if self.chance(0.5) {
            self.parameter(STAR, LineWidth, &[0.5], 0.2..2.0);
        }
        for epoch in 0..self.any(0..3) {
            let days = self.near(&[0.0], -0.02..0.02);
            self.add(Output::Ttv(PLANET, epoch), days, 0.01);
        }
        model.variables.append(&mut self.variables);
        // Seen along its axis, a star has no side that recedes.
        if model.star_axis[1] == 0.0 {
            model.star_axis = [0.3, 0.8, -0.5];
        }
        // At quadrature a late planet's clock rate jumps.
        model.times.pop();
        model
    }
}
