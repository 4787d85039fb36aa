"""Growth rules applied to the economy's paths, a year at a time."""

from collections import defaultdict

import numpy as np
import xarray as xr

from bayespension.projection.rules.growth import MEMBERSHIP_INDICES, Growth
from bayespension.projection.rules.timeline import Timeline
from bayespension.spec import Floats, scheduled

INDEX_DRIVERS = {"prices": "inflation", "wages": "wage_growth"}
AS_ASSUMED = "as_assumed"
"""A driver by (year, path): 1 where the indices grow as the valuation assumes; 2, pay too."""
_OF_WHOLE_FUND = {index: f"{index}_growth" for index in MEMBERSHIP_INDICES}
_LOWEST_RATE = -0.999


def by_year_and_path(drivers: xr.Dataset, name: str) -> Floats:
    """A driver as a contiguous array with the year first and the path last."""
    values = drivers.variables[name].transpose("year", ..., "path").data
    single = name in ("death_rate", "pricing_rate") and values.dtype == np.float32
    return np.ascontiguousarray(values, np.float32 if single else float)


def sexes_of(drivers: xr.Dataset, name: str) -> list[str]:
    return [str(sex) for sex in drivers[f"{name}_sex"].to_numpy()]


def by_sex(drivers: xr.Dataset, name: str, sexes: list[str]) -> Floats:
    """A driver for the fund's sexes in order; zero for a sex that it lacks."""
    if sexes_of(drivers, name) != sexes:
        drivers = drivers[[name]].reindex({f"{name}_sex": sexes}, fill_value=0.0)
    return by_year_and_path(drivers, name)


class Indices:
    """The level by path of each of the fund's growth rules, from 1 at the start."""

    def __init__(self, timeline: Timeline, drivers: xr.Dataset) -> None:
        self._timeline, self._paths = timeline, drivers.sizes["path"]
        self._rules = [fund.growth_rules() for fund in timeline.versions]
        # An amount is in the starting year's money, even if it is brought in later.
        for fund in timeline.versions:
            self._rules = [fund.amount_growth() | rules for rules in self._rules]
        self._terms: dict[int, list[Floats]] = {}
        self._tables: dict[int, Floats | None] = {}
        self.rates: dict[str, Floats] = defaultdict(
            lambda: np.zeros((len(timeline.years), self._paths))
        )
        """Each index's rates by (year, path). The membership fills in those that depend on it."""
        for index, name in (INDEX_DRIVERS | _OF_WHOLE_FUND).items():
            if name in drivers:
                self.rates[index] = by_year_and_path(drivers, name)
        self.level: dict[str, Floats] = defaultdict(lambda: np.ones(self._paths))

    def advance(self, key: str, year: int, granted: Floats | None = None) -> None:
        """Grow a rule's level by the year at this position."""
        if rule := self._rules[self._timeline.version[year]].get(key):
            level, table = self.level[key], self._table(rule)
            if table is None or len(table):
                self.level[key] = level * (1 + self.rate(rule, year, granted))

    def fixed_years(self, year: int) -> dict[str, int]:
        """For each level that follows an average in this year: how many rises the past bears on."""
        found: dict[str, int] = {}
        for key, rule in self._rules[self._timeline.version[year]].items():
            if rule.average_years > 1 and rule.index != "none":
                level = "indexation" if key == "prorated_indexation.later" else key
                found[level] = max(rule.average_years - 1, found.get(level, 0))
        return found

    def rate(self, rule: Growth, year: int, granted: Floats | None = None) -> Floats:
        """`granted` is the share of any rise that is given."""
        if (table := self._table(rule)) is not None:
            rate: Floats = table[year] if len(table) else np.zeros(self._paths)
        else:
            share, plus = self._terms[id(rule)]
            rate = _within(rule, share[year] * self._index(rule, year) + plus[year])
        if granted is not None:
            rate = _within(rule, np.where(rate > 0, granted * rate, rate))
        return rate

    def _table(self, rule: Growth) -> Floats | None:
        """Every year's rate, where it is known in advance. It has no rows if it is always 0."""
        if id(rule) not in self._tables:
            years, table = self._timeline.years, None
            share, plus = self._terms[id(rule)] = [
                scheduled(each, years)[:, None] for each in (rule.share, rule.plus)
            ]
            if rule.index not in MEMBERSHIP_INDICES and rule.average_years == 1:
                table = _within(rule, share * self.rates[rule.index][: len(years)] + plus)
                table = table if table.any() else table[:0]
            self._tables[id(rule)] = table
        return self._tables[id(rule)]

    def _index(self, rule: Growth, year: int) -> Floats:
        if rule.average_years == 1:
            return np.asarray(self.rates[rule.index][year])
        with np.errstate(divide="ignore"):  # a wage bill can fall to nothing
            recent = np.log1p(self.rates[rule.index][: year + 1][-rule.average_years :])
        earlier = np.log1p(rule.history[::-1][: rule.average_years - len(recent)])
        mean: Floats = (recent.sum(axis=0) + earlier.sum()) / (len(recent) + len(earlier))
        return np.expm1(mean)


def _within(rule: Growth, rate: Floats) -> Floats:
    rate = np.maximum(rate, _LOWEST_RATE if rule.floor is None else rule.floor)
    return rate if rule.cap is None else np.minimum(rate, rule.cap)
