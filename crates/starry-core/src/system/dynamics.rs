//! How one body moves and spins.

use crate::number::Scalar;
use crate::orbit::{Clock, Elements};
use crate::parameter::Parameter;

#[derive(Clone, Copy, Debug)]
pub(super) struct Dynamics<S> {
    /// None for the primary.
    pub orbit: Option<Elements<S>>,
    /// The place in the system of the body that it circles.
    pub parent: usize,
    /// None if tidally locked.
    pub prot: Option<S>,
    /// The primary's.
    pub tref: S,
    /// The epoch and θ of a spin that follows neither the orbit nor the light delay.
    pub own_spin: Option<[S; 2]>,
}

impl<S: Scalar> Dynamics<S> {
    pub fn cast<R: Scalar>(&self) -> Dynamics<R> {
        let cast = |value: S| R::of(value.value());
        Dynamics {
            orbit: self.orbit.as_ref().map(Elements::cast),
            parent: self.parent,
            prot: self.prot.map(cast),
            tref: cast(self.tref),
            own_spin: self.own_spin.map(|spin| spin.map(cast)),
        }
    }

    pub fn get(&self, parameter: Parameter, light_time: S) -> Option<S> {
        match (parameter, &self.orbit) {
            (Parameter::Prot, orbit) => self.prot.or(orbit.map(|orbit| orbit.porb)),
            (_, Some(orbit)) => orbit.get(parameter, light_time),
            (Parameter::Tref, None) => Some(self.tref),
            _ => None,
        }
    }

    /// Sets a parameter without a check, and returns whether there is such a one.
    pub fn set(&mut self, parameter: Parameter, value: S, light_time: S) -> bool {
        match (parameter, &mut self.orbit) {
            (Parameter::Prot, _) => self.prot = Some(value),
            (_, Some(orbit)) => return orbit.set(parameter, value, light_time),
            (Parameter::Tref, None) => self.tref = value,
            _ => return false,
        }
        true
    }

    /// The angle of spin θ. A secondary's is (`porb`/`prot`)(λ − λ at eclipse).
    pub fn spin(&self, light_time: S) -> Clock<S> {
        let period = self.get(Parameter::Prot, light_time).unwrap_or(S::zero());
        match (self.own_spin, &self.orbit) {
            (Some([epoch, theta]), _) => Clock::new(epoch, period, theta / S::of(360.0)),
            (None, None) => Clock::new(self.tref, period, S::zero()),
            (None, Some(orbit)) => {
                let (epoch, longitude) = orbit.start(light_time);
                let mut clock = Clock::new(epoch, period, longitude - orbit.eclipse_longitude());
                if self.prot.is_some() {
                    clock.phase = clock.phase * orbit.porb * clock.rate;
                }
                clock
            }
        }
    }

    /// The inclination and obliquity that the orbit gives the map, unless the map has its own.
    pub fn tilt(&self) -> Option<(S, S)> {
        let orbit = self.orbit.filter(|_| self.own_spin.is_none())?;
        Some((orbit.get(Parameter::Inc, S::zero())?, orbit.node))
    }
}
