//! The mean of a light curve over each exposure by quadrature, to about 1e-10 with nothing to tune.
//!
//! An exposure is cut at its [`Contacts`]. Flux goes as (t − t꜀)^(3/2) there, so panels that end on
//! a contact are eased in and out by t ∝ 3s² − 2s³, which makes them smooth in s. Each panel gets
//! Gauss's order, and is halved until its highest Legendre terms vanish. Panels fill the lanes, and
//! wait in a queue, so a sample's are always summed in the same order.

use std::collections::VecDeque;

use super::contacts::{Contacts, Unfinished};
use super::instant::Geometry;
use super::observer::Observer;
use super::plan::{Group, Plan};
use super::points::{PointLight, point_lights};
use super::samples::Samples;
use super::spot_contacts::add_spot_contacts;
use crate::number::{Mask, Real, Scalar, kernel};
use crate::orbit::Moment;
use crate::parallel::Chunk;
use crate::quadrature::{Node, gauss};
use crate::series::Batch;

/// The most that a panel's highest Legendre terms may add to the mean, relative to it if above 1.
const TOLERANCE: f64 = 1e-10;

/// Gauss's rules, each with a queue of its own.
#[derive(Clone, Copy, PartialEq)]
enum Order {
    /// A first try at an uncut exposure, which does for most.
    Short,
    Long,
}

impl Order {
    const ALL: [Self; 2] = [Self::Short, Self::Long];

    fn nodes(self) -> usize {
        match self {
            Self::Short => 7,
            Self::Long => 15,
        }
    }
}

/// Part of one exposure.
#[derive(Clone, Copy)]
struct Panel {
    sample: usize,
    /// The interval between two cuts, as shares of the exposure from −½ to ½.
    cuts: [f64; 2],
    /// The range of s within that interval.
    part: [f64; 2],
    /// 1 if eased, else 0.
    easing: f64,
}

/// The sums of one result over the nodes of a batch of panels.
#[derive(Clone, Copy)]
struct Sums<T> {
    /// The value at the first node. Summing differences from it leaves a constant exactly as it is.
    first: T,
    /// The panels' share of the mean.
    integral: T,
    /// The two highest Legendre terms.
    tail: [T; 2],
}

/// What is being averaged. Each group of bands has contacts of its own.
#[derive(Clone, Copy)]
struct Averaging<'a, S: Scalar> {
    plan: &'a Plan<S>,
    group: &'a Group<S>,
    samples: Samples<'a, S>,
}

impl<S: Scalar> Averaging<'_, S> {
    /// The times that a sample's panels may be halved. Only rounding, which halving does not lessen,
    /// could use them up.
    fn most_halvings(&self, sample: usize) -> usize {
        let cycles = self.plan.cycles_per_day * self.samples.exposure(sample).value();
        (1000.0 + 400.0 * cycles) as usize
    }

    /// Adds what quadrature cannot see of any points of light, given the `cuts` of each sample from `at`.
    fn add_steps(self, at: usize, cuts: &[Vec<f64>], chunk: &mut Chunk<S>) {
        let Self { plan, group, samples } = self;
        for light in point_lights(plan, group) {
            for (sample, cuts) in (at..chunk.samples.end).zip(cuts) {
                let (time, exposure) = (samples.time(sample), samples.exposure(sample));
                PointLight { plan, group, light, sample, time, exposure }.add_steps(cuts, chunk);
            }
        }
    }
}

pub(super) struct Exposures<T: Real> {
    nodes: [&'static [Node<T::Scalar>]; 2],
    queues: [VecDeque<Panel>; 2],
    /// For each sample of the chunk.
    halvings: Vec<usize>,
    contacts: Contacts<T>,
    geometry: Geometry<T>,
    /// For each row: each band of the group.
    sums: Vec<Sums<T>>,
}

impl<T: Real> Exposures<T> {
    #[inline(always)]
    pub fn new() -> Self {
        Self {
            nodes: Order::ALL.map(|order| gauss(order.nodes())),
            queues: Default::default(),
            halvings: Vec::new(),
            contacts: Contacts::new(),
            geometry: Geometry::new(),
            sums: Vec::new(),
        }
    }

