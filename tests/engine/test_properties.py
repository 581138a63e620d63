"""Random geometries that crowd the contacts and tangencies, and random input of every sort."""

import math
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import dense_map
from reference.cases import LAWS, QUADRATIC, TILT, contacts
from starry_rs import Map, Primary, Secondary, System

from engine import EPS, close

CLEAR_ERRORS = (ValueError, TypeError, IndexError, KeyError, AttributeError, MemoryError)

tiny = st.builds(lambda sign, power: sign * 10.0**power, st.sampled_from([-1, 0, 1]), st.floats(-17, -2))
radii = (
    st.sampled_from([0.1, 0.25, 0.5, 1.0, 2.0]) | st.floats(0.01, 2) | st.floats(-6, 3).map(lambda p: 10**p)
)
directions = st.sampled_from([1, 1j, -1, -1j]) | st.floats(0, 7).map(lambda angle: np.exp(1j * angle))


@st.composite
def positive_maps(draw):
    """Degree l adds at most √(2l + 1) times its norm to the intensity, so these stay above zero."""
    lmax = draw(st.sampled_from([0, 1, 2, 3, 6, 12]))
    y = dense_map(lmax, draw(st.integers(0, 99)))
    reach = sum(math.sqrt(2 * l + 1) * np.linalg.norm(y[l * l : (l + 1) ** 2]) for l in range(1, lmax + 1))
    y[1:] /= reach or 1
    law, u = draw(
        st.sampled_from([("polynomial", ()), ("polynomial", QUADRATIC)]) | st.sampled_from([*LAWS.items()])
    )
    return Map(lmax=lmax, y=y, law=law, u=u, **TILT)


@st.composite
def crowded_discs(draw, most):
    """Each disc is at or near a contact with the limb or with an earlier disc."""
    discs = [(0j, 1.0)]
    for _ in range(draw(st.integers(1, most))):
        centre, size = draw(st.sampled_from(discs))
        r = draw(radii | st.just(size)) * (1 + draw(tiny))
        distance = size * draw(st.sampled_from(contacts(r / size)) | st.floats(0, 1 + r / size)) + draw(tiny)
        discs.append((centre + distance * draw(directions), r))
    return np.array([(centre.real, centre.imag, r) for centre, r in discs[1:]])


@st.composite
def sources(draw):
    phase = draw(st.sampled_from([0, np.pi / 2, np.pi]) | st.floats(0, np.pi)) + draw(tiny)
    across = np.sin(phase) * draw(directions)
    return {"xs": across.real, "ys": across.imag, "zs": np.cos(phase)}


@settings(max_examples=400)
@given(positive_maps(), crowded_discs(1) | crowded_discs(4), st.just({}) | sources(), st.floats(0, 360))
def test_flux_is_bounded_and_continuous(body, discs, source, theta):
    rounding = (1e-13 if body.law == "polynomial" else 1e-11) + 4 * EPS * discs[:, 2].sum()
    steps = np.array([0, 1e-16, 1e-15, 1e-14, 1e-12, 1e-9, 1e-6]).repeat(4)
    moved = np.abs(
        discs[..., None] + steps * np.random.default_rng(0).uniform(-1, 1, (*discs.shape, len(steps)))
    )
    moved[:, :2] *= np.where(discs[:, :2, None] < 0, -1, 1)
    flux, gradient = body.flux(theta=theta, occultors=moved, **source, gradient=True)
    assert all(np.isfinite(value).all() for value in gradient.values())
    close(body.flux(theta=theta, occultors=moved, **source), flux, rounding)

    # The intensity is below 1. No edge on the disk is longer than the limb, or moves more than 2.5 steps.
    close(flux, np.full(len(steps), flux[0]), rounding + 2 * np.pi * 2.5 * len(discs) * steps)
    clear = body.flux(theta=theta, **source)
    alone = body.flux(theta=theta, xo=discs[:, 0], yo=discs[:, 1], ro=discs[:, 2], **source)
    assert flux.min() >= -rounding
    assert flux.max() <= clear + rounding
    assert clear - (clear - alone).sum() - rounding <= flux[0] <= alone.min() + rounding


