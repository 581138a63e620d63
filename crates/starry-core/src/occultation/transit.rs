//! The commonest light curve of all, by the shortest way: a uniform map under a law up to quadratic,
//! behind one occultor. The formulas are those of [`closed`], with no rows to fill or turn.

use std::sync::Arc;

use super::overlap::{Disc, Overlap};
use super::{Integrator, Kernel, closed};
use crate::number::{Mask, Real, Scalar, kernel, weighted};

pub(crate) struct Transit<S> {
    clear: S,
    /// What the flux loses for the edge's share of ∬ 1, ∬ z and ∬ z², and for λ.
    weights: [S; 4],
    nodes: Arc<closed::Nodes<S>>,
}

impl<S: Scalar> Integrator<S> {
    /// The short way for a map whose flux is `clear`, if this integrator is of that kind.
    pub fn transit(&self, clear: S) -> Option<Transit<S>> {
        matches!((&self.kernel, self.degree, self.profiles.len()), (Kernel::Closed, 0, 1)).then(
            || {
                let [area, linear, square] = self.powers_of_z(0);
                let weights =
                    [area, linear, square, self.limb[0] * 2.0].map(|weight| weight * clear);
                Transit { clear, weights, nodes: self.closed_nodes.clone() }
            },
        )
    }
}

impl<S: Scalar> Transit<S> {
    #[inline(always)]
    pub fn measure<T: Real<Scalar = S>>(&self, disc: &Disc<T>, flux: &mut T) {
        let near = disc.meets(&Disc::unit());
        if !near.any() {
            *flux = T::splat(self.clear);
            return;
        }
        kernel!(T, {
            let overlap = Overlap::new(disc, near);
            // Most of a transit is inside the limb. Where the compiler knows that, it drops the rest.
            let [area, linear, square, _] = if overlap.partial.any() {
                closed::integrals(&overlap, None, &self.nodes)
            } else {
                closed::integrals(
                    &Overlap { partial: T::Mask::splat(false), ..overlap },
                    None,
                    &self.nodes,
                )
            };
            let hidden = weighted(&[area, linear, square, overlap.lambda], &self.weights);
            *flux = (T::splat(self.clear) - hidden).only(!overlap.total);
        });
    }
}
