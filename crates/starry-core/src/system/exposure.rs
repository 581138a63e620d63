//! The mean of a light curve over each exposure, to about 1e-10 with nothing to tune.
//!
//! An exposure is cut at its [`Contacts`]. Flux goes as (t − t꜀)^(3/2) there, so pieces that end on
//! a contact are eased in and out by t ∝ 3s² − 2s³, which makes them smooth in s. Each piece gets
//! Gauss's rule, and is halved until its highest Legendre terms vanish. Pieces fill the lanes, and
//! wait in a queue, so a sample's are always summed in the same order.

use std::collections::VecDeque;
use std::sync::Arc;

use super::Request;
use super::body::in_band;
use super::contacts::Contacts;
use super::instant::{Instant, Stage};
use super::plan::Plan;
use crate::number::{Mask, Real, Scalar, kernel, rows_of, zeroed};
use crate::orbit::Moment;
use crate::parallel::Chunk;
use crate::quadrature::{Node, gauss};
use crate::series::Batch;

/// The most that a piece's highest Legendre terms may add to the mean, relative to it if above 1.
const TOLERANCE: f64 = 1e-10;
/// The nodes of a first try at an uncut exposure, which does for most; and of any other piece.
const NODES: [usize; 2] = [7, 15];

/// Part of one exposure.
#[derive(Clone, Copy)]
struct Piece {
    sample: usize,
    /// The stretch between two cuts, as shares of the exposure from −½ to ½.
    cuts: [f64; 2],
    /// The range of s within that stretch.
    part: [f64; 2],
    /// 1 if eased, else 0.
    easing: f64,
}

/// One group of bands of a call. Each has contacts of its own.
#[derive(Clone, Copy)]
struct Subject<'a, S> {
    plan: &'a Plan<S>,
    request: &'a Request<'a, S>,
    group: usize,
}

/// The steps that a sample may take. Only a light curve that is not smooth could use them up.
fn budget<S: Scalar>(plan: &Plan<S>, exposure: S) -> usize {
    (1000.0 + 400.0 * plan.cycles_per_day * exposure.value()) as usize
}

pub(super) struct Exposure<T: Real> {
    rules: [Arc<Vec<Node<T::Scalar>>>; 2],
    /// The pieces that wait for each rule.
    queues: [VecDeque<Piece>; 2],
    halvings: Vec<usize>,
    contacts: Contacts<T>,
    stage: Stage<T>,
    /// For each result: its first value, the integral of the rest, and two Legendre terms.
    sums: Vec<T>,
}

impl<T: Real> Exposure<T> {
    #[inline(always)]
    pub fn new() -> Self {
        let (rules, queues) = (NODES.map(gauss), Default::default());
        Self {
            rules,
            queues,
            halvings: Vec::new(),
            contacts: Contacts::new(),
            stage: Stage::new(),
            sums: Vec::new(),
        }
    }

    /// Fills `chunk`, unless told to `stop`.
    pub fn fill(
        &mut self,
        (plan, request): (&Plan<T::Scalar>, &Request<T::Scalar>),
        instant: &mut Instant<T>,
        chunk: &mut Chunk<T::Scalar>,
        stop: &mut dyn FnMut() -> bool,
    ) {
        chunk.rows.iter_mut().for_each(|row| row.fill(T::Scalar::zero()));
        for group in 0..plan.groups.len() {
            let subject = Subject { plan, request, group };
            self.halvings.clear();
            self.halvings.resize(chunk.samples.len(), 0);
            for at in chunk.samples.clone().step_by(T::LANES) {
                if stop() {
                    return;
                }
                kernel!(T, self.cut(subject, at, chunk, stop));
            }
            for rule in 0..2 {
                while !self.queues[rule].is_empty() {
                    if stop() {
                        return;
                    }
                    let count = self.queues[rule].len().min(T::LANES);
                    let pieces: Vec<Piece> = self.queues[rule].drain(..count).collect();
                    let rough = kernel!(T, self.integrate(subject, rule, &pieces, instant));
                    self.settle(subject, rule, &pieces, rough, chunk);
                }
            }
        }
    }

    /// Queues the pieces of one batch of exposures.
    #[inline(always)]
    fn cut(
        &mut self,
        Subject { plan, request, group }: Subject<T::Scalar>,
        at: usize,
        chunk: &mut Chunk<T::Scalar>,
        stop: &mut dyn FnMut() -> bool,
    ) {
        let mut batch = Batch::<T>::at(at);
        let (time, exposure) = (batch.read(request.time), batch.read(request.exposure));
        let steps = |lane: usize| if stop() { 0 } else { budget(plan, exposure.lanes()[lane]) };
        self.contacts.find(&plan.motion, &plan.groups[group].radii, time, exposure, steps);
        let valid = batch.valid.bits();
        for (sample, cuts) in (at..chunk.samples.end).zip(&mut self.contacts.found) {
            let whole = Piece { sample, cuts: [-0.5, 0.5], part: [0.0, 1.0], easing: 0.0 };
            if valid >> (sample - at) & 1 == 0 {
                let first = (sample - chunk.samples.start) * chunk.width;
                chunk
                    .rows
                    .iter_mut()
                    .for_each(|row| row[first..][..chunk.width].fill(T::Scalar::of(f64::NAN)));
            } else if cuts.is_empty() {
                self.queues[0].push_back(whole);
            } else {
                cuts.extend(whole.cuts);
                cuts.sort_by(f64::total_cmp);
                let piece = |cuts: &[f64]| Piece { cuts: [cuts[0], cuts[1]], easing: 1.0, ..whole };
                self.queues[1].extend(cuts.windows(2).map(piece));
            }
        }
    }

