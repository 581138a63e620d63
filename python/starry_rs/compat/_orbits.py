"""starry's bodies in the engine's terms: Kepler's third law, lengths in stellar radii, and positions."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .. import _core
from .._adapters.function import Inputs
from .._adapters.variables import has_variables, is_variable
from .._base.arrays import Array
from .._model import internals
from .._model.bodies import Primary as NativePrimary
from .._model.system import System
from . import _tensors
from ._base import surface_of
from ._bodies import Body, Primary, Secondary
from ._rotations import RADIANS_PER_DEGREE
from ._surface import Surface
from ._system_light import SystemLight, body_state, of_body, orbit_state
from ._tensors import Value
from ._units import held, reader
from ._velocities import Reflex

_SOLAR_RADIUS = 6.957e8  # m, and GM in m³/s², both nominal by IAU 2015 Resolution B3
_SOLAR_GM = 1.3271244e20

#: The constant of gravitation in solar radii, solar masses and days.
G_grav = _SOLAR_GM * 86400.0**2 / _SOLAR_RADIUS**3

# The least `r_m` that turns light delay on, in solar radii. It stands in for a primary of no size.
_SMALLEST = 1001 / _SOLAR_RADIUS

_spin_of, _angles_of = reader("prot", "t0", "theta0"), reader("ecc", "w", "inc", "Omega", "t0")
_size_of, _orbit_of = reader("r", "m"), reader("porb", "a")

#: For each place in a system: the last state of a plain body, after what it was made from. Making one takes
#: as long as a short light curve. Its numbers are compared, since a script may edit `y` or `u` in place.
_LAST_STATES: dict[int, tuple[object, _core.Body]] = {}


def light(
    primary: Primary,
    secondaries: Sequence[Secondary],
    light_delay: bool,
    time: Value,
    design: bool,
    degrees: Sequence[int] = (),
) -> Value:
    """The flux of each body with every `amp` at 1, as (n, bodies); or else the design matrix.

    That may be for other `degrees` than the maps have.
    """
    surfaces = [surface_of(body.map) for body in (primary, *secondaries)]
    degrees = degrees or [each.ydeg for each in surfaces]
    function = SystemLight(degrees, [each.reflected for each in surfaces], design)
    inputs = engine_inputs(primary, secondaries, light_delay, time)
    if not design:
        inputs |= {f"{place}.y": each.y[1:] for place, each in enumerate(surfaces)}
    if has_variables(*inputs.values()):
        function.check({name: np.asarray(value) for name, value in inputs.items() if not is_variable(value)})
    found = _tensors.call(function, inputs)
    if is_variable(held(primary, "r")) or held(primary, "r") > 0:
        return found
    # Nothing hides a primary of no size.
    points = {f"{place}.r": 0.0 for place in range(1, len(surfaces))}
    unhidden, count = _tensors.call(function, inputs | points), function.columns[0].stop
    return _tensors.namespace(found).concatenate([unhidden[:, :count], found[:, count:]], axis=1)


def plain_light(
    bodies: Sequence[Any], surfaces: Sequence[Surface], light_delay: bool, total: bool = False, **shape: float
) -> Callable[[Array], Array] | None:
    """What `light` gives for the fluxes, as a function of time that calls the core directly.

    With `total` it gives their sum, each times its `amp`. It is None unless every body is all numbers and
    shines in one band, and the primary has a size that no orbit passes through. A body whose `amp` is 0 is
    left dark. The primary may have a `shape`.
    """
    keys = list(map(_numbers_of, bodies, surfaces))
    if None in keys or not 0 < (unit := held(bodies[0], "r")) < math.inf:
        return None
    states, shared = [], (_size_of(bodies[0]), light_delay, shape)
    for place, key in enumerate(keys):
        last = _LAST_STATES.get(place)
        if last is None or last[0] != (key, shared):
            state = _plain_state(bodies[0], bodies[place], surfaces[place], unit, light_delay, shape)
            last = _LAST_STATES[place] = (key, shared), state
        states.append(last[1])
    core, per_body = _core.System(states), any(surface.amp for surface in surfaces[1:])

    def at(time: Array) -> Array:
        # The light of the primary alone has a shorter way than that of each body.
        if total and not per_body:
            flux, amp = np.empty(len(time)), float(surfaces[0].amp)
            core.compute(time, None, None, False, flux)
            return flux if amp == 1 else flux * amp
        out = np.zeros((len(states), len(time)))
        core.compute(time, None, None, per_body, out if per_body else out[0])
        return np.dot([float(surface.amp) for surface in surfaces], out) if total else out.T

    return at if core.collision is None else None


def _numbers_of(body: Body, surface: Surface) -> tuple[object, ...] | None:
    """All that a body's state is made from. It is None if the body has bins, reflects or holds a variable."""
    orbit = (*_orbit_of(body), *_angles_of(body)) if isinstance(body, Secondary) else ()
    numbers = (*_size_of(body), *_spin_of(body), *orbit)
    _, bins, reflected, y, u, amp, inc, obl = surface
    if bins or reflected or has_variables(*numbers) or has_variables(y, u, amp, inc, obl):
        return None
    return numbers, y.tobytes(), u.tobytes(), bool(amp), float(inc), float(obl)


