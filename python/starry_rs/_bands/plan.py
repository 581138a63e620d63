"""What `fit` is asked for each band of a stack, and what of that differs from band to band."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._base.messages import nearest
from .._data import LightCurve
from .._engine.attributes import ATTRIBUTES, forms_of
from .._engine.names import split_name
from .._fit.dataset import Dataset, Request
from .._fit.options import Options
from .._fit.passbands import passband_of
from .._model.internals import settings_of
from .._model.system import System
from .._parameters.distributions import Normal, distributions
from .._parameters.systems import bodies_by_name, count_bands, one_band, with_settings
from .._parameters.unknowns import Indices
from .._posterior.posterior import Posterior
from .._report.analysis import recorded
from .stacks import Stack

#: The column that holds the white curve's residuals.
COMMON_MODE = "common_mode"
#: Priors or bounds by name, for each band by its label.
ByBand = Mapping[str, Mapping[str, Any]]
_PAIRS = ("priors", "bounds")


@dataclass(frozen=True)
class Plan:
    """The fit of each band of a stack. The white curve's request stands for them all, in a batch.

    `options` have the priors and bounds of all bands, and `priors` and `bounds` those of single ones.
    """

    system: System
    options: Options
    stack: Stack
    white: LightCurve
    priors: ByBand = field(default_factory=dict)
    bounds: ByBand = field(default_factory=dict)
    #: The priors that the white curve has in the place of a band's own.
    white_priors: Mapping[str, Any] = field(default_factory=dict)
    #: The star's u in each band, (k, order), if that comes from a stellar model, and in the white curve.
    darkening: Array | None = None
    white_darkening: Array | None = None

    def of(self, rows: Indices) -> Plan:
        """The plan of some of the bands."""
        stack = self.stack.of(rows)
        priors, bounds = (
            {label: own[label] for label in stack.labels if label in own}
            for own in (self.priors, self.bounds)
        )
        darkening = None if self.darkening is None else self.darkening[rows]
        return replace(self, stack=stack, priors=priors, bounds=bounds, darkening=darkening)

    def request(self, row: int) -> Request:
        label, stack = self.stack.labels[row], self.stack
        own = {"priors": self.priors.get(label, {}), "bounds": self.bounds.get(label, {})}
        options = self._with_own(own).with_(passband=passband_of(label, self.options.passband))
        u = None if self.darkening is None else self.darkening[row]
        curve = stack.band(row) if type(stack.frame) is LightCurve else stack.frame
        return Request.of(self._system(stack.places[row], u), Dataset(curve, **stack.keywords), None, options)

    def white_request(self) -> Request:
        options = self._with_own({"priors": self.white_priors}).with_(sample=False, progress=False)
        if isinstance(options.passband, Mapping):
            options = options.with_(passband=passband_of(self.stack.labels[0], options.passband))
        system = self.white_system()
        return Request.of(system, Dataset(self.white, **self.stack.keywords), None, options)

    def white_system(self) -> System:
        """The system of one band that the white curve starts from."""
        return self._system(
            self.stack.places[len(self.stack) // 2] if self.is_banded else 0, self.white_darkening
        )

    @functools.cached_property
    def is_banded(self) -> bool:
        """Whether the system has values of its own for each band."""
        return count_bands(self.system) > 1

    def with_common_mode(self, residuals: Array) -> Plan:
        """The plan in which each band has a multiple of these residuals of the white curve."""
        extra = self.white.extra | {COMMON_MODE: np.nan_to_num(residuals)}
        keywords = dict(self.stack.keywords)
        keywords["decorrelate"] = [*keywords.get("decorrelate", self.options.decorrelate), COMMON_MODE]
        # Errors from the scatter between neighbours have in them the noise that is now taken out.
        if self.white.columns.get("error") is None and self.options.is_auto("rescale_errors"):
            keywords.setdefault("rescale_errors", True)
        stack = replace(self.stack, frame=self.stack.frame.replace(extra=extra), keywords=keywords)
        return replace(self, stack=stack, white=self.white.replace(extra=extra))

    def own_priors(self, posterior: Posterior) -> tuple[Indices, dict[str, Array]]:
        """The bands that can be in a batch with the white curve's `posterior`, and `BandValues.priors`.

        They are those with no bounds of their own, and with Gaussian priors on the same names as it has.
        """
        labels, targets = self.stack.labels, posterior.priors.targets
        is_alike = np.array(
            [
                label not in self.bounds and self.priors.get(label, {}).keys() == self.white_priors.keys()
                for label in labels
            ]
        )
        found: dict[str, Array] = {}
        for text in sorted(self.white_priors, key=lambda text: "[" in text):
            key = targets.key_of(text)
            for group in targets.groups("prior", key):
                pairs, unit = np.ones((len(group), len(labels), 2)), targets.unit_of(key)
                for row in np.flatnonzero(is_alike).tolist():
                    try:
                        own = distributions(text, self.priors[labels[row]][text], unit, len(group))
                    except ValueError:  # the band's own fit says what is wrong
                        own = []
                    if own and all(isinstance(one, Normal) for one in own):
                        pairs[:, row] = [(one.centre, one.width) for one in own]
                    else:
                        is_alike[row] = False
                found |= {
                    str(one.name): own for one, own in zip(group, pairs, strict=True) if one is not None
                }
        return np.flatnonzero(is_alike), found

    def held_by_band(self, posterior: Posterior) -> dict[str, Array] | None:
        """`BandValues.held`, or None if the bands hold different values that a batch cannot take."""
        signal, held = posterior.models[0].signal, {}
        free = [*signal.parameters, *(f"{block.body}.{name}" for block in signal.maps for name in "Ly")]
        for name, body in bodies_by_name(self.system).items() if self.is_banded else ():
            if getattr(getattr(body, "albedo", None), "nwav", 1) > 1:
                return None
            for attribute, values in settings_of(body).items() if body.nwav > 1 else ():
                is_banded = attribute in ATTRIBUTES and ATTRIBUTES[attribute].banded and np.size(values)
                if not is_banded or values is None or is_among(self.system, f"{name}.{attribute}", free):
                    continue
                values = np.atleast_1d(np.asarray(values, dtype=np.float64))
                if np.ptp(values, axis=-1).any() and values.shape[-1] == body.nwav:
                    if attribute in ("y", "albedo"):
                        return None
                    held[f"{name}.{attribute}"] = values.reshape(-1, body.nwav).T[self.stack.places]
        star = f"{self.system.names[0]}.u"
        if self.darkening is not None and not is_among(self.system, star, free):
            held[star] = self.darkening
        return held

    def state(self) -> dict[str, Any]:
        """The plan in values that `write_tree` takes."""
        state = {one.name: getattr(self, one.name) for one in fields(self)}
        state["stack"] = {one.name: getattr(self.stack, one.name) for one in fields(Stack)}
        state["options"] = _plain(self.options)
        state["white_priors"] = _plain(self.options, priors=self.white_priors).get("priors", {})
        for kind in _PAIRS:
            own = {
                f"{name}@{label}": one for label, given in state[kind].items() for name, one in given.items()
            }
            state[kind] = by_band(kind, _plain(self.options, **{kind: own}).get(kind), self.stack.labels)[1]
        return state

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Plan:
        pairs = {name: _with_units(state["options"][name]) for name in state["options"].keys() & _PAIRS}
        own = {name: _with_units(state[name]) for name in (*_PAIRS, "white_priors")}
        options = Options(**state["options"] | pairs)
        return cls(**{**state, **own, "stack": Stack(**state["stack"]), "options": options})

    def _with_own(self, own: ByBand) -> Options:
        """A band's own prior on "A.u" replaces those of all bands on "A.u[1]" too."""
        changes: dict[str, Any] = {}
        for kind, given in own.items():
            common = getattr(self.options, kind) or {}
            kept = {name: value for name, value in common.items() if name.partition("[")[0] not in given}
            changes |= {kind: {**kept, **given}} if given else {}
        return self.options.with_(**changes)

    def _system(self, place: int, u: Array | None) -> System:
        system = one_band(self.system, int(place)) if self.is_banded else self.system
        return system if u is None else with_settings(system, {f"{system.names[0]}.u": u})


