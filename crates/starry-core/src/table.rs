//! A result that knows its shape.

use std::ops::Index;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::number::Scalar;

/// Numbers for each row, sample and band. A row is one output: the flux, or a derivative of it.
///
/// They are stored row after row, with the bands of a sample side by side.
///
/// ```
/// use starry_core::{Control, Map, MapOutput, Views};
///
/// let map = Map::new(1)?.with_coefficients(&[1.0, 0.0, 0.5, 0.0])?;
/// let views = Views::new(&[0.0, 90.0, 180.0]);
/// let table = map.evaluate(&views, &[MapOutput::Flux, MapOutput::Theta], &Control::default())?;
/// assert_eq!(table.shape(), [2, 3, 1]);
/// assert_eq!(table.row(0).len(), 3);
/// // At 90°, the bright side is turning away.
/// assert!(table[[1, 1, 0]] < 0.0);
/// # Ok::<(), starry_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Table<S = f64> {
    shape: [usize; 3],
    values: Vec<S>,
}

impl<S: Scalar> Table<S> {
    /// A table of so many rows, samples and bands, which `fill` writes.
    pub(crate) fn filled(
        shape: [usize; 3],
        fill: impl FnOnce(&mut [S]) -> Result<()>,
    ) -> Result<Self> {
        let mut values = zeros(&shape)?;
        fill(&mut values)?;
        Ok(Self { shape, values })
    }
}

impl<S> Table<S> {
    /// The numbers of rows, samples and bands.
    pub fn shape(&self) -> [usize; 3] {
        self.shape
    }

    /// One number, or `None` beyond the table. Indexing with `[[row, sample, band]]` panics there.
    pub fn get(&self, [row, sample, band]: [usize; 3]) -> Option<&S> {
        let [rows, samples, bands] = self.shape;
        let inside = row < rows && sample < samples && band < bands;
        inside.then(|| &self.values[(row * samples + sample) * bands + band])
    }

    /// One row, of samples × bands numbers.
    ///
    /// # Panics
    ///
    /// If there is no such row.
    pub fn row(&self, row: usize) -> &[S] {
        let [rows, samples, bands] = self.shape;
        assert!(row < rows, "there is no row {row} in a table of {rows}");
        &self.values[row * samples * bands..][..samples * bands]
    }

    /// Each row in turn.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[S]> {
        (0..self.shape[0]).map(|row| self.row(row))
    }

    /// All the numbers, in the order that they are stored.
    pub fn as_slice(&self) -> &[S] {
        &self.values
    }

    /// All the numbers, without a copy.
    pub fn into_vec(self) -> Vec<S> {
        self.values
    }
}

impl<S> Index<[usize; 3]> for Table<S> {
    type Output = S;

    fn index(&self, index: [usize; 3]) -> &S {
        self.get(index)
            .unwrap_or_else(|| panic!("{index:?} is beyond a table of shape {:?}", self.shape))
    }
}

/// Zeros for an array of this shape. Where `vec!` would abort for want of memory, this is an error.
pub(crate) fn zeros<S: Scalar>(shape: &[usize]) -> Result<Vec<S>> {
    let length = shape.iter().fold(1, |length: usize, &axis| length.saturating_mul(axis));
    let mut values = Vec::new();
    values.try_reserve_exact(length).map_err(|_| Error::TooLarge {
        bytes: shape.iter().map(|&axis| axis as f64).product::<f64>() * size_of::<S>() as f64,
    })?;
    values.resize(length, S::zero());
    Ok(values)
}

/// Replaces a shared list, in its own memory if nothing else shares it and the length is the same.
pub(crate) fn overwrite<S: Copy>(list: &mut Arc<[S]>, values: &[S]) {
    match Arc::get_mut(list) {
        Some(own) if own.len() == values.len() => own.copy_from_slice(values),
        _ => *list = values.into(),
    }
}
