"""Windows and tables change no result: each is compared with the same system computed the long way.

The systems crowd grazing chords and high eccentricity, and the times crowd the contacts.
"""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from reference import dense_map
from starry_rs import Primary, Secondary, System

from engine import close, identical, shortcuts

#: The promises of `System.prepare`: for fluxes, for means over exposures, and for slopes over their largest.
FLUX, MEAN, SLOPE = 1e-12, 1e-9, 1e-8
#: A slope that vanishes is still rounded, by this much for terms of order 1.
ROUNDING = 1e-13


def the_long_way(system):
    """An equal system that can have no window or table: a second light might be hidden at any phase."""
    return System(*system.bodies, Secondary(0, r=0, L=1e-300, a=1e7, inc=0, porb=1e9, name="speck"))


def contacts(system, planet=1):
    """The times within half an orbit of `t0` at which a planet's edge touches the star's."""
    body = system.bodies[planet]
    # The grid is densest at the two conjunctions, and at periapsis between them.
    steps = np.sinh(np.linspace(-9, 9, 3001)) / np.sinh(9) * body.porb / 2
    centres = [system[f"{system.names[planet]}.{name}"] for name in ("t0", "t_eclipse")]
    grid = np.sort(np.add.outer(centres, steps).ravel())

    def distance(time):
        x, y, _ = system.position(time)
        return np.hypot(x[planet] - x[0], y[planet] - y[0])

    found, distances = list(centres), distance(grid)
    for edge in (1 + np.max(body.r), abs(1 - np.max(body.r))):
        (places,) = np.nonzero(np.diff(distances > edge))
        low, high, outside = grid[places], grid[places + 1], distances[places] > edge
        for _ in range(60):
            middle = (low + high) / 2
            same = (distance(middle) > edge) == outside
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        found += list(low)
    return np.array(found)


def crowded_times(system, seed, count=1500):
    """Times at and around every contact, over several orbits, and others anywhere."""
    rng, time = np.random.default_rng(seed), []
    for planet, body in enumerate(system.secondaries, 1):
        if body.parent is None:
            near = rng.choice(contacts(system, planet), count)
            offsets = rng.choice([-1, 0, 1], count, p=[0.47, 0.06, 0.47]) * 10 ** rng.uniform(-13, -1, count)
            orbits = rng.choice([0, 0, 1, -3, 200], count)
            time += [near + (offsets + orbits) * body.porb, near[0] + rng.uniform(-2, 2, 300) * body.porb]
    time = np.concatenate(time)
    return np.sort(time) if seed % 2 else time


def tiny():
    return st.builds(lambda sign, power: sign * 10.0**power, st.sampled_from([-1, 0, 1]), st.floats(-12, -1))


@st.composite
def systems(draw):
    r = draw(st.sampled_from([0.01, 0.1, 0.15, 0.5, 1.0, 1.3]))
    impact = abs(draw(st.sampled_from([0, 0.4, r, 1 - r, 1, 1 + r])) + draw(tiny()))
    ecc = draw(st.sampled_from([0, 0, 1e-9, 0.3, 0.7, 0.93, 0.995]))
    closest = draw(st.sampled_from([2.6, 4, 10, 60]))
    law = draw(st.sampled_from([{}, {"u": [0.4, 0.25]}, {"law": "power2", "u": [0.6, 0.7]}]))
    light = draw(
        st.sampled_from(
            [{}, {}, {"L": 2e-3}, {"L": 2e-3, "y": np.r_[1, dense_map(2, 1)[1:]]}, {"albedo": 0.3}]
        )
    )
    star = Primary(0, r_m=draw(st.sampled_from([0, 0, 7e8])), **law)
    planet = Secondary(
        2,
        r=r,
        a=closest / (1 - ecc),
        ecc=ecc,
        w=draw(st.sampled_from([0, 37, 90, 180, 250, 270])),
        impact=impact,
        porb=3.5 * (closest / 10 / (1 - ecc)) ** 1.5,
        t0=draw(st.sampled_from([0, 0.3, 2459000.25])),
        Omega=draw(st.sampled_from([0, 40])),
        mass_ratio=draw(st.sampled_from([0, 0, 0.2])),
        **light,
    )
    if draw(st.booleans()):
        planet.inc = draw(st.sampled_from([1, -1])) * planet.inc
    return System(star, planet)


def free_names(system):
    star, planet = system.bodies
    tilt = "b.inc" if "inc=" in repr(planet) else "b.impact"
    names = ["b.r", "b.a", tilt, "b.t0", "b.porb", "b.ecc", "b.w"]
    return names + (["A.u"] if star.udeg else []) + (["b.L", "b.y[1,0]"] if planet.L else [])


