//! The boundary rule for one occultor, which is exact at any degree.
//!
//! Green's theorem is applied to the harmonics themselves. Over any region of the disk, for m > 0,
//!
//! ∬ Y(l, ±m) = ∓(1/m) ∮ Y(l, ∓m) (x dx + y dy),
//! ∬ Pₗ(z) = ∮ (z Pₗ' − Pₗ)/(l(l + 1) − 2) (x dy − y dx), for l ≠ 1.
//!
//! On the occultor's edge put s = k sin θ if it crosses the limb, and s = sin θ if not. Each
//! integrand is then a polynomial in cos 2θ, times z if l + m is odd. So L + 2 Chebyshev nodes
//! integrate it exactly, with weights made from the [`Moments`] that hold the square roots.
//!
//! The hidden flux changes by ∮ I (n·v) r dψ as the edge moves, which the same nodes give.

use std::sync::Arc;

use super::moments::Moments;
use super::overlap::Overlap;
use super::{Integrator, Rows, closed};
use crate::cache;
use crate::harmonics::{Constants, centre, count};
use crate::number::{
    Angle, DoubleDouble, Mask, Real, Scalar, kernel, rows_of, sized, weighted, zeroed,
};

/// The nodes θⱼ = (j + ½)π/2N.
pub(super) struct Rule<S> {
    /// sin²θ and cos²θ.
    squares: Vec<[S; 2]>,
    /// Row j holds (2/N)(−1)ⁿ cos 2nθⱼ, the first halved. The sign is that of the moments.
    cosines: Vec<S>,
}

impl<S: Scalar> Rule<S> {
    /// The rule that is exact up to `degree`.
    pub fn up_to(degree: usize) -> Arc<Self> {
        let n = degree + 2;
        let angle = |multiple: usize| {
            Angle::from_turns(DoubleDouble::ratio((multiple % (8 * n)) as f64, (8 * n) as f64))
        };
        let square = |j| [angle(2 * j + 1).sin, angle(2 * j + 1).cos].map(|x| S::narrow(x * x));
        let cosine = |j: usize, i: usize| {
            let scale = DoubleDouble::ratio(if i == 0 { 1.0 } else { 2.0 }, n as f64);
            S::narrow(angle(i * (4 * j + 2 + 4 * n)).cos * scale)
        };
        cache::table(n, || Self {
            squares: (0..n).map(square).collect(),
            cosines: (0..n * n).map(|at| cosine(at / n, at % n)).collect(),
        })
    }
}

/// A node on the edge. The integrands hold z and y only in even powers once one factor is taken
/// out, so no node needs a square root.
#[derive(Clone, Copy)]
struct Node<T> {
    s_squared: T,
    x: T,
    y_squared: T,
    z_squared: T,
    /// For dψ, and for z dψ.
    weights: [T; 2],
    /// Re (x + iy)ᵐ and Im (x + iy)ᵐ/y, at the current order.
    power: [T; 2],
}

pub(super) struct Scratch<T> {
    nodes: Vec<Node<T>>,
    moments: Vec<T>,
    columns: Vec<T>,
}

impl<T> Default for Scratch<T> {
    fn default() -> Self {
        Self { nodes: Vec::new(), moments: Vec::new(), columns: Vec::new() }
    }
}

impl<S: Scalar> Integrator<S> {
    /// Adds the share of the occultor's edge to `rows`.
    #[inline(always)]
    pub(super) fn add_exactly<T: Real<Scalar = S>>(
        &self,
        rule: &Rule<S>,
        overlap: &Overlap<T>,
        rows: Rows<'_, T>,
        scratch: &mut Scratch<T>,
    ) {
        let linear = kernel!(T, {
            let elliptic = closed::elliptic(overlap);
            rule.place_nodes(overlap, [elliptic.k(), elliptic.d - elliptic.b], scratch);
            closed::integrals(overlap, Some(&elliptic), &self.closed_nodes)[1]
        });
        if rows.edges.is_empty() {
            kernel!(T, self.add_orders::<T, 1>(overlap, linear, rows, scratch));
        } else {
            kernel!(T, self.add_orders::<T, 3>(overlap, linear, rows, scratch));
        }
    }

