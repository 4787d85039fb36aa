"""The cohort projection written plainly: dense arrays over sex × age × seniority × path.

It shares no code with the engine but the parsed rules and tables, and holds nominal amounts.
"""

from collections import defaultdict

import numpy as np

from bayespension.projection.cohorts.census import census_of, people_of

OLDEST = 120
HIGHEST_RATE = 0.99


def at(schedule, when):
    reached = [start for start in schedule if start <= when]
    return schedule[max(reached) if reached else min(schedule)]


def survival_of(death_rate):
    """(sex, age from 0, path), with Kannisto's line above the modelled ages."""
    ages = death_rate["age"].values
    rates = np.zeros((len(death_rate), OLDEST + 1, death_rate.sizes["path"]))
    rates[:, ages] = death_rate.values
    older = np.arange(ages[-1] + 1, OLDEST + 1)[:, None]
    for sex in range(len(rates)):
        last = np.minimum(rates[sex, ages[-15:]], HIGHEST_RATE)
        slope, level = np.polyfit(ages[-15:], np.log(last / (1 - last)), 1)
        rates[sex, ages[-1] + 1 :] = 1 / (1 + np.exp(-level - slope * older))
    return lambda multiple: np.exp(-multiple * rates) * (np.arange(OLDEST + 1) < OLDEST)[:, None]


def conversion_of(account, table, survival):
    if account is None or account.annuity is None:
        return np.zeros_like(survival) + (0 if table is None else table[:, None])
    prices, annuity = np.zeros_like(survival), account.annuity
    for age in range(OLDEST + 1):
        easing = (1 - annuity.improvement) ** np.arange(OLDEST + 1 - age)[:, None]
        prices[:, age] = np.cumprod(survival[:, age:] ** easing / (1 + annuity.interest), 1).sum(1)
    if annuity.unisex:
        prices = prices.mean(axis=0) + np.zeros_like(prices)
    return 1 / np.where(prices > 0, prices, np.inf)


def tier_of(fund, entry_year):
    begun = [tier for tier in fund.tiers.values() if (tier.entered_from or 0) <= entry_year]
    return max(begun, key=lambda tier: tier.entered_from or 0)


def meets(ways, age, seniority):
    return any(
        age >= way.age and seniority >= way.seniority and age + seniority >= way.age_plus_seniority
        for way in ways
    )


def exits_of(fund, year, age, seniority):
    """The shares that retire, are disabled, defer and take a refund, and the benefit kept."""

    def rate(rates):
        return at(rates.by_age, age) if rates.by_age else at(rates.by_seniority, seniority)

    tier, retiring, kept = tier_of(fund, year - seniority), 0, 1
    eligible = meets(tier.eligibility, age, seniority)
    if eligible:
        retiring = rate(tier.retirement_rates)
    elif tier.early and meets(tier.early.eligibility, age, seniority):
        retiring = rate(tier.early.rates)
        wait = next(
            n
            for n in range(200)
            if age + n > OLDEST or meets(tier.eligibility, age + n, seniority + n)
        )
        kept = max(1 - wait * tier.early.reduction, 0)
    disabled = rate(fund.disability.rates) if fund.disability else 0
    leaving = deferring = 0
    if (rule := fund.withdrawal) and not eligible:
        leaving = rate(rule.rates)
        deferring = (
            1 - at(rule.refund_share, age) if rule.deferred_to and seniority >= rule.vesting else 0
        )
    room = min((1 - retiring) / (disabled + leaving), 1) if disabled + leaving else 1
    return (
        retiring,
        disabled * room,
        leaving * room * deferring,
        leaving * room * (1 - deferring),
        kept,
    )


def a_year_older(cells):
    moved = np.zeros_like(cells)
    moved[:, 1:, 1:] = cells[:, :-1, :-1]
    return moved


