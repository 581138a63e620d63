"""Clocks: the zero points that times are counted from, and what goes wrong when they are mixed."""

from __future__ import annotations

from collections.abc import Mapping

from .._base.messages import warn
from .observations import Observations

OFFSETS = {"MJD": 2400000.5, "BTJD": 2457000.0, "BKJD": 2454833.0}

# No ephemeris is carried further than this (27 years), and JD, MJD and mission dates differ by more.
_FAR = 10_000.0
_MOST_LABELS = 4
# Scales that stay within 2 ms and 0.9 s of another count as that one.
_ALIKE = {"tt": "tdb", "ut1": "utc"}


def other_time_system(data: Observations, t0: float, name: str = "t0") -> str | None:
    """A warning's text if the epoch `t0` seems to be counted from another zero point than the data."""
    span = float(data.time.min()), float(data.time.max())
    return far_epoch(span, t0, name, data.source or "the data", data.time_offset)


def warn_if_other_time_system(data: Observations, t0: float, name: str = "t0") -> None:
    """Warn with the text of `other_time_system`, if there is one."""
    if (sentence := other_time_system(data, t0, name)) is not None:
        warn(sentence)


def far_epoch(
    span: tuple[float, float], t0: float, name: str, source: str, offset: float | None = None
) -> str | None:
    """A warning's text if `t0` is too far from the first and last times of `source` to share their zero.

    That is so when it lies over 10,000 days from them, or over 1,000 days when one of the two is counted
    from about zero, as times from mid-transit are.
    """
    first, last = span
    nearest = min(max(t0, first), last)
    gap = abs(t0 - nearest)
    if gap <= (_FAR / 10 if min(abs(t0), abs(nearest)) < 100 else _FAR):
        return None
    advice = f"give {name} in the data's system"
    if offset is not None:
        advice += f", JD - {offset:.12g}" if offset else ", full Julian dates"
        for label, zero in (("a Julian date", 0.0), ("an MJD", OFFSETS["MJD"])):
            if abs(t0 + zero - offset - nearest) < _FAR:
                advice += f" (if it is {label}, that is {t0 + zero - offset:.13g})"
    return (
        f"{name} = {t0:.13g} is {gap:.0f} days from the times of {source} "
        f"({first:.12g} to {last:.12g}), which looks like a different time system: {advice}"
    )


def clock_warnings(data: Mapping[str, Observations]) -> list[str]:
    """What a fit of these data, by label, should say of mixed time scales and of times not barycentric."""
    sentences = []
    by_scale: dict[str, list[str]] = {}
    for label, one in data.items():
        if one.time_scale is not None:
            by_scale.setdefault(one.time_scale, []).append(label)
    if len({_ALIKE.get(scale, scale) for scale in by_scale}) > 1:
        scales = "; ".join(f"{scale.upper()} in {_few(labels)}" for scale, labels in by_scale.items())
        sentences.append(
            f"the data mix clocks with different time scales ({scales}), and UTC is about 69 s behind TDB: "
            "convert all times to BJD_TDB"
        )
    if local := [label for label, one in data.items() if one.barycentric is False]:
        sentences.append(
            f"the times of {_few(local)} are not barycentric: a JD differs from the BJD by up to 8 minutes, "
            "and an HJD by up to 4 s. Convert them to BJD_TDB before comparing t0 with another clock's"
        )
    return sentences


def _few(labels: list[str]) -> str:
    more = len(labels) - _MOST_LABELS
    return ", ".join(labels[:_MOST_LABELS]) + (f" and {more} more" if more > 0 else "")
