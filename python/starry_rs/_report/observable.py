"""Picking a result's map by name, and finding what its light curves see of another map."""

from __future__ import annotations

from collections.abc import Iterator

from .._base.messages import nearest
from .._engine.spots import require_no_spots
from .._mapping.observable import M, Observed, observable_part
from .._model.internals import state_of
from .._model.map import Map
from .._parameters.maps.block import map_name
from .records import Content

__all__ = ["M", "chosen_map", "observable"]


def chosen_map(content: Content, name: str | None) -> str:
    """The map of this name. By default it is the first planet's, or else the first."""
    maps = content.report["maps"]
    if not maps:
        raise ValueError("this fit has no map: give a body an lmax, or name it in `maps`")
    if name is None:
        return min(maps, key=lambda name: "eclipse_depth" not in maps[name])
    if name not in maps:
        raise KeyError(f"this fit has no map called {name!r}. {nearest(name, maps)}")
    return name


def observable(content: Content, given: M, name: str | None, as_fitted: bool) -> M:
    if not isinstance(given, Map):
        raise TypeError(
            f"observable takes a Map or a body, not {type(given).__name__}: make one with Map(lmax, y=...), "
            "or from an image with its load_image"
        )
    require_no_spots(state_of(given), "observable")
    name = chosen_map(content, name)
    curves = list(_light_curves_of(content, name))
    return observable_part(given, content.report["maps"][name], content.surfaces[name], curves, as_fitted)


def _light_curves_of(content: Content, name: str) -> Iterator[Observed]:
    for file, curve, system in zip(content.report["files"], content.curves, content.systems, strict=True):
        for target in system.map_indices:
            if name in (target, map_name(target, file["label"])):
                weights = curve["systematics"] * (1 - curve["dilution"]) / curve["white"]
                yield Observed(system, target, curve["time"], curve["exposure_time"], curve["light"], weights)
