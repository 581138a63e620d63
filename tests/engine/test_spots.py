"""Sharp spots: against direct integration, by identities, and through every interface."""

import copy
import pickle

import numpy as np
import pytest
import starry_rs
from reference.spots import centre_on_sky, spot_light
from starry_rs import Map, Primary, Secondary, System
from support import need

LAWS = [
    ("polynomial", []),
    ("polynomial", [0.4, 0.26]),
    ("polynomial", [0.3, 0.1, -0.05, 0.2, 0.1, -0.1]),
    ("squareroot", [0.2, 0.5]),
    ("logarithmic", [0.6, 0.2]),
    ("power2", [0.6, 0.37]),
    ("nonlinear", [0.5, 0.1, 0.3, -0.2]),
]
SPOTS = [(-14.0, -48.0, 17.0, 0.5), (-20.0, 10.0, 6.0, 0.7), (-12.0, 75.0, 21.0, -0.2)]
TIME = np.linspace(-0.075, 0.075, 41) + 1e-4
SHAPES = [
    {},
    {"asymmetry": 0.15, "Omega": 10.0},
    {"outline": [0.05, -0.08, 0.1, 0.02, -0.04, 0.03]},
    {"oblateness": 0.2, "elongation": 0.1, "obliquity": 30.0, "azimuth": 50.0},
    {"ring_inner": 1.3, "ring_outer": 2.1, "ring_opacity": 0.6, "obliquity": 35.0, "azimuth": 20.0},
]


def spotted(spots=SPOTS, planet=None, **star):
    star = {"lmax": 0, "u": [0.4, 0.22], "prot": 4.0, "inc": 85.0, "obl": 3.0} | star
    planet = {"lmax": 0, "r": 0.13, "a": 8.0, "porb": 3.0, "impact": 0.3, "t0": 0.0} | (planet or {})
    return System(Primary(spots=spots, **star), Secondary(**planet))


def random_view(seed):
    """A map, a spot on it, an angle of spin, and discs near the spot's edge. Many cross at the limb."""
    rng = np.random.default_rng(seed)
    lmax, (law, u) = rng.choice([0, 0, 1, 4]), LAWS[seed % len(LAWS)]
    y = np.append(1, rng.normal(0, 0.2, (lmax + 1) ** 2 - 1))
    surface = Map(lmax, y=y, law=law, u=u, inc=rng.uniform(20, 160), obl=rng.uniform(-180, 180))
    radius, theta = rng.choice([rng.uniform(1, 30), rng.uniform(30, 175)]), rng.uniform(0, 360)
    while True:
        lat, lon = np.degrees(np.arcsin(rng.uniform(-1, 1))), rng.uniform(-180, 180)
        centre = centre_on_sky(lat, lon, theta, surface.inc, surface.obl)
        across = np.cross(centre, rng.normal(size=3))
        edge = np.cos(np.radians(radius)) * centre + np.sin(np.radians(radius)) * across / np.linalg.norm(
            across
        )
        if 0 < edge[2] < (1 if seed % 2 else 0.3):
            break
    sizes = 10 ** rng.uniform(-1.7, 0.5, rng.integers(1, 3))
    discs = [(*(edge[:2] + r * rng.uniform(-0.8, 0.8, 2)), r) for r in sizes]
    return surface, (lat, lon, radius, 1.0), theta, discs


def check_against_slices(seed):
    surface, spot, theta, discs = random_view(seed)
    with_spot = copy.copy(surface)
    with_spot.spots = [spot]
    centre = centre_on_sky(*spot[:2], theta, surface.inc, surface.obl)
    for occultors in ([], discs):
        ellipses = [(x, y, r, r) for x, y, r in occultors]
        expected = spot_light(lambda x, y: surface(theta, x, y), centre, spot[2], ellipses)
        found = surface.flux(theta, occultors=occultors) - with_spot.flux(theta, occultors=occultors)
        assert found == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("seed", range(28))
def test_a_spot_takes_the_light_that_slices_find_in_it(seed):
    check_against_slices(seed)


