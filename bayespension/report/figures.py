"""The report's small multiples, and a chart as SVG or as a file."""

import io
import re
from pathlib import Path

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayespension.charts import chart
from bayespension.report.lettering import lettered_by_viewer, make_legible, needs_other_fonts


def panels(count: int, unit: str, across: str, sharey: bool = True) -> list[Axes]:
    """Small charts, three to a row, with the axis labels given once and room for a legend."""
    columns, rows = min(3, count), -(-count // 3)
    height = 1.0 + 1.45 * rows
    figure = Figure(figsize=(4.8, height))
    margins = {"left": 0.14, "right": 0.97, "top": 1 - 0.6 / height, "bottom": 0.5 / height}
    spacing = {"hspace": 0.55, "wspace": 0.15 if sharey else 0.42}
    grid = figure.subplots(
        rows, columns, sharey=sharey, squeeze=False, gridspec_kw=margins | spacing
    ).ravel()
    for unused in grid[count:]:
        unused.remove()
    for axes in grid[:count]:
        chart("", axes, "").tick_params(labelsize=8)
        axes.locator_params(nbins=3)
    figure.supxlabel(across, size="medium")
    figure.supylabel(unit, size="medium", x=0.01)
    return list(grid[:count])


def panels_legend(first: Axes) -> None:
    drawn = figure_of(first).legend(
        *first.get_legend_handles_labels(), loc="upper center", ncols=3, frameon=False, fontsize=8.5
    )
    for text in drawn.get_texts():
        text.set_parse_math(False)


def figure_of(axes: Axes) -> Figure:
    figure = axes.get_figure(root=True)
    assert figure is not None
    return figure


def export(axes: Axes, title: str, path: Path, stand_ins: dict[str, str]) -> None:
    """Write a PNG or SVG file. `stand_ins` gains the names that had to be drawn as numbers."""
    figure = figure_of(axes)
    figure.suptitle(title, y=1.05, parse_math=False)
    if path.suffix == ".svg" and needs_other_fonts(figure):
        with mpl.rc_context({"svg.fonttype": "none"}), lettered_by_viewer():
            figure.savefig(path, bbox_inches="tight")
    else:
        make_legible(figure, stand_ins)
        figure.savefig(path, dpi=200, bbox_inches="tight")


def svg(axes: Axes, name: str) -> str:
    """The chart as a small inline element, whose ids are its own and the same on every run."""
    buffer = io.StringIO()
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": name}), lettered_by_viewer():
        figure_of(axes).savefig(
            buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    text = buffer.getvalue()
    text = re.sub(r"<style.*?</style>", "", text[text.index("<svg") :], flags=re.DOTALL)
    # Only tags are touched, never the text between them, which may be a user's.
    return re.sub(r">\s+<", "><", re.sub(r"<[^>]+>", lambda tag: _compact(tag[0]), text))


def _compact(tag: str) -> str:
    tag = re.sub(r'<g id="(scenario-\d+)"', r'<g class="overlay \1"', tag)
    tag = re.sub(r'<g id="[^"]*"', "<g", tag)
    tag = re.sub(r"font-family: [^;\"]*;? ?", "", tag)
    if "scale(" not in tag and "matrix(" not in tag:
        tag = re.sub(r"(?<!opacity: )(\b\d+\.\d)\d{2,}", r"\1", tag)
    return re.sub(r"\s+", " ", tag)
