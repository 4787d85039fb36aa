"""None of Excel's limits loses anything."""

from io import BytesIO

import numpy as np
import pandas as pd
import pytest
from xlsxwriter import Workbook

from bayespension.report import workbook


@pytest.fixture
def written(tmp_path):
    def written(tables):
        workbook._write_sheets(workbook._sheets(tables, ["Title"]), tmp_path / "tables.xlsx")
        assert [file.name for file in tmp_path.iterdir()] == ["tables.xlsx"]
        return pd.read_excel(tmp_path / "tables.xlsx", sheet_name=None, engine="openpyxl")

    return written


def test_a_sheet_is_filled_to_its_last_row_and_no_further():
    sheets = workbook._sheets({"quantiles": pd.DataFrame({"mean": np.zeros(1_224_000)})}, [])
    rows = Workbook(BytesIO()).add_worksheet().xls_rowmax - 1
    assert [len(sheets[name]) for name in ("quantiles", "quantiles (2)")] == [
        rows,
        1_224_000 - rows,
    ]


def test_a_large_table_continues_on_other_sheets(written, monkeypatch):
    monkeypatch.setattr(workbook, "_MOST_ROWS", 2)
    monkeypatch.setattr(workbook, "_MOST_COLUMNS", 2)
    table = pd.DataFrame({"a": ["=1", "b", "c"], "b": [True, False, True], "c": [0.5, np.inf, 2]})
    summary, *parts = written({"t": table}).values()
    rows = [pd.concat(pair, axis=1) for pair in (parts[:2], parts[2:])]
    pd.testing.assert_frame_equal(pd.concat(rows, ignore_index=True), table)
    assert summary["Summary"][1].endswith("It is on t, t (2), t (3), t (4).")


def test_a_long_text_continues_in_the_next_columns(written):
    text = "abcdefg" * 10_000
    sheet = written({"t": pd.DataFrame({"value": [text, "short"], "after": 1})})["t"]
    assert sheet.filter(like="value").fillna("").agg("".join, axis=1).tolist() == [text, "short"]


def test_every_table_gets_a_sheet_whatever_its_name(written):
    names = ["x" * 31 + "a", "x" * 31 + "b", "Summary", "a/b"]
    sheets = written({name: pd.DataFrame({"name": [name]}) for name in names})
    lines = sheets.pop("summary")["Summary"].tolist()[1:]
    assert lines == [f"The table {s['name'][0]} is on the sheet {t}." for t, s in sheets.items()]
    assert len(lines) == len(names)
