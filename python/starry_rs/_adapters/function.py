"""A function of named arrays with first derivatives: all that PyTensor and JAX need to know of a model."""

from __future__ import annotations

import copy
import functools
import hashlib
import pickle
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, ClassVar, TypeAlias

import numpy as np

from .._base.arrays import Array, RangeError
from .._model.optimisers import warn_if_optimising

#: Lengths of axes. In a graph a length may be None, for unknown, or a variable.
Shape: TypeAlias = tuple[Any, ...]
Inputs: TypeAlias = Mapping[str, Array]


class Function:
    """A pure function from float64 arrays to one such array. It must pickle, and is never changed.

    The derivative of the result by an input has the input's axes and then the result's. A vector named in
    `per_sample` is the exception: each entry acts on one row of the result, whose shape the derivative has.
    """

    per_sample: ClassVar[frozenset[str]] = frozenset()
    #: What it raises for a value out of range. In a graph that gives NaN, which a sampler rejects.
    out_of_range: ClassVar[type[Exception]] = RangeError

    #: Inputs that are fixed, and so are no part of a graph.
    constants: Inputs = MappingProxyType({})

    def shape(self, shapes: Mapping[str, Shape]) -> Shape:
        """The shape of the result, for inputs of these shapes."""
        raise NotImplementedError

    def value(self, inputs: Inputs) -> Array:
        """The result."""
        raise NotImplementedError

    def has_derivative(self, name: str) -> bool:
        """Whether there is a derivative by this input."""
        return True

    def linearised(self, inputs: Inputs, wanted: Sequence[str]) -> list[Array]:
        """The result, and then its derivative by each `wanted` input."""
        raise NotImplementedError

    def pulls_back(self, shapes: Mapping[str, Shape]) -> bool:
        """Whether reverse mode should call `pull_back`, in place of holding the derivatives."""
        return False

    def pull_back(self, inputs: Inputs, wanted: Sequence[str], weights: Array) -> list[Array]:
        """The gradient of Σ weights · result by each `wanted` input."""
        raise NotImplementedError

    def holding(self, constants: Inputs) -> Function:
        """A function of the other inputs."""
        held = copy.copy(self)
        held.constants = {name: np.array(value) for name, value in constants.items()}
        return held

    def is_per_sample(self, name: str, ndim: int) -> bool:
        """Whether an input with `ndim` axes has one entry for each row of the result."""
        return name in self.per_sample and ndim == 1

    def shapes(self, shapes: Mapping[str, Shape], wanted: Sequence[str]) -> list[Shape]:
        """The shapes of what `evaluate` returns."""
        result = self.shape({name: value.shape for name, value in self.constants.items()} | dict(shapes))
        found = [result]
        for name in wanted:
            own = shapes[name]
            found.append(result if self.is_per_sample(name, len(own)) else (*own, *result))
        return found

    def evaluate(self, inputs: Inputs, wanted: Sequence[str]) -> list[Array]:
        """The result and the `wanted` derivatives, which are all NaN if an input is out of range."""
        shapes = self.shapes({name: value.shape for name, value in inputs.items()}, wanted)
        inputs = {**self.constants, **inputs}
        try:
            found = self.linearised(inputs, wanted) if wanted else [self.value(inputs)]
        except self.out_of_range:
            if wanted:
                warn_if_optimising()
            return [np.full(shape, np.nan) for shape in shapes]
        return [np.reshape(part, shape) for part, shape in zip(found, shapes, strict=True)]

    def evaluate_batch(self, batch: Inputs, wanted: Sequence[str]) -> list[Array]:
        """`evaluate` for inputs and outputs that all have a first axis of one length."""
        count = max(map(len, batch.values()), default=1)
        found = [self.evaluate({name: batch[name][k, ...] for name in batch}, wanted) for k in range(count)]
        return [np.array(output) for output in zip(*found, strict=True)]

    def gradients(self, inputs: Inputs, wanted: Sequence[str], weights: Array) -> list[Array]:
        """What `pull_back` gives, or NaN if an input is out of range."""
        try:
            return self.pull_back({**self.constants, **inputs}, wanted, weights)
        except self.out_of_range:
            warn_if_optimising()
            return [np.full(inputs[name].shape, np.nan) for name in wanted]

    @functools.cached_property
    def fingerprint(self) -> bytes:
        """What equal functions share, so that PyTensor computes once what a model asks for twice."""
        return hashlib.sha256(pickle.dumps(self)).digest()

    def __getstate__(self) -> dict[str, Any]:
        # What is cached can be found again.
        cached = functools.cached_property
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), cached)
        }

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Function) and self.fingerprint == other.fingerprint

    def __hash__(self) -> int:
        return hash(self.fingerprint)


def pushed(derivative: Any, change: Any, per_sample: bool) -> Any:
    """The change of the result for a `change` of one input. It serves NumPy, JAX and PyTensor alike."""
    terms = derivative * change[(..., *[None] * (derivative.ndim - change.ndim))]
    return terms if per_sample or not change.ndim else terms.sum(axis=tuple(range(change.ndim)))


def pulled(derivative: Any, weights: Any, ndim: int) -> Any:
    """The gradient of Σ weights · result by an input that has `ndim` axes."""
    terms = derivative * weights
    return terms if derivative.ndim == ndim else terms.sum(axis=tuple(range(ndim, derivative.ndim)))
