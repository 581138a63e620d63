"""A fit rebuilt from the folder that starry-rs 0.1.0 saved, which has no `result.npz`.

The tables give the data, the model and the process. The systematics are known only at the times of the data,
and are interpolated between them. Without a chain there are no correlations between parameters, which are
NaN in the covariance. The passband, the eigencurves and the mapping signal's curves were not saved.
"""

from __future__ import annotations

import copy
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .format import State

_MOST_SAMPLES = 10_000
_PROCESS_PARAMETERS = ("gp_sigma", "gp_rho", "gp_Q")


def released_state(folder: Path, report: State, systems: list[Any], chain: State | None) -> State:
    """The state of a `FitResult` of version 2.

    `systems` has the saved system, and then a copy for each light curve, which gets that curve's own values.
    """
    report, (system, *own) = _with_numbers(report), systems
    values = {name: one["value"] for name, one in report["parameters"].items()}
    for one, file in zip(own, report["files"], strict=True):
        _set_own_values(one, values, file["label"])
    _set_own_values(system, values, None)
    recipes = {} if chain is None else dict(_recipes(list(chain["names"]), report, system))
    samples = {} if chain is None else _samples(chain, recipes, report["sampling"]["burn_in"])
    if samples and samples.keys() == values.keys():
        covariance = np.atleast_2d(np.cov(list(samples.values())))
    else:
        covariance = np.full((len(values), len(values)), math.nan)
        np.fill_diagonal(covariance, [one["error"] ** 2 for one in report["parameters"].values()])
    return {
        "format_version": 2,
        "report": report,
        "system": system,
        "systems": own or [system],
        "curves": list(_curves(folder, report, values)),
        "velocities": list(_velocities(folder, report, values)),
        "surfaces": {name: _surface(name, record, samples) for name, record in report["maps"].items()},
        "covariance": covariance,
        "samples": samples,
        "chain": chain and chain | {"reported": recipes},
        "extra": {},
    }


def _with_numbers(report: State) -> State:
    """JSON has null for an error that is infinite, and for a temperature or an offset that is undefined."""

    def restored(value: Any, key: str) -> Any:
        if key == "ephemeris" or (key == "hot_spot" and isinstance(value, dict)):  # these may hold None
            return value
        if isinstance(value, dict):
            return {name: restored(item, name) for name, item in value.items()}
        if isinstance(value, list):
            return [restored(item, key) for item in value]
        return (math.inf if key.endswith("error") else math.nan) if value is None else value

    keys = report.keys() & {"parameters", "maps", "transit_times"}
    return report | {key: restored(report[key], key) for key in keys}


def _own(values: Mapping[str, float], name: str, label: str, default: Any = 0.0) -> Any:
    return values.get(f"{name}@{label}", values.get(name, default))


def _set_own_values(system: Any, values: Mapping[str, float], label: str | None) -> None:
    """Set what the system file did not have: the parameters of one light curve, and the tides."""
    for name, value in values.items():
        bare = name if label is None else name.removesuffix(f"@{label}")
        is_missing = bare != name or bare.endswith((".ellipsoidal", ".beaming"))
        is_of_body = bare.startswith(tuple(f"{body}." for body in system.names))
        follows_from_map = bare.endswith(".eclipse_depth") and name.replace(".eclipse_depth", ".L") in values
        if is_missing and is_of_body and not follows_from_map:
            system[bare] = value


def _table(path: Path) -> dict[str, Any]:
    from astropy.table import Table

    return {name: np.array(column) for name, column in Table.read(path, format="ascii.ecsv").columns.items()}


def _curves(folder: Path, report: State, values: Mapping[str, float]) -> Iterator[State]:
    table, options = _table(folder / "model.ecsv") if report["files"] else {}, report.get("options", {})
    for number, file in enumerate(report["files"], 1):
        own, label = {name: column[table["file"] == number] for name, column in table.items()}, file["label"]
        white = np.hypot(own["flux_err"], _own(values, "jitter", label))
        term = {"kind": "decorrelation", "fields": {"column": "systematics", "mean": 1.0, "deviation": 1.0}}
        fitted = {"term": term, "amplitudes": np.ones(1), "shapes": np.empty(0)}
        curve = {
            "time": own["time"],
            "flux": own["flux"],
            "error": own["flux_err"],
            "exposure_time": file["exposure_time"],
            "systematics": own["systematics"],
            "light": own["model"] / own["systematics"],
            "white": white,
            "dilution": _own(values, "dilution", label, options.get("dilution", 0.0)),
            "response": {"scale": 1.0, "terms": [fitted], "extra": {"systematics": own["systematics"]}},
        }
        if "process" in own:
            found = [value for name in _PROCESS_PARAMETERS if (value := _own(values, name, label))]
            # The mean is K C⁻¹ r, and C is K plus the white noise, so r less the mean is white² C⁻¹ r.
            weights = (own["residual"] - own["process"]) / white**2
            process = {"kernel": options["gp"], "values": found}
            curve["correlated"] = {"process": process, "mean": own["process"], "weights": weights}
        yield curve


