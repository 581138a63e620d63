"""The transits of `free="b.ttv"`: before a fit all that the data may cover, and after it those they do."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from .._data.rows import Rows
from .._engine.names import split_name
from .._model.internals import transits_of
from .._model.system import System
from .._parameters.named import MOST_OFFSET
from .._parameters.systems import with_settings
from .._posterior.transits import offset_name
from .._search import best_fit
from .best_fit import BestFit
from .setup import Setup

_EPHEMERIS = ("t0", "porb")


def _timed_planets(setup: Setup) -> list[str]:
    """The bodies whose whole `ttv` is free."""
    options, bodies = setup.options, setup.system.names
    if any(split_name(text, bodies).attribute == "ttv" for text in options.per_file):
        raise ValueError("ttv cannot be in per_file, since each transit has its own already: put it in free")
    names = (split_name(text, bodies) for text in options.free)
    return list(dict.fromkeys(name.body for name in names if name.attribute == "ttv" and not name.index))


def with_each_transit(setup: Setup) -> tuple[Setup, list[str]]:
    """The setup with a name for each transit that may be free, and any warnings."""
    if not (planets := _timed_planets(setup)):
        return setup, []
    setup, warnings = _with_ephemerides_held(setup, planets)
    free = _without_offsets(setup, planets)
    for planet in planets:
        reach = MOST_OFFSET * setup.system[f"{planet}.porb"] if setup.options.search else 0.0
        epochs = _covered(setup.system, planet, setup.datasets, reach)
        if not epochs:
            raise ValueError(f"{planet}.ttv frees no transit, since the data cover none: check {planet}.t0")
        free += [offset_name(planet, epoch) for epoch in epochs]
    return _freeing(setup, [*free, *_named_offsets(setup)]), warnings


def with_covered_transits(best: BestFit, asked: Setup) -> tuple[BestFit, list[str]]:
    """The fit without the transits that turned out to miss the data, unless they were `asked` for by name."""
    if not (planets := _timed_planets(asked)):
        return best, []
    setup, found = best.setup, best.posterior.models[0].system_at(best.solution.x)
    held, warnings, free = {}, [], set(setup.options.free).difference(_named_offsets(asked))
    for planet in planets:
        covered = {offset_name(planet, epoch) for epoch in _covered(found, planet, setup.datasets)}
        if not covered:
            warnings.append(
                f"no transit of {planet} was found in the data: check {planet}.t0 and {planet}.porb"
            )
            continue
        expected = _covered(setup.system, planet, setup.datasets)
        for epoch, days in found[f"{planet}.ttv"].items():
            name = offset_name(planet, epoch)
            if name in free and name not in covered:
                held[name] = days
                if epoch in expected:
                    warnings.append(
                        f"the transit of {planet} at epoch {epoch} is not where its ephemeris puts it, and "
                        "is taken to fall outside the data: it has no fitted time"
                    )
    if held:
        setup = replace(setup, system=with_settings(setup.system, held))
        best = best.again(_freeing(setup, (name for name in setup.options.free if name not in held)))
    return best, warnings


def _with_ephemerides_held(setup: Setup, planets: Sequence[str]) -> tuple[Setup, list[str]]:
    """With every time free, nothing is left to measure `t0` and `porb`, unless there are priors.

    They are then fitted first, without the offsets, and held.
    """
    options, bodies = setup.options, setup.system.names
    known = {
        (name.body, name.attribute) for name in (split_name(text, bodies) for text in options.priors or {})
    }
    names = [
        f"{planet}.{attribute}"
        for planet in planets
        for attribute in _EPHEMERIS
        if f"{planet}.{attribute}" in options.free and not {(planet, attribute), (planet, "ttv")} & known
    ]
    if not names:
        return setup, []
    posterior = _freeing(setup, _without_offsets(setup, planets)).posterior()
    x = best_fit(posterior, posterior.unknowns.start, options.search).x
    system = with_settings(setup.system, {name: float(posterior.unknowns.derived[name](x)) for name in names})
    bounds = _other_than(options.bounds, names)
    setup = replace(setup, system=system, options=replace(options, bounds=bounds))
    warning = (
        f"with every transit's time free, nothing else measures {' or '.join(names)}: each was fitted "
        "without ttv and then held. The best linear ephemeris is given with the transit times"
    )
    return _freeing(setup, (name for name in options.free if name not in names)), [warning]


def _other_than(given: Mapping[str, object] | None, names: Sequence[str]) -> dict[str, object]:
    return {name: value for name, value in (given or {}).items() if name not in names}


def _covered(system: System, planet: str, datasets: Sequence[Rows], reach: float = 0.0) -> list[int]:
    """The epochs that any light curve covers. Velocities count only if there is none."""
    transits, curves = transits_of(system, planet), [one for one in datasets if one.is_light]
    return sorted(
        {n for one in curves or datasets for n in transits.covered(one.time, one.exposure_time, reach)}
    )


def _without_offsets(setup: Setup, planets: Sequence[str]) -> list[str]:
    """The free names, apart from any for the offsets of these planets."""
    names = ((text, split_name(text, setup.system.names)) for text in setup.options.free)
    return [text for text, name in names if not (name.attribute == "ttv" and name.body in planets)]


def _named_offsets(setup: Setup) -> list[str]:
    """The offsets that are free by their own names."""
    names = (split_name(text, setup.system.names) for text in setup.options.free)
    return [str(name) for name in names if name.attribute == "ttv" and name.index]


def _freeing(setup: Setup, free: Iterable[str]) -> Setup:
    return replace(setup, options=replace(setup.options, free=tuple(dict.fromkeys(free))))
