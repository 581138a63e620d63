//! The simple regions that silhouettes are made of. Each has one smooth edge, with its inside on the left.

use std::f64::consts::{FRAC_PI_2, PI};

use super::trigonometric::{Curve, Trigonometric};
use crate::number::{Angle, Scalar};

/// A region in its own frame, whose points are q = (ξ, η).
#[derive(Clone, Debug)]
pub(super) enum Kind<S> {
    /// |q| < 1, with the edge (cos t, sin t).
    Disc,
    /// |q| < R(φ), with the edge R(t) (cos t, sin t). `least` is the least R.
    Fourier { radius: Trigonometric<S>, least: f64 },
    /// ξ > 0. Its edge (0, −2 sin t) is a segment, so the region must not count beyond |q| = 2.
    HalfPlane,
}

/// The image of one [`Kind`] under a matrix of positive determinant, in radii of its body.
#[derive(Clone, Debug)]
pub(super) struct Region<S> {
    pub kind: Kind<S>,
    /// The inverse of that matrix, by rows.
    pub inverse: [[S; 2]; 2],
    pub edge: Curve<S>,
    /// x² + y² along the edge.
    pub square: Trigonometric<f64>,
    /// A bound on the edge's speed.
    pub speed: f64,
}

impl<S: Scalar> Region<S> {
    #[inline(never)]
    pub fn new(kind: Kind<S>, matrix: [[S; 2]; 2]) -> Self {
        let (zero, one) = (S::zero(), S::one());
        let wave = |cos, sin| Trigonometric(vec![[zero; 2], [cos, sin]]);
        let (cos, sin) = (wave(one, zero), wave(zero, one));
        let own = match &kind {
            Kind::Disc => Curve { x: cos, y: sin },
            Kind::Fourier { radius, .. } => Curve { x: radius.times(&cos), y: radius.times(&sin) },
            Kind::HalfPlane => Curve { x: wave(zero, zero), y: wave(zero, one * -2.0) },
        };
        let edge = own.transformed(matrix);
        let Curve { x, y } = edge.mapped(S::value);
        let mut square = x.times(&x);
        square.add(1.0, &y.times(&y));
        // Terms cancel wherever the matrix keeps angles, and only their rounding is left.
        let rounding = 4e-16 * square.0[0][0];
        while square.order() > x.order()
            && square.0[square.order()].iter().all(|c| c.abs() < rounding)
        {
            square.0.pop();
        }
        let [[a, b], [c, d]] = matrix;
        let inverse = [[d, -b], [-c, a]].map(|row| row.map(|entry| entry / (a * d - b * c)));
        Self { kind, inverse, speed: edge.bound(1), edge, square }
    }

    pub fn is_closed(&self) -> bool {
        !matches!(self.kind, Kind::HalfPlane)
    }

    /// The edge has t from minus this to this.
    pub fn half_range(&self) -> f64 {
        if self.is_closed() { PI } else { FRAC_PI_2 }
    }

    /// A vector of the body's frame, in the region's own.
    pub fn own(&self, [x, y]: [S; 2]) -> [S; 2] {
        self.inverse.map(|[of_x, of_y]| of_x * x + of_y * y)
    }

    /// A function that is negative inside and of order 1 at the centre, at the point `q` of the region's own
    /// frame, and its derivative along `dq`.
    pub fn level(&self, q: [S; 2], dq: [S; 2]) -> [S; 2] {
        let (square, growth) = (q[0] * q[0] + q[1] * q[1], (q[0] * dq[0] + q[1] * dq[1]) * 2.0);
        match &self.kind {
            Kind::Disc => [square - 1.0, growth],
            Kind::Fourier { radius, .. } => {
                let [radius, slope] = radius.at(Angle::polar(q[0], q[1]).1);
                let turning = (q[0] * dq[1] - q[1] * dq[0]) / square.max(S::of(1e-200));
                [square - radius * radius, growth - radius * slope * turning * 2.0]
            }
            Kind::HalfPlane => [-q[0], -dq[0]],
        }
    }

    /// For a path in the region's own frame with these bounds on its distance, speed and acceleration: a
    /// bound on the second derivative of the level, and the longest cell of a root for which that holds.
    pub fn curvature_along(&self, [distance, speed, acceleration]: [f64; 3]) -> (f64, f64) {
        let of_square = 2.0 * (speed * speed + distance * acceleration);
        match &self.kind {
            Kind::Disc => (of_square, FRAC_PI_2),
            // Such a cell stays beyond half of the least radius, where φ changes at a bounded rate.
            Kind::Fourier { radius, least } => {
                let [r0, r1, r2] = [0, 1, 2].map(|order| radius.bound(order));
                let rate = 2.0 * speed / least;
                let bend = 2.0 * acceleration / least + 2.0 * rate * rate;
                let of_radius = 2.0 * ((r1 * r1 + r0 * r2) * rate * rate + r0 * r1 * bend);
                (of_square + of_radius, FRAC_PI_2.min(rate.recip()))
            }
            Kind::HalfPlane => (acceleration, FRAC_PI_2),
        }
    }

    /// The t of a `point` of the edge, in the body's frame. Beyond a segment it is that of the nearer end.
    pub fn parameter(&self, point: [S; 2]) -> S {
        let [cos, sin] = self.own(point);
        if !self.is_closed() {
            let sin = sin * -0.5;
            if sin.value().abs() >= 1.0 {
                return S::pi() * 0.5f64.copysign(sin.value());
            }
            return Angle { cos: (S::one() - sin * sin).sqrt(), sin }.radians();
        }
        // A thin ellipse magnifies rounding across itself, and a step along its edge takes that out.
        let t = Angle { cos, sin }.radians();
        let [[x, y], [dx, dy]] = self.edge.at(Angle::from_radians(t));
        let step = ((point[0] - x) * dx + (point[1] - y) * dy) / (dx * dx + dy * dy);
        if step.value().abs() < 1e-2 { t + step } else { t }
    }
}
