"""Light curves as PyTensor variables, for PyMC. Needs `starry-rs[pymc]`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

try:
    import pytensor.tensor as pt
    from pytensor.compile.mode import optdb
    from pytensor.gradient import grad_undefined
    from pytensor.graph.basic import Apply, Constant, Variable
    from pytensor.graph.op import Op
    from pytensor.graph.rewriting.basic import GraphRewriter
except ImportError as error:
    raise ImportError("starry_rs.pymc needs PyMC: pip install 'starry-rs[pymc]'") from error

from ._base.arrays import as_floats
from ._engine.attributes import UNITS
from ._model.overrides import WITHOUT_GRADIENT
from ._model.pure import TIME, PureLightCurve

if TYPE_CHECKING:
    from ._model.system import System

__all__ = ["light_curve"]


def light_curve(
    system: System, time: Any, parameters: Mapping[str, Any] | None = None, *, exposure_time: Any = None
) -> Any:
    """`system.flux(time, parameters)` as a variable, where `time` and the parameters may be variables too.

    It has first derivatives, and compiles on PyTensor's default, Numba and JAX back ends. It holds a copy of
    the system as it is now. A value out of range gives NaN, which a sampler rejects.
    """
    symbolic = isinstance(time, Variable)
    kernel = PureLightCurve(system, None if symbolic else time, exposure_time)
    values = {**(parameters or {}), **({TIME: time.ravel()} if symbolic else {})}
    inputs = {name: _tensor(name, value) for name, value in values.items()}
    kernel.check({name: tensor.type.shape for name, tensor in inputs.items()})
    return _Flux(kernel, tuple(inputs))(*inputs.values())


def _tensor(name: str, value: Any) -> Any:
    items = value if isinstance(value, list | tuple) else [value]
    if any(isinstance(item, Variable) for item in items):
        return pt.cast(pt.as_tensor_variable(value), "float64")
    return pt.constant(as_floats(name, value, UNITS.get(name.rpartition(".")[2], "")), dtype="float64")


def _varies(name: str, value: Any) -> bool:
    return not isinstance(value, Constant) and name.rpartition(".")[2] not in WITHOUT_GRADIENT


class _Flux(Op):
    """The flux, from one input for each name."""

    def __init__(self, kernel: PureLightCurve, names: tuple[str, ...]) -> None:
        self.kernel, self.names = kernel, names

    def __str__(self) -> str:
        return "LightCurve"

    def named(self, inputs: Sequence[Any]) -> dict[str, Any]:
        return dict(zip(self.names, inputs, strict=True))

    def make_node(self, *inputs: Any) -> Any:
        length = self.named(inputs)[TIME].type.shape[0] if self.kernel.time is None else len(self.kernel.time)
        return Apply(self, inputs, [pt.tensor(dtype="float64", shape=(length, *self.kernel.bands))])

    def perform(self, node: Any, inputs: Sequence[Any], output_storage: Any) -> None:
        output_storage[0][0] = np.require(
            self.kernel.evaluate(self.named(inputs))[0], requirements=["C", "W"]
        )

    def infer_shape(self, fgraph: Any, node: Any, shapes: Any) -> list[Any]:
        length = self.named(shapes)[TIME][0] if self.kernel.time is None else len(self.kernel.time)
        return [(length, *self.kernel.bands)]

    def L_op(self, inputs: Sequence[Any], outputs: Any, output_grads: Any) -> list[Any]:
        wanted = tuple(name for name, value in self.named(inputs).items() if _varies(name, value))
        found: Any = _Gradient(self, wanted)(output_grads[0], *inputs, return_list=True) if wanted else []
        gradients = dict(zip(wanted, found, strict=True))
        undefined = [grad_undefined(self, k, value) for k, value in enumerate(inputs)]  # type: ignore[no-untyped-call]
        return list((self.named(undefined) | gradients).values())

    def in_jax(self) -> Callable[..., Any]:
        from .jax import _differentiable

        flux = _differentiable(self.kernel)
        return lambda *inputs: flux(self.named(inputs))


class _Gradient(Op):
    """The gradient of Σ weights · flux by each wanted name, from the weights and the inputs of the flux."""

    def __init__(self, flux: _Flux, wanted: tuple[str, ...]) -> None:
        self.flux, self.wanted = flux, wanted

    def __str__(self) -> str:
        return "LightCurveGradient"

    def make_node(self, *inputs: Any) -> Any:
        return Apply(self, inputs, [self.flux.named(inputs[1:])[name].type() for name in self.wanted])

    def perform(self, node: Any, inputs: Sequence[Any], output_storage: Any) -> None:
        gradients = self.flux.kernel.pull_back(self.flux.named(inputs[1:]), self.wanted, inputs[0])
        for storage, gradient in zip(output_storage, gradients, strict=True):
            storage[0] = np.asarray(gradient)

    def infer_shape(self, fgraph: Any, node: Any, shapes: Any) -> list[Any]:
        return [self.flux.named(shapes[1:])[name] for name in self.wanted]

    def in_jax(self) -> Callable[..., Any]:
        import jax

        flux = self.flux.in_jax()

        def gradient(weights: Any, *inputs: Any) -> Any:
            values = self.flux.named(inputs)

            def of_wanted(*changed: Any) -> Any:
                return flux(*{**values, **dict(zip(self.wanted, changed, strict=True))}.values())

            found = jax.vjp(of_wanted, *(values[name] for name in self.wanted))[1](weights)
            return found if len(found) > 1 else found[0]

        return gradient


class _TeachJax(GraphRewriter):
    """Registers the two operations when a graph is first compiled for JAX, so that nobody else imports it."""

    def apply(self, fgraph: Any) -> None:
        from pytensor.link.jax.dispatch.basic import jax_funcify

        for kind in (_Flux, _Gradient):
            jax_funcify.register(kind, lambda op, **_: op.in_jax())


if "starry_rs_jax" not in optdb:
    optdb.register("starry_rs_jax", _TeachJax(), "jax", position=100)  # type: ignore[no-untyped-call]
