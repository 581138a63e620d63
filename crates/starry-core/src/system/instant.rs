//! The light of a system at one batch of instants, and its derivatives by the chain rule.

use std::ops::Range;

use super::body::in_band;
use super::motion::{PositionDerivative, Positions};
use super::plan::{Change, Dependence, Group, Light, Plan, TiltDerivative, bands_of};
use super::shining::ShiningWorkspace;
use super::tides::Modulation;
use crate::map::{MapOutput, MapWorkspace, Spin};
use crate::number::{Real, Scalar, kernel, zeroed};
use crate::occultation::{Disc, Shaped};
use crate::orbit::Moment;
use crate::parameter::Parameter;

/// Where everything is in one batch, which all bands share.
pub(super) struct Geometry<T> {
    pub positions: Positions<T>,
    /// For each output that moves things: each body.
    pub derivatives: Vec<PositionDerivative<T>>,
    /// The days over which each map's turning is averaged, if it is. Nothing may then be hidden.
    pub sweep: Option<T>,
}

impl<T: Real> Geometry<T> {
    pub fn new() -> Self {
        Self { positions: Positions::new(), derivatives: Vec::new(), sweep: None }
    }

    #[inline(always)]
    pub fn set(&mut self, plan: &Plan<T::Scalar>, moment: &Moment<T>) {
        plan.motion.locate(moment, &mut self.positions);
        self.derivatives.clear();
        for row in &plan.outputs {
            if let Dependence::Motion { duals, .. } = &row.dependence {
                kernel!(T, {
                    for body in 0..plan.bodies() {
                        self.derivatives.push(plan.motion.derivative(
                            duals.as_ref(),
                            body,
                            &self.positions,
                        ));
                    }
                });
            }
        }
    }
}

/// The results of one batch, and the scratch space that makes them.
pub(super) struct FluxWorkspace<T: Real> {
    /// For each row of the plan: each band of the groups last evaluated.
    pub results: Vec<T>,
    neighbours: Neighbours<T>,
    map: MapWorkspace<T>,
    modulation: Modulation<T>,
    shining: ShiningWorkspace<T>,
}

impl<T: Real> FluxWorkspace<T> {
    #[inline(always)]
    pub fn new() -> Self {
        Self {
            results: Vec::new(),
            neighbours: Neighbours::new(),
            map: MapWorkspace::new(),
            modulation: Modulation::new(),
            shining: ShiningWorkspace::new(),
        }
    }

    /// The discs in front of one `light`, and scratch space for a map.
    #[inline(always)]
    pub fn occultors_of(
        &mut self,
        light: &Light<T::Scalar>,
        radii: &[T::Scalar],
        geometry: &Geometry<T>,
    ) -> (&[Disc<T>], &mut MapWorkspace<T>) {
        self.neighbours.set(light, radii, &geometry.positions);
        (&self.neighbours.occultors, &mut self.map)
    }

    /// The flux of one `light` in each band of its map, at a luminosity of 1.
    #[inline(always)]
    pub fn flux_of(
        &mut self,
        plan: &Plan<T::Scalar>,
        light: &Light<T::Scalar>,
        radii: &[T::Scalar],
        geometry: &Geometry<T>,
    ) -> &[T] {
        if let Some(bands) = &light.ellipsoids {
            kernel!(
                T,
                self.shining.evaluate((plan, geometry), (bands, radii), false, &mut self.map.flux)
            );
            return &self.map.flux;
        }
        self.neighbours.set(light, radii, &geometry.positions);
        let turns = if light.map.has_features() {
            plan.motion.spin(light.body, &geometry.positions)
        } else {
            T::zero()
        };
        let theta = match geometry.sweep {
            None => Spin::Turns(turns),
            Some(days) => Spin::Swept { turns, range: days * plan.motion.spin_rate(light.body) },
        };
        self.neighbours.set_shapes(plan, light, &geometry.positions);
        let Neighbours { occultors, shapes, source } = &self.neighbours;
        light.map.evaluate_behind(&theta, (occultors, shapes), source.as_ref(), &mut self.map);
        &self.map.flux
    }

    /// Fills `results` for some consecutive `groups`.
    #[inline(always)]
    pub fn evaluate(
        &mut self,
        plan: &Plan<T::Scalar>,
        groups: &[Group<T::Scalar>],
        geometry: &Geometry<T>,
    ) {
        let bands = bands_of(groups);
        zeroed(&mut self.results, plan.rows() * bands.len());
        for Group { bands: own, radii, lights, .. } in groups {
            self.add(plan, (lights, radii), own.clone(), &bands, geometry);
        }
    }

