//! The names of the numbers that describe a body.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result};

macro_rules! parameters {
    ($($(#[$doc:meta])* $variant:ident = $name:literal,)*) => {
        /// A number that describes a body. Lengths are in the primary's radii, fluxes in its
        /// luminosity, angles in degrees and times in days.
        ///
        /// Some say the same in another form. The form last set is the one that is held as other
        /// parameters change.
        ///
        /// Parameters that are set together are applied in the order of [`Ord`], which puts each
        /// after those that a change of its form depends on.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[non_exhaustive]
        pub enum Parameter {
            $($(#[$doc])* $variant,)*
        }

        impl Parameter {
            /// Every parameter, in order. Later releases may add more.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// Its short name, which [`str::parse`] reads back.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }

        impl FromStr for Parameter {
            type Err = Error;
            fn from_str(name: &str) -> Result<Self> {
                match name {
                    $($name => Ok(Self::$variant),)*
                    _ => Err(Error::Inconsistent(format!("there is no parameter {name:?}"))),
                }
            }
        }
    };
}

parameters! {
    /// The radius, one for all bands or one for each.
    Radius = "r",
    /// The flux averaged over all directions, one for all bands or one for each.
    Luminosity = "L",
    /// The emitted flux at θ = 0, were it not hidden: another form of `Luminosity`.
    EclipseDepth = "eclipse_depth",
    /// The semi-major axis. It may instead follow from `Density`: see
    /// [`Body::with_a_from_density`](crate::Body::with_a_from_density).
    A = "a",
    /// The orbital period.
    Porb = "porb",
    /// The mass over that of the parent.
    MassRatio = "mass_ratio",
    /// The eccentricity.
    Ecc = "ecc",
    /// The argument of periapsis.
    W = "w",
    /// e cos w: with `Esinw`, another form of `Ecc` and `W`.
    Ecosw = "ecosw",
    /// e sin w.
    Esinw = "esinw",
    /// The inclination of a secondary's orbit, or of the primary's map.
    Inc = "inc",
    /// R cos i at transit: another form of a secondary's `Inc`. Setting it keeps the sign of sin i.
    Impact = "impact",
    /// The obliquity of the primary's map.
    Obl = "obl",
    /// The longitude of the ascending node.
    Omega = "Omega",
    /// The time at which a secondary has `Lambda0`, or the primary is unrotated.
    Tref = "tref",
    /// The mean longitude at `Tref`.
    Lambda0 = "lambda0",
    /// The time of transit as it is observed: another form of `Tref` and `Lambda0`.
    T0 = "t0",
    /// The time of an eclipse as it is observed: with `T0` and `Esinw`, another form of `Ecosw`. Unless
    /// it is held, it reads as the first eclipse after `T0`.
    TEclipse = "t_eclipse",
    /// The period of spin. Zero or infinity is no spin, and a negative one is retrograde.
    Prot = "prot",
    /// The primary's radius in metres. Above zero, it turns light delay on.
    RadiusInMetres = "r_m",
    /// The primary's mean density in g/cm³. It has none until one is set.
    Density = "density",
    /// The semi-amplitude of the primary's velocity that a secondary's orbit causes, in m/s. It may be
    /// negative, as a fit of a weak signal can find it.
    K = "K",
    /// The speed of a star's equator along the line of sight, in m/s.
    Vsini = "vsini",
    /// A star's spin slows as 1 − shear sin²(latitude). It changes velocities, and moves no spot.
    Shear = "shear",
    /// The Gaussian width β of a star's spectral lines, in m/s. It has none until one is set.
    LineWidth = "line_width",
    /// The amplitude A of the tide that a planet raises, as a share of the primary's light: one for all
    /// bands or one for each. On a circle that light changes by −A cos 2φ, at the phase φ from transit.
    Ellipsoidal = "ellipsoidal",
    /// The amplitude B of the primary's Doppler beaming by a planet's pull, as a share of its light: one
    /// for all bands or one for each. On a circle that light changes by B sin φ.
    Beaming = "beaming",
    /// The δ of two half discs, of radii r √(1 − δ) toward +x, which leads in transit, and r √(1 + δ) behind:
    /// one for all bands or one for each. It changes only what the body hides.
    Asymmetry = "asymmetry",
    /// The f by which a body is 1 − f times as long along its map's axis.
    /// The primary's may instead [follow its spin](crate::Body::with_oblateness_from_spin).
    Oblateness = "oblateness",
    /// The y by which an oblate body's intensity goes as its gravity gʸ: one for all bands or one for each.
    GravityDarkening = "gravity_darkening",
    /// The e by which a secondary is 1 + e times as long along its map's z axis.
    Elongation = "elongation",
    /// The inner radius of a secondary's rings, in its own radii. They lie about its map's axis.
    RingInner = "ring_inner",
    /// Their outer radius. There are none until it is above the inner, and both start at 1.
    RingOuter = "ring_outer",
    /// The share of the light that they stop, which starts at 1.
    RingOpacity = "ring_opacity",
    /// The ε of a secondary's axis (sin ε sin α, cos ε, sin ε cos α): with `Azimuth`, another form of that axis.
    Obliquity = "obliquity",
    /// The α of that axis.
    Azimuth = "azimuth",
    /// The primary's mass in solar masses. It has none until one is set, and it changes no result.
    Mass = "mass",
    /// The primary's effective temperature in K. It has none until one is set, and it changes no result.
    Teff = "teff",
    /// The time of the periapsis that is nearest to `T0`. It can only be read.
    TPeriastron = "t_periastron",
    /// The days from a planet's first contact to its fourth, or NaN if it never transits. It can only be read.
    Duration = "duration",
    /// The days from the second contact to the third, or NaN if there are none. It can only be read.
    FullDuration = "full_duration",

}

impl Parameter {
    /// Whether it can never change the flux.
    pub(crate) fn leaves_flux_alone(self) -> bool {
        matches!(
            self,
            Self::K | Self::Vsini | Self::Shear | Self::LineWidth | Self::Mass | Self::Teff
        )
    }

    /// Whether it gives a secondary its shape, its rings or the axis of those.
    pub(crate) fn gives_shape(self) -> bool {
        (Self::Asymmetry..=Self::Azimuth).contains(&self)
    }

    /// Whether a body lists it among those that it [holds](crate::Body::held) only while it is not at its default.
    pub(crate) fn is_optional(self) -> bool {
        self.leaves_flux_alone()
            || self.gives_shape()
            || matches!(self, Self::Ellipsoidal | Self::Beaming)
    }

    /// Whether it may be given for each band.
    pub(crate) fn is_banded(self) -> bool {
        matches!(
            self,
            Self::Radius
                | Self::Luminosity
                | Self::EclipseDepth
                | Self::Ellipsoidal
                | Self::Beaming
                | Self::Asymmetry
                | Self::GravityDarkening
        )
    }
}

impl fmt::Display for Parameter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
