//! The integrals of the harmonics over the hidden part of the disk, in the sky's frame.
//!
//! By Green's theorem each is a line integral around that part (Luger et al. 2019, eqs. 27 and 30).
//! The limb's share is the same constant per radian in every case, and the rest comes from the
//! fastest kernel that is right to rounding:
//!
//! | Case | Kernel |
//! |---|---|
//! | The flux of a uniform map, behind an occultor well inside the limb | [`interior`], a series |
//! | A uniform map under a law up to quadratic, or a bare dipole's flux | [`closed`], the paper's closed forms |
//! | Any map under a polynomial law up to order 4 | [`exact`] |
//! | The flux of a uniform map under a sum of powers of μ | [`powers`] |
//! | Any other law | [`nodes`], along [`half_edge`] |
//! | Reflected light with no occultor and no law | [`lune`], in closed form |
//! | Occultors that overlap, and other reflected light | [`nodes`], along the [`arcs`] of an [`outline`] |
//! | The flux of a uniform map behind two half discs | [`two_limbs`] |
//! | Any other occultor that is no disc, and all others that are in front with it | [`shaped`] |
//! | A spot | [`cap`] or [`cap_moments`], less what [`shaped`] finds hidden of it |
//!
//! The manual's page "Method" derives them.

mod arcs;
mod cap;
mod cap_moments;
mod closed;
mod exact;
mod half_edge;
mod integrand;
mod interior;
mod kinks;
mod lune;
mod moments;
mod node_sums;
mod nodes;
mod outline;
mod overlap;
mod powers;
mod shaped;
mod spinning;
mod sums;
mod terminator;
mod transit;
mod two_limbs;

pub(crate) use cap::Cap;
use closed::Closed;
pub(crate) use closed::hidden_linear;
use exact::Exact;
use integrand::{Integrand, Rows};
use interior::Interior;
pub(crate) use kinks::undefined_derivatives;
use lune::Lune;
pub(crate) use overlap::Disc;
use overlap::Overlap;
use powers::{Form, Powers};
pub(crate) use shaped::{
    CapIntegrals, CapIntegrator, Clearance, Figure, Occultor, Scratch as ShapedScratch, Shadow,
    Shape, Shaped, Variation, least_radius, reach,
};
pub(crate) use spinning::Spinning;
pub(crate) use terminator::Source;
use transit::Edge;
pub(crate) use transit::{HiddenPowers, Transit};

use crate::harmonics::count;
use crate::law::Profile;
use crate::number::{Angle, Mask, Real, Scalar, kernel, zeroed};

/// The kernel for the edge of an occultor that overlaps no other.
enum Kernel<S: Scalar> {
    Closed(Closed<S>),
    Exact(Exact<S>),
    Powers(Powers<S>),
    Nodes(&'static nodes::Rules<S>),
}

/// An integrand, and the kernels that suit it.
pub(crate) struct Integrator<S: Scalar> {
    integrand: Integrand<S>,
    kernel: Kernel<S>,
    /// For each profile, if the series serves them all.
    interior: Option<Vec<Interior<S>>>,
    lune: Option<&'static Lune<S>>,
}

/// The integrals for one batch of samples, and the scratch space that makes them.
pub(crate) struct Hidden<T: Real> {
    /// A row of integrals for each profile. The flux is that of the unocculted disk less these. In
    /// reflected light the first counts as zero, so these are minus the integrals over what is lit
    /// and in view.
    pub rows: Vec<T>,
    /// For each occultor, the derivatives of the rows as it moves outwards, moves anticlockwise and
    /// grows, n·ŝ included. They hold only for the occultors that are `near` in some lane.
    pub edges: Vec<T>,
    /// In duals near new and full phase, the share of the rows that stands for the terminator's
    /// [drift](Source::drift). It is half of their true change, which is what the flux needs.
    pub half_strip: Vec<T>,
    /// Which way is outwards, for those occultors.
    pub directions: Vec<Angle<T>>,
    /// Where each occultor may reach the disk.
    pub near: Vec<T::Mask>,
    /// Where one occultor hides everything. The rows are then meaningless, and the edges zero.
    pub total: T::Mask,
    exact: exact::Scratch<T>,
    half_edge: half_edge::Scratch<T>,
    arcs: arcs::Scratch<T>,
    lune: lune::Scratch<T>,
}

impl<T: Real> Hidden<T> {
    #[inline(always)]
    pub fn new() -> Self {
        Self {
            rows: Vec::new(),
            edges: Vec::new(),
            half_strip: Vec::new(),
            directions: Vec::new(),
            near: Vec::new(),
            total: T::Mask::splat(false),
            exact: exact::Scratch::default(),
            half_edge: half_edge::Scratch::default(),
            arcs: arcs::Scratch::default(),
            lune: lune::Scratch::default(),
        }
    }

