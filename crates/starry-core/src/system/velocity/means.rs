//! The mean of a velocity over an exposure, from the means of its three parts.

use super::anomaly::NO_LIGHT;
use crate::number::{Real, Scalar};
use crate::system::Output;
use crate::system::plan::{Plan, VelocityPlan};
use crate::system::samples::write_band;

/// Fills the first `rows` of the plan's outputs with ∫ F V dt/∫ F dt and its derivatives. With no light
/// throughout an exposure, that is the plain mean of the orbits' part. `parts` has every row of the plan.
#[inline(always)]
pub(in crate::system) fn finish_means<S: Scalar, T: Real<Scalar = S>>(
    plan: &Plan<S>,
    velocity: &VelocityPlan<S>,
    parts: &[S],
    rows: &mut [&mut [S]],
) {
    let (outputs, length) = (plan.outputs.len(), parts.len() / plan.rows());
    for (row, out) in rows.iter_mut().enumerate() {
        let (output, speed) = (plan.output(row), velocity.unit(Output::Flux));
        let unit = velocity.unit(output);
        for at in (0..length).step_by(T::LANES) {
            let mut own = [T::zero(); 5];
            let sources = [0, outputs, row, outputs + row, 2 * outputs + row];
            for (value, source) in own.iter_mut().zip(sources) {
                *value = T::load(&parts[source * length..][at..length]);
            }
            let [product, flux, own_product, own_flux, orbits] = own;
            let is_dark = flux.abs().le(T::of(NO_LIGHT));
            let inverse = T::select(is_dark, T::one(), flux).recip();
            let mut mean = own_product * unit;
            if output != Output::Flux {
                mean -= product * speed * inverse * own_flux;
            }
            write_band(T::select(is_dark, orbits * unit, mean * inverse), out, at, 0, 1);
        }
    }
}
