"""The `compare` command: which model predicts best, and what the choice changes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd
import xarray as xr

from bayespension.calibration.drivers import block_sizes
from bayespension.calibration.fit import Fit
from bayespension.commands.steps.checks import check_parts
from bayespension.commands.steps.fits import calibrate_study, evidence, open_output, write_fits
from bayespension.commands.steps.helping import rehearse, workers_for
from bayespension.commands.steps.manifest import manifest
from bayespension.commands.steps.output_folder import Folder, write_csv
from bayespension.commands.steps.planned_files import evidence_files
from bayespension.commands.steps.simulations import Simulations
from bayespension.components.salary.markov_tests import CENSORING_WARNING
from bayespension.errors import InputError
from bayespension.progress import counted
from bayespension.projection.simulation import Simulation
from bayespension.report.labels import rounded
from bayespension.risk.indicators import variables
from bayespension.risk.statistics import describe
from bayespension.study.loading import StudyLike, load_study
from bayespension.study.schema import Study
from bayespension.workers import Workers

_EFFECT_COLUMNS = ["component", "model", "variable", "p5", "p50", "p95"]
_EFFECT_NAMES = {
    "deposits": "Discounted deposits",
    "fund_value": "Final fund value",
    "cpr": "Final CPr",
    "funded_ratio": "Final funded ratio",
    "employer_rate": "Final employer's rate",
}


@dataclass(frozen=True)
class Comparison:
    table: pd.DataFrame
    """The rows of comparison.csv: each component's models, best first."""
    verdicts: dict[str, str]
    effects: pd.DataFrame
    """Quantiles of the deposits, and of the final fund value and CPr, under each model alone."""
    evidence: dict[str, pd.DataFrame]
    """Predictive checks, classical tests and the like, as `<component>_<name>`."""

    def __str__(self) -> str:
        lines = []
        for role, verdict in self.verdicts.items():
            lines.append(f"{role}: {verdict}")
            lines += [f"  {line}" for line in (*self._tests(role), *self._effects(role))]
        return "\n".join(lines)

    def _tests(self, role: str) -> list[str]:
        if f"{role}_geometric_test" not in self.evidence:
            return []
        ratio = self.evidence[f"{role}_likelihood_ratio_test"].iloc[0]
        geometric = self.evidence[f"{role}_geometric_test"]["p_value"]
        return [
            f"Likelihood-ratio test of the Markov chain: {ratio['statistic']:,.1f} on "
            f"{ratio['degrees_of_freedom']:.0f} degrees of freedom, p = {ratio['p_value']:.2g}.",
            f"Geometric test: {(geometric < 0.05).sum()} of {len(geometric)} moves rejected at 5%. "
            + CENSORING_WARNING,
            "Unobserved differences between members can look like duration dependence.",
        ]

    def _effects(self, role: str) -> list[str]:
        lines = []
        for variable, rows in self.effects[self.effects["component"] == role].groupby(
            "variable", sort=False
        ):
            each = [
                f"{row.model} {rounded(row.p50, most=4)} "
                f"({rounded(row.p5, most=4)} to {rounded(row.p95, most=4)})"
                for row in rows.itertuples()
            ]
            lines.append(f"{_EFFECT_NAMES[variable]}, median (90% band): {'; '.join(each)}.")
        return lines


def compare(
    study: StudyLike,
    out: Folder = None,
    *,
    paths: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Comparison:
    """Compare the models of each component that lists several. Needs no fund."""
    study = load_study(study, paths, seed)
    if not any(each.rivals or each.posterior for each in study.components.values()):
        raise InputError(_NOTHING_TO_COMPARE)
    with workers_for(study, workers, scheduler) as pool:
        return _compare(study, out, pool)


def _compare(study: Study, out: Folder, pool: Workers) -> Comparison:
    checked = check_parts(study, forecast=False, fund=study.fund is not None)
    study = checked.study
    output = open_output(
        out, study, "comparison.csv", "effects.csv", "verdict.txt", *evidence_files(study)
    )
    pool.aside(rehearse, study, checked.stand_in)
    fits = calibrate_study(checked, pool)
    compared = {role: fit for role, fit in fits.items() if fit.rivals}
    if not compared:
        raise InputError(_NOTHING_TO_COMPARE)
    tables = evidence(compared, checked)
    comparison = Comparison(
        tables.pop("comparison"),
        {role: fit.verdict for role, fit in compared.items()},
        _effects(study, fits, tables, pool),
        tables,
    )
    if output:
        with output.staging(manifest(study, fits, checked.warnings)) as folder:
            write_fits(fits, folder)
            named = {"comparison": comparison.table, "effects": comparison.effects, **tables}
            for name, table in named.items():
                write_csv(table, folder / f"{name}.csv")
            (folder / "verdict.txt").write_text(f"{comparison}\n", "utf-8")
    return comparison


_NOTHING_TO_COMPARE = (
    'components: none lists several models. Write, for example, model = ["markov", "semi-markov"].'
)


def _effects(
    study: Study, fits: Mapping[str, Fit], tables: Mapping[str, pd.DataFrame], workers: Workers
) -> pd.DataFrame:
    rows = []
    for role, fit in fits.items():
        if (deposits := tables.get(f"{role}_future_deposits")) is not None:
            rows += deposits.assign(component=role, variable="deposits").to_dict("records")
        for model in fit.models if fit.rivals and study.fund else ():
            simulation = Simulations(study, {**fits, role: replace(model, rivals=())}).base
            sizes, label = (
                block_sizes(study.horizon.paths),
                f"Projecting on {model.component.label}",
            )
            blocks = counted(
                workers.map(_last_year, simulation, enumerate(sizes)), label, len(sizes)
            )
            final = variables(xr.concat(list(blocks), "path"))
            for name in (each for each in _EFFECT_NAMES if each in final):
                described = {
                    key: values[0] for key, values in describe(final[name].to_numpy()).items()
                }
                rows.append(
                    {"component": role, "model": model.component.label, "variable": name}
                    | described
                )
    return pd.DataFrame(rows, columns=_EFFECT_COLUMNS)


def _last_year(simulation: Simulation, number: int, size: int) -> xr.Dataset:
    return simulation.block(number, size).isel(year=[-1])
