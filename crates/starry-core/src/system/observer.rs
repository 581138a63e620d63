//! The rows of a plan at one batch of instants, whatever it observes.

use super::instant::{FluxWorkspace, Geometry};
use super::plan::{Group, Observation, Plan};
use super::velocity::VelocityWorkspace;
use crate::number::{Real, kernel};

/// The scratch space of every observable.
pub(super) struct Observer<T: Real> {
    flux: FluxWorkspace<T>,
    velocity: VelocityWorkspace<T>,
}

impl<T: Real> Observer<T> {
    pub fn new() -> Self {
        Self { flux: FluxWorkspace::new(), velocity: VelocityWorkspace::new() }
    }

    /// For each row of the plan: each band of some consecutive `groups`.
    #[inline(always)]
    pub fn at(
        &mut self,
        plan: &Plan<T::Scalar>,
        groups: &[Group<T::Scalar>],
        geometry: &Geometry<T>,
    ) -> &mut [T] {
        match &plan.observation {
            Observation::Flux | Observation::FluxByRadius(_) => {
                self.flux.evaluate(plan, groups, geometry);
                &mut self.flux.results
            }
            Observation::Velocity(velocity) => {
                kernel!(
                    T,
                    self.velocity.evaluate(plan, velocity, groups, geometry, &mut self.flux)
                );
                &mut self.velocity.results
            }
        }
    }
}
