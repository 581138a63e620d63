"""Putting light curves, velocities and a system's epochs on one clock."""

from __future__ import annotations

import re
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from .._base.arrays import Array
from .._base.messages import listed
from .observations import Observations
from .velocities import Velocities
from .zero_points import OFFSETS, SHORT_DATES, Span, far_epoch, other_time_system, zero_point_name

__all__ = [
    "HELIOCENTRIC",
    "CommonClock",
    "clock_warnings",
    "far_epoch",
    "other_time_system",
    "to_common_clock",
]

Data = TypeVar("Data", bound=Observations)

#: The note that a reader leaves where a file, and not the name of its column, says so.
HELIOCENTRIC = "The times are heliocentric."
# TT stays within 2 ms of TDB, and UT1 within 0.9 s of UTC.
_ALIKE = {"tt": "tdb", "ut1": "utc"}
# An epoch this many days from a data set was taken from it, or was chosen for it.
_NEAR = 30.0
# An epoch falls by chance among data that span more days than this.
_SEASON = 400.0
_CENTURY = 36525.0
# A Julian date after the last leap second, at the end of 2016.
_RECENT = 2458000.5


class Conversion(NamedTuple):
    """What was done to the times, why, and the readers' keyword that overrides it."""

    what: str
    why: str
    keyword: str


@dataclass(frozen=True)
class CommonClock(Generic[Data]):
    """Data sets on one clock, which is also that of the system's epochs. None means that it is not known."""

    data: dict[str, Data]
    conversions: list[Conversion]
    time_offset: float | None
    time_scale: str | None
    barycentric: bool | None

    @property
    def name(self) -> str:
        """The clock in words, such as "BJD_TDB - 2457000"."""
        scale = f"_{self.time_scale.upper()}" if self.time_scale else ""
        dates = f"{'BJD' if self.barycentric else 'JD'}{scale}"
        if self.time_offset is None:
            return f"{dates}, from the data's own zero point" if scale else "the data's own clock"
        return f"{dates} - {self.time_offset:.12g}" if self.time_offset else dates


def to_common_clock(
    data: Mapping[str, Data], epochs: Mapping[str, float], free: Collection[str] = ()
) -> CommonClock[Data]:
    """Count the times of all data from the zero point of the epochs, and move stated time scales to TDB.

    `data` are light curves and velocities by label. `epochs` are the times that the user gave, by name, such
    as {"b.t0": 1545.25}. Those named in `free` are sought by the fit, so that their zero point need not be
    known. Raises ValueError, in one line, where the clocks cannot be reconciled.
    """
    _refuse_topocentric_mixture(data)
    spans = {label: Span.of(one) for label, one in data.items()}
    held = {name: t0 for name, t0 in epochs.items() if name not in free}
    zero, why = _zero_point(spans, held or epochs, must_know=bool(held))
    moved, conversions = dict(data), []

    for offset in dict.fromkeys(span.offset for span in spans.values()):
        if zero is not None and offset is not None and offset != zero:
            labels = [label for label, span in spans.items() if span.offset == offset]
            for label in labels:
                moved[label] = data[label].replace(time=data[label].time + (offset - zero), time_offset=zero)
            what = f"moved the times of {listed(labels)} from {zero_point_name(offset)}"
            conversions.append(Conversion(f"{what} to {zero_point_name(zero)}", why, "time_offset"))
    _refuse_unlike_zero_points(moved, held)

    by_scale: dict[str, list[str]] = {}
    for label, one in moved.items():
        # Times at the telescope are minutes from any catalogue's, and so stay as the observer knows them.
        if one.time_scale not in (None, "tdb", "tt") and not _is_topocentric(one):
            seconds = _seconds_to_tdb(one, zero)
            moved[label] = one.replace(time=one.time + seconds / 86400, time_scale="tdb")
            change = f"from {str(one.time_scale).upper()} to TDB ({np.median(seconds):+.0f} s)"
            by_scale.setdefault(change, []).append(label)
    for change, labels in by_scale.items():
        what = f"moved the times of {listed(labels)} {change}"
        conversions.append(Conversion(what, "catalogues give t0 in TDB", "time_scale"))

    scales = {_ALIKE.get(one.time_scale, one.time_scale) for one in moved.values() if one.time_scale}
    places = {one.barycentric for one in moved.values()} - {None}
    scale = scales.pop() if len(scales) == 1 else None
    return CommonClock(moved, conversions, zero, scale, any(places) if places else None)


def _zero_point(
    spans: Mapping[str, Span], epochs: Mapping[str, float], must_know: bool
) -> tuple[float | None, str]:
    """The Julian date that the first epoch is counted from, and how that is known."""
    stated = {label: span for label, span in spans.items() if span.offset is not None}
    if not stated:
        return None, ""
    first_label, first = next(iter(stated.items()))
    of_the_first = first.offset, f"{first_label} is counted so"
    if not epochs:
        return of_the_first
    name, t0 = next(iter(epochs.items()))
    epoch = Span.of(t0)
    if epoch.offset is not None:
        return epoch.offset, f"{name} is a full Julian date"

    alike = {label: span for label, span in stated.items() if not span.seems_unlike(epoch)}
    near = [label for label, span in alike.items() if span.gap(epoch) <= _NEAR]
    if near or len({span.offset for span in alike.values()}) == 1:
        label = next(iter(near or alike))
        return stated[label].offset, f"{name} is counted as the times of {label} are"
    # MJD is no candidate, since it cannot be told from JD - 2400000, which differs by half a day.
    seasons = [span for span in stated.values() if span.last - span.first < _SEASON]
    fitting = [
        zero
        for zero, (low, high) in SHORT_DATES.items()
        if low < t0 < high and any(epoch.gap(one, zero - (one.offset or 0)) <= _NEAR for one in seasons)
    ]
    if len(fitting) == 1 and not alike:
        return fitting[0], f"{name} falls among the data only if it is counted so"
    if not must_know:
        return of_the_first
    unstated = [label for label in spans if label not in stated]
    advice = f", and state the zero point of {listed(unstated)} as time_offset= (--time-offset)"
    raise ValueError(
        f"the time system of {name} = {t0:.13g} cannot be told, since the times of {first_label} are "
        f"{first.first:.12g} to {first.last:.12g} in {zero_point_name(first.offset or 0)}: give {name} as a "
        f"full Julian date{advice if unstated else ''}"
    )


