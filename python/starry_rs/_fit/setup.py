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

# The width of the prior that holds a parameter.
_HELD = 1e-3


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
    #: Free parameters that stay at these values for the time being.
    held: Mapping[str, float] = field(default_factory=dict)

    def mapped_system(self) -> System:
        return systems.at_degrees(self.system, self.degrees) if self.degrees else self.system

    def posterior(self) -> Posterior:
        system = self.mapped_system()
        held = {name: (value, _HELD) for name, value in self.held.items()}
        return build_posterior(
            system,
            self.datasets,
            self.treatments,
            self.degrees,
            self.options.with_(priors={**(self.options.priors or {}), **held}) if held else self.options,
            self.map_priors,
            self.incidental,
        )
