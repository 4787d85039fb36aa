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
    "backtest": "commands.backtest",
    "check": "commands.check",
    "compare": "commands.compare",
    "examples": "commands.examples",
    "fit": "commands.fit",
    "forecast": "commands.forecast",
    "init": "commands.init",
    "load_results": "report.results",
    "load_study": "study.loading",
    "read": "commands.read",
    "run": "commands.run",
    "solve": "commands.solve",
    "study_schema": "commands.schema",
    "write_report": "commands.report",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'bayespension' has no attribute '{name}'")
    return getattr(import_module(f"bayespension.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
