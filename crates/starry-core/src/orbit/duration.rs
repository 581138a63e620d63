//! How long a transit lasts, from its exact contacts.
//!
//! At the true longitude θ from the conjunction in front, the distance on the sky is d, where
//!
//! ```text
//! d² = p² (cos²i + sin²i sin²θ)/(1 − k sin θ + h cos θ)²,   p = a (1 − e²).
//! ```
//!
//! So a contact is a root of a quartic in tan(θ/2), which runs from −1 to 1 while the body is in front.

use super::Elements;
use crate::number::{Angle, Scalar};
use crate::roots::{horner, sign_changes};

impl<S: Scalar> Elements<S> {
    /// k and h as they are for the conjunction in front, and its true longitude in turns. A negative
    /// inclination exchanges the two conjunctions.
    fn in_front(&self) -> ([S; 2], f64) {
        let (shape, sign) = (self.eccentricity(), self.sign_of_sin_inc());
        ([shape.k * sign, shape.h * sign], 0.5 - 0.25 * sign)
    }

    /// The days from when the body in front first comes within `distance` of its parent on the sky to
    /// when it last leaves, without light delay. It is NaN if it never does, or does so beside its parent.
    pub fn time_within(&self, distance: S) -> S {
        let (shape, inc, ([k, h], conjunction)) =
            (self.eccentricity(), self.inclination(), self.in_front());
        let reach = (distance / (self.a * shape.latus_rectum)).squared();
        // (1 + t²)(1 − k sin θ + h cos θ) = low + middle t + high t².
        let (low, middle, high, cos_squared) = (h + 1.0, k * -2.0, -h + 1.0, inc.cos.squared());
        let quartic = [
            cos_squared - reach * low * low,
            reach * low * middle * -2.0,
            cos_squared * 2.0 + inc.sin.squared() * 4.0
                - reach * (middle * middle + low * high * 2.0),
            reach * high * middle * -2.0,
            cos_squared - reach * high * high,
        ];
        let is_clear = |t: f64| horner(&quartic, S::of(t)).0.value() > 0.0;
        let mean_longitude = |t: S| {
            shape.mean_longitude_at(
                Angle { cos: S::one(), sin: t }.radians() / S::pi() + conjunction,
            )
        };
        match sign_changes(&quartic)[..] {
            [first, .., last] if is_clear(-1.0) && is_clear(1.0) => {
                (mean_longitude(last) - mean_longitude(first)) * self.porb
            }
            _ => S::of(f64::NAN),
        }
    }
}
