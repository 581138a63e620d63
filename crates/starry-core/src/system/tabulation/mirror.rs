//! The symmetry of an event on a circular orbit, which spares half of its table.
//!
//! Without light delay, the distance on the sky is an even function of the time from conjunction. So is
//! the flux of uniform bodies, and each of its derivatives is even or odd.

use super::build::Piece;

use crate::number::Scalar;
use crate::system::plan::{Parity, Plan};

/// An event whose second half follows from its first, in every row of a plan.
pub(super) struct Mirror {
    /// The phase of the conjunction.
    pub centre: f64,
}

impl Mirror {
    /// None unless the event of `planet` that has these `contacts` is of that kind.
    pub fn new<S: Scalar>(plan: &Plan<S>, planet: usize, contacts: &[f64]) -> Option<Self> {
        // On a circle, the conjunctions are at a quarter of a turn and at three quarters.
        let centre = (2.0 * (contacts.first()? + contacts.last()?)).round() / 4.0;
        let at_epoch = centre == plan.motion.orbit_clock(planet).phase.value();
        let has_parity = |output| match Parity::of(output) {
            Parity::Even | Parity::Odd => true,
            Parity::EvenAtEpoch => at_epoch,
            Parity::Neither => false,
        };
        (plan.symmetries.mirrored && !plan.has(|output| !has_parity(output)))
            .then_some(Self { centre })
    }

    /// Makes the later `contacts` the exact images of the earlier.
    pub fn align(&self, contacts: &mut [f64]) {
        let count = contacts.len();
        for early in 0..count / 2 {
            contacts[count - 1 - early] = 2.0 * self.centre - contacts[early];
        }
        if count % 2 == 1 {
            contacts[count / 2] = self.centre;
        }
    }

    /// The piece on the other side of the conjunction.
    pub fn image<S: Scalar>(&self, plan: &Plan<S>, piece: &Piece) -> Piece {
        let (span, mut series) = (piece.span.mirrored(self.centre), piece.series.clone());
        for (row, bands) in series.chunks_mut(piece.series.len() / plan.rows()).enumerate() {
            if Parity::of(plan.output(row)) == Parity::Odd {
                bands.iter_mut().for_each(|series| series.negate());
            }
        }
        Piece { span, inverse: span.inverse(), series }
    }
}
