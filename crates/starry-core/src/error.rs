//! What can go wrong. Input is checked where it enters; the kernels cannot fail.

use crate::number::Scalar;

/// The reason that a call was refused. Nothing has changed when one is returned.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A number that is out of its range, or NaN.
    #[error("{name} = {value:?} is not allowed: it must be {allowed}")]
    OutOfRange {
        /// What the number stands for.
        name: &'static str,
        /// The number.
        value: f64,
        /// The range, in words.
        allowed: &'static str,
    },
    /// A list of the wrong length.
    #[error("{name} has {found} values, where {expected} are needed")]
    Length {
        /// What the list stands for.
        name: &'static str,
        /// Its length.
        found: usize,
        /// The length that would do.
        expected: usize,
    },
    /// Numbers that are each in range, but not together.
    #[error("{0}")]
    Infeasible(String),
    /// A request that makes no sense, whatever the numbers.
    #[error("{0}")]
    Inconsistent(String),
    /// A call that would need more memory than is reasonable.
    #[error("this needs about {:.3e} bytes of working memory, which is too much", .bytes)]
    TooLarge {
        /// The estimate.
        bytes: f64,
    },
    /// The caller's interrupt asked to stop.
    #[error("interrupted")]
    Interrupted,
}

/// The result of anything in this crate that can be refused.
pub type Result<T> = std::result::Result<T, Error>;

/// Refuses `value` unless it is `valid`.
pub(crate) fn require(
    valid: bool,
    name: &'static str,
    value: f64,
    allowed: &'static str,
) -> Result<()> {
    if valid { Ok(()) } else { Err(Error::OutOfRange { name, value, allowed }) }
}

pub(crate) fn require_finite(name: &'static str, value: f64) -> Result<()> {
    require(value.is_finite(), name, value, "finite")
}

pub(crate) fn require_all_finite<S: Scalar>(name: &'static str, values: &[S]) -> Result<()> {
    values.iter().try_for_each(|value| require_finite(name, value.value()))
}

pub(crate) fn require_length(name: &'static str, found: usize, expected: usize) -> Result<()> {
    if found == expected { Ok(()) } else { Err(Error::Length { name, found, expected }) }
}

/// Refuses to hold more than 2²⁹ numbers (4 GiB) besides the caller's own arrays. Rust aborts when
/// an allocation fails, so the estimate comes first.
pub(crate) fn require_room(numbers: f64) -> Result<()> {
    if numbers <= f64::from(1 << 29) {
        Ok(())
    } else {
        Err(Error::TooLarge { bytes: 8.0 * numbers })
    }
}
