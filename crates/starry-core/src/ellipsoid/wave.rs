//! Trigonometric polynomials of degree two, which say where two ellipses cross.

use std::f64::consts::PI;

use crate::number::{Angle, Scalar};
use crate::roots::sign_changes;

/// The factors of 1, cos t, sin t, cos 2t and sin 2t.
#[derive(Clone, Copy)]
pub(super) struct Wave<S>(pub [S; 5]);

impl<S: Scalar> Wave<S> {
    /// a + b cos t + c sin t.
    pub fn linear([a, b, c]: [S; 3]) -> Self {
        Self([a, b, c, S::zero(), S::zero()])
    }

    /// `scale` times 1 − x² − y², where x and y are [linear](Self::linear).
    pub fn within_circle(coordinates: [[S; 3]; 2], scale: S) -> Self {
        let mut factors = Self::linear([S::one(), S::zero(), S::zero()]).0;
        for [a, b, c] in coordinates {
            let (sum, difference) = ((b * b + c * c) * 0.5, (b * b - c * c) * 0.5);
            let square = [a * a + sum, a * b * 2.0, a * c * 2.0, difference, b * c];
            factors.iter_mut().zip(square).for_each(|(factor, part)| *factor -= part);
        }
        Self(factors.map(|factor| factor * scale))
    }

    /// A bound on its size.
    pub fn amplitude(&self) -> f64 {
        self.0.iter().map(|factor| factor.value().abs()).sum()
    }

    pub fn plain(&self) -> Wave<f64> {
        Wave(self.0.map(Scalar::value))
    }

    /// The value and the derivative.
    pub fn at(&self, t: S) -> (S, S) {
        let ([c0, c1, s1, c2, s2], once) = (self.0, Angle::from_radians(t));
        let twice = once + once;
        (
            c0 + c1 * once.cos + s1 * once.sin + c2 * twice.cos + s2 * twice.sin,
            s1 * once.cos - c1 * once.sin + (s2 * twice.cos - c2 * twice.sin) * 2.0,
        )
    }

    /// Where it changes sign. It is monotone between its `extremes`, so no change is missed.
    pub fn sign_changes(&self, mut found: impl FnMut(S)) {
        let plain = self.plain();
        if plain.amplitude() < 2.0 * plain.0[0].abs() {
            return;
        }
        let extremes = plain.extremes();
        let values: Vec<f64> = extremes.iter().map(|&t| plain.at(t).0).collect();
        for (index, &low) in extremes.iter().enumerate() {
            let next = (index + 1) % extremes.len();
            let (first, last) = (values[index], values[next]);
            if (first < 0.0) != (last < 0.0) {
                let high = extremes[next] + if next == 0 { 2.0 * PI } else { 0.0 };
                // Between two extremes it is much like half a wave of a cosine.
                let start = low + (high - low) * ((first + last) / (last - first)).acos() / PI;
                found(self.polished(plain.root([low, high], start, first < 0.0)));
            }
        }
    }

    /// A root in `f64`, with the digits or the derivatives of this type.
    fn polished(&self, root: f64) -> S {
        let mut t = S::of(root);
        for _ in 0..if S::PLAIN { 0 } else { 3 } {
            let (value, slope) = self.at(t);
            let step = if S::DUAL { value - value.frozen() } else { value } / slope;
            if step.value().abs() < 1e-9 {
                t -= step;
            }
        }
        t
    }
}

impl Wave<f64> {
    /// Angles in rising order, within one turn, among which are all the extremes.
    pub fn extremes(&self) -> Vec<f64> {
        let [_, c1, s1, c2, s2] = self.0;
        let derivative = Self([0.0, s1, -c1, 2.0 * s2, -2.0 * c2]);
        if 25.0 * (c2 * c2 + s2 * s2) < c1 * c1 + s1 * s1 {
            // The first harmonic rules the derivative, which has one root near each of its own.
            let top = s1.atan2(c1);
            let near = |t: f64, rising| derivative.root([t - 0.5, t + 0.5], t, rising);
            return vec![near(top, false), near(top + PI, true)];
        }
        let mut angles = Vec::new();
        for (middle, sign) in [(0.0, 1.0), (PI, -1.0)] {
            // With u = tan((t − middle)/2), the derivative is a quartic over (1 + u²)².
            let [_, a, b, c, d] = derivative.0;
            let (a, b) = (a * sign, b * sign);
            let quartic = [a + c, 2.0 * b + 4.0 * d, -6.0 * c, 2.0 * b - 4.0 * d, c - a];
            angles.push(middle - PI / 2.0);
            angles.extend(sign_changes(&quartic).iter().map(|u| middle + 2.0 * u.atan()));
        }
        angles
    }

    /// Newton's method, with bisection wherever it would leave the bracket.
    fn root(&self, [mut low, mut high]: [f64; 2], mut t: f64, rising: bool) -> f64 {
        let bend = 2.0 * self.amplitude();
        for _ in 0..100 {
            let (value, slope) = self.at(t);
            *(if (value < 0.0) == rising { &mut low } else { &mut high }) = t;
            let newton = t - value / slope;
            let next = if low <= newton && newton <= high { newton } else { (low + high) / 2.0 };
            let step = (next - t).abs();
            t = next;
            // After a step of Newton's the value is at most `bend` times the step's square.
            if step < 1e-14 || (next == newton && bend * step * step < 1e-16 * slope.abs()) {
                break;
            }
        }
        t
    }
}
