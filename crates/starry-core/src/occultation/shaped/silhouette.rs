//! What a body hides: some simple regions, and the share of light that passes at each combination of them.

use super::region::{Kind, Region};
use super::trigonometric::Trigonometric;
use crate::number::{Angle, Scalar, dot};
use crate::rotation::Rotation;

/// Rings that are seen at a smaller angle than this, in radians, hide nothing.
const EDGE_ON: f64 = 1e-14;

/// The numbers that give a body its silhouette, in its own radii. A part that it lacks is None or empty.
#[derive(Clone, Debug)]
pub(crate) struct Figure<S> {
    pub asymmetry: Option<S>,
    /// a₁, b₁, a₂, ...
    pub outline: Vec<S>,
    pub oblateness: Option<S>,
    pub elongation: Option<S>,
    /// The inner radius, the outer radius and the opacity.
    pub rings: Option<[S; 3]>,
    /// The unit axis of spin in the map's frame, and the orbit's `inc` and `Omega` in degrees.
    pub axis: [S; 3],
    pub inc: S,
    pub node: S,
}

impl<S: Scalar> Figure<S> {
    /// Each number in another type.
    pub fn cast<R: Scalar>(&self) -> Figure<R> {
        let cast = |value: S| R::of(value.value());
        Figure {
            asymmetry: self.asymmetry.map(cast),
            outline: self.outline.iter().copied().map(cast).collect(),
            oblateness: self.oblateness.map(cast),
            elongation: self.elongation.map(cast),
            rings: self.rings.map(|rings| rings.map(cast)),
            axis: self.axis.map(cast),
            inc: cast(self.inc),
            node: cast(self.node),
        }
    }

    /// The distance from the centre beyond which it hides nothing.
    pub fn reach(&self) -> f64 {
        let of = |part: Option<S>| part.map_or(0.0, S::value);
        let limb = (1.0 + of(self.asymmetry).abs()).sqrt() * radius(&self.outline).bound(0);
        f64::max(limb * (1.0 + of(self.elongation)), of(self.rings.map(|[_, outer, _]| outer)))
    }

    /// The regions when the body has spun by `turns`: those of its disc, and then those of its rings.
    #[inline(never)]
    pub(super) fn regions(&self, turns: S) -> (Vec<Region<S>>, usize) {
        let node = Angle::from_degrees(self.node);
        let tilt = Rotation::about_x(Angle::right() - Angle::from_degrees(self.inc));
        let on_sky = |vector| {
            let [x, y, z] = tilt.turn(vector);
            let (x, y) = node.turn(x, y);
            [x, y, z]
        };
        let pole = on_sky(self.axis);
        let long = self.elongation.map(|_| on_sky(spun_z(self.axis, Angle::from_turns(turns))));
        let matrix = self.ellipse(pole, long).map(|[a, b]| <[S; 2]>::from((-node).turn(a, b)));
        let scaled =
            |matrix: [[S; 2]; 2], scale: S| matrix.map(|row| row.map(|entry| entry * scale));

        let kind = || match self.outline.is_empty() {
            true => Kind::Disc,
            false => {
                Kind::Fourier { radius: radius(&self.outline), least: least_radius(&self.outline) }
            }
        };
        let mut regions = Vec::with_capacity(5);
        if let Some(asymmetry) = self.asymmetry {
            for area in [S::one() - asymmetry, S::one() + asymmetry] {
                regions.push(Region::new(kind(), scaled(matrix, area.sqrt())));
            }
            regions.push(Region::new(Kind::HalfPlane, matrix));
        } else {
            regions.push(Region::new(kind(), matrix));
        }
        let solid = regions.len();
        if let Some([inner, outer, _]) = self.rings.filter(|_| pole[2].value().abs() > EDGE_ON) {
            // A unit circle about n is seen as the image of one under 1 − n nᵀ/(1 + |n_z|).
            let entry = |i: usize, j: usize| {
                S::of(f64::from(i == j)) - pole[i] * pole[j] / (pole[2].abs() + 1.0)
            };
            let circle = [0, 1].map(|i| [0, 1].map(|j| entry(i, j)));
            regions.extend(
                [inner, outer].map(|radius| Region::new(Kind::Disc, scaled(circle, radius))),
            );
        }
        (regions, solid)
    }

