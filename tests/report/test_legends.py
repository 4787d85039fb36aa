"""Every line can be told from the others, and every name can be read."""

from types import SimpleNamespace

import pandas as pd
import pytest

from bayespension.report import figures, fund_figures, lettering, model_figures

pytestmark = pytest.mark.filterwarnings("error")


def differences(names):
    gap = pd.DataFrame({"p5": -1.0, "p50": 0.0, "p95": 1.0}, range(2026, 2030))
    view = SimpleNamespace(scale=SimpleNamespace(unit="%", divisor=1))
    view.differences = {name: gap + place for place, name in enumerate(names)}
    return fund_figures.difference_chart(view)


def looks(lines):
    return {(line.get_color(), line.get_linestyle(), line.get_marker()) for line in lines}


@pytest.mark.parametrize(("name", "count"), [("s", 65), ("a later and dearer retirement ", 9)])
def test_many_scenarios_differ_and_their_legend_fits(name, count):
    axes = differences([f"{name}{number}" for number in range(count)])
    assert len(looks(axes.get_legend().get_lines())) == count
    box, page = axes.get_legend().get_window_extent(), figures.figure_of(axes).bbox
    assert page.contains(*box.min)
    assert page.contains(*box.max)


def test_no_series_is_left_out_for_want_of_a_colour():
    points = pd.DataFrame({"model": "m", "series": list("abcdefghi"), "normal": 0, "residual": 0})
    assert len(looks(model_figures.qq_chart(points).get_legend().get_lines())) == 9


def test_an_svg_leaves_the_letters_to_its_viewer(tmp_path):
    assert "पेंशन" in figures.svg(differences(["पेंशन"]), "name")
    figures.export(differences(["पेंशन"]), "Title", tmp_path / "chart.svg", {})
    assert "पेंशन</text>" in (tmp_path / "chart.svg").read_text("utf-8")


def test_names_that_no_font_has_become_numbers(tmp_path, monkeypatch):
    monkeypatch.setattr(lettering, "_family_with", lambda letter: None)
    axes, stand_ins = differences(["पेंशन योजना", "plain", "年金 2"]), {}
    axes.set_xticks([2026, 2027], ["退職", "b"])
    figures.export(axes, "Title", tmp_path / "chart.png", stand_ins)
    shown = [text.get_text().strip() for text in axes.get_legend().get_texts()]
    assert shown == [stand_ins["पेंशन योजना"], "plain", stand_ins["年金"] + " 2"]
    assert axes.get_xticklabels()[0].get_text() == stand_ins["退職"]
    assert sorted(stand_ins.values()) == ["[1]", "[2]", "[3]"]


def test_another_installed_font_is_used_where_it_has_the_letters(tmp_path):
    """Of the fonts that come with Matplotlib, STIX has this letter and DejaVu Sans lacks it."""
    axes, stand_ins = differences(["の"]), {}
    assert lettering.needs_other_fonts(figures.figure_of(axes))
    figures.export(axes, "Title", tmp_path / "chart.png", stand_ins)
    assert not stand_ins
