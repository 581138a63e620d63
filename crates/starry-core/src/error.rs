//! What can go wrong. Input is checked where it enters; the kernels cannot fail.

use crate::number::Scalar;

/// The reason that a call was refused.
///
/// A map, body or system is unchanged when one is returned. A slice that the call was to fill may
/// be partly written. [`kind`](Self::kind) tells what to do about it.
///
/// ```
/// use starry_core::{Body, ErrorKind, Map, Parameter};
///
/// let error = Body::secondary(Map::new(0)?).with(Parameter::Ecc, 1.5).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Parameter);
/// assert_eq!(error.to_string(), "ecc = 1.5 is not allowed: it must be at least 0 and below 1");
/// # Ok::<(), starry_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A number that is out of its range, or NaN.
    #[error("{} = {value} is not allowed: it must be {allowed}", in_words(name), value = Shortest(*value))]
    OutOfRange {
        /// The number's short name, such as `"ecc"` or `"lmax"`. It is the same in every release.
        name: &'static str,
        /// The number.
        value: f64,
        /// The range, in words.
        allowed: &'static str,
    },
    /// A list of the wrong length.
    #[error("{} has {found} values, where {expected} are needed", in_words(name))]
    Length {
        /// The list's short name, such as `"y"`. It is the same in every release.
        name: &'static str,
        /// Its length.
        found: usize,
        /// The length that would do.
        expected: usize,
    },
    /// Maps of one system that differ in their numbers of bands.
    #[error("the number of bands is {0} for one map and {1} for another: they must be equal, or 1")]
    Bands(usize, usize),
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
    /// A secondary takes its semi-major axis from the primary's density, which is not set.
    #[error(
        "body {body} takes a from the primary's density, which is not set: give a or the density"
    )]
    NoDensity {
        /// The secondary's place in the system.
        body: usize,
    },
    /// A moon takes its semi-major axis from the primary's density, and its parent has no mass.
    #[error(
        "body {body} takes a from the primary's density, so each body that it circles needs a mass_ratio above 0"
    )]
    MasslessParent {
        /// The moon's place in the system.
        body: usize,
    },
    /// A number that depends on the primary's density was read from a secondary outside a system.
    #[error(
        "{name} depends on the primary's density, which gives this body's a: read it from the system"
    )]
    NeedsSystem {
        /// The short name of what was read.
        name: &'static str,
    },
    /// A number was asked for together with another that replaces it, as `impact` does `inc`.
    #[error(
        "{name} of body {body} is given by another of the parameters, so only one of them can vary"
    )]
    TwoForms {
        /// The body's place in the system.
        body: usize,
        /// The short name of the number that is replaced.
        name: &'static str,
    },
    /// The search for the contacts within an exposure did not end, so its mean cannot be trusted.
    #[error(
        "the contacts within an exposure cannot be found: two bodies stay on the point of touching, or an orbit is too eccentric"
    )]
    ContactsNotFound,
    /// A map has too much fine detail for the Green's basis, whose terms cancel.
    #[error(
        "the Green's basis loses too many digits for this map of degree {degree}: the flux of a Map has no such limit"
    )]
    IllConditioned {
        /// The map's degree.
        degree: usize,
    },
}

/// What an [`Error`] is about, and so what can be done about it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A number of the model is out of its range. A sampler should reject the step and go on.
    Parameter,
    /// A number of the observations is out of its range, which no step of a sampler can mend.
    Data,
    /// The call is wrong whatever the numbers: a length, an index or a missing part.
    Usage,
    /// The call needs too much memory.
    Memory,
    /// The caller asked to stop.
    Interrupted,
}

impl Error {
    /// What the error is about.
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::OutOfRange { name, .. } if OBSERVED.contains(name) => ErrorKind::Data,
            Self::OutOfRange { .. }
            | Self::Infeasible(_)
            | Self::MasslessParent { .. }
            | Self::ContactsNotFound => ErrorKind::Parameter,
            Self::TooLarge { .. } => ErrorKind::Memory,
            Self::Interrupted => ErrorKind::Interrupted,
            _ => ErrorKind::Usage,
        }
    }
}

/// The short names of the numbers that describe the observations, and not the model.
const OBSERVED: [&str; 2] = ["error", "exposure_time"];

/// The short name of the number of bands.
pub(crate) const BANDS: &str = "nwav";

/// What this crate's functions call the number that has a short `name`.
fn in_words(name: &str) -> &str {
    match name {
        "lmax" => "the degree",
        BANDS => "the number of bands",
        "exposure_time" => "the exposure",
        "xo" => "an occultor's x",
        "yo" => "an occultor's y",
        "ro" => "an occultor's radius",
        "xs" => "the source's x",
        "ys" => "the source's y",
        "zs" => "the source's z",
        "the distance of (xs, ys, zs)" => "the source's distance",
        "smoothing" => "sigma",
        "theta0" => "theta",
        "u[2]" => "u₂",
        _ => name,
    }
}

/// Writes a count as 201 and not 201.0, and a very large or small number with an exponent.
struct Shortest(f64);

impl std::fmt::Display for Shortest {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let text = format!("{:?}", self.0);
        f.write_str(text.strip_suffix(".0").unwrap_or(&text))
    }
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
