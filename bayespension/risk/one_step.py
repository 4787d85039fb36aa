"""Next year's fund in closed form: Melis and Trudda (2010) eqs. 15–16, corrected."""

from bayespension.spec import Floats


def one_step_moments(
    fund_value: float,
    known_flow: float,
    return_moments: tuple[float, float],
    entrant_contributions: Floats,
    growth_mean: Floats,
    growth_covariance: Floats,
) -> tuple[float, float]:
    """The conditional mean and variance of the fund a year later.

    `known_flow` is the existing members' contributions less benefits and expenses, and
    `return_moments` the return's conditional mean and standard deviation. The last three are by
    sex: what last year's number of entrants would pay next year, summed over entry ages, and the
    conditional moments of that number's growth.
    """
    mean_return, sd_return = return_moments
    mean = fund_value * (1 + mean_return) + known_flow + entrant_contributions @ (1 + growth_mean)
    spread = entrant_contributions @ growth_covariance @ entrant_contributions
    return float(mean), float((fund_value * sd_return) ** 2 + spread)
