"""Compile a PyMC model for nutpie, in exact arithmetic and without doing any of the work twice."""

import gc
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch

import numpy as np

_one_graph_at_a_time = threading.Lock()


@contextmanager
def compiling() -> Iterator[None]:
    """One graph at a time, since PyTensor is not safe on threads, and in exact arithmetic.

    Under fast-math, fresh and cached code round differently, and so draw differently from one seed.
    """
    import pytensor

    with (
        _one_graph_at_a_time,
        pytensor.config.change_flags(numba__fastmath=False),
        warnings.catch_warnings(),
        patch("nutpie.compile_pymc.make_extraction_fn", _with_its_data),
    ):
        warnings.filterwarnings("ignore", module="pytensor|numba")
        collecting = gc.isenabled()
        gc.disable()  # searching the compiler's many objects for garbage takes a fifth of the time
        try:
            yield
        finally:
            if collecting:
                gc.enable()


def _with_its_data(
    graph: Any, data: Mapping[str, Any], keys: Sequence[str], record: np.dtype[Any]
) -> Callable[..., Any]:
    """A Numba function of a point and of nutpie's `record` of where the data are.

    nutpie's own version links the graph in, so LLVM optimises all of it again, in every process
    and even when the graph comes from the disk cache. This one calls it by its address.
    """
    import numba
    from numba.core import cgutils
    from numba.extending import intrinsic
    from numba.np.arrayobj import populate_array

    arrays = [numba.typeof(data[key]) for key in keys]
    # This compiles it. Where PyTensor wraps the graph for its cache, the arguments are one tuple.
    kinds = tuple(graph.get_call_template((numba.float64[::1], *arrays), {})[2])
    compiled = graph.overloads[kinds]
    address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    returned = compiled.signature.return_type

    def offset(*names: str) -> int:
        fields: Any = record
        total = 0
        for name in ("shared", *names):
            fields, start = fields.fields[name][:2]
            total += start
        return total

    def generate(context: Any, builder: Any, _: Any, arguments: Sequence[Any]) -> Any:
        word = context.get_value_type(numba.intp)

        def read(at: int) -> Any:
            return builder.load(cgutils.pointer_add(builder, arguments[1], at, word.as_pointer()))

        values = [arguments[0]]
        for key, kind in zip(keys, arrays, strict=True):
            array, size = context.make_array(kind)(context, builder), data[key].itemsize
            shape = [read(offset("shape", key) + 8 * axis) for axis in range(kind.ndim)]
            strides = [word(size)] * kind.ndim
            for axis in reversed(range(1, kind.ndim)):
                strides[axis - 1] = builder.mul(strides[axis], shape[axis])
            start = builder.inttoptr(read(offset("data", key)), array.data.type)
            populate_array(array, start, shape, strides, size, meminfo=None)
            values.append(array._getvalue())
        if isinstance(kinds[0], numba.types.BaseTuple):
            values = [context.make_tuple(builder, kinds[0], values)]
        convention = context.call_conv
        pointer = convention.get_function_type(returned, kinds).as_pointer()
        function = builder.inttoptr(word(address), pointer)
        status, result = convention.call_function(builder, function, returned, kinds, values)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result

    @intrinsic  # type: ignore[untyped-decorator]
    def call(_: Any, point: Any, where: Any) -> Any:
        return returned(point, where), generate

    return call  # type: ignore[no-any-return]
