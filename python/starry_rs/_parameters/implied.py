"""The parameters that a fit frees because they have priors, and the form in which it frees λ."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from .._engine.attributes import attributes_of, forms_of
from .._engine.names import Name, kind_at, split_name
from .._model.system import System
from .quantities import STAR_INPUTS, follows_density, planets_of


def fitted_form(system: System, text: str) -> str:
    """The parameter that stands for a name in `free`. Each of several planets has its own λ, in `Omega`."""
    name = split_name(text, system.names)
    if name.attribute != "lambda" or name.body not in system.names[1:]:
        return text
    if len(system.secondaries) == 1:
        return str(replace(name, body=system.names[0], attribute="obl"))
    return str(replace(name, attribute="Omega"))


def freed_by_priors(system: System, priors: Iterable[str], free: Iterable[str]) -> list[str]:
    """The settable parameters whose priors would act on nothing free, unless they were freed too.

    A prior on a form whose other form is free acts on that. One on the star's density frees each planet's
    `a`, or the density itself if the planet follows it. A name with @label is that data set's own.
    """
    names = [split_name(fitted_form(system, text), system.names) for text in free]
    given = len(names)
    # The density comes last, since a prior on `a` itself gives it something to act on.
    for key in sorted((split_name(text, system.names) for text in priors), key=_is_density):
        for name in _behind(system, key, names):
            names += _missing(system, name, names)
    return [str(name) for name in names[given:]]


def _is_density(name: Name) -> bool:
    return name.attribute == "density"


def _flattens(system: System, name: Name) -> bool:
    """Whether one of the star's numbers changes its light, through an oblateness that follows the spin."""
    return name.attribute in ("mass", "r_m") and system.primary.oblateness is None


def _behind(system: System, key: Name, free: list[Name]) -> Iterator[Name]:
    """The settable parameters that a prior on `key` is about."""
    if key.body not in system.names:
        return
    star, place = system.names[0], system.names.index(key.body)
    wholes = {(name.body, name.attribute) for name in free}
    if place and key.attribute == "lambda":
        if wholes.isdisjoint(
            [(key.body, "Omega"), (star, "obl")] if len(system.names) == 2 else [(key.body, "Omega")]
        ):
            yield split_name(fitted_form(system, str(key)), system.names)
    elif not place and _is_density(key):
        for planet in planets_of(system):
            if (planet, "a") not in wholes:
                follows = follows_density(system, planet)
                yield key if follows else replace(key, body=planet, attribute="a")
    elif key.attribute == "a" and place and follows_density(system, key.body) and (star, "density") in wholes:
        return
    elif not place and key.attribute == "oblateness" and system.primary.oblateness is None:
        return  # The prior acts on what the spin gives.
    elif place or key.attribute not in STAR_INPUTS or _flattens(system, key):
        attribute = attributes_of(kind_at(place)).get(key.attribute)
        if attribute and attribute.gradient:
            yield key


def _missing(system: System, name: Name, free: list[Name]) -> list[Name]:
    """The parts of a parameter that are free in no form."""
    related = [
        one
        for one in free
        if one.body == name.body
        and one.attribute in forms_of(name.attribute)
        and (one.dataset is None or name.dataset is None or one.dataset == name.dataset)
    ]
    if not related:
        return [name]
    if any(one.attribute != name.attribute or one.index in ((), name.index) for one in related):
        return []
    if name.index:
        return [name]
    if name.attribute not in ("u", "q"):
        return []
    count = len(system[f"{name.body}.{name.attribute}"])
    taken = {one.index for one in related}
    return [replace(name, index=(n,)) for n in range(1, count + 1) if (n,) not in taken]
