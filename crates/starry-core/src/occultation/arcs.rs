//! The boundary rule along any arc and under any law, by a quadrature that converges to rounding.
//!
//! The forms are those of [`exact`](super::exact), with D(z) as a factor for m ≠ 0, and ∮ Jₗ dφ for
//! m = 0. Each arc is cut where it comes nearest the disk's centre, so z falls steadily along it,
//! and the integrand's only singularity, a power of z, is at or beyond its far end. Gauss's rule in
//! t, with the distance from that end proportional to t⁴, makes that power smooth.

use std::sync::Arc;

use super::outline::{Outline, Span};
use super::overlap::{Disc, Overlap};
use super::terminator::Source;
use super::{Hidden, Integrator, Rows};
use crate::cache;
use crate::harmonics::{centre, count};
use crate::law::Mu;
use crate::number::{Angle, Mask, Real, Scalar, add_scaled, kernel, sized};
use crate::quadrature::{self, gauss, legendre};

/// Nodes as the share of an arc between them and its far end, with their weights.
pub(super) struct Rule<S>(Vec<[S; 2]>);

/// The rules for harmonics up to a degree, under a law.
pub(super) struct Rules<S> {
    /// For any arc.
    graded: Rule<S>,
    /// Equal steps, for half an edge that stays well inside the limb. Its integrand is periodic, and
    /// the error falls by ρ² < 1/25 with each node beyond those that the polynomial takes.
    even: Rule<S>,
}

/// The least k_c for `even`: ρ = (1 − k_c)/(1 + k_c) < 1/5.
const WELL_INSIDE: f64 = 2.0 / 3.0;

impl<S: Scalar> Rules<S> {
    /// The counts were found by raising them until nothing changed. `smooth` is for the flux of a
    /// uniform map, whose integrand has two more powers of z at the limb than any other.
    pub fn get(degree: usize, order: usize, smooth: bool) -> Arc<Self> {
        let size = (2 * degree + order / 2 + if smooth { 0 } else { 12 }).next_multiple_of(2);
        cache::table(size, || {
            // More digits take more nodes, and a higher power.
            let (times, power) = if S::EXTENDED { (4, 8) } else { (1, 4) };
            let graded = |node: &quadrature::Node<S>| {
                let slope = (1..power).fold(S::one(), |product, _| product * node.at);
                [slope * node.at, slope * node.weight * f64::from(power)]
            };
            let steps = times * (10 + size / 2);
            let even = |i| [S::ratio(i as f64 + 0.5, steps as f64), S::ratio(1.0, steps as f64)];
            Self {
                graded: Rule(gauss(times * (26 + size)).iter().map(graded).collect()),
                even: Rule((0..steps).map(even).collect()),
            }
        })
    }
}

/// A point of the boundary of the hidden part, with its weights.
struct Node<T> {
    x: T,
    y: T,
    z_squared: T,
    /// x dx + y dy.
    outward: T,
    /// dφ = (x dy − y dx)/(x² + y²).
    around: T,
    /// The area swept as the occultor moves outwards, moves sideways and grows.
    moving: [T; 3],
}

#[derive(Clone, Copy)]
pub(super) enum Curve<'a, T: Real> {
    Edge(&'a Overlap<T>),
    Terminator(&'a Source<T>),
    /// The midpoint of a straight piece, and the step along it.
    Bridge([T; 2], [T; 2]),
}

impl<T: Real> Curve<'_, T> {
    /// The node at the curve's own angle `at`, for a `step` of that angle.
    #[inline(always)]
    fn node(&self, at: T, step: T) -> Node<T> {
        let moving = [T::zero(); 3];
        match *self {
            Self::Edge(overlap) => {
                let ([x, y, z_squared], half) = overlap.edge(at);
                let s_squared = half.sin.squared();
                let around = around(overlap.sweep(s_squared) * step, x.mul_add(x, y * y));
                let (length, sideways) = (overlap.r * step, y * step);
                let moving = [length * (s_squared * 2.0 - 1.0), sideways, length];
                let (x, y) = overlap.direction.turn(x, y);
                Node { x, y, z_squared, outward: -(overlap.b * sideways), around, moving }
            }
            // The other two have what is in view on their left, so they run backwards.
            Self::Terminator(source) => {
                let tau = Angle::from_radians(at);
                let [x, y, z] = source.terminator(tau);
                let outward = -(z * source.phase.sin * tau.sin * step);
                let around = around(-(source.phase.cos * step), x.mul_add(x, y * y));
                Node { x, y, z_squared: z * z, outward, around, moving }
            }
            Self::Bridge([x, y], [dx, dy]) => {
                let radius_squared = x.mul_add(x, y * y);
                // Jₗ vanishes at the centre only to rounding, so dφ must stay bounded there.
                let around = around(y * dx - x * dy, radius_squared.max(dx.mul_add(dx, dy * dy)));
                let outward = -x.mul_add(dx, y * dy);
                Node { x, y, z_squared: T::one() - radius_squared, outward, around, moving }
            }
        }
    }
}

