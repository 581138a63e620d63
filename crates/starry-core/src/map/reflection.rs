//! Reflected light: the map is an albedo, and the intensity gains the factor n·ŝ/d².
//!
//! That factor is linear in x, y and z, and each of those times a harmonic is a sum of harmonics
//! one degree away. It vanishes on the terminator, so moving the terminator changes nothing to
//! first order, and the same three products give the derivatives with respect to the source.

use crate::harmonics::{Harmonics, centre, count};
use crate::number::{Angle, Real, Scalar, sized};
use crate::rotation::{Wigner, turn_about_z};

pub(super) struct Reflection<S: Scalar> {
    degree: usize,
    harmonics: &'static Harmonics<S>,
    wigner: &'static Wigner<S>,
}

impl<S: Scalar> Reflection<S> {
    pub fn new(degree: usize) -> Self {
        let (harmonics, wigner) = (Harmonics::up_to(degree + 1), Wigner::up_to(degree + 1));
        Self { degree, harmonics, wigner }
    }

    /// From the integrals of the harmonics up to one degree more, in `row`, those of the harmonics
    /// times x, y or z: `axis` 0, 1 or 2. The first two are z in a turned frame.
    #[inline(always)]
    pub fn times<T: Real<Scalar = S>>(
        &self,
        axis: usize,
        row: &[T],
        product: &mut [T],
        scratch: &mut [Vec<T>; 2],
    ) {
        let [turned, scratch] = scratch;
        let turned = sized(turned, count(self.degree + 1));
        turned.copy_from_slice(row);
        if axis == 1 {
            turn_about_z(turned, |m| Angle::splat(-Angle::right_angles(m)));
        }
        if axis < 2 {
            self.wigner.swap(turned, scratch);
        }
        for l in 0..=self.degree {
            for n in l * l..count(l) {
                let m = n.abs_diff(centre(l));
                let below = if m < l { turned[n - 2 * l] } else { T::zero() };
                product[n] = self.harmonics.times_z(l, m, below, turned[n + 2 * l + 2]);
            }
        }
        if axis < 2 {
            self.wigner.swap(product, scratch);
        }
        if axis == 1 {
            turn_about_z(product, |m| Angle::splat(Angle::right_angles(m)));
        }
    }
}
