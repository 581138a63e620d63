//! The moments within an exposure at which two bodies' edges touch.
//!
//! Over a time h, a path whose acceleration is at most A strays from its chord by at most A h²/8.
//! So if the chord stays further than that from the circle of contact, there is none. Halving the
//! time quarters the bound, and no contact is missed, however brief the event.
//!
//! Only a path that runs along the circle could be halved for ever. That search ends with an error.

use super::motion::{Motion, Positions};
use super::plan::Group;
use super::shaped_contacts::{Contour, ShapedContacts};
use crate::number::{Mask, Real, Scalar};
use crate::orbit::Moment;

/// The steps that one search may take, for each orbit that its exposure covers and once more.
const MOST_STEPS: f64 = 1e6;

/// A search that used up its steps, or was told to stop.
pub(super) struct Unfinished;

/// Two bodies, and a distance between them at which they touch, from outside or inside.
#[derive(Clone, Copy)]
pub(super) struct Pair<S> {
    pub bodies: [usize; 2],
    pub distance: S,
    /// How closely the path must be known, for the smaller body's ingress to be resolved.
    pub tolerance: f64,
}

impl<S: Scalar> Pair<S> {
    /// How far the path may stray from its chord, within `half` of `middle`.
    #[inline(always)]
    pub fn stray<T: Real<Scalar = S>>(&self, motion: &Motion<S>, middle: &Moment<T>, half: T) -> T {
        let [a, b] = self.bodies;
        (motion.acceleration(a, middle, half) + motion.acceleration(b, middle, half))
            * half
            * half
            * 0.5
    }

    /// Whether a path within `stray` of the chord from `start` to `end` can make contact.
    #[inline(always)]
    pub fn may_touch<T: Real<Scalar = S>>(&self, start: [T; 2], end: [T; 2], stray: T) -> T::Mask {
        let chord = Chord::new(start, end);
        let along = chord.nearest.max(T::zero()).min(T::one());
        let least = square([
            chord.step[0].mul_add(along, start[0]),
            chord.step[1].mul_add(along, start[1]),
        ]);
        let (inner, outer) = (T::splat(self.distance) - stray, T::splat(self.distance) + stray);
        least.le(outer.squared())
            & inner.max(T::zero()).squared().le(square(start).max(square(end)))
    }
}

struct Chord<T> {
    step: [T; 2],
    /// 1 over the square of its length.
    scale: T,
    /// The share of it at which its line comes nearest the origin.
    nearest: T,
}

impl<T: Real> Chord<T> {
    #[inline(always)]
    fn new(start: [T; 2], end: [T; 2]) -> Self {
        let step = [end[0] - start[0], end[1] - start[1]];
        let scale = square(step).max(T::of(1e-200)).recip();
        Self { step, scale, nearest: -(start[0] * step[0] + start[1] * step[1]) * scale }
    }
}

#[inline(always)]
fn square<T: Real>([x, y]: [T; 2]) -> T {
    x.mul_add(x, y * y)
}

pub(super) struct Contacts<T: Real> {
    /// For each lane, its contacts as shares of the exposure from −½ to ½, in no order.
    pub found: Vec<Vec<f64>>,
    ends: [Positions<T>; 2],
    single: Positions<T::Scalar>,
}

impl<T: Real> Contacts<T> {
    pub fn new() -> Self {
        Self {
            found: vec![Vec::new(); T::LANES],
            ends: [Positions::new(), Positions::new()],
            single: Positions::new(),
        }
    }