@pytest.mark.parametrize("time", [-0.056, -0.04, 0.009, 0.059])
def test_rings_around_an_oblate_planet_cross_spots(time):
    rings = {"ring_inner": 1.3, "ring_outer": 2.1, "ring_opacity": 0.6, "obliquity": 25.0, "impact": 0.0}
    planet, lean = rings | {"oblateness": 0.2}, np.sin(np.radians(25))
    system, plain = spotted(planet=planet, inc=75.0), spotted([], planet, inc=75.0)
    x, theta = 8 * np.sin(2 * np.pi * time / 3), 90 * time
    height = np.sqrt(lean**2 + 0.8**2 * (1 - lean**2))
    ellipses = [(x, 0, 0.13 * a, 0.13 * b) for a, b in [(1, height), (1.3, 1.3 * lean), (2.1, 2.1 * lean)]]
    expected = plain.flux(time)
    for lat, lon, radius, contrast in (spots := [(12, -50, 17, 0.5), (20, 10, 6, 0.7), (3, 75, 21, -0.2)]):
        expected -= contrast * spot_light(
            lambda x, y: plain.primary(theta, x, y),
            centre_on_sky(lat, lon, theta, 75, 3),
            radius,
            ellipses,
            lambda inside: ~inside[0] * (1 - 0.6 * (inside[2] & ~inside[1])),
        )
    assert system.flux(time, {"A.spots": spots}) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_spot_and_its_complement_dim_everything(shape):
    for lat, lon, radius, _ in [*SPOTS, (0, 90, 90, 0), (0, 0, 90, 0), (0, 0, 0, 0), (90, 0, 90, 0)]:
        for star in ({}, {"prot": np.inf, "inc": 90.0, "obl": 0.0}):
            halves = [(lat, lon, radius, 0.3), (-lat, lon + 180, 180 - radius, 0.3)]
            time = np.append(TIME, 0.0)
            whole = 0.7 * spotted([], shape, **star).flux(time)
            np.testing.assert_allclose(spotted(halves, shape, **star).flux(time), whole, rtol=0, atol=1e-12)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_planet_hides_what_a_picture_of_the_star_shows_behind_it(shape):
    """A black spot about the planet leaves it nothing to hide, and one elsewhere changes nothing."""
    star = {"prot": np.inf, "inc": 90.0, "obl": 0.0}
    around, away = spotted([(-15, 0, 40, 1.0)], shape, **star), spotted([(55, 0, 20, 1.0)], shape, **star)
    assert around.flux(0.0) == pytest.approx(around.flux(1.0), abs=1e-14)
    assert np.diff(away.flux([0.0, 1.0])) == pytest.approx(
        np.diff(spotted([], shape).flux([0.0, 1.0])), abs=1e-14
    )


@pytest.mark.parametrize("gap", [0, 1e-16, -1e-15, 1e-14, -1e-13, 1e-11, -1e-9])
def test_edges_that_coincide_or_touch(gap):
    star = Map(0, spots=[(0, 0, 30, 1.0)])
    assert star.flux(ro=0.5 + gap) == pytest.approx(min(0.75, 1 - (0.5 + gap) ** 2), abs=1e-12)
    assert star.flux(xo=gap, ro=0.5) == pytest.approx(0.75 - abs(gap) / np.pi, abs=1e-12)
    assert star.flux(xo=0.3 + gap, ro=0.2) == pytest.approx(0.75, abs=1e-12)
    assert star.flux(yo=0.7 + gap, ro=0.2) == pytest.approx(0.71, abs=1e-12)
    assert star.flux(xo=0.1 + gap, ro=0.6) == pytest.approx(0.64, abs=1e-12)
    # The edge of this spot is the limb.
    half, plain = Map(0, u=[0.5], spots=[(0, gap, 90 + gap, 0.5)]), Map(0, u=[0.5])
    for disc in [(0.95, 0.1, 0.2), (0.0, -1.0, 0.5), (1e-15, 0.0, 1.0), (0.8, 0, 0.2)]:
        assert half.flux(0, *disc) == pytest.approx(plain.flux(0, *disc) / 2, abs=1e-12)


