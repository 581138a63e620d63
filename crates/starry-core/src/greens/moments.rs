//! The integrals 𝓘 and 𝓙 along the occultor's edge (Luger et al. 2019, appendix D.2.3 to D.2.5).
//!
//! With w = sin²φ/min(k², 1) and m = min(k², 1/k²), each of 𝓘ᵥ and 𝓙ᵥ is a power of k times
//!
//! F(α, β) = ∫ w^(α−1) (1 − w)^(β−1) (1 − m w)^γ dw, from 0 to 1, at α = v + ½.
//!
//! The paper expands its integrands in powers of w, whose terms are up to 3ˡ times their sum. Here
//! they are expanded in wᵛ (1 − w)ⁿ⁻ᵛ, where no term outgrows the integrand's bound. So the
//! recursions run along α + β = constant.

use crate::elliptic::{Elliptic, LEAST_KC};
use crate::number::Scalar;

/// Which integral: 𝓘 or 𝓙, for a partial overlap (k² < 1) or an occultor inside the disk.
#[derive(Clone, Copy, Debug)]
pub(super) enum Integral {
    PartialI,
    PartialJ,
    InsideI,
    InsideJ,
}

/// The parameter m, and k_c² = 1 − m formed without cancellation.
#[derive(Clone, Copy, Debug)]
pub(super) struct EllipticParameter<S> {
    pub m: S,
    pub kc2: S,
}

impl Integral {
    /// F(v + ½, β + n − v) for v = 0, ..., n. Needs n ≥ 2.
    ///
    /// Integration by parts gives
    ///
    /// α F(α, β + 2) = (β + (γ + 1) m − α k_c²) F(α + 1, β + 1) + β k_c² F(α + 2, β).
    ///
    /// Run downward from the point where the bracket changes sign, and upward beyond it, this adds
    /// only positive terms. The series gives the two values at that point, except close to m = 1,
    /// where it would be slow and the elliptic integrals take over.
    pub fn moments<S: Scalar>(self, n: usize, parameter: EllipticParameter<S>) -> Vec<S> {
        let parameter = match self {
            Self::InsideI => EllipticParameter { m: S::zero(), kc2: S::one() },
            _ => parameter,
        };
        let (EllipticParameter { m, kc2 }, (beta, gamma)) = (parameter, self.exponents());
        let mut f = vec![S::zero(); n + 1];
        let mut turn = n - 1;
        let closed = (kc2.value() * (n as f64) < 1.0).then(|| self.first_two(parameter));
        if let Some(first) = closed {
            let [before, last] = self.upward(first, n, m);
            (f[turn], f[n]) = (before - last, last);
        } else {
            turn = turn.min((n as f64 / (1.0 + kc2.value())) as usize);
            for v in [turn, turn + 1] {
                f[v] = self.series(v, n - v, parameter);
            }
        }
        let factors = |v: usize| {
            let (alpha, beta) = (v as f64 + 0.5, beta + (n - v - 2) as f64);
            (S::of(alpha), m * (gamma + 1.0) + beta - kc2 * alpha, kc2 * beta)
        };
        for v in (0..turn).rev() {
            let (first, second, third) = factors(v);
            f[v] = (second * f[v + 1] + third * f[v + 2]) / first;
        }
        for v in turn..n - 1 {
            let (first, second, third) = factors(v);
            f[v + 2] = (first * f[v] - second * f[v + 1]) / third;
        }
        if let Some([exact, _]) = closed {
            // The error of the upward recursion is by now a common factor, which F(½, β) reveals.
            let mut total = f.clone();
            (0..n).for_each(|_| lower(&mut total, S::one(), S::one()));
            let scale = exact / total[0];
            f.iter_mut().for_each(|f| *f = *f * scale);
        }
        f
    }

    /// β and γ.
    fn exponents(self) -> (f64, f64) {
        match self {
            Self::PartialI => (1.0, -0.5),
            Self::PartialJ => (2.5, -0.5),
            Self::InsideI => (0.5, 0.0),
            Self::InsideJ => (0.5, 1.5),
        }
    }

