"""starry's oblate stars, against direct integration of Planck's law."""

import pickle

import numpy as np
import pytest
from reference import ellipsoids
from starry_rs import compat as starry

SHAPE = {"inc": 60.0, "obl": 30.0, "beta": 0.23, "tpole": 8500.0}


class PlanckStar(ellipsoids.Solid):
    omega, nanometres = 0.0, 650.0

    def gravity(self, point):
        place = point * [1, 1 - self.oblateness, 1]
        pull = place / np.linalg.norm(place, axis=-1, keepdims=True) ** 3 - self.omega**2 * place * [1, 0, 1]
        kelvin = 8500 * (np.linalg.norm(pull, axis=-1) * (1 - self.oblateness) ** 2) ** 0.23
        return 1 / np.expm1(1.4387768775039337e7 / (self.nanometres * kelvin))


def oblate_map(omega=0.5, f=1 / 9, ydeg=0, **keywords):
    star = starry.Map(ydeg, udeg=2, gdeg=4, oblate=True, omega=omega, f=f, **SHAPE, **keywords)
    star[1:] = [0.4, 0.2]
    return star


@pytest.mark.parametrize(("omega", "f"), [(0.5, 1 / 9), (0.3, 0.2), (0.4, 0.0), (0.0, 0.4)])
def test_the_flux_has_plancks_law_at_the_true_mu(omega, f):
    star = oblate_map(omega, f, ydeg=1, wav=500.0, amp=2.0)
    star[1, :] = [0.1, 0.2, -0.1]
    shape = {"inc": 60.0, "obl": 30.0, "oblateness": f, "gravity_darkening": 1.0, "u": [0.4, 0.2]}
    solid, uniform = PlanckStar(**shape, y=[1, 0.1, 0.2, -0.1], theta=40.0), PlanckStar(**shape)
    for one in solid, uniform:
        one.omega, one.nanometres = omega, 500.0
    places = [0.2, 0.9, 3.0]
    lights = [ellipsoids.light(solid, [ellipsoids.Solid(centre=(x, 0.3, 1), r=0.15)]) for x in places]
    view = {"theta": 40.0, "xo": places, "yo": 0.3, "ro": 0.15}
    np.testing.assert_allclose(
        star.flux(**view), 2 * np.array(lights) / ellipsoids.light(uniform), atol=1e-9, rtol=0
    )
    np.testing.assert_allclose(star.design_matrix(**view) @ star.y * 2, star.flux(**view), rtol=1e-12)


def test_a_system_in_two_bins_is_the_map_behind_its_planet():
    star = oblate_map(nw=2, wav=[450.0, 900.0])
    planet = starry.Secondary(starry.Map(nw=2, amp=0), porb=2.0, r=0.1, m=0, inc=87.0)
    system, time = starry.System(starry.Primary(star), planet), np.linspace(-0.06, 0.06, 15)
    x, y, z = system.position(time)
    flux = system.flux(time)
    np.testing.assert_allclose(flux, star.flux(xo=x[1], yo=y[1], zo=z[1], ro=0.1), rtol=0, atol=1e-12)
    np.testing.assert_allclose(flux[0], 1, rtol=1e-12)
    assert np.ptp(flux[:, 0] - flux[:, 1]) > 1e-4
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(system)).flux(time), flux)
    with pytest.raises(NotImplementedError, match="oblate star"):
        system.design_matrix(time)


def test_the_image_has_the_projected_oblateness():
    star = oblate_map()
    assert np.isfinite(star.render(res=300)).mean() * 4 / np.pi == pytest.approx(1 - star.fproj, rel=3e-3)


def test_a_spin_past_break_up_is_refused():
    with pytest.raises(ValueError, match="breaks up"):
        oblate_map(omega=1.2).flux()
