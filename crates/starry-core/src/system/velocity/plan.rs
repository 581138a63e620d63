//! All that a call can work out about the velocity in one band before it looks at any time.

use crate::error::{Error, Result, require_room};
use crate::harmonics::count;
use crate::map::{Map, MapOutput, PARTS, PlainDisk, Weighting};
use crate::number::Scalar;
use crate::parameter::Parameter;
use crate::system::body::VelocityParameters;
use crate::system::plan::{Group, Plan, Question};
use crate::system::{Output, System};

/// An output whose row of a flux is zero.
const NOTHING: Output = Output::Slope(0, Parameter::Shear);

/// One output.
pub(super) struct Row {
    pub output: Output,
    /// Its place among the maps of [`VelocityPlan::linear`], if it is the derivative by one of those.
    pub linear: Option<usize>,
}

pub(super) struct VelocityPlan<S> {
    /// A system of dark bodies, whose primary's bands are the [`PARTS`] of this band.
    /// Its first row is the flux, and each other row goes with that of `rows`.
    pub light: Plan<S>,
    /// The same for the derivatives by the shear and for the primary's coefficients. The parts are linear in
    /// those, so each derivative is the flux of a map of its own.
    pub linear: Option<Plan<S>>,
    /// The groups of those two plans with nothing hidden, if Hirano's formula needs them.
    pub whole: Vec<Group<S>>,
    /// A shorter way for most samples, if there are no derivatives.
    pub plain: Option<PlainDisk<S>>,
    /// The first is the velocity itself.
    pub rows: Vec<Row>,
    /// Whether the primary's light counts at all.
    pub needs_light: bool,
    /// The bodies whose orbits count, with their K.
    pub orbits: Vec<(usize, S)>,
    pub velocity: VelocityParameters<S>,
    /// 1, or −1 if the primary turns backwards, which exchanges the limbs that approach and recede.
    pub direction: f64,
    /// See [`Weighting::turn_by_inc`].
    pub turn_by_inc: S,
}

impl<S: Scalar> VelocityPlan<S> {
    /// The first of the `outputs` must be the flux. If `averaged`, the light is needed as a weight.
    pub fn new(
        system: &System<S>,
        band: usize,
        outputs: &[Output],
        averaged: bool,
    ) -> Result<Self> {
        let (primary, velocity) = (&system.bodies[0].map, system.bodies[0].velocity);
        let asked = |body, parameter| outputs.contains(&Output::Slope(body, parameter));
        let needs_light = averaged || !velocity.vsini.is_nothing() || asked(0, Parameter::Vsini);
        let is_linear = |output: &Output| {
            needs_light
                && matches!(
                    output,
                    Output::Map(0, MapOutput::Y(_)) | Output::Slope(0, Parameter::Shear)
                )
        };
        let passes = |output: &Output| !is_linear(output) && changes_light(*output, needs_light);
        let others: Vec<_> = outputs.iter().copied().filter(|output| !passes(output)).collect();
        require_outputs(system, &others)?;

        let own_band = band.min(primary.bands() - 1);
        let y = primary.used_coefficients(own_band);
        let (mut map, mut plain, mut turn_by_inc) = (None, None, S::zero());
        if needs_light {
            let mut parts =
                Weighting::new(primary, y.len().isqrt() - 1, !velocity.shear.is_nothing())?;
            parts.add(y, velocity.shear);
            turn_by_inc = parts.turn_by_inc;
            map = Some(parts.into_map(own_band));
            if outputs.len() == 1 {
                plain = PlainDisk::new(primary, own_band, system.bodies.len() - 1, velocity.shear)?;
            }
        }
        let passed: Vec<_> =
            outputs.iter().map(|output| if passes(output) { *output } else { NOTHING }).collect();
        let mut light = Plan::new(&with_primary(system, band, map)?, Question::new(&passed))?;
        light.symmetries.steady = false;

        let directions: Vec<_> = outputs.iter().copied().filter(is_linear).collect();
        let mut linear = None;
        if !directions.is_empty() {
            let map = derivative_maps(primary, own_band, &directions, velocity.shear)?;
            linear = Some(Plan::new(
                &with_primary(system, band, Some(map))?,
                Question::new(&[Output::Flux]),
            )?);
        }
        let plans = [&light].into_iter().chain(&linear).filter(|_| velocity.line_width.is_some());
        let whole = plans.map(|plan| plan.groups[0].hidden_only_by(|_| false)).collect();

        let row = |output: &Output| Row {
            output: *output,
            linear: directions.iter().position(|direction| direction == output),
        };
        let amplitudes = system.bodies.iter().map(|body| body.velocity.semi_amplitude).enumerate();
        let counts = |&(body, k): &(usize, S)| !k.is_nothing() || asked(body, Parameter::K);
        let (rows, orbits) =
            (outputs.iter().map(row).collect(), amplitudes.skip(1).filter(counts).collect());
        let direction = if light.motion.spin_rate(0) < 0.0 { -1.0 } else { 1.0 };
        Ok(Self {
            direction,
            light,
            linear,
            whole,
            plain,
            rows,
            needs_light,
            orbits,
            velocity,
            turn_by_inc,
        })
    }

    /// A rough time for one instant, in nanoseconds.
    pub fn cost(&self) -> f64 {
        let plans = [&self.light].into_iter().chain(&self.linear).filter(|_| self.needs_light);
        let light: f64 = plans.map(|plan| plan.cost(&plan.groups)).sum();
        light + (5 * self.light.bodies() * self.rows.len()) as f64
    }

    /// What a row is divided by to make it of order 1, as a flux is.
    pub fn unit(&self, row: usize) -> f64 {
        let amplitudes = self.orbits.iter().map(|(_, k)| k.value().abs());
        let speed = self.velocity.vsini.value() + amplitudes.sum::<f64>();
        let is_ratio = matches!(
            self.rows[row].output,
            Output::Slope(_, Parameter::K | Parameter::Vsini | Parameter::LineWidth)
        );
        if is_ratio || speed < 1e-100 { 1.0 } else { speed }
    }
}

/// Whether an output can change the primary's light, if that is `needs_light`, or the orbits.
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
