//! The hidden integrals of 1, z, z² and x in closed form: the first four sₙ of Luger et al. (2019),
//! eq. 26, and what a quadratic law (eq. 37) adds to them. A plain transit with its derivatives, or
//! the eclipse of a dipole, needs nothing else.

use super::integrand::{Integrand, Rows};
use super::overlap::{Disc, Overlap};
use crate::cache;
use crate::elliptic::Elliptic;
use crate::law::as_quadratic;
use crate::number::{Angle, DoubleDouble, Mask, Real, Scalar, add_scaled, kernel, weighted};
use crate::quadrature::{Node, gauss};

/// The kernel of the closed forms.
pub(super) struct Closed<S: Scalar> {
    /// Each profile times Y(0, 0), as the weights of 1, z and z².
    pub weights: Vec<[S; 3]>,
    /// Whether anything needs ∬ z, the one integral that is elliptic.
    needs_z: bool,
    large: &'static LargeRules<S>,
}

impl<S: Scalar> Closed<S> {
    pub fn serves(integrand: &Integrand<S>) -> bool {
        let Integrand { degree, order, reflected, with_edges, .. } = *integrand;
        let uniform = degree == 0 && order <= 2;
        let dipole = degree == 1 && order == 0 && !with_edges;
        (uniform || dipole) && !reflected && integrand.is_polynomial()
    }

    pub fn new(integrand: &Integrand<S>) -> Self {
        let mut weights = vec![[S::zero(); 3]; integrand.profiles.len()];
        for (profile, sums) in integrand.profiles.iter().zip(&mut weights) {
            *sums = as_quadratic(profile)
                .unwrap_or(*sums)
                .map(|weight| weight * integrand.harmonics.zonal(0));
        }
        Self { weights, needs_z: integrand.degree + integrand.order > 0, large: LargeRules::get() }
    }

    #[inline(always)]
    pub fn integrals<T: Real<Scalar = S>>(&self, overlap: &Overlap<T>) -> Integrals<T> {
        let elliptic = if self.needs_z && (overlap.touching & !is_large(overlap)).any() {
            elliptic(overlap)
        } else {
            Elliptic { b: T::zero(), d: T::zero(), third: T::zero() }
        };
        integrals(overlap, &elliptic, self.large)
    }

    /// Adds the share of the occultor's edge to `rows`. Each branch compiles only what it uses.
    #[inline(always)]
    pub fn add<T: Real<Scalar = S>>(
        &self,
        integrand: &Integrand<S>,
        overlap: &Overlap<T>,
        rows: &mut Rows<'_, T>,
    ) {
        if integrand.with_edges {
            return kernel!(T, {
                let integrals = self.integrals(overlap);
                for (profile, weights) in self.weights.iter().enumerate() {
                    rows.hidden[profile] += weighted(&integrals.powers, weights);
                    let [outwards, _, growing] = rows.by_motion();
                    outwards[profile] += weighted(&integrals.outwards, weights);
                    growing[profile] += weighted(&integrals.growing, weights);
                }
            });
        }
        kernel!(T, {
            let Integrals { powers, x, .. } = self.integrals(overlap);
            for (profile, weights) in self.weights.iter().enumerate() {
                if integrand.degree == 0 {
                    rows.hidden[profile] += weighted(&powers, weights);
                } else {
                    // Y(1, −1), Y(1, 0) and Y(1, 1) are y, z and x times √3 Y(0, 0).
                    let (row, direction) =
                        (&mut rows.hidden[4 * profile..][..4], overlap.direction);
                    let dipole = [x * direction.sin, powers[1], x * direction.cos];
                    row[0] += powers[0] * T::splat(weights[0]);
                    add_scaled(&mut row[1..], T::splat(weights[0] * S::of(3.0).sqrt()), &dipole);
                }
            }
        });
    }
}

/// Integrals over the hidden part, in the occultor's frame.
pub(super) struct Integrals<T> {
    /// The edge's share of ∬ 1, ∬ z and ∬ z². The limb adds 2λ times ½, ⅓ and ¼.
    pub powers: [T; 3],
    /// ∬ x.
    x: T,
    /// The whole derivatives of the three with respect to b: r ∮ zⁿ (2s² − 1) dψ.
    pub outwards: [T; 3],
    /// The same with respect to r: r ∮ zⁿ dψ.
    pub growing: [T; 3],
}

/// ∬ z over what an occultor of radius `r` at distance `b` hides: 2π/3 less the paper's s₂.
pub(crate) fn hidden_linear<S: Scalar>(b: S, r: S) -> S {
    let overlap = Overlap::new(&Disc { x: b, y: S::zero(), r }, S::zero().lt(r));
    let edge = integrals(&overlap, &elliptic(&overlap), LargeRules::get()).powers[1];
    edge + if overlap.total { S::pi() } else { overlap.lambda } * S::ratio(2.0, 3.0)
}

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

