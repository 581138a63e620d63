//! The boundary rule for one occultor, which is exact at any degree.
//!
//! Green's theorem is applied to the harmonics themselves. Over any region of the disk, for m > 0,
//!
//! ∬ Y(l, ±m) = ∓(1/m) ∮ Y(l, ∓m) (x dx + y dy),
//! ∬ Pₗ(z) = ∮ (z Pₗ' − Pₗ)/(l(l + 1) − 2) (x dy − y dx), for l ≠ 1.
//!
//! On the occultor's edge put s = k sin θ if it crosses the limb, and s = sin θ if not. Each
//! integrand is then a polynomial in cos 2θ, times z if l + m is odd. So L + 2 Chebyshev nodes
//! integrate it exactly, with weights made from the [`EllipticMoments`] that hold the square roots.
//!
//! The hidden flux changes by ∮ I (n·v) r dψ as the edge moves, which the same nodes give.

use super::closed::{self, LargeRules};
use super::integrand::{Integrand, Rows};
use super::moments::EllipticMoments;
use super::overlap::Overlap;
use super::sums::{NodeTerm, sum_order};
use crate::cache;
use crate::elliptic::Elliptic;
use crate::harmonics::{Harmonics, centre, count};
use crate::law::Term;
use crate::number::{Angle, DoubleDouble, Mask, Real, Scalar, kernel, sized};

/// The rule expands a law in Legendre polynomials. That loses a bit for each order, since (1 − z)ⁿ
/// reaches 2ⁿ on the far side, so higher orders are applied at [`nodes`](super::nodes).
pub(super) const HIGHEST_ORDER: usize = 4;

/// The kernel of the exact rule.
pub(super) struct Exact<S: Scalar> {
    chebyshev: &'static Chebyshev<S>,
    large: &'static LargeRules<S>,
}

/// The N nodes θⱼ = (j + ½)π/2N.
struct Chebyshev<S> {
    /// sin²θ. The nodes are symmetric about π/4, so in reverse order these are cos²θ.
    sin_squared: Vec<S>,
    /// Row j holds (2/N)(−1)ⁿ cos 2nθⱼ, the first halved. The sign is that of the moments.
    cosines: Vec<S>,
}

impl<S: Scalar> Chebyshev<S> {
    fn get(n: usize) -> &'static Self {
        let angle = |multiple: usize| {
            Angle::from_turns(DoubleDouble::ratio((multiple % (8 * n)) as f64, (8 * n) as f64))
        };
        let cosine = |j: usize, i: usize| {
            let scale = DoubleDouble::ratio(if i == 0 { 1.0 } else { 2.0 }, n as f64);
            S::narrow(angle(i * (4 * j + 2 + 4 * n)).cos * scale)
        };
        cache::table(n, || Self {
            sin_squared: (0..n).map(|j| S::narrow(angle(2 * j + 1).sin.squared())).collect(),
            cosines: (0..n * n).map(|at| cosine(at / n, at % n)).collect(),
        })
    }
}

/// A node on the edge. The integrands hold z and y only in even powers once one factor is taken
/// out, so no node needs a square root.
#[derive(Clone, Copy)]
pub(super) struct EdgeNode<T> {
    s_squared: T,
    x: T,
    y_squared: T,
    /// Re (x + iy)ᵐ and Im (x + iy)ᵐ/y, at the current order.
    re: T,
    im: T,
}

impl<T: Real> EdgeNode<T> {
    /// The node at which sin²(ψ/2) and cos²(ψ/2) have these values, at the order zero.
    #[inline(always)]
    pub fn new(overlap: &Overlap<T>, s_squared: T, c_squared: T) -> Self {
        let y_squared = overlap.r * overlap.r * 4.0 * s_squared * c_squared;
        Self { s_squared, x: overlap.x(s_squared), y_squared, re: T::one(), im: T::zero() }
    }

