"""What members and employers pay."""

from typing import Literal

from bayespension.projection.rules.pay import OnPay
from bayespension.spec import Share, YearSchedule, always


class Contribution(OnPay):
    rate: YearSchedule[Share]
    paid_by: Literal["member", "employer"] | None = None
    """For `employer_rate`. Omitted: the member, unless it is named `employer` or `sponsor`."""
    credited: YearSchedule[Share] = always(1.0)
    """The share that goes to the notional account; true and false stand for 1 and 0."""
    refundable: YearSchedule[Share] = always(0.0)
    """The share that a member who withdraws can take back."""
