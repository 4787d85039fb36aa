"""What a yield curve's rates are, and how they are compounded."""

import re
from typing import NamedTuple

from bayespension.errors import InputError, listing, note
from bayespension.readers.source import Compounding, CurveKind
from bayespension.readers.table import Table
from bayespension.readers.vocabulary import plain

_KINDS: dict[CurveKind, str] = {
    "instantaneous forward": "instantaneous",
    "forward": "forwards?(?!_looking)|fwds?",
    "par": "par|(?<!zero_coupon_)swap_rates?|constant_maturity|yields?_to_maturity|redemption",
    "spot": "spot|zeros?",
    "segments": "segments?",
}
_COMPOUNDING: dict[Compounding, str] = {
    "continuous": "continuous(ly)?|cont_comp|nacc|instantaneous|force_of_interest",
    "half-yearly": "semi_?annual(ly)?|half_?yearly|bond_equivalent|s_a|nacs",
    "yearly": "(?<!semi_)annual(ly)?_(compounded|compounding|effective)|(?<!semi_)annually",
}
_OTHER_COMPOUNDING = (
    "compounded_(monthly|quarterly|daily)|(monthly|quarterly|daily)_compound|nac[mq]"
)
_IF_NOT = "If they are not, set `rates` and `compounding`."


class _Publisher(NamedTuple):
    """One whose files do not say how to read them."""

    name: str
    pattern: str
    """Of its title and headers."""
    rates: CurveKind | None
    compounding: Compounding


_PUBLISHERS = (
    _Publisher("the US Treasury", "_date_(.*2_yr_3_yr_)?5_yr_7_yr_10_yr_", "par", "half-yearly"),
    _Publisher("the Bank of England", r"_uk_\w*(nominal|real|ois)_\w*curve_", None, "continuous"),
)


def conventions_of(table: Table, column: str) -> tuple[CurveKind, Compounding]:
    """As the user states them, or else as the table says, or else as its publisher has them."""
    header = table.whole_header(column)
    if re.search("discount_factor|price", plain(header)):
        raise InputError(f"{table.name}: '{table.header(column)}' holds no rates. Give the rates.")
    if re.search(_OTHER_COMPOUNDING, plain(f"{header} {table.heading}")):
        raise InputError(f"{table.name}: is compounded more than twice a year. Give yearly rates.")
    kind = _said(table, "rates", _KINDS, header)
    compounding = _said(table, "compounding", _COMPOUNDING, header)
    layout = f"_{plain(' '.join([table.title, *table.file_headers]))}_"
    publisher = next((each for each in _PUBLISHERS if re.search(each.pattern, layout)), None)
    if publisher and not (compounding and (kind or not publisher.rates)):
        kind, compounding = kind or publisher.rates, compounding or publisher.compounding
        reason = f"is laid out as {publisher.name}'s curves are"
    elif kind is None:
        # Columns `term` and `rate` are the form in which the manual asks for spot rates.
        is_plain = plain(header) in ("rate", "rate_percent") and "year" not in table.cells
        reason = "" if is_plain else "does not say what it holds"
    else:
        reason = "" if kind == "spot" or table.source.rates else f"says {kind}"
    kind, compounding = kind or "spot", compounding or "yearly"
    if reason:
        note(
            f"{table.name}: {reason}, so its figures are read as {kind} rates with {compounding} "
            f"compounding. {_IF_NOT}"
        )
    return kind, compounding


def _said[T: str](table: Table, key: str, words: dict[T, str], header: str) -> T | None:
    """By the option, which may not overrule the header; or by the header; or else by the title."""
    stated: T | None = getattr(table.source, key)
    in_header = _meanings(words, header)
    refines = stated == "instantaneous forward" and "forward" in in_header
    if stated and in_header and stated not in in_header and not refines:
        raise InputError(
            f"{table.name}: `{key}` is {stated}, but its header says {in_header[0]}. "
            f"Correct `{key}`."
        )
    said = [stated] if stated else in_header
    said = said or _meanings(words, f"{table.header('term')} {table.heading} {table.described}")
    if len(said) > 1:
        raise InputError(f"{table.name}: speaks of {listing(said)}. Say which, with `{key}`.")
    return said[0] if said else None


def _meanings[T: str](words: dict[T, str], text: str) -> list[T]:
    found = [
        each for each, pattern in words.items() if re.search(f"_({pattern})_", f"_{plain(text)}_")
    ]
    return [each for each in found if each != "forward" or "instantaneous forward" not in found]
