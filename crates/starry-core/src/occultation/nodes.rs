//! The boundary rule along any arc and under any law, by a quadrature that converges to rounding.
//!
//! The forms are those of [`exact`](super::exact), with D(z) as a factor for m ≠ 0, and ∮ Jₗ dφ for
//! m = 0. Each arc is cut where it comes nearest the disk's centre, so z falls steadily along it,
//! and the integrand's only singularity, a power of z, is at or beyond its far end. Gauss's rule in
//! t, with the distance from that end proportional to t⁴, makes that power smooth.

use std::sync::Arc;

use super::overlap::Overlap;
use super::terminator::Source;
use super::{Integrator, Rows};
use crate::cache;
use crate::harmonics::{centre, count};
use crate::law::Mu;
use crate::number::{Angle, Real, Scalar, add_scaled, kernel, rows_of, sized};
use crate::quadrature::{self, gauss, legendre};

/// Nodes as the share of an arc between them and its far end, with their weights.
pub(super) struct Rule<S>(Vec<[S; 2]>);

impl<S: Scalar> Rule<S> {
    /// One node, for a piece too short to need more.
    pub fn single() -> Self {
        Self(vec![[S::zero(), S::one()]])
    }
}

/// The rules for harmonics up to a degree, under a law.
pub(super) struct Rules<S> {
    /// For any arc.
    pub graded: Rule<S>,
    /// Equal steps, for half an edge that stays well inside the limb. Its integrand is periodic, and
    /// the error falls by ρ² < 1/25 with each node beyond those that the polynomial takes.
    pub even: Rule<S>,
}

/// The least k_c for `even`: ρ = (1 − k_c)/(1 + k_c) < 1/5.
pub(super) const WELL_INSIDE: f64 = 2.0 / 3.0;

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
    /// A node of a rule, on an arc of the curve's own angle.
    #[inline(always)]
    fn node(&self, &[near, far, length]: &[T; 3], &[share, weight]: &[T::Scalar; 2]) -> Node<T> {
        let (at, step) = ((near - far).mul_add(T::splat(share), far), length * T::splat(weight));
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
    sweep * radius_squared.max(T::of(1e-200)).fast_recip()
}

/// What is kept of a node, before its weights: x, y, z, and Re and Im (x + iy)ᵐ at the current order.
const POINT: usize = 5;

impl<S: Scalar> Integrator<S> {
    /// Adds the `arc` from its near end to its far one, weighted as if it had the length given third.
    #[inline(always)]
    pub(super) fn add_arc<T: Real<Scalar = S>>(
        &self,
        rule: &Rule<S>,
        curve: Curve<'_, T>,
        arc: &[T; 3],
        source: Option<&Source<T>>,
        rows: &mut Rows<'_, T>,
        scratch: &mut Vec<T>,
    ) {
        if self.is_smooth() {
            // With the degree known to be zero, the loops over it and half of each node vanish.
            return kernel!(T, {
                for node in &rule.0 {
                    let node = curve.node(arc, node);
                    self.add_zonal(&node, 0, rows.hidden, &mut [T::zero(); 2], &mut []);
                }
            });
        }
        kernel!(T, {
            let (top, profiles) = (self.top(), self.profiles.len());
            let sums = profiles * if rows.edges.is_empty() { 1 } else { 4 };
            let (count, stride) = (rule.0.len(), POINT + sums);
            let (nodes, columns) = sized(scratch, count * stride + (2 * sums + 1) * (top + 1))
                .split_at_mut(count * stride);
            for (node, kept) in rule.0.iter().zip(rows_of(nodes, count, stride)) {
                let node = curve.node(arc, node);
                let (point, weights) = kept.split_at_mut(POINT);
                let z = self.add_zonal(&node, top, rows.hidden, columns, weights);
                point.copy_from_slice(&[node.x, node.y, z, T::one(), T::zero()]);
                let light = if let Some(source) = source {
                    source.incidence([node.x, node.y, z])
                } else {
                    T::one()
                };
                let (darkening, moving) = weights.split_at_mut(profiles);
                for (moving, &area) in moving.chunks_mut(profiles).zip(&node.moving) {
                    for (weight, &darkening) in moving.iter_mut().zip(darkening.iter()) {
                        *weight = darkening * light * area;
                    }
                }
                for weight in darkening {
                    *weight = *weight * node.outward;
                }
            }
            for m in 0..=top {
                self.add_order(m, nodes, [count, sums], columns, rows);
            }
        });
    }

