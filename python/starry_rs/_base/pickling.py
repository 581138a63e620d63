"""What maps and systems share: a clear error for a misspelt attribute, and versioned pickles."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any

from .messages import nearest

FORMAT_VERSION = 1


@functools.lru_cache(maxsize=256)
def _missing(kind: type, name: str) -> str:
    """The message for an attribute that a class lacks. It is kept, since `hasattr` asks for it too."""
    known = [known for known in dir(kind) if not known.startswith("_")]
    hint = "" if name.startswith("_") else nearest(name, known)
    return f"{kind.__name__} has no attribute {name!r}. {hint}".strip()


class Stored:
    """A class with fixed attributes, which pickles and copies as a versioned dict of plain values."""

    __slots__ = ("__weakref__",)

    def _dump(self) -> dict[str, Any]:
        raise NotImplementedError

    def _load(self, stored: dict[str, Any]) -> None:
        raise NotImplementedError

    def __getstate__(self) -> dict[str, Any]:
        # Only a user's subclass has a __dict__.
        return {"format_version": FORMAT_VERSION, "extra": getattr(self, "__dict__", {}), **self._dump()}

    def __setstate__(self, stored: dict[str, Any]) -> None:
        check_version(f"this pickled {type(self).__name__}", stored["format_version"], FORMAT_VERSION)
        self._load(stored)
        for name, value in stored["extra"].items():
            setattr(self, name, value)

    # Hidden from type checkers, which would otherwise accept any attribute.
    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if hasattr(type(self), name):
                # The attribute exists and has its own reason to fail.
                return object.__getattribute__(self, name)
            raise AttributeError(_missing(type(self), name))

        def __setattr__(self, name: str, value: Any) -> None:
            try:
                object.__setattr__(self, name, value)
            except AttributeError:
                if not hasattr(type(self), name):
                    raise AttributeError(_missing(type(self), name)) from None
                if getattr(getattr(type(self), name), "fset", True) is None:
                    raise AttributeError(f"{type(self).__name__}.{name} is read-only") from None
                raise


def check_version(what: str, found: object, newest: int) -> None:
    """Refuse a stored format that this release does not know."""
    if isinstance(found, bool) or not isinstance(found, int) or found < 1:
        raise ValueError(f"{what} has format_version {found!r}; it must be a whole number from 1")
    if found > newest:
        raise ValueError(
            f"{what} has format_version {found}, and this starry-rs reads up to {newest}: upgrade starry-rs"
        )
