"""Whatever is added to any kind of table is used, noted or refused."""

from functools import cache

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayespension as bp
from bayespension.errors import collecting
from bayespension.readers import fund, rates, transitions
from bayespension.readers.census.people import read_members, read_pensioners
from bayespension.readers.curves import read_curve
from bayespension.readers.life_table import read_life_table
from bayespension.readers.markets import MarketData, read_markets
from bayespension.readers.mortality import read_mortality
from bayespension.readers.mortality_tables import read_improvement
from bayespension.readers.panel import read_panel
from bayespension.readers.scenario_set import read_scenario_set
from bayespension.readers.series import read_counts, read_rates
from bayespension.readers.source import Source
from bayespension.readers.together import read_together

YEARS, AGES, RATES = [2020, 2021, 2022], [60, 61, 62], [0.04, 0.05, 0.06]
MONEY, MOVE = [31000, 32000, 33000], {"from": "active", "to": "ill"}
TABLES = {
    "series": (lambda s: read_rates(s, "returns", None), {"year": YEARS, "returns": RATES}),
    "counts": (lambda s: read_counts(s, "count"), {"year": YEARS, "count": AGES}),
    "markets": (
        lambda s: read_markets(MarketData.model_validate(s), None),
        {"year": YEARS, "inflation": RATES, "wage_growth": RATES},
    ),
    "scenario set": (
        lambda s: read_scenario_set(s, None).to_dataframe(),
        {"path": [1, 2, 3], "year": 2020, "inflation": RATES},
    ),
    "mortality": (
        lambda s: read_mortality([s]),
        {"year": 2020, "age": AGES, "deaths": AGES, "exposure": MONEY},
    ),
    "life table": (read_life_table, {"age": AGES, "qx": RATES}),
    "improvement": (read_improvement, {"age": AGES, "improvement": 0.01}),
    "panel": (read_panel, {"id": "a", "year": YEARS, "salary": MONEY}),
    "members": (
        lambda s: read_members(s, ["salary"]),
        {"id": [1, 2, 3], "age": AGES, "service": 20, "salary": MONEY},
    ),
    "grouped members": (
        read_members,
        {"age": ["30-39", "40-49", "50-59"], "service": 5, "count": AGES},
    ),
    "grid": (read_members, {"age": ["30-39", "40-49", "50-59"], "0-4": AGES, "5-9": AGES}),
    "pensioners": (read_pensioners, {"age": AGES, "count": AGES, "pension": MONEY}),
    "pay": (lambda s: fund.read_pay(s, ["salary"]), {"age": AGES, "salary": MONEY}),
    "coefficients": (fund.read_conversion, {"age": AGES, "coefficient": RATES}),
    "cash flows": (
        fund.read_cash_flows,
        {"year": YEARS, "contributions": MONEY, "benefits": MONEY},
    ),
    "history": (fund.read_history, {"year": YEARS, "fund_value": MONEY}),
    "exit rates": (
        lambda s: rates.read_exit_rates(s).grids["total"],
        {"age": [14, 40, 60], "rate": RATES},
    ),
    "factors": (lambda s: rates.read_factors(s).grids["total"], {"age": AGES, "factor": 0.9}),
    "pay rises": (lambda s: rates.read_pay_rises(s).grids["total"], {"age": AGES, "rise": RATES}),
    "curve": (lambda s: list(read_curve(s).items()), {"term": [1, 5, 9], "rate": RATES}),
    "move counts": (
        transitions.read_move_counts,
        MOVE | {"age": AGES, "count": AGES, "exposure": MONEY},
    ),
    "move rates": (transitions.read_move_rates, MOVE | {"age": [14, 40, 60], "rate": RATES}),
}
CELLS = st.sampled_from(
    [
        ["a", "b", "c"],
        [1, 2, 3],
        [52000.5, 61000, 0],
        ["x", "x", "x"],
        ["2020-01-31", "2021-05-01", ""],
        ["Active", "Dead", "Active"],
    ]
)
HEADERS = st.sampled_from(
    ["Department", "Bonus", "Zeta 2", "Plan", "Left on", "Notiz", "Émolument"]
) | st.text("jkqwz", min_size=3, max_size=8)


def outcome(kind, table, folder):
    """The tidy table or None, and all that was said."""
    table.to_csv(file := folder / "table.csv", index=False)
    said = []
    try:
        with collecting(said), read_together(Source(file=file)) as source:
            tidy = TABLES[kind][0](source)
    except bp.InputError as error:
        return None, str(error)
    return pd.DataFrame(tidy).reset_index(drop=not isinstance(tidy, pd.Series)), "\n".join(said)


@cache
def plain(kind, folder):
    return outcome(kind, pd.DataFrame(TABLES[kind][1]), folder)[0]


@pytest.mark.parametrize("kind", TABLES)
def test_the_plain_table_gets_no_note(kind, tmp_path):
    assert outcome(kind, pd.DataFrame(TABLES[kind][1]), tmp_path)[1] == ""


@pytest.mark.parametrize("kind", TABLES)
@settings(max_examples=12)
@given(header=HEADERS, cells=CELLS, place=st.integers(0, 2))
@pytest.mark.slow
def test_an_unknown_column_is_named(kind, tmp_path_factory, header, cells, place):
    table, folder = pd.DataFrame(TABLES[kind][1]), tmp_path_factory.getbasetemp()
    before = plain(kind, folder)
    table.insert(place, header, cells)
    after, said = outcome(kind, table, folder)
    assert header in said
    assert after is None or after.equals(before)


@pytest.mark.parametrize("kind", TABLES)
@settings(max_examples=8)
@given(
    label=st.sampled_from(
        ["Total", "TOTALE", "Subtotal", "Grand total:", "Summe", "Totaal", "Men total", "All", ""]
    ),
    place=st.sampled_from([0.5, 1.5, 3]),
)
@pytest.mark.slow
def test_a_total_row_is_never_counted(kind, tmp_path_factory, label, place):
    table, folder = pd.DataFrame(TABLES[kind][1]), tmp_path_factory.getbasetemp()
    before = plain(kind, folder)
    keys = {"year", "age", "service", "to"}
    sums = ["" if name in keys else table[name].sum() for name in table.columns[1:]]
    table = table.astype(object)
    table.loc[place] = [label, *sums]
    after, said = outcome(kind, table.sort_index(), folder)
    assert "row" in said
    assert after is None or after.equals(before)