    /// A matrix that takes the unit disc to the ellipsoid's outline. The ellipsoid is the unit sphere under
    /// A = (1 − f n nᵀ)(1 + e z zᵀ), for the `pole` n and the `long` axis z. Its shadow is the unit disc under
    /// any factor of the sky's part of A Aᵀ, and this is Cholesky's.
    fn ellipse(&self, pole: [S; 3], long: Option<[S; 3]>) -> [[S; 2]; 2] {
        let stretched = |row: [S; 3], along: [S; 3], by: S| {
            let shift = dot(&row, &along) * by;
            [0, 1, 2].map(|i| row[i] + along[i] * shift)
        };
        let [x, y] = [0, 1].map(|axis| {
            let mut row = [0, 1, 2].map(|i| S::of(f64::from(i == axis)));
            if let Some(oblateness) = self.oblateness {
                row = stretched(row, pole, -oblateness);
            }
            if let (Some(elongation), Some(long)) = (self.elongation, long) {
                row = stretched(row, long, elongation);
            }
            row
        });
        let width = dot(&x, &x).sqrt();
        let shear = dot(&x, &y) / width;
        let rest = [0, 1, 2].map(|i| y[i] - x[i] * shear / width);
        [[width, S::zero()], [shear, dot(&rest, &rest).sqrt()]]
    }
}

impl Figure<f64> {
    /// Points along the edge of the body when it has spun by `turns`, and along each edge of its rings.
    pub fn polygons(&self, turns: f64) -> Vec<Vec<[f64; 2]>> {
        let ((regions, solid), steps) = (self.regions(turns), 90 + 8 * self.outline.len());
        // The first half of an edge leads, and the second trails.
        let half = |region: usize, start: f64| {
            let edge = &regions[region].edge;
            (0..=steps).map(move |step| {
                edge.at(Angle::from_turns(start + 0.5 * step as f64 / steps as f64))[0]
            })
        };
        let halves =
            [[0, solid / 2]].into_iter().chain((solid..regions.len()).map(|ring| [ring; 2]));
        halves
            .map(|[leading, trailing]| half(leading, -0.25).chain(half(trailing, 0.25)).collect())
            .collect()
    }
}

/// The map's z axis after a turn by `theta` about `axis`, by Rodrigues's formula.
fn spun_z<S: Scalar>([x, y, z]: [S; 3], Angle { cos, sin }: Angle<S>) -> [S; 3] {
    let along = z * (S::one() - cos);
    [x * along + y * sin, y * along - x * sin, z * along + cos]
}

/// 1 + Σ aₙ cos nφ + bₙ sin nφ.
fn radius<S: Scalar>(outline: &[S]) -> Trigonometric<S> {
    let pairs = outline.chunks(2).map(|pair| [pair[0], pair.get(1).copied().unwrap_or(S::zero())]);
    Trigonometric([[S::one(), S::zero()]].into_iter().chain(pairs).collect())
}

/// The least radius of an `outline`, or a lower bound that is at least ½.
pub(crate) fn least_radius<S: Scalar>(outline: &[S]) -> f64 {
    let radius = radius(outline).mapped(S::value);
    let bound = 2.0 - radius.bound(0);
    if bound >= 0.5 {
        return bound;
    }
    let mut extrema = vec![0.0];
    radius.extrema([0.0, std::f64::consts::TAU], &mut Trigonometric::default(), &mut extrema);
    extrema.into_iter().map(|t| radius.at_radians(t)[0]).fold(f64::INFINITY, f64::min)
}

/// A [`Figure`] at one moment.
#[derive(Clone, Debug)]
pub(super) struct Silhouette<S> {
    /// One region or three for the body itself: the leading and the trailing disc, and the leading half of
    /// the plane. Then, if there are rings, the insides of their inner and outer edges.
    pub regions: Vec<Region<S>>,
    solid: usize,
    opacity: S,
    /// It hides nothing beyond this distance.
    pub reach: f64,
}

impl<S: Scalar> Silhouette<S> {
    pub fn new(figure: &Figure<S>, turns: S) -> Self {
        let (regions, solid) = figure.regions(turns);
        let opacity = figure.rings.map_or(S::zero(), |[.., opacity]| opacity);
        Self { regions, solid, opacity, reach: figure.reach() }
    }

    pub fn disc() -> Self {
        let unit = [[S::one(), S::zero()], [S::zero(), S::one()]];
        Self {
            regions: vec![Region::new(Kind::Disc, unit)],
            solid: 1,
            opacity: S::zero(),
            reach: 1.0,
        }
    }

    /// The share of light that passes where `inside` is 1 for the regions that hold the point and 0 for the
    /// others, or its derivative `by_opacity`. It is linear in each of them.
    pub fn transmission(&self, inside: &[f64], by_opacity: bool) -> S {
        let (solid, rings) = inside.split_at(self.solid);
        let clear = 1.0
            - match *solid {
                [leading, trailing, leads] => leads * leading + (1.0 - leads) * trailing,
                _ => solid[0],
            };
        let dimmed = if let [inner, outer] = *rings { clear * (outer - inner) } else { 0.0 };
        if by_opacity { S::of(-dimmed) } else { S::of(clear) - self.opacity * dimmed }
    }

    /// Whether the step in transmission across one region's edge depends on being inside another. It does
    /// not for the two discs, nor for the two edges of the rings.
    pub fn interact(&self, first: usize, second: usize) -> bool {
        let are_limbs = self.solid == 3 && first.max(second) < 2;
        !are_limbs && first.min(second) < self.solid
    }
}
