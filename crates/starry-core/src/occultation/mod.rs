//! The integrals of the harmonics over the hidden part of the disk, in the sky's frame.
//!
//! Each is a line integral around that part. The limb's share is the same constant per radian in
//! every case, and the rest comes from the fastest kernel that is right to rounding:
//!
//! | Case | Kernel |
//! |---|---|
//! | A uniform map under a law up to quadratic, or a bare dipole | [`closed`], the paper's closed forms |
//! | Any map under a polynomial law up to order 4 | [`exact`] |
//! | Any other law | [`nodes`], along [`arcs`] |
//! | Occultors that overlap, and reflected light | The same, along an [`outline`] |

mod arcs;
mod closed;
mod exact;
mod moments;
mod nodes;
mod outline;
mod overlap;
mod terminator;
mod transit;

use std::sync::Arc;

pub(crate) use overlap::Disc;
use overlap::Overlap;
pub(crate) use terminator::Source;
pub(crate) use transit::Transit;

use crate::harmonics::{Harmonics, centre, count};
use crate::law::{Mu, Profile, Term};
use crate::number::{Angle, Mask, Real, Scalar, add_scaled, kernel, rows_of, weighted, zeroed};
use crate::quadrature::legendre;

/// The exact rule expands a law in Legendre polynomials. That loses a bit for each order, since
/// (1 − z)ⁿ reaches 2ⁿ on the far side, so higher orders are applied at [`nodes`].
const EXACT_ORDER: usize = 4;

