"""Whether a fitted limb-darkening law is one that a star can have."""

from __future__ import annotations

import numpy as np

from .._base.arrays import Array
from .._model.internals import law_profile
from .._parameters.unknowns import Indices, joined
from .model import DatasetModel

_MU = np.linspace(0.05, 1.0, 20)


def free_coefficients(model: DatasetModel) -> Indices:
    """The entries of x that hold the primary's `u`. Its `q` cannot be unphysical."""
    stem = f"{model.signal.system.names[0]}.u"
    parameters = model.signal.parameters
    return joined(where for name, where in parameters.items() if name == stem or name.startswith(f"{stem}["))


def violation(model: DatasetModel, x: Array) -> float:
    """How far the intensity anywhere is below 0, or above that at the centre, in units of the latter."""
    profile = np.ravel(law_profile(model.system_at(x).primary, _MU))
    return float(np.abs(profile[:-1] / profile[-1] - 0.5).max()) - 0.5