    /// Integrates order by order, with `K` weights: that of the flux, then those of b and r.
    #[inline(always)]
    fn add_orders<T: Real<Scalar = S>, const K: usize>(
        &self,
        overlap: &Overlap<T>,
        linear: T,
        rows: Rows<'_, T>,
        scratch: &mut Scratch<T>,
    ) {
        let top = scratch.nodes.len() - 2;
        let size = rows.hidden.len();
        let mut turn = Angle::zero();
        for m in 0..=self.degree {
            let constants = &self.harmonics.order(m)[..=top - m];
            let length = constants.len();
            let columns = zeroed(&mut scratch.columns, K * length);
            for node in &mut scratch.nodes {
                let [re, im] = node.power;
                // On the edge, y (x dx + y dy) = −b y² dψ.
                let across = im * node.y_squared;
                let mut factors = [if m == 0 { overlap.sweep(node.s_squared) } else { across }; K];
                if K > 1 {
                    factors[2] = re * overlap.r;
                    factors[1] = factors[2] * (node.s_squared * 2.0 - 1.0);
                }
                accumulate(constants, node, factors, columns);
                node.power = [node.x.mul_add(re, -across), node.x.mul_add(im, re)];
            }
            for column in rows_of(columns, K, length) {
                for (integral, constants) in column.iter_mut().zip(constants) {
                    *integral = *integral * T::splat(constants.norm * 2.0);
                }
            }
            let (flux, edges) = columns.split_at_mut(length);
            if K > 1 {
                let (along, radius) = edges.split_at_mut(length);
                self.spread(m, along, &mut [(turn, &mut rows.edges[..size])]);
                self.spread(m, radius, &mut [(turn, &mut rows.edges[2 * size..])]);
            }
            if m == 0 {
                self.apply_zonal_form(flux, linear);
                self.spread(0, flux, &mut [(turn, &mut *rows.hidden)]);
            } else {
                // The sideways derivative of Y(l, −m) is m/b times the hidden flux of Y(l, m).
                let scale = overlap.b * T::ratio(1.0, m as f64);
                let hidden =
                    (Angle { cos: turn.cos * scale, sin: turn.sin * scale }, &mut *rows.hidden);
                if K > 1 {
                    let sideways = Angle { cos: -turn.sin, sin: turn.cos };
                    self.spread(
                        m,
                        flux,
                        &mut [hidden, (sideways, &mut rows.edges[size..2 * size])],
                    );
                } else {
                    self.spread(m, flux, &mut [hidden]);
                }
            }
            turn = turn + overlap.direction;
        }
    }

    /// From ∮ Y(l, 0) (x dy − y dx) to ∬ Y(l, 0), by z Pₗ' − Pₗ = (l − 1) Pₗ + Σ (2k + 1) Pₖ over
    /// k = l − 2, l − 4, ... Y(1, 0) alone needs the third elliptic integral, and comes as `linear`.
    #[inline(always)]
    fn apply_zonal_form<T: Real<Scalar = S>>(&self, column: &mut [T], linear: T) {
        let (mut sum, mut other_sum) = (T::zero(), T::zero());
        for l in 0..column.len() {
            let (swept, norm, degree) = (column[l], self.harmonics.zonal(l), l as f64);
            column[l] = if l == 1 {
                linear * T::splat(norm)
            } else {
                let lower = T::splat(norm / S::of(degree - 1.0));
                sum.mul_add(lower, swept) * T::ratio(1.0, degree + 2.0)
            };
            (sum, other_sum) = (other_sum, swept.mul_add(T::splat(norm * S::pi().squared()), sum));
        }
    }

    /// Applies each polynomial profile to the integrals of order `m` in the occultor's frame, and
    /// adds them to each target with its own factors for the cosine and the sine.
    #[inline(always)]
    fn spread<T: Real<Scalar = S>>(
        &self,
        m: usize,
        column: &mut [T],
        targets: &mut [(Angle<T>, &mut [T])],
    ) {
        let size = count(self.degree);
        let order = column.len() + m - 1 - self.degree;
        for n in 0..=order {
            for (profile, weights) in self.polynomials.iter().enumerate() {
                let Some(weight) = weights[n] else { continue };
                for (turn, rows) in targets.iter_mut() {
                    let row = &mut rows[profile * size..][..size];
                    let (cos, sin) = (turn.cos * T::splat(weight), turn.sin * T::splat(weight));
                    for (l, &integral) in (m..=self.degree).zip(column.iter()) {
                        row[centre(l) + m] = integral.mul_add(cos, row[centre(l) + m]);
                        if m > 0 {
                            row[centre(l) - m] = integral.mul_add(sin, row[centre(l) - m]);
                        }
                    }
                }
            }
            if n < order {
                // Multiply by 1 − z, which uses up the highest degree.
                let mut below = T::zero();
                for i in 0..column.len() - n - 1 {
                    let times_z = self.harmonics.times_z(m + i, m, below, column[i + 1]);
                    (below, column[i]) = (column[i], column[i] - times_z);
                }
            }
        }
    }
}

