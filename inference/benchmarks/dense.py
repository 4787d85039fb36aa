"""The `cnpadc` scheme alone, as lean dense arrays over sex × age × seniority × path."""

from functools import lru_cache

import numpy as np

from tests.projection.oracle import DenseFund, a_year_older, exits_of, survival_of

_OLDEST_ACTIVE = 73


class Scheme:
    """Each public method is a quantity in year t, and t = 0 is the opening position."""

    def _load(self, timeline, drivers):
        """All that does not depend on the path is worked out here, outside the timing."""
        fund, start = timeline.opening, DenseFund(timeline, drivers, _OLDEST_ACTIVE)
        self._fund, self._start, self._ages = fund, start, start.ages
        self._retiring = [None] + [
            np.array(
                [[exits_of(fund, year, a, s)[0] for s in start.seniorities] for a in start.ages]
            )
            for year in timeline.years
        ]
        self._pay = start.census.pay_scales[0].levels[:, start.ages]
        self._entry = np.array([fund.entry_ages.get(age, 0) for age in start.ages])[:, None]
        self._conversion = start.census.coefficients[0][start.ages, None]
        self._now = [None] + [drivers.sel(year=year) for year in timeline.years]

    def _rate(self, name, t):
        return self._now[t][name].to_numpy()

    def _carried(self, cells, t):
        return a_year_older(cells * self.remaining(t))

    def survival(self, t):
        return survival_of(self._now[t]["death_rate"])(1) if t else 1

    def remaining(self, t):
        return (
            (1 - self._retiring[t])[..., None] * self.survival(t)[:, self._ages, None] if t else 1
        )

    def pay_level(self, t):
        return self.pay_level(t - 1) * (1 + self._rate("wage_growth", t)) if t else 1

    def prices(self, t):
        return self.prices(t - 1) * (1 + self._rate("inflation", t)) if t else 1

    def actives(self, t):
        if not t:
            return self._start.cells["count"]
        cells = self._carried(self.actives(t - 1), t)
        cells[:, :, 1] += self._entry * self._rate("entrants", t)[:, None]
        return cells

    def accounts(self, t):
        """In units of the pay level, with which they grow."""
        if not t:
            return self._start.cells["notional_account"]
        cells = self._carried(self.accounts(t - 1), t)
        cells += self.actives(t) * (self._rates()[0] * self._pay[..., 0, None, None])
        return cells

    def accrued(self, t):
        """In units of the price level."""
        return self._carried(self.accrued(t - 1), t) if t else self._start.cells["accrued_pension"]

    def pensions(self, t):
        if not t:
            return self._start.pools["retired", "pension"]
        accounts, accrued = (
            np.einsum("xasp,as->xap", cells, self._retiring[t])
            for cells in (self.accounts(t - 1), self.accrued(t - 1))
        )
        pool = self.pensions(t - 1).copy()
        pool[:, self._ages] += accounts * self._conversion * self.pay_level(t - 1)
        pool[:, self._ages] += accrued * self.prices(t - 1)
        indexation = 1 + np.maximum(self._rate("inflation", t), 0)
        return np.roll(pool * self.survival(t), 1, axis=1) * indexation

    def fund_value(self, t):
        if not t:
            return self._fund.opening_value
        paid = np.einsum("xasp,xa->p", self.actives(t), self._pay @ self._rates())
        outgo = self.pensions(t).sum(axis=(0, 1)) + self._fund.expenses.amount * self.prices(t)
        held = self.fund_value(t - 1)
        grown = held * (
            1 + np.where(held < 0, self._rate("inflation", t), self._rate("returns", t))
        )
        return grown + paid * self.pay_level(t) - outgo

    def _rates(self):
        return [next(iter(rule.rate.values())) for rule in self._fund.contributions.values()]


def in_numpy(timeline, drivers):
    """A function that projects the block and gives its final fund values."""
    scheme = Scheme()
    scheme._load(timeline, drivers)
    for name in (name for name in vars(Scheme) if not name.startswith("_")):
        setattr(scheme, name, lru_cache(2)(getattr(scheme, name)))
    return lambda: [scheme.fund_value(t) for t in range(len(timeline.years) + 1)][-1]


def in_heavylight(timeline, drivers):
    """The same, in heavylight's mode that frees each array after its last use."""
    from heavylight import LightModel

    class Model(Scheme, LightModel):
        pass

    model, last = (
        Model(agg_function=lambda values: values if np.ndim(values) == 1 else 0),
        len(timeline.years),
    )
    model._load(timeline, drivers.isel(path=[0]))
    model.RunModel(last)
    model._load(timeline, drivers)

    def project():
        model.RunOptimized()
        return list(model.cache_agg["fund_value"].values())[-1]

    return project
