"""Every column is used, or named in a note, or refused because it may change the table's meaning.

A file may serve several readers, so a study's columns are accounted for once all have been read.
"""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

import numpy as np

from bayespension.errors import Problems, listing, note
from bayespension.readers import periods
from bayespension.readers.numbers import MISSING
from bayespension.readers.table import Table
from bayespension.readers.vocabulary import (
    STATUSES,
    holds_amount,
    payments_in,
    plain,
)

type Concern = Callable[[Table, str, list[str]], str | None]
"""Takes a column and its distinct texts. Gives what it seems to hold, and how it could be used."""
type Tally = dict[tuple[str, str], dict[str, str | None]]
"""By table, each unused header with its concern."""

_TALLY: ContextVar[Tally | None] = ContextVar("unused columns", default=None)
_SAMPLE = 2000
_MONEY = (
    "salar|pay|earning|wage|compensation|remunera|bonus|allowance|overtime|supplement|pension"
    "|pensioen|benefit|annuit|amount|balance|account|contribu|income|lump|stipendi|retribuzion"
    "|importo|indennit|salaire|prime|montant|gehalt|lohn|entgelt|rente|betrag|zulage|sueldo"
    "|importe|loon|toeslag|bedrag"
)
_CLASSES = (
    "class|classe|klasse|clase|category|categoria|categorie|kategorie|group|gruppo|groupe|gruppe"
    "|grupo|groep|plan|scheme|section|regime|regeling|type|tipo|typ|kind|tier"
)
_PART_TIME = (
    "_(fte|pt|hours|ore)_|part_?time|teilzeit|beschaftigungsgrad|deeltijd|quotite|jornada"
    "|temps_partiel"
)
_FLOWS = {
    "contributions": "contribu|cotis|beitr|employer|member|premi",
    "benefits": "benefit|pension|annuit|lump|refund|prestazion|prestation|leistung|uitkering",
    "expenses": "expense|cost|fee|admin|spese|frais|kosten|gastos",
}
_UNITS = "unit|units|unita|currency|valuta|devise|wahrung|moneda|frequency|pay_period|pay_basis"
_ENDINGS = (
    "death|died|_do[dlt]_|exit|leav|left|_term|_end_|sever|retire|cessa|decess|deces|sortie|sterbe"
    "|austritt|baja|uit_dienst|overlijden"
)


@dataclass(frozen=True)
class Concerns:
    tests: tuple[Concern, ...]
    harmless: str = "$^"
    """A pattern for the headers that only get a note."""


@contextmanager
def accounting() -> Iterator[None]:
    """A column that any reader inside uses counts as used."""
    outermost = _TALLY.get() is None
    with tallying() as tally:
        yield
    settle(tally) if outermost else carry(tally)


@contextmanager
def tallying() -> Iterator[Tally]:
    """Keep what the readers inside leave unused, and say nothing of it."""
    tally: Tally = {}
    token = _TALLY.set(tally)
    try:
        yield tally
    finally:
        _TALLY.reset(token)


def carry(found: Tally) -> None:
    """Add to the open tally. With none, another reader may yet use them, so nothing is refused."""
    if (tally := _TALLY.get()) is None:
        settle({key: dict.fromkeys(unused) for key, unused in found.items()})
        return
    for key, unused in found.items():
        before = tally.get(key, unused)
        tally[key] = {h: before[h] or concern for h, concern in unused.items() if h in before}


def settle(tally: Tally) -> None:
    problems = Problems()
    for (_, name), unused in tally.items():
        if harmless := [f"'{header}'" for header, concern in unused.items() if not concern]:
            verb = "column {} is" if len(harmless) == 1 else "columns {} are"
            note(f"{name}: the {verb.format(listing(harmless, 60))} not used.")
        if refused := {header: concern for header, concern in unused.items() if concern}:
            problems.add(_refusal(name, refused))
    problems.raise_any()


def _refusal(name: str, refused: Mapping[str, str]) -> str:
    reasons = " ".join(f"'{header}' {concern}" for header, concern in refused.items())
    return (
        f"{name}: has columns that are not used, and may change what its rows mean. {reasons} "
        f"To leave them out, set ignore = {json.dumps(list(refused), ensure_ascii=False)}."
    )


def account_for(table: Table, concerns: Concerns) -> None:
    used = {table.header(column) for column in table.used} | {"obs_flag"}
    unused = {
        table.header(column): _concern(table, column, concerns)
        for column in table.cells.columns
        if table.header(column) not in used
    }
    carry({(table.source.origin, table.name): unused})


def _concern(table: Table, column: str, concerns: Concerns) -> str | None:
    if column.endswith("_replaced") or re.search(concerns.harmless, plain(table.header(column))):
        return None
    distinct = table.peek(column).drop_duplicates()
    texts = distinct[~distinct.str.lower().isin([*MISSING, "-"])].head(_SAMPLE).tolist()
    if len(texts) == 1 < len(distinct) and not table.holds_numbers(column):
        texts.append("")  # a mark on some rows tells them from the others
    found = (test(table, column, texts) for test in concerns.tests if texts)
    return next(filter(None, found), None)


def _says(table: Table, column: str, words: str, whole: bool = True) -> bool:
    edge = "_" * whole
    return re.search(f"{edge}({words}){edge}", f"_{plain(table.header(column))}_") is not None