def _plain_state(
    primary: Primary, body: Body, surface: Surface, unit: float, light_delay: bool, shape: dict[str, float]
) -> _core.Body:
    if isinstance(body, Secondary):
        own, shines = _secondary(primary, body, surface, unit), bool(surface.amp)
        return body_state(own, surface.y, 1, float(shines), turned=surface.ydeg > 0)
    own = _spinning_map(body, surface) | {"r_m": unit * _SOLAR_RADIUS if light_delay else 0.0}
    state = body_state(own, surface.y, 1, None, turned=bool(surface.ydeg or shape))
    return state.with_numbers(list(shape), list(shape.values())) if shape else state


def engine_inputs(
    primary: Primary, secondaries: Sequence[Secondary], light_delay: bool, time: Value
) -> dict[str, Value]:
    """The inputs of a `SystemLight`, apart from the coefficients."""
    unit = held(primary, "r")
    if not is_variable(unit):
        if not 0 <= unit < math.inf:
            raise ValueError(f"the primary's r is {primary.r}; it must be finite and at least 0")
        unit = unit or _SMALLEST
    inputs = {"time": time, "r_m": unit * _SOLAR_RADIUS if light_delay else 0.0}
    for place, body in enumerate([primary, *secondaries]):
        surface = surface_of(body.map)
        own = (
            _secondary(primary, body, surface, unit)
            if isinstance(body, Secondary)
            else _spinning_map(body, surface)
        )
        inputs |= {f"{place}.{name}": value for name, value in own.items()}
    return _with_fixed_light_time(inputs, unit) if is_variable(inputs["r_m"]) else inputs


def _secondary(primary: Primary, body: Secondary, surface: Surface, unit: Value) -> dict[str, Value]:
    """A secondary's inputs, with lengths in a `unit` of so many solar radii."""
    own = _spinning_map(body, surface) | _elements(primary, body)
    own["a"], own["r"] = own["a"] / unit, held(body, "r") / unit
    return own


def _spinning_map(body: Body, surface: Surface) -> dict[str, Value]:
    prot, epoch, theta0 = _spin_of(body)
    turned = {"map_inc": surface.inc, "map_obl": surface.obl, "prot": prot, "epoch": epoch, "theta0": theta0}
    return {"u": surface.u, **turned}


def _with_fixed_light_time(inputs: dict[str, Value], radius: Value) -> dict[str, Value]:
    """The same light curve for a primary of one solar radius, so that `r_m` stays a number.

    Dividing every time and the time for light to cross the primary by one factor changes no flux.
    """
    origin = inputs.get("1.t0", 0.0)
    scaled = inputs | {"r_m": _SOLAR_RADIUS}
    for name, value in inputs.items():
        attribute = name.rpartition(".")[2]
        if attribute in ("time", "t0", "epoch"):
            scaled[name] = (value - origin) / radius
        elif attribute in ("porb", "prot") and (is_variable(value) or 0 < abs(value) < math.inf):
            scaled[name] = value / radius
    return scaled


