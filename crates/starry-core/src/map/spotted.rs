//! What spots take from the flux of one batch of samples, and from its derivatives.
//!
//! Contrasts add, so each spot takes away its contrast times the light of its own part in view, whatever the
//! others do. That light is a dot product with rows of integrals, as the whole map's is.

use std::ops::Range;

use super::Map;
use super::evaluate::{MapWorkspace, project};
use super::frame::Frame;
use super::plan::{MapPlan, Wanted};
use super::spots::SpotFrame;
use crate::harmonics::count;
use crate::law::Profile;
use crate::number::{Angle, Real, Scalar, kernel, radians_per_degree, rows_of, zeroed};
use crate::occultation::{Cap, CapIntegrals, CapIntegrator, Disc, Shaped};
use crate::rotation::turn_about_z;

/// One spot, in the frame of spin.
struct PlacedSpot<S> {
    /// Its centre, and the unit vectors to the east and to the north there.
    vectors: [[S; 3]; 3],
    radius: Angle<S>,
    cos_lat: S,
    /// For each band of the plan.
    contrasts: Vec<S>,
}

pub(crate) struct SpotPlan<S: Scalar> {
    frame: Frame<S>,
    tilt_axes: [[S; 3]; 2],
    spots: Vec<PlacedSpot<S>>,
    integrator: CapIntegrator<S>,
}

impl<S: Scalar> SpotPlan<S> {
    /// None if the map has no spots.
    pub(super) fn new(
        map: &Map<S>,
        bands: Range<usize>,
        degree: usize,
        profiles: &[Profile<S>],
        wanted: Wanted,
    ) -> Option<Self> {
        if !map.has_spots() {
            return None;
        }
        let frame = Frame::new(map);
        let place = |(index, (vectors, radius)): (usize, SpotFrame<S>)| PlacedSpot {
            vectors: vectors.map(|vector| frame.to_spin.turn(vector)),
            radius,
            cos_lat: vectors[2][1],
            contrasts: bands.clone().map(|band| map.spots.contrasts(band)[index]).collect(),
        };
        let spots = map.spots.frames().enumerate().map(place).collect();
        let integrator = CapIntegrator::new(
            degree,
            profiles.to_vec(),
            wanted.spots || wanted.turn,
            wanted.place,
        );
        Some(Self { tilt_axes: frame.tilt_axes(), frame, spots, integrator })
    }

    pub fn count(&self) -> usize {
        self.spots.len()
    }

    /// A rough time for one sample, in nanoseconds.
    pub(super) fn cost(&self) -> f64 {
        self.integrator.cost() * self.spots.len() as f64
    }

    /// See [`CapIntegrator::pattern`].
    pub fn pattern(
        &self,
        index: usize,
        spin: Angle<S>,
        occultors: (&[Disc<S>], &[Shaped<S>]),
    ) -> u64 {
        self.integrator.pattern(&self.cap(index, spin), occultors)
    }

    /// The spot of this `index` on the sky, at an angle of `spin`.
    #[inline(always)]
    pub fn cap<T: Real<Scalar = S>>(&self, index: usize, spin: Angle<T>) -> Cap<T> {
        let spot = &self.spots[index];
        let mut vectors = [[T::zero(); 3]; 3];
        for (turned, &[x, y, z]) in vectors.iter_mut().zip(&spot.vectors) {
            let (x, y) = spin.turn(T::splat(x), T::splat(y));
            *turned = self.frame.to_sky.turn([x, y, T::splat(z)]);
        }
        Cap {
            centre: vectors[0],
            axes: [vectors[1], vectors[2]],
            radius: Angle::splat(spot.radius),
        }
    }
}

/// The derivatives by the spots, and the scratch space that makes them.
pub(super) struct SpotWorkspace<T: Real> {
    /// For each band: for each spot, the derivative by each of its parts.
    pub by_spot: Vec<T>,
    integrals: CapIntegrals<T>,
    design: Vec<T>,
}

impl<T: Real> SpotWorkspace<T> {
    pub fn new() -> Self {
        Self { by_spot: Vec::new(), integrals: CapIntegrals::new(), design: Vec::new() }
    }
}