    /// F(v + ½, β + q), by the hypergeometric series B(α, β) ₂F₁(−γ, α; α + β; m).
    fn series<S: Scalar>(
        self,
        v: usize,
        q: usize,
        EllipticParameter { m, kc2 }: EllipticParameter<S>,
    ) -> S {
        let (mut alpha, (mut beta, gamma)) = (0.5, self.exponents());
        let mut term = match self {
            Self::PartialI => S::of(2.0),
            Self::PartialJ => S::pi() * 0.375,
            Self::InsideI | Self::InsideJ => S::pi(),
        };
        for step in 0..v + q {
            let total = alpha + beta;
            let raised = if step < v { &mut alpha } else { &mut beta };
            term = term * S::ratio(*raised, total);
            *raised += 1.0;
        }
        // The terms left out add up to less than the last over k_c². At m = 0 the first few have no
        // value but do have derivatives, whose series also converge later.
        let negligible = S::EPSILON * kc2.value() * if S::DUAL { 1e-9 } else { 1.0 };
        let (mut sum, mut j) = (term, 0.0);
        while j < 4.0 || term.value().abs() > negligible * sum.value() {
            term = term * m * S::ratio((j - gamma) * (alpha + j), (j + 1.0) * (alpha + beta + j));
            sum += term;
            j += 1.0;
        }
        sum
    }

    /// F(½, β) and F(3/2, β): the paper's initial values, which cancel unless m > ½.
    fn first_two<S: Scalar>(self, EllipticParameter { m, kc2 }: EllipticParameter<S>) -> [S; 2] {
        match self {
            Self::PartialI => {
                let (k, kc) = (m.sqrt(), kc2.sqrt());
                let half = k.arctan(kc) / k;
                [half * 2.0, (half - kc) / m]
            }
            Self::PartialJ => {
                let (e, kc2_k) = second_and_first_kinds(kc2);
                let first = (m * 4.0 - 2.0) * e - (m * 3.0 - 2.0) * kc2_k;
                let second = ((m * -3.0 + 13.0) * m - 8.0) * e - (m * 9.0 - 8.0) * kc2_k;
                [first / (m * m * 1.5), second / (m * m * m * 7.5)]
            }
            Self::InsideI => [S::pi(), S::pi() * 0.5],
            Self::InsideJ => {
                let (e, kc2_k) = second_and_first_kinds(kc2);
                let first = (m * -4.0 + 8.0) * e - kc2_k * 2.0;
                let second = ((m * -16.0 + 26.0) * m - 6.0) * e - (m * 8.0 - 6.0) * kc2_k;
                [first / S::of(3.0), second / (m * 15.0)]
            }
        }
    }

    /// F(n − ½, β) and F(n + ½, β), by the paper's upward recursion:
    ///
    /// m (α + β + γ + 1) F(α + 2, β) = (α + β + m (α + γ + 1)) F(α + 1, β) − α F(α, β).
    ///
    /// Errors grow as m⁻ⁿ, so this needs k_c² < 1/n.
    fn upward<S: Scalar>(self, first: [S; 2], n: usize, m: S) -> [S; 2] {
        let (beta, gamma) = self.exponents();
        (0..n - 1).fold(first, |[before, last], v| {
            let alpha = v as f64 + 0.5;
            let above = (m * (alpha + gamma + 1.0) + (alpha + beta)) * last - before * alpha;
            [last, above / (m * (alpha + beta + gamma + 1.0))]
        })
    }
}

/// E and k_c² K.
///
/// Near a contact the means give derivatives that err by 1e-16/k_c², so duals take the expansions
/// in Λ = ln(4/k_c). At the contact itself Λ is left out: to first order it cancels in 𝓙₀ and 𝓙₁.
fn second_and_first_kinds<S: Scalar>(kc2: S) -> (S, S) {
    let least = S::of(LEAST_KC * LEAST_KC);
    if S::DUAL && kc2.value() < 1e-6 {
        let log = if least.lt(kc2) { (kc2 * 0.0625).ln() * -0.5 } else { S::zero() };
        let derivative = (log - 0.5) * 0.5 + kc2 * (log * 12.0 - 13.0) * (1.0 / 64.0);
        return (kc2 * derivative + 1.0, kc2 * (log + kc2 * (log - 1.0) * 0.25));
    }
    let integrals = Elliptic::new(kc2.max(least).sqrt(), S::one(), S::one());
    (kc2.mul_add(integrals.d, integrals.b), kc2 * integrals.k())
}

/// From the moments of degree n of a weight, those of degree n − 1 of the weight times the linear
/// function of w that runs from `start` to `end` (a step of de Casteljau's algorithm).
pub(super) fn lower<S: Scalar>(moments: &mut Vec<S>, start: S, end: S) {
    for v in 1..moments.len() {
        moments[v - 1] = moments[v - 1].mul_add(start, moments[v] * end);
    }
    moments.pop();
}
