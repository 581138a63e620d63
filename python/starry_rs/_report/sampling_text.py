"""The lines of the printed table that describe a sampler's run."""

from __future__ import annotations

from .._sampling import SAMPLERS, Summary


def sampling_lines(summary: Summary) -> list[str]:
    sampler = summary.get("sampler", "emcee")
    run = SAMPLERS[sampler].description.format_map(summary)
    if summary["resumed_at"]:
        run += f" (resumed at {summary['resumed_at']})"
    if "r_hat" not in summary:  # a result of version 1
        times = summary["autocorrelation"].values()
        return [f"{run}; autocorrelation times {min(times):.0f} to {max(times):.0f}"]
    verdict = "Converged" if summary["converged"] else "Not converged"
    r_hat, size = summary["r_hat"], summary["effective_samples"]
    return [run, f"{verdict}: R-hat at most {r_hat:.3f}, effective samples at least {size:.0f}"]
