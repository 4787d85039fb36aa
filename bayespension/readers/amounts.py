"""Columns of money, whose headers may say that they are monthly or in thousands."""

import re

import pandas as pd

from bayespension.errors import InputError, note
from bayespension.readers.table import Table
from bayespension.readers.vocabulary import multiple_in, payments_in, plain

_SIZES = {10**9: "bill|bn|miliard", 10**6: "m(?!igliaia)"}


def yearly_amounts(
    table: Table, column: str, *, optional: bool = False, signed: bool = False
) -> pd.Series:
    """`multiply` takes the place of whatever the header says."""

    def read(own: Table) -> pd.Series:
        values = own.numbers(column, optional=optional, signed=signed)
        return values if own.factor(column) else values * _implied_factor(own, column)

    return table.by_file(column, read)


def _implied_factor(table: Table, column: str) -> int:
    header = table.header(column)
    key = column if column.isidentifier() else f'"{column}"'
    payments = payments_in(header)
    if payments and re.search("annual|yearly|annu[ao]|annuel|anual|jahres", plain(header)):
        raise InputError(
            f"{table.name}: '{header}' may be for a year or for a part of one. Say by what to "
            f"multiply it: multiply = {{ {key} = 1 }}, or {payments}."
        )
    if word := multiple_in(header):
        size = next((n for n, words in _SIZES.items() if re.match(words, word)), 1000) * (
            payments or 1
        )
        message = (
            f"{table.name}: the header '{header}' names a multiple. To turn it into units, set "
            f"multiply = {{ {key} = {size} }}; or {payments or 1}, "
            "if every amount of the study is in it."
        )
        # Whoever named the column has seen its header.
        if column not in table.source.columns and plain(header) != plain(column):
            raise InputError(message)
        note(f"{message} Its multiple is not applied.")
    if payments:
        note(
            f"{table.name}: '{header}' is taken as paid {payments} times a year. For another "
            f"number, set multiply = {{ {key} = {payments + 1} }}."
        )
    elif named := payments_in(f"{table.title} {table.source.sheet or ''}"):
        note(
            f"{table.name}: its title speaks of {named} periods a year, but '{header}' is read as "
            f"yearly. If it is not, set multiply = {{ {key} = {named} }}."
        )
    return payments or 1
