//! The moments at which a body that is no disc touches the edge of a disc, or a corner of it crosses that edge.
//!
//! Each changes the pattern of its [`Clearance`], and is a zero of the gap. Time is halved until the body moves
//! by less than its finest detail. A cell with the same pattern at both ends is passed over only if the gaps there
//! are too wide to have closed between them.

use std::f64::consts::TAU;

use super::contacts::{Pair, Unfinished};
use super::motion::{Motion, Positions};
use super::plan::{Group, ShapedBody};
use super::shining::find_places;
use crate::ellipsoid::Ellipsoid;
use crate::number::Scalar;
use crate::occultation::{Clearance, Disc};
use crate::orbit::Moment;

/// How far an edge is from another when the bodies are at some positions.
type ClearanceAt<'a, S> = dyn FnMut(&Positions<S>) -> Clearance + 'a;

/// The cells that one search may look at, for each orbit or spin that it covers and once more.
const MOST_CELLS: f64 = 1e6;
/// The share of the finest detail over which two contacts may be missed. What they would hide is below 1e-13.
const BRIEFEST: f64 = 1e-3;
/// Contacts within this share of a cell of one another count as one.
const TOGETHER: f64 = 1e-7;

/// A body whose contacts are not those of two discs.
#[derive(Clone, Copy)]
pub(super) enum Contour<'a, S: Scalar> {
    /// It is no disc, and the other is one.
    Shaped(&'a ShapedBody<S>),
    /// Either may be an ellipsoid. The light of this one knows the figures of both.
    Among(&'a Ellipsoid<S>, usize),
}

impl<'a, S: Scalar> Contour<'a, S> {
    /// Each contour of a `group`, with each other body that it may touch.
    pub fn pairs(group: &'a Group<S>) -> impl Iterator<Item = (Self, usize)> {
        let (bodies, ellipsoid) = (group.radii.len(), group.ellipsoid());
        let among = move |light| {
            (1..bodies)
                .flat_map(move |body| (0..body).map(move |other| (Self::Among(light, body), other)))
        };
        let shaped = move |shaped: &'a ShapedBody<S>| {
            (0..bodies)
                .filter(|&other| other != shaped.body)
                .map(move |other| (Self::Shaped(shaped), other))
        };
        let shapes = group.shapes.iter().filter(move |_| ellipsoid.is_none());
        ellipsoid.into_iter().flat_map(among).chain(shapes.flat_map(shaped))
    }

    fn body(self) -> usize {
        match self {
            Self::Shaped(shaped) => shaped.body,
            Self::Among(_, body) => body,
        }
    }

    /// How far its centre can be from the circle of the `other`'s radius while the two touch.
    pub fn reach(self, other: usize, radii: &[S]) -> S {
        match self {
            Self::Shaped(shaped) => radii[shaped.body] * shaped.shape.reach,
            Self::Among(light, body) => {
                let [least, greatest] = light.extent(other);
                radii[body] * light.extent(body)[1]
                    + radii[other] * (1.0 - least).max(greatest - 1.0)
            }
        }
    }

    /// Its finest detail, and the rate at which spins can move it against the `other`'s edge.
    fn detail_and_swing(self, other: usize, radii: &[S], motion: &Motion<S>) -> [f64; 2] {
        let rate = |body: usize, turns: bool, reach: f64| match turns {
            true => TAU * motion.spin_rate(body).abs() * radii[body].value() * reach,
            false => 0.0,
        };
        match self {
            Self::Shaped(ShapedBody { body, shape, .. }) => [
                radii[*body].value() * shape.reach / shape.waves(),
                rate(*body, shape.turns(), shape.reach),
            ],
            Self::Among(light, body) => {
                let stretch = |one: usize| light.extent(one)[1] - light.extent(one)[0];
                let swing =
                    [body, other].map(|one| rate(one, light.turns(one), 2.0 * stretch(one)));
                [radii[body].min(radii[other]).value() / 2.0, swing[0] + swing[1]]
            }
        }
    }
}

/// The search for the contacts of one `shaped` body with the edge of an `other`. At the argument s, the moment is
/// `days` × s after `origin`.
pub(super) struct ShapedContacts<'a, S: Scalar> {
    pub motion: &'a Motion<S>,
    pub shaped: Contour<'a, S>,
    pub other: usize,
    pub radii: &'a [S],
    pub origin: Moment<S>,
    pub days: S,
}

#[derive(Clone, Copy)]
struct Probe<S> {
    at: f64,
    place: [S; 2],
    clearance: Clearance,
}

