"""Lee–Carter with more variation from cell to cell than Poisson counts have."""

from typing import ClassVar

import xarray as xr

from bayespension.components.mortality.lee_carter import FixedLeeCarter, LeeCarter
from bayespension.components.mortality.likelihood import OVERDISPERSION
from bayespension.components.priors import Prior
from bayespension.spec import Share


class FixedNegativeBinomial(FixedLeeCarter):
    """Known Lee–Carter parameters, and the overdispersion."""

    overdispersion: Share
    """The coefficient of variation of one age's rate in one year."""


class NegativeBinomialLeeCarter(LeeCarter):
    """Lee–Carter in which each cell's rate is multiplied by a gamma variable of mean 1."""

    model: ClassVar[str] = "negative-binomial"

    fixed: FixedNegativeBinomial | None = None
    """Parameter values taken as known."""

    def default_priors(self) -> dict[str, Prior]:
        return super().default_priors() | {"overdispersion": OVERDISPERSION}

    def fixed_parameters(self) -> xr.Dataset:
        assert self.fixed is not None
        return super().fixed_parameters().assign(overdispersion=self.fixed.overdispersion)
