"""Charts of a fitted panel model beside its data."""

from math import ceil

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayespension.report.figures import GREY, PALETTE, chart, legend
from bayespension.report.labels import VARIABLES, Scale

_MOST_WRITTEN_STATES = 11


def transition_map(transitions: pd.DataFrame) -> Axes:
    """The best model's yearly probabilities, averaged over any groups."""
    best = transitions[transitions["model"] == transitions["model"].iloc[0]]
    matrix = best.pivot_table("probability", "state", "next_state", sort=False)
    axes = Figure(figsize=(5, 3.8), layout="constrained").add_subplot()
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
    panels = list(hazards.groupby(["group", "state"], sort=False))
    columns = min(3, len(panels))
    rows = ceil(len(panels) / columns)
    figure = Figure(figsize=(5, 1.0 + 1.4 * rows), layout="constrained")
    grid = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    longest = max(hazards["duration"].max(), 2)
    for axes, ((group, state), table) in zip(grid, panels, strict=False):
        chart("", axes).set_title(
            state if group == "all" else f"{state}, {group}", size=9, parse_math=False
        )
        for (model, curve), colour in zip(
            table.groupby("model", sort=False), PALETTE, strict=False
        ):
            level = len(curve) == 1
            drawn = 100 * curve.set_index("duration")[["mean", "p5", "p95"]]
            drawn = drawn.reindex(range(1, longest + 1)).ffill()
            axes.plot(drawn["mean"], color=colour, ls="--" if level else "-", label=model)
            axes.fill_between(drawn.index, drawn["p5"], drawn["p95"], color=colour, alpha=0.2, lw=0)
        axes.locator_params(axis="x", nbins=3)
    for unused in grid[len(panels) :]:
        unused.remove()
    figure.supxlabel("years in the class", size="medium")
    figure.supylabel("chance of leaving, %", size="medium")
    figure.legend(
        *grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False
    )
    first: Axes = grid[0]
    return first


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
    axes = chart(unit)
    models = table.groupby(level=0, sort=False)
    for (model, rows), colour in zip(models, PALETTE, strict=False):
        positions = range(len(rows))
        axes.plot(positions, rows["mean"], color=colour, label=model)
        axes.fill_between(positions, rows["p5"], rows["p95"], color=colour, alpha=0.2, lw=0)
    axes.plot(positions, rows["observed"], "o", color=GREY, ms=4, label="observed")
    step = ceil(len(rows) / 12)
    axes.set_xticks(positions[::step], rows.index.get_level_values(1)[::step], parse_math=False)
    axes.set_xlabel(label)
    axes.margins(x=0.03)
    legend(axes)
    return axes
