//! One band of the primary's light on the grid of velocities, and its derivatives, at an instant.
//!
//! The plan of a light curve gives the positions, the spin and the tides, with their derivatives in the
//! forms that were asked for. Each derivative of the profile is then one pass of the kernel in duals.

use num_dual::Dual64;

use crate::error::{Error, Result};
use crate::map::{Broadening, Grid, MapOutput, ProfilePlan, Scene};
use crate::number::{Scalar, zeroed};
use crate::occultation::Disc;
use crate::orbit::Moment;
use crate::parameter::Parameter;
use crate::system::instant::Geometry;
use crate::system::plan::{Dependence, Group, Light, Plan};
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

/// Refuses a body whose shape the kernel has no [region](crate::map::ProfilePlan) for. A new field must
/// say here whether it changes the primary's light, or what hides it.
fn require_supported(body: &Body, is_shaped: bool) -> Result<()> {
    let Body {
        // The kernel takes these.
        map: _,
        radius: _,
        velocity: _,
        // It takes spheres alone.
        form,
        // These count through the plan.
        tides: _,
        metres: _,
        dynamics: _,
        ttv: _,
        // These change none of the primary's light.
        albedo: _,
        brightness: _,
        holds_depth: _,
        mass: _,
        teff: _,
    } = body;
    if is_shaped || (body.is_primary() && form.is_some()) {
        return Err(Error::Inconsistent(
            "line profiles are computed for spheres alone: no body can have asymmetry, an outline, oblateness, elongation or rings, nor a derivative by them".into(),
        ));
    }
    Ok(())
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
        for (place, body) in system.bodies.iter().enumerate() {
            let is_ellipsoid =
                |light: &Light<f64>| light.body == place && light.ellipsoids.is_some();
            require_supported(
                body,
                group.shape_of(place).is_some() || group.lights.iter().any(is_ellipsoid),
            )?;
        }
        let Body { map, velocity, .. } = &system.bodies[0];
        let direction = if plan.motion.spin_rate(0) < 0.0 { -1.0 } else { 1.0 };
        let own_band = band.min(map.bands() - 1);
        let in_duals = |by: MapOutput, [by_vsini, by_shear]: [f64; 2]| {
            let vsini = Dual64::new(velocity.vsini, by_vsini) * direction;
            let broadening =
                Broadening { vsini, shear: Dual64::new(velocity.shear, by_shear), width };
            ProfilePlan::new(&map.varied(by)?, own_band, &[None], broadening, grid)
        };
        let surface = |by, seeds| in_duals(by, seeds).map(|own| Source::Surface(Box::new(own)));

        let (mut rows, mut sources) = (vec![None], Vec::new());
        for row in &plan.outputs {
            sources.push(match (row.output, &row.dependence) {
                (Output::Slope(0, Parameter::Vsini), _) => surface(MapOutput::Flux, [1.0, 0.0])?,
                (Output::Slope(0, Parameter::Shear), _) => surface(MapOutput::Flux, [0.0, 1.0])?,
                (_, Dependence::Flux) => Source::Plain(0),
                (_, Dependence::Motion { .. } | Dependence::Radius(_)) => Source::Scene,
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
                ) => surface(by, [0.0; 2])?,
                (
                    _,
                    Dependence::Map { body: 1.., .. }
                    | Dependence::Shape { body: 1.., .. }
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
            plain: ProfilePlan::new(map, own_band, &rows, broadening, grid)?,
            moving: moves.then(|| in_duals(MapOutput::Flux, [0.0; 2])).transpose()?,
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
            in_front && radii[body] > 0.0 && x.hypot(y) < 1.0 + radii[body]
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
        let disc = |&body: &usize| {
            let [x, y] = geometry.positions.separation([body, 0]);
            Disc { x, y, r: self.group.radii[body] }
        };
        let scene = Scene { turns, sweep, occultors: occultors.iter().map(disc).collect() };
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
                let discs = occultors.iter().zip(&mut scene.occultors);
                match row.dependence {
                    Dependence::Motion { .. } => {
                        let rates = motions.next().unwrap_or_default();
                        for (&body, disc) in discs {
                            disc.x.eps = rates[body].position[0] - rates[0].position[0];
                            disc.y.eps = rates[body].position[1] - rates[0].position[1];
                        }
                        scene.turns.eps = rates[0].theta / 360.0;
                        if row.output == Output::Slope(0, Parameter::Prot) {
                            scene.sweep.eps = -sweep * plan.motion.spin_rate(0);
                        }
                    }
                    Dependence::Radius(own) => {
                        discs.for_each(|(&body, disc)| disc.r.eps = f64::from(body == own));
                    }
                    _ => {}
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
}

fn in_duals(scene: &Scene<f64>) -> Scene<Dual64> {
    let cast = Dual64::constant;
    let disc = |disc: &Disc<f64>| Disc { x: cast(disc.x), y: cast(disc.y), r: cast(disc.r) };
    let occultors = scene.occultors.iter().map(disc).collect();
    Scene { turns: cast(scene.turns), sweep: cast(scene.sweep), occultors }
}
