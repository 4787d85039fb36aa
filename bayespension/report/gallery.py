"""Every chart that a set of results supports, for the page and for export."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from matplotlib.axes import Axes

from bayespension.report import fund_figures, model_figures
from bayespension.report.focus import Focus
from bayespension.report.labels import roles_of, title_of
from bayespension.report.scenario_lines import has_own_models
from bayespension.report.tables import ResultTables
from bayespension.report.view import View

_EVIDENCE = (
    ("transitions", "transitions", "Yearly transitions", model_figures.transition_map),
    ("hazards", "hazards", "Does time in a class matter?", model_figures.hazard_panels),
    (
        "deposits",
        "deposits",
        "Discounted deposits, predicted and actual",
        model_figures.deposits_chart,
    ),
    (
        "stays",
        "checks",
        "Lengths of stay",
        partial(model_figures.check_chart, check="sojourn_length", label="years"),
    ),
    (
        "classes",
        "checks",
        "Class when last seen",
        partial(model_figures.check_chart, check="class_share", label="class"),
    ),
    ("rates", "rates", "Yearly moves, fitted and observed", model_figures.rate_panels),
    (
        "correlogram",
        "correlogram",
        "Autocorrelation left in the residuals",
        model_figures.correlogram,
    ),
    ("qq", "qq", "Residuals against a normal law", model_figures.qq_chart),
)


@dataclass(frozen=True)
class Chart:
    name: str
    section: str
    """`main`, `more`, `chances`, `attribution`, `scenarios`, `population`, or a component."""
    title: str
    note: str
    draw: Callable[[], Axes]
    view: View | None = None
    """Of a fan chart."""


def gallery(results: ResultTables, views: dict[str, View], overlays: bool) -> Iterator[Chart]:
    focus = Focus(results)
    first = [each for name in focus.lead for each in (name, f"real_{name}") if each in views]
    for name in dict.fromkeys([*first, *views]):
        view, section = views[name], "main" if name in first else "more"
        draw = partial(fund_figures.fan_chart, view, overlays=overlays)
        note = view.variable.meaning
        if view.statistics["base"]["p50"].isna().all():
            note += " Only a scenario has it: choose one above."
        yield Chart(name, section, view.variable.title, note, draw, view)
    if focus.events and focus.is_random():
        chances = results.probabilities["probability"].sel(scenario="base")
        draw = partial(fund_figures.probability_chart, chances, focus.events)
        yield Chart("chances", "chances", "Signs of trouble", "The chance of each, by year.", draw)
    for name in focus.attributed:
        draw = partial(
            fund_figures.attribution_chart,
            results.attribution["share"].sel(variable=name),
            roles_of(results.manifest),
        )
        note = "Solid: its parameters. Pale: its future randomness."
        yield Chart(f"attribution_{name}", "attribution", title_of(name), note, draw)
    for name in map(focus.in_real_terms, focus.lead):
        if name in views and views[name].differences:
            if own := [each for each in views[name].own_scenarios if has_own_models(results, each)]:
                draw = partial(fund_figures.models_chart, views[name], own)
                note = "Under other models: the median and the 90% band."
                yield Chart(f"models_{name}", "scenarios", title_of(name), note, draw)
            paired = {key: gap for key, gap in views[name].differences.items() if key not in own}
            if not paired:
                continue
            note = "Scenario less base: the median and the 90% band."
            scale = views[name].scale
            scale = replace(scale, unit="points") if scale.unit == "%" else scale
            gaps = replace(views[name], differences=paired, scale=scale)
            draw = partial(fund_figures.difference_chart, gaps)
            yield Chart(f"difference_{name}", "scenarios", title_of(name), note, draw)
    if results.has("asset_mixes"):
        money = views.get("real_fund_value", views["fund_value"]).scale
        draw = partial(fund_figures.mixes_chart, results.table("asset_mixes"), money)
        yield Chart("asset_mixes", "mixes", "By share in equity", "Red: the fund's own mix.", draw)
    if results.has("population"):
        draw = partial(fund_figures.pyramids, results.table("population"))
        yield Chart(
            "population", "more", "Age structure", "At the year's end, on fixed assumptions.", draw
        )
    for role in results.manifest["fits"]:
        for name, table, title, drawing in _EVIDENCE:
            if results.has(f"{role}_{table}"):
                yield Chart(
                    f"{role}_{name}",
                    role,
                    title,
                    "",
                    partial(drawing, results.table(f"{role}_{table}")),
                )
    if results.has("life_expectancies"):
        draw = partial(model_figures.life_expectancy_chart, results.table("life_expectancies"))
        note = "On each year's rates (period), and as a cohort will meet them. With 90% bands."
        yield Chart("life_expectancy", "mortality", "Life expectancy", note, draw)
    yield from _backtests(results)


def _backtests(results: ResultTables) -> Iterator[Chart]:
    if results.has("backtest"):
        table = results.table("backtest")
        for role, scores in table[table["variable"] != "fund_value"].groupby("component"):
            note = "How often the 90% band held what then happened."
            draw = partial(model_figures.coverage_chart, scores)
            yield Chart(f"{role}_backtest", str(role), "Backtest", note, draw)
    if results.has("backtest_fund"):
        currency = results.manifest["study"]["fund"]["currency"]
        draw = partial(model_figures.replay_chart, results.table("backtest_fund"), currency)
        note = "90% bands from past origins, on the real cash flows."
        yield Chart("fund_backtest", "fund", "Fund value, forecast and real", note, draw)
