//! One band of the primary's light on the grid of velocities, and its derivatives, at an instant.
//!
//! The plan of a light curve gives the positions, the spin and the tides, with their derivatives in the
//! forms that were asked for. Each derivative of the profile is then one pass of the kernel in duals.

use num_dual::Dual64;

use crate::ellipsoid::Spheroid;
use crate::error::{Error, Result};
use crate::map::{Broadening, Grid, MapOutput, ProfilePlan, Scene};
use crate::number::{Scalar, zeroed};
use crate::occultation::{Disc, Occultor};
use crate::orbit::Moment;
use crate::parameter::Parameter;
use crate::system::instant::Geometry;
use crate::system::motion::PositionDerivative;
use crate::system::plan::{Change, Dependence, Group, Plan};
use crate::system::tides::Modulation;
use crate::system::{Body, Output, System};

/// How one output of the plan follows from the kernel, beyond what it takes from the tides.
enum Source {
    /// This row of the pass in plain numbers.
    Plain(usize),
    /// A pass in duals of its own, for a parameter of the primary's surface.
    Surface(Box<ProfilePlan<Dual64>>),
    /// The pass in duals that moves the bodies, or changes the size of one.
    Scene,
    Nothing,
}

pub(super) struct Star<'a> {
    pub plan: &'a Plan<f64>,
    pub group: &'a Group<f64>,
    band: usize,
    /// Its first row is the map itself.
    plain: ProfilePlan<f64>,
    moving: Option<ProfilePlan<Dual64>>,
    sources: Vec<Source>,
    /// The points of the grid.
    pub size: usize,
}

pub(super) struct StarWorkspace {
    geometry: Geometry<f64>,
    modulation: Modulation<f64>,
    plain: Vec<f64>,
    dual: Vec<Dual64>,
}

impl StarWorkspace {
    pub fn new() -> Self {
        let (plain, dual) = Default::default();
        Self { geometry: Geometry::new(), modulation: Modulation::new(), plain, dual }
    }
}

impl<'a> Star<'a> {
    /// The first output of the `plan` must be the flux.
    pub fn new(
        system: &System,
        plan: &'a Plan<f64>,
        band: usize,
        width: f64,
        grid: &Grid,
    ) -> Result<Self> {
        let group = plan.groups.iter().find(|group| group.bands.contains(&band));
        let group = group.unwrap_or(&plan.groups[0]);
        // A new field must say here how it changes the primary's light, or what hides it.
        let primary @ Body {
            // The kernel takes these.
            map,
            velocity,
            radius: _,
            form: _,
            // These count through the plan, or through the oblateness.
            tides: _,
            metres: _,
            mass: _,
            dynamics: _,
            ttv: _,
            // These change none of the primary's light.
            albedo: _,
            brightness: _,
            holds_depth: _,
            teff: _,
        } = &system.bodies[0];
        let mut flattened = primary.cast::<Dual64>();
        if plan.has(|output| output == Output::Slope(0, Parameter::Oblateness)) {
            flattened.hold_oblateness();
        }
        let spheroid = |output: Output| -> Result<Option<Spheroid<Dual64>>> {
            match output {
                Output::Slope(0, parameter)
                    if flattened.is_ellipsoid() || parameter == Parameter::Oblateness =>
                {
                    let mut own = flattened.clone();
                    own.seed(parameter, own.light_time())?;
                    own.spheroid(band)
                }
                _ => flattened.spheroid(band),
            }
        };
        let direction = if plan.motion.spin_rate(0) < 0.0 { -1.0 } else { 1.0 };
        let own_band = band.min(map.bands() - 1);
        let in_duals = |output: Output, by: MapOutput| {
            let [by_vsini, by_shear] = [Parameter::Vsini, Parameter::Shear]
                .map(|own| f64::from(output == Output::Slope(0, own)));
            let vsini = Dual64::new(velocity.vsini, by_vsini) * direction;
            let broadening =
                Broadening { vsini, shear: Dual64::new(velocity.shear, by_shear), width };
            ProfilePlan::new(
                &map.varied(by)?,
                own_band,
                &[None],
                (broadening, spheroid(output)?),
                grid,
            )
        };

        let (mut rows, mut sources) = (vec![None], Vec::new());
        for row in &plan.outputs {
            let surface = |by| in_duals(row.output, by).map(|own| Source::Surface(Box::new(own)));
            let is_reshaped = spheroid(row.output)?
                .is_some_and(|own| own.oblateness.eps != 0.0 || own.gravity_darkening.eps != 0.0);
            sources.push(match (row.output, &row.dependence) {
                (Output::Slope(0, Parameter::Vsini | Parameter::Shear), _) => {
                    surface(MapOutput::Flux)?
                }
                (_, Dependence::Motion { .. } | Dependence::Nothing) if is_reshaped => {
                    surface(MapOutput::Flux)?
                }
                (_, Dependence::Flux) => Source::Plain(0),
                (
                    _,
                    Dependence::Motion { .. } | Dependence::Radius(_) | Dependence::Shape { .. },
                ) => Source::Scene,
                (_, &Dependence::Map { body: 0, output: MapOutput::Y(n), .. }) => {
                    rows.push(Some(n));
                    Source::Plain(rows.len() - 1)
                }
                (
                    _,
                    &Dependence::Map {
                        body: 0,
                        output:
                            by @ (MapOutput::U(_)
                            | MapOutput::Q(_)
                            | MapOutput::Spot(..)
                            | MapOutput::Inc
                            | MapOutput::Obl),
                        ..
                    },
                ) => surface(by)?,
                (
                    _,
                    Dependence::Map { body: 1.., .. }
                    | Dependence::Tide { .. }
                    | Dependence::Nothing,
                ) => Source::Nothing,
                (output, _) => {
                    return Err(Error::Inconsistent(format!("a line profile has no {output:?}")));
                }
            });
        }
        let broadening =
            Broadening { vsini: velocity.vsini * direction, shear: velocity.shear, width };
        let moves = sources.iter().any(|source| matches!(source, Source::Scene));
        Ok(Self {
            plan,
            group,
            band,
            plain: ProfilePlan::new(
                map,
                own_band,
                &rows,
                (broadening, primary.spheroid(band)?),
                grid,
            )?,
            moving: moves.then(|| in_duals(Output::Flux, MapOutput::Flux)).transpose()?,
            sources,
            size: grid.len(),
        })
    }

