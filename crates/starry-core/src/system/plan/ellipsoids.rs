//! The lights that are computed as those of [ellipsoids](crate::ellipsoid): an ellipsoid's own, and every light
//! that an oblate primary may hide.

use std::ops::Range;
use std::sync::Arc;

use num_dual::Dual64;

use super::planner::Planner;
use super::shapes::SMALLEST;
use super::{Dependence, Row};
use crate::ellipsoid::{Change, Ellipsoid, Figure, Surface};
use crate::error::{Error, Result};
use crate::harmonics::count;
use crate::map::{Map, MapOutput, SpotPart};
use crate::number::Scalar;
use crate::parameter::Parameter::{self, *};
use crate::system::dynamics::{Dynamics, resolve_forms};
use crate::system::{Body, Output};

impl<S: Scalar> Planner<'_, S> {
    /// Whether a body is an ellipsoid, or its derivatives would make it one.
    fn is_ellipsoid(&self, body: usize) -> bool {
        let is_asked = |parameter| self.outputs.contains(&Output::Slope(body, parameter));
        self.bodies[body].is_ellipsoid() || is_asked(Oblateness) || is_asked(Elongation)
    }

    pub(super) fn shines_as_ellipsoid(&self, body: usize) -> bool {
        self.is_ellipsoid(0) || self.is_ellipsoid(body)
    }

    /// The light of the body at the place `own`, for each of some `bands` of its `map`, if it is an ellipsoid's.
    pub(super) fn ellipsoids(
        &self,
        (own, reflects): (usize, bool),
        map: &Map<S>,
        (bands, first_band): (Range<usize>, usize),
        rows: &[Row<S>],
    ) -> Result<Option<Arc<[Ellipsoid<S>]>>> {
        if !self.shines_as_ellipsoid(own) {
            return Ok(None);
        }
        self.require_servable(own, reflects)?;
        let is_counted = |row: &Row<S>| self.outputs.contains(&row.output);
        let seeded = |row: &Row<S>| match is_counted(row) {
            true => self.seeded(row),
            false => Ok(None),
        };
        let mut varied = rows.iter().map(seeded).collect::<Result<Vec<_>>>()?;
        // A table may add a derivative by time to the rows.
        let moves = rows.iter().any(|row| matches!(row.dependence, Dependence::Motion { .. }));
        varied.extend(moves.then(|| Some(self.in_duals())));
        let asks_for = |parameter| self.outputs.contains(&Output::Slope(own, parameter));
        let holds_depth =
            asks_for(EclipseDepth) || (self.bodies[own].holds_depth && !asks_for(Luminosity));
        let column = |row: &Row<S>| match row.dependence {
            Dependence::Map { body, output, times_luminosity, .. } if body == own => {
                Some((output, !times_luminosity))
            }
            _ => None,
        };
        let has_columns =
            rows.iter().filter_map(column).any(|one| matches!(one.0, MapOutput::Y(_)));

        let in_band = |band: usize| {
            // Other bodies' shapes are the same in all the bands of a group.
            let band_of = |body: usize| if body == own { band } else { first_band };
            let change = |(index, bodies): (usize, &Option<Vec<Body<Dual64>>>)| {
                let row = rows.get(index);
                Ok(match (row.and_then(column), bodies) {
                    (Some((MapOutput::Y(n), column)), _) => Change::Harmonic { n, column },
                    (Some((output @ (MapOutput::U(_) | MapOutput::Q(_)), _)), _) => {
                        Change::Law(map.profile(band, output)?)
                    }
                    (_, Some(bodies)) => {
                        let grows = row.and_then(|row| match row.dependence {
                            Dependence::Radius(body) => Some(body),
                            _ => None,
                        });
                        Change::Scene { figures: self.figures(bodies, band_of)?, grows }
                    }
                    (_, None) => Change::Nothing,
                })
            };
            let changes = varied.iter().enumerate().map(change).collect::<Result<_>>()?;
            let all = &map.coefficients()[band * count(map.degree())..][..count(map.degree())];
            let y = if has_columns { all } else { map.used_coefficients(band) };
            let surface = Surface { own, y, law: map.profile(band, MapOutput::Flux)?, holds_depth };
            Ellipsoid::new(surface, self.figures(self.bodies, band_of)?, changes)
        };
        bands.map(in_band).collect::<Result<_>>().map(Some)
    }

    fn figures<R: Scalar>(
        &self,
        bodies: &[Body<R>],
        band_of: impl Fn(usize) -> usize,
    ) -> Result<Vec<Figure<R>>> {
        let opens = |body| {
            [RingInner, RingOuter]
                .iter()
                .any(|&edge| self.outputs.contains(&Output::Slope(body, edge)))
        };
        bodies
            .iter()
            .enumerate()
            .map(|(place, body)| body.figure(band_of(place), opens(place)))
            .collect()
    }

    fn require_servable(&self, own: usize, reflects: bool) -> Result<()> {
        let has_outline = |(place, body): (usize, &Body<S>)| {
            let is_asked = |output: &Output| match *output {
                Output::Slope(body, Asymmetry) | Output::Outline(body, _) => body == place,
                _ => false,
            };
            place != own && (body.has_outline() || self.outputs.iter().any(is_asked))
        };
        let reason = if reflects {
            "reflected light is computed only among spheres: a body with an albedo can have no oblateness or elongation, and nor can its star"
        } else if self.bodies.iter().enumerate().any(has_outline) {
            "an ellipsoid that shines can be hidden only by discs, ellipsoids and rings: no other body can have an asymmetry or an outline"
        } else if self.bodies[own].radius.iter().any(|radius| radius.value() < SMALLEST) {
            "a body that shines among ellipsoids cannot be a point: give it a radius of at least 1e-10"
        } else {
            return Ok(());
        };
        Err(Error::Inconsistent(reason.into()))
    }

    /// The bodies in duals with no direction, in the forms that derivatives are asked for.
    fn in_duals(&self) -> Vec<Body<Dual64>> {
        let cast = |(body, dynamics): (&Body<S>, &Dynamics<S>)| Body {
            dynamics: dynamics.cast(),
            ..body.cast()
        };
        let mut bodies: Vec<_> = self.bodies.iter().zip(&self.dynamics).map(cast).collect();
        if self.outputs.contains(&Output::Slope(0, Oblateness)) {
            bodies[0].hold_oblateness();
        }
        bodies
    }

    /// The same with the direction of a `row`, if that can move a body or change a figure.
    fn seeded(&self, row: &Row<S>) -> Result<Option<Vec<Body<Dual64>>>> {
        let is_scene = match row.output {
            Output::Slope(_, parameter) => {
                changes_figure(parameter)
                    || !matches!(row.dependence, Dependence::Nothing | Dependence::Tide { .. })
            }
            output => matches!(
                output,
                Output::Time | Output::Ttv(..) | Output::Map(_, MapOutput::Spot(..))
            ),
        };
        if !is_scene {
            return Ok(None);
        }
        if S::DUAL {
            let reason =
                "a derivative by an ellipsoid's place or shape takes plain numbers, not duals";
            return Err(Error::Inconsistent(reason.into()));
        }
        let mut bodies = self.in_duals();
        if let Output::Slope(body, parameter) = row.output
            && parameter != Radius
        {
            let light_time = bodies[0].light_time();
            bodies[body].seed(parameter, light_time)?;
            let light_time = bodies[0].light_time();
            resolve_forms(&mut bodies, light_time)?;
        }
        if let Output::Map(body, MapOutput::Spot(index, part)) = row.output {
            let map = &mut bodies[body].map;
            let (mut values, spots) = (map.spots(part).to_vec(), map.spots(SpotPart::Lat).len());
            values.iter_mut().skip(index).step_by(spots.max(1)).for_each(|value| value.eps = 1.0);
            map.set_spot_part(part, &values)?;
        }
        Ok(Some(bodies))
    }
}

/// Whether a parameter that changes no sphere's light may change an ellipsoid's.
fn changes_figure(parameter: Parameter) -> bool {
    matches!(parameter, Oblateness | GravityDarkening | Vsini | Mass)
}
