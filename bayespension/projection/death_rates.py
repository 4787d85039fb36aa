"""Each status's chance of surviving a year: the plan's own tables, or the mortality component."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from bayespension.errors import InputError, listing, located, note
from bayespension.projection.indices import by_sex, by_year_and_path, sexes_of
from bayespension.projection.old_ages import YOUNGEST_CLOSING_AGE, Survival, with_multiple
from bayespension.projection.rules.mortality import STATUSES, Mortality, StatusTable
from bayespension.projection.rules.plan import PlanRules
from bayespension.spec import AGES, CERTAIN_DEATH, OLDEST_AGE, Floats, Integers

BOTH_SEXES = ["female", "male"]
DEVIATION = "deviation"
"""The drivers `death_rate_deviation` and `pricing_rate_deviation` multiply a table's rates."""


class LifeTables:
    """The tables of every tier: death rates by (year, sex, age), NaN where none."""

    def __init__(
        self, rules: Sequence[PlanRules], years: Integers, sexes: list[str], labels: xr.Dataset
    ) -> None:
        self.sexes, self._years = sexes, years
        self._read: dict[tuple[int, str], Floats] = {}
        self._rates: dict[tuple[int, str], Floats] = {}
        self._held = [each.mortality for each in rules]
        for mortality in filter(None, self._held):
            for status in STATUSES:
                if names := mortality.consulted(status):
                    self._rates[self._place(mortality), status] = self._joined(mortality, names)
        self._modelled = labels["age"].to_numpy() if "death_rate" in labels else None
        modelled = sexes if self._modelled is None else sexes_of(labels, "death_rate")
        if modelled == ["total"] != sexes:
            note("components.mortality: has no sexes, so women and men die at the same rates.")
        elif not set(sexes) <= set(modelled):
            raise InputError(
                f"components.mortality: is fitted for {listing(modelled)}, but the fund's people "
                f"are {listing(sexes)}. Give data by the same sexes"
                + (", or set fund.female_share." if sexes == ["total"] else ".")
            )

    def _place(self, mortality: Mortality | None) -> int:
        return next(place for place, each in enumerate(self._held) if each is mortality)

    def rates(self, rules: PlanRules, status: str) -> Floats | None:
        return self._rates.get((self._place(rules.mortality), status))

    def first_age(self, youngest: int) -> int:
        """The youngest age that every status has a rate for, which must be at most `youngest`."""
        firsts = []
        for place in {self._place(each) for each in self._held}:
            for status in STATUSES:
                rates = self._rates.get((place, status))
                known = np.zeros(len(AGES), bool) if rates is None else ~np.isnan(rates).any((0, 1))
                if self._modelled is not None and self._modelled[-1] >= YOUNGEST_CLOSING_AGE:
                    known[self._modelled[0] :] = True
                firsts.append(int(AGES[~known].max(initial=-1)) + 1)
                if firsts[-1] > youngest:
                    raise InputError(self._uncovered(rates, status, youngest, firsts[-1] - 1))
        return max(firsts)

    def _uncovered(self, rates: Floats | None, status: str, youngest: int, age: int) -> str:
        if rates is None and self._modelled is not None:
            return (
                f"components.mortality: covers ages {self._modelled[0]} to {self._modelled[-1]}, "
                f"but the fund needs {youngest} to at least {YOUNGEST_CLOSING_AGE}. Widen `ages`."
            )
        return (
            f"fund.mortality: has no rate for the status {status} at age {age}, and the fund needs "
            f"{youngest} to at least {YOUNGEST_CLOSING_AGE}. Add an `employee` table for the "
            "younger ages, or a `retired` one for the older."
        )

    def _joined(self, mortality: Mortality, names: list[str]) -> Floats:
        rates = np.full((len(self._years), len(self.sexes), len(AGES)), np.nan)
        for name in names:
            table = getattr(mortality, name)
            key = self._place(mortality), name
            if key not in self._read:
                with located(f"fund.mortality.{name}"):
                    self._read[key] = _death_rates(table, mortality, self._years, self.sexes)
            rates = np.where(np.isnan(rates), self._read[key], rates)
        return _closed(rates)


def _death_rates(
    table: StatusTable, shared: Mortality, years: Integers, sexes: list[str]
) -> Floats:
    qx = table.probabilities()
    given, tabled = [str(sex) for sex in qx["sex"].to_numpy()], qx["year"].to_numpy()
    if given != ["total"] and not set(sexes) <= set(given):
        raise InputError(
            f"{table.label}: is for {listing(given)}, but the fund's people are {listing(sexes)}. "
            "Give both by the same sexes, or set fund.female_share."
        )
    qx = qx.sel(sex=[sex if sex in given else "total" for sex in sexes]).reindex(age=AGES)
    values = qx.to_numpy()[np.maximum(np.searchsorted(tabled, years, "right") - 1, 0)]
    certain = values == 1
    if improvement := table.improvement or shared.improvement:
        if not (base_year := table.base_year or shared.base_year or int(tabled[-1])):
            raise InputError("improvement needs the year that the table is for. Add base_year.")
        since = years if len(tabled) == 1 else np.maximum(years, base_year)
        values = values * improvement.factors(sexes, AGES, base_year, since)
    elif table.base_year or shared.base_year:
        note("fund.mortality: has a base_year but no improvement, so its rates never change.")
    values = np.where(certain, np.inf, values)
    for row, sex in enumerate(sexes):
        shift, scale, floor = (
            _of_sex(getattr(table, key), sex, key, default)
            for key, default in (("age_shift", 0), ("scale", 1), ("floor", 0))
        )
        shifted = values[:, row, np.clip(AGES + shift, 0, OLDEST_AGE)]
        values[:, row] = np.maximum(shifted * scale, floor)
    return np.where(values >= 1, CERTAIN_DEATH, -np.log1p(-np.minimum(values, 1 - 1e-16)))


