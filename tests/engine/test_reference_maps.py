"""`Map.flux` against direct integration."""

import numpy as np
import pytest
from reference import cases, generate, load
from reference.arithmetic import mp
from starry_rs import Map

from engine import EPS, close, from_coefficients, needs_long_double, stacked


def every(group):
    values = load(group)
    found = [pytest.param(case, values[name], id=name) for name, case in cases.GROUPS[group]().items()]
    return pytest.mark.parametrize(("case", "expected"), found)


def body_of(case, **options):
    return from_coefficients(Map, case.y, **case.attributes, **options)


def rounding_of_separation(call):
    """Off the axes, the distance to a large occultor's centre cannot be known better than to its last bit."""
    discs = call.get("occultors", [[call.get(key, 0.0) for key in ("xo", "yo", "ro")]])
    return sum(EPS * np.hypot(x, y) * (x * y != 0) * (r > 2) for x, y, r in discs)


def check(case, expected, tolerance):
    call = stacked(case.samples)
    close(body_of(case).flux(**call), expected, tolerance + rounding_of_separation(call))


@every("degrees")
def test_any_degree_at_every_contact(case, expected):
    check(case, expected, 1e-14 if case.lmax <= 30 else 1e-13)


@every("laws")
def test_limb_darkening(case, expected):
    check(
        case,
        expected,
        1e-11 if "law" in case.attributes else 1e-14 if len(case.attributes["u"]) < 5 else 1e-13,
    )


@every("overlaps")
def test_overlapping_occultors(case, expected):
    check(case, expected, 1e-11 if "law" in case.attributes else 1e-13)


@every("reflected")
def test_reflected_light(case, expected):
    call = stacked(case.samples)
    # The terminator sets the frame, so here a giant occultor's centre is rounded on the axes too.
    close(body_of(case).flux(**call), expected, 1e-13 + EPS * call.get("ro", 0))


@every("gradients")
def test_gradients(case, expected):
    _, gradient = body_of(case).flux(**stacked(case.samples), gradient=True)
    for key, slopes in expected.items():
        close(gradient[key], np.moveaxis(slopes, 0, -1), 1e-9 if "law" in case.attributes else 1e-11)


@every("digits")
def test_multi_gives_28_digits(case, expected):
    body, call = body_of(case, multi=True), stacked(case.samples)
    high, low = body._flux_digits(**call)
    error = [float(mp.mpf(value) - a - b) for value, a, b in zip(expected, high, low, strict=True)]
    close(error, np.zeros(len(expected)), 1e-28)
    close(body.flux(**call), [float(value) for value in expected], EPS)


@pytest.mark.parametrize("lmax", [10, 30])
def test_multi_rounds_correctly_at_high_degree(lmax):
    case = cases.degrees()[f"degree {lmax}"]
    flux = body_of(case, multi=True).flux(**stacked(case.samples[::9]))
    close(flux, load("degrees")[f"degree {lmax}"][::9], 2 * EPS)


def test_lamberts_phase_law():
    phase = np.concatenate([np.linspace(0, np.pi, 181), np.geomspace(1e-12, 0.01, 21)])
    phase = np.concatenate([phase, np.pi - phase])
    source = {"xs": 0.6 * np.sin(phase), "ys": -0.8 * np.sin(phase), "zs": np.cos(phase)}
    expected = 2 / (3 * np.pi) * (np.sin(phase) + (np.pi - phase) * np.cos(phase))
    close(Map(lmax=0).flux(**source), expected, 1e-14)
    close(Map(lmax=3).flux(**{key: 4 * value for key, value in source.items()}), expected / 16, 1e-14 / 16)


@needs_long_double
@pytest.mark.parametrize("group", ["degrees", "laws", "overlaps", "reflected"])
def test_the_stored_values_are_what_the_generator_gives(group):
    stored = load(group)
    for name, case in cases.GROUPS[group]().items():
        if case.lmax < 5 and not name.startswith("8 discs"):
            close(float(generate.flux(case.y, case.attributes | case.samples[-1])), stored[name][-1], EPS)
