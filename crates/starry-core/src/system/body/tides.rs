//! The amplitudes by which a planet modulates the primary's light.

use std::sync::Arc;

use super::in_band;
use crate::number::Scalar;
use crate::parameter::Parameter;

/// Each amplitude has one value for all bands or one for each, or is None and so zero.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::system) struct Tides<S>([Option<Arc<[S]>>; 2]);

impl<S: Scalar> Tides<S> {
    /// The parameter of each amplitude.
    pub const EFFECTS: [Parameter; 2] = [Parameter::Ellipsoidal, Parameter::Beaming];

    pub fn none() -> Self {
        Self([None, None])
    }

    fn index(effect: Parameter) -> usize {
        usize::from(effect == Parameter::Beaming)
    }

    pub fn get(&self, effect: Parameter) -> Vec<S> {
        self.0[Self::index(effect)].as_deref().unwrap_or(&[S::zero()]).to_vec()
    }

    pub fn set(&mut self, effect: Parameter, values: &[S]) {
        let is_nothing = values.iter().all(|value| value.is_nothing());
        self.0[Self::index(effect)] = (!is_nothing).then(|| values.into());
    }

    /// Both amplitudes in one band.
    #[inline(always)]
    pub fn in_band(&self, band: usize) -> [S; 2] {
        self.0.each_ref().map(|values| values.as_ref().map_or(S::zero(), |all| in_band(all, band)))
    }

    /// The effects whose amplitudes are not zero.
    pub fn held(&self) -> impl Iterator<Item = Parameter> {
        Self::EFFECTS.into_iter().filter(|&effect| self.0[Self::index(effect)].is_some())
    }

    /// The same effects, with each list of amplitudes changed.
    pub fn mapped<R>(&self, change: impl Fn(&[S]) -> Arc<[R]>) -> Tides<R> {
        Tides(self.0.each_ref().map(|values| values.as_deref().map(&change)))
    }
}
