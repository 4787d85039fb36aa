"""A log likelihood whose gradient is written out and compiled, as a PyTensor operation."""

from collections.abc import Callable
from typing import Any

import pytensor.tensor as pt
from pytensor.gradient import grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from bayespension.compiled import fingerprint


class WrittenGradient(Op):  # type: ignore[misc]
    """`evaluate` gives a sum, and its gradients in the first two inputs. The rest are data."""

    __props__ = ("evaluate",)

    def __init__(self, evaluate: Callable[..., tuple[Any, ...]]) -> None:
        self.evaluate = evaluate

    def make_node(self, *inputs: Any) -> Any:
        tensors = list(map(pt.as_tensor_variable, inputs))
        gradients = [pt.tensor(dtype="float64", shape=(None,) * each.ndim) for each in tensors[:2]]
        return Apply(self, tensors, [pt.dscalar(), *gradients])

    def perform(self, node: Any, inputs: Any, outputs: Any) -> None:
        for output, result in zip(outputs, self.evaluate(*inputs), strict=True):
            output[0] = result

    def infer_shape(self, *arguments: Any) -> Any:
        return [(), *arguments[-1][:2]]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> Any:
        refused = [grad_not_implemented(self, place, each) for place, each in enumerate(inputs)]
        return [*(cotangents[0] * each for each in outputs[1:]), *refused[2:]]


@register_funcify_and_cache_key(WrittenGradient)  # type: ignore[untyped-decorator]
def _for_numba(op: Any, node: Any, **options: Any) -> tuple[Any, str]:
    return numba_njit(op.evaluate), fingerprint(op.evaluate)
