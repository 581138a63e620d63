"""The signal of each data set, and which of the system's unknowns it shares with the others."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

from .._data.rows import Rows
from .._engine.names import Name, split_name
from .._engine.spots import expanded
from .._model.system import System
from .._parameters import systems
from .._parameters.maps.basis import harmonic_basis
from .._parameters.maps.block import MapBlock, add_map, map_name
from .._parameters.maps.prior import MapPrior
from .._parameters.named import add_parameter
from .._parameters.nuisance import Naming
from .._parameters.unknowns import Indices, Unknowns
from .._posterior.signals import Signal
from .._posterior.signals.dilution import Diluted
from .._posterior.signals.flux import Flux
from .._posterior.signals.profiles import Profiles
from .._posterior.signals.velocity import Velocity
from .options import Options
from .treatment import Treatment

T = TypeVar("T")

#: Names that `free`, `per_file` and `own` take beside those of the system.
NUISANCE_NAMES = ("scale", "jitter", "dilution", "rv_offset", "rv_jitter")


class Signals:
    """Making this adds the system's unknowns, each shared by the data sets or one data set's own.

    Other data that do not own a parameter take the shared one, or else that of the first light curve.
    """

    def __init__(
        self,
        unknowns: Unknowns,
        system: System,
        datasets: Sequence[Rows],
        treatments: Sequence[Treatment],
        degrees: Mapping[str, int],
        options: Options,
        map_priors: Mapping[str, MapPrior],
    ) -> None:
        self._unknowns, self._system, self._treatments = unknowns, system, treatments
        self._degrees, self._map_priors = degrees, map_priors
        self._curves = curves = sum(dataset.is_light for dataset in datasets)
        unknowns.companions = list(dict.fromkeys(one.body for one in datasets if one.body is not None))
        bands = systems.band_systems(system, curves or 1)
        #: For each data set, its system of one band, and the label in the names of its own unknowns.
        self.bands = [*bands[:curves], *[bands[0]] * (len(datasets) - curves)]
        series = sum(dataset.line is not None for dataset in datasets)
        self.labels = [
            one.label if one.is_velocity or (curves if one.is_light else series + curves) > 1 else None
            for one in datasets
        ]

        def tidied(names: Iterable[str]) -> list[str]:
            parts = (part for name in names for part in expanded(name))
            return [map_of(name, system, degrees) or str(split_name(name, system.names)) for name in parts]

        self._common, self._per_file = [*tidied(options.free), *degrees], tidied(options.per_file)
        self._own = [tidied(treatment.own) for treatment in treatments]
        wanted = dict.fromkeys(itertools.chain(self._common, self._per_file, *self._own))
        free = [name for name in wanted if name not in NUISANCE_NAMES and name not in degrees]
        self._parameters = {name: self._for_each(name, self._add_parameter) for name in free}
        self._maps = [self._for_each(target, self._add_map) for target in degrees]
        self._dilutions = self._for_each("dilution", self._add_dilution)

    def parameters(self, place: int) -> dict[str, Indices]:
        """The places in x of each parameter that is free in one data set."""
        return {name: found for name, each in self._parameters.items() if (found := each[place]) is not None}

    def all_maps(self) -> list[MapBlock]:
        return list(dict.fromkeys(block for each in self._maps for block in each if block is not None))

    def signal(self, place: int, dataset: Rows, parameters: Mapping[str, Indices]) -> Signal:
        """The signal of the data set at `place`, or of a piece of it."""
        maps = [block for each in self._maps if (block := each[place]) is not None]
        if dataset.is_velocity:
            return Velocity(self.bands[place], dataset, parameters, maps, self._unknowns.start)
        flux = Flux(self.bands[place], dataset, parameters, maps, self._unknowns.start)
        share, index = self._treatments[place].dilution, self._dilutions[place]
        return Diluted(flux, share, index) if share or index is not None else flux

    def profiles(self, place: int, dataset: Rows, naming: Naming) -> Signal:
        """The signal of the line profiles at `place`. Their width and centre get names from `naming`."""
        maps = [block for each in self._maps if (block := each[place]) is not None]
        return Profiles(naming, self.bands[place], dataset, self.parameters(place), maps)

    def _for_each(self, name: str, add: Callable[[str, int, str | None], T]) -> list[T | None]:
        """What `add` makes for each data set: its own, or one that it shares, or None if it is not free."""
        is_common = name in self._common or name in self._per_file
        by_band = is_common and name not in NUISANCE_NAMES and systems.differs_by_band(self._system, name)
        each = self._curves and (name in self._per_file or by_band)
        made: list[T | None] = []
        shared: T | None = None
        for place, label in enumerate(self.labels):
            if name in self._own[place] or (each and place < self._curves):
                made.append(add(name, place, label))
            elif each:
                made.append(made[0])
            elif is_common and not (name == "dilution" and place >= self._curves):
                shared = add(name, place, None) if shared is None else shared
                made.append(shared)
            else:
                made.append(None)
        return made

    def _add_parameter(self, name: str, place: int, label: str | None) -> Indices:
        return add_parameter(self._unknowns, self.bands[place], name, label)

    def _add_map(self, target: str, place: int, label: str | None) -> MapBlock:
        prior = self._map_priors.get(map_name(target, label)) or MapPrior(
            harmonic_basis(self._degrees[target])
        )
        return add_map(self._unknowns, self.bands[place], target, label, prior)

    def _add_dilution(self, name: str, place: int, label: str | None) -> int:
        start = self._treatments[place].dilution
        return self._unknowns.add_nonlinear(Name("", name, (), label), start, 0.0, 1.0)


def map_of(text: str, system: System, degrees: Mapping[str, int]) -> str | None:
    """The map that already solves for a parameter, if there is one."""
    if text in degrees:
        return text
    name = split_name(text, system.names)
    target = name.body if name.attribute in ("L", "y", "eclipse_depth") else f"{name.body}.{name.attribute}"
    return target if target in degrees else None
