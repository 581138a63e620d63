//! The choice of instructions, made at run time in this one place.

use super::{Real, Scalar};

/// Work that can be done in any type whose lanes hold `S`.
pub trait Task<S: Scalar> {
    type Output;
    fn run<T: Real<Scalar = S>>(self) -> Self::Output;
}

/// The instructions that `f64` light curves are computed with. Levels agree to rounding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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

impl VectorLevel {
    /// The levels that this processor has, slowest first.
    pub fn available() -> impl Iterator<Item = Self> {
        [Self::Scalar, Self::Baseline, Self::Avx2, Self::Avx512]
            .into_iter()
            .filter(|level| level.is_available())
    }

    /// The fastest level that this processor has.
    pub fn best() -> Self {
        Self::available().last().unwrap_or(Self::Baseline)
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

    /// Runs `task` at this level, or at the baseline if the processor lacks it.
    pub(super) fn run<K: Task<f64>>(self, task: K) -> K::Output {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 if self.is_available() => task.run::<InFlight<super::x86::Avx2>>(),
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 if self.is_available() => task.run::<InFlight<super::x86::Avx512>>(),
            #[cfg(target_arch = "x86_64")]
            _ if self != Self::Scalar => task.run::<InFlight<super::x86::Sse2>>(),
            #[cfg(target_arch = "aarch64")]
            _ if self != Self::Scalar => task.run::<InFlight<super::neon::Neon>>(),
            _ => task.run::<f64>(),
        }
    }
}