def long_jacobian(system, time, names, **options):
    flux, slopes = the_long_way(system).flux(time, gradient=names, **options)
    return flux, np.concatenate([np.reshape(slopes[name], (-1, len(time))) for name in names])


def slope_tolerance(slopes):
    return SLOPE * np.abs(slopes).max(axis=1, keepdims=True) + ROUNDING


crowded = settings(max_examples=120, suppress_health_check=[HealthCheck.too_slow])


def in_short_calls(call, time, names):
    """The values and derivatives from calls of so few samples that they take no window and no table."""
    parts = np.array_split(time, len(time) // 100)
    results = [call(part, gradient=names)[1] for part in parts]
    rows = [np.concatenate([np.atleast_2d(result[name]) for result in results], axis=-1) for name in names]
    return np.concatenate([call(part) for part in parts]), np.concatenate(rows)


@crowded
@given(systems(), st.integers(0, 99), st.booleans())
def test_a_long_call_is_within_rounding_of_short_ones(system, seed, dense):
    time, names = (dense_times if dense else crowded_times)(system, seed), free_names(system)
    flux, expected = in_short_calls(system.flux, time, names)
    found = np.concatenate([np.atleast_2d(rows) for rows in system.flux(time, gradient=names)[1].values()])
    if "Tables" not in shortcuts(system, time):
        # Windows alone change no bit.
        identical(system.flux(time), flux)
    close(system.flux(time), flux, 1e-14)
    close(found, expected, 1e-11 * np.maximum(np.abs(expected).max(axis=1, keepdims=True), 1))


@crowded
@given(systems(), st.integers(0, 99))
def test_a_prepared_curve_keeps_its_stated_error(system, seed):
    time, names = crowded_times(system, seed), free_names(system)
    curve = system.prepare(time, names)
    close(curve(curve.start), system.flux(time), FLUX)
    expected, slopes = system.flux(time, gradient=names)
    slopes = np.concatenate([np.reshape(slopes[name], (-1, len(time))) for name in names])
    flux, jacobian = curve.jacobian(curve.start)
    close(flux, expected, FLUX)
    close(jacobian, slopes, slope_tolerance(slopes))
    weights = np.random.default_rng(seed).normal(size=len(time))
    close(curve.vjp(curve.start, weights), slopes @ weights, slope_tolerance(slopes)[:, 0] * len(time) ** 0.5)


@settings(crowded, max_examples=80)
@given(systems(), st.integers(0, 99), st.sampled_from([1e-7, 1e-5, 4e-4, 6e-3, 0.08]))
def test_exposures_across_a_contact_agree_with_quadrature(system, seed, share):
    rng, names = np.random.default_rng(seed), free_names(system)
    middles = crowded_times(system, seed, count=60)[::3]
    exposure = share * 3.5 * rng.uniform(0.5, 1, len(middles))
    # Some exposures have a contact at an end, and some in the middle.
    time = middles + rng.choice([-0.5, 0, 0.2, 0.5], len(middles)) * exposure
    expected, slopes = long_jacobian(system, time, names, exposure_time=exposure)
    close(system.flux(time, exposure_time=exposure), expected, MEAN / 10)
    curve = system.prepare(time, names, exposure_time=exposure)
    flux, jacobian = curve.jacobian(curve.start)
    close(flux, expected, MEAN)
    # The quadrature that they are compared with is itself good to 1e-10.
    tolerance = slope_tolerance(slopes) + 1e-10
    close(jacobian, slopes, tolerance)
    weights = rng.normal(size=len(time))
    close(curve.vjp(curve.start, weights), slopes @ weights, tolerance[:, 0] * len(time) ** 0.5)


def dense_times(system, seed):
    """Rising times that cover a transit and an eclipse densely, at an even cadence or not, with a gap."""
    rng, found, porb = np.random.default_rng(seed), contacts(system), system["b.porb"]
    time = []
    for centre in found[:2]:
        offsets = (found - centre + porb / 2) % porb - porb / 2
        reach = 1.2 * max(np.abs(offsets[np.abs(offsets) < porb / 8]).max(), 1e-4 * porb)
        steps = np.linspace(-1, 1, 6001) if seed % 2 else rng.uniform(-1, 1, 6001)
        steps = steps[np.abs(steps - rng.uniform(-1, 1)) > 0.02]
        time.append(centre + rng.choice([0, 1, 200]) * porb + reach * steps)
    return np.sort(np.concatenate(time))


@crowded
@given(systems(), st.integers(0, 99), st.sampled_from([0, 0, 1e-7, 1e-4, 3e-3]), st.booleans())
def test_dense_samples_keep_the_stated_error(system, seed, exposure, symmetric):
    """They are interpolated in stretches. With only `symmetric` slopes, half of a table may be mirrored."""
    time = dense_times(system, seed)
    names = [name for name in free_names(system) if not (symmetric and name in ("b.ecc", "b.w", "b.y[1,0]"))]
    curve = system.prepare(time, names, exposure_time=exposure)
    flux, jacobian = curve.jacobian(curve.start)
    # Quadrature is slow, so it checks a share of the exposures.
    some = slice(seed % 37, None, 37) if exposure else slice(None)
    source = the_long_way(system) if exposure else system
    expected, slopes = source.flux(time[some], gradient=names, exposure_time=exposure)
    slopes = np.concatenate([np.reshape(slopes[name], (-1, len(expected))) for name in names])
    close(flux[some], expected, MEAN if exposure else FLUX)
    # Under light delay, a flux with derivatives is rounded otherwise than one without.
    close(curve(curve.start)[some], expected if exposure else system.flux(time), MEAN if exposure else FLUX)
    tolerance = slope_tolerance(jacobian)
    close(jacobian[:, some], slopes, tolerance + (1e-10 if exposure else 0))
    # A lone weight leaves no other samples for its error to cancel against.
    for weights in (np.random.default_rng(seed).normal(size=len(time)), np.arange(len(time)) == 119 * seed):
        norm = np.sum(weights**2) ** 0.5
        close(curve.vjp(curve.start, weights), jacobian @ weights, tolerance[:, 0] * norm)


@pytest.mark.parametrize("exposure", [0, 1e-4])
@pytest.mark.parametrize("degree", [0, 12, 30])
def test_dense_samples_of_a_sharp_map_in_two_bands(degree, exposure):
    y = np.r_[1, dense_map(degree, 4)[1:]]
    planet = Secondary(degree, nwav=2, y=np.c_[y, y], L=[0.5, 0.01], r=0.4, a=4, impact=0.3, porb=1, t0=0)
    system, time = System(Primary(0, u=[0.4, 0.25]), planet), np.linspace(0.2, 1.2, 40_001)
    flux, error = system.flux(time, exposure_time=exposure), 1e-3
    curve = system.prepare(time, ["b.porb", "b.t0"], flux + 1e-3, error, exposure_time=exposure)
    close(curve(curve.start), flux, MEAN / 10 if exposure else FLUX)
    slopes = np.array(list(system.flux(time, gradient=curve.names, exposure_time=exposure)[1].values()))
    close(curve.jacobian(curve.start)[1], slopes, SLOPE * np.abs(slopes).max(axis=1, keepdims=True))
    # Each residual is one error, so a mean error of 1e-12 in the flux would move this by 8e-5.
    value = -0.5 * flux.size * (1 + np.log(2 * np.pi * error**2))
    close(curve.log_likelihood(curve.start), value, 8e-5)
    gradient = curve.log_likelihood(curve.start, gradient=True)[1]
    close(gradient, slopes.sum(axis=(1, 2)) / error, SLOPE * np.abs(slopes).sum(axis=(1, 2)) / error)


@pytest.mark.parametrize("odd", [np.inf, 1e300, 0.05])
def test_dense_samples_may_repeat_or_be_infinite(odd):
    system = System(Primary(0, u=[0.4, 0.25]), Secondary(r=0.1, a=9, impact=0.3, porb=3.5, t0=0))
    time = np.sort(np.r_[np.linspace(-0.1, 0.1, 5000), np.repeat([-odd, odd], 100)])
    flux, expected = system.prepare(time, [])([]), system.flux(time)
    identical(np.isnan(flux), np.isinf(time))
    close(flux[np.isfinite(time)], expected[np.isfinite(time)], FLUX)


@pytest.mark.parametrize("timing", [{"t0": 0.3}, {"tref": 0.3, "lambda0": 20}, {"t0": 0.3, "inc": -88}])
@pytest.mark.parametrize("light", [0, 2e-3])
def test_a_circular_orbit_is_mirrored_only_where_each_slope_is_even_or_odd(light, timing):
    planet = Secondary(0, **{"r": 0.1, "a": None, "inc": 88, "porb": 3.5, "L": light} | timing)
    system = System(Primary(0, q=[0.4, 0.3], density=1.4), planet)
    time = crowded_times(system, 1)
    for name in ("b.porb", "b.inc", "A.density", "A.q[2]", "b.L", "b.esinw", f"b.{next(iter(timing))}"):
        curve, (flux, slopes) = system.prepare(time, name), system.flux(time, gradient=[name])
        close(curve.jacobian(curve.start)[0], flux, FLUX)
        close(curve.jacobian(curve.start)[1], slopes[name][None], slope_tolerance(slopes[name][None]))


def planets(**star):
    """Three planets whose first transits overlap, on the sky too."""
    return System(
        Primary(0, u=[0.4, 0.25], **star),
        Secondary(r=0.1, a=10, impact=0.2, porb=3.5, t0=0),
        Secondary(r=0.15, a=16, impact=0.25, porb=7.1, t0=0.01, ecc=0.2, w=30, mass_ratio=0.01),
        Secondary(r=0.05, a=30, impact=1.2, porb=18, t0=0),
    )


def with_moons():
    planet = Secondary(r=0.1, a=20, impact=1.3, porb=10, t0=0, ecc=0.3)
    moon = Secondary(parent=planet, r=0.05, a=0.9, porb=0.37, inc=20, ecc=0.4, mass_ratio=0.3, name="moon")
    return System(Primary(0, u=[0.4, 0.25], r_m=7e9), planet, moon)


def spotted_star(prot):
    star = Primary(3, y=np.r_[1, dense_map(3, 2)[1:]], u=[0.4, 0.25], inc=70, prot=prot)
    return System(star, Secondary(r=0.1, a=10, impact=0.3, porb=3.5, t0=0))


def spinning_planet(prot):
    y = np.r_[1, dense_map(2, 3)[1:]]
    return System(Primary(0), Secondary(2, y=y, L=0.01, r=0.1, a=10, impact=0.3, porb=3.5, t0=0, prot=prot))


KINDS = {
    "planets": planets,
    "planets with delay": lambda: planets(r_m=7e9),
    "moons": with_moons,
    "still spots": lambda: spotted_star(np.inf),
    "turning spots": lambda: spotted_star(2.3),
    "spots in step": lambda: spotted_star(3.5),
    "free spin": lambda: spinning_planet(1.1),
    "spin in step": lambda: spinning_planet(3.5),
}


@pytest.mark.parametrize("exposure", [0, 0.02])
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_system_goes_a_way_that_is_right(kind, exposure):
    system = KINDS[kind]()
    time = np.concatenate([crowded_times(system, 1, count=300), np.linspace(-0.3, 0.3, 900)])
    last = system.names[-1]
    for names in (["b.r", "b.t0", "b.a"], ["b.porb", f"{last}.r", f"{last}.mass_ratio"]):
        expected, slopes = long_jacobian(system, time, names, exposure_time=exposure)
        assert np.ptp(expected) > 1e-3
        close(system.flux(time, exposure_time=exposure), expected, MEAN / 10 if exposure else 1e-15)
        curve = system.prepare(time, names, exposure_time=exposure)
        flux, jacobian = curve.jacobian(curve.start)
        close(flux, expected, MEAN if exposure else FLUX)
        close(jacobian, slopes, slope_tolerance(slopes) + (1e-10 if exposure else 0))


@pytest.mark.parametrize("kind", ["planets", "still spots", "spin in step"])
def test_a_mean_does_not_depend_on_the_other_samples(kind):
    system, rng = KINDS[kind](), np.random.default_rng(0)
    time = np.concatenate([np.linspace(-0.1, 0.1, 700), np.linspace(1.6, 1.9, 300), [np.nan]])
    exposure = rng.choice([0, 1e-9, 1e-3, 0.02, np.nan], len(time), p=[0.05, 0.05, 0.45, 0.43, 0.02])
    whole = system.flux(time, exposure_time=exposure)
    assert np.array_equal(np.isnan(whole), np.isnan(time + exposure))
    order = rng.permutation(len(time))
    identical(system.flux(time[order], exposure_time=exposure[order]), whole[order])
    for place in np.nonzero(exposure > 0)[0][::40]:
        assert system.flux(time[place], exposure_time=exposure[place]) == whole[place]


def test_a_table_does_not_miss_a_quick_passage_of_periapsis():
    """All the reflected light comes within a ten-thousandth of the orbit."""
    planet = Secondary(0, r=0.01, a=520, porb=1312.4, ecc=0.995, w=0, impact=0.99, t0=0, albedo=0.3)
    system, time = System(Primary(0, u=[0.4, 0.25]), planet), np.linspace(-1, 1, 41)
    close(system.flux(time, exposure_time=0.15), the_long_way(system).flux(time, exposure_time=0.15), 1e-10)


def test_long_exposures_find_every_transit_of_a_very_eccentric_orbit():
    planet = Secondary(0, r=1, a=3e4, ecc=0.9999, porb=100, t0=0)
    system = System(Primary(0), planet)
    with pytest.warns(UserWarning, match="longer than an orbit"):
        three = system.flux(0.3, exposure_time=300)
    one = system.flux(0.0, exposure_time=0.01)
    assert 1 - one > 1e-4
    close(three, 1 - 3 * (1 - one) * 0.01 / 300, MEAN / 10)
