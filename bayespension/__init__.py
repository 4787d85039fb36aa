"""Pension fund projections whose quantiles include parameter uncertainty."""

from importlib import import_module
from typing import Any

# Loaded on first use, so that the command line starts at once. __init__.pyi lists them for tools.
_HOMES = {
    "AR": "components.series.ar",
    "Component": "components.base",
    "Fit": "calibration.fit",
    "InputError": "errors",
    "InputWarning": "errors",
    "LeeCarter": "components.mortality.lee_carter",
    "Pipeline": "components.entrants.pipeline",
    "Prior": "components.priors",
    "Results": "report.results",
    "Study": "study.schema",
    "VAR": "components.series.var",
    "backtest": "study.backtesting",
    "check": "study.checking",
    "compare": "study.comparing",
    "examples": "study.examples",
    "fit": "study.running",
    "forecast": "study.running",
    "init": "study.examples",
    "load_results": "report.results",
    "load_study": "study.loading",
    "read": "study.reading",
    "run": "study.running",
    "solve": "study.solving",
    "study_schema": "study.json_schema",
    "write_report": "study.reporting",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'bayespension' has no attribute '{name}'")
    return getattr(import_module(f"bayespension.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
