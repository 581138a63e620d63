//! A grid over the sphere that is fine enough to show every feature of a map of some degree.

use std::f64::consts::PI;
use std::sync::Arc;

use super::ring::{Circle, FourierTerm, Meridian, colatitude};
use super::terrain::Vector;
use crate::error::Result;
use crate::interrupt::poll;
use crate::number::Angle;

/// A box in colatitude θ and longitude φ about the z axis, in radians.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cell {
    theta: f64,
    phi: f64,
    half_theta: f64,
    half_phi: f64,
}

impl Cell {
    pub fn centre(&self) -> Vector {
        let ((radius, z), (sin, cos)) = (self.theta.sin_cos(), self.phi.sin_cos());
        Vector::new(radius * cos, radius * sin, z)
    }

    /// No point of the cell is farther from its centre, given sin θ there.
    pub fn radius(&self, sin: f64) -> f64 {
        let half_width = (sin + self.half_theta).min(1.0) * self.half_phi;
        (self.half_theta.powi(2) + half_width.powi(2)).sqrt()
    }

    pub fn quarters(self) -> [Self; 4] {
        let (half_theta, half_phi) = (0.5 * self.half_theta, 0.5 * self.half_phi);
        [(-1.0, -1.0), (-1.0, 1.0), (1.0, -1.0), (1.0, 1.0)].map(|(down, east)| Self {
            theta: self.theta + down * half_theta,
            phi: self.phi + east * half_phi,
            half_theta,
            half_phi,
        })
    }
}

/// A cell that may hold the minimum.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    /// How low the map may be in it.
    pub estimate: f64,
    pub cell: Cell,
}

/// The cells at one colatitude.
struct Ring {
    colatitude: Angle<f64>,
    circle: Arc<Circle>,
    /// The index of its first cell in the grid.
    first: usize,
}

impl Ring {
    fn len(&self) -> usize {
        self.circle.0.len()
    }
}

/// Cells no wider than an eighth of the shortest wavelength, in rings that shrink towards the poles.
pub(super) struct Grid {
    degree: usize,
    rings: Vec<Ring>,
    size: usize,
    /// The largest [`Cell::radius`].
    pub radius: f64,
}

impl Grid {
    pub fn new(degree: usize) -> Self {
        let count = 4 * degree;
        let half_theta = PI / (2 * count) as f64;
        let circles: Vec<_> = (1..=8).map(|k| Arc::new(Circle::new(k * degree))).collect();
        let (mut rings, mut size) = (Vec::with_capacity(count), 0);
        for i in 0..count {
            let colatitude = colatitude(i, count);
            let eighths = (8.0 * (colatitude.sin + half_theta)).ceil() as usize;
            let ring =
                Ring { colatitude, circle: circles[eighths.min(8) - 1].clone(), first: size };
            size += ring.len();
            rings.push(ring);
        }
        Self { degree, rings, size, radius: half_theta * 2f64.sqrt() }
    }

    /// The map `y` at the centre of each cell.
    pub fn heights(&self, y: &[f64], stop: &dyn Fn() -> bool) -> Result<Vec<f64>> {
        let mut meridian = Meridian::new(self.degree);
        let mut series = vec![FourierTerm::ZERO; self.degree + 1];
        let mut heights = vec![0.0; self.size];
        for (i, ring) in self.rings.iter().enumerate() {
            if i % 64 == 63 {
                poll(stop)?;
            }
            meridian.move_to(ring.colatitude);
            meridian.series(y, &mut series);
            ring.circle.values(&series, &mut heights[ring.first..][..ring.len()]);
        }
        Ok(heights)
    }

    /// Of the cells that are no higher than `limit`, those with no lower neighbour, and then all. The
    /// estimate of each is as far below its own height as its highest neighbour is above.
    pub fn low_cells(&self, heights: &[f64], limit: f64) -> (Vec<Candidate>, Vec<Candidate>) {
        let (mut pits, mut all) = (Vec::new(), Vec::new());
        let half_theta = PI / (2 * self.rings.len()) as f64;
        for (i, ring) in self.rings.iter().enumerate() {
            let cells = heights[ring.first..][..ring.len()].iter().enumerate();
            for (j, &height) in cells.filter(|&(_, &height)| height <= limit) {
                let (low, high) = self.range_around(heights, i, j);
                let half_phi = PI / ring.len() as f64;
                let (theta, phi) = ((2 * i + 1) as f64 * half_theta, (2 * j) as f64 * half_phi);
                let cell = Cell { theta, phi, half_theta, half_phi };
                let candidate = Candidate { estimate: 2.0 * height - high, cell };
                all.push(candidate);
                if low == height {
                    pits.push(candidate);
                }
            }
        }
        (pits, all)
    }

    /// The least and greatest of the `heights` of cell `j` of ring `i` and its neighbours.
    fn range_around(&self, heights: &[f64], i: usize, j: usize) -> (f64, f64) {
        let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
        let n = self.rings[i].len();
        for ring in self.rings.iter().take(i + 2).skip(i.saturating_sub(1)) {
            let nearest = (j * ring.len() + n / 2) / n + ring.len();
            for k in nearest - 1..=nearest + 1 {
                let height = heights[ring.first + k % ring.len()];
                (low, high) = (low.min(height), high.max(height));
            }
        }
        (low, high)
    }
}
