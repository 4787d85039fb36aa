"""Charts of the projected fund."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from bayespension.charts import BLUE, GREEN, GREY, PALETTE, VERMILION, chart, legend, line_styles
from bayespension.report.figures import panels, panels_legend
from bayespension.report.labels import ROLES, Scale
from bayespension.report.view import View

_SCENARIO_COLOUR = "#6A2C91"
_ROLE_COLOURS = dict(zip(ROLES, (*PALETTE[:5], "#6A2C91", "#7F6A00"), strict=True))


def fan_chart(
    view: View, axes: Axes | None = None, scenario: str = "base", overlays: bool = False
) -> Axes:
    """The median and the 50% and 90% bands after any history; for `base`, the plug-in band too.

    `overlays` adds every other scenario, for the page to show one at a time.
    """
    axes = chart(view.scale.unit, axes)
    shown = view.scaled(scenario)
    if len(view.history):
        past = view.history / view.scale.divisor
        axes.plot(
            past.reindex(range(past.index[0], past.index[-1] + 1)),
            ".-",
            color="black",
            lw=1,
            ms=4,
            label="Observed" if len(past) > 1 else None,
        )
        if (last := shown.index[0] - 1) in past:
            axes.plot([last, last + 1], [past[last], shown["p50"].iloc[0]], color=BLUE, lw=1)
    axes.plot(shown["p50"], color=BLUE, label="Median", marker="o" if len(shown) == 1 else None)
    for low, high, opacity, label in (("p25", "p75", 0.35, "50%"), ("p5", "p95", 0.18, "90%")):
        axes.fill_between(
            shown.index,
            shown[low],
            shown[high],
            color=BLUE,
            alpha=opacity,
            lw=0,
            label=f"{label} band",
        )
    held = view.scaled("plug_in")
    if scenario == "base" and not shown.equals(held):
        lines = axes.plot(held[["p5", "p95"]], color=VERMILION, ls="--", lw=1.1)
        lines[0].set_label("90%, parameters known")
    bottom, top = axes.get_ylim()
    for number, name in enumerate(view.own_scenarios if overlays else ()):
        other = view.scaled(name)
        for column, style, width in (("p50", "-", 1.8), ("p5", ":", 1.3), ("p95", ":", 1.3)):
            axes.plot(
                other[column], style, color=_SCENARIO_COLOUR, lw=width, gid=f"scenario-{number}"
            )
    if overlays and view.own_scenarios and (shown["p95"] > shown["p5"]).any():
        # An extreme scenario runs off the chart, rather than flatten the base.
        axes.set_ylim(*np.clip(axes.get_ylim(), 2 * bottom - top, 2 * top - bottom))
    threshold, (bottom, top) = view.variable.threshold, axes.get_ylim()
    if threshold is not None and bottom - (top - bottom) < threshold < top + (top - bottom):
        axes.axhline(threshold, color=GREY, lw=0.8)
    legend(axes, 2 + (len(axes.get_legend_handles_labels()[1]) > 4))
    return axes


def difference_chart(view: View) -> Axes:
    """Each scenario less `base`, path by path: the median and its 90% band."""
    axes = chart(f"change, {view.scale.unit}")
    _scenario_lines(
        axes, {name: gap / view.scale.divisor for name, gap in view.differences.items()}
    )
    axes.axhline(0, color=GREY, lw=0.8)
    legend(axes, 3)
    return axes


def models_chart(view: View, scenarios: list[str]) -> Axes:
    """Beside the base, the scenarios that have other components."""
    axes = chart(view.scale.unit)
    _scenario_lines(axes, {name: view.scaled(name) for name in ("base", *scenarios)})
    legend(axes, 3)
    return axes


def _scenario_lines(axes: Axes, scenarios: Mapping[str, pd.DataFrame]) -> None:
    opacity = min(0.15, 0.6 / len(scenarios))  # or many bands together would hide the lines
    for (name, own), style in zip(scenarios.items(), line_styles(), strict=False):
        # Without the space, Matplotlib would leave out a name that begins with an underscore.
        axes.plot(own["p50"], label=f" {name}", **style)
        axes.fill_between(
            own.index, own["p5"], own["p95"], color=style["color"], alpha=opacity, lw=0
        )


def probability_chart(chances: xr.DataArray, events: Mapping[str, str]) -> Axes:
    axes = chart("probability, %")
    styles = ((BLUE, "-"), (GREEN, "--"), (VERMILION, "-."), (GREY, ":"))
    for (event, label), (colour, style) in zip(events.items(), styles, strict=False):
        axes.plot(chances["year"], 100 * chances.sel(event=event), style, color=colour, label=label)
    top = max(100 * float(chances.sel(event=list(events)).max()) * 1.04, 10)
    axes.set_ylim(-top / 50, top)
    legend(axes, 1 + (len(events) > 3 or max(map(len, events.values())) < 36))
    return axes


def attribution_chart(shares: xr.DataArray, roles: Mapping[str, str]) -> Axes:
    """Stacked (component, source, year) shares: solid for parameters, pale for randomness."""
    axes = chart("share of variance, %")
    positive = shares.clip(0)
    stacked, below = (
        100 * positive / positive.sum(["component", "source"], skipna=False),
        np.zeros(shares.sizes["year"]),
    )
    for role in map(str, shares["component"].to_numpy()):
        own = stacked.sel(component=role).transpose("source", "year").to_numpy()
        if (own > 0).any():
            colour = _ROLE_COLOURS.get(role, GREY)
            for part, opacity, label in zip(
                own, (0.95, 0.4), (roles.get(role, role).capitalize(), None), strict=True
            ):
                axes.fill_between(
                    shares["year"],
                    below,
                    below + part,
                    color=colour,
                    alpha=opacity,
                    lw=0,
                    label=label,
                )
                below = below + part
    axes.set_ylim(0, 100)
    legend(axes, 3)
    return axes


def mixes_chart(mixes: pd.DataFrame, money: Scale) -> Axes:
    """What each equity share gives on average, against what it gives in a bad future."""
    if "mean_employer_rate" in mixes and mixes["mean_employer_rate"].nunique() > 1:
        bad, usual = 100 * mixes["highest_employer_rate_p95"], 100 * mixes["mean_employer_rate"]
        axes = chart("mean employer's rate, %", across="highest rate in one future of twenty, %")
    else:
        bad, usual = mixes["fund_p5"] / money.divisor, mixes["fund_p50"] / money.divisor
        axes = chart(f"median, {money.unit}", across="last fund value in one future of twenty")
    axes.plot(bad, usual, ".-", color=BLUE, ms=9)
    axes.plot(bad[mixes["own"] > 0], usual[mixes["own"] > 0], "o", color=VERMILION, ms=9)
    for share, *place in zip(mixes["equity"], bad, usual, strict=True):
        axes.annotate(f"{share:.0%}", (place[0], place[1]), (6, 5), textcoords="offset points")
    axes.margins(0.15)
    axes.xaxis.set_major_locator(MaxNLocator(6))
    return axes


def pyramids(population: pd.DataFrame) -> Axes:
    """Expected people by age in a few years: women to the left, men to the right."""
    years = list(population.groupby("year"))
    by_sex = population["sex"].nunique() == 2
    grid = panels(len(years), "age", "people at each age" + ": women left, men right" * by_sex)
    widest = 1.05 * population.groupby(["year", "sex", "age"])["count"].sum().max()
    for axes, (year, people) in zip(grid, years, strict=True):
        for position, (_, own) in enumerate(people.groupby("sex")):
            counts = (
                own.pivot_table("count", "age", "status", aggfunc="sum")
                .reindex(columns=["active", "other"])
                .fillna(0)
            )
            edges = counts.cumsum(axis=1) * (-1 if by_sex and position == 0 else 1)
            for inner, status, colour, label in (
                (0, "active", BLUE, "Members"),
                (edges["active"], "other", "#E69F00", "Pensioners and deferred"),
            ):
                axes.fill_betweenx(
                    counts.index,
                    inner,
                    edges[status],
                    step="mid",
                    color=colour,
                    lw=0,
                    label=None if position else label,
                )
        axes.axvline(0, color="white", lw=0.6)
        axes.set(xlim=(-widest * by_sex, widest), ylim=(population["age"].min(), 105))
        axes.set_title(str(year), size=9)
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{abs(value):,g}"))
        axes.locator_params(axis="x", nbins=2, min_n_ticks=2)
    panels_legend(grid[0])
    return grid[0]
