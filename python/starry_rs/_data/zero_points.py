"""The dates that times are counted from, and how to tell when two sets of times do not share one."""

from __future__ import annotations

from itertools import permutations
from typing import NamedTuple

from .observations import Observations

OFFSETS = {"MJD": 2400000.5, "BTJD": 2457000.0, "BKJD": 2454833.0}
#: Numbers in this range are full Julian dates.
JULIAN_DATES = (2.3e6, 2.6e6)

# The zero points that give dates of four digits, each with the range of the numbers that people write so.
# Kepler and K2 ended on BKJD 3591.
SHORT_DATES = {OFFSETS["BTJD"]: (100, 6000), OFFSETS["BKJD"]: (100, 3600), 2450000.0: (100, 13_000)}
# No ephemeris is carried further than this (27 years), and JD, MJD and mission dates differ by more.
_FAR = 10_000.0
# Beyond this gap (8 years), another zero point is as likely as an old ephemeris.
_LONG_GAP = 3000.0


class Span(NamedTuple):
    """The first and last of some times in days, and what to add for Julian dates if that is known."""

    first: float
    last: float
    offset: float | None = None

    @classmethod
    def of(cls, times: Observations | float) -> Span:
        """The span of a data set or of one epoch. Full Julian dates have the offset 0, stated or not."""
        if isinstance(times, Observations):
            span = cls(float(times.time.min()), float(times.time.max()), times.time_offset)
        else:
            span = cls(times, times)
        is_julian = span.offset is None and JULIAN_DATES[0] < span.first < JULIAN_DATES[1]
        return span._replace(offset=0.0) if is_julian else span

    def gap(self, other: Span, shift: float = 0.0) -> float:
        """The days between the two spans once `shift` is added to this one, or 0 if they overlap."""
        return max(other.first - self.last - shift, self.first + shift - other.last, 0.0)

    def is_far_from(self, other: Span) -> bool:
        """Whether the gap is over 10,000 days, or over 1,000 where one span lies at about zero."""
        from_zero = min(span.gap(Span(0, 0)) for span in (self, other)) < 100
        return self.gap(other) > (_FAR / 10 if from_zero else _FAR)

    def seems_unlike(self, other: Span) -> bool:
        """Whether the two spans seem to be counted from different zero points.

        They do when they are far apart. They also do when two of the usual zero points, which differ by 2167,
        4833 or 7000 days, would nearly close the gap between them, or would shorten a long one.
        """
        gap = self.gap(other)
        for own, others in permutations(SHORT_DATES, 2):
            if self._may_count_from(own) and other._may_count_from(others):
                left = self.gap(other, own - others)
                if left < gap and (gap > _LONG_GAP or left < 0.1 * min(gap, abs(own - others))):
                    return True
        return self.is_far_from(other)

    def _may_count_from(self, zero: float) -> bool:
        low, high = SHORT_DATES[zero]
        return self.offset == zero or (self.offset is None and low < self.last < high)


def zero_point_name(offset: float) -> str:
    """A zero point in words, such as "JD - 2457000"."""
    return f"JD - {offset:.12g}" if offset else "full Julian dates"


def other_time_system(data: Observations, t0: float, name: str = "t0") -> str | None:
    """A warning's text if the epoch `t0` is too far from the data to be counted from their zero point."""
    span = Span.of(data)
    return far_epoch(span[:2], t0, name, data.source or "the data", data.time_offset)


def far_epoch(
    span: tuple[float, float], t0: float, name: str, source: str, offset: float | None = None
) -> str | None:
    """A warning's text if `t0` is too far from the first and last times of `source` to share their zero."""
    times, epoch = Span(*span), Span(t0, t0)
    if not times.is_far_from(epoch):
        return None
    advice = f"give {name} in the data's system"
    if offset is not None:
        advice += f", {zero_point_name(offset)}"
        for label, zero in (("a Julian date", 0.0), ("an MJD", OFFSETS["MJD"])):
            if epoch.gap(times, zero - offset) < _FAR:
                advice += f" (if it is {label}, that is {t0 + zero - offset:.13g})"
    return (
        f"{name} = {t0:.13g} is {times.gap(epoch):.0f} days from the times of {source} "
        f"({times.first:.12g} to {times.last:.12g}), which looks like a different time system: {advice}"
    )
