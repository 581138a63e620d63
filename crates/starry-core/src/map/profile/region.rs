//! Parts of the visible hemisphere, cut into chords.
//!
//! In the frame of chords a point is (μ, η, x) = (ρ cos φ, ρ sin φ, x), with ρ² = 1 − x². The observer is
//! along μ, and x runs along the projected equator. A chord is the visible half of a circle of constant x.
//!
//! A new kind of boundary needs two things here: where it cuts a chord, and the x of its [corners](Region::corners).

use std::f64::consts::{FRAC_PI_2, TAU};

use crate::number::{Angle, Scalar};
use crate::occultation::Disc;
use crate::roots::sign_changes;

/// A range of φ on one chord.
pub(super) type Span<S> = [S; 2];

/// The points of the sphere whose cosine from `centre` is above that of `radius`.
#[derive(Clone, Copy)]
pub(super) struct Cap<S> {
    pub centre: [S; 3],
    pub radius: Angle<S>,
}

/// The discs are in the frame of chords: their `y` is η.
#[derive(Clone, Copy)]
pub(super) enum Region<'a, S> {
    Whole,
    /// What any of the discs hides.
    Behind(&'a [Disc<S>]),
    /// What the discs leave in view of a cap.
    Uncovered(Cap<S>, &'a [Disc<S>]),
}

impl<S: Scalar> Region<'_, S> {
    /// Fills `spans` with the parts of the chord at `x` that are in the region. Needs |x| < 1.
    pub fn spans(&self, x: f64, spans: &mut Vec<Span<S>>) {
        let rho = ((1.0 - x) * (1.0 + x)).sqrt();
        spans.clear();
        match *self {
            Self::Whole => spans.push([S::of(-FRAC_PI_2), S::of(FRAC_PI_2)]),
            Self::Behind(discs) => {
                for hidden in discs.iter().filter_map(|disc| behind(disc, x, rho)) {
                    remove(hidden, spans);
                    spans.push(hidden);
                }
            }
            Self::Uncovered(cap, discs) => {
                cap.add_spans(x, rho, spans);
                discs.iter().filter_map(|disc| behind(disc, x, rho)).for_each(|h| remove(h, spans));
            }
        }
    }

    /// The x, from −1 to 1 in rising order, at which a boundary turns back or crosses another. Between
    /// two of them the ends of the spans are analytic in x.
    pub fn corners(&self) -> Vec<f64> {
        let mut corners = vec![-1.0, 1.0];
        let (cap, discs) = match *self {
            Self::Whole => return corners,
            Self::Behind(discs) => (None, discs),
            Self::Uncovered(cap, discs) => (Some(cap), discs),
        };
        let circle = |disc: &Disc<S>| [disc.x, disc.y, disc.r].map(S::value);
        for (index, own @ [x, _, r]) in discs.iter().map(circle).enumerate() {
            corners.extend([x - r, x + r]);
            for other in discs[..index].iter().map(circle).chain([[0.0, 0.0, 1.0]]) {
                corners.extend(crossings(own, other));
            }
        }
        if let Some(cap) = cap {
            cap.add_corners(discs.iter().map(circle), &mut corners);
        }
        corners.retain(|x| x.abs() <= 1.0);
        corners.sort_by(f64::total_cmp);
        corners.dedup();
        corners
    }
}

/// The span that a disc hides of the chord at `x`, whose radius is `rho`.
fn behind<S: Scalar>(disc: &Disc<S>, x: f64, rho: f64) -> Option<Span<S>> {
    let square = (disc.r - disc.x + x) * (disc.r + disc.x - x);
    if square.value() <= 0.0 {
        return None;
    }
    let azimuth = |eta: S| match (-eta + rho) * (eta + rho) {
        square if square.value() > 0.0 => Angle { cos: square.sqrt(), sin: eta }.radians(),
        _ => S::of(FRAC_PI_2.copysign(eta.value())),
    };
    let half = square.sqrt();
    Some([azimuth(disc.y - half), azimuth(disc.y + half)]).filter(|[low, high]| low.lt(*high))
}