    /// What multiplies Q(l, m) here, at the current order `m`.
    #[inline(always)]
    pub fn factor(&self, m: usize, form: Form, overlap: &Overlap<T>) -> T {
        match form {
            Form::Outwards => self.re * overlap.r * (self.s_squared * 2.0 - 1.0),
            Form::Growing => self.re * overlap.r,
            Form::Flux if m == 0 => overlap.sweep(self.s_squared),
            // On the edge, y (x dx + y dy) = −b y² dψ.
            Form::Flux => self.im * self.y_squared,
        }
    }

    /// Moves on to the next order.
    #[inline(always)]
    pub fn advance(&mut self) {
        let across = self.im * self.y_squared;
        (self.re, self.im) = (self.x.mul_add(self.re, -across), self.x.mul_add(self.im, self.re));
    }
}

pub(super) struct Scratch<T> {
    nodes: Vec<EdgeNode<T>>,
    /// For each node.
    terms: Vec<NodeTerm<T>>,
    /// The integrals of cos 2nθ with dψ, and with z dψ.
    plain_moments: Vec<T>,
    z_moments: Vec<T>,
    /// For [`EllipticMoments`].
    moments: Vec<T>,
    /// The integrals of one order times (1 − z)ⁿ, for each n in turn.
    columns: Vec<T>,
}

impl<T> Default for Scratch<T> {
    fn default() -> Self {
        Self {
            nodes: Vec::new(),
            terms: Vec::new(),
            plain_moments: Vec::new(),
            z_moments: Vec::new(),
            moments: Vec::new(),
            columns: Vec::new(),
        }
    }
}

/// What multiplies Q(l, m) on the edge.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    /// That of the hidden flux, which is also that of the derivative as the occultor moves sideways.
    Flux,
    Outwards,
    Growing,
}

impl Form {
    /// Those that an integrand needs. The flux comes last.
    #[inline(always)]
    pub fn all(with_edges: bool) -> &'static [Self] {
        if with_edges { &[Self::Outwards, Self::Growing, Self::Flux] } else { &[Self::Flux] }
    }

    /// Calls `add` with each set of `rows` that the integrals of this form and of the order `m` go into, and
    /// with their factors for the harmonics in the cosine and in the sine. `turn` is m times the occultor's
    /// direction, which turns its frame into the sky's.
    #[inline(always)]
    pub fn for_each_target<T: Real>(
        self,
        m: usize,
        b: T,
        turn: Angle<T>,
        rows: &mut Rows<'_, T>,
        mut add: impl FnMut(Angle<T>, &mut [T]),
    ) {
        let with_edges = !rows.edges.is_empty();
        let [outwards, sideways, growing] = rows.by_motion();
        if self == Self::Flux && with_edges && m > 0 {
            // The sideways derivative of Y(l, −m) is m/b times the hidden flux of Y(l, m).
            add(Angle { cos: -turn.sin, sin: turn.cos }, sideways);
        }
        let (target, factors) = match self {
            Self::Outwards => (outwards, turn),
            Self::Growing => (growing, turn),
            Self::Flux if m == 0 => (&mut *rows.hidden, turn),
            Self::Flux => {
                let scale = b * T::ratio(1.0, m as f64);
                (&mut *rows.hidden, Angle { cos: turn.cos * scale, sin: turn.sin * scale })
            }
        };
        add(factors, target);
    }
}

impl<S: Scalar> Exact<S> {
    pub fn serves(integrand: &Integrand<S>) -> bool {
        integrand.order <= HIGHEST_ORDER && !integrand.reflected && integrand.is_polynomial()
    }

    pub fn new(integrand: &Integrand<S>) -> Self {
        let chebyshev = Chebyshev::get(integrand.degree + integrand.order + 2);
        Self { chebyshev, large: LargeRules::get() }
    }

