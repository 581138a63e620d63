//! The arcs of the [`Outline`] of what is in view, on their way to [quadrature](super::nodes).

use super::Hidden;
use super::integrand::{Integrand, Rows};
use super::nodes::{self, AngleRange, Boundary, Quadrature, Rule, Rules};
use super::outline::{Interval, Occultor, Outline};
use super::overlap::{Disc, Overlap};
use super::terminator::Source;
use crate::number::{Mask, Real, add_scaled, zeroed};

pub(super) struct Scratch<T: Real> {
    /// For each lane.
    outlines: Vec<Outline<T::Scalar>>,
    /// For each occultor, if it is part of any outline.
    overlaps: Vec<Option<Overlap<T>>>,
    nodes: nodes::Scratch<T>,
}

impl<T: Real> Default for Scratch<T> {
    fn default() -> Self {
        Self { outlines: Vec::new(), overlaps: Vec::new(), nodes: nodes::Scratch::default() }
    }
}

/// In the `wanted` lanes, subtracts the integrals over what is in view, tracing its outline.
/// Returns the angle of the limb that is in view.
#[inline(always)]
pub(super) fn add_outlines<T: Real>(
    integrand: &Integrand<T::Scalar>,
    occultors: &[Disc<T>],
    source: Option<&Source<T>>,
    wanted: T::Mask,
    hidden: &mut Hidden<T>,
) -> T {
    let Scratch { outlines, overlaps, nodes } = &mut hidden.arcs;
    overlaps.clear();
    for (disc, &near) in occultors.iter().zip(&hidden.near) {
        overlaps.push(if (near & wanted).any() { Some(Overlap::steady(disc, near)) } else { None });
    }
    trace(occultors, overlaps, source, wanted.bits(), outlines);

    let rules = Rules::for_outlines(integrand);
    let quadrature = Quadrature { integrand, rule: &rules.graded, source };
    let smooth = Quadrature { rule: &rules.smooth, ..quadrature };
    let size = integrand.edge_size();
    for (index, overlap) in overlaps.iter().enumerate() {
        let Some(overlap) = overlap else { continue };
        if integrand.with_edges {
            hidden.directions[index] = overlap.direction;
        }
        let edges = &mut hidden.edges[index * size..][..size];
        let rows = &mut Rows { hidden: &mut hidden.rows, edges };
        let inside = overlap.is_well_inside();
        for slot in 0..most(outlines, |outline| outline.edges[index].len()) {
            let range: AngleRange<T> = gather(|lane| outlines[lane].edges[index].get(slot));
            for (quadrature, range) in
                [(smooth, range.only(inside)), (quadrature, range.only(!inside))]
            {
                if !range.is_empty() {
                    quadrature.add(Boundary::Edge(overlap), &range, rows, nodes);
                }
            }
        }
    }

    let rows = &mut Rows { hidden: &mut hidden.rows, edges: &mut [] };
    if let Some(source) = source {
        let quadrature = if integrand.is_polynomial() { smooth } else { quadrature };
        let drift = source.drift();
        let strip = zeroed(&mut hidden.half_strip, drift.map_or(0, |_| integrand.hidden_size()));
        for slot in 0..most(outlines, |outline| outline.terminator.len()) {
            let range = gather(|lane| outlines[lane].terminator.get(slot));
            quadrature.add(Boundary::Terminator(source), &range, rows, nodes);
            if let Some(drift) = drift {
                quadrature.add_drift(source, drift, &range, strip);
            }
        }
        add_scaled(rows.hidden, T::one(), strip);
    }

    let midpoint = Quadrature { rule: &Rule::single(), ..quadrature };
    for slot in 0..most(outlines, |outline| outline.bridges.len()) {
        let mut ends = [[T::zero(); 2]; 2];
        for (end, axis) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let bridge = |lane: usize| outlines[lane].bridges.get(slot);
            ends[end][axis] =
                T::from_fn(|i| bridge(i).map_or(T::Scalar::zero(), |ends| ends[end][axis]));
        }
        let [[x0, y0], [x1, y1]] = ends;
        let bridge = Boundary::Bridge {
            middle: [(x0 + x1) * 0.5, (y0 + y1) * 0.5],
            step: [x1 - x0, y1 - y0],
        };
        midpoint.add(bridge, &AngleRange { near: T::zero(), far: T::zero() }, rows, nodes);
    }
    T::from_fn(|i| outlines[i].limb)
}

/// The largest `count` of any lane.
fn most<S>(outlines: &[Outline<S>], count: impl Fn(&Outline<S>) -> usize) -> usize {
    outlines.iter().map(count).max().unwrap_or(0)
}

/// The `interval` of each lane, from its end nearer zero. A lane without one has an empty range.
#[inline(always)]
fn gather<'a, T: Real>(
    interval: impl Fn(usize) -> Option<&'a Interval<T::Scalar>>,
) -> AngleRange<T> {
    let zero = T::Scalar::zero();
    let low = T::from_fn(|lane| interval(lane).map_or(zero, |interval| interval[0]));
    let high = T::from_fn(|lane| interval(lane).map_or(zero, |interval| interval[1]));
    let negative = low.lt(T::zero());
    AngleRange { near: T::select(negative, high, low), far: T::select(negative, low, high) }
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
    let mut touching = Vec::new();
    for (i, outline) in outlines.iter_mut().enumerate() {
        outline.clear(occultors.len());
        if wanted >> i & 1 == 0 {
            continue;
        }
        touching.clear();
        for (index, (disc, overlap)) in occultors.iter().zip(overlaps).enumerate() {
            // The outline takes the lanes' own overlap, so that both round every case the same way.
            if let Some(overlap) = overlap
                && overlap.touching.lane(i)
            {
                touching.push(Occultor { index, disc: disc.lane(i), overlap: overlap.lane(i) });
            }
        }
        outline.trace(&touching, source.map(|source| source.lane(i)).as_ref());
    }
}
