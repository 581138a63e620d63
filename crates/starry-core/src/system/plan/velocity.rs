//! The plan for the primary's radial velocity: the pull of each orbit, and the anomaly of its spinning,
//! partly hidden disk.
//!
//! The light of one band, weighted by velocity, is [a map of three bands](crate::map::Weighting). So the
//! integrals and their derivatives are those of a light curve, for a system that has this map on its
//! primary. Each band is a group of its own.

use super::{Dependence, Light, Observation, Plan, Question, Symmetries};
use crate::error::{Error, Result, require_room};
use crate::harmonics::count;
use crate::map::{Map, MapOutput, PARTS, PlainDisk, Wanted, Weighting};
use crate::number::Scalar;
use crate::parameter::Parameter;
use crate::system::body::VelocityParameters;
use crate::system::{Output, System};

/// The blocks of rows that a mean over an exposure integrates: the primary's flux times the velocity, that
/// flux, and the orbits' part of the velocity alone. Velocities among them are in their [unit](VelocityPlan::unit).
const MEAN_PARTS: usize = 3;

/// What one band needs besides the light of its group.
pub(in crate::system) struct VelocityBand<S> {
    /// The derivatives of the parts by the shear and by the primary's coefficients. The parts are linear in
    /// those, so each derivative is the flux of a map of its own.
    pub linear: Option<Light<S>>,
    /// A shorter way for most samples, if there are no derivatives.
    pub plain: Option<PlainDisk<S>>,
}

pub(in crate::system) struct VelocityPlan<S> {
    pub bands: Vec<VelocityBand<S>>,
    /// Whether the rows are the [`MEAN_PARTS`].
    pub averaged: bool,
    /// Whether the primary's light counts at all.
    pub needs_light: bool,
    /// The bodies whose orbits count, with their K.
    pub orbits: Vec<(usize, S)>,
    pub parameters: VelocityParameters<S>,
    /// 1, or −1 if the primary turns backwards, which exchanges the limbs that approach and recede.
    pub direction: f64,
    /// See [`Weighting::turn_by_inc`].
    pub turn_by_inc: S,
    /// A radius of zero for each body, if Hirano's formula needs the whole disk.
    pub no_radii: Vec<S>,
}

impl<S: Scalar> VelocityPlan<S> {
    /// What an output is divided by to make it of order 1, as a flux is.
    pub fn unit(&self, output: Output) -> f64 {
        let amplitudes = self.orbits.iter().map(|(_, k)| k.value().abs());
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
    pub(super) fn of_velocity(system: &System<S>, question: Question) -> Result<Self> {
        let Question { outputs: asked, averaged, epoch_steps, .. } = question;
        if question.per_body {
            return Err(Error::Inconsistent(
                "a velocity is the primary's, and has no rows for each body".into(),
            ));
        }
        let mut outputs = asked.to_vec();
        // A table needs this for its derivative by the period, and blocks of rows cannot gain it later.
        if averaged
            && asked.iter().any(|output| matches!(output, Output::Slope(_, Parameter::Porb)))
        {
            outputs.push(Output::Time);
        }
        let (primary, parameters) = (&system.bodies[0].map, system.bodies[0].velocity);
        let asks_for = |body, parameter| asked.contains(&Output::Slope(body, parameter));
        let needs_light =
            averaged || !parameters.vsini.is_nothing() || asks_for(0, Parameter::Vsini);
        let is_linear = |output: &Output| {
            needs_light
                && matches!(
                    output,
                    Output::Map(0, MapOutput::Y(_)) | Output::Slope(0, Parameter::Shear)
                )
        };
        let counts = |output: &Output| !is_linear(output) && changes_light(*output, needs_light);
        let (counted, others): (Vec<_>, Vec<_>) = outputs.iter().copied().partition(counts);
        require_outputs(system, &others)?;
        let directions: Vec<_> = others.into_iter().filter(is_linear).collect();
        let has_features = !primary.is_uniform()
            || directions.iter().any(|output| matches!(output, Output::Map(..)));

        let occultors = system.bodies.len() - 1;
        let one_band = |band: usize| -> Result<(Self, VelocityBand<S>, S)> {
            let (own_band, shear) = (band.min(primary.bands() - 1), parameters.shear);
            let (mut map, mut plain, mut turn_by_inc) = (None, None, S::zero());
            if needs_light {
                let y = primary.used_coefficients(own_band);
                let mut parts = Weighting::new(primary, y.len().isqrt() - 1, !shear.is_nothing())?;
                parts.add(y, shear);
                turn_by_inc = parts.turn_by_inc;
                map = Some(parts.into_map(own_band));
                if outputs.len() == 1 {
                    plain = PlainDisk::new(primary, own_band, occultors, shear)?;
                }
            }
            let question = Question { outputs: &outputs, ..question };
            let mut plan = Self::of_light(&with_primary(system, band, map)?, question, &counted)?;
            plan.groups[0].bands = band..band + 1;
            plan.groups[0].lights.iter_mut().for_each(|light| light.has_features = has_features);
            let mut linear = None;
            if !directions.is_empty() {
                let map = derivative_maps(primary, own_band, &directions, shear)?;
                let map = map.plan(0..map.bands(), occultors, false, Wanted::default())?;
                linear = Some(Light { map, ..plan.groups[0].lights[0].clone() });
            }
            let plain = plain.filter(|_| plan.groups[0].shapes.is_empty());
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

        let amplitudes = system.bodies.iter().map(|body| body.velocity.semi_amplitude).enumerate();
        let pulls = |&(body, k): &(usize, S)| !k.is_nothing() || asks_for(body, Parameter::K);
        plan.observation = Observation::Velocity(Box::new(VelocityPlan {
            bands,
            averaged,
            needs_light,
            orbits: amplitudes.skip(1).filter(pulls).collect(),
            parameters,
            direction: if plan.motion.spin_rate(0) < 0.0 { -1.0 } else { 1.0 },
            turn_by_inc,
            no_radii: vec![S::zero(); parameters.line_width.map_or(0, |_| system.bodies.len())],
        }));
        (plan.bands, plan.blocks) = (system.bands, if averaged { MEAN_PARTS } else { 1 });
        plan.symmetries = Symmetries::of(&plan, &system.bodies, &plan.dynamics, epoch_steps);
        Ok(plan)
    }
}

/// Whether an output can change the primary's light, if the velocity `needs_light`, or the orbits.
fn changes_light(output: Output, needs_light: bool) -> bool {
    match output {
        Output::Map(body, _) => body == 0 && needs_light,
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

/// The system in one `band`, with dark secondaries and another `map` on the primary, or no light at all.
fn with_primary<S: Scalar>(
    system: &System<S>,
    band: usize,
    map: Option<Map<S>>,
) -> Result<System<S>> {
    let plain = Map::new(0)?;
    let mut bodies: Vec<_> =
        system.bodies.iter().map(|body| body.silhouette(band, &plain)).collect();
    if let Some(map) = map {
        bodies[0] = system.bodies[0].clone();
        bodies[0].map = map;
    }
    Ok(System { bands: bodies[0].bands(), bodies })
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
