//! Wigner rotations of harmonic coefficients. Rotations are active and right-handed.
//!
//! A turn about z mixes only Y(l, m) with Y(l, −m). Any other is made from those and one fixed
//! matrix J, the half turn that swaps x with z: Rx(β) = J Rz(β) J. So no matrix depends on an
//! angle, and a rotation costs O(L³) with no setup.

use std::sync::Arc;

use crate::cache;
use crate::error::{Result, require, require_all_finite};
use crate::harmonics::{centre, degrees};
use crate::number::{Angle, DoubleDouble, Real, Scalar, dot, kernel, sized};

/// J for one degree, as an (l + 1)² table. J never mixes cosines with sines, and each uses one
/// colour of a chessboard: entry (k, m) acts on the cosines if l + k + m is even, else on the sines.
#[derive(Debug)]
struct Block<S>(Vec<S>);

impl<S: Scalar> Block<S> {
    /// Column m is the eigenvector of Lx with eigenvalue m: cₖ bₖ₋₁ + cₖ₊₁ bₖ₊₁ = 2m bₖ, with
    /// cₖ = √((l + k)(l − k + 1)). Run from k = l inwards, the recurrence follows its growing
    /// solution, and is stable.
    fn new(l: usize) -> Self {
        type D = DoubleDouble;
        let c: Vec<D> = (0..=l + 1).map(|k| D::of(((l + k) * (l + 1 - k)) as f64).sqrt()).collect();
        let inverse: Vec<D> = c.iter().map(|c| c.recip()).collect();
        let root_half = D::of(0.5).sqrt();
        let mut entries = vec![S::zero(); (l + 1) * (l + 1)];
        let mut b = vec![D::zero(); l + 2];
        for m in 0..=l {
            b[l] = D::one();
            let mut square = D::zero();
            for k in (1..=l).rev() {
                b[k - 1] = (b[k] * (2 * m) as f64 - c[k + 1] * b[k + 1]) * inverse[k];
                square += b[k] * b[k] * 2.0;
            }
            let scale =
                (square + b[0] * b[0]).fast_rsqrt() * if m == 0 { root_half } else { D::one() };
            for k in 0..=l {
                let sign = if (l + k + m).is_multiple_of(2) { 2.0 } else { -2.0 };
                let entry = b[k] * scale * sign;
                entries[k * (l + 1) + m] =
                    S::narrow(if k == 0 { entry * root_half } else { entry });
            }
        }
        Self(entries)
    }

    /// `output` = J `input`, each holding the 2l + 1 coefficients of this degree.
    #[inline(always)]
    fn apply<T: Real<Scalar = S>>(&self, l: usize, input: &[T], output: &mut [T]) {
        let (input, output) = (&input[..=2 * l], &mut output[..=2 * l]);
        for k in 0..=l {
            let row = &self.0[k * (l + 1)..][..=l];
            let (mut cos, mut sin) = (T::zero(), T::zero());
            let mut m = (l + k) % 2;
            // There is no sine of order 0, so where m = 0 belongs to the sines it is skipped.
            while m < l {
                cos = input[l + m].mul_add(T::splat(row[m]), cos);
                sin = input[l - m - 1].mul_add(T::splat(row[m + 1]), sin);
                m += 2;
            }
            if m == l {
                cos = input[2 * l].mul_add(T::splat(row[l]), cos);
            }
            output[l - k] = sin;
            output[l + k] = cos;
        }
    }
}

/// The matrix J up to a degree.
#[derive(Debug)]
pub(crate) struct Wigner<S>(Vec<Arc<Block<S>>>);

impl<S: Scalar> Wigner<S> {
    pub fn up_to(degree: usize) -> Arc<Self> {
        let block = |l| cache::table(l, || Block::new(l));
        cache::table(degree, || Self((0..=degree).map(block).collect()))
    }

    /// Swaps x with z, and y with −y, in place.
    #[inline(always)]
    pub fn swap<T: Real<Scalar = S>>(&self, y: &mut [T], scratch: &mut Vec<T>) {
        kernel!(T, {
            for l in degrees(1, y.len()) {
                let (block, copy) = (&mut y[l * l..=centre(l) + l], sized(scratch, 2 * l + 1));
                copy.copy_from_slice(block);
                self.0[l].apply(l, copy, block);
            }
        });
    }

    /// Turns about x, in place, given the [`multiples`] of the angle.
    #[inline(always)]
    fn turn_about_x<T: Real<Scalar = S>>(
        &self,
        multiples: &[Angle<S>],
        y: &mut [T],
        scratch: &mut Vec<T>,
    ) {
        for l in degrees(1, y.len()) {
            let (block, swapped) = (&mut y[l * l..=centre(l) + l], sized(scratch, 2 * l + 1));
            self.0[l].apply(l, block, swapped);
            for m in 1..=l {
                let angle = Angle::splat(multiples[m]);
                (swapped[l + m], swapped[l - m]) = angle.turn(swapped[l + m], swapped[l - m]);
            }
            self.0[l].apply(l, swapped, block);
        }
    }
}

/// Fills `all` with 0, 1, 2, ... times `angle`.
#[inline(always)]
pub(crate) fn multiples<T: Real>(angle: Angle<T>, degree: usize, all: &mut Vec<Angle<T>>) {
    all.clear();
    all.extend([Angle::zero(), angle]);
    for m in 2..=degree {
        all.push(all[m - 1] + angle);
    }
}

