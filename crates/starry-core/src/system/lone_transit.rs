//! The flux of a uniform star behind one dark planet, which most calls ask for.
//!
//! The steps are those of [`instant`](super::instant), and so are the results, to the bit. With
//! one light and one occultor they need no lists, whose upkeep takes as long as the integrals.

use super::motion::Positions;
use super::plan::{Dependence, Group, Plan, Row};
use crate::map::{ByRadius, MapPlan, RadiusWorkspace};
use crate::number::{Mask, Real, Scalar, kernel};
use crate::occultation::{Disc, Transit};
use crate::orbit::Moment;
use crate::parallel::Chunk;
use crate::series::Batch;

/// The star's map and the planet's radius, if the plan is of a lone transit in these `groups`, and they are one
/// band.
pub(super) fn star_and_radius<'a, S: Scalar>(
    plan: &Plan<S>,
    groups: &'a [Group<S>],
) -> Option<(&'a MapPlan<S>, S)> {
    let (true, [group]) = (plan.symmetries.lone_transit, groups) else { return None };
    let ([star], &[_, radius]) = (&group.lights[..], &group.radii[..]) else { return None };
    let is_unit = star.scale == S::one() && plan.luminosities[0][..] == [S::one()];
    (is_unit && !plan.per_body && group.bands.len() == 1).then_some((&star.map, radius))
}

pub(super) struct LoneTransit<'a, S: Scalar> {
    plan: &'a Plan<S>,
    transit: Transit<'a, S>,
    radius: S,
}

impl<'a, S: Scalar> LoneTransit<'a, S> {
    /// Nothing unless the plan is of that kind in these `groups`.
    pub fn new(plan: &'a Plan<S>, groups: &'a [Group<S>]) -> Option<Self> {
        let [Row { dependence: Dependence::Flux, .. }] = plan.outputs[..] else { return None };
        let (star, radius) = star_and_radius(plan, groups)?;
        Some(Self { plan, transit: star.transit()?, radius })
    }

    /// The flux while nothing is hidden.
    pub fn baseline(&self) -> S {
        self.transit.clear
    }

    #[inline(always)]
    pub fn fill<T: Real<Scalar = S>>(
        &self,
        moments: Moment<&[S]>,
        chunk: &mut Chunk<S>,
        positions: &mut Positions<T>,
    ) {
        let (motion, radius) = (&self.plan.motion, T::splat(self.radius));
        kernel!(T, {
            for at in chunk.samples.clone().step_by(T::LANES) {
                let mut batch = Batch::<T>::at(at);
                let moment =
                    Moment { time: batch.read(moments.time), offset: batch.read(moments.offset) };
                let [x, y, z] = motion.lone_planet(&moment, positions);
                let mut flux = [T::zero()];
                self.transit.flux(&Disc { x, y, r: radius.only(T::zero().lt(z)) }, &mut flux[0]);
                batch.mark(&mut flux);
                chunk.put(0, at, 0, &flux);
            }
        });
    }
}

/// The same transit in many `bands`, each with a radius of its own.
#[inline(always)]
pub(super) fn fill_by_radius<S: Scalar, T: Real<Scalar = S>>(
    plan: &Plan<S>,
    bands: &ByRadius<S>,
    moments: Moment<&[S]>,
    chunk: &mut Chunk<S>,
    positions: &mut Positions<T>,
) {
    kernel!(T, {
        let (mut work, width) = (RadiusWorkspace::new(), chunk.width);
        let batches = chunk.rows[0].chunks_mut(T::LANES * width);
        for (at, out) in chunk.samples.clone().step_by(T::LANES).zip(batches) {
            let mut batch = Batch::<T>::at(at);
            let moment =
                Moment { time: batch.read(moments.time), offset: batch.read(moments.offset) };
            let [x, y, z] = plan.motion.lone_planet(&moment, positions);
            bands.fill([x, y], T::zero().lt(z), out, &mut work);
            for (_, sample) in
                out.chunks_mut(width).enumerate().filter(|&(lane, _)| !batch.valid.lane(lane))
            {
                sample.fill(S::of(f64::NAN));
            }
        }
    });
}
