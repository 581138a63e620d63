"""starry's `System`."""

from __future__ import annotations

import copy
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from .._base.arrays import Array
from .._base.messages import warn
from .._model import system as native
from . import _inference, _orbits
from ._bodies import Body, Primary, Secondary
from ._maps import NO_VELOCITIES, ReflectedMap
from ._units import UnitChoice, WithUnits
from ._values import finite, floats, result, unsupported, whole


class System(WithUnits, _inference.Solvable):
    """A primary and the secondaries that orbit it.

    `light_delay` delays positions by the light travel time. `texp` is the exposure in days, one number or
    one for each sample. It is averaged over `oversample` points (made odd) by the midpoint, trapezoid or
    Simpson rule, for `order` 0, 1 or 2.
    """

    time_unit = UnitChoice()

    def __init__(
        self,
        primary: Primary,
        *secondaries: Secondary,
        time_unit: Any = None,
        light_delay: bool = False,
        texp: Any = None,
        oversample: int = 7,
        order: int = 0,
    ) -> None:
        super().__init__()
        if not isinstance(primary, Primary) or not all(isinstance(body, Secondary) for body in secondaries):
            raise TypeError("a System takes a Primary and then each Secondary, all from starry_rs.compat")
        if time_unit is not None:
            self.time_unit = time_unit
        self._primary, self._secondaries, self._light_delay = primary, secondaries, bool(light_delay)
        self._texp = None if texp is None else finite("texp", floats("texp", texp, "day"))
        if texp is not None and self._size("time_unit") != 1 and not hasattr(texp, "unit"):
            warn("as in starry, texp is in days whatever time_unit is; a Quantity leaves no doubt")
        self._oversample, self._order = whole("oversample", oversample, 1), order
        self._solved: list[Body] = []
        if self._texp is not None and (self._texp < 0).any():
            raise ValueError(f"texp is {texp}; it must be at least 0")
        if order not in (0, 1, 2):
            raise ValueError(f"order is {order}; it must be 0, 1 or 2")
        self._check_maps()

    def _check_maps(self) -> None:
        if isinstance(self._primary.map, ReflectedMap):
            raise ValueError("the primary is the source of light, so its map cannot be reflected")
        if any(isinstance(b.map, ReflectedMap) and (b.map.nw or b.map.udeg) for b in self._secondaries):
            raise unsupported(
                "Reflecting maps with nw or udeg in a System", "use udeg=0, and a System for each band"
            )
        if len({body.map.nw for body in self.bodies}) > 1:
            raise ValueError(
                f"the maps have nw = {[body.map.nw for body in self.bodies]}; all must be the same"
            )

    def __repr__(self) -> str:
        return f"<System: {', '.join(map(repr, self.bodies))}>"

    @property
    def primary(self) -> Primary:
        """The central body."""
        return self._primary

    @property
    def secondaries(self) -> tuple[Secondary, ...]:
        """The orbiting bodies."""
        return self._secondaries

    @property
    def bodies(self) -> list[Body]:
        """The primary, then the secondaries."""
        return [self._primary, *self._secondaries]

    @property
    def light_delay(self) -> bool:
        """Whether positions are delayed by the light travel time."""
        return self._light_delay

    @property
    def texp(self) -> Any:
        """The exposure time in days, or None."""
        return None if self._texp is None else result(self._texp.copy())

    @property
    def oversample(self) -> int:
        """The number of points in an exposure."""
        return self._oversample

    @property
    def order(self) -> int:
        """The rule by which an exposure is averaged."""
        return self._order

    @property
    def map_indices(self) -> list[Any]:
        """For each body, its columns of the design matrix."""
        ends = np.cumsum([body.map.Ny for body in self.bodies])
        return np.split(np.arange(ends[-1]), ends[:-1])

    def flux(self, t: Any, total: bool = True, integrated: bool = False) -> Any:
        """The light curve, of shape (n,) or (n, nw); without `total`, a first axis runs over the bodies."""
        maps = [body.map for body in self.bodies]
        if self._primary.map.nw:
            # All bands share their geometry, so one design matrix serves them.
            design = np.asarray(self.design_matrix(t))
            each = np.array([design[:, i] @ m._weights for i, m in zip(self.map_indices, maps, strict=True)])
            each = each.sum(axis=-1) if integrated else each
        else:
            each = self._observe(t, 1, lambda model, time: model.flux(time, total=False).T).T
            each *= np.array([m._amp for m in maps])[:, None]
            each[[isinstance(m, ReflectedMap) for m in maps]] *= maps[0]._amp
        return result(each.sum(axis=0) if total else each)

    def design_matrix(self, t: Any) -> Any:
        """The matrix whose product with every body's `amp * y`, end to end, is the light curve.

        As in starry, the columns of a reflecting map leave out the primary's `amp`.
        """
        return result(self._observe(t, self._primary.map.Ny, self._columns))

    def _columns(self, model: native.System, time: Array) -> Array:
        design, indices = model.design_matrix(time), model.map_indices
        return np.hstack([design[:, indices.get(f"{name}.albedo", indices[name])] for name in model.names])

    def _observe(
        self, t: Any, primary_columns: int, quantity: Callable[[native.System, Array], Array]
    ) -> Array:
        """The mean over each exposure of a `quantity` of shape (n, columns), the primary's first."""
        self._check_maps()
        time = self._days(t)
        mean = self._exposed(self._model(self._secondaries), time, quantity)
        if self._primary._r == 0:
            # Nothing hides a primary of no size.
            points = [copy.copy(body) for body in self._secondaries]
            for point in points:
                point.r = 0.0
            mean[:, :primary_columns] = self._exposed(self._model(points), time, quantity)[
                :, :primary_columns
            ]
        return mean

    def _model(self, secondaries: Any) -> native.System:
        return _orbits.light_model(self._primary, secondaries, self._light_delay)

    def _exposed(
        self, model: native.System, time: Array, quantity: Callable[[native.System, Array], Array]
    ) -> Array:
        if self._texp is None or not self._texp.any():
            return np.array(quantity(model, time))
        if self._texp.size != 1 and self._texp.shape != time.shape:
            raise ValueError(f"texp has shape {self._texp.shape} and t {time.shape}; they must be the same")
        offsets, weights = _stencil(self._oversample | 1, self._order)
        terms = (w * quantity(model, time + x * self._texp) for x, w in zip(offsets, weights, strict=True))
        return np.asarray(sum(terms))

    def _days(self, t: Any) -> Array:
        return self._held("time_unit", "t", t).ravel()

    def position(self, t: Any) -> tuple[Any, Any, Any]:
        """x, y and z about the barycentre, each of shape (bodies, n) and in each body's `length_unit`."""
        found = _orbits.positions(self._primary, self._secondaries, self._light_delay, self._days(t))
        x, y, z = found / np.array([body._size("length_unit") for body in self.bodies])[:, None]
        return result(x), result(y), result(z)

    def rv(self, t: Any, keplerian: bool = True, total: bool = True) -> NoReturn:
        """Radial velocities, which are not offered."""
        raise unsupported(*NO_VELOCITIES)

    def show(
        self,
        t: Any,
        cmap: Any = "plasma",
        res: int = 300,
        interval: float = 75,
        file: Any = None,
        figsize: tuple[float, float] = (3, 3),
        html5_video: bool = True,
        window_pad: float = 1.0,
        **keywords: Any,
    ) -> None:
        """Animate the bodies at the times `t`, out to `window_pad` radii beyond the primary's limb."""
        from ._show import show_system

        style = {"cmap": cmap, "interval": interval, "file": file, "figsize": figsize, **keywords}
        show_system(self, self._days(t), res, window_pad, **style)

    def solve(self, *, design_matrix: Any = None, t: Any = None) -> tuple[Any, Any]:
        """Find `solution` for the maps that have a prior, and set them to its mean. Others stay fixed."""
        problem = self._problem(design_matrix, t)
        self._solved = [body for body in self.bodies if body.map._prior is not None]
        return self._solve(problem)

    def lnlike(self, *, design_matrix: Any = None, t: Any = None, woodbury: bool = True) -> Any:
        """The log likelihood of the data, with the maps that have a prior integrated out."""
        return self._problem(design_matrix, t).lnlike()

    def _problem(self, design_matrix: Any, t: Any) -> _inference.Problem:
        self._primary.map._require_grey("the linear solve")
        data, maps = self._observed(), [body.map for body in self.bodies]
        priors = [m._prior for m in maps if m._prior is not None]
        if not priors:
            raise ValueError("no map has a prior; call set_prior() on each that is to be solved for")
        if design_matrix is None and t is None:
            raise ValueError("give either the times t or the design_matrix")
        design = floats("design_matrix", self.design_matrix(t) if design_matrix is None else design_matrix)
        fixed = np.concatenate([np.full(m.Ny, m._prior is None) for m in maps])
        if design.shape != (len(data.mean), len(fixed)):
            raise ValueError(f"the design matrix has shape {design.shape}, not {len(data.mean), len(fixed)}")
        known = design[:, fixed] @ np.concatenate([m._weights for m in maps])[fixed]
        return _inference.Problem(
            design[:, ~fixed], data._replace(mean=data.mean - known), _inference.joined(priors)
        )

    def _adopt(self, weights: Array) -> None:
        for body in self._solved:
            body.map._adopt(weights[: body.map.Ny])
            weights = weights[body.map.Ny :]


def _stencil(count: int, order: int) -> tuple[Array, Array]:
    """Times within an exposure of length 1, and weights that sum to 1."""
    weights = np.ones(count)
    if order == 0 or count == 1:
        return (np.arange(count) + 0.5) / count - 0.5, weights / count
    weights[1:-1] = 2
    if order == 2:
        weights[1:-1:2] = 4
    return np.linspace(-0.5, 0.5, count), weights / weights.sum()
