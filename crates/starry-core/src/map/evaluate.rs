//! The flux of one batch of samples.
//!
//! Luger et al. (2019), eq. 35, write it as sᵀ A R′ R y, and rotate the map. Here the row of hidden
//! integrals is turned the other way, from the sky into the frame of spin, where the coefficients
//! stand still. That one rotation serves every band and the design matrix.

use super::darkening::Mixture;
use super::derivatives::Derivatives;
use super::plan::{MapOutput, MapPlan, Wanted};
use super::spotted::{SpotPlan, SpotWorkspace};
use crate::harmonics::count;
use crate::number::{
    Angle, Mask, Real, Scalar, add_scaled, kernel, rows_of, sized, weighted, zeroed,
};
use crate::occultation::{Disc, Hidden, Shaped, ShapedScratch, Source, undefined_derivatives};
use crate::rotation::{multiples, turn_about_z};

/// The results of [`MapPlan::evaluate`], and the scratch space that makes them. Any plan can use it
/// next.
pub(crate) struct MapWorkspace<T: Real> {
    /// For each band.
    pub flux: Vec<T>,
    pub(super) derivatives: Derivatives<T>,
    /// The integrator's results, on the sky.
    pub(super) hidden: Hidden<T>,
    shaped: ShapedScratch<T>,
    pub(super) spots: SpotWorkspace<T>,
    /// In reflected light, its rows times x, then times y, then times z.
    pub(super) products: Vec<T>,
    /// For each profile, what each harmonic loses of its unocculted flux, in the frame of spin.
    pub(super) lost: Vec<T>,
    /// The multiples of θ.
    pub(super) spin: Vec<Angle<T>>,
    pub(super) scratch: [Vec<T>; 2],
}

impl<T: Real> MapWorkspace<T> {
    #[inline(always)]
    pub fn new() -> Self {
        Self {
            flux: Vec::new(),
            derivatives: Derivatives::new(),
            hidden: Hidden::new(),
            shaped: ShapedScratch::default(),
            spots: SpotWorkspace::new(),
            products: Vec::new(),
            lost: Vec::new(),
            spin: Vec::new(),
            scratch: [Vec::new(), Vec::new()],
        }
    }

    /// Whether any derivative with respect to this occultor can be other than zero.
    #[inline(always)]
    pub fn is_near(&self, occultor: usize) -> bool {
        self.hidden.near[occultor].any()
    }

    /// The derivatives by the x, y and radius of an occultor, which must have been wanted.
    #[inline(always)]
    pub fn by_occultor(&self, index: usize, band: usize) -> &[T; 3] {
        &self.derivatives.by_occultor[band * self.hidden.near.len() + index]
    }

    /// The derivative by one variation of a shape, counted through all the shapes among so many `occultors`.
    #[inline(always)]
    pub fn by_variation(&self, occultors: usize, variation: usize, band: usize) -> T {
        self.by_occultor(occultors + variation / 3, band)[variation % 3]
    }

    /// The derivative as the axis of spin makes a [`swing`](super::Map::swing). Turns must have been wanted.
    #[inline(always)]
    pub fn by_swing(&self, swing: &[T::Scalar; 2], band: usize) -> T {
        weighted(&self.derivatives.by_turn[band].swing, swing)
    }

    /// The derivatives by the x, y and z of the source, which must have been wanted.
    #[inline(always)]
    pub fn by_source(&self, band: usize) -> &[T; 3] {
        &self.derivatives.by_source[band]
    }

    /// One result of the last batch, which must have been wanted.
    #[inline(always)]
    pub fn get(&self, plan: &MapPlan<T::Scalar>, output: MapOutput, band: usize) -> T {
        let derivatives = &self.derivatives;
        match output {
            MapOutput::Flux => self.flux[band],
            MapOutput::Theta => derivatives.by_turn[band].theta,
            MapOutput::Inc => derivatives.by_turn[band].inc,
            MapOutput::Obl => derivatives.by_turn[band].obl,
            MapOutput::SourceX => self.by_source(band)[0],
            MapOutput::SourceY => self.by_source(band)[1],
            MapOutput::SourceZ => self.by_source(band)[2],
            MapOutput::OccultorX(index) => self.by_occultor(index, band)[0],
            MapOutput::OccultorY(index) => self.by_occultor(index, band)[1],
            MapOutput::OccultorRadius(index) => self.by_occultor(index, band)[2],
            MapOutput::U(j) => derivatives.by_u[band * plan.laws[0].by_u.len() + j],
            MapOutput::Q(j) => derivatives.by_q[band * 2 + j],
            MapOutput::Spot(index, part) => {
                let count = plan.spots.as_ref().map_or(0, SpotPlan::count);
                self.spots.by_spot[4 * (band * count + index) + part as usize]
            }
            MapOutput::Y(n) => {
                derivatives.by_y[band.min(plan.laws.len() - 1) * count(plan.degree) + n]
            }
        }
    }
}

