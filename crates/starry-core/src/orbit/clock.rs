//! An angle that grows steadily with time: a mean longitude, or a spin.

use num_dual::Dual64;

use crate::number::{Real, Scalar, two_sum};

/// A time in days, as a sum. Small offsets are kept apart, since a Julian date would round them to
/// 40 microseconds.
#[derive(Clone, Copy)]
pub(crate) struct Moment<T> {
    pub time: T,
    pub offset: T,
}

/// The angle `phase` + (t − `epoch`)/period, in turns.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Clock<S> {
    pub epoch: S,
    /// The period in two parts. The first has 26 bits, so its product with a count of turns is exact.
    period: [S; 2],
    /// Turns a day.
    pub rate: S,
    pub phase: S,
}

impl<S: Scalar> Clock<S> {
    /// A period of zero or infinity stands still.
    pub fn new(epoch: S, period: S, phase: S) -> Self {
        let length = period.value().abs();
        if length == 0.0 || length > 1e150 {
            return Self { epoch, period: [S::zero(); 2], rate: S::zero(), phase };
        }
        // No phase is left at a period this short, and its rate must not overflow.
        let period = if length < 1e-100 { S::of(1e-100) } else { period };
        let high = S::of(f64::from_bits(period.value().to_bits() & !((1 << 27) - 1)));
        Self { epoch, period: [high, period - high], rate: period.recip(), phase }
    }

    /// The angle, less whole turns, between −½ and ½.
    ///
    /// Whole periods are taken out exactly before anything is rounded, so the thousandth orbit is
    /// as accurate as the first.
    #[inline(always)]
    pub fn turns<T: Real<Scalar = S>>(&self, moment: &Moment<T>) -> T {
        let rate = T::splat(self.rate);
        let (elapsed, error) = two_sum(moment.time, T::splat(-self.epoch));
        let count = -(elapsed * rate).round();
        let rest = count
            .mul_add(T::splat(self.period[1]), count.mul_add(T::splat(self.period[0]), elapsed));
        let turns = (rest + (error + moment.offset)).mul_add(rate, T::splat(self.phase));
        // The count overflows only for times at which no phase is left either.
        (turns - turns.round()).only(turns.is_finite())
    }
}

impl Clock<Dual64> {
    /// The derivative of the angle, in turns, along the direction that the duals carry.
    #[inline(always)]
    pub fn derivative<T: Real>(&self, moment: &Moment<T>) -> T {
        let elapsed = (moment.time - self.epoch.re) + moment.offset;
        elapsed * self.rate.eps + (self.phase.eps - self.rate.re * self.epoch.eps)
    }
}
