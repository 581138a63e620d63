//! The light of an [ellipsoid](crate::ellipsoid) in a system, at one batch of instants.

use std::ops::Range;

use super::body::in_band;
use super::instant::Geometry;
use super::motion::{Motion, Positions};
use super::plan::{Dependence, Light, Plan};
use crate::ellipsoid::{Ellipsoid, EllipsoidWorkspace, Place};
use crate::number::{Real, sized};

pub(super) struct ShiningWorkspace<T: Real> {
    places: Vec<Place<T>>,
    /// For each output and each body: the rates of its x, its y and its turns.
    motions: Vec<[T; 3]>,
    ellipsoid: EllipsoidWorkspace<T>,
    /// For each band of the light: its flux, and then its derivative for each output.
    results: Vec<T>,
}

/// Fills `places` with those of bodies of these `radii`, as an `ellipsoid` needs them.
#[inline(always)]
pub(super) fn find_places<T: Real>(
    ellipsoid: &Ellipsoid<T::Scalar>,
    (motion, positions): (&Motion<T::Scalar>, &Positions<T>),
    radii: &[T::Scalar],
    places: &mut Vec<Place<T>>,
) {
    places.clear();
    for (body, &radius) in radii.iter().enumerate() {
        let turns = if ellipsoid.turns(body) { motion.spin(body, positions) } else { T::zero() };
        places.push(Place {
            position: positions.bodies[body].position,
            radius: T::splat(radius),
            turns,
        });
    }
}

impl<T: Real> ShiningWorkspace<T> {
    pub fn new() -> Self {
        let (places, motions, results) = (Vec::new(), Vec::new(), Vec::new());
        Self { places, motions, ellipsoid: EllipsoidWorkspace::new(), results }
    }

    /// Fills `flux` for each of the `bands` of a light. It keeps the derivatives if the light is `varied`.
    #[inline(always)]
    pub fn evaluate(
        &mut self,
        (plan, geometry): (&Plan<T::Scalar>, &Geometry<T>),
        (bands, radii): (&[Ellipsoid<T::Scalar>], &[T::Scalar]),
        varied: bool,
        flux: &mut Vec<T>,
    ) {
        let is_plain = plan.outputs.iter().all(|row| matches!(row.dependence, Dependence::Flux));
        let count = if varied && !is_plain { plan.outputs.len() } else { 0 };
        let mut derivatives = geometry.derivatives.iter();
        self.motions.clear();
        for row in &plan.outputs[..count] {
            for _ in 0..plan.bodies() {
                let mut rates = [T::zero(); 3];
                if matches!(row.dependence, Dependence::Motion { .. })
                    && let Some(moved) = derivatives.next()
                {
                    rates = [moved.position[0], moved.position[1], moved.theta / 360.0];
                }
                self.motions.push(rates);
            }
        }
        self.results.clear();
        for (band, flux) in bands.iter().zip(sized(flux, bands.len())) {
            find_places(band, (&plan.motion, &geometry.positions), radii, &mut self.places);
            band.evaluate(&self.places, (count, &self.motions), &mut self.ellipsoid);
            *flux = self.ellipsoid.results[0];
            self.results.extend_from_slice(&self.ellipsoid.results[..=count]);
        }
    }

    /// Adds the `light` that was last evaluated to each output. The rows of `results` are `stride` apart, and
    /// start at the first of the `bands`.
    #[inline(always)]
    pub fn add_to(
        &self,
        (results, stride): (&mut [T], usize),
        (plan, light): (&Plan<T::Scalar>, &Light<T::Scalar>),
        bands: &Range<usize>,
    ) {
        let width = self.results.len() / if light.grey { 1 } else { bands.len() };
        for (offset, band) in bands.clone().enumerate() {
            let own = &self.results[if light.grey { 0 } else { offset * width }..][..width];
            let luminosity = T::splat(in_band(&plan.luminosities[light.body], band));
            for (index, row) in plan.outputs.iter().enumerate() {
                let result = &mut results[index * stride + offset];
                *result += match row.dependence {
                    Dependence::Flux => own[0] * luminosity,
                    Dependence::Map { times_luminosity: false, .. } => own[index + 1],
                    _ => own[index + 1] * luminosity,
                };
                if let Some(brightening) = &row.luminosity_derivative
                    && brightening.body == light.body
                {
                    *result += own[0] * T::splat(in_band(&brightening.rates, band));
                }
            }
        }
    }
}