/// The kernel for an occultor that overlaps no other.
enum Kernel<S> {
    Closed,
    Exact(Arc<exact::Rule<S>>),
    Nodes(Arc<nodes::Rules<S>>),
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
    /// The degree of a polynomial as sharp as the profiles.
    order: usize,
    harmonics: Arc<Harmonics<S>>,
    closed_nodes: Arc<closed::Nodes<S>>,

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

/// Where one occultor hides everything, where it hides part, and half the angle of limb that it hides.
type Cover<T> = (<T as Real>::Mask, <T as Real>::Mask, T);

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
        let top = degree + usize::from(lit);
        let kernel = if !polynomial || order > EXACT_ORDER || lit {
            Kernel::Nodes(nodes::Rules::get(top, order, top == 0 && !with_edges))
        } else if matches!((degree, order), (0, 0..=2) | (1, 0)) && !with_edges {
            Kernel::Closed
        } else {
            Kernel::Exact(exact::Rule::up_to(degree + order))
        };
        let weights = |profile: &Profile<S>| {
            std::array::from_fn(|n| profile.iter().find(|t| t.1 == Term::Darkness(n)).map(|t| t.0))
        };
        let harmonics = Harmonics::up_to(top + EXACT_ORDER);
        Self {
            degree,
            polynomials: profiles.iter().map(weights).collect(),
            lit,
            with_edges,
            kernel,
            order,
            closed_nodes: closed::Nodes::get(),
            limb: limb_integrals(&profiles, &harmonics, top),
            harmonics,
            profiles,
        }
    }

    /// A rough time for one occulted sample, in nanoseconds.
    pub fn cost(&self) -> f64 {
        let size = count(self.top()) as f64;
        match self.kernel {
            Kernel::Closed => 20.0,
            Kernel::Exact(_) => 40.0 + 0.2 * size * (self.degree + 10) as f64,
            Kernel::Nodes(_) => {
                (10.0 + 0.6 * size) * (self.profiles.len() * (30 + 4 * self.degree)) as f64
            }
        }
    }

    /// The degree of the rows.
    #[inline(always)]
    fn top(&self) -> usize {
        self.degree + usize::from(self.lit)
    }

    /// Whether only the flux of a uniform map is wanted.
    #[inline(always)]
    fn is_smooth(&self) -> bool {
        self.top() == 0 && !self.with_edges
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
        for (profile, row) in rows_of(rows, self.profiles.len(), count(top)).enumerate() {
            for (l, &integral) in self.limb[profile * (top + 1)..][..=top].iter().enumerate() {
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
            let mut near = disc.meets(&Disc::unit());
            if near.any() {
                let engulfs = disc.engulfs();
                hidden.total = hidden.total | engulfs;
                near = near & !engulfs;
                any_near = true;
                for (other, &also_near) in occultors[..index].iter().zip(&hidden.near) {
                    crowded = crowded | (near & also_near & disc.meets(other));
                }
            }
            hidden.near.push(near);
        }
        if !any_near || hidden.total.all() {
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
            let rows = Rows {
                hidden: &mut hidden.rows[..self.profiles.len() * count(self.top())],
                edges: &mut hidden.edges[index * size..][..size],
            };
            // Nothing else shows behind an occultor that hides everything.
            let alone = near & !crowded & !hidden.total;
            let (total, touching, lambda) = match (&self.kernel, self.degree) {
                (Kernel::Closed, 0) => {
                    kernel!(T, self.add_closed::<T, false>(disc, alone, rows.hidden))
                }
                (Kernel::Closed, _) => {
                    kernel!(T, self.add_closed::<T, true>(disc, alone, rows.hidden))
                }
                _ => kernel!(
                    T,
                    self.add_boundary(disc, alone, rows, (&mut hidden.exact, &mut hidden.arcs))
                ),
            };
            hidden.total = hidden.total | total;
            (limb, filled) = (limb + lambda * 2.0, filled || touching.any());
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

    /// Adds the share of a lone occultor's edge by the boundary rule.
    #[inline(always)]
    fn add_boundary<T: Real<Scalar = S>>(
        &self,
        disc: &Disc<T>,
        wanted: T::Mask,
        rows: Rows<'_, T>,
        (exact, arcs): (&mut exact::Scratch<T>, &mut arcs::Scratch<T>),
    ) -> Cover<T> {
        let overlap = Overlap::new(disc, wanted);
        match &self.kernel {
            Kernel::Exact(rule) if overlap.touching.any() => {
                self.add_exactly(rule, &overlap, rows, exact)
            }
            Kernel::Nodes(rules) => self.add_by_nodes(rules, &overlap, rows, arcs),
            _ => {}
        }
        (overlap.total, overlap.touching, overlap.lambda)
    }

    /// A quadratic profile times Y(0, 0), as the weights of 1, z and z².
    #[inline(always)]
    fn powers_of_z(&self, profile: usize) -> [S; 3] {
        let weight =
            |n: usize| self.polynomials[profile][n].unwrap_or(S::zero()) * self.harmonics.zonal(0);
        [weight(0) + weight(1) + weight(2), -(weight(1) + weight(2) * 2.0), weight(2)]
    }

    /// The same by the closed forms, for a `DIPOLE` or else a uniform map.
    #[inline(always)]
    fn add_closed<T: Real<Scalar = S>, const DIPOLE: bool>(
        &self,
        disc: &Disc<T>,
        wanted: T::Mask,
        rows: &mut [T],
    ) -> Cover<T> {
        let overlap = Overlap::new(disc, wanted);
        let [area, linear, square, x] = closed::integrals(&overlap, None, &self.closed_nodes);
        for profile in 0..self.profiles.len() {
            let powers = self.powers_of_z(profile);
            if DIPOLE {
                let (row, Angle { cos, sin }) = (&mut rows[4 * profile..][..4], overlap.direction);
                let weight = powers[0] * self.harmonics.zonal(1) / self.harmonics.zonal(0);
                row[0] = area.mul_add(T::splat(powers[0]), row[0]);
                add_scaled(&mut row[1..], T::splat(weight), &[x * sin, linear, x * cos]);
            } else {
                rows[profile] += weighted(&[area, linear, square], &powers);
            }
        }
        (overlap.total, overlap.touching, overlap.lambda)
    }
}

/// The integrals of Y(l, 0) per radian of the limb, up to `degree`, from Jₗ(0) of each profile.
fn limb_integrals<S: Scalar>(
    profiles: &[Profile<S>],
    harmonics: &Harmonics<S>,
    degree: usize,
) -> Vec<S> {
    let mu = Mu::new(S::zero(), profiles);
    let mut all = vec![S::zero(); (profiles.len() + 1) * (degree + 1)];
    let (integrals, p) = all.split_at_mut(profiles.len() * (degree + 1));
    legendre(mu.z, p);
    for (profile, row) in profiles.iter().zip(rows_of(integrals, profiles.len(), degree + 1)) {
        for &(weight, term) in profile {
            term.evaluate(weight, &mu, p, row);
        }
        row.iter_mut()
            .enumerate()
            .for_each(|(l, integral)| *integral = *integral * harmonics.zonal(l));
    }
    all.truncate(profiles.len() * (degree + 1));
    all
}

/// ∬ z over what an occultor of radius `r` at distance `b` hides: 2π/3 less the paper's s₂.
pub(crate) fn hidden_linear<S: Scalar>(b: S, r: S) -> S {
    let overlap = Overlap::new(&Disc { x: b, y: S::zero(), r }, S::zero().lt(r));
    let edge = closed::integrals(&overlap, None, &closed::Nodes::get())[1];
    edge + if overlap.total { S::pi() } else { overlap.lambda } * S::ratio(2.0, 3.0)
}
