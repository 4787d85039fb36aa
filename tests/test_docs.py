import re
import shlex
import tomllib

import pandas as pd
import pytest
from matplotlib import pyplot

import bayespension as bp
from inference import study_reference
from inference.real_data import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_study_reference_is_current():
    assert study_reference.PAGE.read_text("utf-8") == study_reference.render()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize(
    "name", ["README.md", "docs/tutorial.md", "docs/python.md", "docs/pymc.md"]
)
@pytest.mark.long
def test_a_pages_commands_run(name, cli, tmp_path, monkeypatch):
    """In order: a titled block is added to that file, and commands and Python are run."""
    monkeypatch.chdir(tmp_path)
    page, ran, names = (ROOT / name).read_text("utf-8"), 0, {}
    for language, title, text in re.findall(r'```(\w+)(?: title="(.+?)")?\n(.*?)```', page, re.S):
        if title:
            with (tmp_path / title).open("a", encoding="utf-8") as file:
                file.write(text)
        elif language == "python":
            exec(text, names)
            ran += 1
        for command in re.findall(r"^bayespension (.+)", text, re.M) if language == "sh" else ():
            code, _, errors = cli(*shlex.split(command, comments=True))
            assert code == 0, f"{command}: {errors}"
            ran += 1
    pyplot.close("all")
    assert ran >= 2


def test_the_tutorial_builds_the_example_funded():
    page = (ROOT / "docs/tutorial.md").read_text("utf-8")
    text = "".join(re.findall(r'```toml title="study.toml"\n(.*?)```', page, re.S))
    built = tomllib.loads(text.replace("borrowed/", "../"))
    example = tomllib.loads((ROOT / "models/funded.toml").read_text("utf-8"))
    for key in ("components", "fund", "valuation", "scenarios"):
        assert built[key] == example[key]


@pytest.mark.slow
def test_the_tutorials_totals_are_those_of_its_workbook():
    sheet = pd.read_excel(ROOT / "data/funded/export_synthetic.xlsx", "Census", header=2)
    actives = sheet[sheet["Status"] == "Active"]
    found = bp.check("funded").totals["census_totals"].groupby("status").sum(numeric_only=True)
    assert found["heads"].to_dict() == {"active": 3500, "deferred": 200, "retired": 1530}
    assert found["payroll"].sum() == pytest.approx(12 * actives["Monthly Salary"].sum())
    assert found["payroll"].sum() == pytest.approx(145.85e6, rel=1e-6)
