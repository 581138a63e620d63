//! The shapes of a plan's bodies, and the changes of them that its rows are derivatives by.

use std::sync::Arc;

use num_dual::Dual64;

use super::{Dependence, Row};
use crate::error::{Error, Result};
use crate::map::MapOutput;
use crate::number::Scalar;
use crate::occultation::{Figure, Shape, Variation};
use crate::parameter::Parameter::{self, *};
use crate::system::body::{Form, axis_of, in_band, is_zero};
use crate::system::{Body, Output};

/// A shining body below this radius is [a point](crate::system::points), which only discs can hide.
pub(super) const SMALLEST: f64 = 1e-10;

/// What a silhouette is differentiated by. Angles are in degrees.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::system) enum Change {
    /// One that [gives a shape](Parameter::gives_shape), or the `Inc` or `Omega` that tilts it.
    Parameter(Parameter),
    Outline(usize),
    /// Its angle of spin.
    Spin,
}

/// A body that is no disc in some bands, or whose derivatives would make it so.
#[derive(Clone)]
pub(in crate::system) struct ShapedBody<S> {
    pub body: usize,
    pub shape: Arc<Shape<S>>,
    /// What each of the shape's variations is.
    pub changes: Arc<[Change]>,
}

/// The derivative of the unit axis of `body` by its obliquity or azimuth.
pub(super) fn axis_derivative<S: Scalar>(body: &Body<S>, by: Parameter) -> [Dual64; 3] {
    let [obliquity, azimuth] = body.pole().map(S::value);
    axis_of(
        [(obliquity, Obliquity), (azimuth, Azimuth)]
            .map(|(angle, own)| Dual64::new(angle, f64::from(own == by))),
    )
}

/// The shapes of the `bodies` in one `band`, for these `rows`.
pub(super) fn shapes<S: Scalar>(
    bodies: &[Body<S>],
    band: usize,
    rows: &[Row<S>],
) -> Result<Vec<ShapedBody<S>>> {
    let mut shapes = Vec::new();
    for (place, body) in bodies.iter().enumerate().skip(1) {
        let own = |row: &Row<S>| match row.dependence {
            Dependence::Shape { body, change, .. } if body == place => Some(change),
            _ => None,
        };
        let mut changes: Vec<Change> = rows.iter().filter_map(own).collect();
        if body.form.is_none() && changes.is_empty() {
            continue;
        }
        let Some(figure) = figure(body, band, &changes)? else { continue };
        require_servable(bodies, place, rows)?;
        let has_axis = figure.oblateness.or(figure.elongation).is_some() || figure.rings.is_some();
        let mut motions = Vec::new();
        for row in rows {
            let Dependence::Motion { tilts, .. } = &row.dependence else { continue };
            for tilt in tilts.iter().filter(|tilt| tilt.body == place) {
                motions.extend((has_axis && !is_zero(tilt.inc)).then_some(Change::Parameter(Inc)));
                motions.extend((!is_zero(tilt.obl)).then_some(Change::Parameter(Omega)));
            }
            motions.extend(figure.elongation.map(|_| Change::Spin));
        }
        for motion in motions {
            if !changes.contains(&motion) {
                changes.push(motion);
            }
        }
        let variations = changes.iter().map(|&change| variation(body, &figure, change)).collect();
        let shape = Arc::new(Shape::new(figure, variations));
        shapes.push(ShapedBody { body: place, shape, changes: changes.into() });
    }
    Ok(shapes)
}

