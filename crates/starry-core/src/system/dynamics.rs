//! How one body moves and spins.

use crate::error::{Error, Result};
use crate::number::Scalar;
use crate::orbit::{Clock, Elements, kepler_constant};
use crate::parameter::Parameter;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Dynamics<S> {
    /// None for the primary.
    pub orbit: Option<Elements<S>>,
    /// The place in the system of the body that it circles.
    pub parent: usize,
    /// None if tidally locked.
    pub prot: Option<S>,
    /// The primary's.
    pub tref: S,
    /// The primary's, in g/cm³, if it has been set.
    pub density: Option<S>,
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
            density: self.density.map(cast),
            own_spin: self.own_spin.map(|spin| spin.map(cast)),
        }
    }

    pub fn get(&self, parameter: Parameter, light_time: S) -> Option<S> {
        match (parameter, &self.orbit) {
            (Parameter::Prot, orbit) => self.prot.or(orbit.map(|orbit| orbit.porb)),
            (_, Some(orbit)) => orbit.get(parameter, light_time),
            (Parameter::Tref, None) => Some(self.tref),
            (Parameter::Density, None) => self.density,
            _ => None,
        }
    }

    /// Sets a parameter without a check, and returns whether there is such a one. After a change
    /// of the density, the light time or a mass ratio, other bodies need [`resolve_forms`].
    pub fn set(&mut self, parameter: Parameter, value: S, light_time: S) -> bool {
        match (parameter, &mut self.orbit) {
            (Parameter::Prot, _) => self.prot = Some(value),
            (_, Some(orbit)) => return orbit.set(parameter, value, light_time),
            (Parameter::Tref, None) => self.tref = value,
            (Parameter::Density, None) => self.density = Some(value),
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

impl<S> AsMut<Self> for Dynamics<S> {
    fn as_mut(&mut self) -> &mut Self {
        self
    }
}

/// Works out the elements that depend on other bodies: a from the primary's density, and then e cos w
/// from the time of an eclipse under light delay. The parents of the `bodies` must lead to the primary.
pub(super) fn resolve_forms<S: Scalar>(
    bodies: &mut [impl AsMut<Dynamics<S>>],
    light_time: S,
) -> Result<()> {
    apply_density(bodies)?;
    let orbits = bodies.iter_mut().flat_map(|body| &mut body.as_mut().orbit);
    orbits.for_each(|orbit| orbit.follow_eclipse(light_time));
    Ok(())
}

fn apply_density<S: Scalar>(bodies: &mut [impl AsMut<Dynamics<S>>]) -> Result<()> {
    for body in 1..bodies.len() {
        if !bodies[body].as_mut().orbit.as_ref().is_some_and(Elements::follows_density) {
            continue;
        }
        let density = bodies[0].as_mut().density.ok_or(Error::NoDensity { body })?;
        // The parent's mass over the primary's is the product of the mass ratios on the way up.
        let mut constant = kepler_constant(density);
        let mut ancestor = bodies[body].as_mut().parent;
        while let Dynamics { orbit: Some(orbit), parent, .. } = bodies[ancestor].as_mut() {
            if orbit.mass_ratio.value() == 0.0 {
                return Err(Error::MasslessParent { body });
            }
            constant = constant * orbit.mass_ratio;
            ancestor = *parent;
        }
        if let Some(orbit) = &mut bodies[body].as_mut().orbit {
            orbit.follow_density(constant);
        }
    }
    Ok(())
}
