"""Pickles that open in later releases, and the base class of maps, bodies and systems."""

from __future__ import annotations

import abc
import copy
import copyreg
import functools
import sys
from typing import TYPE_CHECKING, Any

import numpy as np

from .._stored.models import MODEL
from .messages import nearest


class PublicClass(abc.ABCMeta):
    """The metaclass of a class that pickles name as `starry_rs.Name`, wherever its file moves to.

    Setting `__module__` would do the same, but would hide the class's source from `inspect` and IPython.
    """


def _by_public_name(kind: type) -> Any:
    import pkgutil

    is_ours = kind.__module__.partition(".")[0] == "starry_rs"
    if is_ours and getattr(sys.modules["starry_rs"], kind.__name__, None) is kind:
        return pkgutil.resolve_name, (f"starry_rs:{kind.__name__}",)
    return kind.__qualname__


copyreg.pickle(PublicClass, _by_public_name)


class _PackedArray:
    """An array on its way into a pickle, from which it comes out as a plain array.

    At protocol 5, NumPy 2 names a function that NumPy 1 lacks. Its form for earlier protocols suits both.
    """

    def __init__(self, array: np.ndarray[Any, Any]) -> None:
        self.array = array

    def __reduce__(self) -> Any:
        return self.array.__reduce__()


def pack_arrays(state: Any) -> Any:
    """For `__getstate__`: nested dicts, lists and tuples whose arrays open with every NumPy we support."""
    if type(state) is np.ndarray:
        return _PackedArray(state)
    return _each(pack_arrays, state)


def unpack_arrays(state: Any) -> Any:
    """For `__setstate__`: the inverse of `pack_arrays`, which `copy.copy` needs since it makes no pickle."""
    if isinstance(state, _PackedArray):
        return state.array
    return _each(unpack_arrays, state)


def _each(change: Any, state: Any) -> Any:
    if type(state) is dict:
        return {key: change(value) for key, value in state.items()}
    if type(state) in (list, tuple):
        return type(state)(map(change, state))
    return state


class Stored(metaclass=PublicClass):
    """A class with fixed attributes, which pickles and copies as a versioned dict of plain values."""

    __slots__ = ("__weakref__",)

    @abc.abstractmethod
    def _dump(self) -> dict[str, Any]:
        """What a pickle stores. A change to its keys needs a step in `_stored/models.py`."""

    @abc.abstractmethod
    def _load(self, stored: dict[str, Any]) -> None:
        """Become what `_dump` described."""

    def _copy(self, original: Any, memo: dict[int, Any]) -> None:
        """Become a deep copy of `original`. A subclass may know a quicker way."""
        self.__setstate__(copy.deepcopy(original.__getstate__(), memo))

    @classmethod
    def _hint(cls, name: str, known: list[str]) -> str:
        """A sentence that leads from a wrong `name` to one of `known`."""
        return nearest(name, known)

    @classmethod
    @functools.lru_cache(maxsize=256)
    def _missing(cls, name: str) -> str:
        """The message for an attribute that the class lacks. It is kept, since `hasattr` asks for it too."""
        known = [known for known in dir(cls) if not known.startswith("_")]
        hint = "" if name.startswith("_") else cls._hint(name, known)
        return f"{cls.__name__} has no attribute {name!r}. {hint}".strip()

    @classmethod
    def _read_only(cls, name: str) -> str:
        """The message for an attribute that cannot be set."""
        return f"{cls.__name__}.{name} is read-only"

    def __getstate__(self) -> dict[str, Any]:
        # Only a user's subclass has a __dict__.
        return MODEL.stamped({"extra": getattr(self, "__dict__", {}), **self._dump()})

    def __setstate__(self, stored: dict[str, Any]) -> None:
        stored = MODEL.upgraded(stored, f"this pickled {type(self).__name__}")
        self._load(stored)
        for name, value in stored["extra"].items():
            setattr(self, name, value)

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        twin = memo[id(self)] = object.__new__(type(self))
        # A user's subclass may have a state, and ways to store it, of its own.
        kind = type(self) if type(self).__module__.partition(".")[0] == __name__.partition(".")[0] else Stored
        kind._copy(twin, self, memo)  # noqa: SLF001
        return twin

    # Hidden from type checkers, which would otherwise accept any attribute.
    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if hasattr(type(self), name):
                # The attribute exists and has its own reason to fail.
                return object.__getattribute__(self, name)
            raise AttributeError(self._missing(name))

        def __setattr__(self, name: str, value: Any) -> None:
            try:
                object.__setattr__(self, name, value)
            except AttributeError:
                if not hasattr(type(self), name):
                    raise AttributeError(self._missing(name)) from None
                if getattr(getattr(type(self), name), "fset", True) is None:
                    raise AttributeError(self._read_only(name)) from None
                raise
