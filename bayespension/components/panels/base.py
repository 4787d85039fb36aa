"""What sets a model of members apart from a model of years."""

from typing import Any

import pandas as pd
import xarray as xr

from bayespension.components.base import Component
from bayespension.spec import Floats


class PanelComponent(Component):
    """A model of members' histories, compared by leaving whole members out."""

    def member_log_likelihood(self, draws: xr.Dataset, table: pd.DataFrame) -> tuple[Floats, Any]:
        """Each kind of year's log probability (draw, cell), and sparse (member, cell) counts."""
        raise NotImplementedError
