"""From a user's arguments to a result: the options, the data sets, what the fit chooses, and `fit` itself."""

from .._report.result import FitResult
from .api import fit
from .dataset import Dataset
from .problem import Problem

__all__ = ["Dataset", "FitResult", "Problem", "fit"]
