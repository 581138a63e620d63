//! A star's velocity at one batch of instants, and its derivatives.

mod anomaly;
mod means;
mod orbits;

use anomaly::{Anomaly, Moments};
pub(super) use means::finish_means;
pub(super) use orbits::OrbitsAlone;

use super::Output;
use super::instant::{FluxWorkspace, Geometry};
use super::plan::{Dependence, Group, Plan, Pull, VelocityPlan, bands_of};
use crate::map::PARTS;
use crate::number::{Angle, Mask, Real, Scalar, kernel, radians_per_degree, sized, zeroed};
use crate::parameter::Parameter;

/// The results of one batch, and the scratch space that makes them.
pub(super) struct VelocityWorkspace<T: Real> {
    /// For each row of the plan: each band of the groups last evaluated.
    pub results: Vec<T>,
    /// For each output: the orbits' part, that plus the anomaly in one band, and that band's moments.
    orbits: Vec<T>,
    total: Vec<T>,
    visible: Vec<Moments<T>>,
    whole: Vec<Moments<T>>,
}

/// One band of the star's disk in one batch.
#[derive(Clone, Copy)]
struct Disk<'a, T: Real> {
    plan: &'a Plan<T::Scalar>,
    velocity: &'a VelocityPlan<T::Scalar>,
    group: &'a Group<T::Scalar>,
    geometry: &'a Geometry<T>,
}

impl<S: Scalar, T: Real<Scalar = S>> VelocityWorkspace<T> {
    pub fn new() -> Self {
        let ([results, orbits, total], [visible, whole]) = Default::default();
        Self { results, orbits, total, visible, whole }
    }

    /// Fills `results` for some consecutive `groups`.
    #[inline(always)]
    pub fn evaluate(
        &mut self,
        plan: &Plan<S>,
        velocity: &VelocityPlan<S>,
        groups: &[Group<S>],
        geometry: &Geometry<T>,
        flux: &mut FluxWorkspace<T>,
    ) {
        let (outputs, width) = (plan.outputs.len(), bands_of(groups).len());
        self.sum_orbits(plan, velocity, geometry);
        sized(&mut self.results, plan.rows() * width);
        for (band, group) in groups.iter().enumerate() {
            if !velocity.needs_light {
                for index in 0..outputs {
                    self.results[index * width + band] = self.orbits[index];
                }
                continue;
            }
            self.add_anomaly(Disk { plan, velocity, group, geometry }, flux);
            for (index, row) in plan.outputs.iter().enumerate() {
                if !velocity.averaged {
                    self.results[index * width + band] = self.total[index];
                    continue;
                }
                let own = self.visible[index].flux;
                let mut product = self.visible[0].flux * self.total[index];
                if row.output != Output::Flux {
                    product = own.mul_add(self.total[0], product);
                }
                let per_unit = T::splat(S::one() / velocity.unit(row.output));
                let parts = [product * per_unit, own, self.orbits[index] * per_unit];
                for (block, part) in parts.into_iter().enumerate() {
                    self.results[(block * outputs + index) * width + band] = part;
                }
            }
        }
    }

    #[inline(always)]
    fn sum_orbits(&mut self, plan: &Plan<S>, velocity: &VelocityPlan<S>, geometry: &Geometry<T>) {
        let (motion, positions) = (&plan.motion, &geometry.positions);
        let sums = zeroed(&mut self.orbits, plan.outputs.len());
        let star = velocity.star;
        for &Pull { body, amplitude: k, by_k, by_mass_ratio } in &velocity.orbits {
            let (orbit, longitude) =
                (motion.orbit(body), motion.longitude_at(star, body, positions));
            let reflex = orbit.reflex(&longitude);
            let mut moves = geometry.derivatives.iter().skip(star).step_by(plan.bodies());
            for (sum, row) in sums.iter_mut().zip(&plan.outputs) {
                match &row.dependence {
                    Dependence::Flux => *sum = reflex.mul_add(T::splat(k), *sum),
                    Dependence::Motion { duals, .. } => {
                        let Some(moved) = moves.next() else { break };
                        let (shape, radians) =
                            motion.change_at(star, duals.as_ref(), body, positions, moved);
                        *sum = orbit
                            .reflex_derivative(shape, &longitude, radians)
                            .mul_add(T::splat(k), *sum);
                        if row.output == Output::Slope(body, Parameter::MassRatio) {
                            *sum = reflex.mul_add(T::splat(by_mass_ratio), *sum);
                        }
                    }
                    _ if row.output == Output::Slope(body, Parameter::K) => {
                        *sum = reflex * T::splat(by_k)
                    }
                    _ => {}
                }
            }
        }
    }

