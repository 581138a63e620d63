//! The plan for a star's radial velocity: the pull of each orbit, and the anomaly of its spinning,
//! partly hidden disk.
//!
//! The light of one band, weighted by velocity, is [a map of three bands](crate::map::Weighting). So the
//! integrals and their derivatives are those of a light curve, for a system that has this map on that
//! star, and no other light. Each band is a group of its own.

use std::sync::Arc;

use super::{
    Dependence, Group, Light, Observation, Plan, Question, Row, Symmetries, inverse_radius,
};
use crate::ellipsoid::Ellipsoid;
use crate::error::{Error, Result, require, require_room};
use crate::harmonics::count;
use crate::map::{Map, MapOutput, PARTS, PlainDisk, Wanted, Weighting};
use crate::number::Scalar;
use crate::parameter::Parameter;
use crate::system::body::{VelocityParameters, in_band, is_zero};
use crate::system::motion::Motion;
use crate::system::{Output, System};

/// The blocks of rows that a mean over an exposure integrates: the star's flux times the velocity, that
/// flux, and the orbits' part of the velocity alone. Velocities among them are in their [unit](VelocityPlan::unit).
const MEAN_PARTS: usize = 3;

/// What one band needs besides the light of its group.
pub(in crate::system) struct VelocityBand<S: Scalar> {
    /// The derivatives of the parts by the shear and by the star's coefficients. The parts are linear in
    /// those, so each derivative is the flux of a map of its own.
    pub linear: Option<Light<S>>,
    /// A shorter way for most samples, if there are no derivatives.
    pub plain: Option<PlainDisk<S>>,
}

/// What the orbit of one `body` adds to the velocity: this `amplitude` times cos(w + f) + e cos w.
pub(in crate::system) struct Pull<S> {
    pub body: usize,
    pub amplitude: S,
    /// The derivatives of the amplitude by that body's K and mass ratio.
    pub by_k: S,
    pub by_mass_ratio: S,
}

pub(in crate::system) struct VelocityPlan<S: Scalar> {
    /// The place of the body whose velocity it is.
    pub star: usize,
    pub bands: Vec<VelocityBand<S>>,
    /// Whether the rows are the [`MEAN_PARTS`].
    pub averaged: bool,
    /// Whether the star's light counts at all.
    pub needs_light: bool,
    /// The orbits that count.
    pub orbits: Vec<Pull<S>>,
    pub parameters: VelocityParameters<S>,
    /// 1, or −1 if the star turns backwards, which exchanges the limbs that approach and recede.
    pub direction: f64,
    /// See [`Weighting::turn_by_inc`].
    pub turn_by_inc: S,
    /// A radius of zero for each body, if Hirano's formula needs the whole disk.
    pub no_radii: Vec<S>,
}

impl<S: Scalar> VelocityPlan<S> {
    /// What an output is divided by to make it of order 1, as a flux is.
    pub fn unit(&self, output: Output) -> f64 {
        let amplitudes = self.orbits.iter().map(|pull| pull.amplitude.value().abs());
        let speed = self.parameters.vsini.value() + amplitudes.sum::<f64>();
        let is_ratio = matches!(
            output,
            Output::Slope(_, Parameter::K | Parameter::Vsini | Parameter::LineWidth)
        );
        if is_ratio || speed < 1e-100 { 1.0 } else { speed }
    }
}

