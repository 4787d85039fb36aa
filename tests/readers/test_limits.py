"""Small files that ask for too much are refused in one line, before the memory is taken."""

import io
import struct
import zipfile

import pandas as pd
import pytest

import bayespension as bp
from bayespension.readers import limits
from bayespension.readers.files.extents import require_small_sheets

CELL = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
ONE = '<table:table-cell office:value-type="float" office:value="1" {}/>'
ACROSS = 'table:number-columns-repeated="{}"'


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def row(cells, times=1):
    return f'<table:table-row table:number-rows-repeated="{times}">{cells}</table:table-row>'


def empty(times):
    return f"<table:table-cell {ACROSS.format(times)}/>"


def ods(*sheets):
    tables = "".join(f'<table:table table:name="a">{rows}</table:table>' for rows in sheets)
    return zipped({"content.xml": f"<office:document-content>{tables}</office:document-content>"})


def xlsb(row, column):
    records = struct.pack("<BBI", 0, 4, row) + struct.pack("<BBIId", 5, 16, column, 0, 1.0)
    return zipped({"xl/workbook.bin": b"", "xl/worksheets/sheet1.bin": b"\x91\x01\x00" + records})


@pytest.mark.parametrize(
    ("content", "what"),
    [
        (ods(row(ONE.format(ACROSS.format(90)), 10**6)), "cells"),
        (ods(row(empty(1), 10**6) + row(empty(1000) + ONE.format(""))), "cells"),
        (ods(*[row(ONE.format(ACROSS.format(20)), 10**6)] * 2), "cells"),
        (ods(row(CELL.format("x" * 2000), 10**6)), "characters"),
        (ods(row(CELL.format('<text:s text:c="99999999999"/>'))), "characters"),
        (xlsb(10**6, 16_000), "cells"),
    ],
    ids=["repeats", "far corner", "sheets", "repeated text", "spaces", "xlsb"],
)
def test_a_workbook_is_measured_before_it_is_loaded(cli, tmp_path, monkeypatch, content, what):
    monkeypatch.setattr("python_calamine.CalamineWorkbook", None)
    (tmp_path / "book").write_bytes(content)
    code, _, errors = cli("read", tmp_path / "book", "--as", "rates")
    assert (code, errors.count("\n")) == (2, 1)
    assert "book: has more than the limit of" in errors
    assert f"000 {what}" in errors


def test_the_empty_cells_that_pad_a_sheet_do_not_count():
    require_small_sheets(ods(row(ONE.format("") + empty(16_383)) + row(empty(16_384), 10**6)), "a")
    require_small_sheets(xlsb(10**6, 20), "a")


@pytest.mark.parametrize("write", [pd.DataFrame.to_parquet, pd.DataFrame.to_excel])
def test_a_text_that_is_stored_once_counts_for_every_cell(tmp_path, monkeypatch, write):
    file = tmp_path / "rates.xlsx"
    write(pd.DataFrame({"age": range(20), "rate": 0.1, "remark": "x" * 100}), file, index=False)
    monkeypatch.setattr(limits, "MOST_CHARACTERS", 1999)
    with pytest.raises(bp.InputError, match="1,999 characters"):
        bp.read(file, kind="rates")


@pytest.mark.parametrize(
    ("cells", "problem"),
    [
        ("20-999999999,0-4,10,40000", "row 2, column 'age': .* up to 120"),
        ("40-44,0-999,10,40000", "row 2, column 'seniority': .* up to 120"),
        (f"20-{'9' * 5000},0-4,10,40000", "row 2, column 'age': .* up to 120"),
        ("40,10,1e30,40000", "column 'count': '1e30' makes more than 10,000,000,000 people"),
        ("40,10,1,1e300", "column 'salary': '1e300' is too large"),
    ],
    ids=["age", "service", "digits", "count", "amount"],
)
def test_a_census_beyond_belief_is_refused(write, cells, problem):
    file = write("census.csv", f"sex,age,seniority,count,salary\nF,{cells}\n")
    with pytest.raises(bp.InputError, match=problem):
        bp.read(file, kind="members")


def test_bands_are_counted_before_they_are_spread(write, monkeypatch):
    file = write("census.csv", "sex,age,seniority,count,salary\nF,40-59,0-19,10,40000\n")
    monkeypatch.setattr(limits, "MOST_ROWS", 399)
    with pytest.raises(bp.InputError, match="census.csv: .* 399 rows, with its bands spread"):
        bp.read(file, kind="members")


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("x = " + "[" * 5000 + "]" * 5000, "nested more than 50 deep"),
        ("x = " + "{ a = " * 60 + "1" + "}" * 60, "nested more than 50 deep"),
        ("[scenarios.z]\nfund" + ".a" * 3000 + " = 1", "nested more than 50 deep"),
        ("[scenarios.z]\nfund" + '."a"' * 1200 + " = 1", "nested more than 50 deep"),
        ("fund.opening_value = " + "9" * 5000, "too large"),
        ("fund.opening_value = 0x" + "f" * 5000, "fund.opening_value: is too large"),
    ],
    ids=["lists", "tables", "key", "quoted key", "digits", "hexadecimal"],
)
def test_a_study_beyond_the_parser_is_refused(cli, write, text, problem):
    code, _, errors = cli("check", write("study.toml", f"format = 1\n{text}\n"))
    assert (code, errors.count("\n")) == (2, 1)
    assert problem in errors
