//! A part of an orbit, and the variable in which the flux is a short polynomial over it.
//!
//! At a distance Δ from a contact the flux goes as Δ^(3/2), Δ² ln Δ, or other powers under other laws
//! of limb darkening. With Δ ∝ u⁴ each of those is smooth enough in u.

use crate::number::Real;

/// In a short span the first node is not far enough from the contact. A phase that is rounded by δ moves a derivative by about
/// δ/√(Δ · reach) of its largest value. Where Δ · reach exceeds this, δ = 5e-16 moves it by under 2e-9.
const ROUNDED: f64 = 1e-13;
/// The same on the smooth side of a contact, in turns. No contact is in doubt by as much.
const MARGIN: f64 = 1e-9;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    /// phase = anchor + reach · u.
    Plain,
    /// phase = anchor + reach · u⁴, from the contact at the anchor on.
    AtContact,
    /// The same, from further out.
    NearContact,
}

/// The phases for u from `low` to `high`, over which a series' x goes from −1 to 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Span {
    kind: Kind,
    anchor: f64,
    reach: f64,
    low: f64,
    high: f64,
}

impl Span {
    pub fn plain(start: f64, end: f64) -> Self {
        Self { kind: Kind::Plain, anchor: start, reach: end - start, low: 0.0, high: 1.0 }
    }

    /// From a `contact` to a phase on either side of it, with no node below u = `nearest`.
    pub fn at_contact(contact: f64, end: f64, nearest: f64) -> Self {
        let reach = end - contact;
        Self { kind: Kind::AtContact, anchor: contact, reach, low: nearest, high: 1.0 }
    }

    pub fn halves(self) -> [Self; 2] {
        if self.kind == Kind::AtContact {
            let inner = Self { reach: self.reach / 16.0, ..self };
            return [inner, Self { kind: Kind::NearContact, low: 0.5, ..self }];
        }
        let middle = (self.low + self.high) / 2.0;
        [Self { high: middle, ..self }, Self { low: middle, ..self }]
    }

    /// Its image in a mirror at the phase `centre`, over which x runs the other way in time.
    pub fn mirrored(self, centre: f64) -> Self {
        Self { anchor: 2.0 * centre - self.anchor, reach: -self.reach, ..self }
    }

    /// The turns after `phase` that one [stretch](super::stretches) may cover: no more than double or
    /// halve the distance from the contact, nor more than a fifth of x's range.
    pub fn room_after(&self, phase: f64) -> f64 {
        let distance = phase - self.anchor;
        let dyadic = if self.reach > 0.0 { distance } else { -0.5 * distance };
        let fifth = 0.2 * (self.high - self.low) * self.reach();
        match self.kind {
            Kind::Plain => fifth,
            // u then changes by at most 1 − 2^(−¼).
            Kind::AtContact => dyadic,
            Kind::NearContact => dyadic.min(4.0 * self.low.powi(3) * fifth),
        }
    }

    /// The turns from its anchor to where u is 1. Halving a span away from a contact leaves this as it is.
    pub fn reach(&self) -> f64 {
        self.reach.abs()
    }

    /// u = `middle` + `half` x.
    pub fn line(&self) -> (f64, f64) {
        ((self.low + self.high) / 2.0, (self.high - self.low) / 2.0)
    }

    /// d phase/dx is `factor` u^`power`.
    pub fn jacobian(&self) -> (f64, usize) {
        let factor = self.reach * self.line().1;
        if self.kind == Kind::Plain { (factor, 0) } else { (4.0 * factor, 3) }
    }

    pub fn phase(&self, x: f64) -> f64 {
        let (middle, half) = self.line();
        self.phase_at(middle + half * x)
    }

    fn phase_at(&self, u: f64) -> f64 {
        self.anchor + self.reach * if self.kind == Kind::Plain { u } else { (u * u) * (u * u) }
    }

    /// The phase at which it starts.
    pub fn start(&self) -> f64 {
        let near = if self.kind == Kind::AtContact { 0.0 } else { self.low };
        self.phase_at(near).min(self.phase_at(self.high))
    }

    pub fn inverse(&self) -> Inverse {
        let (middle, half) = self.line();
        let (anchor, is_plain) = (self.anchor, self.kind == Kind::Plain);
        let trusted = self.trusted();
        Inverse {
            is_plain,
            anchor,
            per_turn: self.reach.recip(),
            middle,
            per_u: half.recip(),
            trusted,
        }
    }

    /// The phases between which its series serve for an instant.
    fn trusted(&self) -> [f64; 2] {
        if self.kind == Kind::Plain {
            return [self.anchor + MARGIN, self.anchor + self.reach - MARGIN];
        }
        let first_node = if self.kind == Kind::AtContact { self.low.powi(4) } else { 0.0 };
        let clear = f64::max(self.reach() * first_node, ROUNDED / self.reach());
        if self.reach > 0.0 {
            [self.anchor + clear, f64::INFINITY]
        } else {
            [f64::NEG_INFINITY, self.anchor - clear]
        }
    }
}

/// The way back from a phase to the x of a [`Span`].
#[derive(Clone, Copy, Debug)]
pub(super) struct Inverse {
    is_plain: bool,
    anchor: f64,
    per_turn: f64,
    middle: f64,
    per_u: f64,
    /// The phases between which the series serve for an instant.
    pub trusted: [f64; 2],
}

impl Inverse {
    #[inline(always)]
    pub fn abscissa<T: Real>(&self, phase: T) -> T {
        let mut u = (phase - self.anchor) * self.per_turn;
        if !self.is_plain {
            u = u.max(T::zero()).sqrt().sqrt();
        }
        (u - self.middle) * self.per_u
    }

    /// Where a phase is so near a contact that the series do not serve for an instant.
    #[inline(always)]
    pub fn is_near_contact<T: Real>(&self, phase: T) -> T::Mask {
        phase.lt(T::of(self.trusted[0])) | T::of(self.trusted[1]).lt(phase)
    }
}