@pytest.mark.parametrize("seed", range(14))
def test_32_digits_agree(seed):
    surface, spot, theta, discs = random_view(100 + seed)
    keywords = {name: getattr(surface, name) for name in ("y", "law", "u", "inc", "obl")}
    plain, multi = (Map(surface.lmax, multi=multi, spots=[spot], **keywords) for multi in (False, True))
    for occultors in ([], discs):
        (flux, rows), (exact, exact_rows) = (
            one.flux(theta, occultors=occultors, gradient=True) for one in (plain, multi)
        )
        assert flux == pytest.approx(exact, abs=1e-13)
        for name, row in rows.items():
            np.testing.assert_allclose(row, exact_rows[name], rtol=0, atol=1e-11, err_msg=name)


def check_gradient(system, method, names, **keywords):
    compute = getattr(system, method)
    _, gradient = compute(TIME, gradient=names, **keywords)
    for name in names:
        value, step = system[name], 1e-7 if name.endswith(("t0", ".r")) else 1e-6
        ahead, behind = (compute(TIME, {name: value + side * step}, **keywords) for side in (1, -1))
        scale = max(np.abs(gradient[name]).max(), 1e-2 * np.abs(ahead).max())
        np.testing.assert_allclose(
            gradient[name], (ahead - behind) / (2 * step), rtol=0, atol=2e-6 * scale, err_msg=name
        )


OF_SPOTS = [f"A.spot_{part}[{n}]" for part in ("lat", "lon", "radius", "contrast") for n in (1, 3)]
OF_THE_REST = ["A.inc", "A.obl", "A.prot", "A.tref", "A.u[1]", "A.u[2]", "b.r", "b.t0", "b.impact"]


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("star", [{}, {"lmax": 2, "y": [1, *np.linspace(-0.1, 0.1, 8)], "law": "power2"}])
def test_gradients_match_differences(shape, star):
    names = [*OF_SPOTS, *OF_THE_REST, *(["A.y[2,-1]"] if star else [])]
    names += ["b.outline[3]" if name == "outline" else f"b.{name}" for name in shape]
    check_gradient(spotted(planet=shape, **star), "flux", names)


def test_gradients_of_a_spotted_companion_whose_depth_is_held():
    planet = {
        "spots": SPOTS,
        "eclipse_depth": 0.01,
        "t0": 1.5,
        "u": [0.3],
        "obliquity": 10.0,
        "azimuth": 40.0,
    }
    names = ["b.spot_lat[1]", "b.spot_radius[2]", "b.spot_contrast[3]", "b.impact", "b.r", "b.obliquity"]
    system = spotted(planet=planet)
    assert system.secondaries[0].flux() == pytest.approx(0.01, abs=1e-15)
    check_gradient(system, "flux", names)


def test_the_velocity_is_the_mean_over_the_light_in_view():
    system, plain = spotted(vsini=5000.0, obl=0.0), spotted([], vsini=5000.0, obl=0.0)
    for time in (-0.045, 0.9):
        x, y = 8 * np.sin(2 * np.pi * time / 3), -0.3 * np.cos(2 * np.pi * time / 3)
        discs, theta = [(x, y, 0.13, 0.13)] if time < 0.5 else [], 90 * time
        moment = plain.velocity(time) * plain.flux(time)
        for lat, lon, radius, contrast in SPOTS:
            centre = centre_on_sky(lat, lon, theta, 85, 0)
            light = spot_light(
                lambda x, y, theta=theta: x * plain.primary(theta, x, y), centre, radius, discs
            )
            moment -= 5000 * contrast * light
        assert system.velocity(time) == pytest.approx(moment / system.flux(time), abs=1e-8)
    check_gradient(spotted(vsini=5000.0, shear=0.1), "velocity", [*OF_SPOTS, *OF_THE_REST, "A.shear"])


@pytest.mark.parametrize("shape", SHAPES[:2])
@pytest.mark.parametrize("prot", [np.inf, 0.4])
def test_exposures_are_means_over_every_contact(shape, prot):
    system, exposure = spotted(planet=shape, prot=prot), 0.02
    time = np.append(np.linspace(-0.07, 0.07, 9), np.linspace(0.1, 0.5, 9))
    nodes, weights = np.polynomial.legendre.leggauss(4)
    offsets = ((np.arange(1000)[:, None] + (nodes + 1) / 2) / 1000 - 0.5).ravel() * exposure
    means = system.flux(time[:, None] + offsets) @ np.tile(weights, 1000) / 2000
    np.testing.assert_allclose(system.flux(time, exposure_time=exposure), means, rtol=0, atol=5e-10)


