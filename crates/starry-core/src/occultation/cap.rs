//! The integrals of the harmonics over the part of a spherical cap that faces the observer.
//!
//! A cap of radius R about the unit vector s has the edge s cos R + (e₁ cos τ + e₂ sin τ) sin R. With e₁ toward
//! the observer, and s at the angle γ from the line of sight,
//!
//! ```text
//! z = cos R cos γ + sin R sin γ cos τ.
//! ```
//!
//! So the edge is in view for |τ| < τ₀, and the limb is in the cap within an angle λ of the azimuth of s, both
//! in closed form. The forms along the edge are those of [`nodes`](super::nodes). Under a polynomial law they
//! are analytic, and a few of Gauss's nodes converge to rounding.

use super::cap_moments::CapMoments;
use super::integrand::{Integrand, MOTIONS};
use super::node_sums::NodeSums;
use super::nodes::{AngleRange, Rules, around};
use crate::law::Needs;
use crate::number::{Angle, Mask, Real, Scalar, kernel, zeroed};
use crate::quadrature::gauss;

/// A cap on the sky.
#[derive(Clone, Copy)]
pub(crate) struct Cap<T> {
    pub centre: [T; 3],
    /// Unit vectors e₁ and e₂, with e₁ × e₂ = s. The cap's motions are along each, and then its growth.
    pub axes: [[T; 3]; 2],
    pub radius: Angle<T>,
}

/// Where a cap's edge meets the limb.
#[derive(Clone, Copy)]
pub(super) struct Rim<T: Real> {
    /// The τ at which the edge is nearest to the observer.
    pub front: Angle<T>,
    /// Along the edge, z is `middle` + `swing` cos τ from there.
    pub middle: T,
    pub swing: T,
    /// τ₀.
    pub end: Angle<T>,
    /// τ₀ and λ, each from 0 to π.
    pub edge: T,
    pub limb: T,
    pub crosses: T::Mask,
}

impl<T: Real> Cap<T> {
    #[inline(always)]
    pub fn lane(&self, i: usize) -> Cap<T::Scalar> {
        let lane = |vector: &[T; 3]| [0, 1, 2].map(|axis| vector[axis].lanes()[i]);
        Cap {
            centre: lane(&self.centre),
            axes: self.axes.each_ref().map(lane),
            radius: self.radius.lane(i),
        }
    }

    /// The same cap, with its τ counted from `start`.
    #[inline(always)]
    pub(super) fn turned(&self, start: Angle<T>) -> Self {
        let mut axes = self.axes;
        for part in 0..3 {
            (axes[0][part], axes[1][part]) = (-start).turn(axes[0][part], axes[1][part]);
        }
        Self { axes, ..*self }
    }

    /// The point of the edge at τ, and its derivative.
    #[inline(always)]
    pub(super) fn edge(&self, tau: Angle<T>) -> [[T; 3]; 2] {
        let across = Angle { cos: tau.cos * self.radius.sin, sin: tau.sin * self.radius.sin };
        let (mut point, mut tangent) = (self.centre, self.centre);
        for part in 0..3 {
            let (outward, along) = (-across).turn(self.axes[0][part], self.axes[1][part]);
            (point[part], tangent[part]) = (point[part].mul_add(self.radius.cos, outward), along);
        }
        [point, tangent]
    }

    /// sin γ.
    #[inline(always)]
    fn offset(&self) -> T {
        self.centre[0].mul_add(self.centre[0], self.centre[1].squared()).sqrt()
    }

    /// The least and the greatest z of the edge. The cap meets the limb from inside or outside where one is zero.
    #[inline(always)]
    pub fn heights(&self) -> [T; 2] {
        let (middle, swing) = (self.radius.cos * self.centre[2], self.radius.sin * self.offset());
        [middle - swing, middle + swing]
    }

    /// Where a disc of radius `reach` about (x, y) may hide some of the cap. It errs towards yes.
    #[inline(always)]
    pub fn is_within(&self, [x, y]: [T; 2], reach: T) -> T::Mask {
        let chord = (self.radius.sin.squared() + (T::one() - self.radius.cos).squared()).sqrt();
        let square = (x - self.centre[0]).squared() + (y - self.centre[1]).squared();
        square.le((chord + reach).squared() * (1.0 + 1e-12)) & T::zero().lt(reach)
    }

