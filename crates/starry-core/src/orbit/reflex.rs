//! The velocity that an orbit gives the body at its focus, away from the observer.
//!
//! Over K it is g = cos(w + f) + e cos w. That is √(1 − e²) times the rate at which R sin(w + f)/a
//! grows with the mean longitude, so in the eccentric longitude F
//!
//! ```text
//! g = (A cos F + B sin F)/(R/a),   A = (1 − k²β) √(1 − e²),   B = −hkβ √(1 − e²).
//! ```

use num_dual::Dual64;

use super::Ellipse;
use crate::number::{Angle, Real, Scalar};

impl<S: Scalar> Ellipse<S> {
    /// g at the eccentric longitude `f`.
    #[inline(always)]
    pub fn reflex<T: Real<Scalar = S>>(&self, f: &Angle<T>) -> T {
        if self.ecc.is_nothing() {
            return f.cos;
        }
        let [a, b] = self.reflex;
        f.cos.mul_add(T::splat(a), f.sin * T::splat(b)) * self.closeness(f)
    }

    /// The derivative of g, given that of the mean longitude in `radians`. `derivatives` is this orbit in
    /// duals, if its shape changes too.
    #[inline(always)]
    pub fn reflex_derivative<T: Real<Scalar = S>>(
        &self,
        derivatives: Option<&Ellipse<Dual64>>,
        f: &Angle<T>,
        radians: T,
    ) -> T {
        let [da, db, dk, dh] = derivatives.map_or([0.0; 4], |derivatives| {
            [
                derivatives.reflex[0].eps,
                derivatives.reflex[1].eps,
                derivatives.k.eps,
                derivatives.h.eps,
            ]
        });
        let (g, closeness) = (self.reflex(f), self.closeness(f));
        let step = (radians + f.sin * dk - f.cos * dh) * closeness;
        let (a, b) = (T::splat(self.reflex[0]), T::splat(self.reflex[1]));
        let (k, h) = (T::splat(self.k), T::splat(self.h));
        let by_longitude = f.cos * (b + g * h) - f.sin * (a + g * k);
        let by_shape = f.cos * (g * dk + da) + f.sin * (g * dh + db);
        by_longitude.mul_add(step, by_shape) * closeness
    }
}
