//! Sums over rings of equally spaced points about the z axis.
//!
//! On a ring a map is a Fourier series, I(φ) = Re Σ Fₘ exp(imφ). Going through those terms costs
//! O(L) for each point and O(L²) for each ring, where a sum over the harmonics costs O(L²) a point.

use nalgebra::Complex;

use crate::harmonics::{Harmonics, centre, count};
use crate::number::Angle;
use crate::rotation::Rotation;

/// One term of a Fourier series.
pub(super) type FourierTerm = Complex<f64>;

/// exp(2πi `turns`).
pub(super) fn phase(turns: f64) -> FourierTerm {
    let Angle { cos, sin } = Angle::from_turns(turns);
    FourierTerm::new(cos, sin)
}

/// The angle from the pole to the middle of band `i`, of `n` equally wide ones.
pub(super) fn colatitude(i: usize, n: usize) -> Angle<f64> {
    Angle::from_turns((2 * i + 1) as f64 / (4 * n) as f64)
}

/// exp(iφⱼ) at the points φⱼ = 2πj/n.
#[derive(Debug)]
pub(super) struct Circle(pub Vec<FourierTerm>);

impl Circle {
    pub fn new(n: usize) -> Self {
        Self((0..n).map(|j| phase(j as f64 / n as f64)).collect())
    }

    /// exp(imφⱼ) for j = 0, 1, ..., each as exact as the table.
    fn wave(&self, m: usize) -> impl Iterator<Item = FourierTerm> {
        let n = self.0.len();
        let (mut place, step) = (0, m % n);
        std::iter::repeat_with(move || {
            let term = self.0[place];
            place = if place + step >= n { place + step - n } else { place + step };
            term
        })
    }

    /// Σⱼ fⱼ exp(−im(φⱼ + 2π `start`)) for m = 0 to `degree`.
    pub fn sums(&self, values: &[f64], start: f64, degree: usize) -> Vec<FourierTerm> {
        // With the mean taken out, a uniform ring adds no rounding to the other orders.
        let n = values.len();
        let mean = values[0] + values.iter().map(|value| value - values[0]).sum::<f64>() / n as f64;
        let sum = |m: usize| {
            let varying: FourierTerm =
                self.wave(m).zip(values).map(|(w, value)| w * (value - mean)).sum();
            let uniform = if m.is_multiple_of(n) { mean * n as f64 } else { 0.0 };
            ((varying + uniform) * phase(m as f64 * start)).conj()
        };
        (0..=degree).map(sum).collect()
    }

    /// Fills `values` with Re Σ Fₘ exp(imφⱼ).
    pub fn values(&self, series: &[FourierTerm], values: &mut [f64]) {
        values.fill(series[0].re);
        for (m, term) in series.iter().enumerate().skip(1) {
            for (value, wave) in values.iter_mut().zip(self.wave(m)) {
                *value += (term * wave).re;
            }
        }
    }
}

/// The harmonics at φ = 0 on one ring at a time.
pub(super) struct Meridian {
    degree: usize,
    harmonics: &'static Harmonics<f64>,
    values: Vec<f64>,
}

impl Meridian {
    pub fn new(degree: usize) -> Self {
        Self { degree, harmonics: Harmonics::up_to(degree), values: vec![0.0; count(degree)] }
    }

    pub fn move_to(&mut self, colatitude: Angle<f64>) {
        let point = [colatitude.sin, 0.0, colatitude.cos];
        self.harmonics.evaluate(self.degree, point, &mut self.values);
    }

    /// Fills `series` with the Fourier terms of the map `y` on this ring.
    pub fn series(&self, y: &[f64], series: &mut [FourierTerm]) {
        series.fill(FourierTerm::ZERO);
        for l in 0..=self.degree {
            series[0].re += y[centre(l)] * self.values[centre(l)];
            for m in 1..=l {
                series[m] += FourierTerm::new(y[centre(l) + m], -y[centre(l) - m])
                    * self.values[centre(l) + m];
            }
        }
    }

    /// The transpose of `series`. Given the [`Circle::sums`] of some values on this ring, adds to
    /// each of `y` the sum of those values times its harmonic, times `weight`.
    pub fn spread(&self, sums: &[FourierTerm], weight: f64, y: &mut [f64]) {
        for l in 0..=self.degree {
            y[centre(l)] += weight * self.values[centre(l)] * sums[0].re;
            for m in 1..=l {
                let term = sums[m] * (weight * self.values[centre(l) + m]);
                y[centre(l) + m] += term.re;
                y[centre(l) - m] -= term.im;
            }
        }
    }
}

/// Stands up a map that was made with north along z and longitude 0 along x: z goes to y, x to z.
pub(super) fn stand_upright(y: &mut [f64], degree: usize) {
    let quarter = -Angle::right();
    let rotation = Rotation { alpha: Angle::zero(), beta: quarter, gamma: quarter };
    rotation.rotor(degree).apply(y, &mut Vec::new());
}
