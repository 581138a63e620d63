//! A stretch of an orbit, and the variable in which the flux is a short polynomial over it.
//!
//! At a distance Δ from a contact the flux goes as Δ^(3/2), Δ² ln Δ, or other powers under other laws
//! of limb darkening. With Δ ∝ u⁴ each of those is smooth enough in u.

use crate::number::Real;

/// No node is nearer to a contact than this u. The slopes go as √Δ, so the rounding of a phase would
/// show in them. Instants as near as that, a millionth of the span, are computed directly.
const NEAREST: f64 = 0.03;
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

    /// From a `contact` to a phase on either side of it.
    pub fn at_contact(contact: f64, end: f64) -> Self {
        let reach = end - contact;
        Self { kind: Kind::AtContact, anchor: contact, reach, low: NEAREST, high: 1.0 }
    }

    pub fn halves(self) -> [Self; 2] {
        if self.kind == Kind::AtContact {
            let inner = Self { reach: self.reach / 16.0, ..self };
            return [inner, Self { kind: Kind::NearContact, low: 0.5, ..self }];
        }
        let middle = (self.low + self.high) / 2.0;
        [Self { high: middle, ..self }, Self { low: middle, ..self }]
    }

    /// Its length in turns, with any that it was cut from.
    pub fn reach(&self) -> f64 {
        self.reach.abs()
    }

    /// u = `middle` + `half` x.
    pub fn line(&self) -> (f64, f64) {
        ((self.low + self.high) / 2.0, (self.high - self.low) / 2.0)
    }

    /// d phase/dx is `factor` u^`power`.
    pub fn stretch(&self) -> (f64, usize) {
        let factor = self.reach * self.line().1;
        if self.kind == Kind::Plain { (factor, 0) } else { (4.0 * factor, 3) }
    }

    pub fn phase(&self, x: f64) -> f64 {
        let (middle, half) = self.line();
        self.phase_at(middle + half * x)
    }

    #[inline(always)]
    fn phase_at(&self, u: f64) -> f64 {
        self.anchor + self.reach * if self.kind == Kind::Plain { u } else { (u * u) * (u * u) }
    }

    /// The x of a phase.
    #[inline(always)]
    pub fn abscissa<T: Real>(&self, phase: T) -> T {
        let (middle, half) = self.line();
        let mut u = (phase - self.anchor) * (1.0 / self.reach);
        if self.kind != Kind::Plain {
            u = u.max(T::zero()).sqrt().sqrt();
        }
        (u - middle) * (1.0 / half)
    }

    /// The phase at which it starts.
    pub fn start(&self) -> f64 {
        let near = if self.kind == Kind::AtContact { 0.0 } else { self.low };
        self.phase_at(near).min(self.phase_at(self.high))
    }

    /// Where a phase is so near a contact that the series do not serve for an instant.
    #[inline(always)]
    pub fn is_near_contact<T: Real>(&self, phase: T) -> T::Mask {
        match self.kind {
            Kind::Plain => {
                let (first, last) = (self.anchor + MARGIN, self.anchor + self.reach - MARGIN);
                phase.lt(T::of(first)) | T::of(last).lt(phase)
            }
            _ if self.reach > 0.0 => phase.lt(T::of(self.phase_at(self.clear()))),
            _ => T::of(self.phase_at(self.clear())).lt(phase),
        }
    }

    /// The u from which on a contact is far enough.
    #[inline(always)]
    fn clear(&self) -> f64 {
        if self.kind == Kind::AtContact { NEAREST } else { 0.0 }
    }
}
