//! The elements of an orbit, in whichever forms they were given.
//!
//! Some elements can be given in two ways. The form last set is held as the others change, so
//! derivatives are taken with it fixed. Angles are in degrees, and times in days.

use crate::error::{Error, Result, require, require_finite};
use crate::number::{Angle, Scalar};
use crate::parameter::Parameter;

#[derive(Clone, Copy, Debug)]
enum Shape<S> {
    /// `ecc` and `w`.
    Polar([S; 2]),
    /// `ecosw` and `esinw`.
    Cartesian([S; 2]),
}

#[derive(Clone, Copy, Debug)]
enum Tilt<S> {
    Inclination(S),
    /// R cos i at transit.
    Impact(S),
}

#[derive(Clone, Copy, Debug)]
enum Timing<S> {
    /// `tref` and `lambda0`.
    MeanLongitude([S; 2]),
    /// The time of transit as it is observed.
    Transit(S),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Elements<S> {
    pub a: S,
    pub porb: S,
    /// Ω.
    pub node: S,
    pub mass_ratio: S,
    shape: Shape<S>,
    tilt: Tilt<S>,
    timing: Timing<S>,
}

/// The shape as k = e cos w and h = e sin w. Unlike e and w, these are smooth at e = 0.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Eccentricity<S> {
    pub k: S,
    pub h: S,
    /// 1 − e².
    flattening: S,
    /// 1/(1 + √(1 − e²)).
    pub beta: S,
}

/// The true longitude w + f, in turns, at transit and at eclipse.
const TRANSIT: f64 = 0.25;
const ECLIPSE: f64 = 0.75;

impl<S: Scalar> Eccentricity<S> {
    /// The mean longitude, in turns, at the true longitude w + f = `longitude`.
    ///
    /// E = f − 2 atan2(β e sin f, 1 + β e cos f). Unlike the half-angle tangent, this stays within
    /// half a turn of f. Then M = E − e sin E, with w added throughout.
    fn mean_longitude(&self, longitude: f64) -> S {
        if self.k.is_nothing() && self.h.is_nothing() {
            return S::of(longitude);
        }
        let periapsis = Angle { cos: self.k, sin: self.h };
        let place = Angle::from_turns(S::of(longitude));
        let f = place - periapsis;
        let lag = Angle { cos: self.beta * f.cos + 1.0, sin: self.beta * f.sin }.radians() * 2.0;
        let eccentric = f - Angle::from_radians(lag);
        -(lag + eccentric.sin) / (S::pi() * 2.0) + longitude
    }

    /// R/a = (1 − e²)/(1 + e cos f), at transit or eclipse.
    fn distance(&self, longitude: f64) -> S {
        self.flattening / (self.h * if longitude == TRANSIT { 1.0 } else { -1.0 } + 1.0)
    }
}

impl<S: Scalar> Elements<S> {
    /// A circle of radius 50 seen edge on, with a period of a day and a transit at time zero.
    pub fn new() -> Self {
        Self {
            a: S::of(50.0),
            porb: S::one(),
            node: S::zero(),
            mass_ratio: S::zero(),
            shape: Shape::Polar([S::zero(), S::of(90.0)]),
            tilt: Tilt::Inclination(S::of(90.0)),
            timing: Timing::MeanLongitude([S::zero(), S::of(90.0)]),
        }
    }

    pub fn cast<R: Scalar>(&self) -> Elements<R> {
        let cast = |value: S| R::of(value.value());
        Elements {
            a: cast(self.a),
            porb: cast(self.porb),
            node: cast(self.node),
            mass_ratio: cast(self.mass_ratio),
            shape: match self.shape {
                Shape::Polar(pair) => Shape::Polar(pair.map(cast)),
                Shape::Cartesian(pair) => Shape::Cartesian(pair.map(cast)),
            },
            tilt: match self.tilt {
                Tilt::Inclination(inc) => Tilt::Inclination(cast(inc)),
                Tilt::Impact(impact) => Tilt::Impact(cast(impact)),
            },
            timing: match self.timing {
                Timing::MeanLongitude(pair) => Timing::MeanLongitude(pair.map(cast)),
                Timing::Transit(t0) => Timing::Transit(cast(t0)),
            },
        }
    }

