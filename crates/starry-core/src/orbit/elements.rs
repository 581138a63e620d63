//! The elements of an orbit, in whichever forms they were given.
//!
//! Some elements can be given in two ways. The form last set is held as the others change, so
//! derivatives are taken with it fixed. Angles are in degrees, and times in days.

use super::eccentricity::Conjunction::{self, Eclipse, Transit};
use super::eccentricity::{Eccentricity, ecosw_for_eclipse};
use super::third_law::semi_major_axis;
use crate::error::{Error, Result, require, require_finite};
use crate::number::{Angle, Scalar, less_whole_turns};
use crate::parameter::Parameter;

/// Where the semi-major axis comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Size<S> {
    Given,
    /// The primary's density, which a body outside a system does not know.
    AwaitsDensity,
    /// The primary's density, which gives the parent this a³/P².
    FromDensity(S),
}

/// Stands for a semi-major axis that is not known. Any impact parameter fits it, and is edge on.
const UNKNOWN_A: f64 = 1e100;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Shape<S> {
    /// `ecc` and `w`.
    Polar([S; 2]),
    /// `ecosw` and `esinw`.
    Cartesian([S; 2]),
    /// The same, with `ecosw` kept such that an eclipse is seen at this time.
    Eclipse([S; 2], S),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Tilt<S> {
    Inclination(S),
    /// R cos i at transit, and the sign of sin i, which that leaves open.
    Impact(S, f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Timing<S> {
    /// `tref` and `lambda0`.
    MeanLongitude([S; 2]),
    /// The time of transit as it is observed.
    Transit(S),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Elements<S> {
    pub a: S,
    pub porb: S,
    /// Ω.
    pub node: S,
    pub mass_ratio: S,
    size: Size<S>,
    shape: Shape<S>,
    tilt: Tilt<S>,
    timing: Timing<S>,
}

impl<S: Scalar> Elements<S> {
    /// A circle of radius 50 seen edge on, with a period of a day and a transit at time zero.
    pub fn new() -> Self {
        Self {
            a: S::of(50.0),
            porb: S::one(),
            node: S::zero(),
            mass_ratio: S::zero(),
            size: Size::Given,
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
            size: match self.size {
                Size::Given => Size::Given,
                Size::AwaitsDensity => Size::AwaitsDensity,
                Size::FromDensity(constant) => Size::FromDensity(cast(constant)),
            },
            shape: match self.shape {
                Shape::Polar(pair) => Shape::Polar(pair.map(cast)),
                Shape::Cartesian(pair) => Shape::Cartesian(pair.map(cast)),
                Shape::Eclipse(pair, time) => Shape::Eclipse(pair.map(cast), cast(time)),
            },
            tilt: match self.tilt {
                Tilt::Inclination(inc) => Tilt::Inclination(cast(inc)),
                Tilt::Impact(impact, sign) => Tilt::Impact(cast(impact), sign),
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
        let mut held = if self.follows_density() { vec![Porb] } else { vec![A, Porb] };
        held.extend(match self.shape {
            Shape::Polar(_) => [Ecc, W],
            Shape::Cartesian(_) => [Ecosw, Esinw],
            Shape::Eclipse(..) => [TEclipse, Esinw],
        });
        held.extend([if matches!(self.tilt, Tilt::Impact(..)) { Impact } else { Inc }, Omega]);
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
            (Parameter::Impact, Tilt::Impact(impact, _), _) => impact,
            (Parameter::Impact, ..) => self.transit_distance() * self.inclination().cos,
            (Parameter::Tref, ..) => self.reference(light_time)[0],
            (Parameter::Lambda0, ..) => self.reference(light_time)[1],
            (Parameter::T0, _, Timing::Transit(t0)) => t0,
            (Parameter::T0, ..) => self.observed(Transit, light_time),
            (Parameter::TEclipse, ..) => match self.shape {
                Shape::Eclipse(_, time) => time,
                _ => self.observed(Eclipse, light_time),
            },
            (Parameter::TPeriastron, ..) => self.periapsis_time(light_time),
            _ => return None,
        })
    }

    /// Sets an element and holds its form, without a check. Returns whether there is such an element.
    pub fn set(&mut self, parameter: Parameter, value: S, light_time: S) -> bool {
        match parameter {
            Parameter::A => (self.a, self.size) = (value, Size::Given),
            Parameter::Porb => self.porb = value,
            Parameter::Omega => self.node = value,
            Parameter::MassRatio => self.mass_ratio = value,
            Parameter::Ecc => self.shape = Shape::Polar([value, self.polar()[1]]),
            Parameter::W => self.shape = Shape::Polar([self.polar()[0], value]),
            Parameter::Ecosw => self.shape = Shape::Cartesian([value, self.eccentricity().h]),
            Parameter::Esinw => match &mut self.shape {
                Shape::Eclipse([_, h], _) => *h = value,
                _ => self.shape = Shape::Cartesian([self.eccentricity().k, value]),
            },
            Parameter::TEclipse => {
                if let Timing::MeanLongitude(_) = self.timing {
                    self.timing = Timing::Transit(self.observed(Transit, light_time));
                }
                self.shape = Shape::Eclipse([S::zero(), self.eccentricity().h], value);
            }
            Parameter::Inc => self.tilt = Tilt::Inclination(value),
            Parameter::Impact => self.tilt = Tilt::Impact(value, self.sign_of_sin_inc()),
            Parameter::Tref => {
                self.timing = Timing::MeanLongitude([value, self.reference(light_time)[1]])
            }
            Parameter::Lambda0 => {
                self.timing = Timing::MeanLongitude([self.reference(light_time)[0], value])
            }
            Parameter::T0 => self.timing = Timing::Transit(value),
            _ => return false,
        }
        if matches!(parameter, Parameter::Porb | Parameter::MassRatio) {
            self.update_a();
        }
        self.follow_eclipse(light_time);
        true
    }

    /// Whether e cos w comes from the time of an eclipse.
    pub fn follows_eclipse(&self) -> bool {
        matches!(self.shape, Shape::Eclipse(..))
    }

    /// Brings e cos w up to date, if it comes from the time of an eclipse. That form needs `t0`, and ends
    /// when `tref` or `lambda0` takes its place.
    ///
    /// The delays of the two conjunctions depend on e cos w only in proportion to the orbit's speed over
    /// that of light, so each pass gains that factor.
    pub fn follow_eclipse(&mut self, light_time: S) {
        let Shape::Eclipse([k, h], time) = self.shape else { return };
        let Timing::Transit(t0) = self.timing else { return self.shape = Shape::Cartesian([k, h]) };
        let (mut k, mut delay) = (S::zero(), S::zero());
        for pass in 0..100 {
            let (before, orbits) = (k, ((time - t0) + delay) / self.porb);
            k = ecosw_for_eclipse(orbits - orbits.value().floor(), h);
            self.shape = Shape::Eclipse([k, h], time);
            if light_time.is_nothing()
                || (pass > 0 && (k - before).magnitude().value() <= S::EPSILON)
            {
                break;
            }
            delay = self.delay(Eclipse, light_time) - self.delay(Transit, light_time);
        }
    }

    /// Whether a comes from the primary's density.
    pub fn follows_density(&self) -> bool {
        !matches!(self.size, Size::Given)
    }

    /// Makes a come from the primary's density, which is not known yet.
    pub fn await_density(&mut self) {
        (self.a, self.size) = (S::of(UNKNOWN_A), Size::AwaitsDensity);
    }

    /// Makes a come from the primary's density, which gives the parent this a³/P².
    pub fn follow_density(&mut self, constant: S) {
        self.size = Size::FromDensity(constant);
        self.update_a();
    }

    fn update_a(&mut self) {
        if let Size::FromDensity(constant) = self.size {
            self.a = semi_major_axis(constant, self.porb, self.mass_ratio);
        }
    }

    /// Whether `parameter` depends on a density that is not known yet.
    pub fn is_unknown(&self, parameter: Parameter) -> bool {
        matches!(self.size, Size::AwaitsDensity)
            && matches!(
                (parameter, self.tilt),
                (Parameter::A | Parameter::Duration | Parameter::FullDuration, _)
                    | (Parameter::Inc, Tilt::Impact(..))
                    | (Parameter::Impact, Tilt::Inclination(_))
            )
    }

    /// −1 if sin i is negative, which exchanges the near and far sides of the orbit; otherwise 1.
    pub fn sign_of_sin_inc(&self) -> f64 {
        match self.tilt {
            Tilt::Inclination(inc) if Angle::from_degrees(inc.value()).sin < 0.0 => -1.0,
            Tilt::Inclination(_) => 1.0,
            Tilt::Impact(_, sign) => sign,
        }
    }

    /// Checks the ranges. That each element is finite is checked as it is set.
    pub fn check(&self) -> Result<()> {
        let positive =
            |name, value: S| require(value.value() > 0.0, name, value.value(), "above 0");
        if !self.follows_density() {
            positive("a", self.a)?;
        }
        positive("porb", self.porb)?;
        require(
            self.mass_ratio.value() >= 0.0,
            "mass_ratio",
            self.mass_ratio.value(),
            "at least 0",
        )?;
        let a = self.a.value();
        require(a > 0.0 && a.is_finite(), "a, from density and porb,", a, "finite and above 0")?;
        let (name, ecc) = match self.shape {
            Shape::Eclipse([k, h], _) => {
                ("ecc, from t_eclipse and esinw,", (k * k + h * h).value().sqrt())
            }
            Shape::Polar([ecc, _]) => ("ecc", ecc.value()),
            Shape::Cartesian([k, h]) => {
                ("ecc, from ecosw and esinw,", (k * k + h * h).value().sqrt())
            }
        };
        require((0.0..1.0).contains(&ecc), name, ecc, "at least 0 and below 1")?;
        if let Tilt::Impact(impact, _) = self.tilt {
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

    pub fn is_circle(&self) -> bool {
        match self.shape {
            Shape::Polar([ecc, _]) => ecc.value() == 0.0,
            Shape::Cartesian([k, h]) | Shape::Eclipse([k, h], _) => {
                k.value() == 0.0 && h.value() == 0.0
            }
        }
    }

    /// e and w. A circle given by `ecosw` and `esinw` has w = 90°.
    pub fn polar(&self) -> [S; 2] {
        match self.shape {
            Shape::Polar(pair) => pair,
            Shape::Cartesian([k, h]) | Shape::Eclipse([k, h], _)
                if (k * k + h * h).value() == 0.0 =>
            {
                [S::zero(), S::of(90.0)]
            }
            Shape::Cartesian([k, h]) | Shape::Eclipse([k, h], _) => {
                [(k * k + h * h).sqrt(), Angle { cos: k, sin: h }.degrees()]
            }
        }
    }

    pub fn eccentricity(&self) -> Eccentricity<S> {
        match self.shape {
            Shape::Polar([e, w]) => Eccentricity::from_polar(e, w),
            Shape::Cartesian([k, h]) | Shape::Eclipse([k, h], _) => {
                Eccentricity::from_cartesian(k, h)
            }
        }
    }

    pub fn inclination(&self) -> Angle<S> {
        match self.tilt {
            Tilt::Inclination(inc) => Angle::from_degrees(inc),
            Tilt::Impact(impact, sign) => {
                let cos = impact / self.transit_distance();
                let square = (-cos + 1.0) * (cos + 1.0);
                // Face on, sin i has an infinite derivative with respect to cos i.
                let sin =
                    if square.value() > 0.0 { square.sqrt() } else { cos.undefined_derivatives() };
                Angle { cos, sin: sin * sign }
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
                let delay = self.transit_lead(light_time) / self.porb;
                (t0, self.eccentricity().mean_longitude(Transit.longitude()) - delay)
            }
        }
    }

    /// The days by which a transit is seen before it happens.
    pub fn transit_lead(&self, light_time: S) -> S {
        self.delay(Transit, light_time)
    }

    /// The mean longitude in turns at which the map is unrotated.
    pub fn eclipse_longitude(&self) -> S {
        self.eccentricity().mean_longitude(Eclipse.longitude())
    }

    fn transit_distance(&self) -> S {
        self.a * self.eccentricity().distance(Transit)
    }

    /// How long after it is seen a conjunction happens: Z (1 − q)/(1 + q), as a time.
    fn delay(&self, conjunction: Conjunction, light_time: S) -> S {
        if light_time.magnitude().value() == 0.0 {
            return S::zero();
        }
        let z = self.a * self.eccentricity().distance(conjunction) * self.inclination().sin;
        let share = (-self.mass_ratio + 1.0) / (self.mass_ratio + 1.0);
        z * share * light_time * conjunction.sign()
    }

    /// When a conjunction is seen.
    fn observed(&self, conjunction: Conjunction, light_time: S) -> S {
        let (epoch, start) = self.start(light_time);
        let wait =
            (self.eccentricity().mean_longitude(conjunction.longitude()) - start) * self.porb;
        epoch + (wait - self.delay(conjunction, light_time))
    }

    /// The periapsis that is nearest to the transit, on the clock of the barycentre.
    fn periapsis_time(&self, light_time: S) -> S {
        let ((epoch, start), periapsis) =
            (self.start(light_time), less_whole_turns(self.polar()[1]) / 360.0);
        let transit = self.eccentricity().mean_longitude(Transit.longitude());
        epoch + (periapsis - (periapsis - transit).round() - start) * self.porb
    }

    /// `tref` and `lambda0`.
    fn reference(&self, light_time: S) -> [S; 2] {
        match self.timing {
            Timing::MeanLongitude(pair) => pair,
            Timing::Transit(t0) => [t0, self.start(light_time).1 * 360.0],
        }
    }
}
