//! A curve of fluxes or velocities, with each sample taken the shortest way that is right for it.
//!
//! 1. If the light is steady, a sample outside every [window](super::windows) is the baseline.
//! 2. If every orbit is the same, it is read from a [table](super::tabulation).
//! 3. Otherwise it is computed [directly](super::direct).
//!
//! The plan's [symmetries](super::plan::Symmetries) say which of these are right.
//!
//! The first and the last agree to the bit, so whether windows are used changes no result.

use std::sync::atomic::{AtomicBool, Ordering};

use super::direct::{at_instants, batches_together};
use super::lone_gradient::LoneGradient;
use super::lone_transit::LoneTransit;
use super::plan::{Group, Observation, Plan, Question, Symmetries};
use super::points::shrink_to_points;
use super::samples::Samples;
use super::tabulation::{self, Accuracy, NODES_OF_AN_EVENT, OrbitTable};
use super::windows::Windows;
use super::{Output, System};
use crate::error::{Error, Result, require, require_length};
use crate::number::Scalar;
use crate::orbit::Moment;
use crate::parallel::{Control, chunk_for};
use crate::parameter::Parameter;

/// The most orbits and turns of a map that one exposure may cover.
const MOST_CYCLES: f64 = 1e4;
/// Finding windows takes as long as this many instants.
const FEW_SAMPLES: usize = 128;
/// The most results of one row in a chunk, which keeps its scratch space in the cache.
const MOST_IN_A_CHUNK: usize = 1 << 15;

/// The samples by which a long call judges how many of all are near an event.
const PROBES: usize = 64;
/// About the nanoseconds of an instant at which nothing is hidden.
const UNHIDDEN_COST: f64 = 20.0;
/// With a table for each of more bands than this, a chunk has few samples for each. Reading one then takes
/// as long as a cheap instant, while direct instants share their positions.
const FEW_TABLES: usize = 64;
/// The nanoseconds below which an instant is cheap.
const CHEAP: f64 = 60.0;

/// A way by which a call spares itself work. Each keeps the stated precision.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Shortcut {
    /// Samples outside every transit and eclipse are a constant.
    Windows,
    /// One orbit is tabulated.
    Tables,
    /// Half of an event in a table is the mirror image of the other half.
    Mirror,
    /// Dense samples are interpolated from a table.
    Stretches,
    /// The mean of a turning map over an exposure is taken in closed form.
    Sweep,
    /// Bands are interpolated in the planet's radius.
    ByRadius,
}

pub(super) struct Curve<S: Scalar> {
    pub plan: Plan<S>,
    /// The rows that were asked for.
    pub rows: usize,
    /// The first rows of the plan, which those are made from. It may have one more, for its tables.
    pub computed_rows: usize,
    /// The groups with nothing hidden, if exposures outside the windows are swept.
    unhidden: Vec<Group<S>>,
    /// The longest exposure, in days.
    pub exposure: f64,
    pub windows: Option<Windows>,
    /// Whether samples outside the windows are the baseline.
    steady: bool,
    /// For each row of the plan: each band, with nothing hidden. Empty until it is needed.
    pub baseline: Vec<S>,
    pub tables: Vec<OrbitTable>,
    /// Whether the times rise, with one exposure for all, and a result may depend on the other samples.
    pub in_order: bool,
    /// A rough time for one instant, and for one sample that is computed directly, in nanoseconds.
    pub instant_cost: f64,
    direct_cost: f64,
    /// Set by any thread whose search for contacts does not end.
    unfinished: AtomicBool,
}

/// Checks the exposures, and returns the longest.
pub(super) fn longest_exposure<S: Scalar>(samples: Samples<S>) -> Result<f64> {
    if samples.exposure.len() != 1 {
        require_length("exposure_time", samples.exposure.len(), samples.time.len())?;
    }
    let mut longest = 0.0;
    for days in samples.exposure.iter().map(|days| days.value()) {
        // Among the samples, a value that is not finite spoils only its own.
        if samples.exposure.len() == 1 || days.is_finite() {
            let valid = (0.0..f64::INFINITY).contains(&days);
            require(valid, "exposure_time", days, "finite and at least 0")?;
            longest = days.max(longest);
        }
    }
    Ok(longest)
}