impl<S: Scalar> Plan<S> {
    /// The first output must be the velocity itself.
    pub(super) fn of_velocity(system: &System<S>, question: Question, star: usize) -> Result<Self> {
        let Question { outputs: asked, averaged, epoch_steps, .. } = question;
        if question.per_body {
            return Err(Error::Inconsistent(
                "a velocity is one star's, and has no rows for each body".into(),
            ));
        }
        let orbits = pulls(system, star, asked)?;
        let mut outputs = asked.to_vec();
        // A table needs this for its derivative by the period, and blocks of rows cannot gain it later.
        if averaged
            && asked.iter().any(|output| matches!(output, Output::Slope(_, Parameter::Porb)))
        {
            outputs.push(Output::Time);
        }
        let (surface, parameters) = (&*system.bodies[star].seen(), system.bodies[star].velocity);
        let spins = !parameters.vsini.is_nothing()
            || asked.contains(&Output::Slope(star, Parameter::Vsini));
        let needs_light = averaged || spins;
        if spins && parameters.line_width.is_some() {
            surface.require_no_spots("a velocity with a line_width, by Hirano's formula,")?;
        }
        let is_long =
            system.bodies[star].get(Parameter::Elongation).is_ok_and(|long| !is_zero(long[0]))
                || asked.contains(&Output::Slope(star, Parameter::Elongation));
        if is_long && !is_zero(parameters.vsini) {
            let reason = "the anomaly is that of a spinning spheroid, so a body with an elongation can have no vsini";
            return Err(Error::Inconsistent(reason.into()));
        }
        let is_linear = |output: &Output| {
            needs_light
                && matches!(
                    output,
                    Output::Map(body, MapOutput::Y(_)) | Output::Slope(body, Parameter::Shear) if *body == star
                )
        };
        let counts =
            |output: &Output| !is_linear(output) && changes_light(*output, star, needs_light);
        let (counted, others): (Vec<_>, Vec<_>) = outputs.iter().copied().partition(counts);
        require_outputs(system, &others)?;
        let directions: Vec<_> = others.into_iter().filter(is_linear).collect();
        let has_features = !surface.is_uniform()
            || directions.iter().any(|output| matches!(output, Output::Map(..)));

        let occultors = system.bodies.len() - 1;
        let one_band = |band: usize| -> Result<(Self, VelocityBand<S>, S)> {
            let (own_band, shear) = (band.min(surface.bands() - 1), parameters.shear);
            let (mut map, mut plain, mut turn_by_inc) = (None, None, S::zero());
            if outputs.len() == 1 && needs_light {
                plain = PlainDisk::new(surface, own_band, occultors, shear)?;
            }
            let are_spheres = system.bodies.iter().all(|body| body.form.is_none());
            let plain_serves = are_spheres
                && occultors <= 1
                && plain.as_ref().is_some_and(PlainDisk::serves_everywhere);
            if outputs.len() == 1 && (plain_serves || !needs_light) {
                let plan = Self::without_parts(system, star, band, plain.as_ref());
                return Ok((plan, VelocityBand { linear: None, plain }, turn_by_inc));
            }
            if needs_light {
                let y = surface.used_coefficients(own_band);
                let mut parts = Weighting::new(surface, y.len().isqrt() - 1, !shear.is_nothing())?;
                parts.add(y, shear);
                turn_by_inc = parts.turn_by_inc;
                map = Some(parts.into_map(own_band));
            }
            let question = Question { outputs: &outputs, ..question };
            let mut plan =
                Self::of_light(&lit_alone(system, star, band, map)?, question, &counted)?;
            plan.groups[0].bands = band..band + 1;
            plan.groups[0].lights.retain(|light| light.body == star);
            plan.groups[0].lights.iter_mut().for_each(|light| light.has_features = has_features);
            let mut linear = None;
            if !directions.is_empty() {
                let map = derivative_maps(surface, own_band, &directions, shear)?;
                let light = &plan.groups[0].lights[0];
                let repainted = |all: &Arc<[Ellipsoid<S>]>| {
                    (0..map.bands())
                        .map(|part| all[0].repainted(map.used_coefficients(part)))
                        .collect()
                };
                let ellipsoids = light.ellipsoids.as_ref().map(repainted).transpose()?;
                let map = map.plan(0..map.bands(), occultors, false, Wanted::default())?;
                linear = Some(Light { map, ellipsoids, ..light.clone() });
            }
            let plain = plain.filter(|_| {
                plan.groups[0].shapes.is_empty() && plan.groups[0].ellipsoid().is_none()
            });
            Ok((plan, VelocityBand { linear, plain }, turn_by_inc))
        };
        let (mut plan, first, turn_by_inc) = one_band(0)?;
        let mut bands = vec![first];
        for band in 1..system.bands {
            let (other, own, _) = one_band(band)?;
            plan.groups.extend(other.groups);
            bands.push(own);
        }
        for row in &mut plan.outputs {
            if let Some(place) = directions.iter().position(|&direction| direction == row.output) {
                row.dependence = Dependence::Linear(place);
            }
        }

        plan.observation = Observation::Velocity(Box::new(VelocityPlan {
            star,
            bands,
            averaged,
            needs_light,
            orbits,
            parameters,
            direction: if plan.motion.spin_rate(star) < 0.0 { -1.0 } else { 1.0 },
            turn_by_inc,
            no_radii: vec![S::zero(); parameters.line_width.map_or(0, |_| system.bodies.len())],
        }));
        (plan.bands, plan.blocks) = (system.bands, if averaged { MEAN_PARTS } else { 1 });
        plan.symmetries = Symmetries::of(&plan, &system.bodies, &plan.dynamics, epoch_steps);
        Ok(plan)
    }

    /// The plan of one `band` for a velocity that needs no map of parts: it has no derivatives, and the `star` is
    /// `plain` or its light does not count.
    fn without_parts(
        system: &System<S>,
        star: usize,
        band: usize,
        plain: Option<&PlainDisk<S>>,
    ) -> Self {
        let bodies = &system.bodies;
        let dynamics: Vec<_> = bodies.iter().map(|body| body.dynamics).collect();
        let motion = Motion::new(&dynamics, system.light_time(), false).with_ttv(bodies, &dynamics);
        let radii: Vec<_> = bodies.iter().map(|body| in_band(&body.radius, band)).collect();
        let light = |plain: &PlainDisk<S>| Light {
            body: star,
            reflects: false,
            scale: inverse_radius(radii[star]),
            grey: true,
            has_features: false,
            map: plain.flux.clone(),
            shapes: Vec::new(),
            ellipsoids: None,
        };
        let lights = plain.map(light).into_iter().collect();
        Self {
            observation: Observation::Flux,
            blocks: 1,
            cycles_per_day: motion.cycles_per_day(bodies.iter().map(|_| 0)),
            dynamics,
            motion,
            outputs: vec![Row {
                output: Output::Flux,
                dependence: Dependence::Flux,
                luminosity_derivative: None,
            }],
            groups: vec![Group { bands: band..band + 1, radii, shapes: Vec::new(), lights }],
            luminosities: Vec::new(),
            tides: Vec::new(),
            symmetries: Symmetries::default(),
            bands: 1,
            per_body: false,
        }
    }
}

