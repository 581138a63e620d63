"""The classes in a PyMC model that the first release pickled. Its nodes open as today's.

Only a pickle imports this module, through `moved.py`, so it may use the adapters.
"""

from __future__ import annotations

import numpy as np

from .._adapters import tensor_ops
from .._adapters.curve import LightCurve
from .format import State


class Kernel:
    """Holds a `system`, its `time` and an `exposure_time` until `Flux` has read them."""


class Flux(tensor_ops.Evaluate):
    """The node of a light curve."""

    def __setstate__(self, stored: State) -> None:
        kernel = stored["kernel"]
        time_shape = (None,) if kernel.time is None else np.shape(kernel.time)
        curve = LightCurve(kernel.system, kernel.time, time_shape, kernel.exposure_time)
        self.__class__ = tensor_ops.Evaluate  # type: ignore[assignment]
        self.function, self.names, self.wanted = curve, stored["names"], ()


class Gradient(tensor_ops.PullBack):
    """The node of a light curve's gradient."""

    def __setstate__(self, stored: State) -> None:
        flux = stored["flux"]
        self.__class__ = tensor_ops.PullBack  # type: ignore[assignment]
        self.function, self.names, self.wanted = flux.function, flux.names, stored["wanted"]
