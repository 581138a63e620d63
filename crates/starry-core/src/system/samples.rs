//! Times and exposures, and moving batches in and out of series.

use std::ops::Range;

use crate::number::{Mask, Real, Scalar, Task, VectorLevel, kernel};

/// Times, and the days that each is the mean over. Either may have one value for all.
#[derive(Clone, Copy)]
pub(super) struct Samples<'a, S> {
    pub time: &'a [S],
    pub exposure: &'a [S],
}

impl<S: Copy> Samples<'_, S> {
    #[inline(always)]
    pub fn time(self, sample: usize) -> S {
        self.time[sample.min(self.time.len() - 1)]
    }

    #[inline(always)]
    pub fn exposure(self, sample: usize) -> S {
        self.exposure[sample.min(self.exposure.len() - 1)]
    }

    pub fn slice(self, range: Range<usize>) -> Self {
        Self { time: part(self.time, range.clone(), 1), exposure: part(self.exposure, range, 1) }
    }
}

impl<S: Scalar> Samples<'_, S> {
    /// Whether there is one exposure for all, no time is before the last, and none is NaN.
    pub fn are_in_order(self, level: VectorLevel) -> bool {
        self.exposure.len() == 1 && S::dispatch(level, Rising(self.time))
    }
}

struct Rising<'a, S>(&'a [S]);

impl<S: Scalar> Task<S> for Rising<'_, S> {
    type Output = bool;

    fn run<T: Real<Scalar = S>>(self) -> bool {
        let time = self.0;
        kernel!(T, {
            let (head, rest) = time.split_at(time.len().min(8 - misalignment(time)));
            let (mut rising, mut at) = (T::Mask::splat(true), 0);
            while let Some(batch) = rest.get(at..=at + T::LANES) {
                rising = rising & T::load(batch).le(T::load(&batch[1..]));
                at += T::LANES;
            }
            let is_rising = |part: &[S]| part.windows(2).all(|pair| pair[0].le(pair[1]));
            rising.all()
                && is_rising(&time[..time.len().min(head.len() + 1)])
                && is_rising(&rest[at..])
        })
    }
}

/// The numbers by which the first of some `values` is past the start of a cache line. A batch that lies across
/// two lines takes twice as long to move.
#[inline(always)]
pub(super) fn misalignment<S>(values: &[S]) -> usize {
    values.as_ptr().addr() / size_of::<f64>() % 8
}

/// Some samples of a series that has `width` values for each, or one value for all.
pub(super) fn part<S>(values: &[S], range: Range<usize>, width: usize) -> &[S] {
    if values.len() == 1 { values } else { &values[range.start * width..range.end * width] }
}

/// The batch that starts at the sample `at`, of a series that may have one value for all.
#[inline(always)]
pub(super) fn read<T: Real>(series: &[T::Scalar], at: usize) -> T {
    if let [only] = series { T::splat(*only) } else { T::load(&series[at..]) }
}

/// [`read`], for one band of a series that has `width` values for each sample.
#[inline(always)]
pub(super) fn read_band<T: Real>(series: &[T::Scalar], at: usize, band: usize, width: usize) -> T {
    if width == 1 {
        read(series, at)
    } else {
        T::from_fn(|lane| series[((at + lane) * width + band).min(series.len() - 1)])
    }
}

/// Stores as much of a batch as `series` has samples for.
#[inline(always)]
pub(super) fn write_band<T: Real>(
    batch: T,
    series: &mut [T::Scalar],
    at: usize,
    band: usize,
    width: usize,
) {
    if width == 1 && at + T::LANES <= series.len() {
        series[at..at + T::LANES].copy_from_slice(batch.lanes());
    } else {
        let slots = series[at * width + band..].iter_mut().step_by(width);
        slots.zip(batch.lanes()).for_each(|(slot, &value)| *slot = value);
    }
}

/// The lanes of the batch at `at` that are among `count` samples.
#[inline(always)]
pub(super) fn in_range<T: Real>(at: usize, count: usize) -> T::Mask {
    if at + T::LANES <= count {
        return T::Mask::splat(true);
    }
    T::from_fn(|lane| T::Scalar::of(lane as f64)).lt(T::of((count - at) as f64))
}

/// The sum of the lanes, in four parts that do not wait for one another.
#[inline(always)]
pub(super) fn total<T: Real>(batch: &T) -> T::Scalar {
    let mut parts = [T::Scalar::zero(); 4];
    for (lane, &value) in batch.lanes().iter().enumerate() {
        parts[lane % 4] += value;
    }
    (parts[0] + parts[2]) + (parts[1] + parts[3])
}
