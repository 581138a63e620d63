"""Inputs for whole systems: lists of bodies in the form that `orbits.Model` takes."""

from . import dense_map
from .cases import LAWS, QUADRATIC


def surface(lmax, seed):
    return {"y": dense_map(lmax, seed).tolist()}


SUN = 6.957e8
STAR = {"u": QUADRATIC}
SPOTTED = STAR | surface(2, 1) | {"prot": 3.1, "tref": 0.2, "inc": 65.0, "obl": 20.0}
PLANET = surface(2, 2) | {"r": 0.11, "L": 0.005, "a": 6.0, "porb": 1.9, "inc": 87.0}
TIMED = PLANET | {"t0": 0.3}
ECCENTRIC = {"ecc": 0.35, "w": 50.0, "Omega": 25.0}
TILTED = {"prot": 0.8, "axis": (0.2, 0.9, -0.4)}
MOON = surface(1, 3) | {"parent": 1, "r": 0.05, "L": 0.001, "a": 0.2, "porb": 0.17, "inc": 80.0, "t0": 0.31}
MOON |= {"mass_ratio": 0.08, "ecc": 0.1, "w": 120.0, "Omega": 15.0}
OUTER = surface(1, 4) | {"r": 0.08, "L": 0.002, "a": 9.0, "porb": 3.5, "inc": 88.3, "t0": 0.305}
ALBEDO = {"albedo": (0.3 * dense_map(2, 5)).tolist()}
COMPANION = TIMED | {"r": 0.7, "L": 0.3, "mass_ratio": 0.6, "u": (0.3, 0.2)}
FORMS = surface(1, 6) | {"r": 0.11, "a": 6.0, "porb": 1.9, "t0": 0.3, "eclipse_depth": 0.004, "impact": 0.4}
FORMS |= {"ecosw": 0.2, "esinw": -0.15, "u": (0.2,)}

SYSTEMS = {
    "circular": [STAR, PLANET],
    "mean longitude": [SPOTTED, PLANET | ECCENTRIC | TILTED | {"lambda0": 20.0, "tref": 0.4}],
    "angles past a turn": [STAR, PLANET | ECCENTRIC | TILTED | {"lambda0": 800.0, "w": -400.0}],
    "transit time": [SPOTTED, TIMED | ECCENTRIC | TILTED],
    "transit at apoapsis": [STAR, TIMED | TILTED | {"ecc": 0.5, "w": 270.0}],
    "transit at periapsis": [STAR, TIMED | TILTED | {"ecc": 0.5, "w": 90.0}],
    "eccentricity 0.95": [STAR, TIMED | {"ecc": 0.95, "w": 160.0, "a": 40.0, "inc": 89.0}],
    "eccentricity 0.999": [STAR, TIMED | {"ecc": 0.999, "w": 265.0, "a": 1500.0, "inc": 89.99}],
    "retrograde": [SPOTTED | {"prot": -2.0}, TIMED | {"inc": 95.0, "prot": -0.7, "Omega": 200.0}],
    "no spin": [SPOTTED | {"prot": 0.0}, TIMED | ECCENTRIC | {"prot": float("inf")}],
    "negative inclination": [STAR, TIMED | ECCENTRIC | {"inc": -86.0}],
    "grazing": [STAR, TIMED | {"inc": 79.6}],
    "tiny and inclined": [SPOTTED, TIMED | {"r": 1e-3, "Omega": 40.0, "inc": 83.0}],
    "huge and inclined": [SPOTTED, TIMED | {"r": 12.0, "a": 80.0, "Omega": 40.0, "inc": 82.0, "L": 0.5}],
    "twins": [SPOTTED, COMPANION | {"r": 1.0, "inc": 90.0, "mass_ratio": 1.0}],
    "Julian dates": [SPOTTED | {"tref": 2450000.25}, TIMED | ECCENTRIC | TILTED | {"t0": 2450000.3}],
    "delay": [SPOTTED | {"r_m": SUN}, TIMED | ECCENTRIC | TILTED],
    "delay, mean longitude": [STAR | {"r_m": SUN}, PLANET | ECCENTRIC | {"lambda0": 20.0, "tref": 0.4}],
    "delay, Julian dates": [STAR | {"r_m": SUN}, TIMED | {"t0": 2450000.3}],
    "delay, a tenth of the speed of light": [STAR | {"r_m": 200 * SUN}, TIMED | ECCENTRIC],
    "binary, delay": [SPOTTED | {"r_m": SUN}, COMPANION | ECCENTRIC],
    "two planets": [SPOTTED, TIMED, OUTER],
    "two heavy planets, delay": [
        STAR | {"r_m": SUN},
        TIMED | {"mass_ratio": 0.01},
        OUTER | {"mass_ratio": 0.02},
    ],
    "moon": [SPOTTED, TIMED, MOON],
    "moon, delay": [SPOTTED | {"r_m": SUN}, TIMED | {"mass_ratio": 0.01, "ecc": 0.1}, MOON],
    "moon of a moon": [STAR, TIMED, MOON, MOON | {"parent": 2, "r": 0.02, "a": 0.08, "porb": 0.05}],
    "reflection": [STAR, TIMED | ECCENTRIC | TILTED | ALBEDO | {"u": (0.5,)}],
    "reflection, edge on": [STAR, TIMED | {"inc": 90.0, "L": 0.0, "albedo": [0.4]}],
    "reflection, moon, delay": [STAR | {"r_m": SUN}, TIMED | ALBEDO, MOON | {"albedo": [0.6]}],
    "forms": [{"q": (0.4, 0.3), "r_m": SUN}, FORMS],
    **{law: [SPOTTED | {"law": law, "u": u}, TIMED | {"law": law, "u": u}, MOON] for law, u in LAWS.items()},
}

# Exposures in days. The transits last 0.1 d, and the longest exposures take in an eclipse as well.
EXPOSURES = {
    "circular": (0.001, 0.02, 0.25, 1.5),
    "grazing": (0.02, 0.25),
    "tiny and inclined": (0.02,),
    "huge and inclined": (0.02,),
    "twins": (0.02,),
    "eccentricity 0.95": (0.1,),
    "delay": (0.02, 1.5),
    "delay, Julian dates": (0.02,),
    "two planets": (0.05,),
    "moon, delay": (0.02, 0.15),
    "reflection": (0.02,),
    "reflection, edge on": (0.2,),
    "power2": (0.02,),
}

DIFFERENTIATED = (
    "circular",
    "mean longitude",
    "binary, delay",
    "moon, delay",
    "reflection",
    "forms",
)
