//! The nodes that integrate over a region: which chords, and which points on each.
//!
//! Between two corners a and b, x = a + (b − a) sin²(πt/2), which makes the square roots at both ends smooth
//! in t. A panel of t needs some nodes for its boundary, found by trial on two integrals of the boundary
//! alone, and more for the harmonics and the line's Gaussian, which follow from their frequencies.
//!
//! No node moves with a parameter. A chord's integral is continuous in x, so first derivatives need only
//! the motion of its ends.

use std::f64::consts::{FRAC_PI_2, PI};

use super::region::{Region, Span, Spans};
use crate::number::{Angle, Scalar};
use crate::quadrature::{Node, gauss};

/// The most nodes of one rule. More are shared among equal panels.
const MOST_NODES: usize = 48;
/// The rules that are tried on a boundary. Each is checked by the next.
const TRIALS: [usize; 4] = [8, 12, 16, 22];
/// The shortest panel of t. What it holds is far below the tolerance, however rough it is.
const SHORTEST: f64 = 1e-5;

/// How quickly the integrand can vary.
pub(super) struct Rules {
    /// Gauss's rules of 2, 4, ... nodes.
    gauss: Vec<&'static [Node<f64>]>,
    /// The degree of the map and its law.
    degree: f64,
    /// Whether the law is a polynomial, and so is smooth in φ at the limb.
    is_polynomial: bool,
    /// The most widths of the line that the velocity changes by for a unit of x, and for a radian along a chord.
    across: f64,
    along: f64,
    /// The imaginary angle at which a spheroid's light is first singular.
    analytic_angle: Option<f64>,
}

/// The nodes for a sinusoid of `phase` radians and a Gaussian of this many `widths` in half a panel, to 1e-12.
fn nodes_for(phase: f64, widths: f64) -> f64 {
    0.5 * phase + 3.6 * widths + 4.0 * (phase + 2.0 * widths).cbrt()
}

impl Rules {
    /// `speed` is v sin i over the line's width.
    pub fn new(
        degree: usize,
        is_polynomial: bool,
        [speed, shear]: [f64; 2],
        analytic_angle: Option<f64>,
    ) -> Self {
        Self {
            gauss: (1..=MOST_NODES / 2).map(|pairs| gauss(2 * pairs)).collect(),
            degree: degree as f64,
            is_polynomial,
            across: speed * (1.0 - shear).abs().max(1.0),
            along: speed * shear.abs(),
            analytic_angle,
        }
    }

    /// The further nodes that a spheroid needs for this `angle` in half a panel. Gauss's error falls as
    /// exp(−2n arsinh d), with the singularity d half-lengths from the middle.
    fn for_figure(&self, angle: f64) -> f64 {
        self.analytic_angle.map_or(0.0, |own| 12.0 / (own / angle.max(1e-30)).asinh())
    }

    /// At least `count` nodes from 0 to 1, with their weights.
    fn nodes(&self, count: f64) -> impl Iterator<Item = (f64, f64)> {
        // Each further panel needs nodes of its own before it converges.
        let most = MOST_NODES as f64;
        let (panels, each) =
            if count <= most { (1.0, count) } else { ((count / 30.0).ceil(), most) };
        let rule = &self.gauss[((each / 2.0).ceil() as usize).max(1) - 1];
        (0..panels as usize).flat_map(move |panel| {
            rule.iter().map(move |node| ((panel as f64 + node.at) / panels, node.weight / panels))
        })
    }

    /// The x and the weight of each chord of a region.
    pub fn chords<S: Scalar>(&self, region: &Region<S>) -> Vec<(f64, f64)> {
        let (mut chords, mut spans) = (Vec::new(), Spans::new());
        // An error in the area may all lie within one width of the line.
        let tolerance = (1e-12 / self.across.max(1.0)).max(2e-15);
        for pair in region.corners().windows(2) {
            let (start, length) = (pair[0], pair[1] - pair[0]);
            region.spans(start + length / 2.0, &mut spans);
            if spans.found.is_empty() {
                continue;
            }
            let rule = |[low, high]: [f64; 2], count: f64| {
                let eased = self.nodes(count).map(move |(at, weight)| {
                    let (sin, cos) = ((low + (high - low) * at) * FRAC_PI_2).sin_cos();
                    (start + length * sin * sin, weight * (high - low) * length * PI * sin * cos)
                });
                eased.filter(|(x, _)| x.abs() < 1.0)
            };
            let mut open = vec![[0.0, 1.0]];
            while let Some(panel @ [low, high]) = open.pop() {
                let mut trial = |n: usize| self.survey(region, rule(panel, n as f64), &mut spans);
                let mut last = trial(TRIALS[0]);
                let enough = TRIALS.windows(2).find(|counts| {
                    let before = std::mem::replace(&mut last, trial(counts[1])).integrals;
                    (0..2).all(|k| (before[k] - last.integrals[k]).abs() < tolerance)
                });
                if enough.is_none() && high - low > SHORTEST {
                    open.extend([[low, (low + high) / 2.0], [(low + high) / 2.0, high]]);
                    continue;
                }
                // The ends move up to π/2 times as fast as on average.
                let (arc, run) = (last.arc * PI / 4.0, length * (high - low) * PI / 4.0);
                let more = nodes_for(self.degree * arc, self.across * run + self.along * arc)
                    + self.for_figure(arc);
                chords.extend(rule(panel, enough.map_or(TRIALS[0], |n| n[0]) as f64 + more));
            }
        }
        chords
    }

