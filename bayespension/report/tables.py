"""The tables that a run produced, which every part of the report reads."""

import json
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd
import xarray as xr

from bayespension.errors import InputError, unknown
from bayespension.storage import as_table


@dataclass(frozen=True)
class ResultTables:
    tree: xr.DataTree = field(repr=False)

    @property
    def quantiles(self) -> xr.Dataset:
        """`mean`, `sd`, `p0.5` … `p99.5`, tail means and errors, by (scenario, variable, year)."""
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

    def has(self, name: str) -> bool:
        return name in self.tree.children