def _refuse_unlike_zero_points(data: Mapping[str, Observations], epochs: Mapping[str, float]) -> None:
    """Refuse a data set or an epoch whose zero point is not stated and seems to differ from the others'."""
    spans = {f"the times of {label}": Span.of(one) for label, one in data.items()}
    kinds = dict(zip(spans, data.values(), strict=True))
    spans = {name: Span.of(t0) for name, t0 in epochs.items()} | spans
    if not spans:
        return
    # Each span is compared with the nearest of those that are already known to share the first one's zero.
    waiting = list(spans)
    accepted = [waiting.pop(0)]
    while waiting:
        pairs = ((name, other) for name in waiting for other in accepted)
        name, other = min(pairs, key=lambda pair: spans[pair[0]].gap(spans[pair[1]]))
        one, two = spans[name], spans[other]
        both_stated = one.offset is not None and two.offset is not None
        if one.gap(two) > _CENTURY if both_stated else one.seems_unlike(two):
            unstated = [kinds[key] for key in (name, other) if key in kinds and spans[key].offset is None]
            with_light = not all(isinstance(each, Velocities) for each in data.values())
            twin = with_light and bool(unstated) and isinstance(unstated[0], Velocities)
            advice = [f"give {listed(list(epochs))} as a full Julian date"] if epochs else []
            if unstated or not epochs:
                advice.append(
                    "give the reader what to add to each data set's times for a Julian date, as time_offset= "
                    f"({'--velocity-time-offset' if twin else '--time-offset'})"
                )
            raise ValueError(
                f"{_with_days(name, one)} and {_with_days(other, two)} are {one.gap(two):.0f} days apart, "
                f"which looks like different time systems: {', and '.join(advice)}"
            )
        waiting.remove(name)
        accepted.append(name)


def _with_days(name: str, span: Span) -> str:
    days = f"{span.first:.13g}" if span.first == span.last else f"{span.first:.9g} to {span.last:.9g}"
    return f"{name} ({days})"


def _is_topocentric(data: Observations) -> bool:
    """Whether the times are those at the Earth. Heliocentric ones are within 4 s of the barycentre's."""
    heliocentric = re.search(r"(?i)h[mr]?jd|hel", data.columns.get("time") or "")
    return data.barycentric is False and not heliocentric and HELIOCENTRIC not in data.notes


def _refuse_topocentric_mixture(data: Mapping[str, Observations]) -> None:
    local = {label: one for label, one in data.items() if _is_topocentric(one)}
    nights = [Span.of(one) for one in local.values()]
    # Times that state nothing, from the same night, are taken to come from the same clock.
    others = [
        label
        for label, one in data.items()
        if label not in local
        and (one.barycentric is not None or all(night.gap(Span.of(one)) > 0.5 for night in nights))
    ]
    if local and others:
        raise ValueError(
            f"the times of {listed(list(local))} are not barycentric, and so are up to 8 minutes from the "
            f"clock of {listed(others)}: convert them to BJD_TDB, or choose a column that is with time= "
            "(--time-column)"
        )


def _seconds_to_tdb(data: Observations, zero: float | None) -> Array:
    """What to add to each time for TDB. It changes by 2 ms a day at most, or by a leap second at midnight."""
    from astropy.time import Time
    from astropy.utils import iers

    offset = Span.of(data).offset
    offset = zero if offset is None else offset
    if offset is None and 40_000 < data.time[0] < 80_000:
        offset = OFFSETS["MJD"]
    dates = np.full(len(data), _RECENT) if offset is None else data.time + offset
    midnights, day = np.unique(np.floor(dates - 0.5) + 0.5, return_inverse=True)
    with iers.conf.set_temp("auto_download", False), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # ERFA doubts the leap seconds of years to come.
        stated = Time(midnights, format="jd", scale=_ALIKE.get(str(data.time_scale), data.time_scale))
        tdb = stated.tdb
    return np.asarray(86400 * ((tdb.jd1 - stated.jd1) + (tdb.jd2 - stated.jd2))[day])


def clock_warnings(data: Mapping[str, Observations]) -> list[str]:
    """What a fit of these data, by label, should say of mixed time scales and of times not barycentric."""
    sentences = []
    by_scale: dict[str, list[str]] = {}
    for label, one in data.items():
        if one.time_scale is not None:
            by_scale.setdefault(one.time_scale, []).append(label)
    if len({_ALIKE.get(scale, scale) for scale in by_scale}) > 1:
        scales = "; ".join(f"{scale.upper()} in {listed(labels)}" for scale, labels in by_scale.items())
        sentences.append(
            f"the data mix clocks with different time scales ({scales}), and UTC is about 69 s behind TDB: "
            "convert all times to BJD_TDB"
        )
    if local := [label for label, one in data.items() if one.barycentric is False]:
        sentences.append(
            f"the times of {listed(local)} are not barycentric: a JD differs from the BJD by up to 8 "
            "minutes, and an HJD by up to 4 s. Convert them to BJD_TDB before comparing t0 with another "
            "clock's"
        )
    return sentences