    /// Adds some lights, among bodies of some radii, in their `own` bands. `results` has the outputs in `all`.
    #[inline(always)]
    pub fn add(
        &mut self,
        plan: &Plan<T::Scalar>,
        (lights, radii): (&[Light<T::Scalar>], &[T::Scalar]),
        own: Range<usize>,
        all: &Range<usize>,
        geometry: &Geometry<T>,
    ) {
        kernel!(T, {
            for light in lights {
                match &light.ellipsoids {
                    Some(bands) => kernel!(
                        T,
                        self.shining.evaluate(
                            (plan, geometry),
                            (bands, radii),
                            true,
                            &mut self.map.flux
                        )
                    ),
                    None => _ = self.flux_of(plan, light, radii, geometry),
                }
                let first_row = if plan.per_body { light.body * plan.outputs.len() } else { 0 };
                let results = &mut self.results[first_row * all.len() + own.start - all.start..];
                let chain = ChainRule { light, neighbours: &self.neighbours, map: &self.map };
                match light.ellipsoids {
                    Some(_) => self.shining.add_to((results, all.len()), (plan, light), &own),
                    None => chain.add_to(results, all.len(), plan, &own, &geometry.derivatives),
                }
                // The primary's light comes first, so the results hold no other yet.
                if light.body == 0 && !plan.tides.is_empty() {
                    let (flux, modulation) = (
                        &self.map.flux[..if light.grey { 1 } else { own.len() }],
                        &mut self.modulation,
                    );
                    kernel!(T, {
                        modulation.set(plan, own.clone(), &geometry.positions);
                        modulation.apply(flux, plan.outputs.len(), own.len(), all.len(), results);
                    });
                }
            }
        });
    }
}

/// The other bodies as one sees them, in its own radii.
pub(super) struct Neighbours<T: Real> {
    /// Every other body, with a radius of zero where it is not in front.
    pub occultors: Vec<Disc<T>>,
    /// Those among them that are no discs.
    pub shapes: Vec<Shaped<T>>,
    /// The primary, if its light is reflected.
    source: Option<[T; 3]>,
}

/// The body that is the occultor of `light` at this index.
#[inline(always)]
fn occulting_body<S: Scalar>(light: &Light<S>, index: usize) -> usize {
    if index < light.body { index } else { index + 1 }
}

impl<T: Real> Neighbours<T> {
    #[inline(always)]
    pub fn new() -> Self {
        Self { occultors: Vec::new(), shapes: Vec::new(), source: None }
    }

    #[inline(always)]
    pub fn set_shapes(
        &mut self,
        plan: &Plan<T::Scalar>,
        light: &Light<T::Scalar>,
        positions: &Positions<T>,
    ) {
        self.shapes.clear();
        for shaped in &light.shapes {
            let turns = match shaped.shape.turns() {
                true => plan.motion.spin(shaped.body, positions),
                false => T::zero(),
            };
            let index = shaped.body - usize::from(shaped.body > light.body);
            self.shapes.push(Shaped { index, shape: shaped.shape.clone(), turns });
        }
    }

    #[inline(always)]
    pub fn set(&mut self, light: &Light<T::Scalar>, radii: &[T::Scalar], positions: &Positions<T>) {
        let (scale, [x, y, z]) = (T::splat(light.scale), &positions.bodies[light.body].position);
        self.occultors.clear();
        for index in 0..radii.len() - 1 {
            let other = occulting_body(light, index);
            let there = &positions.bodies[other].position;
            let r = T::splat(radii[other] * light.scale).only(z.lt(there[2]));
            self.occultors.push(Disc { x: (there[0] - *x) * scale, y: (there[1] - *y) * scale, r });
        }
        self.source = None;
        if light.reflects {
            let (primary, depth) = (&self.occultors[0], positions.bodies[0].position[2] - *z);
            self.source = Some([primary.x, primary.y, depth * scale]);
        }
    }
}

/// One light's flux and derivatives in its own frame, on their way to those of the system.
struct ChainRule<'a, T: Real> {
    light: &'a Light<T::Scalar>,
    neighbours: &'a Neighbours<T>,
    map: &'a MapWorkspace<T>,
}

