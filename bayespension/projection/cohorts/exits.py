"""The chance that each group leaves active membership in a year, by cause."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayespension.errors import note
from bayespension.projection.cohorts.eligibility import first_ages
from bayespension.projection.cohorts.state import DEATH, DEFERRAL, DISABILITY, REFUND, RETIREMENT
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.leaving import GivenRates, Rates
from bayespension.readers.steps import Steps
from bayespension.spec import Floats, Integers, scheduled

_NEAR = 4
"""Years before a schedule's first key that a five-year band would cover."""

type FittedExits = list[tuple[str, int, Integers]]
"""Each fitted move, with its cause and the positions of the groups that it applies to."""


class Standing(NamedTuple):
    """Of groups at the start of a year."""

    sex: Integers
    age: Integers
    seniority: Integers
    eligible: Integers
    """The age of normal eligibility."""
    early: Integers


class ExitRates:
    """Of one version of a tier's rules. A fitted rate is 1 here, to be multiplied by path."""

    def __init__(self, fund: Fund, sexes: list[str]) -> None:
        self._fund, self._sexes = fund, sexes
        self._given: list[GivenRates] = [
            each for rates in fund.exit_rates() for each in (rates, rates.ultimate) if each
        ]
        self._steps = [_steps(rates) for rates in self._given]

    def _steps_of(self, rates: GivenRates) -> Steps:
        return self._steps[next(at for at, each in enumerate(self._given) if each is rates)]

    def _rate(self, rates: GivenRates, who: Standing) -> Floats:
        waiting = who.eligible - who.age
        rate: Floats = self._steps_of(rates).lookup(self._sexes)(
            who.sex, age=who.age, seniority=who.seniority, years_to_retirement=waiting
        )
        if isinstance(rates, Rates) and rates.ultimate and rates.select_years:
            return np.where(
                who.seniority < rates.select_years, rate, self._rate(rates.ultimate, who)
            )
        return rate

    def exits(self, who: Standing) -> tuple[Floats, FittedExits]:
        """By (group, cause): the given probability, or the share of a fitted one that applies."""
        fund, tier = self._fund, self._fund.tier
        exits, fitted, normal = np.zeros((len(who.age), DEATH)), [], who.age >= who.eligible

        def apply(rates: Rates, cause: int, share: NDArray[Any]) -> None:
            exits[:, cause] += share * self._rate(rates, who)
            if rates.fitted:
                fitted.append((rates.fitted, cause, np.flatnonzero(share)))

        apply(tier.retirement_rates, RETIREMENT, 1.0 * normal)
        if tier.early:
            apply(tier.early.rates, RETIREMENT, 1.0 * (~normal & (who.age >= who.early)))
        for key in ("disability", "withdrawal"):
            if given := getattr(fund, key):
                _note_early_use(key, given.rates, who)
        if fund.disability:
            apply(fund.disability.rates, DISABILITY, np.ones(len(normal)))
        if rule := fund.withdrawal:
            vested = (who.seniority >= rule.vesting) & bool(rule.deferred_to)
            deferring = vested * (1 - scheduled(rule.refund_share, who.age))
            apply(rule.rates, DEFERRAL, deferring * ~normal)
            apply(rule.rates, REFUND, (1.0 - deferring) * ~normal)
        return exits, fitted

    def first_year_withdrawal(self, sex: Integers, age: Integers) -> Floats:
        """Entrants have a seniority of 1 by their first year's end: a rate at 0 is that year's."""
        eligible = first_ages(self._fund.tier.eligibility, age - 1, 0 * age)
        joining = Standing(sex, age, 0 * age, eligible, eligible)
        if disability := self._fund.disability:
            later = self._rate(disability.rates, joining._replace(seniority=1 + 0 * age))
            if (self._rate(disability.rates, joining) > later).any():
                note(
                    "fund.disability: entrants meet its rates from seniority 1, and not that at 0."
                )
        if (rule := self._fund.withdrawal) is None:
            return np.zeros(len(age))
        stated = bool(rule.rates.fitted) or 0 in (rule.rates.by_seniority or ())
        stated |= bool(rule.rates.table) and "seniority" in self._steps_of(rule.rates).keys
        return self._rate(rule.rates, joining) * stated


def _note_early_use(key: str, rates: Rates, who: Standing) -> None:
    """A schedule's first value holds before its key, where a table's rate would be 0."""
    for name, steps in (("age", rates.by_age), ("seniority", rates.by_seniority)):
        if steps and steps[first := min(steps)] and (getattr(who, name) < first - _NEAR).any():
            note(
                f"fund.{key}.rates: its first rate, for {name} {first}, also applies long before "
                "that. If it should not, begin with 0 = 0."
            )


def _steps(rates: GivenRates) -> Steps:
    if rates.table:
        tabled: Steps = rates.table.tidy()
        return tabled
    if rates.by_seniority:
        return Steps.of_schedule("seniority", rates.by_seniority)
    return Steps.of_schedule("age", rates.by_age or {0: 1.0})


def within_one(exits: Floats) -> Floats:
    """Retirement comes first; the other causes share what it leaves, if they would exceed it."""
    others = exits[:, 1:].sum(axis=1, keepdims=True)
    room = np.minimum((1 - exits[:, :1]) / np.maximum(others, 1e-300), 1)
    return np.concatenate([exits[:, :1], exits[:, 1:] * room], axis=1)
