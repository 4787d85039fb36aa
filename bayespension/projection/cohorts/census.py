"""A fund's tables, read and checked against each other and against its rules."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayespension.errors import InputError, listing
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.timeline import Timeline
from bayespension.readers.fund import read_conversion, read_members, read_pay, read_pensioners
from bayespension.spec import OLDEST_AGE, Floats, Integers

AGES = np.arange(OLDEST_AGE + 1)
RIGHTS = ("notional_account", "accrued_pension", "refundable")


@dataclass(frozen=True)
class PayScale:
    levels: Floats
    """(sex, age or seniority, base), for every value from 0."""
    by_seniority: bool

    def at(self, sex: Integers, age: Integers, seniority: Integers) -> Floats:
        """(..., base)."""
        return self.levels[sex, np.clip(seniority if self.by_seniority else age, 0, OLDEST_AGE)]


@dataclass(frozen=True)
class Census:
    """The fund at the end of the year before the start. Amounts are for each head."""

    sexes: list[str]
    members: pd.DataFrame
    """sex (its position), age, seniority, count, each of RIGHTS and each base's pay."""
    pensioners: pd.DataFrame
    """sex, age, count, pension, kind."""
    pay_scales: list[PayScale]
    """One for each version of the rules, as are the next."""
    coefficients: list[Floats | None]
    """Conversion coefficients for every age from 0, where a table gives them."""


def read_census(timeline: Timeline, entrant_sexes: list[str]) -> Census:
    fund, bases = timeline.opening, timeline.bases
    assert fund.members is not None
    needed = (fund.notional_account, fund.earnings_related, fund.refunds)
    rights = [column for column, rule in zip(RIGHTS, needed, strict=True) if rule]
    if any(each.pay is None and each.entry_ages for each in timeline.versions):
        raise InputError('fund.pay: entrants need a starting pay. Add pay = "pay.csv".')
    own_pay = bases if fund.pay is None else []
    members = _by_sex(read_members(fund.members, [*rights, *own_pay], optional=bases), fund)
    pensioners = pd.DataFrame({"sex": [], "age": [], "count": [], "pension": [], "kind": []})
    if fund.pensioners is not None:
        pensioners = _by_sex(read_pensioners(fund.pensioners), fund)
    sexes = sorted({*members["sex"].unique(), *pensioners["sex"].unique(), *entrant_sexes})
    if "total" in sexes and len(sexes) > 1:
        raise InputError(
            "fund: of the members, pensioners and entrants, some are given by sex and some "
            "without. Give all of them the same way, or set female_share."
        )
    if any(each.survivors for each in timeline.versions) and sexes != ["total"]:
        sexes = ["female", "male"]
    for name, table in (("members", members), ("pensioners", pensioners)):
        table["sex"] = pd.Index(sexes).get_indexer(table["sex"])
        if fund.whole_people and (table["count"] % 1 != 0).any():
            raise InputError(
                f"fund.whole_people: the {name} are not whole numbers at each sex and age. "
                "Give them one row each, without bands or female_share."
            )
    paid = np.unique([*members["sex"].unique(), *pd.Index(sexes).get_indexer(entrant_sexes)])
    scales = [_pay_scale(each, bases, sexes, paid) for each in timeline.versions]
    on_scale = scales[0].at(*(members[name].to_numpy() for name in ("sex", "age", "seniority")))
    defaults = dict.fromkeys(RIGHTS, 0.0) | dict(zip(bases, on_scale.T, strict=True))
    members = members.assign(**{name: defaults[name] for name in defaults if name not in members})
    coefficients = [_coefficients(each) for each in timeline.versions]
    return Census(sexes, members, pensioners.astype({"age": int}), scales, coefficients)


def _by_sex(people: pd.DataFrame, fund: Fund) -> pd.DataFrame:
    if fund.female_share is None or people["sex"].iloc[0] != "total":
        return people
    shares = {"female": fund.female_share, "male": 1 - fund.female_share}
    parts = [people.assign(sex=sex, count=people["count"] * share) for sex, share in shares.items()]
    return pd.concat(parts, ignore_index=True)


def _coefficients(fund: Fund) -> Floats | None:
    if not (fund.notional_account and fund.notional_account.coefficients):
        return None
    table = read_conversion(fund.notional_account.coefficients)
    return np.asarray(np.interp(AGES, table.index, table))


def _pay_scale(fund: Fund, bases: list[str], sexes: list[str], paid: Integers) -> PayScale:
    """Linear between the points given and level beyond them. A scale without sex serves both."""
    levels = np.ones((len(sexes), len(AGES), len(bases)))
    if fund.pay is None:
        return PayScale(levels, by_seniority=False)
    pay = read_pay(fund.pay, bases)
    key = "age" if "age" in pay else "seniority"
    given = list(pay["sex"].unique())
    for row in paid.astype(int):
        if sexes[row] not in given and given != ["total"]:
            raise InputError(
                f"{fund.pay.label}: has pay for {listing(given)}, but the fund has members of sex "
                f"'{sexes[row]}'. Add their rows."
            )
        points = pay[pay["sex"] == (sexes[row] if sexes[row] in given else "total")]
        for column, base in enumerate(bases):
            levels[row, :, column] = np.interp(AGES, points[key], points[base])
    return PayScale(levels, by_seniority=key == "seniority")
