//! A light curve, with each sample taken the shortest way that is right for it.
//!
//! 1. If the light is steady, a sample outside every [window](super::windows) is the baseline.
//! 2. If every orbit is the same, it is read from a [table](super::tabulation).
//! 3. Otherwise it is computed [directly](super::direct).
//!
//! The first and the last agree to the bit, so whether windows are used changes no result.

use std::sync::atomic::{AtomicBool, Ordering};

use super::Output;
use super::direct::{at_instants, batches_together};
use super::lone_transit::LoneTransit;
use super::plan::Plan;
use super::points::shrink_to_points;
use super::samples::Samples;
use super::tabulation::{self, OrbitTable};
use super::windows::Windows;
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

pub(super) struct Curve<S> {
    pub plan: Plan<S>,
    /// The rows that were asked for. The plan may have one more, for its tables.
    pub rows: usize,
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
    /// A rough time for one sample that is computed directly, in nanoseconds.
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
    /// The curve for one call, in which no sample's result depends on the others. So instants never
    /// use tables, which would pay only for many, and exposures always do.
    pub fn for_samples(plan: Plan<S>, samples: Samples<S>, control: &Control) -> Result<Self> {
        let mut curve = Self::new(plan, samples.time.len(), longest_exposure(samples)?, control)?;
        if curve.is_averaged() && !samples.time.is_empty() {
            curve.tabulate(control)?;
        }
        Ok(curve)
    }

    /// The curve for `count` samples and their longest `exposure`, with no tables yet.
    #[inline(never)]
    pub fn new(mut plan: Plan<S>, count: usize, exposure: f64, control: &Control) -> Result<Self> {
        let cycles = Self::check_exposure(&plan, exposure)?;
        if exposure > 0.0 {
            shrink_to_points(&mut plan);
        }
        let worth_windows = plan.rows() > 0 && (count > FEW_SAMPLES || exposure > 0.0);
        let windows = if worth_windows { Windows::new(&plan) } else { None };
        // Exposures are given long chunks, whose pieces fill the lanes; they can stop midway.
        let instants = if exposure > 0.0 { 2.0 + 100.0 * cycles.floor() } else { 1.0 };
        let mut curve = Self {
            rows: plan.rows(),
            exposure,
            steady: windows.is_some() && plan.symmetries.steady,
            windows,
            baseline: Vec::new(),
            tables: Vec::new(),
            in_order: false,
            direct_cost: plan.cost(&plan.groups) * instants,
            unfinished: AtomicBool::new(false),
            plan,
        };
        if curve.steady {
            curve.find_baseline(control)?;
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
    pub fn tabulate(&mut self, control: &Control) -> Result<()> {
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
            let averaged = self.is_averaged();
            // A table is of a transit that is on time. Each sample is shifted as it is looked up.
            let mut offsets = Vec::new();
            self.plan.motion.swap_ttv(&mut offsets);
            let tables =
                tabulation::tabulate(&self.plan, windows, &self.baseline, averaged, control);
            self.plan.motion.swap_ttv(&mut offsets);
            self.tables = tables?;
        }
        Ok(())
    }

    fn find_baseline(&mut self, control: &Control) -> Result<()> {
        if let Some(transit) = LoneTransit::new(&self.plan, &self.plan.groups) {
            self.baseline = vec![transit.baseline()];
            return Ok(());
        }
        let unhidden = self.plan.groups.iter().map(|group| group.hidden_only_by(|_| false));
        let moment = Moment { time: &[S::zero()][..], offset: &[S::zero()][..] };
        self.baseline = at_instants(&self.plan, &unhidden.collect::<Vec<_>>(), moment, control)?;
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

    /// The table in which dense samples can go by [stretches](super::tabulation::Stretches).
    pub fn table_for_stretches(&self) -> Option<&OrbitTable> {
        let is_plain = self.in_order && self.plan.groups.len() == 1 && !self.plan.motion.has_ttv();
        if let [only] = &self.tables[..] { is_plain.then_some(only) } else { None }
    }

    /// A rough time for one sample that is not skipped, in nanoseconds.
    pub fn cost(&self) -> f64 {
        if self.tables.is_empty() {
            self.direct_cost
        } else {
            (4 * self.rows * self.plan.bands) as f64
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
