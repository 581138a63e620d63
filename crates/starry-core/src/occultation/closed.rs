//! The hidden integrals of 1, z, z² and x in closed form: the paper's first four sₙ, and what a
//! quadratic law adds to them. A plain transit, or the eclipse of a dipole, needs nothing else.

use std::sync::Arc;

use super::overlap::Overlap;
use crate::elliptic::Elliptic;
use crate::number::{Angle, DoubleDouble, Mask, Real, Scalar};
use crate::{cache, quadrature};

/// The elliptic integrals of an overlap, the third kind being that of [`integrals`].
#[inline(always)]
pub(super) fn elliptic<T: Real>(overlap: &Overlap<T>) -> Elliptic<T> {
    let Overlap { partial, b, r, d, kc, .. } = *overlap;
    let q = d.abs() * T::select(partial, T::one(), (b + r).fast_recip());
    Elliptic::new(kc, q, (kc * kc).only(!partial))
}

/// Behind a large occultor the closed forms cancel, losing a factor of about r³. But there
/// m < 1/4br is small, and a few of Gauss's nodes are right to rounding. Each entry is the least br
/// and the nodes for it: the nearest singularity makes the error fall 49-fold, and then 190-fold,
/// with each node.
const LARGE: [(f64, usize); 2] = [(1.0, 10), (16.0, 7)];

/// For each of `LARGE`: sin²θ, cos θ and the weight at nodes on [0, π/2], for even functions of θ.
pub(super) struct Nodes<S>([Vec<[S; 3]>; 2]);

impl<S: Scalar> Nodes<S> {
    pub fn get() -> Arc<Self> {
        let node = |node: &quadrature::Node<DoubleDouble>| {
            let theta = Angle::from_turns(node.at * 0.5 - 0.25);
            [theta.sin.squared(), theta.cos, node.weight * DoubleDouble::pi()].map(S::narrow)
        };
        let rule = |(_, count): (f64, usize)| {
            let count = if S::EXTENDED { 2 * count + 1 } else { count };
            quadrature::gauss(2 * count)[count..].iter().map(node).collect()
        };
        cache::table(0, || Self(LARGE.map(rule)))
    }
}

/// The share of the occultor's edge in ∬ 1, ∬ z, ∬ z² and ∬ x over the hidden part. The limb adds 2λ
/// times ½, ⅓, ¼ and 0. The elliptic integrals are computed if they are needed and not `known`.
#[inline(always)]
pub(super) fn integrals<T: Real>(
    overlap: &Overlap<T>,
    known: Option<&Elliptic<T>>,
    nodes: &Nodes<T::Scalar>,
) -> [T; 4] {
    let size = overlap.b * overlap.r;
    let (large, giant) = (T::of(LARGE[0].0).lt(size), T::of(LARGE[1].0).lt(size));
    let mut all = [T::zero(); 4];
    if (overlap.touching & !large).any() {
        let [area, square, x] = polynomials(overlap);
        let elliptic = if let Some(known) = known { *known } else { elliptic(overlap) };
        all = [area, linear(overlap, &elliptic).only(overlap.touching), square, x];
    }
    if large.any() {
        for (nodes, wanted) in nodes.0.iter().zip([large & !giant, giant]) {
            if wanted.any() {
                let summed = by_nodes(overlap, nodes, wanted);
                for n in 0..4 {
                    all[n] = T::select(wanted, summed[n], all[n]);
                }
            }
        }
    }
    all
}

/// ½∮ (x dy − y dx), ¼∮ (1 + z²)(x dy − y dx) and b∮ y² dψ, from the integrals of s² and s⁴ up to κ.
#[inline(always)]
fn polynomials<T: Real>(overlap: &Overlap<T>) -> [T; 3] {
    let Overlap { partial, b, r, d, z0_squared, m, k, kc, .. } = *overlap;
    let (kappa, half_sine) = (overlap.kappa(), (k * kc).only(partial));
    let second = kappa * 0.5 - half_sine;
    let fourth = second * 0.75 - half_sine * m * 0.5;
    let area = r * (b + b).mul_add(second, -(d * kappa));
    let moment = r * (b + b).mul_add(fourth, -(d * second));
    [
        area,
        area * (z0_squared + 1.0) * 0.5 - b * r * moment * 2.0,
        b * r * r * (second - fourth) * 8.0,
    ]
}

