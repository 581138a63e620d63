//! A uniform map in many bands, behind an occultor that has another radius in each.
//!
//! At one place of the occultor, what it hides of each term of the law is analytic in its radius r, except
//! at the contact r = |1 − b|. So each term is computed at a few Chebyshev nodes in r, and the bands are read
//! from short polynomials. Near a contact, where those do not converge, each band is computed itself. Either
//! way the bands are in the lanes, which is how a result holds them.

use std::sync::Arc;

use super::{Map, MapPlan};
use crate::chebyshev::{Interpolator, Polynomial};
use crate::law::Law;
use crate::number::{Mask, Real, Scalar, kernel, sized};
use crate::occultation::{Disc, Hidden};

const NODES: usize = 16;
/// The fewest bands that pay for the nodes.
const FEWEST_BANDS: usize = 64;
/// The highest order of a law. Each of its terms costs a polynomial.
const HIGHEST_ORDER: usize = 4;
/// How far a contact must be from the middle of the radii, in half-ranges, for a series to fall by half
/// with each term. Its tail then measures its error.
const CLEAR_OF_CONTACT: f64 = 1.25;
/// The most that a series' tail may be, and that its dropped terms may add up to, for fluxes to 1e-14.
const TAIL: f64 = 1e-14;
const TRIM: f64 = 1e-15;
/// Lists of bands are padded to a multiple of the most lanes.
const PADDING: usize = 32;

pub(crate) struct ByRadius<S: Scalar> {
    plan: Arc<MapPlan<S>>,
    bands: usize,
    /// For each band: its radius, that as an x from −1 to 1, and its unocculted flux.
    radii: Vec<S>,
    x: Vec<S>,
    clear: Vec<S>,
    /// For each of the plan's profiles: minus its weight in each band's flux.
    weights: Vec<Vec<S>>,
    /// The middle and half of the range of the radii.
    range: [f64; 2],
    interpolator: &'static Interpolator<S>,
}

pub(crate) struct RadiusWorkspace<T: Real> {
    hidden: Hidden<T>,
    /// For each profile: what is hidden at each node.
    at_nodes: Vec<T>,
    polynomials: Vec<Polynomial>,
}

impl<T: Real> RadiusWorkspace<T> {
    #[inline(always)]
    pub fn new() -> Self {
        Self { hidden: Hidden::new(), at_nodes: Vec::new(), polynomials: Vec::new() }
    }
}

impl<S: Scalar> ByRadius<S> {
    /// Whether the `radii` are many and never hide everything, and all bands of a uniform `map` share the
    /// few terms of their laws.
    pub fn serves(map: &Map<S>, radii: &[S]) -> bool {
        let exponent = |band| map.band_u(band).get(1);
        let shares_terms =
            map.law != Law::Power2 || (0..map.bands).all(|band| exponent(band) == exponent(0));
        let is_smaller = radii.iter().all(|radius| radius.value() < 1.0);
        radii.len() >= FEWEST_BANDS
            && is_smaller
            && map.order() <= HIGHEST_ORDER
            && shares_terms
            && map.is_uniform()
    }

    /// For the `plan` of the flux of such a map, in one band for all or in each. The `radii` must differ.
    pub fn new(plan: Arc<MapPlan<S>>, radii: &[S]) -> Self {
        let values = radii.iter().map(|radius| radius.value());
        let (low, high) = (values.clone().fold(1.0, f64::min), values.fold(0.0, f64::max));
        let (middle, half, bands) = ((low + high) / 2.0, (high - low) / 2.0, radii.len());
        let each = |value: &dyn Fn(usize) -> S| -> Vec<S> {
            (0..bands.next_multiple_of(PADDING)).map(|band| value(band.min(bands - 1))).collect()
        };
        let clear = |band: usize| plan.bands[band.min(plan.bands.len() - 1)].y[0];
        let weight = |profile: usize, band: usize| {
            let own = plan.law(band).weights.iter().filter(|weight| weight.0 == profile);
            own.fold(S::zero(), |sum, weight| sum - weight.1 * clear(band))
        };
        Self {
            bands,
            radii: each(&|band| radii[band]),
            x: each(&|band| (radii[band] - middle) / half),
            clear: each(&clear),
            weights: (0..plan.profiles)
                .map(|profile| each(&|band| weight(profile, band)))
                .collect(),
            range: [middle, half],
            interpolator: Interpolator::shared(NODES),
            plan,
        }
    }

    pub fn largest(&self) -> S {
        self.radii.iter().fold(S::zero(), |largest, &radius| largest.max(radius))
    }