#[inline(always)]
pub(super) fn is_large<T: Real>(overlap: &Overlap<T>) -> T::Mask {
    T::of(LARGE[0].0).lt(overlap.b * overlap.r)
}

/// A node on [0, π/2], for even functions of θ.
struct HalfNode<S> {
    sin_squared: S,
    cos: S,
    weight: S,
}

/// Gauss's rule for each of `LARGE`.
pub(super) struct LargeRules<S>([Vec<HalfNode<S>>; 2]);

impl<S: Scalar> LargeRules<S> {
    pub fn get() -> &'static Self {
        let node = |node: &Node<DoubleDouble>| {
            let theta = Angle::from_turns(node.at * 0.5 - 0.25);
            HalfNode {
                sin_squared: S::narrow(theta.sin.squared()),
                cos: S::narrow(theta.cos),
                weight: S::narrow(node.weight * DoubleDouble::pi()),
            }
        };
        let rule = |(_, count): (f64, usize)| {
            let count = if S::EXTENDED { 2 * count + 1 } else { count };
            gauss(2 * count)[count..].iter().map(node).collect()
        };
        cache::table(0, || Self(LARGE.map(rule)))
    }
}

/// The integrals for an occultor of any size. The `elliptic` ones count only where it is not large.
#[inline(always)]
pub(super) fn integrals<T: Real>(
    overlap: &Overlap<T>,
    elliptic: &Elliptic<T>,
    rules: &LargeRules<T::Scalar>,
) -> Integrals<T> {
    let large = is_large(overlap);
    let mut all = if (overlap.touching & !large).any() {
        in_closed_form(overlap, elliptic)
    } else {
        Integrals::zero()
    };
    if large.any() {
        let giant = T::of(LARGE[1].0).lt(overlap.b * overlap.r);
        for (rule, wanted) in rules.0.iter().zip([large & !giant, giant]) {
            if wanted.any() {
                all.replace(wanted, &by_nodes(overlap, rule, wanted));
            }
        }
    }
    all
}

impl<T: Real> Integrals<T> {
    #[inline(always)]
    fn zero() -> Self {
        let none = [T::zero(); 3];
        Self { powers: none, x: T::zero(), outwards: none, growing: none }
    }

    #[inline(always)]
    fn replace(&mut self, lanes: T::Mask, other: &Self) {
        self.x = T::select(lanes, other.x, self.x);
        for n in 0..3 {
            self.powers[n] = T::select(lanes, other.powers[n], self.powers[n]);
            self.outwards[n] = T::select(lanes, other.outwards[n], self.outwards[n]);
            self.growing[n] = T::select(lanes, other.growing[n], self.growing[n]);
        }
    }
}

/// ∬ x zⁿ = b r² ∮ zⁿ sin²ψ dψ for n = 0, 1 and 2, behind an occultor that is not large.
///
/// For n = 1 that takes m ∫ sin²θ cos²θ Δ dθ = ((1 + m) B − k_c² (1 − 2m) D)/15.
#[inline(always)]
pub(super) fn moments<T: Real>(overlap: &Overlap<T>) -> [T; 3] {
    let Overlap { partial, b, r, z0, z0_squared, m, k, kc, .. } = *overlap;
    let ([second, fourth, sixth], elliptic) =
        (powers_of_sine(overlap, overlap.kappa()), elliptic(overlap));
    let span = b * r * 4.0;
    let plain = span * r * (second - fourth) * 2.0;
    let integral = (m + 1.0) * elliptic.b - kc * kc * (T::one() - m - m) * elliptic.d;
    let linear = T::select(partial, span * k, z0_squared) * r * z0 * integral * T::ratio(4.0, 15.0);
    [plain, linear, z0_squared * plain - span * span * r * (fourth - sixth) * 2.0]
}

/// The integrals of s², s⁴ and s⁶ over ψ from 0 to `kappa`.
#[inline(always)]
fn powers_of_sine<T: Real>(overlap: &Overlap<T>, kappa: T) -> [T; 3] {
    let (half_sine, m) = ((overlap.k * overlap.kc).only(overlap.partial), overlap.m);
    let second = kappa * 0.5 - half_sine;
    let fourth = second * 0.75 - half_sine * m * 0.5;
    [second, fourth, (fourth * 2.5 - half_sine * m * m) * T::ratio(1.0, 3.0)]
}

/// The edge's share of ∬ 1, for an occultor that is not large.
#[inline(always)]
pub(super) fn edge_area<T: Real>(overlap: &Overlap<T>) -> T {
    let unused = Elliptic { b: T::zero(), d: T::zero(), third: T::zero() };
    in_closed_form(overlap, &unused).powers[0]
}

