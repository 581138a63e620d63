//! The global minimum and maximum of a map.
//!
//! Along any great circle a map of degree L is a trigonometric polynomial of that degree. By
//! Bernstein's inequality, its k-th derivative is at most Lᵏ times half its range. So no feature can
//! hide between the points of a fine enough grid, however narrow it is for its degree.
//!
//! The search descends from each low point of such a grid. Then it splits every cell that the bounds
//! still allow to hold something lower, until none is left. That proves the result, to rounding. A
//! valley or a plain leaves ever more cells in doubt, and there only the most promising are followed.

use std::f64::consts::PI;
use std::sync::Arc;

use super::ring::{Circle, Meridian, Term, colatitude};
use super::terrain::{Patch, Terrain, Vector};
use super::{degree_of, largest, poll};
use crate::cache;
use crate::error::Result;
use crate::harmonics::{centre, count};
use crate::number::{Angle, dot};

/// The most cells that are split at each level.
const BEAM: usize = 64;

/// Where a map is dimmest or brightest. Of several equal places it is any one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Extreme {
    /// The latitude, in degrees.
    pub lat: f64,
    /// The longitude, in degrees east, from −180 to 180.
    pub lon: f64,
    /// The intensity there.
    pub intensity: f64,
}

/// The dimmest place of the map `y`.
///
/// # Errors
///
/// If `y` is not (degree + 1)² finite numbers, or `stop` says so.
pub fn minimum(y: &[f64], stop: &dyn Fn() -> bool) -> Result<Extreme> {
    extreme(y, 1.0, stop)
}

/// The brightest place of the map `y`.
///
/// # Errors
///
/// As for [`minimum`].
pub fn maximum(y: &[f64], stop: &dyn Fn() -> bool) -> Result<Extreme> {
    extreme(y, -1.0, stop)
}

/// The minimum of `sign` times the map. The search sees only its variation, scaled to order 1.
fn extreme(y: &[f64], sign: f64, stop: &dyn Fn() -> bool) -> Result<Extreme> {
    degree_of(y)?;
    let mean = y[0] / PI;
    let degree = y.iter().rposition(|&value| value != 0.0).unwrap_or(0).isqrt();
    if degree == 0 {
        return Ok(Extreme { lat: 0.0, lon: 0.0, intensity: mean });
    }
    let scale = sign * largest(&y[1..]);
    let mut relief: Vec<f64> = y[..count(degree)].iter().map(|value| value / scale).collect();
    relief[0] = 0.0;
    let Patch { point, height, .. } = lowest(&relief, degree, stop)?;
    // Adding zero turns −0 into 0.
    Ok(Extreme {
        lat: point.y.atan2(point.x.hypot(point.z)).to_degrees() + 0.0,
        lon: point.x.atan2(point.z).to_degrees() + 0.0,
        intensity: mean + scale * height,
    })
}

fn lowest(y: &[f64], degree: usize, stop: &dyn Fn() -> bool) -> Result<Patch> {
    let grid = cache::table(degree, || Grid::new(degree));
    let heights = grid.heights(y, degree, stop)?;
    let bounds = Bounds::new(y, degree, &heights, grid.radius);
    let (mut seeds, mut cells) =
        grid.low_cells(&heights, 0.5 * bounds.second * grid.radius.powi(2));

    let terrain = Terrain::new(y, degree, bounds.noise);
    seeds.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let first = terrain.descend(terrain.patch(seeds[0].1.centre()), Search::STEPS);
    let mut search = Search { terrain, bounds, best: first, hollows: Vec::new() };
    search.record(first);
    for (hope, seed) in &seeds[1..] {
        if *hope < search.to_beat() {
            poll(stop)?;
            search.descend_from(search.terrain.patch(seed.centre()));
        }
    }

    keep_best(&mut cells, 4 * BEAM);
    let mut cells: Vec<Cell> = cells.into_iter().map(|(_, cell)| cell).collect();
    while !cells.is_empty() {
        poll(stop)?;
        cells = search.narrow(&cells);
    }
    Ok(search.terrain.settle(search.best))
}

/// The height to hope for in a cell, and the cell.
type Prospect = (f64, Cell);

