"""From a simulated Stage 4 file of Eureka! to a transmission spectrum, by one command, at several sizes.

    python benchmarks/spectrum.py [--bands 200] [--times 1000] [--keep DIR]

The file is fitted as it is, with ten times the bands, and with ten times the times. Each fit's radii are
compared with those simulated. Times are CPU seconds. Needs Linux or macOS.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from astropy.table import Table
from starry_rs import Primary, Secondary, System, write_system

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))

from files.eureka import write_stage4

NOISE = 5e-4
T0 = 60502.5


def system(r):
    return System(Primary(u=[0.1, 0.15]), Secondary(r=r, a=11.4, inc=87.7, porb=4.055, t0=T0))


def simulate(folder, bands, times):
    """Write the data and the starting system. Returns the radii, which have a feature at 4.3 µm."""
    rng = np.random.default_rng(0)
    wavelength = np.linspace(2.8, 5.2, bands)
    radii = 0.145 + 0.003 * np.exp(-0.5 * ((wavelength - 4.3) / 0.1) ** 2)
    time = T0 + np.linspace(-0.17, 0.17, times)
    counts = 1e5 * (3 / wavelength[:, None]) ** 3
    flux = counts * (np.array([system(r).flux(time) for r in radii]) + rng.normal(0, NOISE, (bands, times)))
    mask = rng.random(flux.shape) < 0.002
    write_stage4(folder / "S4.h5", time, np.where(mask, 3 * flux, flux), counts * NOISE, wavelength, mask)
    write_system(system(0.14), folder / "system.toml")
    return radii


def cost(folder, *arguments):
    """The CPU seconds and peak bytes of a command."""
    command = [sys.executable, "-m", "starry_rs", *arguments]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, f"{command} failed"
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def measure(folder, bands, times):
    folder.mkdir(parents=True)
    radii = simulate(folder, bands, times)
    fit = ["fit", "S4.h5", "--system", "system.toml", "--free", "b.r", "--bands", "--quiet", "--out", "out"]
    seconds, peak = cost(folder, *fit)
    spectrum = Table.read(folder / "out" / "bands.ecsv")
    pulls = (spectrum["b.r"] - radii) / spectrum["b.r_error"]
    assert np.allclose(spectrum["wavelength"], np.linspace(2.8, 5.2, bands), rtol=1e-12, atol=0)
    assert abs(np.mean(pulls)) < 4 / np.sqrt(bands) and abs(np.std(pulls) - 1) < 4 / np.sqrt(2 * bands)
    return seconds, peak, float(np.std(pulls))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--bands", type=int, default=200)
    parser.add_argument("--times", type=int, default=1000)
    parser.add_argument("--keep", type=Path, metavar="DIR", help="a new folder for the files and results")
    arguments = parser.parse_args()
    sizes = [(1, 1), (10, 1), (1, 10)]
    first = None
    with tempfile.TemporaryDirectory() as scratch:
        for more_bands, more_times in sizes:
            bands, times = more_bands * arguments.bands, more_times * arguments.times
            seconds, peak, scatter = measure(
                Path(arguments.keep or scratch) / f"{bands}x{times}", bands, times
            )
            first = first or (seconds, peak)
            print(
                f"{bands:5} bands of {times:6} times: {seconds:6.1f} s ({seconds / first[0]:4.1f} times), "
                f"{peak / 1e6:5.0f} MB ({peak / first[1]:4.1f} times); radii scatter by {scatter:.2f} errors",
                flush=True,
            )


if __name__ == "__main__":
    main()
