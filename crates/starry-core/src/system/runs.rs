//! A subset of the samples, and copies between the whole series and the subset alone.

use std::ops::Range;

use super::samples::{Samples, part};

/// Rising runs of consecutive samples. Light curves in order of time have few and long ones.
#[derive(Clone, Debug, Default)]
pub(super) struct Runs {
    ranges: Vec<Range<usize>>,
    count: usize,
}

impl Runs {
    pub fn all(count: usize) -> Self {
        let mut runs = Self::default();
        runs.push(0..count);
        runs
    }

    pub fn ranges(&self) -> &[Range<usize>] {
        &self.ranges
    }

    /// The number of samples.
    pub fn count(&self) -> usize {
        self.count
    }

    pub fn clear(&mut self) {
        self.ranges.clear();
        self.count = 0;
    }

    /// Adds samples that come after all the others.
    #[inline(always)]
    pub fn push(&mut self, range: Range<usize>) {
        self.count += range.len();
        match self.ranges.last_mut() {
            Some(last) if last.end == range.start => last.end = range.end,
            _ if range.is_empty() => {}
            _ => self.ranges.push(range),
        }
    }

    /// Adds the samples of a `batch` whose `bits` are set.
    #[inline(always)]
    pub fn push_bits(&mut self, batch: Range<usize>, bits: u32) {
        for run in runs_of_bits(bits & ((1u64 << batch.len()) - 1) as u32) {
            self.push(batch.start + run.start..batch.start + run.end);
        }
    }

    /// The runs of the other samples, of `count` in all.
    pub fn gaps(&self, count: usize) -> impl Iterator<Item = Range<usize>> {
        let starts = std::iter::once(0).chain(self.ranges.iter().map(|range| range.end));
        let ends = self.ranges.iter().map(|range| range.start).chain([count]);
        starts.zip(ends).map(|(start, end)| start..end)
    }

    /// The runs of the other samples in `window`.
    pub fn gaps_in(&self, window: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let Range { start, end } = window;
        let inside = self.within(window).map(move |run| start + run.start..start + run.end);
        inside
            .chain(std::iter::once(end..end))
            .scan(start, |reached, run| Some(std::mem::replace(reached, run.end)..run.start))
    }

    /// Those that lie in `window`, counted from its start.
    pub fn within(&self, window: Range<usize>) -> impl Iterator<Item = Range<usize>> {
        let Range { start, end } = window;
        let first = self.ranges.partition_point(|range| range.end <= start);
        let inside = self.ranges[first..].iter().take_while(move |range| range.start < end);
        inside.map(move |range| range.start.max(start) - start..range.end.min(end) - start)
    }

    /// Consecutive parts of `size` samples, apart from a shorter last one.
    pub fn split(&self, size: usize) -> Vec<Self> {
        let mut parts = vec![Self::default(); self.count.div_ceil(size)];
        let mut placed = 0;
        for mut range in self.ranges.iter().cloned() {
            while !range.is_empty() {
                let length = range.len().min(size - placed % size);
                parts[placed / size].push(range.start..range.start + length);
                range.start += length;
                placed += length;
            }
        }
        parts
    }

    /// The samples at the `places` among these.
    pub fn pick(&self, places: &Self, picked: &mut Self) {
        picked.clear();
        let (mut ranges, mut passed) = (&self.ranges[..], 0);
        for place in places.ranges.iter().flat_map(Range::clone) {
            while place >= passed + ranges[0].len() {
                passed += ranges[0].len();
                ranges = &ranges[1..];
            }
            let sample = ranges[0].start + (place - passed);
            picked.push(sample..sample + 1);
        }
    }

    /// These samples of a series that has `width` values for each, or one value for all. They are
    /// copied into `buffer` only if there are several runs.
    pub fn gather<'a, S: Copy>(
        &self,
        values: &'a [S],
        width: usize,
        buffer: &'a mut Vec<S>,
    ) -> &'a [S] {
        match (values, &self.ranges[..]) {
            ([_], _) => values,
            (_, [only]) => part(values, only.clone(), width),
            _ => {
                buffer.clear();
                for range in &self.ranges {
                    buffer.extend_from_slice(part(values, range.clone(), width));
                }
                buffer
            }
        }
    }

    /// [`gather`](Self::gather), for times and exposures.
    pub fn gather_samples<'a, S: Copy>(
        &self,
        samples: Samples<'a, S>,
        [time, exposure]: &'a mut [Vec<S>; 2],
    ) -> Samples<'a, S> {
        Samples {
            time: self.gather(samples.time, 1, time),
            exposure: self.gather(samples.exposure, 1, exposure),
        }
    }

    /// Copies `width` values for each of these samples to their places in `series`.
    pub fn scatter<S: Copy>(&self, mut values: &[S], width: usize, series: &mut [S]) {
        for range in &self.ranges {
            let (own, rest) = values.split_at(range.len() * width);
            series[range.start * width..range.end * width].copy_from_slice(own);
            values = rest;
        }
    }
}

/// The runs of consecutive `bits` that are set, from the lowest up.
#[inline(always)]
pub(super) fn runs_of_bits(bits: u32) -> impl Iterator<Item = Range<usize>> {
    let mut bits = u64::from(bits);
    std::iter::from_fn(move || {
        if bits == 0 {
            return None;
        }
        // Adding the lowest bit carries through its run.
        let start = bits.trailing_zeros();
        let carried = bits + (1 << start);
        bits &= carried;
        Some(start as usize..carried.trailing_zeros() as usize)
    })
}
