"""Inputs for single maps. They use only exactly rounded arithmetic, so they are the same everywhere.

A case is a map's attributes and a list of samples, each the scalar keywords of one `flux` call.
"""

import math
import random
from typing import NamedTuple

from . import dense_map

RADII = (1e-8, 1e-4, 0.01, 0.1, 0.5, 0.75, 1 - 1e-9, 1.0, 1 + 1e-9, 1.25, 2.0, 10.0, 100.0, 1e4, 1e6)
AXES = ((1, 0), (0, -1), (-1, 0), (0, 1))
TILT = {"axis": (0.3, 0.8, -0.5), "inc": 71.0, "obl": 23.0}
LAWS = {
    "squareroot": (0.15, 0.65),
    "logarithmic": (0.7, 0.25),
    "power2": (0.7, 0.45),
    "nonlinear": (0.55, -0.25, 0.85, -0.4),
}
QUADRATIC = (0.4, 0.26)


class Case(NamedTuple):
    lmax: int
    attributes: dict
    samples: list

    @property
    def y(self):
        return dense_map(self.lmax)


def contacts(r):
    """The separations at which the formulas change: 0, r, |1 − r| and 1 + r."""
    return sorted({0.0, r, abs(1 - r), 1 + r})


def along_axes(pairs):
    """Samples for (b, r) pairs, on the axes so that the separation is exactly b."""
    return [
        {"theta": (37.0, -112.5, 200.25)[i % 3], "xo": b * AXES[i % 4][0], "yo": b * AXES[i % 4][1], "ro": r}
        for i, (b, r) in enumerate(pair for pair in pairs if pair[0] >= 0)
    ]


def at_contacts(radii, offsets=()):
    """Each contact exactly, one ulp to either side, and `offsets` away."""
    return along_axes(
        (b, r)
        for r in radii
        for contact in contacts(r)
        for b in (
            contact,
            math.nextafter(contact, -1),
            math.nextafter(contact, math.inf),
            *(contact + side * offset for offset in offsets for side in (-1, 1)),
        )
    )


def scattered(count, radii=(0.01, 0.1, 0.5, 1.0, 1.7, 10.0, 100.0), seed=0):
    """Ordinary occultations in every direction."""
    draw = random.Random(seed).random
    samples = []
    for i in range(count):
        r, t = radii[i % len(radii)], 2 * draw() - 1
        b = (max(r - 1, 0) + draw() * min(r + 1, 2)) * (-1) ** i / (1 + t * t)
        samples.append({"theta": (37.0, -112.5)[i % 2], "xo": b * (1 - t * t), "yo": b * 2 * t, "ro": r})
    return samples


def degrees():
    dense = at_contacts(RADII, (1e-12, 1e-6)) + scattered(42)
    sparse = at_contacts((1e-4, 0.1, 0.5, 1.0, 100.0)) + scattered(14)
    few = [sample | {"theta": 37.0} for sample in at_contacts((0.5, 1.0, 10.0))[::3] + scattered(7)]
    cases = {f"degree {l}": Case(l, TILT, dense) for l in (0, 1, 2, 5, 30)}
    cases |= {f"degree {l}": Case(l, TILT, sparse) for l in (3, 4, 6, 7, 8, 10, 15, 20)}
    return cases | {f"degree {l}": Case(l, TILT, few) for l in (50, 100, 200)}


def laws():
    dense = at_contacts(RADII, (1e-12, 1e-6, 1e-3)) + scattered(42)
    sparse = at_contacts((0.1, 0.5, 1.0, 100.0), (1e-5,)) + scattered(14)
    cases = {"quadratic": Case(0, {"u": QUADRATIC}, dense)}
    for order in (1, 3, 4, 6, 12, 30, 60):
        u = [(0.6, -0.2, 0.5)[n % 3] / order for n in range(order)]
        cases[f"order {order}"] = Case(0, {"u": u}, sparse)
        if order in (1, 4, 12, 30):
            cases[f"order {order} over degree 3"] = Case(3, TILT | {"u": u}, sparse)
    cases["quadratic over degree 25"] = Case(25, TILT | {"u": QUADRATIC}, sparse)
    for law, u in LAWS.items():
        cases[law] = Case(0, {"law": law, "u": u}, dense)
        cases[f"{law} over degree 3"] = Case(3, TILT | {"law": law, "u": u}, sparse)
        cases[f"{law} over degree 20"] = Case(20, TILT | {"law": law, "u": u}, sparse[::3])
    for power in (0.02, 1.0, 7.5, 40.0):
        cases[f"power2, exponent {power}"] = Case(0, {"law": "power2", "u": (0.8, power)}, sparse)
    return cases


