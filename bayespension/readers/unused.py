"""Every column is used, or named in a note, or refused because it may change the table's meaning.

A column is told by its header or by its values, so that neither an odd name nor a code hides it.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayespension.errors import listing
from bayespension.readers import periods
from bayespension.readers.inputs import note_unused
from bayespension.readers.money import CURRENCY, currencies_in
from bayespension.readers.named_cells import quoted
from bayespension.readers.numbers import MISSING
from bayespension.readers.table import Table
from bayespension.readers.vocabulary import STATUSES, holds_amount, payments_in, plain

type Concern = Callable[[Table, str, list[str]], str | None]
"""Takes a column and its distinct texts. Gives what it seems to hold, and how it could be used."""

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
    "_(fte|pt|ft|hours|hrs|ore)_|(part|full)_?time|employment_(rate|level)|teilzeit|beschaftigungsgrad|deeltijd|quotite|jornada"
    "|temps_partiel"
)
_FLOWS = {
    "contributions": "contribu|cotis|beitr|employer|member|premi",
    "benefits": "benefit|pension|annuit|lump|refund|prestazion|prestation|leistung|uitkering",
    "expenses": "expense|cost|fee|admin|spese|frais|kosten|gastos",
}
_NO_FLOWS = (
    "_(net|netto|total|saldo|balance|surplus|deficit|ratio|rate|percent|count|number|id|no|code"
    "|actives|pensioners|fund|payroll|inflation|growth)_|^_members_$|asset|patrimonio|liabilit"
)
_OF_INVESTMENTS = "invest|interest|return|rendiment"
_UNITS = "unit|units|unita|currency|ccy|cur|curr|valuta|devise|wahrung|moneda|frequency"
_FREQUENCIES = (
    "freq[a-z]*|periodicit[a-z]+|zahlweise|mensilita|(pay|salary|payment)_(period|basis|cycle|type)s?"
    "|(periods|payments|pays|instal+ments)_(per|a|in)_(year|annum)|paid_per|pay_per|salary_per"
)
_YEARLY = {"a", "y", "1", "pa", "p_a", "annual", "annually", "yearly", "year", "per_annum"}
_PAYMENTS = {"1", "2", "4", "12", "13", "14", "24", "26", "52"}
_PERIOD_CODES = {
    *"aybmwqshdf",
    "bw",
    "sm",
    "mo",
    "wk",
    "mth",
    "ann",
    "month",
    "week",
    "hourly",
    *_YEARLY,
}
_WEIGHTS = "prob[a-z]*|weights?|wt|wgt|likelihood|peso|poids|gewicht"
_HEADS = (
    "lives|heads|persons|people|members|employees|(number|no)_of_(lives|members|persons|people)"
)
_YES_AND_NO = ({"y", "n"}, {"yes", "no"}, {"true", "false"}, {"0", "1"})
_DAY_NUMBERS = 20_000, 60_000
"""As a spreadsheet counts the days from 1954 to 2064."""
_ENDINGS = (
    "death|died|_do[dlt]_|exit|leav|left|_term|_end_|sever|retire|cessa|decess|deces|sortie|sterbe"
    "|austritt|baja|uit_dienst|overlijden"
)


@dataclass(frozen=True)
class Concerns:
    tests: tuple[Concern, ...]
    harmless: str = "$^"
    """A pattern for the headers that only get a note."""


def account_for(table: Table, concerns: Concerns) -> None:
    """Among a study's inputs they are judged once all are read. Otherwise they only get a note."""
    used = {table.header(column) for column in table.used} | {"obs_flag"}
    unused = {
        table.shown(column): _concern(table, column, concerns)
        for column in table.cells.columns
        if table.header(column) not in used
    }
    if inputs := table.source.inputs:
        inputs.leave_unused(table.source.origin, table.name, unused)
    else:
        note_unused(table.name, list(unused))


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


def _choice(table: Table, column: str, value: str) -> str:
    return f"keep some rows: where = {{ {quoted(table.header(column))} = {quoted(value)} }}"


def _mapping(table: Table, column: str, name: str, before: str = "") -> str:
    return f"columns = {{ {name} = {quoted(before + table.header(column))} }}"


def _figures(texts: list[str]) -> pd.Series:
    """NaN where a text is no plain number."""
    bare = pd.Series(texts, dtype=str).str.rstrip("% ").str.replace(",", ".")
    return pd.to_numeric(bare, errors="coerce")


