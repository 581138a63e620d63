//! A system's bodies, and the checks that they fit together.

use super::body::{Body, only};
use super::dynamics::resolve_forms;
use crate::error::{Error, Result};
use crate::map::Map;
use crate::number::Scalar;
use crate::parameter::Parameter;

/// Bodies on Keplerian orbits. Each is hidden by all those whose centres are nearer the observer.
///
/// ```
/// use starry_core::{Body, Map, Parameter, System};
///
/// let planet = Body::secondary(Map::new(0)?).with(Parameter::Radius, 0.2)?;
/// let system = System::new(vec![Body::primary(Map::new(0)?), planet])?;
/// let flux: Vec<f64> = system.flux(&[0.0, 0.25])?;
/// assert!((flux[0] - 0.96).abs() < 1e-15 && flux[1] == 1.0);
/// # Ok::<(), starry_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct System<S: Scalar = f64> {
    pub(super) bodies: Vec<Body<S>>,
    pub(super) bands: usize,
}

impl<S: Scalar> System<S> {
    /// The primary comes first. Bodies of one band go with any number of bands in the others.
    ///
    /// # Errors
    ///
    /// If the first body is not the only primary, if a body's parents do not lead to it, if the
    /// numbers of bands differ, if the primary's density cannot give an orbit that follows it, or
    /// if light delay is on and an orbit is faster than light.
    pub fn new(bodies: Vec<Body<S>>) -> Result<Self> {
        require_family(&bodies)?;
        let mut system = Self { bands: common_bands(&bodies)?, bodies };
        let light_time = system.light_time();
        resolve_forms(&mut system.bodies, light_time)?;
        // Each body has checked its orbit, unless that has just changed.
        for body in &system.bodies {
            if body
                .dynamics
                .orbit
                .is_some_and(|orbit| orbit.follows_density() || orbit.follows_eclipse())
            {
                body.check()?;
            }
        }
        system.require_tides_of_planets()?;
        system.require_slower_than_light()?;
        Ok(system)
    }

    /// The number of bands.
    pub fn bands(&self) -> usize {
        self.bands
    }

    /// The bodies in their places, the primary first.
    pub fn bodies(&self) -> &[Body<S>] {
        &self.bodies
    }

    /// Reads a parameter of the body at this place, with times as light delay makes them appear.
    ///
    /// # Errors
    ///
    /// If there is no such body, and as for [`Body::get`].
    pub fn get(&self, body: usize, parameter: Parameter) -> Result<Vec<S>> {
        self.body(body)?.read(parameter, self.light_time())
    }

    /// As [`get`](Self::get), for a parameter that has one value.
    ///
    /// # Errors
    ///
    /// If there is no such body, and as for [`Body::value`].
    pub fn value(&self, body: usize, parameter: Parameter) -> Result<S> {
        only(parameter, &self.get(body, parameter)?)
    }

    /// Sets a parameter of the body at this place, with times as light delay makes them appear.
    ///
    /// ```
    /// use starry_core::{Body, Map, Parameter, System};
    ///
    /// let mut system = System::new(vec![Body::primary(Map::new(0)?), Body::secondary(Map::new(0)?)])?;
    /// system.set(1, Parameter::Radius, 0.2)?;
    /// let flux: f64 = system.flux(&[0.0])?[0];
    /// assert!((flux - 0.96).abs() < 1e-15);
    /// # Ok::<(), starry_core::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If there is no such body, and as for [`Body::with`] and [`new`](Self::new). The system is
    /// then unchanged.
    pub fn set(&mut self, body: usize, parameter: Parameter, value: S) -> Result<()> {
        self.set_all(&[(body, parameter, &[value])])
    }

    /// Sets several parameters of any bodies, so that only their combination has to be in range.
    /// A radius or a brightness may have a value for each band.
    ///
    /// # Errors
    ///
    /// As for [`set`](Self::set).
    pub fn set_all(&mut self, changes: &[(usize, Parameter, &[S])]) -> Result<()> {
        let mut changes = changes.to_vec();
        // The primary is first, since a change of form may need its density and its light delay.
        changes.sort_by_key(|&(body, parameter, _)| (body, parameter));
        let mut changed = self.clone();
        for (body, parameter, values) in changes {
            changed.put(body, parameter, values)?;
        }
        changed.settle()?;
        *self = changed;
        Ok(())
    }

