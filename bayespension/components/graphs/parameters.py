"""A prior as a named PyMC variable, which samplers see as a standard normal."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

_LINKS = {
    "positive": (pt.log, pt.exp),
    "probability": (pm.math.logit, pt.sigmoid),
    "correlation": (pt.arctanh, pt.tanh),
}


class Standardised(Transform):  # type: ignore[misc]
    """To prior standard deviations from the prior's centre, so that a jitter of 1 is sensible."""

    name = "standardised"
    ndim_supp = 0

    def __init__(self, support: str, location: float, scale: float) -> None:
        self.support, self.location, self.scale = support, location, scale

    @property
    def prior(self) -> tuple[str, float, float]:
        return self.support, self.location, self.scale

    def forward(self, value: Any, *inputs: Any) -> Any:
        free = _LINKS[self.support][0](value) if self.support in _LINKS else value
        return (free - self.location) / self.scale

    def backward(self, value: Any, *inputs: Any) -> Any:
        return from_free(self.support, self.location + self.scale * value)

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        free = self.location + self.scale * value
        slopes = {
            "positive": free,
            "probability": -pt.softplus(free) - pt.softplus(-free),
            "correlation": pt.log1p(-(pt.tanh(free) ** 2)),
        }
        return np.log(self.scale) + slopes.get(self.support, pt.zeros_like(value))


def from_free(support: str, free: Any) -> Any:
    return _LINKS[support][1](free) if support in _LINKS else free


def parameter(name: str, support: str, location: float, scale: float, dims: Any) -> Any:
    """Add a variable that is normal, with this location and scale, on its support's free scale."""
    kind, options = _family(support)
    transform = Standardised(support, location, scale)
    return kind(name, location, scale, dims=dims, default_transform=transform, **options)


def log_prior(values: Any, support: str, location: float, scale: float) -> Any:
    """The density that `parameter` gives, for values that the graph builds in another way."""
    kind, options = _family(support)
    return pm.logp(kind.dist(location, scale, **options), values)


def _family(support: str) -> tuple[Any, dict[str, Any]]:
    if support == "correlation":
        return pm.CustomDist, {
            "dist": lambda location, scale, size: pt.tanh(
                pm.Normal.dist(location, scale, size=size)
            ),
            "logp": _fisher_normal_density,
            "support_point": lambda rv, size, location, scale: pt.full_like(rv, pt.tanh(location)),
            "class_name": "FisherNormal",
        }
    return {"positive": pm.LogNormal, "probability": pm.LogitNormal}.get(support, pm.Normal), {}


def _fisher_normal_density(value: Any, location: Any, scale: Any) -> Any:
    density = pm.logp(pm.Normal.dist(location, scale), pt.arctanh(value)) - pt.log1p(-(value**2))
    return pt.switch(abs(value) < 1, density, -np.inf)
