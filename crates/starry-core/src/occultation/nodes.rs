//! The boundary rule along any arc and under any law, by a quadrature that converges to rounding.
//!
//! The forms are those of [`exact`](super::exact), with D(z) as a factor for m ≠ 0, and ∮ Jₗ dφ for
//! m = 0. Each arc is cut where it comes nearest the disk's centre, so z falls steadily along it,
//! and the integrand's only singularity, a power of z, is at or beyond its far end. Gauss's rule in
//! t, with the distance from that end proportional to t⁴, makes that power smooth.

use super::integrand::{Integrand, MOTIONS, Rows};
use super::overlap::Overlap;
use super::terminator::Source;
use crate::cache;
use crate::harmonics::{centre, count};
use crate::law::{Mu, Needs, as_quadratic, evaluate_profile};
use crate::number::{Angle, Mask, Real, Scalar, add_scaled, dot, kernel, rows_of, sized, zeroed};
use crate::quadrature::{Node, gauss, legendre};

/// A node of a rule.
pub(super) struct Abscissa<S> {
    /// The share of the arc that lies between the node and the far end.
    share: S,
    weight: S,
}

pub(super) struct Rule<S>(pub Vec<Abscissa<S>>);

impl<S: Scalar> Rule<S> {
    /// One node, for a piece too short to need more.
    pub fn single() -> Self {
        Self(vec![Abscissa { share: S::zero(), weight: S::one() }])
    }
}

/// The rules for harmonics up to a degree, under a law.
pub(super) struct Rules<S> {
    /// For any arc.
    pub graded: Rule<S>,
    /// Equal steps, for half an edge that stays well inside the limb. Its integrand is periodic, and
    /// the error falls by ρ² < 1/25 with each node beyond those that the polynomial takes.
    pub even: Rule<S>,
    /// Gauss's own rule, for any part of such an edge, and for the terminator under a polynomial law. Their
    /// singularities are so far from the arc that the error falls by at least 9 with each node.
    pub smooth: Rule<S>,
}

impl<T: Real> Overlap<T> {
    /// Where the edge suits the `even` and `smooth` rules: k_c > ⅔, so ρ = (1 − k_c)/(1 + k_c) < 1/5.
    #[inline(always)]
    pub(super) fn is_well_inside(&self) -> T::Mask {
        !self.partial & T::of(2.0 / 3.0).lt(self.kc)
    }
}

impl<S: Scalar> Rules<S> {
    /// The flux of a uniform map has two more powers of z at the limb than any other integrand, and
    /// needs fewer nodes.
    pub fn for_lone_edge(integrand: &Integrand<S>) -> &'static Self {
        let smooth = integrand.top() == 0 && !integrand.with_edges;
        if smooth { Self::get(integrand.order / 2) } else { Self::for_outlines(integrand) }
    }

    pub fn for_outlines(integrand: &Integrand<S>) -> &'static Self {
        Self::get(2 * integrand.top() + integrand.order / 2 + 12)
    }

    /// The counts were found by raising them until nothing changed.
    fn get(size: usize) -> &'static Self {
        let size = size.next_multiple_of(2);
        cache::table(size, || {
            // More digits take more nodes, and a higher power.
            let (times, power) = if S::EXTENDED { (4, 8) } else { (1, 4) };
            let graded = |node: &Node<S>| {
                let stretch = (1..power).fold(S::one(), |product, _| product * node.at);
                Abscissa {
                    share: stretch * node.at,
                    weight: stretch * node.weight * f64::from(power),
                }
            };
            let smooth = |node: &Node<S>| Abscissa { share: node.at, weight: node.weight };
            let steps = times * (10 + size / 2);
            let even = |i| Abscissa {
                share: S::ratio(i as f64 + 0.5, steps as f64),
                weight: S::ratio(1.0, steps as f64),
            };
            Self {
                graded: Rule(gauss(times * (26 + size)).iter().map(graded).collect()),
                even: Rule((0..steps).map(even).collect()),
                smooth: Rule(gauss(times * (6 + size)).iter().map(smooth).collect()),
            }
        })
    }
}