impl<S: Scalar> MapPlan<S> {
    /// Takes the spots from the results of the unspotted map in `work`.
    #[inline(always)]
    pub(super) fn take_spots<T: Real<Scalar = S>>(
        &self,
        plan: &SpotPlan<S>,
        spin: Angle<T>,
        occultors: (&[Disc<T>], &[Shaped<T>]),
        work: &mut MapWorkspace<T>,
    ) {
        let size = count(self.degree);
        if self.wanted.spots {
            zeroed(&mut work.spots.by_spot, 4 * plan.count() * self.bands.len());
        }
        for index in 0..plan.count() {
            let (cap, integrals) = (plan.cap(index, spin), &mut work.spots.integrals);
            let sets = kernel!(
                T,
                plan.integrator.integrate(&cap, occultors, !work.hidden.total, integrals)
            );
            if sets == 0 {
                continue;
            }
            if self.degree > 0 {
                for row in rows_of(&mut integrals.rows, sets * self.profiles, size) {
                    self.to_sky.undo(row, &mut work.scratch[0]);
                    turn_about_z(row, |m| -work.spin[m]);
                }
            }
            let contrasts = &plan.spots[index].contrasts;
            for (band, (own, &contrast)) in self.bands.iter().zip(contrasts).enumerate() {
                let light = project(&self.law(band).weights, &integrals.rows, &own.y);
                work.flux[band] -= light * T::splat(contrast);
            }
            if self.wanted != Wanted::default() {
                kernel!(T, self.differentiate_spot(plan, index, spin, sets, work));
            }
        }
    }

    /// Adds one spot to each derivative that is wanted, from so many `sets` of its rows.
    #[inline(always)]
    fn differentiate_spot<T: Real<Scalar = S>>(
        &self,
        plan: &SpotPlan<S>,
        index: usize,
        spin: Angle<T>,
        sets: usize,
        work: &mut MapWorkspace<T>,
    ) {
        let (spot, wanted, size) = (&plan.spots[index], self.wanted, count(self.degree));
        let SpotWorkspace { by_spot, integrals, design } = &mut work.spots;
        let (rows, set, derivatives) =
            (&integrals.rows[..], self.profiles * size, &mut work.derivatives);
        for (band, own) in self.bands.iter().enumerate() {
            let (law, taken) = (self.law(band), T::splat(-spot.contrasts[band]));
            let per_degree = taken * radians_per_degree::<T>();
            let mut first_occultor = 1;
            if wanted.spots || wanted.turn {
                let mut by_motion = [T::zero(); 3];
                for (motion, rate) in by_motion.iter_mut().enumerate() {
                    *rate = project(&law.weights, &rows[(1 + motion) * set..], &own.y) * per_degree;
                }
                let [east, north, growth] = by_motion;
                first_occultor += by_motion.len();
                if wanted.spots {
                    let light = project(&law.weights, rows, &own.y);
                    let parts = [north, east * T::splat(spot.cos_lat), growth, -light];
                    by_spot[4 * (band * plan.count() + index)..][..4].copy_from_slice(&parts);
                }
                if wanted.turn {
                    // A turn about w moves the centre s by w × s, and turns the map beneath the spot.
                    let mut gradient = [T::zero(); 3];
                    for (axis, part) in gradient.iter_mut().enumerate() {
                        *part = east * T::splat(spot.vectors[2][axis])
                            - north * T::splat(spot.vectors[1][axis]);
                        if self.degree > 0 {
                            *part +=
                                project(&law.weights, rows, &own.generators[axis]) * per_degree;
                        }
                    }
                    derivatives.by_turn[band].add(gradient, spin, &plan.tilt_axes);
                }
            }
            for motion in 0..sets - first_occultor {
                let change =
                    project(&law.weights, &rows[(first_occultor + motion) * set..], &own.y);
                derivatives.by_occultor[band * work.hidden.near.len() + motion / 3][motion % 3] +=
                    change * taken;
            }
            for (mixtures, results) in
                [(&law.by_u, &mut derivatives.by_u), (&law.by_q, &mut derivatives.by_q)]
            {
                for (j, mixture) in mixtures.iter().enumerate() {
                    results[band * mixtures.len() + j] += project(mixture, rows, &own.y) * taken;
                }
            }
            // With spots, each band has a law of its own, and so a row of the design matrix.
            if wanted.y {
                let row = zeroed(design, size);
                for &(profile, weight) in &law.weights {
                    for (entry, &integral) in row.iter_mut().zip(&rows[profile * size..]) {
                        *entry = integral.mul_add(taken * T::splat(weight), *entry);
                    }
                }
                self.to_spin.undo(row, &mut work.scratch[0]);
                for (sum, &entry) in derivatives.by_y[band * size..].iter_mut().zip(&*row) {
                    *sum += entry;
                }
            }
        }
    }
}