/// The figure of a body in one `band`, with each part that it has or that `changes`. A disc has none.
pub(in crate::system) fn figure<S: Scalar>(
    body: &Body<S>,
    band: usize,
    changes: &[Change],
) -> Result<Option<Figure<S>>> {
    let sphere = Form::sphere();
    let form = body.form.as_deref().unwrap_or(&sphere);
    let is_asked = |parameter| changes.contains(&Change::Parameter(parameter));
    let part = |parameter, value: S| (is_asked(parameter) || !is_zero(value)).then_some(value);
    let mut outline = form.outline_in(band, body.bands());
    if !changes.iter().any(|change| matches!(change, Change::Outline(_))) {
        outline = &outline
            [..outline.iter().rposition(|&value| !is_zero(value)).map_or(0, |last| last + 1)];
    }
    // Rings of no width have the derivatives of those that are about to open.
    let [inner, outer, _] = form.rings;
    let may_open = is_asked(RingInner) || is_asked(RingOuter) || !is_zero(outer - inner);
    let has_rings = inner.value() > 0.0 && inner.le(outer) && may_open;
    let (inc, node) = body.dynamics.tilt().unwrap_or((S::zero(), S::zero()));
    let figure = Figure {
        asymmetry: part(Asymmetry, in_band(&form.asymmetry, band)),
        outline: outline.to_vec(),
        oblateness: part(Oblateness, form.oblateness),
        elongation: part(Elongation, form.elongation),
        rings: has_rings.then_some(form.rings),
        axis: body.map.axis(),
        inc,
        node,
    };
    let is_round = figure.asymmetry.or(figure.oblateness).or(figure.elongation).is_none();
    if is_round && outline.is_empty() && !has_rings {
        return Ok(None);
    }
    if body.dynamics.own_spin.is_some() {
        return Err(Error::Inconsistent(
            "a body with a spin of its own must be a sphere with no rings".into(),
        ));
    }
    Ok(Some(figure))
}

/// Refuses the lights that the body at this `place` cannot hide.
fn require_servable<S: Scalar>(bodies: &[Body<S>], place: usize, rows: &[Row<S>]) -> Result<()> {
    let shines = |body: usize| {
        let lights_it = |row: &Row<S>| match row.output {
            Output::Slope(owner, Luminosity | EclipseDepth) | Output::Design(owner, _) => {
                owner == body
            }
            _ => false,
        };
        bodies[body].brightness.iter().any(|&value| !is_zero(value))
            || rows.iter().any(|row| lights_it(row) && !row.is_idle())
    };
    let others = || (1..bodies.len()).filter(|&body| body != place);
    let is_point = |body: usize| bodies[body].radius.iter().any(|radius| radius.value() < SMALLEST);
    let reason = if others().any(|body| bodies[body].albedo.is_some()) {
        "reflected light can be hidden only by discs: no other secondary can have a shape or rings beside one with an albedo"
    } else if others().any(|body| is_point(body) && shines(body)) {
        "a shining point can be hidden only by discs: give it a radius of at least 1e-10"
    } else {
        return Ok(());
    };
    Err(Error::Inconsistent(reason.into()))
}

impl<S> Row<S> {
    /// Whether the row takes nothing from any light, as the derivative of a velocity by a luminosity.
    fn is_idle(&self) -> bool {
        let is_column = matches!(self.dependence, Dependence::Map { output: MapOutput::Y(_), .. });
        !is_column && self.luminosity_derivative.is_none()
    }
}

/// The `figure` of a `body` in duals, with one `change` as their direction.
fn variation<S: Scalar>(body: &Body<S>, figure: &Figure<S>, change: Change) -> Variation {
    let mut figure = Box::new(figure.cast::<Dual64>());
    let seeded = match change {
        Change::Parameter(RingOpacity) => return Variation::Opacity,
        Change::Spin => return Variation::Edges { figure, turns: 1.0 / 360.0 },
        Change::Outline(index) => figure.outline.get_mut(index),
        Change::Parameter(Asymmetry) => figure.asymmetry.as_mut(),
        Change::Parameter(Oblateness) => figure.oblateness.as_mut(),
        Change::Parameter(Elongation) => figure.elongation.as_mut(),
        Change::Parameter(RingInner) => figure.rings.as_mut().map(|rings| &mut rings[0]),
        Change::Parameter(RingOuter) => figure.rings.as_mut().map(|rings| &mut rings[1]),
        Change::Parameter(Inc) => Some(&mut figure.inc),
        Change::Parameter(Omega) => Some(&mut figure.node),
        Change::Parameter(angle) => {
            figure.axis = axis_derivative(body, angle);
            None
        }
    };
    if let Some(number) = seeded {
        number.eps = 1.0;
    }
    Variation::Edges { figure, turns: 0.0 }
}
