//! What every kernel integrates, and where it puts the results.

use crate::harmonics::{Harmonics, centre, count};
use crate::law::{Mu, Profile, Term};
use crate::number::{Real, Scalar, rows_of};
use crate::quadrature::legendre;

/// The harmonics up to a degree, times each of some functions of μ.
pub(super) struct Integrand<S: Scalar> {
    pub degree: usize,
    pub profiles: Vec<Profile<S>>,
    /// The degree of a polynomial as sharp as the profiles.
    pub order: usize,
    /// Whether the light is reflected. The factor n·ŝ then takes one more degree.
    pub reflected: bool,
    /// Whether the derivatives with respect to the occultors are wanted.
    pub with_edges: bool,
    pub harmonics: &'static Harmonics<S>,
    /// The integral of Y(l, 0) per radian of the limb, for each profile.
    pub limb: Vec<S>,
}

/// Where a kernel adds its results: the hidden integrals, and one occultor's derivatives of them.
pub(super) struct Rows<'a, T> {
    /// A row for each profile.
    pub hidden: &'a mut [T],
    /// Those rows for each of the three [`MOTIONS`] in turn. Empty if no derivatives are wanted.
    pub edges: &'a mut [T],
}

/// An occultor can move outwards, move anticlockwise, and grow.
pub(super) const MOTIONS: usize = 3;

impl<T> Rows<'_, T> {
    /// The edges' rows for each motion.
    #[inline(always)]
    pub fn by_motion(&mut self) -> [&mut [T]; MOTIONS] {
        let size = self.edges.len() / MOTIONS;
        let (outwards, rest) = self.edges.split_at_mut(size);
        let (sideways, growing) = rest.split_at_mut(size);
        [outwards, sideways, growing]
    }
}

impl<S: Scalar> Integrand<S> {
    /// The table of harmonics reaches `spare` degrees beyond the rows.
    #[inline(never)]
    pub fn new(
        degree: usize,
        profiles: Vec<Profile<S>>,
        reflected: bool,
        with_edges: bool,
        spare: usize,
    ) -> Self {
        let top = degree + usize::from(reflected);
        let order = profiles.iter().flatten().map(|(_, term)| term.sharpness()).max().unwrap_or(0);
        let harmonics = Harmonics::up_to(top + spare);
        let limb = limb_integrals(&profiles, harmonics, top);
        Self { degree, profiles, order, reflected, with_edges, harmonics, limb }
    }

    /// Whether every profile is a polynomial in μ.
    pub fn is_polynomial(&self) -> bool {
        self.profiles.iter().flatten().all(|(_, term)| matches!(term, Term::Darkness(_)))
    }

    /// The degree of the hidden rows.
    #[inline(always)]
    pub fn top(&self) -> usize {
        self.degree + usize::from(self.reflected)
    }

    /// The length of all the hidden rows.
    #[inline(always)]
    pub fn hidden_size(&self) -> usize {
        self.profiles.len() * count(self.top())
    }

    /// The length of one occultor's edges.
    #[inline(always)]
    pub fn edge_size(&self) -> usize {
        if self.with_edges { MOTIONS * self.profiles.len() * count(self.degree) } else { 0 }
    }

    /// Adds the share of an `angle` of the limb: 𝒬(G) of Luger et al. (2019), eq. 32.
    #[inline(always)]
    pub fn add_limb<T: Real<Scalar = S>>(&self, angle: T, rows: &mut [T]) {
        let top = self.top();
        for (profile, row) in rows_of(rows, self.profiles.len(), count(top)).enumerate() {
            for (l, &integral) in self.limb[profile * (top + 1)..][..=top].iter().enumerate() {
                row[centre(l)] = angle.mul_add(T::splat(integral), row[centre(l)]);
            }
        }
    }
}

/// The integrals of Y(l, 0) per radian of the limb, up to `degree`, from Jₗ(0) of each profile.
fn limb_integrals<S: Scalar>(
    profiles: &[Profile<S>],
    harmonics: &Harmonics<S>,
    degree: usize,
) -> Vec<S> {
    let mu = Mu::new(S::zero(), profiles);
    let mut p = vec![S::zero(); degree + 1];
    legendre(mu.z, &mut p);
    let mut integrals = vec![S::zero(); profiles.len() * (degree + 1)];
    for (profile, row) in profiles.iter().zip(integrals.chunks_exact_mut(degree + 1)) {
        for &(weight, term) in profile {
            term.evaluate(weight, &mu, &p, row);
        }
        for (l, integral) in row.iter_mut().enumerate() {
            *integral = *integral * harmonics.zonal(l);
        }
    }
    integrals
}