def _shown(texts: list[str]) -> str:
    return listing((text[:30] or "nothing" for text in texts), 6)


def unit(table: Table, column: str, texts: list[str]) -> str | None:
    signs = all(
        re.fullmatch(CURRENCY, text.upper()) or re.fullmatch(CURRENCY, text) for text in texts
    )
    currencies = signs and len(currencies_in(" ".join([*texts, *map(str.upper, texts)]))) > 1
    if currencies or (len(texts) > 1 and all(texts) and _says(table, column, _UNITS)):
        kept = _choice(table, column, texts[0])
        return f"gives several units ({_shown(texts)}). Convert them, or {kept}."
    return None


def period(table: Table, column: str, texts: list[str]) -> str | None:
    codes = set(map(plain, texts)) - {""}
    worded = all(len(text) < 15 for text in texts) and any(map(payments_in, texts))
    counted = codes <= _PAYMENTS and len(codes) > 1 and not codes.isdisjoint(("24", "26", "52"))
    # M alone may be a man, married or a manager.
    coded = codes <= _PERIOD_CODES and len(codes & {"a", "y"}) == 1 and "m" in codes
    coded &= not _says(table, column, "initials?|grade|band|code")
    headed = _says(table, column, _FREQUENCIES) and not codes <= _YEARLY
    if not (worded or counted or coded or headed):
        return None
    found = f"says how often amounts are paid ({_shown(texts)})."
    name = next(filter(table.has, ("salary", "pension")), None)
    if name and codes <= _PAYMENTS:
        product = _mapping(table, column, name, before=f"{table.header(name)} * ")
        return f"{found} If '{table.header(name)}' is one payment, set {product}."
    return f"{found} Make them yearly first."


def weight(table: Table, column: str, texts: list[str]) -> str | None:
    """Of a scenario set, whose paths count alike."""
    if len(texts) < 2 or not (figures := _figures(texts)).notna().all():
        return None
    cells = pd.DataFrame(
        {"year": table.peek("year"), "own": _figures(table.peek(column).tolist()).to_numpy()}
    )
    sums = cells.groupby("year")["own"].sum()
    shares = figures.min() >= 0 and (
        np.allclose(sums, 1, atol=0.005) or np.allclose(sums, 100, atol=0.5)
    )
    if shares or _says(table, column, _WEIGHTS):
        return f"weighs the paths ({_shown(texts)}), which count alike here. Repeat each to match."
    return None


def heads(table: Table, column: str, texts: list[str]) -> str | None:
    """Where each row has been taken for one person."""
    is_counted = table.has("count") and "count" not in table.source.fill
    headed = _says(table, column, f"{_WEIGHTS}|{_HEADS}")
    if headed and not is_counted and texts != ["1"] and _figures(texts).notna().all():
        return f"may count people ({_shown(texts)}). If so: {_mapping(table, column, 'count')}."
    return None


def figures(table: Table, column: str, texts: list[str]) -> str | None:
    """Beside a grid of rates, such as an ultimate column under an unknown name."""
    if table.origins.is_grid and table.holds_numbers(column):
        remedy = "Head it as the others are."
        if _says(table, column, "ult|ultimate"):
            remedy = "Give it apart, by attained age, as `ultimate` with `select_years`."
        return f"holds figures beside the grid ({_shown(texts[:3])}). {remedy}"
    return None


def status(table: Table, column: str, texts: list[str]) -> str | None:
    meant = {STATUSES.get(plain(text)) for text in texts}
    words = (
        "status|stat|sts|statut|situation|(in)?active|deceased|dead|alive|retired|deferred|leaver"
    )
    headed = _says(table, column, f"{words}|opt(ed)?_out|in_(scheme|plan|service)|eligible")
    if (headed and len(texts) > 1 and not _says(table, column, "marital|civil")) or (
        len(texts) < 30 and meant - {None} and meant != {"active"}
    ):
        return (
            f"holds a status ({_shown(texts)}). Use it: {_mapping(table, column, 'status')}; or "
            f"{_choice(table, column, texts[0])}."
        )
    return None


