"""What a study asks of its report."""

from typing import Literal

from bayespension.spec import Spec

type Scheme = Literal["funded", "pay_as_you_go", "reserve"]


class Report(Spec):
    scheme: Scheme | None = None
    """Leads with the funded ratio, with CPr, or with the fund's value. Omitted: by the fund."""
    sustainability: bool = False
    """Whether to show the three tests by which Italian professional funds report."""
