//! The velocity at one batch of instants, and its derivatives.

use super::anomaly::{Anomaly, Moments};
use super::plan::VelocityPlan;
use crate::map::{PARTS, PlainDisk};
use crate::number::{Angle, Mask, Real, Scalar, kernel, radians_per_degree, sized, zeroed};
use crate::parameter::Parameter;
use crate::system::Output;
use crate::system::instant::{FluxWorkspace, Geometry};
use crate::system::plan::Dependence;

/// The results of one batch, and the scratch space that makes them. Each list has every row of the plan.
pub(super) struct VelocityWorkspace<T: Real> {
    /// The orbits' part.
    orbits: Vec<T>,
    /// That and the anomaly.
    pub total: Vec<T>,
    visible: Vec<Moments<T>>,
    whole: Vec<Moments<T>>,
    weighted: Vec<T>,
    flux: FluxWorkspace<T>,
}

impl<S: Scalar, T: Real<Scalar = S>> VelocityWorkspace<T> {
    pub fn new() -> Self {
        let [orbits, total, weighted] = Default::default();
        let [visible, whole] = Default::default();
        Self { orbits, total, visible, whole, weighted, flux: FluxWorkspace::new() }
    }

    /// Fills `total`.
    #[inline(always)]
    pub fn evaluate(&mut self, plan: &VelocityPlan<S>, geometry: &Geometry<T>) {
        kernel!(T, {
            self.sum_orbits(plan, geometry);
            sized(&mut self.total, plan.rows.len())
                .copy_from_slice(&self.orbits[..plan.rows.len()]);
            if plan.needs_light {
                self.add_anomaly(plan, geometry);
            }
        });
    }

    /// What a mean over an exposure integrates, after [`evaluate`](Self::evaluate). For each row, in its
    /// [unit](VelocityPlan::unit): the flux times the velocity, the flux, and the orbits' part alone.
    #[inline(always)]
    pub fn weighted(&mut self, plan: &VelocityPlan<S>) -> &[T] {
        let weighted = sized(&mut self.weighted, plan.rows.len() * PARTS);
        kernel!(T, {
            let (flux, velocity) = (self.visible[0].flux, self.total[0]);
            for (row, parts) in weighted.as_chunks_mut::<PARTS>().0.iter_mut().enumerate() {
                let (own, unit) = (self.visible[row].flux, plan.unit(row));
                let mut product = flux * self.total[row];
                if plan.rows[row].output != Output::Flux {
                    product = own.mul_add(velocity, product);
                }
                *parts = [product / unit, own, self.orbits[row] / unit];
            }
        });
        weighted
    }

    #[inline(always)]
    fn sum_orbits(&mut self, plan: &VelocityPlan<S>, geometry: &Geometry<T>) {
        let (light, positions) = (&plan.light, &geometry.positions);
        let sums = zeroed(&mut self.orbits, plan.rows.len());
        for &(body, k) in &plan.orbits {
            let (orbit, longitude) =
                (light.motion.orbit(body), light.motion.longitude_at_primary(body, positions));
            let reflex = orbit.reflex(&longitude);
            let mut primary = geometry.derivatives.iter().step_by(light.bodies());
            for (sum, row) in sums.iter_mut().zip(&light.outputs) {
                match &row.dependence {
                    Dependence::Flux => *sum = reflex.mul_add(T::splat(k), *sum),
                    Dependence::Motion { duals, .. } => {
                        let Some(primary) = primary.next() else { break };
                        let (shape, radians) = light.motion.change_at_primary(
                            duals.as_ref(),
                            body,
                            positions,
                            primary,
                        );
                        let derivative = orbit.reflex_derivative(shape, &longitude, radians);
                        *sum = derivative.mul_add(T::splat(k), *sum);
                    }
                    _ if row.output == Output::Slope(body, Parameter::K) => *sum = reflex,
                    _ => {}
                }
            }
        }
    }

