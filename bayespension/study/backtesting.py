"""The `backtest` command: how each fitted component would have forecast its own past."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from bayespension.calibration.backtest import Backtest as Backtest
from bayespension.calibration.backtest import Origin, score_origin, summarise_scores
from bayespension.components.base import Component
from bayespension.errors import InputError, Problems, located
from bayespension.spec import validated
from bayespension.study.checking import check_parts
from bayespension.study.loading import StudyLike, load_study
from bayespension.study.manifest import manifest
from bayespension.study.output import Output, write_csv
from bayespension.study.schema import Study

_FILE = "backtest.csv"
_GROUPS = ("component", "model", "variable", "forecast")


@dataclass(frozen=True)
class Backtested:
    """The scores of a study's backtest."""

    scores: pd.DataFrame
    """A row for each component, origin, forecast and observation."""
    failures: dict[str, list[str]]
    """The convergence rules broken, for each refit that broke any."""
    notes: list[str]

    def table(self, *by: str) -> pd.DataFrame:
        """Coverage, PIT and mean scores of each forecast, split by columns of `scores`.

        `table("horizon")` is backtest.csv. `converged` is false if any refit behind a row did not.
        """
        keys = [*_GROUPS, *by]
        converged = self.scores.groupby(keys, sort=False, dropna=False)["converged"].all()
        return summarise_scores(self.scores, keys).assign(converged=converged.to_numpy())


def backtest(
    study: StudyLike,
    out: str | Path | None = None,
    *,
    settings: Backtest | Mapping[str, Any] | None = None,
) -> Backtested:
    """Backtest each component that has `data`. Writes backtest.csv and manifest.json to `out`.

    `settings` has the keys of the study's `[backtest]`, and takes its place.
    """
    study = load_study(study)
    with located("backtest"):
        chosen = validated(Backtest, settings or getattr(study, "backtest", None) or {})
    origins, notes = _plan(study, chosen)
    output = None if out is None else Output(out, [_FILE])
    frames, failures, records = [], {}, []
    for origin in origins:
        role, model = origin.component.role, origin.component.model
        place = f"components.{role}, fitted to {origin.year}"
        with located(place):
            scored = score_origin(origin)
        labels = {"component": role, "model": model}
        frames.append(scored.scores.assign(**labels, converged=not scored.failures))
        if scored.failures:
            failures[place] = scored.failures
        used = {key: getattr(origin, key) for key in ("year", "horizon", "window")}
        records.append({**labels, **used, "failures": scored.failures})
    result = Backtested(pd.concat(frames, ignore_index=True), failures, notes)
    if output:
        record = {"seed": chosen.seed, "backtest": {"paths": chosen.paths, "origins": records}}
        with output.staging(manifest(study, {}, notes) | record) as folder:
            write_csv(result.table("horizon"), folder / _FILE)
    return result


def _plan(study: Study, settings: Backtest) -> tuple[list[Origin], list[str]]:
    """Every origin of every component, checked before any is sampled."""
    tables = check_parts(study, forecast=False, fund=False).tables
    problems, origins, notes = Problems(), [], []
    for role, component in study.components.items():
        if role not in tables:
            notes.append(f"{role}: Not backtested, since it has no `data` to refit.")
        elif type(component).observed is Component.observed:
            notes.append(f"{role}: Not backtested, since its model defines no `observed`.")
        else:
            with problems.at(f"components.{role}"):
                origins += settings.plan(component, tables[role], study.sampling)
    problems.raise_any()
    if not origins:
        raise InputError("\n  ".join(["nothing to backtest. Give a component `data`.", *notes]))
    return origins, notes
