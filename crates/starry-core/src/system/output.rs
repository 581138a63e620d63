//! The results that a system can be asked for.

use crate::map::MapOutput;
use crate::parameter::Parameter;

/// What is observed of a system.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Observable {
    /// Its flux, in units of the unocculted primary's.
    #[default]
    Flux,
    /// The primary's [radial velocity](crate::System::velocity), in m/s.
    Velocity,
    /// The radial velocity of the body at this place, which is the primary or circles it.
    ///
    /// A companion's own orbit has the amplitude K over its mass ratio, against the primary's. It shares
    /// the primary's motion under every other body, and its anomaly is that of its own spin and light.
    ///
    /// ```
    /// use starry_core::{Body, Control, Map, Observable, Parameter, Request, System};
    ///
    /// let companion = Body::secondary(Map::new(0)?).with(Parameter::K, 2e4)?.with(Parameter::MassRatio, 0.5)?;
    /// let system = System::new(vec![Body::primary(Map::new(0)?), companion])?;
    /// let request = Request::new(&[0.25]).with_observable(Observable::VelocityOf(1));
    /// assert_eq!(system.evaluate(&request, &Control::new())?[[0, 0, 0]], 4e4);
    /// # Ok::<(), starry_core::Error>(())
    /// ```
    VelocityOf(usize),
}

/// What is observed of a system, or one of its derivatives. A body is named by its place; the primary's is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Output {
    /// What is observed: the flux itself, or the velocity where that is what is computed.
    Flux,
    /// With respect to time.
    Time,
    /// With respect to a parameter of a body. If that form is not held, it is for this call.
    Slope(usize, Parameter),
    /// With respect to a coefficient of a body's map or law, or a part of a spot: `Y`, `U`, `Q` or `Spot`.
    Map(usize, MapOutput),
    /// With respect to a coefficient of a body's albedo.
    Albedo(usize, usize),
    /// With respect to a body's luminosity times a coefficient: a column of the design matrix.
    Design(usize, usize),
    /// With respect to the [offset](crate::Body::with_ttv) of a body's transit of this epoch, listed or not.
    Ttv(usize, i32),
    /// With respect to a coefficient of a body's [outline](crate::Body::with_outline), counted from 0.
    Outline(usize, usize),
}

impl Output {
    pub(super) fn body(self) -> Option<usize> {
        match self {
            Self::Flux | Self::Time => None,
            Self::Slope(body, _)
            | Self::Map(body, _)
            | Self::Albedo(body, _)
            | Self::Design(body, _)
            | Self::Outline(body, _)
            | Self::Ttv(body, _) => Some(body),
        }
    }
}
