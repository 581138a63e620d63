"""The formats of a fit: `result.json`, the chain's file, and pickles of `FitResult` and `BandResults`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .format import Format, State

#: In a chain of emcee, the move of a step that no move made, or whose move was not recorded.
NO_MOVE = -1


def _chain_1_to_2(arrays: State) -> State:
    """Version 1 held emcee's chains alone, and did not record their moves."""
    return arrays | {"sampler": "emcee", "statistic_move": np.full(len(arrays["chain"]), NO_MOVE)}


def _result_1_to_2(state: State) -> State:
    """Version 1 held light curves with white noise, and kept the user's attributes among its own."""
    own = ("system", "systems", "covariance", "samples", "report", "curves", "surfaces", "chain")
    return {name: state[name] for name in own} | {
        "report": _report_of_result_1(state["report"], state["curves"]),
        "curves": [_curve_of_result_1(curve) for curve in state["curves"]],
        "surfaces": {name: _surface_of_result_1(one) for name, one in state["surfaces"].items()},
        "chain": state["chain"] and _chain_of_result_1(state["chain"]),
        "velocities": [],
        "extra": {name: value for name, value in state.items() if name not in own},
    }


def _report_of_result_1(report: State, curves: list[State]) -> State:
    log_errors = sum(float(np.log(curve["error"]).sum()) for curve in curves)
    log_likelihood = -(report["chi2"] + report["n"] * math.log(2 * math.pi)) / 2 - log_errors
    report = report | {"version": "0.1.0", "log_likelihood": log_likelihood, "options": {}}
    if "degrees" in report:
        unknown = {"eigencurves": None, "hot_spots": dict.fromkeys(report["maps"])}
        report["models"] = [degree | unknown for degree in report["degrees"]]
    if run := report.get("sampling"):
        draws = run["walkers"] * (run["steps"] - run["burn_in"])
        effective = draws / max(run["autocorrelation"].values())
        report["sampling"] = run | {"sampler": "emcee", "effective_samples": effective, "r_hat": None}
    return report


def _curve_of_result_1(curve: State) -> State:
    """Only the values of the systematics were kept. As a column, they are interpolated to other times."""
    term = {"kind": "decorrelation", "fields": {"column": "systematics", "mean": 1.0, "deviation": 1.0}}
    fitted = {"term": term, "amplitudes": np.ones(1), "shapes": np.empty(0)}
    response = {"scale": 1.0, "terms": [fitted], "extra": {"systematics": curve["systematics"]}}
    return curve | {"white": curve["error"], "dilution": 0.0, "response": response}


def _surface_of_result_1(surface: State) -> State:
    """Every coefficient was free, with no smoothing. What was in view is not known, so all counts."""
    directions = np.vstack([np.eye(3), -np.eye(3)])
    size = len(surface["best"]) - 1
    return surface | {"directions": directions, "shapes": np.eye(size), "smoothing": np.empty((0, size))}


def _chain_of_result_1(chain: State) -> State:
    """The chain did not say how the reported parameters follow from its unknowns, so it reports those."""
    reported = {
        name: (np.array([place]), np.ones(1), None, False) for place, name in enumerate(chain["names"])
    }
    moves = np.full(len(chain["positions"]), NO_MOVE)
    return chain | {"sampler": "emcee", "statistics": {"move": moves}, "reported": reported}


def _bands_1_to_2(state: State) -> State:
    """Version 1 had no wavelengths."""
    return state | {"wavelengths": {}, "wavelength_ranges": {}}


#: `result.json` of one fit, which a pickled `FitResult` holds too. Adding a key needs no new version.
REPORT = Format()
#: The `result.json` that gathers the bands.
BANDS_REPORT = Format()
#: The arrays of `chain.npz`.
CHAIN = Format(_chain_1_to_2)
FIT_RESULT = Format(_result_1_to_2)
BAND_RESULTS = Format(_bands_1_to_2)


def upgraded_result(stored: Mapping[str, Any]) -> State:
    """The state of a `FitResult` in today's form, with the report that it holds."""
    state = FIT_RESULT.upgraded(stored, "this FitResult")
    return state | {"report": REPORT.stamped(REPORT.upgraded(state["report"], "this FitResult's report"))}
