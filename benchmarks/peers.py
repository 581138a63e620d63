"""Each peer's call for a transit, as a fit would make it: at its defaults, with the orbit always new."""

import itertools
from dataclasses import dataclass, field

import numpy as np
from starry_rs import Primary, Secondary, System


@dataclass(frozen=True)
class Transit:
    """A dark planet and its samples. Angles are in degrees, and times in days."""

    time: np.ndarray = field(repr=False)
    r: float = 0.11
    a: float = 9.0
    inc: float = 87.0
    porb: float = 3.5
    t0: float = 0.0
    ecc: float = 0.0
    w: float = 60.0
    law: str = "quadratic"
    u: tuple[float, ...] = (0.4, 0.25)
    exposure: float = 0.0
    #: The instants that a peer averages over an exposure.
    supersampling: int = 1

    def system(self):
        orbit = {name: getattr(self, name) for name in ("r", "a", "inc", "porb", "t0", "ecc", "w")}
        return System(Primary(law=self.law, u=self.u), Secondary(**orbit), exposure_time=self.exposure)


def nudged(value):
    """`value` and the next float in turn, so that no package can keep its last result."""
    return itertools.cycle([float(value), float(np.nextafter(value, np.inf))])


def batman_model(module, transit, eclipse_depth=None):
    """The parameters and the model of batman, or of pizzetti, which has its interface."""
    parameters = module.TransitParams()
    parameters.rp, parameters.per = transit.r, transit.porb
    for name in ("t0", "a", "inc", "ecc", "w"):
        setattr(parameters, name, getattr(transit, name))
    parameters.limb_dark, parameters.u = transit.law, list(transit.u)
    options = {"supersample_factor": transit.supersampling, "exp_time": transit.exposure}
    if eclipse_depth is not None:
        parameters.fp, parameters.t_secondary = eclipse_depth, transit.t0 + transit.porb / 2
        options["transittype"] = "secondary"
    return parameters, module.TransitModel(parameters, transit.time, **options)


def _batman_call(module, transit, eclipse_depth=None):
    parameters, model = batman_model(module, transit, eclipse_depth)
    values = nudged(transit.a)

    def call():
        parameters.a = next(values)
        return model.light_curve(parameters)

    return call


def batman(transit, eclipse_depth=None):
    import batman

    return _batman_call(batman, transit, eclipse_depth)


def pizzetti(transit):
    import pizzetti

    return _batman_call(pizzetti, transit)


def _pytransit_call(kind, transit, r, u):
    model = kind({"power2": "power-2"}.get(transit.law, transit.law))
    model.set_data(transit.time, nsamples=transit.supersampling, exptimes=transit.exposure)
    inc, w = np.radians([transit.inc, transit.w])
    values = nudged(transit.a)
    return lambda: model.evaluate(r, u, transit.t0, transit.porb, next(values), inc, transit.ecc, w)


def roadrunner(transit):
    from pytransit import RoadRunnerModel

    return _pytransit_call(RoadRunnerModel, transit, transit.r, np.array(transit.u))


def tsmodel(transit, radii, u):
    """PyTransit's model for many bands. `u` is (coefficients, bands), and the result (times, bands)."""
    from pytransit import TSModel

    call = _pytransit_call(TSModel, transit, radii, np.ascontiguousarray(u.T))
    return lambda: np.squeeze(call()).T


PEERS = {"pizzetti": pizzetti, "RoadRunner": roadrunner, "batman": batman}
