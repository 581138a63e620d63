//! Making the table of one planet, in one group of bands.

use std::ops::Range;

use super::Accuracy;
use super::span::{Inverse, Span};
use crate::chebyshev::{Interpolator, NODES, Series};
use crate::error::Result;
use crate::number::{Real, Scalar, Task, kernel};
use crate::orbit::Moment;
use crate::parallel::Control;
use crate::system::direct::at_instants;
use crate::system::plan::{Group, Plan};

/// A tail as small as this is rounding. It is all that there is of a derivative that vanishes.
const ROUNDING: f64 = 2e-14;

/// The spans that may be halved before computing directly is sure to be quicker.
const MOST_HALVINGS: usize = 40;

pub(super) struct Piece {
    pub span: Span,
    pub inverse: Inverse,
    /// For each row of the plan: each band of the group.
    pub series: Vec<Series>,
}

pub(super) struct Builder<'a, S: Scalar> {
    pub plan: &'a Plan<S>,
    /// With only this planet and the primary left to hide any light.
    pub group: Group<S>,
    pub planet: usize,
    /// What is subtracted from each row and band of the plan.
    pub baseline: &'a [S],
    pub accuracy: &'static Accuracy,
    pub control: &'a Control<'a>,
}

impl<S: Scalar> Builder<'_, S> {
    fn columns(&self) -> usize {
        self.plan.rows() * self.group.bands.len()
    }

    /// A piece in which the planet changes nothing.
    pub fn empty(&self, span: Span) -> Piece {
        Piece { span, inverse: span.inverse(), series: vec![Series::ZERO; self.columns()] }
    }

    /// Adds spans that cover a `gap` between events, in which the light changes.
    ///
    /// Less than a cycle of the highest harmonic goes into each, and none can miss a quick periapsis.
    pub fn cut_gap(&self, gap: Range<f64>, spans: &mut Vec<Span>) {
        let degree = self.group.lights.iter().map(|light| light.map.degree).max().unwrap_or(0);
        let orbit = self.plan.motion.orbit(self.planet);

        let count = ((gap.end - gap.start) * (degree + 2) as f64).ceil().max(1.0);
        let edge = |index: usize| gap.start + (gap.end - gap.start) * index as f64 / count;
        for at in 0..count as usize {
            orbit.resolve_periapsis(edge(at)..edge(at + 1), &mut |part| {
                spans.push(Span::plain(part.start, part.end))
            });
        }
    }

    /// Pieces that cover the `spans`, each halved until all its series have converged. It is None if
    /// they do not.
    pub fn converged(&self, mut spans: Vec<Span>) -> Result<Option<Vec<Piece>>> {
        let (mut pieces, mut halvings) = (Vec::with_capacity(2 * spans.len() + 3), 0);
        let mut largest = vec![0.0; self.columns()];
        while !spans.is_empty() {
            let values = self.at_nodes(&spans)?;
            let fit = Interpolation { builder: self, spans: &spans, values, largest: &mut largest };
            let tried = S::dispatch(self.control.level, fit);
            spans.clear();
            for mut piece in tried {
                if self.accept(&mut piece, &largest) {
                    pieces.push(piece);
                } else {
                    spans.extend(piece.span.halves());
                    halvings += 1;
                }
            }
            if halvings > MOST_HALVINGS {
                return Ok(None);
            }
        }
        Ok(Some(pieces))
    }

    /// Whether the rounding of a phase would show in the first row, as in a deep transit that is a tiny
    /// share of its orbit.
    pub fn is_too_steep(&self, pieces: &[Piece]) -> bool {
        pieces.iter().any(|Piece { span, series, .. }| {
            // The coefficient of T₁ is about half of the change over the span.
            let change = |series: &Series| 2.0 * series.coefficients().get(1).unwrap_or(&0.0).abs();
            series[..self.group.bands.len()].iter().any(|flux| {
                change(flux) > self.accuracy.steepest * span.reach() * self.plan.unit(0)
            })
        })
    }

    /// The results at the nodes of each span, of shape rows × nodes × bands.
    fn at_nodes(&self, spans: &[Span]) -> Result<Vec<S>> {
        let (interpolator, motion) = (Interpolator::<S>::shared(NODES), &self.plan.motion);
        let mut offsets = Vec::with_capacity(spans.len() * NODES);
        for span in spans {
            let phases = interpolator.nodes.iter().map(|&x| S::of(span.phase(x)));
            offsets.extend(phases.map(|phase| motion.moment_at(self.planet, phase).offset));
        }
        let time = [motion.orbit_clock(self.planet).epoch];
        let moments = Moment { time: &time[..], offset: &offsets[..] };
        at_instants(self.plan, std::slice::from_ref(&self.group), moments, self.control)
    }

    /// Whether every series of the piece has converged. Those that have are trimmed.
    fn accept(&self, piece: &mut Piece, largest: &[f64]) -> bool {
        let Accuracy { value_tail, derivative_tail: [least, most], trim: trims, .. } =
            *self.accuracy;
        let derivative_tail = (4e-15 / piece.span.reach()).clamp(least, most);
        let bands = self.group.bands.len();
        let rows = piece.series.chunks_mut(bands).zip(largest.chunks(bands));
        for (row, (series, largest)) in rows.enumerate() {
            for (series, &largest) in series.iter_mut().zip(largest) {
                let (tail, trim) = if self.plan.is_value(row) {
                    let size = largest.max(self.plan.unit(row));
                    (value_tail * size, trims[0] * size)
                } else {
                    (derivative_tail * largest + ROUNDING * self.plan.unit(row), f64::INFINITY)
                };
                let converged = series.tail() <= tail;
                if !converged {
                    return false;
                }
                series.trim(trim.min(trims[1] * largest));
            }
        }
        true
    }
}

