"""Exceptions in words, for the command, the system file and bands that fail."""

from __future__ import annotations


def describe(problem: BaseException) -> str:
    """An exception as one line for a user."""
    if isinstance(problem, OSError) and problem.filename and problem.strerror:
        return f"{problem.filename}: {problem.strerror}"
    text = str(problem.args[0]) if isinstance(problem, KeyError) and problem.args else str(problem)
    return " ".join(text.split()) or type(problem).__name__
