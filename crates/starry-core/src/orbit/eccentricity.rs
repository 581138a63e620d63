//! The shape of an orbit, and where on it the transit and the eclipse fall.

use crate::number::{Angle, Scalar};

/// A moment at which a body passes its parent on the sky.
#[derive(Clone, Copy, Debug)]
pub(super) enum Conjunction {
    Transit,
    Eclipse,
}

impl Conjunction {
    /// The true longitude w + f, in turns.
    pub fn longitude(self) -> f64 {
        match self {
            Self::Transit => 0.25,
            Self::Eclipse => 0.75,
        }
    }

    /// sin(w + f).
    pub fn sign(self) -> f64 {
        match self {
            Self::Transit => 1.0,
            Self::Eclipse => -1.0,
        }
    }
}

/// The shape as k = e cos w and h = e sin w. Unlike e and w, these are smooth at e = 0.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Eccentricity<S> {
    pub k: S,
    pub h: S,
    /// The semi-latus rectum over a, which is 1 − e².
    pub(super) latus_rectum: S,
    /// The semi-minor axis over a, which is √(1 − e²).
    pub minor_axis: S,
    /// 1/(1 + √(1 − e²)).
    pub beta: S,
}

impl<S: Scalar> Eccentricity<S> {
    /// From e, and w in degrees.
    pub(super) fn from_polar(e: S, w: S) -> Self {
        if e.magnitude().value() == 0.0 {
            return Self::new(e, e, S::one());
        }
        let w = Angle::from_degrees(w);
        Self::new(e * w.cos, e * w.sin, (-e + 1.0) * (e + 1.0))
    }

    /// From e cos w and e sin w.
    pub(super) fn from_cartesian(k: S, h: S) -> Self {
        Self::new(k, h, -(k * k + h * h) + 1.0)
    }

    fn new(k: S, h: S, latus_rectum: S) -> Self {
        let minor_axis = latus_rectum.max(S::zero()).sqrt();
        Self { k, h, latus_rectum, minor_axis, beta: (minor_axis + 1.0).recip() }
    }

    /// The mean longitude at the true longitude w + f = `longitude`, both in turns.
    ///
    /// E = f − 2 atan2(β e sin f, 1 + β e cos f). Unlike the half-angle tangent, this stays within
    /// half a turn of f. Then M = E − e sin E, with w added throughout.
    pub fn mean_longitude(&self, longitude: f64) -> S {
        self.mean_longitude_at(S::of(longitude))
    }

    /// [`mean_longitude`](Self::mean_longitude), at a true longitude that may have derivatives.
    pub(super) fn mean_longitude_at(&self, longitude: S) -> S {
        if (self.k.magnitude() + self.h.magnitude()).value() == 0.0 {
            return longitude;
        }
        // e cos f and e sin f.
        let f = Angle::from_turns(longitude) - Angle { cos: self.k, sin: self.h };
        let lag = Angle { cos: self.beta * f.cos + 1.0, sin: self.beta * f.sin }.radians() * 2.0;
        let e_sin_anomaly = (f - Angle::from_radians(lag)).sin;
        -(lag + e_sin_anomaly) / (S::pi() * 2.0) + longitude
    }

    /// R/a = (1 − e²)/(1 + e cos f) at a conjunction.
    pub(super) fn distance(&self, conjunction: Conjunction) -> S {
        self.latus_rectum / (self.h * conjunction.sign() + 1.0)
    }
}

/// The e cos w at which the eclipse comes this share of an orbit after the transit, given h = e sin w.
///
/// The share is ½ + (χ + sin χ)/2π, where e cos w = √(1 − h²) sin(χ/2) (Sterne 1940). Newton's method
/// starts short of χ and never passes it, since the function is concave for χ > 0 and odd.
pub(super) fn ecosw_for_eclipse<S: Scalar>(share: S, h: S) -> S {
    let target = (share - 0.5) * S::pi() * 2.0;
    let mut chi = target * 0.5;
    for _ in 0..200 {
        let Angle { cos, sin } = Angle::from_radians(chi);
        let step = (target - chi - sin) / (cos + 1.0).max(S::of(S::EPSILON));
        chi += step;
        if step.value().abs() <= 4.0 * S::EPSILON {
            break;
        }
    }
    (-h * h + 1.0).max(S::zero()).sqrt() * Angle::from_radians(chi * 0.5).sin
}
