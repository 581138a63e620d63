"""Any `Function` as an operation of PyTensor 2 or 3, on its C, Numba and JAX back ends.

A node starts with an output for every derivative, so a value and its gradient come from one evaluation. When
a graph is compiled, the derivatives that nothing uses are dropped.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.compile.mode import optdb
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph.basic import Apply, Constant
from pytensor.graph.op import Op
from pytensor.graph.rewriting.basic import GraphRewriter

from .function import Function, Shape, pulled, pushed

# PyTensor's own annotations do not cover the operators of its variables.
Tensor = Any


def call(function: Function, inputs: Mapping[str, Tensor]) -> Tensor:
    """The variable that `function` gives for these float64 variables."""
    wanted = () if _pulls_back(function, inputs) else _varying(function, inputs)
    return Evaluate(function, tuple(inputs), wanted).outputs(*inputs.values())[0]


def _pulls_back(function: Function, inputs: Mapping[str, Tensor]) -> bool:
    return function.pulls_back({name: value.type.shape for name, value in inputs.items()})


def _varying(function: Function, inputs: Mapping[str, Tensor]) -> tuple[str, ...]:
    return tuple(
        name
        for name, value in inputs.items()
        if function.has_derivative(name) and not isinstance(value, Constant)
    )


def _is_connected(change: Tensor) -> bool:
    return change is not None and not isinstance(change.type, DisconnectedType)


class _FunctionOp(Op):
    """A node with an input for each of `names`, whose last outputs are one for each name in `wanted`."""

    __props__ = ("function", "names", "wanted")

    def __init__(self, function: Function, names: tuple[str, ...], wanted: tuple[str, ...]) -> None:
        self.function, self.names, self.wanted = function, names, wanted

    def named(self, inputs: Sequence[Any]) -> dict[str, Any]:
        """The last of a node's inputs, or of their shapes, by name."""
        return dict(zip(self.names, inputs[len(inputs) - len(self.names) :], strict=True))

    def outputs(self, *inputs: Tensor) -> list[Tensor]:
        """The outputs of a new node."""
        return list(self.make_node(*inputs).outputs)

    def shapes(self, shapes: Sequence[Shape]) -> list[Shape]:
        """The shapes of the outputs, from those of the inputs."""
        raise NotImplementedError

    def compute(self, inputs: Sequence[Any]) -> list[Any]:
        """The outputs, from NumPy arrays."""
        raise NotImplementedError

    def in_jax(self, *inputs: Any) -> list[Any]:
        """The outputs, from JAX arrays."""
        raise NotImplementedError

    def make_node(self, *inputs: Tensor) -> Any:
        shapes = self.shapes([value.type.shape for value in inputs])
        return Apply(self, inputs, [pt.tensor(dtype="float64", shape=shape) for shape in shapes])

    def infer_shape(self, *arguments: Any) -> list[Shape]:
        # PyTensor 2 passes the graph first, and 3 does not.
        return self.shapes(arguments[-1])

    def perform(self, node: Any, inputs: Sequence[Any], output_storage: Any) -> None:
        outputs = self.compute([np.asarray(value) for value in inputs])
        for storage, output in zip(output_storage, outputs, strict=True):
            storage[0] = np.require(output, np.float64, ["C", "W"])


