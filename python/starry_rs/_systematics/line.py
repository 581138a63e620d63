"""How a spectrograph records the profile of a line."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._base.arrays import Array
from .._data.rows import Rows
from .._parameters.nuisance import Naming
from .._parameters.unknowns import joined
from .instrument import Instrument
from .term import Term


class LineRecorder(Instrument):
    """It records continuum + area · signal. Its `scale` is the area, or equivalent width."""

    def __init__(self, naming: Naming, dataset: Rows, terms: Sequence[Term]) -> None:
        assert dataset.line is not None
        self.scale = naming.linear("profile_area", dataset.line.area)
        self.continuum = naming.linear("profile_continuum", dataset.line.continuum)
        self._add_terms(naming, dataset, terms)
        self.linear = joined([self.scale, self.continuum])

    def record(self, x: Array, signal: Array) -> Array:
        return x[..., self.continuum, None] + x[..., self.scale, None] * signal

    def linear_jacobian(self, x: Array, signal: Array) -> Array:
        return np.vstack([signal, np.ones(len(signal))])
