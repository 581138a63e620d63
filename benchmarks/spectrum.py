"""Many bands, beside a loop of the usual script: batman with SciPy's `least_squares`.

    python benchmarks/spectrum.py [--bands 2000] [--times 1500] [--keep DIR]

Each band has a radius, two coefficients of limb darkening, a scale and a slope. Times are CPU seconds on one
thread, and each row's radii are checked before it is printed. Needs Linux or macOS.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time as clock
import tracemalloc
from pathlib import Path

import batman
import numpy as np
from astropy.table import Table
from scipy.optimize import least_squares
from starry_rs import LightCurve, Primary, Secondary, System, fit_bands, set_num_threads, write_system
from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))

from files.eureka import write_stage4

NOISE, T0, FREE = 5e-4, 60502.5, ["b.r", "A.u"]
SYSTEM = System(Primary(u=[0.25, 0.2]), Secondary(r=0.14, a=11.4, inc=87.7, porb=4.055, t0=T0))
PLAIN = {"plain": True, "baseline": 1}
# The script is timed on this many bands, and sampling on one band in so many.
SCRIPT_BANDS, SAMPLED_SHARE = 200, 20


def simulate(bands, times):
    """A light curve of many bands, and their radii, which have a feature at 4.3 µm."""
    rng = np.random.default_rng(0)
    wavelength, time = np.linspace(2.8, 5.2, bands), T0 + np.linspace(-0.17, 0.17, times)
    radii = 0.145 + 0.003 * np.exp(-0.5 * ((wavelength - 4.3) / 0.1) ** 2)
    flux = SYSTEM.prepare(time, FREE)(np.column_stack([radii, 0.6 / wavelength, np.full(bands, 0.15)]))
    flux = (flux + rng.normal(0, NOISE, flux.shape)) * (1 + np.outer(rng.normal(0, 1e-3, bands), time - T0))
    return LightCurve(time, flux.T, NOISE, wavelength=wavelength), radii


def script(time, fluxes):
    """The radius of each band, and its error."""
    planet = batman.TransitParams()
    planet.t0, planet.per, planet.a, planet.inc, planet.ecc, planet.w = T0, 4.055, 11.4, 87.7, 0.0, 90.0
    planet.rp, planet.u, planet.limb_dark = 0.14, [0.25, 0.2], "quadratic"
    model, found = batman.TransitModel(planet, time), []

    def residuals(x, flux):
        planet.rp, planet.u = x[0], x[1:3]
        return (flux - model.light_curve(planet) * x[3] * (1 + x[4] * (time - T0))) / NOISE

    for flux in fluxes:
        best = least_squares(residuals, [0.14, 0.25, 0.2, 1.0, 0.0], method="lm", args=(flux,))
        found.append([best.x[0], np.linalg.inv(best.jac.T @ best.jac)[0, 0] ** 0.5])
    return np.array(found)


def timed(function, *arguments, repeats=1, **keywords):
    """The result, and the least CPU time."""
    seconds = []
    for _ in range(repeats):
        start = clock.process_time()
        result = function(*arguments, **keywords)
        seconds.append(clock.process_time() - start)
    return result, min(seconds)


def spectrum_of(curve, **options):
    return fit_bands(SYSTEM, curve, free=FREE, progress=False, **options).spectrum()


def check(spectrum, radii):
    pulls = np.array((spectrum["b.r"] - radii) / spectrum["b.r_error"])
    assert abs(pulls.mean()) < 4 / len(radii) ** 0.5 and abs(pulls.std() - 1) < 0.1 + 3 / len(radii) ** 0.5


def command(folder, curve):
    """The spectrum, CPU seconds and peak bytes of the command, from a Stage 4 file of Eureka!."""
    folder.mkdir(parents=True)
    write_stage4(folder / "S4.h5", curve.time, 1e5 * curve.flux.T, 1e5 * NOISE, curve.wavelength)
    write_system(SYSTEM, folder / "system.toml")
    flags = ["--bands", "--plain", "--baseline", "1", "--free", *FREE, "--quiet", "--out", "out"]
    line = [sys.executable, "-m", "starry_rs", "fit", "S4.h5", "--system", "system.toml", *flags]
    with subprocess.Popen(line, cwd=folder, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, f"{line} failed"
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Table.read(folder / "out" / "spectrum.ecsv"), usage.ru_utime + usage.ru_stime, peak


def peak_memory(curve):
    tracemalloc.start()
    spectrum_of(curve, **PLAIN)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--bands", type=int, default=2000)
    parser.add_argument("--times", type=int, default=1500)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="a new folder for the command's files")
    arguments = parser.parse_args()
    set_num_threads(1)
    threadpool_limits(1)
    count = arguments.bands
    (curve, radii), (tenth, _) = simulate(count, arguments.times), simulate(count // 10, arguments.times)
    few, few_radii = simulate(max(count // SAMPLED_SHARE, 8), arguments.times)
    spectrum_of(simulate(8, 100)[0], sample=True)  # so that no row pays for imports

    fluxes = np.ascontiguousarray(curve.flux.T[:SCRIPT_BANDS])
    expected, seconds = timed(script, curve.time, fluxes, repeats=3)
    usual = seconds / len(fluxes)
    print(f"{count} bands of {arguments.times} times. The script takes {1e3 * usual:.2f} ms a band.")

    def show(name, seconds, bands, target):
        print(
            f"{name:34} {1e3 * seconds / bands:7.3f} ms a band, {usual * bands / seconds:6.2f}x"
            f" (target {target}x)"
        )

    spectrum, plain = timed(spectrum_of, curve, repeats=3, **PLAIN)
    found = np.column_stack([spectrum["b.r"], spectrum["b.r_error"]])[: len(fluxes)]
    assert (np.abs(found - expected) < 0.02 * expected[:, 1:]).all()
    show("fit_bands(plain=True)", plain, count, 10)
    spectrum, default = timed(spectrum_of, curve)
    check(spectrum, radii)
    show("fit_bands()", default, count, 0.5)
    spectrum, seconds = timed(spectrum_of, few, sample=True)
    check(spectrum, few_radii)
    show(f"fit_bands(sample=True), {len(few_radii)} bands", seconds, len(few_radii), 0.07)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(arguments.keep or scratch)
        spectrum, seconds, peak = command(folder / "whole", curve)
        check(spectrum, radii)
        show("The command with --plain", seconds, count, 0.5)
        _, fewer_seconds, fewer_peak = command(folder / "tenth", tenth)

    print("Ten times the bands take, in time and memory:")
    print(f"  plain    {plain / timed(spectrum_of, tenth, repeats=3, **PLAIN)[1]:4.1f}x", end="")
    print(f"  {peak_memory(curve) / peak_memory(tenth):4.1f}x")
    print(f"  default  {default / timed(spectrum_of, tenth)[1]:4.1f}x")
    print(f"  command  {seconds / fewer_seconds:4.1f}x  {peak / fewer_peak:4.1f}x, to {peak / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
