//! One orbit of a light curve as a table, where every orbit is the same.
//!
//! Between contacts the flux is analytic in time. The orbit is cut there, and each piece gets a
//! Chebyshev series for each output, from about 200 instants for a whole transit. A sample then costs
//! a short polynomial, whatever the law or the degree. For exposures the table holds the integral
//! over time, and a mean is the difference of two values.
//!
//! A table depends on the system and on its [`Accuracy`] alone, and not on the samples.

mod accuracy;
mod build;
mod event;
mod lookup;
mod mirror;

mod span;
mod stretches;

use std::ops::Range;

pub(super) use accuracy::Accuracy;
use build::{Builder, Piece};
use event::Separation;
pub(super) use lookup::Lookup;
use mirror::Mirror;

use span::Span;
pub(super) use stretches::Stretches;

use super::Output;
use super::plan::Plan;
use super::windows::Windows;
use crate::chebyshev::{self, Polynomial};
use crate::error::Result;
use crate::number::{Real, Scalar};
use crate::parallel::Control;
use crate::parameter::Parameter;

/// About as many instants as the table of one event is made from.
pub(super) const NODES_OF_AN_EVENT: usize = 6 * chebyshev::NODES;
/// Above this degree the pieces are too many, and above so many series too large.
const MOST_DEGREE: usize = 30;
const MOST_SERIES: usize = 10_000;
/// A mean loses digits as the exposure becomes a smaller share of what was integrated. At this share
/// five of them are lost, and a shorter exposure is computed directly.
const SHORTEST_SHARE: f64 = 3e-6;

/// What one planet adds to the baseline, in one group of bands. A phase is its mean longitude in turns.
pub(super) struct OrbitTable {
    planet: usize,
    pub bands: Range<usize>,
    /// The rising phases at which the pieces start, and then the first plus one turn.
    edges: Vec<f64>,
    pieces: Vec<Piece>,
    /// For each piece: its first series, which every call reads.
    firsts: Vec<Polynomial>,
    /// For a table of integrals: the shortest exposure that it serves, in turns.
    shortest: Option<f64>,
    /// The longest that it serves. A longer one may reach from a transit to where its offset changes.
    longest: f64,
    /// No [stretch](stretches) in which the light changes is longer, in turns.
    widest: f64,
    accuracy: &'static Accuracy,
    /// Whether half of some event is the image of its other half.
    pub is_mirrored: bool,
}

/// Whether a plan is periodic, and its tables would not be too large.
pub(super) fn can_tabulate<S: Scalar>(plan: &Plan<S>) -> bool {
    let fits = plan.rows() * plan.bands * (plan.bodies() - 1) <= MOST_SERIES
        && plan.lights().all(|light| light.map.degree <= MOST_DEGREE);
    // Each block of rows needs a derivative by time of its own for that by `porb`.
    let by_period = |output| matches!(output, Output::Slope(_, Parameter::Porb));
    let lacks_time =
        plan.blocks > 1 && plan.has(by_period) && !plan.has(|output| output == Output::Time);
    plan.symmetries.periodic && fits && !lacks_time
}

/// The tables of a plan that [can have them](can_tabulate), to some `accuracy`.
/// There are none unless all have converged. Each holds the change from `baseline`.
pub(super) fn tabulate<S: Scalar>(
    plan: &Plan<S>,
    windows: &Windows,
    baseline: &[S],
    accuracy: &'static Accuracy,
    control: &Control,
) -> Result<Vec<OrbitTable>> {
    let (mut tables, steady) = (Vec::new(), plan.symmetries.steady);
    for planet in 1..plan.bodies() {
        let longest = windows.room(planet);
        if longest <= 0.0 {
            return Ok(Vec::new());
        }
        let own = windows.all.iter().filter(|window| window.body == planet);
        let separations = own.map(|&window| Separation::new(plan, window, control.level));
        let Some(separations) = separations.collect::<Option<Vec<_>>>() else {
            return Ok(Vec::new());
        };
        for group in &plan.groups {
            let events = separations.iter().map(|separation| separation.contacts(plan, group));
            let Some(mut events) = events.collect::<Option<Vec<_>>>() else {
                return Ok(Vec::new());
            };
            events.retain(|contacts| !contacts.is_empty());
            events.sort_by(|a, b| a[0].total_cmp(&b[0]));
            if steady && events.is_empty() {
                continue;
            }
            let group = group.hidden_only_by(|body| body == 0 || body == planet);
            let builder = Builder { plan, group, planet, baseline, accuracy, control };
            match OrbitTable::new(&builder, events, steady)? {
                Some(table) => tables.push(OrbitTable { longest, ..table }),
                None => return Ok(Vec::new()),
            }
        }
    }
    Ok(tables)
}

