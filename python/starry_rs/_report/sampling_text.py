"""The section of a result that describes a sampler's run."""

from __future__ import annotations

from .._sampling import SAMPLERS, Summary
from .sections import Section

_UNASKED = "Importance sampling: {steps} weighted draws"


def sampling_lines(summary: Summary) -> Section:
    sampler = SAMPLERS.get(summary["sampler"])
    run = (_UNASKED if sampler is None else sampler.description).format_map(summary)
    if summary["resumed_at"]:
        run += f" (resumed at {summary['resumed_at']})"
    verdict = "Converged" if summary["converged"] else "Not converged"
    r_hat = "" if summary["r_hat"] is None else f"R-hat at most {summary['r_hat']:.3f}, "
    return Section(
        "", [run, f"{verdict}: {r_hat}effective samples at least {summary['effective_samples']:.0f}"]
    )
