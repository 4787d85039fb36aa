"""A sentence for each scenario: what it does to the lead variables, when it does most."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from bayespension.report.focus import Focus
from bayespension.report.phrases import Phrases
from bayespension.report.tables import ResultTables

_NOTICEABLE = 0.005
"""Of a variable's usual size."""
_MOST_EFFECTS = 2
_RUNS_OUT = "fund_exhausted"


def scenario_lines(focus: Focus) -> Iterator[str]:
    # The base may have no sponsor's cost, and a scenario one.
    cost = ["employer_rate"] * ("employer_rate" in focus.medians)
    names = dict.fromkeys(
        map(focus.in_real_terms, (focus.lead[0], *cost, *focus.lead, "fund_value"))
    )
    # The balance moves with CPr, so it would say the same again.
    phrases = [Phrases.of(focus.results, name) for name in names if name != "balance_to_payroll"]
    phrases = [replace(each, view=each.view.until(focus.end)) for each in phrases]
    for scenario in phrases[0].view.own_scenarios:
        effects = [text for each in phrases if (text := _usual(each, scenario, focus.end))]
        most = _MOST_EFFECTS
        effects = effects or [text for each in phrases if (text := _rare(each, scenario))][:1]
        if (
            focus.has_assets
            and abs(
                focus.chance(_RUNS_OUT, focus.last, scenario) - focus.chance(_RUNS_OUT, focus.last)
            )
            > 0.05
        ):
            effects.insert(1, _running_out(focus, scenario))
            most += len(cost)  # a gain is never shown without its cost
        if has_own_models(focus.results, scenario):
            own = (each.of_scenario(scenario) for each in (phrases[0], *phrases[1:][-1:]))
            effects = [
                f"{each.name} is {each.forecast(focus.end, f' in {focus.end}')}" for each in own
            ]
        found = "; ".join(effects[:most]) or f"{phrases[0].name} hardly changes"
        about = focus.results.manifest["scenarios"].get(scenario, "").strip().rstrip(".")
        yield f"Scenario {scenario}{f' ({about})' if about else ''}: {found}."


def _running_out(focus: Focus, scenario: str) -> str:
    own, base = (focus.chance_text(_RUNS_OUT, focus.last, name) for name in (scenario, "base"))
    if focus.is_certain(_RUNS_OUT, focus.last, scenario):
        return f"the fund {'runs out' if own == 'yes' else 'no longer runs out'} by {focus.last}"
    return f"the chance that the fund runs out is {own}" + f", against {base}" * ("%" in base)


def has_own_models(results: ResultTables, scenario: str) -> bool:
    """Its paths then meet other random numbers, so only their whole spread can be compared."""
    settings = results.manifest["study"]["scenarios"].get(scenario, {})
    parent = settings.get("based_on")
    return bool(settings.get("components") or (parent and has_own_models(results, parent)))


def _gaps(phrases: Phrases, scenario: str, statistic: str) -> pd.Series:
    """In the years in which they can be noticed."""
    if scenario not in phrases.view.differences:
        return pd.Series(dtype=float)
    gaps = phrases.view.differences[scenario][statistic]
    usual = phrases.view.statistics["base"]["p50"].abs().median()
    return gaps[gaps.abs() > max(_NOTICEABLE * usual, 1e-9)]


def _usual(phrases: Phrases, scenario: str, end: int) -> str | None:
    """The widest gap, with one the other way or else what is left of it at the end."""
    if (gaps := _gaps(phrases, scenario, "p50")).empty:
        return None
    shares = gaps / gaps[gaps.abs().idxmax()]
    years = [end if shares.get(end, 0) > 0.8 else shares.idxmax()]
    if shares.min() < -0.4:
        years.append(shares.idxmin())
    elif abs(shares.get(end, 0)) > 0.2:
        years.append(end)
    changes = (phrases.change(year, scenario) for year in sorted(set(years)))
    spread = phrases.view.differences[scenario].loc[years]
    varies = ((spread["p95"] - spread["p5"]) > _NOTICEABLE * spread["p50"].abs()).any()
    return f"{phrases.name} is {'typically ' * bool(varies)}{' and '.join(changes)}"


def _rare(phrases: Phrases, scenario: str) -> str | None:
    """Of a scenario that acts only in some futures."""
    gaps = pd.concat({end: _gaps(phrases, scenario, end).abs() for end in ("p5", "p95")})
    if gaps.empty:
        return None
    statistic, year = gaps.idxmax()
    change = phrases.change(year, scenario, statistic)
    return f"most futures hardly change, but in one of twenty {phrases.name} is at least {change}"
