"""Each band of a spectral calculation is what that band gives alone."""

import numpy as np
import pytest
from reference import dense_map
from reference.cases import LAWS, QUADRATIC, TILT
from reference.systems import ALBEDO, MOON, SPOTTED, SUN, TIMED
from starry_rs import Map, Primary, Secondary, System

from engine import build, close, track

TIME = np.concatenate([np.linspace(0.24, 0.36, 9), [0.8], np.linspace(1.19, 1.31, 7)])
DARKENING = {"polynomial": QUADRATIC, **LAWS}


def banded(values, count):
    """`values` with a last axis along which they shrink."""
    return np.multiply.outer(values, np.linspace(1, 0.6, count))


def maps_by_band(lmax, count):
    return np.stack([dense_map(lmax, band) for band in range(count)], axis=-1)


@pytest.mark.parametrize("law", DARKENING)
@pytest.mark.parametrize("extra", ["one", "two", "lit"])
@pytest.mark.parametrize(("lmax", "count"), [(0, 2), (2, 9), (8, 3)])
def test_map(lmax, count, extra, law):
    """Nine bands of nine coefficients at nine samples would hide no transposition from the values."""
    y, u, call = maps_by_band(lmax, count), banded(DARKENING[law], count), track(9)
    if extra == "two":
        call = {"theta": call["theta"], "occultors": [(call["xo"], call["yo"], 0.3), (0.1, 0.3, 0.2)]}
    if extra == "lit":
        call |= {"xs": 1.0, "ys": 0.5, "zs": 0.3}
    body = Map(lmax=lmax, nwav=count, law=law, y=y, u=u, **TILT)
    flux, gradient = body.flux(**call, gradient=True)
    for band in range(count):
        alone = Map(lmax=lmax, law=law, y=y[:, band], u=u[:, band], **TILT)
        expected, slopes = alone.flux(**call, gradient=True)
        close(flux[:, band], expected, 1e-13)
        close(body.flux(**call)[:, band], expected, 1e-13)
        close(body(theta=20, x=[0.1, 0.5], y=0.3)[:, band], alone(theta=20, x=[0.1, 0.5], y=0.3), 1e-14)
        close(body.intensity([10, 20], 30)[:, band], alone.intensity([10, 20], 30), 1e-14)
        assert gradient.keys() == slopes.keys()
        for key in slopes:
            close(gradient[key][..., band], slopes[key], 1e-12)


def test_shapes_gain_a_last_axis():
    body = Map(lmax=2, nwav=4)
    body[1, 0], body[2, 1], body[1] = [0.1, 0.2, 0.3, 0.4], 0.2, 0.5
    assert body.y.shape == body.p.shape == body.g.shape == (9, 4)
    assert (body[1, :].shape, body.u.shape, body[1].shape) == ((3, 4), (1, 4), (4,))
    assert body.flux().shape == body(x=0.1).shape == (4,)
    assert body.flux(theta=np.zeros((2, 3))).shape == (2, 3, 4)
    assert body.flux(gradient=True)[1]["y"].shape == (9, 1, 4)
    close(body[2, 1], np.full(4, 0.2), 0)


def test_rotate_turns_every_band():
    body, alone = Map(lmax=3, nwav=2, y=maps_by_band(3, 2), **TILT), Map(lmax=3, y=dense_map(3, 1), **TILT)
    body.rotate(50)
    alone.rotate(50)
    close(body.y[:, 1], alone.y, 1e-15)


SPECTRA = {
    "radius": ({}, {"r": banded(0.11, 3)}),
    "luminosity": ({}, {"L": banded(0.005, 3)}),
    "depth": ({}, {"eclipse_depth": banded(0.005, 3)}),
    "star only": ({"u": banded(QUADRATIC, 3)}, {}),
    "Kipping": ({"q": banded((0.4, 0.3), 3)}, {"r": banded(0.11, 3)}),
    "law": ({"law": "power2", "u": banded(LAWS["power2"], 3)}, {"r": banded(0.11, 3)}),
    "all": (
        {"u": banded(QUADRATIC, 3), "y": maps_by_band(2, 3)},
        {"r": banded(0.11, 3), "L": banded(0.005, 3), "u": banded((0.3,), 3), "y": maps_by_band(2, 3)},
    ),
}


def spectral_system(name, company, band=None):
    """The system with all three bands, or with one of them."""
    bodies = [SPOTTED | {"r_m": SUN}, TIMED | ALBEDO, MOON] if company else [{"u": QUADRATIC}, TIMED]
    for index, spectrum in enumerate(SPECTRA[name]):
        replaced = {{"q": "u", "eclipse_depth": "L"}.get(key) for key in spectrum}
        bodies[index] = {key: value for key, value in bodies[index].items() if key not in replaced}
        if band is None:
            bodies[index] |= spectrum | {"nwav": 3 if spectrum else 1}
        else:
            bodies[index] |= {
                key: value if key == "law" else value[..., band] for key, value in spectrum.items()
            }
    return build(bodies)[0]


@pytest.mark.parametrize(("company", "exposure"), [(False, 0), (False, 0.02), (True, 0), (True, 0.01)])
@pytest.mark.parametrize("name", SPECTRA)
def test_system(name, company, exposure):
    """With `company`: spots, reflection, a moon and light delay as well."""
    time, options = TIME[:: 4 if company and exposure else 1], {"exposure_time": exposure}
    system = spectral_system(name, company)
    flux, gradient = system.flux(time, gradient=True, **options)
    parts = system.flux(time, total=False, **options)
    for band in range(3):
        alone = spectral_system(name, company, band)
        expected, slopes = alone.flux(time, gradient=True, **options)
        close(flux[:, band], expected, 2e-9 if exposure else 1e-13)
        close(parts[..., band], alone.flux(time, total=False, **options), 2e-9 if exposure else 1e-13)
        assert gradient.keys() == slopes.keys()
        for key in slopes:
            close(gradient[key][..., band], slopes[key], 1e-6 if exposure else 1e-11)


def test_a_band_may_transit_while_another_misses():
    radii, time = [0.0, 0.05, 0.3, 1.5], np.linspace(-0.1, 0.1, 41)
    star = Primary(u=QUADRATIC)
    flux = System(star, Secondary(nwav=4, r=radii, a=6, impact=1.1, t0=0)).flux(time)
    for band, r in enumerate(radii):
        close(flux[:, band], System(star, Secondary(r=r, a=6, impact=1.1, t0=0)).flux(time), 1e-14)
    assert flux[:, 1].min() > 1 - 1e-15 > flux[:, 2].min()


def test_parameters_by_band():
    system = spectral_system("all", False)
    changed = system.flux(TIME, {"b.r": [0.11, 0.05, 0.2], "A.u[1]": 0.1})
    close(changed[:, 2], spectral_system("all", False, 2).flux(TIME, {"b.r": 0.2, "A.u[1]": 0.1}), 1e-14)


def test_bodies_must_agree_on_the_number_of_bands():
    with pytest.raises(ValueError, match="nwav"):
        System(Primary(nwav=2), Secondary(nwav=3)).flux(TIME)
    with pytest.raises(ValueError, match="r"):
        Secondary(nwav=3, r=[0.1, 0.2])
