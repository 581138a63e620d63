//! The derivatives of the flux of one batch of samples.
//!
//! Those by the law, the coefficients and the angles are dot products with the integrals over what
//! is in view. Those by an occultor are dot products with the integrals along its edge.

use super::Map;
use super::darkening::Mixture;
use super::evaluate::{MapWorkspace, PointSource, project};
use super::frame::Frame;
use super::plan::MapPlan;
use crate::harmonics::{centre, count};
use crate::number::{Angle, Mask, Real, Scalar, dot, radians_per_degree, rows_of, sized, weighted};
use crate::rotation::turn_about_z;

/// The derivatives with respect to the angles, per degree.
#[derive(Clone, Copy)]
pub(super) struct ByTurn<T> {
    pub theta: T,
    pub inc: T,
    pub obl: T,
    /// Per degree of a turn of the axis of spin alone, about the x and the y of the frame of spin.
    pub swing: [T; 2],
}

impl<T: Real> ByTurn<T> {
    #[inline(always)]
    fn zero() -> Self {
        Self { theta: T::zero(), inc: T::zero(), obl: T::zero(), swing: [T::zero(); 2] }
    }

    /// Adds the change of flux in a turn about each axis of the spinning frame.
    #[inline(always)]
    pub fn add(&mut self, unspun: [T; 3], spin: Angle<T>, tilt_axes: &[[T::Scalar; 3]; 2]) {
        let (x, y) = spin.turn(unspun[0], unspun[1]);
        let gradient = [x, y, unspun[2]];
        self.theta += gradient[2];
        self.inc += weighted(&gradient, &tilt_axes[0]);
        self.obl += weighted(&gradient, &tilt_axes[1]);
        // Turning the axis by ω turns the map by ω less ω as it has spun.
        self.swing[0] += x - unspun[0];
        self.swing[1] += y - unspun[1];
    }
}

/// The derivatives that were wanted, for each band in turn.
pub(super) struct Derivatives<T> {
    pub by_turn: Vec<ByTurn<T>>,
    /// By x, y and z.
    pub by_source: Vec<[T; 3]>,
    /// By the x, y and radius of each occultor.
    pub by_occultor: Vec<[T; 3]>,
    pub by_u: Vec<T>,
    pub by_q: Vec<T>,
    /// The row of the design matrix, for each law and not each band.
    pub by_y: Vec<T>,
    /// For each profile, the integrals over what is in view, in the frame of spin.
    visible: Vec<T>,
    /// One band's coefficients on the sky.
    sky_y: Vec<T>,
}

impl<T> Derivatives<T> {
    pub fn new() -> Self {
        Self {
            by_turn: Vec::new(),
            by_source: Vec::new(),
            by_occultor: Vec::new(),
            by_u: Vec::new(),
            by_q: Vec::new(),
            by_y: Vec::new(),
            visible: Vec::new(),
            sky_y: Vec::new(),
        }
    }
}

impl<S: Scalar> Map<S> {
    /// The degrees by which a `change` of the unit axis turns it about the x and the y of the frame of spin.
    pub(crate) fn swing(&self, change: [S; 3]) -> [S; 2] {
        let [x, y, _] = Frame::new(self).to_spin.turn(change);
        [-y, x].map(|radians| radians / radians_per_degree::<S>())
    }
}

impl<S: Scalar> MapPlan<S> {
    #[inline(always)]
    pub(super) fn differentiate<T: Real<Scalar = S>>(
        &self,
        occulted: bool,
        light: Option<&PointSource<T>>,
        work: &mut MapWorkspace<T>,
    ) {
        let wanted = self.wanted;
        if wanted.place {
            self.differentiate_places(occulted, light, work);
        }
        // No turn changes a uniform map.
        let turns = wanted.turn && self.degree > 0;
        if wanted.turn && !turns {
            work.derivatives.by_turn.clear();
            work.derivatives.by_turn.resize(self.bands.len(), ByTurn::zero());
        }
        if turns || wanted.u || wanted.q || wanted.y {
            self.find_visible(occulted, work);
        }
        if turns {
            self.differentiate_turns(work.spin[1], &mut work.derivatives);
        }
        if wanted.u || wanted.q {
            self.differentiate_laws(&mut work.derivatives);
        }
        if wanted.y {
            self.fill_design(&mut work.derivatives, &mut work.scratch[0]);
        }
    }

    /// The integrals over the whole disk, turned back by θ, less what is lost.
    #[inline(always)]
    fn find_visible<T: Real<Scalar = S>>(&self, occulted: bool, work: &mut MapWorkspace<T>) {
        let size = count(self.degree);
        let visible = sized(&mut work.derivatives.visible, self.profiles * size);
        for (profile, row) in rows_of(visible, self.profiles, size).enumerate() {
            let clear = &self.clear[profile * size..][..size];
            for l in 0..=self.degree {
                row[centre(l)] = T::splat(clear[centre(l)]);
                for m in 1..=l {
                    let (cos, sin) = (centre(l) + m, centre(l) - m);
                    (row[cos], row[sin]) =
                        (-work.spin[m]).turn(T::splat(clear[cos]), T::splat(clear[sin]));
                }
            }
        }
        if occulted {
            for (visible, &lost) in visible.iter_mut().zip(&work.lost) {
                *visible -= lost;
            }
        }
        if work.hidden.total.any() {
            for visible in visible {
                *visible = visible.only(!work.hidden.total);
            }
        }
    }

