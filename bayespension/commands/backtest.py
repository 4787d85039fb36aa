"""The `backtest` command: how each fitted component would have forecast its own past."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from bayespension.calibration.backtest import (
    Backtest,
    Origin,
    Scored,
    score_origin,
    summarise_scores,
)
from bayespension.calibration.fit import given_fit
from bayespension.commands.steps.checks import Checked, check_parts
from bayespension.commands.steps.manifest import manifest
from bayespension.commands.steps.output_folder import Folder, Output, write_csv
from bayespension.components.base import Component
from bayespension.components.capabilities import is_observed
from bayespension.errors import InputError, Problems, collecting, located
from bayespension.progress import progress_bar
from bayespension.projection.replay import Replay
from bayespension.readers.fund import read_history
from bayespension.spec import validated
from bayespension.study.loading import StudyLike, load_study
from bayespension.workers import Workers

_GROUPS = ("component", "model", "variable", "forecast")
_FUND_COLUMNS = ["model", "forecast", "origin", "year", "observed", "p5", "p50", "p95", "pit"]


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

    def tables(self) -> dict[str, pd.DataFrame]:
        """`backtest`, and with a fund's history `backtest_fund`: each real value in its band."""
        tables = {"backtest": self.table("horizon")}
        fund = self.scores[self.scores["variable"] == "fund_value"]
        if len(fund):
            tables["backtest_fund"] = fund[_FUND_COLUMNS]
        return tables

    def __str__(self) -> str:
        shown = self.table()[[*_GROUPS, "observations", "coverage90", "crps", "log_score"]]
        return str(shown.to_string(index=False, float_format="{:.3g}".format))


def backtest(
    study: StudyLike,
    out: Folder = None,
    *,
    settings: Mapping[str, Any] | None = None,
    scheduler: str | None = None,
) -> Backtested:
    """Backtest each model that has `data`, and the fund if it has a `history`.

    `settings` replace keys of the study's `[backtest]`. Writes backtest.csv to `out`.
    """
    study = load_study(study)
    with located("backtest"):
        own = study.backtest.model_dump(exclude_unset=True) if study.backtest else {}
        chosen = validated(Backtest, own | dict(settings or {}))
    checked = check_parts(study, forecast=False, fund=False)
    study = checked.study
    plan = plan_backtest(checked, chosen)
    output = None if out is None else Output(out, ["backtest.csv", "backtest_fund.csv"])
    result = score_plan(plan, Workers(scheduler=scheduler))
    if output:
        record = manifest(study, {}, checked.warnings + result.notes) | {
            "seed": chosen.seed,
            "not_converged": result.failures,
            "backtest": {"paths": chosen.paths, "origins": list(map(_record, plan.origins))},
        }
        with output.staging(record) as folder:
            for name, table in result.tables().items():
                write_csv(table, folder / f"{name}.csv")
    return result


@dataclass(frozen=True)
class Plan:
    origins: list[Origin]
    notes: list[str]


def plan_backtest(checked: Checked, settings: Backtest) -> Plan:
    """Every origin of every model, checked before any is sampled."""
    study, problems, plan = checked.study, Problems(), Plan([], [])
    for role, component in study.components.items():
        if not checked.tables[role]:
            plan.notes.append(f"{role}: Not backtested, since it has no `data` to refit.")
        elif any((given := given_fit(each)) and given.additions for each in component.candidates):
            plan.notes.append(f"{role}: Not backtested, since a refit would lose its additions.")
        elif not is_observed(component):
            plan.notes.append(f"{role}: Not backtested, since its model defines no `observed`.")
        else:
            replay = _replay(checked, plan.notes) if role == "returns" else None
            with problems.at(f"components.{role}"):
                plan.origins.extend(
                    replace(origin, consequence=replay)
                    for model in map(_without_fit, component.candidates)
                    for origin in settings.plan(
                        model, checked.tables[role][model.label], study.sampling
                    )
                )
    problems.raise_any()
    if not plan.origins:
        raise InputError(
            "\n  ".join(["nothing to backtest. Give a component `data`.", *plan.notes])
        )
    return plan


def _without_fit(component: Component) -> Component:
    """An origin travels to a worker, which refits it."""
    return given.component if (given := given_fit(component)) else component


def score_plan(plan: Plan, workers: Workers) -> Backtested:
    frames, failures = [], {}
    with progress_bar("Backtesting", len(plan.origins)) as show:
        results = workers.map_fits(_score, plan.origins)
        for done, (origin, scored) in enumerate(zip(plan.origins, results, strict=True), 1):
            labels = {"component": origin.component.role, "model": origin.component.label}
            frames.append(scored.scores.assign(**labels, converged=not scored.failures))
            if scored.failures:
                failures[_place(origin)] = scored.failures
            show(done)
    return Backtested(pd.concat(frames, ignore_index=True), failures, plan.notes)


def _score(origin: Origin) -> Scored:
    with located(_place(origin)), collecting([]):  # those on the whole table are reported
        return score_origin(origin)


def _replay(checked: Checked, notes: list[str]) -> Replay | None:
    fund = checked.study.fund
    if fund is None or fund.history is None or fund.returns != "component":
        return None
    history = fund.history.read(read_history)
    if "expenses" not in history:
        notes.append("fund: Its history has no expenses, so the backtest takes them as none.")
    try:
        return Replay(history)
    except InputError as error:
        notes.append(f"fund: Not backtested, since {error}")
        return None


def _place(origin: Origin) -> str:
    component = origin.component
    return f"{component.role} ({component.label}), refitted to {origin.year}"


def _record(origin: Origin) -> dict[str, Any]:
    used = {key: getattr(origin, key) for key in ("year", "horizon", "window")}
    return {"component": origin.component.role, "model": origin.component.label, **used}