    /// The parameters that describe the orbit, in the forms that are held.
    pub fn held(&self) -> Vec<Parameter> {
        use Parameter::*;
        let mut held = vec![A, Porb];
        held.extend(if matches!(self.shape, Shape::Polar(_)) { [Ecc, W] } else { [Ecosw, Esinw] });
        held.extend([if matches!(self.tilt, Tilt::Impact(_)) { Impact } else { Inc }, Omega]);
        held.extend(if matches!(self.timing, Timing::Transit(_)) {
            &[T0][..]
        } else {
            &[Tref, Lambda0]
        });
        held.push(MassRatio);
        held
    }

    /// Reads an element in any form. `light_time` is that of the unit of length, in days.
    pub fn get(&self, parameter: Parameter, light_time: S) -> Option<S> {
        Some(match (parameter, self.tilt, self.timing) {
            (Parameter::A, ..) => self.a,
            (Parameter::Porb, ..) => self.porb,
            (Parameter::Omega, ..) => self.node,
            (Parameter::MassRatio, ..) => self.mass_ratio,
            (Parameter::Ecc, ..) => self.polar()[0],
            (Parameter::W, ..) => self.polar()[1],
            (Parameter::Ecosw, ..) => self.eccentricity().k,
            (Parameter::Esinw, ..) => self.eccentricity().h,
            (Parameter::Inc, Tilt::Inclination(inc), _) => inc,
            (Parameter::Inc, ..) => self.inclination().degrees(),
            (Parameter::Impact, Tilt::Impact(impact), _) => impact,
            (Parameter::Impact, ..) => self.transit_distance() * self.inclination().cos,
            (Parameter::Tref, ..) => self.reference(light_time)[0],
            (Parameter::Lambda0, ..) => self.reference(light_time)[1],
            (Parameter::T0, _, Timing::Transit(t0)) => t0,
            (Parameter::T0, ..) => self.observed(TRANSIT, light_time),
            (Parameter::TEclipse, ..) => self.observed(ECLIPSE, light_time),
            _ => return None,
        })
    }

    /// Sets an element and holds its form, without a check. Returns whether there is such an element.
    pub fn set(&mut self, parameter: Parameter, value: S, light_time: S) -> bool {
        match parameter {
            Parameter::A => self.a = value,
            Parameter::Porb => self.porb = value,
            Parameter::Omega => self.node = value,
            Parameter::MassRatio => self.mass_ratio = value,
            Parameter::Ecc => self.shape = Shape::Polar([value, self.polar()[1]]),
            Parameter::W => self.shape = Shape::Polar([self.polar()[0], value]),
            Parameter::Ecosw => self.shape = Shape::Cartesian([value, self.eccentricity().h]),
            Parameter::Esinw => self.shape = Shape::Cartesian([self.eccentricity().k, value]),
            Parameter::Inc => self.tilt = Tilt::Inclination(value),
            Parameter::Impact => self.tilt = Tilt::Impact(value),
            Parameter::Tref => {
                self.timing = Timing::MeanLongitude([value, self.reference(light_time)[1]])
            }
            Parameter::Lambda0 => {
                self.timing = Timing::MeanLongitude([self.reference(light_time)[0], value])
            }
            Parameter::T0 => self.timing = Timing::Transit(value),
            _ => return false,
        }
        true
    }

