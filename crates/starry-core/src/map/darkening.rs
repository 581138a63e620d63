//! Each band's law, written in terms of the functions of μ that are integrated.
//!
//! Flux is linear in the terms of a law. Bands that share a law share a single *profile*, the whole
//! law. Otherwise, and for derivatives by the law, each term is a profile of its own.

use std::ops::Range;

use super::{Map, MapOutput, Wanted};
use crate::error::Result;
use crate::law::{Profile, Term, kipping_derivatives};
use crate::number::Scalar;

/// Weights on some of the profiles.
pub(super) type Mixture<S> = Vec<(usize, S)>;

/// A law, in terms of the profiles.
pub(super) struct Darkening<S> {
    pub weights: Mixture<S>,
    /// The derivatives with respect to each u, and to each q, if they are wanted.
    pub by_u: Vec<Mixture<S>>,
    pub by_q: Vec<Mixture<S>>,
}

/// The profiles to integrate, and the laws that are made of them.
pub(super) struct Laws<S> {
    pub profiles: Vec<Profile<S>>,
    /// One for all bands, or one for each.
    pub laws: Vec<Darkening<S>>,
}

impl<S: Scalar> Laws<S> {
    #[inline(never)]
    pub fn new(map: &Map<S>, bands: Range<usize>, wanted: Wanted) -> Result<Self> {
        // Duals that compare equal may still differ in their derivatives.
        let first = map.band_u(bands.start);
        // The design matrix has a row for each law, and spots may differ by band.
        let is_apart = S::DUAL || wanted.q || (wanted.y && map.has_spots());
        let shared =
            bands.len() == 1 || (!is_apart && bands.clone().all(|band| map.band_u(band) == first));
        if shared && !wanted.u && !wanted.q {
            let profiles = vec![map.law.expand(first, false)?.into_profile()];
            let law =
                Darkening { weights: vec![(0, S::one())], by_u: Vec::new(), by_q: Vec::new() };
            return Ok(Self { profiles, laws: vec![law] });
        }

        let q = if wanted.q { map.kipping()? } else { Vec::new() };
        let (mut terms, mut laws) = (Terms { all: Vec::new(), first_shared: 0 }, Vec::new());
        for band in if shared { bands.start..bands.start + 1 } else { bands } {
            let mut u = map.band_u(band).to_vec();
            if wanted.q {
                u.resize(2, S::zero());
            }
            let law = map.law.expand(&u, wanted.u || wanted.q)?;
            if S::DUAL {
                terms.first_shared = terms.all.len();
            }
            let weights = terms.mixture(&law.terms, law.weights.iter().copied());
            let (mut by_u, mut by_q) = (Vec::new(), Vec::new());
            if wanted.u {
                for derivative in &law.derivatives {
                    by_u.push(terms.mixture(&law.terms, derivative.iter().copied()));
                }
            }
            if wanted.q {
                for [first, second] in kipping_derivatives([q[2 * band], q[2 * band + 1]]) {
                    let pairs = law.derivatives[0].iter().zip(&law.derivatives[1]);
                    let derivative = pairs.map(|(&by_u1, &by_u2)| by_u1 * first + by_u2 * second);
                    by_q.push(terms.mixture(&law.terms, derivative));
                }
            }
            laws.push(Darkening { weights, by_u, by_q });
        }
        Ok(Self {
            profiles: terms.all.into_iter().map(|term| vec![(S::one(), term)]).collect(),
            laws,
        })
    }
}

impl<S: Scalar> Map<S> {
    /// One `band`'s law as a single profile: its derivative if the `output` is by u or q, and otherwise itself.
    pub(crate) fn profile(&self, band: usize, output: MapOutput) -> Result<Profile<S>> {
        let mut wanted = Wanted::default();
        wanted.add(output, self, 0)?;
        let Laws { profiles, laws } = Laws::new(self, band..band + 1, wanted)?;
        let mixture = match output {
            MapOutput::U(j) => &laws[0].by_u[j],
            MapOutput::Q(j) => &laws[0].by_q[j],
            _ => &laws[0].weights,
        };
        let terms = |&(place, weight): &(usize, S)| {
            profiles[place].iter().map(move |&(own, term)| (own * weight, term))
        };
        Ok(mixture.iter().flat_map(terms).collect())
    }
}

/// The distinct terms of all the laws so far.
struct Terms<S> {
    all: Vec<Term<S>>,
    /// Those before this one belong to other bands, and may not be used again.
    first_shared: usize,
}

impl<S: Scalar> Terms<S> {
    /// The place of `term`, which is added if it is new.
    fn place_of(&mut self, term: Term<S>) -> usize {
        let known = (self.first_shared..self.all.len()).find(|&place| self.all[place] == term);
        known.unwrap_or_else(|| {
            self.all.push(term);
            self.all.len() - 1
        })
    }

    fn mixture(&mut self, terms: &[Term<S>], weights: impl Iterator<Item = S>) -> Mixture<S> {
        let mut mixture = Vec::new();
        for (&term, weight) in terms.iter().zip(weights) {
            if !weight.is_nothing() {
                mixture.push((self.place_of(term), weight));
            }
        }
        mixture
    }
}
