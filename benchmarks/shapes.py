"""Planets that are no discs, beside catwoman, harmonica and squishyplanet.

    python benchmarks/shapes.py

The transit has 20,000 points, a third of them in transit. Times are CPU seconds on one thread. Each peer that
is not installed is passed over. Install catwoman, planet-harmonica and squishyplanet in another environment.
"""

import time as clock

import numpy as np
from starry_rs import Primary, Secondary, System, set_num_threads
from timing import interleaved, readable

TIME = np.linspace(-0.175, 0.175, 20_000)
R, A, PORB, IMPACT, U = 0.145, 11.39, 4.055, 0.45, [0.3, 0.2]
INC = np.arccos(IMPACT / A)
ASYMMETRY, OUTLINE, OBLATENESS = 0.04, [0.02, 0.0, -0.01, 0.0], 0.1


def catwoman():
    import catwoman

    values = catwoman.TransitParams()
    values.rp, values.rp2 = R * np.sqrt([1 + ASYMMETRY, 1 - ASYMMETRY])
    values.t0, values.per, values.a, values.inc, values.ecc, values.w = (
        0.0,
        PORB,
        A,
        np.degrees(INC),
        0.0,
        90.0,
    )
    values.u, values.limb_dark, values.phi = U, "quadratic", 90.0
    model = catwoman.TransitModel(values, TIME)
    return lambda: model.light_curve(values)


def harmonica():
    from harmonica import HarmonicaTransit

    model = HarmonicaTransit(TIME)
    model.set_orbit(0.0, PORB, A, INC)
    model.set_stellar_limb_darkening(np.array(U), "quadratic")
    model.set_planet_transmission_string(R * np.array([1, *OUTLINE]))
    return model.get_transit_light_curve


def squishyplanet():
    import jax

    jax.config.update("jax_enable_x64", True)
    from squishyplanet import OblateSystem

    orbit = {"t0": 0.0, "period": PORB, "a": A, "i": INC, "tidally_locked": False}
    model = OblateSystem(
        times=jax.numpy.array(TIME), r=R, f1=OBLATENESS, ld_u_coeffs=jax.numpy.array(U), **orbit
    )
    return lambda: np.asarray(model.lightcurve())


def main():
    set_num_threads(1)
    shapes = {
        catwoman: {"asymmetry": ASYMMETRY},
        harmonica: {"outline": OUTLINE},
        squishyplanet: {"oblateness": OBLATENESS},
    }
    for peer, shape in shapes.items():
        try:
            theirs = peer()
        except ImportError:
            print(f"{peer.__name__} is not installed")
            continue
        system = System(Primary(u=U), Secondary(r=R, a=A, porb=PORB, impact=IMPACT, t0=0.0, **shape))
        curve = system.prepare(TIME, ["b.r", "b.t0"])
        difference = np.abs(theirs() - system.flux(TIME)).max()
        assert difference < 1e-5, difference
        calls = [theirs, lambda system=system: system.flux(TIME), lambda curve=curve: curve(curve.start)]
        other, flux, prepared = interleaved(calls, rounds=5, clock=clock.process_time)
        print(
            f"{peer.__name__}: {readable(other)}, and differs by {difference:.0e}. flux: {readable(flux)}, "
            f"{other / flux:.0f}×. Prepared: {readable(prepared)}, {other / prepared:.0f}×."
        )


if __name__ == "__main__":
    main()