    /// Checks the ranges. That each element is finite is checked as it is set.
    pub fn check(&self) -> Result<()> {
        let positive =
            |name, value: S| require(value.value() > 0.0, name, value.value(), "above 0");
        positive("a", self.a)?;
        positive("porb", self.porb)?;
        require(
            self.mass_ratio.value() >= 0.0,
            "mass_ratio",
            self.mass_ratio.value(),
            "at least 0",
        )?;
        let (name, ecc) = match self.shape {
            Shape::Polar([ecc, _]) => ("ecc", ecc.value()),
            Shape::Cartesian([k, h]) => {
                ("ecc, from ecosw and esinw,", (k * k + h * h).value().sqrt())
            }
        };
        require((0.0..1.0).contains(&ecc), name, ecc, "at least 0 and below 1")?;
        if let Tilt::Impact(impact) = self.tilt {
            let (impact, most) = (impact.value(), self.transit_distance().value());
            require_finite("impact", impact)?;
            if impact.abs() > most {
                return Err(Error::Infeasible(format!(
                    "impact = {impact:?} is not allowed: it must be within ±{most:?}, the distance at transit that a and the eccentricity give"
                )));
            }
        }
        Ok(())
    }

    /// e and w. A circle given by `ecosw` and `esinw` has w = 90°.
    pub fn polar(&self) -> [S; 2] {
        match self.shape {
            Shape::Polar(pair) => pair,
            Shape::Cartesian([k, h]) if (k * k + h * h).value() == 0.0 => [S::zero(), S::of(90.0)],
            Shape::Cartesian([k, h]) => {
                [(k * k + h * h).sqrt(), Angle { cos: k, sin: h }.degrees()]
            }
        }
    }

    pub fn eccentricity(&self) -> Eccentricity<S> {
        let (k, h, flattening) = match self.shape {
            Shape::Polar([e, _]) if e.is_nothing() => (e, e, S::one()),
            Shape::Polar([e, w]) => {
                let w = Angle::from_degrees(w);
                (e * w.cos, e * w.sin, (-e + 1.0) * (e + 1.0))
            }
            Shape::Cartesian([k, h]) => (k, h, -(k * k + h * h) + 1.0),
        };
        Eccentricity { k, h, flattening, beta: (flattening.max(S::zero()).sqrt() + 1.0).recip() }
    }

    pub fn inclination(&self) -> Angle<S> {
        match self.tilt {
            Tilt::Inclination(inc) => Angle::from_degrees(inc),
            Tilt::Impact(impact) => {
                let cos = impact / self.transit_distance();
                Angle { cos, sin: ((-cos + 1.0) * (cos + 1.0)).max(S::zero()).sqrt() }
            }
        }
    }

    /// An epoch, and the mean longitude at that time in turns.
    ///
    /// The delay of an observed transit goes into the longitude, where a Julian date cannot round it.
    pub fn start(&self, light_time: S) -> (S, S) {
        match self.timing {
            Timing::MeanLongitude([tref, lambda0]) => (tref, lambda0 / S::of(360.0)),
            Timing::Transit(t0) => {
                let delay = self.delay(TRANSIT, light_time) / self.porb;
                (t0, self.eccentricity().mean_longitude(TRANSIT) - delay)
            }
        }
    }

    /// The mean longitude in turns at which the map is unrotated.
    pub fn eclipse_longitude(&self) -> S {
        self.eccentricity().mean_longitude(ECLIPSE)
    }

    fn transit_distance(&self) -> S {
        self.a * self.eccentricity().distance(TRANSIT)
    }

    /// How long after it is seen a conjunction happens: Z (1 − q)/(1 + q), as a time.
    fn delay(&self, longitude: f64, light_time: S) -> S {
        if light_time.value() == 0.0 {
            return S::zero();
        }
        let z = self.a * self.eccentricity().distance(longitude) * self.inclination().sin;
        let share = (-self.mass_ratio + 1.0) / (self.mass_ratio + 1.0);
        z * share * light_time * if longitude == TRANSIT { 1.0 } else { -1.0 }
    }

    /// When a conjunction is seen.
    fn observed(&self, longitude: f64, light_time: S) -> S {
        let (epoch, start) = self.start(light_time);
        let wait = (self.eccentricity().mean_longitude(longitude) - start) * self.porb;
        epoch + (wait - self.delay(longitude, light_time))
    }

    /// `tref` and `lambda0`.
    fn reference(&self, light_time: S) -> [S; 2] {
        match self.timing {
            Timing::MeanLongitude(pair) => pair,
            Timing::Transit(t0) => [t0, self.start(light_time).1 * 360.0],
        }
    }
}
