"""One planet as the matched filter sees it: the shapes of its events, and the data without them."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._data import spikes
from .._model.internals import silence_collision_warning
from .._model.system import System
from .._parameters import events
from .._parameters.unknowns import joined
from .._posterior.model import DatasetModel
from .._posterior.posterior import Posterior
from .periods import extent
from .scan import Event, Residuals, Scan, residuals_of

#: Bins of phase in the duration of a transit.
BINS_IN_EVENT = 16
_MOST_BINS = 2**17
# A planet this small changes nothing.
_NO_RADIUS = 1e-9


class Candidate(NamedTuple):
    """Values by index in x, and about how much they lower the cost from a model with no events."""

    values: dict[int, float]
    score: float


def orbit_sizes(posterior: Posterior, planet: str) -> list[tuple[int, int]]:
    """The unknowns that set the size of an orbit, each with the power of 1/duration that it goes as."""
    unknowns, star = posterior.unknowns, posterior.models[0].signal.system.names[0]
    axes = [(int(index), 1) for index in unknowns.nonlinear_of(planet, "a")]
    return axes or [(int(index), 3) for index in unknowns.nonlinear_of(star, "density")]


class Planet:
    """A planet at x, in the data sets that share the unknowns to be scanned."""

    def __init__(self, name: str, models: Sequence[DatasetModel], x: Array) -> None:
        self.name, self.models, self.x = name, models, x
        self.system = self._system_of(models[0])
        self.t0, self.porb = float(self.system[f"{name}.t0"]), float(self.system[f"{name}.porb"])
        self._exposure = float(np.median(models[0].dataset.exposure_time))
        self.duration = max(events.duration(self.system, name), min(self._exposure, self.porb / 4))
        bins = min(2 ** math.ceil(math.log2(BINS_IN_EVENT * self.porb / self.duration)), _MOST_BINS)
        self._shapes = events.templates(self.system, name, np.arange(bins) * self.porb / bins, self._exposure)

    @functools.cached_property
    def extent(self) -> tuple[float, float]:
        """The first and last times of its data."""
        return extent(self.models)

    @property
    def is_resolved(self) -> bool:
        """Whether its events last long enough to be told from outliers, in every data set."""
        return all(self._outlasts_spikes(model) for model in self.models)

    def index(self, attribute: str) -> int | None:
        """The index in x of an attribute, if it is free."""
        where = self.models[0].signal.parameters.get(f"{self.name}.{attribute}")
        return None if where is None else int(where)

    def transit(self) -> list[Event]:
        """The transit, unless the planet misses the star."""
        depth = -float(self._shapes.transit.min())
        if depth <= 0:
            return []
        if self.index("r") is not None:
            return [Event(self._shapes.transit, 0.0, min(100.0, 1 / depth))]
        signal = self.models[0].signal
        if len(signal.nonlinear) > len(joined(signal.parameters.values())):  # the dilution is free
            return [Event(self._shapes.transit, 0.0, 1 / (1 - min(signal.dilution(self.x), 0.99)))]
        reshaped = any(self.index(name) is not None for name in ("impact", "inc", "a"))
        return [Event(self._shapes.transit, 0.5 if reshaped else 1.0, 1.0)]

    def eclipse(self) -> list[Event]:
        """The eclipse, unless the planet is dark or is never hidden."""
        signal, light = self.models[0].signal, float(self.system[f"{self.name}.eclipse_depth"])
        if not self._shapes.eclipse.any():
            return []
        unknown = any(block.body == self.name for block in signal.maps) or any(
            self.index(name) is not None for name in ("L", "eclipse_depth")
        )
        if unknown or self.system[f"{self.name}.albedo"] is not None:
            return [Event(self._shapes.eclipse, 0.0, 1.0)]
        return [Event(self._shapes.eclipse, light, light)] if light > 0 else []

    def scan(self, sought: Sequence[Event], epoch: float, keep_transit: bool = False) -> Scan:
        return Scan(self.residuals(sought[0], keep_transit), sought, epoch, self.porb)

    def residuals(self, event: Event, keep_transit: bool = False) -> list[Residuals]:
        """Each data set without the planet, weighted for the search for `event`."""
        return [self._residuals(model, event, keep_transit) for model in self.models]

    def _system_of(self, model: DatasetModel) -> System:
        system = model.system_at(self.x)
        silence_collision_warning(system)
        return system

    def _residuals(self, model: DatasetModel, event: Event, keep_transit: bool) -> Residuals:
        signal, time = model.signal, model.dataset.time
        removed = {f"{self.name}.L": 0.0, f"{self.name}.albedo": None}
        if not keep_transit:
            removed[f"{self.name}.r"] = _NO_RADIUS
        system = self.system if model is self.models[0] else self._system_of(model)
        others = system.flux(time, removed, exposure_time=model.dataset.exposure_time)

        nuisance = [np.empty((0, len(time)))]
        for block in signal.maps:
            if block.body != self.name:
                nuisance.append(signal.design(self.x)[1:][np.isin(signal.linear, block.indices)])
        if self._has_phase_curve(model):
            phase = 2 * np.pi * (time - self.t0) / self.porb
            nuisance.append(np.array([np.cos(phase), np.sin(phase)]))

        bins = len(event.shape)
        from_middle = np.rint((time - np.sort(time)[len(time) // 2]) * bins / self.porb).astype(np.intp)
        probe = event.shape[(from_middle + event.shape.argmin()) % bins]
        flux = model.dataset.flux
        if self._outlasts_spikes(model):
            flux = np.where(model.dataset.spikes.beyond(), model.dataset.spikes.median, flux)
        return residuals_of(model, self.x, flux, others, np.vstack(nuisance), probe)

    def _outlasts_spikes(self, model: DatasetModel) -> bool:
        return self.duration > (spikes.WINDOW - 1) * model.dataset.cadence

    def _has_phase_curve(self, model: DatasetModel) -> bool:
        mapped = [block for block in model.signal.maps if block.body == self.name]
        if any(block.lmax or not block.is_planet for block in mapped):
            return True
        return self.system[f"{self.name}.albedo"] is not None or bool(np.any(self.system[f"{self.name}.y"]))
