//! The integrals of the harmonics over the hidden part of the disk, in the sky's frame.
//!
//! Each is a line integral around that part. The limb's share is the same constant per radian in
//! every case, and the rest comes from the fastest kernel that is right to rounding:
//!
//! | Case | Kernel |
//! |---|---|
//! | A uniform map under a law up to quadratic | [`radial`], the paper's closed forms |
//! | Any map under a polynomial law up to order 4 | [`exact`] |
//! | Any other law | [`arcs`] |
//! | Occultors that overlap, and reflected light | [`outline`], then [`arcs`] |

mod arcs;
mod exact;
mod moments;
mod outline;
mod overlap;
mod radial;
mod terminator;

use std::sync::Arc;

pub(crate) use overlap::Disc;
use overlap::Overlap;
pub(crate) use terminator::Source;

use crate::harmonics::{Harmonics, centre, count};
use crate::law::{Mu, Profile, Term};
use crate::number::{Angle, Mask, Real, Scalar, kernel, zeroed};
use crate::quadrature::legendre;

/// The exact rule expands a law in Legendre polynomials. That loses a bit for each order, since
/// (1 − z)ⁿ reaches 2ⁿ on the far side, so higher orders are applied at the nodes of [`arcs`].
const EXACT_ORDER: usize = 4;

/// The kernel for an occultor that overlaps no other.
enum Kernel<S> {
    Radial,
    Exact(Arc<exact::Rule<S>>),
    Nodes,
}

/// What is to be integrated: the harmonics up to a degree, times each of some functions of μ.
pub(crate) struct Integrator<S> {
    degree: usize,
    profiles: Vec<Profile<S>>,
    /// The weights of (1 − z)ⁿ in each profile, for the kernels that take polynomials.
    polynomials: Vec<[Option<S>; EXACT_ORDER + 1]>,
    /// Whether the light is reflected. The factor n·ŝ then takes one more degree.
    lit: bool,
    with_edges: bool,
    kernel: Kernel<S>,
    lone_nodes: usize,
    arc_nodes: usize,
    harmonics: Arc<Harmonics<S>>,
    radial_nodes: Arc<radial::Nodes<S>>,
    /// (2/√π) Y(l, 0)/Pₗ = √(2l + 1)/π.
    zonal: Vec<S>,
    /// The integral of Y(l, 0) per radian of the limb, for each profile.
    limb: Vec<S>,
}

/// The integrals for one batch of samples, and the scratch space that makes them.
pub(crate) struct Hidden<T: Real> {
    /// A row of integrals for each profile. In reflected light the unocculted flux is not
    /// subtracted from anything, so these are minus the integrals over what is lit and in view.
    pub rows: Vec<T>,
    /// For each occultor, the derivatives of the rows as it moves outwards, moves anticlockwise and
    /// grows, n·ŝ included. They hold only for the occultors that are `near` in some lane.
    pub edges: Vec<T>,
    /// Which way is outwards, for those occultors.
    pub directions: Vec<Angle<T>>,
    /// Where each occultor may reach the disk.
    pub near: Vec<T::Mask>,
    /// Where one occultor hides everything. The rows are then meaningless, and the edges zero.
    pub total: T::Mask,
    exact: exact::Scratch<T>,
    arcs: arcs::Scratch<T>,
}

impl<T: Real> Hidden<T> {
    #[inline(always)]
    pub fn new() -> Self {
        Self {
            rows: Vec::new(),
            edges: Vec::new(),
            directions: Vec::new(),
            near: Vec::new(),
            total: T::Mask::splat(false),
            exact: exact::Scratch::default(),
            arcs: arcs::Scratch::default(),
        }
    }
}

/// Where a kernel adds its results. `edges` is empty if no derivatives are wanted.
struct Rows<'a, T> {
    hidden: &'a mut [T],
    edges: &'a mut [T],
}

impl<S: Scalar> Integrator<S> {
    pub fn new(degree: usize, profiles: Vec<Profile<S>>, lit: bool, with_edges: bool) -> Self {
        let terms = || profiles.iter().flatten().map(|&(_, term)| term);
        let order = terms().map(Term::sharpness).max().unwrap_or(0);
        let polynomial = terms().all(|term| matches!(term, Term::Darkness(_)));
        let kernel = if !polynomial || order > EXACT_ORDER || lit {
            Kernel::Nodes
        } else if degree == 0 && order <= 2 && !with_edges {
            Kernel::Radial
        } else {
            Kernel::Exact(exact::Rule::up_to(degree + order))
        };
        let weights = |profile: &Profile<S>| {
            std::array::from_fn(|n| profile.iter().find(|t| t.1 == Term::Darkness(n)).map(|t| t.0))
        };
        let top = degree + usize::from(lit);
        let zonal: Vec<S> =
            (0..=top + EXACT_ORDER).map(|l| S::of((2 * l + 1) as f64).sqrt() / S::pi()).collect();
        let arc_nodes = arcs::node_count(top, order);
        Self {
            degree,
            polynomials: profiles.iter().map(weights).collect(),
            lit,
            with_edges,
            kernel,
            lone_nodes: arc_nodes,
            arc_nodes,
            harmonics: Harmonics::up_to(top + EXACT_ORDER),
            radial_nodes: radial::Nodes::get(),
            limb: limb_integrals(&profiles, &zonal[..=top]),
            zonal,
            profiles,
        }
    }

    /// A rough time for one occulted sample, in nanoseconds.
    pub fn cost(&self) -> f64 {
        let size = count(self.top()) as f64;
        match self.kernel {
            Kernel::Radial => 20.0,
            Kernel::Exact(_) => 40.0 + 0.2 * size * (self.degree + 10) as f64,
            Kernel::Nodes => (10.0 + 0.6 * size) * (self.profiles.len() * self.arc_nodes) as f64,
        }
    }