def _of_sex(by_sex: dict[Any, Any], sex: str, key: str, default: float) -> Any:
    if sex == "total" and set(by_sex) - {"total"}:
        raise InputError(f"{key}: is by sex, but the fund's people are not. Set female_share.")
    return by_sex.get(sex, by_sex.get("total", default))


def _closed(rates: Floats) -> Floats:
    """Tables that reach old age go on by Kannisto's line, or with certain death."""
    for own in rates.swapaxes(0, 1):
        known = np.flatnonzero(~np.isnan(own).any(axis=0))
        if len(known) > 1 and YOUNGEST_CLOSING_AGE <= known[-1] < OLDEST_AGE:
            if own[0, known[-1]] < CERTAIN_DEATH:
                note(f"fund.mortality: some tables end at age {known[-1]}, and are extrapolated.")
            survival = Survival(known, int(known[0]))(own[:, known, None])[:, len(known) :, 0]
            own[:, known[-1] + 1 :] = np.minimum(
                -np.log(np.maximum(survival, 1e-300)), CERTAIN_DEATH
            )
            own[own[:, known[-1]] == CERTAIN_DEATH, known[-1] :] = CERTAIN_DEATH
    return rates


class Lives:
    """Survival probabilities of one block, by (sex, age from `youngest`, path), a year at a time.

    `rate` is `death_rate` for what happens, and `pricing_rate` for what annuities are priced on.
    """

    def __init__(self, tables: LifeTables, drivers: xr.Dataset, youngest: int) -> None:
        self._tables, self._drivers, self._youngest = tables, drivers, youngest
        self._arrays: dict[tuple[str, bool], Floats] = {}
        self._year = -1
        self._known: dict[tuple[Any, ...], Floats] = {}
        if "death_rate" in drivers:
            ages = drivers["age"].to_numpy()
            self._closing = Survival(ages, max(youngest, int(ages[0])))

    def survival(
        self, year: int, rules: PlanRules, status: str, rate: str = "death_rate"
    ) -> Floats:
        if year != self._year:
            self._year, self._known = year, {}
        rate = (
            rate
            if rate in self._drivers or f"{rate}_{DEVIATION}" in self._drivers
            else "death_rate"
        )
        table, multiple = self._tables.rates(rules, status), rules.mortality_multiples.of(status)
        if (key := (rate, id(table), multiple)) not in self._known:
            plain = self._modelled(year, rate) if table is None else self._tabled(year, rate, table)
            self._known[key] = with_multiple(plain, multiple)
        return self._known[key]

    def priced_for_both_sexes(self, year: int, rules: PlanRules) -> Floats:
        """Of the retired. A unisex price is the mean of both sexes', whoever is in the fund."""
        rate = "pricing_rate" if "pricing_rate" in self._drivers else "death_rate"
        if self._tables.rates(rules, "retired") is not None or self._has_all_sexes(rate):
            return self.survival(year, rules, "retired", "pricing_rate")
        survival = self._from_youngest(self._driver(rate, all_sexes=True)[year])
        return with_multiple(survival, rules.mortality_multiples.retired)

    def _has_all_sexes(self, rate: str) -> bool:
        return len(self._tables.sexes) >= len(sexes_of(self._drivers, rate))

    def _driver(self, name: str, all_sexes: bool = False) -> Floats:
        if (name, all_sexes) not in self._arrays:
            sexes, modelled = self._tables.sexes, sexes_of(self._drivers, name)
            self._arrays[name, all_sexes] = (
                by_year_and_path(self._drivers, name)
                if all_sexes
                else by_sex(
                    self._drivers, name, modelled * len(sexes) if modelled == ["total"] else sexes
                )
            )
        return self._arrays[name, all_sexes]

    def _from_youngest(self, rates: Floats) -> Floats:
        survival = self._closing(rates)
        missing = OLDEST_AGE + 1 - self._youngest - survival.shape[1]
        return np.pad(survival, ((0, 0), (missing, 0), (0, 0)), "edge") if missing else survival

    def _modelled(self, year: int, rate: str) -> Floats:
        if (rate,) not in self._known:
            self._known[rate,] = self._from_youngest(self._driver(rate)[year])
        return self._known[rate,]

    def _tabled(self, year: int, rate: str, table: Floats) -> Floats:
        rates = table[year, :, self._youngest :, None]
        if (name := f"{rate}_{DEVIATION}") in self._drivers:
            ages = self._drivers["age"].to_numpy()
            nearest = np.clip(AGES[self._youngest :], ages[0], ages[-1]) - ages[0]
            survival: Floats = np.exp(-rates * self._driver(name)[year][:, nearest])
        else:
            survival = np.repeat(np.exp(-rates), self._drivers.sizes["path"], axis=2)
        if np.isnan(rates).any():
            survival = self._filled(year, rate, survival)
        survival[:, -1] = 0
        return survival

    def _filled(self, year: int, rate: str, survival: Floats) -> Floats:
        """Ages below the tables' take the component's rates, or else the first age's."""
        if rate in self._drivers:
            return np.where(np.isnan(survival), self._modelled(year, rate), survival)
        first = np.isnan(survival[:, :, :1]).argmin(axis=1, keepdims=True)
        return np.where(np.isnan(survival), np.take_along_axis(survival, first, 1), survival)
