"""A fund's projection from the manual alone, following one person at a time with probabilities.

It shares no code with the package, and groups nobody. It is written to be read, not to be fast.
It leaves out balancing, unemployment, fitted components, and limits on deferred accounts.
"""

from collections import defaultdict
from typing import NamedTuple

from tests.projection.member_rights import Career
from tests.projection.member_rules import (
    LAST_AGE,
    Plan,
    at,
    census,
    coefficient,
    eligible,
    entrant_shares,
    look_up,
    retirement_factor,
    years_to_normal,
)

START, MIDDLE, END = 0.0, 0.5, 1.0
BENEFITS = ("pensions", "refunds", "lump_sums")


class Pension(NamedTuple):
    """All that decides a pension's future, apart from its size."""

    status: str
    sex: str
    born: int  # The holder's age is the year less this, at the year's start.
    share_before: float = 1.0
    begins_at: int = 0
    earned: float = 1.0  # The part of a fixed death benefit that unit credit counts.
    is_account: bool = False  # A deferred notional account, which is converted when it begins.


class Life:
    """One person's expected flows, with those of their survivor, by (name, year, moment)."""

    def __init__(self, plan):
        self.plan = plan
        self.flows = defaultdict(float)
        self.held = defaultdict(lambda: [0.0, 0.0])  # For each pension: chance, expected amount.

    def add(self, name, year, moment, amount):
        self.flows[name, year, moment if self.plan.through_year else END] += amount

    def hold(self, pension, chance, amount):
        """Carry a pension into the next year."""
        if chance:
            self.held[pension][0] += chance
            self.held[pension][1] += chance * amount

    def parts(self, pension, year):
        """Under `blend = "pension"`, a pension is two, each with an indexation of its own."""
        prorated = self.plan.rules(year).get("prorated_indexation", {})
        if prorated.get("blend") != "pension":
            return [(pension, 1.0)]
        share = pension.share_before
        return [(pension._replace(share_before=s), w) for s, w in ((1, share), (0, 1 - share))]

    def rise(self, pension, year):
        plan, rules = self.plan, self.plan.rules(year)
        if pension.is_account:
            return 1 + plan.growth(rules["notional_account"]["rate"], year)
        if pension.status == "deferred":
            return 1 + plan.growth(rules["withdrawal"].get("revaluation", 0), year)
        return plan.rise(year, pension.share_before)

    def leave_survivor(self, pension, year, deaths, amount, new):
        """`new` pensions have yet to have this year's rise."""
        terms = self.plan.rules(year).get("survivors")
        if not terms or pension.status == "survivor":
            return
        gap = terms.get("age_gap", 0) * (-1 if pension.sex == "female" else 1)
        sex = {"female": "male", "male": "female", "total": "total"}[pension.sex]
        partner = Pension("survivor", sex, pension.born + gap, pension.share_before)
        chance = deaths * at(terms["probability"], year - pension.born)
        amount *= terms["share"]
        if new and not self.plan.through_year:
            amount *= self.rise(partner, year)
        self.add("pensions", year, MIDDLE, chance * amount * (0.5 if self.plan.through_year else 1))
        self.hold(partner, chance, amount)

    def live(self, pension, year, chance, amount, since=START, new=False):
        """A pension's year, from its start or its middle."""
        plan, rules, age = self.plan, self.plan.rules(year), year - pension.born
        as_pension = amount * coefficient(rules, age) if pension.is_account else amount
        if pension.status == "deferred" and age >= pension.begins_at and since == START:
            pension = pension._replace(status="retired", begins_at=0, is_account=False)
            amount, new = self.commute(year, START, chance, as_pension, age), True
        q = plan.death_rate(pension.status, pension.sex, age, year)
        if pension.status == "deferred":
            self.leave_survivor(pension, year, chance * q, as_pension, new=True)
            self.hold(pension, chance * (1 - q), amount * self.rise(pension, year) ** (1 - since))
            return
        if not (new and plan.through_year):
            amount *= self.rise(pension, year)
        if not plan.through_year:
            self.add("pensions", year, END, chance * (1 - q) * amount)
        elif since == START:
            self.add("pensions", year, START, chance * amount * 13 / 24)
            self.add("pensions", year, END, chance * (1 - q) * amount * 11 / 24)
        else:
            self.add("pensions", year, MIDDLE, chance * (1 - q / 2) * amount * 7 / 24)
            self.add("pensions", year, END, chance * (1 - q) * amount * 5 / 24)
        if pension.status != "survivor" and (terms := rules.get("death_benefit")):
            level = plan.level(terms.get("growth", "none"), year)
            paid = terms.get("pensioner_amount", 0) * level * pension.earned
            paid += terms.get("times_pension", 0) * amount
            self.add("lump_sums", year, MIDDLE, chance * q * paid)
        self.leave_survivor(pension, year, chance * q, amount, new=False)
        self.hold(pension, chance * (1 - q), amount)

    def commute(self, year, moment, chance, amount, age):
        """Pay the lump sum of a pension that begins, and give what is left."""
        terms = self.plan.rules(year).get("commutation", {})
        share = terms.get("share", 0)
        times = share * at(terms.get("factor", 0), age) + terms.get("automatic", 0)
        self.add("lump_sums", year, moment, chance * amount * times)
        return amount * (1 - share)

    def work(self, career, year, chance):
        """An active member's year. Gives the chance that they are still at work at its end."""
        plan, rules, facts = self.plan, self.plan.rules(year), career.facts(year - 1)
        age, seniority = facts["age"], facts["seniority"]
        retire, disable, withdraw = leaving_rates(rules, facts)
        stay = 1 - retire - disable - withdraw
        q = plan.death_rate("active", career.sex, age, year)
        # A mid-year award is the mean of those at the year's two ends.
        sure = stay < 1e-12
        moment = MIDDLE if plan.through_year and not sure else START
        dates = [year - 1, year] if moment == MIDDLE else [year - 1]

        def awards(status, chance, amount, begins_at=0):
            if not chance:
                return
            for date in dates:
                share, earned = career.share_before(date), 1.0
                if "pensioner_amount" in rules.get("death_benefit", {}):
                    earned = career.earned(date)
                whole = Pension(status, career.sex, year - age, share, begins_at, earned)
                for pension, weight in self.parts(whole, year):
                    yield pension, chance * weight / len(dates), amount(date)

        def retirement(date):
            return career.pension(date, year, retirement_factor(rules, career.facts(date)))

        def disability(date):
            terms = rules["disability"]
            share, of_pay = terms.get("share_of_pension", 1), terms.get("share_of_pay", 0)
            return career.pension(date, year, share=share, of_pay=of_pay)

        def defined_benefit(date):
            return career.pension(date, year, with_account=False)

        def account(date):
            # Interest never stops, so each date's balance is moved to the day of leaving.
            rate = plan.growth(rules["notional_account"]["rate"], year)
            return career.balances(date)[0] * (1 + rate) ** (year - 1 + moment - date)

        def so_far(date):
            return career.pension(date, year)

        for pension, p, amount in awards("retired", chance * retire, retirement):
            left = self.commute(year, moment, p, amount, age)
            self.live(pension, year, p, left, moment, new=True)
        for pension, p, amount in awards("disabled", chance * disable, disability):
            self.live(pension, year, p, amount, moment, new=True)
        keep, begins_at = deferral(rules, age, seniority)
        # A deferred account grows at its own rate. So half of the leavers stand for the accounts
        # and half for the defined benefits, each with twice the amount.
        kinds = (
            {False: defined_benefit, True: account}
            if "notional_account" in rules
            else {False: so_far}
        )
        for is_account, right in kinds.items():
            leavers = chance * withdraw * keep / len(kinds)
            for pension, p, amount in awards("deferred", leavers, right, begins_at):
                pension = pension._replace(is_account=is_account)
                self.live(pension, year, p, amount * len(kinds), moment)
        for pension, p, amount in awards("active", chance * stay * q, so_far):
            self.leave_survivor(pension, year, p, amount, new=True)
        for date in dates:
            p = chance / len(dates)
            self.add("refunds", year, moment, p * withdraw * (1 - keep) * career.balances(date)[2])
            self.add("lump_sums", year, MIDDLE, p * stay * q * career.death_benefit(date, year))

        remain = chance * stay * (1 - q)
        self.earn(career, year, remain + (chance - remain) * moment)
        self.add("actives", year, END, remain)
        return remain

    def earn(self, career, year, time_worked):
        self.add("payroll", year, MIDDLE, time_worked * career.pay(year))
        self.add("contributions", year, MIDDLE, time_worked * career.contributions(year))

    def follow(self, first_year, last_year, career=None, chance=0.0):
        for year in range(first_year, last_year + 1):
            opening, self.held = self.held, defaultdict(lambda: [0.0, 0.0])
            for pension, (alive, expected) in opening.items():
                self.live(pension, year, alive, expected / alive)
            if chance > 1e-15:
                chance = self.work(career, year, chance)
            paid = (held[0] for each, held in self.held.items() if each.status != "deferred")
            self.add("pensioners", year, END, sum(paid))
        return self.flows


