//! What is regular about a system's results, which is all that a shortcut may rest on.
//!
//! This is the one place that decides it. Each body is taken apart field by field, and each parameter is
//! named, with no `..` and no `_`. So a new field or parameter does not compile until it says here which
//! symmetries it breaks.

use super::{Light, Observation, Plan};
use crate::map::MapOutput;
use crate::number::Scalar;
use crate::parameter::Parameter;
use crate::system::dynamics::Dynamics;
use crate::system::{Body, Output};

/// The default has no symmetry, and so allows no shortcut.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::system) struct Symmetries {
    /// Light is hidden only while a planet or one of its moons is near the primary on the sky, within
    /// the bodies' radii. That allows [windows](crate::system::windows).
    pub localised: bool,
    /// Every result is constant while nothing is hidden.
    pub steady: bool,
    /// No planet shifts the events of another, as its pull on the primary does under light delay.
    pub independent: bool,
    /// What each planet does to the results is the same in each of its orbits, is analytic between the
    /// contacts, and adds to what the others do. That allows [tables](crate::system::tabulation).
    pub periodic: bool,
    /// Each event is its own mirror image in time, so that each output has its [`Parity`].
    pub mirrored: bool,
    /// The only light is the primary's own, as its map gives it, and the only occultor is one disc.
    pub lone_transit: bool,
    /// While nothing is hidden, each result is a Fourier series in the primary's angle of spin, which grows
    /// evenly. So its mean over an exposure is known in closed form.
    pub turning: bool,
}

/// What one body does to the symmetries, whatever light it has.
struct Traits {
    is_moon: bool,
    /// Whether its orbit is a circle, and stays one as any of its times change.
    is_circular: bool,
    is_on_time: bool,
    has_mass: bool,
    /// Whether its spin follows its orbital period.
    is_locked: bool,
}

impl Traits {
    /// `dynamics` is that of the `body`, in the forms that derivatives are asked for.
    fn of<S: Scalar>(body: &Body<S>, dynamics: &Dynamics<S>) -> Self {
        let Body {
            // These count through the plan's lights, its tides and its shapes.
            map: _,
            albedo: _,
            brightness: _,
            holds_depth: _,
            tides: _,
            form: _,
            // These count through its motion.
            metres: _,
            dynamics: _,
            // These change no light.
            velocity: _,
            mass: _,
            teff: _,
            radius: _,
            ttv,
        } = body;
        let Dynamics { orbit, parent, prot, tref: _, density: _, own_spin: _ } = dynamics;
        Self {
            is_moon: *parent != 0,
            is_circular: orbit.is_none_or(|orbit| orbit.is_circle() && !orbit.follows_eclipse()),
            is_on_time: ttv.is_none(),
            has_mass: orbit.is_some_and(|orbit| orbit.mass_ratio.value() != 0.0),
            is_locked: prot.is_none(),
        }
    }
}