    /// Adds the share of the occultor's edge to `rows`.
    #[inline(always)]
    pub fn add<T: Real<Scalar = S>>(
        &self,
        integrand: &Integrand<S>,
        overlap: &Overlap<T>,
        rows: &mut Rows<'_, T>,
        scratch: &mut Scratch<T>,
    ) {
        let linear = kernel!(T, {
            let elliptic = closed::elliptic(overlap);
            self.place_nodes(overlap, &elliptic, scratch);
            closed::integrals(overlap, &elliptic, self.large).powers[1]
        });
        kernel!(T, add_orders(integrand, overlap, linear, rows, scratch));
    }

    /// Places the nodes on the edge.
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
        elliptic: &Elliptic<T>,
        scratch: &mut Scratch<T>,
    ) {
        let Overlap { partial, z0, z0_squared, m, k, kc, .. } = *overlap;
        let Chebyshev { sin_squared, cosines } = self.chebyshev;
        let (n, kappa) = (sin_squared.len(), overlap.kappa());
        let moments = EllipticMoments::new(m, kc, n + 1);

        let with_z = sized(&mut scratch.z_moments, n + 1);
        moments.whole(elliptic.k(), elliptic.d - elliptic.b, with_z, &mut scratch.moments);
        let z0 = z0.only(overlap.touching);
        let middle = z0 * T::select(partial, k, T::of(2.0) - m);
        let side = z0 * T::select(partial, k, m) * -0.5;
        let mut below = with_z[1];
        for i in 0..n {
            let moment = (with_z[i + 1] + below).mul_add(side, with_z[i] * middle);
            below = std::mem::replace(&mut with_z[i], moment);
        }

        let plain = sized(&mut scratch.plain_moments, if partial.any() { n } else { 1 });
        if partial.any() {
            // C(½) = κ/2k.
            moments.half(kappa * (k + k).fast_recip(), plain, &mut scratch.moments);
            for i in (1..n).rev() {
                plain[i] = (k * (plain[i] - plain[i - 1])).only(partial);
            }
        }
        plain[0] = kappa.only(overlap.touching);

        if scratch.nodes.len() != n {
            let zero = T::zero();
            let node = EdgeNode { s_squared: zero, x: zero, y_squared: zero, re: zero, im: zero };
            scratch.nodes.resize(n, node);
            scratch.terms.resize(n, NodeTerm { z_squared: zero, weights: [zero; 2], q: [zero; 2] });
        }
        for (j, node) in scratch.nodes.iter_mut().enumerate() {
            let cos_squared = T::splat(sin_squared[n - 1 - j]);
            let sin_squared = T::splat(sin_squared[j]);
            let delta_squared = m.mul_add(cos_squared, kc * kc);
            let s_squared = T::select(partial, m * sin_squared, sin_squared);
            *node =
                EdgeNode::new(overlap, s_squared, T::select(partial, delta_squared, cos_squared));
            scratch.terms[j].z_squared =
                z0_squared * T::select(partial, cos_squared, delta_squared);
        }
        // Nodes j and N − 1 − j have the same cosines, but for the sign of the odd ones.
        for (parity, moments) in [&*plain, &with_z[..n]].into_iter().enumerate() {
            for j in 0..n.div_ceil(2) {
                let [even, odd] = by_parity(moments, &cosines[j * n..][..n]);
                scratch.terms[n - 1 - j].weights[parity] = even - odd;
                scratch.terms[j].weights[parity] = even + odd;
            }
        }
    }
}

/// Σ aᵢ wᵢ over the even i, and over the odd.
#[inline(always)]
fn by_parity<T: Real>(a: &[T], weights: &[T::Scalar]) -> [T; 2] {
    let (mut even, mut odd) = (T::zero(), T::zero());
    let (pairs, last) = a.as_chunks::<2>();
    for (a, weights) in pairs.iter().zip(weights.as_chunks::<2>().0) {
        even = a[0].mul_add(T::splat(weights[0]), even);
        odd = a[1].mul_add(T::splat(weights[1]), odd);
    }
    if let [last] = last {
        even = last.mul_add(T::splat(weights[a.len() - 1]), even);
    }
    [even, odd]
}

