"""The one way in for every table: a source to its named columns and chosen rows."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import pandas as pd

from bayespension.errors import InputError, Problems, note, unknown
from bayespension.readers import eurostat
from bayespension.readers.amounts import yearly_amounts
from bayespension.readers.axes import axes_of
from bayespension.readers.cells import as_texts
from bayespension.readers.files.formats import read_grid
from bayespension.readers.files.workbook import SheetsBySexError
from bayespension.readers.headers import named, with_bands_joined, with_percent_signs, with_sections
from bayespension.readers.layout import lengthen
from bayespension.readers.named_cells import PART, Origins
from bayespension.readers.selection import filtered, within_spans, without_totals
from bayespension.readers.source import Source
from bayespension.readers.table import Table
from bayespension.readers.unused import ANY_TABLE, Concerns, account_for
from bayespension.readers.vocabulary import AMOUNTS, KEYS, NO_HEADER, SEXES, plain, sex_in

_NEVER_MISSING = set(KEYS) - {"state"}
"""In which 0 or 99 may well be meant."""
_OF_SOME_KINDS = (
    *("statuses", "as_of", "grids", "annual", "growth", "add_up"),
    *("unit", "interpolate", "rates", "compounding"),
)


@dataclass(frozen=True)
class Kind:
    """What a reader expects of its tables."""

    axes: tuple[str, ...] = ("year",)
    """What may run down and across."""
    values: str = ""
    """What the cells of a grid hold, if the table is one figure by its axes."""
    options: tuple[str, ...] = ()
    """Those that it takes, of the options that only some kinds do."""
    totals_in: Sequence[str] = KEYS
    """The columns in which a word such as Total marks a row to leave out."""
    concerns: Concerns = ANY_TABLE
    prepare: Callable[[Table], Table] = with_percent_signs
    """What undoes a way of printing that is peculiar to the kind."""


@contextmanager
def reading(source: Source, kind: Kind) -> Iterator[Table]:
    """The open table. Afterwards, whichever columns were not read are accounted for."""
    table = open_table(source, kind)
    yield table
    account_for(table, kind.concerns)


def open_table(source: Source, kind: Kind) -> Table:
    """Read a source in long form, with its column mapping and row filters applied."""
    for key in _OF_SOME_KINDS:
        if key not in kind.options and getattr(source, key):
            note(f"{source.label}: `{key}` has no effect on this kind of table.")
    return _opened(source, kind)


def _opened(source: Source, kind: Kind) -> Table:
    if source.files:
        return _joined(source, source.parts, kind)
    try:
        table = _shaped(source, kind)
    except SheetsBySexError as error:
        return _joined(source, [source.changed(sheet=each) for each in error.sheets], kind)
    table = without_totals(filtered(table), kind.totals_in)
    _require_columns(table, source.multiply, "multiply")
    for name, header in source.columns.items():
        if _is_formula(header) and not table.has(header):
            table = _calculated(table, name, header)
    for name, steps in source.shift.items():
        shifted = (table.numbers(name, signed=True) + steps) / (table.factor(name) or 1)
        table = table.with_column(table.find(name) or name, shifted)
    table = within_spans(table)
    if table.cells.empty:
        raise InputError(f"{table.name}: no rows to read. Check the file and any filter on it.")
    return table


def _shaped(source: Source, kind: Kind) -> Table:
    grid = read_grid(source)
    is_packed = eurostat.is_packed(grid)
    table = named(
        eurostat.unpacked(grid) if is_packed else eurostat.with_labels_apart(grid), source
    )
    if table.cells.columns.empty:
        raise InputError(f"{table.name}: has no cells. Check the file, and any `range`.")
    # A column may be named as the file has it, or as it is once the table is long.
    table = without_totals(table, ()) if source.ignore else table
    later = [header for header in source.ignore if not table.named(header)]
    table = _without(table, [header for header in source.ignore if header not in later])
    early = {name: found for name, h in source.columns.items() if (found := table.named(h))}
    table = _of_its_own_sex(_mapped(with_bands_joined(with_sections(kind.prepare(table))), early))
    table = lengthen(*axes_of(table, kind.axes, bool(kind.values)))
    if is_packed and "value" in table.cells:
        table = replace(table, cells=eurostat.with_flags_apart(table.cells))
    rest = {n: h for n, h in source.columns.items() if n not in early and not _is_formula(h)}
    if source.values:
        if not table.has("value"):
            raise table.lacking("grid for `values` to name", "Say what runs `down` and `across`.")
        rest[source.values] = "value"
    elif kind.values and table.has_unnamed_values and not table.has(kind.values):
        table = replace(table, headers=table.headers | {"value": kind.values})
    return _completed(_mapped(_without(table, later), rest))


def _require_columns(table: Table, names: Iterable[str], option: str) -> None:
    for name in names:
        if not (table.named(name) or name in table.source.columns):
            raise InputError(f"{table.name}: {option}: {unknown('column', name, _choices(table))}")


def _choices(table: Table) -> list[str]:
    """The headers by which a user can name its columns."""
    return [table.header(column) for column in table.cells.columns if column in table.headers]


def _without(table: Table, headers: list[str]) -> Table:
    _require_columns(table, headers, "ignore")
    dropped = {table.named(header) for header in headers}
    return replace(table, cells=table.cells.drop(columns=[c for c in table.cells if c in dropped]))


def _mapped(table: Table, columns: dict[str, str]) -> Table:
    cells, headers, levels, replaced = {}, dict(table.headers), dict(table.levels), []
    for name, header in columns.items():
        if (found := table.named(header)) is None:
            raise InputError(
                f"{table.name}: {unknown('column', header, _choices(table))} "
                f'Rename one, or map it: columns = {{ {name} = "its header" }}.'
            )
        if name in ("female", "male") and found != name:
            if sex_in(table.header(found)) not in (name, "total"):
                raise InputError(f"{table.name}: '{header}' is mapped to {name}. Swap the two.")
            replaced.append(found)
        own = plain(name)
        if found != own and own in table.cells and own not in cells:
            cells[f"{name}_replaced"] = table.cells[own]
            headers[f"{name}_replaced"] = table.header(name)
        cells[own], headers[own] = table.cells[found], table.header(found)
        levels[own] = table.levels.get(found, ())
    kept = table.cells.assign(**cells).drop(columns=[c for c in replaced if c not in cells])
    return replace(table, cells=kept, headers=headers, levels=levels)


def _of_its_own_sex(table: Table) -> Table:
    """One column that is chosen among several for each sex must not serve the other sex too."""
    source, sexed = table.source, [h for h in table.file_headers if sex_in(h) != "total"]
    names = [name for name in source.columns if name in table.cells and name not in SEXES]
    if len({sex_in(table.header(name)) for name in names} - {"total"}) > 1 and set(names) & set(
        KEYS
    ):
        raise InputError(
            f"{table.name}: `columns` names some of each sex. Leave the sex out of them."
        )
    chosen = {header for header in map(table.header, names) if header in sexed}
    sexes = set(map(sex_in, chosen))
    if len(sexes) != 1 or table.has("sex") or "sex" in source.fill or "id" in table.cells:
        return table
    if len(sexed) > 2 * len(chosen) or any(NO_HEADER in header for header in chosen):
        return table.with_column("sex", sexes.pop())
    return table


def _is_formula(header: str) -> bool:
    return " + " in header or " * " in header


def _calculated(table: Table, name: str, formula: str) -> Table:
    """A sum of columns, or of their products. An empty term adds nothing, unless all are empty."""
    terms = []
    for first, *factors in (term.split(" * ") for term in formula.split(" + ")):
        # A factor such as the payments in a year takes the place of what a header says of them.
        term = (
            table.numbers(first, optional=True)
            if factors
            else yearly_amounts(table, first, optional=True)
        )
        for factor in factors:
            term = term * table.numbers(factor, optional=True)
        terms.append(term)
    total = pd.concat(terms, axis=1).sum(axis=1, min_count=1)
    cells = table.cells.drop(columns=[table.find(each) for each in re.split(r" [+*] ", formula)])
    return replace(
        table,
        cells=cells.assign(**{name: total}),
        headers=table.headers | {name: name},
        calculated=(*table.calculated, name),
    )


def _completed(table: Table) -> Table:
    """With the user's own marks of missing values emptied, and then their `fill`."""
    cells, source = table.cells, table.source
    if source.missing:
        marks = {*source.missing, *(mark.removesuffix(".0") for mark in source.missing)}
        sizes = pd.to_numeric(pd.Series(source.missing), errors="coerce").dropna()

        def emptied(own: pd.Series) -> pd.Series:
            texts = as_texts(own)
            return own.mask(texts.isin(marks) | pd.to_numeric(texts, errors="coerce").isin(sizes))

        cells = cells.assign(
            **{c: emptied(own) for c, own in cells.items() if c not in _NEVER_MISSING}
        )
    for name, value in source.fill.items():
        if (found := table.find(name)) is None:
            cells = cells.assign(**{plain(name): value})
        else:
            own = cells[found].astype(object)
            cells = cells.assign(**{found: own.mask(as_texts(own) == "", value)})
    return replace(table, cells=cells)


