//! How an orbit modulates the light of the body at its focus, at amplitudes of 1.
//!
//! To first order a tide changes the light by (a/R)³ (⅔ − 2 sin²i sin²θ), at the true longitude θ
//! (Morris 1985). Over sin²i, and less its mean over the orbit, that is
//!
//! ```text
//! (a/R)³ (cos 2θ + c) − c (1 − e²)^(−3/2),   c = 2/(3 sin²i) − 1,
//! ```
//!
//! which on a circle is −cos 2φ at the phase φ from transit, whatever the inclination. Doppler beaming
//! is minus the [reflex](super::reflex) velocity over K (Loeb and Gaudi 2003), which there is sin φ.

use num_dual::Dual64;

use super::eccentricity::Eccentricity;
use super::{Elements, Ellipse};
use crate::error::{Result, require};
use crate::number::{Angle, Real, Scalar};

/// The sin²i below which an orbit counts as face on.
const FACE_ON: f64 = 1e-6;

/// 1 + c, and the mean that is taken away.
pub(super) fn tide_constants<S: Scalar>(shape: &Eccentricity<S>, inc: Angle<S>) -> [S; 2] {
    if inc.sin.squared().value() < FACE_ON {
        return [S::one(), S::zero()];
    }
    let level = (inc.sin.squared() * 1.5).recip();
    [level, (level - 1.0) / (shape.latus_rectum * shape.minor_axis)]
}

impl<S: Scalar> Elements<S> {
    /// Refuses an eccentric orbit that is face on, whose tide has no amplitude of that form.
    pub fn check_ellipsoidal(&self) -> Result<()> {
        let (sin, ecc) = (self.inclination().sin.value(), self.polar()[0].value());
        let allowed =
            "at least 0.001 in size: the amplitude of a tide is that of its part in sin²i";
        let name = "sin(inc) of an eccentric orbit with an ellipsoidal";
        require(sin * sin >= FACE_ON || ecc == 0.0, name, sin, allowed)
    }
}

impl<S: Scalar> Ellipse<S> {
    /// R sin θ/a.
    #[inline(always)]
    fn height<T: Real<Scalar = S>>(&self, f: &Angle<T>) -> T {
        let [u, v, c] = self.across;
        f.cos.mul_add(T::splat(u), f.sin.mul_add(T::splat(v), T::splat(c)))
    }

    /// The ellipsoidal variation and the beaming at the eccentric longitude `f`.
    #[inline(always)]
    pub fn tides<T: Real<Scalar = S>>(&self, f: &Angle<T>) -> [T; 2] {
        let (closeness, [level, mean]) = (self.closeness(f), self.tide);
        let angular = (self.height(f) * closeness).squared().mul_add(T::of(-2.0), T::splat(level));
        [(closeness.squared() * closeness).mul_add(angular, T::splat(-mean)), -self.reflex(f)]
    }

    /// Their derivatives, given that of the mean longitude in `radians`. `duals` is this orbit in duals,
    /// if its shape or tilt changes too.
    #[inline(always)]
    pub fn tide_derivatives<T: Real<Scalar = S>>(
        &self,
        duals: Option<&Ellipse<Dual64>>,
        f: &Angle<T>,
        radians: T,
    ) -> [T; 2] {
        let [dk, dh, du, dv, dc, d_level, d_mean] = duals.map_or([0.0; 7], |duals| {
            let ([u, v, c], [level, mean]) = (duals.across, duals.tide);
            [duals.k, duals.h, u, v, c, level, mean].map(|part| part.eps)
        });
        let (closeness, [u, v, _]) = (self.closeness(f), self.across);
        let step = (radians + f.sin * dk - f.cos * dh) * closeness;
        // The changes of R and of R sin θ, over R.
        let rising = f.sin * T::splat(self.k) - f.cos * T::splat(self.h);
        let outwards = (rising * step - f.cos * dk - f.sin * dh) * closeness;
        let turning = f.cos * T::splat(v) - f.sin * T::splat(u);
        let upwards = (turning * step + f.cos * du + f.sin * dv + dc) * closeness;
        let sine = self.height(f) * closeness;
        let by_distance = sine.squared() * 10.0 - T::splat(self.tide[0] * 3.0);
        let change = by_distance * outwards - sine * upwards * 4.0 + d_level;
        [
            closeness.squared() * closeness * change - d_mean,
            -self.reflex_derivative(duals, f, radians),
        ]
    }
}
