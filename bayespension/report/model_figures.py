"""Charts of a fitted model beside its data."""

from math import ceil
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayespension.charts import GREY, PALETTE, chart, legend, line_styles, point_styles
from bayespension.report.figures import panels, panels_legend
from bayespension.report.labels import VARIABLES, Scale

_MOST_WRITTEN_STATES = 11
_FEWEST_AT_RISK = 30
_BAND = ["mean", "p5", "p95"]
_FORECASTS = {"posterior": "This model", "plug_in": "Parameters known", "naive": "Naive"}


def transition_map(transitions: pd.DataFrame) -> Axes:
    """The best model's yearly probabilities, averaged over any groups."""
    matrix = _best(transitions).pivot_table("probability", "state", "next_state", sort=False)
    axes = Figure(figsize=(4.8, 3.5), layout="constrained").add_subplot()
    axes.pcolormesh(matrix, cmap="Blues", vmin=0, vmax=1)
    axes.invert_yaxis()
    centres = [position + 0.5 for position in range(len(matrix))]
    axes.set_xticks(centres, matrix.columns, parse_math=False)
    axes.set_yticks(centres, matrix.index, parse_math=False)
    axes.set(xlabel="class next year", ylabel="class this year")
    if len(matrix) <= _MOST_WRITTEN_STATES:
        for y, row in zip(centres, matrix.to_numpy(), strict=True):
            for x, chance in zip(centres, row, strict=True):
                colour = "white" if chance > 0.55 else "black"
                axes.text(x, y, f"{chance:.0%}", ha="center", va="center", size=8, color=colour)
    return axes


def hazard_panels(hazards: pd.DataFrame) -> Axes:
    """For each state, every model's chance of leaving by duration; a Markov model's is level."""
    states = list(hazards.groupby(["group", "state"], sort=False))
    grid = panels(len(states), "chance of leaving, %", "years in the class")
    longest = max(hazards["duration"].max(), 2)
    for axes, ((group, state), table) in zip(grid, states, strict=True):
        axes.set_title(state if group == "all" else f"{state}, {group}", size=9, parse_math=False)
        for (model, curve), style in zip(
            table.groupby("model", sort=False), line_styles(), strict=False
        ):
            drawn = curve.set_index("duration")[_BAND].reindex(range(1, longest + 1)).ffill()
            _banded(axes, 100 * drawn, model, **style | ({"ls": "--"} if len(curve) == 1 else {}))
    panels_legend(grid[0])
    return grid[0]


def rate_panels(rates: pd.DataFrame) -> Axes:
    """Each move's yearly rate by age, as the best model expects it of the people observed."""
    moves = list(_best(rates).groupby("move", sort=False))
    grid = panels(len(moves), "a year, %", "age", sharey=False)
    for axes, (move, table) in zip(grid, moves, strict=True):
        shown = table[table["exposure"] >= min(_FEWEST_AT_RISK, table["exposure"].median())]
        drawn = 100 * shown.set_index("age")[[*_BAND, "observed"]]
        axes.set_title(move.replace("->", "→"), size=8, parse_math=False)
        axes.plot(drawn["observed"], ".", color=GREY, ms=2, label="observed")
        _banded(axes, drawn, "fitted, with 90% band", color=PALETTE[0])
    panels_legend(grid[0])
    return grid[0]


def correlogram(correlations: pd.DataFrame) -> Axes:
    axes = chart("correlation", across="lag, years")
    table = _best(correlations)
    for (name, own), style in zip(
        table.groupby("series", sort=False), point_styles(), strict=False
    ):
        axes.plot(own["lag"], own["acf"], label=f"ACF, {name}", **style)
        axes.plot(own["lag"], own["pacf"], fillstyle="none", label=f"PACF, {name}", **style)
    band = table["band"].iloc[0]
    axes.axhspan(-band, band, color=GREY, alpha=0.12, lw=0)
    axes.set_ylim(-1, 1)
    axes.margins(x=0.05)
    legend(axes)
    return axes


