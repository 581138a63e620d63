"""Whether the curvature at the best fit describes the posterior, or the fit must sample it."""

from __future__ import annotations

import numpy as np

from .._base.arrays import Array
from .._optimize.gaussian import normal_draws
from .._optimize.quadratic import NULL, Quadratic
from .._parameters.unknowns import Indices, joined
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
# Uncertain noise is allowed only this share of those changes, since it also makes the tails heavy.
_NOISE_SHARE = 0.4


def find_reason(sampler: ImportanceSampler) -> str | None:
    """Why the errors from the curvature would mislead, as a phrase; or None if they would not.

    A fit that is linear has Gaussian errors, and a map has errors of its own that cover the choice of model.
    """
    target = sampler.target
    nonlinear = len(target.posterior.unknowns.nonlinear)
    if target.has_map or not 0 < nonlinear <= _MOST_NONLINEAR or len(sampler.free) > _MOST_UNKNOWNS:
        return None
    if not _of_bodies(target).size:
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
    """Draws of the Gaussian are weighted by the true density, with the noise at its best values.

    The instrument's nonlinear unknowns are held too, unless they widen the errors of the bodies' parameters.
    """
    target, best = sampler.target, sampler.target.best
    unknowns, wanted = target.posterior.unknowns, _of_bodies(target)
    factor = _factor(target, sampler.free)
    drawn = np.intersect1d(unknowns.nonlinear, wanted)
    if len(drawn) < len(unknowns.nonlinear):
        narrow = _factor(target, joined([drawn, unknowns.linear]))
        widened = np.linalg.norm(factor[wanted], axis=1) > _FACTOR * np.linalg.norm(narrow[wanted], axis=1)
        drawn, factor = (unknowns.nonlinear, factor) if widened.any() else (drawn, narrow)
    if not drawn.size:
        return None
    errors = np.linalg.norm(factor[wanted], axis=1)
    # Only the directions that move a nonlinear unknown are drawn; the linear unknowns follow.
    factor = factor @ np.linalg.qr(factor[drawn].T)[0]

    def log_ratios(u: Array) -> Array:
        return np.asarray(target(best.x + u @ factor.T) + np.sum(u**2, axis=1) / 2)

    few = log_ratios(_FURTHER * normal_draws(sampler.rng, _FEW, len(drawn)))
    if np.isfinite(few).all() and np.ptp(few) < 2 * _NEAR:
        return None
    u = normal_draws(sampler.rng, _MANY, len(drawn))
    ratios = log_ratios(u)
    worst = int((errors / target.widths[wanted]).argmax())
    if np.isfinite(ratios).any():
        weights = np.exp(ratios - ratios.max())
        weights /= weights.sum()
        pulls = u @ factor[wanted].T / errors
        shifts = weights @ pulls
        undrawn = 1 - np.mean(pulls**2, axis=0)
        misfits = _misfits(shifts, np.sqrt(np.abs(weights @ (pulls - shifts) ** 2 + undrawn)))
        if misfits.max() < 1 and 1 / (weights @ weights) > _LEAST_SHARE * len(u):
            return None
        worst = int(misfits.argmax())
    return f"the posterior of {target.names[wanted[worst]]} is not Gaussian"


def _of_bodies(target: Target) -> Indices:
    """The unknowns that belong to the system, and not to an instrument or the noise."""
    unknowns = target.posterior.unknowns
    named = [index for index in unknowns.nonlinear if unknowns.derived[target.names[index]].name.body]
    return joined([named, *(block.indices for block in target.posterior.maps)])


def _factor(target: Target, free: Indices) -> Array:
    """A factor of the covariance of x from the curvature, with all but the `free` unknowns held."""
    R = target.best.R
    quadratic = Quadratic(R[:, free], target.best.z, target.posterior.norms(R)[free])
    factor = np.zeros((len(target.names), len(free)))
    factor[free] = quadratic.factor(floor=NULL)
    return factor


def _uncertain_noise(sampler: ImportanceSampler) -> str | None:
    if (noise := sampler.noise) is None:
        return None
    noise.refine(_NOISE_SIZE, _NOISE_ROUNDS)
    wanted = np.isin(noise.free, _of_bodies(sampler.target))
    shifts, deviations = noise.moments()
    errors = np.linalg.norm(noise.gaussian.factor, axis=1)
    misfits = np.where(wanted, _misfits(shifts / errors, deviations / errors), 0.0)
    if misfits.max() < _NOISE_SHARE:
        return None
    worst = sampler.target.names[noise.free[misfits.argmax()]]
    return f"the error of {worst} depends on noise that is poorly known"


def _misfits(shifts: Array, widths: Array) -> Array:
    """How far each mean and width, in units of the error, is off, as a share of what is allowed."""
    return np.asarray(np.maximum(np.abs(shifts) / _SHIFT, np.abs(np.log(widths + 1e-300)) / np.log(_FACTOR)))
