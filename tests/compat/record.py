"""Record what starry 1.2.0 gives for the scripts of `starry_cases.py`, in `starry_1.2.0.npz`.

starry needs an environment of its own, with Debian's libblas-dev, and compiles for about 20 minutes:

    python3.9 -m venv env
    env/bin/pip install wheel "setuptools<60" setuptools_scm pybind11 tqdm "matplotlib<3.6" numpy==1.21.6 \
        scipy==1.7.3 pymc3==3.11.4 Theano-PyMC==1.1.2 exoplanet==0.5.3 arviz==0.11.4 xarray==2022.3.0
    env/bin/pip install --no-build-isolation starry==1.2.0
    THEANO_FLAGS=blas__ldflags=-lblas env/bin/python tests/compat/record.py [CASE ...]

Naming cases records those again and keeps the others.
"""

import sys
from pathlib import Path

import numpy as np
import starry
from starry_cases import CASES

PATH = Path(__file__).with_name("starry_1.2.0.npz")


def main(names):
    starry.config.lazy = False
    starry.config.quiet = True
    recorded = dict(np.load(PATH)) if PATH.exists() else {}
    for name in names:
        print(name, flush=True)
        recorded = {key: value for key, value in recorded.items() if not key.startswith(f"{name}: ")}
        for label, value in CASES[name](starry):
            recorded[f"{name}: {label}"] = np.array(value, dtype=float)
        np.savez_compressed(PATH, **recorded)


if __name__ == "__main__":
    main(sys.argv[1:] or CASES)
