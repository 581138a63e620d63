//! The solution vector, sₙ = 𝓠(Gₙ) − 𝓟(Gₙ): Green's theorem along the limb and along the
//! occultor's edge (Luger et al. 2019, eqs. 30 to 34 and appendix D).

use super::bases::monomials;
use super::moments::{EllipticParameter, Integral, lower};
use crate::harmonics::count;
use crate::number::{Angle, Scalar, add_scaled, dot};
use crate::occultation::hidden_linear;

/// Needs finite `b` and `r`, neither negative.
pub(super) fn solve<S: Scalar>(lmax: usize, b: S, r: S) -> Vec<S> {
    // Beyond this radius the edge is straight to rounding, and products could overflow.
    let largest = S::of(S::EPSILON.recip());
    let (b, r) = if largest.lt(r) { (b - r + largest, largest) } else { (b, r) };
    let (least, most) = if b.lt(r) { (b, r) } else { (r, b) };
    // 1 − |b − r|, in the order that makes the first difference exact.
    let gap = S::one() - most + least;
    let overlap = gap.value() > 0.0 && r.value() > 0.0;
    if !overlap && b.lt(r) {
        return vec![S::zero(); count(lmax)];
    }
    let edge = overlap.then(|| Edge::new(b, r, gap * (most - least + 1.0), most - 1.0 + least));
    let h = limb_integrals(lmax, edge.as_ref().map_or(Angle::right(), |edge| edge.lambda));
    let mut s: Vec<S> = monomials(lmax)
        .map(|[i, j, k]| if k == 0 && i % 2 == 0 { h[i / 2 + 1][j] } else { S::zero() })
        .collect();
    if lmax > 0 {
        s[2] = S::pi() * S::ratio(2.0, 3.0);
    }
    if let Some(edge) = edge {
        let [plain, cubed] = edge.integrals(lmax + 2);
        // Where Gₙ points along x, the integrand has the factor dx/dφ = 2 (b − y).
        let along_x = |u: usize, v: usize| b * cubed[u][v] - cubed[u][v + 1];
        for (s, powers) in s.iter_mut().zip(monomials(lmax)) {
            *s -= match powers {
                [0, 0, 1] => hidden_linear(b, r),
                [0, j, 1] => along_x((j - 1) / 2, (j - 1) % 2) * 2.0,
                [i, _, _] if i % 2 == 1 => S::zero(),
                [i, j, 1] => cubed[i / 2][j] * 2.0,
                [i, j, _] => plain[i / 2 + 1][j] * 2.0,
            };
        }
    }
    s
}

/// 𝓗(2u, v) = ∫ cos²ᵘφ sinᵛφ dφ from π − λ to 2π + λ, for 2u + v ≤ lmax + 2 (appendix D.2.2,
/// after Pál 2012). λ is that of eq. 25.
fn limb_integrals<S: Scalar>(lmax: usize, Angle { cos, sin }: Angle<S>) -> Vec<Vec<S>> {
    let number = |n: usize| S::of(n as f64);
    let sines: Vec<S> = powers(sin).take(lmax + 3).collect();
    let mut first = vec![Angle { cos: -sin, sin: cos }.radians() * 2.0, cos * -2.0];
    for v in 2..=lmax + 2 {
        first.push((first[v - 2] * number(v - 1) - cos * sines[v - 1] * 2.0) / number(v));
    }
    let mut h = vec![first];
    for (u, cosine) in (1..=lmax / 2 + 1).zip(powers(cos).skip(1).step_by(2)) {
        let next = |v: usize| {
            (h[u - 1][v] * number(2 * u - 1) + cosine * sines[v + 1] * 2.0) / number(2 * u + v)
        };
        h.push((0..=lmax + 2 - 2 * u).map(next).collect());
    }
    h
}

/// 1, x, x², ...
fn powers<S: Scalar>(x: S) -> impl Iterator<Item = S> {
    std::iter::successors(Some(S::one()), move |&power| Some(power * x))
}

/// The part of the occultor's edge that lies on the disk.
///
/// From its lowest point, w = 0, to its highest, w = 1, both y and x²/w are linear in w.
struct Edge<S> {
    /// The ends of y.
    y: [S; 2],
    /// The ends of x²/w.
    x2: [S; 2],
    /// z at the lowest point, squared.
    z2: S,
    /// min(k, 1).
    k: S,
    parameter: EllipticParameter<S>,
    kinds: [Integral; 2],
    /// Where the edge meets the limb, seen from the centre of the disk.
    lambda: Angle<S>,
}

impl<S: Scalar> Edge<S> {
    /// Takes `z2` = 1 − (b − r)² and `excess` = b + r − 1, both free of cancellation.
    fn new(b: S, r: S, z2: S, excess: S) -> Self {
        let (d, beyond) = (b - r, || excess * (b + r + 1.0));
        if excess.value() <= 0.0 {
            return Self {
                y: [d, b + r],
                x2: [r * r * 4.0, S::zero()],
                z2,
                k: S::one(),
                parameter: EllipticParameter { m: b * r * 4.0 / z2, kc2: -beyond() / z2 },
                kinds: [Integral::InsideI, Integral::InsideJ],
                lambda: Angle::right(),
            };
        }
        // The product br is never formed: it may underflow.
        let height = z2 / b;
        let k = height.sqrt() / r.sqrt() * 0.5;
        let m = k * k;
        let kc2 = if m.value() < 0.5 { S::one() - m } else { beyond() / b / r * 0.25 };
        let (top, x2) = (d + height * 0.5, height * r);
        Self {
            y: [d, top],
            x2: [x2, x2 * kc2],
            z2,
            k,
            parameter: EllipticParameter { m, kc2 },
            kinds: [Integral::PartialI, Integral::PartialJ],
            lambda: Angle { cos: (x2 * kc2).sqrt(), sin: top },
        }
    }

    /// ∫ x²ᵘ yᵛ dφ and ∫ x²ᵘ yᵛ z³ dφ over |φ| ≤ κ/2, for 2u + v ≤ `n`. These are 𝓚(u, v) and
    /// 𝓛(u, v) of appendix D.2.3, with their factors (2r)²ᵘ⁺ᵛ and (4br)^(3/2).
    fn integrals(&self, n: usize) -> [Vec<Vec<S>>; 2] {
        // The coefficients of yᵛ in the terms wⁱ (1 − w)ᵛ⁻ⁱ.
        let mut y_powers = vec![vec![S::one()]];
        for v in 1..=n {
            let mut next = vec![S::zero(); v + 1];
            add_scaled(&mut next, self.y[0], &y_powers[v - 1]);
            add_scaled(&mut next[1..], self.y[1], &y_powers[v - 1]);
            y_powers.push(next);
        }
        let table = |kind: Integral, scale: S| {
            let mut moments = kind.moments(n, self.parameter);
            let mut rows = Vec::new();
            while !moments.is_empty() {
                let (mut row, mut lowered) = (vec![S::zero(); moments.len()], moments.clone());
                for v in (0..row.len()).rev() {
                    row[v] = dot(&lowered, &y_powers[v]) * scale;
                    lower(&mut lowered, S::one(), S::one());
                }
                rows.push(row);
                lower(&mut moments, S::zero(), S::one());
                lower(&mut moments, self.x2[0], self.x2[1]);
            }
            rows
        };
        [table(self.kinds[0], self.k), table(self.kinds[1], self.k * self.z2 * self.z2.sqrt())]
    }
}
