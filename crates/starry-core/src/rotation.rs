//! Wigner rotations of harmonic coefficients. Rotations are active and right-handed.
//!
//! This is R of Luger et al. (2019), eq. 16 and Appendix C, but the matrix is never formed.
//!
//! A turn about z mixes only Y(l, m) with Y(l, −m). Any other is made from those and one fixed
//! matrix J, the half turn that swaps x with z: Rx(β) = J Rz(β) J. So no matrix depends on an
//! angle, and a rotation costs O(L³) with no setup.

use crate::cache;
use crate::error::{Result, require, require_all_finite};
use crate::harmonics::{centre, degrees};
use crate::number::{Angle, DoubleDouble, Real, Scalar, dot, kernel, sized};

/// J for one degree.
///
/// It never mixes cosines with sines, and each uses one colour of a chessboard: entry (k, m) acts on
/// the cosines if l + k + m is even, else on the sines. So J is four dense matrices, a quarter full
/// in all, which are kept as panels of two rows.
#[derive(Debug)]
struct Block<S>(Vec<Panel<S>>);

/// Two rows of J that read the same inputs, so that each load serves both. An odd row is its own pair.
#[derive(Debug)]
struct Panel<S> {
    outputs: [usize; 2],
    /// The first input. The others follow at every second place.
    input: usize,
    entries: Vec<[S; 2]>,
}

impl<S: Scalar> Block<S> {
    fn new(l: usize) -> Self {
        let table = Self::table(l);
        let mut panels = Vec::new();
        // The sines stand at the places below l, and the cosines from l on.
        for places in [0..l, l..2 * l + 1] {
            for first in places.clone().take(2) {
                let parity = usize::from(first < l);
                let mixes = |&input: &usize| (l + first + input) % 2 == parity;
                let inputs: Vec<usize> = places.clone().filter(mixes).collect();
                let rows: Vec<usize> = (first..places.end).step_by(2).collect();
                for pair in rows.chunks(2) {
                    let outputs = [pair[0], pair[pair.len() - 1]];
                    let entry = |input: usize| {
                        outputs
                            .map(|output| table[output.abs_diff(l) * (l + 1) + input.abs_diff(l)])
                    };
                    let entries = inputs.iter().copied().map(entry).collect();
                    panels.push(Panel { outputs, input: inputs[0], entries });
                }
            }
        }
        Self(panels)
    }

    /// The entries for the orders k and m, as an (l + 1)² table.
    ///
    /// Column m is the eigenvector of Lx with eigenvalue m: cₖ bₖ₋₁ + cₖ₊₁ bₖ₊₁ = 2m bₖ, with
    /// cₖ = √((l + k)(l − k + 1)). Run from k = l inwards, the recurrence follows its growing
    /// solution, and is stable.
    fn table(l: usize) -> Vec<S> {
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
        entries
    }

    /// `output` = J `input`, each holding the 2l + 1 coefficients of this degree.
    #[inline(always)]
    fn apply<T: Real<Scalar = S>>(&self, input: &[T], output: &mut [T]) {
        for panel in &self.0 {
            let (mut first, mut second) = (T::zero(), T::zero());
            let mut place = panel.input;
            for entries in &panel.entries {
                first = input[place].mul_add(T::splat(entries[0]), first);
                second = input[place].mul_add(T::splat(entries[1]), second);
                place += 2;
            }
            output[panel.outputs[0]] = first;
            output[panel.outputs[1]] = second;
        }
    }
}

/// The matrix J up to a degree.
#[derive(Debug)]
pub(crate) struct Wigner<S: Scalar>(Vec<&'static Block<S>>);

impl<S: Scalar> Wigner<S> {
    #[inline(never)]
    pub fn up_to(degree: usize) -> &'static Self {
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
                self.0[l].apply(copy, block);
            }
        });
    }
}

