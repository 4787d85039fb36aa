"""What members and employers pay."""

from bayespension.spec import Schedule, Share, Spec, always


class Contribution(Spec):
    base: str = "salary"
    """The pay column that it is charged on."""
    rate: Schedule[Share]
    credited: Schedule[Share] = always(1.0)
    """The share that goes to the notional account; true and false stand for 1 and 0."""
    refundable: Schedule[Share] = always(0.0)
    """The share that a member who withdraws can take back."""
