"""Pension fund projections whose quantiles include parameter uncertainty."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bayespension.calibration.fit import Fit as Fit
    from bayespension.components.ar import AR as AR
    from bayespension.components.base import Component as Component
    from bayespension.components.lee_carter import LeeCarter as LeeCarter
    from bayespension.components.pipeline import Pipeline as Pipeline
    from bayespension.components.priors import Prior as Prior
    from bayespension.components.var import VAR as VAR
    from bayespension.errors import InputError as InputError
    from bayespension.risk.results import Results as Results
    from bayespension.risk.results import load_results as load_results
    from bayespension.study.checking import check as check
    from bayespension.study.comparing import compare as compare
    from bayespension.study.examples import examples as examples
    from bayespension.study.examples import init as init
    from bayespension.study.loading import load_study as load_study
    from bayespension.study.reading import read as read
    from bayespension.study.running import fit as fit
    from bayespension.study.running import forecast as forecast
    from bayespension.study.running import run as run
    from bayespension.study.schema import Study as Study

# Loaded on first use, so that the command line starts at once.
_HOMES = {
    "AR": "components.ar",
    "Component": "components.base",
    "Fit": "calibration.fit",
    "InputError": "errors",
    "LeeCarter": "components.lee_carter",
    "Pipeline": "components.pipeline",
    "Prior": "components.priors",
    "Results": "risk.results",
    "Study": "study.schema",
    "VAR": "components.var",
    "check": "study.checking",
    "compare": "study.comparing",
    "examples": "study.examples",
    "fit": "study.running",
    "forecast": "study.running",
    "init": "study.examples",
    "load_results": "risk.results",
    "load_study": "study.loading",
    "read": "study.reading",
    "run": "study.running",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'bayespension' has no attribute '{name}'")
    return getattr(import_module(f"bayespension.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
