//! The minimum and maximum of a map, over the whole sphere or a region of it.
//!
//! Along any great circle a map of degree L is a trigonometric polynomial of that degree. By
//! Bernstein's inequality, its k-th derivative is at most Lᵏ times half its range. So no feature can
//! hide between the points of a fine enough grid, however narrow it is for its degree.
//!
//! The search descends from each low point of such a grid. Then it splits every cell that the bounds
//! still allow to hold something lower, until none is left. That proves the result, to rounding. A
//! valley or a plain leaves ever more cells in doubt, and there only the most promising are followed.
//!
//! Within a region the search starts from the lowest point of its border, and seeks a lower pit inside.

use std::f64::consts::PI;

use super::grid::{Candidate, Cell, Grid};
use super::region::Region;
use super::terrain::{Patch, Terrain, Vector};
use super::{degree_of, largest, poll};
use crate::cache;
use crate::error::Result;
use crate::harmonics::{centre, count};
use crate::number::dot;

/// The most cells that are split at each level.
const MOST_CELLS: usize = 64;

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

impl Extreme {
    fn at(point: Vector, intensity: f64) -> Self {
        // Adding zero turns −0 into 0.
        let lat = point.y.atan2(point.x.hypot(point.z)).to_degrees() + 0.0;
        Self { lat, lon: point.x.atan2(point.z).to_degrees() + 0.0, intensity }
    }
}

/// The dimmest place of the map `y`.
///
/// # Errors
///
/// If `y` is not (degree + 1)² finite numbers, or `stop` says so.
pub fn minimum(y: &[f64], stop: &dyn Fn() -> bool) -> Result<Extreme> {
    extreme(y, 1.0, None, stop)
}

/// The brightest place of the map `y`.
///
/// # Errors
///
/// As for [`minimum`].
pub fn maximum(y: &[f64], stop: &dyn Fn() -> bool) -> Result<Extreme> {
    extreme(y, -1.0, None, stop)
}

/// The dimmest place of the map `y` within a `region`.
///
/// # Errors
///
/// As for [`minimum`].
pub fn minimum_in(y: &[f64], region: &Region, stop: &dyn Fn() -> bool) -> Result<Extreme> {
    extreme(y, 1.0, Some(region), stop)
}

/// The brightest place of the map `y` within a `region`.
///
/// # Errors
///
/// As for [`minimum`].
pub fn maximum_in(y: &[f64], region: &Region, stop: &dyn Fn() -> bool) -> Result<Extreme> {
    extreme(y, -1.0, Some(region), stop)
}

/// The minimum of `sign` times the map. The search sees only its variation, scaled to order 1.
fn extreme(
    y: &[f64],
    sign: f64,
    region: Option<&Region>,
    stop: &dyn Fn() -> bool,
) -> Result<Extreme> {
    degree_of(y)?;
    let mean = y[0] / PI;
    let degree = y.iter().rposition(|&value| value != 0.0).unwrap_or(0).isqrt();
    if degree == 0 {
        let point =
            region.map_or(Ok(Vector::z()), |region| region.lowest_on_border(&[0.0], 0, stop))?;
        return Ok(Extreme::at(point, mean));
    }
    let scale = sign * largest(&y[1..]);
    let mut variation: Vec<f64> = y[..count(degree)].iter().map(|value| value / scale).collect();
    variation[0] = 0.0;
    let mut found = lowest(&variation, degree, None, stop)?;
    if region.is_some_and(|region| !region.is_near(&found.point, 0.0)) {
        found = lowest(&variation, degree, region, stop)?;
    }
    Ok(Extreme::at(found.point, mean + scale * found.height))
}

fn lowest(
    y: &[f64],
    degree: usize,
    region: Option<&Region>,
    stop: &dyn Fn() -> bool,
) -> Result<Patch> {
    let grid = cache::table(degree, || Grid::new(degree));
    let heights = grid.heights(y, stop)?;
    let bounds = Bounds::new(y, degree, &heights, grid.radius);
    let terrain = Terrain::new(y, degree, bounds.noise);
    let border = region.map(|region| region.lowest_on_border(y, degree, stop)).transpose()?;
    let border = border.map(|point| terrain.patch(point));
    let level =
        border.map_or_else(|| heights.iter().copied().fold(0.0, f64::min), |border| border.height);
    let (mut seeds, mut cells) =
        grid.low_cells(&heights, level + 0.5 * bounds.second * grid.radius.powi(2));
    if let Some(region) = region {
        for candidates in [&mut seeds, &mut cells] {
            candidates.retain(|candidate| region.is_near(&candidate.cell.centre(), grid.radius));
        }
    } else {
        keep_best(&mut cells, 4 * MOST_CELLS);
    }

    seeds.sort_unstable_by(|a, b| a.estimate.total_cmp(&b.estimate));
    let first = border.unwrap_or_else(|| {
        terrain.descend(terrain.patch(seeds[0].cell.centre()), MinimumSearch::STEPS)
    });
    let mut search = MinimumSearch { terrain, bounds, region, best: first, minima: Vec::new() };
    search.record(first);
    for seed in &seeds[usize::from(border.is_none())..] {
        if seed.estimate < search.to_beat() {
            poll(stop)?;
            search.descend_from(search.terrain.patch(seed.cell.centre()));
        }
    }

    let mut cells: Vec<Cell> = cells.into_iter().map(|candidate| candidate.cell).collect();
    while !cells.is_empty() {
        poll(stop)?;
        cells = search.narrow(&cells);
    }
    let settled = search.terrain.settle(search.best);
    Ok(if search.allows(&settled) { settled } else { search.best })
}