def test_each_band_has_its_own_contrast():
    contrasts = np.array([[0.5, 0.3], [0.7, 0.1], [-0.2, -0.1]])
    spots = [(*spot[:3], contrast) for spot, contrast in zip(SPOTS, contrasts, strict=True)]
    system = spotted(spots, nwav=2, lmax=1, y=[1, 0.1, 0, 0.2], vsini=3000.0)
    np.testing.assert_array_equal(system["A.spot_contrast"], contrasts)
    flux, gradient = system.flux(TIME, gradient=["A.spots"])
    design, image = system.design_matrix(TIME), system.primary.render(30, band=1)
    for band in range(2):
        one = spotted(system["A.spots"][..., band], lmax=1, y=[1, 0.1, 0, 0.2], vsini=3000.0)
        expected, expected_gradient = one.flux(TIME, gradient=["A.spots"])
        np.testing.assert_allclose(flux[:, band], expected, rtol=0, atol=1e-14)
        np.testing.assert_allclose(gradient["A.spots"][..., band], expected_gradient["A.spots"], atol=1e-14)
        np.testing.assert_allclose(design[:, :4, band] @ one.primary.y, expected, rtol=0, atol=1e-14)
        np.testing.assert_allclose(system.velocity(TIME)[:, band], one.velocity(TIME), rtol=0, atol=1e-9)
    np.testing.assert_allclose(image, one.primary.render(30), rtol=0, atol=1e-15)
    assert system.prepare(TIME, ["A.spots"]).names[2:5] == (
        "A.spot_radius[1]",
        "A.spot_contrast[1]@0",
        "A.spot_contrast[1]@1",
    )


@pytest.mark.parametrize("prot", [np.inf, 3.0])
@pytest.mark.parametrize("exposure", [0.0, 0.002])
def test_no_shortcut_loses_a_spot(prot, exposure):
    system, time = spotted(prot=prot), np.linspace(-0.1, 6.1, 6000)
    curve = system.prepare(time, ["A.spots", "b.r"], exposure_time=exposure)
    flux, jacobian = curve.jacobian(curve.start)
    some = np.r_[60:130:7, 2950:3060:9, 4000]
    expected, gradient = system.flux(time[some], gradient=["A.spots"], exposure_time=exposure)
    assert np.abs(expected - spotted([]).flux(time[some], exposure_time=exposure)).min() > 1e-4
    for found in (flux, curve(curve.start), system.flux(time, exposure_time=exposure)):
        np.testing.assert_allclose(found[some], expected, rtol=0, atol=1e-10)
    np.testing.assert_allclose(jacobian[:12, some], gradient["A.spots"].reshape(12, -1), rtol=0, atol=1e-9)


def test_the_likelihood_has_a_gradient_by_spots():
    system = spotted()
    data = system.flux(TIME, {"A.spot_lon[2]": 12.0})
    flux, rows = system.flux(TIME, gradient=["A.spots"])
    _, gradient = system.log_likelihood(TIME, data, 1e-4, gradient=["A.spots"])
    np.testing.assert_allclose(
        gradient["A.spots"], rows["A.spots"] @ (data - flux) / 1e-8, rtol=1e-9, atol=1e-7
    )


def test_jax_differentiates_by_spots():
    jax = need("jax")
    from starry_rs.jax import light_curve

    system = spotted()
    with jax.enable_x64():
        found = jax.jacobian(light_curve(system, TIME))({"A.spots": np.array(SPOTS)})["A.spots"]
    expected = system.flux(TIME, gradient=["A.spots"])[1]["A.spots"]
    np.testing.assert_allclose(np.moveaxis(found, 0, -1), expected, rtol=0, atol=1e-14)


