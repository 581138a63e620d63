"""What the system gives at the times of one data set, before the instrument has its effect."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from ..._base.arrays import Array
from ..._model.system import System
from ..._parameters.maps.block import MapBlock
from ..._parameters.unknowns import Indices


class Signal(Protocol):
    """A function of x that is linear in the unknowns `linear`, and also depends on those in `nonlinear`."""

    #: The starting system, of one band.
    system: System
    #: The places in x of each free parameter of the system, in its shape.
    parameters: Mapping[str, Indices]
    maps: Sequence[MapBlock]
    nonlinear: Indices
    linear: Indices

    def settings(self, x: Array) -> dict[str, Any]:
        """The parameters that make `system` what x says."""

    def dilution(self, x: Array) -> float:
        """The share of the signal that does not come from the system."""

    def values(self, x: Array) -> Array:
        """Shape (n,). It raises `ValueError` if x is out of range."""

    def batch(self, x: Array) -> Array:
        """The values for each row of x, of shape (k, n). They are NaN for a row that is out of range."""

    def design(self, x: Array) -> Array:
        """Shape (1 + len(linear), n): the values with the linear unknowns at 0, then their derivatives."""

    def jacobian(self, x: Array) -> Array:
        """The derivatives by the nonlinear unknowns, of shape (len(nonlinear), n)."""

    def weighted_gradient(self, x: Array, weights: Array) -> Array:
        """The derivatives of weights · values by the nonlinear unknowns, and then by the linear ones."""
