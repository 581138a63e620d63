"""A data set reduced to a small matrix, for a model whose only unknowns are linear."""

from __future__ import annotations

import numpy as np

from .._base.arrays import Array
from .model import DatasetModel, compress


class ReducedModel:
    """χ² = |T · (w ⊗ v, −1)|², where w = scale · (1, amplitudes) and v = (1, the signal's linear unknowns).

    The model is linear in those products, so once T is known no sample is looked at again.
    """

    def __init__(self, model: DatasetModel, x: Array) -> None:
        self._instrument, self._mapped = model.instrument, model.signal.linear
        design = model.signal.design(x)
        products = [design, *(column * design for column in model.instrument.columns(x))]
        triangle = compress(model.covariance(x).whiten(np.vstack([*products, model.dataset.flux])))
        self._matrix, self._data = triangle[:, :-1], triangle[:, -1]

    def costs(self, x: Array) -> Array:
        """χ² for each row of x."""
        trend, light = self._factors(x)
        products = x[:, self._instrument.scale, None, None] * trend[:, :, None] * light[:, None, :]
        residuals = products.reshape(len(x), self._matrix.shape[1]) @ self._matrix.T - self._data
        return np.asarray(np.sum(residuals**2, axis=1))

    def cost_gradient(self, x: Array) -> tuple[float, Array]:
        scale, (trend, light) = x[self._instrument.scale], self._factors(x)
        residuals = self._matrix @ (scale * np.outer(trend, light).ravel()) - self._data
        by_product = 2 * (residuals @ self._matrix).reshape(len(trend), len(light))
        gradient = np.zeros(len(x))
        gradient[self._instrument.scale] = trend @ by_product @ light
        gradient[self._instrument.amplitudes] = scale * (by_product[1:] @ light)
        gradient[self._mapped] = scale * (trend @ by_product[:, 1:])
        return float(residuals @ residuals), gradient

    def _factors(self, x: Array) -> tuple[Array, Array]:
        one = np.ones((*x.shape[:-1], 1))
        return (
            np.concatenate([one, x[..., self._instrument.amplitudes]], axis=-1),
            np.concatenate([one, x[..., self._mapped]], axis=-1),
        )