    #[inline(always)]
    fn add_anomaly(&mut self, plan: &VelocityPlan<S>, geometry: &Geometry<T>) {
        let (plain, served) = self.plain_moments(plan, geometry);
        if !served.all() {
            self.integrate(plan, geometry, false);
            if !plan.whole.is_empty() {
                self.integrate(plan, geometry, true);
            }
        }
        if let Some(disk) = plan.plain.as_ref().filter(|_| served.any()) {
            let whole = Moments { flux: T::splat(disk.whole), velocity: T::zero() };
            for (moments, own) in [(&mut self.visible, plain), (&mut self.whole, whole)] {
                moments.resize(1, own);
                moments[0].flux = T::select(served, own.flux, moments[0].flux);
                moments[0].velocity = T::select(served, own.velocity, moments[0].velocity);
            }
        }
        let vsini = plan.velocity.vsini;
        let anomaly = match plan.velocity.line_width {
            None => Anomaly::mean(&self.visible[0], T::splat(vsini)),
            Some(beta) => Anomaly::hirano(&self.visible[0], &self.whole[0], vsini, beta),
        };
        for (index, (total, row)) in self.total.iter_mut().zip(&plan.rows).enumerate() {
            let change = match row.output {
                Output::Flux => anomaly.value,
                Output::Slope(0, Parameter::Vsini) => anomaly.by_vsini,
                Output::Slope(0, Parameter::LineWidth) => anomaly.by_line_width,
                _ if plan.whole.is_empty() => anomaly.by_visible.dot(&self.visible[index]),
                _ => {
                    anomaly.by_visible.dot(&self.visible[index])
                        + anomaly.by_whole.dot(&self.whole[index])
                }
            };
            *total += change * plan.direction;
        }
    }

    /// The moments of what is in view by the shortest way, and the lanes that this serves.
    #[inline(always)]
    fn plain_moments(
        &mut self,
        plan: &VelocityPlan<S>,
        geometry: &Geometry<T>,
    ) -> (Moments<T>, T::Mask) {
        let Some(plain) = &plan.plain else { return (Moments::zero(), T::Mask::splat(false)) };
        let group = &plan.light.groups[0];
        let (occultors, work) = self.flux.occultors_of(&group.lights[0], &group.radii, geometry);
        let served = PlainDisk::serves(occultors);
        if !served.any() {
            return (Moments::zero(), served);
        }
        let [flux, velocity] = plain.moments(occultors, served, work);
        (Moments { flux, velocity }, served)
    }

    /// Fills the moments of the `whole` disk, or else of what is in view.
    #[inline(always)]
    fn integrate(&mut self, plan: &VelocityPlan<S>, geometry: &Geometry<T>, whole: bool) {
        kernel!(T, {
            let spin = &Angle::from_turns(plan.light.motion.spin(0, &geometry.positions));
            let (light, flux) = (&plan.light, &mut self.flux);
            let moments = if whole { &mut self.whole } else { &mut self.visible };
            flux.evaluate(light, if whole { &plan.whole[..1] } else { &light.groups }, geometry);
            // The change of the velocity's moment as the receding side moves a radian round the pole.
            let by_turn = spin.turn(flux.results[1], flux.results[2]).1;
            let mut primary = geometry.derivatives.iter().step_by(light.bodies());
            moments.clear();
            for (row, parts) in light.outputs.iter().zip(flux.results.as_chunks().0) {
                let mut sum = combine(parts, spin);
                if row.output == Output::Slope(0, Parameter::Inc) {
                    sum.velocity += by_turn * T::splat(plan.turn_by_inc);
                } else if let Dependence::Motion { .. } = row.dependence
                    && let Some(primary) = primary.next()
                {
                    // The map spins, and the receding side stays where it is.
                    sum.velocity -= by_turn * primary.theta * radians_per_degree::<T>();
                }
                moments.push(sum);
            }
            let Some(linear) = &plan.linear else { return };
            flux.evaluate(linear, if whole { &plan.whole[1..] } else { &linear.groups }, geometry);
            for (sum, row) in moments.iter_mut().zip(&plan.rows) {
                if let Some(place) = row.linear {
                    *sum = combine(&flux.results.as_chunks().0[place], spin);
                }
            }
        });
    }
}

#[inline(always)]
fn combine<T: Real>([flux, x, y]: &[T; PARTS], spin: &Angle<T>) -> Moments<T> {
    Moments { flux: *flux, velocity: spin.turn(*x, *y).0 }
}
