"""What the rules mean for each group in each year, worked out once for all paths."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bayespension.errors import InputError, listing, note
from bayespension.projection.cohorts import kernel
from bayespension.projection.cohorts.census import AGES, Census
from bayespension.projection.cohorts.groups import Groups
from bayespension.projection.rules.fund import BENEFITS, Fund
from bayespension.projection.rules.leaving import Rates
from bayespension.projection.rules.timeline import Timeline
from bayespension.readers.fund import read_exit_rates
from bayespension.spec import OLDEST_AGE, Floats, Integers, scheduled


@dataclass(frozen=True)
class YearTerms:
    """Arrays by group present at the year's start, apart from the last four."""

    present: Integers
    sex: Integers
    age: Integers
    seniority: Integers
    exits: Floats
    """(group, cause): the given probability, or the share of a fitted one that applies."""
    fitted: list[tuple[str, int, Integers]]
    """Each fitted move, with its cause and the positions of the groups that it applies to."""
    weights: Floats
    """(group, weight), as the kernel names them."""
    pay_step: Floats
    """(group, base): the move along the pay scale."""
    credited: Integers
    """The groups that have members at the year's end."""
    earned: Floats
    """(credited group, right, base): the rate at which the year's pay earns each right."""
    charged: Floats
    """(base): the contribution rate."""
    first_year_withdrawal: Floats
    """(kind of entrant): the share who leave in the year of entry; 1 for a fitted rate."""


def yearly_terms(
    timeline: Timeline, census: Census, groups: Groups, on_scale: bool
) -> Iterator[YearTerms]:
    """Without `on_scale`, pay does not follow the pay table, as a salary model moves it."""
    table = groups.table
    rates = {
        id(each): _rate_grid(each, census.sexes)
        for fund in timeline.versions
        for each in fund.exit_rates()
    }
    first_year = [_first_year_withdrawal(fund, rates, groups) for fund in timeline.versions]
    gone = np.zeros(len(table["sex"]), dtype=bool)
    for year, version in enumerate(timeline.version):
        fund = timeline.versions[version]
        present = np.flatnonzero((table["first_year"] <= year) & ~gone)
        own = {name: table[f"{name}_{version}"][present] for name in ("tier", "eligible", "early")}
        sex, age, seniority = (
            table["sex"][present],
            table["age"][present] + year,
            table["seniority"][present] + year,
        )
        exits, fitted = _exits(fund, rates, own, sex, age, seniority)
        certain = exits[:, kernel.RETIREMENT] == 1
        for _, cause, rows in fitted:
            certain[rows] &= cause != kernel.RETIREMENT
        emptied = certain & (table["last_intake"][present] <= year)
        gone[present[emptied | (age >= OLDEST_AGE)]] = True
        scale = census.pay_scales[version]
        step = scale.at(sex, age + 1, seniority + 1) / scale.at(sex, age, seniority)
        credited = np.flatnonzero((table["first_year"] <= year + 1) & ~gone)
        charged, earned = _earning_rates(fund, timeline, year)
        counted = seniority if timeline.accruing else seniority - year
        yield YearTerms(
            present=present,
            sex=sex,
            age=age,
            seniority=seniority,
            exits=exits,
            fitted=fitted,
            weights=_weights(fund, own, age, seniority, counted),
            pay_step=step if on_scale else np.ones_like(step),
            credited=credited,
            earned=earned[table[f"tier_{version}"][credited]],
            charged=charged,
            first_year_withdrawal=first_year[version],
        )


def _first_year_withdrawal(fund: Fund, grids: dict[int, Floats], groups: Groups) -> Floats:
    """Entrants have a seniority of 1 by their first year's end, so a rate at 0 is that year's."""
    at = groups.entry_sex, groups.entry_age
    if fund.disability and fund.entry_ages:
        first_two = grids[id(fund.disability.rates)][*at, :2]
        if (first_two[:, 0] > first_two[:, 1]).any():
            note("fund.disability: entrants meet its rates from seniority 1, and not that at 0.")
    if (rule := fund.withdrawal) is None:
        return np.zeros(len(groups.entry_age))
    rates = rule.rates
    stated = bool(rates.fitted) or 0 in (rates.by_seniority or ())
    stated |= rates.table is not None and read_exit_rates(rates.table)[1]
    first: Floats = grids[id(rates)][*at, 0] * stated
    return first


