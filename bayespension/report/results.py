"""A run's results as a user holds them: summaries, charts and their stored form."""

from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from bayespension.report.cautions import cautions
from bayespension.report.headlines import headlines
from bayespension.report.tables import ResultTables
from bayespension.report.view import View
from bayespension.storage import read_tree, write_tree

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_KIND = "results"


@dataclass(frozen=True)
class Results(ResultTables):
    """Summaries of all the paths, the first paths themselves, and how they came about."""

    def summary(self, variable: str | None = None, scenario: str = "base") -> pd.DataFrame:
        """One variable's main statistics by year, or else every variable's in the last year."""
        columns = ["mean", "sd", "p5", "p50", "p95", "cvar95"]
        if variable is None:
            chosen = self.quantiles[columns].sel(scenario=scenario, drop=True)
            return chosen.isel(year=-1, drop=True).to_dataframe()
        view = View.of(self, variable)
        view.scaled(scenario)
        return view.statistics[scenario][columns].rename_axis("year")

    def plot(
        self, variable: str = "fund_value", scenario: str = "base", ax: "Axes | None" = None
    ) -> "Axes":
        """A fan chart on `ax`, or in a new Matplotlib figure."""
        from bayespension.report.fund_figures import fan_chart

        view = View.of(self, variable)
        if ax is None:
            from matplotlib import pyplot

            _, ax = pyplot.subplots(layout="constrained")
        ax.set_title(view.variable.title, parse_math=False)
        return fan_chart(view, ax, scenario)

    def __str__(self) -> str:
        flags = [f"{heading}: {text}" for _, heading, text in cautions(self)]
        return "\n".join([*headlines(self), *flags])

    def _repr_html_(self) -> str:
        lines = "".join(f"<li>{escape(line)}</li>" for line in str(self).splitlines())
        return f"<b>{escape(self.manifest['study']['title'])}</b><ul>{lines}</ul>"

    def save(self, path: str | Path) -> None:
        write_tree(self.tree, Path(path), _KIND)


def load_results(path: str | Path) -> Results:
    """Open `results.nc`, or the folder that holds it."""
    path = Path(path)
    return Results(read_tree(path / "results.nc" if path.is_dir() else path, _KIND))