def leaving_rates(rules, facts):
    """The shares who retire, become disabled and withdraw. All are shares of the same people."""
    age, seniority = facts["age"], facts["seniority"]
    to_normal = max(years_to_normal(rules, age, seniority), 0)
    facts = facts | {"years_to_retirement": to_normal}
    retire = withdraw = 0.0
    if not to_normal:
        retire = look_up(rules.get("retirement_rates", 1.0), facts)
    else:
        withdraw = look_up(rules.get("withdrawal", {}).get("rates", 0.0), facts)
        if "early" in rules and eligible(rules["early"]["eligibility"], age, seniority):
            retire = look_up(rules["early"]["rates"], facts)
    disable = look_up(rules.get("disability", {}).get("rates", 0.0), facts)
    # Where the three pass 1, those who have not retired are shared in proportion.
    room = min((1 - retire) / (disable + withdraw), 1) if disable + withdraw else 0
    return retire, disable * room, withdraw * room


def deferral(rules, age, seniority):
    """The share of leavers who keep a deferred pension, and the age at which it begins."""
    terms = rules.get("withdrawal", {})
    if "deferred_to" not in terms or seniority < terms.get("vesting", 0):
        return 0.0, 0
    ages = range(age, terms["deferred_to"]) if terms.get("sooner_if_eligible") else []
    sooner = (each for each in ages if eligible(rules["eligibility"], each, seniority))
    return 1 - at(terms.get("refund_share", 0), age), next(sooner, terms["deferred_to"])