def _plain(options: Options, **changes: Any) -> dict[str, Any]:
    """The options that were given, with the tables of any files in place of their paths."""

    def table(given: Any) -> Any:
        if isinstance(given, Mapping):
            return {label: table(one) for label, one in given.items()}
        return (
            np.column_stack([given.wavelength, given.values]) if isinstance(given.given, str) else given.given
        )

    found = dict(recorded(Request(None, {}, {}, False, options.with_(**changes)))["options"])  # type: ignore[arg-type]
    return found | {
        name: table(getattr(options, name)) for name in found.keys() & {"passband", "star_spectrum"}
    }


def _with_units(value: Any) -> Any:
    """Stored priors or bounds, with each text such as "3.0 h" a Quantity again."""
    if isinstance(value, Mapping):
        return {key: one if key == "distribution" else _with_units(one) for key, one in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_with_units, value))
    if isinstance(value, str):
        from astropy.units import Quantity

        return Quantity(value)
    return value


def is_among(system: System, text: str, names: Sequence[str]) -> bool:
    """Whether a parameter is, in any of its forms, one of these."""
    name = split_name(text, system.names)
    forms = forms_of(name.attribute) if name.attribute in ATTRIBUTES else {name.attribute}
    others = (split_name(other, system.names) for other in names if other not in system.names)
    return any(other.body == name.body and other.attribute in forms for other in others)


def by_band(
    kind: str, given: Mapping[str, Any] | None, labels: Sequence[str]
) -> tuple[dict[str, Any], ByBand]:
    """Priors or bounds as those of all bands, and those of each band that has any as "name@label"."""
    common: dict[str, Any] = {}
    own: dict[str, dict[str, Any]] = {}
    known = set(labels)
    for text, value in (given or {}).items():
        name, mark, label = text.partition("@")
        if not mark:
            common[name] = value
        elif label in known:
            own.setdefault(label, {})[name] = value
        else:
            raise KeyError(f"{kind} has {text!r}, but there is no band {label!r}. {nearest(label, labels)}")
    return common, own


def usual_priors(priors: ByBand, labels: Sequence[str]) -> Mapping[str, Any]:
    """The own priors of the middle one of those bands that have them on the most usual names."""
    names = [frozenset(priors.get(label, ())) for label in labels]
    usual = Counter(names).most_common(1)[0][0]
    alike = [label for label, own in zip(labels, names, strict=True) if own == usual]
    return priors.get(alike[len(alike) // 2], {})