    /// Adds a node's Jₗ dφ up to the degree `top`. Leaves each profile's value in `darkening`, if it
    /// has room, and returns z.
    #[inline(always)]
    fn add_zonal<T: Real<Scalar = S>>(
        &self,
        node: &Node<T>,
        top: usize,
        hidden: &mut [T],
        scratch: &mut [T],
        darkening: &mut [T],
    ) -> T {
        let mu = Mu::new(node.z_squared, &self.profiles);
        let (p, primitives) = scratch[..2 * (top + 1)].split_at_mut(top + 1);
        legendre(mu.z, p);
        for (index, profile) in self.profiles.iter().enumerate() {
            let mut value = T::zero();
            for primitive in primitives.iter_mut() {
                *primitive = T::zero();
            }
            for &(weight, term) in profile {
                value += term.evaluate(weight, &mu, p, primitives);
            }
            let row = &mut hidden[index * count(top)..];
            for l in 0..top + 1 {
                let weight = node.around * T::splat(self.harmonics.zonal(l));
                row[centre(l)] = primitives[l].mul_add(weight, row[centre(l)]);
            }
            if let Some(darkening) = darkening.get_mut(index) {
                *darkening = value;
            }
        }
        mu.z
    }

    /// Sums the harmonics of order `m` over the `nodes`, with each of their weights: first those of
    /// the flux, then those of the edges. Going order by order keeps the sums in the cache.
    #[inline(always)]
    fn add_order<T: Real<Scalar = S>>(
        &self,
        m: usize,
        nodes: &mut [T],
        [nodes_count, sums]: [usize; 2],
        columns: &mut [T],
        rows: &mut Rows<'_, T>,
    ) {
        let (top, profiles) = (self.top(), self.profiles.len());
        let length = top + 1 - m;
        let (radial, columns) = columns[..(2 * sums + 1) * length].split_at_mut(length);
        for value in columns.iter_mut() {
            *value = T::zero();
        }
        for node in rows_of(nodes, nodes_count, POINT + sums) {
            let [x, y, z, re, im] = [node[0], node[1], node[2], node[3], node[4]];
            self.harmonics.along_order(
                m,
                top,
                z,
                #[inline(always)]
                |l, value| radial[l - m] = value,
            );
            for (&weight, pair) in node[POINT..].iter().zip(rows_of(columns, sums, 2 * length)) {
                let (cos, sin) = pair.split_at_mut(length);
                add_scaled(cos, weight * re, radial);
                add_scaled(sin, weight * im, radial);
            }
            (node[3], node[4]) = Angle { cos: x, sin: y }.turn(re, im);
        }
        for (sum, pair) in rows_of(columns, sums, 2 * length).enumerate() {
            let (cos, sin) = pair.split_at(length);
            if sum >= profiles {
                let row = &mut rows.edges[(sum - profiles) * count(self.degree)..];
                for l in m..=self.degree {
                    row[centre(l) + m] += cos[l - m];
                    row[centre(l) - m] += sin[l - m];
                }
            } else if m > 0 {
                let (row, scale) = (&mut rows.hidden[sum * count(top)..], T::ratio(1.0, m as f64));
                for l in m..=top {
                    row[centre(l) + m] -= sin[l - m] * scale;
                    row[centre(l) - m] += cos[l - m] * scale;
                }
            }
        }
    }
}