    /// Searches a batch of exposures, unless told to `stop`.
    #[inline(always)]
    pub fn find(
        &mut self,
        motion: &Motion<T::Scalar>,
        group: &Group<T::Scalar>,
        time: T,
        exposure: T,
        stop: &mut dyn FnMut() -> bool,
    ) -> Result<(), Unfinished> {
        self.found.iter_mut().for_each(Vec::clear);
        let (radii, half) = (&group.radii, exposure * 0.5);
        for (offset, positions) in [-half, half].into_iter().zip(&mut self.ends) {
            motion.locate(&Moment { time, offset }, positions);
        }
        for a in 0..radii.len() {
            for b in 0..a {
                let tolerance = 1e-9 * radii[a].min(radii[b]).value().max(1e-4);
                let mut pair = Pair { bodies: [a, b], distance: radii[a], tolerance };
                let (start, end) =
                    (self.ends[0].separation([a, b]), self.ends[1].separation([a, b]));
                let stray = pair.stray(motion, &Moment { time, offset: T::zero() }, half);
                // Between equal bodies the flux has a cusp as the centres pass, where a path that misses
                // by a hair makes no contact. A small circle stands in for one.
                let (outer, inner) = (radii[a] + radii[b], (radii[a] - radii[b]).abs());
                let cusp = Some(outer * 1e-4).filter(|&cusp| inner.lt(cusp));
                for distance in [outer, inner].into_iter().chain(cusp) {
                    pair.distance = distance;
                    let suspects = pair.may_touch(start, end, stray).bits();
                    for lane in (0..T::LANES).filter(|lane| suspects >> lane & 1 == 1) {
                        let (time, exposure) = (time.lanes()[lane], exposure.lanes()[lane]);
                        let (positions, found) = (&mut self.single, &mut self.found[lane]);
                        Search { motion, pair, time, exposure, positions, found }.run(stop)?;
                    }
                }
            }
        }
        for (shaped, other) in Contour::pairs(group) {
            let search = |lane: usize| {
                let origin = Moment { time: time.lanes()[lane], offset: T::Scalar::zero() };
                ShapedContacts {
                    motion,
                    shaped,
                    other,
                    radii,
                    origin,
                    days: exposure.lanes()[lane],
                }
            };
            let (pair, reach) = search(0).pair();
            let (start, end) =
                (self.ends[0].separation(pair.bodies), self.ends[1].separation(pair.bodies));
            let stray = pair.stray(motion, &Moment { time, offset: T::zero() }, half);
            let suspects = pair.may_touch(start, end, stray + T::splat(reach));
            for lane in (0..T::LANES).filter(|&lane| suspects.lane(lane)) {
                search(lane).find([-0.5, 0.5], &mut self.found[lane], stop)?;
            }
        }
        Ok(())
    }
}

/// The search through one exposure. Times are shares of it.
struct Search<'a, S> {
    motion: &'a Motion<S>,
    pair: Pair<S>,
    time: S,
    exposure: S,
    positions: &'a mut Positions<S>,
    found: &'a mut Vec<f64>,
}

impl<S: Scalar> Search<'_, S> {
    fn moment(&self, share: f64) -> Moment<S> {
        Moment { time: self.time, offset: self.exposure * share }
    }

    fn at(&mut self, share: f64) -> (f64, [S; 2]) {
        self.motion.locate(&self.moment(share), self.positions);
        (share, self.positions.separation(self.pair.bodies))
    }

    fn run(mut self, stop: &mut dyn FnMut() -> bool) -> Result<(), Unfinished> {
        let orbits = self.motion.cycles_per_day(std::iter::empty()) * self.exposure.value();
        let mut open = vec![(self.at(-0.5), self.at(0.5))];
        for step in 0..(MOST_STEPS * (1.0 + orbits)) as u64 {
            let Some((start, end)) = open.pop() else { return Ok(()) };
            if step % 1024 == 0 && stop() {
                break;
            }
            let (middle, length) = ((start.0 + end.0) / 2.0, end.0 - start.0);
            let stray =
                self.pair.stray(self.motion, &self.moment(middle), self.exposure * (length / 2.0));
            if !self.pair.may_touch(start.1, end.1, stray) {
                continue;
            }
            if stray.value() > self.pair.tolerance && length > 1e-14 {
                let middle = self.at(middle);
                open.extend([(start, middle), (middle, end)]);
                continue;
            }
            // The path is as good as its chord, so cut that with the circle.
            let Chord { scale, nearest, .. } = Chord::new(start.1, end.1);
            let spread = (nearest.squared()
                + (self.pair.distance.squared() - square(start.1)) * scale)
                .value();
            let crossings = [-1.0, 1.0].map(|side| nearest.value() + side * spread.sqrt());
            let within = crossings.into_iter().filter(|share| (0.0..=1.0).contains(share));
            self.found.extend(within.map(|share| start.0 + share * length));
        }
        Err(Unfinished)
    }
}