/// Turns coefficients about z, in place. `multiple(m)` is m times the angle.
#[inline(always)]
pub(crate) fn turn_about_z<T: Real>(y: &mut [T], multiple: impl Fn(usize) -> Angle<T>) {
    for m in degrees(1, y.len()) {
        let angle = multiple(m);
        for l in degrees(m, y.len()) {
            let (cos, sin) = (centre(l) + m, centre(l) - m);
            (y[cos], y[sin]) = angle.turn(y[cos], y[sin]);
        }
    }
}

/// The rate at which coefficients change, per radian, in a turn about z.
pub(crate) fn generator<S: Scalar>(y: &[S]) -> Vec<S> {
    let mut rate = y.to_vec();
    turn_about_z(&mut rate, |m| Angle { cos: S::zero(), sin: S::of(m as f64) });
    for l in 0..y.len().isqrt() {
        rate[centre(l)] = S::zero();
    }
    rate
}

/// The rotation Rz(α) Rx(β) Rz(γ).
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rotation<S> {
    pub alpha: Angle<S>,
    pub beta: Angle<S>,
    pub gamma: Angle<S>,
}

impl<S: Scalar> Rotation<S> {
    pub fn about_x(beta: Angle<S>) -> Self {
        Self { alpha: Angle::zero(), beta, gamma: Angle::zero() }
    }

    /// The rotation with γ = 0 that takes ẑ to the unit vector `pole`.
    ///
    /// In the y-z plane it is a plain turn about x, which stays smooth as `pole` passes through ẑ.
    pub fn towards([x, y, z]: [S; 3]) -> Self {
        if x.value() == 0.0 {
            // tan α = −x/y is zero, but carries the derivatives of x.
            let tan = if S::DUAL && y.value().abs() > 1e-50 { -x / y } else { S::zero() };
            let (secant, alpha) = Angle::polar(S::one(), tan);
            return Self { alpha, ..Self::about_x(Angle { cos: z, sin: -y * secant }) };
        }
        let (length, alpha) = Angle::polar(y, -x);
        Self { alpha, ..Self::about_x(Angle { cos: z, sin: -length }) }
    }

    pub fn inverse(self) -> Self {
        Self { alpha: -self.gamma, beta: -self.beta, gamma: -self.alpha }
    }

    /// Turns a vector.
    #[inline(always)]
    pub fn turn<T: Real<Scalar = S>>(&self, [x, y, z]: [T; 3]) -> [T; 3] {
        let (x, y) = Angle::splat(self.gamma).turn(x, y);
        let (y, z) = Angle::splat(self.beta).turn(y, z);
        let (x, y) = Angle::splat(self.alpha).turn(x, y);
        [x, y, z]
    }

    /// Prepares to turn coefficients up to `degree`.
    pub fn rotor(self, degree: usize) -> Rotor<S> {
        let angles = [self.gamma, self.beta, self.alpha].map(|angle| {
            let mut all = Vec::new();
            if degree > 0 && (S::DUAL || angle != Angle::zero()) {
                multiples(angle, degree, &mut all);
            }
            all
        });
        Rotor { wigner: (!angles[1].is_empty()).then(|| Wigner::up_to(degree)), angles }
    }
}

/// A [`Rotation`] ready to act on coefficients.
#[derive(Debug)]
pub(crate) struct Rotor<S> {
    wigner: Option<Arc<Wigner<S>>>,
    /// The multiples of γ, β and α; none for an angle of zero.
    angles: [Vec<Angle<S>>; 3],
}

impl<S: Scalar> Rotor<S> {
    /// Turns the coefficients `y` in place.
    #[inline(always)]
    pub fn apply<T: Real<Scalar = S>>(&self, y: &mut [T], scratch: &mut Vec<T>) {
        if y.len() == 1 {
            return;
        }
        kernel!(T, {
            for (step, multiples) in self.angles.iter().enumerate() {
                if let (1, Some(wigner)) = (step, &self.wigner) {
                    wigner.turn_about_x(multiples, y, scratch);
                } else if !multiples.is_empty() {
                    turn_about_z(y, |m| Angle::splat(multiples[m]));
                }
            }
        });
    }
}

/// The direction of `axis`, which is scaled first so that its squares stay in range.
pub(crate) fn unit_axis<S: Scalar>(axis: [S; 3]) -> Result<[S; 3]> {
    require_all_finite("axis", &axis)?;
    let largest = axis.iter().fold(0.0, |largest, part| f64::max(largest, part.value().abs()));
    require(largest > 0.0, "the length of axis", largest, "above 0, so not all zero")?;
    let axis = axis.map(|part| part / S::of(largest));
    let length = dot(&axis, &axis).sqrt();
    Ok(axis.map(|part| part / length))
}

/// Turns the coefficients `y` in place by `theta` about the unit vector `axis`.
pub(crate) fn turn_about_axis<S: Scalar>(axis: [S; 3], theta: Angle<S>, y: &mut [S]) {
    let degree = y.len().isqrt() - 1;
    let mut scratch = Vec::new();
    if S::DUAL && axis[2].value().abs() > 0.9 {
        // Euler's angles have no derivatives where the axis is z, so work where it is x.
        let wigner = Wigner::up_to(degree);
        wigner.swap(y, &mut scratch);
        turn_about_axis([axis[2], -axis[1], axis[0]], theta, y);
        return wigner.swap(y, &mut scratch);
    }
    let upright = Rotation::towards(axis);
    upright.inverse().rotor(degree).apply(y, &mut scratch);
    Rotation { gamma: theta, ..upright }.rotor(degree).apply(y, &mut scratch);
}

#[cfg(test)]
mod tests;
