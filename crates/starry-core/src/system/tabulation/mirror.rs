//! The symmetry of an event on a circular orbit, which spares half of its table.
//!
//! Without light delay, the distance on the sky is an even function of the time from conjunction. So is
//! the flux of uniform bodies, and each of its slopes is even or odd.

use super::build::Piece;
use crate::map::MapOutput;
use crate::number::Scalar;
use crate::parameter::Parameter;
use crate::system::Output;
use crate::system::plan::Plan;

/// An event whose second half follows from its first, in every row of a plan.
pub(super) struct Mirror {
    /// The phase of the conjunction.
    pub centre: f64,
}

impl Mirror {
    /// None unless the event of `planet` that has these `contacts` is of that kind.
    pub fn new<S: Scalar>(plan: &Plan<S>, planet: usize, contacts: &[f64]) -> Option<Self> {
        let shape = plan.dynamics[planet].orbit?.eccentricity();
        let is_circular = shape.k.value() == 0.0 && shape.h.value() == 0.0;
        let is_uniform = plan.lights().all(|light| light.map.degree == 0 && !light.reflects);
        // On a circle, the conjunctions are at a quarter of a turn and at three quarters.
        let centre = (2.0 * (contacts.first()? + contacts.last()?)).round() / 4.0;
        let at_epoch = centre == plan.motion.orbit_clock(planet).phase.value();
        let has_parity = |output| is_odd(output) || is_even(output, at_epoch);
        let is_symmetric = is_circular && is_uniform && !plan.motion.is_delayed();
        (is_symmetric && !plan.has(|output| !has_parity(output))).then_some(Self { centre })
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
            if is_odd(plan.output(row)) {
                bands.iter_mut().for_each(|series| series.negate());
            }
        }
        Piece { span, inverse: span.inverse(), series }
    }
}

fn is_odd(output: Output) -> bool {
    matches!(output, Output::Time | Output::Slope(_, Parameter::T0))
}

/// The slope for the period is −(t − epoch)/P times that for time, so it is even about the epoch alone.
fn is_even(output: Output, at_epoch: bool) -> bool {
    use Parameter::{A, Density, EclipseDepth, Impact, Inc, Luminosity, Porb, Radius};
    match output {
        Output::Flux | Output::Design(..) => true,
        Output::Map(_, part) => matches!(part, MapOutput::U(_) | MapOutput::Q(_) | MapOutput::Y(_)),
        Output::Slope(_, Porb) => at_epoch,
        Output::Slope(_, parameter) => {
            matches!(parameter, Radius | Luminosity | EclipseDepth | A | Density | Inc | Impact)
        }
        _ => false,
    }
}