    #[inline(always)]
    pub(super) fn rim(&self) -> Rim<T> {
        let (sin_gamma, mut front) = Angle::polar(self.axes[0][2], self.axes[1][2]);
        let (middle, swing) = (self.radius.cos * self.centre[2], self.radius.sin * sin_gamma);
        let crosses = middle.abs().lt(swing);
        if T::Scalar::DUAL && !crosses.any() {
            // A whole circle has no front that counts, and at the disk's centre that has no derivative.
            let frozen = |part: T| T::splat(part.lanes()[0].frozen());
            front = Angle { cos: frozen(front.cos), sin: frozen(front.sin) };
        }
        let root = ((swing - middle) * (swing + middle)).max(T::zero()).sqrt().only(crosses);
        let end = Angle::polar(-middle, root).1;
        // λ is the azimuth of the edge's end, so the two parts of the boundary meet whatever the rounding.
        let x = self.radius.cos * (sin_gamma + 1e-200) - self.radius.sin * self.centre[2] * end.cos;
        let (mut edge, mut limb) =
            (T::pi().only(end.cos.lt(T::zero())), T::pi().only(x.lt(T::zero())));
        if crosses.any() {
            edge = T::select(crosses, end.radians(), edge);
            limb = T::select(
                crosses,
                Angle { cos: x, sin: self.radius.sin * end.sin }.radians(),
                limb,
            );
        }
        Rim { front, middle, swing, end, edge, limb, crosses }
    }
}

/// The rule along half of the edge in view.
pub(super) struct CapRule<S> {
    closed: Option<CapMoments<S>>,
    /// τ/τ₀ and the weight of each node.
    nodes: Vec<(S, S)>,
    /// Whether the rows of the cap's own motions are wanted.
    pub with_motions: bool,
}

impl<S: Scalar> CapRule<S> {
    /// The count was found by raising it until nothing changed. Only the pole of dφ at z = −1 limits it.
    pub fn new(integrand: &Integrand<S>, with_motions: bool) -> Self {
        let closed = CapMoments::new(integrand);
        let nodes = if closed.is_some() {
            Vec::new()
        } else if integrand.is_polynomial() {
            let half = (12 + integrand.degree + integrand.order) * if S::EXTENDED { 3 } else { 1 };
            let rule = gauss::<S>(2 * half);
            rule[half..].iter().map(|node| (node.at * 2.0 - 1.0, node.weight * 2.0)).collect()
        } else {
            let range = AngleRange { near: S::zero(), far: S::one() };
            Rules::for_outlines(integrand).graded.0.iter().map(|node| range.at(node)).collect()
        };
        Self { closed, nodes, with_motions }
    }

    /// The sets of rows that it fills: those over the area, and then those of any motions.
    pub fn sets(&self) -> usize {
        1 + if self.with_motions { MOTIONS } else { 0 }
    }

    /// Its cost, in nodes.
    pub fn nodes(&self) -> usize {
        self.nodes.len().max(2)
    }

    /// Fills `work.sums` with the [`sets`](Self::sets), unless no lane has any of the cap in view. Returns the lanes
    /// that do.
    #[inline(always)]
    pub fn integrate<T: Real<Scalar = S>>(
        &self,
        integrand: &Integrand<S>,
        cap: &Cap<T>,
        work: &mut NodeSums<T>,
    ) -> T::Mask {
        let rim = cap.rim();
        let in_view = T::zero().lt(rim.edge + rim.limb);
        if !in_view.any() {
            return in_view;
        }
        let size = integrand.hidden_size();
        let sums = zeroed(&mut work.sums, self.sets() * size);
        match &self.closed {
            Some(closed) if S::PLAIN => closed.fill(cap, &rim, sums),
            _ => kernel!(T, self.add_nodes(integrand, &cap.turned(rim.front), &rim, work)),
        }
        if self.with_motions {
            let (first, second) = work.sums[size..3 * size].split_at_mut(size);
            for (first, second) in first.iter_mut().zip(second) {
                (*first, *second) = rim.front.turn(*first, *second);
            }
        }
        in_view
    }

    /// Adds the edge of a `cap` whose τ counts from its front, and the limb.
    #[inline(always)]
    fn add_nodes<T: Real<Scalar = S>>(
        &self,
        integrand: &Integrand<S>,
        cap: &Cap<T>,
        rim: &Rim<T>,
        work: &mut NodeSums<T>,
    ) {
        let size = integrand.hidden_size();
        // The two halves of the edge are mirror images, and on a uniform map they add the same.
        let is_mirrored = integrand.degree == 0 && !S::DUAL;
        let (sides, length) = if is_mirrored { (1, rim.edge * 2.0) } else { (2, rim.edge) };
        let needs = Needs::of(&integrand.profiles);
        for &(share, weight) in &self.nodes {
            let (mut tau, step) =
                (Angle::from_radians(rim.edge * T::splat(share)), length * T::splat(weight));
            for _ in 0..sides {
                let [[x, y, z], [dx, dy, _]] = cap.edge(tau);
                work.swept.clear();
                if self.with_motions {
                    let area = z * cap.radius.sin * step;
                    let sideways = if is_mirrored { T::zero() } else { area * tau.sin };
                    work.swept.push((size, area * tau.cos));
                    work.swept.push((2 * size, sideways));
                    work.swept.push((3 * size, area));
                }
                let around = around((x * dy - y * dx) * step, x.mul_add(x, y * y));
                let outward = x.mul_add(dx, y * dy) * step;
                work.add(integrand, needs, [x, y, z * z], [around, outward], 0);
                tau = -tau;
            }
        }
        integrand.add_limb(rim.limb * 2.0, &mut work.sums);
    }
}
