"""What a run produced, and its stored form."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from bayespension.errors import InputError
from bayespension.storage import as_table, read_tree, write_tree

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
    def paths(self) -> xr.Dataset:
        """The first `keep_paths` paths of every variable, by (scenario, year, path)."""
        return self.tree["paths"].to_dataset()

    @property
    def parameters(self) -> pd.DataFrame:
        return self.table("parameters")

    @property
    def manifest(self) -> dict[str, Any]:
        return dict(json.loads(self.tree.attrs["manifest"]))

    @property
    def converged(self) -> bool:
        return not any(fit["failures"] for fit in self.manifest["fits"].values())

    def table(self, name: str) -> pd.DataFrame:
        """A group as the rows of its CSV file: `quantiles`, `probabilities`, `parameters`."""
        group = self.tree[name].to_dataset()
        if "row" in group.dims:
            return as_table(group)
        order = next(iter(group.data_vars.values())).dims
        return group.to_dataframe(order).reset_index()

    def has(self, name: str) -> bool:
        return name in self.tree.children

    def save(self, path: str | Path) -> None:
        write_tree(self.tree, Path(path), _KIND)


def load_results(path: str | Path) -> Results:
    """Open `results.nc`, or the folder that holds it."""
    path = Path(path)
    return Results(read_tree(path / "results.nc" if path.is_dir() else path, _KIND))
