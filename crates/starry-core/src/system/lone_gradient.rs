//! The derivatives of a [lone transit](super::lone_transit) under a quadratic law, which most fits ask for.
//!
//! Every row is a weighted sum of what is hidden of 1, z and z², or of the derivatives of those three. So one
//! pass through the closed forms gives all the rows, with no lists between them.

use num_dual::Dual64;

use super::lone_transit::star_and_radius;
use super::motion::Motion;
use super::plan::{Dependence, Group, Plan};
use crate::map::{MapOutput, MapPlan, Quadratic};
use crate::number::{Real, Scalar, kernel, weighted};
use crate::occultation::Disc;
use crate::orbit::Moment;
use crate::parallel::Chunk;
use crate::series::Batch;

/// What one row is made of.
enum Source<'a, S> {
    /// The flux, or its derivative by the law.
    Law(Quadratic<S>),
    /// As in [`Dependence::Motion`].
    Motion(Option<&'a Motion<Dual64>>),
    Radius,
}

pub(super) struct LoneGradient<'a, S: Scalar> {
    motion: &'a Motion<S>,
    star: &'a MapPlan<S>,
    radius: S,
    flux: Quadratic<S>,
    rows: Vec<Source<'a, S>>,
}

impl<'a, S: Scalar> LoneGradient<'a, S> {
    /// Nothing unless the plan is of that kind in these `groups`, and has no light delay.
    pub fn new(plan: &'a Plan<S>, groups: &'a [Group<S>]) -> Option<Self> {
        let (star, radius) = star_and_radius(plan, groups).filter(|_| !plan.motion.is_delayed())?;
        let flux = star.quadratic(MapOutput::Flux)?;
        let mut rows = Vec::with_capacity(plan.outputs.len());
        for row in &plan.outputs {
            rows.push(match &row.dependence {
                _ if row.luminosity_derivative.is_some() => return None,
                Dependence::Flux => Source::Law(flux),
                Dependence::Map { body: 0, output, .. } => Source::Law(star.quadratic(*output)?),
                Dependence::Motion { duals, .. } if !duals.iter().any(Motion::is_delayed) => {
                    Source::Motion(duals.as_ref())
                }
                Dependence::Radius(1) => Source::Radius,
                _ => return None,
            });
        }
        Some(Self { motion: &plan.motion, star, radius, flux, rows })
    }

    /// Each row while nothing is hidden.
    pub fn baseline(&self) -> Vec<S> {
        self.rows.iter().map(Source::clear).collect()
    }

    pub fn fill<T: Real<Scalar = S>>(&self, moments: Moment<&[S]>, chunk: &mut Chunk<S>) {
        let (orbit, rows) = (self.motion.orbit(1), &self.rows[..chunk.rows.len()]);
        kernel!(T, {
            for at in chunk.samples.clone().step_by(T::LANES) {
                let mut batch = Batch::<T>::at(at);
                let moment =
                    Moment { time: batch.read(moments.time), offset: batch.read(moments.offset) };
                let longitude = self.motion.longitude(1, &moment);
                let (x, y) = (orbit.position(&longitude, 0), orbit.position(&longitude, 1));
                let r = T::splat(self.radius).only(T::zero().lt(orbit.position(&longitude, 2)));
                let Some(hidden) = self.star.hidden_powers(&Disc { x, y, r }) else {
                    for (index, row) in rows.iter().enumerate() {
                        let mut value = [T::splat(row.clear())];
                        batch.mark(&mut value);
                        chunk.put(index, at, 0, &value);
                    }
                    continue;
                };
                let outwards = -weighted(&hidden.outwards, &self.flux.weights);
                let by_place = [outwards * hidden.direction.cos, outwards * hidden.direction.sin];
                for (index, row) in rows.iter().enumerate() {
                    let mut value = [match row {
                        Source::Law(Quadratic { clear, weights }) => (T::splat(*clear)
                            - weighted(&hidden.values, weights))
                        .only(!hidden.total),
                        Source::Motion(duals) => {
                            let [x, y, _] =
                                self.motion.orbit_derivative(*duals, 1, (&moment, &longitude));
                            by_place[0].mul_add(x, by_place[1].mul_add(y, T::zero()))
                        }
                        Source::Radius => T::zero() - weighted(&hidden.growing, &self.flux.weights),
                    }];
                    batch.mark(&mut value);
                    chunk.put(index, at, 0, &value);
                }
            }
        });
    }
}

impl<S: Scalar> Source<'_, S> {
    #[inline(always)]
    fn clear(&self) -> S {
        if let Self::Law(law) = self { law.clear } else { S::zero() }
    }
}
