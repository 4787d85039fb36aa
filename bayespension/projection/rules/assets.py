"""What is charged to the fund besides benefits."""

from bayespension.projection.rules.growth import Growth
from bayespension.spec import Amount, Share, Spec


class Expenses(Spec):
    """The sum of a growing amount and of shares of the flows and the assets."""

    amount: Amount = 0.0
    """In the year before the start."""
    growth: Growth = Growth(index="prices")
    share_of_contributions: Share = 0.0
    share_of_assets: Share = 0.0