/// From values at the nodes to series.
struct Interpolation<'a, S: Scalar> {
    builder: &'a Builder<'a, S>,
    spans: &'a [Span],
    values: Vec<S>,
    /// For each column: the largest size of any value so far.
    largest: &'a mut [f64],
}

impl<S: Scalar> Task<S> for Interpolation<'_, S> {
    type Output = Vec<Piece>;

    fn run<T: Real<Scalar = S>>(self) -> Vec<Piece> {
        let Self { builder, spans, values, largest } = self;
        let (plan, bands) = (builder.plan, builder.group.bands.clone());
        let interpolator = Interpolator::<S>::shared(NODES);
        let mut pieces = Vec::with_capacity(spans.len());
        kernel!(T, {
            for (index, &span) in spans.iter().enumerate() {
                let mut series = Vec::with_capacity(largest.len());
                for row in 0..plan.rows() {
                    let values = &values[(row * spans.len() + index) * NODES * bands.len()..];
                    for (offset, band) in bands.clone().enumerate() {
                        let baseline = builder.baseline[row * plan.bands + band].value();
                        let (mut changes, mut size) = ([0.0; NODES], 0.0);
                        for (node, change) in changes.iter_mut().enumerate() {
                            let value = values[node * bands.len() + offset].value();
                            *change = value - baseline;
                            size = Real::max(value.abs(), size);
                        }
                        largest[series.len()] = Real::max(size, largest[series.len()]);
                        series.push(interpolator.series::<T, NODES>(&changes));
                    }
                }
                pieces.push(Piece { span, inverse: span.inverse(), series });
            }
        });
        pieces
    }
}

/// Replaces each series with its integral over phase, from the first of the `edges` of the pieces on.
pub(super) fn integrate(pieces: &mut [Piece], edges: &[f64]) {
    let mut totals = vec![0.0; pieces[0].series.len()];
    for (piece, edges) in pieces.iter_mut().zip(edges.windows(2)) {
        // Both neighbours take an edge as a sample would, so that no rounding of it is lost.
        let ends = [edges[0], edges[1]].map(|edge| piece.inverse.abscissa(edge));
        let ((middle, half), (factor, power)) = (piece.span.line(), piece.span.jacobian());
        for (series, total) in piece.series.iter_mut().zip(&mut totals) {
            if series.coefficients() == [0.0] {
                series.add_constant(*total);
                continue;
            }
            for _ in 0..power {
                *series = series.times_line(middle, half);
            }
            *series = series.integral(factor);
            let [before, after] = series.at_both(ends);
            series.add_constant(*total - before);
            *total += after - before;
        }
    }
}
