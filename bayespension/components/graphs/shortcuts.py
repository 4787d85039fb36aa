"""A cheaper sum in place of some of a model's terms, for the package's own sampling.

An observed variable gives its density cell by cell, with every constant. A sampler needs only the
total, and that can cost several times less. Whoever is handed the model gets the terms themselves.
"""

from typing import Any

import pymc as pm

_OFFER, _STARTS = "_bayespension_shortcut", "_bayespension_starts"


def offer_shortcut(terms: list[Any], total: Any) -> None:
    """`total` equals the log density of these observed variables and potentials, to a constant."""
    setattr(pm.modelcontext(None), _OFFER, (terms, total))


def offer_starts(starts: dict[str, Any]) -> None:
    """Where to look for the main mode, in a posterior that may have several.

    Some of PyMC's own tools refuse a model that has such values itself.
    """
    setattr(pm.modelcontext(None), _STARTS, starts)


def offers_starts(model: Any) -> bool:
    return _STARTS in vars(model)


def take_shortcut(model: Any) -> None:
    """Change a model that is only to be sampled. Anything that a subclass added stays in it."""
    for name, start in vars(model).pop(_STARTS, {}).items():
        model.set_initval(model[name], start)
    if (offer := vars(model).pop(_OFFER, None)) is None:
        return
    terms, total = offer
    for term in terms:
        (model.potentials if term in model.potentials else model.observed_RVs).remove(term)
    with model:
        pm.Potential("_shortcut", total)