/// A range of a curve's own angle, with z falling from its `near` end to its `far` one.
pub(super) struct AngleRange<T> {
    pub near: T,
    pub far: T,
}

impl<T: Real> AngleRange<T> {
    /// This range in some `lanes`, and an empty one in the others.
    #[inline(always)]
    pub fn only(&self, lanes: T::Mask) -> Self {
        Self { near: self.near.only(lanes), far: self.far.only(lanes) }
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        !T::zero().lt((self.near - self.far).abs()).any()
    }

    /// The angle at a node, and the step of angle that it stands for.
    #[inline(always)]
    pub fn at(&self, node: &Abscissa<T::Scalar>) -> (T, T) {
        let length = self.near - self.far;
        (length.mul_add(T::splat(node.share), self.far), length.abs() * T::splat(node.weight))
    }
}

/// A curve that bounds the hidden part.
#[derive(Clone, Copy)]
pub(super) enum Boundary<'a, T: Real> {
    Edge(&'a Overlap<T>),
    Terminator(&'a Source<T>),
    /// A straight piece.
    Bridge {
        middle: [T; 2],
        step: [T; 2],
    },
}

/// A short piece of a boundary, at a point of the sky.
struct Element<T> {
    x: T,
    y: T,
    z_squared: T,
    /// x dx + y dy.
    outward: T,
    /// dφ = (x dy − y dx)/(x² + y²).
    around: T,
    /// The area swept in each motion of the occultor.
    swept: [T; MOTIONS],
}

impl<T: Real> Boundary<'_, T> {
    /// The piece of this `step` of the curve's own angle, `at` that angle.
    #[inline(always)]
    fn element(&self, (at, step): (T, T)) -> Element<T> {
        let swept = [T::zero(); MOTIONS];
        match *self {
            Self::Edge(overlap) => {
                let point = overlap.edge(at);
                let (x, y) = overlap.direction.turn(point.x, point.y);
                Element {
                    x,
                    y,
                    z_squared: point.z_squared,
                    outward: point.outward * step,
                    around: around(point.sweep * step, point.x.mul_add(point.x, point.y.squared())),
                    swept: [point.normal[0] * step, point.normal[1] * step, overlap.r * step],
                }
            }
            // The other two have what is in view on their left, so they run backwards.
            Self::Terminator(source) => {
                let tau = Angle::from_radians(at);
                let [x, y, z] = source.terminator(tau);
                let outward = -(z * source.phase.sin * tau.sin * step);
                let around = around(-(source.phase.cos * step), x.mul_add(x, y * y));
                Element { x, y, z_squared: z * z, outward, around, swept }
            }
            Self::Bridge { middle: [x, y], step: [dx, dy] } => {
                let radius_squared = x.mul_add(x, y * y);
                // Jₗ vanishes at the centre only to rounding, so dφ must stay bounded there.
                let around = around(y * dx - x * dy, radius_squared.max(dx.mul_add(dx, dy * dy)));
                let outward = -x.mul_add(dx, y * dy);
                Element { x, y, z_squared: T::one() - radius_squared, outward, around, swept }
            }
        }
    }
}

/// dφ, from x dy − y dx and x² + y².
#[inline(always)]
pub(super) fn around<T: Real>(sweep: T, radius_squared: T) -> T {
    sweep * radius_squared.max(T::of(1e-200)).fast_recip()
}

/// What the orders above zero need of a node.
#[derive(Clone, Copy)]
struct SkyNode<T> {
    /// x + iy, and its power at the current order.
    place: Angle<T>,
    power: Angle<T>,
    z: T,
}

