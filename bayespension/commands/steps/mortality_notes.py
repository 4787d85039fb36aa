"""What a plan's own life tables cancel of its mortality component, said in notes.

The tables set the expected rates, and a path multiplies them by its own rates ÷ the base's expected
ones. So whatever moves all the base's paths alike drops out.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import xarray as xr

from bayespension.components.base import Component
from bayespension.components.mortality.experience import Experience
from bayespension.components.mortality.life_table import GivenMortality
from bayespension.errors import InputError, listing
from bayespension.projection.death_rates import LifeTables
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.mortality import STATUSES, Mortality
from bayespension.spec import AGES, CERTAIN_DEATH
from bayespension.study.schema import Study

_OF_THE_MEAN = ("improvement", "improvement_at_70", "slowdown", "drift", "level", "slope", "a")


def cancelled_by_tables(study: Study) -> Iterator[str]:
    """For each set of tables that the fund, a tier or a scenario has."""
    if study.fund is None or study.fund.kind != "cohorts" or study.projection is None:
        return
    yield from _observed_against(study)
    base, seen = study.components.get("mortality"), set()
    for name in (None, *study.all_scenarios()):
        component = study.with_components_of(name).components.get("mortality")
        for place, rules, tables in _tables_in(study, name):
            key = id(component), tables.model_dump_json(), rules.mortality_multiples.retired
            if component is None or key in seen:
                continue
            seen.add(key)
            if component is base:
                yield from _of_the_base(study, component, place, rules, tables)
            else:
                yield from _of_a_scenario(f"scenarios.{name}", base, component, tables)


def _observed_against(study: Study) -> Iterator[str]:
    """Where a fund's rates differ from the nation's, it matters whose deaths were observed."""
    for name, scenario in study.scenarios.items():
        if not any(shock.observed for shock in scenario.mortality):
            continue
        lead = f"scenarios.{name}.mortality.observed: is set against components.mortality"
        component = study.with_components_of(name).components.get("mortality")
        if getattr(component, "experience", None):
            yield (
                f"{lead} with its `experience`, so it must be the fund's own deaths. For the "
                "nation's, give their excess as a `factor`."
            )
        elif any(_tables_in(study, name)):
            yield (
                f"{lead}, and the ratio multiplies the plan's tables, so it must be the deaths of "
                "the component's population. For the fund's own, give their excess as a `factor`."
            )


def _tables_in(study: Study, name: str | None) -> Iterator[tuple[str, Fund, Mortality]]:
    lead = f"scenarios.{name}." if name else ""
    for fund in study.timeline(name).versions:
        for tier, rules in fund.by_tier.items():
            own = tier in fund.tiers and "mortality" in fund.tiers[tier].changes
            if rules.mortality:
                yield f"{lead}fund{f'.tiers.{tier}' * own}.mortality", rules, rules.mortality


def _covered(tables: Mortality) -> str:
    statuses = [status for status in STATUSES if tables.consulted(status)]
    return "everyone" if len(statuses) == len(STATUSES) else f"the statuses {listing(statuses)}"


def _of_the_base(
    study: Study, component: Component, place: str, rules: Fund, tables: Mortality
) -> Iterator[str]:
    lead = f"{place}: sets the expected death rates of {_covered(tables)}"
    if isinstance(component, GivenMortality):
        yield (
            f"{lead}. There components.mortality, which is certain, has no effect: neither its "
            "rates nor its scale, age_shift or improvement, and the bands hold no longevity risk. "
            "Give those keys on the tables, and a fitted model for the risk."
        )
        return
    if experience := getattr(component, "experience", None):
        yield (
            f"{lead}, so components.mortality.experience does not move their level, and adds only "
            f"its uncertainty. {_remedy(experience, rules, tables)}"
        )
    if any(_never_improves(tables, status) for status in STATUSES):
        yield (
            f"{lead}, so the fall in death rates that components.mortality expects does not reach "
            "them. A table without `improvement` changes only by its own years. Add "
            "`improvement` and `base_year` for it to improve."
        )
    elif views := _stated_views(component):
        yield (
            f"{lead}, so the level or trend stated in components.mortality ({listing(views)}) does "
            "not move them. To follow it, change the tables' `scale` or `improvement`."
        )
    if study.life_tables:
        yield f"life_tables: are those of components.mortality, not of {place}."


def _of_a_scenario(
    place: str, base: Component | None, component: Component, tables: Mortality
) -> Iterator[str]:
    if base is None:
        yield (
            f"{place}.components.mortality: has no effect on {_covered(tables)}, since the plan's "
            "tables follow departures from the base's component, and the base has none. Add "
            "[components.mortality], or give the scenario a `mortality` shock."
        )
    elif getattr(component, "experience", None) and not getattr(base, "experience", None):
        yield (
            f"{place}.components.mortality.experience: is measured against the national rates, but "
            f"its ratio multiplies the plan's tables for {_covered(tables)}. To follow the fund's "
            "deaths, change the tables' `scale` in the scenario instead."
        )


def _stated_views(component: Component) -> list[str]:
    if component.fixed is not None:
        return ["fixed"]
    return [f"priors.{key}" for key in _OF_THE_MEAN if key in component.priors]


def _never_improves(tables: Mortality, status: str) -> bool:
    table = getattr(tables, status)
    if table is None or table.improvement or tables.improvement:
        return False
    return bool(table.probabilities().sizes["year"] == 1)


def _remedy(experience: Experience, rules: Fund, tables: Mortality) -> str:
    """The deaths have no status, so they are set against the pensioners' rates."""
    if tables.retired:
        with suppress(InputError):  # the tables may lack their sexes or ages
            return (
                "Against the rates of the retired, the fund's deaths give a ratio of "
                f"{_ratios(experience, rules)}. To follow them, multiply the tables' `scale` by it."
            )
    return "To follow the fund's deaths, set the tables' `scale`, or remove the tables."


def _ratios(experience: Experience, rules: Fund) -> str:
    """The posterior of actual ÷ expected deaths, for each sex."""
    cells = experience.read()
    years, sexes = np.unique(cells["year"]), sorted(set(cells["sex"]))
    tabled = LifeTables([rules], years, sexes, xr.Dataset()).rates(rules, "retired")
    rates = xr.DataArray(tabled, {"year": years, "sex": sexes, "age": AGES})
    rates = rates.where(rates < CERTAIN_DEATH).dropna("age") * rules.mortality_multiples.retired
    expected = rates * xr.DataArray.from_series(cells.groupby(list(rates.dims))["exposure"].sum())
    draws = experience.ratios(cells, rates).weighted(expected.sum("year")).mean("age")
    return " and ".join(
        "{:.2f} for {} lives (90% interval {:.2f} to {:.2f})".format(
            own.mean(), "all" if sex == "total" else sex, *np.quantile(own, [0.05, 0.95])
        )
        for sex, own in zip(sexes, draws.transpose("sex", "draw").to_numpy(), strict=True)
    )
