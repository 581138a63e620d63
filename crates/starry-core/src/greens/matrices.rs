//! The paper's matrices, written out in full.

use std::time::{Duration, Instant};

use nalgebra::DMatrix;

use super::bases::{Order, to_green};
use super::require_degree;
use crate::error::{Error, Result, require_finite, require_room};
use crate::harmonics::count;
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

/// Called between steps. An error ends the work.
type Poll<'a> = &'a mut dyn FnMut() -> Result<()>;

impl<S: Scalar> Matrix<S> {
    /// The matrix up to degree `lmax`. Of `control`, only the interrupt counts.
    pub fn build(self, lmax: usize, control: &Control) -> Result<DMatrix<S>> {
        require_degree(lmax)?;
        let mut polled = None::<Instant>;
        let poll = &mut || {
            let due = polled.is_none_or(|polled| polled.elapsed() > Duration::from_millis(50));
            if due {
                polled = Some(Instant::now());
            }
            let stop = due && control.interrupt.is_some_and(|interrupt| interrupt());
            if stop { Err(Error::Interrupted) } else { Ok(()) }
        };
        match self {
            Self::A1 => to_polynomials(lmax, poll),
            Self::A2 => to_greens(lmax, poll),
            Self::Rotation { axis, theta } => {
                require_finite("theta", theta.value())?;
                rotation(lmax, unit_axis(axis)?, Angle::from_degrees(theta), poll)
            }
        }
    }
}

fn to_polynomials<S: Scalar>(lmax: usize, poll: Poll) -> Result<DMatrix<S>> {
    let (n, factor) = (count(lmax), S::pi().sqrt() * 0.5);
    let mut matrix = zeros(n, poll)?;
    for m in 0..=lmax {
        poll()?;
        let order = Order::new(m, lmax);
        for (l, sine) in order.harmonics() {
            let column = &mut matrix.as_mut_slice()[order.index(l, sine) * n..][..n];
            order.add([(l, factor)], sine, column);
        }
    }
    Ok(matrix)
}

fn to_greens<S: Scalar>(lmax: usize, poll: Poll) -> Result<DMatrix<S>> {
    let mut matrix = zeros(count(lmax), poll)?;
    for (n, column) in matrix.as_mut_slice().chunks_exact_mut(count(lmax)).enumerate() {
        poll()?;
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
    poll: Poll,
) -> Result<DMatrix<S>> {
    let mut matrix = zeros(count(lmax), poll)?;
    for column in 0..=2 * lmax {
        poll()?;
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
fn zeros<S: Scalar>(n: usize, poll: Poll) -> Result<DMatrix<S>> {
    let bytes = (n as f64).powi(2) * size_of::<S>() as f64;
    require_room(bytes / 8.0)?;
    let mut entries = Vec::new();
    entries.try_reserve_exact(n * n).map_err(|_| Error::TooLarge { bytes })?;
    for columns in 1..=n {
        poll()?;
        entries.resize(columns * n, S::zero());
    }
    Ok(DMatrix::from_vec(n, n, entries))
}
