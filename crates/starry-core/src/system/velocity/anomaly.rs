//! The Rossiter-McLaughlin anomaly, from integrals over a star's disk.

use crate::number::{Real, Scalar};

/// A flux below this is rounding, and has no mean velocity.
pub(super) const NO_LIGHT: f64 = 1e-14;

/// The width of the Gaussian that stands for a rotational profile is v sin i over this.
const PROFILE_RATIO: f64 = 1.31;

/// Two integrals over part of the disk, or their derivatives.
#[derive(Clone, Copy)]
pub(super) struct Moments<T> {
    /// Of the intensity.
    pub flux: T,
    /// Of the intensity times the velocity, over v sin i.
    pub velocity: T,
}

impl<T: Real> Moments<T> {
    #[inline(always)]
    pub fn zero() -> Self {
        Self { flux: T::zero(), velocity: T::zero() }
    }

    #[inline(always)]
    pub fn dot(&self, other: &Self) -> T {
        self.flux.mul_add(other.flux, self.velocity * other.velocity)
    }
}

/// The anomaly in m/s, and its partial derivatives.
pub(super) struct Anomaly<T> {
    pub value: T,
    /// For the moments of what is in view, and of the whole disk.
    pub by_visible: Moments<T>,
    pub by_whole: Moments<T>,
    pub by_vsini: T,
    pub by_line_width: T,
}

impl<T: Real> Anomaly<T> {
    /// The mean velocity of the light in view.
    #[inline(always)]
    pub fn mean(visible: &Moments<T>, vsini: T) -> Self {
        let inverse = inverse_of(visible.flux);
        let mean = visible.velocity * inverse;
        Self {
            value: mean * vsini,
            by_visible: Moments { flux: -mean * vsini * inverse, velocity: vsini * inverse },
            by_whole: Moments::zero(),
            by_vsini: mean,
            by_line_width: T::zero(),
        }
    }

    /// The shift of a Gaussian fitted to lines of the intrinsic width β, by Hirano et al. (2010):
    ///
    /// ```text
    /// −F v ((2β² + 2σ²)/Q)^(3/2) (1 − s + s²/2),   Q = 2β² + σ²,   s = v²/Q,   σ = v sin i/1.31.
    /// ```
    ///
    /// F is the share of the light that is hidden, and v is its mean velocity.
    #[inline(always)]
    pub fn hirano(
        visible: &Moments<T>,
        whole: &Moments<T>,
        vsini: T::Scalar,
        beta: T::Scalar,
    ) -> Self {
        let Broadening { gain, spin, by_vsini, by_line_width } = Broadening::new(vsini, beta);
        let (gain, spin, speed) = (T::splat(gain), T::splat(spin), T::splat(vsini));
        let (hidden, inverse) = (whole.velocity - visible.velocity, inverse_of(whole.flux));
        // v and F v, over v sin i.
        let (mean, share) = (hidden * inverse_of(whole.flux - visible.flux), hidden * inverse);
        let s = mean.squared() * spin;
        let (series, series_derivative) = (s.mul_add(s * 0.5 - 1.0, T::one()), s - 1.0);
        let value = -share * speed * gain * series;

        let factor = -speed * gain * inverse;
        let by_velocity = factor * (series + s * series_derivative * 2.0);
        let by_flux = -factor * mean * s * series_derivative * 2.0;
        let (by_gain, by_spin) =
            (-share * speed * series, factor * hidden * series_derivative * mean.squared());
        Self {
            value,
            by_visible: Moments { flux: -by_flux, velocity: -by_velocity },
            by_whole: Moments { flux: by_flux - value * inverse, velocity: by_velocity },
            by_vsini: by_gain * T::splat(by_vsini[0]) + by_spin * T::splat(by_vsini[1])
                - share * gain * series,
            by_line_width: by_gain * T::splat(by_line_width[0])
                + by_spin * T::splat(by_line_width[1]),
        }
    }
}

/// What Hirano's formula takes from the two widths.
struct Broadening<S> {
    /// ((2β² + 2σ²)/Q)^(3/2).
    gain: S,
    /// (v sin i)²/Q.
    spin: S,
    /// The derivatives of those two.
    by_vsini: [S; 2],
    by_line_width: [S; 2],
}

impl<S: Scalar> Broadening<S> {
    fn new(vsini: S, beta: S) -> Self {
        // In units of the larger width, no square leaves the range of a float.
        let unit = vsini.value().max(beta.value());
        let (sigma, beta) = (vsini / unit / PROFILE_RATIO, beta / unit);
        let q = beta.squared() * 2.0 + sigma.squared();
        let share = sigma.squared() / q;
        let (root, scale) = ((share + 1.0).sqrt(), sigma * beta * 4.0 / q.squared() / unit);
        let ratio = S::of(PROFILE_RATIO).squared();
        let by_share = |derivative: S| [root * 1.5 * derivative, ratio * derivative];
        Self {
            gain: (share + 1.0) * root,
            spin: share * ratio,
            by_vsini: by_share(scale * beta / PROFILE_RATIO),
            by_line_width: by_share(-scale * sigma),
        }
    }
}

/// 1/`flux`, or zero where there is no light.
#[inline(always)]
fn inverse_of<T: Real>(flux: T) -> T {
    let shines = T::of(NO_LIGHT).lt(flux.abs());
    T::select(shines, flux, T::one()).recip().only(shines)
}
