//! The moments within an exposure at which a spot's edge touches the limb or an occultor's edge.
//!
//! Each changes the [pattern](crate::map::SpotPlan::pattern) of crossings. While a contact is possible, that is read
//! at steps in which nothing moves far, and each change is bisected. Only an event that begins and ends within one
//! step can be missed. Its share of the mean goes as the fourth power of its length, and is below 1e-10.

use super::contacts::Unfinished;
use super::instant::{Geometry, Neighbours};
use super::plan::{Group, Light, Plan};
use super::shining::find_places;
use crate::map::SpotPlan;
use crate::number::{Angle, Mask, Real, Scalar, kernel};
use crate::occultation::reach;
use crate::orbit::Moment;

/// The farthest that anything moves in a step, in radii of the spotted body.
const STEP: f64 = 2e-3;
/// The fewest steps in an exposure, and the most.
const STEPS: [f64; 2] = [8.0, 1e5];
/// The share of an exposure to which a contact is found.
const TOLERANCE: f64 = 1e-7;

/// One light's surroundings at one batch of moments.
struct Sight<T: Real> {
    geometry: Geometry<T>,
    neighbours: Neighbours<T>,
    spin: Angle<T>,
}

impl<T: Real> Sight<T> {
    fn new() -> Self {
        Self { geometry: Geometry::new(), neighbours: Neighbours::new(), spin: Angle::zero() }
    }

    #[inline(always)]
    fn set(
        &mut self,
        plan: &Plan<T::Scalar>,
        radii: &[T::Scalar],
        light: &Light<T::Scalar>,
        moment: &Moment<T>,
    ) {
        let positions = &mut self.geometry.positions;
        plan.motion.locate(moment, positions);
        self.neighbours.set(light, radii, positions);
        self.neighbours.set_shapes(plan, light, positions);
        self.spin = Angle::from_turns(plan.motion.spin(light.body, positions));
    }
}

/// Adds the contacts of every spot in a batch of exposures to those `found` for each lane that is `valid`, as
/// shares of the exposure from −½ to ½, unless told to `stop`.
#[inline(always)]
pub(super) fn add_spot_contacts<T: Real>(
    (plan, group): (&Plan<T::Scalar>, &Group<T::Scalar>),
    (time, exposure, valid): (T, T, T::Mask),
    found: &mut [Vec<f64>],
    stop: &mut dyn FnMut() -> bool,
) -> Result<(), Unfinished> {
    for light in &group.lights {
        let Some(spots) = light.map.spots() else { continue };
        let (mut sight, mut single) = (Sight::new(), Sight::new());
        let (middle, half) = (Moment { time, offset: T::zero() }, exposure * 0.5);
        // The radians that it turns by, with room for light delay.
        let sweep = half * (1.25 * std::f64::consts::TAU * plan.motion.spin_rate(light.body).abs());
        let mut starts = Vec::new();
        let mut travels = vec![T::zero(); group.radii.len() - 1];
        kernel!(T, {
            for offset in [-half, half, T::zero()] {
                sight.set(plan, &group.radii, light, &Moment { time, offset });
                starts.push(sight.neighbours.occultors.clone());
            }
        });
        for (index, travel) in travels.iter_mut().enumerate() {
            let [start, end, centre] = [0, 1, 2].map(|moment| starts[moment][index]);
            let squares =
                [start, end].map(|at| (at.x - centre.x).squared() + (at.y - centre.y).squared());
            let other = index + usize::from(index >= light.body);
            let acceleration = plan.motion.acceleration(other, &middle, half)
                + plan.motion.acceleration(light.body, &middle, half);
            *travel = squares[0].max(squares[1]).sqrt()
                + acceleration * half * half * T::splat(light.scale) * 0.125;
            // An occultor counts if it is in front at any of the three moments.
            sight.neighbours.occultors[index].r = start.r.max(end.r).max(centre.r);
        }
        let Neighbours { occultors, shapes, .. } = &sight.neighbours;
        // On an ellipsoid a spot is within this angle of where it would be on a sphere.
        let extent = light.ellipsoids.as_ref().map_or([1.0; 2], |all| all[0].extent(light.body));
        let margin = sweep + 2.0 * (extent[1] / extent[0] - 1.0);
        for spot in 0..spots.count() {
            let cap = spots.cap(spot, sight.spin);
            let [low, high] = cap.heights();
            let (mut suspects, mut farthest) = (low.abs().min(high.abs()).lt(margin), T::zero());
            for (index, (disc, &travel)) in occultors.iter().zip(&travels).enumerate() {
                let reach = reach(occultors, shapes, index);
                let near = cap.is_within([disc.x, disc.y], reach + travel + margin)
                    & T::zero().lt(reach)
                    & T::zero().lt(high + margin);
                (suspects, farthest) = (suspects | near, farthest.max((travel + sweep).only(near)));
            }
            // Alone, the spot meets the limb at most a few times in a turn.
            let steps = (farthest * (2.0 / STEP)).max(sweep * 100.0);
            for lane in (0..T::LANES).filter(|&lane| (suspects & valid).lane(lane)) {
                let (time, exposure) = (time.lanes()[lane], exposure.lanes()[lane]);
                let mut search =
                    Search { plan, group, light, spots, spot, time, exposure, sight: &mut single };
                let steps = steps.lanes()[lane].value().ceil().clamp(STEPS[0], STEPS[1]) as usize;
                search.run(steps, &mut found[lane], stop)?;
            }
        }
    }
    Ok(())
}

/// The search through one exposure for one spot. Times are shares of the exposure.
struct Search<'a, S: Scalar> {
    plan: &'a Plan<S>,
    group: &'a Group<S>,
    light: &'a Light<S>,
    spots: &'a SpotPlan<S>,
    spot: usize,
    time: S,
    exposure: S,
    sight: &'a mut Sight<S>,
}

impl<S: Scalar> Search<'_, S> {
    fn at(&mut self, share: f64) -> (f64, u64) {
        let moment = Moment { time: self.time, offset: self.exposure * share };
        self.sight.set(self.plan, &self.group.radii, self.light, &moment);
        if let Some([ellipsoid, ..]) = self.light.ellipsoids.as_deref() {
            let (mut places, positions) = (Vec::new(), &self.sight.geometry.positions);
            find_places(ellipsoid, (&self.plan.motion, positions), &self.group.radii, &mut places);
            return (share, ellipsoid.spot_pattern(&places, self.spot));
        }
        let Neighbours { occultors, shapes, .. } = &self.sight.neighbours;
        (share, self.spots.pattern(self.spot, self.sight.spin, (occultors, shapes)))
    }

    #[inline(never)]
    fn run(
        &mut self,
        steps: usize,
        found: &mut Vec<f64>,
        stop: &mut dyn FnMut() -> bool,
    ) -> Result<(), Unfinished> {
        let mut start = self.at(-0.5);
        for step in 1..=steps {
            if step % 1024 == 0 && stop() {
                return Err(Unfinished);
            }
            let end = self.at(step as f64 / steps as f64 - 0.5);
            // Rounding can make the pattern flicker where two edges coincide, so a step has only a few contacts.
            for _ in 0..4 {
                if start.1 == end.1 {
                    break;
                }
                let mut changed = end;
                while changed.0 - start.0 > TOLERANCE {
                    let middle = self.at((start.0 + changed.0) / 2.0);
                    if middle.1 == start.1 { start = middle } else { changed = middle }
                }
                found.push((start.0 + changed.0) / 2.0);
                start = changed;
            }
            start = end;
        }
        Ok(())
    }
}