    /// Sets `near` and `total`, and returns where two occultors that are near may overlap.
    #[inline(always)]
    fn survey(&mut self, occultors: &[Disc<T>]) -> T::Mask {
        self.total = T::Mask::splat(false);
        self.near.clear();
        let mut crowded = T::Mask::splat(false);
        for disc in occultors {
            let mut near = disc.meets(&Disc::unit());
            if near.any() {
                let engulfs = disc.engulfs();
                self.total = self.total | engulfs;
                near = near & !engulfs;
            }
            self.near.push(near);
        }
        for (index, disc) in occultors.iter().enumerate().skip(1) {
            let (earlier, own) = self.near.split_at_mut(index);
            for (other, also_near) in occultors.iter().zip(earlier) {
                let both = own[0] & *also_near;
                if both.any() {
                    // An occultor wholly behind or before another hides nothing more.
                    let (inner, outer) = (both & other.contains(disc), both & disc.contains(other));
                    (own[0], *also_near) = (own[0] & !inner, *also_near & !outer);
                    crowded = crowded | (both & !(inner | outer) & disc.meets(other));
                }
            }
        }
        crowded
    }
}

impl<S: Scalar> Integrator<S> {
    pub fn new(
        degree: usize,
        profiles: Vec<Profile<S>>,
        reflected: bool,
        with_edges: bool,
    ) -> Self {
        let integrand =
            Integrand::new(degree, profiles, reflected, with_edges, exact::HIGHEST_ORDER);
        let kernel = if Closed::serves(&integrand) {
            Kernel::Closed(Closed::new(&integrand))
        } else if Exact::serves(&integrand) {
            Kernel::Exact(Exact::new(&integrand))
        } else if let Some(powers) = Powers::new(&integrand) {
            Kernel::Powers(powers)
        } else {
            Kernel::Nodes(nodes::Rules::for_lone_edge(&integrand))
        };
        let interior = Interior::for_each_profile(&integrand);
        Self { lune: Lune::new(&integrand), integrand, kernel, interior }
    }

    /// The shortest way to the flux of a uniform map, which is `clear` when unocculted, if this
    /// integrator is of that kind.
    #[inline(always)]
    pub fn transit(&self, clear: S) -> Option<Transit<'_, S>> {
        let (true, Some([interior])) = (S::PLAIN, self.interior.as_deref()) else { return None };
        let edge = match &self.kernel {
            Kernel::Closed(closed) => Edge::Closed(closed),
            Kernel::Powers(powers) => Edge::Powers(powers),
            _ => return None,
        };
        Some(Transit { clear, limb: self.integrand.limb[0], edge, interior })
    }

    /// Each profile times Y(0, 0) as the weights of 1, z and z², if the map is uniform and that is all of them.
    pub fn quadratic_profiles(&self) -> Option<&[[S; 3]]> {
        match &self.kernel {
            Kernel::Closed(closed) if self.integrand.degree == 0 => Some(&closed.weights),
            _ => None,
        }
    }

    /// What a `disc` hides of those three. The integrator must have [them](Self::quadratic_profiles).
    #[inline(always)]
    pub fn hidden_powers<T: Real<Scalar = S>>(&self, disc: &Disc<T>) -> Option<HiddenPowers<T>> {
        let (Kernel::Closed(closed), near) = (&self.kernel, disc.meets(&Disc::unit())) else {
            return None;
        };
        if near.any() { Some(HiddenPowers::new(closed, disc, near)) } else { None }
    }

    /// Whether the light is that of a Lambert sphere: reflected by a uniform map with no limb darkening.
    pub fn is_lambert(&self) -> bool {
        self.lune.is_some() && self.integrand.degree == 0
    }

    /// A rough time for one occulted sample, in nanoseconds.
    pub fn cost(&self) -> f64 {
        let Integrand { degree, profiles, .. } = &self.integrand;
        let size = count(self.integrand.top()) as f64;
        match self.kernel {
            Kernel::Closed(_) => 20.0,
            Kernel::Powers(_) => 30.0 + 20.0 * profiles.len() as f64,
            Kernel::Exact(_) => 40.0 + 0.2 * size * (degree + 10) as f64,
            Kernel::Nodes(_) => (10.0 + 0.6 * size) * (profiles.len() * (30 + 4 * degree)) as f64,
        }
    }

    /// The length of one occultor's edges.
    #[inline(always)]
    pub fn edge_size(&self) -> usize {
        self.integrand.edge_size()
    }

    /// The integrals over the whole disk, a row for each profile.
    pub fn whole_disk(&self) -> Vec<S> {
        let mut rows = vec![S::zero(); self.integrand.hidden_size()];
        self.integrand.add_limb(S::pi() * 2.0, &mut rows);
        rows
    }

    /// Fills `hidden`, and returns whether its rows hold anything. A `source` is needed if lit.
    #[inline(always)]
    pub fn integrate<T: Real<Scalar = S>>(
        &self,
        occultors: &[Disc<T>],
        source: Option<&Source<T>>,
        hidden: &mut Hidden<T>,
    ) -> bool {
        kernel!(T, self.add_all(occultors, source, hidden))
    }

    /// The share of a uniform map's flux that one `shaped` occultor at `disc` hides, if there is a shorter way to it.
    #[inline(always)]
    pub fn hidden_share<T: Real<Scalar = S>>(
        &self,
        disc: &Disc<T>,
        shaped: &Shaped<T>,
    ) -> Option<T> {
        let limbs = shaped.shape.two_limbs.as_ref()?;
        kernel!(T, limbs.hidden(&self.integrand, disc))
    }

