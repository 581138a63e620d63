//! Parts of the sphere, and the places on their borders where a map may be lowest.

use std::f64::consts::TAU;

use super::ring::FourierTerm;
use super::terrain::Vector;
use crate::error::{Result, require, require_all_finite};
use crate::harmonics::Harmonics;
use crate::interrupt::poll;
use crate::rotation::unit_axis;

/// How far outside a region rounding may put a point of its border.
const ROUNDING: f64 = 1e-13;

/// The points p with p · `centre` ≥ `height`.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Cap {
    centre: Vector,
    height: f64,
    /// The radius of its border.
    radius: f64,
}

impl Cap {
    fn hemisphere(centre: Vector) -> Self {
        Self { centre, height: 0.0, radius: 1.0 }
    }

    /// The point of its border at an `angle` about its centre.
    fn border(&self, angle: f64) -> Vector {
        let other = if self.centre.y.abs() < 0.7 { Vector::y() } else { Vector::z() };
        let first = self.centre.cross(&other).normalize();
        self.centre * self.height
            + (first * angle.cos() + self.centre.cross(&first) * angle.sin()) * self.radius
    }

    /// The angles at which its border crosses that of `other`.
    fn crossings(&self, other: &Self) -> impl Iterator<Item = f64> {
        let middle = self.height * self.centre.dot(&other.centre);
        let [cos, sin] =
            [0.0, TAU / 4.0].map(|angle| self.border(angle).dot(&other.centre) - middle);
        let spread = ((other.height - middle) / cos.hypot(sin)).acos();
        [-spread, spread]
            .into_iter()
            .map(move |side| sin.atan2(cos) + side)
            .filter(|angle| angle.is_finite())
    }
}

/// A part of the surface, with its border.
///
/// ```
/// use starry_core::surface::{self, Region};
///
/// // A dipole that is brightest at noon is dimmest, on the morning side, at the terminator.
/// let morning = Region::between([-30.0, 30.0], [-90.0, 0.0])?;
/// let dimmest = surface::minimum_in(&[1.0, 0.0, 0.5, 0.0], &morning, &|| false)?;
/// assert!((dimmest.lon + 90.0).abs() < 1e-12);
/// # Ok::<(), starry_core::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Region {
    /// It is the union of these, each of which is what its caps have in common.
    pieces: Vec<Vec<Cap>>,
}

impl Region {
    /// The places from a southern to a northern latitude, and from a western to an eastern longitude, in degrees.
    ///
    /// # Errors
    ///
    /// If a limit is not finite, or a pair is not in rising order.
    pub fn between([south, north]: [f64; 2], [west, east]: [f64; 2]) -> Result<Self> {
        require_all_finite("a limit of the region", &[south, north, west, east])?;
        require(south <= north, "the region's north", north, "at least its south")?;
        require(west <= east, "the region's east", east, "at least its west")?;
        let above = |lat: f64, sign: f64| {
            let (sin, radius) = lat.clamp(-90.0, 90.0).to_radians().sin_cos();
            Cap { centre: Vector::y() * sign, height: sin * sign, radius }
        };
        let about = |lon: f64| {
            Cap::hemisphere(Vector::new(lon.to_radians().sin(), 0.0, lon.to_radians().cos()))
        };
        // Each half is at most a hemisphere wide. The last cap keeps one of no width to its own meridian.
        let width = (east - west).min(360.0) / 2.0;
        let half = |start: f64| {
            let sides = [start + 90.0, start + width - 90.0, start + width / 2.0].map(about);
            [above(south, 1.0), above(north, -1.0)].into_iter().chain(sides).collect()
        };
        Ok(Self { pieces: vec![half(west % 360.0), half(west % 360.0 + width)] })
    }

    /// The places that face any of the `directions`, each an (x, y, z) of any length.
    ///
    /// # Errors
    ///
    /// If there is none, or one is zero or not finite.
    pub fn facing(directions: &[[f64; 3]]) -> Result<Self> {
        require(!directions.is_empty(), "the number of directions", 0.0, "at least 1")?;
        let piece = |&direction| Ok(vec![Cap::hemisphere(unit_axis(direction)?.into())]);
        Ok(Self { pieces: directions.iter().map(piece).collect::<Result<_>>()? })
    }

    /// Whether some point within `reach` of `point` may be in it.
    pub(super) fn is_near(&self, point: &Vector, reach: f64) -> bool {
        self.pieces.iter().any(|piece| is_near(piece, point, reach))
    }

    /// The lowest point of the map `y` on the borders of the pieces.
    ///
    /// That is a corner, or a minimum along a circle. There the map is a trigonometric polynomial of its
    /// `degree`, whose derivative is followed over sixteen steps to the shortest wave.
    pub(super) fn lowest_on_border(
        &self,
        y: &[f64],
        degree: usize,
        stop: &dyn Fn() -> bool,
    ) -> Result<Vector> {
        let harmonics = Harmonics::<f64>::up_to(degree);
        let height = |point: Vector| {
            let mut sum = 0.0;
            harmonics.each(degree, point.into(), |n, value: f64| sum += y[n] * value);
            sum
        };
        let mut lowest = (f64::INFINITY, Vector::z());
        for piece in &self.pieces {
            for cap in piece {
                poll(stop)?;
                let corners = piece
                    .iter()
                    .filter(|other| *other != cap)
                    .flat_map(|other| cap.crossings(other));
                let dips = dips(degree, |angle| height(cap.border(angle)));
                for point in corners.chain(dips).chain([0.0]).map(|angle| cap.border(angle)) {
                    if is_near(piece, &point, ROUNDING) && height(point) < lowest.0 {
                        lowest = (height(point), point);
                    }
                }
            }
        }
        Ok(lowest.1)
    }
}

fn is_near(piece: &[Cap], point: &Vector, reach: f64) -> bool {
    piece.iter().all(|cap| point.dot(&cap.centre) + reach >= cap.height)
}

/// The local minima of a trigonometric `polynomial` of some `degree`.
fn dips(degree: usize, polynomial: impl Fn(f64) -> f64) -> Vec<f64> {
    let (count, turn) = (2 * degree + 1, |angle: f64| FourierTerm::new(angle.cos(), angle.sin()));
    // The derivative is the real part of Σ cₖ exp(ikθ), apart from a positive factor.
    let mut terms = vec![FourierTerm::ZERO; degree + 1];
    for angle in (0..count).map(|j| TAU * j as f64 / count as f64) {
        let (mut wave, step) = (FourierTerm::new(0.0, polynomial(angle)), turn(-angle));
        for (k, term) in terms.iter_mut().enumerate() {
            *term += wave * k as f64;
            wave *= step;
        }
    }
    let is_falling = |angle: f64| {
        let step = turn(angle);
        terms.iter().rev().fold(FourierTerm::ZERO, |sum, term| sum * step + term).re < 0.0
    };
    let steps = 16 * degree;
    let angle = |step: usize| TAU * step as f64 / steps as f64;
    let falling: Vec<bool> = (0..steps).map(|step| is_falling(angle(step))).collect();
    let bisect = |step: usize| {
        let (mut early, mut late) = (angle(step), angle(step + 1));
        for _ in 0..50 {
            let middle = (early + late) / 2.0;
            if is_falling(middle) { early = middle } else { late = middle }
        }
        late
    };
    (0..steps).filter(|&step| falling[step] && !falling[(step + 1) % steps]).map(bisect).collect()
}
