//! Transits that come early or late.
//!
//! A body with such offsets keeps the time t − δ(t). With x = (t − `t0`)/`porb`, δ is the offset δₙ
//! of the epoch n while |x − n| ≤ ¼, and runs linearly from there to δₙ₊₁. An epoch that is not
//! listed has no offset. Each offset is below a quarter of an orbit, so the clock never runs backwards.

use std::sync::Arc;

use num_dual::Dual64;

use super::{Clock, Moment};
use crate::error::{Error, Result, require_finite};
use crate::number::{Mask, Real, Scalar, kernel};

/// The offsets of some transits, in days.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Ttv<S> {
    /// In rising order of epoch.
    pub by_epoch: Arc<[(i32, S)]>,
    /// The largest size of any.
    largest: f64,
}

impl<S: Scalar> Ttv<S> {
    /// None if there are no `offsets`, which may be in any order.
    pub fn new(offsets: &[(i32, S)]) -> Result<Option<Self>> {
        let mut sorted = offsets.to_vec();
        sorted.sort_by_key(|&(epoch, _)| epoch);
        if let Some(pair) = sorted.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(Error::Inconsistent(format!("ttv has the epoch {} twice", pair[0].0)));
        }
        sorted.iter().try_for_each(|(_, days)| require_finite("ttv", days.value()))?;
        let largest = sorted.iter().map(|(_, days)| days.value().abs()).fold(0.0, f64::max);
        Ok((!sorted.is_empty()).then(|| Self { by_epoch: sorted.into(), largest }))
    }

    pub fn cast<R: Scalar>(&self) -> Ttv<R> {
        let by_epoch = self.by_epoch.iter().map(|&(epoch, days)| (epoch, R::of(days.value())));
        Ttv { by_epoch: by_epoch.collect(), largest: self.largest }
    }

    pub fn check(&self, porb: f64) -> Result<()> {
        let most = porb / 4.0;
        if self.largest < most {
            return Ok(());
        }
        let offsets = self.by_epoch.iter().map(|&(epoch, days)| (epoch, days.value()));
        offsets.filter(|(_, days)| days.abs() >= most).try_for_each(|(epoch, days)| {
            Err(Error::Infeasible(format!(
                "ttv[{epoch}] = {days:?} is not allowed: it is in days, and must be within a quarter of porb, ±{most:?}"
            )))
        })
    }

    /// The offsets of an `epoch` and of the next.
    #[inline(never)]
    fn pair(&self, epoch: f64) -> [S; 2] {
        let first = self.by_epoch.partition_point(|&(listed, _)| f64::from(listed) < epoch);
        let offset = |epoch| {
            let mut near = self.by_epoch[first..].iter().take(2);
            near.find(|&&(listed, _)| f64::from(listed) == epoch).map_or(S::zero(), |found| found.1)
        };
        [offset(epoch), offset(epoch + 1.0)]
    }

    /// [`pair`](Self::pair), for each lane. Samples in order of time mostly share their epoch.
    #[inline(always)]
    fn pairs<T: Real<Scalar = S>>(&self, epochs: T) -> [T; 2] {
        let mut epoch = epochs.lanes()[0].value();
        let mut pair = self.pair(epoch);
        if (epochs - epoch).abs().le(T::zero()).all() {
            return [T::splat(pair[0]), T::splat(pair[1])];
        }
        let mut next = [S::zero(); u32::BITS as usize];
        let own = T::from_fn(|lane| {
            if epochs.lanes()[lane].value() != epoch {
                epoch = epochs.lanes()[lane].value();
                pair = self.pair(epoch);
            }
            next[lane] = pair[1];
            pair[0]
        });
        [own, T::load(&next)]
    }
}

/// Epochs whose offsets are varied together: `first` and every `step`th from it, both ways. A step
/// of zero leaves only the first.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Epochs {
    pub first: i32,
    pub step: u32,
}

impl Epochs {
    /// The one that is nearest to `orbits`.
    #[inline(always)]
    pub fn nearest<T: Real>(self, orbits: T) -> T {
        let (first, step) = (f64::from(self.first), f64::from(self.step));
        if self.step == 0 { T::of(first) } else { ((orbits - first) / step).round() * step + first }
    }

    #[inline(always)]
    fn has<T: Real>(self, epoch: T) -> T::Mask {
        (self.nearest(epoch) - epoch).abs().lt(T::of(0.5))
    }
}

/// Where x lies among the transits: δ = (1 − `share`) δₙ + `share` δₙ₊₁, with n the `epoch`.
struct Place<T> {
    epoch: T,
    share: T,
}

impl<T: Real> Place<T> {
    #[inline(always)]
    fn new(orbits: T) -> Self {
        let epoch = (orbits - 0.25).round();
        let share = (orbits - epoch - 0.25) * 2.0;
        Self { epoch, share: share.max(T::zero()).min(T::one()) }
    }
}

