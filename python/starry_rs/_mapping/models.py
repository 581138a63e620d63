"""The models that were compared, and how far apart they put a hot spot."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._optimize.solution import Solution
from .._parameters.maps import surface
from .._parameters.maps.block import MapBlock
from .._parameters.maps.regions import region_facing
from .._posterior.posterior import Posterior
from .picture import fitted_picture
from .records import DegreeRecord, ModelRecord, Place
from .visibility import seen_from

#: A model fits about as well as the best if its BIC is higher by less than this. Beyond it the evidence
#: against the model is "strong" (Kass & Raftery 1995).
AS_GOOD = 6.0


def model_record(
    posterior: Posterior, solution: Solution, chi2: float, bic: float, lifted: bool
) -> ModelRecord:
    """The record of one fitted model. If `lifted`, its hot spots are those of its non-negative pictures."""
    bases = [block.prior.basis for block in posterior.maps]
    counts = [len(basis.indices) for basis in bases if basis.singular_values is not None]
    return ModelRecord(
        lmax=max(basis.lmax for basis in bases),
        eigencurves=max(counts, default=None),
        chi2=chi2,
        bic=bic,
        hot_spots={block.name: _place(posterior, block, solution, lifted) for block in posterior.maps},
    )


def _place(posterior: Posterior, block: MapBlock, solution: Solution, lifted: bool) -> Place | None:
    """A map's hot spot, unless it is uniform or a star's."""
    if block.is_star or not block.shape_indices.size:
        return None
    c = fitted_picture(block, solution) if lifted else block.coefficients(solution.x)
    if surface.is_uniform(c):
        return None
    lat, lon, meridional_lon = region_facing(seen_from(posterior, block, solution.x)).hot_spot(c).tolist()
    return Place(lat=lat, lon=lon, meridional_lon=meridional_lon)


def _moves(start: Place, end: Place) -> dict[str, float]:
    """How far each coordinate is from one place to another, with longitudes the short way round."""
    lon, meridional_lon = surface.wrap(
        np.array([end["lon"] - start["lon"], end["meridional_lon"] - start["meridional_lon"]])
    ).tolist()
    return {"lat": end["lat"] - start["lat"], "lon": lon, "meridional_lon": meridional_lon}


def about_as_good(models: Sequence[ModelRecord]) -> list[ModelRecord]:
    """The best model, and after it those that fit about as well."""
    ranked = sorted(models, key=lambda model: model["bic"])
    return [model for model in ranked if model["bic"] < ranked[0]["bic"] + AS_GOOD]


def best_of_degrees(models: Sequence[ModelRecord]) -> list[ModelRecord]:
    degrees = sorted({model["lmax"] for model in models})
    return [about_as_good([model for model in models if model["lmax"] == lmax])[0] for lmax in degrees]


def degree_records(models: Sequence[ModelRecord]) -> list[DegreeRecord]:
    return [
        DegreeRecord(lmax=one["lmax"], chi2=one["chi2"], bic=one["bic"]) for one in best_of_degrees(models)
    ]


def spread_over(models: Sequence[ModelRecord], name: str) -> dict[str, float | list[float]]:
    """The range of each coordinate of a map's hot spot over the good models. Its spread is half of that."""
    best, *others = (model["hot_spots"][name] for model in about_as_good(models))
    if best is None:
        return {}
    offsets = [_moves(best, place) for place in (best, *others) if place is not None]
    found: dict[str, float | list[float]] = {}
    for key, value in zip(
        ("lat", "lon", "meridional_lon"), (best["lat"], best["lon"], best["meridional_lon"]), strict=True
    ):
        low, high = min(one[key] for one in offsets), max(one[key] for one in offsets)
        found |= {f"{key}_spread": (high - low) / 2, f"{key}_range": [value + low, value + high]}
    return found