def _elements(primary: Primary, body: Secondary) -> dict[str, Value]:
    """A body's orbit, with `a` in solar radii."""
    mass = held(primary, "m") + held(body, "m")
    if not is_variable(mass) and not 0 < mass < math.inf:
        raise ValueError(f"the masses m are {primary.m} and {body.m}; an orbit needs a finite sum above 0")
    porb, a = _orbit_of(body)
    name, given = ("a", a) if porb is None else ("porb", porb)
    if not is_variable(given) and not 0 < given < math.inf:
        raise ValueError(f"{name} is {getattr(body, name)}; it must be finite and above 0")
    cube_over_square = G_grav * mass / (2 * math.pi) ** 2
    if name == "a":
        porb = (a**3 / cube_over_square) ** 0.5
    else:
        a = (cube_over_square * porb**2) ** (1 / 3)
    ecc, w, inc, node, t0 = _angles_of(body)
    return {"porb": porb, "a": a, "ecc": ecc, "w": w, "inc": inc, "Omega": node, "t0": t0}


def spin_angle(body: Body, time: Value) -> Value:
    """θ in degrees."""
    prot = held(body, "prot")
    xp = _tensors.namespace(prot)
    rate = xp.where(abs(prot) > 0, 360 / xp.where(abs(prot) > 0, prot, 1.0), 0.0)
    return held(body, "theta0") + rate * (time - held(body, "t0"))


def reflex_velocity(primary: Primary, body: Secondary, time: Value) -> Value:
    """The velocity that one secondary gives the primary, in m/s: K = n a m sin i/((M + m) √(1 − e²))."""
    own, mass = _elements(primary, body), held(body, "m")
    shape = _tensors.call(Reflex(), {"time": time} | {name: own[name] for name in Reflex.ELEMENTS})
    speed = 2 * math.pi * own["a"] / own["porb"] * (_SOLAR_RADIUS / 86400) / (1 - own["ecc"] ** 2) ** 0.5
    sin_inc = _tensors.namespace(own["inc"]).sin(own["inc"] * RADIANS_PER_DEGREE)
    return speed * sin_inc * mass / (held(primary, "m") + mass) * shape


def positions(primary: Primary, secondaries: Sequence[Secondary], light_delay: bool, time: Value) -> Value:
    """(3, bodies, n) in solar radii. Each secondary and the primary circle that pair's barycentre."""
    inputs = {"time": time}
    for place, body in enumerate(secondaries, 1):
        own = _elements(primary, body)
        own["share"] = held(body, "m") / (held(primary, "m") + held(body, "m"))
        inputs |= {f"{place}.{name}": value for name, value in own.items()}
    count = 1 + len(secondaries)
    compute = functools.partial(_positions, count, light_delay)
    return _tensors.call(_tensors.WithoutSlopes(compute, (3, count, "time")), inputs)


def _positions(count: int, light_delay: bool, inputs: Inputs) -> Array:
    """starry delays the secondaries, and not the primary."""
    time = inputs["time"]
    found = np.zeros((3, count, len(time)))
    for place in range(1, count):
        own = of_body(inputs, place)
        found[:, place] = _ellipse(own, float(own["a"] * (1 - own["share"])), light_delay, time)
        found[:, 0] += _ellipse(own, float(-own["a"] * own["share"]), False, time)
    return found


def _ellipse(elements: Inputs, a: float, light_delay: bool, time: Array) -> Array:
    """The path of a point on an orbit scaled to `a`; on the opposite side if that is negative."""
    point = internals.body_of(orbit_state({**elements, "a": 1.0}).with_value("r", 0.0), 1)
    # A unit inside the pericentre keeps the point clear of the primary that a System must have.
    point.a = 2 / (1 - point.ecc)
    unit = abs(a) / point.a
    if a < 0:
        point.w, point.lambda0 = point.w + 180, point.lambda0 + 180
    centre = NativePrimary(lmax=0, r_m=unit * _SOLAR_RADIUS if light_delay and unit >= _SMALLEST else 0.0)
    return np.asarray(unit * System(centre, point).position(time)[:, 1])
