//! The commonest light curve of all, by the shortest way: a uniform map under a law up to quadratic,
//! behind one occultor. The formulas are those of [`interior`] and [`closed`](super::closed), with
//! no rows to fill or turn.

use super::closed::Closed;
use super::interior::{self, Interior};
use super::overlap::{Disc, Overlap};
use crate::number::{Mask, Real, Scalar, kernel, weighted};

pub(crate) struct Transit<S> {
    /// The unocculted flux.
    clear: S,
    /// The hidden share of it for each radian of the limb.
    limb: S,
    closed: Closed<S>,
    interior: Interior<S>,
}

impl<S: Scalar> Transit<S> {
    pub(super) fn new(clear: S, limb: S, closed: &Closed<S>, interior: &Interior<S>) -> Self {
        Self { clear, limb, closed: closed.clone(), interior: interior.clone() }
    }

    /// Writes the flux behind `disc`.
    #[inline(always)]
    pub fn flux<T: Real<Scalar = S>>(&self, disc: &Disc<T>, flux: &mut T) {
        let clear = T::splat(self.clear);
        *flux = clear;
        let near = disc.meets(&Disc::unit());
        if !near.any() {
            return;
        }
        let inside = near & interior::reaches(disc);
        if inside.any() {
            kernel!(T, *flux -= self.interior.hidden(disc, inside) * clear);
        }
        let by_edge = near & !inside;
        if by_edge.any() {
            kernel!(T, {
                let overlap = Overlap::new(disc, by_edge);
                let edge =
                    weighted(&self.closed.integrals(&overlap).powers, &self.closed.weights[0]);
                let hidden = overlap.lambda.mul_add(T::splat(self.limb * 2.0), edge);
                *flux = (*flux - hidden * clear).only(!overlap.total);
            });
        }
    }
}
