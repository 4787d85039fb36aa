"""The results in a few plain sentences, in real money or ratios, each of which says something."""

from collections.abc import Iterator

import pandas as pd

from bayespension.report.focus import Focus
from bayespension.report.labels import percent
from bayespension.report.phrases import Phrases
from bayespension.report.scenario_lines import scenario_lines
from bayespension.report.tables import ResultTables
from bayespension.report.uncertainty_lines import uncertainty_lines

_BUDGET_YEARS = 10
_PEAK = 1.25
"""A cost of this many times both of those that are quoted is quoted too."""
_NOTHING = 1e-3
"""A rate or an amount that is not worth a sentence."""
_UNFUNDED = "funded_ratio_below_1"


def headlines(results: ResultTables) -> list[str]:
    focus = Focus(results)
    own = _funded(focus) if focus.scheme == "funded" else _cash_flows(focus)
    return [*own, *uncertainty_lines(focus), *scenario_lines(focus)]


def _funded(focus: Focus) -> Iterator[str]:
    end, now, line = focus.end, focus.opening("funded_ratio"), []
    if now is not None:
        shown = f"{now:.0%}" if abs(now - 1) > 0.005 else f"{now:.1%}"
        line.append(f"The plan is {shown.replace('-', '−')} funded.")
    if "funded_ratio" in focus.lead:
        ratio = Phrases.of(focus.results, "funded_ratio")
        line.append(f"At the end of {end} it will be {ratio.forecast(end, ' funded')}.")
    if end < focus.last:
        line.append("After that it has little left to pay, and the ratio says little.")
    yield from filter(None, [" ".join(line)])
    line = list(_full_funding(focus)) if now is not None and now < 1 else []
    if level := focus.threshold("funded_ratio"):
        verb = "falls" if now is None or now >= level.level else "ends a year"
        line.append(
            _chance(
                focus,
                f"ever_{level.event}",
                f"it ever {verb} below {100 * level.level:.3g}% funded",
            )
        )
    if not focus.chance_text("fund_exhausted", focus.last).startswith(("under", "no")):
        line.append(_chance(focus, "fund_exhausted", "the fund ever runs out", focus.last))
    yield from filter(None, [" ".join(line)])
    yield from _sponsor(focus)


def _full_funding(focus: Focus) -> Iterator[str]:
    found = focus.results.outcomes.sel(scenario="base", outcome="years_to_full_funding")
    chance, first = float(found["probability"]), int(focus.medians.index[0])
    paths = focus.results.manifest["study"]["projection"]["paths"]
    if not focus.is_random("funded_ratio", focus.last):
        if not chance:
            yield f"It is not fully funded by {focus.last}."
            return
        year = first - 1 + int(found["p50"])
        lapsed = year < focus.end and focus.medians.at[focus.end, "funded_ratio"] < 1 - 1e-9
        yield (
            f"It is fully funded in {year}" + f", but no longer in {focus.end}" * int(lapsed) + "."
        )
        return
    chances = [f"{percent(chance, paths)} at some time by {focus.last}"]
    if _UNFUNDED in focus.results.probabilities["event"]:
        chances.insert(
            0, f"{percent(1 - focus.chance(_UNFUNDED), paths)} at the end of {focus.end}"
        )
    yield f"The chance that it is fully funded is {', and '.join(chances)}."


def _sponsor(focus: Focus) -> Iterator[str]:
    years = focus.medians.index
    first, later = int(years[0]), int(years[:_BUDGET_YEARS][-1])
    rates = focus.medians.get("employer_rate")
    means = focus.results.quantiles["mean"].sel(scenario="base").to_series()
    costs = ("employer_contributions", "employer_required")
    if not any(means.get(name, pd.Series()).any() for name in costs):
        return
    if rates is None or not rates[[first, later]].notna().all():
        name, after = focus.in_real_terms("employer_contributions"), ""
    else:
        name, after = "employer_rate", " of pay"
    cost, about = Phrases.of(focus.results, name), "about " * focus.is_random(name, first)
    line = f"The employer pays {about}{cost.figure(first)}{after} in {first}"
    line += f", and {cost.forecast(later, f' in {later}')}." if later > first else "."
    usual = focus.medians[name].loc[:later]
    if usual.max() > _PEAK * max(usual[first], usual[later]) + _NOTHING:
        peak = int(usual.idxmax())
        line += f" In between it pays most in {peak}: {cost.forecast(peak)}."
    rate = "its required rate" if focus.pays_other_than_required else "its rate"
    chances = [
        _chance(focus, f"ever_{level.event}", words.format(100 * level.level))
        for name, words in (
            ("employer_rate", rate + " ever passes {:.3g}%"),
            ("employer_rate_rise", "this rate ever sees a five-year rise of over {:.3g} points"),
        )
        if (level := focus.threshold(name)) and after and not focus.is_certain(level.event)
    ]
    yield " ".join([line, *chances])