def _velocities(folder: Path, report: State, values: Mapping[str, float]) -> Iterator[State]:
    if "velocities" not in report:
        return
    table, start = _table(folder / "velocities.ecsv"), 0
    trend = [value for name, value in values.items() if name.startswith("rv_trend[")]
    for one in report["velocities"]["instruments"]:
        own, label = {name: column[start : start + one["n"]] for name, column in table.items()}, one["label"]
        start += one["n"]
        yield {
            **{name: own[name] for name in ("time", "velocity", "model")},
            "label": label,
            "error": own["velocity_err"],
            "white": np.hypot(own["velocity_err"], _own(values, "rv_jitter", label)),
            "exposure_time": one["exposure_time"],
            "drift": np.array([_own(values, "rv_offset", label), *trend]),
            "trend_epoch": report["velocities"]["trend_epoch"],
        }


def _recipes(unknowns: list[str], report: State, system: Any) -> Iterator[tuple[str, tuple[Any, ...]]]:
    """Each parameter that the chain gives: its entries, their weights, any divisor, and if a logarithm."""
    place = {name: number for number, name in enumerate(unknowns)}
    for name in report["parameters"]:
        parts = re.fullmatch(r"(.*)\.(L|y\[.*?\]|eclipse_depth)(@.*)?", name)
        body, attribute, label = parts.groups("") if parts else ("", "", "")
        ours = [
            n
            for one, n in place.items()
            if re.fullmatch(rf"{re.escape(body)}\.L\*y\[.*?\]{re.escape(label)}", one)
        ]
        if name in place or f"ln {name}" in place:
            yield (
                name,
                (np.array([place.get(name, place.get(f"ln {name}"))]), np.ones(1), None, name not in place),
            )
        elif ours and attribute == "L":
            yield name, (np.array(ours[:1]), np.ones(1), None, False)
        elif (entry := place.get(f"{body}.L*{attribute}{label}")) is not None:
            yield name, (np.array([entry]), np.ones(1), ours[0], False)
        elif ours and attribute == "eclipse_depth" and len(ours) == len(report["maps"][body + label]["y"]):
            yield name, (np.array(ours), _depth_weights(system, body, len(ours)), None, False)


def _depth_weights(system: Any, body: str, count: int) -> Any:
    """The depth of an eclipse for each coefficient of L·y, on the best orbit."""
    trial, depths = copy.deepcopy(system), []
    size = len(trial[f"{body}.y"])
    trial[f"{body}.L"] = 1.0
    for index in range(count):
        trial[f"{body}.y"] = np.eye(size + 1)[index, 1:]
        depths.append(np.ravel(trial[f"{body}.eclipse_depth"])[0])
    return np.r_[depths[0], np.subtract(depths[1:], depths[0])]


def _samples(chain: State, recipes: Mapping[str, tuple[Any, ...]], burn_in: int) -> dict[str, Any]:
    kept = chain["positions"][burn_in:]
    stride = math.ceil(len(kept) / max(_MOST_SAMPLES // kept.shape[1], 1))
    drawn, samples = kept[::-stride].reshape(-1, kept.shape[2]), {}
    for name, (entries, weights, divisor, is_logarithm) in recipes.items():
        value = drawn[:, entries] @ weights / (1.0 if divisor is None else drawn[:, divisor])
        samples[name] = np.exp(value) if is_logarithm else value
    return samples


def _surface(name: str, record: State, samples: Mapping[str, Any]) -> State:
    """What was in view is not known, so all counts."""
    best = np.array(record["y"]) * record.get("L", 1.0)
    body, at, label = name.partition("@")
    light = samples.get(f"{body}.L{at}{label}", 1.0)
    ys = [
        one
        for key, one in samples.items()
        if re.fullmatch(rf"{re.escape(body)}\.y\[.*?\]{re.escape(at + label)}", key)
    ]
    has_draws = bool(ys) and len(ys) == len(best) - 1
    surface = {
        "best": best,
        "draws": (light * np.array([np.ones(len(ys[0])), *ys])).T if has_draws else best[None],
        "places": np.empty((3, 0)),
        "directions": np.vstack([np.eye(3), -np.eye(3)]),
    }
    if "eigencurves" in record or "smoothing" in record:
        return surface
    return surface | {"shapes": np.eye(len(best) - 1), "smoothing": np.empty((0, len(best) - 1))}
