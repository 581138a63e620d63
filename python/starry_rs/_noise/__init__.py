"""Models of the noise in one data set: Gaussian, with a covariance C that may have unknowns."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, Protocol, TypedDict

from .._base.arrays import Array


class NoiseParameter(NamedTuple):
    """A positive unknown, with the range over which its prior is flat in the logarithm.

    An amplitude adds in quadrature to other noise, and so has little effect below some `floor`. With a
    `label`, the parameter belongs to that instrument of the data set.
    """

    name: str
    low: float
    high: float
    floor: float = 0.0
    label: str | None = None


class Process(TypedDict):
    """A Gaussian process, as results store it: a key of `KERNELS`, and the values of its parameters."""

    kernel: str
    values: list[float]


class Covariance(Protocol):
    """C = L Lᵀ, factorised. Each method works along the last axis, which runs over the samples."""

    #: ln det C.
    log_det: float
    #: The standard deviation of the uncorrelated noise in each sample.
    white: Array
    #: The diagonal of L: the standard deviation of each sample, given all earlier ones.
    innovation: Array

    def whiten(self, rows: Array) -> Array:
        """L⁻¹ · row. Noise with the covariance C becomes independent, of variance 1."""

    def solve(self, rows: Array) -> Array:
        """C⁻¹ · row."""


class Noise(Protocol):
    """A family of covariances."""

    parameters: Sequence[NoiseParameter]

    def white(self, values: Array) -> Array:
        """The standard deviation of each sample's uncorrelated noise, for values along the last axis."""

    def covariance(self, values: Array) -> Covariance:
        """C at these values of the parameters. It raises `ValueError` if C cannot be factorised."""

    def guesses(self, residual: Array) -> list[list[float]]:
        """Values of the parameters, one of which is near enough to the best for a local search."""

    def process(self, values: Array) -> Process | None:
        """The correlated part of the noise, if it has one."""


def correlated_part(covariance: Covariance, residual: Array) -> Array:
    """The mean of each sample's correlated noise, given the residuals: K C⁻¹ r, with K = C − diag(σ²)."""
    return residual - covariance.white**2 * covariance.solve(residual)