/// Integrates order by order. `linear` is the edge's share of ∬ z.
#[inline(always)]
fn add_orders<T: Real>(
    integrand: &Integrand<T::Scalar>,
    overlap: &Overlap<T>,
    linear: T,
    rows: &mut Rows<'_, T>,
    scratch: &mut Scratch<T>,
) {
    let Integrand { degree, order, harmonics, with_edges, .. } = *integrand;
    let mut turn = Angle::<T>::zero();
    for m in 0..=degree {
        let length = degree + order + 1 - m;
        let columns = sized(&mut scratch.columns, (order + 1) * length);
        for &form in Form::all(with_edges) {
            for (node, term) in scratch.nodes.iter_mut().zip(&mut scratch.terms) {
                term.q = [node.factor(m, form, overlap); 2];
                if form == Form::Flux {
                    node.advance();
                }
            }
            sum_order(&harmonics.order(m)[..length], &mut scratch.terms, &mut columns[..length]);
            if m == 0 && form == Form::Flux {
                apply_zonal_form(harmonics, &mut columns[..length], linear);
            }
            darken(harmonics, m, length, columns);
            form.for_each_target(
                m,
                overlap.b,
                turn,
                rows,
                #[inline(always)]
                |factors, target| spread(integrand, m, columns, factors, target),
            );
        }
        turn = turn + overlap.direction;
    }
}

/// From ∮ Y(l, 0) (x dy − y dx) to ∬ Y(l, 0), by z Pₗ' − Pₗ = (l − 1) Pₗ + Σ (2k + 1) Pₖ over
/// k = l − 2, l − 4, ... Y(1, 0) alone needs the third elliptic integral, and comes as `linear`.
#[inline(always)]
fn apply_zonal_form<T: Real>(harmonics: &Harmonics<T::Scalar>, column: &mut [T], linear: T) {
    let (mut sum, mut other_sum) = (T::zero(), T::zero());
    for l in 0..column.len() {
        let (swept, norm, degree) = (column[l], harmonics.zonal(l), l as f64);
        column[l] = if l == 1 {
            linear * T::splat(norm)
        } else {
            sum.mul_add(T::splat(norm / (degree - 1.0)), swept) * T::ratio(1.0, degree + 2.0)
        };
        let scale = T::splat(norm * T::Scalar::pi().squared());
        (sum, other_sum) = (other_sum, swept.mul_add(scale, sum));
    }
}

/// Fills each column of this `length` with the one before it times 1 − z, which uses up the highest
/// degree.
#[inline(always)]
fn darken<T: Real>(harmonics: &Harmonics<T::Scalar>, m: usize, length: usize, columns: &mut [T]) {
    let (mut start, mut valid) = (0, length - 1);
    while start + length < columns.len() {
        let (column, next) = columns[start..].split_at_mut(length);
        let mut below = T::zero();
        for i in 0..valid {
            next[i] = column[i] - harmonics.times_z(m + i, m, below, column[i + 1]);
            below = column[i];
        }
        (start, valid) = (start + length, valid - 1);
    }
}

/// Adds each profile's sum of the `columns` of order `m` to its row, with these `factors` for the
/// harmonics in the cosine and in the sine.
#[inline(always)]
fn spread<T: Real>(
    integrand: &Integrand<T::Scalar>,
    m: usize,
    columns: &[T],
    factors: Angle<T>,
    rows: &mut [T],
) {
    let (size, length) = (count(integrand.degree), integrand.degree + integrand.order + 1 - m);
    for (index, profile) in integrand.profiles.iter().enumerate() {
        let row = &mut rows[index * size..][..size];
        for &(weight, term) in profile {
            let Term::Darkness(n) = term else { continue };
            let (cos, sin) = (factors.cos * T::splat(weight), factors.sin * T::splat(weight));
            for (l, &integral) in (m..integrand.degree + 1).zip(&columns[n * length..]) {
                row[centre(l) + m] = integral.mul_add(cos, row[centre(l) + m]);
                if m > 0 {
                    row[centre(l) - m] = integral.mul_add(sin, row[centre(l) - m]);
                }
            }
        }
    }
}
