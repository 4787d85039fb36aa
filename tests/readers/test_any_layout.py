"""A known table, printed at random, comes back or is refused; once described, it comes back."""

from contextlib import suppress
from itertools import product

import numpy as np
import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st

import bayespension as bp
from tests.readers.advice import noted
from tests.readers.printing import cells_between, saved

AXES = {
    "age": ([25, 30, 35, 40, 50], ["Age", "Attained age", "Età"]),
    "seniority": ([0, 1, 2, 5], ["Service", "Years of service", "Completed years of service"]),
    "entry_age": ([20, 25, 35], ["Entry age", "Age at hire"]),
    "year": ([2026, 2027, 2028], ["Year"]),
    "term": ([1, 2, 5, 10], ["Term", "Maturity"]),
    "path": ([1, 2, 3, 4], ["Scenario", "Path"]),
}
WORDED = {"age": "Age {}", "term": "{} Yr", "path": "Scenario {}", "entry_age": "Entry age {}"}
KINDS = {
    # The kind, its two axes, its values' name, and the typical size of those.
    "select by service": ("rates", "age", "seniority", "rate", 0.08),
    "select by entry age": ("rates", "age", "entry_age", "rate", 0.08),
    "improvement": ("improvement", "age", "year", "improvement", 0.015),
    "scenarios": ("scenarios", "path", "year", "returns", 0.06),
    "curves": ("curve", "term", "year", "rate", 0.03),
}
UNITS = {
    "fraction": (1, ""),
    "percent": (100, "(%)"),
    "per 100": (100, "per 100"),
    "per-mille": (1000, "per 1,000"),
}


def known(name):
    _, first, second, _, size = KINDS[name]
    cells = list(product(AXES[first][0], AXES[second][0]))
    if second == "entry_age":
        cells = [(age, entry) for age, entry in cells if age >= entry]
    figures = size * np.random.default_rng(1).uniform(0.7, 1.6, len(cells))
    return dict(zip(cells, figures.round(4).tolist(), strict=True))


@st.composite
def printings(draw, name):
    """The rows of a sheet, and the options that describe its table."""
    _, first, second, values, _ = KINDS[name]
    unit, said_in = (
        draw(st.sampled_from(list(UNITS))),
        draw(st.sampled_from(["title", "header", "cells", "nowhere"])),
    )
    times, words = UNITS[unit]
    signs = said_in == "cells" and times == 100
    truth = {
        key: f"{value * times:.6g}%" if signs else round(value * times, 8)
        for key, value in known(name).items()
    }
    described = {"unit": "percent" if times == 100 else unit}
    if name == "scenarios" and unit == "per-mille":
        said_in, described = "title", {}
    header_words = words * (said_in == "header")
    if draw(st.booleans()):
        first, second = second, first
        truth = {(b, a): value for (a, b), value in truth.items()}
    down, across = (draw(st.sampled_from(AXES[axis][1])) for axis in (first, second))
    shape = draw(
        st.sampled_from(
            ["long", "caption", "centred", "beside", "corner", "labels", "bare", "no corner"]
        )
    )
    if shape == "long":
        head, body = (
            [[down, across, f"{values} {header_words}".strip()]],
            [[*key, value] for key, value in truth.items()],
        )
    else:
        labels = [
            WORDED.get(second, "{}").format(each) if shape == "labels" else each
            for each in AXES[second][0]
        ]
        caption = f"{across} {header_words}".strip()
        head = {
            "caption": [["", caption], [down, *labels]],
            "centred": [["", "", caption], [down, *labels]],
            "beside": [[down, caption], ["", *labels]],
            "corner": [[f"{down} \\ {across}", *labels]],
            "no corner": [["", *labels]],
        }.get(shape, [[down, *labels]])
        body = [
            [row, *(truth.get((row, each), "") for each in AXES[second][0])]
            for row in AXES[first][0]
        ]
        described |= {"down": first, "across": second} | (
            {"values": values} if name == "scenarios" else {}
        )
    above = [[f"Assumed {values} {words * (said_in == 'title')}".strip()], []][
        : draw(st.integers(int(said_in == "title"), 2))
    ]
    left, below = (
        draw(st.integers(0, 2)),
        [[], ["Source: an invented report"]] * draw(st.booleans()),
    )
    described |= {"range": cells_between(len(above), left, head + body), "header_rows": len(head)}
    return [*above, *([""] * left + row for row in head + body), *below], described


def figures(name, file, **options):
    kind, first, second, values, _ = KINDS[name]
    if kind == "curve":
        return {
            (term, 2027): rate
            for term, rate, _ in noted(file, kind=kind, as_of=2027, **options)[0].to_numpy()
        }
    table = noted(file, kind=kind, **options)[0]
    assert set(table) - {"sex"} == {first, second, values}
    return table.set_index([first, second])[values].to_dict()


@pytest.mark.long
@pytest.mark.parametrize("name", KINDS)
@settings(max_examples=80)
@given(data=st.data(), form=st.sampled_from(["csv", "windows", "xlsx"]))
def test_a_printed_table_comes_back_or_is_refused(tmp_path_factory, name, data, form):
    rows, described = data.draw(printings(name))
    file = saved(tmp_path_factory.getbasetemp(), rows, form)
    truth = {key: value for key, value in known(name).items() if name != "curves" or key[1] == 2027}
    assert figures(name, file, **described) == pytest.approx(truth)
    with suppress(bp.InputError):
        assert figures(name, file) == pytest.approx(truth)
        event("read with no description")
