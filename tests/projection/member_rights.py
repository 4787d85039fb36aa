"""What one member earns and is owed, year by year, supposing that they are still at work."""

import math
from functools import cache

from tests.projection.member_rules import accrual_rate, at, coefficient


class Career:
    """A member's pay and rights at the end of each year.

    `row` describes them at the end of the year before the start, even if they have yet to join.
    `opening` is the year of the rights in it, and later ones are built up from there. Under unit
    credit, service after `counted_to` earns nothing, and pay stops rising after `frozen_at`.
    """

    def __init__(self, plan, row, opening=None, counted_to=math.inf, frozen_at=math.inf):
        self.plan, self.row, self.sex = plan, row, row.get("sex", "total")
        self.today = plan.start - 1
        self.joined = plan.start - row["seniority"]
        self.opening = self.today if opening is None else opening
        self.counted_to, self.frozen_at = counted_to, frozen_at
        self.pay, self.balances = cache(self.pay), cache(self.balances)
        self.final_salary = cache(self.final_salary)

    def age(self, year):
        return self.row["age"] + year - self.today

    def seniority(self, year):
        return year - self.joined + 1

    def facts(self, year):
        return {"sex": self.sex, "age": self.age(year), "seniority": self.seniority(year)}

    def pay(self, year, past_growth=None):
        """A year's pay. Before the opening it grew by `past_growth`, besides the scale."""
        plan, known = self.plan, self.row.get("pay_year", self.today)
        year = min(year, self.frozen_at)
        if year == known:
            if "salary" in self.row:
                return self.row["salary"]
            level = plan.level(plan.rules(year)["pay_growth"], year)
            return plan.pay_table(year, **self.facts(year)) * level
        later = year if year > known else year + 1
        growth = plan.growth(plan.rules(later)["pay_growth"], later)
        if later <= self.opening and past_growth is not None:
            growth = past_growth
        rise = plan.merit_rise(later, **self.facts(later - 1)) * (1 + growth)
        return self.pay(year - 1) * rise if year > known else self.pay(later, past_growth) / rise

    def pensionable(self, formula, year, past_growth=None):
        rules = self.plan.rules(year)
        limits = formula.get("pensionable_pay", rules.get("pensionable_pay", {}))
        year = min(year, self.frozen_at)
        level = self.plan.level(limits.get("growth", rules["pay_growth"]), year)
        if year < self.opening:
            level = (1 + past_growth) ** (year - self.opening)
        pay = max(self.pay(year, past_growth), limits.get("floor", 0) * level)
        pay = min(pay, limits.get("ceiling", math.inf) * level)
        return max(pay - limits.get("offset", 0) * level, 0)

    def contributions(self, year, part=None, past_growth=None):
        """A year's contributions, or the `part` of them that is credited or refundable."""
        default = 0 if part == "refundable" else 1
        return sum(
            at(each["rate"], year)
            * at(each.get(part, default), year)
            * self.pensionable(each, year, past_growth)
            for each in self.plan.rules(year)["contributions"].values()
        )

    def balances(self, year):
        """The notional account, the accrued pension and the refundable contributions."""
        plan, rules = self.plan, self.plan.rules(year)
        withdrawal = rules.get("withdrawal", {})
        if year == self.opening:
            past = withdrawal.get("past_contributions")
            estimate = sum(
                self.contributions(each, "refundable", past["pay_growth"])
                * (1 + past["interest"]) ** (year - each)
                for each in (range(self.joined, year + 1) if past else [])
            )
            return (
                self.row.get("notional_account", 0),
                self.row.get("accrued_pension", 0),
                self.row.get("refundable", estimate),
            )
        account, accrued, refundable = self.balances(year - 1)
        counts = year <= self.counted_to
        if notional := rules.get("notional_account"):
            account *= 1 + plan.growth(notional["rate"], year)
            account += counts * self.contributions(year, "credited")
        if formula := rules.get("earnings_related"):
            rate = accrual_rate(formula["accrual_rate"], year, year - self.joined)
            accrued *= 1 + plan.growth(formula.get("revaluation", "prices"), year)
            accrued += counts * rate * self.pensionable(formula, year)
        refundable *= 1 + plan.growth(withdrawal.get("refund_interest", 0), year)
        return account, accrued, refundable + counts * self.contributions(year, "refundable")

    def final_salary(self, year, leaving):
        """The pension for service up to `year`, under the terms of the year of `leaving`."""
        formula = self.plan.rules(leaving).get("final_salary")
        worked = range(self.joined, year + 1)
        if not formula or not worked:
            return 0.0
        share = 0.0
        for before, each in enumerate(worked[: formula.get("most_seniority", 120)]):
            # A reform leaves each year the rate that was in force then, unless it is backdated.
            then = formula if formula.get("backdated") else self.plan.rules(each)["final_salary"]
            share += (each <= self.counted_to) * accrual_rate(then["accrual_rate"], each, before)
        # Frozen pay freezes the average too, as in an accrued-benefit valuation.
        last = [each for each in worked if each <= self.frozen_at][-formula.get("years", 1) :]
        pay = sum(self.pensionable(formula, y, formula.get("past_pay_growth", 0)) for y in last)
        return min(share, formula.get("most_share_of_pay", math.inf)) * pay / len(last)

    def earned(self, year):
        """The part of a benefit that ignores service which unit credit counts."""
        if year <= self.counted_to:
            return 1.0
        return self.seniority(self.counted_to) / self.seniority(year)

    def pension(self, year, leaving, factor=1.0, share=1.0, of_pay=0.0, with_account=True):
        """The pension awarded on the rights at the end of `year`, within its limits."""
        rules = self.plan.rules(leaving)
        account, accrued, _ = self.balances(year)
        amount = factor * (accrued + self.final_salary(year, leaving))
        if account and with_account:
            amount += account * coefficient(rules, self.age(year))
        amount = share * amount + of_pay * self.pay(year) * self.earned(year)
        limits = rules.get("pension_limits", {})
        level = self.plan.level(limits.get("growth", "none"), year)
        amount = max(amount, limits.get("minimum", 0) * level * self.earned(year))
        return min(amount, limits.get("maximum", math.inf) * level)

    def death_benefit(self, year, leaving):
        terms = self.plan.rules(leaving).get("death_benefit", {})
        fixed = terms.get("amount", 0) * self.plan.level(terms.get("growth", "none"), year)
        fixed += terms.get("times_pay", 0) * self.pay(year)
        return fixed * self.earned(year) + terms.get("times_refundable", 0) * self.balances(year)[2]

    def share_before(self, year):
        """The share of service that has the full indexation, for one who leaves after `year`."""
        prorated = self.plan.rules(year).get("prorated_indexation")
        if not prorated:
            return 1.0
        # Where each part has its own rate, unit credit values the parts that past service earned.
        # A blended rate belongs to the whole pension, so it depends on all service until leaving.
        by_part = prorated.get("blend") == "pension"
        service = self.seniority(min(year, self.counted_to) if by_part else year)
        before = max(prorated["service_before"] - self.joined, 0)
        return min(before / service, 1.0) if service else float(before > 0)