class Evaluate(_FunctionOp):
    """The function's value, and then its derivatives."""

    def __str__(self) -> str:
        return type(self.function).__name__

    def shapes(self, shapes: Sequence[Shape]) -> list[Shape]:
        return self.function.shapes(self.named(shapes), self.wanted)

    def compute(self, inputs: Sequence[Any]) -> list[Any]:
        return self.function.evaluate(self.named(inputs), self.wanted)

    def in_jax(self, *inputs: Any) -> list[Any]:
        from . import jax_calls

        if self.wanted:
            return jax_calls.evaluate(self.function, self.named(inputs), self.wanted)
        # JAX's samplers take the gradient themselves.
        return [jax_calls.call(self.function, self.named(inputs))]

    def _derivatives(self, inputs: Sequence[Tensor]) -> dict[str, Tensor]:
        wanted = _varying(self.function, self.named(inputs))
        _, *derivatives = Evaluate(self.function, self.names, wanted).outputs(*inputs)
        return dict(zip(wanted, derivatives, strict=True))

    def pullback(self, inputs: Sequence[Tensor], outputs: Any, cotangents: Sequence[Tensor]) -> list[Tensor]:
        weights, named = cotangents[0], self.named(inputs)
        if any(map(_is_connected, cotangents[1:])):
            raise NotImplementedError("starry_rs has no second derivatives")
        if _pulls_back(self.function, named):
            wanted = _varying(self.function, named)
            found = PullBack(self.function, self.names, wanted).outputs(weights, *inputs) if wanted else []
            gradients = dict(zip(wanted, found, strict=True))
        else:
            derivatives = self._derivatives(inputs)
            gradients = {
                name: pulled(derivative, weights, named[name].ndim)
                for name, derivative in derivatives.items()
            }
        for place, (name, value) in enumerate(named.items()):
            if name not in gradients:
                reason = f"starry_rs has no derivative of {self} by {name}."
                gradients[name] = grad_not_implemented(self, place, value, reason)  # type: ignore[no-untyped-call]
        return [gradients[name] for name in self.names]

    def pushforward(self, inputs: Sequence[Tensor], outputs: Any, tangents: Sequence[Tensor]) -> list[Tensor]:
        derivatives, total = self._derivatives(inputs), outputs[0].zeros_like()
        for name, change in self.named(tangents).items():
            if not _is_connected(change):
                continue
            if not self.function.has_derivative(name):
                raise NotImplementedError(f"starry_rs has no derivative of {self} by {name}")
            if name in derivatives:
                total += pushed(derivatives[name], change, self.function.is_per_sample(name, change.ndim))
        # NaN marks the second derivatives, which nothing that asks for the first ones uses.
        return [total, *(pt.full_like(derivative, np.nan) for derivative in outputs[1:])]

    # PyTensor 2's names for the two.
    L_op = pullback  # type: ignore[assignment]

    def R_op(self, inputs: Sequence[Tensor], eval_points: Any) -> list[Tensor]:
        return self.pushforward(inputs, self.outputs(*inputs), eval_points)


class PullBack(_FunctionOp):
    """The gradients of Σ weights · value, from the weights and then the function's inputs."""

    def __str__(self) -> str:
        return f"{type(self.function).__name__}Gradient"

    def shapes(self, shapes: Sequence[Shape]) -> list[Shape]:
        return [self.named(shapes)[name] for name in self.wanted]

    def compute(self, inputs: Sequence[Any]) -> list[Any]:
        return self.function.gradients(self.named(inputs), self.wanted, inputs[0])

    def in_jax(self, *inputs: Any) -> list[Any]:
        from . import jax_calls

        return jax_calls.gradients(self.function, self.named(inputs), self.wanted, inputs[0])


class _DropUnusedDerivatives(GraphRewriter):
    """Replaces each node with one that computes only the derivatives that the graph uses."""

    def apply(self, fgraph: Any) -> None:
        for node in reversed(fgraph.toposort()):
            op = node.op
            if not isinstance(op, _FunctionOp):
                continue
            values = len(node.outputs) - len(op.wanted)
            derivatives = zip(op.wanted, node.outputs[values:], strict=True)
            used = {name: output for name, output in derivatives if fgraph.clients[output]}
            if len(used) < len(op.wanted):
                fewer = type(op)(op.function, op.names, tuple(used)).outputs(*node.inputs)
                pairs = zip([*node.outputs[:values], *used.values()], fewer, strict=True)
                fgraph.replace_all(list(pairs), reason="starry_rs_unused_derivatives")


class _RegisterWithJax(GraphRewriter):
    """Runs when a graph is compiled for JAX, so that nobody else has to import JAX."""

    def apply(self, fgraph: Any) -> None:
        from pytensor.link.jax.dispatch.basic import jax_funcify

        def convert(op: _FunctionOp, **_: object) -> Callable[..., Any]:
            def run(*inputs: Any) -> Any:
                outputs = op.in_jax(*inputs)
                return outputs if len(outputs) > 1 else outputs[0]

            return run

        jax_funcify.register(_FunctionOp, convert)


class _RegisterWithNumba(GraphRewriter):
    """Runs when a graph is compiled for Numba. Its object mode is how it calls the core: no cause to warn."""

    def apply(self, fgraph: Any) -> None:
        from pytensor.link.numba.dispatch.basic import numba_funcify

        def convert(op: _FunctionOp, *arguments: Any, **keywords: Any) -> Any:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Numba will use object mode")
                return numba_funcify.dispatch(object)(op, *arguments, **keywords)

        numba_funcify.register(_FunctionOp, convert)


def _register(name: str, rewriter: GraphRewriter, *tags: str, position: float) -> None:
    if name not in optdb:
        optdb.register(name, rewriter, *tags, position=position)  # type: ignore[no-untyped-call]


# After the rewrites that remove dead branches, and before those that work in place.
_register("starry_rs_unused_derivatives", _DropUnusedDerivatives(), "fast_run", "fast_compile", position=48)
_register("starry_rs_jax", _RegisterWithJax(), "jax", position=100)
_register("starry_rs_numba", _RegisterWithNumba(), "numba", position=100)