/// dφ, from x dy − y dx and x² + y².
#[inline(always)]
fn around<T: Real>(sweep: T, radius_squared: T) -> T {
    sweep * radius_squared.max(T::of(1e-200)).inverse()
}

pub(super) struct Scratch<T: Real> {
    outlines: Vec<Outline<T::Scalar>>,
    overlaps: Vec<Option<Overlap<T>>>,
    values: Vec<T>,
}

impl<T: Real> Default for Scratch<T> {
    fn default() -> Self {
        Self { outlines: Vec::new(), overlaps: Vec::new(), values: Vec::new() }
    }
}

impl<S: Scalar> Integrator<S> {
    /// Adds the share of a lone occultor's edge to `rows`.
    #[inline(always)]
    pub(super) fn add_by_nodes<T: Real<Scalar = S>>(
        &self,
        rules: &Rules<S>,
        overlap: &Overlap<T>,
        mut rows: Rows<'_, T>,
        scratch: &mut Scratch<T>,
    ) {
        // The two halves are mirror images, and a uniform map cannot tell them apart.
        let (sides, copies) = if self.is_smooth() { (1, 2.0) } else { (2, 1.0) };
        let reach = overlap.kappa();
        let inside = !overlap.partial & T::of(WELL_INSIDE).lt(overlap.kc);
        for (rule, lanes) in [(&rules.even, inside), (&rules.graded, !inside)] {
            let kappa = reach.only(overlap.touching & lanes);
            for side in 0..sides * usize::from((overlap.touching & lanes).any()) {
                let arc = [T::zero(), if side == 0 { kappa } else { -kappa }, kappa * copies];
                self.add_arc(
                    rule,
                    Curve::Edge(overlap),
                    &arc,
                    None,
                    &mut rows,
                    &mut scratch.values,
                );
            }
        }
    }

