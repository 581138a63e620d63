//! The paper's matrices, written out in full.

use nalgebra::DMatrix;

use super::bases::{Order, to_green};
use super::require_degree;
use crate::error::{Error, Result, require_finite, require_room};
use crate::harmonics::count;
use crate::interrupt::poll;
use crate::number::{Angle, DoubleDouble, Scalar};
use crate::parallel::Control;
use crate::rotation::{turn_about_axis, unit_axis};

/// One of the paper's matrices. At high degree each takes seconds, so it can be built in a way that
/// is open to an interrupt.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Matrix<S> {
    /// See [`a1`](super::a1).
    A1,
    /// See [`a2`](super::a2).
    A2,
    /// See [`rotation_matrix`](super::rotation_matrix).
    Rotation {
        /// The axis, of any length but zero.
        axis: [S; 3],
        /// The angle, in degrees.
        theta: S,
    },
}

/// Asked between steps whether to give up.
type Stop<'a> = &'a dyn Fn() -> bool;

impl<S: Scalar> Matrix<S> {
    /// The matrix up to degree `lmax`. Of `control`, only the interrupt counts.
    pub fn build(self, lmax: usize, control: &Control) -> Result<DMatrix<S>> {
        require_degree(lmax)?;
        // Even the memory is not taken if the caller has already asked to stop.
        control.interrupt.map_or(Ok(()), poll)?;
        let stop = &control.stop();
        match self {
            Self::A1 => to_polynomials(lmax, stop),
            Self::A2 => to_greens(lmax, stop),
            Self::Rotation { axis, theta } => {
                require_finite("theta", theta.value())?;
                rotation(lmax, unit_axis(axis)?, Angle::from_degrees(theta), stop)
            }
        }
    }
}

fn to_polynomials<S: Scalar>(lmax: usize, stop: Stop) -> Result<DMatrix<S>> {
    let (n, factor) = (count(lmax), S::pi().sqrt() * 0.5);
    let mut matrix = zeros(n, stop)?;
    for m in 0..=lmax {
        poll(stop)?;
        let order = Order::new(m, lmax);
        for (l, sine) in order.harmonics() {
            let column = &mut matrix.as_mut_slice()[order.index(l, sine) * n..][..n];
            order.add([(l, factor)], sine, column);
        }
    }
    Ok(matrix)
}

fn to_greens<S: Scalar>(lmax: usize, stop: Stop) -> Result<DMatrix<S>> {
    let mut matrix = zeros(count(lmax), stop)?;
    for (n, column) in matrix.as_mut_slice().chunks_exact_mut(count(lmax)).enumerate() {
        poll(stop)?;
        // No term needs one of a higher degree. The solution cancels, so it takes 32 digits.
        let mut wide = vec![DoubleDouble::default(); count(n.isqrt())];
        wide[n] = 1.0.into();
        to_green(&mut wide);
        column.iter_mut().zip(wide).for_each(|(entry, wide)| *entry = S::narrow(wide));
    }
    Ok(matrix)
}

/// Degrees do not mix, so one rotation gives a column of each block.
fn rotation<S: Scalar>(
    lmax: usize,
    axis: [S; 3],
    theta: Angle<S>,
    stop: Stop,
) -> Result<DMatrix<S>> {
    let mut matrix = zeros(count(lmax), stop)?;
    for column in 0..=2 * lmax {
        poll(stop)?;
        let degrees = column.div_ceil(2)..=lmax;
        let mut y = vec![S::zero(); count(lmax)];
        degrees.clone().for_each(|l| y[l * l + column] = S::one());
        turn_about_axis(axis, theta, &mut y);
        for l in degrees {
            (l * l..count(l)).for_each(|row| matrix[(row, l * l + column)] += y[row]);
        }
    }
    Ok(matrix)
}

/// An n × n matrix of zeros, if there is room for it.
fn zeros<S: Scalar>(n: usize, stop: Stop) -> Result<DMatrix<S>> {
    let bytes = (n as f64).powi(2) * size_of::<S>() as f64;
    require_room(bytes / 8.0)?;
    let mut entries = Vec::new();
    entries.try_reserve_exact(n * n).map_err(|_| Error::TooLarge { bytes })?;
    for columns in 1..=n {
        poll(stop)?;
        entries.resize(columns * n, S::zero());
    }
    Ok(DMatrix::from_vec(n, n, entries))
}
