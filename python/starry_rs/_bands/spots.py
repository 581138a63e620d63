"""The bands hold the place and the size of the white curve's spots, and each has its own contrasts."""

from __future__ import annotations

from dataclasses import replace

from .._engine.names import split_name
from .._fit.best_fit import BestFit
from .._parameters.systems import with_settings
from .plan import Plan, is_among


def with_white_spots(plan: Plan, best: BestFit) -> Plan:
    """The plan in which no band seeks spots of its own, given the fit of the white curve."""
    system, options, star = plan.system, plan.options, plan.system.names[0]
    found = best.posterior.light_models[0].system_at(best.solution.x).primary
    if not options.spots and len(found.spots) == len(system.primary.spots):
        return replace(plan, options=options.with_(spots=0))

    def is_of_bands(text: str) -> bool:
        return split_name(text, system.names).attribute not in ("spot_lat", "spot_lon", "spot_radius")

    contrast, free = f"{star}.spot_contrast", list(filter(is_of_bands, options.free))
    options = options.with_(
        spots=0,
        free=free if is_among(system, contrast, [*free, *options.per_file]) else [*free, contrast],
        priors={name: one for name, one in (options.priors or {}).items() if is_of_bands(name)},
        bounds={name: one for name, one in (options.bounds or {}).items() if is_of_bands(name)},
    )
    settings = {f"{star}.spots": found.spots} | (
        {f"{star}.tref": found.tref} if found.tref != system.primary.tref else {}
    )
    return replace(plan, system=with_settings(system, settings), options=options)
