"""starry's `System`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._adapters.variables import has_variables, is_variable
from .._base.arrays import Array
from .._base.messages import warn
from . import _inference, _orbits, _tensors, _velocities
from ._arguments import check_shape, finite, floats_or_variable, ignore, unsupported, whole
from ._base import prior_of, require_one_band, surface_of
from ._bodies import Body, Primary, Secondary
from ._fluxes import BodyFluxes
from ._maps import ReflectedMap
from ._oblate import OblateMap, oblate_band, require_numbers
from ._rv_map import spin_of
from ._stored import variables_in, with_numbers
from ._surface import Surface, split_weights
from ._tensors import Value
from ._units import UnitChoice, to_held_unit, unit_size


class System(_inference.Solvable):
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
        time_unit: object = None,
        light_delay: bool = False,
        texp: object = None,
        oversample: int = 7,
        order: int = 0,
    ) -> None:
        if not isinstance(primary, Primary) or not all(isinstance(body, Secondary) for body in secondaries):
            raise TypeError("a System takes a Primary and then each Secondary, all from starry_rs.compat")
        if time_unit is not None:
            self.time_unit = time_unit
        self._primary, self._secondaries, self._light_delay = primary, secondaries, bool(light_delay)
        self._texp = None if texp is None else floats_or_variable("texp", texp, "day")
        if texp is not None and unit_size(self, "time_unit") != 1 and not hasattr(texp, "unit"):
            warn("as in starry, texp is in days whatever time_unit is; a Quantity leaves no doubt")
        self._oversample, self._order = whole("oversample", oversample, 1), order
        self._solved: list[Body] = []
        if isinstance(self._texp, np.ndarray) and (finite("texp", self._texp) < 0).any():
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
        if any(isinstance(body.map, OblateMap) for body in self._secondaries):
            raise unsupported("Oblate secondaries", "starry_rs.Secondary(oblateness=...) has them")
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
    def texp(self) -> Value:
        """The exposure time in days, or None."""
        return None if self._texp is None else self._result(self._texp.copy())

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

    def flux(self, t: object, total: bool = True, integrated: bool = False) -> Value:
        """The light curve, of shape (n,) or (n, nw). Without `total`, a list of each body's."""
        time, bodies = self._days(t), self.bodies
        surfaces = [surface_of(body.map) for body in bodies]
        is_oblate = isinstance(self._primary.map, OblateMap)
        plain = (
            None
            if is_oblate or has_variables(time, self._texp)
            else _orbits.plain_light(bodies, surfaces, self._light_delay, total)
        )
        if plain and total:
            return self._result(self._over_exposures(plain, time))
        if is_oblate:
            each = self._oblate_light(time, surfaces)
        elif plain is None and (surfaces[0].nw or self._is_linear(time)):
            # One design matrix serves every band, and every value of coefficients that are variables.
            blocks = self._blocks(self._light(time, design=True))
            each = [
                _tensors.dot(block, surface.weights) for block, surface in zip(blocks, surfaces, strict=True)
            ]
        else:
            light = self._over_exposures(plain, time) if plain else self._light(time, design=False)
            each = [light[:, place] * surface.amp for place, surface in enumerate(surfaces)]
        for place, surface in enumerate(surfaces):
            if surface.reflected:
                each[place] = each[place] * surfaces[0].amp
            if surface.nw and integrated:
                each[place] = each[place].sum(axis=-1)
        if total:
            return self._result(sum(each[1:], each[0]))
        curves = [self._result(curve) for curve in each]
        return curves if has_variables(curves) else BodyFluxes(curves)

    def _oblate_light(self, time: Value, surfaces: list[Surface]) -> list[Value]:
        """The flux of each body, if the primary is oblate. Each wavelength bin is a system of its own."""
        self._check_maps()
        require_numbers(*variables_in((self.bodies, time, self._texp)))
        bands = []
        for band in range(surfaces[0].nw or 1):
            star, shape = oblate_band(self._primary.map, band)
            own = [star, *(surface.in_band(band) for surface in surfaces[1:])]
            if (plain := _orbits.plain_light(self.bodies, own, self._light_delay, False, **shape)) is None:
                raise unsupported("Reflecting maps and orbits through an oblate star", "use a spherical one")
            bands.append(self._over_exposures(plain, time) * [surface.amp for surface in own])
        light = np.transpose(bands)
        return list(light if surfaces[0].nw else light[..., 0])

    def _require_spheres(self) -> None:
        self._check_maps()
        if isinstance(self._primary.map, OblateMap):
            raise unsupported(
                "A System's design matrix and rv with an oblate star", "starry_rs.System has both"
            )

    def _is_linear(self, time: Value) -> bool:
        """Whether some coefficients are variables, and all that the design matrix depends on is numbers."""
        if not has_variables(*(surface_of(body.map).y for body in self.bodies)):
            return False
        geometry = _orbits.engine_inputs(self._primary, self._secondaries, self._light_delay, time)
        return not has_variables(self._texp, *geometry.values())

    def design_matrix(self, t: object) -> Value:
        """The matrix whose product with every body's `amp * y`, end to end, is the light curve.

        As in starry, the columns of a reflecting map leave out the primary's `amp`.
        """
        return self._result(self._light(self._days(t), design=True))

    def _light(self, time: Value, design: bool) -> Value:
        """The mean over each exposure of each body's flux with an `amp` of 1, or of the design matrix."""
        self._require_spheres()

        def at(instants: Value) -> Value:
            return _orbits.light(self._primary, self._secondaries, self._light_delay, instants, design)

        return self._over_exposures(at, time)

    def _over_exposures(self, at: Callable[[Value], Value], time: Value) -> Value:
        """The mean over each exposure of a function that gives a row for each instant."""
        if self._texp is None or (not is_variable(self._texp) and not self._texp.any()):
            return at(time)
        texp, shape, times = self._texp, _tensors.shape_of(self._texp), _tensors.shape_of(time)
        if all(length == 1 for length in shape):
            texp = texp.reshape(())
        elif len(shape) > 1 or len({*shape, *times} - {None}) > 1:
            raise ValueError(f"texp has shape {shape} and t {times}; they must be the same")
        offsets, weights = _stencil(self._oversample | 1, self._order)
        if not variables_in((self.bodies, time, texp)):
            # One instant at a time, so that a large design matrix is not held several times over.
            return sum(
                weight * at(time + offset * texp) for offset, weight in zip(offsets, weights, strict=True)
            )
        light = at((time + offsets[:, None] * texp).ravel())
        by_instant = light.reshape((len(offsets), time.shape[0], _tensors.shape_of(light)[1]))
        return (weights[:, None, None] * by_instant).sum(axis=0)

    def _days(self, t: object) -> Value:
        return to_held_unit(self, "time_unit", "t", t).ravel()

    def position(self, t: object) -> tuple[Value, Value, Value]:
        """x, y and z about the barycentre, each of shape (bodies, n) and in each body's `length_unit`."""
        found = _orbits.positions(self._primary, self._secondaries, self._light_delay, self._days(t))
        found = found / np.array([unit_size(body, "length_unit") for body in self.bodies])[:, None]
        return self._result(found[0]), self._result(found[1]), self._result(found[2])

    def rv(self, t: object, keplerian: bool = True, total: bool = True) -> Value:
        """The radial velocity in m/s, positive away from us. Without `total`, a row for each body.

        Each body whose map has `rv=True` adds the mean velocity of its own light in view. If `keplerian`,
        each secondary also adds the velocity that it gives the primary, at the middle of the exposure.
        """
        self._check_maps()
        time, bands = self._days(t), self._primary.map.nw
        each = []
        for place, body in enumerate(self.bodies):
            velocity = 0 * _tensors.outer(time, np.ones(bands) if bands else 1.0)
            if (spin := spin_of(body.map)) is not None:
                velocity = self._anomaly(place, spin, time)
            if keplerian and isinstance(body, Secondary):
                reflex = _orbits.reflex_velocity(self._primary, body, time)
                velocity = velocity + (reflex[:, None] if bands else reflex)
            each.append(velocity)
        return self._result(sum(each[1:], each[0]) if total else _tensors.namespace(*each).stack(each))

    def _anomaly(self, place: int, spin: _velocities.Spin, time: Value) -> Value:
        """The mean velocity of the light of the body at this `place`, over each exposure."""
        self._require_spheres()
        degrees, bands = [0] * len(self.bodies), spin.surface.nw
        degrees[place] = spin.surface.ydeg + _velocities.DEGREE

        def at(instants: Value) -> Value:
            design = _orbits.light(
                self._primary, self._secondaries, self._light_delay, instants, True, degrees
            )
            own = design[:, place : place + (degrees[place] + 1) ** 2]
            moments = spin.moments(own, _orbits.spin_angle(self.bodies[place], instants))
            return _tensors.namespace(*moments).concatenate(
                [moment if bands else moment[:, None] for moment in moments], axis=1
            )

        means = self._over_exposures(at, time)
        return spin.mean(means[:, :bands], means[:, bands:]) if bands else spin.mean(means[:, 0], means[:, 1])

    def show(
        self,
        t: object,
        cmap: Any = "plasma",
        res: int = 300,
        interval: float = 75,
        file: Any = None,
        figsize: tuple[float, float] = (3, 3),
        html5_video: bool = True,
        window_pad: float = 1.0,
        *,
        dpi: float | None = None,
        point: Mapping[str, Any] | None = None,
        model: object = None,
        **keywords: Any,
    ) -> None:
        """Animate the bodies at the times `t`, out to `window_pad` radii beyond the primary's limb.

        Bodies that hold variables are drawn at a `point` of a PyMC `model`.
        """
        from ._show import Output, show_bodies

        ignore("show", keywords)
        primary, secondaries, time = with_numbers(
            (self._primary, self._secondaries, self._days(t)), point, model
        )
        if not time.size or not np.isfinite(time).all():
            raise ValueError("t must hold at least one time, and all must be finite")
        show_bodies(
            [primary, *secondaries],
            time,
            _orbits.positions(primary, secondaries, self._light_delay, time),
            res=res,
            window_pad=window_pad,
            cmap=cmap,
            figsize=figsize,
            output=Output(file, dpi, interval),
        )

    def solve(self, *, design_matrix: object = None, t: object = None) -> tuple[Value, Value]:
        """Find `solution` for the maps that have a prior, and set them to its mean. Others stay fixed."""
        problem = self._problem(design_matrix, t)
        self._solved = [body for body in self.bodies if prior_of(body.map) is not None]
        return self._solve(problem)

    def lnlike(self, *, design_matrix: object = None, t: object = None, woodbury: bool = True) -> Value:
        """The log likelihood of the data, with the maps that have a prior integrated out."""
        return self._result(self._problem(design_matrix, t).lnlike())

    def _problem(self, design_matrix: object, t: object) -> _inference.Problem:
        require_one_band(self._primary.map, "the linear solve")
        flux, covariance = self._observed()
        if all(prior_of(body.map) is None for body in self.bodies):
            raise ValueError("no map has a prior; call set_prior() on each that is to be solved for")
        if design_matrix is None and t is None:
            raise ValueError("give either the times t or the design_matrix")
        design = floats_or_variable(
            "design_matrix", self.design_matrix(t) if design_matrix is None else design_matrix
        )
        check_shape(
            "the design matrix", design, (*_tensors.shape_of(flux), sum(body.map.Ny for body in self.bodies))
        )
        priors, blocks = [], []
        for body, block in zip(self.bodies, self._blocks(design), strict=True):
            if (prior := prior_of(body.map)) is None:
                flux = flux - _tensors.dot(block, surface_of(body.map).weights)
            else:
                priors.append(prior)
                blocks.append(block)
        free = _tensors.namespace(design).concatenate(blocks, axis=1)
        return _inference.Problem(free, _inference.Gaussian(flux, covariance), _inference.joined(priors))

    def _blocks(self, design: Value) -> list[Value]:
        """Each body's columns of a design matrix."""
        return [design[:, columns[0] : columns[-1] + 1] for columns in self.map_indices]

    def _is_lazy(self) -> bool:
        return bool(self._primary.map.lazy)

    def _adopt(self, weights: Value) -> None:
        for body in self._solved:
            body.map.amp, body.map[1:, :] = split_weights(weights[: body.map.Ny])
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
