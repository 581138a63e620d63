//! Which arcs are integrated by [quadrature](super::nodes): a lone occultor's edge under a law that
//! the exact rule cannot take, or the whole [`Outline`] of what is in view.

use super::nodes::{Curve, Rule, Rules, WELL_INSIDE};
use super::outline::{Outline, Span};
use super::overlap::{Disc, Overlap};
use super::terminator::Source;
use super::{Hidden, Integrator, Rows};
use crate::number::{Mask, Real, Scalar};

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
        let midpoint = Rule::single();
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
