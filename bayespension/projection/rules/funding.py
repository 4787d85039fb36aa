"""How a scheme reacts to its own finances."""

from typing import Annotated, Literal

from pydantic import Field

from bayespension.spec import Rate, Share, Spec


class Balancing(Spec):
    """Slows indexation and the notional rate while last year's ratio is below a threshold."""

    ratio: Literal["solvency", "liquidity"]
    threshold: float = Field(default=1.0, gt=0, le=100)
    strength: Annotated[Share, Field(gt=0)] = 1.0
    """The share of the shortfall that is made up in one year."""
    largest_step: Annotated[Share, Field(gt=0, lt=1)] = 0.05
    catch_up: bool = True
    """Restore earlier cuts when the ratio is above the threshold."""
    interest: Rate = 0.016
    """For valuing pensions in the solvency ratio, net of indexation."""
