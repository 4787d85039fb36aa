"""The yearly series of an economy and its markets, of which a user has some."""

from collections.abc import Iterable, Mapping

import pandas as pd

from bayespension.errors import Problems
from bayespension.readers.opening import open_table
from bayespension.readers.series import SERIES, read_rates
from bayespension.readers.source import Source, SourceSet
from bayespension.readers.together import read_together
from bayespension.readers.units import Unit

type Units = Unit | dict[str, Unit]


class MarketData(SourceSet):
    """Nominal rates by year. Yields are at the year's end, and returns include income."""

    inflation: Source | None = None
    wage_growth: Source | None = None
    short_rate: Source | None = None
    long_rate: Source | None = None
    equity: Source | None = None
    bonds: Source | None = None


def read_markets(data: MarketData, unit: Units | None, wanted: Iterable[str] = ()) -> pd.DataFrame:
    """Those of the `wanted` series that it has, by year. Omitted: all."""
    series, problems = {}, Problems()
    with read_together(data) as sources:
        for name, source in _present(sources).items():
            if name in (wanted or [name]):
                with problems.at(name):
                    own = unit.get(name) if isinstance(unit, Mapping) else unit
                    series[name] = read_rates(source, name, own)
        problems.raise_any()
    return pd.DataFrame(series).rename_axis("year").sort_index()


def _present(data: MarketData) -> dict[str, Source]:
    """One table for all the series stands for each, whether it has that column or not."""
    sources = {name: source for name, source in data if source}
    guessed = [name for name, source in sources.items() if source.columns.get(name) == name]
    if len(sources) < len(MarketData.model_fields) or not guessed:
        return sources
    shared = sources[guessed[0]]
    mapped = {name: header for name, header in shared.columns.items() if name not in guessed}
    table = open_table(shared.changed(columns=mapped), SERIES)
    return {name: each for name, each in sources.items() if name not in guessed or table.has(name)}