/// Takes a span out of some others, which do not overlap.
fn remove<S: Scalar>([start, end]: Span<S>, spans: &mut Vec<Span<S>>) {
    for index in 0..spans.len() {
        let [low, high] = spans[index];
        if start.lt(high) && low.lt(end) {
            spans[index] = [low, start];
            spans.push([end, high]);
        }
    }
    spans.retain(|[low, high]| low.lt(*high));
}

/// The x of the points at which two circles cross. They are NaN if there are none.
fn crossings([x, y, r]: [f64; 3], [other_x, other_y, other_r]: [f64; 3]) -> [f64; 2] {
    let (dx, dy) = (x - other_x, y - other_y);
    let distance = dx.hypot(dy);
    let along = ((distance - r) * (distance + r) + other_r * other_r) / (2.0 * distance);
    let across = ((other_r - along) * (other_r + along)).sqrt();
    [-across, across].map(|across| other_x + (along * dx + across * dy) / distance)
}

impl<S: Scalar> Cap<S> {
    /// With the centre at (ρ꜀, φ꜀, x꜀), the cap has ρ ρ꜀ cos(φ − φ꜀) > cos(radius) − x x꜀.
    fn add_spans(&self, x: f64, rho: f64, spans: &mut Vec<Span<S>>) {
        let (limb, [mu, eta, own_x]) = (S::of(FRAC_PI_2), self.centre);
        let (own_rho, direction) = Angle::polar(mu, eta);
        let (least, most) = (self.radius.cos - own_x * x, own_rho * rho);
        if least.le(-most) {
            spans.push([-limb, limb]);
        } else if least.lt(most) {
            let half = Angle { cos: least, sin: ((most - least) * (most + least)).sqrt() };
            let (half, middle) = (half.radians(), direction.radians());
            let turned = [-TAU, 0.0, TAU]
                .map(|turn| [(middle - half + turn).max(-limb), (middle + half + turn).min(limb)]);
            spans.extend(turned.into_iter().filter(|[low, high]| low.lt(*high)));
        }
    }

    /// Adds the x at which the edge turns back, meets the limb, or crosses one of the `circles` on the sky.
    fn add_corners(&self, circles: impl Iterator<Item = [f64; 3]>, corners: &mut Vec<f64>) {
        let [mu, eta, x] = self.centre.map(S::value);
        let (cos, sin) = (self.radius.cos.value(), self.radius.sin.value());
        let (rho, direction) = Angle::polar(mu, eta);
        corners.extend([x * cos - rho * sin, x * cos + rho * sin]);
        let square = eta * eta + x * x;
        let across = eta * (square - cos * cos).sqrt();
        corners.extend([(x * cos - across) / square, (x * cos + across) / square]);

        // On the sky the edge is A + B cos ψ + C sin ψ. With t = tan(ψ/2) on each half, a crossing is a
        // root of a quartic.
        for [circle_x, circle_y, r] in circles {
            for side in [-sin, sin] {
                let a = [x * cos - circle_x, eta * cos - circle_y];
                let (b, c) = ([rho * side, -x * direction.sin * side], [0.0, direction.cos * side]);
                let mut quartic = [-r * r, 0.0, -2.0 * r * r, 0.0, -r * r];
                for axis in 0..2 {
                    let terms = [a[axis] + b[axis], 2.0 * c[axis], a[axis] - b[axis]];
                    (0..9).for_each(|k| quartic[k / 3 + k % 3] += terms[k / 3] * terms[k % 3]);
                }
                let place = |t: f64| x * cos + b[0] * (1.0 - t * t) / (1.0 + t * t);
                corners.extend(sign_changes(&quartic).into_iter().map(place));
            }
        }
    }
}
