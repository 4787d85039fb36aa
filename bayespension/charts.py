"""The look that all charts share, in the report and in a notebook."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, GREY = "#0072B2", "#D55E00", "#009E73", "#555555"
PALETTE = (BLUE, VERMILION, GREEN, "#CC79A7", "#E69F00", "#56B4E9", "#000000")
LEFT, WIDTH = 0.15, 0.81
"""Where the plot sits in its figure. The page's hover relies on it, and it saves a layout pass."""


def chart(unit: str, axes: Axes | None = None, across: str = "year") -> Axes:
    axes = axes or Figure(figsize=(4.8, 3.5)).add_axes((LEFT, 0.27, WIDTH, 0.7))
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


def legend(axes: Axes, columns: int = 2) -> None:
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