impl<S: Scalar> ShapedContacts<'_, S> {
    /// The two bodies, at the distance of the disc's edge, and how far from its centre the shape reaches.
    pub fn pair(&self) -> (Pair<S>, S) {
        let (body, other) = (self.shaped.body(), self.other);
        let pair = Pair { bodies: [body, other], distance: self.radii[other], tolerance: 0.0 };
        (pair, self.shaped.reach(other, self.radii))
    }

    fn moment(&self, at: f64) -> Moment<S> {
        Moment { time: self.origin.time, offset: self.origin.offset + self.days * at }
    }

    /// Adds the contacts within a `range` to `found`, in rising order, unless told to `stop`.
    pub fn find(
        &self,
        range: [f64; 2],
        found: &mut Vec<f64>,
        stop: &mut dyn FnMut() -> bool,
    ) -> Result<(), Unfinished> {
        let (Self { motion, shaped, .. }, (pair, reach)) = (self, self.pair());
        let unit = pair.distance.value();
        if unit.min(self.radii[shaped.body()].value()) < 1e-10 {
            return Ok(());
        }
        let [detail, swing] =
            shaped.detail_and_swing(self.other, self.radii, motion).map(|length| length / unit);
        let mut clearance: Box<ClearanceAt<S>> = match *shaped {
            Contour::Shaped(shaped) => {
                let mut clearance = shaped.shape.clearances();
                Box::new(move |positions| {
                    let [x, y] = positions.separation(pair.bodies);
                    let [x, y, r] = [x, y, self.radii[shaped.body]].map(|length| length / unit);
                    clearance(&Disc { x, y, r }, motion.spin(shaped.body, positions))
                })
            }
            Contour::Among(light, _) => {
                let mut places = Vec::new();
                Box::new(move |positions| {
                    find_places(light, (motion, positions), self.radii, &mut places);
                    light.clearance(&places, pair.bodies)
                })
            }
        };
        let mut positions = Positions::new();
        let mut probe = |at: f64| {
            motion.locate(&self.moment(at), &mut positions);
            Probe { at, place: positions.separation(pair.bodies), clearance: clearance(&positions) }
        };
        // Lengths from here on are in the disc's radii.
        let spins = swing * unit / (TAU * reach.value());
        let cycles = (motion.cycles_per_day(std::iter::empty()) + spins) * self.days.value();
        let mut open = vec![range.map(&mut probe)];
        for cell in 0..(MOST_CELLS * (1.0 + cycles * (range[1] - range[0]))) as u64 {
            let Some([start, end]) = open.pop() else { return Ok(()) };
            if cell % 256 == 255 && stop() {
                break;
            }
            let (middle, width) = ((start.at + end.at) / 2.0, end.at - start.at);
            let stray = pair.stray(motion, &self.moment(middle), self.days * (width / 2.0));
            if !pair.may_touch(start.place, end.place, stray + reach) {
                continue;
            }
            let [dx, dy] = [0, 1].map(|axis| (end.place[axis] - start.place[axis]).value());
            let stray = stray.value() / unit;
            let travel = dx.hypot(dy) / unit + swing * self.days.value() * width + 2.0 * stray;
            let is_indivisible = !(start.at < middle && middle < end.at);
            if start.clearance.pattern == end.clearance.pattern {
                // A gap changes no faster than the body moves, and it bends about as the disc's edge does.
                let gaps = [start, end].map(|probe| probe.clearance.gap);
                let is_clear = gaps[0] + gaps[1] > travel
                    || gaps[0].sqrt() + gaps[1].sqrt() > 1.5 * travel + 2.0 * stray.sqrt();
                if (is_clear && travel <= detail)
                    || travel <= BRIEFEST * detail.min(1.0)
                    || is_indivisible
                {
                    continue;
                }
            } else if travel <= detail || is_indivisible {
                let contact = contact(&mut probe, start, end);
                found.push(contact);
                let after = (contact + TOGETHER * width).max(contact.next_up());
                if after < end.at {
                    open.push([probe(after), end]);
                }
                continue;
            }
            let middle = probe(middle);
            open.extend([[middle, end], [start, middle]]);
        }
        Err(Unfinished)
    }
}

/// Where the pattern at `start` gives way to another, by the secant method on the gap within a bracket.
fn contact<S: Scalar>(
    probe: &mut dyn FnMut(f64) -> Probe<S>,
    start: Probe<S>,
    end: Probe<S>,
) -> f64 {
    let (mut low, mut high) = (start.at, end.at);
    let (mut last, mut at) = ((end.at, -end.clearance.gap), (low + high) / 2.0);
    for step in 0..100 {
        let Clearance { pattern, gap } = probe(at).clearance;
        let is_before = pattern == start.clearance.pattern;
        if is_before {
            low = at
        } else {
            high = at
        }
        let signed = if is_before { gap } else { -gap };
        let secant = at - signed * (at - last.0) / (signed - last.1);
        last = (at, signed);
        let is_within = (low..=high).contains(&secant);
        if gap < 1e-14 || (is_within && gap < 1e-11 && step > 0) {
            return if is_within { secant } else { at };
        }
        at = if is_within && step < 40 && secant != at { secant } else { (low + high) / 2.0 };
        if !(low < at && at < high) {
            break;
        }
    }
    at
}