impl Symmetries {
    /// Those of a `plan` for these `bodies`, whose `dynamics` are in the forms that derivatives are asked
    /// for. See [`Question::epoch_steps`](super::Question::epoch_steps).
    pub(super) fn of<S: Scalar>(
        plan: &Plan<S>,
        bodies: &[Body<S>],
        dynamics: &[Dynamics<S>],
        epoch_steps: &[u32],
    ) -> Self {
        let traits = |body: usize| Traits::of(&bodies[body], &dynamics[body]);
        let all = |has: fn(Traits) -> bool| (0..bodies.len()).map(traits).all(has);
        let (motion, has_one_orbit) = (&plan.motion, bodies.len() == 2);
        let asks_for =
            |of: Parameter| plan.has(|output| matches!(output, Output::Slope(_, p) if p == of));
        let turns = |light: &Light<S>| light.has_features && motion.spin_rate(light.body) != 0.0;

        // Whether the results follow the orbits even while nothing is hidden, and whether a table can hold them.
        let (modulated, fits_a_table) = match &plan.observation {
            Observation::Flux => (!plan.tides.is_empty(), true),
            Observation::FluxByRadius(_) => (!plan.tides.is_empty(), false),
            // A velocity is a ratio to its star's flux, which magnifies a table's error in a deep eclipse.
            Observation::Velocity(velocity) => {
                let limit = |group: &super::Group<S>| 0.7 * group.radii[velocity.star].value();
                let limit = plan.groups.iter().map(limit).fold(f64::MAX, f64::min);
                let is_shallow = (0..bodies.len())
                    .all(|body| body == velocity.star || plan.largest_radius(body) < limit);
                (true, velocity.needs_light && is_shallow)
            }
        };
        let only_primary_shines = plan.lights().all(|light| light.body == 0);
        let steady = !modulated && plan.lights().all(|light| !light.reflects && !turns(light));
        let pulls = !all(|body| !body.has_mass) || asks_for(Parameter::MassRatio);
        let independent = bodies.len() <= 2 || !(motion.is_delayed() && pulls);

        // A turning map repeats if it keeps step with the one orbit, also as either period changes.
        let keeps_step = |light: &Light<S>| {
            motion.spin_rate(light.body) == motion.orbit_clock(1).rate.value()
                && (traits(light.body).is_locked
                    || !(asks_for(Parameter::Porb) || asks_for(Parameter::Prot)))
        };
        // Orbits with offsets are alike only near their transits.
        let repeats = steady
            || (has_one_orbit
                && all(|body| body.is_on_time)
                && plan.lights().all(|light| !turns(light) || keeps_step(light)));
        let by_epoch =
            |output| matches!(output, Output::Ttv(body, _) if epoch_steps.get(body) != Some(&1));
        let shapes = || plan.groups.iter().flat_map(|group| &group.shapes);
        let are_spheres = plan.lights().all(|light| light.ellipsoids.is_none());
        let are_discs = are_spheres && shapes().next().is_none();
        let spin_is_free = |body| {
            !traits(body).is_locked
                || plan.has(|output| output == Output::Slope(body, Parameter::Prot))
        };
        let shapes_repeat =
            !shapes().any(|shaped| shaped.shape.turns() && spin_is_free(shaped.body));
        let is_featureless = plan.lights().all(|light| !light.has_features && !light.reflects);
        let spins_evenly = !motion.is_delayed() || motion.orbits_moving(0).next().is_none();
        let bends_series = |output| match output {
            Output::Slope(0, parameter) => {
                matches!(parameter, Parameter::Prot | Parameter::Inc | Parameter::Obl)
            }
            _ => false,
        };
        let only_primary_turns =
            plan.lights().all(|light| !light.reflects && (light.body == 0 || !turns(light)));
        // A spot is no finite series in the spin, and has contacts of its own.
        let is_unspotted = plan.lights().all(|light| light.map.spots().is_none());
        Self {
            turning: are_spheres
                && !modulated
                && is_unspotted
                && only_primary_turns
                && spins_evenly
                && !plan.has(bends_series),
            localised: only_primary_shines || has_one_orbit,
            steady,
            independent,
            periodic: fits_a_table
                && is_unspotted
                && repeats
                && independent
                && shapes_repeat
                && all(|body| !body.is_moon)
                && !plan.has(by_epoch),
            mirrored: steady
                && is_featureless
                && are_discs
                && all(|body| body.is_circular)
                && !motion.is_delayed(),
            lone_transit: has_one_orbit && only_primary_shines && are_discs && !modulated,
        }
    }
}

/// How an output changes as a [mirrored](Symmetries::mirrored) event is reversed about its middle.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::system) enum Parity {
    Even,
    Odd,
    /// Even about the epoch of the orbit alone, since it is −(t − epoch)/P times the derivative by time.
    EvenAtEpoch,
    Neither,
}

impl Parity {
    pub fn of(output: Output) -> Self {
        use Parameter::*;
        match output {
            Output::Flux | Output::Design(..) => Self::Even,
            Output::Map(_, MapOutput::U(_) | MapOutput::Q(_) | MapOutput::Y(_)) => Self::Even,
            Output::Time => Self::Odd,
            Output::Map(..) | Output::Albedo(..) | Output::Ttv(..) | Output::Outline(..) => {
                Self::Neither
            }
            Output::Slope(_, parameter) => match parameter {
                Radius | Luminosity | EclipseDepth | A | Density | Inc | Impact => Self::Even,
                K | Vsini | Shear | LineWidth | Mass | Teff => Self::Even,
                Asymmetry | Oblateness | Elongation | RingInner | RingOuter | RingOpacity
                | Obliquity | Azimuth | GravityDarkening => Self::Neither,
                T0 => Self::Odd,
                Porb => Self::EvenAtEpoch,
                MassRatio | Ecc | W | Ecosw | Esinw | Obl | Omega | Tref | Lambda0 | TEclipse
                | Prot | RadiusInMetres | Ellipsoidal | Beaming | TPeriastron | Duration
                | FullDuration => Self::Neither,
            },
        }
    }
}
