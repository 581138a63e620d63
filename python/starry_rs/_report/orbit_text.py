"""What a result prints of radial velocities and of transit times."""

from __future__ import annotations

import math

from .._io.terminal import printable, table
from .file_notes import file_notes
from .numbers import digits, measurement, rounded
from .records import Report, TransitTimes, VelocityRecord

MINUTES = 1440
_MOST_TRANSITS = 40
# The chance below which a peak in the residuals, or a departure from a straight line, is worth a line.
_NOTABLE = 1e-3


def velocity_lines(record: VelocityRecord, report: Report) -> list[str]:
    rows = [["instrument", "points", "chi2", "rms (m/s)", ""]]
    for one in record["instruments"]:
        remarks = [f"the file gives no unit: {one['assumed_unit']} assumed"] if one["assumed_unit"] else []
        rows.append(
            [
                one["label"],
                str(one["n"]),
                f"{one['chi2']:.2f}",
                f"{one['rms']:.3g}",
                ", ".join(remarks + file_notes(one)),
            ]
        )
    lines = ["Radial velocities, in m/s", *table(rows, header=True)]
    if "rv_trend[1]" in report["parameters"]:
        lines.append(f"  The trend is in powers of the days since {digits(record['trend_epoch'])}")
    if (peak := record["residual_peak"]) is not None and peak["false_alarm"] < _NOTABLE:
        lines.append(
            f"  The residuals have a signal of {peak['amplitude']:.2g} m/s at {peak['period']:.5g} days "
            f"(false-alarm probability {peak['false_alarm']:.1g}): another planet, or the star's activity"
        )
    return lines


def timing_lines(planet: str, times: TransitTimes) -> list[str]:
    rows = [["epoch", "time", "O - C (minutes)"]]
    for epoch, time, error, late in zip(
        times["epoch"], times["time"], times["error"], times["o_minus_c"], strict=True
    ):
        known = math.isfinite(late + error)
        rows.append(
            [str(epoch), measurement(time, error), rounded(MINUTES * late, MINUTES * error) if known else ""]
        )
    lines = [f"Transit times of {printable(planet)}", *table(rows[: 1 + _MOST_TRANSITS], header=True)]
    if (more := len(times["epoch"]) - _MOST_TRANSITS) > 0:
        lines.append(f"  and {more} more, in transit_times.ecsv")
    if (line := times["ephemeris"]) is None:
        return lines
    lines.append(
        f"  Best linear ephemeris: t0 {measurement(line['t0'], line['t0_error'])}, "
        f"porb {measurement(line['porb'], line['porb_error'])}"
    )
    if line["dof"] > 0:
        from scipy.special import chdtrc

        varies = chdtrc(line["dof"], line["chi2"]) < _NOTABLE
        verdict = ": the times vary, which the errors of the line do not allow for" if varies else ""
        freedom = "degree" if line["dof"] == 1 else "degrees"
        lines.append(
            f"  About it, chi2 is {line['chi2']:.1f} for {line['dof']} {freedom} of freedom{verdict}"
        )
    return lines