def date(table: Table, column: str, texts: list[str]) -> str | None:
    dated = [t for t in texts if periods.frequency_of(t) != "yearly" or periods.has_short_year(t)]
    if _says(table, column, "year|anno|annee|jahr|ano|jaar"):
        dated = [text for text in texts if periods.year_of(text)]
    elif not _says(table, column, "dat|fecha", whole=False):  # six digits may be an amount
        dated = [text for text in dated if not text.isdigit()]
    headed, partly = _says(table, column, _ENDINGS, whole=False), (table.peek(column) == "").any()
    # Some rows marked under such a header are leavers, whether by a date, a day number or a letter.
    of_days = _figures(texts).between(*_DAY_NUMBERS).all() and all(map(str.isdigit, texts))
    if not _says(table, column, _MONEY, whole=False) and (
        (headed and (partly or of_days)) or (partly and of_days)
    ):
        dated = texts
    elif headed and set(map(plain, texts)) in _YES_AND_NO:
        return (
            f"may mark those who have left ({_shown(texts)}). If so, keep the others with `where`."
        )
    endless = [text for text in texts if re.search("(?<![0-9])(9999|2999|2099)(?![0-9])", text)]
    if len(dated + endless) * 2 < len(texts) or not (headed or partly or len(texts) > 1):
        return None
    if headed or partly or endless:
        staying = [""] * bool(partly) + endless
        kept = (
            f"If so, {_choice(table, column, staying[0])}; or give" if len(staying) == 1 else "Give"
        )
        return f"may hold dates of leaving ({_shown(texts[:2])}). {kept} a status."
    kept = _choice(table, column, texts[0])
    return f"holds dates ({_shown(texts[:2])}). Map it to birth_date or hire_date, or {kept}."


def part_time(table: Table, column: str, texts: list[str]) -> str | None:
    commonest = _figures([table.peek(column).mode()[0]])[0]
    values = _figures(texts)
    shares = commonest in (1, 100) and values.between(commonest / 10, commonest).all()
    worded = any(re.fullmatch("part_?time|teilzeit|deeltijd", plain(text)) for text in texts[:30])
    if len(texts) > 1 and (shares or worded or _says(table, column, _PART_TIME, whole=False)):
        return (
            f"holds shares of full time ({_shown(texts)}). Pay and service are taken as they are "
            "given, so give actual pay and credited service."
        )
    return None


def group(table: Table, column: str, texts: list[str]) -> str | None:
    if len(texts) > 1 and _says(table, column, _CLASSES):
        return (
            f"puts people in classes ({_shown(texts)}). If their rules differ, use it: "
            f"{_mapping(table, column, 'tier')}; or {_choice(table, column, texts[0])}."
        )
    return None


def band(table: Table, column: str, texts: list[str]) -> str | None:
    """Beside a grid of people, under a header that may be a band but is not understood."""
    return figures(table, column, texts) if re.search("[0-9]", table.header(column)) else None


def _has_figures(table: Table, column: str, texts: list[str]) -> bool:
    nonzero = any(re.search("[1-9]", text) for text in texts)
    return nonzero and table.holds_numbers(column) and not date(table, column, texts)


def amount(name: str) -> Concern:
    """A second amount beside the one of this name, or else that amount under an unknown header."""

    def test(table: Table, column: str, texts: list[str]) -> str | None:
        if not _has_figures(table, column, texts) or _says(
            table, column, f"{_FREQUENCIES}|percent"
        ):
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
    named = (name for name, words in _FLOWS.items() if _says(table, column, words, whole=False))
    name = next(named, None)
    # A figure that never changes describes the plan, unless it is headed as a flow.
    is_other = _says(table, column, _OF_INVESTMENTS, whole=False) or (
        not name and len(texts) == 1 < len(table.cells)
    )
    is_lone_total = name and _says(table, column, "total_refunds?")
    if not _has_figures(table, column, texts) or is_other:
        return None
    if _says(table, column, _NO_FLOWS, whole=False) and not is_lone_total:
        return None
    if name and table.has(name) and _says(table, name, "total[e]?"):
        return None  # one of that total's parts
    own, what = name or "expenses", name or "expenses, and no other flow"
    before = f"{table.header(own)} + " if table.has(own) else ""
    return f"holds amounts. If they are further {what}: {_mapping(table, column, own, before)}."


ANY_TABLE = Concerns((unit,))
OF_RATES = Concerns((unit, figures))
