"""The bodies of a system: maps with a size, a luminosity, a spin and an orbit."""

# A `Default` in a signature is a float, and never changes.
# ruff: noqa: B008
from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn

from numpy.typing import ArrayLike

from .._base.arrays import Array
from .._engine.attributes import attributes_of
from .._engine.settings import Default
from .._engine.snapshot import Snapshot
from .._engine.spots import PARTS
from .map import Derivatives, Map
from .sphere import Setting, given

_NO_OBLIQUITY = "Secondary has no attribute 'obl': 'Omega' turns its orbit and its map"


class Body(Map):
    """What a `Primary` and a `Secondary` share. Y(0,0) stays 1, and `L` scales the map."""

    __slots__ = ()

    #: The attributes that can be set to a plain number.
    _NUMBERS: ClassVar[frozenset[str]] = frozenset()

    name = Setting["str | None"]('Its parameters are called by it, in place of "A", "b", "c", ...')
    tref = Setting[float]("Then a secondary has `lambda0`, or the primary is unrotated. The default is 0.")
    gravity_darkening = Setting[Any]("It changes only an oblate body. The default is 0.")

    def __init_subclass__(cls) -> None:
        # A user's subclass may have put a property in the place of one.
        cls._NUMBERS = frozenset(
            name
            for name, attribute in attributes_of(cls._KIND).items()
            if attribute.form == "number" and isinstance(getattr(cls, name, None), Setting)
        )

    if not TYPE_CHECKING:

        def __setattr__(self, name: str, value: Any) -> None:
            # A fit sets a number before each of its millions of calls, so that goes straight to the core.
            if isinstance(value, float) and name in self._NUMBERS:
                record = self._record
                record.state = record.state.with_value(name, value)
                record.given.add(name)
            else:
                super().__setattr__(name, value)

    def _start(
        self,
        lmax: int | None,
        nwav: int,
        multi: bool,
        settings: Mapping[str, Any],
        unknown: Mapping[str, Any],
    ) -> None:
        super()._start(2 if lmax is None else lmax, nwav, multi, settings, unknown)
        self._record.lmax_given = lmax is not None

    def reset(self) -> None:
        """Return the map to a new one's state. The size, luminosity, orbit and spin stay."""
        new = Map(self.lmax, self.nwav)
        names = ["y", "u", "law", "axis", "spots"]
        if self._KIND == "primary":
            names += ["inc", "obl"]
        self._record.assign({name: getattr(new, name) for name in names})
        self._record.given -= {*PARTS, "q", "obliquity", "azimuth", *names}

    @property
    def lightcurve(self) -> Array | None:
        """The body's share of the flux in the last `System.compute`."""
        return self._record.snapshot.lightcurve

    @property
    def gradient(self) -> Derivatives | None:
        """The derivatives of `lightcurve`, if the last `System.compute` was asked for them."""
        return self._record.snapshot.gradient

    def _dump(self) -> dict[str, Any]:
        record = self._record
        return super()._dump() | {
            "lmax_given": record.lmax_given,
            "own_spin": record.state.own_spin,
            "results": record.snapshot.dump(),
        }

    def _load(self, stored: dict[str, Any]) -> None:
        super()._load(stored)
        record = self._record
        record.lmax_given = stored["lmax_given"]
        record.snapshot = Snapshot.load(stored["results"])
        if stored["own_spin"]:
            record.state = record.state.with_own_spin(*stored["own_spin"])


