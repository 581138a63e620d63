"""The `[[data]]` and `[fit]` tables of a system file, which make it a whole analysis."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._base.atomic import FilePath, user_path
from .._base.messages import nearest
from .._io import read_lightcurves
from .._io.columns.choose import HoldsVelocities
from .._io.options import KEYWORDS, keywords_for
from .._io.profiles import holds_profiles, matching
from .._io.quantities import ValueReader
from .._io.system_file import SystemFile, located, read_system_file
from .._parameters.distributions import plain_form
from .._report.analysis import PATH_KEYS
from .._report.stored import is_tree, read_tree
from .band_options import BAND_SPECS, BandOptions
from .dataset import DATASET_OPTIONS, Dataset, distinct
from .options import SPECS, Options

_KINDS = ("lightcurve", "velocities", "profiles")
_DATA_KEYS = ("file", "label", "kind", "own", "body", *DATASET_OPTIONS, *KEYWORDS)
_DURATIONS = ("exposure_time", "rv_exposure_time", "orbit_period")


def read_analysis(path: FilePath) -> dict[str, Any]:
    """Read a whole analysis as the arguments of `fit`, for `fit(**read_analysis(path))`.

    Parameters
    ----------
    path
        A system file with a `[[data]]` table for each data set, and perhaps a `[fit]`. Paths in it start
        from its own folder.

    Returns
    -------
    dict
        The `system`, the `lightcurve`, `velocities` and any `profiles` as `Dataset`s, the priors and bounds,
        and the keys of `[fit]`. Change any entry before the fit.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("night.csv").write_text("time,flux,flux_err\\n0.0,0.99,0.001\\n0.1,1.0,0.001\\n")
    >>> text = '[[planet]]\\nr = 0.1\\n[[data]]\\nfile = "night.csv"\\nbaseline = 1\\n[fit]\\nfree = "b.r"\\n'
    >>> _ = Path("night.toml").write_text(text)
    >>> analysis = read_analysis("night.toml")
    >>> analysis["lightcurve"], analysis["free"]
    ({'night': Dataset('night.csv', baseline=1)}, 'b.r')
    """
    file = read_system_file(path)
    lightcurves, velocities, profiles = data_of(file, path)
    data = {"lightcurve": lightcurves, "velocities": velocities} | (
        {"profiles": profiles} if profiles else {}
    )
    return {"system": file.system} | data | options_of(file, path)


def options_of(file: SystemFile, path: FilePath) -> dict[str, Any]:
    """The keywords of `fit` in the system file at `path`, with its priors and bounds."""
    with located(f"{os.fspath(path)}: [fit]"):
        keywords = _values(file.fit, SPECS | BAND_SPECS, user_path(path).parent)
        # A flag may yet give the teff that a passband needs.
        Options(
            **{name: keywords[name] for name in keywords if name in SPECS and SPECS[name].kind != "spectrum"}
        )
        # Nor need the file have the table that a width is for.
        BandOptions.of({"limb_darkening": "a flag's"} | keywords)
    for name, prior in file.priors.items():
        with located(f"{os.fspath(path)}: [priors]: {name}"):
            plain_form(prior)
    return keywords | {"priors": file.priors, "bounds": file.bounds}


def data_of(file: SystemFile, path: FilePath) -> tuple[Any, Any, Any]:
    """The light curves, velocities and profiles in the file at `path`, as `fit` takes them, or None."""
    found: dict[str, list[tuple[str | None, str, Dataset]]] = {kind: [] for kind in _KINDS}
    for number, table in enumerate(file.data, 1):
        with located(f"{os.fspath(path)}: [[data]]{f' {number}' if len(file.data) > 1 else ''}"):
            keys = _values(table, _DATA_KEYS, user_path(path).parent)
            source, label, kind = (keys.pop(name, None) for name in ("file", "label", "kind"))
            if not isinstance(source, str):
                raise ValueError('each data set needs its path, as in file = "data.csv"')
            if matching(source):
                kind = kind or "profiles"
            elif not os.path.exists(source):
                raise ValueError(
                    f"there is no file {source}: a path starts from the folder of the system file"
                )
            if kind not in (None, *_KINDS):
                raise ValueError(f"kind is {kind!r}; it must be {' or '.join(map(repr, _KINDS))}")
            dataset = Dataset(read_tree(Path(source)) if is_tree(Path(source)) else source, **keys)
            label = None if label is None else str(label)
            kind = kind or _kind_of(dataset)
            if label is not None and label.casefold() in (str(one[0]).casefold() for one in found[kind]):
                raise ValueError(f"the label {label!r} is another data set's too")
            found[kind].append((label, "profiles" if matching(source) else Path(source).stem, dataset))

    def by_label(kind: str) -> dict[str, Dataset] | None:
        labels = distinct([stem if label is None else label for label, stem, _ in found[kind]])
        return dict(zip(labels, (dataset for *_, dataset in found[kind]), strict=True)) or None

    # Velocities without labels go by the names of their instruments.
    if found["velocities"] and all(label is None for label, *_ in found["velocities"]):
        return by_label("lightcurve"), [dataset for *_, dataset in found["velocities"]], by_label("profiles")
    return by_label("lightcurve"), by_label("velocities"), by_label("profiles")


def _values(table: Any, known: Any, folder: Path) -> dict[str, Any]:
    """A table's values as Python takes them: "none" is None, durations are days, and paths are joined."""
    if not isinstance(table, dict):
        raise ValueError("this must be one table of keys and values")
    values = {}
    for key, value in table.items():
        if key not in known:
            home = "[fit]" if key in SPECS | BAND_SPECS else "[[data]]" if key in _DATA_KEYS else None
            raise ValueError(
                f"unknown key {key!r}. {f'It belongs in {home}.' if home else nearest(key, known)}"
            )
        if value == "none" and key not in ("file", "label", "body", *KEYWORDS):
            value = None
        elif key in _DURATIONS:
            value = ValueReader(0.0).exact("exposure_time", value)
        elif key in ("file", "limb_darkening", *PATH_KEYS):
            value = _joined(folder, value)
        values[key] = value
    return values


def _joined(folder: Path, value: Any) -> Any:
    if isinstance(value, Mapping):
        return {label: _joined(folder, one) for label, one in value.items()}
    return str(folder / user_path(value)) if isinstance(value, str) else value


def _kind_of(dataset: Dataset) -> str:
    """Whether a file holds a light curve, velocities or profiles, by the reader's keywords or its columns."""
    if not isinstance(dataset.data, str):
        raise ValueError(f"this file of arrays needs kind = {' or '.join(map(repr, _KINDS))}")
    if dataset.reading.keys() & {"normalised", "frame"} or holds_profiles(dataset.data, dataset.reading):
        return "profiles"
    if dataset.body is not None or dataset.reading.keys() - keywords_for("flux"):
        return "velocities"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the fit reads the file again, and warns then
            read_lightcurves(dataset.data, **dataset.reading)
    except HoldsVelocities:
        return "velocities"
    except ValueError:  # the fit says what is wrong with it
        pass
    return "lightcurve"
