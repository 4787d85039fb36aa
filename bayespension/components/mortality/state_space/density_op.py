"""The state-space density as a PyTensor operation. Import it only where a graph is built.

The density is compiled to a C function, kept on disk and called by name. Linked into the graph
instead, it would be optimised again at each of several layers, in every process.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from llvmlite.binding import add_symbol  # type: ignore[import-untyped, unused-ignore]
from numba import carray, types
from numba.extending import register_jitable
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from bayespension.compiled import c_function, fingerprint
from bayespension.components.mortality.state_space import density
from bayespension.components.mortality.state_space.density import log_density
from bayespension.components.mortality.state_space.tables import Tables, unpack

_SYMBOL = "bayespension_log_density"
_FLOATS, _TABLES = types.CPointer(types.float64), len(Tables._fields)
_SIGNATURE = types.void(
    _FLOATS,
    types.intp,
    _FLOATS,
    types.intp,
    _FLOATS,
    types.intp,
    types.CPointer(types.int64),
    _FLOATS,
    types.boolean,
    _FLOATS,
)


def _compile() -> Any:
    def evaluate(
        free: Any,
        count: int,
        scales: Any,
        kinds: int,
        values: Any,
        size: int,
        shapes: Any,
        pull: Any,
        with_deaths: bool,
        out: Any,
    ) -> None:
        given = unpack(carray(values, size), carray(shapes, (_TABLES, 2)))
        total, by_free, by_scales, effects = log_density(
            carray(free, count), carray(scales, kinds), carray(pull, count), given, with_deaths
        )
        out[0] = total
        for place in range(count):
            out[1 + place], out[1 + count + place] = by_free[place], effects[place]
        for place in range(kinds):
            out[1 + 2 * count + place] = by_scales[place]

    # Sums may be reordered, but NaN and infinity keep their meaning: they mark a rejected step.
    options = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "arcp"}}
    for function in (*density.HELPERS, log_density, unpack):
        # Counting references is slow, and needless in a function that makes no array.
        register_jitable(**options, **{"_nrt": False} if function in density.IN_PLACE else {})(
            function
        )
    return c_function(evaluate, _SIGNATURE, (options, density.IN_PLACE))


_compiled = _compile()
add_symbol(_SYMBOL, _compiled.address)
_external = types.ExternalFunction(_SYMBOL, _SIGNATURE)


class LogDensity(Op):  # type: ignore[misc]
    """`density.log_density` of the free values, scales, pull (empty: none) and packed tables."""

    __props__ = ("with_deaths",)

    def __init__(self, with_deaths: bool) -> None:
        self.with_deaths = with_deaths

    def make_node(self, *inputs: Any) -> Any:
        tensors = [pt.as_tensor_variable(each) for each in inputs]
        return Apply(self, tensors, [pt.dscalar(), pt.dvector(), pt.dvector(), pt.dvector()])

    def perform(self, node: Any, inputs: Any, outputs: Any) -> None:
        free, scales, pull, *packed = inputs
        pull = pull if len(pull) else np.zeros(len(free))
        results = log_density(free, scales, pull, unpack(*packed), self.with_deaths)
        for output, result in zip(outputs, results, strict=True):
            output[0] = np.asarray(result)

    def infer_shape(self, *arguments: Any) -> Any:
        free, scales = arguments[-1][:2]
        return [(), free, scales, free]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> Any:
        """Through the density and the effects. Second derivatives are refused."""
        used = [not isinstance(each.type, DisconnectedType) for each in cotangents]
        refused = [grad_not_implemented(self, place, each) for place, each in enumerate(inputs)]
        if used[1] or used[2] or inputs[2].type.shape != (0,):
            return refused
        gradients = [(cotangents[0] if used[0] else 0.0) * own for own in outputs[1:3]]
        if used[3]:
            # The gradient is linear in the pull, so what the pull adds is the effects' own part.
            pulled = self(*inputs[:2], cotangents[3], *inputs[3:])
            gradients = [gradients[at] + (pulled[at + 1] - outputs[at + 1]) for at in range(2)]
        return [*gradients, *refused[2:]]


@register_funcify_and_cache_key(LogDensity)  # type: ignore[untyped-decorator]
def _for_numba(op: Any, node: Any, **options: Any) -> tuple[Any, str]:
    with_deaths = op.with_deaths

    def call(free: Any, scales: Any, given: Any, values: Any, shapes: Any) -> Any:
        free, scales = np.ascontiguousarray(free), np.ascontiguousarray(scales)
        values, shapes = np.ascontiguousarray(values), shapes.astype(np.int64)
        pull = np.zeros(len(free))
        for place in range(len(given)):
            pull[place] = given[place]
        count, kinds = len(free), len(scales)
        out = np.full(1 + 2 * count + kinds, np.nan)
        _external(
            free.ctypes,
            count,
            scales.ctypes,
            kinds,
            values.ctypes,
            len(values),
            shapes.ctypes,
            pull.ctypes,
            with_deaths,
            out.ctypes,
        )
        by_free, effects = out[1 : 1 + count], out[1 + count : 1 + 2 * count]
        return np.asarray(out[0]), by_free, out[1 + 2 * count :], effects

    return numba_njit(call), fingerprint(call, _SIGNATURE)
