"""Columns of rates as fractions, in the unit that their cells, header or title states."""

import re
from collections.abc import Callable
from typing import Literal, NamedTuple

import pandas as pd

from bayespension.errors import InputError, note
from bayespension.readers.named_cells import STRIDE, as_key
from bayespension.readers.table import Table
from bayespension.readers.vocabulary import (
    divisor_in,
    payments_in,
    payments_in_title,
    plain,
    says_yearly,
    unit_phrases,
)

Unit = Literal["percent", "fraction", "factor"]

DIVISORS = {"fraction": 1, "factor": 1, "percent": 100, "per-mille": 1000}
STATE_UNIT = 'Set unit = "percent" or unit = "fraction".'
# Few yearly rates are typically above 30% or below 0.3%, so the median size betrays the unit.
UNIT_BOUNDARY = 0.3
# Share markets often move by a third in a year, and have more than doubled.
_EQUITY_LIMITS = 0.6, 5
# Interest is the exception: 0.05 has been both 5% and 0.05%.
_INTEREST = re.compile(r"interes|yield|euribor|libor|eonia|sofr|fedfunds|policy_rate|^dgs\d")
_FACTORS = 0.5, 1.7
_RATES = "rates?|probabilit[a-z]+|returns?|rises?|increases?|decrements?|turnover|inflation"
_SEVERAL_YEARS = re.compile(
    "_([2-9]|10|two|three|five|ten)_years?_(probabilit|rates?_|qx)|_[2-9n]_?qx_"
    "|_within_([2-9]|10|two|three|five|ten)_years_(?!of)"
)


class Written(NamedTuple):
    """A column's numbers as they are printed."""

    values: pd.Series
    divisor: int | None
    """What makes fractions of them, if anything states it."""
    is_printed: bool = False
    """Whether the table itself leaves no doubt of that, as % signs and "per 1,000" do."""

    @property
    def typical(self) -> float:
        return float(self.values[self.values != 0].abs().median())


def written_rates(
    table: Table,
    column: str,
    unit: str | None = None,
    optional: bool = True,
    signed: bool = True,
    by_title: bool = True,
) -> Written:
    """`unit` is the one that the study states beside the table."""
    if unit and table.source.unit not in (None, unit):
        raise InputError(
            f"{table.name}: is given the units {table.source.unit} and {unit}. Keep one."
        )
    unit = unit or table.source.unit
    if table.parts:
        return _in_one_unit(
            table, column, lambda own: written_rates(own, column, unit, optional, signed, by_title)
        )
    values = table.numbers(column, optional=optional, signed=signed, suffix="%")
    signs, said = table.texts(column).str.contains("%", regex=False), _in_header(table, column)
    if signs.any():
        bare = values.notna() & (values != 0) & ~signs & (unit != "percent")
        # Reports print the sign in a column's first row alone.
        at_top = (values.index % STRIDE == values.index[0] % STRIDE) >= signs
        remedy = 'If all are percentages, set unit = "percent".' if at_top.all() else "Add it."
        table.refuse(bare, column, f"lacks the % sign of other rows. {remedy}")
        problem = f"has a % sign, but its header says per {said or 0:,}. Correct one of them."
        table.refuse(signs & (said not in (None, 100)), column, problem)
        return Written(values, 100, True)
    # One `unit` may serve several series, of which some are in basis points.
    if unit and not (unit == "percent" and said):
        if said and said != DIVISORS[unit]:
            note(f"{table.name}: '{table.header(column)}' is read as {unit}, as `unit` says.")
        return Written(values, DIVISORS[unit])
    if said or table.factor(column) or not by_title:
        return Written(values, said, bool(said and said != 100))
    return Written(values, _in_title(table, values))


def _in_one_unit(table: Table, column: str, of_file: Callable[[Table], Written]) -> Written:
    """Each of several files has its own header and title."""
    found: list[Written] = []

    def read(own: Table) -> pd.Series:
        found.append(of_file(own))
        return found[-1].values

    values = table.by_file(column, read)
    if len({each.divisor for each in found}) == 1:
        return found[0]._replace(values=values)
    fractions = pd.concat(each.values / (each.divisor or 1) for each in found)
    return Written(fractions.reindex(values.index), 1)


