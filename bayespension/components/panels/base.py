"""What sets a model of members apart from a model of years."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayespension.components.base import Component
from bayespension.spec import Floats, Integers


class PanelComponent(Component):
    """A model of members' histories, compared by leaving whole members out."""

    exits_dated: bool | None = None
    """A move to an absorbing state has a row in its own year, even in a gap. Omitted: detected."""

    def member_log_likelihood(self, draws: xr.Dataset, table: pd.DataFrame) -> tuple[Floats, Any]:
        """Each kind of year's log probability (draw, cell), and sparse (member, cell) counts."""
        raise NotImplementedError

    def held_out_counts(
        self, draws: xr.Dataset, table: pd.DataFrame
    ) -> tuple[Floats, Any, pd.Index]:
        """As `member_log_likelihood`, with the label of each row of counts."""
        raise NotImplementedError

    def held_out_log_likelihood(self, posterior: xr.Dataset, table: pd.DataFrame) -> xr.DataArray:
        """The log probability of each member's whole history, by (chain, draw, member)."""
        samples = {dim: posterior[dim].to_numpy() for dim in ("chain", "draw")}
        draws = posterior.drop_vars(list(samples)).stack(path=list(samples), create_index=False)
        logs, counts, labels = self.held_out_counts(draws.astype(float), table)
        values = (counts @ logs.T).T.reshape(*map(len, samples.values()), -1)
        return xr.DataArray(
            values, {**samples, labels.name: labels.to_numpy()}, [*samples, labels.name]
        )


def by_member(
    members: Integers, columns: Integers, weights: Floats, width: int
) -> tuple[Any, Integers]:
    """Sparse (member, column) counts for the members who have any, and those members."""
    from scipy.sparse import csr_array

    present, rows = np.unique(members, return_inverse=True)
    return csr_array((weights, (rows, columns)), (len(present), width)), present
