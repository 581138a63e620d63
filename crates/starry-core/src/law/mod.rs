//! Limb-darkening laws. A law multiplies the rotated map by D(μ)/⟨D⟩, where μ = z and
//! ⟨D⟩ = 2∫ μ D dμ, so that a uniform map keeps its flux.

mod soundness;
mod term;

use std::fmt;
use std::str::FromStr;

pub(crate) use term::{
    Mu, Needs, Profile, Term, as_powers, as_quadratic, evaluate_profile, power_of_square,
    whole_power,
};

use crate::error::{Error, Result, require, require_all_finite};
use crate::harmonics::MAX_DEGREE;
use crate::number::Scalar;

/// The form of D(μ). Coefficients that are not given are zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Law {
    /// 1 − Σ uₙ (1 − μ)ⁿ, of any order up to [`MAX_DEGREE`].
    #[default]
    Polynomial,
    /// 1 − u₁(1 − μ) − u₂(1 − √μ).
    SquareRoot,
    /// 1 − u₁(1 − μ) − u₂ μ ln μ.
    Logarithmic,
    /// 1 − u₁(1 − μ^u₂).
    Power2,
    /// 1 − Σ uₖ (1 − μ^(k/2)), for k = 1 to 4.
    Nonlinear,
}

const NAMES: [(Law, &str); 5] = [
    (Law::Polynomial, "polynomial"),
    (Law::SquareRoot, "squareroot"),
    (Law::Logarithmic, "logarithmic"),
    (Law::Power2, "power2"),
    (Law::Nonlinear, "nonlinear"),
];

impl fmt::Display for Law {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(NAMES[*self as usize].1)
    }
}

impl FromStr for Law {
    type Err = Error;
    fn from_str(name: &str) -> Result<Self> {
        NAMES.iter().find(|known| known.1 == name).map(|known| known.0).ok_or_else(|| {
            let names = NAMES.map(|known| known.1).join(", ");
            Error::Inconsistent(format!("law = {name:?} is not allowed: it must be one of {names}"))
        })
    }
}

/// D/⟨D⟩ as a sum of terms.
#[derive(Debug)]
pub(crate) struct Expansion<S> {
    pub terms: Vec<Term<S>>,
    /// The weight of each term.
    pub weights: Vec<S>,
    /// The same for the derivative with respect to each coefficient, if they were asked for.
    pub derivatives: Vec<Vec<S>>,
}

impl<S: Scalar> Expansion<S> {
    /// D/⟨D⟩ itself, without the terms that have no weight.
    pub fn into_profile(self) -> Profile<S> {
        self.weights.into_iter().zip(self.terms).filter(|term| !term.0.is_nothing()).collect()
    }
}

impl Law {
    /// The most coefficients that the law takes.
    pub fn most_coefficients(self) -> usize {
        match self {
            Self::Polynomial => MAX_DEGREE,
            Self::SquareRoot | Self::Logarithmic | Self::Power2 => 2,
            Self::Nonlinear => 4,
        }
    }

    pub(crate) fn check<S: Scalar>(self, u: &[S]) -> Result<()> {
        let most = self.most_coefficients();
        if u.len() > most {
            return Err(Error::Inconsistent(format!(
                "u has {} coefficients, but the {self} law takes at most {most}",
                u.len()
            )));
        }
        require_all_finite("u", u)?;
        if let (Self::Power2, [_, exponent]) = (self, u) {
            let exponent = exponent.value();
            let allowed = "from 0 to 1000, as the exponent of the power2 law";
            require((0.0..=1e3).contains(&exponent), "u[2]", exponent, allowed)?;
        }
        Ok(())
    }

