//! From light at any velocity, to a profile at any velocities, in two steps.
//!
//! A Gaussian of width σ is the convolution of two of width σ/√2. The first spreads light on an even grid,
//! and the second reads that grid. The trapezoidal rule with a step of 0.4σ gives their convolution to
//! 2 exp(−π²/0.32), or 8e-14. So the cost of integrating does not depend on the velocities that are asked for.
//! On an even grid a Gaussian takes only two exponentials (Greengard & Lee 2004, SIAM Review 46, 443).

use std::f64::consts::PI;

use crate::number::Scalar;

/// The step of the grid, in widths of the line.
const STEP: f64 = 0.4;
/// The points that one Gaussian reaches. It is below exp(−31) beyond them.
pub(super) const REACH: usize = 28;

/// What is read from a grid.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reading {
    Value,
    ByVelocity,
    ByWidth,
}

/// Even velocities that cover all of a star's light.
#[derive(Clone)]
pub(crate) struct Grid {
    width: f64,
    /// The place of zero velocity.
    middle: usize,
    /// exp(−(k STEP)²), for k from −13 to 14.
    bell: [f64; REACH],
}

/// The weights with which each of some velocities reads a grid, from a first place on.
#[derive(Default)]
pub(crate) struct Reader(Vec<(usize, [f64; REACH])>);

impl Grid {
    /// For lines of this `width`, whose centres are within `speed` of zero.
    pub fn new(width: f64, speed: f64) -> Self {
        let bell = std::array::from_fn(|k| (-((k as f64 - 13.0) * STEP).powi(2)).exp());
        Self { width, middle: (speed / width / STEP) as usize + REACH / 2 + 2, bell }
    }

    pub fn len(&self) -> usize {
        2 * self.middle + 1
    }

    /// The first place that light of this `velocity` reaches, and its share at each from there.
    pub(super) fn spread<S: Scalar>(&self, velocity: S) -> (usize, [S; REACH]) {
        let steps = velocity / self.width / STEP;
        let below = steps.value().floor();
        ((self.middle as f64 + below - 13.0) as usize, self.shares(steps - below))
    }

    /// The shares of a Gaussian whose centre is `offset` steps past the fourteenth point. They add up to 1.
    fn shares<S: Scalar>(&self, offset: S) -> [S; REACH] {
        let ratio = (offset * (2.0 * STEP * STEP)).exp();
        let first = (offset * (offset + 26.0) * (-STEP * STEP)).exp() * (STEP / PI.sqrt());
        // Four chains of products do not wait for one another.
        let (square, mut shares) = (ratio * ratio, [first; REACH]);
        shares[..4].copy_from_slice(&[
            first,
            first * ratio,
            first * square,
            first * square * ratio,
        ]);
        let fourth = square * square;
        (4..REACH).for_each(|k| shares[k] = shares[k - 4] * fourth);
        std::array::from_fn(|k| shares[k] * self.bell[k])
    }

    /// Prepares to read at each of `velocities` less `shift`.
    pub fn aim(&self, velocities: &[f64], shift: f64, reading: Reading, reader: &mut Reader) {
        let per_velocity = (self.width * STEP).recip();
        reader.0.clear();
        reader.0.extend(velocities.iter().map(|velocity| {
            let steps = (velocity - shift) / self.width / STEP;
            if !steps.is_finite() || steps.abs() > (self.middle + REACH) as f64 {
                return (0, [if steps.is_nan() { f64::NAN } else { 0.0 }; REACH]);
            }
            let offset = steps - steps.floor();
            let mut weights = self.shares(offset).map(|share| share * per_velocity);
            if reading != Reading::Value {
                for (k, weight) in weights.iter_mut().enumerate() {
                    // A Gaussian's derivative by σ is σ times its second derivative by velocity.
                    let u = (offset + 13.0 - k as f64) * STEP;
                    let by_width = reading == Reading::ByWidth;
                    *weight *= if by_width { 4.0 * u * u - 2.0 } else { -2.0 * u } / self.width;
                }
            }
            // Near an end the window stays within the grid, and its weights move.
            let wanted = self.middle as isize + steps.floor() as isize - 13;
            let first = wanted.clamp(0, (self.len() - REACH) as isize);
            if first != wanted {
                let moved = |k: usize| weights.get(k.checked_add_signed(first - wanted)?).copied();
                weights = std::array::from_fn(|k| moved(k).unwrap_or(0.0));
            }
            (first as usize, weights)
        }));
    }
}

impl Reader {
    /// The profile at each velocity, given the light on the `grid`.
    pub fn read(&self, grid: &[f64]) -> impl Iterator<Item = f64> {
        self.0.iter().map(move |(first, weights)| {
            let (light, mut sums) = (&grid[*first..][..REACH], [0.0; 4]);
            for k in 0..REACH {
                sums[k % 4] += light[k] * weights[k];
            }
            (sums[0] + sums[2]) + (sums[1] + sums[3])
        })
    }
}
