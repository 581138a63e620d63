//! From harmonics to polynomials, and from polynomials to the Green's basis.
//!
//! Term n of the polynomial basis is xⁱ yʲ zᵏ, with k = 0 or 1 (Luger et al. 2019, eq. 7). In the
//! symbols of eq. 8, l = i + j + k, μ = 2i + k and ν = 2j + k. Terms of the Green's basis (eq. 11)
//! go by the same powers.

use crate::harmonics::{Harmonics, centre};
use crate::number::{DoubleDouble, Real, Scalar, add_scaled};

/// The place of xⁱ yʲ zᵏ: n = l² + ν.
pub(super) fn index([i, j, k]: [usize; 3]) -> usize {
    (i + j + k).pow(2) + 2 * j + k
}

/// The powers [i, j, k] of each term in turn.
pub(super) fn monomials(lmax: usize) -> impl Iterator<Item = [usize; 3]> {
    (0..=lmax).flat_map(|l| (0..=2 * l).map(move |nu| [l - nu.div_ceil(2), nu / 2, nu % 2]))
}

/// The harmonics of the orders ±m as polynomials. With ρ² = x² + y², and k the parity of l − m,
///
/// (2/√π) Y(l, ±m) = zᵏ Σₜ c(l, t) ρ²ᵗ · Re or Im (x + iy)ᵐ.
///
/// Each entry of A₁ is thus one product. The nested sums of appendix A give the same, but cancel.
pub(super) struct Order<S> {
    m: usize,
    /// c(l, t), for l = m, m + 1, ...
    radial: Vec<Vec<S>>,
    /// The coefficients of ρ²ᵗ (Re + Im)(x + iy)ᵐ by the power of y. The even ones belong to Re.
    angular: Vec<Vec<S>>,
}

impl<S: Scalar> Order<S> {
    pub fn new(m: usize, lmax: usize) -> Self {
        Self { m, radial: radial(m, lmax), angular: angular(m, lmax) }
    }

    /// Whether each harmonic of a degree is a sine, Y(l, −m), or a cosine, Y(l, m).
    pub fn kinds(&self) -> &'static [bool] {
        if self.m == 0 { &[false] } else { &[false, true] }
    }

    /// The degree and kind of every harmonic.
    pub fn harmonics(&self) -> impl Iterator<Item = (usize, bool)> {
        let degrees = self.m..self.m + self.radial.len();
        degrees.flat_map(|l| self.kinds().iter().map(move |&sine| (l, sine)))
    }

    /// The place of a harmonic among a map's coefficients.
    pub fn index(&self, l: usize, sine: bool) -> usize {
        if sine { centre(l) - self.m } else { centre(l) + self.m }
    }

    /// Adds to `p` a sum of harmonics of one kind, each given by its degree and coefficient.
    pub fn add(&self, terms: impl IntoIterator<Item = (usize, S)>, sine: bool, p: &mut [S]) {
        let mut sums = [Vec::new(), Vec::new()];
        for (l, coefficient) in terms {
            let (sum, radial) = (&mut sums[(l - self.m) % 2], &self.radial[l - self.m]);
            sum.resize(sum.len().max(radial.len()), S::zero());
            add_scaled(sum, coefficient, radial);
        }
        for (k, sum) in sums.iter().enumerate() {
            for (&c, angular) in sum.iter().zip(&self.angular) {
                for j in (usize::from(sine)..angular.len()).step_by(2) {
                    p[index([angular.len() - 1 - j, j, k])] += c * angular[j];
                }
            }
        }
    }
}

/// Runs Q(l + 1) = z Q(l) − A(l)² Q(l − 1) on the coefficients of ρ²ᵗ, with z² = 1 − ρ².
fn radial<S: Scalar>(m: usize, lmax: usize) -> Vec<Vec<S>> {
    let harmonics = Harmonics::<DoubleDouble>::up_to(lmax);
    let (mut previous, mut q) = (Vec::new(), vec![DoubleDouble::one()]);
    let mut all = Vec::new();
    for (l, constants) in (m..=lmax).zip(harmonics.order(m)) {
        all.push(q.iter().map(|&c| S::narrow(c * constants.norm)).collect());
        let mut next = if (l - m) % 2 == 1 { times_binomial(&q, -1.0, 1) } else { q.clone() };
        add_scaled(&mut next, -constants.a_squared, &previous);
        (previous, q) = (q, next);
    }
    all
}

