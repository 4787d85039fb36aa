"""A study's valuation: liabilities on its basis, present values over paths, and typical members."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from bayespension.calibration.fit import Fit
from bayespension.commands.steps.basis import assumed, basis_of, closed, run_off, whole_fund
from bayespension.commands.steps.scenario_results import blocks_of
from bayespension.commands.steps.simulations import simulation_of
from bayespension.commands.steps.typical_members import alone, replacement_rate
from bayespension.errors import collecting, located
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.valuation.present_values import equilibrium_rate, present_values
from bayespension.risk.quantiles import outcome_summary
from bayespension.spec import Floats
from bayespension.study.schema import Study
from bayespension.workers import Workers

type _Reduce = Callable[[xr.Dataset], xr.Dataset]


def value_fund(
    study: Study, fits: Mapping[str, Fit], workers: Workers, notes: list[str]
) -> xr.Dataset:
    """The statistics of each measure, for the base scenario. Those on the basis do not vary."""
    assert study.valuation is not None
    assert study.fund is not None
    settings, fund, start = study.valuation, study.fund, study.horizon.start
    paths = min(settings.paths, study.horizon.paths)

    def run(label: str, timeline: Timeline, own: Mapping[str, Fit], reduce: _Reduce) -> xr.Dataset:
        with located(f"valuation ({label})"):
            simulation = simulation_of(study if own is fits else closed(study), own, timeline)
            if own is not fits:
                simulation = replace(
                    simulation, whole_fund=whole_fund(study, fits, timeline, notes)
                )
            blocks = blocks_of(simulation, paths, workers, f"Valuing {label}")
            return xr.concat(list(map(reduce, blocks)), "path")

    staying = {role: fit for role, fit in fits.items() if role != "entrants"}
    with located("valuation"):
        drivers, interest = assumed(study, fits, notes)
    measures: dict[str, xr.DataArray] = {}
    if fund.kind == "cohorts":
        # Numba is slow to import, and other funds do without it.
        from bayespension.projection.valuation.cost_methods import value_on_basis

        with located("valuation"), collecting([]):  # the check has reported them
            stated = value_on_basis(basis_of(study, drivers, interest), settings.method)
        measures |= {
            name: xr.DataArray(np.full(paths, value), dims="path") for name, value in stated.items()
        }
        accrued = replace(run_off(study), earning_years=0)
        by_path = run("accrued rights", accrued, staying, partial(_accrued, interest=interest))
        measures |= {str(name): values for name, values in by_path.items()}
    discounted = partial(present_values, interest=interest)
    groups = {"open": run("the open group", study.timeline(), fits, discounted)}
    if fund.kind != "cash_flows":
        groups["closed"] = run("the closed group", run_off(study), staying, discounted).drop_vars(
            "expenses"
        )
    for group, values in groups.items():
        outlays = values["benefits"] + values.get("expenses", 0)
        measures |= {f"{group}_pv_{name}": value for name, value in values.items()}
        measures[f"{group}_reserve"] = outlays - values["contributions"]
        if "payroll" in values:
            measures[f"{group}_equilibrium_rate"] = equilibrium_rate(
                outlays, fund.opening_value, values["payroll"]
            )
    for name, member in settings.members.items():
        rate = xr.zeros_like(groups["open"]["benefits"])
        if member.retirement_age > member.entry_age:
            timeline, entrant = alone(fund, member, start)
            # They are never out of work themselves, though their indices still feel unemployment.
            own = {role: fit for role, fit in staying.items() if role != "unemployment"}
            own["entrants"] = entrant
            rate = run(f"members.{name}", timeline, own, replacement_rate)["rate"]
        measures[f"replacement_rate: {name}"] = rate
    batches = simulation_of(study, fits).batches(paths)
    return (
        outcome_summary(xr.Dataset(measures), batches)
        .rename(outcome="measure")
        .drop_vars("probability")
    )


def _accrued(block: xr.Dataset, interest: Floats) -> xr.Dataset:
    return xr.Dataset(
        {
            "pv_accrued_benefits": present_values(block, interest)["benefits"],
            "assets_needed_in_hindsight": present_values(block, None)["benefits"],
        }
    )