    fn survey<S: Scalar>(
        &self,
        region: &Region<S>,
        chords: impl Iterator<Item = (f64, f64)>,
        spans: &mut Spans<S>,
    ) -> Survey {
        let mut survey = Survey { integrals: [0.0; 2], arc: 0.0 };
        let mut before: Vec<[f64; 3]> = Vec::new();
        for (x, weight) in chords {
            region.spans(x, spans);
            let (rho, mut step) = (((1.0 - x) * (1.0 + x)).sqrt(), 0.0_f64);
            let ends = spans.found.iter().flat_map(|Span { ends: [low, high], share }| {
                let size = share.magnitude().value();
                [(low.value(), -size), (high.value(), size)]
            });
            for (index, (phi, share)) in ends.enumerate() {
                let (sin, cos) = phi.sin_cos();
                // The integrals of 1 and of μ along the chord. Other laws are as rough as a small power of μ.
                let roughness = match self.is_polynomial {
                    true => 1.0,
                    false => rho.powf(0.3) * (1.0 + cos.abs().powf(2.3)),
                };
                survey.integrals[0] += share * weight * rho * sin * roughness;
                survey.integrals[1] += share * weight * rho * rho * (phi + sin * cos) / 2.0;
                let point = [rho * cos, rho * sin, x];
                match before.get_mut(index) {
                    None => before.push(point),
                    Some(last) => {
                        step = step.max((0..3).map(|k| (point[k] - last[k]).powi(2)).sum());
                        *last = point;
                    }
                }
            }
            survey.arc += step.sqrt();
        }
        survey
    }

    /// Calls `visit` with the φ and the weight of each node of one span of the chord at `x`.
    pub fn along<S: Scalar>(&self, x: f64, span: [S; 2], mut visit: impl FnMut(Angle<S>, S)) {
        // Other laws go as a power of μ at the limb, which φ = (π/2) sin τ makes far smoother in τ.
        let eased = |phi: S| match (-phi + FRAC_PI_2) * (phi + FRAC_PI_2) {
            square if square.value() > 0.0 => Angle { cos: square.sqrt(), sin: phi }.radians(),
            _ => S::of(FRAC_PI_2.copysign(phi.value())),
        };
        let [low, high] = if self.is_polynomial { span } else { span.map(eased) };
        let half = (high - low).value().abs() / 2.0;
        let (mut angle, mut count) = (half, 2.0);
        if !self.is_polynomial {
            // Gauss's error falls as exp(−2n arcosh d), with the limb d half-lengths from the middle.
            let distance = (FRAC_PI_2 - (low.value() + half).abs()) / half;
            count += (12.0 / distance.max(1.0).acosh()).min(32.0);
            angle *= FRAC_PI_2;
        }
        // The velocity along a chord is a multiple of x ρ² cos 2(φ − φ₀), and a constant.
        let widths = self.along * x.abs() * (1.0 - x * x) * angle;
        let frequency = self.degree + 1.0 + if self.along > 0.0 { 8.0 } else { 0.0 };
        count += nodes_for(frequency * angle, widths) + self.for_figure(angle);
        for (at, weight) in self.nodes(count) {
            let (own, weight) =
                (Angle::from_radians(low + (high - low) * at), (high - low) * weight);
            if self.is_polynomial {
                visit(own, weight);
            } else {
                visit(Angle::from_radians(own.sin * FRAC_PI_2), weight * own.cos * FRAC_PI_2);
            }
        }
    }
}

/// What one rule finds of the boundary in a panel.
struct Survey {
    integrals: [f64; 2],
    /// The radians that the ends of the spans travel on the sphere.
    arc: f64,
}
