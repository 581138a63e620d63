"""`Problem`: what `fit` solves."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from .._base.arrays import Array, as_floats
from .._base.choices import AUTO, Choice
from .._base.pickling import PublicClass
from .._model.system import System
from .._optimize.linear import solve_linear
from .._optimize.local import Minimum
from .._optimize.noise import fit_noise
from .._report.result import FitResult
from .._search import spots
from .._stored.format import Format
from .analysis import Analysis
from .dataset import Request
from .options import SPECS, Options, check_keywords

_FORMAT = Format()


class Problem(metaclass=PublicClass):
    """The posterior that `fit` solves, as a function of a flat vector x, for your own optimiser or sampler.

    It takes the arguments of `fit`, and makes the same choices, apart from those that need a best fit: no
    outlier is clipped, no error is rescaled, and a map has all the harmonics of its degree. It pickles.

    Examples
    --------
    >>> system = System(Primary(u=[0.4, 0.2]), Secondary(r=0.1, a=9, impact=0.3, porb=3.5, t0=0))
    >>> time = np.linspace(-0.15, 0.15, 300)
    >>> problem = Problem(system, (time, system.flux(time), 3e-4), free="b.r", plain=True)
    >>> problem.names
    ('b.r', 'scale')
    >>> bool(problem.log_probability([0.1, 1.0]) > problem.log_probability([0.11, 1.0]))
    True
    """

    def __init__(
        self,
        system: System,
        lightcurve: Any = None,
        maps: str | Iterable[str] | None = None,
        free: str | Iterable[str] = (),
        nonnegative: bool | str = AUTO,
        *,
        velocities: Any = None,
        profiles: Any = None,
        **options: Any,
    ) -> None:
        check_keywords("Problem", options, SPECS)
        checked = Options(maps, free, nonnegative, **options)
        self._analysis = Analysis(Request.of(system, lightcurve, velocities, checked, profiles))
        self._posterior = self._analysis.posterior

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each element of x. Noise is held as "ln jitter", and a planet's map as "b.L*y[1,0]"."""
        return tuple(self._posterior.unknowns.names)

    @property
    def start(self) -> Array:
        """A new vector of the system's values, with the scales, maps and noise that best suit those."""
        return self._start.copy()

    @functools.cached_property
    def _start(self) -> Array:
        unknowns = self._posterior.unknowns
        x = solve_linear(self._posterior, unknowns.clipped(unknowns.start)).x
        x = fit_noise(self._posterior, x, explore=True)
        return spots.placed(self._posterior, x, Minimum(x, self._posterior.cost(x), True)).x

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """The lowest and the highest value of each element, as `scipy.optimize.minimize` takes them."""
        unknowns, stated = self._posterior.unknowns, self._posterior.priors.bounds
        bounds = list(zip(unknowns.low.tolist(), unknowns.high.tolist(), strict=True))
        for index in unknowns.linear:
            bounds[index] = stated.get(unknowns.names[index], (-math.inf, math.inf))
        return bounds

    @property
    def choices(self) -> list[Choice]:
        """What was chosen so far, as in `FitResult.choices`."""
        return [choice.copy() for choice in self._analysis.choices]

    @overload
    def log_probability(self, x: ArrayLike, gradient: Literal[False] = ...) -> float | Array: ...
    @overload
    def log_probability(self, x: ArrayLike, gradient: Literal[True]) -> tuple[float | Array, Array]: ...
    def log_probability(
        self, x: ArrayLike, gradient: bool = False
    ) -> float | Array | tuple[float | Array, Array]:
        """The normalised log-likelihood, plus the logarithm of the priors up to a constant.

        Parameters
        ----------
        x : array_like
            (p,), or (k, p) as emcee passes with `vectorize=True`.
        gradient : bool
            Whether to return the derivatives too.

        Returns
        -------
        value : float or ndarray
            One number, or (k,). It is −inf outside the bounds and constraints.
        derivatives : ndarray
            Only with `gradient`, in the shape of x. They are zero where the value is −inf.
        """
        given = self._vectors(x)
        rows = np.atleast_2d(given)
        values, gradients = np.full(len(rows), -np.inf), np.zeros(rows.shape)
        if gradient:
            for row in np.flatnonzero(self._posterior.allowed(rows)):
                values[row], gradients[row] = self._posterior.log_posterior_gradient(rows[row])
        else:
            values = self._posterior.log_posterior(rows)
        value = float(values[0]) if given.ndim == 1 else values
        return (value, gradients.reshape(given.shape)) if gradient else value

    def model(self, x: ArrayLike) -> Array:
        """The model of all data at one x, light curves and then velocities, without any Gaussian process."""
        vector = self._vectors(x, most_axes=1)
        return np.concatenate([model.values(vector) for model in self._posterior.models])

    def system(self, x: ArrayLike) -> System:
        """The system at one x. Of parameters that data sets have for themselves, it has the first's."""
        return self._posterior.models[0].system_at(self._vectors(x, most_axes=1))

    def fit(self) -> FitResult:
        """What `fit` returns for the same arguments."""
        return self._analysis.run_and_warn()

    def _vectors(self, x: ArrayLike, most_axes: int = 2) -> Array:
        x, count = as_floats("x", x), len(self.names)
        if not 1 <= x.ndim <= most_axes or x.shape[-1] != count:
            batch = f" or (k, {count})" if most_axes == 2 else ""
            raise ValueError(f"x has shape {x.shape}, but must be ({count},){batch}: see `names`")
        return x

    def __repr__(self) -> str:
        return f"<Problem: {self._posterior.n} points, {len(self.names)} unknowns>"

    def __getstate__(self) -> dict[str, Any]:
        """The arguments. Data that were given as paths are read again from there."""
        request = self._analysis.request
        velocities = dict(request.velocities) if request.velocities_named else [*request.velocities.values()]
        data = {"lightcurve": dict(request.lightcurves) or None, "velocities": velocities or None}
        keywords = request.options.given() | (
            {"profiles": dict(request.profiles)} if request.profiles else {}
        )
        return _FORMAT.stamped({"system": request.system, **data, "options": keywords})

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = _FORMAT.upgraded(state, "this pickled Problem")
        Problem.__init__(
            self, state["system"], state["lightcurve"], velocities=state["velocities"], **state["options"]
        )