def _rate_grid(rates: Rates, sexes: list[str]) -> Floats:
    """(sex, age, seniority). A fitted rate is 1 here, to be multiplied by path."""
    grid = np.ones((len(sexes), len(AGES), len(AGES)))
    if rates.by_age:
        grid *= scheduled(rates.by_age, AGES)[:, None]
    elif rates.by_seniority:
        grid *= scheduled(rates.by_seniority, AGES)
    elif rates.table:
        by_sex, _ = read_exit_rates(rates.table)
        if "total" not in by_sex and not set(sexes) <= set(by_sex):
            raise InputError(
                f"{rates.table.label}: has rates for {listing(by_sex)}, but the fund's people are "
                f"{listing(sexes)}. Add their rows."
            )
        grid *= [by_sex[sex if sex in by_sex else "total"] for sex in sexes]
    return grid


def _exits(
    fund: Fund,
    grids: dict[int, Floats],
    own: dict[str, Integers],
    sex: Integers,
    age: Integers,
    seniority: Integers,
) -> tuple[Floats, list[tuple[str, int, Integers]]]:
    exits, fitted = np.zeros((len(sex), kernel.CAUSES)), []
    normal, everyone = age >= own["eligible"], np.ones(len(sex))

    def apply(rates: Rates, cause: int, share: Floats) -> None:
        exits[:, cause] += share * grids[id(rates)][sex, age, np.minimum(seniority, OLDEST_AGE)]
        if rates.fitted:
            fitted.append((rates.fitted, cause, np.flatnonzero(share)))

    for number, tier in enumerate(fund.ordered_tiers):
        in_tier = everyone * (own["tier"] == number)
        apply(tier.retirement_rates, kernel.RETIREMENT, in_tier * normal)
        if tier.early:
            apply(tier.early.rates, kernel.RETIREMENT, in_tier * (~normal & (age >= own["early"])))
    if fund.disability:
        apply(fund.disability.rates, kernel.DISABILITY, everyone)
    if rule := fund.withdrawal:
        deferring = (
            everyone
            * (seniority >= rule.vesting)
            * (1 - rule.refund_share)
            * bool(rule.deferred_to)
        )
        apply(rule.rates, kernel.DEFERRAL, deferring * ~normal)
        apply(rule.rates, kernel.REFUND, (1.0 - deferring) * ~normal)
    return exits, fitted


def _weights(
    fund: Fund, own: dict[str, Integers], age: Integers, seniority: Integers, counted: Integers
) -> Floats:
    weights, tiers = np.zeros((len(age), kernel.WEIGHTS)), fund.ordered_tiers
    reduction = np.array([tier.early.reduction if tier.early else 0.0 for tier in tiers])[
        own["tier"]
    ]
    weights[:, kernel.UNREDUCED] = np.clip(1 - reduction * (own["eligible"] - age), 0, 1)
    if final := fund.final_salary:
        earns = np.array([tier.earns("final_salary") for tier in tiers])[own["tier"]]
        rate = final.accrual_rate * np.minimum(counted, final.most_seniority)
        weights[:, kernel.FINAL_RATE] = earns * rate / np.clip(seniority, 1, final.years)
    if fund.disability:
        weights[:, kernel.DISABLED_PENSION] = fund.disability.share_of_pension
        earned = np.where(counted == seniority, 1, counted / np.maximum(seniority, 1))
        weights[:, kernel.DISABLED_PAY] = fund.disability.share_of_pay * earned
    return weights


def _earning_rates(fund: Fund, timeline: Timeline, year: int) -> tuple[Floats, Floats]:
    """The contribution rate by base, and the earning rates by (tier, right, base)."""
    bases, when = timeline.bases, timeline.years[year]
    charged, earned = np.zeros(len(bases)), np.zeros((3, len(bases)))
    for rule in fund.contributions.values():
        base, rate = bases.index(rule.base), scheduled(rule.rate, when)
        charged[base] += rate
        earned[0, base] += rate * scheduled(rule.credited, when) * bool(fund.notional_account)
        earned[2, base] += rate * scheduled(rule.refundable, when) * fund.refunds
    if related := fund.earnings_related:
        earned[1, bases.index(related.base)] = scheduled(related.accrual_rate, when)
    earns = [[*map(tier.earns, BENEFITS[:2]), True] for tier in fund.ordered_tiers]
    return charged, earned * np.array(earns)[:, :, None] * timeline.accruing