impl<T: Real> ChainRule<'_, T> {
    /// Adds this light to each output. The rows of `results` are `stride` apart, and start at the
    /// first of the `bands`.
    #[inline(always)]
    fn add_to(
        &self,
        results: &mut [T],
        stride: usize,
        plan: &Plan<T::Scalar>,
        bands: &Range<usize>,
        mut derivatives: &[PositionDerivative<T>],
    ) {
        let (light, luminosities) = (self.light, &plan.luminosities[self.light.body]);
        let luminosity = |offset| match light.reflects {
            true => T::Scalar::one(),
            false => in_band(luminosities, bands.start + offset),
        };
        for (index, row) in plan.outputs.iter().enumerate() {
            let results = &mut results[index * stride..][..bands.len()];
            if let Dependence::Flux = row.dependence {
                // With many bands this loop is much of the work, so it is spared the choices below.
                for (offset, result) in results.iter_mut().enumerate() {
                    let flux = self.map.flux[if light.grey { 0 } else { offset }];
                    *result = flux.mul_add(T::splat(luminosity(offset)), *result);
                }
                continue;
            }
            let moved =
                if matches!(row.dependence, Dependence::Motion { .. }) { plan.bodies() } else { 0 };
            let derivatives = derivatives.split_off(..moved).unwrap_or_default();
            let brightening = row.luminosity_derivative.as_ref();
            let brightening =
                brightening.filter(|derivative| derivative.body == light.body && !light.reflects);
            for (offset, result) in results.iter_mut().enumerate() {
                let band = if light.grey { 0 } else { offset };
                if let Some(derivative) = brightening {
                    let rate = in_band(&derivative.rates, bands.start + offset);
                    *result += self.get(MapOutput::Flux, band) * T::splat(rate);
                }
                let mut weight = luminosity(offset);
                let value = match row.dependence {
                    Dependence::Motion { ref tilts, .. } => {
                        self.by_motion(derivatives, tilts, band)
                    }
                    Dependence::Radius(body) => self.by_radius(body, band),
                    Dependence::Shape { body, swing: Some(ref swing), .. }
                        if body == light.body =>
                    {
                        self.map.by_swing(swing, band)
                    }
                    Dependence::Shape { body, change, .. } => self.by_shape(body, change, band),
                    Dependence::Map { body, reflects, output, times_luminosity }
                        if (body, reflects) == (light.body, light.reflects) =>
                    {
                        if !times_luminosity {
                            weight = T::Scalar::one();
                        }
                        self.get(output, band)
                    }
                    _ => continue,
                };
                *result = value.mul_add(T::splat(weight), *result);
            }
        }
    }

    #[inline(always)]
    fn get(&self, output: MapOutput, band: usize) -> T {
        self.map.get(&self.light.map, output, band)
    }

    /// The change of flux as the bodies move, spin and tilt.
    #[inline(always)]
    fn by_motion(
        &self,
        derivatives: &[PositionDerivative<T>],
        tilts: &[TiltDerivative<T::Scalar>],
        band: usize,
    ) -> T {
        let own = &derivatives[self.light.body];
        let mut sum = T::zero();
        for index in 0..self.neighbours.occultors.len() {
            if self.map.is_near(index) {
                let other = &derivatives[occulting_body(self.light, index)];
                for axis in 0..2 {
                    let shift = other.position[axis] - own.position[axis];
                    sum = self.map.by_occultor(index, band)[axis].mul_add(shift, sum);
                }
            }
        }
        if self.neighbours.source.is_some() {
            for axis in 0..3 {
                let shift = derivatives[0].position[axis] - own.position[axis];
                sum = self.map.by_source(band)[axis].mul_add(shift, sum);
            }
        }
        sum = self.get(MapOutput::Theta, band).mul_add(own.theta, sum * T::splat(self.light.scale));
        for body in self.light.shapes.iter().map(|shaped| shaped.body) {
            sum = self.by_shape(body, Change::Spin, band).mul_add(derivatives[body].theta, sum);
            if let Some(tilt) = tilts.iter().find(|tilt| tilt.body == body) {
                for (angle, rate) in [(Parameter::Inc, tilt.inc), (Parameter::Omega, tilt.obl)] {
                    sum = self
                        .by_shape(body, Change::Parameter(angle), band)
                        .mul_add(T::splat(rate), sum);
                }
            }
        }
        if let Some(tilt) = tilts.iter().find(|tilt| tilt.body == self.light.body) {
            sum += self.get(MapOutput::Inc, band) * T::splat(tilt.inc)
                + self.get(MapOutput::Obl, band) * T::splat(tilt.obl);
        }
        sum
    }

    /// The derivative by a `change` of the shape of another `body`. It is zero unless the plan has that change.
    #[inline(always)]
    fn by_shape(&self, body: usize, change: Change, band: usize) -> T {
        let mut first = 0;
        for shaped in &self.light.shapes {
            if shaped.body == body
                && let Some(offset) = shaped.changes.iter().position(|&own| own == change)
            {
                return self.map.by_variation(
                    self.neighbours.occultors.len(),
                    first + offset,
                    band,
                );
            }
            first += shaped.changes.len();
        }
        T::zero()
    }

    /// The change of flux as `body` grows. If it is this one, everything else shrinks.
    #[inline(always)]
    fn by_radius(&self, body: usize, band: usize) -> T {
        let is_own = body == self.light.body;
        let mut sum = T::zero();
        for (index, disc) in self.neighbours.occultors.iter().enumerate() {
            if body == occulting_body(self.light, index) {
                sum = self.map.by_occultor(index, band)[2];
            } else if is_own && self.map.is_near(index) {
                for (part, length) in [disc.x, disc.y, disc.r].into_iter().enumerate() {
                    sum -= self.map.by_occultor(index, band)[part] * length;
                }
            }
        }
        if let Some(source) = self.neighbours.source.as_ref().filter(|_| is_own) {
            for (part, &length) in source.iter().enumerate() {
                sum -= self.map.by_source(band)[part] * length;
            }
        }
        sum * T::splat(self.light.scale)
    }
}
