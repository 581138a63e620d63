//! The flux of one batch of samples, and its derivatives.
//!
//! The hidden integrals come in the sky's frame, and are turned back into the frame of spin, where
//! the coefficients stand still. That one rotation serves every band and the design matrix.

use super::plan::{MapOutput, MapPlan, Mixture, Wanted};
use crate::harmonics::count;
use crate::number::{
    Angle, Mask, Real, Scalar, add_scaled, dot, kernel, radians_per_degree, rows_of, sized,
    weighted, zeroed,
};
use crate::occultation::{Disc, Hidden, Source};
use crate::rotation::{multiples, turn_about_z};

/// The results of [`MapPlan::evaluate`], and the scratch space that makes them. Any plan can
/// use it next.
pub(crate) struct MapWorkspace<T: Real> {
    /// For each band.
    pub flux: Vec<T>,
    /// For each band: θ, `inc` and `obl`.
    turn: Vec<T>,
    /// For each band: the source, and then each occultor.
    place: Vec<T>,
    /// For each band: each slope of its law.
    law: Vec<T>,
    /// For each law: each coefficient.
    design: Vec<T>,
    hidden: Hidden<T>,
    /// The multiples of θ.
    spin: Vec<Angle<T>>,
    /// In reflected light, the hidden rows of each profile times x, y and z.
    products: Vec<T>,
    scratch: [Vec<T>; 2],
}

impl<T: Real> MapWorkspace<T> {
    #[inline(always)]
    pub fn new() -> Self {
        Self {
            flux: Vec::new(),
            turn: Vec::new(),
            place: Vec::new(),
            law: Vec::new(),
            design: Vec::new(),
            hidden: Hidden::new(),
            spin: Vec::new(),
            products: Vec::new(),
            scratch: [Vec::new(), Vec::new()],
        }
    }

    /// Whether any derivative with respect to this occultor can be other than zero.
    #[inline(always)]
    pub fn is_near(&self, occultor: usize) -> bool {
        self.hidden.near[occultor].any()
    }

    /// One result of the last batch, which must have been wanted.
    #[inline(always)]
    pub fn get(&self, plan: &MapPlan<T::Scalar>, output: MapOutput, band: usize) -> T {
        let places = 3 * (1 + self.hidden.near.len());
        let slopes = || plan.laws[0].slopes.len();
        match output {
            MapOutput::Flux => self.flux[band],
            MapOutput::Theta => self.turn[3 * band],
            MapOutput::Inc => self.turn[3 * band + 1],
            MapOutput::Obl => self.turn[3 * band + 2],
            MapOutput::Source(part) => self.place[band * places + part],
            MapOutput::Occultor(index, part) => self.place[band * places + 3 * (1 + index) + part],
            MapOutput::U(j) => self.law[band * slopes() + j],
            MapOutput::Q(j) => self.law[(band + 1) * slopes() - 2 + j],
            MapOutput::Y(n) => self.design[band.min(plan.laws.len() - 1) * count(plan.degree) + n],
        }
    }
}

/// An angle of spin. Its sine and cosine are found only if they count.
pub(crate) enum Spin<T> {
    Degrees(T),
    Turns(T),
}

/// A point source, in the body's radii.
struct PointSource<T> {
    direction: [T; 3],
    /// 1/d.
    closeness: T,
}

/// Σ weight · (row · y) over the profiles of a mixture, for coefficients that all lanes share.
#[inline(always)]
fn project<T: Real>(mixture: &Mixture<T::Scalar>, rows: &[T], y: &[T::Scalar]) -> T {
    let mut sum = T::zero();
    for &(profile, weight) in mixture {
        sum = weighted(&rows[profile * y.len()..], y).mul_add(T::splat(weight), sum);
    }
    sum
}

