"""Compute the stored values: `python -m reference.generate [GROUP ...]`, from `tests/`. Half an hour."""

import json
import sys
from copy import deepcopy
from functools import cache, partial
from itertools import pairwise

import numpy as np

from . import VALUES, cases
from .arithmetic import FiftyDigits, LongDouble, mp
from .disk import Disk
from .orbits import Model
from .surface import orientation
from .systems import DIFFERENTIATED, EXPOSURES, SYSTEMS

_disks = {}


def flux(y, inputs, digits=LongDouble):
    """The flux for `inputs`, a map's attributes together with the keywords of a scalar call."""
    view = {key: inputs[key] for key in ("theta", "axis", "inc", "obl") if key in inputs}
    light = {key: inputs[key] for key in ("law", "u") if key in inputs}
    source = [inputs[key] for key in ("xs", "ys", "zs")] if "xs" in inputs else None
    key = (y.tobytes(), repr((view, light, source, digits)))
    if key not in _disks:
        _disks[key] = Disk(y, orientation(**view, digits=digits), **light, source=source, digits=digits)
    return _disks[key].flux(inputs.get("occultors") or [[inputs.get(key, 0) for key in ("xo", "yo", "ro")]])


def slopes(function, value, derivative):
    """`derivative` of `function` with respect to each element of `value`, as nested lists."""
    if np.ndim(value) == 0:
        return derivative(function, value)
    return [
        slopes(lambda moved, i=i: function([*value[:i], moved, *value[i + 1 :]]), element, derivative)
        for i, element in enumerate(value)
    ]


def tiny_difference(function, value):
    """The flux goes as the power 3/2 of the distance from a contact, so this errs by 1e-14 there."""
    step = mp.mpf(10) ** -28
    return float((function(value + step) - function(value - step)) / (2 * step))


def fourth_order_difference(function, value):
    """Good to about 1e-10 in long double, a little way from every contact."""
    step = np.longdouble(2) ** -21
    near, far = (function(value + k * step) - function(value - k * step) for k in (1, 2))
    return ((8 * near - far) / (12 * step)).astype(float).tolist()


def map_fluxes(case):
    y = case.y
    return [float(flux(y, case.attributes | sample)) for sample in case.samples]


def map_digits(case):
    return [mp.nstr(flux(case.y, case.attributes | sample, FiftyDigits), 36) for sample in case.samples]


def map_gradients(case):
    """A list of slopes for each key, by sample."""
    found = {}
    for sample in case.samples:
        inputs = case.attributes | sample
        for key in inputs.keys() - {"axis", "law"}:

            def moved(value, inputs=inputs, key=key):
                return flux(case.y, inputs | {key: value}, FiftyDigits)

            found.setdefault(key, []).append(slopes(moved, inputs[key], tiny_difference))
    return dict(sorted(found.items()))


@cache
def events(name):
    """The contacts of one orbit, at a Julian date some thousand orbits from the epoch if that is one."""
    bodies = SYSTEMS[name]
    model = Model(bodies)
    start = bodies[1].get("t0", 0) - 0.4
    start += 5000 * bodies[1]["porb"] * (start > 1e6)
    return [start, *model.contacts(start, start + bodies[1]["porb"], 6000), start + bodies[1]["porb"]]


def system_times(name):
    """One time between each pair of contacts, and some just to either side of one."""
    edges = events(name)
    between = [low + 0.43 * (high - low) for low, high in pairwise(edges)]
    return sorted(between + [time + 1e-6 * (-1) ** i for i, time in enumerate(edges[1:9])])


def thinned(values, count):
    return values[:: -(-len(values) // count)]


def system_fluxes(name):
    model, time = Model(SYSTEMS[name]), system_times(name)
    return {
        "time": time,
        "flux": np.array([model.fluxes(t) for t in time], dtype=float).T.tolist(),
        "position": np.array([model.positions(t) for t in time[::5]], dtype=float).T.tolist(),
    }


def system_exposures(name):
    model, found = Model(SYSTEMS[name]), []
    for exposure in EXPOSURES[name]:
        for time in thinned(system_times(name), 3 if exposure > 0.1 else 6):
            found.append(
                {"time": time, "exposure": exposure, "flux": model.mean_fluxes(time, exposure).tolist()}
            )
    return found


def system_gradients(name):
    """The slope of each body's flux with respect to time, and every attribute that was given."""
    bodies, edges = SYSTEMS[name], events(name)
    time = thinned([(low + high) / 2 + 1e-4 for low, high in pairwise(edges) if high - low > 2e-3], 8)

    def curves(index, key, value):
        changed = deepcopy(bodies)
        changed[index] = changed[index] | {key: [1, *value] if key == "y" else value}
        return np.array([Model(changed).fluxes(t) for t in time]).T

    def shifted(shift):
        return np.array([Model(bodies).fluxes(t + shift) for t in time]).T

    found = {"time": fourth_order_difference(shifted, 0)}
    for index, body in enumerate(bodies):
        for key in sorted(body.keys() - {"axis", "law", "parent", "r_m"}):
            value = body[key][1:] if key == "y" else body[key]
            found[f"{'Abcd'[index]}.{key}"] = slopes(
                partial(curves, index, key), value, fourth_order_difference
            )
    return {"time": time, "gradient": rounded(found)}


def rounded(found):
    """Drop the digits that differences cannot give, to keep the files small."""
    shorten = np.vectorize(lambda value: float(f"{round(value, 13):.12g}"))
    return {key: shorten(value).tolist() for key, value in found.items()}


def jobs():
    """For each group, the function that computes a case and its argument by the case's name."""
    special = {"gradients": map_gradients, "digits": map_digits}
    found = {group: (special.get(group, map_fluxes), make()) for group, make in cases.GROUPS.items()}
    for group, function, names in (
        ("systems", system_fluxes, SYSTEMS),
        ("exposures", system_exposures, EXPOSURES),
        ("system_gradients", system_gradients, DIFFERENTIATED),
    ):
        found[group] = (function, {name: name for name in names})
    return found


def main(groups):
    if np.finfo(np.longdouble).eps > 2e-19:
        sys.exit("This needs a long double of at least 80 bits.")
    for group in groups or jobs():
        function, arguments = jobs()[group]
        lines = []
        for name, argument in arguments.items():
            print(group, name, sep=": ", flush=True)
            lines.append(f"{json.dumps(name)}: {json.dumps(function(argument), separators=(',', ':'))}")
        (VALUES / f"{group}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(sys.argv[1:])
