//! The flux of a uniform map behind two half discs, by the shortest way.
//!
//! The rule is that of [`shaped`](super::shaped). Here every cut is in closed form and each sample has the same
//! pieces, so the lanes can hold samples. The symbols are those of [`overlap`](super::overlap).

use super::integrand::Integrand;
use super::nodes::{AngleRange, Rule, Rules, around};
use super::overlap::Disc;
use crate::law::{Mu, Needs, as_powers};
use crate::number::{Angle, Mask, Real, Scalar, kernel};

/// Two half discs, in radii of their body.
#[derive(Clone, Copy)]
pub(crate) struct TwoLimbs<S> {
    /// The leading radius, and the trailing.
    pub radii: [S; 2],
    /// The direction of the leading limb on the sky.
    pub leading: Angle<S>,
}

/// J₀(z) = `limb` − z² Σ w z^α, with the rule that integrates it.
struct Primitive<'a, S> {
    limb: S,
    /// Each w and α.
    powers: Vec<(S, S)>,
    needs: Needs,
    rule: &'a Rule<S>,
}

impl<S: Scalar> TwoLimbs<S> {
    /// The hidden share of the light of an `integrand` of degree 0, for a body at `disc`. It is None unless the
    /// law is a sum of powers of μ and the body is the smaller.
    #[inline(always)]
    pub(super) fn hidden<T: Real<Scalar = S>>(
        &self,
        integrand: &Integrand<S>,
        disc: &Disc<T>,
    ) -> Option<T> {
        let radii = [disc.r * T::splat(self.radii[0]), disc.r * T::splat(self.radii[1])];
        let bounding = Disc { r: radii[0].max(radii[1]), ..*disc };
        let near = bounding.meets(&Disc::unit());
        if !near.any() {
            return Some(T::zero());
        }
        let mut powers =
            as_powers(&integrand.profiles[0], 4.0).filter(|_| bounding.r.lt(T::one()).all())?;
        for (weight, alpha) in &mut powers {
            *weight = *weight * integrand.harmonics.zonal(0) / (*alpha + 2.0);
        }
        let (rules, needs) = (Rules::for_lone_edge(integrand), Needs::of(&integrand.profiles));
        let primitive = Primitive { limb: integrand.limb[0], powers, needs, rule: &rules.graded };

        let (x, y) = Angle::splat(-self.leading).turn(disc.x, disc.y);
        let (b, direction) = Angle::polar(x, y);
        // The |ψ| of the middle of the leading limb. The integrand is even in ψ, so each limb is folded at 0 or π.
        let middle = Angle { cos: -direction.cos, sin: direction.sin.abs() }.radians();
        let (right, mut sum) = (T::pi() * 0.5, T::zero());
        for (r, middle) in [(radii[0], middle), (radii[1], T::pi() - middle)] {
            let is_nearer = middle.lt(right);
            let folded = [
                (right * 3.0 - middle).only(!is_nearer),
                T::select(is_nearer, right - middle, T::pi()),
            ];
            for range in [[(middle - right).max(T::zero()), (middle + right).min(T::pi())], folded]
            {
                sum += kernel!(T, primitive.along_circle(b, r, range));
            }
        }
        // The two steps between the limbs are parallel to y, and are folded at y = 0.
        let (least, sign) =
            (radii[0].min(radii[1]), (self.radii[1] - self.radii[0]).value().signum());
        for centre in [y, -y] {
            let (low, high) = (centre + least, centre + bounding.r);
            for [low, high] in [[low, high], [-high, -low]] {
                if (T::zero().lt(high) & near).any() {
                    sum += kernel!(
                        T,
                        primitive.along_line(x, [low.max(T::zero()), high.max(T::zero())])
                    ) * sign;
                }
            }
        }
        Some(sum.only(near))
    }
}

impl<S: Scalar> Primitive<'_, S> {
    /// J₀ dφ at ρ², where x dy − y dx is `sweep`.
    #[inline(always)]
    fn element<T: Real<Scalar = S>>(&self, square: T, sweep: T) -> T {
        let z_squared = T::one() - square;
        let (mu, mut sum) = (Mu::with(z_squared, self.needs), T::zero());
        for &(weight, alpha) in &self.powers {
            sum = mu.power(alpha).mul_add(T::splat(weight), sum);
        }
        (T::splat(self.limb) - z_squared * sum) * around(sweep, square)
    }

    /// ∫ J₀ dφ along a circle, over a range of ψ between 0 and π. It is on the disk up to ψ = κ.
    #[inline(always)]
    fn along_circle<T: Real<Scalar = S>>(&self, b: T, r: T, [low, high]: [T; 2]) -> T {
        let (d, spread) = (b - r, b * r * 4.0);
        let inside = (T::one() - d * d).max(T::of(1e-200)).sqrt();
        let kappa = inside.arctan(((b + r).squared() - 1.0).max(T::zero()).sqrt()) * 2.0;
        let (range, mut sum) =
            (AngleRange { near: low.min(kappa), far: high.min(kappa) }, T::zero());
        for (sign, end) in [(1.0, low), (-1.0, high)] {
            let Angle { cos, sin } = Angle::from_radians(end.max(kappa));
            sum += (r * sin).abs().arctan((b - r * cos).max(T::of(1e-200))) * sign;
        }
        sum = sum * T::splat(self.limb);
        if !range.near.lt(range.far).any() {
            return sum;
        }
        for node in &self.rule.0 {
            let (psi, step) = range.at(node);
            let (sin, cos) = (psi * 0.25).sin_cos_octant();
            let s_squared = (sin * cos * 2.0).squared();
            sum += self
                .element(spread.mul_add(s_squared, d * d), r * (b * s_squared * 2.0 - d) * step);
        }
        sum
    }

    /// ∫ J₀ dφ along the line at `x`, over a range of positive y.
    #[inline(always)]
    fn along_line<T: Real<Scalar = S>>(&self, x: T, [low, high]: [T; 2]) -> T {
        let limb = (T::one() - x * x).max(T::zero()).sqrt();
        let (start, end) = (low.max(limb), high.max(limb));
        let beyond = Angle { cos: start.mul_add(end, x * x), sin: x * (end - start) }.radians();
        let (range, mut sum) =
            (AngleRange { near: low.min(limb), far: high.min(limb) }, beyond * T::splat(self.limb));
        if !range.near.lt(range.far).any() {
            return sum;
        }
        for node in &self.rule.0 {
            let (y, step) = range.at(node);
            sum += self.element(x.mul_add(x, y * y), x * step);
        }
        sum
    }
}