    /// Leaves each piece's share of each mean in `sums`, and returns the lanes that are too rough.
    #[inline(always)]
    fn integrate(
        &mut self,
        Subject { plan, request, group }: Subject<T::Scalar>,
        rule: usize,
        pieces: &[Piece],
        instant: &mut Instant<T>,
    ) -> u32 {
        let piece = |lane: usize| &pieces[lane.min(pieces.len() - 1)];
        let input = |series: &[T::Scalar]| T::from_fn(|lane| in_band(series, piece(lane).sample));
        let field = |field: fn(&Piece) -> f64| T::from_fn(|lane| T::Scalar::of(field(piece(lane))));
        let (time, exposure, easing) =
            (input(request.time), input(request.exposure), field(|piece| piece.easing));
        let (start, length) =
            (field(|piece| piece.cuts[0]), field(|piece| piece.cuts[1] - piece.cuts[0]));
        let (low, width) =
            (field(|piece| piece.part[0]), field(|piece| piece.part[1] - piece.part[0]));

        let bands = plan.groups[group].bands.clone();
        let sums = zeroed(&mut self.sums, 4 * plan.rows() * bands.len());
        for (index, node) in self.rules[rule].iter().enumerate() {
            let (share, slope) = ease(width.mul_add(T::splat(node.at), low), easing);
            self.stage.set(plan, &Moment { time, offset: length.mul_add(share, start) * exposure });
            instant.observe(plan, &plan.groups[group..=group], &self.stage);
            let step = slope * width * length;
            let weights = [node.weight, node.probe, node.probe * (node.at * 4.0 - 2.0)];
            for (row, sums) in rows_of(sums, plan.rows(), 4 * bands.len()).enumerate() {
                for (&value, sums) in instant.results[row * plan.bands..][bands.clone()]
                    .iter()
                    .zip(sums.chunks_exact_mut(4))
                {
                    // Summing differences leaves a constant flux exactly as it is.
                    if index == 0 {
                        sums[0] = value;
                    }
                    let change = (value - sums[0]) * step;
                    for n in 0..3 {
                        sums[n + 1] = change.mul_add(T::splat(weights[n]), sums[n + 1]);
                    }
                }
            }
        }
        let share = (ease(low + width, easing).0 - ease(low, easing).0) * length;
        let mut rough = T::Mask::splat(false);
        for sums in sums.chunks_exact_mut(4) {
            sums[0] = sums[0].mul_add(share, sums[1]);
            rough =
                rough | (sums[0].abs().max(T::one()) * TOLERANCE).lt(sums[2].abs() + sums[3].abs());
        }
        rough.bits()
    }

    /// Adds the pieces that are smooth enough to their samples, and queues the others again.
    fn settle(
        &mut self,
        Subject { plan, request, group }: Subject<T::Scalar>,
        rule: usize,
        pieces: &[Piece],
        rough: u32,
        chunk: &mut Chunk<T::Scalar>,
    ) {
        let bands = plan.groups[group].bands.clone();
        for (lane, &piece) in pieces.iter().enumerate() {
            let place = piece.sample - chunk.samples.start;
            if rough >> lane & 1 == 1 {
                let [low, high] = piece.part;
                if rule == 0 {
                    self.queues[1].push_back(piece);
                    continue;
                } else if self.halvings[place]
                    < budget(plan, in_band(request.exposure, piece.sample))
                {
                    self.halvings[place] += 1;
                    let halves = [[low, (low + high) / 2.0], [(low + high) / 2.0, high]];
                    self.queues[1].extend(halves.map(|part| Piece { part, ..piece }));
                    continue;
                }
            }
            for (index, row) in chunk.rows.iter_mut().enumerate() {
                let sums = &self.sums[4 * bands.len() * index..];
                for (mean, sums) in
                    row[place * chunk.width..][bands.clone()].iter_mut().zip(sums.chunks_exact(4))
                {
                    *mean += sums[0].lanes()[lane];
                }
            }
        }
    }
}

/// 3s² − 2s³ where `easing` is 1 and s where it is 0, and the slope of that.
#[inline(always)]
fn ease<T: Real>(s: T, easing: T) -> (T, T) {
    let bend = s * (T::one() - s);
    (s + easing * bend * (s * 2.0 - 1.0), easing * (bend * 6.0 - 1.0) + 1.0)
}
