"""The record of how results came about: versions, seed, resolved study and input hashes."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from bayespension.calibration.diagnostics import COLUMNS
from bayespension.calibration.draws import digest
from bayespension.calibration.fit import Fit, given_fit
from bayespension.components.capabilities import estimates_late
from bayespension.components.mortality.base import Mortality
from bayespension.readers.source import Source
from bayespension.readers.together import sources_in
from bayespension.storage import FORMAT, file_hash
from bayespension.study.schema import Study

_PACKAGES = ("bayespension", "pymc", "pytensor", "nutpie", "arviz", "numba", "numpy", "xarray")
_AGE_STEP = 10


def manifest(study: Study, fits: Mapping[str, Fit], notes: list[str]) -> dict[str, Any]:
    # A fit that was handed in no longer depends on its files, which may have changed or gone.
    given = {role: fit for role, each in study.components.items() if (fit := given_fit(each))}
    unread = tuple(
        f"components.{role}.{key}" for role in given for key in ("data", "fixed", "rivals")
    )
    inputs = {
        key: _input_record(source)
        for key, source in sources_in(study)
        if not key.startswith(unread)
    }
    for role, component in study.components.items():
        if role in given:
            inputs[f"components.{role}"] = {"name": "fit in memory", "sha256": digest(given[role])}
        elif stored := component.posterior:
            inputs[f"components.{role}.posterior"] = _input_record(stored)
    for name, scenario in study.all_scenarios().items():
        for place, source in dict(_own_sources(study, name)).items():
            inputs[place] = _input_record(source)
        for role in scenario.components:
            own, key = (
                study.with_components_of(name).components[role],
                f"scenarios.{name}.components.{role}",
            )
            if stored := own.posterior:
                inputs[f"{key}.posterior"] = _input_record(stored)
            for place, source in sources_in(own, key):
                inputs[place] = _input_record(source)
    return {
        "format": FORMAT,
        "versions": {name: version(name) for name in _PACKAGES},
        "seed": study.projection.seed if study.projection else None,
        "study": study.model_dump(mode="json", exclude_none=True),
        "inputs": inputs,
        "fits": {role: _fit_record(fit) for role, fit in fits.items()},
        "not_converged": {role: fit.failures for role, fit in fits.items() if fit.failures},
        "scenarios": {name: each.description for name, each in study.all_scenarios().items()},
        "notes": [*fit_notes(study, fits), *notes],
    }


def _input_record(given: Source | Path) -> dict[str, str]:
    if isinstance(given, Path):
        return {"name": given.name, "sha256": file_hash(given)}
    return {"name": given.label, "sha256": given.content_hash()}


def _own_sources(study: Study, name: str) -> Iterator[tuple[str, Source]]:
    """The tables of a scenario's rules that `base` does not read, each with its key."""
    known = {source.origin for _, source in sources_in((study.fund, study.valuation))}
    parts = {"fund": study.timeline(name).versions, "valuation": study.valuations(name)}
    for part, versions in parts.items():
        for rules in versions:
            for key, source in sources_in(rules, f"scenarios.{name}.{part}"):
                if source.origin not in known:
                    yield key, source


def fit_notes(study: Study, fits: Mapping[str, Fit]) -> list[str]:
    notes = []
    for role, fit in fits.items():
        notes += [f"{role}: {note}" for note in fit.notes]
        origin = fit.tree.attrs.get("starts_from")
        if study.projection and origin is not None and origin < study.projection.start - 1:
            notes.append(
                f"{role}: This stored fit starts its forecast from {origin}, although its data run "
                f"to {fit.last_year}. Refit it with this projection's start to use the later years."
            )
        if study.projection and fit.last_year and fit.last_year >= study.projection.start:
            notes.append(
                f"{role}: The parameters are estimated on data to {fit.last_year}. The years from "
                f"{study.projection.start} are still simulated, not replayed."
            )
    return notes


def _fit_record(fit: Fit) -> dict[str, Any]:
    component = fit.component
    record: dict[str, Any] = {
        "model": component.model,
        "source": next(
            key for key in ("fixed", "posterior", "data") if getattr(component, key) is not None
        ),
        "specification": component.specification(),
        "uncertain": fit.sampled or estimates_late(component),
        "failures": fit.failures,
        "verdict": fit.verdict,
        "weights": {model.component.label: model.weight for model in fit.models},
    }
    if fit.sampled:
        summary = fit.summary
        record |= {
            "priors": {name: asdict(prior) for name, prior in component.resolved_priors().items()},
            "divergences": int(fit.tree.attrs["divergences"]),
            "highest_r_hat": float(summary["r_hat"].max()),
            "lowest_ess_bulk": float(summary["ess_bulk"].min()),
            "lowest_ess_tail": float(summary["ess_tail"].min()),
        }
    return record


def parameter_table(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """The rows of parameters.csv."""
    summaries = {
        role if model is fit else f"{role}/{model.component.label}": _with_experience(model)
        for role, fit in fits.items()
        for model in fit.models
    }
    table = pd.concat(summaries, names=["component"])
    return table.reset_index()[["component", "parameter", *COLUMNS]]


def _with_experience(fit: Fit) -> pd.DataFrame:
    """Its summary, and a fund's own ratio at every tenth age. That is not sampled in chains."""
    component = fit.component
    if not (isinstance(component, Mortality) and component.experience):
        return fit.summary
    ratios = component.experience_ratios(fit.central())
    shown = ratios.isel(age=slice(-int(ratios["age"][0]) % _AGE_STEP, None, _AGE_STEP))
    rows = {
        f"experience_ratio[{sex}, {age}]": [own.mean(), own.std(), *own.quantile([0.05, 0.95])]
        for (sex, age), own in shown.to_series().groupby(["sex", "age"])
    }
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["mean", "sd", "p5", "p95"])
    return pd.concat([fit.summary, table]).rename_axis("parameter")
