//! A map as a landscape: its slope and curvature at a point, and the way downhill.

use nalgebra::Vector3;
use num_dual::Dual2_64;

use super::ring::FourierTerm;
use crate::harmonics::{Harmonics, centre};

/// A point of the unit sphere, or a tangent.
pub(super) type Vector = Vector3<f64>;

/// A principal direction at a point, with the first two derivatives along its great circle.
#[derive(Clone, Copy, Debug)]
pub(super) struct Axis {
    pub direction: Vector,
    pub slope: f64,
    pub curvature: f64,
}

impl Axis {
    /// The step of at most `reach` that the parabola says is best, and the drop that it promises.
    pub fn best_step(&self, reach: f64) -> (f64, f64) {
        let step = if self.slope.abs() < self.curvature * reach {
            -self.slope / self.curvature
        } else {
            -reach.copysign(self.slope)
        };
        (step, -step * (self.slope + 0.5 * self.curvature * step))
    }
}

/// The map to second order about a point.
#[derive(Clone, Copy, Debug)]
pub(super) struct Patch {
    pub point: Vector,
    pub height: f64,
    /// The direction of least curvature, then that of most.
    pub axes: [Axis; 2],
}

impl Patch {
    /// The least height of the paraboloid within `reach` along each axis.
    pub fn floor(&self, reach: f64) -> f64 {
        self.height - self.axes.iter().map(|axis| axis.best_step(reach).1).sum::<f64>()
    }

    /// The length of the gradient.
    pub fn steepness(&self) -> f64 {
        self.axes[0].slope.hypot(self.axes[1].slope)
    }
}

/// The coefficients of a map, ready to be explored.
pub(super) struct Terrain<'a> {
    y: &'a [f64],
    degree: usize,
    harmonics: &'static Harmonics<f64>,
    /// A difference of height that rounding could explain.
    noise: f64,
}

impl<'a> Terrain<'a> {
    pub fn new(y: &'a [f64], degree: usize, noise: f64) -> Self {
        Self { y, degree, harmonics: Harmonics::up_to(degree), noise }
    }

    /// With w = x + iy, the map is the real part of F = Σ Cₘ(z) wᵐ. This is Cₘ and two derivatives.
    fn order(&self, m: usize, z: f64) -> [FourierTerm; 3] {
        let (z, zero) = (Dual2_64::new(z, 1.0, 0.0), Dual2_64::from(0.0));
        let (mut previous, mut q, mut cos, mut sin) = (zero, zero + 1.0, zero, zero);
        for (l, constants) in (m..=self.degree).zip(self.harmonics.order(m)) {
            cos += q * (constants.norm * self.y[centre(l) + m]);
            sin += q * (constants.norm * self.y[centre(l) - m]);
            (previous, q) = (q, z * q - previous * constants.a_squared);
        }
        // Order 0 has no sine. Its stand-in is imaginary, and never reaches the real part.
        [
            FourierTerm::new(cos.re, -sin.re),
            FourierTerm::new(cos.v1, -sin.v1),
            FourierTerm::new(cos.v2, -sin.v2),
        ]
    }

    /// The patch about the unit vector along `towards`. Cartesian derivatives have no pole.
    pub fn patch(&self, towards: Vector) -> Patch {
        let point = towards.normalize();
        let across = |vector: &Vector| FourierTerm::new(vector.x, vector.y);
        let w = across(&point);
        let [mut f, mut fw, mut fww, mut fz, mut fzw, mut fzz] = [FourierTerm::ZERO; 6];
        for m in (0..=self.degree).rev() {
            let [c, cz, czz] = self.order(m, point.z);
            (f, fw, fww) = (f * w + c, fw * w + f, fww * w + fw * 2.0);
            (fz, fzw, fzz) = (fz * w + cz, fzw * w + fz, fzz * w + czz);
        }
        let first = |u: &Vector| (fw * across(u)).re + fz.re * u.z;
        let second = |u: &Vector, v: &Vector| {
            let mixed = across(u) * v.z + across(v) * u.z;
            (fww * across(u) * across(v) + fzw * mixed).re + fzz.re * u.z * v.z
        };

        let u =
            point.cross(&if point.z.abs() < 0.7 { Vector::z() } else { Vector::x() }).normalize();
        let v = point.cross(&u);
        // The eigenvector of the larger curvature, in the form that does not cancel.
        let (half, off) = (0.5 * (second(&u, &u) - second(&v, &v)), second(&u, &v));
        let split = (half * half + off * off).sqrt();
        let stiff =
            if half > 0.0 { u * (half + split) + v * off } else { u * off + v * (split - half) };
        let stiff = stiff.try_normalize(1e-100).unwrap_or(u);
        // A great circle bends towards the centre, which adds minus the radial derivative.
        let axes = [point.cross(&stiff), stiff].map(|direction| Axis {
            direction,
            slope: first(&direction),
            curvature: second(&direction, &direction) - first(&point),
        });
        Patch { point, height: f.re, axes }
    }

    /// Newton's method within a trust region, for at most `steps`. It never climbs.
    pub fn descend(&self, mut here: Patch, steps: usize) -> Patch {
        let widest = 0.5 / self.degree as f64;
        let mut reach = widest;
        for _ in 0..steps {
            let Some(mut next) = self.step(&here, &here.axes, reach) else { break };
            // A straight step leaves a curved valley. Come down its wall before judging the step.
            for _ in 0..3 {
                if next.height >= here.height {
                    next = self.step(&next, &next.axes[1..], reach).unwrap_or(next);
                }
            }
            if next.height < here.height {
                (here, reach) = (next, widest.min(2.0 * reach));
            } else {
                reach /= 4.0;
            }
        }
        here
    }

    /// The patch after the best step along those `axes` that promise a drop, if any does.
    fn step(&self, from: &Patch, axes: &[Axis], reach: f64) -> Option<Patch> {
        let promising = |axis: &Axis| {
            let (step, drop) = axis.best_step(reach);
            (drop > self.noise).then(|| axis.direction * step)
        };
        let step = axes.iter().filter_map(promising).reduce(|a, b| a + b)?;
        Some(self.patch(from.point + step))
    }

    /// One more step of Newton's method. Heights fix the place of a minimum to only half the
    /// digits, and slopes to all.
    ///
    /// The drop is too small to see, and at degree L a height can err by L roundings, more than
    /// `noise`. So a step that lessens the slope is kept even if it seems to climb.
    pub fn settle(&self, here: Patch) -> Patch {
        const NEAR: f64 = 1e-5;
        let steps = here.axes.iter().filter(|axis| axis.slope.abs() < axis.curvature * NEAR);
        let step: Vector = steps.map(|axis| axis.direction * axis.best_step(NEAR).0).sum();
        let next = self.patch(here.point + step);
        let better = next.steepness() < here.steepness() || next.height <= here.height + self.noise;
        if better { next } else { here }
    }
}
