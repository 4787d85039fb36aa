"""Sentences on what the parameters add to the risk, and on where most of it lies."""

from collections.abc import Iterator

from bayespension.report.focus import Focus
from bayespension.report.labels import roles_of
from bayespension.report.phrases import Phrases


def uncertainty_lines(focus: Focus) -> Iterator[str]:
    if not focus.is_random():
        yield "Nothing in this study is random: it is one future, and says nothing of risk."
    elif line := " ".join([*_largest_source(focus), *_understatement(focus)]):
        yield line
    for role, fit in focus.results.manifest["fits"].items():
        if verdict := fit["verdict"].partition(":")[0]:
            name = roles_of(focus.results.manifest).get(role, role)
            yield f"On {name}, {verdict[0].lower()}{verdict[1:]}."


def _largest_source(focus: Focus) -> Iterator[str]:
    names = [name for name in map(focus.in_real_terms, focus.lead) if name in focus.attributed]
    if not names:
        return
    shares = focus.results.attribution["share"].sel(variable=names[0], year=focus.end)
    by_component = shares.sum("source").to_series()
    if shares.notnull().all() and (by_component != 0).sum() > 1:
        role = by_component.idxmax()
        whole = focus.results.manifest["study"]["fund"]["whole_people"]
        lead = "Leaving aside who happens to join, leave and die, the" if whole else "The"
        name = roles_of(focus.results.manifest).get(role, role)
        share = "nearly all" if by_component[role] > 0.985 else f"{by_component[role]:.0%}"
        yield (
            f"{lead} largest risk to {Phrases.of(focus.results, names[0]).name} in {focus.end} "
            f"lies in {name}, with {share} of its variance."
        )


def _understatement(focus: Focus) -> Iterator[str]:
    fits = focus.results.manifest["fits"]
    if not any(fit.get("uncertain", "priors" in fit) for fit in fits.values()):
        yield "Every parameter is taken as known: the bands leave out the risk that they are wrong."
        return
    phrases = [Phrases.of(focus.results, focus.in_real_terms(name)) for name in focus.lead]
    widest = max(phrases, key=lambda each: max(0, each.view.widening(focus.end)))
    if (widening := widest.view.widening(focus.end)) >= 0.02:
        yield (
            f"Taking the estimated parameters as known would narrow the band of {widest.name} "
            f"by {1 - 1 / (1 + widening):.0%}."
        )
    known = [
        roles_of(focus.results.manifest).get(role, role)
        for role, fit in fits.items()
        if not fit.get("uncertain", "priors" in fit)
    ]
    if known:
        yield f"The bands take as known the parameters of {'; '.join(known)}."