    /// In the `wanted` lanes, subtracts the integrals over what is in view, tracing its outline.
    /// Returns the angle of the limb that is in view.
    #[inline(always)]
    pub(super) fn add_outlines<T: Real<Scalar = S>>(
        &self,
        occultors: &[Disc<T>],
        source: Option<&Source<T>>,
        wanted: T::Mask,
        hidden: &mut Hidden<T>,
    ) -> T {
        let Scratch { outlines, overlaps, values } = &mut hidden.arcs;
        overlaps.clear();
        for (disc, &near) in occultors.iter().zip(&hidden.near) {
            overlaps.push(if (near & wanted).any() {
                Some(Overlap::new(disc, near))
            } else {
                None
            });
        }
        trace(occultors, overlaps, source, wanted.bits(), outlines);
        let rule = &Rules::get(self.top(), self.order, false).graded;
        let size = self.edge_size();
        for index in 0..=occultors.len() {
            let slots = outlines.iter().map(|outline| outline.arcs[index].len()).max().unwrap_or(0);
            let (curve, edges) = match (overlaps.get(index), source) {
                (Some(Some(overlap)), _) => {
                    (Curve::Edge(overlap), &mut hidden.edges[index * size..][..size])
                }
                (None, Some(source)) => (Curve::Terminator(source), &mut [][..]),
                _ => continue,
            };
            let mut rows = Rows { hidden: &mut hidden.rows, edges };
            for slot in 0..slots {
                let span = |lane: usize| near_and_far(outlines[lane].arcs[index].get(slot));
                let (near, far) = (T::from_fn(|i| span(i)[0]), T::from_fn(|i| span(i)[1]));
                self.add_arc(
                    rule,
                    curve,
                    &[near, far, (far - near).abs()],
                    source,
                    &mut rows,
                    values,
                );
            }
        }
        let mut rows = Rows { hidden: &mut hidden.rows, edges: &mut [] };
        let midpoint = Rule(vec![[S::zero(), S::one()]]);
        for slot in 0..outlines.iter().map(|outline| outline.bridges.len()).max().unwrap_or(0) {
            let mut ends = [[T::zero(); 2]; 2];
            for (end, axis) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                let bridge = |lane: usize| outlines[lane].bridges.get(slot);
                ends[end][axis] =
                    T::from_fn(|i| bridge(i).map_or(S::zero(), |ends| ends[end][axis]));
            }
            let [[x0, y0], [x1, y1]] = ends;
            let bridge = Curve::Bridge([(x0 + x1) * 0.5, (y0 + y1) * 0.5], [x1 - x0, y1 - y0]);
            self.add_arc(&midpoint, bridge, &[T::zero(); 3], source, &mut rows, values);
        }
        T::from_fn(|i| outlines[i].limb)
    }

    /// Adds the arc from `near` to `far`, weighted as if its angle were `length`.
    #[inline(always)]
    fn add_arc<T: Real<Scalar = S>>(
        &self,
        rule: &Rule<S>,
        curve: Curve<'_, T>,
        arc: &[T; 3],
        source: Option<&Source<T>>,
        rows: &mut Rows<'_, T>,
        scratch: &mut Vec<T>,
    ) {
        // With the degree known to be zero, the loops over harmonics and half of each node vanish.
        if self.is_smooth() {
            kernel!(T, self.sum_nodes::<T, true>(rule, curve, arc, source, rows, scratch));
        } else {
            kernel!(T, self.sum_nodes::<T, false>(rule, curve, arc, source, rows, scratch));
        }
    }

    #[inline(always)]
    fn sum_nodes<T: Real<Scalar = S>, const SMOOTH: bool>(
        &self,
        rule: &Rule<S>,
        curve: Curve<'_, T>,
        &[near, far, length]: &[T; 3],
        source: Option<&Source<T>>,
        rows: &mut Rows<'_, T>,
        scratch: &mut Vec<T>,
    ) {
        let top = if SMOOTH { 0 } else { self.top() };
        let mut few = [T::zero(); 3];
        let scratch = if SMOOTH { &mut few } else { sized(scratch, count(top) + 2 * (top + 1)) };
        let (values, zonal) = scratch.split_at_mut(count(top));
        let (p, primitives) = zonal.split_at_mut(top + 1);
        for &[share, weight] in &rule.0 {
            let node =
                curve.node((near - far).mul_add(T::splat(share), far), length * T::splat(weight));
            let mu = Mu::new(node.z_squared, &self.profiles);
            let point = [node.x, node.y, mu.z];
            self.harmonics.evaluate(top, point, values);
            legendre(mu.z, p);
            for (index, profile) in self.profiles.iter().enumerate() {
                let mut darkening = T::zero();
                for primitive in primitives.iter_mut() {
                    *primitive = T::zero();
                }
                for &(weight, term) in profile {
                    darkening += term.evaluate(weight, &mu, p, primitives);
                }
                let row = &mut rows.hidden[index * count(top)..][..count(top)];
                for l in 0..=top {
                    let weight = node.around * T::splat(self.harmonics.zonal(l));
                    row[centre(l)] = primitives[l].mul_add(weight, row[centre(l)]);
                }
                for m in 1..=top {
                    let weight = darkening * node.outward * T::ratio(1.0, m as f64);
                    for l in m..=top {
                        let (cos, sin) = (centre(l) + m, centre(l) - m);
                        row[cos] = values[sin].mul_add(-weight, row[cos]);
                        row[sin] = values[cos].mul_add(weight, row[sin]);
                    }
                }
                if !SMOOTH && !rows.edges.is_empty() {
                    if let Some(source) = source {
                        darkening = darkening * source.incidence(point);
                    }
                    let size = count(self.degree);
                    for (k, &area) in node.moving.iter().enumerate() {
                        let row =
                            &mut rows.edges[(k * self.profiles.len() + index) * size..][..size];
                        add_scaled(row, darkening * area, values);
                    }
                }
            }
        }
    }
}

/// The ends of a span, the one nearer zero first; or an empty arc.
fn near_and_far<S: Scalar>(span: Option<&Span<S>>) -> Span<S> {
    match span {
        Some(&[low, high]) if low.lt(S::zero()) => [high, low],
        Some(&span) => span,
        None => [S::zero(); 2],
    }
}

/// Traces the outline of each lane whose bit is set in `wanted`, and clears the others.
#[inline(always)]
fn trace<T: Real>(
    occultors: &[Disc<T>],
    overlaps: &[Option<Overlap<T>>],
    source: Option<&Source<T>>,
    wanted: u32,
    outlines: &mut Vec<Outline<T::Scalar>>,
) {
    outlines.resize_with(T::LANES, Outline::new);
    let mut discs = Vec::new();
    for (i, outline) in outlines.iter_mut().enumerate() {
        outline.clear(occultors.len());
        if wanted >> i & 1 == 0 {
            continue;
        }
        discs.clear();
        for (index, (Disc { x, y, r }, overlap)) in occultors.iter().zip(overlaps).enumerate() {
            // The outline takes the lanes' own overlap, so that both round every case the same way.
            if let Some(overlap) = overlap
                && overlap.touching.lane(i)
            {
                let disc = Disc { x: x.lanes()[i], y: y.lanes()[i], r: r.lanes()[i] };
                discs.push((index, disc, overlap.lane(i)));
            }
        }
        let lane =
            |all: &Source<T>| Source { azimuth: all.azimuth.lane(i), phase: all.phase.lane(i) };
        outline.trace(&discs, source.map(lane).as_ref());
    }
}