impl<S: Scalar> MapPlan<S> {
    /// Computes the flux, and what is wanted of its derivatives, at the angle of spin `theta`.
    /// `source` is given if and only if the plan is lit.
    #[inline(always)]
    pub fn evaluate<T: Real<Scalar = S>>(
        &self,
        theta: &Spin<T>,
        occultors: &[Disc<T>],
        source: Option<&[T; 3]>,
        work: &mut MapWorkspace<T>,
    ) {
        if let (Some(transit), [disc]) = (&self.transit, occultors) {
            return transit.measure(disc, &mut sized(&mut work.flux, 1)[0]);
        }
        kernel!(T, {
            let (mut lamp, mut sun) = (None, None);
            if let Some(&[x, y, z]) = source {
                let closeness = (x * x + y * y + z * z).max(T::of(1e-200)).sqrt().recip();
                let direction = [x * closeness, y * closeness, z * closeness];
                (lamp, sun) =
                    (Some(PointSource { direction, closeness }), Some(Source::new(direction)));
            }
            let occulted = self.integrator.integrate(occultors, sun.as_ref(), &mut work.hidden);
            if self.wanted == Wanted::default() && work.hidden.total.all() {
                zeroed(&mut work.flux, self.bands.len());
                return;
            }
            if self.degree > 0 {
                let angle = match *theta {
                    Spin::Degrees(degrees) => Angle::from_degrees(degrees),
                    Spin::Turns(turns) => Angle::from_turns(turns),
                };
                multiples(angle, self.degree, &mut work.spin);
            }
            if occulted {
                if let Some(lamp) = &lamp {
                    kernel!(T, self.reflect(lamp, work));
                }
                self.turn_back(work);
            }
            self.sum_flux(occulted, work);
            if self.wanted != Wanted::default() {
                kernel!(T, self.differentiate(occulted, lamp.as_ref(), work));
            }
        });
    }

    /// Multiplies the hidden rows by n·ŝ/d².
    #[inline(always)]
    fn reflect<T: Real<Scalar = S>>(&self, lamp: &PointSource<T>, work: &mut MapWorkspace<T>) {
        let Some(reflection) = &self.reflection else { return };
        let (size, wider) = (count(self.degree), count(self.degree + 1));
        let all = self.profiles * size;
        let products = sized(&mut work.products, 3 * all);
        for (at, product) in products.chunks_exact_mut(size).enumerate() {
            let row = &work.hidden.rows[at % self.profiles * wider..][..wider];
            reflection.times(at / self.profiles, row, product, &mut work.scratch);
        }
        let rows = zeroed(&mut work.hidden.rows, all);
        for (products, &part) in products.chunks_exact(all).zip(&lamp.direction) {
            add_scaled(rows, part * lamp.closeness.squared(), products);
        }
    }

    /// Turns the hidden rows from the sky into the frame of spin.
    #[inline(always)]
    fn turn_back<T: Real<Scalar = S>>(&self, work: &mut MapWorkspace<T>) {
        if self.degree > 0 {
            for row in rows_of(&mut work.hidden.rows, self.profiles, count(self.degree)) {
                self.from_sky.apply(row, &mut work.scratch[0]);
                turn_about_z(row, |m| -work.spin[m]);
            }
        }
    }

    #[inline(always)]
    fn sum_flux<T: Real<Scalar = S>>(&self, occulted: bool, work: &mut MapWorkspace<T>) {
        let fluxes = sized(&mut work.flux, self.bands.len());
        for (index, (band, flux)) in self.bands.iter().zip(fluxes).enumerate() {
            let mut sum = T::splat(band.fourier[0][0]);
            for m in 1..=self.degree {
                let ([cos, sin], angle) = (band.fourier[m], &work.spin[m]);
                sum = angle.cos.mul_add(T::splat(cos), angle.sin.mul_add(T::splat(sin), sum));
            }
            if occulted {
                sum -= project(&self.law(index).weights, &work.hidden.rows, &band.y);
            }
            *flux = sum.only(!work.hidden.total);
        }
    }

