"""A study's rules as one member meets them, read from the manual and without the package.

Everything takes the plain dictionaries and pandas tables that a user passes to `bp.run`.
"""

import math
from functools import cache

import numpy as np
import pandas as pd

LAST_AGE = 120
# A tier or scenario changes a table key by key, but replaces any of these whole.
WHOLE = {"indexation", "pay_growth", "pay_rises", "growth", "revaluation", "later", "rate"}
WHOLE |= {"accrual_rate", "rates", "retirement_rates", "factors", "factor", "refund_interest"}
WHOLE |= {"entry_ages", "refund_share", "probability", "employee", "retired", "disabled"}
ROWS = {}


def at(schedule, key, before=None):
    """Each value holds until the next. Before the first comes `before`, or else the first."""
    if not isinstance(schedule, dict):
        return schedule
    if key in schedule:
        return schedule[key]
    reached = [each for each in schedule if each <= key]
    if not reached and before is not None:
        return before
    return schedule[max(reached) if reached else min(schedule)]


def look_up(rule, facts, column="rate", before=None):
    """A rate, rise or factor, however it is given. `facts` has the member's age, sex and so on.

    Unless `before` says otherwise, a schedule's first value holds before it, but a table gives 0.
    """
    if isinstance(rule, pd.DataFrame):
        rows = records(rule)
        for name in ("sex", "age", "seniority", "years_to_retirement"):
            if name in rule:
                reached = [row[name] for row in rows if row[name] <= facts[name]]
                rows = [row for row in rows if reached and row[name] == max(reached)]
        return rows[0][column] if rows else before or 0.0
    if isinstance(rule, dict):
        if facts["seniority"] >= rule.get("select_years", math.inf):
            return look_up(rule["ultimate"], facts, column, before)
        if "table" in rule:
            return look_up(rule["table"], facts, column, before)
        if "by_seniority" in rule:
            return at(rule["by_seniority"], facts["seniority"], before)
        return at(rule.get("by_age", rule), facts["age"], before)
    return rule


def records(table, **where):
    """A table's rows with these values, in such columns as it has. Remembered, for speed."""
    if table is None:
        return []
    key = (id(table), *where.items())
    if key not in ROWS:
        rows = records(table) if where else table.to_dict("records")
        kept = [row for row in rows if all(row.get(k, v) == v for k, v in where.items())]
        ROWS[key] = table, kept  # Holding the table keeps its id from being used again.
    return ROWS[key][1]


def merged(old, new):
    result = dict(old)
    for key, value in new.items():
        by_key = isinstance(value, dict) and isinstance(old.get(key), dict) and key not in WHOLE
        result[key] = merged(old[key], value) if by_key and value else value
    return result


def eligible(ways, age, seniority):
    return any(
        age >= way.get("age", 0)
        and seniority >= way.get("seniority", 0)
        and age + seniority >= way.get("age_plus_seniority", 0)
        for way in ways
    )


def years_to_normal(rules, age, seniority):
    """Had the member worked on. It is negative for those who became eligible earlier."""
    ways = rules["eligibility"]
    return next(n for n in range(-seniority, 200) if eligible(ways, age + n, seniority + n))


def retirement_factor(rules, facts):
    age, seniority = facts["age"], facts["seniority"]
    to_normal = years_to_normal(rules, age, seniority)
    if to_normal <= 0:
        late = rules.get("late", {})
        if "factors" in late:
            return look_up(late["factors"], facts, "factor", before=1.0)
        years = age - late["increased_from"] if "increased_from" in late else -to_normal
        return 1 + late.get("increase", 0) * max(years, 0)

    def factor(terms):
        if "factors" in terms:
            return look_up(terms["factors"], facts, "factor")
        years = terms["reduced_to"] - age if "reduced_to" in terms else to_normal
        return min(max(1 - terms.get("reduction", 0) * years, 0), 1)

    early = rules["early"]
    met = [c for c in early.get("concessions", []) if eligible(c["eligibility"], age, seniority)]
    return max(map(factor, [early, *met]))


def coefficient(rules, age):
    """The first pension for each unit of a notional account."""
    table = rules["notional_account"]["coefficients"]
    return float(np.interp(age, table["age"], table["coefficient"]))


def accrual_rate(rule, year, years_before):
    if not isinstance(rule, dict):
        return rule
    if year > rule.get("until", math.inf):
        return 0.0
    if "by_seniority" in rule:
        return at(rule["by_seniority"], years_before)
    return at(rule.get("by_year", rule), year)


def table_rate(mortality, status, sex, age, year):
    """The qx of a status's own table, or None where it has none for that age."""
    spec = mortality.get(status)
    if spec is None:
        return None
    spec = {"table": spec} if isinstance(spec, pd.DataFrame) else spec

    def setting(name, default):
        value = spec.get(name, default)
        return value.get(sex, default) if isinstance(value, dict) else value

    age += setting("age_shift", 0)
    rows = records(spec.get("table", spec.get(sex)), sex=sex, age=age)
    if not rows:
        return None
    q = rows[0]["qx"]
    scale = spec.get("improvement", mortality.get("improvement"))
    if scale is not None:
        if isinstance(scale, pd.DataFrame):
            rows = records(scale, sex=sex)
            nearest = min(max(age, rows[0]["age"]), rows[-1]["age"])
            falls = {r["year"]: r["improvement"] for r in records(scale, sex=sex, age=nearest)}
        else:
            falls = at(scale, age)
        base_year = spec.get("base_year", mortality.get("base_year"))
        q *= math.prod(1 - at(falls, each) for each in range(base_year + 1, year + 1))
        # Only the entry-age method looks before the base year, and there the scale runs backwards.
        q /= math.prod(1 - at(falls, each) for each in range(year + 1, base_year + 1))
    return min(max(q * setting("scale", 1), setting("floor", 0)), 1)


