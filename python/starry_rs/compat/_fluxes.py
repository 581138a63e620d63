"""What `System.flux(total=False)` returns."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._values import result, write_in_yaml_as


class BodyFluxes(np.lib.mixins.NDArrayOperatorsMixin, list[Any]):
    """The light curve of each body: a list, as in starry, that also serves as an array of rows."""

    def _stacked(self) -> Any:
        return result(np.array(list(self)), lazy=False)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.array(list(self), dtype=dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        arrays = [result(value, lazy=False) if isinstance(value, BodyFluxes) else value for value in inputs]
        if keywords.get("out", [None])[0] is not self:
            return getattr(ufunc, method)(*arrays, **keywords)
        self[...] = getattr(ufunc, method)(*arrays, **(keywords | {"out": None}))
        return self

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._stacked(), name)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return BodyFluxes(super().__getitem__(index))
        return super().__getitem__(index) if isinstance(index, int | np.integer) else self._stacked()[index]

    def __setitem__(self, index: Any, value: Any) -> None:
        if isinstance(index, int | np.integer) and np.ndim(value):
            super().__setitem__(index, value)
            return
        stacked = self._stacked()
        stacked[index] = value
        super().__setitem__(slice(None), stacked)

    def __add__(self, other: Any) -> Any:
        return BodyFluxes([*self, *other]) if _is_list_of_curves(other) else self._stacked() + other

    def __radd__(self, other: Any) -> Any:
        return BodyFluxes([*other, *self]) if _is_list_of_curves(other) else other + self._stacked()

    def __iadd__(self, other: Any) -> Any:
        if not _is_list_of_curves(other):
            return super().__iadd__(other)
        self.extend(other)
        return self

    def copy(self) -> BodyFluxes:
        """A list of copies."""
        return BodyFluxes(curve.copy() for curve in self)


def _is_list_of_curves(value: object) -> bool:
    """Whether `+` should join lists. With anything else it adds numbers."""
    return type(value) is list and all(getattr(item, "ndim", 0) for item in value)


write_in_yaml_as(BodyFluxes, list)
