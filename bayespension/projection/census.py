"""A fund's tables, read and checked against each other and against its rules."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayespension.errors import InputError, listing
from bayespension.projection.rules import Fund
from bayespension.readers.fund import read_conversion, read_members, read_pay, read_pensioners
from bayespension.spec import OLDEST_AGE, Floats

AGES = np.arange(OLDEST_AGE + 1)
RIGHTS = {"notional_account": "notional_account", "earnings_related": "accrued_pension"}


@dataclass(frozen=True)
class Census:
    """The fund at the end of the year before the start. Amounts are for each head."""

    sexes: list[str]
    members: pd.DataFrame
    """sex, age, seniority, count, notional_account, accrued_pension, and each base's pay."""
    pensioners: pd.DataFrame
    """sex, age, count, pension."""
    pay_scale: Floats
    """(sex, age, base), for every age from 0."""
    coefficients: Floats | None
    """Conversion coefficients for every age from 0, where a table gives them."""


def read_census(fund: Fund, entrant_sexes: list[str]) -> Census:
    assert fund.members is not None
    rights = [column for benefit, column in RIGHTS.items() if getattr(fund, benefit)]
    if fund.pay is None:
        if fund.entry_ages:
            raise InputError('fund.pay: entrants need pay by age. Add pay = "pay.csv".')
        members = read_members(fund.members, [*rights, *fund.bases])
    else:
        members = read_members(fund.members, rights, optional=fund.bases)
    pensioners = pd.DataFrame({"sex": [], "age": [], "count": [], "pension": []})
    if fund.pensioners is not None:
        pensioners = read_pensioners(fund.pensioners)
    sexes = sorted({*members["sex"], *pensioners["sex"], *entrant_sexes})
    if "total" in sexes and len(sexes) > 1:
        raise InputError(
            "fund: of the members, pensioners and entrants, some are given by sex and some "
            "without. Give all of them the same way."
        )
    scale = _pay_scale(fund, sexes)
    on_scale = scale[pd.Index(sexes).get_indexer(members["sex"]), members["age"]]
    defaults = dict.fromkeys(RIGHTS.values(), 0.0) | dict(zip(fund.bases, on_scale.T, strict=True))
    members = members.assign(**{name: defaults[name] for name in defaults if name not in members})
    coefficients = None
    if fund.notional_account and fund.notional_account.coefficients:
        table = read_conversion(fund.notional_account.coefficients)
        coefficients = np.interp(AGES, table.index, table)
    return Census(sexes, members, pensioners.astype({"age": int}), scale, coefficients)


def _pay_scale(fund: Fund, sexes: list[str]) -> Floats:
    """Linear between the ages given and level beyond them. A scale without sex serves both."""
    scale = np.ones((len(sexes), len(AGES), len(fund.bases)))
    if fund.pay is None:
        return scale
    pay = read_pay(fund.pay, fund.bases)
    given = list(pay["sex"].unique())
    for row, sex in enumerate(sexes):
        if sex not in given and given != ["total"]:
            raise InputError(
                f"{fund.pay.label}: has pay for {listing(given)}, but the fund has people of sex "
                f"'{sex}'. Add their rows."
            )
        points = pay[pay["sex"] == (sex if sex in given else "total")]
        for column, base in enumerate(fund.bases):
            scale[row, :, column] = np.interp(AGES, points["age"], points[base])
    return scale