def qq_chart(points: pd.DataFrame) -> Axes:
    axes = chart("residual, standard deviations", across="normal quantile")
    for (name, own), style in zip(
        _best(points).groupby("series", sort=False), point_styles(), strict=False
    ):
        axes.plot(own["normal"], own["residual"], ms=4, label=name, **style)
    axes.axline((0, 0), slope=1, color=GREY, lw=0.8)
    axes.margins(x=0.05)
    legend(axes)
    return axes


def life_expectancy_chart(expectancies: pd.DataFrame) -> Axes:
    age = expectancies["age"].iloc[0]
    axes = chart(f"further years at age {age}")
    shown = expectancies.query("variable == 'life_expectancy' and age == @age")
    for (sex, both), colour in zip(shown.groupby("sex"), PALETTE, strict=False):
        for basis, own in both.groupby("basis"):
            style = "-" if basis == "cohort" else "--"
            _banded(axes, own.set_index("year"), f"{sex}, {basis}", color=colour, ls=style)
    legend(axes)
    return axes


def replay_chart(forecasts: pd.DataFrame, currency: str) -> Axes:
    shown = _best(forecasts).query("forecast == 'posterior'").set_index("year")
    scale = Scale.of(VARIABLES["fund_value"], shown["p95"].max(), currency)
    axes = chart(scale.unit)
    for (origin, own), style in zip(shown.groupby("origin"), line_styles(), strict=False):
        band = own[["p50", "p5", "p95"]].set_axis(_BAND, axis=1) / scale.divisor
        _banded(axes, band, f"median from {origin}", **style)
    real = shown.groupby("year")["observed"].first() / scale.divisor
    axes.plot(real, "o", color="black", ms=4, label="real")
    legend(axes, 3)
    return axes


def coverage_chart(scores: pd.DataFrame) -> Axes:
    axes = chart("inside the 90% band, %", across="years ahead")
    coverage = 100 * _best(scores).pivot_table("coverage90", "horizon", "forecast")
    for (forecast, label), colour, style in zip(
        _FORECASTS.items(), PALETTE, ("o-", "s--", "^:"), strict=False
    ):
        axes.plot(coverage[forecast], style, color=colour, ms=4, label=label)
    axes.axhline(90, color=GREY, lw=0.8)
    axes.set_ylim(0, 103)
    axes.margins(x=0.03)
    legend(axes, 3)
    return axes


def _best(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["model"] == table["model"].iloc[0]]


def _banded(axes: Axes, table: pd.DataFrame, label: str, **style: Any) -> None:
    axes.plot(table["mean"], label=label, **style)
    axes.fill_between(table.index, table["p5"], table["p95"], color=style["color"], alpha=0.2, lw=0)


def deposits_chart(deposits: pd.DataFrame) -> Axes:
    scale = Scale.of(VARIABLES["contributions"], deposits["actual"].max(), "")
    shown = deposits.set_index(["model", "years"]) / scale.divisor
    return _against_observed(
        shown.rename(columns={"actual": "observed"}), scale.unit, "years from first observation"
    )


def check_chart(checks: pd.DataFrame, check: str, label: str) -> Axes:
    chosen = checks[checks["check"] == check].drop(columns="check")
    return _against_observed(100 * chosen.set_index(["model", "value"]), "share, %", label)


def _against_observed(table: pd.DataFrame, unit: str, label: str) -> Axes:
    axes = chart(unit, across=label)
    models = table.groupby(level=0, sort=False)
    for (model, rows), style in zip(models, line_styles(), strict=False):
        positions = range(len(rows))
        _banded(axes, rows.reset_index(drop=True), model, **style)
    axes.plot(positions, rows["observed"], "o", color=GREY, ms=4, label="observed")
    step = ceil(len(rows) / 12)
    axes.set_xticks(positions[::step], rows.index.get_level_values(1)[::step], parse_math=False)
    axes.margins(x=0.03)
    legend(axes, 3)
    return axes
