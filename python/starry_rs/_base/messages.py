"""What users are told: warnings that point at their own line, hints, and exceptions in words."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Iterable


def warn(message: str) -> None:
    """Warn in the name of the first caller outside the package, however deep this call is.

    Python shows a warning once for each line that it names, so a line of ours would hide all but the first.
    """
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "starry_rs":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def listed(names: Iterable[str], most: int = 4) -> str:
    """The first few of `names` with commas between, and how many more there are."""
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def nearest(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the known name most like `name`."""
    import difflib

    by_lower = {option.lower(): option for option in known}
    found = difflib.get_close_matches(str(name).lower(), by_lower, n=1, cutoff=0.0)
    return f"The nearest is {by_lower[found[0]]!r}." if found else ""


def describe(problem: BaseException) -> str:
    """An exception as one line for a user."""
    if isinstance(problem, OSError) and problem.filename and problem.strerror:
        return f"{problem.filename}: {problem.strerror}"
    text = str(problem.args[0]) if isinstance(problem, KeyError) and problem.args else str(problem)
    return " ".join(text.split()) or type(problem).__name__