fn angular<S: Scalar>(m: usize, lmax: usize) -> Vec<Vec<S>> {
    let mut terms = vec![DoubleDouble::one()];
    for j in 1..=m {
        // Every second power of i changes the sign.
        let sign = if j % 2 == 0 { -1.0 } else { 1.0 };
        terms.push(terms[j - 1] * (sign * (m + 1 - j) as f64) / DoubleDouble::of(j as f64));
    }
    let powers = std::iter::successors(Some(terms), |terms| Some(times_binomial(terms, 1.0, 2)));
    powers.take((lmax - m) / 2 + 1).map(|row| row.into_iter().map(S::narrow).collect()).collect()
}

/// The coefficients of a polynomial in t, multiplied by 1 + `factor` · t^`power`.
fn times_binomial(terms: &[DoubleDouble], factor: f64, power: usize) -> Vec<DoubleDouble> {
    let mut product = terms.to_vec();
    product.resize(terms.len() + power, DoubleDouble::zero());
    add_scaled(&mut product[power..], factor.into(), terms);
    product
}

/// Replaces **p** by **g** = A₂ **p**.
///
/// Without z, the Green's term is (i + 1) xⁱ yʲ. With z, it holds powers of its own degree and of
/// two less, so the degrees are solved from the highest down.
pub(super) fn to_green<S: Scalar>(p: &mut [S]) {
    for l in (0..p.len().isqrt()).rev() {
        for i in 0..=l {
            let n = index([i, l - i, 0]);
            p[n] = over(p[n], i + 1);
        }
        if l < 2 {
            continue;
        }
        let d = l - 1;
        let at = |i: usize, degree: usize| index([i, degree - i, 1]);
        let g = solve_degree(&(0..=d).map(|i| p[at(i, d)]).collect::<Vec<_>>());
        for i in 0..=d {
            p[at(i, d)] = g[i];
            if i >= 2 {
                p[at(i - 2, d - 2)] -= g[i] * (i - 1) as f64;
            }
        }
        if d % 2 == 0 {
            p[at(d - 2, d - 2)] += g[0];
        }
    }
}

/// From the coefficients pᵢ of z xⁱ yᵈ⁻ⁱ, those of the Green's terms with the same powers.
///
/// The general term gives pᵢ = −(i + 2) gᵢ − (i + 1) gᵢ₊₂. That for μ = 1 takes the place of g₀,
/// and adds 3 g₀ to p_(d−1) if d is odd, or else 4 g₀ to p_(d−2) and g₀ to p_d.
fn solve_degree<S: Scalar>(p: &[S]) -> Vec<S> {
    let d = p.len() - 1;
    let number = |n: usize| n as f64;
    let mut g = vec![S::zero(); d + 3];
    for i in (1..d + 1).step_by(2).rev() {
        g[i] = over(-p[i] - g[i + 2] * number(i + 1), i + 2);
    }
    for i in (0..d - 1).step_by(2) {
        g[i + 2] = over(-p[i] - g[i] * number(i + 2), i + 1);
    }
    let last = d - d % 2;
    let rest = p[last] + g[last] * number(last + 2);
    if last < d {
        g[0] = over(rest, 3);
    } else {
        let share = over(rest, 3 * d + 9);
        g[0] -= share * number(d - 1);
        g[d] -= share * 4.0;
    }
    g
}

/// x/n. Most of A₂ is zero, which needs no division and should get no sign.
fn over<S: Scalar>(x: S, n: usize) -> S {
    if x.is_nothing() { S::zero() } else { x / S::of(n as f64) }
}
