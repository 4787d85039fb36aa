"""Pension fund projections whose quantiles include parameter uncertainty."""

from importlib import import_module
from typing import Any

# Loaded on first use, so that the command line starts at once. __init__.pyi lists them for tools.
_HOMES = {
    "AR": "components.series.ar",
    "ARMA": "components.series.ar",
    "AgePeriodCohort": "components.mortality.state_space.model",
    "AgeingProcess": "multistate.ageing_process",
    "CairnsBlakeDowd": "components.mortality.cbd",
    "Component": "components.base",
    "EconomyPath": "components.series.given",
    "EntrantGrowth": "components.entrants.growth",
    "EntrantsPath": "components.entrants.given",
    "Fit": "calibration.fit",
    "GivenTransitions": "components.transitions.given",
    "InputError": "errors",
    "InputWarning": "errors",
    "JointEconomy": "components.series.joint.model",
    "LeeCarter": "components.mortality.lee_carter",
    "LifeTable": "components.mortality.life_table",
    "LinkedReturns": "components.series.linked",
    "Markov": "components.salary.models",
    "MarkovTransitions": "components.transitions.models",
    "NegativeBinomialLeeCarter": "components.mortality.negative_binomial",
    "NegativeBinomialSemiMarkov": "components.salary.models",
    "Parabolic": "components.mortality.life_table",
    "Pipeline": "components.entrants.pipeline",
    "Prior": "components.priors",
    "Results": "report.results",
    "ReturnsPath": "components.series.given",
    "ScenarioSet": "components.series.scenario_set",
    "SemiMarkov": "components.salary.models",
    "SemiMarkovProcess": "multistate.process",
    "SemiMarkovTransitions": "components.transitions.models",
    "StateSpace": "components.mortality.state_space.model",
    "Study": "study.schema",
    "Unemployment": "components.series.ar",
    "UnemploymentPath": "components.series.given",
    "VAR": "components.series.var",
    "WeibullSemiMarkov": "components.salary.models",
    "backtest": "commands.backtest",
    "check": "commands.check",
    "compare": "commands.compare",
    "examples": "commands.examples",
    "fit": "commands.fit",
    "forecast": "commands.forecast",
    "init": "commands.init",
    "load_fit": "calibration.fit",
    "load_results": "report.results",
    "load_study": "study.loading",
    "pymc_model": "calibration.traces",
    "read": "commands.read",
    "run": "commands.run",
    "sample_prior": "calibration.arviz_groups",
    "solve": "commands.solve",
    "study_schema": "commands.schema",
    "write_report": "commands.report",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("bayespension")
    if name not in _HOMES:
        raise AttributeError(f"module 'bayespension' has no attribute '{name}'")
    return getattr(import_module(f"bayespension.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