/// Fills `all` with 0, 1, 2, ... times `angle`.
#[inline(always)]
pub(crate) fn multiples<T: Real>(angle: Angle<T>, degree: usize, all: &mut Vec<Angle<T>>) {
    all.clear();
    all.reserve(degree + 2);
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

/// The rates at which the coefficients `y` change, per radian, in a turn about x, y and z.
pub(crate) fn generators<S: Scalar>(y: &[S]) -> [Vec<S>; 3] {
    let degree = y.len().isqrt() - 1;
    let about_z = |mut y: Vec<S>| {
        turn_about_z(&mut y, |m| Angle { cos: S::zero(), sin: S::of(m as f64) });
        (0..=degree).for_each(|l| y[centre(l)] = S::zero());
        y
    };
    let (wigner, mut scratch) = (Wigner::up_to(degree), Vec::new());
    let mut about_x = |mut y: Vec<S>| {
        wigner.swap(&mut y, &mut scratch);
        y = about_z(y);
        wigner.swap(&mut y, &mut scratch);
        y
    };
    // A right angle about z takes x to y.
    let mut about_y = y.to_vec();
    turn_about_z(&mut about_y, |m| -Angle::right_angles(m));
    about_y = about_x(about_y);
    turn_about_z(&mut about_y, Angle::right_angles);
    [about_x(y.to_vec()), about_y, about_z(y.to_vec())]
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
        let Self { alpha, beta, gamma } = self;
        // A dual's angle may be zero or right and still have derivatives.
        let (angles, swaps) = if degree == 0 {
            return Rotor { wigner: None, turns: Vec::new() };
        } else if !S::DUAL && beta == Angle::zero() {
            ([gamma + alpha, beta, beta], 0)
        } else if !S::DUAL && beta.cos == S::zero() {
            // Rx(±90°) = Rz(∓90°) J Rz(∓90°).
            ([gamma - beta, alpha - beta, beta], 1)
        } else {
            ([gamma, beta, alpha], 2)
        };
        let turn = |&angle: &Angle<S>| {
            let mut all = Vec::new();
            if S::DUAL || angle != Angle::zero() {
                multiples(angle, degree, &mut all);
            }
            all
        };
        Rotor {
            wigner: Some(Wigner::up_to(degree)),
            turns: angles[..=swaps].iter().map(turn).collect(),
        }
    }
}

/// A [`Rotation`] ready to act on coefficients: turns about z, with J between each and the next.
#[derive(Debug)]
pub(crate) struct Rotor<S: Scalar> {
    /// None at degree zero, which no rotation changes.
    wigner: Option<&'static Wigner<S>>,
    /// The [`multiples`] of each angle, in the order that they act; none for an angle of zero.
    turns: Vec<Vec<Angle<S>>>,
}

impl<S: Scalar> Rotor<S> {
    /// Turns the coefficients `y` in place.
    #[inline(always)]
    pub fn apply<T: Real<Scalar = S>>(&self, y: &mut [T], scratch: &mut Vec<T>) {
        self.turn(false, y, scratch);
    }

    /// Turns them by the inverse rotation.
    #[inline(always)]
    pub fn undo<T: Real<Scalar = S>>(&self, y: &mut [T], scratch: &mut Vec<T>) {
        self.turn(true, y, scratch);
    }

    /// J is its own inverse, so going `backwards` takes the opposite angles in the opposite order.
    #[inline(always)]
    fn turn<T: Real<Scalar = S>>(&self, backwards: bool, y: &mut [T], scratch: &mut Vec<T>) {
        let Some(wigner) = &self.wigner else { return };
        let swaps = self.turns.len() - 1;
        let turn = |step: usize| &self.turns[if backwards { swaps - step } else { step }][..];
        let sign = if backwards { -1.0 } else { 1.0 };
        kernel!(T, {
            // A degree at a time, which stays in the cache.
            for l in degrees(1, y.len()) {
                let (block, swapped) = (&mut y[l * l..=centre(l) + l], sized(scratch, 2 * l + 1));
                turn_degree(block, turn(0), sign);
                if swaps == 0 {
                    continue;
                }
                wigner.0[l].apply(block, swapped);
                turn_degree(swapped, turn(1), sign);
                if swaps == 1 {
                    block.copy_from_slice(swapped);
                    continue;
                }
                wigner.0[l].apply(swapped, block);
                turn_degree(block, turn(2), sign);
            }
        });
    }
}

/// Turns the coefficients of one degree about z, by `sign` times the angle of these `multiples`.
#[inline(always)]
fn turn_degree<T: Real>(block: &mut [T], multiples: &[Angle<T::Scalar>], sign: f64) {
    let Some(multiples) = multiples.get(1..) else { return };
    let (sines, cosines) = block.split_at_mut(block.len() / 2);
    for ((cos, sin), angle) in cosines[1..].iter_mut().zip(sines.iter_mut().rev()).zip(multiples) {
        let angle = Angle { cos: T::splat(angle.cos), sin: T::splat(angle.sin * sign) };
        (*cos, *sin) = angle.turn(*cos, *sin);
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
