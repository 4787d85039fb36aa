"""A study's table for a component, to the one or several models that it names, and back."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

from bayespension.calibration.fit import Fit, standing_in
from bayespension.calibration.stored import stored_model
from bayespension.components.base import Component
from bayespension.components.registry import model_class
from bayespension.errors import InputError, unknown


def choose_models(role: str, settings: Any, context: dict[str, Any]) -> Component:
    """The component, carrying as rivals any further models that `model` lists.

    An entry of the list is a name, or a table of that model's own settings. The settings outside
    the list go to every model that has them.
    """
    if isinstance(settings, list | tuple):
        settings = {"model": settings}
    if not isinstance(settings, Mapping) or not isinstance(settings.get("model"), list | tuple):
        return _one_model(role, settings, context)
    shared = {key: value for key, value in settings.items() if key != "model"}
    priors = shared.pop("priors", {})
    if not settings["model"] or not isinstance(priors, Mapping):
        raise InputError("model must list at least one model, and priors must be a table.")
    models = [_listed_model(role, entry, shared, context) for entry in settings["model"]]
    for kind, given, known in (
        ("key", shared, {key for model in models for key in type(model).model_fields}),
        ("prior", priors, {name for model in models for name in model.default_priors()}),
    ):
        if strays := [name for name in given if name not in known]:
            raise InputError(unknown(kind, strays[0], sorted(known)))
    if any(isinstance(entry, Fit) for entry in settings["model"]) and (
        priors or set(shared) - {"combine"}
    ):
        raise InputError("a fit keeps its own settings. Give only `combine` beside the list.")
    if priors:
        models = [_with_priors(model, priors, context) for model in models]
    if len({model.label for model in models}) < len(models):
        raise InputError('two models have one name. Tell them apart: { name = "second", … }.')
    if len(models) > 1 and any(model.data is None for model in models):
        raise InputError("several models are compared on data. Give `data`, or a single model.")
    combine = (
        {"combine": _combining(shared["combine"])}
        if "combine" in shared and not isinstance(settings["model"][0], str | Mapping)
        else {}
    )
    return models[0].model_copy(update={"rivals": tuple(models[1:]) or models[0].rivals, **combine})


def with_markets(components: Mapping[str, Any]) -> dict[str, Any]:
    """Linked returns that name no markets take the economy's data."""
    returns, economy = (components.get(role) for role in ("returns", "economy"))
    if not (isinstance(returns, Mapping) and isinstance(economy, Mapping)):
        return dict(components)
    models = returns.get("model")
    linked = "linked" in (models if isinstance(models, list | tuple) else [models])
    if linked and "data" in returns and "markets" not in returns and "data" in economy:
        returns = {"markets": economy["data"], "markets_unit": economy.get("unit"), **returns}
    return {**components, "returns": returns}


def _combining(choice: Any) -> str:
    if choice not in (options := get_args(Component.model_fields["combine"].annotation)):
        raise InputError(f"combine: {unknown('choice', choice, options)}")
    return str(choice)


def _listed_model(
    role: str, entry: Any, shared: dict[str, Any], context: dict[str, Any]
) -> Component:
    if isinstance(entry, Fit) and entry.rivals:
        raise InputError(
            "a listed fit has rivals of its own. Give it alone, or list single models."
        )
    if isinstance(entry, Component | Fit):
        return _one_model(role, entry, context)
    own = dict(entry) if isinstance(entry, Mapping) else {"model": entry}
    fields = model_class(role, own.get("model")).model_fields
    return _one_model(role, {key: shared[key] for key in shared if key in fields} | own, context)


def _with_priors(model: Component, priors: Mapping[str, Any], context: dict[str, Any]) -> Component:
    known = {name: prior for name, prior in priors.items() if name in model.default_priors()}
    settings = {key: getattr(model, key) for key in model.model_fields_set}
    return model.model_validate(settings | {"priors": known | model.priors}, context=context)


def _one_model(role: str, settings: Any, context: dict[str, Any]) -> Component:
    if isinstance(settings, Fit):
        settings = standing_in(settings)
    if isinstance(settings, Component):
        if settings.role != role:
            raise InputError(f"this model is one of {settings.role}. Give it under that key.")
        return settings
    if not isinstance(settings, Mapping):
        raise InputError(f"must be a table of settings, headed [components.{role}].")
    settings = dict(settings)
    model = settings.pop("model", None)
    if model is None and isinstance(stored := settings.get("posterior"), str | Path):
        model = stored_model((context.get("folder") or Path()) / Path(stored).expanduser(), role)
    return model_class(role, model).model_validate(settings, context=context)


def as_settings(component: Component) -> dict[str, Any]:
    """Defaults are spelt out only where they apply: a stored or fixed fit has its own."""
    tables = [
        {"model": each.model}
        | each.model_dump(
            mode="json", exclude_none=True, exclude_unset=each.data is None, fallback=_kind_of
        )
        for each in component.candidates
    ]
    return {"model": tables} if component.rivals else tables[0]


def _kind_of(value: object) -> str:
    """For what a user's own component holds and JSON cannot, such as a table."""
    return f"<{type(value).__name__}>"