impl<S: Scalar> Curve<S> {
    /// The curve for one call. Exposures always use tables, so that no mean depends on the other samples.
    /// Instants use them only where they are many, and then to rounding.
    #[inline(never)]
    pub fn for_samples(
        system: &System<S>,
        question: Question,
        samples: Samples<S>,
        control: &Control,
    ) -> Result<Self> {
        let count = samples.time.len();
        let mut curve = Self::new(system, question, count, longest_exposure(samples)?, control)?;
        if !S::PLAIN || count == 0 {
            return Ok(curve);
        }
        if curve.is_averaged() {
            curve.tabulate(&Accuracy::AVERAGED, control)?;
            return Ok(curve);
        }
        // Finding the order takes a pass over the samples, so it waits until something depends on it.
        let has_several = curve.skipping().is_some_and(|windows| windows.all.len() > 1)
            && curve.plan.bodies() > 2;
        if has_several && samples.are_in_order(control.level) {
            curve.take_in_order(samples.time);
        }
        if curve.exact_tables_pay(samples) {
            curve.tabulate(&Accuracy::ROUNDING, control)?;
            curve.in_order |=
                !has_several && !curve.tables.is_empty() && samples.are_in_order(control.level);
        }
        Ok(curve)
    }

    /// Notes that the `time` rises. Of several planets, those that never transit in it then need no table.
    pub fn take_in_order(&mut self, time: &[S]) {
        self.in_order = true;
        let several = self.windows.as_mut().filter(|_| self.steady && self.plan.bodies() > 2);
        if let (Some(windows), Some((first, last))) = (several, time.first().zip(time.last())) {
            windows.keep_within([first.value(), last.value()], self.exposure);
        }
    }

    /// Whether tables are quicker than computing `count` samples directly, of which some are `near` events.
    /// They must spare so many `times` the instants that they are made from.
    pub fn tables_pay(&self, near: usize, count: usize, times: usize) -> bool {
        let events = self.windows.as_ref().map_or(0, |windows| windows.all.len()).max(1);
        let (mut instants, cost) = (near as f64, self.instant_cost / self.plan.groups.len() as f64);
        if self.plan.groups.len() > FEW_TABLES && !self.is_averaged() && cost < CHEAP {
            return false;
        }
        if self.skipping().is_none() {
            instants += (count - near) as f64 * UNHIDDEN_COST / cost;
        }
        // An exposure at a contact takes fifty instants.
        let instants_in_sample = if self.is_averaged() { 50.0 } else { 1.0 };
        instants * instants_in_sample > (times * NODES_OF_AN_EVENT * events) as f64
    }

    /// The same for tables to rounding, judged by a few of the `samples`.
    fn exact_tables_pay(&self, samples: Samples<S>) -> bool {
        let (plan, count) = (&self.plan, samples.time.len());
        let Some(windows) = self.windows.as_ref().filter(|_| plan.symmetries.periodic) else {
            return false;
        };
        let cost = self.instant_cost;
        let times = if cost < CHEAP || plan.groups.len() > FEW_TABLES { 8 } else { 4 };
        // Reading each band of a row from a table takes longer than mixing it from shared integrals.
        let reading_pays = plan.bands == 1 || cost > (8 * plan.rows() * plan.bands) as f64;
        if !(reading_pays && self.tables_pay(count, count, times)) {
            return false;
        }
        // Steps of the golden ratio fall in with no cadence and no period.
        let probe = |index: usize| {
            samples.time[((index as f64 * 0.618_033_988_749_895).fract() * count as f64) as usize]
        };
        let is_near = |&time: &S| windows.all.iter().any(|window| window.meets(time, S::zero()));
        self.tables_pay(
            (0..PROBES).map(probe).filter(is_near).count() * count / PROBES,
            count,
            times,
        )
    }

