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
    /// The time of the first eclipse after `T0`. It can only be read.
    TEclipse = "t_eclipse",
    /// The period of spin. Zero or infinity is no spin, and a negative one is retrograde.
    Prot = "prot",
    /// The primary's radius in metres. Above zero, it turns light delay on.
    RadiusInMetres = "r_m",
    /// The primary's mean density in g/cm³. It has none until one is set.
    Density = "density",
    /// The semi-amplitude of the primary's velocity that a secondary's orbit causes, in m/s.
    K = "K",
    /// The speed of the primary's equator along the line of sight, in m/s.
    Vsini = "vsini",
    /// The primary's spin slows as 1 − shear sin²(latitude). It changes velocities, and moves no spot.
    Shear = "shear",
    /// The Gaussian width β of the primary's spectral lines, in m/s. It has none until one is set.
    LineWidth = "line_width",
}

impl Parameter {
    /// Whether it changes only the radial velocity, and never the flux.
    pub(crate) fn is_spectral(self) -> bool {
        matches!(self, Self::K | Self::Vsini | Self::Shear | Self::LineWidth)
    }
}

impl fmt::Display for Parameter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
