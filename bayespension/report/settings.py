"""What a study asks of its report."""

from typing import Literal

from pydantic import Field

from bayespension.spec import Share, Spec

type Scheme = Literal["funded", "pay_as_you_go", "reserve"]


class Report(Spec):
    scheme: Scheme | None = None
    """Leads with the funded ratio, with CPr, or with the fund's value. Omitted: by the fund."""
    sustainability: bool = False
    """Whether to show the three tests by which Italian professional funds report."""
    equity_shares: tuple[Share, ...] = Field(default=(0.2, 0.4, 0.6, 0.8), max_length=21)
    """Under `[fund.assets]`, the mixes whose cost and risk are compared."""