class Primary(Body):
    """The central star. Its radius and luminosity are 1, and the units of everything else's.

    It is a `Map` whose Y(0,0) stays 1, and every keyword is also an attribute.

    Parameters
    ----------
    lmax : int, optional
        The highest degree of its map; 2 by default. A fit maps the bodies that are given one.
    nwav, multi, y, axis, spots
        As for `Map`.
    u, q : array_like, optional
        The limb-darkening coefficients, or Kipping's (2013) form of two quadratic ones.
    law : str
        "polynomial", "linear", "quadratic", "squareroot", "logarithmic", "power2" or "nonlinear".
    inc, obl : float
        The inclination of its axis, and its obliquity on the sky, in degrees.
    prot : float
        The period of rotation, in days. The default, inf, and 0 mean no rotation.
    tref : float
        The time at which it is unrotated, in days.
    r_m : float
        The radius, in metres. Above the default of 0, it turns the light-travel delay on.
    density : float, optional
        The mean density, in g/cm³. Secondaries whose `a` is None take it from Kepler's third law.
    mass, teff : float, optional
        The mass in solar masses, and the effective temperature in K. They give a fit's results their physical
        units. The mass changes the flux only through an `oblateness` that follows the spin.
    vsini : float
        The speed of its equator along the line of sight, in m/s. At `obl` = 0 the limb at +x recedes, unless
        `prot` is negative.
    shear : float
        Its velocities slow toward the poles as 1 − `shear` sin²(latitude).
    line_width : float, optional
        The Gaussian width β of its spectral lines, in m/s. With one, the anomaly in `System.velocity` is that
        of Hirano et al. (2010), and not the mean velocity of the light.
    oblateness : float or None
        The star is 1 − this times as long along its axis, and the unit of length is its equator's radius.
        None takes it from the spin, which needs `vsini`, `inc`, `mass` and `r_m`.
    gravity_darkening : float or array_like
        The y by which an oblate star's intensity goes as gʸ: one number, or one for each band.
    name : str, optional
        What its parameters are called by, in place of "A".

    Examples
    --------
    >>> Primary(law="quadratic", u=[0.4, 0.26], prot=25.0)
    Primary(lmax=2, u=[0.4, 0.26], prot=25.0)
    """

    __slots__ = ()

    _KIND = "primary"

    prot = Setting[float]("The default, inf, and 0 mean no rotation.")
    r_m = Setting[float]("Above the default of 0, it turns the light-travel delay on.")
    density = Setting["float | None"]("It gives the `a` of secondaries that have None. The default is None.")
    mass = Setting["float | None"]("It counts in an `oblateness` of None. The default is None.")
    teff = Setting["float | None"]("It changes no flux. The default is None.")
    vsini = Setting[float]("At `obl` = 0 the limb at +x recedes. The default is 0.")
    shear = Setting[float]("The spin goes as 1 − `shear` sin²(latitude). The default is 0.")
    line_width = Setting["float | None"]("With one, the anomaly is Hirano's. The default is None.")
    oblateness = Setting["float | None"](
        'The default is 0. None takes it from the spin: then read `system["A.oblateness"]`.'
    )

    def __init__(
        self,
        lmax: int | None = None,
        nwav: int = 1,
        multi: bool = False,
        *,
        y: ArrayLike | None = None,
        u: ArrayLike | None = None,
        q: ArrayLike | None = None,
        law: str = "polynomial",
        axis: ArrayLike | None = None,
        spots: Any = None,
        inc: float = Default(90.0),
        obl: float = Default(0.0),
        prot: float = Default(math.inf),
        tref: float = Default(0.0),
        r_m: float = Default(0.0),
        density: float | None = None,
        mass: float | None = None,
        teff: float | None = None,
        vsini: float = Default(0.0),
        shear: float = Default(0.0),
        line_width: float | None = None,
        oblateness: float | None = Default(0.0),
        gravity_darkening: ArrayLike | None = None,
        name: str | None = None,
        **settings: NoReturn,
    ) -> None:
        known = given(y=y, u=u, q=q, axis=axis, density=density, line_width=line_width, name=name)
        known |= given(mass=mass, teff=teff, spots=spots) | {"vsini": vsini, "shear": shear}
        known |= given(gravity_darkening=gravity_darkening) | {"oblateness": oblateness}
        known |= {"law": law, "inc": inc, "obl": obl, "prot": prot, "tref": tref, "r_m": r_m}
        self._start(lmax, nwav, multi, known, unknown=settings)

    @property
    def r(self) -> float:
        """The radius, 1."""
        return 1.0

    @property
    def L(self) -> float:
        """The luminosity, 1."""
        return 1.0


