"""A map's intensity at points of its surface and in images, from numbers or variables.

Numbers go straight to the engine. Variables are multiplied by the matrix of the harmonics at those points.
"""

from __future__ import annotations

import numpy as np

from .._adapters.variables import has_variables
from .._base.arrays import Array
from .._model.map import Map
from . import _grids, _tensors
from ._rotations import X_AXIS, Y_AXIS, Z_AXIS, harmonics, rotation_matrices, rotation_matrix
from ._surface import Surface
from ._tensors import Value


def intensity(surface: Surface, lat: Value, lon: Value, limbdarken: bool) -> Value:
    """At points given by arrays of one shape, with a last axis of wavelength if the map has one."""
    if has_variables(surface.y, surface.amp, lat, lon):
        values = _tensors.dot(harmonics(surface.ydeg, lat, lon), surface.weights)
    else:
        values = surface.with_band_axis(_upright(surface).native().intensity(lat, lon))
    if limbdarken and _tensors.shape_of(surface.u) != (0,):
        darkening = surface.darkening(_grids.normals(lat, lon)[..., 2]) / surface.mean_darkening()
        values = values * (darkening[..., None] if surface.nw else darkening)
    return surface.brightness * values


def render(surface: Surface, res: int, projection: str, theta: Value) -> Value:
    """An image for each angle in `theta`, or for each wavelength bin, with its first row at the bottom."""
    if surface.nw and any(length != 1 for length in _tensors.shape_of(theta)):
        raise ValueError("theta must be one number for a map with nw, whose frames are its wavelength bins")
    if surface.nw:
        theta = theta.reshape(())
    if projection == "ortho":
        frames = _disk(surface, res, theta)
    else:
        lat, lon = _grids.flat(projection, res)
        inside = ~np.isnan(lat)
        image = _spread(intensity(surface, lat[inside], lon[inside], False), inside)
        frames = _tensors.outer(_tensors.namespace(theta).ones_like(theta), image)
    return _tensors.namespace(frames).moveaxis(frames, -1, 0) if surface.nw else frames


def _disk(surface: Surface, res: int, theta: Value) -> Value:
    """Images of the limb-darkened disk, as (*theta.shape, res, res), or (res, res, nw)."""
    x, y = _grids.square(res)
    if not has_variables(surface, theta):
        return surface.brightness * surface.with_band_axis(surface.native()(theta[..., None, None], x, y))
    # The map is turned to the sky's frame, where the pixels stand still. Each column is one image.
    spins = rotation_matrices(surface.ydeg, Y_AXIS, theta.ravel())
    columns = (
        _tensors.dot(spins[0], surface.weights) if surface.nw else _tensors.dot(spins, surface.weights).T
    )
    for axis, angle in ((X_AXIS, 90 - surface.inc), (Z_AXIS, surface.obl)):
        columns = _tensors.dot(rotation_matrix(surface.ydeg, axis, angle), columns)
    lat, lon = _grids.on_sky(res, Map(0))
    inside = ~np.isnan(lat)
    darkening = surface.darkening(_grids.facing(x[inside], y[inside])[:, 2]) / surface.mean_darkening()
    values = _tensors.dot(harmonics(surface.ydeg, lat[inside], lon[inside]), columns) * darkening[:, None]
    images = _spread(surface.brightness * values, inside)
    return images if surface.nw else images.transpose(2, 0, 1).reshape((*theta.shape, *inside.shape))


def darkened_disk(surface: Surface, res: int) -> Value:
    """The image of a map with limb darkening alone, whose centre is `amp`; one for each wavelength bin."""
    mu = _grids.facing(*_grids.square(res))[..., 2]
    inside = ~np.isnan(mu)
    images = _spread(_tensors.outer(surface.darkening(mu[inside]), surface.amp), inside)
    return images.transpose(2, 0, 1) if surface.nw else images


def _spread(values: Value, inside: Array) -> Value:
    """An image with these values in the pixels that are `inside`.

    The others get their NaN only now, so that none reaches a derivative.
    """
    xp = _tensors.namespace(values)
    padded = xp.concatenate([xp.full((1, *values.shape[1:]), np.nan), values])
    return padded[np.cumsum(inside).reshape(inside.shape) * inside]


def _upright(surface: Surface) -> Surface:
    """The map without its tilt and limb darkening, which may be variables and do not count on the surface."""
    return surface._replace(u=np.zeros(0), inc=90.0, obl=0.0)
