//! A spinning spheroid, for an integral that has its own nodes.
//!
//! It looks the same as it spins. With c = 1 − f and its pole at β from the line of sight, its outline is
//! c′ = √(cos²β + c² sin²β) times as tall as it is wide. In the [frame of view](super::figure) the pole is at
//! tan β′ = c tan β, and a point at the height z has μ = z c′/√(c² + (1 − c²) w), with w as for the
//! [gravity](super::intensity).

use super::intensity::Gravity;
use super::rules::analytic_angle;
use crate::error::Result;
use crate::number::{Angle, Scalar};

#[derive(Clone, Copy)]
pub(crate) struct Spheroid<S> {
    pub oblateness: S,
    pub gravity_darkening: S,
}

/// A [`Spheroid`] from one direction.
pub(crate) struct SpheroidView<S> {
    /// β′ and c′.
    pub pole: Angle<S>,
    pub height: S,
    /// The imaginary angle at which its light is first singular.
    pub analytic_angle: f64,
    c: S,
    gravity: Option<[S; 3]>,
}

impl<S: Scalar> Spheroid<S> {
    /// # Errors
    ///
    /// If it is too flat, or too near break-up.
    pub fn seen_from(&self, pole: Angle<S>) -> Result<SpheroidView<S>> {
        let (c, y) = (S::one() - self.oblateness, self.gravity_darkening);
        let gravity = (y.magnitude().value() != 0.0).then(|| [c, c.ln() * 4.0, y]);
        let analytic_angle = analytic_angle(self.oblateness.value(), 0.0, gravity.is_some())?;
        let (height, pole) = Angle::polar(pole.cos, pole.sin * c);
        Ok(SpheroidView { pole, height, analytic_angle, c, gravity })
    }
}

impl<S: Scalar> SpheroidView<S> {
    /// μ²/z², and the gravity's factor, where the sine of the latitude has the square `w`.
    pub fn at(&self, w: S) -> [S; 2] {
        let square = self.c * self.c;
        let darkening = self.gravity.map_or(S::one(), |own| Gravity::new(own, w).factor);
        [self.height * self.height / ((S::one() - square) * w + square), darkening]
    }
}
