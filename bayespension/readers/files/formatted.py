"""A workbook's number as its cell's format shows it: as a percentage, or in a currency."""

import re
from collections.abc import Callable
from functools import cache

from bayespension.readers.cells import Doubtful, Money, Percent
from bayespension.readers.money import currencies_in, multiple_in
from bayespension.readers.vocabulary import divisor_in, parts_of_a_year, payments_in

_LITERAL = re.compile(
    r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|([^#0-9?.,%Ee+@ ()-])'
)


class _InOtherUnits(Doubtful):
    problem = "is shown so by its format alone. Put that unit in the header, and clear the format."


@cache
def as_shown(style: str) -> Callable[[float], object] | None:
    """What turns a number into the cell that this format makes of it; None if it says nothing."""
    if style == "General":
        return None
    positive = style.split(";")[0].replace("General", "0")
    words = "".join(part for found in _LITERAL.findall(positive) for part in found).strip()
    digits = _LITERAL.sub("", positive).strip()
    if "%" in digits:
        return lambda value: Percent(value * 100)
    # A unit that is only printed beside the number does not scale it, as a bare % sign does.
    if divisor := divisor_in(words):
        return lambda value: Percent(value * 100 / divisor)
    multiple = multiple_in(words) or re.search(r'(?i)[#0,] ?["\\] ?(k|m|mn|bn)"?$', positive)
    # Commas after the digits divide what is shown, so the number itself is in units.
    if (
        payments_in(words, of_header=True)
        or parts_of_a_year(words) > 1
        or (multiple and not digits.endswith(","))
    ):
        return lambda value: _InOtherUnits(f"{value:g} {words}")
    bracketed = re.search(r"\[\$([^\]-]+)", positive)
    if currencies := currencies_in(words) or (bracketed and [bracketed[1].strip()]):
        return lambda value: Money(value, currencies[0])
    return None
