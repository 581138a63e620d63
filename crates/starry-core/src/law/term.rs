//! The functions of μ that laws are sums of, and their primitives.
//!
//! Green's theorem turns the integral of D(z) Pₗ(z) over a region of the disk into ∮ Jₗ dφ along
//! its boundary, with Jₗ(z) = ∫ D Pₗ t dt from z to 1. Each term has a stable recurrence for Jₗ.

use crate::number::{Real, Scalar};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Term<S> {
    /// (1 − μ)ⁿ.
    Darkness(usize),
    /// μ^α.
    Power(S),
    /// μ^α ln μ.
    PowerLog(S),
}

/// A function of μ, as weighted terms.
pub(crate) type Profile<S> = Vec<(S, Term<S>)>;

/// α as a whole number, if it is one and can have no derivative.
pub(crate) fn whole_power<S: Scalar>(alpha: S) -> Option<usize> {
    let whole = alpha.value() as usize;
    ((alpha - whole as f64).magnitude().value() == 0.0).then_some(whole)
}

/// The weight and the α of each μ^α that a `profile` is the sum of, if it is one and no α is above `highest`.
pub(crate) fn as_powers<S: Scalar>(profile: &Profile<S>, highest: f64) -> Option<Vec<(S, S)>> {
    let mut powers: Vec<(S, S)> = Vec::with_capacity(4);
    // Duals that compare equal may still differ in their derivatives.
    let is_same = |a: S, b: S| (a - b).magnitude().value() == 0.0;
    let mut add =
        |weight: S, alpha: S| match powers.iter_mut().find(|power| is_same(power.1, alpha)) {
            Some(power) => power.0 += weight,
            None => powers.push((weight, alpha)),
        };
    for &(mut weight, term) in profile {
        match term {
            Term::Power(alpha) if alpha.value() <= highest => add(weight, alpha),
            // The binomial series of (1 − μ)ⁿ.
            Term::Darkness(n) if n as f64 <= highest => {
                for j in 0..=n {
                    add(weight, S::of(j as f64));
                    weight = weight * (j as f64 - n as f64) / (j + 1) as f64;
                }
            }
            _ => return None,
        }
    }
    Some(powers)
}

/// The weights of 1, μ and μ² in a `profile`, if it is a polynomial law up to quadratic.
pub(crate) fn as_quadratic<S: Scalar>(profile: &Profile<S>) -> Option<[S; 3]> {
    let mut sums = [S::zero(); 3];
    for &(weight, term) in profile {
        let Term::Darkness(n @ ..=2) = term else { return None };
        let binomial = [[1.0, 0.0, 0.0], [1.0, -1.0, 0.0], [1.0, -2.0, 1.0]][n];
        sums.iter_mut().zip(binomial).for_each(|(sum, factor)| *sum += weight * factor);
    }
    Some(sums)
}

/// The value of a `profile`. Adds its Jₗ to `primitives`, given Pₗ(μ) in `p`; both may be empty.
#[inline(always)]
pub(crate) fn evaluate_profile<T: Real>(
    profile: &Profile<T::Scalar>,
    mu: &Mu<T>,
    p: &[T],
    primitives: &mut [T],
) -> T {
    let mut value = T::zero();
    for &(weight, term) in profile {
        value += term.evaluate(weight, mu, p, primitives);
    }
    value
}

/// μ at a point, with the functions of it that terms share.
#[derive(Clone, Copy)]
pub(crate) struct Mu<T> {
    pub z: T,
    root: T,
    ln: T,
}

/// 2α, if α is a small multiple of ½, whose power takes no exponential.
#[inline(always)]
fn halves<S: Scalar>(alpha: S) -> Option<usize> {
    let halves = (alpha.value() * 2.0) as usize;
    (!S::DUAL && halves <= 8 && alpha == S::of(halves as f64 / 2.0)).then_some(halves)
}

/// Which functions of μ some profiles use.
#[derive(Clone, Copy, Default)]
pub(crate) struct Needs {
    root: bool,
    ln: bool,
}

impl Needs {
    #[inline(always)]
    pub fn of<'a, S: Scalar>(profiles: impl IntoIterator<Item = &'a Profile<S>>) -> Self {
        let mut needs = Self::default();
        for (_, term) in profiles.into_iter().flatten() {
            if let Term::Power(alpha) | Term::PowerLog(alpha) = *term {
                needs.root |= halves(alpha).is_some_and(|halves| halves % 2 == 1);
                needs.ln |= halves(alpha).is_none() || matches!(term, Term::PowerLog(_));
            }
        }
        needs
    }
}

impl<T: Real> Mu<T> {
    /// From μ², which is taken as positive even on the limb. Only what `profiles` use is computed.
    #[inline(always)]
    pub fn new(squared: T, profiles: &[Profile<T::Scalar>]) -> Self {
        Self::with(squared, Needs::of(profiles))
    }

