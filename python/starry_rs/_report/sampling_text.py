"""The lines of the printed table that describe a sampler's run."""

from __future__ import annotations

from .._solve.sampling import Summary


def sampling_lines(summary: Summary) -> list[str]:
    times = summary["autocorrelation"].values()
    resumed = f" (resumed at {summary['resumed_at']})" if summary["resumed_at"] else ""
    return [
        f"{summary['walkers']} walkers, {summary['steps']} steps{resumed}, the first "
        f"{summary['burn_in']} left out; autocorrelation times {min(times):.0f} to {max(times):.0f}",
    ]
