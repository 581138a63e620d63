"""An independent model of everything that the engine computes, and the values that it gave.

It shares no method with the core: no Green's theorem, no Wigner matrices, no elliptic integrals.
`disk` integrates over the visible surface ring by ring, `orbits` follows the stated conventions literally,
`cases` chooses the inputs, and `generate` writes them with their answers to `values/`:

    cd tests && python -m reference.generate [GROUP ...]
"""

import json
import random
from pathlib import Path

import numpy as np

VALUES = Path(__file__).parent / "values"


def load(group):
    """The stored cases of one group."""
    return json.loads((VALUES / f"{group}.json").read_text())


def dense_map(lmax, seed=0):
    """Coefficients with Y(0,0) = 1 and no zeros, of norm about 1.15, the same on every platform."""
    draw = random.Random(1000 * lmax + seed).random
    return np.array([1.0] + [(2 * draw() - 1) / (lmax + 1) for _ in range(lmax * (lmax + 2))])
