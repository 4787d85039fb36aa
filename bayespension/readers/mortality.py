"""Deaths and exposures, from Human Mortality Database files or from one table."""

import re
from collections.abc import Sequence

import pandas as pd

from bayespension.errors import InputError, listing
from bayespension.readers.source import Source
from bayespension.readers.table import Table, open_table

_CELL = ["year", "sex", "age"]
_HMD_CONTENTS = {"death rates": "rate", "deaths": "deaths", "exposure": "exposure"}


def read_mortality(sources: Sequence[Source]) -> pd.DataFrame:
    """Columns year, sex, age, deaths and exposure (person-years); NaN where missing."""
    tables = [open_table(source) for source in sources]
    names = listing(table.name for table in tables)
    if len(tables) == 1 and not _by_sex_columns(tables[0]):
        cells = _long(tables[0])
    else:
        cells = _hmd(tables, names)
    impossible = cells[(cells["deaths"] > 0) & (cells["exposure"] == 0)]
    if len(impossible):
        first = impossible.iloc[0]
        raise InputError(
            f"{names}: {first['deaths']:g} deaths with no exposure for sex {first['sex']}, age "
            f"{first['age']}, year {first['year']}. Correct the cell, or mark it missing with '.'."
        )
    return cells.sort_values(_CELL, ignore_index=True)


def _by_sex_columns(table: Table) -> list[str]:
    return [sex for sex in ("female", "male", "total") if table.has(sex)]


def _long(table: Table) -> pd.DataFrame:
    cells = pd.DataFrame(
        {"year": table.years(), "sex": table.sexes(), "age": table.ages(open_group=True)}
    )
    table.require_unique(cells)
    exposure = "exposures" if table.has("exposures") else "exposure"
    return cells.assign(
        deaths=table.numbers("deaths", optional=True),
        exposure=table.numbers(exposure, optional=True),
    )


def _hmd(tables: list[Table], names: str) -> pd.DataFrame:
    found = {_hmd_content(table): _hmd_values(table) for table in tables}
    if len(tables) != 2 or len(found) != 2 or "exposure" not in found:
        raise InputError(
            f"{names}: found {listing(found)}. Give two HMD files, Deaths_1x1 (or Mx_1x1) and "
            "Exposures_1x1, or one table with year, sex, age, deaths and exposure."
        )
    countries = {table.title.split(",")[0].strip() for table in tables if "," in table.title}
    if len(countries) > 1:
        raise InputError(f"{names}: these are of {listing(sorted(countries))}. Use one country's.")
    cells = pd.DataFrame(found)
    if "rate" in found:
        cells["deaths"] = cells["rate"] * cells["exposure"]
    return cells[["deaths", "exposure"]].reset_index()


def _hmd_content(table: Table) -> str:
    """What a file holds, by its title or else its name: the order of the files means nothing."""
    if re.search(r"\(cohort", table.title):
        raise InputError(f"{table.name}: holds cohort data. Download the period 1x1 file.")
    for text in (table.title.lower(), table.name.lower().replace("mx_", "death rates")):
        for words, content in _HMD_CONTENTS.items():
            if words in text:
                return content
    raise InputError(
        f"{table.name}: neither its title nor its name says Deaths or Exposures. "
        "Use the HMD file as downloaded."
    )


def _hmd_values(table: Table) -> pd.Series:
    keys = pd.DataFrame({"year": table.years(), "age": table.ages(open_group=True)})
    table.require_unique(keys)
    sexes = _by_sex_columns(table) or ["female", "male"]
    wide = keys.assign(**{sex: table.numbers(sex, optional=True) for sex in sexes})
    return wide.melt(["year", "age"], var_name="sex").set_index(_CELL)["value"]