    #[inline(always)]
    fn add_anomaly(&mut self, disk: Disk<T>, flux: &mut FluxWorkspace<T>) {
        let Disk { plan, velocity, group, .. } = disk;
        let (vsini, line_width) = (velocity.parameters.vsini, velocity.parameters.line_width);
        let (plain, served) = disk.plain_moments(flux);
        if !served.all() {
            disk.integrate(&group.radii, flux, &mut self.visible);
            if line_width.is_some() {
                disk.integrate(&velocity.no_radii, flux, &mut self.whole);
            }
        }
        if let Some(shortest) =
            velocity.bands[group.bands.start].plain.as_ref().filter(|_| served.any())
        {
            let whole = Moments { flux: T::splat(shortest.whole), velocity: T::zero() };
            for (moments, own) in [(&mut self.visible, plain), (&mut self.whole, whole)] {
                moments.resize(1, own);
                moments[0].flux = T::select(served, own.flux, moments[0].flux);
                moments[0].velocity = T::select(served, own.velocity, moments[0].velocity);
            }
        }
        let anomaly = match line_width {
            None => Anomaly::mean(&self.visible[0], T::splat(vsini)),
            Some(beta) => Anomaly::hirano(&self.visible[0], &self.whole[0], vsini, beta),
        };
        let totals = sized(&mut self.total, plan.outputs.len());
        for (index, (total, row)) in totals.iter_mut().zip(&plan.outputs).enumerate() {
            let change = match row.output {
                Output::Flux => anomaly.value,
                Output::Slope(body, Parameter::LineWidth) if body == velocity.star => {
                    anomaly.by_line_width
                }
                _ if line_width.is_none() => anomaly.by_visible.dot(&self.visible[index]),
                _ => {
                    anomaly.by_visible.dot(&self.visible[index])
                        + anomaly.by_whole.dot(&self.whole[index])
                }
            };
            // The speed may also flatten the star, and so change the moments.
            let is_speed = row.output == Output::Slope(velocity.star, Parameter::Vsini);
            let change = if is_speed { change + anomaly.by_vsini } else { change };
            *total = self.orbits[index] + change * velocity.direction;
        }
    }
}

impl<T: Real> Disk<'_, T> {
    /// The moments of what is in view by the shortest way, and the lanes that this serves.
    #[inline(always)]
    fn plain_moments(self, flux: &mut FluxWorkspace<T>) -> (Moments<T>, T::Mask) {
        let Self { velocity, group, geometry, .. } = self;
        let (true, Some(plain)) = (T::Scalar::PLAIN, &velocity.bands[group.bands.start].plain)
        else {
            return (Moments::zero(), T::Mask::splat(false));
        };
        let (occultors, work) = flux.occultors_of(&group.lights[0], &group.radii, geometry);
        let served = plain.serves(occultors);
        if !served.any() {
            return (Moments::zero(), served);
        }
        let [flux, velocity] = plain.moments(occultors, served, work);
        (Moments { flux, velocity }, served)
    }

    /// Fills the `moments` of each output, for what bodies of these `radii` leave in view.
    #[inline(always)]
    fn integrate(
        self,
        radii: &[T::Scalar],
        flux: &mut FluxWorkspace<T>,
        moments: &mut Vec<Moments<T>>,
    ) {
        let Self { plan, velocity, group, geometry } = self;
        kernel!(T, {
            let star = velocity.star;
            let spin = &Angle::from_turns(plan.motion.spin(star, &geometry.positions));
            zeroed(&mut flux.results, plan.outputs.len() * PARTS);
            flux.add(plan, (&group.lights, radii), 0..PARTS, &(0..PARTS), geometry);
            // The change of the velocity's moment as the receding side moves a radian round the pole.
            let by_turn = spin.turn(flux.results[1], flux.results[2]).1;
            let mut moves = geometry.derivatives.iter().skip(star).step_by(plan.bodies());
            moments.clear();
            for (row, parts) in plan.outputs.iter().zip(flux.results.as_chunks().0) {
                let mut sum = combine(parts, spin);
                if star == 0 && row.output == Output::Slope(0, Parameter::Inc) {
                    sum.velocity += by_turn * T::splat(velocity.turn_by_inc);
                } else if let Dependence::Motion { tilts, .. } = &row.dependence
                    && let Some(moved) = moves.next()
                {
                    // The map spins, and the receding side stays where it is.
                    sum.velocity -= by_turn * moved.theta * radians_per_degree::<T>();
                    // A companion's orbit tilts its map.
                    if let Some(tilt) = tilts.iter().find(|tilt| tilt.body == star) {
                        sum.velocity += by_turn * T::splat(velocity.turn_by_inc * tilt.inc);
                    }
                }
                moments.push(sum);
            }
            let Some(linear) = &velocity.bands[group.bands.start].linear else { return };
            let parts = flux.flux_of(plan, linear, radii, geometry).as_chunks().0;
            for (sum, row) in moments.iter_mut().zip(&plan.outputs) {
                if let Dependence::Linear(place) = row.dependence {
                    *sum = combine(&parts[place], spin);
                }
            }
        });
    }
}

#[inline(always)]
fn combine<T: Real>([flux, x, y]: &[T; PARTS], spin: &Angle<T>) -> Moments<T> {
    Moments { flux: *flux, velocity: spin.turn(*x, *y).0 }
}