/// δ at some moments.
pub(crate) struct TimingOffset<T> {
    pub days: T,
    /// dδ/dx.
    pub per_orbit: T,
}

/// How far one body's clock is behind the observer's.
pub(crate) struct TimingOffsets<S> {
    /// Its angle is x.
    transits: Clock<S>,
    ttv: Ttv<S>,
}

impl<S: Scalar> TimingOffsets<S> {
    pub fn new(transits: Clock<S>, ttv: Ttv<S>) -> Self {
        Self { transits, ttv }
    }

    /// x.
    #[inline(always)]
    pub fn orbits<T: Real<Scalar = S>>(&self, moment: &Moment<T>) -> T {
        let Clock { epoch, rate, .. } = self.transits;
        ((moment.time - T::splat(epoch)) + moment.offset) * T::splat(rate)
    }

    #[inline(always)]
    pub fn at<T: Real<Scalar = S>>(&self, moment: &Moment<T>) -> TimingOffset<T> {
        kernel!(T, {
            let Place { epoch, share } = Place::new(self.orbits(moment));
            let [own, next] = self.ttv.pairs(epoch);
            let per_orbit = ((next - own) * 2.0).only(T::zero().lt(share));
            TimingOffset { days: (next - own).mul_add(share, own), per_orbit }
        })
    }

    /// The offset of the nearest transit.
    #[inline(always)]
    pub fn of_nearest<T: Real<Scalar = S>>(&self, time: T) -> T {
        kernel!(T, self.ttv.pairs(self.orbits(&Moment { time, offset: T::zero() }).round())[0])
    }

    /// The rate at which the body's clock runs: 1 − dδ/dt.
    #[inline(always)]
    pub fn clock_rate<T: Real<Scalar = S>>(&self, moment: &Moment<T>) -> T {
        T::one() - self.at(moment).per_orbit * T::splat(self.transits.rate)
    }

    /// A bound on |δ|, in orbits. Four times this bounds |dδ/dt|.
    pub fn most(&self) -> f64 {
        self.ttv.largest * self.transits.rate.value()
    }

    /// The time of the transit of epoch 0, were it not shifted.
    pub fn t0(&self) -> f64 {
        self.transits.epoch.value()
    }

    /// A bound on the number of times that the clock rate jumps, within `days` of `moment`.
    #[inline(always)]
    pub fn jumps_within<T: Real<Scalar = S>>(&self, moment: &Moment<T>, days: T) -> T {
        // It jumps where 2x − ½ is whole.
        let halves = self.orbits(moment) * 2.0 - 0.5;
        let reach = days * T::splat(self.transits.rate) * 2.0;
        (reach * 2.0 + 1.0).only((halves - halves.round()).abs().le(reach))
    }

    /// Adds the shares of an exposure, from −½ to ½, at which the clock rate jumps.
    pub fn add_jumps(&self, time: S, exposure: S, shares: &mut Vec<f64>) {
        let middle = self.orbits(&Moment { time, offset: S::zero() }).value() * 2.0 - 0.5;
        let (middle, length) = (middle.fract(), (exposure * self.transits.rate).value() * 2.0);
        let first = (middle - length / 2.0).floor() + 1.0;
        let jumps = (0..).map(|count| (first + f64::from(count) - middle) / length);
        shares.extend(jumps.take_while(|&share| share < 0.5));
    }
}

/// How a parameter changes a body's [`TimingOffsets`].
pub(crate) struct OffsetDerivative {
    /// With the parameter as the direction of its duals.
    pub transits: Clock<Dual64>,
    /// If the parameter is itself an offset.
    pub varied: Option<Epochs>,
}

impl OffsetDerivative {
    /// The derivative of a `clock` that keeps the body's time, in turns. The body may have no `timing_offsets`
    /// yet.
    #[inline(always)]
    pub fn of_clock<T: Real>(
        &self,
        clock: &Clock<Dual64>,
        timing_offsets: Option<&TimingOffsets<T::Scalar>>,
        moment: &Moment<T>,
    ) -> T {
        kernel!(T, {
            let (mut own, mut later) = (*moment, T::zero());
            if let Some(timing_offsets) = timing_offsets {
                let lag = timing_offsets.at(moment);
                own.offset -= lag.days;
                later = lag.per_orbit * self.transits.derivative(moment);
            }
            if let Some(epochs) = self.varied {
                let elapsed = (moment.time - self.transits.epoch.re) + moment.offset;
                let Place { epoch, share } = Place::new(elapsed * self.transits.rate.re);
                later += (T::one() - share).only(epochs.has(epoch));
                later += share.only(epochs.has(epoch + 1.0));
            }
            clock.derivative(&own) - later * clock.rate.re
        })
    }
}
