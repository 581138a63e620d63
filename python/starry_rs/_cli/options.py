"""The options of `fit` as flags."""

from __future__ import annotations

import argparse
import itertools
import os
import re
from collections.abc import Callable, Sequence
from typing import Any

from .._fit.option_checks import Spec
from .._fit.options import INSTRUMENT, SAMPLING, SPECS, VELOCITIES, WHAT
from . import flags

# Other spellings of turning an option off.
_OPPOSITES = {
    "--no-nonnegative": ("nonnegative", WHAT, "let maps be negative"),
    "--allow-negative": ("nonnegative", WHAT, "the same as --no-nonnegative"),
    "--no-ramp": ("ramp", INSTRUMENT, "fit no ramp"),
    "--quiet": ("progress", SAMPLING, "the same as --no-progress"),
}


class _Pairs(argparse.Action):
    """Gathers NAME FIRST SECOND in a dict. A prior may also be NAME FAMILY ARGUMENTS."""

    def __call__(
        self, parser: Any, namespace: argparse.Namespace, values: Any, flag: str | None = None
    ) -> None:
        name, *numbers = values
        try:
            pair: Any = tuple(map(float, numbers))
        except ValueError:
            if self.dest != "priors" or not numbers[0].isidentifier():
                raise argparse.ArgumentError(self, f"{name} must be followed by two numbers") from None
            pair = f"{numbers[0]}({numbers[1]})"
        setattr(namespace, self.dest, {**(getattr(namespace, self.dest) or {}), name: pair})


class _SwitchOrChoice(argparse.Action):
    """A switch that may be followed by a choice. A file that follows it is one of the data."""

    def __call__(
        self, parser: Any, namespace: argparse.Namespace, values: Any, flag: str | None = None
    ) -> None:
        choices = SPECS[self.dest].choices
        if values is not True and "," in values and set(values.split(",")) <= set(choices):
            values = values.split(",")
        elif values is not True and values not in choices:
            if not os.path.exists(values):
                raise argparse.ArgumentError(
                    self, f"{values!r} is not a file, nor one of {', '.join(choices)}"
                )
            namespace.data, values = [*(namespace.data or []), values], True
        setattr(namespace, self.dest, values)


class _Passband(argparse.Action):
    """One or two wavelengths, or a file. Any file that follows them is one of the data."""

    def __call__(
        self, parser: Any, namespace: argparse.Namespace, values: Any, flag: str | None = None
    ) -> None:
        numbers = [float(text) for text in itertools.takewhile(_is_number, values)]
        setattr(namespace, self.dest, numbers or values[0])
        if rest := values[len(numbers) or 1 :]:
            namespace.data = [*(namespace.data or []), *rest]


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _or_words(convert: Callable[[str], float], *words: str) -> Callable[[str], float | str]:
    def either(text: str) -> float | str:
        try:
            return text if text in words else convert(text)
        except argparse.ArgumentTypeError as problem:
            raise argparse.ArgumentTypeError(f"{problem}, nor {' or '.join(words)}") from None

    return either


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """A flag that is not given leaves None, and the option its default."""
    titles = dict.fromkeys(spec.group for spec in SPECS.values())
    groups = {title: parser.add_argument_group(title) for title in titles}
    for name, spec in SPECS.items():
        default = None if spec.chosen else spec.plain
        meaning = spec.meaning[0].lower() + spec.meaning[1:].removesuffix(".")
        if default and spec.kind in ("switch", "choice"):
            meaning += " (the default)" if default is True else f" (default: {default})"
        form: dict[str, Any] = {"default": None, "help": meaning} | _form(name, default, spec)
        groups[spec.group].add_argument("--" + name.replace("_", "-"), **form)
    for flag, (name, title, meaning) in _OPPOSITES.items():
        groups[title].add_argument(flag, dest=name, action="store_false", default=None, help=meaning)


def _form(name: str, default: Any, spec: Spec) -> dict[str, Any]:
    match spec.kind:
        case "switch" | "ramps" if spec.choices:
            return {"action": _SwitchOrChoice, "nargs": "?", "const": True, "metavar": "|".join(spec.choices)}
        case "switch" | "ramps":
            return {"action": argparse.BooleanOptionalAction}
        case "choice":
            return {"choices": (*spec.choices, "none") if spec.chosen else spec.choices}
        case "names":
            # Where the default is to choose, no names at all is a choice too.
            return {
                "action": "extend",
                "nargs": "*" if default is None else "+",
                "metavar": spec.metavar or "NAME",
            }
        case "whole" | "number" if spec.choices:
            convert = flags.whole(0) if spec.kind == "whole" else flags.amount
            return {"type": _or_words(convert, spec.choices[0], "none"), "metavar": spec.metavar}
        case "number" if spec.chosen:
            return {"type": _or_words(flags.amount, "none"), "metavar": f"{spec.metavar}|none"}
        case "spectrum" if spec.metavar:
            return {"action": _Passband, "nargs": "+", "metavar": spec.metavar}
        case "whole":
            return {"type": flags.whole(int(spec.limits[0])), "metavar": spec.metavar or "N"}
        case "number":
            return {"type": flags.amount, "metavar": spec.metavar}
        case "pairs":
            return {"action": _Pairs, "nargs": 3, "metavar": spec.metavar}
        case "times":
            return {"action": "extend", "nargs": "+", "type": float, "metavar": "TIME"}
        case "ranges":
            return {"action": "append", "nargs": 2, "type": float, "metavar": ("START", "STOP")}
        case "duration":
            meaning = "in days, or as 120s, 30min or 1h. By default the system file's, and else the data's"
            if spec.group == VELOCITIES:
                meaning = "that of the velocities: in days, or as 120s, 30min or 1h. By default the data's"
            return {"type": flags.duration, "metavar": "TIME", "help": meaning}
        case "path" | "spectrum":
            return {"metavar": "FILE"}


def given(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `fit` that flags have set."""
    keywords = {name: getattr(arguments, name) for name in SPECS if getattr(arguments, name) is not None}
    for name in keywords.keys() & {"maps", "free", "per_file", "shared"}:
        keywords[name] = _split(keywords[name])
    return keywords


def _split(names: Sequence[str]) -> list[str]:
    """Names may also be joined by commas, other than those inside brackets."""
    return [name for joined in names for name in re.split(r",(?![^\[]*\])", joined) if name]
