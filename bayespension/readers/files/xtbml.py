"""The Society of Actuaries' XTbML tables to a grid of age, qx or improvement, and perhaps year."""

import re
from typing import Any

import pandas as pd

from bayespension.errors import InputError, listing, note
from bayespension.readers import limits
from bayespension.readers.files.grid import Grid
from bayespension.readers.vocabulary import plain, sex_in


def read_xtbml(raw: bytes, name: str, sheet: str | None) -> Grid:
    from defusedxml import ElementTree  # type: ignore[import-untyped, unused-ignore]

    limits.require_within(name, len(raw), limits.MOST_XML_BYTES, "bytes of XML")
    root = ElementTree.fromstring(raw, forbid_dtd=True)
    if root.tag != "XTbML":
        raise InputError(f"{name}: is XML or a web page, but not XTbML. Download it as CSV.")
    content = root.findtext("ContentClassification/ContentType", "")
    measure = "improvement" if re.search("(?i)scale|improvement", content) else "qx"
    if measure == "qx" and not re.search("(?i)mortality|life|cso|cet", content):
        raise InputError(f"{name}: holds '{content}', not mortality. Give a mortality table.")
    table = _choose(root.findall("Table"), name, sheet)
    if float(table.findtext("MetaData/ScalingFactor") or 0) != 0:
        raise InputError(f"{name}: has a ScalingFactor. Save its rates as a table of age and qx.")
    axes = _axes(table)
    rows = [
        (*([axis.get("t")] if len(axes) > 1 else []), cell.get("t"), cell.text)
        for axis in table.findall("Values/Axis")
        for cell in axis.iter("Y")
    ]
    cells = pd.DataFrame(rows, columns=[*axes, measure], index=range(1, len(rows) + 1), dtype=str)
    title = root.findtext("ContentClassification/TableName", "")
    if sex_in(title) == "total":
        title += " " + table.findtext("MetaData/TableDescription", "")
    return Grid(cells, title)


def _axes(table: Any) -> list[str]:
    return [plain(axis.get("id")) for axis in table.findall("MetaData/AxisDef")]


def _choose(tables: list[Any], name: str, sheet: str | None) -> Any:
    usable = {
        str(number): table
        for number, table in enumerate(tables, 1)
        if sorted(_axes(table)) in (["age"], ["age", "year"])
    }
    if not usable:
        raise InputError(
            f"{name}: has no rates by attained age; select rates, by duration, cannot be used. "
            "Give the ultimate or aggregate table."
        )
    if sheet in usable:
        return usable[sheet]
    if sheet is not None or len(usable) > 1:
        described = (
            f"{number} ({table.findtext('MetaData/TableDescription', '')[:120]})"
            for number, table in usable.items()
        )
        raise InputError(f'{name}: has the tables {listing(described)}. Say which: sheet = "1".')
    if len(tables) > 1:
        note(f"{name}: read the ultimate rates, by attained age, and left out the select rates.")
    return next(iter(usable.values()))
