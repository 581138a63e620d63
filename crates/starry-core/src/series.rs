//! Inputs that have one value for each sample, or one for all.

use crate::error::{Result, require_length};
use crate::number::{Mask, Real};

/// The number of samples that the named series broadcast to.
pub(crate) fn common_length<'a, S: 'a>(
    series: impl IntoIterator<Item = (&'static str, &'a [S])>,
) -> Result<usize> {
    let mut length = 1;
    for (name, values) in series {
        if length == 1 {
            length = values.len();
        } else if values.len() != 1 {
            require_length(name, values.len(), length)?;
        }
    }
    Ok(length)
}

/// Reads the batch that starts at one sample, and marks the lanes that hold a value which is not
/// finite. Those are computed from zero, and come out as NaN.
pub(crate) struct Batch<T: Real> {
    pub at: usize,
    pub valid: T::Mask,
}

impl<T: Real> Batch<T> {
    #[inline(always)]
    pub fn at(at: usize) -> Self {
        Self { at, valid: T::Mask::splat(true) }
    }

    #[inline(always)]
    pub fn read(&mut self, series: &[T::Scalar]) -> T {
        if let [only] = *series
            && only.is_finite()
        {
            return T::splat(only);
        }
        let values = T::load(if series.len() == 1 { series } else { &series[self.at..] });
        let finite = values.is_finite();
        if finite.all() {
            return values;
        }
        self.valid = self.valid & finite;
        values.only(finite)
    }

    #[inline(always)]
    pub fn read_three(&mut self, [a, b, c]: [&[T::Scalar]; 3]) -> [T; 3] {
        [self.read(a), self.read(b), self.read(c)]
    }

    /// Puts NaN in the marked lanes.
    #[inline(always)]
    pub fn mark(&self, results: &mut [T]) {
        if !self.valid.all() {
            for result in results {
                *result = T::select(self.valid, *result, T::of(f64::NAN));
            }
        }
    }
}
