"""The warning for an optimiser that steps out of the parameters' ranges."""

from __future__ import annotations

import inspect

from .._base.messages import warn


def warn_if_optimising() -> None:
    """Call when a gradient is asked for out of range. It warns if the caller is one of SciPy's optimisers.

    A sampler rejects such a step, but a line search cannot recover from a value that is not finite: L-BFGS-B
    stops where it was, and reports success.
    """
    frame = inspect.currentframe()
    while frame is not None:
        if frame.f_globals.get("__name__", "").startswith("scipy.optimize"):
            warn(
                "the optimiser stepped out of a parameter's range, so it may stop early and still report "
                "success; give it bounds, or in PyMC a prior that stays in range"
            )
            return
        frame = frame.f_back