def _in_header(table: Table, column: str) -> int | None:
    labels = [table.header(column)]
    for name in ("indicator_name", "unit", "unit_of_measure"):
        if table.has(name) and len(texts := table.peek(name).unique()) == 1:
            labels.append(texts[0])
            table.used.update([name] * bool(divisor_in(texts[0]) or name == "indicator_name"))
    return max(filter(None, map(divisor_in, labels)), default=None)


def _in_title(table: Table, values: pd.Series) -> int | None:
    """Or in a row of the header that spans the column, or in the sheet's name."""
    spanning = dict.fromkeys(text for own in table.levels.values() for text in own[:-1])
    text = " ; ".join([table.title, table.sheet, *spanning])
    said = set(filter(None, map(divisor_in, unit_phrases(text))))
    # "Percent of members who leave" may head fractions, and "Rates on the 7% basis" says nothing.
    is_hinted = re.search(r"(?i)(?<![0-9])(?<![0-9] )(%|per ?cent)", table.title)
    # A footnote may be about other figures, so it rescales nothing.
    if (noted := set(filter(None, map(divisor_in, unit_phrases(table.footnotes))))) - said:
        text, said = table.footnotes, said | noted | {1}
    if len(said) > 1 or (is_hinted and not said and values.abs().max() <= 1):
        raise InputError(
            f"{table.name}: its wording leaves the unit of its rates in doubt "
            f"('{text[:100].strip()}'). {STATE_UNIT}"
        )
    if divisor := said.pop() if said else is_hinted and 100:
        unit = "percent" if divisor == 100 else f"per {divisor:,}"
        note(f"{table.name}: is read as {unit}, as its title says.")
    return divisor or None


def require_yearly(table: Table, column: str, by_title: bool = True) -> None:
    """Rates for a month, or for five years, must not pass for yearly ones."""
    header = table.whole_header(column)
    title = "" if says_yearly(header) or not by_title else table.heading
    shorter = not says_yearly(header) and payments_in(header)
    longer = by_title and _SEVERAL_YEARS.search(f"_{plain(header)}_{plain(title)}_")
    if (shorter or longer or payments_in_title(title, _RATES)) and not table.factor(column):
        said = header if shorter else f"{title} {header}".strip()
        raise InputError(
            f"{table.name}: its rates are not for one year ('{said[:100]}'). Give yearly ones; or, "
            f"if they are yearly, set multiply = {{ {as_key(table.header(column))} = 1 }}."
        )


def bounded_fractions(table: Table, column: str, most: float, signed: bool = False) -> pd.Series:
    """Rates that are fractions unless something says otherwise, and no larger than `most`."""
    require_yearly(table, column)
    written = written_rates(table, column, optional=False, signed=signed)
    fractions = written.values / (written.divisor or 1)
    if (
        written.divisor is None
        and written.typical > most
        and not written.values.between(1, 1.3).all()
    ):
        unit = "percent" if written.values.abs().max() <= 100 * most else "per-mille"
        remedy = f'If that is their unit, set unit = "{unit}".'
    else:
        remedy = f"A typical value is {written.typical:g}. Correct it, or state the table's `unit`."
    table.refuse(fractions.abs() > most, column, f"is above {most:g}, as a fraction. {remedy}")
    return fractions