    /// Fills `chunk`, unless told to `stop`.
    pub fn fill(
        &mut self,
        plan: &Plan<T::Scalar>,
        samples: Samples<T::Scalar>,
        observer: &mut Observer<T>,
        chunk: &mut Chunk<T::Scalar>,
        stop: &mut dyn FnMut() -> bool,
    ) -> Result<(), Unfinished> {
        chunk.rows.iter_mut().for_each(|row| row.fill(T::Scalar::zero()));
        self.queues.iter_mut().for_each(VecDeque::clear);
        let mut panels = Vec::with_capacity(T::LANES);
        for group in &plan.groups {
            let averaging = Averaging { plan, group, samples };
            self.halvings.clear();
            self.halvings.resize(chunk.samples.len(), 0);
            for at in chunk.samples.clone().step_by(T::LANES) {
                if stop() {
                    return Err(Unfinished);
                }
                kernel!(T, self.cut(averaging, at, chunk, stop))?;
                averaging.add_steps(at, &self.contacts.found, chunk);
            }
            for order in Order::ALL {
                while !self.queues[order as usize].is_empty() {
                    if stop() {
                        return Err(Unfinished);
                    }
                    let queue = &mut self.queues[order as usize];
                    panels.clear();
                    panels.extend(queue.drain(..queue.len().min(T::LANES)));
                    let rough = kernel!(T, self.integrate(averaging, order, &panels, observer));
                    self.settle(averaging, order, &panels, rough, chunk);
                }
            }
        }
        Ok(())
    }

    /// Queues the panels of one batch of exposures.
    #[inline(always)]
    fn cut(
        &mut self,
        Averaging { plan, group, samples }: Averaging<T::Scalar>,
        at: usize,
        chunk: &mut Chunk<T::Scalar>,
        stop: &mut dyn FnMut() -> bool,
    ) -> Result<(), Unfinished> {
        let mut batch = Batch::<T>::at(at);
        let (time, exposure) = (batch.read(samples.time), batch.read(samples.exposure));
        self.contacts.find(&plan.motion, group, time, exposure, stop)?;
        add_spot_contacts(
            (plan, group),
            (time, exposure, batch.valid),
            &mut self.contacts.found,
            stop,
        )?;
        let valid = batch.valid.bits();
        for (sample, cuts) in (at..chunk.samples.end).zip(&mut self.contacts.found) {
            if plan.motion.has_ttv() && valid >> (sample - at) & 1 == 1 {
                plan.motion.add_jumps(samples.time(sample), samples.exposure(sample), cuts);
            }
            if !plan.symmetries.steady && valid >> (sample - at) & 1 == 1 {
                plan.motion.add_passages(samples.time(sample), samples.exposure(sample), cuts);
            }
            let whole = Panel { sample, cuts: [-0.5, 0.5], part: [0.0, 1.0], easing: 0.0 };
            if valid >> (sample - at) & 1 == 0 {
                let first = (sample - chunk.samples.start) * chunk.width;
                for row in &mut chunk.rows {
                    row[first..][..chunk.width].fill(T::Scalar::of(f64::NAN));
                }
            } else if cuts.is_empty() {
                self.queues[Order::Short as usize].push_back(whole);
            } else {
                cuts.extend(whole.cuts);
                cuts.sort_by(f64::total_cmp);
                let panel = |cuts: &[f64]| Panel { cuts: [cuts[0], cuts[1]], easing: 1.0, ..whole };
                self.queues[Order::Long as usize].extend(cuts.windows(2).map(panel));
            }
        }
        Ok(())
    }