    /// The same, for a loop that has found its `needs` beforehand.
    #[inline(always)]
    pub fn with(squared: T, needs: Needs) -> Self {
        let squared = squared.max(T::of(1e-100));
        let z = squared.fast_sqrt();
        Self {
            z,
            root: if needs.root { z.fast_sqrt() } else { z },
            ln: if needs.ln { squared.ln() * 0.5 } else { z },
        }
    }

    /// μ^α, for the α of one of the terms.
    #[inline(always)]
    pub fn power(&self, alpha: T::Scalar) -> T {
        match halves(alpha) {
            Some(halves) if halves % 2 == 1 => integer_power(self.z, halves / 2) * self.root,
            Some(halves) => integer_power(self.z, halves / 2),
            None => (self.ln * T::splat(alpha)).max(T::of(-300.0)).exp(),
        }
    }
}

/// μ^α from μ², with no more roots and logarithms than this one α needs.
#[inline(always)]
pub(crate) fn power_of_square<T: Real>(squared: T, alpha: T::Scalar) -> T {
    let squared = squared.max(T::of(1e-100));
    match halves(alpha) {
        Some(halves) if halves % 4 == 0 => integer_power(squared, halves / 4),
        Some(halves) if halves % 2 == 0 => integer_power(squared.fast_sqrt(), halves / 2),
        Some(halves) => integer_power(squared.fast_sqrt().fast_sqrt(), halves),
        None => (squared.ln() * T::splat(alpha * 0.5)).max(T::of(-300.0)).exp(),
    }
}

#[inline(always)]
fn integer_power<T: Real>(mut base: T, mut exponent: usize) -> T {
    let mut power = if exponent % 2 == 1 { base } else { T::one() };
    while exponent > 1 {
        (base, exponent) = (base * base, exponent / 2);
        if exponent % 2 == 1 {
            power = power * base;
        }
    }
    power
}

impl<S: Scalar> Term<S> {
    /// The mean over the disk.
    pub fn mean(self) -> S {
        match self {
            Self::Darkness(n) => S::ratio(2.0, ((n + 1) * (n + 2)) as f64),
            Self::Power(alpha) => (alpha + 2.0).recip() * 2.0,
            Self::PowerLog(alpha) => (alpha + 2.0).squared().recip() * -2.0,
        }
    }

    /// The degree of a polynomial that varies about as sharply.
    pub fn sharpness(self) -> usize {
        match self {
            Self::Darkness(n) => n,
            Self::Power(alpha) | Self::PowerLog(alpha) => alpha.value() as usize,
        }
    }

    /// Returns `weight` times the term, and adds `weight` · Jₗ to `primitives`, given Pₗ(μ) in `p`.
    #[inline(always)]
    pub fn evaluate<T: Real<Scalar = S>>(
        self,
        weight: S,
        mu: &Mu<T>,
        p: &[T],
        primitives: &mut [T],
    ) -> T {
        let weight = T::splat(weight);
        match self {
            Self::Darkness(n) => {
                // Jₗ = Mₗ(n) − Mₗ(n + 1), where Mₗ(n) = ∫ (1 − t)ⁿ Pₗ dt obeys
                // (n + 1 + l) Mₗ = (1 − z)ⁿ⁺¹ (Pₗ + Pₗ₋₁) − (n + 1 − l) Mₗ₋₁.
                let darkness = T::one() - mu.z;
                let value = integer_power(darkness, n) * weight;
                let (mut m, mut previous) = ([T::zero(); 2], T::zero());
                for (l, (&p, primitive)) in p.iter().zip(primitives).enumerate() {
                    let mut end = value * (p + previous);
                    for (i, m) in m.iter_mut().enumerate() {
                        let (next, l) = ((n + i + 1) as f64, l as f64);
                        end = end * darkness;
                        *m = m.mul_add(T::of(l - next), end) * T::ratio(1.0, next + l);
                    }
                    *primitive += m[0] - m[1];
                    previous = p;
                }
                value
            }
            Self::Power(alpha) | Self::PowerLog(alpha) => {
                // (α + l + 2) Jₗ = (α − l + 3) Jₗ₋₂ − z^(α + 2) (Pₗ − Pₗ₋₂), where for l < 2 the first
                // term is 1. The logarithm's Kₗ is the derivative of that with respect to α.
                let logarithm = matches!(self, Self::PowerLog(_));
                let value = mu.power(alpha) * weight;
                let end = value * mu.z.squared();
                for first in 0..p.len().min(2) {
                    let (mut j, mut k, mut previous) = (T::zero(), T::zero(), T::zero());
                    for l in (first..p.len()).step_by(2) {
                        let carried = T::splat(alpha + (3.0 - l as f64));
                        let scale = T::splat((alpha + (l + 2) as f64).recip());
                        let step = end * (p[l] - previous);
                        let next = (if l < 2 { weight } else { j * carried } - step) * scale;
                        if logarithm {
                            k = (k.mul_add(carried, j - next) - step * mu.ln) * scale;
                        }
                        primitives[l] += if logarithm { k } else { next };
                        (j, previous) = (next, p[l]);
                    }
                }
                if logarithm { value * mu.ln } else { value }
            }
        }
    }
}
