"""Spots: their speed beside fleck's, a crossing, and what the search for them costs a quiet star.

    python benchmarks/spots.py [rotation] [crossing] [quiet]

With no name, all run. fleck asks for NumPy 1 but runs on 2: install it with `--no-deps`.
"""

import argparse
import warnings
from functools import partial
from time import process_time

import numpy as np
from starry_rs import Primary, Secondary, System, fit
from timing import interleaved, readable

STARS = 300


def rotation():
    """Two spots on a turning star, at 1144 times. fleck takes each spot to be small and flat."""
    spots, time = np.array([(3.3, 129.8, 10.26, 0.5), (12.2, 8.2, 8.44, 0.5)]), np.linspace(0, 1.6, 1144)
    system = System(Primary(lmax=0, u=[0.3, 0.3], inc=32, prot=0.5934, spots=spots))
    calls = {
        "flux": partial(system.flux, time),
        "with new spots": partial(system.flux, time, {"A.spots": spots}),
        "with all gradients": partial(system.flux, time, gradient=["A.spots", "A.prot"]),
    }
    try:
        import astropy.units as units
        import fleck
    except ImportError:
        print("fleck is not installed")
    else:
        star = fleck.Star(spot_contrast=0.5, u_ld=[0.3, 0.3], phases=2 * np.pi * time / 0.5934 * units.rad)
        lat, lon = (column[:, None] * units.deg for column in spots.T[:2])
        lon = -lon  # fleck counts longitudes to the west.
        radii = np.sin(np.radians(spots[:, 2:3]))
        calls["fleck"] = partial(star.light_curve, lon, lat, radii, 32 * units.deg)
        print(f"fleck differs by at most {np.abs(calls['fleck']()[:, 0] - calls['flux']()).max():.1e}")
    seconds = dict(zip(calls, interleaved(list(calls.values()), clock=process_time), strict=True))
    for title, own in seconds.items():
        ratio = f"{seconds['fleck'] / own:.0f} times fleck's speed" if "fleck" in seconds else ""
        print(f"{title:<24}{readable(own):>10}   {ratio if title != 'fleck' else ''}")


def crossing():
    """HAT-P-11b crosses a spot, in 276 samples a minute apart."""
    star = Primary(lmax=0, u=[0.652, 0.038], spots=[(-12.2, 22.4, 5.8, 0.45)])
    planet = Secondary(lmax=0, r=0.05866, a=14.17, inc=89.17915, porb=4.8878, t0=0, ecosw=0.216, esinw=0.133)
    flux = partial(System(star, planet).flux, (np.arange(276) - 138) * 58.85 / 86400)
    calls = {
        "flux": flux,
        "with all gradients": partial(flux, gradient=["A.spots", "A.u", "b.r", "b.t0"]),
        "over exposures": partial(flux, exposure_time=58.85 / 86400),
        "without the spot": partial(flux, {"A.spots": []}),
    }
    for title, seconds in zip(calls, interleaved(list(calls.values()), clock=process_time), strict=True):
        print(f"{title:<24}{readable(seconds):>10}")


def quiet():
    """Transits of stars with no spots. Every other one has slow noise as large as its white noise."""
    system = System(Primary(q=[0.4, 0.3]), Secondary(r=0.1, a=9, porb=3.5, impact=0.3, t0=0))
    time, rng, found, warned = np.linspace(-0.11, 0.11, 400), np.random.default_rng(0), 0, 0
    default = partial(fit, system, free=["b.r", "b.t0", "A.q"], sample=False)
    for star in range(STARS):
        window = np.hanning(rng.integers(10, 100))
        slow = np.convolve(
            rng.normal(size=len(time) + len(window) - 1), window / np.linalg.norm(window), "valid"
        )
        data = (time, system.flux(time) + 2e-4 * (rng.normal(size=len(time)) + star % 2 * slow), 2e-4)
        result = default(data)
        found += bool(result.system.primary.spots.size)
        warned += any("has a bump" in warning for warning in result.warnings)
    print(f"{found} of {STARS} quiet stars get a spot, and {warned} a warning of a bump")
    data = (time, system.flux(time) + rng.normal(0, 2e-4, len(time)), 2e-4)
    sought, unsought = interleaved(
        [partial(default, data), partial(default, data, spots=0)], clock=process_time
    )
    print(f"a fit takes {readable(sought)}, {sought / unsought:.2f} times as long as with spots=0")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (rotation, crossing, quiet)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", help=f"of {', '.join(parts)}")
    warnings.simplefilter("ignore")
    for name in parser.parse_args().names or parts:
        parts[name]()
