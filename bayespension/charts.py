"""The look that all charts share, in the report and in a notebook."""

from collections.abc import Iterator
from itertools import cycle, product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, GREY = "#0072B2", "#D55E00", "#009E73", "#555555"
PALETTE = (BLUE, VERMILION, GREEN, "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", ":", "-.")
_MARKERS = ("", "o", "s", "^", "x", "D", "v", "+")
_INCHES_ACROSS, _INCHES_DOWN = 4.8, 3.5
_BOTTOM, _HEIGHT = 0.27, 0.7
_LEGEND_ROWS, _LEGEND_ROW_INCHES = 2, 0.19
_LEGEND_LETTERS, _KEY_LETTERS = 72, 7
"""About how many letters fit across a legend, and the room that an entry's line takes."""
_OWN_FIGURE = "bayespension"
LEFT, WIDTH = 0.15, 0.81
"""Where the plot sits in its figure. The page's hover relies on it, and it saves a layout pass."""


def chart(unit: str, axes: Axes | None = None, across: str = "year") -> Axes:
    if axes is None:
        figure = Figure(figsize=(_INCHES_ACROSS, _INCHES_DOWN))
        axes = figure.add_axes((LEFT, _BOTTOM, WIDTH, _HEIGHT), label=_OWN_FIGURE)
    axes.set_ylabel(unit, parse_math=False)
    axes.set_xlabel(across, labelpad=1)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="#e6e6e6")
    axes.set_axisbelow(True)
    axes.margins(x=0)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(_tick))
    return axes


def _tick(value: float, _: int) -> str:
    return f"{round(value, 9) + 0:,g}".replace("-", "−")


def line_styles() -> Iterator[dict[str, Any]]:
    """Keywords for lines that can be told apart: by colour, then by dashes, then by markers."""
    for marker, dashes, colour in cycle(product(_MARKERS, _DASHES, PALETTE)):
        yield {"color": colour, "ls": dashes, "marker": marker, "ms": 3.5, "markevery": 0.15}


def point_styles() -> Iterator[dict[str, Any]]:
    """The same for points: by colour, then by shape."""
    for marker, colour in cycle(product("os^Dv", PALETTE)):
        yield {"color": colour, "ls": "", "marker": marker}


def legend(axes: Axes, columns: int = 2) -> None:
    """Below the plot, in fewer columns if the names are long. A chart's own figure grows to fit."""
    labels = axes.get_legend_handles_labels()[1]
    while columns > 1 and _letters_across(labels, columns) > _LEGEND_LETTERS:
        columns -= 1
    if axes.get_label() == _OWN_FIGURE:
        _make_room(axes, max(0, -(-len(labels) // columns) - _LEGEND_ROWS) * _LEGEND_ROW_INCHES)
    drawn = axes.legend(
        loc="upper center",
        bbox_to_anchor=(0.45, -0.16),
        ncols=columns,
        frameon=False,
        fontsize=8.5,
        columnspacing=1.2,
    )
    for text in drawn.get_texts():
        text.set_parse_math(False)


def _letters_across(labels: list[str], columns: int) -> int:
    lengths = np.array_split([len(label) + _KEY_LETTERS for label in labels], columns)
    return sum(int(column.max(initial=0)) for column in lengths)


def _make_room(axes: Axes, inches: float) -> None:
    """Lengthen the figure below the plot, which keeps its size."""
    figure, share = axes.get_figure(root=True), _INCHES_DOWN / (_INCHES_DOWN + inches)
    assert figure is not None
    figure.set_figheight(_INCHES_DOWN + inches)
    axes.set_position((LEFT, 1 - (1 - _BOTTOM) * share, WIDTH, _HEIGHT * share))
