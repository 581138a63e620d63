"""A fit with every choice made: all that its posterior is built from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from .._data.rows import Rows
from .._model.system import System
from .._parameters import systems
from .._parameters.maps.prior import MapPrior
from .._posterior.posterior import Posterior
from .assemble import build_posterior
from .options import Options
from .treatment import Treatment


@dataclass(frozen=True)
class Setup:
    """The light curves come first among `datasets`, and each has one of `treatments`."""

    system: System
    datasets: Sequence[Rows]
    treatments: Sequence[Treatment]
    degrees: Mapping[str, int]
    options: Options
    #: By the name of each map that is not simply the sum of its harmonics.
    map_priors: Mapping[str, MapPrior] = field(default_factory=dict)
    #: The names that are free only so that their stated errors count.
    incidental: Sequence[str] = ()

    def mapped_system(self) -> System:
        return systems.at_degrees(self.system, self.degrees) if self.degrees else self.system

    def posterior(self) -> Posterior:
        system = self.mapped_system()
        return build_posterior(
            system,
            self.datasets,
            self.treatments,
            self.degrees,
            self.options,
            self.map_priors,
            self.incidental,
        )
