"""Reasons not to believe a fit of line profiles."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._parameters import events
from ..._posterior.signals.profiles import Profiles
from .outcome import Outcome

# The best of all trails through noise alone lowers χ² by less than this.
_DETECTED = 25.0
# The same for the best of all maps and periods; and the period, in days, of a star that stands still.
_TURNING, _STILL = 60.0, 1e15
# Residuals are too large, or too like the next exposure's, if they are this many σ out and by this much.
_SIGMAS, _LEAST_EXCESS, _LEAST_CORRELATION = 4.0, 0.2, 0.1


def undetected_shadows(outcome: Outcome) -> Iterator[str]:
    """An angle that is fitted to profiles in which no shadow stands out."""
    models, x = outcome.posterior.profile_models, outcome.solution.x
    system = models[0].system_at(x) if models else None
    for planet in events.planets(system) if system else ():
        if f"{planet}.lambda" not in outcome.parameters:
            continue
        size, is_covered = 0.0, False
        for model in models:
            signal = model.signal
            assert isinstance(signal, Profiles) and system is not None
            shadow = signal.values(x) - signal.on_grid(x, {f"{planet}.r": 0.0}).ravel()[signal.places]
            size += float(np.sum(model.covariance(x).whiten(shadow * model.instrument.response(x)) ** 2))
            is_covered |= bool(events.in_transit(system, planet, model.dataset.time).any())
        if is_covered and size < _DETECTED:
            yield (
                f"the shadow of {planet} is not detected in the line profiles (it changes chi2 by "
                f"{size:.1f}), so they may give a wrong {planet}.lambda: check t0 and porb, and sample"
            )


def undetected_rotation(outcome: Outcome) -> Iterator[str]:
    """A period that is fitted to profiles alone, in which nothing is seen to turn."""
    posterior, x = outcome.posterior, outcome.solution.x
    star = posterior.models[0].signal.system.names[0]
    name = f"{star}.prot"
    if posterior.light_models or not posterior.profile_models or name not in outcome.parameters:
        return
    size = 0.0
    for model in posterior.profile_models:
        signal = model.signal
        assert isinstance(signal, Profiles)
        turning = signal.on_grid(x) - signal.on_grid(x, {name: _STILL})
        turning = (turning - turning.mean(axis=0)).ravel()[signal.places]
        size += float(np.sum(model.covariance(x).whiten(turning * model.instrument.response(x)) ** 2))
    if size < _TURNING and name not in posterior.priors.stated:
        yield (
            f"the rotation of {star} is not detected in the line profiles (it changes chi2 by {size:.1f}), "
            f"so {name} may be that of noise: hold it, or give it a prior"
        )


def unexplained_profiles(outcome: Outcome) -> Iterator[str]:
    """Residuals that are too large, or that last from one exposure to the next."""
    for model in outcome.posterior.profile_models:
        signal, line, x = model.signal, model.dataset.line, outcome.solution.x
        assert isinstance(signal, Profiles) and line is not None
        whitened = model.covariance(x).whiten(model.residual(x))
        variance, count = float(np.mean(whitened**2)), len(whitened)
        if variance - 1 > max(_SIGMAS * np.sqrt(2 / count), _LEAST_EXCESS):
            yield (
                f"chi2 is {variance:.3g} for each point of {model.dataset.title}, too high for chance: the "
                "model or the errors do not fit the data. If the residuals look random, use jitter"
            )
        grid = np.zeros((len(line.time), len(line.velocity)))
        grid.flat[signal.places] = whitened
        grid = grid[np.argsort(line.time, kind="stable")]
        products = np.sum(grid[1:] * grid[:-1], axis=1)
        # Its error comes from the pairs of exposures, whatever neighbouring velocities have in common.
        is_certain = (
            products.sum() > _SIGMAS * products.std() * np.sqrt(len(products)) if products.size else False
        )
        if is_certain and variance > 1e-6 and products.sum() > _LEAST_CORRELATION * variance * count:
            yield (
                f"the residuals of {model.dataset.title} last from one exposure to the next, so the "
                "errors are too small: look in profiles.png for the trails of spots, a planet or pulsations"
            )