ABOVE, BELOW = math.nextafter(0.25, 1), math.nextafter(0.25, 0)
PAIRS = {
    "apart": [(-0.5, 0.1, 0.2), (0.4, 0.3, 0.25)],
    "cross": [(0.1, 0.2, 0.3), (0.35, 0.05, 0.25)],
    "cross over the limb": [(0.9, 0.2, 0.3), (0.8, -0.15, 0.35)],
    "cross on the limb": [(1.0, 0.25, 0.25), (0.75, 0.0, 0.25)],
    "cross outside only": [(1.25, 0.3, 0.35), (1.25, -0.3, 0.35)],
    "cross at the centre": [(0.25, 0.0, 0.25), (0.0, 0.5, 0.5)],
    "nest": [(0.2, 0.1, 0.5), (0.3, 0.2, 0.1)],
    "nest over the limb": [(0.95, 0.1, 0.1), (0.9, 0.1, 0.4)],
    "concentric": [(0.0, 0.0, 0.25), (0.0, 0.0, 0.5)],
    "touch outside": [(0.0, 0.125, 0.25), (0.5, 0.125, 0.25)],
    "touch outside, one ulp in": [(0.0, 0.125, ABOVE), (0.5, 0.125, 0.25)],
    "touch outside, one ulp out": [(0.0, 0.125, BELOW), (0.5, 0.125, 0.25)],
    "touch inside": [(0.25, 0.125, 0.25), (0.0, 0.125, 0.5)],
    "touch inside, one ulp out": [(0.25, 0.125, ABOVE), (0.0, 0.125, 0.5)],
    "touch each other and the limb": [(0.75, 0.0, 0.25), (0.5, 0.0, 0.5)],
    "touch across the limb": [(0.75, 0.0, 0.25), (1.5, 0.0, 0.5)],
    "coincide": [(0.3, -0.4, 0.25), (0.3, -0.4, 0.25)],
    "coincide over the limb": [(0.6, -0.8, 0.25), (0.6, -0.8, 0.25)],
    "one ulp apart": [(0.25, 0.5, 0.3), (ABOVE, 0.5, 0.3)],
    "one ulp larger": [(0.7, 0.5, 0.25), (0.7, 0.5, ABOVE)],
    "1e-9 apart": [(0.7, 0.5, 0.3), (0.7 + 1e-9, 0.5 - 1e-9, 0.3)],
    "one is the limb": [(0.0, 0.0, 1.0), (0.9, 0.0, 0.3)],
    "one is nearly the limb": [(1e-9, 0.0, 1.0), (-0.9, 0.0, 0.3)],
    "one covers all": [(0.2, 0.1, 0.3), (0.5, 0.0, 3.0)],
    "both cover all": [(1.5, 0.0, 2.0), (-1.5, 0.0, 2.0)],
    "giants leave a strip": [(100.25, 0.0, 100.0), (-50.125, 0.0, 50.0)],
    "giants cross": [(100.25, 0.0, 100.0), (0.0, -49.75, 50.0)],
    "speck on a giant's edge": [(0.0, 100.25, 100.0), (0.0, 0.25, 1e-3)],
    "specks cross": [(0.5, 0.5, 1e-5), (0.50001, 0.5, 1e-5)],
    "one is a point": [(0.1, 0.2, 0.3), (0.1, 0.5, 0.0)],
}
CROWDS = {
    "enclose a hole": [(0.4, 0.0, 0.3), (0.0, 0.4, 0.3), (-0.4, 0.0, 0.3), (0.0, -0.4, 0.3)],
    "meet at one point": [(0.5, 0.25, 0.25), (0.25, 0.5, 0.25), (0.0, 0.25, 0.25), (0.25, 0.0, 0.25)],
    "leave only a hole": [(2.25, 0.0, 2.0), (0.0, 2.25, 2.0), (-2.25, 0.0, 2.0), (0.0, -2.25, 2.0)],
    "all coincide": [(0.7, 0.5, 0.3)] * 4,
    "chain": [(-0.9, 0.1, 0.35), (-0.3, 0.0, 0.35), (0.3, -0.1, 0.35), (0.9, 0.0, 0.35)],
    "pair and two strangers": [(0.1, 0.2, 0.3), (0.35, 0.05, 0.25), (-0.7, -0.7, 0.2), (5.0, 0.0, 1.0)],
}


def overlaps():
    draw = random.Random(4).random
    eights = [[(2 * draw() - 1, 2 * draw() - 1, 0.6 * draw()) for _ in range(8)] for _ in range(3)]
    maps = {f"degree {l}": (l, TILT) for l in (0, 1, 4, 12, 30)}
    maps |= {"quadratic": (0, {"u": QUADRATIC}), "quadratic over degree 2": (2, TILT | {"u": QUADRATIC})}
    maps |= {f"{law} over degree 2": (2, TILT | {"law": law, "u": u}) for law, u in LAWS.items()}
    return {
        f"{len(groups[0])} discs, {name}": Case(
            *body, [{"theta": 37.0, "occultors": discs} for discs in groups]
        )
        for name, body in maps.items()
        for groups in (list(PAIRS.values()), list(CROWDS.values()), eights)
    }


