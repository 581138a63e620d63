"""What a result prints of its data sets, of radial velocities and of transit times."""

from __future__ import annotations

import math

from .numbers import digits, plus_minus, rounded
from .records import FileRecord, Report, TransitTimes, VelocityRecord
from .sections import Section, Table

MINUTES = 1440
_MOST_TRANSITS = 40
# The chance below which a peak in the residuals, or a departure from a straight line, is worth a line.
_NOTABLE = 1e-3


def data_notes(file: FileRecord) -> list[str]:
    """What was done to a data set, in a few words for each step."""
    notes = []
    if file["error_factor"] != 1:
        notes.append(f"errors multiplied by {file['error_factor']:.3f}")
    if file["exposure_time"] > 0:
        notes.append(f"averaged over exposures of {file['exposure_time'] * 86400:.4g} s")
    if file["excluded"]:
        notes.append(f"{file['excluded']} points excluded")
    if file.get("clipped"):
        notes.append(f"{file['clipped']} point{'s' * (file['clipped'] > 1)} clipped")
    return notes


def velocity_section(record: VelocityRecord, report: Report) -> Section:
    """A row for each instrument, and any signal that is left in the residuals."""
    rows = []
    for one in record["instruments"]:
        remarks = [f"the file gives no unit: {one['assumed_unit']} assumed"] if one["assumed_unit"] else []
        figures = [str(one["n"]), f"{one['chi2']:.2f}", f"{one['rms']:.3g}"]
        rows.append([one["label"], *figures, ", ".join(remarks + data_notes(one))])
    parts: list[Table | str] = [Table(rows, ["instrument", "points", "χ²", "rms (m/s)", ""])]
    if "rv_trend[1]" in report["parameters"]:
        parts.append(f"The trend is in powers of the days since {digits(record['trend_epoch'])}")
    if (peak := record["residual_peak"]) is not None and peak["false_alarm"] < _NOTABLE:
        parts.append(
            f"The residuals have a signal of {peak['amplitude']:.2g} m/s at {peak['period']:.5g} days "
            f"(false-alarm probability {peak['false_alarm']:.1g}): another planet, or the star's activity"
        )
    return Section("Radial velocities, in m/s", parts)


def timing_section(planet: str, times: TransitTimes) -> Section:
    """The time of each of a planet's transits, and the straight line through them."""
    rows = []
    for epoch, time, error, late in zip(
        times["epoch"], times["time"], times["error"], times["o_minus_c"], strict=True
    ):
        offset = rounded(MINUTES * late, MINUTES * error) if math.isfinite(late + error) else ""
        rows.append([str(epoch), plus_minus(time, error), offset])
    parts: list[Table | str] = [Table(rows[:_MOST_TRANSITS], ["epoch", "time", "O - C (minutes)"])]
    if (more := len(rows) - _MOST_TRANSITS) > 0:
        parts.append(f"and {more} more, in transit_times.ecsv")
    if (line := times["ephemeris"]) is not None:
        parts.append(
            f"Best linear ephemeris: t0 {plus_minus(line['t0'], line['t0_error'])}, "
            f"porb {plus_minus(line['porb'], line['porb_error'])}"
        )
    if line is not None and line["dof"] > 0:
        from scipy.special import chdtrc

        varies = chdtrc(line["dof"], line["chi2"]) < _NOTABLE
        verdict = ": the times vary, which the errors of the line do not allow for" if varies else ""
        freedom = "degree" if line["dof"] == 1 else "degrees"
        parts.append(f"About it, χ² is {line['chi2']:.1f} for {line['dof']} {freedom} of freedom{verdict}")
    return Section(f"Transit times of {planet}", parts)
