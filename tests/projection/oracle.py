"""The cohort projection written plainly: dense arrays over sex × age × seniority × path.

It shares no code with the engine but the parsed rules and tables, and holds nominal amounts.
"""

import numpy as np

from bayespension.projection.census import read_census

OLDEST = 120


def at(schedule, when):
    reached = [start for start in schedule if start <= when]
    return schedule[max(reached) if reached else min(schedule)]


def rate_of(rule, drivers, year):
    now = drivers.sel(year=year)
    name = {"prices": "inflation", "wages": "wage_growth"}.get(rule.index)
    index = now[name].values if name else np.zeros(drivers.sizes["path"])
    rate = at(rule.share, year) * index + at(rule.plus, year)
    if rule.floor is not None:
        rate = np.maximum(rate, rule.floor)
    return rate if rule.cap is None else np.minimum(rate, rule.cap)


def survival_of(death_rate):
    """(sex, age from 0, path), with Kannisto's line above the modelled ages."""
    ages = death_rate["age"].values
    rates = np.zeros((len(death_rate), OLDEST + 1, death_rate.sizes["path"]))
    rates[:, ages] = death_rate.values
    older = np.arange(ages[-1] + 1, OLDEST + 1)[:, None]
    for sex in range(len(rates)):
        last = rates[sex, ages[-15:]]
        slope, level = np.polyfit(ages[-15:], np.log(last / (1 - last)), 1)
        rates[sex, ages[-1] + 1 :] = 1 / (1 + np.exp(-level - slope * older))
    survival = np.exp(-rates)
    survival[:, OLDEST] = 0
    return survival


def conversion_of(fund, census, survival):
    account = fund.notional_account
    if account is None:
        return np.zeros_like(survival)
    if account.annuity is None:
        return census.coefficients[:, None] + np.zeros_like(survival)
    prices = np.zeros_like(survival)
    for age in range(OLDEST + 1):
        prices[:, age] = np.cumprod(survival[:, age:] / (1 + account.annuity.interest), 1).sum(1)
    if account.annuity.unisex:
        prices = prices.mean(axis=0) + np.zeros_like(prices)
    return 1 / np.where(prices > 0, prices, np.inf)


def tier_of(fund, entry_year):
    begun = [tier for tier in fund.tiers.values() if (tier.entered_from or 0) <= entry_year]
    return max(begun, key=lambda tier: tier.entered_from or 0)


def retiring_shares(fund, year, ages, seniorities):
    shares = np.zeros((len(ages), len(seniorities)))
    for seniority in seniorities:
        tier = tier_of(fund, year - seniority)
        for row, age in enumerate(ages):
            if any(age >= way.age and seniority >= way.seniority for way in tier.eligibility):
                shares[row, seniority] = at(tier.retirement_rates, age)
    return shares[:, :, None]


def a_year_older(cells):
    moved = np.zeros_like(cells)
    moved[:, 1:, 1:] = cells[:, :-1, :-1]
    return moved


def project_densely(fund, drivers, oldest_active=OLDEST):
    """Each variable by (year, path). `oldest_active` trims the arrays for a fair benchmark."""
    sexes, paths = list(drivers["death_rate_sex"].values), drivers.sizes["path"]
    census = read_census(fund, sexes)
    youngest = min([census.members["age"].min(), *fund.entry_ages])
    ages = np.arange(youngest, oldest_active + 1)
    most = max(census.members["seniority"] - census.members["age"]) + oldest_active
    seniorities = np.arange(max(most, oldest_active - youngest + 1) + 1)
    names = ["count", "notional_account", "accrued_pension", *fund.bases]
    cells = {name: np.zeros((len(sexes), len(ages), len(seniorities), paths)) for name in names}
    for row in census.members.to_dict("records"):
        cell = sexes.index(row["sex"]), row["age"] - youngest, row["seniority"]
        for name in names:
            cells[name][cell] += row["count"] * (1 if name == "count" else row[name])
    pensioners, pensions = np.zeros((2, len(sexes), OLDEST + 1, paths))
    for row in census.pensioners.to_dict("records"):
        pensioners[sexes.index(row["sex"]), row["age"]] += row["count"]
        pensions[sexes.index(row["sex"]), row["age"]] += row["count"] * row["pension"]

    value, overheads, pay_level = fund.opening_value, fund.expenses.amount, np.ones(paths)
    account_rule, related = fund.notional_account, fund.earnings_related
    history = []
    for year in drivers["year"].values:
        now = drivers.sel(year=year)
        survival = survival_of(now["death_rate"])
        retiring = retiring_shares(fund, year, ages, seniorities)
        retired, account, accrued = ((cells[name] * retiring).sum(axis=2) for name in names[:3])
        pensioners[:, ages] += retired
        pensions[:, ages] += account * conversion_of(fund, census, survival)[:, ages] + accrued
        pensioners = np.roll(pensioners * survival, 1, axis=1)
        pensions = np.roll(pensions * survival, 1, axis=1)
        pensions *= 1 + rate_of(fund.indexation, drivers, year)

        staying = (1 - retiring) * survival[:, ages, None]
        cells = {name: a_year_older(totals * staying) for name, totals in cells.items()}
        pay_growth = 1 + rate_of(fund.pay_growth, drivers, year)
        pay_level = pay_level * pay_growth
        for column, base in enumerate(fund.bases):
            scale = census.pay_scale[:, :, column]
            cells[base] *= (scale[:, ages] / scale[:, ages - 1])[:, :, None, None] * pay_growth
        for age, share in fund.entry_ages.items():
            joining = share * now["entrants"].values
            cells["count"][:, age - youngest, 1] += joining
            for column, base in enumerate(fund.bases):
                pay = census.pay_scale[:, age, column, None] * pay_level
                cells[base][:, age - youngest, 1] += joining * pay

        tiers = [tier_of(fund, year + 1 - seniority) for seniority in seniorities]
        if account_rule:
            cells["notional_account"] *= 1 + rate_of(account_rule.rate, drivers, year)
        contributions = 0
        for rule in fund.contributions.values():
            paid = at(rule.rate, year) * cells[rule.base]
            contributions += paid.sum(axis=(0, 1, 2))
            if account_rule and at(rule.credited, year):
                earns = np.array([[tier.earns("notional_account")] for tier in tiers])
                cells["notional_account"] += paid * (at(rule.credited, year) * earns)
        if related:
            earns = np.array([[tier.earns("earnings_related")] for tier in tiers])
            cells["accrued_pension"] *= 1 + rate_of(related.revaluation, drivers, year)
            if at(related.accrual_rate, year):
                accrual = at(related.accrual_rate, year) * earns
                cells["accrued_pension"] += cells[related.base] * accrual

        overheads = overheads * (1 + rate_of(fund.expenses.growth, drivers, year))
        expenses = overheads + fund.expenses.share_of_contributions * contributions
        expenses = expenses + fund.expenses.share_of_assets * np.maximum(value, 0)
        benefits = pensions.sum(axis=(0, 1))
        value = value * (1 + now["returns"].values) + contributions - benefits - expenses
        history.append(
            {
                "fund_value": value,
                "contributions": contributions,
                "benefits": benefits,
                "expenses": expenses,
                "payroll": cells[fund.bases[0]].sum(axis=(0, 1, 2)),
                "actives": cells["count"].sum(axis=(0, 1, 2)),
                "pensioners": pensioners.sum(axis=(0, 1)),
                "retirements": retired.sum(axis=(0, 1)),
            }
        )
    return {name: np.array([year[name] for year in history]) for name in history[0]}
