"""How a Gaussian process widens the errors of an instrument's linear unknowns.

A strong process with a long timescale looks like an offset or a slope. Data that hold no process cannot rule
that out, so the posterior of the scale is a funnel, in whose mouth walkers stick. Dividing such an unknown
by its width at each noise makes a cylinder of it (Papaspiliopoulos, Roberts & Sköld 2007).
"""

from __future__ import annotations

import numpy as np

from .._base.arrays import Array
from .._parameters.unknowns import joined
from .._posterior.model import DatasetModel
from .target import Target

_TIMESCALES = 12


class Funnels:
    """The funnels of all data sets that have a process. A fit with a map has none: see `Offsets`."""

    def __init__(self, target: Target) -> None:
        models, best = [] if target.has_map else target.posterior.models, target.best.x
        self._each = [
            _Funnel(target, one) for one in models if one.noise.process(np.exp(best[one.noise_indices]))
        ]
        #: The unknowns of the noise on which the widths depend.
        self.noise = np.unique(joined([one.sigma, one.timescale] for one in self._each))

    def widths(self, x: Array) -> Array:
        """The factor by which the noise of each row widens each unknown, from its width at the best fit."""
        widths = np.ones(x.shape)
        for funnel in self._each:
            widths[:, funnel.indices] = funnel.widths(x)
        return widths


class _Funnel:
    """The variance of each of the unknowns `indices`, as that under white noise plus σ² f(timescale)."""

    def __init__(self, target: Target, model: DatasetModel) -> None:
        place = [parameter.name for parameter in model.noise.parameters].index("gp_sigma")
        self.sigma, self.timescale = model.noise_indices[place : place + 2]
        self.indices, x = model.instrument.linear, target.best.x.copy()
        columns = model.instrument.linear_jacobian(x, model.signal.values(x))
        white = model.covariance(x).white
        self._white = 1 / np.sum((columns / white) ** 2, axis=1)
        self._timescales = np.linspace(target.low[self.timescale], target.high[self.timescale], _TIMESCALES)
        x[self.sigma], excess = np.log(np.median(white)), []
        for timescale in self._timescales:
            x[self.timescale] = timescale
            variances = 1 / np.sum(model.covariance(x).whiten(columns) ** 2, axis=1)
            excess.append(np.maximum(variances - self._white, 0.0) / np.median(white) ** 2)
        self._excess = np.transpose(excess)
        self._at_best = self._variances(target.best.x[None])

    def widths(self, x: Array) -> Array:
        """The width of each unknown under the noise of each row of x, over that at the best fit."""
        return np.asarray(np.sqrt(self._variances(x) / self._at_best))

    def _variances(self, x: Array) -> Array:
        excess = np.transpose(
            [np.interp(x[:, self.timescale], self._timescales, row) for row in self._excess]
        )
        return np.asarray(self._white + np.exp(2 * np.minimum(x[:, self.sigma, None], 100)) * excess)