    /// The curve for `count` samples and their longest `exposure`, with no tables yet.
    #[inline(never)]
    pub fn new(
        system: &System<S>,
        question: Question,
        count: usize,
        exposure: f64,
        control: &Control,
    ) -> Result<Self> {
        let mut plan = Plan::new(system, Question { averaged: exposure > 0.0, ..question })?;
        let cycles = Self::check_exposure(&plan, exposure)?;
        if exposure > 0.0 {
            shrink_to_points(&mut plan);
        }
        let Symmetries { steady, periodic, .. } = plan.symmetries;
        let worth_windows =
            plan.rows() > 0 && (exposure > 0.0 || (count > FEW_SAMPLES && (steady || periodic)));
        let windows = if worth_windows { Windows::new(&plan) } else { None };
        // Exposures are given long chunks, whose pieces fill the lanes; they can stop midway.
        let instants = if exposure > 0.0 { 2.0 + 100.0 * cycles.floor() } else { 1.0 };
        let instant_cost = plan.cost(&plan.groups);
        let mut curve = Self {
            rows: question.outputs.len() * if question.per_body { plan.bodies() } else { 1 },
            computed_rows: plan.rows(),
            unhidden: Vec::new(),
            exposure,
            steady: windows.is_some() && steady,
            windows,
            baseline: Vec::new(),
            tables: Vec::new(),
            in_order: false,
            instant_cost,
            direct_cost: instant_cost * instants,
            unfinished: AtomicBool::new(false),
            plan,
        };
        if curve.steady {
            curve.find_baseline(control)?;
        } else if S::PLAIN && exposure > 0.0 && curve.plan.symmetries.turning {
            curve.unhidden = curve.unhidden_groups();
        }
        Ok(curve)
    }

    /// Returns the orbits and turns of a map that an `exposure` covers, unless they are too many.
    pub fn check_exposure(plan: &Plan<S>, exposure: f64) -> Result<f64> {
        let cycles = exposure * plan.cycles_per_day;
        if cycles > MOST_CYCLES {
            return Err(Error::Infeasible(format!(
                "exposure_time = {exposure:?} days is not allowed: it covers {cycles:.3e} orbits and turns of a map, and the most is {MOST_CYCLES}"
            )));
        }
        Ok(cycles)
    }

    /// Makes tables, if the system can have them.
    #[inline(never)]
    pub fn tabulate(&mut self, accuracy: &'static Accuracy, control: &Control) -> Result<()> {
        if !S::PLAIN {
            return Ok(());
        }
        if self.windows.is_none() || !tabulation::can_tabulate(&self.plan) {
            return Ok(());
        }
        let by_period = |output| matches!(output, Output::Slope(_, Parameter::Porb));
        if self.plan.has(by_period) && !self.plan.has(|output| output == Output::Time) {
            self.plan.add_time_derivative();
        }
        if !self.steady {
            self.find_baseline(control)?;
        }
        // Steady light has no derivative by time.
        self.baseline.resize(self.plan.rows() * self.plan.bands, S::zero());
        if let Some(windows) = &self.windows {
            // A table is of a transit that is on time. Each sample is shifted as it is looked up.
            let mut offsets = Vec::new();
            self.plan.motion.swap_ttv(&mut offsets);
            let tables =
                tabulation::tabulate(&self.plan, windows, &self.baseline, accuracy, control);
            self.plan.motion.swap_ttv(&mut offsets);
            self.tables = tables?;
        }
        Ok(())
    }

    fn unhidden_groups(&self) -> Vec<Group<S>> {
        self.plan.groups.iter().map(|group| group.hidden_only_by(|_| false)).collect()
    }

