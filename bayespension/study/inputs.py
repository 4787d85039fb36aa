"""A fund's tables, each read once and by itself, so that one round finds the problems of all.

Each source then holds its tidy table, which is all that the projection takes from it.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from bayespension.errors import InputError, Problems, collecting
from bayespension.projection.rules.benefits import NotionalAccount
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.leaving import GivenRates
from bayespension.projection.rules.mortality import StatusTable
from bayespension.projection.rules.pay import PayRises
from bayespension.projection.rules.retirement import Factors
from bayespension.projection.rules.tiers import Tier
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.state_inputs import AMOUNTS
from bayespension.readers import fund as accounts
from bayespension.readers import rates
from bayespension.readers.census.people import read_members, read_pensioners
from bayespension.readers.census.rows import OTHERS, PENSIONERS, RIGHTS, of_kinds
from bayespension.readers.curves import read_curve
from bayespension.readers.inputs import Inputs
from bayespension.readers.mortality import read_mortality
from bayespension.readers.mortality_tables import Improvement
from bayespension.readers.source import Source
from bayespension.readers.together import read_together, sharing
from bayespension.spec import Spec, validated
from bayespension.study.scenarios import MortalityShock
from bayespension.study.schema import Study

type _Read = tuple[str, Callable[[], object]]
"""What reads one table, after the place to name in its errors."""

_READERS: tuple[tuple[type[Spec], str, Callable[[Source], object]], ...] = (
    (GivenRates, "table", rates.read_exit_rates),
    (Factors, "table", rates.read_factors),
    (PayRises, "table", rates.read_pay_rises),
    (NotionalAccount, "coefficients", accounts.read_conversion),
)


def read_fund_tables(study: Study, problems: Problems) -> set[str | None]:
    """Those of the base, which is None, and of each scenario. Gives the ones with a problem."""
    names = (None, *study.all_scenarios())
    timelines = {name: study.timeline(name) for name in names}
    has_classes = any("salary" in study.with_components_of(name).components for name in names)
    failed = set()
    for name, timeline in timelines.items():
        own = Problems()
        valuations = study.valuations(name) or [study.valuation] * bool(study.valuation)
        reads = [*reads_of_fund(timeline, list(timelines.values()), has_classes)]
        for valuation in filter(None, valuations):
            reads += _within(valuation, "valuation")
            if valuation.curve:
                curve = partial(read_curve, start=study.horizon.start)
                reads.append(("valuation", partial(valuation.curve.read, curve)))
        for shock in study.all_scenarios()[name].mortality if name else ():
            reads += [("mortality", partial(observed_deaths, shock))] * bool(shock.observed)
        for place, read in reads:
            with own.at(place):
                read()
        if own:
            failed.add(name)
        with problems.at(f"scenarios.{name}" if name else ""):
            own.raise_any()
    return failed


def with_fund_tables(study: Study) -> Study:
    """A copy whose fund can be projected, without the checks that a command makes."""
    with read_together(study, study.fund.currency if study.fund else "") as own:
        read_fund_tables(own, problems := Problems())
        problems.raise_any()
    return own


def observed_deaths(shock: MortalityShock) -> Any:
    """Its sources make one table, which the first holds."""
    return shock.observed[0].read(lambda _: read_mortality(shock.observed))


def reads_of_fund(
    timeline: Timeline, together: Sequence[Timeline], has_classes: bool
) -> Iterator[_Read]:
    """`together` are all that may share its tables, and so say which columns are wanted."""
    funds = [*timeline.versions, *filter(None, [timeline.earlier])]
    every = [own for each in together for fund in each.versions for own in fund.by_tier.values()]
    bases = list(dict.fromkeys(base for own in every for base in own.bases))
    for fund in funds:
        if fund.history:
            yield "fund.history", partial(fund.history.read, accounts.read_history)
        if fund.cash_flows:
            yield "", partial(fund.cash_flows.read, accounts.read_cash_flows)
    yield from _of_people(timeline, together, bases, has_classes)
    for rules in (own for fund in funds for own in fund.by_tier.values()):
        if rules.pay:
            pay = partial(accounts.read_pay, bases=rules.bases, optional=bases)
            yield "", partial(rules.pay.read, pay)
        yield from _within(rules, "fund")


def _of_people(
    timeline: Timeline, together: Sequence[Timeline], bases: list[str], has_classes: bool
) -> Iterator[_Read]:
    fund, start = timeline.opening, int(timeline.years[0])
    if fund.states and fund.members:
        in_states = partial(read_members, optional=AMOUNTS, start=start, has_states=True)
        yield "", partial(fund.members.read, in_states)
        return
    bands = list(dict.fromkeys(band for each in together for band in each.pay_bands))
    actives = partial(
        read_members,
        optional=[*RIGHTS, *bases],
        pay_bands=bands,
        start=start,
        has_states=has_classes,
    )
    pensioners = partial(read_pensioners, start=start, keep_open=True)

    def members(source: Source) -> None:
        kinds = source.read(actives).attrs[OTHERS]
        # Where the same cells are given for the pensioners, those have options of their own.
        for own in (each.pensioners for each in _owners(fund)):
            if own and own.origin == source.origin:
                given = set(own.read(pensioners, PENSIONERS)["kind"])
                kinds = [kind for kind in kinds if kind not in given]
        if kinds:
            source.read(partial(pensioners, kinds=kinds), of_kinds(kinds))

    for owner in _owners(fund):
        if owner.members:
            yield "", partial(members, owner.members)
        if owner.pensioners:
            yield "", partial(owner.pensioners.read, pensioners, PENSIONERS)


def _owners(fund: Fund) -> list[Fund | Tier]:
    return [fund, *fund.tiers.values()]


def _within(value: object, key: str) -> Iterator[_Read]:
    if isinstance(value, StatusTable | Improvement):
        yield key, value.read
    for kind, name, reader in _READERS:
        if isinstance(value, kind) and (source := getattr(value, name)):
            yield "", partial(source.read, reader)
    if isinstance(value, Spec | Mapping | tuple) and not isinstance(value, Source):
        for part, each in enumerate(value) if isinstance(value, tuple) else dict(value).items():
            yield from _within(each, f"{key}.{part}")


def read_despite_faults(settings: Mapping[str, Any], folder: Path | None) -> None:
    """Of a study that is not valid, the tables of those parts that are."""
    fund, components, projection = (
        own if isinstance(own := settings.get(key), Mapping) else {}
        for key in ("fund", "components", "projection")
    )
    start = year if type(year := projection.get("start")) is int and 1800 < year < 2300 else 2300
    has_states = "states" in fund or "salary" in components
    readers: dict[str, Callable[[Source], object]] = {
        "members": partial(read_members, optional=["salary"], start=start, has_states=has_states),
        "pensioners": partial(read_pensioners, start=start),
        "pay": partial(accounts.read_pay, bases=None),
        "cash_flows": accounts.read_cash_flows,
        "history": accounts.read_history,
    }
    # Without the rules, nobody knows which columns they use, so these inputs are never closed.
    problems, inputs = Problems(), Inputs(str(fund.get("currency", "")))
    with collecting([]):
        for role, own in components.items():
            study = sharing(inputs, _if_valid(Study, {"components": {role: own}}, folder))
            with problems.at(f"components.{role}"):
                if study and study.components[role].data is not None:
                    study.components[role].read()
        for key, read in readers.items():
            with problems.at(""):
                if key in fund and (source := _if_valid(Source, fund[key], folder)):
                    read(sharing(inputs, source))
    problems.raise_any()


def _if_valid[S: Spec](kind: type[S], settings: Any, folder: Path | None) -> S | None:
    try:
        return validated(kind, settings, folder)
    except InputError:
        return None
