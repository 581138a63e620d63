//! The moments at which a body that is no disc touches the edge of a disc, or a corner of it crosses that edge.
//!
//! Each changes the pattern of its [`Clearance`], and is a zero of the gap. Time is halved until the body moves
//! by less than its finest detail. A cell with the same pattern at both ends is passed over only if the gaps there
//! are too wide to have closed between them.

use std::f64::consts::TAU;

use super::contacts::{Pair, Unfinished};
use super::motion::{Motion, Positions};
use super::plan::ShapedBody;
use crate::number::Scalar;
use crate::occultation::{Clearance, Disc};
use crate::orbit::Moment;

/// The cells that one search may look at, for each orbit or spin that it covers and once more.
const MOST_CELLS: f64 = 1e6;
/// The share of the finest detail over which two contacts may be missed. What they would hide is below 1e-13.
const BRIEFEST: f64 = 1e-3;
/// Contacts within this share of a cell of one another count as one.
const TOGETHER: f64 = 1e-7;

/// The search for the contacts of one `shaped` body with the disc of an `other`. At the argument s, the moment is
/// `days` × s after `origin`.
pub(super) struct ShapedContacts<'a, S> {
    pub motion: &'a Motion<S>,
    pub shaped: &'a ShapedBody<S>,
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
        let (body, other) = (self.shaped.body, self.other);
        let pair = Pair { bodies: [body, other], distance: self.radii[other], tolerance: 0.0 };
        (pair, self.radii[body] * self.shaped.shape.reach)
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
        if unit.min(reach.value()) < 1e-10 {
            return Ok(());
        }
        let (mut positions, mut clearance) = (Positions::new(), shaped.shape.clearances());
        let mut probe = |at: f64| {
            motion.locate(&self.moment(at), &mut positions);
            let place = positions.separation(pair.bodies);
            let [x, y, r] =
                [place[0], place[1], self.radii[shaped.body]].map(|length| length / unit);
            Probe {
                at,
                place,
                clearance: clearance(&Disc { x, y, r }, motion.spin(shaped.body, &positions)),
            }
        };
        // Lengths from here on are in the disc's radii.
        let detail = reach.value() / unit / shaped.shape.waves();
        let spin_rate =
            if shaped.shape.turns() { motion.spin_rate(shaped.body).abs() } else { 0.0 };
        let cycles = (motion.cycles_per_day(std::iter::empty()) + spin_rate) * self.days.value();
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
            let swing = reach.value() * TAU * spin_rate * self.days.value() * width;
            let stray = stray.value() / unit;
            let travel = (dx.hypot(dy) + swing) / unit + 2.0 * stray;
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
