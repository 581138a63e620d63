"""The part of the prior's density over x that shapes the posterior, but has no part in the best fit.

An unknown is held in the form that is easiest to solve for, and its prior is stated in the form that is
reported. This is the Jacobian between the two.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._engine.names import Name
from .distributions import Family
from .maps.block import MapBlock
from .quantities import Computed
from .targets import Prior, Quantity, Targets
from .unknowns import Unknowns

# Keeps the density finite at the one point where a number is zero.
_TINY = 1e-150
# The power of each parameter of velocities' noise in its default density over its logarithm.
_VELOCITY_NOISE = {"rv_jitter": 1.0, "gp_sigma": 1.0, "gp_rho": -0.5}


class Power(NamedTuple):
    """A density ∝ |quantity|^exponent."""

    quantity: Quantity
    exponent: float

    def log(self, value: Array) -> Array:
        return self.exponent * np.log(np.abs(value) + _TINY)

    def slope(self, value: Array) -> Array:
        return self.exponent / (value + np.copysign(_TINY, value))


class Remainder(NamedTuple):
    """What the cost leaves out of a density that diverges."""

    quantity: Quantity
    family: Family

    def log(self, value: Array) -> Array:
        return self.family.log_remainder(value)

    def slope(self, value: Array) -> Array:
        return self.family.remainder_slope(value)


def stated_factors(unknowns: Unknowns, priors: Sequence[Prior]) -> Iterator[Power | Remainder]:
    """The factors that give a number the distribution that was stated for it."""
    for quantity, distribution in priors:
        if isinstance(distribution, Family) and distribution.diverges:
            yield Remainder(quantity, distribution)
        if not isinstance(quantity, Computed):
            if quantity.logarithmic:
                yield Power(quantity, 1)
        elif quantity.source is not None:  # the star's density goes as a³
            yield from _of_entry(unknowns, quantity, quantity.source, "a", 2)
        elif quantity.name.attribute == "a":
            yield from _of_entry(unknowns, quantity, quantity.quantities.star, "density", -2 / 3)


def _of_entry(
    unknowns: Unknowns, near: Computed, body: str, attribute: str, exponent: float
) -> Iterator[Power]:
    if (column := near.quantities.column(f"{body}.{attribute}")) is not None:
        yield Power(unknowns.derived[unknowns.names[near.indices[column]]], exponent)


def eccentricity_factors(
    unknowns: Unknowns, targets: Targets, stated: Iterable[Name], plain: bool
) -> Iterator[Power]:
    """A prior that is flat in e and w has the density 1/e over e cos w and e sin w.

    A distribution that is stated for either of those takes its place. A plain fit has it only under one that
    is stated for e itself.
    """
    about = {(name.body, name.attribute) for name in stated}
    for one in unknowns.derived.values():
        name = one.name
        if name.attribute != "esinw" or (plain and (name.body, "ecc") not in about):
            continue
        for partner in ("ecosw", "t_eclipse"):
            is_free = str(replace(name, attribute=partner)) in unknowns.derived
            if is_free and about.isdisjoint([(name.body, "esinw"), (name.body, partner)]):
                yield Power(Computed(replace(name, attribute="ecc"), targets.quantities_of(name.dataset)), -1)


def velocity_noise_factors(
    unknowns: Unknowns, stated: Iterable[Name], light_curves: Collection[str | None]
) -> Iterator[Power]:
    """The default priors on the noise of velocities, which are often too few to outweigh a poor prior.

    A prior flat in the logarithm favours no jitter and no process, and so errors that are too small. These
    are flat in each amplitude, and go as ρ^(−3/2) in the timescale, as does the penalised-complexity prior of
    Fuglstad, Simpson, Lindgren & Rue (2019) when it is wide. `light_curves` has the other data sets' labels.
    """
    named = set(stated)
    for one in unknowns.derived.values():
        name = one.name
        of_velocities = name.attribute == "rv_jitter" or name.dataset not in (None, *light_curves)
        if of_velocities and name.attribute in _VELOCITY_NOISE and name not in named:
            yield Power(one, _VELOCITY_NOISE[name.attribute])


def map_factors(unknowns: Unknowns, maps: Iterable[MapBlock], nonnegative: bool) -> Iterator[Power]:
    """A `nonnegative` planet's prior is flat in L and in k coefficients y, and so is L⁻ᵏ over L and L·y.

    A star's is on its k weights over the light m in view, which is linear in them, and so has m^(−k−1).
    """
    for block in maps:
        if nonnegative and block.is_planet and block.shape_indices.size:
            yield Power(unknowns.derived[str(block.name_of("L"))], -len(block.shape_indices))
        if block.prior.in_view is not None:
            yield Power(block.light_in_view(), -len(block.indices) - 1)