    /// Fills `out` with the bands of each lane that it has room for, behind an occultor at `place`.
    #[inline(always)]
    pub fn fill<T: Real<Scalar = S>>(
        &self,
        place: [T; 2],
        in_front: T::Mask,
        out: &mut [S],
        work: &mut RadiusWorkspace<T>,
    ) {
        let ([x, y], [middle, half]) = (place, self.range);
        let near = Disc { x, y, r: T::of((middle + half) * (1.0 + 1e-15)) }.meets(&Disc::unit())
            & in_front;
        if near.any() {
            let at_nodes = sized(&mut work.at_nodes, self.weights.len() * NODES);
            for (node, &at) in self.interpolator.nodes.iter().enumerate() {
                let disc = Disc { x, y, r: T::of(middle + half * at).only(near) };
                let hidden = self.hidden(&disc, &mut work.hidden);
                for (profile, values) in at_nodes.chunks_mut(NODES).enumerate() {
                    values[node] =
                        if let Some(&value) = hidden.get(profile) { value } else { T::zero() };
                }
            }
        }
        for (lane, out) in out.chunks_mut(self.bands).enumerate() {
            let [x, y] = [x.lanes()[lane], y.lanes()[lane]];
            let contact = (1.0 - (x * x + y * y).value().sqrt()).abs();
            if !near.lane(lane) {
                out.copy_from_slice(&self.clear[..self.bands]);
            } else if (contact - middle).abs() > CLEAR_OF_CONTACT * half
                && self.interpolate(lane, work)
            {
                kernel!(T, self.read_bands::<T>(&work.polynomials, out));
            } else {
                kernel!(T, self.compute_bands([T::splat(x), T::splat(y)], out, &mut work.hidden));
            }
        }
    }

    /// What a `disc` hides of each profile, or nothing if it is near in no lane.
    #[inline(always)]
    fn hidden<'a, T: Real<Scalar = S>>(&self, disc: &Disc<T>, work: &'a mut Hidden<T>) -> &'a [T] {
        let occulted = self.plan.integrator.integrate(std::slice::from_ref(disc), None, work);
        if occulted { &work.rows } else { &[] }
    }

    /// Makes the polynomial of each profile for one `lane`, and returns whether all have converged.
    #[inline(always)]
    fn interpolate<T: Real<Scalar = S>>(&self, lane: usize, work: &mut RadiusWorkspace<T>) -> bool {
        work.polynomials.clear();
        for at_nodes in work.at_nodes.chunks(NODES).take(self.weights.len()) {
            let values = std::array::from_fn(|node| at_nodes[node].lanes()[lane].value());
            let mut series = self.interpolator.series::<T, NODES>(&values);
            if series.tail() > TAIL {
                return false;
            }
            series.trim(TRIM);
            work.polynomials.push(Polynomial::new(&series));
        }
        true
    }

    #[inline(always)]
    fn read_bands<T: Real<Scalar = S>>(&self, polynomials: &[Polynomial], out: &mut [S]) {
        for (first, out) in (0..).step_by(T::LANES).zip(out.chunks_mut(T::LANES)) {
            let (x, mut flux) = (T::load(&self.x[first..]), T::load(&self.clear[first..]));
            for (polynomial, weights) in polynomials.iter().zip(&self.weights) {
                flux = polynomial.at(x).mul_add(T::load(&weights[first..]), flux);
            }
            store(flux, out);
        }
    }

    #[inline(always)]
    fn compute_bands<T: Real<Scalar = S>>(
        &self,
        [x, y]: [T; 2],
        out: &mut [S],
        work: &mut Hidden<T>,
    ) {
        for (first, out) in (0..).step_by(T::LANES).zip(out.chunks_mut(T::LANES)) {
            let (disc, mut flux) =
                (Disc { x, y, r: T::load(&self.radii[first..]) }, T::load(&self.clear[first..]));
            for (&hidden, weights) in self.hidden(&disc, work).iter().zip(&self.weights) {
                flux = hidden.mul_add(T::load(&weights[first..]), flux);
            }
            store(flux, out);
        }
    }
}

/// Stores as many lanes as `out` has room for. A whole batch needs no call to copy it.
#[inline(always)]
fn store<T: Real>(batch: T, out: &mut [T::Scalar]) {
    if out.len() == T::LANES {
        out.copy_from_slice(batch.lanes());
    } else {
        out.copy_from_slice(&batch.lanes()[..out.len()]);
    }
}
