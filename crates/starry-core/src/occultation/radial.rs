//! The hidden integrals of 1, z and z² in closed form: the paper's s₀ and s₂, and what a quadratic
//! law adds to them. A plain transit needs nothing else.

use super::overlap::Overlap;
use crate::elliptic::Elliptic;
use crate::number::{Angle, DoubleDouble, Mask, Real, Scalar};
use crate::{cache, quadrature};

/// Where the closed forms cancel, losing a factor of about r³. Here m < ¼.
#[inline(always)]
fn is_large<T: Real>(overlap: &Overlap<T>) -> T::Mask {
    T::one().lt(overlap.b * overlap.r)
}

/// The elliptic integrals of an overlap, the third kind being that of [`integrals`].
#[inline(always)]
pub(super) fn elliptic<T: Real>(overlap: &Overlap<T>) -> Elliptic<T> {
    let Overlap { partial, b, r, d, kc, .. } = *overlap;
    let q = d.abs() * T::select(partial, T::one(), (b + r).rsqrt().squared());
    Elliptic::new(kc, q, (kc * kc).only(!partial))
}

/// sin²θ, cos θ and the weight at Gauss's nodes on [0, π/2], for functions that are even in θ.
pub(super) struct Nodes<S>(Vec<[S; 3]>);

impl<S: Scalar> Nodes<S> {
    /// With m < ¼, the nearest singularity makes the error fall 49-fold with each node.
    pub fn get() -> std::sync::Arc<Self> {
        let count = (S::EPSILON.ln() / -49f64.ln()).ceil() as usize;
        cache::table(count, || {
            let rule = quadrature::gauss::<DoubleDouble>(2 * count);
            let node = |node: &quadrature::Node<DoubleDouble>| {
                let theta = Angle::from_turns(node.at * 0.5 - 0.25);
                [theta.sin.squared(), theta.cos, node.weight * DoubleDouble::pi()].map(S::narrow)
            };
            Self(rule[count..].iter().map(node).collect())
        })
    }
}

/// The share of the occultor's edge in ∬ 1, ∬ z and ∬ z² over the hidden part. The limb adds 2λ
/// times ½, ⅓ and ¼. The elliptic integrals are computed if they are needed and not `known`.
#[inline(always)]
pub(super) fn integrals<T: Real>(
    overlap: &Overlap<T>,
    known: Option<&Elliptic<T>>,
    nodes: &Nodes<T::Scalar>,
) -> [T; 3] {
    let large = is_large(overlap);
    let mut all = [T::zero(); 3];
    if (overlap.touching & !large).any() {
        let [area, square] = even_powers(overlap);
        let elliptic = if let Some(known) = known { *known } else { elliptic(overlap) };
        all = [area, linear(overlap, &elliptic).only(overlap.touching), square];
    }
    if large.any() {
        let summed = by_nodes(overlap, nodes, large);
        for n in 0..3 {
            all[n] = T::select(large, summed[n], all[n]);
        }
    }
    all
}

/// ½∮ (x dy − y dx) and ¼∮ (1 + z²)(x dy − y dx), from the integrals of s² and s⁴ up to κ.
#[inline(always)]
fn even_powers<T: Real>(overlap: &Overlap<T>) -> [T; 2] {
    let Overlap { partial, b, r, d, z0_squared, m, k, kc, kappa, .. } = *overlap;
    let half_sine = (k * kc).only(partial);
    let second = kappa * 0.5 - half_sine;
    let fourth = (second * 0.75) - half_sine * m * 0.5;
    let area = r * ((b + b) * second - d * kappa);
    let moment = r * ((b + b) * fourth - d * second);
    [area, area * (z0_squared + 1.0) * 0.5 - b * r * moment * 2.0]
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
    (T::pi().only(covers_centre) - lambda - z0 * sum) * (third * 2.0)
}

/// The same integrals by Gauss's rule, with s = k sin θ, z = z₀ cos θ and dψ = 2k cos θ dθ/Δ.
#[inline(always)]
fn by_nodes<T: Real>(overlap: &Overlap<T>, nodes: &Nodes<T::Scalar>, wanted: T::Mask) -> [T; 3] {
    let m = overlap.m.only(wanted);
    let [mut area, mut linear, mut square] = [T::zero(); 3];
    for &[sin_squared, cos, weight] in &nodes.0 {
        let (s_squared, z) = (m * T::splat(sin_squared), overlap.z0 * T::splat(cos));
        let above = z + 1.0;
        // One reciprocal root gives both 1/Δ and the 1/(1 + z) of (1 − z³)/(1 − z²) = z + 1/(1 + z).
        let root = ((T::one() - s_squared) * above * above).rsqrt();
        let share = overlap.sweep(s_squared) * root * T::splat(weight * cos);
        let swept = share * above;
        area += swept;
        linear += z.mul_add(swept, share);
        square = (z * z).mul_add(swept, square);
    }
    let k = overlap.k;
    [area * k * 2.0, linear * k * T::ratio(4.0, 3.0), (area + square) * k]
}