def lit(source, sample):
    return dict(zip(("xs", "ys", "zs"), source, strict=True)) | sample


SOURCES = [
    *((0.6 * tilt, -0.8 * tilt, z) for z in (1.0, -1.0) for tilt in (0.0, 1e-200, 1e-15, 1e-8, 1e-4, 0.1)),
    *((0.0, 1.0, z) for z in (0.0, 1e-15, -1e-15, 1e-7, -1e-7)),
    *((-1.0, 0.0, 0.0), (0.6, 0.3, 0.8), (-0.5, 0.9, -0.6), (3.0, 0.0, 4.0), (-1.0, -1.0, 0.3)),
]


def reflected():
    phases = [lit(source, {"theta": 37.0}) for source in SOURCES]
    ordinary = [lit(SOURCES[-1 - i % 22], sample) for i, sample in enumerate(scattered(66, seed=1))]
    # For these sources the terminator passes through (∓0.8, 0), (0, ±1) and, for the last, the centre.
    awkward = [(-0.55, 0.0, 0.25), (-1.05, 0.0, 0.25), (-0.8, 0.0, 0.1), (0.0, 0.0, 0.8), (0.0, 0.0, 0.9)]
    awkward += [(0.45, 0.0, 1.25), (0.0, 1.0, 0.2), (0.0, 0.75, 0.25), (0.0, 0.0, 1.0), (0.2, 0.0, 1.0)]
    awkward += [
        (0.25, 0.0, 0.25),
        (0.0, 0.36, 0.64),
        (1000.5, 0.0, 1e3),
        (0.0, 1e4 + 0.25, 1e4),
        (-1e6, 0.0, 1e6),
    ]
    edges = [
        lit(source, {"theta": 37.0, "xo": x, "yo": y, "ro": r})
        for source in ((0.6, 0.0, 0.8), (-0.6, 0.0, -0.8), (1e-7, 0.0, 1.0), (1.0, 0.0, 0.0))
        for x, y, r in awkward
    ]
    pairs = [
        lit(SOURCES[-2 - i % 4], {"theta": 37.0, "occultors": two}) for i, two in enumerate(PAIRS.values())
    ]
    kinds = {"phases": phases, "occulted": ordinary, "on the terminator": edges, "two discs": pairs}
    return {
        f"{kind}, degree {l}": Case(l, TILT, samples[:: 1 if l < 20 else 3])
        for kind, samples in kinds.items()
        for l in (0, 1, 5, 25)
    }


def gradients():
    # Concentric equal discs sit on the tip of a cone, where there is no derivative.
    edges = [
        s for s in at_contacts((0.1, 0.5, 1.0, 1.25, 10.0)) if s["ro"] != 1 or abs(s["xo"] + s["yo"]) > 0.5
    ]
    ordinary = [*scattered(4, radii=(0.1, 0.5, 1.7, 100.0)), *along_axes([(0.75, 1.25), (0.0, 0.3)])]
    pairs = [{"theta": 37.0, "occultors": PAIRS[name]} for name in ("cross", "cross over the limb", "nest")]
    sources = [(0.6, 0.3, 0.8), (-0.5, 0.9, -0.6), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)]
    cases = {
        "contacts, quadratic": Case(0, {"u": QUADRATIC}, edges),
        "contacts, degree 2": Case(2, TILT, edges[::2]),
        "quadratic over degree 2": Case(2, TILT | {"u": QUADRATIC}, ordinary),
        "two discs": Case(1, TILT | {"u": (0.5,)}, pairs),
        "reflected": Case(
            1, TILT, [lit(*pair) for pair in zip(sources, scattered(4, (0.7, 0.4)), strict=True)]
        ),
    }
    some = along_axes([(0.3, 0.1), (0.9, 0.1), (0.95, 0.1), (0.5, 0.5), (2.5, 2.0)])
    return cases | {law: Case(0, {"law": law, "u": u}, some) for law, u in LAWS.items()}


def digits():
    samples = at_contacts((0.1, 0.5, 1.0, 2.0))[::2] + scattered(7)
    samples += along_axes([(0.5, 1e-4), (1.0, 1e-4), (5.0, 0.1)])
    cases = {f"degree {l}": Case(l, TILT, samples) for l in (0, 1, 2, 4)}
    return cases | {
        "quadratic": Case(0, {"u": QUADRATIC}, samples),
        "quadratic over degree 2": Case(2, TILT | {"u": QUADRATIC}, samples[::2]),
    }


GROUPS = {group.__name__: group for group in (degrees, laws, overlaps, reflected, gradients, digits)}
