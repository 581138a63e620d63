"""The zero points that times are counted from."""

from __future__ import annotations

from .._base.messages import warn
from .lightcurve import LightCurve

OFFSETS = {"MJD": 2400000.5, "BTJD": 2457000.0, "BKJD": 2454833.0}

# No ephemeris is carried further than this (27 years), and JD, MJD and mission dates differ by more.
_FAR = 10_000.0


def warn_if_other_time_system(lightcurve: LightCurve, t0: float, name: str = "t0") -> None:
    """Warn when the epoch `t0` seems to be counted from another zero point than the light curve's times.

    That is so when it lies over 10,000 days from the data, or over 1,000 days when one of the two is counted
    from about zero, as times from mid-transit are.
    """
    first, last = float(lightcurve.time.min()), float(lightcurve.time.max())
    nearest = min(max(t0, first), last)
    gap = abs(t0 - nearest)
    if gap <= (_FAR / 10 if min(abs(t0), abs(nearest)) < 100 else _FAR):
        return
    advice = f"give {name} in the data's system"
    if (offset := lightcurve.time_offset) is not None:
        advice += f", JD - {offset:.12g}" if offset else ", full Julian dates"
        for label, zero in (("a Julian date", 0.0), ("an MJD", OFFSETS["MJD"])):
            if abs(t0 + zero - offset - nearest) < _FAR:
                advice += f" (if it is {label}, that is {t0 + zero - offset:.13g})"
    warn(
        f"{name} = {t0:.13g} is {gap:.0f} days from the times of {lightcurve.source or 'the data'} "
        f"({first:.12g} to {last:.12g}), which looks like a different time system: {advice}"
    )