def test_spots_show_on_the_surface_and_turn_with_it():
    star = Map(1, y=[1, 0.1, 0, 0.2], axis=[0.3, 1, 0.2], spots=[(10, 20, 15, 0.4), (10, 25, 3, 0.5)])
    lat, lon = [10, 10, 10], [25, 10, 60]
    expected = Map(1, y=star.y).intensity(lat, lon) * [0.1, 0.6, 1]
    np.testing.assert_allclose(star.intensity(lat, lon), expected)
    np.testing.assert_allclose(star.intensity_design_matrix(lat, lon) @ star.y, expected)
    before = star.flux(50, 0.7, 0.1, 0.2)
    star.rotate(30)
    assert star.flux(20, 0.7, 0.1, 0.2) == pytest.approx(before, abs=1e-14)
    assert star.is_physical()
    star.spot_contrast = [0.6, 0.5]
    assert not star.is_physical()
    star.spot_lon = [0, 90]
    assert star.is_physical()


@pytest.mark.parametrize("nwav", [1, 2])
def test_spots_are_stored(nwav, tmp_path):
    system = spotted(nwav=nwav)
    system["A.spot_contrast[2]"] = [0.25, 0.5][:nwav]
    starry_rs.write_system(system, tmp_path / "system.toml")
    for other in (pickle.loads(pickle.dumps(system)), starry_rs.read_system(tmp_path / "system.toml")):
        np.testing.assert_array_equal(other.flux(TIME), system.flux(TIME))
    curve = system.prepare(TIME, ["A.spots"])
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(curve))(curve.start), curve(curve.start))
    system.primary.reset()
    assert not system.primary.spots.size


def test_a_typed_spot_may_have_units_errors_and_bands(tmp_path):
    path = tmp_path / "system.toml"
    path.write_text('[star]\nspots = [["10 +/- 2", "0.5 rad", 5, [0.3, 0.2]]]\n')
    np.testing.assert_allclose(starry_rs.read_system(path)["A.spots"][0, :, 1], [10, np.degrees(0.5), 5, 0.2])
    assert starry_rs.read_priors(path)["priors"] == {"A.spot_lat[1]": (10, 2)}


@pytest.mark.parametrize(
    ("spots", "message"),
    [
        ([(0, 0, -1, 0.5)], "spot_radius = -1.* from 0 to 180"),
        ([(95, 0, 1, 0.5)], "spot_lat = 95.* from -90 to 90"),
        ([(0, np.nan, 1, 0.5)], "spot_lon = NaN"),
        ([(0, 0, 1, 1.5)], "spot_contrast = 1.5.* at most 1"),
        ((0, 0, 1, 0.5), r"list of \(lat, lon, radius, contrast\)"),
        ([(0, 0, 1)], r"list of \(lat, lon, radius, contrast\)"),
        (2, r"list of \(lat, lon, radius, contrast\)"),
        ([(0, 0, 1, [0.1, 0.2, 0.3])], "one for each of the nwav = 2 bands"),
        ([([0, 1], 0, 1, 0.1)], "only a spot's contrast"),
    ],
)
def test_a_bad_spot_is_refused_and_changes_nothing(spots, message):
    star = Primary(nwav=2, spots=SPOTS)
    with pytest.raises((ValueError, TypeError), match=message):
        star.spots = spots
    np.testing.assert_array_equal(star.spots[..., 1], SPOTS)


def test_what_cannot_take_spots_says_so():
    star = Map(1, spots=SPOTS)
    calls = [star.minimize, star.pixel_transforms, lambda: star.flux(xs=0, ys=0, zs=9)]
    calls += [lambda: star.render(9, xs=0, ys=0, zs=9), lambda: spotted(planet={"albedo": star}).flux(1.0)]
    calls += [lambda: spotted(vsini=3000.0, line_width=2000.0).velocity(0.0)]
    for call in calls:
        with pytest.raises(ValueError, match="spots"):
            call()
    with pytest.raises(IndexError, match=r"spot_lat\[4\] does not exist"):
        spotted()["A.spot_lat[4]"]
    with pytest.raises(ValueError, match="give the body spots"):
        spotted([]).prepare(TIME, ["A.spots"])