    #[inline(always)]
    fn differentiate<T: Real<Scalar = S>>(
        &self,
        occulted: bool,
        lamp: Option<&PointSource<T>>,
        work: &mut MapWorkspace<T>,
    ) {
        if self.wanted.place {
            self.differentiate_places(occulted, lamp, work);
        }
        // From here on the rows are the integrals over what is in view.
        let size = count(self.degree);
        let rows = sized(&mut work.hidden.rows, self.profiles * size);
        for (profile, row) in rows_of(rows, self.profiles, size).enumerate() {
            let clear = &self.clear[profile * size..];
            let turned = sized(&mut work.scratch[1], size);
            for (turned, &clear) in turned.iter_mut().zip(clear) {
                *turned = T::splat(clear);
            }
            turn_about_z(turned, |m| -work.spin[m]);
            for (row, &clear) in row.iter_mut().zip(turned.iter()) {
                *row = if occulted { clear - *row } else { clear }.only(!work.hidden.total);
            }
        }

        let slopes = self.laws[0].slopes.len();
        let by_law = sized(&mut work.law, self.bands.len() * slopes);
        let by_turn = sized(&mut work.turn, self.bands.len() * 3);
        for (index, band) in self.bands.iter().enumerate() {
            let law = self.law(index);
            for (j, slope) in law.slopes.iter().enumerate() {
                by_law[index * slopes + j] = project(slope, rows, &band.y);
            }
            if self.wanted.turn {
                // The change of flux in a turn about each axis of the spinning frame: a vector.
                let mut torque = [T::zero(); 3];
                for (torque, rate) in torque.iter_mut().zip(&band.generators) {
                    *torque = project(&law.weights, rows, rate) * radians_per_degree::<T>();
                }
                if self.degree > 0 {
                    (torque[0], torque[1]) = work.spin[1].turn(torque[0], torque[1]);
                }
                by_turn[3 * index] = torque[2];
                by_turn[3 * index + 1] = weighted(&torque, &self.tilt_axes[0]);
                by_turn[3 * index + 2] = weighted(&torque, &self.tilt_axes[1]);
            }
        }

        if self.wanted.y {
            let design = zeroed(&mut work.design, self.laws.len() * size);
            for (design, law) in rows_of(design, self.laws.len(), size).zip(&self.laws) {
                for &(profile, weight) in &law.weights {
                    add_scaled(design, T::splat(weight), &rows[profile * size..]);
                }
                self.from_spin.apply(design, &mut work.scratch[0]);
            }
        }
    }

    /// The derivatives with respect to the occultors and the source. Their rows are many, so here
    /// it is the map that is turned, into the sky's frame.
    #[inline(always)]
    fn differentiate_places<T: Real<Scalar = S>>(
        &self,
        occulted: bool,
        lamp: Option<&PointSource<T>>,
        work: &mut MapWorkspace<T>,
    ) {
        let MapWorkspace { hidden, scratch: [scratch, seen], .. } = work;
        let places = 3 * (1 + hidden.near.len());
        let results = zeroed(&mut work.place, self.bands.len() * places);
        if !occulted {
            return;
        }
        let (size, edge_size) = (count(self.degree), self.integrator.edge_size());
        let dimming = if let Some(lamp) = lamp { lamp.closeness.squared() } else { T::one() };
        for (index, (band, results)) in
            self.bands.iter().zip(rows_of(results, self.bands.len(), places)).enumerate()
        {
            let seen = sized(seen, size);
            for (seen, &y) in seen.iter_mut().zip(&band.y) {
                *seen = T::splat(y);
            }
            turn_about_z(seen, |m| work.spin[m]);
            self.to_sky.apply(seen, scratch);
            let weights = &self.law(index).weights;
            for (occultor, near) in hidden.near.iter().enumerate() {
                if near.any() {
                    let edges = &hidden.edges[occultor * edge_size..][..edge_size];
                    let [outwards, sideways, growing] = in_view(weights, edges, seen, dimming);
                    let (x, y) = hidden.directions[occultor].turn(outwards, sideways);
                    results[3 * (1 + occultor)..][..3].copy_from_slice(&[x, y, growing]);
                }
            }
            if let Some(PointSource { direction, closeness }) = lamp {
                // The flux is (s · moments)/d³.
                let moments =
                    in_view(weights, &work.products[..3 * self.profiles * size], seen, dimming);
                for part in 0..3 {
                    let falling = direction[part] * work.flux[index] * 3.0;
                    results[part] = ((moments[part] - falling) * *closeness).only(!hidden.total);
                }
            }
        }
    }
}

/// Applies three sets of hidden rows to the map as `seen`, for what each takes from the flux.
#[inline(always)]
fn in_view<T: Real>(mixture: &Mixture<T::Scalar>, rows: &[T], seen: &[T], scale: T) -> [T; 3] {
    let mut sums = [T::zero(); 3];
    for (set, sum) in sums.iter_mut().enumerate() {
        let rows = &rows[set * (rows.len() / 3)..];
        for &(profile, weight) in mixture {
            *sum -= dot(&rows[profile * seen.len()..], seen) * T::splat(weight) * scale;
        }
    }
    sums
}
