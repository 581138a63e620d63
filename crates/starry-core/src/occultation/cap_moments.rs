//! A [cap](super::cap) on a uniform map under a short polynomial law, in closed form.
//!
//! The light of zⁿ is Mₙ₊₁, where Mₖ is the integral of zᵏ over the solid angle in view. Gauss and Bonnet give M₀
//! from the angle β of the two corners. On the sphere ∇²zᵏ = k(k − 1) zᵏ⁻² − k(k + 1) zᵏ, so by the divergence
//! theorem the others follow from Zₖ = ∫ zᵏ dτ along the edge z = a + b cos τ:
//!
//! ```text
//! M₀ = 2β − Z₀ cos R,    (k + 1) Mₖ = (k − 1) Mₖ₋₂ + Zₖ₋₁ cos γ − Zₖ cos R,    with 2λ more for k = 1.
//! ```
//!
//! The edge's ends are at z = 0 or close it, so integration by parts gives Zₖ, and Cₖ = ∫ zᵏ cos τ dτ:
//!
//! ```text
//! k Zₖ = (2k − 1) a Zₖ₋₁ − (k − 1)(a² − b²) Zₖ₋₂,    (k + 1) Cₖ = k (b Zₖ₋₁ + a Cₖ₋₁).
//! ```

use super::cap::{Cap, Rim};
use super::integrand::Integrand;
use crate::law::{as_powers, whole_power};
use crate::number::{Angle, Mask, Real, Scalar, weighted};

/// Each order of a law loses a bit as it becomes powers of z, so higher ones go to quadrature.
const HIGHEST_ORDER: usize = 4;

/// For each profile, the weight of each power of z.
pub(super) struct CapMoments<S>(Vec<Vec<S>>);

impl<S: Scalar> CapMoments<S> {
    /// None unless it serves the `integrand`. Other types of number keep to quadrature, which checks it.
    pub fn new(integrand: &Integrand<S>) -> Option<Self> {
        if !S::PLAIN || integrand.degree > 0 || !integrand.is_polynomial() {
            return None;
        }
        let weights = integrand.profiles.iter().map(|profile| {
            let mut weights = vec![S::zero(); integrand.order + 1];
            for (weight, power) in as_powers(profile, HIGHEST_ORDER as f64)? {
                weights[whole_power(power)?] = weight * integrand.harmonics.zonal(0);
            }
            Some(weights)
        });
        weights.collect::<Option<_>>().map(Self)
    }

    /// Fills the zeroed `sums`: the light of each profile and, if there is room, its derivatives as the cap moves
    /// toward its front, moves sideways and grows.
    #[inline(always)]
    pub fn fill<T: Real<Scalar = S>>(&self, cap: &Cap<T>, rim: &Rim<T>, sums: &mut [T]) {
        let (Angle { cos, sin }, height, (a, b)) =
            (cap.radius, cap.centre[2], (rim.middle, rim.swing));
        let (root, terms) = (b * rim.end.sin, self.0[0].len());
        // With no corners, β follows from which of the edge and the limb bound the cap.
        let (has_edge, has_limb) = (T::zero().lt(rim.edge), T::zero().lt(rim.limb));
        let mut corner = T::pi().only((has_edge & !has_limb) | (has_limb & !has_edge));
        if rim.crosses.any() {
            let angle = Angle { cos: -height, sin: root + 1e-200 }.radians();
            corner = T::select(rim.crosses, angle, corner);
        }
        let [mut z, mut m, mut c] = [[T::zero(); HIGHEST_ORDER + 2]; 3];
        (z[0], c[0]) = (rim.edge * 2.0, rim.end.sin * 2.0);
        z[1] = a.mul_add(z[0], root * 2.0);
        m[0] = corner * 2.0 - cos * z[0];
        m[1] = (height * z[0] - cos * z[1]) * 0.5 + rim.limb;
        for k in 2..=terms {
            let order = k as f64;
            z[k] = (a * z[k - 1] * (2.0 * order - 1.0)
                - (a - b) * (a + b) * z[k - 2] * (order - 1.0))
                * order.recip();
            m[k] =
                (m[k - 2] * (order - 1.0) + height * z[k - 1] - cos * z[k]) * (order + 1.0).recip();
        }
        let (light, motions) = sums.split_at_mut(self.0.len());
        for (light, weights) in light.iter_mut().zip(&self.0) {
            *light = weighted(&m[1..], weights);
        }
        if !motions.is_empty() {
            for k in 1..=terms {
                c[k] = b.mul_add(z[k - 1], a * c[k - 1]) * (k as f64 / (k + 1) as f64);
            }
            for (profile, weights) in self.0.iter().enumerate() {
                motions[profile] = weighted(&c[1..], weights) * sin;
                motions[2 * self.0.len() + profile] = weighted(&z[1..], weights) * sin;
            }
        }
    }
}