impl<S: Scalar> Rule<S> {
    /// Places the nodes on the edge, given the magnitudes of C(0) and C(1).
    ///
    /// The weights are Σ' (2/N) Mₙ cos 2nθⱼ, where Mₙ is the integral of cos 2nθ:
    ///
    /// |         | with dψ                  | with (z/z₀) dψ                         |
    /// |---------|--------------------------|----------------------------------------|
    /// | partial | k (C(n + ½) + C(n − ½))  | k C(n) + (k/2)(C(n + 1) + C(n − 1))    |
    /// | inside  | π if n = 0, else 0       | (2 − m) C(n) + (m/2)(C(n + 1) + C(n − 1)) |
    #[inline(always)]
    fn place_nodes<T: Real<Scalar = S>>(
        &self,
        overlap: &Overlap<T>,
        [c0, c1]: [T; 2],
        scratch: &mut Scratch<T>,
    ) {
        let Overlap { partial, r, z0, z0_squared, m, k, kc, .. } = *overlap;
        let kappa = overlap.kappa();
        let n = self.squares.len();
        let moments = Moments::new(m, kc, n + 1);
        let (even, odd) = sized(&mut scratch.moments, 2 * n + 1).split_at_mut(n);

        moments.whole(c0, c1, odd, &mut scratch.columns);
        let z0 = z0.only(overlap.touching);
        let middle = z0 * T::select(partial, k, T::of(2.0) - m);
        let side = z0 * T::select(partial, k, m) * -0.5;
        let mut below = odd[1];
        for i in 0..n {
            (below, odd[i]) = (odd[i], (odd[i + 1] + below).mul_add(side, odd[i] * middle));
        }

        let crossing = partial.any();
        if crossing {
            // C(½) = κ/2k.
            moments.half(kappa * (k + k).fast_recip(), even, &mut scratch.columns);
            for i in (1..n).rev() {
                even[i] = (k * (even[i] - even[i - 1])).only(partial);
            }
        }
        even[0] = kappa.only(overlap.touching);
        let even = if crossing { &even[..] } else { &even[..1] };

        scratch.nodes.clear();
        for (j, &[sin_squared, cos_squared]) in self.squares.iter().enumerate() {
            let cosines = &self.cosines[j * n..][..n];
            let (sin_squared, cos_squared) = (T::splat(sin_squared), T::splat(cos_squared));
            let delta_squared = m.mul_add(cos_squared, kc * kc);
            let s_squared = T::select(partial, m * sin_squared, sin_squared);
            scratch.nodes.push(Node {
                s_squared,
                x: overlap.x(s_squared),
                y_squared: r * r * 4.0 * s_squared * T::select(partial, delta_squared, cos_squared),
                z_squared: z0_squared * T::select(partial, cos_squared, delta_squared),
                weights: [weighted(even, cosines), weighted(odd, cosines)],
                power: [T::one(), T::zero()],
            });
        }
    }
}

/// Adds one node's Q(l, m) times each of `factors` to that factor's column. This loop is nearly
/// all the work at high degree.
#[inline(always)]
fn accumulate<T: Real, const K: usize>(
    constants: &[Constants<T::Scalar>],
    node: &Node<T>,
    factors: [T; K],
    columns: &mut [T],
) {
    let length = constants.len();
    let columns = &mut columns[..K * length];
    let mut weights = [node.weights; K];
    for k in 0..K {
        weights[k] = [node.weights[0] * factors[k], node.weights[1] * factors[k]];
    }
    // Q where l + m is even, and Q/z where it is odd.
    let (mut even, mut odd) = (T::one(), T::one());
    let mut i = 0;
    loop {
        for k in 0..K {
            columns[k * length + i] = even.mul_add(weights[k][0], columns[k * length + i]);
        }
        if i + 1 >= length {
            break;
        }
        odd = odd.mul_add(T::splat(-constants[i].a_squared), even);
        for k in 0..K {
            columns[k * length + i + 1] = odd.mul_add(weights[k][1], columns[k * length + i + 1]);
        }
        if i + 2 >= length {
            break;
        }
        even = odd.mul_add(node.z_squared, even * T::splat(-constants[i + 1].a_squared));
        i += 2;
    }
}
