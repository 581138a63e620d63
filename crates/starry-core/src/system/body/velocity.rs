//! The numbers that change a system's radial velocity, and never its flux.

use crate::number::Scalar;
use crate::parameter::Parameter;

/// Speeds are in m/s.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::system) struct VelocityParameters<S> {
    /// A secondary's K.
    pub semi_amplitude: S,
    /// The rest are of the body's own spin and lines.
    pub vsini: S,
    pub shear: S,
    pub line_width: Option<S>,
}

impl<S: Scalar> VelocityParameters<S> {
    pub fn new() -> Self {
        Self { semi_amplitude: S::zero(), vsini: S::zero(), shear: S::zero(), line_width: None }
    }

    pub fn cast<R: Scalar>(&self) -> VelocityParameters<R> {
        let cast = |value: S| R::of(value.value());
        VelocityParameters {
            semi_amplitude: cast(self.semi_amplitude),
            vsini: cast(self.vsini),
            shear: cast(self.shear),
            line_width: self.line_width.map(cast),
        }
    }

    /// The parameters that are not at their defaults.
    pub fn held(&self) -> impl Iterator<Item = Parameter> + use<S> {
        let all = [
            (Parameter::K, self.semi_amplitude),
            (Parameter::Vsini, self.vsini),
            (Parameter::Shear, self.shear),
            (Parameter::LineWidth, self.line_width.unwrap_or(S::zero())),
        ];
        all.into_iter().filter(|(_, value)| value.value() != 0.0).map(|(parameter, _)| parameter)
    }
}
