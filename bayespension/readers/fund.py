"""A fund's own tables: members, pensioners, pay, conversion coefficients and cash flows."""

from collections.abc import Sequence

import pandas as pd

from bayespension.errors import InputError
from bayespension.readers.panel import labels
from bayespension.readers.series import fractions, value_column
from bayespension.readers.source import Source
from bayespension.readers.table import Table, open_table
from bayespension.spec import OLDEST_AGE

_YOUNGEST_ENTRY = 14


def read_members(
    source: Source, required: Sequence[str] = (), optional: Sequence[str] = ()
) -> pd.DataFrame:
    """Active members: sex, age, seniority, count, and the named amounts for each head."""
    table = open_table(source)
    members = _people(table)
    members.insert(2, "seniority", table.integers("seniority", 0, OLDEST_AGE))
    table.refuse(
        members["age"] - members["seniority"] < _YOUNGEST_ENTRY,
        "seniority",
        f"means entry before age {_YOUNGEST_ENTRY}. Give seniority in years, and check the age.",
    )
    if table.has("state"):
        members["state"] = labels(table, "state").astype(str)
    amounts = [*required, *(name for name in optional if table.has(name))]
    return members.assign(**{name: table.numbers(name) for name in amounts})


def read_pensioners(source: Source) -> pd.DataFrame:
    """Pensioners: sex, age, count, and the yearly pension of each head."""
    table = open_table(source)
    return _people(table).assign(pension=table.numbers("pension"))


def read_pay(source: Source, bases: Sequence[str]) -> pd.DataFrame:
    """Mean yearly pay by sex and age, a column for each contribution base."""
    table = open_table(source)
    pay = pd.DataFrame({"sex": table.sexes(), "age": table.ages()})
    table.require_unique(pay)
    for base in bases:
        pay[base] = table.numbers(base)
        table.refuse(pay[base] == 0, base, "cannot be a point on a pay scale. Remove the row.")
    return pay.sort_values(["sex", "age"], ignore_index=True)


def read_conversion(source: Source) -> pd.Series:
    """First yearly pension per unit of notional account, by age at retirement."""
    table = open_table(source)
    ages = table.ages()
    table.require_unique(ages.to_frame("age"))
    column = value_column(table, "coefficient", keys=("age",))
    coefficients = fractions(table, column, unit=None, remedy='Head it "coefficient_percent".')
    table.refuse(~(coefficients > 0), column, "is not a positive coefficient. Correct it.")
    return coefficients.set_axis(ages).sort_index().rename("coefficient")


def read_cash_flows(source: Source) -> pd.DataFrame:
    """Yearly contributions, benefits and, if given, expenses, all as positive amounts."""
    table = open_table(source)
    flows = table.years().to_frame("year")
    table.require_unique(flows)
    names = ["contributions", "benefits"]
    if table.has("expenses"):
        names.append("expenses")
    elif strays := table.other_numeric_columns(["year", *names]):
        raise InputError(
            f"{table.name}: has no column 'expenses', but has '{strays[0]}'. Rename that if it "
            "holds them, or add a column of zeros."
        )
    flows = flows.assign(**{name: table.numbers(name) for name in names})
    return flows.sort_values("year", ignore_index=True)


def _people(table: Table) -> pd.DataFrame:
    people = pd.DataFrame({"sex": table.sexes(), "age": table.ages()})
    if people["sex"].nunique() > 1:
        table.refuse(people["sex"] == "total", "sex", "would count people twice. Remove the row.")
    if table.has("id") and not table.has("count"):
        table.require_unique(table.texts("id").to_frame("id"))
        return people.assign(count=1.0)
    return people.assign(count=table.numbers("count"))