    /// Whether the light only turns with the map, and evenly, for as long as what is in view at `time` stays so.
    pub fn only_turns(&self, time: f64, work: &mut StarWorkspace) -> bool {
        work.geometry.set(self.plan, &Moment { time, offset: 0.0 });
        let motion = &self.plan.motion;
        self.occultors(&work.geometry).next().is_none()
            && !self.plain.has_spots()
            && self.plan.tides.is_empty()
            && !(motion.is_delayed() && motion.orbits_moving(0).next().is_some())
            && !self.plan.has(|output| output == Output::Slope(0, Parameter::RadiusInMetres))
    }

    /// The bodies that hide some of the primary.
    fn occultors(&self, geometry: &Geometry<f64>) -> impl Iterator<Item = usize> {
        let (positions, radii) = (&geometry.positions, &self.group.radii);
        (1..radii.len()).filter(move |&body| {
            let [x, y] = positions.separation([body, 0]);
            let in_front = positions.bodies[body].position[2] > positions.bodies[0].position[2];
            let reach = self.group.shape_of(body).map_or(1.0, |shaped| shaped.shape.reach);
            in_front && radii[body] > 0.0 && x.hypot(y) < 1.0 + radii[body] * reach
        })
    }

    /// Fills `out` with the grid of each output at a `moment`. The map is averaged over `days` of its turning,
    /// which must be zero unless it [only turns](Self::only_turns).
    pub fn light(
        &self,
        moment: &Moment<f64>,
        days: f64,
        work: &mut StarWorkspace,
        out: &mut Vec<f64>,
    ) {
        let (plan, size) = (self.plan, self.size);
        let StarWorkspace { geometry, modulation, plain, dual } = work;
        geometry.set(plan, moment);
        let (occultors, sweep) =
            (self.occultors(geometry).collect::<Vec<_>>(), days * plan.motion.spin_rate(0));
        let turns = plan.motion.spin(0, &geometry.positions);
        let occultor = |&body: &usize| {
            let [x, y] = geometry.positions.separation([body, 0]);
            let shape = self.group.shape_of(body).map(|shaped| {
                let turns =
                    shaped.shape.turns().then(|| plan.motion.spin(body, &geometry.positions));
                (&*shaped.shape, turns.unwrap_or(0.0))
            });
            Occultor { disc: Disc { x, y, r: self.group.radii[body] }, shape, changes: Vec::new() }
        };
        let scene = Scene { turns, sweep, occultors: occultors.iter().map(occultor).collect() };
        self.plain.light(&scene, plain);

        // The tides multiply the light by 1 + M. These are that factor and its derivatives.
        let mut factors = vec![0.0; plan.outputs.len()];
        factors[0] = 1.0;
        if !plan.tides.is_empty() {
            modulation.set(plan, self.band..self.band + 1, &geometry.positions);
            modulation.apply(&[1.0], factors.len(), 1, 1, &mut factors);
        }

        let mut motions = geometry.derivatives.chunks(plan.bodies());
        let rows = zeroed(out, plan.outputs.len() * size).chunks_mut(size);
        for (index, ((row, source), out)) in
            plan.outputs.iter().zip(&self.sources).zip(rows).enumerate()
        {
            let kernel = match source {
                Source::Plain(place) => {
                    out.copy_from_slice(&plain[place * size..][..size]);
                    None
                }
                Source::Surface(own) => Some(own.as_ref()),
                Source::Scene => self.moving.as_ref(),
                Source::Nothing => None,
            };
            if let Some(kernel) = kernel {
                let mut scene = in_duals(&scene);
                let rates = match row.dependence {
                    Dependence::Motion { .. } => motions.next().unwrap_or_default(),
                    _ => &[],
                };
                for (&body, occultor) in occultors.iter().zip(&mut scene.occultors) {
                    self.seed(&row.dependence, rates, body, occultor);
                }
                scene.turns.eps = rates.first().map_or(0.0, |own| own.theta / 360.0);
                if row.output == Output::Slope(0, Parameter::Prot) {
                    scene.sweep.eps = -sweep * plan.motion.spin_rate(0);
                }
                kernel.light(&scene, dual);
                out.iter_mut().zip(&*dual).for_each(|(out, dual)| *out = dual.eps);
            }
            if !plan.tides.is_empty() {
                let change = if index == 0 { 0.0 } else { factors[index] };
                out.iter_mut()
                    .zip(&*plain)
                    .for_each(|(out, own)| *out = *out * factors[0] + own * change);
            }
        }
    }