def _chance(focus: Focus, event: str, what: str, year: int | None = None) -> str:
    """`what` has the word "ever", which a certain event turns into "first" or "never"."""
    year = year or focus.end
    if not focus.is_certain(event, year):
        chance = focus.chance_text(event, year)
        return f"The chance that {what.replace(' ever', '')} by {year} is {chance}."
    chances = focus.results.probabilities["probability"].sel(scenario="base", event=event)
    if not (held := chances.to_series().loc[:year]).any():
        return f"{what.replace(' ever', ' never').capitalize()} by {year}."
    return f"{what.replace(' ever', ' first').capitalize()} in {held.idxmax()}."


def _cash_flows(focus: Focus) -> Iterator[str]:
    """Of a scheme that has no liability to measure its assets against."""
    if focus.scheme == "reserve" or not focus.has_pensions:
        yield from _fund(focus)
    if not focus.has_pensions:
        names = [
            focus.in_real_terms("contributions"),
            *["entrants"] * bool(focus.medians.get("entrants", pd.Series()).any()),
        ]
        own = (Phrases.of(focus.results, name) for name in names)
        parts = " and ".join(f"{each.name} is {each.forecast(focus.end)}" for each in own)
        yield f"In {focus.end} no pension is paid, {parts}."
        return
    yield from _balance(focus)
    if "replacement_rate" in focus.lead:
        rate, known = (
            Phrases.of(focus.results, "replacement_rate"),
            focus.medians["replacement_rate"],
        )
        first = int(known.first_valid_index())
        then = f"{rate.figure(first)} of the average wage in {first}, and " * (first < focus.end)
        last = rate.forecast(focus.end, " of the average wage" * (not then) + f" in {focus.end}")
        yield f"The average pension is {then}{last}."
    if focus.scheme != "reserve" and focus.has_assets:
        yield from _fund(focus)


def _balance(focus: Focus) -> Iterator[str]:
    end, first = focus.end, int(focus.medians.index[0])
    if "cpr" not in focus.lead:
        return
    cpr = Phrases.of(focus.results, "cpr")
    then = f"{cpr.figure(first)} in {first}, and " * bool(
        first < end and focus.medians["cpr"].notna()[first]
    )
    line = f"Contributions ÷ pensions (CPr) is {then}{cpr.forecast(end, f' in {end}')}."
    if "balance_to_payroll" in focus.lead:
        balance = Phrases.of(focus.results, "balance_to_payroll")
        line += f" Contributions less pensions are then {balance.forecast(end, ' of payroll')}."
    yield line
    if focus.chance("cpr_below_1", first) < 0.95:
        yield _first_time(
            focus,
            "ever_cpr_below_1",
            "first_deficit_year",
            "contributions ever fall short of pensions",
        )


def _fund(focus: Focus) -> Iterator[str]:
    fund = Phrases.of(focus.results, focus.in_real_terms("fund_value"))
    line = f"At the end of {focus.end} the fund will hold {fund.forecast(focus.end)}."
    if focus.has_assets:
        line += f" {_first_time(focus, 'fund_exhausted', 'exhaustion_year', 'it ever runs out')}"
    yield line


def _first_time(focus: Focus, event: str, outcome: str, what: str) -> str:
    line = _chance(focus, event, what)
    if focus.is_certain(event) or focus.chance_text(event).startswith("under"):
        return line
    found = focus.results.outcomes.sel(scenario="base", outcome=outcome)
    low, middle, high = (f"{float(found[name]):.0f}" for name in ("p5", "p50", "p95"))
    when = f"in {middle}" if low == high else f"around {middle} (90% band: {low} to {high})"
    return f"{line[:-1]}; if so, first {when}."