class Plan:
    """One tier of a study: in a scenario, or on the valuation's basis."""

    def __init__(self, study, tier, scenario=None, basis=None, death_scale=None):
        self.study, self.tier, self.scenario = study, tier, scenario or {}
        self.basis, self.death_scale = basis or {}, death_scale or {}
        self.start = study["projection"]["start"]
        self.through_year = study["fund"].get("timing") == "through_year"
        self.rules = cache(self.rules)
        self.death_rate = cache(self.death_rate)
        self.index, self.rise = cache(self.index), cache(self.rise)
        self.levels = {}

    def rules(self, year):
        """The rules in force in a year."""
        fund = self.study["fund"]
        if year >= self.scenario.get("from_year", self.start):
            fund = merged(fund, self.scenario.get("fund", {}))
        own = fund.get("tiers", {}).get(self.tier, {})

        def assuming(rules, basis):
            rules = rules | {k: basis[k] for k in ("pay_growth", "indexation") if k in basis}
            if "mortality" in basis:
                rules |= {"mortality": basis["mortality"], "mortality_multiples": {}}
            return rules

        rules = merged(assuming(fund, self.basis), own)
        rules = assuming(rules, self.basis.get("tiers", {}).get(self.tier, {}))
        gone = set(own.get("remove", []))
        if "benefits" in own:
            gone |= {"final_salary", "earnings_related", "notional_account"} - set(own["benefits"])
        rules = {key: value for key, value in rules.items() if key not in gone}
        return {"pay_growth": "wages", "indexation": "prices"} | rules

    def index(self, name, year):
        if name == "none":
            return 0.0
        key = {"prices": "inflation", "wages": "wage_growth"}[name]
        path = self.basis.get(key, self.study["components"]["economy"]["fixed"][key])
        if year < self.start:
            return sum(at(path, self.start + n) for n in range(30)) / 30
        return at(path, year)

    def growth(self, rule, year):
        if isinstance(rule, str):
            return self.index(rule, year)
        if not isinstance(rule, dict) or "index" not in rule:
            return at(rule, year)
        rate = at(rule.get("share", 1), year) * self.index(rule["index"], year)
        rate += at(rule.get("plus", 0), year)
        return min(max(rate, rule.get("floor", -math.inf)), rule.get("cap", math.inf))

    def level(self, rule, year):
        """What one unit of the year before the start has become, or had been, in a year."""
        key = (str(rule), year)
        if key not in self.levels:
            up = math.prod(1 + self.growth(rule, y) for y in range(self.start, year + 1))
            down = math.prod(1 + self.growth(rule, y) for y in range(year + 1, self.start))
            self.levels[key] = up / down
        return self.levels[key]

    def rise(self, year, share_before):
        """The factor by which a pension in payment grows."""
        rules = self.rules(year)
        full = self.growth(rules["indexation"], year)
        if "prorated_indexation" not in rules:
            return 1 + full
        later = self.growth(rules["prorated_indexation"].get("later", 0), year)
        return 1 + share_before * full + (1 - share_before) * later

    def pay_table(self, year, sex, age, seniority):
        table = self.rules(year)["pay"]
        rows = records(table, sex=sex)
        name, value = ("age", age) if "age" in table else ("seniority", seniority)
        return float(np.interp(value, [r[name] for r in rows], [r["salary"] for r in rows]))

    def merit_rise(self, year, sex, age, seniority):
        """The pay scale's factor for the year that begins at this age and seniority."""
        rises = self.rules(year).get("pay_rises")
        if rises:
            rise = look_up(rises, {"sex": sex, "age": age, "seniority": seniority}, "rise")
            return (1 + rise) / (1 + rises["includes"])
        after = self.pay_table(year, sex, age + 1, seniority + 1)
        return after / self.pay_table(year, sex, age, seniority)

    def death_rate(self, status, sex, age, year):
        if age >= LAST_AGE:
            return 1.0
        rules = self.rules(year)
        working, retired = ["employee", "retired"], ["retired", "employee"]
        tables = {"active": working, "deferred": ["deferred", *working]}
        rates = (
            table_rate(rules["mortality"], name, sex, age, year)
            for name in tables.get(status, [status, *retired])
        )
        q = next(rate for rate in rates if rate is not None)
        group = status if status in ("active", "disabled") else "retired"
        multiple = rules.get("mortality_multiples", {}).get(group, 1)
        return 1 - (1 - q) ** (multiple * self.death_scale.get(sex, 1))


def tier_by_year(tiers, year):
    """The tier with the latest `entered_from` up to an entry year."""
    first_years = {
        name: tier.get("entered_from", -math.inf)
        for name, tier in tiers.items()
        if "entered_from" in tier or not {"members", "pensioners"} & set(tier)
    }
    return max((name for name in first_years if first_years[name] <= year), key=first_years.get)


def census(study, kind):
    """Each row of `members` or `pensioners`, with its tier."""
    fund, start = study["fund"], study["projection"]["start"]
    tiers = fund.get("tiers", {"all": {}})
    for row in records(fund.get(kind)):
        entered = row.get("entry_year", start - row.get("seniority", math.inf))
        yield row.get("tier") or tier_by_year(tiers, entered), row
    for name, tier in tiers.items():
        yield from ((name, row) for row in records(tier.get(kind)))


def entrant_shares(tiers, year):
    if not any("entrant_share" in tier for tier in tiers.values()):
        return {tier_by_year(tiers, year): 1.0}
    return {
        name: at(tier.get("entrant_share", 0), year)
        for name, tier in tiers.items()
        if year >= tier.get("entered_from", -math.inf)
    }