class DenseFund:
    """`oldest_active` trims the arrays, for a fair benchmark."""

    def __init__(self, timeline, drivers, oldest_active=OLDEST):
        self.timeline, self.drivers, self.bases = timeline, drivers, timeline.bases
        sexes, paths = list(drivers["death_rate_sex"].values), drivers.sizes["path"]
        self.census = census = census_of(timeline, people_of(timeline, sexes), sexes)
        entry_ages = [age for fund in timeline.versions for age in fund.entry_ages]
        self.youngest = min([census.members["age"].min(), *census.pensioners["age"], *entry_ages])
        self.ages = np.arange(self.youngest, oldest_active + 1)
        most = max(census.members["seniority"] - census.members["age"]) + oldest_active
        self.seniorities = np.arange(max(most, len(self.ages)) + 1)
        self.cells = defaultdict(
            lambda: np.zeros((len(sexes), len(self.ages), len(self.seniorities), paths))
        )
        self.pools = defaultdict(lambda: np.zeros((len(sexes), OLDEST + 1, paths)))
        self.final = next(
            (fund.final_salary for fund in timeline.versions if fund.final_salary), None
        )
        self.averaged = max(
            (fund.final_salary.years for fund in timeline.versions if fund.final_salary), default=0
        )
        for row in census.members.to_dict("records"):
            sex, age, seniority = row["sex"], row["age"], row["seniority"]
            each = {
                name: row[name] for name in ("notional_account", "accrued_pension", *self.bases)
            }
            if timeline.opening.refunds:
                each["refundable"] = row["refundable"]
            for ago in range(min(self.averaged, seniority)):
                shape = self.scale(0, sex, age - ago, seniority - ago) / self.scale(
                    0, sex, age, seniority
                )
                past = row[self.final.base] * shape[self.bases.index(self.final.base)]
                each["past", ago] = past / (1 + self.final.past_pay_growth) ** ago
            for name, amount in {"count": 1, **each}.items():
                self.cells[name][sex, age - self.youngest, seniority] += row["count"] * amount
        for row in census.pensioners.to_dict("records"):
            self.pools[row["kind"], "heads"][row["sex"], row["age"]] += row["count"]
            self.pools[row["kind"], "pension"][row["sex"], row["age"]] += (
                row["count"] * row["pension"]
            )
        self.employed = 1 - drivers.get("opening_unemployment", 0 * drivers["returns"][0]).values
        self.sex_shares = self.cells["count"].sum(axis=(1, 2))[:, 0] / self.total("count")[0]
        self.target, self.pay_level = self.total("count"), np.ones(paths)
        self.value, self.price_of_expenses = timeline.opening.opening_value, 1
        self.last = self.target * self.employed, self.total(self.bases[0]) * self.employed
        self.indices = defaultdict(list)

    def total(self, name):
        return self.cells[name].sum(axis=(0, 1, 2))

    def scale(self, version, sex, age, seniority):
        scale = self.census.pay_scales[version]
        return scale.levels[sex, np.clip(seniority if scale.by_seniority else age, 0, OLDEST)]

    def growth(self, rule, year):
        index = 0 * self.pay_level
        if rule.index != "none":
            recent = [*rule.history, *self.indices[rule.index]][-rule.average_years :]
            index = np.prod([1 + index + rate for rate in recent], axis=0) ** (1 / len(recent)) - 1
        rate = at(rule.share, year) * index + at(rule.plus, year)
        return 1 + np.clip(rate, -0.999 if rule.floor is None else rule.floor, rule.cap)

    def final_salary_rate(self, year, served):
        """Each year of service under the rules of its own time."""
        total = 0
        for when in range(year - served, year):
            fund = self.timeline.versions[sum(when >= change for change in self.timeline.changes)]
            rule, earns = fund.final_salary, tier_of(fund, year - served).earns("final_salary")
            if earns and when - (year - served) < rule.most_seniority:
                total += at(rule.accrual_rate.by_year, when)
        return total

    def leave_and_die(self, fund, version, year, survival):
        cells, pools, ages, multiples = self.cells, self.pools, self.ages, fund.mortality_multiples
        terms = np.array(
            [[exits_of(fund, year, age, served) for served in self.seniorities] for age in ages]
        )
        retiring, disabled, deferring, refunded, kept = np.moveaxis(terms, -1, 0)[..., None]
        conversion = conversion_of(
            fund.notional_account, self.census.coefficients[version], survival(multiples.retired)
        )
        converted, defined = (
            cells["notional_account"] * conversion[:, ages, None],
            cells["accrued_pension"],
        )
        if final := fund.final_salary:
            rate = np.array([self.final_salary_rate(year, served) for served in self.seniorities])
            summed = sum(cells["past", ago] for ago in range(final.years))
            defined = defined + (rate / np.clip(self.seniorities, 1, final.years))[:, None] * summed

        def join(kind, share, **amounts):
            for name, amount in {"heads": cells["count"], **amounts}.items():
                pools[kind, name][:, ages] += (share * amount).sum(axis=2)

        flows = {"retirements": (retiring * cells["count"]).sum(axis=(0, 1, 2)), "refunds": 0}
        join("retired", retiring, pension=converted + kept * defined)
        if rule := fund.disability:
            pension = (
                rule.share_of_pension * (converted + defined)
                + rule.share_of_pay * cells[self.bases[0]]
            )
            join("disabled", disabled, pension=pension)
        if fund.withdrawal:
            join("deferred", deferring, pension=defined, account=cells["notional_account"])
            flows["refunds"] = (refunded * cells["refundable"]).sum(axis=(0, 1, 2))
            due = np.arange(OLDEST + 1)[:, None] >= (fund.withdrawal.deferred_to or 999)
            pools["retired", "heads"] += due * pools["deferred", "heads"]
            pools["retired", "pension"] += due * (
                pools["deferred", "pension"] + conversion * pools["deferred", "account"]
            )
            for name in ("heads", "pension", "account"):
                pools["deferred", name] *= ~due
        staying, alive = (
            1 - retiring - disabled - deferring - refunded,
            survival(multiples.active)[:, ages, None],
        )
        if fund.survivors:
            join("dead", staying * (1 - alive), pension=converted + defined)
        for (kind, name), amounts in list(pools.items()):
            if kind != "dead":
                surviving = survival(
                    multiples.disabled if kind == "disabled" else multiples.retired
                )
                if fund.survivors and kind != "survivor":
                    lost = amounts * (1 - surviving) * (conversion if name == "account" else 1)
                    pools["dead", "heads" if name == "heads" else "pension"] += lost
                amounts *= surviving
        if rule := fund.survivors:
            for name, share in (("heads", 1), ("pension", rule.share)):
                dead = pools.pop(("dead", name))
                for sex, age in np.ndindex(dead.shape[:2]):
                    partner = np.clip(
                        age + (rule.age_gap if sex == 0 else -rule.age_gap),
                        int(self.drivers["age"][0]),
                        OLDEST - 1,
                    )
                    pools["survivor", name][1 - sex, partner] += (
                        share * at(rule.probability, age) * dead[sex, age]
                    )
        pools.update({key: np.roll(amounts, 1, axis=1) for key, amounts in pools.items()})
        remaining = staying * alive
        cells.update({name: a_year_older(totals * remaining) for name, totals in cells.items()})
        return flows

    def pay_and_admit(self, fund, version, year, now):
        growth = self.growth(fund.pay_growth, year)
        self.pay_level = self.pay_level * growth
        sex, age, seniority = np.ix_(range(len(self.sex_shares)), self.ages, self.seniorities)
        step = self.scale(version, sex, age, seniority) / self.scale(
            version, sex, age - 1, seniority - 1
        )
        for column, base in enumerate(self.bases):
            self.cells[base] *= step[..., column, None] * growth
        entrants = now["entrants"].values if "entrants" in now else 0
        staying = 1 - ((fund.withdrawal and fund.withdrawal.rates.by_seniority) or {}).get(0, 0)
        entrants = entrants * staying
        if fund.membership_growth:
            self.target = self.target * (1 + at(fund.membership_growth, year))
            entrants = self.sex_shares[:, None] * np.maximum(self.target - self.total("count"), 0)
            entrants = entrants * (staying > 0)
        for age, share in (
            fund.entry_ages.items() if year < (self.timeline.closed_from or 9999) else ()
        ):
            self.cells["count"][:, age - self.youngest, 1] += share * entrants
            for column, base in enumerate(self.bases):
                pay = self.scale(version, sex.ravel(), age, 1)[:, column, None] * self.pay_level
                self.cells[base][:, age - self.youngest, 1] += share * entrants * pay

    def index_and_credit(self, fund, year):
        cells, pools = self.cells, self.pools
        for kind in ("retired", "disabled", "survivor"):
            pools[kind, "pension"] *= self.growth(fund.indexation, year)
        tiers = [tier_of(fund, year + 1 - seniority) for seniority in self.seniorities]
        if fund.notional_account:
            cells["notional_account"] *= self.growth(fund.notional_account.rate, year)
            pools["deferred", "account"] *= self.growth(fund.notional_account.rate, year)
        if fund.withdrawal:
            cells["refundable"] *= self.growth(fund.withdrawal.refund_interest, year)
            pools["deferred", "pension"] *= self.growth(fund.withdrawal.revaluation, year)
        contributions = 0
        for rule in fund.contributions.values():
            paid = at(rule.rate, year) * self.employed * cells[rule.base]
            contributions += paid.sum(axis=(0, 1, 2))
            if fund.notional_account and at(rule.credited, year):
                earns = np.array([[tier.earns("notional_account")] for tier in tiers])
                cells["notional_account"] += paid * (at(rule.credited, year) * earns)
            if fund.refunds:
                cells["refundable"] += paid * at(rule.refundable, year)
        if related := fund.earnings_related:
            cells["accrued_pension"] *= self.growth(related.revaluation, year)
            if accrual := at(related.accrual_rate.by_year, year):
                earns = np.array([[tier.earns("earnings_related")] for tier in tiers])
                cells["accrued_pension"] += cells[related.base] * (accrual * earns * self.employed)
        for ago in reversed(range(self.averaged)):
            cells["past", ago] = (cells["past", ago - 1] if ago else cells[self.final.base]).copy()
        return contributions

    def year(self, year):
        version = sum(year >= change for change in self.timeline.changes)
        fund, now = self.timeline.versions[version], self.drivers.sel(year=year)
        self.indices["prices"].append(now["inflation"].values)
        self.indices["wages"].append(now["wage_growth"].values)
        flows = self.leave_and_die(fund, version, year, survival_of(now["death_rate"]))
        self.pay_and_admit(fund, version, year, now)
        self.employed = 1 - (now["unemployment"].values if "unemployment" in now else 0)
        actives, payroll = (
            self.total("count") * self.employed,
            self.total(self.bases[0]) * self.employed,
        )
        with np.errstate(all="ignore"):
            ratios = [
                np.where(a * b > 0, a / b, 1)
                for a, b in zip((actives, payroll), self.last, strict=True)
            ]
        self.indices["gdp"].append((1 + now["wage_growth"].values) * ratios[0] - 1)
        self.indices["wage_bill"].append(ratios[1] - 1)
        self.last = actives, payroll
        contributions = self.index_and_credit(fund, year)

        def in_payment(name):
            return sum(
                self.pools[kind, name].sum(axis=(0, 1))
                for kind in ("retired", "disabled", "survivor")
            )

        self.price_of_expenses = self.price_of_expenses * self.growth(fund.expenses.growth, year)
        expenses = (
            fund.expenses.amount * self.price_of_expenses
            + fund.expenses.share_of_contributions * contributions
        )
        expenses = expenses + fund.expenses.share_of_assets * np.maximum(self.value, 0)
        benefits = in_payment("pension") + flows["refunds"]
        earned = np.where(self.value < 0, now["inflation"].values, now["returns"].values)
        self.value = self.value * (1 + earned) + contributions - benefits - expenses
        return {
            "fund_value": self.value,
            "contributions": contributions,
            "benefits": benefits,
            "expenses": expenses,
            "payroll": payroll,
            "actives": actives,
            "pensioners": in_payment("heads"),
            "retirements": flows["retirements"],
        }


def project_densely(timeline, drivers, oldest_active=OLDEST):
    """Each variable by (year, path)."""
    fund = DenseFund(timeline, drivers, oldest_active)
    history = [fund.year(year) for year in timeline.years]
    return {name: np.array([year[name] for year in history]) for name in history[0]}