def _choice(table: Table, column: str, texts: list[str]) -> str:
    header, value = (json.dumps(t, ensure_ascii=False) for t in (table.header(column), texts[0]))
    return f"keep some rows: where = {{ {header} = {value} }}"


def _mapping(table: Table, column: str, name: str, before: str = "") -> str:
    return (
        f"columns = {{ {name} = {json.dumps(before + table.header(column), ensure_ascii=False)} }}"
    )


def _shown(texts: list[str]) -> str:
    return listing((text[:30] or "nothing" for text in texts), 6)


def unit(table: Table, column: str, texts: list[str]) -> str | None:
    if len(texts) > 1 and all(texts) and _says(table, column, _UNITS):
        kept = _choice(table, column, texts)
        return f"gives several units ({_shown(texts)}). Convert them, or {kept}."
    return None


def period(table: Table, column: str, texts: list[str]) -> str | None:
    if all(len(text) < 15 for text in texts) and any(map(payments_in, texts)):
        return f"says how often amounts are paid ({_shown(texts)}). Make them yearly first."
    return None


def status(table: Table, column: str, texts: list[str]) -> str | None:
    meant = {STATUSES.get(plain(text)) for text in texts}
    headed = _says(table, column, "status|statut|situation|active|deceased|dead|alive|retired")
    if (headed and len(texts) > 1 and not _says(table, column, "marital|civil")) or (
        len(texts) < 30 and meant - {None} and meant != {"active"}
    ):
        return (
            f"holds a status ({_shown(texts)}). Use it: {_mapping(table, column, 'status')}; or "
            f"{_choice(table, column, texts)}."
        )
    return None


def date(table: Table, column: str, texts: list[str]) -> str | None:
    dated = [t for t in texts if periods.frequency_of(t) != "yearly" or periods.has_short_year(t)]
    if _says(table, column, "year|anno|annee|jahr|ano|jaar"):
        dated = [text for text in texts if periods.year_of(text)]
    elif not _says(table, column, "dat|fecha", whole=False):  # six digits may be an amount
        dated = [text for text in dated if not text.isdigit()]
    ends = _says(table, column, _ENDINGS, whole=False) or (table.peek(column) == "").any()
    if len(dated) * 2 < len(texts) or not (ends or len(texts) > 1):
        return None
    if ends:
        kept = _choice(table, column, [""])
        return f"may hold dates of leaving ({_shown(texts[:2])}). If so, {kept}; or give a status."
    kept = _choice(table, column, texts)
    return f"holds dates ({_shown(texts[:2])}). Map it to birth_date or hire_date, or {kept}."


def part_time(table: Table, column: str, texts: list[str]) -> str | None:
    if len(texts) > 1 and _says(table, column, _PART_TIME, whole=False):
        return (
            f"holds shares of full time ({_shown(texts)}). Pay and service are taken as they are "
            "given, so give actual pay and credited service."
        )
    return None


def group(table: Table, column: str, texts: list[str]) -> str | None:
    if len(texts) > 1 and _says(table, column, _CLASSES):
        return (
            f"puts people in classes ({_shown(texts)}). If their rules differ, use it: "
            f"{_mapping(table, column, 'tier')}; or {_choice(table, column, texts)}."
        )
    return None


def _has_figures(table: Table, column: str, texts: list[str]) -> bool:
    nonzero = any(re.search("[1-9]", text) for text in texts)
    return nonzero and table.holds_numbers(column) and not date(table, column, texts)


def amount(name: str) -> Concern:
    """A second amount beside the one of this name, or else that amount under an unknown header."""

    def test(table: Table, column: str, texts: list[str]) -> str | None:
        if not _has_figures(table, column, texts):
            return None
        header, named = table.header(column), _says(table, column, _MONEY, whole=False)
        total, grouped = f"total_{name}", table.has("count") and not table.has("id")
        if not (own := next(filter(table.has, (name, total)), None)):
            digits = np.median([len(re.sub("[^0-9]", "", text)) for text in texts])
            wordless = not any(letter.isalpha() for text in texts[:20] for letter in text)
            whole = f"; or, if it is for the whole group, map it to {total}" * grouped
            remedy = f"If it is each person's, use it: {_mapping(table, column, name)}{whole}."
            return f"holds amounts. {remedy}" if named or (wordless and digits >= 4) else None
        # The same amount by month or for the group, or one that the user has chosen against.
        alike = holds_amount(header, name) and (payments_in(header) or name in table.source.columns)
        if not named or alike or (grouped and holds_amount(header, total)):
            return None
        added = _mapping(table, column, own, before=f"{table.header(own)} + ")
        return f"holds a second amount. If it belongs to the first, add it: {added}."

    return test


def flow(table: Table, column: str, texts: list[str]) -> str | None:
    if not _has_figures(table, column, texts):
        return None
    name = next(
        (n for n, words in _FLOWS.items() if _says(table, column, words, whole=False)), None
    )
    if name and table.has(name) and _says(table, name, "total[e]?"):
        return None  # one of that total's parts
    own, what = name or "expenses", name or "expenses, and no other flow"
    before = f"{table.header(own)} + " if table.has(own) else ""
    return f"holds amounts. If they are further {what}: {_mapping(table, column, own, before)}."


ANY_TABLE = Concerns((unit,))
