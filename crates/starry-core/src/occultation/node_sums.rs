//! The forms of [`nodes`](super::nodes) at one batch of points of a boundary, added to running sums.

use super::integrand::Integrand;
use crate::harmonics::{centre, count};
use crate::law::{Mu, Needs, evaluate_profile};
use crate::number::{Real, add_scaled, sized, zeroed};
use crate::quadrature::legendre;

pub(super) struct NodeSums<T> {
    /// Sets of rows, each with a row for each profile.
    pub sums: Vec<T>,
    /// For each motion: the start of its rows, and the area that the next piece of boundary sweeps in it.
    pub swept: Vec<(usize, T)>,
    /// Pₗ, Jₗ and the harmonics at the points.
    legendre: Vec<T>,
    primitives: Vec<T>,
    harmonics: Vec<T>,
}

impl<T: Real> NodeSums<T> {
    pub fn new() -> Self {
        let ([sums, legendre, primitives, harmonics], swept) = Default::default();
        Self { sums, swept, legendre, primitives, harmonics }
    }

    /// Adds a piece of boundary at (x, y), with its dφ and its x dx + y dy, to the rows that start at `area`, and
    /// what it has `swept` to those of the motions.
    #[inline(always)]
    pub fn add(
        &mut self,
        integrand: &Integrand<T::Scalar>,
        needs: Needs,
        [x, y, z_squared]: [T; 3],
        [around, outward]: [T; 2],
        area: usize,
    ) {
        let Integrand { degree, ref profiles, harmonics, .. } = *integrand;
        let (size, mu) = (count(degree), Mu::with(z_squared, needs));
        if degree == 0 {
            // With lists of a known length, the recurrences lose their loops.
            let norm = T::splat(harmonics.zonal(0));
            for (index, profile) in profiles.iter().enumerate() {
                let mut primitive = [T::zero()];
                let intensity = evaluate_profile(profile, &mu, &[T::one()], &mut primitive) * norm;
                self.sums[area + index] =
                    primitive[0].mul_add(around * norm, self.sums[area + index]);
                for &(start, swept) in &self.swept {
                    self.sums[start + index] = intensity.mul_add(swept, self.sums[start + index]);
                }
            }
            return;
        }
        let (p, values) = (sized(&mut self.legendre, degree + 1), sized(&mut self.harmonics, size));
        legendre(mu.z, p);
        harmonics.evaluate(degree, [x, y, mu.z], values);
        for (index, profile) in profiles.iter().enumerate() {
            let primitives = zeroed(&mut self.primitives, degree + 1);
            let intensity = evaluate_profile(profile, &mu, p, primitives);
            let row = &mut self.sums[area + index * size..][..size];
            for (l, primitive) in primitives.iter().enumerate() {
                row[centre(l)] =
                    primitive.mul_add(around * T::splat(harmonics.zonal(l)), row[centre(l)]);
            }
            for m in 1..=degree {
                let weight = intensity * outward * T::ratio(1.0, m as f64);
                for l in m..=degree {
                    let (cos, sin) = (centre(l) + m, centre(l) - m);
                    row[cos] -= values[sin] * weight;
                    row[sin] += values[cos] * weight;
                }
            }
            for &(start, swept) in &self.swept {
                add_scaled(
                    &mut self.sums[start + index * size..][..size],
                    intensity * swept,
                    values,
                );
            }
        }
    }
}
