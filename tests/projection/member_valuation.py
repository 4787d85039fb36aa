"""The valuation's measures from the manual alone, as sums over one person at a time."""

import math
from collections import Counter

import numpy as np

from tests.projection.member_by_member import BENEFITS, follow_member, follow_pensioner
from tests.projection.member_rights import Career
from tests.projection.member_rules import LAST_AGE, Plan, at, census


class Discount:
    """Values at the start, with every year's interest moved by `shift`."""

    def __init__(self, study, shift=0.0):
        self.start = study["projection"]["start"]
        basis, terms = study["valuation"], range(2 * LAST_AGE)
        spots = basis.get("interest")
        if "curve" in basis:
            spots = dict(zip(basis["curve"]["term"], basis["curve"]["rate"], strict=True))
        if spots is None:
            returns = study["components"]["returns"]["fixed"]["returns"]
            rates = [at(returns, self.start + term) for term in terms]
        else:
            spots = spots if isinstance(spots, dict) else {1: spots}
            grown = [(1 + np.interp(t, list(spots), list(spots.values()))) ** t for t in terms]
            rates = [grown[term + 1] / grown[term] - 1 for term in terms[:-1]]
        self.rates = [float(rate) + shift for rate in rates]
        self.past = sum(self.rates[:30]) / 30
        self.factors = [math.prod(1 / (1 + rate) for rate in self.rates[:t]) for t in terms]

    def __call__(self, flows, names=BENEFITS, only=None):
        total = 0.0
        for (name, year, moment), amount in flows.items():
            term = year - self.start
            if name not in names or only not in (None, year):
                continue
            if term < 0:
                total += amount * (1 + self.past) ** -(term + moment)
            else:
                total += amount * self.factors[term] * (1 + self.rates[term]) ** -moment
        return total


def member_measures(plan, row, method):
    """A function that gives one active member's measures at any discount."""
    today = plan.start - 1
    career = Career(plan, row)
    future = follow_member(career)
    if method == "entry_age":
        # The same person as they joined, with no rights. Their pay leads up to today's.
        newcomer = {key: row[key] for key in ("sex", "age", "seniority", "count") if key in row}
        newcomer["salary"] = career.pay(today)
        whole = follow_member(Career(plan, newcomer, opening=career.joined - 1))
    else:
        frozen = method == "traditional_unit"
        past, a_year_on = (
            follow_member(Career(plan, row, None, year, year if frozen else math.inf))
            for year in (today, today + 1)
        )

    def measures(value):
        benefits, pay = value(future), value(future, ["payroll"])
        first_pay = value(future, ["payroll"], only=plan.start)
        if method == "entry_age":
            share = value(whole) / value(whole, ["payroll"])
            liability, normal_cost = benefits - share * pay, share * first_pay
        else:
            liability, normal_cost = value(past), value(a_year_on) - value(past)
        return {
            "accrued_liability": liability,
            "liability_actives": liability,
            "normal_cost": normal_cost,
            "pv_benefits_actives": benefits,
            "pv_future_pay": pay,
            "first_pay": first_pay,
        }

    return measures


def pensioner_measures(plan, row):
    flows = follow_pensioner(plan, row)
    name = "liability_deferred" if row.get("kind") == "deferred" else "liability_pensioners"
    return lambda value: dict.fromkeys(["accrued_liability", name], value(flows))


def year_of_life_scale(plan, sex):
    """The factor on death rates with which a pensioner now 65 lives a year longer."""
    years = range(LAST_AGE - 64)
    living = np.array([1 - plan.death_rate("retired", sex, 65 + n, plan.start + n) for n in years])
    low, high = 0.0, 1.0
    for _ in range(50):
        scale = (low + high) / 2
        gain = np.cumprod(living**scale).sum() - np.cumprod(living).sum()
        low, high = (scale, high) if gain > 1 else (low, scale)
    return scale


def valuation(study, tier):
    """One tier's measures."""
    basis = study["valuation"]
    members = [row for name, row in census(study, "members") if name == tier]
    pensioners = [row for name, row in census(study, "pensioners") if name == tier]

    def people(plan):
        method = basis.get("method", "projected_unit")
        actives = [member_measures(plan, row, method) for row in members]
        return actives + [pensioner_measures(plan, row) for row in pensioners]

    def total(everyone, shift=0.0):
        result, value = Counter(), Discount(study, shift)
        for measures in everyone:
            result.update(measures(value))
        return result

    plan = Plan(study, tier, basis=basis)
    everyone = people(plan)

    def liability(shift):
        return total(everyone, shift)["accrued_liability"]

    result = total(everyone)
    if first_pay := result.pop("first_pay", 0):
        result["normal_cost_rate"] = result["normal_cost"] / first_pay
    result["liability_interest_plus_1"] = liability(0.01)
    result["liability_interest_minus_1"] = liability(-0.01)
    result["duration"] = (liability(-1e-4) - liability(1e-4)) / 2e-4 / liability(0)
    scales = {sex: year_of_life_scale(plan, sex) for sex in ("female", "male")}
    longer_lived = people(Plan(study, tier, basis=basis, death_scale=scales))
    result["liability_year_of_life"] = total(longer_lived)["accrued_liability"]
    return dict(result)
