//! Parts of the visible hemisphere, cut into chords.
//!
//! In the frame of chords a point is (μ, η, x) = (ρ cos φ, ρ sin φ, x), with ρ² = 1 − x². The observer is
//! along μ, and x runs along the projected equator. A chord is the visible half of a circle of constant x.
//!
//! A spheroid is this sphere too, with its [shadow](Shadow) stretched to fit.

use std::f64::consts::{FRAC_PI_2, TAU};

use crate::number::{Angle, Scalar};
use crate::occultation::Shadow;

/// Corners that are nearer than this are one, and a smaller share is none.
const ROUNDING: f64 = 1e-15;

/// A range of φ on one chord, and the share of its light that counts.
#[derive(Clone, Copy)]
pub(super) struct Span<S> {
    pub ends: [S; 2],
    pub share: S,
}

/// The parts of one chord that are in a region, and scratch space.
pub(super) struct Spans<S> {
    pub found: Vec<Span<S>>,
    steps: Vec<[S; 2]>,
}

impl<S> Spans<S> {
    pub fn new() -> Self {
        Self { found: Vec::new(), steps: Vec::new() }
    }
}

/// The points of the sphere whose cosine from `centre` is above that of `radius`.
#[derive(Clone, Copy)]
pub(super) struct Cap<S> {
    pub centre: [S; 3],
    pub radius: Angle<S>,
}

/// A shadow is in the frame of chords: its y is η.
#[derive(Clone, Copy)]
pub(super) enum Region<'a, S> {
    Whole,
    Behind(&'a Shadow<S>),
    /// What a shadow leaves in view of a cap. It is the whole cap, and the hidden parts with negative shares.
    Uncovered(Cap<S>, &'a Shadow<S>),
}

impl<S: Scalar> Region<'_, S> {
    /// Finds the parts of the chord at `x`. Needs |x| < 1.
    pub fn spans(&self, x: f64, Spans { found, steps }: &mut Spans<S>) {
        let (rho, limb) = (((1.0 - x) * (1.0 + x)).sqrt(), S::of(FRAC_PI_2));
        found.clear();
        match *self {
            Self::Whole => found.push(Span { ends: [-limb, limb], share: S::one() }),
            Self::Behind(shadow) => {
                shadow.steps(x, steps);
                found.extend(hidden(steps, rho));
            }
            Self::Uncovered(cap, shadow) => {
                cap.add_spans(x, rho, found);
                let count = found.len();
                if count == 0 {
                    return;
                }
                shadow.steps(x, steps);
                for Span { ends: [start, end], share } in hidden(steps, rho) {
                    for index in 0..count {
                        let [low, high] = found[index].ends;
                        let ends = [start.max(low), end.min(high)];
                        if start.lt(high) && low.lt(end) {
                            found.push(Span { ends, share: -share });
                        }
                    }
                }
            }
        }
    }

    /// The x, from −1 to 1 in rising order, at which a boundary turns back or crosses another. Between
    /// two of them the ends of the spans are analytic in x.
    pub fn corners(&self) -> Vec<f64> {
        let mut corners = vec![-1.0, 1.0];
        if let Self::Behind(shadow) | Self::Uncovered(_, shadow) = *self {
            corners.extend(shadow.ends());
            shadow.add_crossings([0.0; 3], 1.0, &mut corners);
        }
        if let Self::Uncovered(cap, shadow) = *self {
            cap.add_corners(shadow, &mut corners);
        }
        corners.retain(|x| x.abs() <= 1.0);
        corners.sort_by(f64::total_cmp);
        corners.dedup_by(|later, earlier| *later - *earlier < ROUNDING);
        corners
    }
}

/// The spans that a shadow's `steps` hide of a chord whose radius is `rho`. One of no length may have a derivative.
fn hidden<S: Scalar>(steps: &[[S; 2]], rho: f64) -> impl Iterator<Item = Span<S>> {
    let azimuth = move |eta: S| match (-eta + rho) * (eta + rho) {
        square if square.value() > 0.0 => Angle { cos: square.sqrt(), sin: eta }.radians(),
        _ => S::of(FRAC_PI_2.copysign(eta.value())),
    };
    let mut share = S::zero();
    steps.windows(2).filter_map(move |pair| {
        share += pair[0][1];
        if share.magnitude().value() <= ROUNDING {
            return None;
        }
        let ends = [azimuth(pair[0][0]), azimuth(pair[1][0])];
        ((ends[1] - ends[0]).magnitude().value() != 0.0).then_some(Span { ends, share })
    })
}

impl<S: Scalar> Cap<S> {
    /// With the centre at (ρ꜀, φ꜀, x꜀), the cap has ρ ρ꜀ cos(φ − φ꜀) > cos(radius) − x x꜀.
    fn add_spans(&self, x: f64, rho: f64, spans: &mut Vec<Span<S>>) {
        let (limb, [mu, eta, own_x]) = (S::of(FRAC_PI_2), self.centre);
        let (own_rho, direction) = Angle::polar(mu, eta);
        let (least, most) = (self.radius.cos - own_x * x, own_rho * rho);
        if least.le(-most) {
            spans.push(Span { ends: [-limb, limb], share: S::one() });
        } else if least.lt(most) {
            let half = Angle { cos: least, sin: ((most - least) * (most + least)).sqrt() };
            let (half, middle) = (half.radians(), direction.radians());
            let turned = [-TAU, 0.0, TAU]
                .map(|turn| [(middle - half + turn).max(-limb), (middle + half + turn).min(limb)]);
            let in_view = turned.into_iter().filter(|[low, high]| low.lt(*high));
            spans.extend(in_view.map(|ends| Span { ends, share: S::one() }));
        }
    }

    /// Adds the x at which the edge turns back, meets the limb, or crosses the edge of a `shadow`.
    fn add_corners(&self, shadow: &Shadow<S>, corners: &mut Vec<f64>) {
        let [mu, eta, x] = self.centre.map(S::value);
        let (cos, sin) = (self.radius.cos.value(), self.radius.sin.value());
        let rho = mu.hypot(eta);
        corners.extend([x * cos - rho * sin, x * cos + rho * sin]);
        let square = eta * eta + x * x;
        let across = eta * (square - cos * cos).sqrt();
        corners.extend([(x * cos - across) / square, (x * cos + across) / square]);

        // On the sky the edge has (x x꜀ + η η꜀ − cos(radius))² = μ꜀² (1 − x² − η²). Seen edge on, that is a line.
        let scale = if mu.abs() < 1e-7 { 0.0 } else { mu * mu };
        shadow.add_crossings([x, eta, -cos], scale, corners);
    }
}