    /// The same as [`integrate`](Self::integrate) for emitted light, where some of the `occultors` have `shapes`.
    #[inline(always)]
    pub fn integrate_shapes<T: Real<Scalar = S>>(
        &self,
        occultors: &[Disc<T>],
        shapes: &[Shaped<T>],
        scratch: &mut ShapedScratch<T>,
        hidden: &mut Hidden<T>,
    ) -> bool {
        kernel!(T, {
            let taken = scratch.share_out(occultors, shapes);
            let filled = self.integrate(&scratch.discs, None, hidden);
            shaped::add(&self.integrand, (occultors, shapes), (taken, filled), scratch, hidden);
            filled || taken.any()
        })
    }

    #[inline(always)]
    fn add_all<T: Real<Scalar = S>>(
        &self,
        occultors: &[Disc<T>],
        source: Option<&Source<T>>,
        hidden: &mut Hidden<T>,
    ) -> bool {
        let integrand = &self.integrand;
        let mut traced = hidden.survey(occultors) | T::Mask::splat(integrand.reflected);
        let mut any_near = false;
        for (disc, &near) in occultors.iter().zip(&hidden.near) {
            any_near |= near.any();
            if S::DUAL && self.needs_steady_frame(disc) {
                traced = traced | near;
            }
        }
        if !(any_near || integrand.reflected) || hidden.total.all() {
            return false;
        }

        zeroed(&mut hidden.rows, integrand.hidden_size());
        if integrand.with_edges {
            zeroed(&mut hidden.edges, occultors.len() * integrand.edge_size());
            hidden.directions.clear();
            hidden.directions.resize(occultors.len(), Angle::zero());
        }
        let mut hidden_limb = T::zero();
        for (index, disc) in occultors.iter().enumerate() {
            if hidden.near[index].any() {
                hidden_limb += self.add_lone(index, disc, !traced, hidden);
            }
        }
        // Nothing else shows behind an occultor that hides everything.
        let mut traced = traced & !hidden.total;
        if S::PLAIN
            && let (Some(lune), Some(source)) = (&self.lune, source)
        {
            let mut unhidden = traced;
            for &near in &hidden.near {
                unhidden = unhidden & !near;
            }
            if unhidden.any() {
                kernel!(T, lune.subtract(source, unhidden, &mut hidden.rows, &mut hidden.lune));
            }
            traced = traced & !unhidden;
        }
        if traced.any() {
            let in_view =
                kernel!(T, arcs::add_outlines(integrand, occultors, source, traced, hidden));
            let whole = if integrand.reflected { T::zero() } else { T::pi() * 2.0 };
            hidden_limb += (whole - in_view).only(traced);
        }
        integrand.add_limb(hidden_limb, &mut hidden.rows);
        true
    }

    /// Whether duals must take this occultor along an outline, the one way that has a frame which
    /// does not turn with it. The series has no frame at all.
    #[inline(always)]
    fn needs_steady_frame<T: Real<Scalar = S>>(&self, disc: &Disc<T>) -> bool {
        disc.is_central() && !(self.interior.is_some() && interior::reaches(disc).all())
    }

    /// Adds the occultor of this `index` in the lanes where it is `alone`, and returns the angle of
    /// the limb that it hides there.
    #[inline(always)]
    fn add_lone<T: Real<Scalar = S>>(
        &self,
        index: usize,
        disc: &Disc<T>,
        alone: T::Mask,
        hidden: &mut Hidden<T>,
    ) -> T {
        let integrand = &self.integrand;
        let mut wanted = hidden.near[index] & alone & !hidden.total;
        if let Some(profiles) = &self.interior {
            let inside = wanted & interior::reaches(disc);
            if inside.any() {
                for (profile, row) in profiles.iter().zip(&mut hidden.rows) {
                    *row += kernel!(T, profile.hidden(disc, inside));
                }
                if !(hidden.near[index] & !inside).any() {
                    return T::zero();
                }
                wanted = wanted & !inside;
            }
        }

        let overlap = &kernel!(T, Overlap::new(disc, wanted));
        hidden.total = hidden.total | overlap.total;
        if !overlap.touching.any() {
            return T::zero();
        }
        if integrand.with_edges {
            hidden.directions[index] = overlap.direction;
        }
        let size = integrand.edge_size();
        let rows = &mut Rows {
            hidden: &mut hidden.rows[..integrand.hidden_size()],
            edges: &mut hidden.edges[index * size..][..size],
        };
        match &self.kernel {
            Kernel::Closed(closed) => closed.add(integrand, overlap, rows),
            Kernel::Exact(exact) => exact.add(integrand, overlap, rows, &mut hidden.exact),
            Kernel::Powers(powers) => {
                if S::PLAIN {
                    powers.add(Form::Flux, overlap, rows.hidden)
                }
            }
            Kernel::Nodes(rules) => {
                half_edge::add(integrand, rules, overlap, rows, &mut hidden.half_edge)
            }
        }
        overlap.lambda * 2.0
    }
}