    #[inline(always)]
    fn differentiate_turns<T: Real<Scalar = S>>(
        &self,
        spin: Angle<T>,
        derivatives: &mut Derivatives<T>,
    ) {
        derivatives.by_turn.clear();
        for (index, band) in self.bands.iter().enumerate() {
            // The change of flux in a turn about each axis of the spinning frame: a vector.
            let mut gradient = [T::zero(); 3];
            for (part, rate) in gradient.iter_mut().zip(&band.generators) {
                let per_radian = project(&self.law(index).weights, &derivatives.visible, rate);
                *part = per_radian * radians_per_degree::<T>();
            }
            derivatives.by_turn.push(ByTurn::zero());
            derivatives.by_turn[index].add(gradient, spin, &self.tilt_axes);
        }
    }

    #[inline(always)]
    fn differentiate_laws<T: Real<Scalar = S>>(&self, derivatives: &mut Derivatives<T>) {
        derivatives.by_u.clear();
        derivatives.by_q.clear();
        for (index, band) in self.bands.iter().enumerate() {
            let law = self.law(index);
            for (mixtures, results) in
                [(&law.by_u, &mut derivatives.by_u), (&law.by_q, &mut derivatives.by_q)]
            {
                for mixture in mixtures {
                    results.push(project(mixture, &derivatives.visible, &band.y));
                }
            }
        }
    }

    #[inline(always)]
    fn fill_design<T: Real<Scalar = S>>(
        &self,
        derivatives: &mut Derivatives<T>,
        scratch: &mut Vec<T>,
    ) {
        let size = count(self.degree);
        let rows = sized(&mut derivatives.by_y, self.laws.len() * size);
        for (row, law) in rows_of(rows, self.laws.len(), size).zip(&self.laws) {
            for (n, entry) in row.iter_mut().enumerate() {
                let mut sum = T::zero();
                for &(profile, weight) in &law.weights {
                    sum = derivatives.visible[profile * size + n].mul_add(T::splat(weight), sum);
                }
                *entry = sum;
            }
            self.to_spin.undo(row, scratch);
        }
    }

    /// The derivatives with respect to the occultors and the source. Their rows are many, so here
    /// it is the map that is turned, into the sky's frame.
    #[inline(always)]
    fn differentiate_places<T: Real<Scalar = S>>(
        &self,
        occulted: bool,
        light: Option<&PointSource<T>>,
        work: &mut MapWorkspace<T>,
    ) {
        let MapWorkspace { hidden, derivatives, .. } = work;
        let (bands, occultors) = (self.bands.len(), hidden.near.len());
        derivatives.by_source.resize(bands, [T::zero(); 3]);
        derivatives.by_occultor.resize(bands * occultors, [T::zero(); 3]);
        for results in [&mut derivatives.by_source, &mut derivatives.by_occultor] {
            results.fill([T::zero(); 3]);
        }
        if !occulted {
            return;
        }
        let (size, edge_size) = (count(self.degree), self.integrator.edge_size());
        let dimming = if let Some(light) = light { light.closeness.squared() } else { T::one() };
        for (index, band) in self.bands.iter().enumerate() {
            let sky_y = sized(&mut derivatives.sky_y, size);
            for (turned, &y) in sky_y.iter_mut().zip(&band.y) {
                *turned = T::splat(y);
            }
            turn_about_z(sky_y, |m| work.spin[m]);
            self.to_sky.apply(sky_y, &mut work.scratch[0]);
            let weights = &self.law(index).weights;
            for (occultor, near) in hidden.near.iter().enumerate() {
                if near.any() {
                    let edges = &hidden.edges[occultor * edge_size..][..edge_size];
                    let [outwards, sideways, growing] =
                        flux_changes(weights, edges, sky_y, dimming);
                    let (x, y) = hidden.directions[occultor].turn(outwards, sideways);
                    derivatives.by_occultor[index * occultors + occultor] = [x, y, growing];
                }
            }
            if let Some(PointSource { source, closeness }) = light {
                // The flux is (s · moments)/d³.
                let products = &work.products[..3 * self.profiles * size];
                let moments = flux_changes(weights, products, sky_y, dimming);
                for part in 0..3 {
                    let falling = source.direction[part] * work.flux[index] * 3.0;
                    let derivative = (moments[part] - falling) * *closeness;
                    derivatives.by_source[index][part] = derivative.only(!hidden.total);
                }
            }
        }
    }
}

/// What each of three sets of hidden `rows` adds to the flux of the map `sky_y`, times `scale`.
#[inline(always)]
fn flux_changes<T: Real>(
    mixture: &Mixture<T::Scalar>,
    rows: &[T],
    sky_y: &[T],
    scale: T,
) -> [T; 3] {
    let mut sums = [T::zero(); 3];
    for (set, sum) in sums.iter_mut().enumerate() {
        let rows = &rows[set * (rows.len() / 3)..];
        for &(profile, weight) in mixture {
            *sum -= dot(&rows[profile * sky_y.len()..], sky_y) * T::splat(weight) * scale;
        }
    }
    sums
}
