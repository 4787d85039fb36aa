"""The membership model that follows cohorts by sex, age and seniority.

A year runs in this order. At its start, the eligible retire. Through it, people of exact age x
die at the rate for x. At its end, entrants join, the living members contribute on the year's pay,
and the living pensioners are paid, after the year's indexation.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.errors import InputError, listing
from bayespension.projection import kernel
from bayespension.projection.careers import Careers, opening_classes
from bayespension.projection.census import read_census
from bayespension.projection.groups import form_groups
from bayespension.projection.growth import by_year_and_path, growth_index
from bayespension.projection.ledger import Flows
from bayespension.projection.old_ages import YOUNGEST_CLOSING_AGE, Survival, annuity_prices
from bayespension.projection.rules import Fund, Growth
from bayespension.spec import OLDEST_AGE, Floats, Integers, scheduled


class Cohorts:
    """Expected head counts and money on each path. `labels` is any block of the drivers."""

    def __init__(self, fund: Fund, years: Integers, labels: xr.Dataset) -> None:
        if ("entrants" in labels) != bool(fund.entry_ages):
            raise InputError(
                "fund.entry_ages and [components.entrants] go together. Give both for an open "
                "fund, or neither for a closed one."
            )
        entering = _sexes_of(labels, "entrants") if fund.entry_ages else []
        self._fund, self._years = fund, years
        self._census = census = read_census(fund, entering)
        classes = opening_classes(fund, census, labels) if "state_share" in labels else None
        self._groups = groups = form_groups(fund, census, years, classes)
        ages = [census.members["age"].min(), *census.pensioners["age"], *fund.entry_ages]
        self._youngest = youngest = int(min(ages))
        self._survival = Survival(_modelled_ages(labels, census.sexes, youngest), youngest)
        scale = census.pay_scale[:, youngest:]
        self._pay_step = np.append(scale[:, 1:], scale[:, -1:], axis=1) / scale
        if classes is not None:  # the salary model's progression replaces the scale's
            self._pay_step[:] = 1
        self._charged, self._earned = _rates(fund, years)
        retiring = groups.opening_age + np.arange(len(years))[:, None]
        retired = [*retiring[groups.retirement > 0], *census.pensioners["age"], OLDEST_AGE]
        self._youngest_retired = max(int(min(retired)), youngest)

    def years(self, drivers: xr.Dataset) -> Iterator[Flows]:
        fund, groups, sexes = self._fund, self._groups, self._census.sexes
        years, paths = len(self._years), drivers.sizes["path"]
        death_rates = _by_sex(drivers, "death_rate", sexes)
        entrants = np.zeros((years, len(sexes), paths))
        if fund.entry_ages:
            entrants = _by_sex(drivers, "entrants", sexes)
        pay_index = _from_opening(fund.pay_growth, drivers)
        pension_index = _from_opening(fund.indexation, drivers)
        notional, related = fund.notional_account, fund.earnings_related
        right_rules = [
            notional.rate if notional else None,
            related.revaluation if related else None,
        ]
        right_index = np.stack([_from_opening(rule, drivers) for rule in right_rules], axis=1)
        pay_to_right = pay_index[:, None] / right_index
        right_to_pension = right_index / pension_index[:, None]

        totals = np.repeat(groups.opening[:, :, None], paths, axis=2)
        pensioners = np.repeat(self._opening_pensioners()[..., None], paths, axis=3)
        opening_age = groups.opening_age - self._youngest
        cohort = opening_age + years
        conversion = self._tabled_conversion(paths)
        careers = Careers(drivers, sexes) if "career_salary" in drivers else None
        for year, present in enumerate(groups.present):
            rises = np.empty((0, paths))
            if careers:
                seniority = groups.opening_seniority[present] + year
                rises = careers.rises(year, groups.sex[present], seniority, groups.state[present])
            survival = self._survival(death_rates[year])
            if notional and notional.annuity:
                conversion = _fair_conversion(
                    survival, notional.annuity.interest, notional.annuity.unisex
                )
            active, retirements, deaths = kernel.advance_members(
                totals,
                present,
                groups.sex,
                opening_age + year,
                cohort,
                groups.tier,
                self._earned[year],
                pay_to_right[year],
                groups.retirement[year],
                right_to_pension[year],
                conversion,
                survival,
                self._pay_step,
                rises,
                pensioners,
            )
            kernel.admit(
                totals,
                groups.entry_group[year],
                groups.entry_sex,
                groups.entry_totals,
                entrants[year],
                active,
            )
            retired = kernel.advance_pensioners(
                pensioners, years - year, self._youngest_retired - self._youngest, survival, deaths
            )
            pay = active[kernel.PAY :] * pay_index[year + 1]
            yield {
                "contributions": (self._charged[year][:, None] * pay).sum(axis=0),
                "benefits": retired[kernel.PENSION] * pension_index[year + 1],
                "payroll": pay[0],
                "actives": active[kernel.HEADS],
                "pensioners": retired[kernel.HEADS],
                "entrants": entrants[year].sum(axis=0),
                "retirements": retirements,
                "deaths": deaths,
            }

    def _opening_pensioners(self) -> Floats:
        """(sex, cohort, total), with room below for the cohorts that retire later."""
        table, years = self._census.pensioners, len(self._years)
        totals = np.zeros((len(self._census.sexes), years + OLDEST_AGE + 1 - self._youngest, 2))
        sex = pd.Index(self._census.sexes).get_indexer(table["sex"])
        amounts = np.column_stack([table["count"], table["count"] * table["pension"]])
        np.add.at(totals, (sex, table["age"].to_numpy() - self._youngest + years), amounts)
        return totals

    def _tabled_conversion(self, paths: int) -> Floats:
        conversion = np.zeros((*self._pay_step.shape[:2], paths))
        if self._census.coefficients is not None:
            conversion += self._census.coefficients[self._youngest :, None]
        return conversion


def _rates(fund: Fund, years: Integers) -> tuple[Floats, Floats]:
    """Contribution rates (year, base), and last year's earning rates (year, tier, right, base)."""
    charged = np.zeros((len(years), len(fund.bases)))
    earned = np.zeros((len(years) + 1, 1, 2, len(fund.bases)))
    for rule in fund.contributions.values():
        base, rate = fund.bases.index(rule.base), scheduled(rule.rate, years)
        charged[:, base] += rate
        if fund.notional_account:
            earned[1:, 0, 0, base] += rate * scheduled(rule.credited, years)
    if related := fund.earnings_related:
        earned[1:, 0, 1, fund.bases.index(related.base)] = scheduled(related.accrual_rate, years)
    earns = [
        [tier.earns("notional_account"), tier.earns("earnings_related")]
        for tier in fund.ordered_tiers
    ]
    return charged, earned * np.array(earns)[:, :, None]