    fn find_baseline(&mut self, control: &Control) -> Result<()> {
        if let Some(transit) = LoneTransit::new(&self.plan, &self.plan.groups) {
            self.baseline = vec![transit.baseline()];
            return Ok(());
        }
        if S::PLAIN
            && let Some(transit) = LoneGradient::new(&self.plan, &self.plan.groups)
        {
            self.baseline = transit.baseline();
            return Ok(());
        }
        let moment = Moment { time: &[S::zero()][..], offset: &[S::zero()][..] };
        self.baseline = at_instants(&self.plan, &self.unhidden_groups(), moment, control)?;
        if !self.steady {
            // It is then only what tables are measured from, so that a mean keeps its digits. A derivative
            // at that one time could be far from its values in a table.
            for (row, bands) in self.baseline.chunks_mut(self.plan.bands).enumerate() {
                if matches!(self.plan.output(row), Output::Slope(..) | Output::Time) {
                    bands.fill(S::zero());
                }
            }
        }
        Ok(())
    }

    /// Adds `weight` times one band of the baseline to `sums`, which has each band of some first rows.
    pub fn add_baseline(&self, band: usize, weight: S, sums: &mut [S]) {
        for (sum, &value) in sums.iter_mut().zip(&self.baseline).skip(band).step_by(self.plan.bands)
        {
            *sum += value * weight;
        }
    }

    pub fn is_averaged(&self) -> bool {
        self.exposure > 0.0
    }

    /// The windows, if all samples outside them are the baseline.
    pub fn skipping(&self) -> Option<&Windows> {
        self.windows.as_ref().filter(|_| self.steady)
    }

    /// The windows and the unhidden groups, if exposures outside the windows are swept.
    pub fn sweeping(&self) -> Option<(&Windows, &[Group<S>])> {
        self.windows
            .as_ref()
            .filter(|_| !self.unhidden.is_empty())
            .map(|windows| (windows, &self.unhidden[..]))
    }

    /// The shortcuts that this curve takes.
    pub fn shortcuts(&self) -> Vec<Shortcut> {
        let taken = [
            (Shortcut::Windows, self.steady),
            (Shortcut::Tables, !self.tables.is_empty()),
            (Shortcut::Mirror, self.tables.iter().any(|table| table.is_mirrored)),
            (Shortcut::Stretches, self.table_for_stretches().is_some()),
            (Shortcut::Sweep, self.sweeping().is_some()),
            (Shortcut::ByRadius, matches!(self.plan.observation, Observation::FluxByRadius(_))),
        ];
        taken.into_iter().filter_map(|(shortcut, is_taken)| is_taken.then_some(shortcut)).collect()
    }

    /// The table in which dense samples can go by [stretches](super::tabulation::Stretches).
    pub fn table_for_stretches(&self) -> Option<&OrbitTable> {
        let is_plain = self.in_order && self.plan.groups.len() == 1;
        if let [only] = &self.tables[..] { is_plain.then_some(only) } else { None }
    }

    /// A rough time for one sample that is not skipped, in nanoseconds.
    pub fn cost(&self) -> f64 {
        if self.tables.is_empty() {
            self.direct_cost
        } else {
            (4 * self.computed_rows * self.plan.bands) as f64
        }
    }

    /// The samples of a chunk that may all be in a window.
    pub fn dense_chunk(&self, lanes: usize) -> usize {
        self.chunk_at(self.cost(), lanes)
    }

    /// The samples of a chunk of a whole light curve.
    pub fn chunk(&self, lanes: usize) -> usize {
        // The samples may yet all be in a window, so this goes only part of the way.
        let share = self.skipping().map_or(1.0, |windows| windows.share(self.exposure).max(0.05));
        self.chunk_at(self.cost() * share, lanes)
    }

    fn chunk_at(&self, cost: f64, lanes: usize) -> usize {
        let most = (MOST_IN_A_CHUNK / self.plan.bands).next_multiple_of(lanes);
        chunk_for::<S>(cost, lanes).min(most).max(batches_together(&self.plan.groups) * lanes)
    }

    pub fn mark_unfinished(&self) {
        self.unfinished.store(true, Ordering::Relaxed);
    }

    /// Refuses the results of a call in which a search for contacts did not end.
    pub fn check_finished(&self) -> Result<()> {
        if self.unfinished.load(Ordering::Relaxed) {
            return Err(Error::ContactsNotFound);
        }
        Ok(())
    }
}
