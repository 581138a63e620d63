"""Real observations that need each data set's own systematics, and real observations at the defaults.

The plain fits are held to figures that batman, celerite2 and SciPy give. The default fits are held to
published values, within three errors.
"""

import numpy as np
import pytest
from starry_rs import Dataset, Primary, Secondary, System, fit
from support import shared_file

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("ignore")]
SUN = 6.957e8


def data(name):
    return shared_file(f"data/{name}")


def assert_figure(record, value, error, digit):
    assert (record["value"], record["error"]) == pytest.approx((value, error), abs=digit)


def assert_agrees(record, published, error):
    assert abs(record.get("median", record["value"]) - published) < 3 * np.hypot(record["error"], error)
    # Errors that were several times the published ones would agree with anything.
    assert record["error"] < 5 * error


def test_five_instruments_of_wasp107b_each_with_its_own_systematics():
    system = System(
        Primary(q=[0.05, 0.3]), Secondary(porb=5.72149, t0=59963.96875, r=0.143, a=18, impact=0.15)
    )
    visits = {
        "F322W2": data("transits/wasp107b_nircam_f322w2.txt"),
        "NIRISS": Dataset(data("transits/wasp107b_niriss.txt"), baseline=2),
        "NRS1": data("transits/wasp107b_nrs1.txt"),
        "F444W": data("transits/wasp107b_nircam_f444w.txt"),
        "MIRI": Dataset(data("transits/wasp107b_jwst_miri_eureka_s5.txt"), ramp=True),
    }
    free = ["b.a", "b.impact", "b.t0", "b.porb"]
    result = fit(system, visits, free=free, per_file=["b.r", "A.q"], baseline=1, exposure_time=0, plain=True)
    assert result.chi2 == pytest.approx(7903.75, abs=0.01)
    assert_figure(result.parameters["b.a"], 18.014, 0.022, 1e-3)
    radii = [result.parameters[f"b.r@{label}"]["value"] for label in visits]
    assert radii == pytest.approx([0.14378, 0.14406, 0.14367, 0.14362, 0.14298], abs=1e-5)
    assert [name for name in result.parameters if name.startswith("ramp@")] == ["ramp@MIRI"]


def lhs1140c():
    planet = Secondary(lmax=0, r=0.05486, a=26.57, inc=89.9, porb=3.77794, t0=58388.7939)
    return System(Primary(r_m=0.2159 * SUN), planet), [
        data(f"eclipses/lhs1140c_miri_v{n}.csv") for n in "123"
    ]


def test_three_raw_eclipses_of_lhs1140c():
    result = fit(*lhs1140c(), ramp=True, baseline=1, plain=True)
    assert result.chi2 == pytest.approx(3651.01, abs=0.01)
    assert_figure(result.parameters["b.eclipse_depth"], 259e-6, 32e-6, 1e-6)


def test_lhs1140c_at_the_defaults():
    assert_agrees(fit(*lhs1140c()).parameters["b.eclipse_depth"], 263e-6, 32e-6)


def test_kelt1b_with_a_quadratic_in_its_centroids():
    planet = Secondary(lmax=0, r=0.005935**0.5, a=3.65, impact=0.195, porb=1.217513, t0=2455914.1628)
    regressors = ["cen_x", "cen_y", "cen_x^2", "cen_y^2", "cen_x*cen_y"]
    visit = Dataset(data("eclipses/kelt1b_spitzer_45um.csv"), baseline=1, decorrelate=regressors)
    result = fit(System(Primary(), planet), visit, free="b.t0", rescale_errors=True, plain=True)
    assert_figure(result.parameters["b.eclipse_depth"], 2081e-6, 133e-6, 1e-6)


def test_wasp17b_with_hubbles_ramp():
    planet = Secondary(r=0.123, a=7.0780354, inc=87.34635, porb=3.73548535, t0=57957.97)
    system, free = System(Primary(u=[0.2, 0.25]), planet), ["b.r", "b.t0", "A.u[1]"]
    result = fit(
        system, data("transits/wasp17b_wfc3_G141.txt"), free=free, baseline=1, ramp="hst", plain=True
    )
    assert result.chi2 == pytest.approx(34.39, abs=0.01)
    assert_figure(result.parameters["b.r"], 0.12290, 0.00052, 1e-5)


def test_the_velocities_of_k2_141_with_a_process():
    system = System(Primary(), Secondary(porb=0.280324766, t0=2457744.07161))
    velocities = Dataset(data("velocities/k2-141_rv.csv"), gp="sho", jitter=True)
    result = fit(system, velocities=velocities, free="b.K", plain=True)
    assert result.log_likelihood == pytest.approx(-276.65, abs=0.01)
    assert_figure(result.parameters["b.K"], 5.7, 1.2, 0.1)


def test_k2_141_at_the_defaults():
    system = System(Primary(r_m=0.681 * SUN, density=3.16), Secondary(porb=0.280324766, t0=2457744.07161))
    sectors = [data(f"stars/k2-141_tess_s{n}_lc.fits") for n in (42, 70)]
    result = fit(system, sectors, priors={"A.r_m": (0.681 * SUN, 0.018 * SUN), "A.density": (3.16, 0.28)})
    radius = result.derived["b.radius"]
    assert radius["unit"] == "earthRad"
    assert_agrees(radius, 1.51, 0.05)


def test_ai_phe_at_the_defaults():
    companion = Secondary(porb=24.5924, t0=1362.828, r=1.5, a=25, inc=88.5, L=1.0, ecosw=-0.06, esinw=0.17)
    free = ["b.t0", "b.r", "b.a", "b.inc", "b.L", "b.ecosw", "b.esinw", "dilution"]
    result = fit(System(Primary(), companion), data("stars/aiphe_tess_s02_lc.fits"), free=free)
    assert_agrees(result.parameters["b.a"], 1 / 0.037688, 0.000032 / 0.037688**2)
    assert_agrees(result.parameters["b.r"], 1.6255, 0.0026)
    assert_agrees(result.parameters["b.inc"], 88.359, 0.007)


def test_koi_1003_at_the_defaults():
    system = System(Primary(), Secondary(porb=8.3606, t0=2455021.99))
    result = fit(system, data("stars/koi1003_kepler_q2.csv"), free="b.t0", exposure_time=1764 / 86400)
    assert_agrees(result.parameters["b.r"], 0.1634, 0.0019)
    assert_agrees(result.parameters["b.a"], 8.23, 0.19)
    assert_agrees(result.derived["b.duration"], 7.85 / 24, 0.09 / 24)