pub(super) struct Scratch<T> {
    nodes: Vec<SkyNode<T>>,
    /// For each node: the weight of each row, first the hidden ones and then the edges'.
    weights: Vec<T>,
    /// Pₗ and Jₗ at one node.
    legendre: Vec<T>,
    primitives: Vec<T>,
    /// norm(l, m) Q(l, m) of one order, at one node.
    radial: Vec<T>,
    /// For each row: the sums of that order's cosines, and then of its sines.
    sums: Vec<T>,
}

impl<T> Default for Scratch<T> {
    fn default() -> Self {
        Self {
            nodes: Vec::new(),
            weights: Vec::new(),
            legendre: Vec::new(),
            primitives: Vec::new(),
            radial: Vec::new(),
            sums: Vec::new(),
        }
    }
}

/// A rule, applied to an integrand.
#[derive(Clone, Copy)]
pub(super) struct Quadrature<'a, T: Real> {
    pub integrand: &'a Integrand<T::Scalar>,
    pub rule: &'a Rule<T::Scalar>,
    pub source: Option<&'a Source<T>>,
}

impl<T: Real> Quadrature<'_, T> {
    /// Adds a `range` of a `boundary`.
    #[inline(always)]
    pub fn add(
        &self,
        boundary: Boundary<'_, T>,
        range: &AngleRange<T>,
        rows: &mut Rows<'_, T>,
        scratch: &mut Scratch<T>,
    ) {
        let Integrand { profiles, harmonics, .. } = self.integrand;
        let (top, needs) = (self.integrand.top(), Needs::of(profiles));
        if T::Scalar::PLAIN
            && let (0, true, [profile]) = (top, rows.edges.is_empty(), &profiles[..])
            && let Some(weights) = as_quadratic(profile)
        {
            let sum = kernel!(T, self.sum_quadratic(boundary, range, weights));
            rows.hidden[0] = sum.mul_add(T::splat(harmonics.zonal(0)), rows.hidden[0]);
            return;
        }
        let motions = if rows.edges.is_empty() { 0 } else { MOTIONS };
        // Only the edges have an order zero that the first pass over the nodes does not complete.
        let first_order = usize::from(motions == 0);
        let (nodes, row_count) = (self.rule.0.len(), (1 + motions) * profiles.len());
        kernel!(T, {
            scratch.nodes.clear();
            let all_weights = sized(&mut scratch.weights, nodes * row_count);
            let p = sized(&mut scratch.legendre, top + 1);
            let primitives = zeroed(&mut scratch.primitives, top + 1);
            for (node, weights) in self.rule.0.iter().zip(rows_of(all_weights, nodes, row_count)) {
                let Element { x, y, z_squared, outward, around, swept } =
                    boundary.element(range.at(node));
                let mu = Mu::with(z_squared, needs);
                let place = Angle { cos: x, sin: y };
                let power = if first_order == 0 { Angle::zero() } else { place };
                scratch.nodes.push(SkyNode { place, power, z: mu.z });
                let light = match self.source {
                    Some(source) => source.incidence([x, y, mu.z]),
                    None => T::one(),
                };
                legendre(mu.z, p);
                for (index, profile) in profiles.iter().enumerate() {
                    let value = evaluate_profile(profile, &mu, p, primitives);
                    let row = &mut rows.hidden[index * count(top)..];
                    for (l, primitive) in primitives.iter_mut().enumerate() {
                        let weight = around * T::splat(harmonics.zonal(l));
                        row[centre(l)] = primitive.mul_add(weight, row[centre(l)]);
                        *primitive = T::zero();
                    }
                    weights[index] = value * outward;
                    for motion in 0..motions {
                        weights[(1 + motion) * profiles.len() + index] =
                            value * light * swept[motion];
                    }
                }
            }
            for m in first_order..=top {
                self.add_order(m, row_count, rows, scratch);
            }
        });
    }

    /// ∮ J₀ dφ for a uniform map under the law with these `weights` of 1, z and z², which needs no lists. For
    /// zⁿ it is (1 − zⁿ⁺²)/(n + 2), whose factor 1 − z is taken out so that nothing cancels.
    #[inline(always)]
    fn sum_quadratic(
        &self,
        boundary: Boundary<'_, T>,
        range: &AngleRange<T>,
        weights: [T::Scalar; 3],
    ) -> T {
        let cubic = weights[2] / 4.0;
        let square = cubic + weights[1] / 3.0;
        let linear = T::splat(square + weights[0] / 2.0);
        let mut sum = T::zero();
        for node in &self.rule.0 {
            let Element { z_squared, around, .. } = boundary.element(range.at(node));
            let z = z_squared.max(T::of(1e-100)).fast_sqrt();
            let factor = z
                .mul_add(T::splat(cubic), T::splat(square))
                .mul_add(z * z, linear.mul_add(z, linear));
            sum = ((T::one() - z) * factor).mul_add(around, sum);
        }
        sum
    }

    /// Sums the harmonics of order `m` over the nodes, with their weights for each row. Going order
    /// by order keeps the sums in the cache.
    #[inline(always)]
    fn add_order(
        &self,
        m: usize,
        row_count: usize,
        rows: &mut Rows<'_, T>,
        scratch: &mut Scratch<T>,
    ) {
        let Integrand { degree, ref profiles, harmonics, .. } = *self.integrand;
        let top = self.integrand.top();
        let length = top + 1 - m;
        let radial = sized(&mut scratch.radial, length);
        let sums = zeroed(&mut scratch.sums, row_count * 2 * length);
        let weights = rows_of(&mut scratch.weights, scratch.nodes.len(), row_count);
        for (node, weights) in scratch.nodes.iter_mut().zip(weights) {
            harmonics.along_order(
                m,
                top,
                node.z,
                #[inline(always)]
                |l, value| radial[l - m] = value,
            );
            for (&weight, pair) in weights.iter().zip(rows_of(sums, row_count, 2 * length)) {
                let (cos, sin) = pair.split_at_mut(length);
                add_scaled(cos, weight * node.power.cos, radial);
                add_scaled(sin, weight * node.power.sin, radial);
            }
            node.power = node.place + node.power;
        }
        for (index, pair) in rows_of(sums, row_count, 2 * length).enumerate() {
            let (cos, sin) = pair.split_at(length);
            if index >= profiles.len() {
                let row = &mut rows.edges[(index - profiles.len()) * count(degree)..];
                for l in m..=degree {
                    row[centre(l) + m] += cos[l - m];
                    row[centre(l) - m] += sin[l - m];
                }
            } else if m > 0 {
                let (row, scale) =
                    (&mut rows.hidden[index * count(top)..], T::ratio(1.0, m as f64));
                for l in m..=top {
                    row[centre(l) + m] -= sin[l - m] * scale;
                    row[centre(l) - m] += cos[l - m] * scale;
                }
            }
        }
    }

    /// Adds half of the strip that a `range` of the terminator would sweep if it followed the
    /// source's [`drift`](Source::drift). Half is right, since n·ŝ falls to zero across the strip.
    pub fn add_drift(
        &self,
        source: &Source<T>,
        drift: [T; 3],
        range: &AngleRange<T>,
        hidden: &mut [T],
    ) {
        let Integrand { profiles, harmonics, .. } = self.integrand;
        let top = self.integrand.top();
        for node in &self.rule.0 {
            let (tau, step) = range.at(node);
            let point = source.terminator(Angle::from_radians(tau));
            let area = dot(&point, &drift) * point[2] * step * 0.5;
            let mu = Mu::new(point[2].squared(), profiles);
            for (profile, row) in profiles.iter().zip(hidden.chunks_exact_mut(count(top))) {
                let weight = evaluate_profile(profile, &mu, &[], &mut []) * area;
                harmonics.each(top, point, |n, value| row[n] -= value * weight);
            }
        }
    }
}
