//! The primary's light, modulated by its planets: ellipsoidal variation and Doppler beaming.
//!
//! The light F in view becomes F (1 + M), where M sums [each orbit's effects](crate::orbit::Ellipse::tides)
//! times their amplitudes. What the secondaries reflect is not modulated.

use std::ops::Range;

use super::body::Tides;
use super::motion::Positions;
use super::plan::{Dependence, Plan};
use crate::number::{Real, weighted, zeroed};

/// M and its derivatives in one batch.
pub(super) struct Modulation<T> {
    /// For each output: its derivative in each band. Then M itself in each band.
    values: Vec<T>,
}

impl<T: Real> Modulation<T> {
    pub fn new() -> Self {
        Self { values: Vec::new() }
    }

    /// Finds M in some `bands`.
    #[inline(always)]
    pub fn set(&mut self, plan: &Plan<T::Scalar>, bands: Range<usize>, positions: &Positions<T>) {
        let (motion, width) = (&plan.motion, bands.len());
        let values = zeroed(&mut self.values, (plan.outputs.len() + 1) * width);
        let (rows, own) = values.split_at_mut(plan.outputs.len() * width);
        for (body, amplitudes) in &plan.tides {
            let (orbit, longitude) =
                (motion.orbit(*body), motion.longitude_from_transit(*body, positions));
            let effects = orbit.tides(&longitude);
            add_effects(&effects, amplitudes, bands.clone(), own);
            for (index, row) in plan.outputs.iter().enumerate() {
                let sums = &mut rows[index * width..][..width];
                match &row.dependence {
                    Dependence::Tide { body: owner, effect } if owner == body => {
                        sums.fill(effects[*effect])
                    }
                    Dependence::Motion { duals, .. } => {
                        let (shape, radians) =
                            motion.change_from_transit(duals.as_ref(), *body, positions);
                        let changes = orbit.tide_derivatives(shape, &longitude, radians);
                        add_effects(&changes, amplitudes, bands.clone(), sums);
                    }
                    _ => {}
                }
            }
        }
    }

    /// Modulates the `results` of the primary alone, whose rows are `stride` apart. Its `flux` has one
    /// value for all of the `width` bands, or one for each.
    #[inline(always)]
    pub fn apply(
        &self,
        flux: &[T],
        outputs: usize,
        width: usize,
        stride: usize,
        results: &mut [T],
    ) {
        for row in 0..outputs {
            for band in 0..width {
                let (result, own) =
                    (&mut results[row * stride + band], self.values[outputs * width + band]);
                let change = flux[band.min(flux.len() - 1)] * self.values[row * width + band];
                *result += result.mul_add(own, change);
            }
        }
    }
}

/// Adds both `effects` times their `amplitudes` to the sum of each of the `bands`.
#[inline(always)]
fn add_effects<T: Real>(
    effects: &[T; 2],
    amplitudes: &Tides<T::Scalar>,
    bands: Range<usize>,
    sums: &mut [T],
) {
    for (band, sum) in bands.zip(sums) {
        *sum += weighted(effects, &amplitudes.in_band(band));
    }
}