/// An angle of spin. Its sine and cosine are found only if they count.
pub(crate) enum Spin<T> {
    Degrees(T),
    Turns(T),
    /// All angles over a `range` of turns about this one, for the mean of an unocculted map.
    Swept {
        turns: T,
        range: T,
    },
}

/// Replaces each of the `multiples` mθ by its mean over a `range` of turns, which is sin(mx)/mx times it, with
/// x = π `range`. Chebyshev's recurrence gives sin(mx)/x.
#[inline(always)]
fn sweep<T: Real>(multiples: &mut [Angle<T>], range: T) {
    let (half, x) = (Angle::from_turns(range * 0.5), range * T::pi());
    let is_still = x.abs().lt(T::of(1e-9));
    let (mut previous, mut sine) = (T::zero(), T::select(is_still, T::one(), half.sin / x));
    for (m, angle) in multiples.iter_mut().enumerate().skip(1) {
        let mean = sine * T::ratio(1.0, m as f64);
        *angle = Angle { cos: angle.cos * mean, sin: angle.sin * mean };
        (previous, sine) = (sine, (half.cos + half.cos).mul_add(sine, -previous));
    }
}

/// A point source, at the distance d in the body's radii.
pub(super) struct PointSource<T> {
    pub source: Source<T>,
    /// 1/d.
    pub closeness: T,
}

impl<T: Real> PointSource<T> {
    #[inline(always)]
    fn new([x, y, z]: [T; 3]) -> Self {
        let closeness = (x * x + y * y + z * z).max(T::of(1e-200)).sqrt().recip();
        Self { source: Source::new([x * closeness, y * closeness, z * closeness]), closeness }
    }
}

