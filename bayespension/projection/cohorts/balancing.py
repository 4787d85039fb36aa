"""Automatic balancing on the Swedish pattern, path by path."""

import numpy as np
import xarray as xr

from bayespension.projection.cohorts.pools import partners
from bayespension.projection.cohorts.terms import TierPlan
from bayespension.projection.cohorts.tier_block import TierBlock
from bayespension.projection.indices import by_year_and_path
from bayespension.projection.old_ages import annuity_prices
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.funding import Balancing
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.timing import Flows
from bayespension.spec import OLDEST_AGE, Floats, Integers, scheduled


class Balance:
    """The balance index of one block. A part of a fund is given the whole's, among its drivers."""

    def __init__(self, timeline: Timeline, drivers: xr.Dataset, fund_value: Floats) -> None:
        self._timeline, self._fund_value = timeline, fund_value
        given = "balance_index" in drivers
        self._given = by_year_and_path(drivers, "balance_index") if given else None
        self._in_use = given or any(fund.balancing for fund in timeline.versions)
        self._index = np.ones(drivers.sizes["path"])

    def step(self, year: int, tiers: list[TierBlock], last: Flows) -> tuple[Flows, Floats | None]:
        """The index to report, and the factor by which it slows this year's indices."""
        if not self._in_use:
            return {}, None
        before, rule = self._index, self._timeline.fund(year).balancing
        if self._given is not None:
            self._index = self._given[year]
        elif rule and year:
            self._index = next_index(before, self._ratio(year, rule, tiers, last), rule)
        for tier in tiers:
            tier.indices.meet_balancing(year, before, self._index, bool(rule and rule.catch_up))
        return {"balance_index": self._index}, self._index / before

    def _ratio(self, year: int, rule: Balancing, tiers: list[TierBlock], last: Flows) -> Floats:
        if rule.ratio == "liquidity":
            return liquidity_ratio(last["contributions"], self._fund_value, last["benefits"])
        by_age = np.zeros((2, OLDEST_AGE + 1, len(self._index)))
        liability = np.sum([_liability(tier, year, rule, *by_age) for tier in tiers], axis=0)
        paying, paid = (mean_age(np.arange(OLDEST_AGE + 1.0), amounts) for amounts in by_age)
        return solvency_ratio(last["contributions"], self._fund_value, liability, paid - paying)


def _liability(tier: TierBlock, year: int, rule: Balancing, paying: Floats, paid: Floats) -> Floats:
    """Accounts and pensions as a year begins. Adds contributions and pensions by (age, path)."""
    plan, members, terms = tier.plan, tier.actives.members, tier.plan.terms[year]
    fund, levels, who = plan.timeline.fund(year), tier.indices.levels(year), terms.who
    survival = tier.lives.survival(year, fund, "retired", "pricing_rate")
    one_life = annuity_prices(survival, rule.interest)
    two_lives = one_life + _reversions(plan, fund, survival, one_life, rule.interest)

    def price(sex: Integers, age: Integers, status: str = "retired") -> Floats:
        prices = one_life if status == "survivor" else two_lives
        return np.asarray(prices[sex, np.minimum(age, OLDEST_AGE) - plan.youngest])

    def in_money(units: Floats, level: Floats) -> Floats:
        return units[terms.present] * level if len(units) else np.zeros((1, len(level)))

    final_pay = members.past_pay[terms.present][:, terms.opening.averaged_slots].sum(axis=1)
    defined = (
        in_money(members.accrued, levels.accrued)
        + terms.opening.final_salary_rate[:, None] * final_pay
    )
    promised = defined * levels.awarded * price(who.sex, np.maximum(who.eligible, who.age))
    liability: Floats = in_money(members.account, levels.account).sum(axis=0) + promised.sum(axis=0)
    pay = members.pay[terms.present][:, terms.measures.earning.base]
    np.add.at(paying, who.age, (pay * terms.measures.charged[:, None]).sum(axis=1) * levels.pay)
    pools, level = tier.pools, tier.indices.pool_levels()
    for (status, deferral), pool in pools.by_key.items():
        cells, sex, age = pool.present(year)
        totals = pool.totals[cells]
        if status == "deferred":
            due = np.maximum(age, plan.deferred_to[plan.timeline.version[year], deferral])
            pension = totals[:, pools.pension].sum(axis=1) * level.deferred * levels.awarded
            liability += (pension * price(sex, due)).sum(axis=0)
            liability += totals[:, pools.account].sum(axis=(0, 1)) * level.account
        else:
            pension = (totals[:, pools.pension] * level.pension).sum(axis=1)
            liability += (pension * price(sex, age, status)).sum(axis=0)
            np.add.at(paid, age, pension)
    return liability


def _reversions(
    plan: TierPlan, fund: Fund, survival: Floats, prices: Floats, interest: float
) -> Floats:
    """By (sex, age, path): the price of what a survivor will get, for each unit of a pension."""
    values = np.zeros((len(prices), prices.shape[1] + 1, prices.shape[2]))
    if rule := fund.survivors:
        sex, age = np.meshgrid(*map(np.arange, prices.shape[:2]), indexing="ij")
        partner, partner_age = partners(plan, fund, sex, age + plan.youngest)
        left = rule.share * scheduled(rule.probability, age + plan.youngest)[..., None]
        on_death = (1 - survival) * left * (1 + prices[partner, partner_age + 1 - plan.youngest])
        for at in reversed(range(prices.shape[1])):
            values[:, at] = (on_death[:, at] + survival[:, at] * values[:, at + 1]) / (1 + interest)
    return values[:, :-1]


def next_index(index: Floats, ratio: Floats, rule: Balancing) -> Floats:
    """The level of accounts and pensions, relative to what they would be without balancing."""
    step = np.clip(
        rule.strength * (ratio / rule.threshold - 1), -rule.largest_step, rule.largest_step
    )
    step = np.nan_to_num(step)  # a ratio of nothing to nothing changes nothing
    return np.minimum(index * (1 + step), 1 if rule.catch_up else index)


def liquidity_ratio(contributions: Floats, fund_value: Floats, benefits: Floats) -> Floats:
    return _divided(contributions + np.maximum(fund_value, 0), benefits)


def solvency_ratio(
    contributions: Floats, fund_value: Floats, liability: Floats, turnover_duration: Floats
) -> Floats:
    """The contribution asset, contributions × turnover duration, and the fund, over liabilities."""
    return _divided(contributions * turnover_duration + fund_value, liability)


def mean_age(ages: Floats, amounts: Floats) -> Floats:
    """The mean of `ages` weighted by (age, path) amounts."""
    return _divided((ages[:, None] * amounts).sum(axis=0), amounts.sum(axis=0))


def _divided(numerator: Floats, denominator: Floats) -> Floats:
    return np.divide(
        numerator, denominator, out=np.full_like(numerator, np.nan), where=denominator > 0
    )
