"""What service and pay earn, year by year, under the rules in force when the service was given."""

from dataclasses import dataclass

import numpy as np

from bayespension.projection.cohorts.groups import averaged_years
from bayespension.projection.cohorts.state import Earning
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.pay import PensionablePay
from bayespension.projection.rules.timeline import Timeline
from bayespension.spec import Floats, Integers, scheduled


class FinalSalaryRates:
    """The share of final pay that each group has earned. Service is taken as unbroken."""

    def __init__(self, timeline: Timeline, seniority: Integers) -> None:
        """`seniority` is each group's at the start; negative for those who join later."""
        distinct, self._column = np.unique(seniority, return_inverse=True)
        self._past = int(distinct.max(initial=0))
        position = np.arange(-self._past, len(timeline.years))[:, None]
        year, served = timeline.years[0] + position, distinct + position

        def earned(fund: Fund) -> Floats:
            if not ((rule := fund.final_salary) and fund.tier.earns("final_salary")):
                return np.zeros(served.shape)
            counts = (served >= 0) & (served < rule.most_seniority)
            if timeline.earning_years is not None:
                counts &= position < timeline.earning_years
            return rule.accrual_rate.at(year, served) * counts

        def totals(yearly: Floats, fund: Fund, kept: Floats | float = 0.0) -> Floats:
            """A lower cap takes nothing from what was `kept` when it came."""
            cap = (fund.final_salary and fund.final_salary.most_share_of_pay) or np.inf
            total = np.vstack([np.zeros(len(distinct)), yearly.cumsum(axis=0)])
            return np.asarray(np.minimum(total, np.maximum(cap, kept)))

        earlier = timeline.earlier or timeline.opening
        yearly, self._totals = earned(earlier), []
        before = totals(yearly, earlier)
        for version, first in enumerate((timeline.years[0], *timeline.changes)):
            fund, backdated = timeline.versions[version], timeline.backdated_in(version)
            yearly = np.where(
                year >= first, earned(fund), earned(backdated) if backdated else yearly
            )
            before = totals(yearly, fund, 0.0 if backdated else before[(year < first).sum()])
            self._totals.append(before)

    def at(self, version: int, elapsed: int, groups: Integers) -> Floats:
        """After this many projected years."""
        rates: Floats = self._totals[version][self._past + elapsed, self._column[groups]]
        return rates


@dataclass(frozen=True)
class PayMeasures:
    """The distinct kinds of pensionable pay of one year, and what each is charged and earns."""

    earning: Earning
    limits: list[tuple[str, PensionablePay | None]]
    """By measure, with the key of their growth."""
    charged: Floats
    """By measure: the contribution rate."""
    charged_to_employer: Floats
    """The part of it."""
    of_members: dict[str, tuple[int, float]]
    """The measure and the rate of each contribution that members pay."""


def pay_measures(
    timeline: Timeline, year: int, groups: Integers, seniority: Integers
) -> PayMeasures:
    """For the groups that work in a year, which they begin at this `seniority`."""
    fund, when, earns = timeline.fund(year), timeline.years[year], timeline.earns(year)
    measures: list[tuple[int, PensionablePay | None]] = []
    keys: list[str] = []

    def measure_of(key: str, base: str) -> int:
        limits = fund.limits_on(key) if key in fund.rules_on_pay else None
        if (measure := (timeline.bases.index(base), limits)) not in measures:
            measures.append(measure)
            keys.append(f"{key}.pensionable_pay.growth")
        return measures.index(measure)

    rates = np.zeros((4, len(fund.contributions) + 2))
    of_members = {}
    to_account = bool(fund.notional_account) and fund.tier.earns("notional_account") and earns
    for name, rule in fund.contributions.items():
        credited = scheduled(rule.credited, when) * to_account
        refundable = scheduled(rule.refundable, when) * (fund.refunds and earns)
        place = measure_of(f"contributions.{name}", rule.base)
        rate, members_pay = float(scheduled(rule.rate, when)), name in fund.paid_by_members
        rates[:, place] += rate * np.array([1, not members_pay, credited, refundable])
        if members_pay:
            of_members[name] = place, rate
    accrual_rate, accrual_measure = np.zeros(len(groups)), -1
    if (related := fund.earnings_related) and fund.tier.earns("earnings_related") and earns:
        accrual_rate = related.accrual_rate.at(when, seniority)
        accrual_measure = measure_of("earnings_related", related.base)
    slot = final_measure = -1
    if slots := averaged_years(timeline):
        base = next(each.final_salary.base for each in timeline.versions if each.final_salary)
        slot, final_measure = year % slots, measure_of("final_salary", base)
    charged, to_employer, credits, refundable = rates[:, : len(measures)].copy()
    earning = Earning(
        group=groups,
        base=np.array([base for base, _ in measures], np.int64),
        limited=np.array([limits is not None for _, limits in measures], np.int64),
        to_account=credits,
        to_refundable=refundable,
        accrual_rate=accrual_rate,
        accrual_measure=accrual_measure,
        final_measure=final_measure,
        slot=slot,
    )
    limits = [(key, limits) for key, (_, limits) in zip(keys, measures, strict=True)]
    return PayMeasures(earning, limits, charged, to_employer, of_members)
