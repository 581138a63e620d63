"""The one parser of parameter names, such as "b.r", "A.u[1]", "b.y[1,-1]" and "scale@visit 1"."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from .attributes import ATTRIBUTES, Kind
from .hints import hint

# What follows the body. The attribute may be a product, as in a fit's "b.L*y[1,0]".
_AFTER_BODY = r"""
    (?P<attribute>[\w*]+)
    (?:\[ (?P<index>\s*[+-]?\d{1,9}\s* (?:,\s*[+-]?\d{1,9}\s*)*) \])?
    (?:@(?P<dataset>.*))?
"""
_WITHOUT_BODY = re.compile(_AFTER_BODY, re.VERBOSE | re.DOTALL)
_WITH_ANY_BODY = re.compile(rf"(?P<body>.+?)\.{_AFTER_BODY}", re.VERBOSE | re.DOTALL)

#: Names that belong to no body, with the place where each is taken.
_ELSEWHERE = {
    "scale": "Only log_likelihood and prepare take it.",
    "jitter": "Only log_likelihood and prepare take it.",
    "time": "Only gradient takes it.",
    "exposure_time": "It is a keyword of its own, and has no gradient.",
}


@dataclass(frozen=True)
class Name:
    """The parts of `body.attribute[index]@dataset`. Only the attribute is always there."""

    body: str
    attribute: str
    index: tuple[int, ...] = ()
    #: The label of the one data set that the parameter applies to.
    dataset: str | None = None

    def __str__(self) -> str:
        """The name as results spell it, with no spaces in the index."""
        text = f"{self.body}.{self.attribute}" if self.body else self.attribute
        if self.index:
            text += f"[{','.join(map(str, self.index))}]"
        if self.dataset is not None:
            text += f"@{self.dataset}"
        return text


def split_name(text: str, bodies: Iterable[str] = ()) -> Name:
    """The parts of a name, whether or not there is such a parameter. Other text is all attribute.

    Names of bodies and of data sets are free text, so "b@x.r" can be read in two ways. A reading
    that starts with one of `bodies` wins.
    """
    for body in sorted(bodies, key=len, reverse=True):
        if text.startswith(f"{body}.") and (found := _WITHOUT_BODY.fullmatch(text, len(body) + 1)):
            return _name(body, found)
    if found := _WITHOUT_BODY.fullmatch(text):
        return _name("", found)
    if found := _WITH_ANY_BODY.fullmatch(text):
        return _name(found["body"], found)
    return Name("", text)


def _name(body: str, found: re.Match[str]) -> Name:
    index = tuple(map(int, found["index"].split(","))) if found["index"] else ()
    return Name(body, found["attribute"], index, found["dataset"])


class Parameter(NamedTuple):
    """A name that has been found in a system."""

    #: The body's place in the system. The primary's is 0.
    place: int
    attribute: str
    #: (l, m), n or an epoch, or None for the whole attribute.
    key: tuple[int, ...] | int | None


@functools.lru_cache(maxsize=256)
def filled_names(*given: str | None) -> tuple[str, ...]:
    """The bodies' names. Those without one go by their place: "A", then "b", "c", ..., "z", "z1", ..."""
    usual = ["A", *"bcdefghijklmnopqrstuvwxyz", *(f"z{count}" for count in range(1, len(given)))]
    names = tuple(name or default for name, default in zip(given, usual, strict=False))
    if len(set(names)) < len(names):
        raise ValueError(f"each body needs a name of its own, and these are {', '.join(names)}")
    return names


def kind_at(place: int) -> Kind:
    """What the body at this place of a system is."""
    return "secondary" if place else "primary"


@functools.lru_cache(maxsize=4096)
def resolve(bodies: tuple[str, ...], text: str) -> Parameter:
    """What `text` names in a system whose bodies are called `bodies`, or a `KeyError` with a hint."""
    name = split_name(str(text), bodies)
    if name.body not in bodies or name.attribute not in _parameters_at(bodies.index(name.body)):
        raise KeyError(f"there is no parameter {text!r}. {_advice(name, bodies)}")
    if name.dataset is not None:
        raise KeyError(f"there is no parameter {text!r}. Only a fit has names with '@'.")
    if name.index and len(name.index) != ATTRIBUTES[name.attribute].indices:
        raise KeyError(
            f"there is no parameter {text!r}. Coefficients are named like b.y[1,-1] and A.u[1], and the "
            "offset of a transit like b.ttv[3]."
        )
    key = name.index[0] if len(name.index) == 1 else name.index or None
    return Parameter(bodies.index(name.body), name.attribute, key)


def _parameters_at(place: int) -> list[str]:
    return [
        attribute.name
        for attribute in ATTRIBUTES.values()
        if attribute.is_parameter and kind_at(place) in attribute.owners + attribute.readers
    ]


def _advice(name: Name, bodies: tuple[str, ...]) -> str:
    if str(name) in _ELSEWHERE:
        return _ELSEWHERE[str(name)]
    if name.body in bodies[1:] and name.attribute == "obl":
        return f"A secondary's map is turned by '{name.body}.Omega'."
    if name.attribute in ATTRIBUTES and not ATTRIBUTES[name.attribute].is_parameter:
        return f"Set `{name.attribute}` on the body itself."
    # The secondaries come first, since a name with no body most often means one of theirs.
    places = [*range(1, len(bodies)), 0]
    if name.body in bodies:
        for place in places:
            if name.attribute in _parameters_at(place):
                return f"It belongs to another kind of body, as in '{bodies[place]}.{name.attribute}'."
        return hint(name.attribute, _parameters_at(bodies.index(name.body)), prefix=f"{name.body}.")
    known = [f"{bodies[place]}.{attribute}" for place in places for attribute in _parameters_at(place)]
    return hint(str(name), [*known, *_ELSEWHERE])
