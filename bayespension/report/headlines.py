"""The results in a few plain sentences, and what should qualify them."""

from collections.abc import Iterator

from bayespension.errors import listing
from bayespension.report.labels import ROLES, percent
from bayespension.report.tables import ResultTables
from bayespension.report.view import View

_NEGLIGIBLE_CHANCE = 0.001


def headlines(results: ResultTables) -> list[str]:
    end = int(results.quantiles["year"][-1])
    fund = View.of(results, "fund_value")
    failing = (
        "runs out" if results.manifest["study"]["fund"]["opening_value"] > 0 else "falls into debt"
    )
    return [
        _position(results, fund, end),
        _event(
            results,
            "first_deficit_year",
            f"contributions fall short of pensions in some year by {end}",
            "it first happens",
        ),
        _event(
            results,
            "exhaustion_year",
            f"the fund {failing} by {end}",
            "it happens",
        ),
        _understatement(results, fund, end),
        *_largest_source(results, end),
    ]


def _position(results: ResultTables, fund: View, end: int) -> str:
    low, middle, high = (fund.text(name, end) for name in ("p5", "p50", "p95"))
    band = f", and between {low} and {high} with 90% probability" if low != high else ""
    line = (
        f"At the end of {end} the fund will probably stand near {middle} {fund.scale.unit}{band}."
    )
    if "real_fund_value" in results.quantiles["variable"]:
        real = View.of(results, "real_fund_value")
        unit, _, prices = real.scale.unit.rpartition(", ")
        line += f" In {prices}, that is about {real.text('p50', end)} {unit}."
    return line


def _event(results: ResultTables, outcome: str, what: str, happening: str) -> str:
    found = results.outcomes.sel(scenario="base", outcome=outcome)
    chance = float(found["probability"])
    paths = results.manifest["study"]["projection"]["paths"]
    line = f"The chance that {what} is {percent(chance, paths)}"
    if chance < _NEGLIGIBLE_CHANCE:
        return f"{line}."
    low, middle, high = (f"{float(found[name]):.0f}" for name in ("p5", "p50", "p95"))
    when = (
        f"in {middle}"
        if low == high
        else f"around {middle} (between {low} and {high} in nine cases of ten)"
    )
    return f"{line}; if so, {happening} {when}."


def _understatement(results: ResultTables, fund: View, end: int) -> str:
    fits = results.manifest["fits"]
    known = [
        ROLES.get(role, role)
        for role, fit in fits.items()
        if not fit.get("uncertain", "priors" in fit)
    ]
    if len(known) == len(fits):
        return (
            "Every parameter is taken as known, so these bands leave out the risk that they are "
            "wrong."
        )
    widenings = {
        "the fund's value": fund.widening(end),
        "contributions ÷ pensions": View.of(results, "cpr").widening(end),
    }
    effects = [
        f"{name} by {1 - 1 / (1 + widening):.0%}"
        for name, widening in widenings.items()
        if widening >= 0.02
    ]
    rest = f" Taken as known throughout: {'; '.join(known)}." if known else ""
    if not effects:
        return (
            f"Uncertainty about the estimated parameters does not noticeably widen the 90% bands "
            f"in {end}.{rest}"
        )
    return (
        f"Taking the estimated parameters as known would have understated the risk in {end}: "
        f"it narrows the 90% band of {', and that of '.join(effects)}.{rest}"
    )


def _largest_source(results: ResultTables, end: int) -> Iterator[str]:
    if not results.has("attribution"):
        return
    shares = results.attribution["share"].sel(variable="fund_value", year=end)
    if shares.notnull().all():
        by_component = shares.sum("source").to_series()
        role = by_component.idxmax()
        total = min(by_component[role], 1)
        unknown = min(
            max(float(shares.sel(component=role, source="parameters")) / by_component[role], 0), 1
        )
        part = f" About {unknown:.0%} of that comes from not knowing the parameters."
        whole = results.manifest["study"]["fund"]["whole_people"]
        lead = "Leaving aside who happens to join, leave and die, the" if whole else "The"
        yield (
            f"{lead} largest risk to the fund's value in {end} lies in "
            f"{ROLES.get(role, role)}, with "
            f"about {total:.0%} of its variance.{part if unknown >= 0.05 else ''}"
        )


def cautions(results: ResultTables) -> Iterator[tuple[bool, str, str]]:
    """Whether each caution voids the results, its heading and its text."""
    manifest = results.manifest
    for role, fit in manifest["fits"].items():
        if fit["failures"]:
            yield (
                True,
                f"The {role} model did not converge",
                f"{'; '.join(fit['failures'])}. Do not rely on these results.",
            )
    for status in ("synthetic", "reconstructed", "assumed"):
        provenance = manifest["study"]["provenance"]
        if names := [name for name in provenance if provenance[name]["status"] == status]:
            yield False, status.capitalize(), f"{'; '.join(names)}."
    if results.has("prior_sensitivity"):
        table = results.table("prior_sensitivity")
        decided = table[table["sensitive"].astype(bool) & (table["quantity"] != table["prior"])]
        if len(decided):
            priors = (decided["component"] + " " + decided["prior"]).unique()
            yield False, "Priors that move these results", f"{listing(priors)}."
    for note in manifest["notes"]:
        if any(words in note for words in ("explosive", "held at its floor", "means little:")):
            scenario, _, text = note.partition(": ")
            yield False, f"Scenario {scenario}", text
