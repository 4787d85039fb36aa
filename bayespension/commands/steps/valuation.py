"""A study's valuation: liabilities on its basis, present values over paths, and typical members."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from bayespension.calibration.fit import Fit
from bayespension.commands.steps.basis import closed, run_off, whole_fund
from bayespension.commands.steps.drivers import plain_simulation
from bayespension.commands.steps.sections import blocks_of
from bayespension.commands.steps.simulations import Simulations
from bayespension.commands.steps.typical_members import alone, replacement_rate
from bayespension.errors import collecting, located
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.simulation import Simulation
from bayespension.projection.valuation.present_values import equilibrium_rate, present_values
from bayespension.risk.quantiles import outcome_summary
from bayespension.spec import Floats
from bayespension.workers import Workers

type _Reduce = Callable[[xr.Dataset], xr.Dataset]


def value_fund(simulations: Simulations, workers: Workers) -> xr.Dataset:
    """The statistics of each measure, for the base scenario. Those on the basis do not vary."""
    study, fits, base = simulations.study, simulations.fits, simulations.base
    assert study.valuation is not None
    assert study.fund is not None
    settings, fund, start = study.valuation, study.fund, study.horizon.start
    paths = min(settings.paths, study.horizon.paths)

    def reduced(label: str, simulation: Simulation, reduce: _Reduce) -> xr.Dataset:
        blocks = blocks_of(simulation, paths, workers, f"Valuing {label}")
        return xr.concat(list(map(reduce, blocks)), "path")

    def run(label: str, part: Timeline, own: Mapping[str, Fit], reduce: _Reduce) -> xr.Dataset:
        with located(f"valuation ({label})"):
            whole = whole_fund(study, fits, fund, part, simulations.mortality, simulations.notes)
            simulation = plain_simulation(closed(study), own, part, simulations.mortality)
            return reduced(label, replace(simulation, whole_fund=whole), reduce)

    staying = {role: fit for role, fit in fits.items() if role != "entrants"}
    with located("valuation"):
        basis = simulations.bases.of(settings, fund)
    interest = basis.interest[:, 0]
    measures: dict[str, xr.DataArray] = {}
    if fund.kind == "cohorts":
        # Numba is slow to import, and other funds do without it.
        from bayespension.projection.valuation.opening import value_at_start
        from bayespension.projection.valuation.yearly import ValuedCohorts

        assert isinstance(base.membership, ValuedCohorts)
        with located("valuation"), collecting([]):  # the check has reported them
            stated = value_at_start(base.membership.plan, base.combined(base.expected, 1), basis)
        measures |= {
            name: xr.DataArray(np.full(paths, value), dims="path") for name, value in stated.items()
        }
        accrued = replace(run_off(study), earning_years=0)
        by_path = run("accrued rights", accrued, staying, partial(_accrued, interest=interest))
        measures |= {str(name): values for name, values in by_path.items()}
    discounted = partial(present_values, interest=interest)
    groups = {"open": reduced("the open group", base, discounted)}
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
    batches = base.batches(paths)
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
