//! The integral of the intensity over what the pieces of some edges bound.
//!
//! By Green's theorem it is ∮ J dφ, where J is the integral of the intensity along the meridian of the
//! frame of view, from the centre of the disk or from the limb. A meridian is followed in the stereographic
//! radius τ = tan(ϑ/2), in which the sphere has no singularity at the limb: dA = 4 z τ dτ dφ/(1 + τ²)².

use super::edges::{Edge, LIMB};
use super::figure::Pose;
use super::intensity::Intensity;
use super::rules::{Rule, Rules};
use crate::number::{Angle, Real, Scalar, kernel, weighted};
use crate::quadrature::gauss;

/// What one piece gives.
#[derive(Clone, Copy)]
pub(super) struct Integrals<S> {
    pub flux: S,
    /// Its derivatives by each factor of the edge's x and y.
    pub by_edge: [[S; 3]; 2],
}

impl<S: Scalar> Integrals<S> {
    pub fn none() -> Self {
        Self { flux: S::zero(), by_edge: [[S::zero(); 3]; 2] }
    }
}

pub(super) struct Integrator<'a, S: Scalar> {
    pub intensity: &'a Intensity<S>,
    pub rules: &'a Rules,
    pub pose: &'a Pose<S>,
    /// Whether meridians start at the limb, whose own pieces then add nothing. The centre of the disk
    /// must be well outside every edge.
    pub from_limb: bool,
    /// Whether `by_edge` is wanted.
    pub moves: bool,
}

/// A point of an edge, and its change in a step.
struct Element<T> {
    angle: [T; 3],
    point: [T; 3],
    change: [T; 2],
}

impl<T: Real> Element<T> {
    #[inline(always)]
    fn new(edge: &Edge<T::Scalar>, at: T, step: T) -> Self {
        let Angle { cos, sin } = Angle::from_radians(at);
        let (angle, turning) = ([T::one(), cos, sin], [T::zero(), -sin * step, cos * step]);
        let (xs, ys) = (edge.coordinate(0), edge.coordinate(1));
        let (x, y) = (weighted(&angle, &xs), weighted(&angle, &ys));
        let z =
            if edge.cap.is_some() { weighted(&angle, &edge.coordinate(2)) } else { lifted(x, y) };
        Self { angle, point: [x, y, z], change: [weighted(&turning, &xs), weighted(&turning, &ys)] }
    }
}

#[inline(always)]
fn lifted<T: Real>(x: T, y: T) -> T {
    (T::one() - x.mul_add(x, y * y)).max(T::of(1e-100)).fast_sqrt()
}

/// The place and weight of a node of a `rule`, from those in its `panel`.
#[inline(always)]
fn placed<T: Real>(rule: &Rule<T::Scalar>, panel: usize, at: T, weight: T) -> (T, T) {
    let width = T::ratio(1.0, rule.panels as f64);
    let (mut at, mut weight) = ((at + panel as f64) * width, weight * width);
    if rule.graded {
        for _ in 0..if T::Scalar::EXTENDED { 3 } else { 2 } {
            (at, weight) = (at * at, weight * at * 2.0);
        }
    }
    (at, weight)
}

#[inline(always)]
pub(super) fn sum_of_lanes<T: Real>(value: &T) -> T::Scalar {
    value.lanes().iter().fold(T::Scalar::zero(), |sum, &lane| sum + lane)
}

