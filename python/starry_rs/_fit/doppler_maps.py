"""What a star's map needs when line profiles show it: enough degrees, and an average over its inclination."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._base.choices import Choice
from .._mapping.comparison import ModelComparison
from .._mapping.visibility import seen_from
from .._optimize.marginal import Marginal
from .._parameters.maps import surface
from .._parameters.maps.regions import facing
from .._posterior.posterior import Posterior
from .._surface import grid
from .best_fit import BestFit
from .setup import Setup

# A map gains so many degrees at a time while the profiles show them, up to the second.
_FINER, _FINEST = 3, 18
# The longest step, in degrees, between the inclinations that are tried.
_STEP = 10.0
# A held inclination is moved if it is more than this many errors from the mean.
_NEAR = 0.5
# The places at which a map is sampled, and the least cosine at which one is well seen.
_PLACES, _WELL_SEEN = 2000, 0.5


def is_doppler_map(posterior: Posterior) -> bool:
    """Whether line profiles show a map that has the smoothing of a star, and is free to be negative."""
    maps = (block for model in posterior.profile_models for block in model.signal.maps)
    return not posterior.nonnegative_maps and any(block.prior.spectrum is not None for block in maps)


def with_all_detail(setup: Setup, best: BestFit) -> Setup:
    """The setup with more degrees in the star's map, if the data show what its `best` fit lacks.

    Detail that is left out is not just noise: the patterns that the data hardly see grow to mimic it.
    """
    star, options = setup.system.names[0], setup.options
    if options.choose_degree or options.eigencurves is not None or setup.degrees[star] >= _FINEST:
        return setup
    finer = replace(setup, degrees={**setup.degrees, star: min(setup.degrees[star] + _FINER, _FINEST)})
    whole = replace(finer, datasets=best.setup.datasets).posterior()
    comparison = ModelComparison(whole, best.posterior, best.solution.x)
    priors = {block.name: block.prior for block in best.posterior.maps}
    return finer if any(comparison.shows_more(one, priors) for one in whole.maps if one.is_star) else setup


def with_inclination_held(setup: Setup, best: BestFit) -> Setup:
    """The setup with a free inclination held at its posterior mean, as the `best` fit so far gives that."""
    if (index := _inclination(best)) is None:
        return setup
    name, marginal = best.posterior.unknowns.names[index], _marginal(best, index)
    is_near = name in setup.held and abs(marginal.value - setup.held[name]) < _NEAR * marginal.error
    return setup if is_near else replace(setup, held={name: marginal.value})


def released(best: BestFit) -> tuple[BestFit, list[Choice]]:
    """The fit with its inclination no longer held, but averaged over, unless a sampler is to do that."""
    if not best.setup.held or (index := _inclination(best)) is None:
        return best, []
    setup, before = replace(best.setup, held={}), best.solution
    if setup.options.sample:
        return best.adjusted(setup), []
    posterior = setup.posterior()
    solution = _marginal(best, index).solution(posterior, before.converged)
    name = best.posterior.unknowns.names[index]
    return (
        BestFit(setup, posterior, replace(solution, rivals=before.rivals, warnings=before.warnings)),
        [
            Choice(
                what=f"averaged the fit over {name}", why="a map biases its best value", keyword="sample=True"
            )
        ],
    )


def _inclination(best: BestFit) -> int | None:
    free = best.posterior.unknowns.nonlinear_of(best.setup.system.names[0], "inc")
    return int(free[0]) if len(free) == 1 else None


def _marginal(best: BestFit, index: int) -> Marginal:
    """Unless it has a prior, the axis is as likely to point any way as another, which gives sin(inc).

    The map's floor is left out, since a blank star would hide that best by facing us with its pole.
    """
    map_priors = {name: replace(one, floor=0.0) for name, one in best.setup.map_priors.items()}
    posterior = replace(best.setup, held={}, map_priors=map_priors).posterior()
    is_stated = posterior.unknowns.names[index] in posterior.priors.stated
    prior = None if is_stated else lambda inc: np.abs(np.sin(np.radians(inc)))
    return Marginal(posterior, best.solution.x, index, _STEP, prior, _patchiness(best))


def _patchiness(best: BestFit) -> float:
    """How many times the variance of a map's squared intensities is that of a Gaussian map: (kurtosis − 1)/2.

    The inclination rests on the map being alike at all latitudes, and a few sharp spots are a poor sample.
    """
    block, x = next(one for one in best.posterior.maps if one.is_star), best.solution.x
    lat, lon = grid.lattice(_PLACES)
    seen = facing(seen_from(best.posterior, block, x), lat, lon) > _WELL_SEEN
    values = surface.intensity_rows(block.lmax, lat[seen], lon[seen]) @ block.coefficients(x)
    squares = (values - values.mean()) ** 2
    return max(float(squares.var() / (2 * squares.mean() ** 2)), 1.0) if squares.any() else 1.0