/// The orbits that move the body `star`, or whose K is `asked` for.
///
/// The two stars of a pair have opposite momenta, so a companion's own orbit has the amplitude −K/q, for its
/// mass ratio q. That orbit is about the primary, so it shares whatever else moves the primary.
fn pulls<S: Scalar>(system: &System<S>, star: usize, asked: &[Output]) -> Result<Vec<Pull<S>>> {
    let refuse = |reason: &str| Err(Error::Inconsistent(reason.into()));
    if system.body(star)?.parent().is_some_and(|parent| parent != 0) {
        return refuse(
            "a moon has no velocity of its own: only the primary and the bodies that circle it do",
        );
    }
    let mut pulls = Vec::new();
    for (body, own) in system.bodies.iter().enumerate().skip(1) {
        let k = own.velocity.semi_amplitude;
        if k.is_nothing() && !asked.contains(&Output::Slope(body, Parameter::K)) {
            continue;
        }
        let mut pull = Pull { body, amplitude: k, by_k: S::one(), by_mass_ratio: S::zero() };
        if body == star {
            let q = own.value(Parameter::MassRatio)?;
            let allowed = "above 0 for a companion's own velocity, whose amplitude is K/mass_ratio";
            require(q.value() > 1e-100, "mass_ratio", q.value(), allowed)?;
            pull = Pull { body, amplitude: -k / q, by_k: -q.recip(), by_mass_ratio: k / q / q };
        } else if star != 0 && own.parent() == Some(star) && !k.is_nothing() {
            return refuse(
                "K is of the primary's velocity, so a moon of this companion cannot have one",
            );
        }
        pulls.push(pull);
    }
    Ok(pulls)
}

/// Whether an output can change the light of the body `star`, if the velocity `needs_light`, or the orbits.
fn changes_light(output: Output, star: usize, needs_light: bool) -> bool {
    match output {
        Output::Map(body, _) => body == star && needs_light,
        Output::Slope(_, Parameter::Luminosity | Parameter::EclipseDepth) => false,
        Output::Slope(_, Parameter::Ellipsoidal | Parameter::Beaming) => false,
        Output::Albedo(..) | Output::Design(..) => false,
        _ => true,
    }
}

/// Refuses the `outputs` that the system lacks, as a light curve would.
fn require_outputs<S: Scalar>(system: &System<S>, outputs: &[Output]) -> Result<()> {
    if outputs.iter().any(|output| matches!(output, Output::Design(..))) {
        return Err(Error::Inconsistent(
            "a velocity is not linear in the maps, and has no design matrix".into(),
        ));
    }
    if !outputs.is_empty() {
        Plan::new(system, Question::new(outputs))?;
    }
    Ok(())
}

/// The system in one `band`, with another `map` on the body `star` as its only light, or with no light at all.
fn lit_alone<S: Scalar>(
    system: &System<S>,
    star: usize,
    band: usize,
    map: Option<Map<S>>,
) -> Result<System<S>> {
    let plain = Map::new(0)?;
    let mut bodies: Vec<_> =
        system.bodies.iter().map(|body| body.silhouette(band, &plain)).collect();
    if let Some(map) = map {
        bodies[star].map = map;
        bodies[star].brightness = [S::one()].into();
    }
    Ok(System { bands: bodies[star].bands(), bodies })
}

/// The derivatives of the parts of one `band`, for each of the `directions` in turn.
fn derivative_maps<S: Scalar>(
    map: &Map<S>,
    band: usize,
    directions: &[Output],
    shear: S,
) -> Result<Map<S>> {
    let y = map.used_coefficients(band);
    let index = |output: &Output| match *output {
        Output::Map(_, MapOutput::Y(n)) => Some(n),
        _ => None,
    };
    let highest = directions.iter().map(|output| index(output).unwrap_or(y.len() - 1)).max();
    let degree = highest.unwrap_or(0).isqrt();
    let sheared = !shear.is_nothing() || directions.iter().any(|output| index(output).is_none());
    require_room((4 * PARTS * directions.len()) as f64 * count(degree + 3) as f64)?;
    let mut parts = Weighting::new(map, degree, sheared)?;
    for output in directions {
        match index(output) {
            Some(n) => {
                let harmonic: Vec<S> =
                    (0..count(degree)).map(|m| S::of(f64::from(m == n))).collect();
                parts.add(&harmonic, shear);
            }
            None => parts.add_shear_derivative(y),
        }
    }
    Ok(parts.into_map(band))
}