def _from_opening(rule: Growth | None, drivers: xr.Dataset) -> Floats:
    """An index by (year + 1, path), whose first row is the opening level of 1."""
    return np.insert(growth_index(rule or Growth(), drivers), 0, 1.0, axis=0)


def _fair_conversion(survival: Floats, interest: float, unisex: bool) -> Floats:
    prices = annuity_prices(survival, interest)
    if unisex:
        prices[:] = prices.mean(axis=0)
    return np.divide(1, prices, out=np.zeros_like(prices), where=prices > 0)


def _sexes_of(drivers: xr.Dataset, name: str) -> list[str]:
    return [str(sex) for sex in drivers[f"{name}_sex"].to_numpy()]


def _by_sex(drivers: xr.Dataset, name: str, sexes: list[str]) -> Floats:
    """A driver for the fund's sexes in order; zero for a sex that it lacks."""
    if _sexes_of(drivers, name) != sexes:
        drivers = drivers[[name]].reindex({f"{name}_sex": sexes}, fill_value=0.0)
    return by_year_and_path(drivers, name)


def _modelled_ages(labels: xr.Dataset, sexes: list[str], youngest: int) -> Integers:
    ages, modelled = labels["age"].to_numpy(), _sexes_of(labels, "death_rate")
    if not set(sexes) <= set(modelled):
        raise InputError(
            f"components.mortality: is fitted for {listing(modelled)}, but the fund's people are "
            f"{listing(sexes)}. Give data by the same sexes, and set `sexes` to match."
        )
    if ages[0] > youngest or ages[-1] < YOUNGEST_CLOSING_AGE:
        raise InputError(
            f"components.mortality: covers ages {ages[0]} to {ages[-1]}, but the fund needs "
            f"{youngest} to at least {YOUNGEST_CLOSING_AGE}. Widen `ages`."
        )
    return ages
