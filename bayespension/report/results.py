"""What a run produced, and its stored form."""

import json
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from bayespension.errors import InputError, unknown
from bayespension.report.headlines import cautions, headlines
from bayespension.report.view import View
from bayespension.storage import as_table, read_tree, write_tree

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_KIND = "results"


@dataclass(frozen=True)
class Results:
    """Summaries of all the paths, the first paths themselves, and how they came about."""

    tree: xr.DataTree = field(repr=False)

    @property
    def quantiles(self) -> xr.Dataset:
        """`mean`, `sd`, `p0.5` … `p99.5`, `cvar95` and errors, by (scenario, variable, year)."""
        return self.tree["quantiles"].to_dataset()

    @property
    def probabilities(self) -> xr.Dataset:
        """`probability` and `mcse` by (scenario, event, year)."""
        return self.tree["probabilities"].to_dataset()

    @property
    def outcomes(self) -> xr.Dataset:
        """The same of outcomes such as `exhaustion_year`, on the paths that have one."""
        return self.tree["outcomes"].to_dataset()

    @property
    def differences(self) -> xr.Dataset:
        """The statistics of each of the study's scenarios minus `base`, path by path."""
        if not self.has("differences"):
            raise InputError("the study has no scenarios. Add a [scenarios.NAME] table.")
        return self.tree["differences"].to_dataset()

    @property
    def attribution(self) -> xr.Dataset:
        """`share` of the variance and its `mcse`, by (variable, component, source, year)."""
        return self.tree["attribution"].to_dataset()

    @property
    def paths(self) -> xr.Dataset:
        """The first `keep_paths` paths of every variable, by (scenario, year, path)."""
        return self.tree["paths"].to_dataset()

    @property
    def parameters(self) -> pd.DataFrame:
        return self.table("parameters")

    @cached_property
    def manifest(self) -> dict[str, Any]:
        return dict(json.loads(self.tree.attrs["manifest"]))

    @property
    def converged(self) -> bool:
        return not self.manifest["not_converged"]

    def table(self, name: str) -> pd.DataFrame:
        """One of `table_names`, as the rows of its CSV file."""
        if name not in self.table_names:
            raise InputError(unknown("table", name, self.table_names))
        group = self.tree[name].to_dataset()
        if "row" in group.dims:
            return as_table(group)
        order = next(iter(group.data_vars.values())).dims
        return group.to_dataframe(order).reset_index()

    @property
    def table_names(self) -> list[str]:
        return [name for name in self.tree.children if name != "paths"]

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

    def has(self, name: str) -> bool:
        return name in self.tree.children

    def save(self, path: str | Path) -> None:
        write_tree(self.tree, Path(path), _KIND)


def load_results(path: str | Path) -> Results:
    """Open `results.nc`, or the folder that holds it."""
    path = Path(path)
    return Results(read_tree(path / "results.nc" if path.is_dir() else path, _KIND))