    /// Gives the `occultor` that is this `body` its derivatives for one row, in which the bodies move at `rates`.
    fn seed(
        &self,
        dependence: &Dependence<f64>,
        rates: &[PositionDerivative<f64>],
        body: usize,
        Occultor { disc, changes, .. }: &mut Occultor<Dual64>,
    ) {
        let rate = |change: Change| match *dependence {
            Dependence::Motion { ref tilts, .. } => {
                let tilt = tilts.iter().find(|tilt| tilt.body == body);
                match (change, tilt) {
                    (Change::Spin, _) => rates[body].theta,
                    (Change::Parameter(Parameter::Inc), Some(tilt)) => tilt.inc,
                    (Change::Parameter(Parameter::Omega), Some(tilt)) => tilt.obl,
                    _ => 0.0,
                }
            }
            Dependence::Shape { body: own, change: by, .. } => {
                f64::from(own == body && by == change)
            }
            _ => 0.0,
        };
        if let Some(shaped) = self.group.shape_of(body) {
            changes.extend(shaped.changes.iter().map(|&change| Dual64::new(0.0, rate(change))));
        }
        disc.r.eps = f64::from(matches!(*dependence, Dependence::Radius(own) if own == body));
        if let (Some(star), Some(own)) = (rates.first(), rates.get(body)) {
            disc.x.eps = own.position[0] - star.position[0];
            disc.y.eps = own.position[1] - star.position[1];
        }
    }
}

fn in_duals<'a>(scene: &Scene<'a, f64>) -> Scene<'a, Dual64> {
    let cast = Dual64::constant;
    let occultor = |&Occultor { disc, shape, .. }: &Occultor<'a, f64>| {
        let disc = Disc { x: cast(disc.x), y: cast(disc.y), r: cast(disc.r) };
        Occultor { disc, shape, changes: Vec::new() }
    };
    let occultors = scene.occultors.iter().map(occultor).collect();
    Scene { turns: cast(scene.turns), sweep: cast(scene.sweep), occultors }
}