/// Σ weight · (row · y) over the profiles of a mixture, for coefficients that all lanes share.
#[inline(always)]
pub(super) fn project<T: Real>(mixture: &Mixture<T::Scalar>, rows: &[T], y: &[T::Scalar]) -> T {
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
        self.evaluate_behind(theta, (occultors, &[]), source, work)
    }

    /// The same behind occultors of which some have `shapes`. There are none if the plan is lit.
    #[inline(always)]
    pub fn evaluate_behind<T: Real<Scalar = S>>(
        &self,
        theta: &Spin<T>,
        (occultors, shapes): (&[Disc<T>], &[Shaped<T>]),
        source: Option<&[T; 3]>,
        work: &mut MapWorkspace<T>,
    ) {
        if S::PLAIN
            && let (Some(transit), [disc], []) = (self.transit(), occultors, shapes)
        {
            return transit.flux(disc, &mut sized(&mut work.flux, 1)[0]);
        }
        if S::PLAIN
            && let (Some(transit), [disc], [shaped]) = (self.transit(), occultors, shapes)
            && let Some(hidden) = self.integrator.hidden_share(disc, shaped)
        {
            sized(&mut work.flux, 1)[0] = (T::one() - hidden) * T::splat(transit.clear);
            return;
        }
        if S::PLAIN
            && let (Some(albedo), Some(source)) = (self.only_flux, source)
            && self.integrator.is_lambert()
        {
            return kernel!(T, self.evaluate_lambert(albedo, occultors, source, work));
        }
        self.evaluate_any(theta, (occultors, shapes), source, work);
    }

    /// A Lambert sphere, by its formula in the lanes in which nothing is near it.
    #[inline(always)]
    fn evaluate_lambert<T: Real<Scalar = S>>(
        &self,
        albedo: S,
        occultors: &[Disc<T>],
        source: &[T; 3],
        work: &mut MapWorkspace<T>,
    ) {
        let mut near = T::Mask::splat(false);
        for disc in occultors {
            near = near | disc.meets(&Disc::unit());
        }
        if near.any() {
            self.evaluate_any(&Spin::Turns(T::zero()), (occultors, &[]), Some(source), work);
        }
        let (light, flux) = (PointSource::new(*source), &mut sized(&mut work.flux, 1)[0]);
        *flux = T::select(
            near,
            *flux,
            light.source.lambert() * light.closeness.squared() * T::splat(albedo),
        );
    }

    /// The general way of [`evaluate_behind`](Self::evaluate_behind).
    #[inline(always)]
    fn evaluate_any<T: Real<Scalar = S>>(
        &self,
        theta: &Spin<T>,
        (occultors, shapes): (&[Disc<T>], &[Shaped<T>]),
        source: Option<&[T; 3]>,
        work: &mut MapWorkspace<T>,
    ) {
        kernel!(T, {
            let placed;
            let mut light = None;
            if let Some(&position) = source {
                placed = PointSource::new(position);
                light = Some(&placed);
            }
            let source = light.map(|light| &light.source);
            let occulted = match shapes {
                [] => self.integrator.integrate(occultors, source, &mut work.hidden),
                _ => self.integrator.integrate_shapes(
                    occultors,
                    shapes,
                    &mut work.shaped,
                    &mut work.hidden,
                ),
            };
            if !S::DUAL && self.wanted == Wanted::default() && work.hidden.total.all() {
                zeroed(&mut work.flux, self.bands.len());
                return;
            }
            let mut angle = Angle::zero();
            if self.has_features() {
                angle = match *theta {
                    Spin::Degrees(degrees) => Angle::from_degrees(degrees),
                    Spin::Turns(turns) | Spin::Swept { turns, .. } => Angle::from_turns(turns),
                };
                multiples(angle, self.degree, &mut work.spin);
                if S::PLAIN
                    && let Spin::Swept { range, .. } = *theta
                {
                    sweep(&mut work.spin, range);
                }
            }
            if occulted {
                match light {
                    Some(light) => kernel!(T, self.reflect(light, work)),
                    None => std::mem::swap(&mut work.lost, &mut work.hidden.rows),
                }
                self.turn_back(work);
            }
            self.sum_flux(occulted, work);
            if self.wanted != Wanted::default() {
                kernel!(T, self.differentiate(occulted, light, work));
            }
            if let Some(spots) = &self.spots {
                kernel!(T, self.take_spots(spots, angle, (occultors, shapes), work));
            }
            if S::DUAL && shapes.is_empty() {
                self.mark_kinks(occultors, source, work);
            }
        });
    }

    /// Gives duals NaN for each derivative that does not exist.
    fn mark_kinks<T: Real<Scalar = S>>(
        &self,
        occultors: &[Disc<T>],
        source: Option<&Source<T>>,
        work: &mut MapWorkspace<T>,
    ) {
        let discs: Vec<_> = occultors.iter().map(|disc| disc.lane(0)).collect();
        let source = source.map(|source| source.lane(0));
        let kinks = |order| T::splat(undefined_derivatives(&discs, source.as_ref(), order));
        let (of_flux, of_places) = (kinks(0), kinks(1));
        work.flux.iter_mut().for_each(|flux| *flux += of_flux);
        let places = work.derivatives.by_occultor.iter_mut().chain(&mut work.derivatives.by_source);
        places.flatten().for_each(|derivative| *derivative += of_places);
    }

    /// Finds what is lost in reflected light: the hidden rows times n·ŝ/d².
    #[inline(always)]
    fn reflect<T: Real<Scalar = S>>(&self, light: &PointSource<T>, work: &mut MapWorkspace<T>) {
        let all = self.profiles * count(self.degree);
        self.multiply_by_axes(work);
        let lost = zeroed(&mut work.lost, all);
        for (products, &part) in rows_of(&mut work.products, 3, all).zip(&light.source.direction) {
            add_scaled(lost, part * light.closeness.squared(), products);
        }
        if self.wanted.place && light.source.drift().is_some() {
            // The derivatives by the source need the terminator's whole strip.
            add_scaled(&mut work.hidden.rows, T::one(), &work.hidden.half_strip);
            self.multiply_by_axes(work);
        }
    }

    /// Fills the `products`.
    #[inline(always)]
    fn multiply_by_axes<T: Real<Scalar = S>>(&self, work: &mut MapWorkspace<T>) {
        let Some(reflection) = &self.reflection else { return };
        let (size, wider) = (count(self.degree), count(self.degree + 1));
        let all = self.profiles * size;
        for (axis, products) in rows_of(sized(&mut work.products, 3 * all), 3, all).enumerate() {
            for (profile, product) in rows_of(products, self.profiles, size).enumerate() {
                let row = &work.hidden.rows[profile * wider..][..wider];
                reflection.times(axis, row, product, &mut work.scratch);
            }
        }
    }

    /// Turns what is lost from the sky into the frame of spin.
    #[inline(always)]
    fn turn_back<T: Real<Scalar = S>>(&self, work: &mut MapWorkspace<T>) {
        if self.degree > 0 {
            for row in rows_of(&mut work.lost, self.profiles, count(self.degree)) {
                self.to_sky.undo(row, &mut work.scratch[0]);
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
                sum -= project(&self.law(index).weights, &work.lost, &band.y);
            }
            *flux = sum.only(!work.hidden.total);
        }
    }
}
