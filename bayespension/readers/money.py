"""What a header, a title or a cell says of its amounts: their currency and their multiple."""

import re
from itertools import combinations

from bayespension.errors import InputError
from bayespension.readers.vocabulary import CURRENCY_CODES, MULTIPLES, plain

_SIGNS = {
    "€": {"EUR"},
    "£": {"GBP"},
    "$": {"USD", "CAD", "AUD", "NZD", "SGD", "HKD", "MXN", "BRL", "ARS", "CLP", "COP", "TWD"},
    "¥": {"JPY", "CNY"},
    "₹": {"INR"},
    "₩": {"KRW"},
    "zł": {"PLN"},
    "Kč": {"CZK"},
    "kr": {"SEK", "NOK", "DKK", "ISK"},
}
_CODES = {code: {code} for code in CURRENCY_CODES} | _SIGNS
CURRENCY = "|".join(map(re.escape, _CODES))
_NAMED = re.compile(rf"[€£$¥₹₩]|(?<![A-Za-z])(?:{CURRENCY}|(?i:eur|usd|gbp|chf))(?![A-Za-z])")
_SIZES = {
    10**9: "bill|bn|miliard",
    10**7: "crore",
    10**6: "m(?!igliaia|illiers)",
    10**5: "lakh",
    0.01: "cents|pence",
}


def currencies_in(text: str) -> list[str]:
    """The signs and codes in it, each currency once."""
    found: list[str] = []
    for named in _NAMED.findall(text):
        currency = named if named in _CODES else named.upper()
        if all(differ(currency, each) for each in found):
            found.append(currency)
    return found


def differ(first: str, second: str) -> bool:
    """Whether two signs or codes cannot be one currency, as $ and CAD can."""
    return _CODES.get(first, {first}).isdisjoint(_CODES.get(second, {second}))


def multiple_in(text: str) -> float | None:
    """1,000 for a title, header or unit that says thousands, and so on."""
    word = re.search(
        f"(?<!_per)_({MULTIPLES}|(?<![0-9]_)000s?|(in|x)_1_?000s?)_", f"_{plain(text)}_"
    )
    beside_sign = re.search(r"(?i)[€$£] ?(k|m|mn|bn)\b|\b(k|m|t) ?[€$£]", text)
    if not (found := word or beside_sign):
        return None
    said = next(filter(None, found.groups())).lower()
    return next((size for size, words in _SIZES.items() if re.match(words, said)), 1000)


class Denomination:
    """The currencies that a study's amounts are said to be in, each with where that is said."""

    def __init__(self, currency: str) -> None:
        self.multiple = multiple_in(currency) or 1
        """That of every amount, as `fund.currency` states it."""
        self._places = dict.fromkeys(currencies_in(currency)[:1], "fund.currency")

    def add(self, currency: str, place: str) -> None:
        self._places.setdefault(currency, place)

    def require_one_currency(self) -> None:
        for first, second in combinations(self._places, 2):
            if differ(first, second):
                raise InputError(
                    f"{self._places[second]} is in {second}, but {self._places[first]} is in "
                    f"{first}. Use one currency: give the column's exchange rate in `multiply`, "
                    "or 1 if its label is wrong."
                )
