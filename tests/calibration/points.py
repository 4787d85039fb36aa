"""Fits at arbitrary points of a graph, for checks that need no sampling."""

import arviz as az
import numpy as np

import bayespension as bp
from tests.components.examples import example

PYTHON = {"mode": "FAST_COMPILE"}


def scattered(model, count):
    """Points around the sampler's start, as any sampler would return them."""
    rng, start = np.random.default_rng(0), model.initial_point(0)
    return [
        {name: value + 0.5 * rng.standard_normal(value.shape) for name, value in start.items()}
        for _ in range(count)
    ]


def trace_at(model, points):
    named = [each for each in model.unobserved_value_vars if each.name in model.named_vars]
    at = model.compile_fn(named, inputs=model.value_vars, on_unused_input="ignore", **PYTHON)
    columns = zip(named, zip(*map(at, points), strict=True), strict=True)
    return az.from_dict(
        {"posterior": {each.name: np.reshape(v, (2, -1, *v[0].shape)) for each, v in columns}},
        coords={dim: list(labels) for dim, labels in model.coords.items()},
        dims={name: list(dims) for name, dims in model.named_vars_to_dims.items()},
    )


def unsampled(name, count=8):
    model = bp.pymc_model(example(name))
    trace = trace_at(model, scattered(model, count))
    return model, trace, bp.Fit.from_trace(example(name), model, trace)
