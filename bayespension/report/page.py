"""The report: one HTML page that needs nothing but itself."""

from collections.abc import Callable
from functools import partial

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.axes import Axes

from bayespension.report import figures, panel_figures
from bayespension.report.headlines import headlines
from bayespension.report.labels import EVENTS, VARIABLES, percent, rounded
from bayespension.report.view import View
from bayespension.risk.results import Results

_MOST_ELEMENTS = 12


def render_page(results: Results) -> str:
    environment = Environment(
        loader=PackageLoader("bayespension.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(rounded=rounded, percent=percent)
    present = results.quantiles["p50"].notnull().any(["scenario", "year"]).to_series()
    views = {name: View.of(results, name) for name in VARIABLES if present.get(name)}
    charts = {name: figures.svg(figures.fan_chart(view), name) for name, view in views.items()}
    charts["events"] = figures.svg(figures.probability_chart(results), "events")
    years = [int(year) for year in results.quantiles["year"]]
    parameters = results.parameters
    family = parameters["parameter"].str.replace(r"\[.*", "", regex=True)
    elements = parameters.groupby([parameters["component"], family])["mean"].transform("size")
    return environment.get_template("report.html").render(
        manifest=results.manifest,
        study=results.manifest["study"],
        headlines=headlines(results),
        views=views,
        charts=charts,
        years=sorted({years[0], *(year for year in years if year % 10 == 0), years[-1]}),
        events=EVENTS,
        comparison=results.table("comparison").to_dict("records")
        if results.has("comparison")
        else [],
        evidence=_evidence_charts(results),
        chances=results.probabilities["probability"].to_series(),
        parameters=parameters[elements <= _MOST_ELEMENTS].to_dict("records"),
    )


def _evidence_charts(results: Results) -> dict[str, dict[str, str]]:
    """Each component's charts, by caption."""
    drawings: list[tuple[str, str, Callable[[pd.DataFrame], Axes]]] = [
        ("transitions", "Yearly transitions", panel_figures.transition_map),
        ("hazards", "Does time in a class matter?", panel_figures.hazard_panels),
        ("deposits", "Discounted deposits, predicted and actual", panel_figures.deposits_chart),
        (
            "checks",
            "Lengths of stay",
            partial(panel_figures.check_chart, check="sojourn_length", label="years"),
        ),
        (
            "checks",
            "Class when last seen",
            partial(panel_figures.check_chart, check="class_share", label="class"),
        ),
    ]
    return {
        role: {
            caption: figures.svg(draw(results.table(f"{role}_{name}")), f"{role}{number}")
            for number, (name, caption, draw) in enumerate(drawings)
            if results.has(f"{role}_{name}")
        }
        for role in results.manifest["fits"]
    }