def _joined(source: Source, sources: list[Source], kind: Kind) -> Table:
    problems, parts = Problems(), []
    for part in sources:
        with problems.at(""):
            parts.append(_under_common_names(_opened(part, kind)))
    problems.raise_any()
    for number, table in enumerate(parts):
        for earlier in (each for each in parts[:number] if each.cells.equals(table.cells)):
            if earlier.titled_sex == table.titled_sex:
                raise InputError(f"{table.name}: has the same rows as {earlier.name}. Remove one.")
    sexes = [each.titled_sex for each in parts]
    if len(set(sexes)) > 1 and not any(each.has("sex") for each in parts):
        parts = [replace(t, cells=t.cells.assign(sex=s)) for t, s in zip(parts, sexes, strict=True)]
    cells = pd.concat(t.cells.set_axis(t.cells.index + n * PART) for n, t in enumerate(parts))
    return Table(
        source,
        cells,
        " ".join(dict.fromkeys(each.title for each in parts)),
        headers={name: header for t in reversed(parts) for name, header in t.headers.items()},
        levels={name: levels for t in reversed(parts) for name, levels in t.levels.items()},
        file_headers=tuple(header for each in parts for header in each.file_headers),
        origins=Origins(is_grid=all(each.origins.is_grid for each in parts)),
        has_doubts=any(each.has_doubts for each in parts),
        parts=tuple(parts),
        used={name for each in parts for name in each.used},
    )


def _under_common_names(table: Table) -> Table:
    """So that "Annual salary" in one file and "Pay" in another make one column."""
    for name in AMOUNTS:
        if (found := table.find(name)) and found != name:
            table = table.renamed(found, name)
    return table
