"""The report: one HTML page that needs nothing but itself."""

from collections import defaultdict
from functools import cache
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from bayespension import charts
from bayespension.report import figures, inputs, labels
from bayespension.report.assumptions import assumptions
from bayespension.report.cautions import cautions
from bayespension.report.focus import Focus
from bayespension.report.gallery import Chart, gallery
from bayespension.report.headlines import headlines
from bayespension.report.tables import ResultTables
from bayespension.report.valuation import by_tier, gains_section, valuation_section
from bayespension.report.view import shown_views

_MOST_ELEMENTS = 12


def render_page(results: ResultTables) -> str:
    environment = Environment(
        loader=PackageLoader("bayespension.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    manifest, views, focus = results.manifest, shown_views(results), Focus(results)
    paths = manifest["study"]["projection"]["paths"]
    environment.filters.update(
        in_table=lambda key, table: table[key],
        rounded=labels.rounded,
        percent=lambda chance: labels.percent(chance, paths),
    )
    sections = defaultdict(list)
    for chart in gallery(results, views, overlays=True):
        sections[chart.section].append(_drawn(chart, views))
    years = [int(year) for year in results.quantiles["year"]]
    tabled = sorted({years[0], *(year for year in years if year % 10 == 0), years[-1]})

    @cache
    def records(name: str) -> list[dict[str, Any]]:
        return list(results.table(name).to_dict("records")) if results.has(name) else []

    def rows(name: str, **equal: object) -> list[dict[str, Any]]:
        return [
            row for row in records(name) if all(row[key] == value for key, value in equal.items())
        ]

    return environment.get_template("report.html").render(
        manifest=manifest,
        study=manifest["study"],
        labels=labels,
        roles=labels.roles_of(manifest),
        headlines=headlines(results),
        cautions=list(cautions(results)),
        views=views,
        focus=focus,
        tabled=[each for name in focus.lead for each in (name, f"real_{name}") if each in views],
        # Results of the first release could not ask for the table, and always had it.
        sustainability=manifest["study"].get("report", {"sustainability": True})["sustainability"],
        gains=gains_section(results),
        scenarios=views["fund_value"].own_scenarios,
        sections=sections,
        years=tabled,
        valuation=valuation_section(results),
        tiers=by_tier(results, tabled),
        rows=rows,
        totals=inputs.totals(
            {name: results.table(name) for name in inputs.NAMES if results.has(name)},
            manifest["study"]["fund"]["opening_value"],
        ),
        parameters=_few_parameters(results.parameters),
        assumptions=assumptions(manifest),
    )


def _drawn(chart: Chart, views: dict[str, Any]) -> dict[str, Any]:
    axes, hover = chart.draw(), None
    if view := chart.view:
        hover = {
            "plot": [charts.LEFT, charts.WIDTH, *map(float, axes.get_xlim())],
            "first": int(view.statistics["base"].index[0]),
            "unit": view.scale.unit,
            "bands": [
                "|".join(";".join(year) for year in view.band_texts(name))
                for name in ("base", *view.own_scenarios)
            ],
            "observed": {
                int(year): view.scale.number(value) for year, value in view.history.items()
            },
        }
    money = (
        "real"
        if chart.name.startswith("real_")
        else "nominal"
        if f"real_{chart.name}" in views
        else ""
    )
    return {
        "name": chart.name,
        "title": chart.title,
        "note": chart.note,
        "money": money,
        "svg": figures.svg(axes, chart.name),
        "hover": hover,
    }


def _few_parameters(parameters: pd.DataFrame) -> list[dict[str, Any]]:
    """Those with few enough elements to read, each with its family's name."""
    named = parameters.assign(family=parameters["parameter"].str.replace(r"\[.*", "", regex=True))
    elements = named.groupby(["component", "family"])["mean"].transform("size")
    return list(named[elements <= _MOST_ELEMENTS].to_dict("records"))