impl<S: Scalar> Integrator<'_, S> {
    /// Integrates a `range` of the edge at this `index`, and adds `step` times its derivatives to `sums`.
    /// The lanes hold the nodes along the edge.
    pub fn piece<T: Real<Scalar = S>>(
        &self,
        (index, edge): (usize, &Edge<S>),
        [from, to]: [S; 2],
        step: S,
        sums: &mut [T],
    ) -> Integrals<S> {
        let (span, is_limb) = (to - from, index == LIMB);
        let [first, last] =
            [from, to].map(|at| if is_limb { 0.0 } else { edge.at(at)[2].value().max(0.0) });
        let length = edge.size * span.value() + (first - last).abs();
        let radius = |z: f64| ((1.0 - z).max(0.0) / (1.0 + z)).sqrt();
        let reach =
            if self.from_limb { 1.0 - radius(first.max(last)) } else { radius(first.min(last)) };
        // Near the limb, τ changes only as fast as the angle does.
        let height = reach * if self.from_limb { 1.5 } else { 2.0 };
        let rules = self.rules.for_area(edge.size * span.value() * height * height);
        let (along, across) =
            (rules.along(length, span.value(), !is_limb, T::LANES), rules.across(height));
        let (low, stride) = if first <= last { (from, span) } else { (to, -span) };
        kernel!(T, {
            let (mut flux, mut by_edge) = (T::zero(), [[T::zero(); 3]; 2]);
            for panel in 0..along.panels {
                for nodes in along.nodes.chunks_exact(T::LANES) {
                    let (at, weight) =
                        (T::from_fn(|i| nodes[i].at), T::from_fn(|i| nodes[i].weight));
                    let (at, weight) = placed(&along, panel, at, weight);
                    let at = at.mul_add(T::splat(stride), T::splat(low));
                    let mut element = Element::new(edge, at, weight * T::splat(span));
                    if is_limb {
                        element.point[2] = T::zero();
                    } else if self.moves {
                        self.add_motion(&element, &mut by_edge);
                    }
                    flux += self.meridian(&element, &across, step, sums);
                }
            }
            Self::integrals(&flux, &by_edge)
        })
    }

    /// J dφ at an `element`.
    #[inline(always)]
    fn meridian<T: Real<Scalar = S>>(
        &self,
        element: &Element<T>,
        rule: &Rule<S>,
        step: S,
        sums: &mut [T],
    ) -> T {
        let Element { point: [x, y, z], change: [dx, dy], .. } = *element;
        let shrink = (z + 1.0).fast_recip();
        let (u, v) = (x * shrink, y * shrink);
        let square = u.mul_add(u, v * v);
        // The stereographic point is λ (u, v). The nodes crowd toward the end that is nearer the limb.
        let (outer, stride, length) = if self.from_limb {
            let outer = square.fast_rsqrt();
            (outer, T::one() - outer, T::one() - outer)
        } else {
            (T::one(), -T::one(), T::one())
        };
        let swept = (u * dy - v * dx) * shrink * length;
        let mut flux = T::zero();
        for panel in 0..rule.panels {
            for node in rule.nodes.iter() {
                let (at, weight) = placed(rule, panel, node.at, node.weight);
                let lambda = stride.mul_add(T::splat(at), outer);
                let scale = lambda.squared().mul_add(square, T::one()).fast_recip() * 2.0;
                let point = [u * lambda * scale, v * lambda * scale, scale - 1.0];
                let weight = swept * T::splat(weight) * lambda * scale.squared() * point[2];
                flux = self.at(point, weight * T::splat(step), sums).mul_add(weight, flux);
            }
        }
        flux
    }

    /// The same for the whole of an `edge` that is far inside the limb, in rings about its own centre.
    /// After equal steps round a ring the integrand is analytic in the square of its radius.
    pub fn whole<T: Real<Scalar = S>>(
        &self,
        edge: &Edge<S>,
        step: S,
        sums: &mut [T],
    ) -> Integrals<S> {
        let steps =
            self.rules.for_area(edge.size.powi(2)).around(edge.size, edge.distance(&Edge::limb()));
        let (rings, steps) = (gauss::<S>(steps.div_ceil(4)), steps.next_multiple_of(T::LANES));
        let angle = S::pi() * 2.0 / steps as f64;
        kernel!(T, {
            let (mut flux, mut by_edge) = (T::zero(), [[T::zero(); 3]; 2]);
            let (x, y) = (T::splat(edge.centre[0]), T::splat(edge.centre[1]));
            for first in (0..steps).step_by(T::LANES) {
                let at = T::from_fn(|lane| S::of((first + lane) as f64)) * T::splat(angle);
                let element = Element::new(edge, at, T::splat(angle));
                if self.moves {
                    self.add_motion(&element, &mut by_edge);
                }
                for ring in rings.iter() {
                    let radius = T::splat(ring.at.sqrt());
                    let x = (element.point[0] - x).mul_add(radius, x);
                    let y = (element.point[1] - y).mul_add(radius, y);
                    let weight = ring.weight * edge.area() * angle * 0.5;
                    let value = self.at([x, y, lifted(x, y)], T::splat(weight * step), sums);
                    flux = value.mul_add(T::splat(weight), flux);
                }
            }
            Self::integrals(&flux, &by_edge)
        })
    }

    #[inline(always)]
    fn at<T: Real<Scalar = S>>(&self, point: [T; 3], weight: T, sums: &mut [T]) -> T {
        if sums.is_empty()
            && let Some(value) = self.intensity.plain_at(self.pose, &point)
        {
            return value;
        }
        kernel!(T, self.intensity.at(self.pose, point, weight, sums))
    }

    /// An edge that moves by (δx, δy) sweeps the area δx dy − δy dx.
    #[inline(always)]
    fn add_motion<T: Real<Scalar = S>>(&self, element: &Element<T>, by_edge: &mut [[T; 3]; 2]) {
        let value = self.at(element.point, T::zero(), &mut []);
        let swept = [element.change[1] * value, -element.change[0] * value];
        for (sums, swept) in by_edge.iter_mut().zip(swept) {
            for (sum, factor) in sums.iter_mut().zip(element.angle) {
                *sum = swept.mul_add(factor, *sum);
            }
        }
    }

    #[inline(always)]
    fn integrals<T: Real<Scalar = S>>(flux: &T, by_edge: &[[T; 3]; 2]) -> Integrals<S> {
        let by_edge = by_edge.each_ref().map(|sums| sums.each_ref().map(sum_of_lanes));
        Integrals { flux: sum_of_lanes(flux), by_edge }
    }
}
