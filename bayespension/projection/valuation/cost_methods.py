"""The accrued liability and the normal cost of each tier, by a cost method on a stated basis."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from bayespension.projection.cohorts.careers import opening_classes
from bayespension.projection.cohorts.census import census_of, read_people
from bayespension.projection.cohorts.groups import Groups, form_groups
from bayespension.projection.cohorts.membership import youngest_age
from bayespension.projection.cohorts.parts import Part, divide
from bayespension.projection.cohorts.pools import opening_pools
from bayespension.projection.cohorts.terms import TierPlan, plan_tier
from bayespension.projection.death_rates import LifeTables, Lives
from bayespension.projection.ledger import of_tier
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.valuation.basis import (
    EXPECTANCY_AGE,
    Basis,
    LongerLives,
    one_year_more,
)
from bayespension.projection.valuation.careers import Careers, from_entry, value_careers
from bayespension.projection.valuation.factors import Values
from bayespension.projection.valuation.settings import CostMethod
from bayespension.spec import Floats

_POINT, _NUDGE = 0.01, 1e-5
_CHANGES = np.array([0, _POINT, -_POINT, _NUDGE, -_NUDGE])
"""To the interest: the variants that every value is worked out for."""
_LIABILITIES = ("liability_actives", "liability_deferred", "liability_pensioners")

type _Sums = dict[str, Floats]


def value_on_basis(basis: Basis, method: CostMethod) -> dict[str, float]:
    """The whole fund's measures, then each tier's. `basis.interest` has a single variant."""
    basis = replace(basis, interest=basis.interest + _CHANGES)
    people = read_people(basis.timeline, [])
    by_tier = {
        part.names[0]: _TierValuation(part, basis, method).sums()
        for part in divide(basis.timeline, people)
    }
    total = {
        key: np.sum([own[key] for own in by_tier.values()], axis=0)
        for key in next(iter(by_tier.values()))
    }
    measures, assets = _measures(total), basis.timeline.opening.opening_value
    liability = measures["accrued_liability"]
    whole = {
        "accrued_liability": liability,
        "unfunded_liability": liability - assets,
        "funded_ratio": _ratio(assets, liability),
    }
    names = list(basis.timeline.opening.tiers)
    own = {
        of_tier(key, name): value
        for name in (names if len(names) > 1 else ())
        if name in by_tier
        for key, value in _measures(by_tier[name]).items()
    }
    return whole | measures | own


def _measures(sums: _Sums) -> dict[str, float]:
    liability = sum(sums[key] for key in _LIABILITIES)
    usual, higher, lower, above, below = np.asarray(liability).tolist()
    first = {key: float(values[0]) for key, values in sums.items()}
    return {
        "accrued_liability": usual,
        **{key: first[key] for key in _LIABILITIES},
        "normal_cost": first["normal_cost"],
        "normal_cost_rate": _ratio(first["normal_cost"], first["first_year_pay"]),
        "pv_benefits_actives": first["pv_benefits_actives"],
        "pv_future_pay": first["pv_future_pay"],
        "duration": _ratio(below - above, 2 * _NUDGE * usual),
        "liability_interest_plus_1": higher,
        "liability_interest_minus_1": lower,
        "liability_year_of_life": first["longer_lives"],
    }


def _ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator > 0 else np.nan


class _TierValuation:
    def __init__(self, part: Part, basis: Basis, method: CostMethod) -> None:
        self._basis, self._method = replace(basis, timeline=part.timeline), method
        self._fund, self._census = part.timeline.opening, census_of(part.timeline, part.people, [])
        members, drivers = self._census.members, basis.drivers
        classes = (
            opening_classes(self._fund, self._census, drivers) if "state_share" in drivers else None
        )
        self._on_scale, self._past = (
            classes is None,
            int(members["seniority"].to_numpy().max(initial=0)),
        )
        self._groups = form_groups(part.timeline, self._census, classes, np.zeros(0, int), True)
        self._tables = self._tables_for(self._basis)
        youngest = youngest_age(part.people, [self._fund], self._tables)
        self._youngest = int(min(youngest, EXPECTANCY_AGE, *members["age"] - members["seniority"]))

    def _tables_for(self, basis: Basis) -> LifeTables:
        return LifeTables([self._fund], basis.timeline.years, self._census.sexes, basis.drivers)

    def _plan(self, timeline: Timeline, groups: Groups | None = None) -> TierPlan:
        groups = groups or self._groups
        return plan_tier(
            timeline, self._census, groups, self._youngest, self._on_scale, by_group=True
        )

    @cached_property
    def _whole_careers(self) -> TierPlan:
        return self._plan(self._basis.timeline)

    @cached_property
    def _unit_credits(self) -> list[TierPlan]:
        """With the rights earned by the start, and with a year's more."""
        frozen, timeline = self._method == "traditional_unit", self._basis.timeline
        return [self._plan(replace(timeline, earning_years=n, freezes_pay=frozen)) for n in (0, 1)]

    @cached_property
    def _since_entry(self) -> tuple[TierPlan, Basis, LifeTables]:
        basis = self._basis.from_earlier(self._past)
        plan = self._plan(basis.timeline, from_entry(self._whole_careers, self._past))
        return plan, basis, self._tables_for(basis)

    def sums(self) -> _Sums:
        usual = self._sums(np.ones(len(self._census.sexes)))
        lives = Lives(self._tables, self._basis.drivers, self._youngest)
        factors = one_year_more(lives, self._fund, self._youngest)
        if np.isnan(factors).any():
            return usual | {"longer_lives": np.full(len(_CHANGES), np.nan)}
        longer = self._sums(factors)
        return usual | {"longer_lives": np.sum([longer[key] for key in _LIABILITIES], axis=0)}

    def _sums(self, death_factors: Floats) -> _Sums:
        basis = self._basis
        lives = LongerLives(self._tables, basis.drivers, self._youngest, death_factors)
        future = value_careers(self._whole_careers, basis, lives)
        if self._census.members.empty:
            liability = cost = future.benefits
        elif self._method == "entry_age":
            rate = self._level_rate(death_factors)
            liability, cost = future.benefits - rate * future.pay, rate * future.first_year_pay
        else:
            liability, a_year_more = (
                value_careers(plan, basis, lives, pools=future.pools).benefits
                for plan in self._unit_credits
            )
            cost = a_year_more - liability
        by_group = {
            "liability_actives": liability,
            "normal_cost": cost,
            "first_year_pay": future.first_year_pay,
            "pv_benefits_actives": future.benefits,
            "pv_future_pay": future.pay,
        }
        return {key: each.sum(axis=0) for key, each in by_group.items()} | self._inactive(future)

    def _level_rate(self, death_factors: Floats) -> Floats:
        """Of each group: the share of pay that would have met its benefits, if paid from entry."""
        plan, basis, tables = self._since_entry
        lives = LongerLives(tables, basis.drivers, self._youngest, death_factors)
        whole = value_careers(plan, basis, lives, self._past)
        return np.divide(whole.benefits, whole.pay, out=0 * whole.pay, where=whole.pay > 0)

    def _inactive(self, future: Careers) -> _Sums:
        sums = {key: np.zeros(len(_CHANGES)) for key in _LIABILITIES[1:]}
        strands = len(self._whole_careers.strands)
        for (status, deferral), (sex, age, totals) in opening_pools(self._whole_careers).items():
            unit, deferred = future.pools[0].opening[status], status == "deferred"
            unit = Values(*(each[deferral] for each in unit)) if deferred else unit
            place = sex, age - self._youngest
            value = unit.heads[place][:, 0] * totals[:, :1]
            value = value + (unit.pension[place] * totals[:, 1 : 1 + strands, None]).sum(axis=1)
            sums["liability_deferred" if deferred else "liability_pensioners"] += value.sum(axis=0)
        return sums