    /// Leaves each panel's share of each mean in `sums`, and returns the lanes that are too rough.
    #[inline(always)]
    fn integrate(
        &mut self,
        Averaging { plan, group, samples }: Averaging<T::Scalar>,
        order: Order,
        panels: &[Panel],
        observer: &mut Observer<T>,
    ) -> u32 {
        let panel = |lane: usize| &panels[lane.min(panels.len() - 1)];
        let time = T::from_fn(|lane| samples.time(panel(lane).sample));
        let exposure = T::from_fn(|lane| samples.exposure(panel(lane).sample));
        let field = |field: fn(&Panel) -> f64| T::from_fn(|lane| T::Scalar::of(field(panel(lane))));
        let easing = field(|panel| panel.easing);
        let start = field(|panel| panel.cuts[0]);
        let length = field(|panel| panel.cuts[1] - panel.cuts[0]);
        let low = field(|panel| panel.part[0]);
        let width = field(|panel| panel.part[1] - panel.part[0]);

        let (zero, results) = (T::zero(), plan.rows() * group.bands.len());
        self.sums.clear();
        self.sums.resize(results, Sums { first: zero, integral: zero, tail: [zero; 2] });
        for (index, node) in self.nodes[order as usize].iter().enumerate() {
            let (share, derivative) = ease(width.mul_add(T::splat(node.at), low), easing);
            let offset = length.mul_add(share, start) * exposure;
            self.geometry.set(plan, &Moment { time, offset });
            let values = observer.at(plan, std::slice::from_ref(group), &self.geometry);
            let step = derivative * width * length;
            let probes = [node.probe, node.probe * (node.at * 4.0 - 2.0)];
            for (&value, sums) in values.iter().zip(&mut self.sums) {
                if index == 0 {
                    sums.first = value;
                }
                let change = (value - sums.first) * step;
                sums.integral = change.mul_add(T::splat(node.weight), sums.integral);
                for (term, probe) in sums.tail.iter_mut().zip(probes) {
                    *term = change.mul_add(T::splat(probe), *term);
                }
            }
        }
        let share = (ease(low + width, easing).0 - ease(low, easing).0) * length;
        let mut rough = T::Mask::splat(false);
        for sums in &mut self.sums {
            sums.integral = sums.first.mul_add(share, sums.integral);
            // A constant in duals may have derivatives that are far from constant.
            let error = sums.tail[0].magnitude() + sums.tail[1].magnitude();
            rough = rough | (sums.integral.magnitude().max(T::one()) * TOLERANCE).lt(error);
        }
        rough.bits()
    }

    /// Adds the panels that are smooth enough to their samples, and queues the others again.
    fn settle(
        &mut self,
        averaging: Averaging<T::Scalar>,
        order: Order,
        panels: &[Panel],
        rough: u32,
        chunk: &mut Chunk<T::Scalar>,
    ) {
        let (bands, again) = (&averaging.group.bands, &mut self.queues[Order::Long as usize]);
        for (lane, &panel) in panels.iter().enumerate() {
            let place = panel.sample - chunk.samples.start;
            let is_rough = rough >> lane & 1 == 1;
            if is_rough && order == Order::Short {
                again.push_back(panel);
            } else if is_rough && self.halvings[place] < averaging.most_halvings(panel.sample) {
                self.halvings[place] += 1;
                let [low, high] = panel.part;
                let halves = [[low, (low + high) / 2.0], [(low + high) / 2.0, high]];
                again.extend(halves.map(|part| Panel { part, ..panel }));
            } else {
                for (row, sums) in chunk.rows.iter_mut().zip(self.sums.chunks(bands.len())) {
                    let means = &mut row[place * chunk.width..][bands.clone()];
                    for (mean, sums) in means.iter_mut().zip(sums) {
                        *mean += sums.integral.lanes()[lane];
                    }
                }
            }
        }
    }
}

/// 3s² − 2s³ where `easing` is 1 and s where it is 0, and the derivative of that.
#[inline(always)]
fn ease<T: Real>(s: T, easing: T) -> (T, T) {
    let bend = s * (T::one() - s);
    (s + easing * bend * (s * 2.0 - 1.0), easing * (bend * 6.0 - 1.0) + 1.0)
}
