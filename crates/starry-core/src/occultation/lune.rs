//! The integrals of the harmonics over the day side in view, where nothing hides it and there is no limb
//! darkening.
//!
//! That part is a lune: the limb and the terminator are both meridians about the axis that is square to
//! the source and to the observer. With that axis as the pole and the observer at φ = 0, an area on the sky
//! is sin²θ cos φ dθ dφ, and φ runs from −π/2 to π/2 − α at the phase angle α. So each integral is a constant
//! in θ times ∫ cos φ exp(imφ) dφ, which is elementary. One rotation takes them to the sky.

use super::integrand::Integrand;
use super::terminator::Source;
use crate::cache;
use crate::harmonics::{Harmonics, centre, count};
use crate::law::Term;
use crate::number::{Angle, Real, Scalar, sized};
use crate::quadrature::gauss;
use crate::rotation::{Wigner, multiples, turn_about_z};

pub(super) struct Lune<S: Scalar> {
    degree: usize,
    /// At the index of Y(l, m), for m ≥ 0: ∫ sin²θ dθ times its part in θ.
    polar: Vec<S>,
    wigner: &'static Wigner<S>,
}

pub(super) struct Scratch<T> {
    row: Vec<T>,
    swapped: Vec<T>,
    angles: Vec<Angle<T>>,
}

impl<T> Default for Scratch<T> {
    fn default() -> Self {
        Self { row: Vec::new(), swapped: Vec::new(), angles: Vec::new() }
    }
}

impl<S: Scalar> Lune<S> {
    /// Nothing unless the light is reflected and its one profile is 1. Duals need the care that an outline
    /// takes near new and full phase.
    pub fn new(integrand: &Integrand<S>) -> Option<&'static Self> {
        let is_bare = matches!(&integrand.profiles[..], [only] if only[..] == [(S::one(), Term::Darkness(0))]);
        let degree = integrand.top();
        (S::PLAIN && integrand.reflected && is_bare)
            .then(|| cache::table(degree, || Self::up_to(degree)))
    }

    /// The integrands are trigonometric polynomials of degree l + 2, for which Gauss's rule has converged.
    fn up_to(degree: usize) -> Self {
        let (harmonics, mut polar) =
            (Harmonics::<S>::up_to(degree), vec![S::zero(); count(degree)]);
        for node in gauss::<S>(degree + 24).iter() {
            let theta = Angle::from_turns(node.at * 0.5);
            let weight = theta.sin.squared() * node.weight * S::pi();
            harmonics.each(degree, [theta.sin, S::zero(), theta.cos], |n, value| {
                polar[n] += value * weight
            });
        }
        Self { degree, polar, wigner: Wigner::up_to(degree) }
    }

    /// Subtracts the integrals from the `rows`, in the `wanted` lanes.
    #[inline(always)]
    pub fn subtract<T: Real<Scalar = S>>(
        &self,
        source: &Source<T>,
        wanted: T::Mask,
        rows: &mut [T],
        scratch: &mut Scratch<T>,
    ) {
        let Scratch { row, swapped, angles } = scratch;
        let (row, Angle { cos, sin }) = (sized(row, count(self.degree)), source.phase);
        // Eₖ = ∫ exp(ikφ) dφ over the lune. It takes the place of the kth multiple of φ at the terminator.
        multiples(Angle { cos: sin, sin: cos }, self.degree + 1, angles);
        angles[0] = Angle { cos: Angle { cos: -cos, sin }.radians(), sin: T::zero() };
        for (k, end) in angles.iter_mut().enumerate().skip(1) {
            let (start, scale) = (-Angle::<T>::right_angles(k), T::ratio(1.0, k as f64));
            *end = Angle { cos: (end.sin - start.sin) * scale, sin: (start.cos - end.cos) * scale };
        }
        for m in 0..=self.degree {
            let (below, above) = (if m == 0 { -angles[1] } else { angles[m - 1] }, angles[m + 1]);
            for l in m..=self.degree {
                let weight = T::splat(self.polar[centre(l) + m] * 0.5).only(wanted);
                row[centre(l) - m] = (below.sin + above.sin) * weight;
                row[centre(l) + m] = (below.cos + above.cos) * weight;
            }
        }
        // After the swap the pole is along x, and the source is toward y.
        self.wigner.swap(row, swapped);
        multiples(source.azimuth - Angle::right(), self.degree, angles);
        turn_about_z(
            row,
            #[inline(always)]
            |m| angles[m],
        );
        for (total, &value) in rows.iter_mut().zip(&*row) {
            *total -= value;
        }
    }
}
