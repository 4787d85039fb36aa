"""What entrants earn, and how pay moves with age and seniority."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayespension.errors import InputError, listing
from bayespension.projection.rules.pay import PayRises, PensionablePay
from bayespension.projection.rules.plan import PlanRules
from bayespension.readers.steps import Steps
from bayespension.spec import AGES, OLDEST_AGE, Floats, Integers, scheduled


@dataclass(frozen=True)
class PayScale:
    levels: Floats
    """(sex, age or seniority, base), for every value from 0."""
    by_seniority: bool
    rises: Steps | None
    """Where they replace the levels' shape."""
    included_growth: float
    sexes: list[str]

    @property
    def looks_at_seniority(self) -> bool:
        return "seniority" in self.rises.keys if self.rises else self.by_seniority

    def at(self, sex: Integers, age: Integers, seniority: Integers) -> Floats:
        """(..., base)."""
        return self.levels[sex, np.clip(seniority if self.by_seniority else age, 0, OLDEST_AGE)]

    def starting(self, sex: Integers, age: Integers, seniority: Integers) -> Floats:
        """(..., base): of entrants, whose first whole year is paid alike whenever they join."""
        if self.rises is None:
            return self.at(sex, age, seniority)
        still_to_rise = (seniority == 0) & self.looks_at_seniority
        first_rise = np.where(still_to_rise[..., None], self.step(sex, age, seniority), 1)
        return self.at(sex, age, np.ones_like(seniority)) / first_rise

    def step(self, sex: Integers, age: Integers, seniority: Integers) -> Floats:
        """(..., base): the factor on pay in the year that begins at this age and seniority."""
        if self.rises is None:
            return self.at(sex, age + 1, seniority + 1) / self.at(sex, age, seniority)
        rise: Callable[..., Floats] = self.rises.lookup(self.sexes)
        factor = (1 + rise(sex, age=age, seniority=seniority)) / (1 + self.included_growth)
        return np.repeat(factor[..., None], self.levels.shape[-1], axis=-1)

    def past(self, sex: Integers, age: Integers, seniority: Integers, years: int) -> Floats:
        """(years ago from 0, ..., base): pay over today's, without general growth."""
        steps = [self.step(sex, age - ago, seniority - ago) for ago in range(1, years)]
        return 1 / np.cumprod([np.ones_like(self.at(sex, age, seniority)), *steps], axis=0)


def pay_scale_of(rules: PlanRules, bases: list[str], sexes: list[str], paid: Integers) -> PayScale:
    """Linear between the points given and level beyond them. A scale without sex serves both."""
    levels, key = np.ones((len(sexes), len(AGES), len(bases))), "age"
    if rules.pay is not None and len(paid):
        pay = rules.pay.tidy()
        for base in (base for base in bases if base not in pay):
            raise InputError(
                f"{rules.pay.label}: has no column '{base}'. Add it, or map it: "
                f'columns = {{ {base} = "its header" }}.'
            )
        key, given = "age" if "age" in pay else "seniority", list(pay["sex"].unique())
        for row in paid:
            if sexes[row] not in given and given != ["total"]:
                raise InputError(
                    f"{rules.pay.label}: has pay for {listing(given)}, but the fund has members of "
                    f"sex '{sexes[row]}'. Add their rows."
                )
            points = pay[pay["sex"] == (sexes[row] if sexes[row] in given else "total")]
            for column, base in enumerate(bases):
                levels[row, :, column] = np.interp(AGES, points[key], points[base])
    rule = rules.pay_rises
    rises, included = (_rises(rule), rule.includes) if rule else (None, 0.0)
    return PayScale(levels, key == "seniority", rises, included, sexes)


def _rises(rule: PayRises) -> Steps:
    if rule.table:
        tabled: Steps = rule.table.tidy()
        return tabled
    key = "age" if rule.by_age else "seniority"
    return Steps.of_schedule(key, rule.by_age or rule.by_seniority or {})


def past_pensionable_pay(
    pay: Floats, limits: PensionablePay | None, growth: float, ago: int, first_year: int
) -> Floats:
    """`pay` is before general growth. Limits that follow an index are taken to have grown so."""
    pay = pay / (1 + growth) ** ago
    if limits is None:
        return pay
    if limits.growth and limits.growth.index == "none":
        growth = float(scheduled(limits.growth.plus, first_year))
    level = (1 + growth) ** -ago
    ceiling = None if limits.ceiling is None else limits.ceiling * level
    return np.maximum(np.clip(pay, limits.floor * level, ceiling) - limits.offset * level, 0)
