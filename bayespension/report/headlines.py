"""The results in a few plain sentences."""

from math import isfinite

from bayespension.report.labels import percent
from bayespension.report.view import View
from bayespension.risk.results import Results


def headlines(results: Results) -> list[str]:
    end = int(results.quantiles["year"][-1])
    fund, cpr = View.of(results, "fund_value"), View.of(results, "cpr")
    chances = results.probabilities["probability"].sel(scenario="base", year=end)
    lines = [
        f"At the end of {end} the fund is worth {fund.text('p50', end)} {fund.scale.unit} at the "
        f"median, and between {fund.text('p5', end)} and {fund.text('p95', end)} with 90% "
        "probability.",
        f"The chance that contributions do not cover pensions in {end} is "
        f"{percent(float(chances.sel(event='cpr_below_1')))}; the chance that the fund has run out "
        f"by then is {percent(float(chances.sel(event='fund_exhausted')))}.",
    ]
    effects = [
        f"{abs(widening):.0%} {'wider' if widening > 0 else 'narrower'} for {name}"
        for name, widening in (("fund value", fund.widening(end)), ("CPr", cpr.widening(end)))
        if isfinite(widening) and widening
    ]
    if effects:
        lines.append(
            f"In {end}, admitting that the parameters are uncertain makes the 90% band "
            f"{' and '.join(effects)}."
        )
    return lines
