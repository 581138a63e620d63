"""The formats of a fit: `result.json`, the chain's file, and pickles of `FitResult` and `BandResults`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .format import Format, State


def _chain_1_to_2(arrays: State) -> State:
    """Version 1 held emcee's chains alone."""
    return arrays | {"sampler": "emcee"}


def _chain_2_to_3(arrays: State) -> State:
    """The first release hashed the text of a system file, so its fingerprints cannot be made again.

    Version 2 kept them when it saved an old result. Its own begin with "2:".
    """
    return arrays if str(arrays["fingerprint"]).startswith("2:") else arrays | {"fingerprint": ""}


def _result_1_to_2(state: State) -> State:
    """Version 1 had no velocities, and kept the user's attributes among its own."""
    own = ("system", "systems", "covariance", "samples", "report", "curves", "surfaces", "chain")
    extra = {name: value for name, value in state.items() if name not in own}
    return {name: state[name] for name in own} | {"velocities": [], "extra": extra}


def _result_2_to_3(state: State) -> State:
    """A fit of the first release lacks many keys, even if it has since been pickled again as version 2."""
    state = {"analysis": None} | state
    if "version" in state["report"]:
        return _with_tides_in_systems(state)
    return state | {
        "report": _report_of_first_release(state["report"], state["curves"]),
        "curves": [_curve_of_first_release(curve) for curve in state["curves"]],
        "surfaces": {name: _surface_of_first_release(one) for name, one in state["surfaces"].items()},
        "chain": state["chain"] and _chain_of_first_release(state["chain"]),
    }


def _with_tides_in_systems(state: State) -> State:
    """Version 2 kept a planet's ellipsoidal variation and beaming beside each curve, with its period."""
    for curve, system in zip(state["curves"], state["systems"], strict=False):
        for tide in curve.get("tides", ()):
            periods = {name: abs(system[f"{name}.porb"] - tide["porb"]) for name in system.names[1:]}
            system[f"{min(periods, key=periods.__getitem__)}.{tide['effect']}"] = tide["amplitude"]
    curves = [{key: value for key, value in curve.items() if key != "tides"} for curve in state["curves"]]
    return state | {"curves": curves}


def _report_of_first_release(report: State, curves: list[State]) -> State:
    """The noise was white, and neither the options nor R-hat were recorded."""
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


def _curve_of_first_release(curve: State) -> State:
    """Only the values of the systematics were kept. As a column, they are interpolated to other times."""
    term = {"kind": "decorrelation", "fields": {"column": "systematics", "mean": 1.0, "deviation": 1.0}}
    fitted = {"term": term, "amplitudes": np.ones(1), "shapes": np.empty(0)}
    response = {"scale": 1.0, "terms": [fitted], "extra": {"systematics": curve["systematics"]}}
    return curve | {"white": curve["error"], "dilution": 0.0, "response": response}


def _surface_of_first_release(surface: State) -> State:
    """Every coefficient was free, with no smoothing. What was in view is not known, so all counts."""
    directions = np.vstack([np.eye(3), -np.eye(3)])
    size = len(surface["best"]) - 1
    return surface | {"directions": directions, "shapes": np.eye(size), "smoothing": np.empty((0, size))}


def _chain_of_first_release(chain: State) -> State:
    """The chain did not say how the reported parameters follow from its unknowns, so it reports those."""
    names = enumerate(chain["names"])
    reported = {name: (np.array([place]), np.ones(1), None, False) for place, name in names}
    return chain | {"sampler": "emcee", "statistics": {}, "fingerprint": "", "reported": reported}


def _result_3_to_4(state: State) -> State:
    """Version 3 had no line profiles."""
    return state | {"profiles": []}


def _bands_1_to_2(state: State) -> State:
    """Version 1 had no wavelengths."""
    return state | {"wavelengths": {}, "wavelength_ranges": {}}


def _bands_2_to_3(state: State) -> State:
    """In version 2 each band was fitted `alone`, so the table is made from their results."""
    return {"alone": [state[name] for name in ("results", "failures", "wavelengths", "wavelength_ranges")]}


#: `result.json` of one fit, which a pickled `FitResult` holds too. Adding a key needs no new version.
REPORT = Format()
#: The `result.json` that gathers the bands.
BANDS_REPORT = Format()
#: An archive of nested values, such as `result.npz`. What it holds has versions of its own.
TREE = Format()
#: The metadata of each ECSV table.
TABLE = Format()
#: The arrays of `chain.npz`.
CHAIN = Format(_chain_1_to_2, _chain_2_to_3)
FIT_RESULT = Format(_result_1_to_2, _result_2_to_3, _result_3_to_4)
BAND_RESULTS = Format(_bands_1_to_2, _bands_2_to_3)


def upgraded_result(stored: Mapping[str, Any]) -> State:
    """The state of a `FitResult` in today's form, with the report that it holds."""
    state = FIT_RESULT.upgraded(stored, "this FitResult")
    return state | {"report": REPORT.stamped(REPORT.upgraded(state["report"], "this FitResult's report"))}