@pytest.mark.parametrize(
    "contact", [lambda r: 1 + r, lambda r: abs(1 - r), lambda r: r], ids=["1+r", "1-r", "r"]
)
def test_contacts_off_the_axes(contact):
    """Rounding puts these to either side, and every step of a calculation must agree about which."""
    random, body = np.random.default_rng(0), Map(lmax=1, y=dense_map(1))
    r = random.uniform(0.1, 4, 3000)
    place = contact(r) * np.exp(7j * random.random(len(r)))
    disc = {"xo": place.real, "yo": place.imag, "ro": r}
    close(body.flux(occultors=[(*disc.values(),)] * 2), body.flux(**disc), 1e-13)
    # At full phase n·ŝ is μ, which is the linear law with u = 1, whose mean is 2/3.
    close(body.flux(**disc, xs=0, ys=0, zs=1), Map(lmax=1, y=body.y, u=[1]).flux(**disc) * 2 / 3, 1e-13)


numbers = st.floats() | st.floats(-3, 3) | st.sampled_from([0.0, 1.0, 5e-324, 1e-160, 1e160, 1.7e308])
finite = numbers.filter(math.isfinite)
anything = st.recursive(
    numbers | st.integers() | st.none() | st.booleans() | st.text(max_size=3) | st.complex_numbers(),
    lambda inner: st.lists(inner, max_size=4),
    max_leaves=6,
)
ATTRIBUTES = ["y", "u", "q", "axis", "law", "parent", "name", "obl"]
SCALARS = ["r", "L", "a", "porb", "inc", "ecc", "w", "Omega", "lambda0", "tref", "t0", "prot", "r_m"]
SCALARS += ["mass_ratio", "albedo", "impact", "ecosw", "esinw", "eclipse_depth"]


@pytest.mark.parametrize("r", [2.0**53 + 2, 2.0**53 + 4, 1e17, 1e30])
def test_a_vast_occultor_whose_edge_is_at_the_centre_hides_half(r):
    close(Map(u=[0.4, 0.2]).flux(xo=0, yo=r, ro=r), 0.5, 1e-14)


@settings(max_examples=300)
@given(
    positive_maps(), finite, st.lists(st.tuples(finite, finite, finite.map(abs)), max_size=3), st.booleans()
)
def test_any_finite_geometry_gives_a_bounded_flux(body, theta, discs, lit):
    source = {"xs": 0.6, "ys": 0.0, "zs": 0.8} if lit else {}
    flux = body.flux(theta=theta, occultors=discs, **source)
    assert -1e-11 <= flux <= body.flux(theta=theta, **source) + 1e-11


@settings(max_examples=400)
@given(st.dictionaries(st.sampled_from(SCALARS), finite, max_size=4), finite, st.sampled_from([0, 0.01]))
def test_any_orbit_gives_a_number_or_a_clear_error(values, time, exposure):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            star = Primary(u=QUADRATIC, r_m=values.pop("r_m", 0))
            planet = Secondary(lmax=1, y=dense_map(1), **{"a": 5} | values)
            flux = System(star, planet).flux([0.0, 0.5, time], total=False, exposure_time=exposure)
        except CLEAR_ERRORS:
            return
    assert not np.isnan(flux[:, :2]).any()


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=250)
@given(st.sampled_from("Ab"), st.sampled_from(ATTRIBUTES + SCALARS), anything)
def test_any_assignment_works_or_changes_nothing(owner, name, value):
    bodies = {"A": Primary(u=QUADRATIC), "b": Secondary(L=0.01, a=5)}
    system = System(*bodies.values())
    before = system.flux([0.0, 0.3])
    try:
        setattr(bodies[owner], name, value)
    except CLEAR_ERRORS:
        close(system.flux([0.0, 0.3]), before, 0)
        return
    try:
        assert system.flux([0.0, 0.3], gradient=True)[0].shape == (2,)
    except ValueError as error:
        assert str(error)


@settings(max_examples=200)
@given(
    st.dictionaries(
        st.sampled_from(["theta", "xo", "yo", "ro", "occultors", "xs", "ys", "zs"]), anything, max_size=3
    )
)
def test_any_call_gives_floats_or_a_clear_error(keywords):
    try:
        flux = Map(y=dense_map(2), u=QUADRATIC).flux(**keywords)
    except CLEAR_ERRORS:
        return
    assert np.asarray(flux).dtype == np.float64


indices = st.integers() | st.integers(-3, 3) | st.slices(4) | st.none() | st.floats() | st.just(...)


@settings(max_examples=300)
@given(indices | st.tuples(indices, indices), anything)
def test_any_index_works_or_changes_nothing(index, value):
    body = Map(y=dense_map(2), u=QUADRATIC)
    try:
        body[index] = value
    except CLEAR_ERRORS:
        close([*body.y, *body.u], [*dense_map(2), *QUADRATIC], 0)
    else:
        assert np.isfinite([*body.y, *body.u]).all()
