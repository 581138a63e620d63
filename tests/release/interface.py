"""The installed package's public names, signatures and flags, as plain data."""

import argparse
import contextlib
import importlib
import inspect
import json
from unittest import mock

MODULES = ["", ".kepler", ".greens", ".linalg", ".compat", ".compat.kepler", ".compat.linalg"]
#: These need the package of the same name.
ADAPTERS = [".jax", ".pymc"]
SPECIAL_METHODS = {"__call__", "__contains__", "__getitem__", "__iter__", "__len__", "__setitem__"}


def parameters(function):
    """[name, kind, default] for each parameter. A default is in a list, or absent."""
    found = []
    for parameter in inspect.signature(function).parameters.values():
        default = [] if parameter.default is parameter.empty else [plain(parameter.default)]
        found.append([parameter.name, parameter.kind.name, default])
    return found


def plain(value):
    return json.loads(json.dumps(value, default=repr))


def members(instance):
    """Each public name of an object: a method's parameters, or "settable" or "readable"."""
    found = {}
    for name in dir(instance):
        member = inspect.getattr_static(instance, name, None)
        if (name.startswith("_") and name not in SPECIAL_METHODS) or (name in SPECIAL_METHODS and not member):
            continue
        if inspect.isfunction(member):
            found[name] = parameters(member)[1:]
        elif isinstance(member, property):
            found[name] = "settable" if member.fset else "readable"
        else:
            is_ours = type(member).__module__.startswith("starry_rs")
            found[name] = "settable" if is_ours and hasattr(member, "__set__") else "readable"
    return found


def module_names(suffix):
    """Each name in a module's `__all__`, with its parameters if it can be called."""
    module = importlib.import_module(f"starry_rs{suffix}")
    values = {name: getattr(module, name) for name in module.__all__}
    return {name: parameters(value) if callable(value) else "readable" for name, value in values.items()}


def objects():
    """One of each kind of object that users get."""
    import numpy as np
    import starry_rs
    from starry_rs import compat

    system = starry_rs.System(starry_rs.Primary(), starry_rs.Secondary(a=10))
    time = np.linspace(-0.05, 0.05, 50)
    data = starry_rs.LightCurve(time, system.flux(time) + 1e-3 * (-1) ** np.arange(50), 1e-3)
    star, planet = compat.Primary(compat.Map()), compat.Secondary(compat.Map(), porb=1.0)
    return {
        "Map": starry_rs.Map(),
        "Primary": system.primary,
        "Secondary": system.secondaries[0],
        "System": system,
        "LightCurve": data,
        "FitResult": starry_rs.fit(system, data),
        "BandResults": starry_rs.fit_bands(system, {"blue": data}),
        "pixel_transforms()": starry_rs.Map().pixel_transforms(),
        "compat.Map(1)": compat.Map(1),
        "compat.Map(udeg=2)": compat.Map(udeg=2),
        "compat.Map(1, reflected=True)": compat.Map(1, reflected=True),
        "compat.Primary": star,
        "compat.Secondary": planet,
        "compat.System": compat.System(star, planet),
        "compat.config": compat.config,
    }


def flags():
    """For each command, each flag or positional argument: how many values it takes, and its choices."""
    from starry_rs._cli import main

    parsers = []

    def intercept(parser, *_, **__):
        parsers.append(parser)
        raise SystemExit(0)

    intercepted = mock.patch.object(argparse.ArgumentParser, "parse_known_args", intercept)
    with intercepted, contextlib.suppress(SystemExit):
        main(["--help"])
    (commands,) = (action for action in parsers[0]._actions if isinstance(action, argparse._SubParsersAction))
    found = {"starry-rs": _arguments(parsers[0])}
    return found | {f"starry-rs {name}": _arguments(parser) for name, parser in commands.choices.items()}


def _arguments(parser):
    found = {}
    positionals = [action for action in parser._actions if not action.option_strings]
    for action in parser._actions:
        for name in action.option_strings or [f"argument {positionals.index(action) + 1}"]:
            found[name] = {
                "values": 1 if action.nargs is None else action.nargs,
                "choices": action.choices and sorted(action.choices),
                "required": action.required,
                "repeats": isinstance(action, argparse._AppendAction),
            }
    return found
