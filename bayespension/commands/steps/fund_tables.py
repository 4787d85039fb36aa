"""Each of a fund's tables read by itself, so that one round finds the problems of them all."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from bayespension.errors import InputError, Problems, collecting
from bayespension.projection.cash_flows import GivenCashFlows
from bayespension.projection.rules.benefits import NotionalAccount
from bayespension.projection.rules.leaving import GivenRates
from bayespension.projection.rules.mortality import StatusTable
from bayespension.projection.rules.pay import PayRises
from bayespension.projection.rules.retirement import Factors
from bayespension.projection.rules.timeline import Timeline
from bayespension.readers import fund as tables
from bayespension.readers import rates
from bayespension.readers.census.people import read_members, read_pensioners
from bayespension.readers.source import Source
from bayespension.readers.unused import tallying
from bayespension.spec import Spec, validated
from bayespension.study.schema import Study

_READERS: tuple[tuple[type[Spec], str, Callable[[Source], object]], ...] = (
    (GivenRates, "table", rates.read_exit_rates),
    (Factors, "table", rates.read_factors),
    (PayRises, "table", rates.read_pay_rises),
    (NotionalAccount, "coefficients", tables.read_conversion),
)


def read_each_table(timeline: Timeline, has_classes: bool) -> None:
    problems = Problems()
    reads: list[Callable[[], object]] = []
    if timeline.opening.kind == "cohorts":
        from bayespension.projection.cohorts.census import read_tables

        reads.append(partial(read_tables, timeline, has_classes))
    if timeline.opening.kind == "cash_flows":
        reads.append(partial(GivenCashFlows, timeline))
    for rules in (own for fund in timeline.versions for own in fund.by_tier.values()):
        reads += [partial(tables.read_pay, rules.pay, rules.bases)] if rules.pay else []
        reads += _reads_within(rules)
    for read in reads:
        with problems.at(""):
            read()
    problems.raise_any()


def _reads_within(value: object) -> Iterator[partial[Any]]:
    if isinstance(value, StatusTable):
        yield partial(value.read)
    for kind, key, read in _READERS:
        if isinstance(value, kind) and (source := getattr(value, key)):
            yield partial(read, source)
    if isinstance(value, Spec | Mapping | tuple) and not isinstance(value, Source):
        for each in value if isinstance(value, tuple) else dict(value).values():
            yield from _reads_within(each)


def read_despite_faults(settings: Mapping[str, Any], folder: Path | None) -> None:
    """Of a study that is not valid, the tables of those parts that are."""
    fund, components, projection = (
        own if isinstance(own := settings.get(key), Mapping) else {}
        for key in ("fund", "components", "projection")
    )
    start = year if type(year := projection.get("start")) is int and 1800 < year < 2300 else 2300
    has_states = "states" in fund or "salary" in components
    readers: dict[str, Callable[[Source], object]] = {
        "members": lambda source: read_members(source, (), ["salary"], None, start, has_states),
        "pensioners": partial(read_pensioners, start=start),
        "pay": partial(tables.read_pay, bases=None),
        "cash_flows": tables.read_cash_flows,
        "history": tables.read_history,
    }
    problems = Problems()
    # Without the rules, nobody knows which columns they use.
    with collecting([]), tallying():
        for role, own in components.items():
            study = _if_valid(Study, {"components": {role: own}}, folder)
            with problems.at(f"components.{role}"):
                if study and study.components[role].data is not None:
                    study.components[role].read()
        for key, read in readers.items():
            with problems.at(""):
                if key in fund and (source := _if_valid(Source, fund[key], folder)):
                    read(source)
    problems.raise_any()


def _if_valid[S: Spec](kind: type[S], settings: Any, folder: Path | None) -> S | None:
    try:
        return validated(kind, settings, folder)
    except InputError:
        return None
