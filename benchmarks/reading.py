"""How the time and memory of `read_lightcurve` grow with the number of rows.

    python benchmarks/reading.py [--rows 10000000] [FORM ...]

Each form is written to a temporary file with a tenth of the rows and with all, and read in a fresh process.
The values read are compared with those written. Times are CPU seconds. Needs Linux or macOS.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from astropy.table import Table
from starry_rs import read_lightcurve

BLOCK = 100_000
TEXT_FORMS = {
    # The header, a row, and the decimal mark.
    "csv": ("time,flux,flux_err\n", "%.7f,%.7f,%.7f\n", "."),
    "decimal-commas": ("time;flux;flux_err\n", "%.7f;%.7f;%.7f\n", ","),
    "text-column": ("# time flux flux_err filter\n", "%.7f %.7f %.7f V\n", "."),
    "empty-cells": ("time,flux,flux_err,airmass\n", "%.7f,%.7f,%.7f,\n", "."),
    "fortran": ("time flux flux_err\n", "%.7fD0 %.7fD0 %.7fD0\n", "."),
}
FORMS = [*TEXT_FORMS, "fits", "npy"]


def block():
    """Rows that seven decimals hold exactly. Files repeat them, as nights of data would."""
    flux = np.random.default_rng(0).normal(1, 1e-3, BLOCK)
    return np.column_stack([1500 + np.arange(BLOCK) / 720, flux, np.full(BLOCK, 1e-3)]).round(7)


def write(path, form, rows):
    if form in TEXT_FORMS:
        header, row, mark = TEXT_FORMS[form]
        text = "".join(row % tuple(values) for values in block()).replace(".", mark)
        with path.open("w") as file:
            file.writelines([header, *[text] * (rows // BLOCK)])
    elif form == "fits":
        Table(np.tile(block(), (rows // BLOCK, 1)), names=["TIME", "FLUX", "FLUX_ERR"]).write(
            path, format="fits"
        )
    else:
        np.save(path, np.tile(block(), (rows // BLOCK, 1)))


def read(path, form, rows):
    """CPU seconds, peak bytes, and for CSV the seconds that np.loadtxt takes."""
    start = time.process_time()
    curve = read_lightcurve(path)
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    values = np.column_stack([curve.time, curve.flux, curve.error])
    assert len(curve) == rows and np.all(values.reshape(-1, BLOCK, 3) == block())
    if form != "csv":
        return seconds, peak, None
    start = time.process_time()
    peer = np.loadtxt(path, delimiter=",", skiprows=1)
    peer_seconds = time.process_time() - start
    assert np.array_equal(peer, values)
    return seconds, peak, peer_seconds


def measure(form, rows):
    with (
        tempfile.TemporaryDirectory() as folder,
        multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool,
    ):
        job = (Path(folder) / f"curve.{form}", form, rows)
        pool.apply(write, job)
        return pool.apply(read, job)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("forms", nargs="*", default=FORMS, metavar="FORM", help=", ".join(FORMS))
    parser.add_argument("--rows", type=int, default=10_000_000, help="a whole number of millions")
    arguments = parser.parse_args()
    if arguments.rows <= 0 or arguments.rows % (10 * BLOCK) or not set(arguments.forms) <= set(FORMS):
        parser.error(f"--rows takes a whole number of millions, and FORM one of {', '.join(FORMS)}")
    for form in arguments.forms:
        tenth, _, _ = measure(form, arguments.rows // 10)
        seconds, peak, peer = measure(form, arguments.rows)
        line = f"{form:15} {seconds:5.1f} s, {seconds / tenth:4.1f} times a tenth of the rows"
        print(
            f"{line}, {peak / 1e9:.2f} GB" + (f", {seconds / peer:.1f} times np.loadtxt" if peer else ""),
            flush=True,
        )


if __name__ == "__main__":
    main()
