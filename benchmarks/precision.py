"""Measure the error of an occultation against direct integration, beside jaxoplanet at its defaults.

    python benchmarks/precision.py [--out docs/images/precision.png] [--peer-limit 10]

Prints the tables of docs/explanation/precision.md and draws its plot. It takes a few minutes, most of them
spent compiling jaxoplanet, whose highest degree is therefore an option. Needs an 80-bit long double.
"""

import argparse
import sys
from pathlib import Path

import jax
import matplotlib.pyplot as plt
import numpy as np
from jaxoplanet.starry import Surface, Ylm
from jaxoplanet.starry.light_curves import surface_light_curve
from starry_rs import Map

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "tests"))

from reference import cases, dense_map, load  # noqa: E402
from reference.disk import Disk  # noqa: E402
from reference.surface import orientation  # noqa: E402

THETA = 37.0
DEGREES = (1, 2, 3, 5, 7, 10, 15, 20, 30)
# Integrating these takes too long, so they are compared with the values that the tests keep.
STORED_DEGREES = (50, 100, 200)
RADII = (0.01, 0.1, 0.5, 1.0, 2.0, 100.0)
CLOSE_UP_DEGREE = 5
DISTANCES = 10.0 ** np.arange(-15, -0.9, 0.5)
CONTACTS = {
    "b = 0": lambda r: 0.0,
    "b = r": lambda r: r,
    "b = |1 − r|": lambda r: abs(1 - r),
    "b = 1 + r": lambda r: 1 + r,
}
COLOURS = {"starry-rs": "#0072b2", "jaxoplanet": "#d55e00"}
FLOOR = 1e-17


def jaxoplanet_flux(y):
    surface = Surface(y=Ylm.from_dense(y, normalize=False))

    def one(b, r):
        return surface_light_curve(surface, r=r, x=0.0, y=b, z=1000.0, theta=np.radians(THETA))

    return jax.jit(jax.vmap(one))


def errors(lmax, b, r, with_peer):
    """Each package's absolute error at each geometry. One that returns NaN has an infinite error."""
    y = dense_map(lmax)
    disk = Disk(y, orientation(THETA))
    truth = np.array([disk.flux([(0.0, *pair)]) for pair in zip(b, r, strict=True)])
    fluxes = {"starry-rs": Map(lmax=lmax, y=y).flux(theta=THETA, yo=b, ro=r)}
    if with_peer:
        fluxes["jaxoplanet"] = np.asarray(jaxoplanet_flux(y)(b, r))
    return {
        name: np.nan_to_num(np.abs(flux - truth).astype(float), nan=np.inf) for name, flux in fluxes.items()
    }


def stored_errors(lmax):
    case = cases.degrees()[f"degree {lmax}"]
    body = Map(lmax=lmax, y=case.y, **case.attributes)
    flux = np.array([body.flux(**sample) for sample in case.samples])
    return {"starry-rs": np.abs(flux - load("degrees")[f"degree {lmax}"])}


def against_degree(peer_limit):
    """The errors at each degree, over every contact, points near it, and points across the occultation."""
    near = [(b + step, r) for r in RADII for b in cases.contacts(r) for step in (0, -1e-8, 1e-8, -1e-3, 1e-3)]
    across = [(b, r) for r in RADII for b in np.linspace(max(0, r - 1), r + 1, 7)[1:-1]]
    # jaxoplanet errs by the whole flux where the two discs coincide, which would hide its other errors.
    b, r = np.transpose(sorted({pair for pair in near + across if pair[0] >= 0} - {(0, 1)}))
    print("| Degree | Geometries | starry-rs, worst | median | jaxoplanet, worst | median |")
    print("|---|---|---|---|---|---|")
    found = {}
    for lmax in DEGREES + STORED_DEGREES:
        found[lmax] = errors(lmax, b, r, lmax <= peer_limit) if lmax in DEGREES else stored_errors(lmax)
        cells = [f"{measure(error):.0e}" for error in found[lmax].values() for measure in (np.max, np.median)]
        print(
            f"| {lmax} | {len(found[lmax]['starry-rs'])} | {' | '.join([*cells, '', ''][:4])} |", flush=True
        )
    return found


def against_distance():
    """For each package, the worst error by contact and distance, over both sides and every radius."""
    r, side = np.meshgrid(RADII, (-1, 1))
    places = np.array([np.vectorize(contact)(r) for contact in CONTACTS.values()])
    b = np.abs(places[:, None] + DISTANCES[:, None, None] * side)
    found = errors(CLOSE_UP_DEGREE, b.ravel(), np.broadcast_to(r, b.shape).ravel(), with_peer=True)
    found = {name: error.reshape(b.shape).max(axis=(2, 3)) for name, error in found.items()}
    print("\n| Near | starry-rs, worst | jaxoplanet, worst |\n|---|---|---|")
    for index, contact in enumerate(CONTACTS):
        cells = [contact.replace("|", r"\|"), *(f"{error[index].max():.0e}" for error in found.values())]
        print(f"| {' | '.join(cells)} |")
    return found


def draw(by_degree, by_distance, path):
    layout = [["degree", "degree", 0, 1], ["degree", "degree", 2, 3]]
    figure, axes = plt.subplot_mosaic(layout, figsize=(12, 5), sharey=True, layout="constrained")
    for name, colour in COLOURS.items():
        degrees = [lmax for lmax in by_degree if name in by_degree[lmax]]
        for measure, label, style in ((np.max, "worst", "o-"), (np.median, "median", ":")):
            error = np.maximum([measure(by_degree[lmax][name]) for lmax in degrees], FLOOR)
            axes["degree"].loglog(degrees, error, style, color=colour, markersize=4, label=f"{name}, {label}")
        for index, error in enumerate(by_distance[name]):
            axes[index].loglog(DISTANCES, np.maximum(error, FLOOR), color=colour)
    axes["degree"].set(xlabel="degree of the map", ylabel="error in flux", title="Against degree")
    axes["degree"].set_xticks([1, 2, 5, 10, 20, 50, 100, 200], labels=[1, 2, 5, 10, 20, 50, 100, 200])
    axes["degree"].legend(frameon=False, loc="upper right")
    for index, contact in enumerate(CONTACTS):
        axes[index].set(title=f"Degree {CLOSE_UP_DEGREE}, near {contact}", xticks=[1e-15, 1e-10, 1e-5, 1e-1])
        axes[index].set_xlabel("distance from the contact" if index > 1 else "")
    for panel in axes.values():
        panel.grid(alpha=0.25)
        panel.tick_params(labelleft=True)
        panel.set(ylim=(FLOOR / 3, 1e-4), yticks=[1e-17, 1e-14, 1e-11, 1e-8, 1e-5])
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--out", type=Path, default=ROOT / "docs/images/precision.png")
    parser.add_argument("--peer-limit", type=int, default=10, help="the highest degree for jaxoplanet")
    options = parser.parse_args()
    jax.config.update("jax_enable_x64", True)
    draw(against_degree(options.peer_limit), against_distance(), options.out)


if __name__ == "__main__":
    main()