    /// Puts another body at this place, as to change its map.
    ///
    /// # Errors
    ///
    /// If there is no such place, and as for [`new`](Self::new). The system is then unchanged.
    pub fn set_body(&mut self, place: usize, body: Body<S>) -> Result<()> {
        self.body(place)?;
        let mut bodies = self.bodies.clone();
        bodies[place] = body;
        *self = Self::new(bodies)?;
        Ok(())
    }

    /// Sets a parameter in place, if its values are each in range. It allocates only where a clone
    /// shares the memory. The system must then [`settle`](Self::settle) before it is used.
    pub(super) fn put(&mut self, body: usize, parameter: Parameter, values: &[S]) -> Result<()> {
        self.body(body)?;
        let light_time = self.light_time();
        self.bodies[body].put(parameter, values, light_time)?;
        if matches!(
            parameter,
            Parameter::Density | Parameter::MassRatio | Parameter::RadiusInMetres
        ) {
            // A later `put` may mend what fails here, and `settle` reports what is left.
            let light_time = self.light_time();
            resolve_forms(&mut self.bodies, light_time).ok();
        }
        Ok(())
    }

    /// Checks that the parameters are in range together. If they are not, the system must not be
    /// used until other values have been put and have settled.
    pub(super) fn settle(&mut self) -> Result<()> {
        let light_time = self.light_time();
        resolve_forms(&mut self.bodies, light_time)?;
        self.require_tides_of_planets()?;
        self.bodies.iter().try_for_each(Body::check)?;
        self.require_slower_than_light()
    }

    fn require_tides_of_planets(&self) -> Result<()> {
        for body in self.bodies.iter().filter(|body| body.dynamics.parent != 0) {
            body.tides.held().try_for_each(|effect| body.transiting(effect).map(drop))?;
        }
        Ok(())
    }

    fn require_slower_than_light(&self) -> Result<()> {
        let light_time = self.light_time().value();
        for orbit in self.bodies.iter().flat_map(|body| &body.dynamics.orbit) {
            let speed = std::f64::consts::TAU * (light_time * orbit.a.value() / orbit.porb.value());
            if speed >= 1.0 {
                return Err(Error::Infeasible(format!(
                    "a, porb and r_m give an orbit at {speed:.3e} times the speed of light: a is in radii of the primary, porb in days and r_m in metres"
                )));
            }
        }
        Ok(())
    }

    pub(super) fn body(&self, place: usize) -> Result<&Body<S>> {
        self.bodies
            .get(place)
            .ok_or_else(|| Error::Inconsistent(format!("there is no body {place}")))
    }

    /// The places of the secondaries whose orbits pass through their parents.
    pub fn collisions(&self) -> impl Iterator<Item = usize> {
        let largest = |body: &Body<S>| body.radius.iter().map(|r| r.value()).fold(0.0, f64::max);
        (1..self.bodies.len()).filter(move |&place| {
            let body = &self.bodies[place];
            let closest = body
                .dynamics
                .orbit
                .map_or(0.0, |orbit| orbit.a.value() * (1.0 - orbit.polar()[0].value()));
            closest < largest(body) + largest(&self.bodies[body.dynamics.parent])
        })
    }

    /// The same system in another type of number, without any derivatives.
    pub fn cast<R: Scalar>(&self) -> System<R> {
        System { bodies: self.bodies.iter().map(Body::cast).collect(), bands: self.bands }
    }

    pub(super) fn light_time(&self) -> S {
        self.bodies[0].light_time()
    }
}

/// Checks that one primary comes first, and that every other body descends from it.
fn require_family<S: Scalar>(bodies: &[Body<S>]) -> Result<()> {
    if !bodies.first().is_some_and(Body::is_primary) || bodies[1..].iter().any(Body::is_primary) {
        return Err(Error::Inconsistent("a system has one primary, and it comes first".into()));
    }
    for start in 1..bodies.len() {
        let line = std::iter::successors(Some(start), |&place| bodies.get(place)?.parent());
        if !line.take(bodies.len()).any(|place| place == 0) {
            return Err(Error::Inconsistent(format!(
                "the parents of body {start} do not lead to the primary"
            )));
        }
    }
    Ok(())
}

/// The number of bands of every map that has more than one.
fn common_bands<S: Scalar>(bodies: &[Body<S>]) -> Result<usize> {
    let mut counts =
        bodies.iter().flat_map(|body| [body.bands(), body.albedo().map_or(1, Map::bands)]);
    let bands = counts.clone().max().unwrap_or(1);
    match counts.find(|&count| count != 1 && count != bands) {
        None => Ok(bands),
        Some(other) => Err(Error::Bands(other, bands)),
    }
}
