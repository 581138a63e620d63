"""The time that `read_lightcurve` takes over a large file, beside that of `pandas.read_csv`.

    python benchmarks/reading.py [--rows 1000000] [FORM ...]

Each form is written to a temporary file, and both readers must give back the values that were written. Times
are CPU seconds, the least of three runs, without the imports.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from starry_rs import read_lightcurve

# For each form: the columns beside the time and the flux, then the options of `to_csv` and of `read_csv`.
COMMAS = {"sep": ";", "decimal": ","}
FORMS = {
    "csv": (["flux_err"], {"float_format": "%.7f"}, {}),
    "all-digits": (["flux_err"], {}, {}),
    "no-errors": ([], {"float_format": "%.7f"}, {}),
    "windows": (["flux_err"], {"lineterminator": "\r\n", "encoding": "utf-8-sig"}, {}),
    "decimal-commas": (["flux_err"], COMMAS, COMMAS),
    "aligned": (["flux_err", "airmass"], {"sep": " ", "na_rep": "nan"}, {"sep": r"\s+"}),
    "gaps": (["flux_err", "airmass"], {}, {}),
    "flags": (["flux_err", "quality", "x", "y"], {}, {}),
    "labels": (["flux_err", "instrument", "filter"], {}, {}),
    "frame-names": (["flux_err", "frame"], {}, {}),
    "dates": (["flux_err", "stamp"], {}, {"parse_dates": ["stamp"]}),
    "quoted": (["flux_err", "filter"], {"quoting": 2}, {}),
}


def observations(rows):
    """Every column that a form may have. A tenth of the airmasses are missing, and 1% of rows are flagged."""
    random = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "time": 2459000 + np.arange(rows) / 720,
            "flux": random.normal(1, 1e-3, rows),
            "flux_err": random.uniform(1e-3, 2e-3, rows),
            "airmass": np.where(random.random(rows) < 0.1, np.nan, random.uniform(1, 2, rows)),
            "quality": (random.random(rows) < 0.01) * 128,
            "x": random.normal(500, 0.1, rows).round(3),
            "y": random.normal(300, 0.1, rows).round(3),
            "instrument": random.choice(["LCO", "MuSCAT", "NGTS"], rows),
            "filter": "V",
            "stamp": np.datetime64("2020-05-30T12:00:00") + 120 * np.arange(rows),
            "frame": [f"frame{row}.fits" for row in range(rows)],
        }
    )


def timed(read, *arguments, **options):
    """What `read` returns, and the least CPU time of three calls."""
    seconds = []
    for _ in range(3):
        start = time.process_time()
        result = read(*arguments, **options)
        seconds.append(time.process_time() - start)
    return result, min(seconds)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("forms", nargs="*", default=list(FORMS), metavar="FORM", help=", ".join(FORMS))
    parser.add_argument("--rows", type=int, default=1_000_000)
    arguments = parser.parse_args()
    if arguments.rows < 10 or not set(arguments.forms) <= set(FORMS):
        parser.error(f"--rows takes at least 10, and FORM one of {', '.join(FORMS)}")
    data = observations(arguments.rows)
    for form in arguments.forms:
        more, writing, reading = FORMS[form]
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "curve.csv"
            data[["time", "flux", *more]].to_csv(path, index=False, **writing)
            frame, peer = timed(pd.read_csv, path, **reading)
            curve, seconds = timed(read_lightcurve, path)
        kept = data["quality"] == 0 if "quality" in more else slice(None)
        for found in (np.column_stack([curve.time, curve.flux]), frame[["time", "flux"]][kept]):
            np.testing.assert_allclose(found, data[["time", "flux"]][kept], rtol=0, atol=1e-7)
        print(f"{form:15} {seconds:5.2f} s, {seconds / peer:4.1f} times pandas.read_csv", flush=True)


if __name__ == "__main__":
    main()
