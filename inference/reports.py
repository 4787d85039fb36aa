"""Rebuild reports/ from the shipped examples: `make reports`."""

from matplotlib.figure import Figure

import bayespension as bp
from bayespension.report.fund_figures import fan_chart
from bayespension.report.page import render_page
from bayespension.report.view import View
from inference.real_data import ROOT

REPORTS = ROOT / "reports"


def headline_figure(results: bp.Results) -> Figure:
    figure = Figure(figsize=(10, 3.7), layout="constrained")
    for axes, name in zip(figure.subplots(1, 2), ("fund_value", "cpr"), strict=True):
        view = View.of(results, name)
        fan_chart(view, axes).set_title(f"{view.variable.title}. {view.variable.meaning}", size=11)
    return figure


def main() -> None:
    for example in bp.examples():
        results = bp.run(example)
        (REPORTS / f"{example}.html").write_text(render_page(results), "utf-8")
        if example == "cnpadc":
            headline_figure(results).savefig(REPORTS / "cnpadc.png", dpi=110)


if __name__ == "__main__":
    main()
