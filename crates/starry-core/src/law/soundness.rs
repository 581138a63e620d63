//! Whether a limb-darkening law is one that a star can have, decided exactly for the given floats.
//!
//! It is sound if D(0) ≥ 0 and D′ ≥ 0 from μ = 0 to 1. Only signs count, so every number is scaled to an
//! integer. A polynomial is its coefficients from the lowest, without zeros at the top.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Float, Signed, Zero};

use super::Law;

type Polynomial = Vec<BigInt>;

/// The halvings after which a root that the polynomial only touches is suspected.
const USUAL_DEPTH: usize = 64;

impl Law {
    /// Whether the law is nowhere negative, and never brightens towards the limb, for finite `u`.
    pub(crate) fn is_sound(self, u: &[f64]) -> bool {
        let [first, second] = [0, 1].map(|index| u.get(index).copied().unwrap_or(0.0));
        let u = match self {
            // D′ = u₁ − u₂(1 + ln μ) is monotone, so its ends decide.
            Self::Logarithmic => return 0.0 <= second && second <= first && first <= 1.0,
            // D′ = u₁u₂ μ^(u₂ − 1), where u₂ ≥ 0.
            Self::Power2 => return second == 0.0 || (0.0..=1.0).contains(&first),
            Self::SquareRoot => &[second, first],
            Self::Polynomial | Self::Nonlinear => u,
        };
        // These have D(0) = 1 − Σu. D′ has the sign of Σ k uₖ t^(k − 1), with t = 1 − μ or √μ.
        let scaled = as_integers(&[&[1.0], u].concat());
        scaled[1..].iter().sum::<BigInt>() <= scaled[0] && is_nonnegative(&derivative(&scaled))
    }
}

/// The `values`, all times one power of two.
fn as_integers(values: &[f64]) -> Vec<BigInt> {
    let parts = values.iter().map(|value| value.integer_decode());
    let least = parts.clone().filter(|part| part.0 != 0).map(|part| part.1).min().unwrap_or(0);
    parts
        .map(|(mantissa, exponent, sign)| {
            (BigInt::from(mantissa) * sign) << (exponent - least).max(0)
        })
        .collect()
}

/// Whether p(t) ≥ 0 for every t from 0 to 1. Halving never ends at a root that p only touches. Taking out
/// such roots is exact, but slow.
fn is_nonnegative(p: &Polynomial) -> bool {
    by_halving(p, USUAL_DEPTH).or_else(|| by_halving(&crossings(p), usize::MAX)) == Some(true)
}

/// The verdict, or None if `deepest` halvings of the interval leave it open.
///
/// On an interval, p lies among its Bernstein coefficients, and the first and last are its values at the
/// ends. De Casteljau's scheme gives those of each half.
fn by_halving(p: &Polynomial, deepest: usize) -> Option<bool> {
    let Some(n) = p.len().checked_sub(1) else { return Some(true) };
    let factorial = |k: usize| (1..=k).map(BigInt::from).product::<BigInt>();
    let row = p.iter().enumerate().map(|(k, value)| value * factorial(k) * factorial(n - k));
    let [whole, _] = edges(row.collect());
    let mut pending = vec![(whole, 0)];
    while let Some((bernstein, depth)) = pending.pop() {
        if !bernstein.iter().any(Signed::is_negative) {
            continue;
        }
        if bernstein[0].is_negative() || bernstein[n].is_negative() {
            return Some(false);
        }
        if depth == deepest {
            return None;
        }
        for edge in edges(bernstein) {
            pending.push((
                edge.into_iter().enumerate().map(|(k, value)| value << (n - k)).collect(),
                depth + 1,
            ));
        }
    }
    Some(true)
}

/// The two sides of the triangle in which each entry is the sum of the two above it.
fn edges(mut row: Vec<BigInt>) -> [Vec<BigInt>; 2] {
    let (mut left, mut right) = (Vec::new(), Vec::new());
    while let Some(last) = row.last() {
        left.push(row[0].clone());
        right.push(last.clone());
        row = row.windows(2).map(|pair| &pair[0] + &pair[1]).collect();
    }
    [left, right]
}

/// A polynomial with the sign of p, and a simple root wherever p has one of odd multiplicity.
///
/// gcd(p, p′) has each root of p once less. So p over it has every root once, and its own crossings are the
/// roots that p only touches.
fn crossings(p: &Polynomial) -> Polynomial {
    if p.len() < 2 {
        return p.clone();
    }
    let (mut common, mut rest) = (p.clone(), derivative(p));
    while !rest.is_empty() {
        let divisor = primitive(&rest);
        (rest, common) = (divide(&common, &divisor).1, divisor);
    }
    divide(&divide(p, &common).0, &primitive(&crossings(&common))).0
}

/// The least multiple of p that has whole coefficients and a positive one at the top.
fn primitive(p: &Polynomial) -> Polynomial {
    let content = p.iter().fold(BigInt::zero(), |content, value| content.gcd(value))
        * p[p.len() - 1].signum();
    p.iter().map(|value| value / &content).collect()
}

/// The quotient and the remainder of a positive multiple of p, by a `divisor` that is positive at the top.
fn divide(p: &Polynomial, divisor: &Polynomial) -> (Polynomial, Polynomial) {
    let (n, mut rest) = (divisor.len() - 1, p.clone());
    for top in (n..p.len()).rev() {
        let lead = rest[top].clone();
        rest.iter_mut().for_each(|value| *value *= &divisor[n]);
        for k in 0..n {
            rest[top - n + k] -= &lead * &divisor[k];
        }
        rest[top] = lead;
    }
    (rest.split_off(n.min(p.len())), trimmed(rest))
}

fn derivative(p: &Polynomial) -> Polynomial {
    trimmed(p.iter().enumerate().skip(1).map(|(k, value)| value * k).collect())
}

fn trimmed(mut p: Polynomial) -> Polynomial {
    while p.pop_if(|value| value.is_zero()).is_some() {}
    p
}