/// ∬ 1 = ½∮ (x dy − y dx), ∬ z² = ¼∮ (1 + z²)(x dy − y dx) and ∬ x = b∮ y² dψ, which like their
/// derivatives are sums of the integrals of 1, s² and s⁴ from 0 to κ.
#[inline(always)]
fn in_closed_form<T: Real>(overlap: &Overlap<T>, elliptic: &Elliptic<T>) -> Integrals<T> {
    let Overlap { partial, b, r, d, z0_squared, k, kc, .. } = *overlap;
    let (kappa, half_sine, span) = (overlap.kappa(), (k * kc).only(partial), b * r * 4.0);
    let [second, fourth, _] = powers_of_sine(overlap, kappa);
    let area = r * (b + b).mul_add(second, -(d * kappa));
    let moment = r * (b + b).mul_add(fourth, -(d * second));
    let square = (area * (z0_squared + 1.0) - span * moment) * 0.5;
    let Linear { edge, in_b, in_r } = linear(overlap, elliptic);
    let (area_in_b, area_in_r) = (r * half_sine * -4.0, r * kappa * 2.0);
    Integrals {
        powers: [area, edge.only(overlap.touching), square],
        x: span * r * (second - fourth) * 2.0,
        outwards: [
            area_in_b,
            in_b,
            z0_squared * area_in_b - span * r * (fourth * 4.0 - second * 2.0),
        ],
        growing: [area_in_r, in_r, z0_squared * area_in_r - span * r * second * 2.0],
    }
}

/// The edge's share of ∬ z, and the derivatives of the whole.
struct Linear<T> {
    edge: T,
    in_b: T,
    in_r: T,
}

/// s₂ of Luger et al. (2019), Appendix D.1, in Bulirsch's integrals:
/// ∬ z = ⅓∮ (1 − z³) dφ, where dφ = ½(1 + (r² − b²)/(1 − z²)) dψ on the edge.
///
/// ∮ dφ jumps by 2π as the edge crosses the centre, at b = r, and the integral of the third kind
/// jumps back. Both are taken from the same side there, which keeps the derivative.
#[inline(always)]
fn linear<T: Real>(overlap: &Overlap<T>, elliptic: &Elliptic<T>) -> Linear<T> {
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
    // By parts, ∮ z (2s² − 1) dψ = −br ∮ sin²ψ dψ/z, which leaves no division by b.
    let in_b = T::select(partial, k * (e + sine), elliptic.b - sine) * r * z0 * (third * -4.0);
    let in_r = r * z0 * first * 4.0;
    if T::Scalar::DUAL && kc.lanes()[0].value() < 3e-3 {
        // Near b + r = 1 the terms of the sum have derivatives that cancel, losing 1/k_c², so duals take
        // the two above. The trapezium rule keeps the second order.
        let frozen = |x: T| T::splat(x.lanes()[0].frozen());
        let step = |derivative: T, x: T| (derivative + frozen(derivative)) * 0.5 * (x - frozen(x));
        let limb = lambda * third * 2.0;
        let edge = frozen(edge + limb) - limb + step(in_b, b) + step(in_r, r);
        return Linear { edge, in_b, in_r };
    }
    Linear { edge, in_b, in_r }
}

/// The same integrals by Gauss's rule, with s = k sin θ, z = z₀ cos θ and dψ = 2k cos θ dθ/Δ.
#[inline(always)]
fn by_nodes<T: Real>(
    overlap: &Overlap<T>,
    rule: &[HalfNode<T::Scalar>],
    wanted: T::Mask,
) -> Integrals<T> {
    let m = overlap.m.only(wanted);
    let mut sums = Integrals::<T>::zero();
    for node in rule {
        let (s_squared, z) = (m * T::splat(node.sin_squared), overlap.z0 * T::splat(node.cos));
        let (above, c_squared) = (z + 1.0, T::one() - s_squared);
        // One reciprocal root gives both 1/Δ and the 1/(1 + z) of (1 − z³)/(1 − z²) = z + 1/(1 + z).
        let share = (c_squared * above * above).fast_rsqrt() * T::splat(node.weight * node.cos);
        let (step, sweep) = (share * above, overlap.sweep(s_squared));
        let steps = [step, z * step, z * z * step];
        for (n, form) in [step, steps[1] + share, step + steps[2]].into_iter().enumerate() {
            sums.powers[n] = sweep.mul_add(form, sums.powers[n]);
            sums.outwards[n] = (s_squared - c_squared).mul_add(steps[n], sums.outwards[n]);
            sums.growing[n] += steps[n];
        }
        sums.x = (s_squared * c_squared).mul_add(step, sums.x);
    }
    let Overlap { b, r, k, .. } = *overlap;
    let length = k * r * 4.0;
    for n in 0..3 {
        sums.powers[n] = sums.powers[n] * k * T::ratio(4.0, (n + 2) as f64);
        sums.outwards[n] = sums.outwards[n] * length;
        sums.growing[n] = sums.growing[n] * length;
    }
    sums.x = sums.x * length * b * r * 4.0;
    sums
}
