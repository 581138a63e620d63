"""Nothing is made up: a value that shapes the data and was not given is fitted, or else asked for."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.choices import Choice
from .._base.messages import listed
from .._engine.attributes import forms_of
from .._engine.names import Name, split_name
from .._model.internals import set_given, set_parameters, silence_collision_warning, transits_of, was_given
from .._model.system import System
from .._parameters import events
from .._parameters.implied import freed_by_priors
from .._parameters.physical import SOLAR_RADIUS
from .._parameters.systems import bodies_by_name, map_degrees
from . import binaries, line_widths
from .best_fit import BestFit
from .dwarfs import SOLAR_AXIS_AT_ONE_DAY, estimated_radius
from .options import Options
from .setup import Setup
from .signals import map_of

# Ordinary values to start from.
_IMPACT, _DARKENING, _FIRST_COEFFICIENT, _VSINI = 0.4, (0.36, 0.33), 0.5, 3000.0
_INCLINATION = 60.0
_TILT = {"inc": 75.0, "obl": 45.0}
# A companion this large, in radii of the star, is a star if it shines, and has a darkened limb.
_STELLAR_RADIUS = 0.3
# No planet of that size has this share of its star's light.
_STELLAR_LIGHT = 0.02
_ERROR_OF_MASS_RATIO = 0.25
# An eclipse this many errors deep shapes the data.
_SEEN = 4.0
_ELLIPSOID = ("oblateness", "elongation")
_TIMING = ("t0", "ecc", "w", "ecosw", "t_eclipse")


def freed_for_priors(
    system: System, options: Options, owned: Iterable[str]
) -> tuple[list[Name], list[Choice]]:
    """A value with an error is free under that prior. These are the ones that were not free already."""
    if options.plain or not options.priors:
        return [], []
    names = freed_by_priors(system, options.priors, [*options.free, *options.per_file, *owned])
    # A map's own coefficients are solved for already.
    mapped = map_degrees(system, None if options.maps is None else list(options.maps), options.lmax)
    names = [name for name in names if map_of(name.partition("@")[0], system, mapped) is None]
    what, why = f"freed {listed(names, 8)}", "a value with an error is free under that prior"
    choices = [Choice(what=what, why=why, keyword="priors")] if names else []
    return [split_name(name, system.names) for name in names], choices


def complete(setup: Setup, owned: Iterable[str]) -> tuple[Setup, list[Choice]]:
    """The setup with all that its data depend on either given or free. Data sets have `owned` names too."""
    values = _Values(setup, owned)
    values.require_one_shape()
    values.free_tides()
    values.set_line_width()
    values.start_companions()
    values.complete_profiles()
    if not setup.options.plain:
        for planet in events.planets(setup.system):
            values.complete_planet(planet)
        values.darken_for_profiles()
        values.complete_spin()
        values.add_light_delay()
    return values.setup(), values.choices()


def with_seen_eclipses(best: BestFit) -> tuple[BestFit, list[Choice]]:
    """The fit with the depth of each eclipse that the data clearly have, of a planet with no given light."""
    setup, options = best.setup, best.setup.options
    if options.plain or options.maps is not None:
        return best, []
    values = _Values(setup, (name for treatment in setup.treatments for name in treatment.own))
    seen = [
        planet
        for planet in events.planets(setup.system)
        if values.light and values.light_is_unknown(planet) and _eclipse_significance(best, planet) > _SEEN
    ]
    if not seen:
        return best, []
    for planet in seen:
        values.fit_eclipse(planet)
    values.add_light_delay()
    return best.again(values.setup()), values.choices()


def _eclipse_significance(best: BestFit, planet: str) -> float:
    """The depth of an eclipse in the residuals, over its error."""
    overlap, size, x = 0.0, 0.0, best.solution.x
    for model in best.posterior.light_models:
        system, dataset, covariance = model.system_at(x), model.dataset, model.covariance(x)
        if not events.covers_eclipse(system, planet, dataset.time):
            continue
        silence_collision_warning(system)
        parts = system.flux(
            dataset.time, {f"{planet}.L": 1.0}, total=False, exposure_time=dataset.exposure_time
        )
        shape = covariance.whiten((parts[system.names.index(planet)] - 1) * model.instrument.response(x))
        overlap += float(shape @ covariance.whiten(model.residual(x)))
        size += float(shape @ shape)
    return overlap / math.sqrt(size) if size else 0.0


class _Values:
    """A copy of a setup's system and free names, to which what is missing is added."""

    def __init__(self, setup: Setup, owned: Iterable[str]) -> None:
        self._setup, options = setup, setup.options
        self._system, self._star = setup.system, setup.system.names[0]
        self._degrees, self._priors = dict(setup.degrees), dict(options.priors or {})
        self._free, self._per_file, self._owned = list(options.free), list(options.per_file), list(owned)
        self.light = [one for one in setup.datasets if one.is_light]
        self._velocities = [one for one in setup.datasets if one.is_velocity]
        self._companions = list(dict.fromkeys(one.body for one in self._velocities if one.body is not None))
        self._profiles = [one for one in setup.datasets if one.line is not None]
        self._bounds = dict(options.bounds or {})
        self._incidental = list(setup.incidental)
        self._left_out: list[str] = []
        self._choices: list[Choice] = []

    def setup(self) -> Setup:
        options = self._setup.options.with_(free=self._free, per_file=self._per_file, priors=self._priors)
        options = options.with_(bounds=self._bounds) if self._bounds else options
        return replace(
            self._setup,
            system=self._system,
            degrees=self._degrees,
            options=options,
            incidental=self._incidental,
        )

    def choices(self) -> list[Choice]:
        if not self._left_out:
            return self._choices
        why = "no value was given: give one to hold it"
        return [Choice(what=f"fitted {listed(self._left_out, 8)}", why=why, keyword="plain"), *self._choices]

    def require_one_shape(self) -> None:
        for body in self._system.names[1:]:
            shape = events.shape_of(self._system, body)
            found = [
                [name for name in kind if self._is_free(body, name) or np.any(shape.get(name, 0))]
                for kind in (["asymmetry"], ["outline"], _ELLIPSOID)
            ]
            if len(kinds := [f"{body}.{names[0]}" for names in found if names]) > 1:
                raise ValueError(f"{listed(kinds)} are different kinds of shape, and a body has at most one")

    def free_tides(self) -> None:
        for effect in ("ellipsoidal", "beaming"):
            for planet in events.planets(self._system) if getattr(self._setup.options, effect) else ():
                if not self._is_free(planet, effect):
                    self._free.append(f"{planet}.{effect}")

    def set_line_width(self) -> None:
        if "line_width" not in self._setup.options.omitted:
            self._set(self._star, line_width=self._setup.options.line_width)
            for name in (one for one in self._companions if self._system[f"{one}.line_width"] is None):
                self._set(name, line_width=self._setup.options.line_width)

    def start_companions(self) -> None:
        """A companion's velocities need a mass ratio. It starts at the ratio of the two stars' scatters."""
        for name in self._companions:
            if not self._setup.options.plain:
                self._fit_missing(name, "K", "mass_ratio")
            free = [self._is_free(name, attribute) for attribute in ("K", "mass_ratio")]
            amplitude, ratio = self._system[f"{name}.K"], self._system[f"{name}.mass_ratio"]
            if not (ratio or free[1]):
                raise ValueError(
                    f"the velocities of {name} have the amplitude K/mass_ratio, and {name}.mass_ratio is 0: "
                    "give it a value, or put it in free (--free)"
                )
            is_tied = any(f"{name}.{attribute}" in self._priors for attribute in ("K", "mass_ratio"))
            if all(free) and not is_tied and all(one.body for one in self._velocities):
                raise ValueError(
                    f"the velocities of {name} alone tell only K/mass_ratio: add those of {self._star}, or "
                    f"give {name}.K or {name}.mass_ratio"
                )
            first, second = (binaries.amplitudes(self._velocities, body) for body in (None, name))
            if not amplitude and free[0]:
                self._set(name, K=(amplitude := first or second * ratio))
            if not ratio:
                self._set(name, mass_ratio=abs(amplitude) / second if amplitude and second else 1.0)

    def complete_profiles(self) -> None:
        """Start a free v sin i from the width of the line, and see to all else that shapes line profiles."""
        star, lines = self._star, [one.line for one in self._profiles if one.line is not None]
        if not lines:
            return
        plain = self._setup.options.plain
        if not plain:
            self._fit_missing(star, "vsini")
        if self._is_free(star, "vsini") and (self._setup.options.search or not self._system.primary.vsini):
            self._set(star, vsini=max(lines[0].vsini, lines[0].width / 2))
        if plain:
            return
        is_spotted = len(self._system.primary.spots) and not self.light
        if star in self._degrees or np.any(self._system.primary.y[1:]) or is_spotted:
            if not was_given(self._system.primary, "prot"):
                raise ValueError(
                    f"{star}.prot must be given in the system, since its surface turns in that time"
                )
            if not was_given(self._system.primary, "inc"):
                self._set(star, inc=_INCLINATION)
            if not (self._has(star, "inc") or self._system.secondaries):
                # A map that is mirrored in its equator looks the same from 180° − inc.
                self._bounds.setdefault(f"{star}.inc", (0.0, 90.0))
            self._fit_missing(star, "inc")
        for planet in events.planets(self._system):
            if not (self.light or self._velocities):
                self._ask_for("line profiles alone cannot find a transit", planet, "porb", "t0")
            transits = transits_of(self._system, planet)
            if not self.light and any(
                transits.covered(one.time, one.exposure_time) for one in self._profiles
            ):
                self._ask_for("line profiles alone hardly tell it", planet, "r", "a", "impact")

    def darken_for_profiles(self) -> None:
        if self._profiles:
            self._darken(self._star)

    def _complete_shadow(self, planet: str) -> None:
        transits = transits_of(self._system, planet)
        has_angle = self._is_free(planet, "Omega") or self._system[f"{planet}.Omega"]
        if not has_angle and any(transits.covered(one.time, one.exposure_time) for one in self._profiles):
            self._fit_missing(self._star, "obl")

    def complete_spin(self) -> None:
        """An oblate star's tilt is fitted, from a start at which the transit changes with both its angles."""
        star = self._star
        if not self.light or (self._system.primary.oblateness == 0 and not self._is_free(star, "oblateness")):
            return
        reason = "the star is oblate: starry_rs.gravity_darkening(teff, passband) gives it"
        self._ask_for(reason, star, "gravity_darkening")
        if self._system.primary.oblateness is None:
            self._ask_for("its oblateness follows its spin", star, "vsini")
        for angle, start in _TILT.items():
            if not was_given(self._system.primary, angle):
                self._set(star, **{angle: start})
            self._fit_missing(star, angle)

    def complete_planet(self, planet: str) -> None:
        if not self._has(planet, "porb"):
            raise ValueError(
                f"{planet}.porb was not given: give the orbital period in days, and put it in free (--free) "
                "if it is only roughly known"
            )
        self._start_orbit(planet)
        sought = self._is_free(planet, "t0") and f"{planet}.t0" not in self._priors
        transits = transits_of(self._system, planet)
        in_light = any(sought or transits.covered(one.time, one.exposure_time) for one in self.light)
        eclipsed = any(events.covers_eclipse(self._system, planet, one.time) for one in self.light)
        if eclipsed and not in_light and self.light_is_unknown(planet) and self._setup.options.maps is None:
            self.fit_eclipse(planet)
        if in_light:
            self._fit_missing(planet, "r", "a", "impact")
            self._darken(self._star)
            self._free_timing(planet)
        if self.light and self._shines(planet):
            self._ask_for("the data have no transit to tell it", planet, "r", "a", "impact")
            if eclipsed and np.max(self._system[f"{planet}.r"]) > _STELLAR_RADIUS:
                self._darken(planet)
        if self._velocities:
            self._fit_missing(planet, "K")
            self._complete_anomaly(planet)
            self._complete_own_anomaly(planet)
        self._complete_shadow(planet)
        if self._is_free(planet, "ecc", exactly=True) or self._system[f"{planet}.ecc"] > 0:
            if not (self._velocities or eclipsed or self._is_free(planet, "ecc")):
                self._ask_for("transits alone cannot tell it", planet, "w")
            self._fit_missing(planet, "w")

    def light_is_unknown(self, planet: str) -> bool:
        return not (self._shines(planet) or self._has(planet, "L") or self._has(planet, "albedo"))

    def fit_eclipse(self, planet: str) -> None:
        self._degrees[planet] = 0
        why = "the data have it, and no light was given"
        self._choices.append(
            Choice(what=f"fitted the depth of the eclipse of {planet}", why=why, keyword="maps")
        )

    def add_light_delay(self) -> None:
        """Without the star's radius an eclipse is early by tens of seconds, which mimics an eccentricity."""
        shining = [planet for planet in events.planets(self._system) if self._shines(planet)]
        name = f"{self._star}.r_m"
        if not (self.light and shining) or self._is_free(self._star, "r_m"):
            return
        is_timed = any(
            self._degrees.get(one) or any(self._is_free(one, key) for key in _TIMING) for one in shining
        )
        if self._system.primary.r_m or not self._has(self._star, "r_m"):
            for planet in shining:
                self._weigh_star(planet)
        if not (self._has(self._star, "r_m") or self._system.primary.r_m):
            radius, error = estimated_radius(self._system, shining[0])
            self._set(self._star, r_m=radius)
            if name in self._priors:
                is_timed = True
            elif self._companions:
                what = "took the star's radius, for the light's delay, from the orbits of both stars"
                self._choices.append(Choice(what=what, why=f"{name} was not given", keyword="plain"))
            else:
                what = f"took the star's radius as {radius / SOLAR_RADIUS:.2f} solar radii, from its density"
                why = f"an eclipse is delayed by the light's travel, and {name} was not given"
                self._choices.append(Choice(what=what, why=why, keyword="plain"))
                self._priors |= {name: (radius, error)} if is_timed else {}
        if is_timed and name in self._priors:
            self._free.append(name)
            self._incidental.append(name)

    def _weigh_star(self, name: str) -> None:
        """The delay of an eclipse goes as (1 − q)/(1 + q), so a second star cannot count as massless."""
        r, light, ratio = (np.max(self._system[f"{name}.{one}"]) for one in ("r", "L", "mass_ratio"))
        if ratio or self._has(name, "mass_ratio") or r < _STELLAR_RADIUS or light < _STELLAR_LIGHT:
            return
        # A dwarf's mass goes nearly as its radius, and a star that has swollen is hardly the heavier.
        ratio, key = min(float(r), 1.0), f"{name}.mass_ratio"
        self._set(name, mass_ratio=ratio)
        what = f"took {key} as {ratio:.2g}, from the stars' radii"
        why = "the light's delay and the primary's density depend on it, and it was not given"
        self._choices.append(Choice(what=what, why=why, keyword="plain"))
        self._priors[key] = (ratio, _ERROR_OF_MASS_RATIO * ratio)
        self._free.append(key)
        self._incidental.append(key)

    def _start_orbit(self, planet: str) -> None:
        """Replace the defaults of the orbit, which are no real planet's, by values to start from."""
        system, body = self._system, bodies_by_name(self._system)[planet]
        porb = system[f"{planet}.porb"]
        if not was_given(body, "a"):
            if system.primary.density is not None:
                self._set(planet, a=None)
                set_given(bodies_by_name(self._system)[planet], "a", True)
            elif self.light:
                self._set(planet, a=max(SOLAR_AXIS_AT_ONE_DAY * porb ** (2 / 3), 3.0))
        if self.light and not was_given(body, "impact"):
            self._set(planet, impact=_IMPACT)
        if not was_given(body, "t0"):
            t0, middle = system[f"{planet}.t0"], float(np.median(self._setup.datasets[0].time))
            self._set(planet, t0=t0 + porb * round((middle - t0) / porb))
            self._fit_missing(planet, "t0")

    def _free_timing(self, planet: str) -> None:
        """A lopsided planet's transit looks much like a disc's at another time."""
        is_lopsided = self._is_free(planet, "asymmetry") or self._is_free(planet, "outline")
        is_timed = self._is_free(planet, "t0") or self._is_free(planet, "ttv")
        if is_lopsided and not (is_timed or self._setup.options.exact_t0):
            self._free.append(f"{planet}.t0")
            why = "an asymmetry looks like a shift in t0: give t0 its error, to tell them apart"
            self._choices.append(Choice(what=f"fitted {planet}.t0", why=why, keyword="exact_t0"))

    def _darken(self, name: str) -> None:
        """Free a body's limb darkening if it has none. Each light curve has its own, for its band."""
        body = bodies_by_name(self._system)[name]
        if was_given(body, "u"):
            return
        is_quadratic = body.law == "polynomial" and len(body.u) != 1
        if is_quadratic:
            self._set(name, q=_DARKENING)
        else:
            self._set(name, u=np.pad([_FIRST_COEFFICIENT], (0, len(body.u) - 1)))
        if not self._is_free(name, "u"):
            self._per_file.append(f"{name}.{'q' if is_quadratic else 'u'}")
            self._left_out.append(self._per_file[-1])

    def _complete_anomaly(self, planet: str) -> None:
        star = self._star
        angles = self._is_free(star, "obl") or self._is_free(planet, "Omega")
        if not (self._system.primary.vsini or self._is_free(star, "vsini") or angles):
            return
        transits = transits_of(self._system, planet)
        own = (one for one in self._velocities if one.body is None)
        if not any(transits.covered(one.time, one.exposure_time) for one in own):
            return
        self._ask_for("velocities alone cannot tell it", planet, "r", "a", "impact")
        self._ask_for("velocities alone cannot tell it", star, "u")
        if not self._has(star, "vsini"):
            self._set(star, vsini=_VSINI)
        self._fit_missing(star, "vsini")
        if not (angles or self._system[f"{planet}.Omega"]):
            self._fit_missing(star, "obl")
        unstated = self._system.primary.line_width is None and self._setup.options.is_auto("line_width")
        if unstated and self._is_free(star, "vsini"):
            raise ValueError(line_widths.QUESTION)

    def _complete_own_anomaly(self, name: str) -> None:
        """What the anomaly of a spinning companion rests on, if its velocities cover its eclipse."""
        is_free = self._is_free(name, "vsini")
        times = [one.time for one in self._velocities if one.body == name]
        if not (is_free or self._system[f"{name}.vsini"]):
            return
        if not any(events.covers_eclipse(self._system, name, time) for time in times):
            return
        self._ask_for("velocities alone cannot tell it", name, "r", "a", "impact", "u")
        if (
            is_free
            and self._system[f"{name}.line_width"] is None
            and self._setup.options.is_auto("line_width")
        ):
            raise ValueError(line_widths.QUESTION)

    def _fit_missing(self, body: str, *attributes: str) -> None:
        for attribute in attributes:
            if not self._has(body, attribute):
                self._free.append(f"{body}.{attribute}")
                self._left_out.append(self._free[-1])

    def _ask_for(self, reason: str, body: str, *attributes: str) -> None:
        if missing := [f"{body}.{name}" for name in attributes if not self._has(body, name)]:
            raise ValueError(f"{listed(missing)} must be given in the system, since {reason}")

    def _has(self, body: str, attribute: str) -> bool:
        return was_given(bodies_by_name(self._system)[body], attribute) or self._is_free(body, attribute)

    def _is_free(self, body: str, attribute: str, exactly: bool = False) -> bool:
        """Whether an attribute is free: in any of its forms, unless `exactly`."""
        forms = {attribute} if exactly else forms_of(attribute)
        names = (
            split_name(text, self._system.names) for text in (*self._free, *self._per_file, *self._owned)
        )
        return any(name.body == body and name.attribute in forms for name in names)

    def _shines(self, planet: str) -> bool:
        if planet in self._degrees or f"{planet}.albedo" in self._degrees:
            return True
        is_lit = self._system[f"{planet}.albedo"] is not None or self._is_free(planet, "albedo")
        return bool(is_lit or self._is_free(planet, "L") or np.any(self._system[f"{planet}.L"]))

    def _set(self, body: str, **values: Any) -> None:
        """Set values that still do not count as given."""
        if self._system is self._setup.system:
            self._system = copy.deepcopy(self._system)
        held = bodies_by_name(self._system)[body]
        given = {name: was_given(held, name) for name in values}
        set_parameters(self._system, {f"{body}.{name}": value for name, value in values.items()})
        for name in (name for name in values if not given[name] and name != "line_width"):
            set_given(held, name, False)
