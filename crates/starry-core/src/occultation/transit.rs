//! The commonest light curve of all, by the shortest way: a uniform map behind one occultor. The
//! formulas are those of [`interior`], and of [`closed`](super::closed) or [`powers`](super::powers),
//! with no rows to fill or turn.

use super::closed::{Closed, Integrals};
use super::interior::{self, Interior};
use super::overlap::{Disc, Overlap};
use super::powers::{Form, Powers};
use crate::number::{Angle, Mask, Real, Scalar, kernel, weighted};

/// The kernel for an occultor near the limb.
#[derive(Clone, Copy)]
pub(super) enum Edge<'a, S: Scalar> {
    Closed(&'a Closed<S>),
    Powers(&'a Powers<S>),
}

#[derive(Clone, Copy)]
pub(crate) struct Transit<'a, S: Scalar> {
    /// The unocculted flux.
    pub clear: S,
    /// The hidden share of it for each radian of the limb.
    pub(super) limb: S,
    pub(super) edge: Edge<'a, S>,
    pub(super) interior: &'a Interior<S>,
}

impl<S: Scalar> Transit<'_, S> {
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
        if !by_edge.any() {
            return;
        }
        match self.edge {
            Edge::Closed(closed) => kernel!(T, {
                let overlap = Overlap::new(disc, by_edge);
                let edge = weighted(&closed.integrals(&overlap).powers, &closed.weights[0]);
                self.subtract(&overlap, edge, flux);
            }),
            Edge::Powers(powers) => kernel!(T, {
                let (overlap, mut edge) = (Overlap::new(disc, by_edge), [T::zero()]);
                powers.add(Form::Flux, &overlap, &mut edge);
                self.subtract(&overlap, edge[0], flux);
            }),
        }
    }

    /// Takes the shares of the occultor's `edge` and of the limb from `flux`.
    #[inline(always)]
    fn subtract<T: Real<Scalar = S>>(&self, overlap: &Overlap<T>, edge: T, flux: &mut T) {
        let hidden = overlap.lambda.mul_add(T::splat(self.limb * 2.0), edge);
        *flux = (*flux - hidden * T::splat(self.clear)).only(!overlap.total);
    }
}

/// The integrals of 1, z and z² over what one occultor hides, from which a quadratic law's flux and all its
/// derivatives follow.
pub(crate) struct HiddenPowers<T: Real> {
    pub values: [T; 3],
    /// Their derivatives as the occultor moves in its `direction`, and as it grows.
    pub outwards: [T; 3],
    pub growing: [T; 3],
    pub direction: Angle<T>,
    /// Where the whole disk is hidden. The others are then zero.
    pub total: T::Mask,
}

impl<T: Real> HiddenPowers<T> {
    #[inline(always)]
    pub(super) fn new(closed: &Closed<T::Scalar>, disc: &Disc<T>, near: T::Mask) -> Self {
        let overlap = Overlap::new(disc, near);
        let Integrals { powers: mut values, outwards, growing, .. } = closed.integrals(&overlap);
        for (n, value) in values.iter_mut().enumerate() {
            *value = overlap.lambda.mul_add(T::ratio(2.0, (n + 2) as f64), *value);
        }
        Self { values, outwards, growing, direction: overlap.direction, total: overlap.total }
    }
}