def market_fractions(table: Table, column: str, unit: str | None, role: str = "") -> pd.Series:
    """Yearly rates of growth or return. The typical value, and no single one, judges their unit."""
    written = written_rates(table, column, unit)
    unit, place = unit or table.source.unit, f"{table.name}, column '{table.header(column)}'"
    of_interest = any(_INTEREST.search(plain(text)) for text in (role, table.header(column)))
    of_interest |= bool(unit) and role in ("short_rate", "long_rate")
    sizes, typical = written.values[written.values != 0].abs(), written.typical
    around_one = role and sizes.between(*_FACTORS).all() and abs(typical - 1.05) < 0.2
    if unit == "factor" and written.divisor == 1:
        values = _from_factors(table, column, written, place)
    elif written.divisor in (None, 1):
        if around_one:
            raise InputError(
                f"{place}: its values lie around 1, as growth factors do. If 1.07 is a rise of 7%, "
                'set unit = "factor"; if it is one of 1.07%, set unit = "percent".'
            )
        values = _as_fractions(table, column, written, role, of_interest, place)
    else:
        if not written.is_printed and written.divisor != 100 and typical / written.divisor < 1e-4:
            raise InputError(
                f"{place}: a typical value, {typical:g}, denies its title. {STATE_UNIT}"
            )
        if not written.is_printed and written.divisor == 100:
            _require_percentages(sizes, bool(of_interest and unit), bool(around_one), place)
        values = written.values / written.divisor
    problem = "is a fall of 100% or more. Correct it, or list it as `missing`."
    table.refuse(values <= -1, column, problem)
    if values.count() and values.abs().median() > 2 * UNIT_BOUNDARY:
        raise InputError(
            f"{place}: a typical value is {typical:g}%, which looks like an index level. "
            "Set growth = true to read its yearly rate of change."
        )
    # Rounding makes 3.8 percent and 0.038 the same number, and so the same fit.
    return values.round(12)


def _from_factors(table: Table, column: str, written: Written, place: str) -> pd.Series:
    values = written.values
    if not 0.7 < written.typical < 1.5:
        raise InputError(
            f"{place}: a typical value, {written.typical:g}, is no growth factor. {STATE_UNIT}"
        )
    table.refuse(~values.between(0, 5) & values.notna(), column, "is no growth factor. Correct it.")
    return values - 1


def _as_fractions(
    table: Table, column: str, written: Written, role: str, of_interest: bool, place: str
) -> pd.Series:
    values, typical = written.values, written.typical
    boundary, largest = _EQUITY_LIMITS if role == "equity" else (UNIT_BOUNDARY, 1)
    if typical > boundary or not _are_few(values.abs() > largest):
        suspect = values.abs() > (boundary if typical > boundary else largest)
        is_percent = typical > boundary or values.abs().max() < 100 * largest
        remedy = 'Set unit = "percent".' if is_percent else "Correct it, or leave its row out."
        table.refuse(suspect, column, f"is too large for a fraction. {remedy}")
    odd, far = values.abs() > largest, f"is far above the typical value, {typical:g}."
    if written.divisor:
        table.remark(odd, column, f"{far} It is read as a fraction, as `unit` says.")
        return values
    table.refuse(odd, column, f'{far} Correct it; or, if it is meant, set unit = "fraction".')
    is_high = role != "equity" and typical > (0.2 if (values < 0).any() else 0.12)
    if role and (of_interest or is_high) and typical > 0:
        raise InputError(
            f"{place}: a typical value, {typical:g}, could be {typical:g}% or "
            f"{100 * typical:g}%. {STATE_UNIT}"
        )
    return values


def _require_percentages(sizes: pd.Series, may_be_low: bool, around_one: bool, place: str) -> None:
    if around_one and len(sizes) > 2:
        note(
            f"{place}: is read as percent, but its values lie around 1, as growth factors do. "
            'If 1.07 is a rise of 7%, set unit = "factor".'
        )
    if (typical := sizes.median()) < UNIT_BOUNDARY and _are_few(sizes >= 1):
        if not may_be_low:
            raise InputError(
                f"{place}: a typical value is {typical:g}, too small for a percentage. If "
                'these are fractions, set unit = "fraction"; if not, write them with % signs.'
            )
        note(f"{place}: read as percent, so a typical rate is only {typical:g}%.")


def _are_few(marked: pd.Series) -> bool:
    return bool(marked.sum() <= max(1, 0.05 * len(marked)))