    /// Expands the law. It is an error if ⟨D⟩ is zero, since no flux is left to normalise.
    pub(crate) fn expand<S: Scalar>(self, u: &[S], with_derivatives: bool) -> Result<Expansion<S>> {
        let terms = self.terms(u);
        let mut weights = vec![S::zero(); terms.len()];
        weights[0] = S::one();
        // The exponent of power2 is inside its term, not a weight.
        let linear = if self == Self::Power2 { u.len().min(1) } else { u.len() };
        for j in 0..linear {
            self.add_derivative(j, u, u[j], &mut weights);
        }
        let mean = |weights: &[S]| {
            terms.iter().zip(weights).fold(S::zero(), |sum, (term, &w)| sum + term.mean() * w)
        };
        let total = mean(&weights);
        if !(total.value().abs() > 4.0 * f64::EPSILON && total.is_finite()) {
            let u: Vec<f64> = u.iter().map(|u| u.value()).collect();
            return Err(Error::Infeasible(format!(
                "u = {u:?} is not allowed: the mean of the {self} law over the disk must be finite and not zero"
            )));
        }
        weights.iter_mut().for_each(|weight| *weight = *weight / total);
        let derivative = |j| {
            let mut derivative = vec![S::zero(); terms.len()];
            self.add_derivative(j, u, total.recip(), &mut derivative);
            let change = mean(&derivative);
            derivative
                .iter()
                .zip(&weights)
                .map(|(&derivative, &weight)| derivative - weight * change)
                .collect()
        };
        let derivatives =
            if with_derivatives { (0..u.len()).map(derivative).collect() } else { Vec::new() };
        Ok(Expansion { terms, weights, derivatives })
    }

    /// The functions of μ that D and its derivatives are made of. The first is 1.
    fn terms<S: Scalar>(self, u: &[S]) -> Vec<Term<S>> {
        let (one, linear) = (Term::Darkness(0), Term::Darkness(1));
        let power = |exponent| Term::Power(S::of(exponent));
        match self {
            Self::Polynomial => (0..=u.len()).map(Term::Darkness).collect(),
            Self::SquareRoot => vec![one, linear, power(0.5)],
            Self::Logarithmic => vec![one, linear, Term::PowerLog(S::one())],
            Self::Power2 => {
                let exponent = u.get(1).copied().unwrap_or(S::zero());
                vec![one, Term::Power(exponent), Term::PowerLog(exponent)]
            }
            Self::Nonlinear => vec![one, power(0.5), power(1.0), power(1.5), power(2.0)],
        }
    }

    /// Adds `scale` · ∂D/∂u to the `weights` of the terms, for the coefficient `j`, from 0.
    fn add_derivative<S: Scalar>(self, j: usize, u: &[S], scale: S, weights: &mut [S]) {
        match (self, j) {
            (Self::Polynomial | Self::Logarithmic, _) | (Self::SquareRoot, 0) => {
                weights[j + 1] -= scale;
            }
            (Self::Power2, 1) => weights[2] += scale * u[0],
            _ => {
                weights[0] -= scale;
                weights[j + 1] += scale;
            }
        }
    }
}

/// The quadratic u from Kipping's (2013) q: u₁ = 2√q₁ q₂ and u₂ = √q₁ (1 − 2q₂).
pub(crate) fn from_kipping<S: Scalar>([q1, q2]: [S; 2]) -> [S; 2] {
    let u1 = q1.sqrt() * q2 * 2.0;
    [u1, q1.sqrt() - u1]
}

/// The inverse of [`from_kipping`]. Without limb darkening q₂ is arbitrary, and reads ½.
pub(crate) fn to_kipping<S: Scalar>([u1, u2]: [S; 2]) -> [S; 2] {
    let sum = u1 + u2;
    [sum * sum, if sum.value() == 0.0 { S::of(0.5) } else { u1 / (sum * 2.0) }]
}

/// ∂u/∂q₁ and ∂u/∂q₂. The first is unbounded as q₁ → 0, and stops growing at q₁ = 1e-16, below which it
/// would only magnify rounding.
pub(crate) fn kipping_derivatives<S: Scalar>([q1, q2]: [S; 2]) -> [[S; 2]; 2] {
    let rate = (q1.sqrt().max(S::of(1e-8)) * 2.0).recip();
    [from_kipping([S::one(), q2]).map(|u| u * rate), [q1.sqrt() * 2.0, q1.sqrt() * -2.0]]
}