    /// The degree of the rows.
    #[inline(always)]
    fn top(&self) -> usize {
        self.degree + usize::from(self.lit)
    }

    /// The length of one occultor's edges.
    #[inline(always)]
    pub fn edge_size(&self) -> usize {
        if self.with_edges { 3 * self.profiles.len() * count(self.degree) } else { 0 }
    }

    /// The integrals over the whole disk, a row for each profile.
    pub fn whole_disk(&self) -> Vec<S> {
        let mut rows = vec![S::zero(); self.profiles.len() * count(self.top())];
        self.add_limb(S::pi() * 2.0, &mut rows);
        rows
    }

    #[inline(always)]
    fn add_limb<T: Real<Scalar = S>>(&self, angle: T, rows: &mut [T]) {
        let top = self.top();
        for (row, limb) in rows.chunks_exact_mut(count(top)).zip(self.limb.chunks_exact(top + 1)) {
            for (l, &integral) in limb.iter().enumerate() {
                row[centre(l)] = angle.mul_add(T::splat(integral), row[centre(l)]);
            }
        }
    }

    /// Fills `hidden`, and returns whether its rows hold anything. A `source` is needed if lit.
    #[inline(always)]
    pub fn integrate<T: Real<Scalar = S>>(
        &self,
        occultors: &[Disc<T>],
        source: Option<&Source<T>>,
        hidden: &mut Hidden<T>,
    ) -> bool {
        hidden.total = T::Mask::splat(false);
        hidden.near.clear();
        let (mut any_near, mut crowded) = (self.lit, T::Mask::splat(self.lit));
        for (index, disc) in occultors.iter().enumerate() {
            let near = disc.meets(&Disc::unit());
            if near.any() {
                any_near = true;
                for (other, &also_near) in occultors[..index].iter().zip(&hidden.near) {
                    crowded = crowded | (near & also_near & disc.meets(other));
                }
            }
            hidden.near.push(near);
        }
        if !any_near {
            return false;
        }

        let size = self.edge_size();
        zeroed(&mut hidden.rows, self.profiles.len() * count(self.top()));
        zeroed(&mut hidden.edges, occultors.len() * size);
        if self.with_edges {
            hidden.directions.resize(occultors.len(), Angle::zero());
        }
        let (mut limb, mut filled) = (T::zero(), false);
        for (index, disc) in occultors.iter().enumerate() {
            let near = hidden.near[index];
            if !near.any() {
                continue;
            }
            if self.with_edges {
                let outwards = Angle::polar(disc.x.only(near), disc.y.only(near)).1;
                hidden.directions[index] = outwards;
            }
            let overlap = Overlap::new(disc, near & !crowded);
            hidden.total = hidden.total | overlap.total;
            if !overlap.touching.any() {
                continue;
            }
            (limb, filled) = (limb + overlap.lambda * 2.0, true);
            let rows = Rows {
                hidden: &mut hidden.rows[..self.profiles.len() * count(self.top())],
                edges: &mut hidden.edges[index * size..][..size],
            };
            match &self.kernel {
                Kernel::Radial => self.add_radial(&overlap, rows.hidden),
                Kernel::Exact(rule) => self.add_exactly(rule, &overlap, rows, &mut hidden.exact),
                Kernel::Nodes => self.add_by_nodes(&overlap, rows, &mut hidden.arcs),
            }
        }
        let traced = crowded & !hidden.total;
        if traced.any() {
            let in_view = kernel!(T, self.add_outlines(occultors, source, traced, hidden));
            let whole = if self.lit { T::zero() } else { T::pi() * 2.0 };
            (limb, filled) = (limb + (whole - in_view).only(traced), true);
        }
        if filled {
            self.add_limb(limb, &mut hidden.rows);
        }
        filled
    }

    #[inline(always)]
    fn add_radial<T: Real<Scalar = S>>(&self, overlap: &Overlap<T>, rows: &mut [T]) {
        let [area, linear, square] = radial::integrals(overlap, None, &self.radial_nodes);
        let darkness = [area, area - linear, area - linear * 2.0 + square];
        for (row, weights) in rows.iter_mut().zip(&self.polynomials) {
            for (&integral, weight) in darkness.iter().zip(weights) {
                if let Some(weight) = *weight {
                    *row = integral.mul_add(T::splat(weight * self.zonal[0]), *row);
                }
            }
        }
    }
}

/// Jₗ(0) of each profile, times `norms`.
fn limb_integrals<S: Scalar>(profiles: &[Profile<S>], norms: &[S]) -> Vec<S> {
    let mu = Mu::new(S::zero(), profiles);
    let mut p = norms.to_vec();
    legendre(mu.z, &mut p);
    let mut integrals = vec![S::zero(); profiles.len() * norms.len()];
    for (profile, row) in profiles.iter().zip(integrals.chunks_exact_mut(norms.len())) {
        for &(weight, term) in profile {
            term.evaluate(weight, &mu, &p, row);
        }
        row.iter_mut().zip(norms).for_each(|(integral, &norm)| *integral = *integral * norm);
    }
    integrals
}

/// ∬ z over what an occultor of radius `r` at distance `b` hides: 2π/3 less the paper's s₂.
pub(crate) fn hidden_linear<S: Scalar>(b: S, r: S) -> S {
    let overlap = Overlap::new(&Disc { x: b, y: S::zero(), r }, S::zero().lt(r));
    let edge = radial::integrals(&overlap, None, &radial::Nodes::get())[1];
    edge + if overlap.total { S::pi() } else { overlap.lambda } * S::ratio(2.0, 3.0)
}