/// Keeps the `most` cells whose hoped-for heights are lowest.
fn keep_best(cells: &mut Vec<Prospect>, most: usize) {
    if cells.len() > most {
        cells.select_nth_unstable_by(most, |a, b| a.0.total_cmp(&b.0));
        cells.truncate(most);
    }
}

/// The most that derivatives along a great circle can be, and the rounding error of a height.
struct Bounds {
    degree: f64,
    second: f64,
    third: f64,
    noise: f64,
}

impl Bounds {
    /// Each is the lesser of Bernstein's bound for the whole map and the sum of those for its degrees.
    /// No point is farther than `radius` from one of the `heights`, which so limits the range.
    fn new(y: &[f64], degree: usize, heights: &[f64], radius: f64) -> Self {
        let (low, high) = heights.iter().fold((0.0, 0.0), |(a, b), &h| (h.min(a), h.max(b)));
        let top = degree as f64;
        let half_range = 0.5 * (high - low) / (1.0 - 0.5 * (top * radius).powi(2));
        let mut sums = [0.0; 3];
        for l in 1..=degree {
            let (block, l) = (&y[l * l..=centre(l) + l], l as f64);
            let peak = (dot(block, block) * (2.0 * l + 1.0)).sqrt() / PI;
            sums = [sums[0] + peak, sums[1] + peak * l * l, sums[2] + peak * l * l * l];
        }
        Self {
            degree: top,
            second: sums[1].min(half_range * top * top),
            third: sums[2].min(half_range * top * top * top),
            noise: 2.0 * f64::EPSILON * sums[0],
        }
    }
}

/// A box in colatitude θ and longitude φ about the z axis, in radians.
#[derive(Clone, Copy, Debug)]
struct Cell {
    theta: f64,
    phi: f64,
    half_theta: f64,
    half_phi: f64,
}

impl Cell {
    fn centre(&self) -> Vector {
        let ((radius, z), (sin, cos)) = (self.theta.sin_cos(), self.phi.sin_cos());
        Vector::new(radius * cos, radius * sin, z)
    }

    /// No point of the cell is farther from its centre, given sin θ there.
    fn radius(&self, sin: f64) -> f64 {
        let half_width = (sin + self.half_theta).min(1.0) * self.half_phi;
        (self.half_theta.powi(2) + half_width.powi(2)).sqrt()
    }

    fn quarters(self) -> [Self; 4] {
        let (half_theta, half_phi) = (0.5 * self.half_theta, 0.5 * self.half_phi);
        [(-1.0, -1.0), (-1.0, 1.0), (1.0, -1.0), (1.0, 1.0)].map(|(down, east)| Self {
            theta: self.theta + down * half_theta,
            phi: self.phi + east * half_phi,
            half_theta,
            half_phi,
        })
    }
}

/// Cells no wider than an eighth of the shortest wavelength, in rings that shrink towards the poles.
struct Grid {
    /// Each ring's colatitude, its points, and the index of its first cell.
    rings: Vec<(Angle<f64>, Arc<Circle>, usize)>,
    size: usize,
    /// The largest [`Cell::radius`].
    radius: f64,
}

impl Grid {
    fn new(degree: usize) -> Self {
        let (n, mut size) = (4 * degree, 0);
        let half = PI / (2 * n) as f64;
        let circles: Vec<_> = (1..=8).map(|k| Arc::new(Circle::new(k * degree))).collect();
        let ring = |i| {
            let theta = colatitude(i, n);
            let circle = &circles[((8.0 * (theta.sin + half)).ceil() as usize).min(8) - 1];
            size += circle.0.len();
            (theta, circle.clone(), size - circle.0.len())
        };
        let rings = (0..n).map(ring).collect();
        Self { rings, size, radius: half * 2f64.sqrt() }
    }

    fn heights(&self, y: &[f64], degree: usize, stop: &dyn Fn() -> bool) -> Result<Vec<f64>> {
        let mut meridian = Meridian::new(degree);
        let mut series = vec![Term::ZERO; degree + 1];
        let mut heights = vec![0.0; self.size];
        for (i, (theta, circle, first)) in self.rings.iter().enumerate() {
            if i % 64 == 63 {
                poll(stop)?;
            }
            meridian.move_to(*theta);
            meridian.series(y, &mut series);
            circle.values(&series, &mut heights[*first..][..circle.0.len()]);
        }
        Ok(heights)
    }