impl OrbitTable {
    /// `events` holds the contacts of each, in order. If the light is `steady`, nothing changes
    /// between them.
    fn new<S: Scalar>(
        builder: &Builder<S>,
        mut events: Vec<Vec<f64>>,
        steady: bool,
    ) -> Result<Option<Self>> {
        // The table starts and ends midway between the last event of an orbit and the first.
        let mut contacts = events.iter().flatten();
        let ends = contacts.next().zip(contacts.last());
        let start = ends.map_or(0.0, |(first, last)| (first + last - 1.0) / 2.0);

        let (mut spans, mut gaps, mut reached) = (Vec::with_capacity(24), Vec::new(), start);
        let mut mirrors = Vec::new();
        for contacts in &mut events {
            let mirror = Mirror::new(builder.plan, builder.planet, contacts);
            let mut count = 2 * (contacts.len() - 1);
            if let Some(mirror) = mirror {
                mirror.align(contacts);
                mirrors.push((contacts[0]..mirror.centre, mirror));
                count /= 2;
            }
            gaps.push(reached..contacts[0]);
            let halves = contacts.windows(2).flat_map(|pair| {
                let middle = (pair[0] + pair[1]) / 2.0;
                [pair[0], pair[1]]
                    .map(|contact| Span::at_contact(contact, middle, builder.accuracy.nearest))
            });
            spans.extend(halves.take(count));
            reached = contacts[contacts.len() - 1];
        }
        gaps.push(reached..start + 1.0);
        let mut changing = 1.0;
        if steady {
            changing -= gaps.iter().map(|gap| gap.end - gap.start).sum::<f64>();
        } else {
            for gap in gaps.drain(..) {
                builder.cut_gap(gap, &mut spans);
            }
        }

        let Some(mut pieces) = builder.converged(spans)? else { return Ok(None) };
        if builder.is_too_steep(&pieces) {
            return Ok(None);
        }
        let widest = pieces.iter().map(|piece| piece.span.reach() / 2.0).fold(0.0, f64::max);
        for index in 0..pieces.len() {
            let inside = pieces[index].span.phase(0.0);
            if let Some((_, mirror)) = mirrors.iter().find(|(half, _)| half.contains(&inside)) {
                pieces.push(mirror.image(builder.plan, &pieces[index]));
            }
        }
        pieces.extend(gaps.iter().map(|gap| builder.empty(Span::plain(gap.start, gap.end))));
        pieces.sort_by(|a, b| a.span.start().total_cmp(&b.span.start()));
        let edges: Vec<f64> =
            pieces.iter().map(|piece| piece.span.start()).chain([start + 1.0]).collect();
        if builder.accuracy.is_averaged {
            build::integrate(&mut pieces, &edges);
        }
        let shortest = builder.accuracy.is_averaged.then_some(SHORTEST_SHARE * changing);
        let (planet, bands) = (builder.planet, builder.group.bands.clone());
        let firsts = pieces.iter().map(|piece| Polynomial::new(&piece.series[0])).collect();
        let (longest, accuracy, is_mirrored) =
            (f64::INFINITY, builder.accuracy, !mirrors.is_empty());
        Ok(Some(Self {
            planet,
            bands,
            edges,
            pieces,
            firsts,
            shortest,
            longest,
            widest,
            accuracy,
            is_mirrored,
        }))
    }

    /// A mean longitude in `turns`, less the whole ones that bring it within the table.
    #[inline(always)]
    fn phase<T: Real>(&self, turns: T) -> T {
        turns - (turns - (self.edges[0] + 0.5)).round()
    }

    /// The turns after a `phase` that one [stretch](stretches) may cover. None may start by a contact.
    fn room_after(&self, phase: f64) -> f64 {
        let index = self.edges.iter().take_while(|&&edge| edge <= phase).count();
        match index.checked_sub(1).and_then(|index| self.pieces.get(index)) {
            Some(Piece { span, inverse, .. }) if !inverse.is_near_contact(phase) => {
                let end = Real::min(self.edges[index], inverse.trusted[1]);
                Real::min(span.room_after(phase), end - phase)
            }
            _ => 0.0,
        }
    }

    /// The place among a piece's series of one band of a row.
    fn column(&self, row: usize, band: usize) -> usize {
        row * self.bands.len() + band - self.bands.start
    }

    /// The row of the derivative by time that goes with `row`, if that is the derivative by this planet's
    /// period. As F(t + nP) = F(t) for every P, the derivative n orbits on is ∂F/∂P − n ∂F/∂t.
    fn time_row<S: Scalar>(&self, plan: &Plan<S>, row: usize) -> Option<usize> {
        if plan.output(row) != Output::Slope(self.planet, Parameter::Porb) {
            return None;
        }
        let time = plan.outputs.iter().position(|row| row.output == Output::Time)?;
        Some(row - row % plan.outputs.len() + time)
    }
}
