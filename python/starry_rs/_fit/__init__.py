"""From a user's arguments to a result: the options, the data sets, what the fit chooses, and `fit` itself."""

from .._report.result import FitResult
from .api import fit

__all__ = ["FitResult", "fit"]
