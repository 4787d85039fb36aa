"""Melis and Trudda (2010), Problems and Perspectives in Management 8:117–126."""

from collections.abc import Iterator

import bayespension as bp
from inference.replication.figure import COMPARABLE, UNCHECKABLE, Figure


def figures(paths: int | None = None) -> Iterator[Figure]:
    results = bp.run("payg", paths=paths)
    medians, reason = (
        results.outcomes["p50"].to_series(),
        "On a synthetic fund, with assumed parameters",
    )
    yield Figure(
        "Years from CPr < 1 to the fund's peak (4–5)",
        4.5,
        medians["base", "warning_time"],
        COMPARABLE,
        reason,
    )
    earlier = medians["base", "exhaustion_year"] - medians["closed", "exhaustion_year"]
    yield Figure(
        "Years by which closing the fund brings its default forward",
        None,
        earlier,
        COMPARABLE,
        "The paper says only that it drains the fund rapidly",
    )
    yield Figure(
        "Figures 2–6", None, None, UNCHECKABLE, "No parameter values or membership are printed"
    )