    /// Of the cells within `slack` of the lowest, those with no lower neighbour, and then all. Each
    /// comes with the height to hope for in it: as far below its own as a neighbour's is above.
    fn low_cells(&self, heights: &[f64], slack: f64) -> (Vec<Prospect>, Vec<Prospect>) {
        let limit = heights.iter().fold(0.0, |low, height| height.min(low)) + slack;
        let (mut pits, mut all) = (Vec::new(), Vec::new());
        let half_theta = PI / (2 * self.rings.len()) as f64;
        for (i, (_, circle, first)) in self.rings.iter().enumerate() {
            let n = circle.0.len();
            let ring = heights[*first..][..n].iter().enumerate();
            for (j, &height) in ring.filter(|&(_, &height)| height <= limit) {
                let (mut low, mut high) = (height, height);
                for (_, circle, first) in self.rings.iter().take(i + 2).skip(i.max(1) - 1) {
                    let length = circle.0.len();
                    let nearest = (j * length + n / 2) / n + length;
                    for k in nearest - 1..=nearest + 1 {
                        let neighbour = heights[first + k % length];
                        (low, high) = (low.min(neighbour), high.max(neighbour));
                    }
                }
                let half_phi = PI / n as f64;
                let (theta, phi) = ((2 * i + 1) as f64 * half_theta, (2 * j) as f64 * half_phi);
                let entry = (2.0 * height - high, Cell { theta, phi, half_theta, half_phi });
                all.push(entry);
                if low == height {
                    pits.push(entry);
                }
            }
        }
        (pits, all)
    }
}

struct Search<'a> {
    terrain: Terrain<'a>,
    bounds: Bounds,
    best: Patch,
    /// Local minima, each with the radius within which nothing is lower.
    hollows: Vec<(Vector, f64)>,
}

impl Search<'_> {
    /// Enough to follow a curved valley to its lowest point.
    const STEPS: usize = 200;
    /// Enough to tell whether a pit is the deepest so far.
    const TRIAL_STEPS: usize = 8;

    fn to_beat(&self) -> f64 {
        self.best.height - 4.0 * self.bounds.noise
    }

    fn descend_from(&mut self, start: Patch) {
        let mut end = self.terrain.descend(start, Self::TRIAL_STEPS);
        if end.height < self.best.height {
            end = self.terrain.descend(end, Self::STEPS);
            self.best = end;
        }
        self.record(end);
    }

    /// At a distance d from a minimum of least curvature λ, the map has risen by at least
    /// λd²/2 − M₃d³/6. Short of d = 3λ/M₃, that also outweighs a slope that is nearly zero.
    fn record(&mut self, end: Patch) {
        let radius = 2.9 * end.axes[0].curvature / self.bounds.third;
        if radius > 0.0 && end.floor(radius) > end.height - 2.0 * self.bounds.noise {
            self.hollows.push((end.point, radius));
        }
    }

    /// The quarters of those `cells` that could hold something lower than the best.
    fn narrow(&mut self, cells: &[Cell]) -> Vec<Cell> {
        let mut doubtful = Vec::new();
        let mut lead: Option<(f64, Patch)> = None;
        for cell in cells {
            let point = cell.centre();
            let radius = cell.radius(point.xy().norm());
            // The margin covers the excess of an arc over its chord.
            let covers =
                |(pit, reach): &(Vector, f64)| 1.2 * (point - pit).norm() + radius < *reach;
            if self.hollows.iter().any(covers) {
                continue;
            }
            let patch = self.terrain.patch(point);
            let (floor, cube) = (patch.floor(radius), radius.powi(3) / 6.0);
            if floor < lead.map_or(self.to_beat(), |(floor, _)| floor) {
                lead = Some((floor, patch));
            }
            let error = self.bounds.third * cube;
            if floor - error < self.to_beat() && error > self.bounds.noise {
                // On a plain the global bound is far too wide to rank cells by.
                let [soft, stiff] = patch.axes.map(|axis| axis.curvature.abs());
                doubtful.push((floor - (soft + stiff) * self.bounds.degree * cube, *cell));
            }
        }
        if let Some((_, patch)) = lead {
            self.descend_from(patch);
        }
        keep_best(&mut doubtful, BEAM);
        doubtful.iter().flat_map(|(_, cell)| cell.quarters()).collect()
    }
}
