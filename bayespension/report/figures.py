"""The report's charts, drawn with Matplotlib."""

import io

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from bayespension.report.labels import EVENTS
from bayespension.report.view import View
from bayespension.risk.results import Results

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, GREY = "#0072B2", "#D55E00", "#009E73", "#555555"
PALETTE = (BLUE, VERMILION, GREEN, "#CC79A7", "#E69F00", "#56B4E9", "#000000")


def chart(unit: str, axes: Axes | None = None) -> Axes:
    axes = axes or Figure(figsize=(5, 3.4), layout="constrained").add_subplot()
    axes.set_ylabel(unit, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", color="#e6e6e6")
    axes.set_axisbelow(True)
    axes.margins(x=0)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{round(value, 9) + 0:,g}"))
    return axes


def legend(axes: Axes) -> None:
    below = -0.2 if axes.get_xlabel() else -0.1
    axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, below), ncols=2, frameon=False, fontsize="small"
    )


def fan_chart(view: View, axes: Axes | None = None) -> Axes:
    """The median and the 50% and 90% bands, with the plug-in 90% band dashed."""
    axes = chart(view.scale.unit, axes)
    base, held = (view.statistics[name] / view.scale.divisor for name in ("base", "plug_in"))
    years = base.index
    axes.plot(years, base["p50"], color=BLUE, label="Median")
    for low, high, opacity, label in (("p25", "p75", 0.35, "50%"), ("p5", "p95", 0.18, "90%")):
        axes.fill_between(
            years, base[low], base[high], color=BLUE, alpha=opacity, lw=0, label=f"{label} band"
        )
    if not base.equals(held):
        lines = axes.plot(years, held[["p5", "p95"]], color=VERMILION, ls="--", lw=1.1)
        lines[0].set_label("90%, parameters taken as known")
    if view.variable.threshold is not None:
        axes.axhline(view.variable.threshold, color=GREY, lw=0.8)
    legend(axes)
    return axes


def probability_chart(results: Results) -> Axes:
    axes = chart("probability, %")
    chances = 100 * results.probabilities["probability"].sel(scenario="base")
    styles = ((BLUE, "-"), (GREEN, "--"), (VERMILION, "-."))
    for (event, label), (colour, style) in zip(EVENTS.items(), styles, strict=True):
        axes.plot(chances["year"], chances.sel(event=event), style, color=colour, label=label)
    axes.set_ylim(-2, 102)
    legend(axes)
    return axes


def svg(axes: Axes, name: str) -> str:
    """The chart as an inline element, whose ids are its own and the same on every run."""
    text = io.StringIO()
    with mpl.rc_context({"svg.fonttype": "none", "svg.hashsalt": name}):
        figure = axes.get_figure(root=True)
        assert figure is not None
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    return text.getvalue()[text.getvalue().index("<svg") :].replace('<g id="', f'<g id="{name}-')
