"""Whether the curvature at the best fit describes the posterior, or the fit must sample it."""

from __future__ import annotations

import numpy as np

from .._base.arrays import Array
from .._optimize.gaussian import normal_draws
from .importance import ImportanceSampler
from .target import Target

# With more unknowns than these, importance sampling would not converge within its limits.
_MOST_NONLINEAR, _MOST_UNKNOWNS = 24, 300
# A few draws are tried first, at this many times their distance from the best fit. The Gaussian holds if the
# logarithm of the true density stays this near to its own.
_FEW, _FURTHER, _NEAR = 12, 1.5, 0.5
_MANY = 200
# The Gaussian fails if a mean moves by this many errors, if an error changes by this factor, or if the
# weights leave less than this share of the draws effective.
_SHIFT, _FACTOR, _LEAST_SHARE = 0.25, 1.15, 0.6
# A transit may be grazing if it is within this many errors of being so.
_GRAZING = 4.0
_NOISE_SIZE, _NOISE_ROUNDS = 40, 3


def find_reason(sampler: ImportanceSampler) -> str | None:
    """Why the errors from the curvature would mislead, as a phrase; or None if they would not.

    A fit that is linear has Gaussian errors, and a map has errors of its own that cover the choice of model.
    """
    target = sampler.target
    nonlinear = len(target.posterior.unknowns.nonlinear)
    if target.has_map or not 0 < nonlinear <= _MOST_NONLINEAR or len(sampler.free) > _MOST_UNKNOWNS:
        return None
    return grazing(target) or _not_gaussian(sampler) or _uncertain_noise(sampler)


def grazing(target: Target) -> str | None:
    """A phrase that names a transit which may be grazing, if there is one.

    Such a planet can be ever larger and further out, along a ridge that no nearby draw would find.
    """
    posterior, best = target.posterior, target.best
    unknowns = posterior.unknowns
    for index in target.nonlinear_named("impact", "inc"):
        name = unknowns.derived[unknowns.names[index]].name
        radii = unknowns.nonlinear_of(name.body, "r")
        if not (radii.size and posterior.light_models):
            continue
        impact, error = abs(best.x[index]), best.deviation(unknowns.derived[unknowns.names[index]])
        if name.attribute == "inc":
            system = posterior.light_models[0].system_at(best.x)
            impact, error = abs(system[f"{name.body}.impact"]), np.radians(error) * system[f"{name.body}.a"]
        radius = best.x[radii].max()
        if impact > 0.7 - radius and impact + radius + _GRAZING * error > 1:
            return f"the transit of {name.body} may be grazing"
    return None


def _not_gaussian(sampler: ImportanceSampler) -> str | None:
    """Draws of the Gaussian are weighted by the true density, with the noise at its best values."""
    target, best = sampler.target, sampler.target.best
    nonlinear = target.posterior.unknowns.nonlinear
    R = best.R[:, sampler.free]
    norms = target.posterior.norms(best.R)[sampler.free]
    _, singular, axes = np.linalg.svd(R / norms, full_matrices=False)
    factor = axes.T / np.maximum(singular, 1e-12) / norms[:, None]
    # Only the directions that move a nonlinear unknown are drawn; the linear unknowns follow.
    factor = factor @ np.linalg.qr(factor[: len(nonlinear)].T)[0]

    def log_ratios(u: Array) -> Array:
        x = np.tile(best.x, (len(u), 1))
        x[:, sampler.free] += u @ factor.T
        return np.asarray(target(x) + np.sum(u**2, axis=1) / 2)

    few = log_ratios(_FURTHER * normal_draws(sampler.rng, _FEW, len(nonlinear)))
    if np.isfinite(few).all() and np.ptp(few) < 2 * _NEAR:
        return None
    u = normal_draws(sampler.rng, _MANY, len(nonlinear))
    ratios = log_ratios(u)
    errors = np.linalg.norm(factor[: len(nonlinear)], axis=1)
    worst = int((errors / target.widths[nonlinear]).argmax())
    if np.isfinite(ratios).any():
        weights = np.exp(ratios - ratios.max())
        weights /= weights.sum()
        pulls = u @ factor[: len(nonlinear)].T / errors
        shifts = weights @ pulls
        misfits = _misfits(shifts, np.sqrt(weights @ (pulls - shifts) ** 2))
        if misfits.max() < 1 and 1 / (weights @ weights) > _LEAST_SHARE * len(u):
            return None
        worst = int(misfits.argmax())
    return f"the posterior of {target.names[nonlinear[worst]]} is not Gaussian"


def _uncertain_noise(sampler: ImportanceSampler) -> str | None:
    if (noise := sampler.noise) is None:
        return None
    noise.refine(_NOISE_SIZE, _NOISE_ROUNDS)
    nonlinear = sampler.target.posterior.unknowns.nonlinear
    mean, deviation = (values[: len(nonlinear)] for values in noise.moments())
    errors = np.linalg.norm(noise.gaussian.factor[: len(nonlinear)], axis=1)
    misfits = _misfits((mean - noise.gaussian.centre[nonlinear]) / errors, deviation / errors)
    if misfits.max() < 1:
        return None
    worst = sampler.target.names[nonlinear[misfits.argmax()]]
    return f"the error of {worst} depends on noise that is poorly known"


def _misfits(shifts: Array, widths: Array) -> Array:
    """How far each mean and width, in units of the error, is off, as a share of what is allowed."""
    return np.asarray(np.maximum(np.abs(shifts) / _SHIFT, np.abs(np.log(widths + 1e-300)) / np.log(_FACTOR)))