def follow_member(career, last_year=None):
    first_year = career.opening + 1
    last_year = last_year or first_year + LAST_AGE
    return Life(career.plan).follow(first_year, last_year, career, career.row["count"])


def follow_pensioner(plan, row, last_year=None):
    life, status = Life(plan), row.get("kind", "retired")
    begins_at = plan.rules(plan.start)["withdrawal"]["deferred_to"] if status == "deferred" else 0
    sex, share = row.get("sex", "total"), row.get("share_before", 1.0)
    whole = Pension(status, sex, plan.start - row["age"], share, begins_at)
    for pension, weight in life.parts(whole, plan.start):
        life.hold(pension, row["count"] * weight, row["pension"])
    return life.follow(plan.start, last_year or plan.start + LAST_AGE)


def follow_entrant(plan, year, sex, age, count, last_year, at_start):
    """They have worked and paid for the whole year at its end, or only join then."""
    past = year - plan.start + 1
    if not at_start:
        row = {"sex": sex, "age": age - past, "seniority": -past, "pay_year": year}
        life = Life(plan)
        if rises := plan.rules(year).get("pay_rises"):  # the first whole year has the starting pay
            level = plan.level(plan.rules(year)["pay_growth"], year)
            row["salary"] = plan.pay_table(year, sex, age, 1) * level
            if "by_seniority" in rises or "seniority" in rises.get("table", ()):
                row["salary"] /= plan.merit_rise(year, sex, age, 0)
        life.add("actives", year, END, count)
        return life.follow(year + 1, last_year, Career(plan, row, opening=year), count)
    row = {"sex": sex, "age": age - past, "seniority": 1 - past, "pay_year": year}
    career, life = Career(plan, row, opening=year - 1), Life(plan)
    rates = plan.rules(year).get("withdrawal", {}).get("rates")
    if isinstance(rates, dict) and "by_seniority" in rates:
        count *= 1 - look_up(rates, career.facts(year - 1))
    life.earn(career, year, count)
    life.add("actives", year, END, count)
    return life.follow(year + 1, last_year, career, count)


def project(study, scenario=None):
    """Each variable's yearly values: the fund's, and each tier's as `variable: tier`."""
    start, end = study["projection"]["start"], study["projection"]["end"]
    tiers = study["fund"].get("tiers", {"all": {}})
    changes = study["scenarios"][scenario] if scenario else None
    plans = {name: Plan(study, name, changes) for name in tiers}
    lives = [(t, follow_member(Career(plans[t], row), end)) for t, row in census(study, "members")]
    lives += [(t, follow_pensioner(plans[t], row, end)) for t, row in census(study, "pensioners")]
    entrants = study["components"].get("entrants", {}).get("fixed", {})
    for year in range(start, end + 1):
        for sex, numbers in entrants.items():
            for tier, share in entrant_shares(tiers, year).items():
                for age, of_age in plans[tier].rules(year)["entry_ages"].items():
                    # Joining at mid-year is the mean of joining at the year's two ends.
                    dates = [True, False] if plans[tier].through_year else [True]
                    if count := at(numbers, year) * share * of_age / len(dates):
                        lives += [
                            (tier, follow_entrant(plans[tier], year, sex, age, count, end, each))
                            for each in dates
                        ]

    totals = defaultdict(lambda: [0.0] * (end - start + 1))
    for tier, flows in lives:
        for (name, year, _), amount in flows.items():
            for variable in [name, "benefits"] if name in BENEFITS else [name]:
                totals[variable][year - start] += amount
                totals[f"{variable}: {tier}"][year - start] += amount
    return totals