/// Keeps the `most` cells whose estimates are lowest.
fn keep_best(cells: &mut Vec<Candidate>, most: usize) {
    if cells.len() > most {
        cells.select_nth_unstable_by(most, |a, b| a.estimate.total_cmp(&b.estimate));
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
        let (mut size, mut second, mut third) = (0.0, 0.0, 0.0);
        for l in 1..=degree {
            let (block, l) = (&y[l * l..=centre(l) + l], l as f64);
            let peak = (dot(block, block) * (2.0 * l + 1.0)).sqrt() / PI;
            size += peak;
            second += peak * l * l;
            third += peak * l * l * l;
        }
        Self {
            degree: top,
            second: f64::min(second, half_range * top * top),
            third: f64::min(third, half_range * top * top * top),
            noise: 2.0 * f64::EPSILON * size,
        }
    }
}

/// The lowest point so far, and the parts of the sphere that are ruled out.
struct MinimumSearch<'a> {
    terrain: Terrain<'a>,
    bounds: Bounds,
    region: Option<&'a Region>,
    best: Patch,
    /// Local minima, each with the radius within which nothing is lower.
    minima: Vec<(Vector, f64)>,
}

impl MinimumSearch<'_> {
    /// Enough to follow a curved valley to its lowest point.
    const STEPS: usize = 200;
    /// Enough to tell whether a pit is the deepest so far.
    const TRIAL_STEPS: usize = 8;

    fn to_beat(&self) -> f64 {
        self.best.height - 4.0 * self.bounds.noise
    }

    fn allows(&self, patch: &Patch) -> bool {
        self.region.is_none_or(|region| region.is_near(&patch.point, 0.0))
    }

    fn descend_from(&mut self, start: Patch) {
        let mut end = self.terrain.descend(start, Self::TRIAL_STEPS);
        if end.height < self.best.height && self.allows(&end) {
            end = self.terrain.descend(end, Self::STEPS);
        }
        if self.allows(&end) {
            self.best = if end.height < self.best.height { end } else { self.best };
            self.record(end);
        }
    }

    /// At a distance d from a minimum of least curvature λ, the map has risen by at least
    /// λd²/2 − M₃d³/6. Short of d = 3λ/M₃, that also outweighs a slope that is nearly zero.
    fn record(&mut self, end: Patch) {
        let radius = 2.9 * end.axes[0].curvature / self.bounds.third;
        if radius > 0.0 && end.floor(radius) > end.height - 2.0 * self.bounds.noise {
            self.minima.push((end.point, radius));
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
            if self.minima.iter().any(covers)
                || self.region.is_some_and(|region| !region.is_near(&point, radius))
            {
                continue;
            }
            let patch = self.terrain.patch(point);
            // A cell across the border may be lower outside, but it counts only if it can hold a pit.
            if self.region.is_some() && patch.steepness() > self.bounds.second * radius {
                continue;
            }
            let (floor, cube) = (patch.floor(radius), radius.powi(3) / 6.0);
            if floor < lead.map_or(self.to_beat(), |(floor, _)| floor) {
                lead = Some((floor, patch));
            }
            let error = self.bounds.third * cube;
            if floor - error < self.to_beat() && error > self.bounds.noise {
                // On a plain the global bound is far too wide to rank cells by.
                let [soft, stiff] = patch.axes.map(|axis| axis.curvature.abs());
                let estimate = floor - (soft + stiff) * self.bounds.degree * cube;
                doubtful.push(Candidate { estimate, cell: *cell });
            }
        }
        if let Some((_, patch)) = lead {
            self.descend_from(patch);
        }
        keep_best(&mut doubtful, MOST_CELLS);
        doubtful.iter().flat_map(|candidate| candidate.cell.quarters()).collect()
    }
}