/// The paper's s₂: ∬ z = ⅓∮ (1 − z³) dφ, where dφ = ½(1 + (r² − b²)/(1 − z²)) dψ on the edge.
///
/// ∮ dφ jumps by 2π as the edge crosses the centre, at b = r, and the integral of the third kind
/// jumps back. Both are taken from the same side there, which keeps the derivative.
#[inline(always)]
fn linear<T: Real>(overlap: &Overlap<T>, elliptic: &Elliptic<T>) -> T {
    let Overlap { partial, b, r, d, z0, z0_squared, m, k, kc, lambda, .. } = *overlap;
    let (third, sine) = (T::ratio(1.0, 3.0), kc * kc * elliptic.d);
    let e = elliptic.b + sine;
    // ¼∮ z dψ/z₀ and ¾∮ z³ dψ/z₀. If partial, z₀² = 4br m cancels the 1/m of ∫ cos⁴θ/Δ.
    let first = T::select(partial, k * elliptic.b, e);
    let cube = T::select(
        partial,
        k * b * r * 4.0 * (m * 3.0 - 1.0).mul_add(elliptic.b, sine),
        z0_squared * ((T::of(4.0) - m * 2.0) * e - kc * kc * elliptic.k()),
    );
    let covers_centre = d.lt(T::zero());
    let pole = T::select(partial, k * (b + r), T::one()) * elliptic.third;
    let sum = cube.mul_add(third, d * (b + r) * first) - T::select(covers_centre, -pole, pole);
    let edge = (T::pi().only(covers_centre) - lambda - z0 * sum) * (third * 2.0);
    if T::Scalar::DUAL && kc.lanes()[0].value() < 3e-3 {
        // Near b + r = 1 these terms have slopes that cancel, losing 1/k_c². The sum's are plain:
        // r ∮ z dψ in r, and r ∮ z (2s² − 1) dψ in b. The trapezium rule keeps the second order.
        let fixed = |x: T| T::of(x.lanes()[0].value());
        let step = |slope: T, x: T| (slope + fixed(slope)) * 0.5 * (x - fixed(x));
        let in_r = r * z0 * first * 4.0;
        let in_b = z0 * (z0_squared * first - cube * third) * 2.0 / b - in_r;
        let limb = lambda * third * 2.0;
        return fixed(edge + limb) - limb + step(in_b, b) + step(in_r, r);
    }
    edge
}

/// The same integrals by Gauss's rule, with s = k sin θ, z = z₀ cos θ and dψ = 2k cos θ dθ/Δ.
#[inline(always)]
fn by_nodes<T: Real>(overlap: &Overlap<T>, nodes: &[[T::Scalar; 3]], wanted: T::Mask) -> [T; 4] {
    let m = overlap.m.only(wanted);
    let [mut area, mut linear, mut square, mut x] = [T::zero(); 4];
    for &[sin_squared, cos, weight] in nodes {
        let (s_squared, z) = (m * T::splat(sin_squared), overlap.z0 * T::splat(cos));
        let (above, c_squared) = (z + 1.0, T::one() - s_squared);
        // One reciprocal root gives both 1/Δ and the 1/(1 + z) of (1 − z³)/(1 − z²) = z + 1/(1 + z).
        let share = (c_squared * above * above).fast_rsqrt() * T::splat(weight * cos);
        let (step, sweep) = (share * above, overlap.sweep(s_squared));
        area = sweep.mul_add(step, area);
        linear = sweep.mul_add(z.mul_add(step, share), linear);
        square = (z * z).mul_add(sweep * step, square);
        x = (s_squared * c_squared).mul_add(step, x);
    }
    let Overlap { b, r, k, .. } = *overlap;
    [area * k * 2.0, linear * k * T::ratio(4.0, 3.0), (area + square) * k, x * k * b * r * r * 16.0]
}
