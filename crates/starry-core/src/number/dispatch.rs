//! The choice of instructions, made at run time in this one place.

use std::fmt;
use std::str::FromStr;
use std::sync::LazyLock;

use super::{Real, Scalar};

/// Work that can be done in any type whose lanes hold `S`.
pub trait Task<S: Scalar> {
    type Output;
    fn run<T: Real<Scalar = S>>(self) -> Self::Output;
}

/// The instructions that `f64` light curves are computed with. Levels agree to rounding.
///
/// The environment variable `STARRY_RS_VECTOR_LEVEL` caps the level of every call. It is read once,
/// and holds `baseline`, `avx2`, `avx512` or `scalar`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum VectorLevel {
    /// One sample at a time, with the standard library's functions.
    Scalar,
    /// What every processor of the target has: NEON on 64-bit Arm, SSE2 on x86-64, else scalar.
    Baseline,
    /// AVX2 with fused multiply-add.
    Avx2,
    /// AVX-512.
    Avx512,
}

/// Four registers in flight. An unoptimised build gives every temporary its own stack slot, and would
/// overflow the stack with more than one.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
type InFlight<V> = super::lanes::Lanes<V, { if cfg!(debug_assertions) { 1 } else { 4 } }>;

const ALL: [VectorLevel; 4] =
    [VectorLevel::Scalar, VectorLevel::Baseline, VectorLevel::Avx2, VectorLevel::Avx512];

const VARIABLE: &str = "STARRY_RS_VECTOR_LEVEL";

static CAP: LazyLock<Result<VectorLevel, UnknownLevel>> =
    LazyLock::new(|| {
        match std::env::var_os(VARIABLE).unwrap_or_default().to_string_lossy().trim() {
            "" => Ok(VectorLevel::Avx512),
            name => name.parse().map_err(|error| UnknownLevel { setting: VARIABLE, ..error }),
        }
    });

/// A name that is not that of a [`VectorLevel`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{setting} = {name:?} is not allowed: it must be baseline, avx2, avx512 or scalar")]
pub struct UnknownLevel {
    setting: &'static str,
    name: String,
}

impl fmt::Display for VectorLevel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

impl FromStr for VectorLevel {
    type Err = UnknownLevel;
    fn from_str(name: &str) -> Result<Self, UnknownLevel> {
        let found = ALL.into_iter().find(|level| level.to_string().eq_ignore_ascii_case(name));
        found.ok_or_else(|| UnknownLevel { setting: "the vector level", name: name.into() })
    }
}

impl VectorLevel {
    /// The highest level that `STARRY_RS_VECTOR_LEVEL` allows, whether or not the processor has it.
    ///
    /// # Errors
    ///
    /// If the variable names no level. Every light curve is then refused with the same message.
    pub fn cap() -> Result<Self, UnknownLevel> {
        CAP.clone()
    }

    /// The levels that this processor has, up to the [`cap`](Self::cap), slowest first.
    pub fn available() -> impl Iterator<Item = Self> {
        let cap = *CAP.as_ref().unwrap_or(&Self::Baseline);
        ALL.into_iter().filter(move |&level| level <= cap && level.is_available())
    }

    /// The fastest of the [`available`](Self::available) levels.
    pub fn best() -> Self {
        Self::available().last().unwrap_or(Self::Scalar)
    }

    fn is_available(self) -> bool {
        match self {
            Self::Scalar | Self::Baseline => true,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma"),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => {
                is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512dq")
            }
            #[cfg(not(target_arch = "x86_64"))]
            _ => false,
        }
    }

    /// Runs `task` at the fastest available level that is not above this one.
    pub(super) fn run<K: Task<f64>>(self, task: K) -> K::Output {
        match Self::available().take_while(|&level| level <= self).last() {
            #[cfg(target_arch = "x86_64")]
            Some(Self::Avx512) => task.run::<InFlight<super::x86::Avx512>>(),
            #[cfg(target_arch = "x86_64")]
            Some(Self::Avx2) => task.run::<InFlight<super::x86::Avx2>>(),
            // Few processors lack AVX2, and one register takes a third of the time to compile.
            #[cfg(target_arch = "x86_64")]
            Some(Self::Baseline) => task.run::<super::lanes::Lanes<super::x86::Sse2, 1>>(),
            #[cfg(target_arch = "aarch64")]
            Some(Self::Baseline) => task.run::<InFlight<super::neon::Neon>>(),
            _ => task.run::<f64>(),
        }
    }
}
