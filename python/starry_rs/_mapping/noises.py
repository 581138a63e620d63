"""The likely values of a fit's noise, over which its maps are averaged."""

from __future__ import annotations

import math

import numpy as np

from .._base.arrays import Array
from .._optimize.local import local_minimum
from .._optimize.noise_bias import with_unbiased_noise
from .._optimize.quadratic import NULL
from .._optimize.solution import Solution
from .._parameters.maps.block import MapBlock
from .._posterior.posterior import Posterior
from .linearised import fourier_terms, orbits_from_eclipse, uniform_disk, without_light

# Samples of the noise that are used, if the fit was sampled.
_SAMPLES = 7
# Errors in the logarithm of a noise parameter. Above the first it is too small a part of the noise to be
# measured, and below the second its error does not matter.
_UNMEASURED, _EXACT = 1.5, 0.15
_MOST_AXES = 3
# The fall in χ² that shows harmonics left in the residuals. Chance exceeds it once in a thousand.
_LEFT_OVER = 20.5


def likely_noises(posterior: Posterior, solution: Solution, drawn: Array | None) -> list[Array]:
    """Values of the noise's unknowns that are to be weighted alike, with the likeliest first.

    They come from the samples `drawn` or, without those, from the best fit's Gaussian: a pair along each of
    its principal axes, as far out as gives them its covariance (Julier & Uhlmann 1997).
    """
    noise = posterior.unknowns.noise
    best = solution.x[noise]
    if not noise.size:
        return [best]
    if drawn is not None:
        return [best, *drawn[np.linspace(0, len(drawn) - 1, _SAMPLES).astype(int)][:, noise]]
    factor = solution.quadratic.factor(NULL)[noise]
    factor[np.linalg.norm(factor, axis=1) > _UNMEASURED] = 0.0
    axes, widths, _ = np.linalg.svd(factor, full_matrices=False)
    steps = (axes * widths).T[widths > _EXACT][:_MOST_AXES]
    others = best + math.sqrt(len(steps) + 0.5) * np.vstack([steps, -steps])
    return [best, *np.clip(others, posterior.unknowns.low[noise], posterior.unknowns.high[noise])]


def without_harmonics(posterior: Posterior, block: MapBlock, x: Array) -> Solution | None:
    """The fit again, of the data less the harmonics of a phase curve that the planet's map left in them.

    A map below degree 2 cannot follow a phase curve, and the fitted noise takes up the rest. The phase curve
    would then seem far less certain than it is. The result is None if nothing was left.
    """
    models = posterior.light_models_of(block)
    columns = [
        model.instrument.response(x)
        * uniform_disk(model, block, x)
        * fourier_terms(orbits_from_eclipse(model, block, x))
        for model in models
    ]
    white = np.concatenate([model.covariance(x).white for model in models])
    matrix, target = (
        (np.hstack(columns) / white).T,
        np.concatenate([model.residual(x) for model in models]) / white,
    )
    weights = np.linalg.lstsq(matrix, target, rcond=None)[0]
    if np.sum((matrix @ weights) ** 2) < _LEFT_OVER:
        return None
    rest = without_light(
        posterior, {model: weights @ own for model, own in zip(models, columns, strict=True)}
    )
    start, noise = x.copy(), posterior.unknowns.noise
    start[noise] = posterior.unknowns.start[noise]
    return with_unbiased_noise(rest, Solution.at(rest, local_minimum(rest, start)))
