"""A chain as ArviZ takes it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .._engine.names import Name
from .._parameters.unknowns import Derived
from .._sampling import Chain
from .records import Content


def with_reported(chain: Chain, derived: Mapping[str, Derived]) -> Chain:
    """The chain, with how each reported parameter follows from its unknowns, as plain values that pickle."""
    recipes = {
        name: (one.indices, one.weights, one.divisor, one.logarithmic, one.constant)
        for name, one in derived.items()
    }
    return replace(chain, reported=recipes)


def inference_data(content: Content) -> Any:
    chain = content.chain
    if chain is None:
        raise ValueError("this fit has no samples: fit with sample=True")
    try:
        import arviz
    except ImportError:
        raise ImportError("to_arviz needs ArviZ: pip install 'starry-rs[arviz]'") from None

    kept = slice(content.report["sampling"]["burn_in"], None)
    positions = chain.positions[kept].swapaxes(0, 1)
    posterior = {
        # Neither xarray's trees nor netCDF allow a slash in a name, so it becomes the division slash.
        name.replace("/", "\N{DIVISION SLASH}"): Derived(Name("", name), *recipe)(positions)
        for name, recipe in chain.reported.items()
    }
    statistics = {"lp": chain.log_probability[kept].T.copy()}
    if "diverging" in chain.statistics:
        statistics["diverging"] = chain.statistics["diverging"][kept].T.copy()
    groups = {"posterior": posterior, "sample_stats": statistics}
    # ArviZ 1 takes the groups in one dict.
    return arviz.from_dict(**groups) if arviz.__version__.startswith("0.") else arviz.from_dict(groups)
