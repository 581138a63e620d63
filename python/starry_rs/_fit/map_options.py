"""What the options for eclipse maps ask of a fit, and the mistakes that can be made with them."""

from __future__ import annotations

from collections.abc import Mapping

from .._model.internals import parent_of
from .._model.system import System
from .options import Options


def check_map_options(system: System, degrees: Mapping[str, int], options: Options) -> None:
    """Refuse options that the maps, whose `degrees` are given by name, cannot take."""
    for name in ("eigencurves", "smoothing"):
        if getattr(options, name) is not None and not any(degrees.values()):
            raise ValueError(
                f"{name} is for a map with a shape, and there is none: give an lmax of 1 or more"
            )
    planets = [degrees[name] for name in system.names[1:] if name in degrees]
    if options.mapping_signal and not any(planets):
        raise ValueError("mapping_signal tests a planet's map, and there is none: give an lmax of 1 or more")
    if options.teff is not None and not planets:
        raise ValueError(
            "teff gives temperatures to a planet's map, and there is none: give an lmax, which is 0 for a "
            "uniform planet"
        )
    if isinstance(options.eigencurves, int):
        top = max(degrees.values())
        if options.eigencurves > (most := (top + 1) ** 2 - 1):
            raise ValueError(
                f"eigencurves is {options.eigencurves}, and a map of degree {top} has at most {most}: ask "
                "for fewer, or raise lmax"
            )
    if (options.ellipsoidal or options.beaming) and not _planets(system):
        raise ValueError("ellipsoidal variation and beaming are caused by a planet, and the system has none")


def held_nonnegative(options: Options, degrees: Mapping[str, int]) -> bool:
    """Whether the fit itself keeps its maps at or above zero, and not only their pictures.

    Unasked it does so only for nested sampling, whose evidence needs a proper prior on a map's coefficients.
    """
    if not options.is_auto("nonnegative"):
        return bool(options.nonnegative)
    return options.sample and options.sampler == "nested" and any(degrees.values())


def shapes_to_solve(count: int, options: Options) -> int:
    """The fewest of a map's `count` basis maps that the data alone must determine."""
    if options.smoothing is not None or isinstance(options.eigencurves, str):
        return 0
    return count if options.eigencurves is None else min(count, options.eigencurves)


def _planets(system: System) -> list[str]:
    """The secondaries that are not moons."""
    bodies = zip(system.names[1:], system.secondaries, strict=True)
    return [name for name, body in bodies if parent_of(body) is None or parent_of(body) is system.primary]
