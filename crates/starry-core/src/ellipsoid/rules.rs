//! How many nodes an integral over an ellipsoid takes.
//!
//! Gauss's rule of n nodes errs by about M ρ⁻²ⁿ, where the integrand is analytic and below M in the
//! Bernstein ellipse ρ (Trefethen 2008, theorem 4.5). Here it is analytic up to a known imaginary angle
//! from the sphere, where a map of degree L has grown by e^(L × that angle). The constants
//! were found by raising them until errors were below 3e-15, near tangency too.

use super::intensity::Intensity;
use crate::error::{Error, Result};
use crate::law::Term;
use crate::number::Scalar;
use crate::quadrature::{Node, gauss};

/// The least imaginary angle that is integrated. It takes about a million nodes.
const SHARPEST: f64 = 0.015;

/// The imaginary angle at which the normal or the gravity of an ellipsoid is first singular.
///
/// # Errors
///
/// If that is too near the sphere, since the body is all but flat or at break-up.
pub(crate) fn analytic_angle(oblateness: f64, elongation: f64, has_gravity: bool) -> Result<f64> {
    let (c, long) = (1.0 - oblateness, 1.0 + elongation);
    let mut angle = (c.min(c.recip()) * long.min(long.recip())).min(0.9999).atanh();
    if angle < SHARPEST {
        return Err(Error::Infeasible(format!(
            "oblateness = {oblateness} and elongation = {elongation} are not allowed: a body that shines must be at least 0.015 times as thick as it is long"
        )));
    }
    if has_gravity {
        // At the latitude iη, g² is zero where 1 − ω² R³ = c tanh η.
        let is_beyond = |eta: f64| {
            let square = 1.0 + (1.0 - c * c) * eta.sinh().powi(2);
            1.0 - 2.0 * oblateness.abs() / c * square * square.sqrt() < c * eta.tanh()
        };
        if oblateness > 0.33 {
            return Err(Error::Infeasible(format!(
                "oblateness = {oblateness} is not allowed with gravity_darkening: it must be at most 0.33, since a body breaks up at 1/3"
            )));
        }
        while angle > SHARPEST && is_beyond(angle) {
            angle *= 0.9;
        }
    }
    Ok(angle)
}

/// Gauss's rule on [0, 1] in equal panels. If it is `graded`, its nodes crowd toward 0 as a power of t,
/// which makes a power of the distance from there smooth.
pub(super) struct Rule<S: Scalar> {
    pub nodes: &'static [Node<S>],
    pub panels: usize,
    pub graded: bool,
}

impl<S: Scalar> Rule<S> {
    /// At least so many `nodes`, in a multiple of `lanes`.
    fn new(nodes: f64, lanes: usize, graded: bool) -> Self {
        let nodes = nodes.ceil() as usize;
        let (each, panels) = if nodes <= 96 { (nodes, 1) } else { (96, nodes.div_ceil(80)) };
        Self { nodes: gauss(each.max(1).next_multiple_of(lanes)), panels, graded }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Rules {
    /// The imaginary angle that bounds are taken at, and the logarithm of M over the error allowed.
    reach: f64,
    exponent: f64,
    /// The logarithm of 1 over the error allowed.
    digits: f64,
    /// Whether the law has no singularity at the limb.
    is_polynomial: bool,
}

impl Rules {
    /// The logarithm of 1 over the error that a bound may allow. The bounds are pessimistic.
    pub fn digits<S: Scalar>() -> f64 {
        if S::EXTENDED { 72.0 } else { 29.0 }
    }

    pub fn new<S: Scalar>(intensity: &Intensity<S>, angle: f64) -> Self {
        let terms = || intensity.laws.iter().chain([&intensity.law]).flatten().map(|term| term.1);
        let order = terms().map(Term::sharpness).max().unwrap_or(0);
        let degree = (intensity.degree + order + 1) as f64;
        let digits = Self::digits::<S>();
        let reach = angle.min(2.0).min(digits / degree);
        let is_polynomial = terms().all(|term| matches!(term, Term::Darkness(_)));
        Self { reach, exponent: digits + degree * reach, digits, is_polynomial }
    }

    /// The same rules for a piece of this `area`, which bounds its share of the light, and so of the error.
    pub fn for_area(self, area: f64) -> Self {
        let spared = -0.7 * area.clamp(1e-4, 1.0).ln();
        Self { exponent: self.exponent - spared, digits: self.digits - spared, ..self }
    }

    /// The nodes for a `span` of an angle that moves a point of the sphere by `length`.
    fn nodes(&self, length: f64, span: f64) -> f64 {
        let (length, span) = (length.max(1e-30), span.max(1e-30));
        self.exponent / (2.0 * (2.0 * (self.reach * span / length).asinh() / span).asinh())
    }

    /// The rule along an edge. It is `graded` if the edge may end on or near the limb.
    pub fn along<S: Scalar>(&self, length: f64, span: f64, graded: bool, lanes: usize) -> Rule<S> {
        let nodes = self.nodes(length, span);
        Rule::new(if graded { self.graded::<S>(nodes, 0.5) } else { nodes }, lanes, graded)
    }

    /// The rule along a `length` of a meridian of the frame of view.
    pub fn across<S: Scalar>(&self, length: f64) -> Rule<S> {
        let nodes = self.nodes(length, length);
        let graded = !self.is_polynomial;
        Rule::new(if graded { self.graded::<S>(nodes, 0.27) } else { nodes }, 1, graded)
    }

    /// Grading spreads the nodes at the far end, and the singularity takes its own `share` of nodes.
    fn graded<S: Scalar>(&self, nodes: f64, share: f64) -> f64 {
        (1.7 * nodes + share * self.digits) * if S::EXTENDED { 1.6 } else { 1.0 }
    }

    /// The equal steps round an ellipse of this `size`, whose centre is at `distance` from the disk's.
    pub fn around(&self, size: f64, distance: f64) -> usize {
        let lowest = (1.0 - (distance + size).powi(2)).sqrt();
        let for_limb = self.digits / ((1.0 - distance) / size).acosh();
        let for_surface = self.exponent / (self.reach * lowest / size).asinh();
        (for_limb.max(for_surface).ceil() as usize + 2).next_multiple_of(2)
    }
}
