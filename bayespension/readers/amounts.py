"""Columns of money or of people, whose header or title may say monthly, or in thousands."""

import re

import pandas as pd

from bayespension.errors import InputError, listing, note
from bayespension.readers.money import currencies_in, multiple_in
from bayespension.readers.named_cells import as_key
from bayespension.readers.table import Table
from bayespension.readers.vocabulary import (
    AMOUNTS,
    divisor_in,
    payments_in,
    payments_in_title,
    plain,
    says_yearly,
)

_MONEY = "|".join([*AMOUNTS.values(), "amounts?|salaries|pensions|figures"])
_CURRENCY_WORDS = "dollar|euro|pound|kronor|amounts"
_OF_UNKNOWN_NUMBER = "_(hourly|daily|bi_?monthly|per_(hour|hr|day|period|pay_period|pay))_"
_SHARE_OF = re.compile(
    r"(?i)(?<![0-9])(?<![0-9] )(%|per ?cent(age)?) of (gdp|payroll|pay|salar|wages)"
)


def yearly_amounts(
    table: Table, column: str, *, optional: bool = False, signed: bool = False
) -> pd.Series:
    """`multiply` takes the place of whatever the table says of their period, scale or currency."""

    def read(own: Table) -> pd.Series:
        values = own.numbers(column, optional=optional, signed=signed)
        if own.factor(column) or own.find(column) in own.calculated:
            return values
        if divisor_in(own.header(column)) or _SHARE_OF.search(own.title):
            raise InputError(
                f"{own.name}: by its header or title, '{own.header(column)}' is a percentage. Give "
                f"amounts of money; or, if it has those, set {_advice(own, [column], 1)}."
            )
        _record_currency(own, column)
        payments = _payments(own, column)
        inputs = own.source.inputs
        require_units(own, column, inputs.denomination.multiple if inputs else 1, payments)
        return values * payments

    return table.by_file(column, read)


def _units_column(table: Table) -> str:
    """What a column such as Unit or Currency says of every row."""
    names = filter(table.has, ("unit", "unit_of_measure", "units", "currency", "ccy"))
    return " ; ".join(texts[0] for name in names if len(texts := table.peek(name).unique()) == 1)


def _advice(table: Table, columns: list[str], factor: float) -> str:
    keys = (table.header(column) if column == "value" else column for column in columns)
    return f"multiply = {{ {', '.join(f'{as_key(key)} = {factor:.12g}' for key in keys)} }}"


def require_units(
    table: Table, column: str, wanted: float = 1, payments: int = 1, of_people: bool = False
) -> None:
    """Refuse a column that is said to be in thousands, unless the whole study is in those."""
    header, around = table.whole_header(column), f"{table.heading} ; {_units_column(table)}"
    in_header = multiple_in(header)
    size = in_header or multiple_in(around)
    is_of_money = bool(currencies_in(around) or re.search(_CURRENCY_WORDS, plain(around)))
    if (
        table.factor(column)
        or size in (None, wanted)
        or (of_people and is_of_money and not in_header)
    ):
        return
    assert size is not None
    place = f"the header '{table.header(column)}'" if in_header else "its title, unit or footnote"
    found = f"{table.name}: {place} says that figures are in units of {size:,.12g}."
    amounts = {
        table.find(name): name for name in (*AMOUNTS, "refunds", "fund_value") if table.has(name)
    }
    if not in_header and not is_of_money and amounts and table.has("count"):
        raise InputError(
            f"{found} Say whether those are people or money, by giving each of count and "
            f"{listing(amounts.values())} its factor in `multiply`, or 1."
        )
    is_shared = not in_header and table.find(column) in amounts  # one remedy serves them all
    columns = (
        [name for name in amounts.values() if not table.factor(name)] if is_shared else [column]
    )
    raise InputError(
        f"{found} To turn them into units, set {_advice(table, columns, size * payments)}; or "
        f"{payments}, if they are wanted as they are."
    )


def _payments(table: Table, column: str) -> int:
    """How many of the amount a year has."""
    header = table.header(column)
    payments = payments_in(header, of_header=True)
    if re.search(_OF_UNKNOWN_NUMBER, f"_{plain(header)}_") and not says_yearly(header):
        raise InputError(
            f"{table.name}: '{header}' is not for a year. Give yearly amounts, or say with "
            "`multiply` how many of them a year has."
        )
    if payments and says_yearly(header):
        raise InputError(
            f"{table.name}: '{header}' may be for a year or for a part of one. Say by what to "
            f"multiply it: {_advice(table, [column], 1)}, or {payments}."
        )
    if payments:
        note(
            f"{table.name}: '{header}' is taken as paid {payments} times a year. For another "
            f"number, set {_advice(table, [column], payments + 1)}."
        )
        return payments
    others = (table.whole_header(column), _units_column(table), table.sheet)
    titled = payments_in_title(table.heading, _MONEY) or payments_in(" ; ".join(others))
    if titled and not says_yearly(header):
        raise InputError(
            f"{table.name}: its title or footnote speaks of {titled} payments a year, and "
            f"'{header}' does not. Say by what to multiply it: "
            f"{_advice(table, [column], titled)}, or 1."
        )
    return 1


def _record_currency(table: Table, column: str) -> None:
    if inputs := table.source.inputs:
        header = table.header(column)
        own = [*table.currencies(column), *currencies_in(table.whole_header(column))]
        around = currencies_in(f"{table.title} ; {_units_column(table)}")
        for currency in own or around * (len(around) == 1):
            inputs.denomination.add(currency, f"'{header}' of {table.name}")
