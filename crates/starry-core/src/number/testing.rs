//! What the unit tests share.

use super::{DoubleDouble, Real, Scalar};

/// The name and the numbers on each line of a file that `tests/values/generate.py` wrote.
pub(crate) fn rows(file: &str) -> Vec<(&str, Vec<DoubleDouble>)> {
    let number = |word: &str| {
        let (high, low) = word.split_once(',').unwrap_or((word, "0"));
        DoubleDouble::new(high.parse().unwrap(), low.parse().unwrap())
    };
    let lines = file.lines().map(|line| line.split_once(' ').unwrap());
    let rows: Vec<_> =
        lines.map(|(name, rest)| (name, rest.split(' ').map(number).collect())).collect();
    assert!(!rows.is_empty());
    rows
}

/// Asserts that a number of either precision is within a tolerance of another. NaN fails.
macro_rules! assert_close {
    ($found:expr, $expected:expr, $tolerance:expr, $($context:tt)+) => {{
        let found = $crate::number::DoubleDouble::from($found);
        let expected = $crate::number::DoubleDouble::from($expected);
        let (error, tolerance): (f64, f64) = ((found - expected).parts().0.abs(), $tolerance);
        assert!(
            error <= tolerance,
            "{}: {found:?} is {error:e} from {expected:?}, more than {tolerance:e}",
            format_args!($($context)+),
        );
    }};
}
pub(crate) use assert_close;

/// `n` numbers spread evenly but in no order between −1 and 1: multiples of the golden ratio.
pub(crate) fn scattered<S: Scalar>(n: usize) -> Vec<S> {
    (1..=n).map(|i| S::of(((i * i) as f64 * 0.618_033_988_749_895).fract() * 2.0 - 1.0)).collect()
}

/// The unit vector along `vector`.
pub(crate) fn direction<S: Scalar>(vector: [f64; 3]) -> [S; 3] {
    let vector = vector.map(S::of);
    vector.map(|part| part * Real::fast_rsqrt(super::dot(&vector, &vector)))
}
