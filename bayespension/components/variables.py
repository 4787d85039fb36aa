"""Which of a PyMC model's variables and axes belong in its fit."""

from typing import Any


def kept_variables(model: Any) -> list[Any]:
    """The parameters and named quantities. A name that begins with `_` is the sampler's affair."""
    unobserved = set(model.unobserved_RVs)
    named = model.named_vars.items()
    return [each for name, each in named if each in unobserved and not name.startswith("_")]


def parameter_labels(model: Any) -> dict[str, list[Any]]:
    """The model's axes, less those that only number its observations."""

    def axes(variables: list[Any]) -> set[str]:
        return {dim for each in variables for dim in model.named_vars_to_dims.get(each.name, ())}

    of_data = axes([*model.observed_RVs, *model.data_vars]) - axes(model.unobserved_RVs)
    return {
        dim: list(labels)
        for dim, labels in model.coords.items()
        if dim not in of_data and labels is not None
    }