class Secondary(Body):
    """A planet, moon or companion star on a Keplerian orbit.

    It is a `Map` whose Y(0,0) stays 1, and every keyword is also an attribute. Some quantities can be given
    in two forms, such as `inc` or `impact`. Give one of them. Both can be read, and the one that was set
    last stays fixed when other attributes change.

    Parameters
    ----------
    lmax : int, optional
        The highest degree of its map; 2 by default. A fit maps the bodies that are given one.
    nwav, multi, y, u, q, law, axis, spots
        As for `Map`.
    r : float or array_like
        The radius, in radii of the primary: one number, or one for each band.
    L, eclipse_depth : float or array_like, optional
        Its flux as a fraction of the primary's: averaged over all directions, or else of the side that is
        seen at secondary eclipse. The default is dark.
    albedo : float or Map, optional
        The Lambertian albedo with which it reflects the primary's light.
    ellipsoidal, beaming : float or array_like
        The amplitudes A and B by which it modulates the primary's light: one number, or one for each band.
        On a circle that light is multiplied by 1 − A cos 2φ + B sin φ, at the phase φ from transit.
    asymmetry : float or array_like
        The δ of two half discs: r √(1 − δ) toward +x, which leads in transit, and r √(1 + δ) behind.
    outline : array_like, optional
        [a₁, b₁, a₂, ...] of the radius r (1 + Σ aₙ cos nφ + bₙ sin nφ), with φ from +x toward +y. Like
        `asymmetry`, it may differ by band, turns with `Omega`, and changes only what the body hides.
    oblateness, elongation : float
        The body is 1 − `oblateness` times as long along `axis`, and 1 + `elongation` times along its map's
        z axis. It has at most one of `asymmetry`, `outline` and these two.
    gravity_darkening : float or array_like
        The y by which an oblate body's intensity goes as gʸ: one number, or one for each band.
    ring_inner, ring_outer, ring_opacity : float
        An annulus about `axis`, in the body's radii, and the share of the light that it stops.
    obliquity, azimuth : float, optional
        In place of `axis`: the ε and α of (sin ε sin α, cos ε, sin ε cos α), in degrees.
    a : float or None
        The semi-major axis, in radii of the primary. None takes it from the primary's `density`.
    porb : float
        The orbital period, in days.
    t0 : float, optional
        The time of mid-transit as observed, in days.
    tref, lambda0 : float, optional
        In place of `t0`: a time in days (0), and the mean longitude then in degrees (90).
    inc, impact : float, optional
        The inclination of the orbit in degrees (90), or else the impact parameter at transit.
    ecc, w : float, optional
        The eccentricity (0), and the argument of periapsis in degrees (90).
    ecosw, esinw : float, optional
        In place of those two: `ecc` cos `w` and `ecc` sin `w`.
    t_eclipse : float, optional
        In place of `ecosw`, with `t0` and `esinw` held: the observed time of any eclipse, in days.
    Omega : float
        The longitude of the ascending node, in degrees. It rotates the orbit and the map on the sky.
    prot : float, optional
        The period of rotation, in days. The default is tidal locking, and inf or 0 is no rotation.
    mass_ratio : float
        Its mass over its parent's.
    K : float
        The semi-amplitude of the primary's radial velocity that it causes, in m/s.
    vsini, shear, line_width : float
        As for `Primary`, for a companion's own velocity. It spins the way that it orbits, unless `prot` is
        negative.
    ttv : dict, optional
        The days by which its transits are late, by epoch, as in `{0: 0.001, 3: -0.002}`. Epoch 0 is at `t0`.
    parent : Primary or Secondary, optional
        The body that it orbits. The default is the primary.
    name : str, optional
        What its parameters are called by, in place of "b", "c", ...

    Examples
    --------
    >>> planet = Secondary(r=0.1, a=10, porb=3.5, t0=0.2, impact=0.5)
    >>> round(planet.inc, 2)
    87.13
    >>> planet.a = 5  # The impact parameter was set last, so it stays and the inclination follows.
    >>> round(planet.inc, 2)
    84.26
    """

    __slots__ = ()

    _KIND = "secondary"
    _OBLIQUITY = "Omega"

    r = Setting[Any]("It is one number, or one for each band. The default is 0.1.")
    L = Setting[Any]("It is the flux averaged over all directions. The default is 0.")
    eclipse_depth = Setting[Any]("It is the emitted flux at theta = 0, and another form of `L`.")
    albedo = Setting[Any]("It is None, a number or a `Map`, and reflects the primary's light.")
    ellipsoidal = Setting[Any]("On a circle the light changes by −`ellipsoidal` cos 2φ. The default is 0.")
    beaming = Setting[Any]("On a circle the light changes by `beaming` sin φ. The default is 0.")
    asymmetry = Setting[Any](
        "The limbs' radii are r √(1 ∓ `asymmetry`), the leading first. The default is 0."
    )
    outline = Setting[Any]("The radius is r (1 + Σ aₙ cos nφ + bₙ sin nφ). The default has no terms.")
    oblateness = Setting[float]("`r` is the equator's radius. The default is 0.")
    elongation = Setting[float]("A tidally locked planet points that axis at its star. The default is 0.")
    ring_inner = Setting[float]("The default is 1.")
    ring_outer = Setting[float]("There are none until it is above `ring_inner`. The default is 1.")
    ring_opacity = Setting[float]("The default is 1.")
    obliquity = Setting[float]("With `azimuth`, it is another form of `axis`. The default is 0.")
    azimuth = Setting[float]("It is 0 toward the observer and 90 toward +x. The default is 0.")
    a = Setting["float | None"](
        'The default is 50. None takes it from the primary\'s `density`: then read `system["b.a"]`.'
    )
    porb = Setting[float]("The default is 1.")
    inc = Setting[float]("It is that of the orbit, and so of the map. The default is 90.")
    impact = Setting[float]("It is another form of `inc`.")
    ecc = Setting[float]("The default is 0.")
    w = Setting[float]("The default is 90.")
    ecosw = Setting[float]("With `esinw`, it is another form of those two.")
    esinw = Setting[float]("With `ecosw`, it is another form of those two.")
    t_eclipse = Setting[float](
        "It is another form of `ecosw`, and otherwise reads as the first after `t0`. "
        '`system["b.t_eclipse"]` includes light delay.'
    )
    Omega = Setting[float]("It rotates the map too. The default is 0.")
    lambda0 = Setting[float]("The default is 90.")
    t0 = Setting[float]("It is as observed, and another form of `tref` and `lambda0`.")
    prot = Setting["float | None"]("The default, None, is tidal locking; inf or 0 is no rotation.")
    mass_ratio = Setting[float]("The default is 0.")
    K = Setting[float]("Its own semi-amplitude is `K`/`mass_ratio`. The default is 0.")
    vsini = Setting[float]("It gives the anomaly in its own velocity. The default is 0.")
    shear = Setting[float]("The spin goes as 1 − `shear` sin²(latitude). The default is 0.")
    line_width = Setting["float | None"]("With one, the anomaly is Hirano's. The default is None.")
    ttv = Setting[Any]("Each is within a quarter of `porb`, and a transit that is not listed is on time.")
    parent = Setting["Body | None"]("The default, None, is the primary.")

    def __init__(
        self,
        lmax: int | None = None,
        nwav: int = 1,
        multi: bool = False,
        *,
        r: ArrayLike = Default(0.1),
        L: ArrayLike | None = None,
        eclipse_depth: ArrayLike | None = None,
        albedo: ArrayLike | Map | None = None,
        ellipsoidal: ArrayLike = Default(0.0),
        beaming: ArrayLike = Default(0.0),
        asymmetry: ArrayLike | None = None,
        outline: ArrayLike | None = None,
        oblateness: float | None = None,
        elongation: float | None = None,
        gravity_darkening: ArrayLike | None = None,
        ring_inner: float | None = None,
        ring_outer: float | None = None,
        ring_opacity: float | None = None,
        obliquity: float | None = None,
        azimuth: float | None = None,
        a: float | None = Default(50.0),
        porb: float = Default(1.0),
        t0: float | None = None,
        tref: float | None = None,
        lambda0: float | None = None,
        inc: float | None = None,
        impact: float | None = None,
        ecc: float | None = None,
        w: float | None = None,
        ecosw: float | None = None,
        esinw: float | None = None,
        t_eclipse: float | None = None,
        Omega: float = Default(0.0),
        prot: float | None = None,
        mass_ratio: float = Default(0.0),
        K: float = Default(0.0),
        vsini: float = Default(0.0),
        shear: float = Default(0.0),
        line_width: float | None = None,
        ttv: Mapping[int, float] | None = None,
        parent: Body | None = None,
        y: ArrayLike | None = None,
        u: ArrayLike | None = None,
        q: ArrayLike | None = None,
        law: str = "polynomial",
        axis: ArrayLike | None = None,
        spots: Any = None,
        name: str | None = None,
        **settings: NoReturn,
    ) -> None:
        known = {"r": r, "a": a, "porb": porb, "Omega": Omega, "mass_ratio": mass_ratio, "law": law}
        known |= given(L=L, eclipse_depth=eclipse_depth, albedo=albedo, y=y, u=u, q=q, axis=axis)
        known |= given(ellipsoidal=ellipsoidal, beaming=beaming, t_eclipse=t_eclipse, spots=spots)
        known |= given(asymmetry=asymmetry, outline=outline, oblateness=oblateness, elongation=elongation)
        known |= given(ring_inner=ring_inner, ring_outer=ring_outer, ring_opacity=ring_opacity)
        known |= given(obliquity=obliquity, azimuth=azimuth, gravity_darkening=gravity_darkening)
        known |= given(vsini=vsini, shear=shear, line_width=line_width)
        known |= given(K=K, ttv=ttv, t0=t0, tref=tref, lambda0=lambda0, inc=inc, impact=impact)
        known |= given(ecc=ecc, w=w, ecosw=ecosw, esinw=esinw, prot=prot, parent=parent, name=name)
        self._start(lmax, nwav, multi, known, unknown=settings)

    @classmethod
    def _unknown_keyword(cls, name: str) -> str:
        return _NO_OBLIQUITY if name == "obl" else super()._unknown_keyword(name)

    @property
    def obl(self) -> float:
        """A secondary has none."""
        raise AttributeError(_NO_OBLIQUITY)

    @obl.setter
    def obl(self, value: float) -> None:
        raise AttributeError(_NO_OBLIQUITY)

    @property
    def t_periastron(self) -> float:
        """The time of the periapsis that is nearest to `t0`, in days."""
        return self._record.state.get("t_periastron")[0]

    @property
    def duration(self) -> Any:
        """The days from a transit's first contact to its fourth, or NaN if it never transits."""
        return self._record.read("duration")

    @property
    def full_duration(self) -> Any:
        """The days from a transit's second contact to its third, or NaN if it has none."""
        return self._record.read("full_duration")

    @property
    def X(self) -> Array | None:
        """Its position to the right in the last `System.compute`, in radii of the primary."""
        return self._record.snapshot.position(0)

    @property
    def Y(self) -> Array | None:
        """Its position upward in the last `System.compute`, in radii of the primary."""
        return self._record.snapshot.position(1)

    @property
    def Z(self) -> Array | None:
        """Its position toward the observer in the last `System.compute`, in radii of the primary."""
        return self._record.snapshot.position(2)
