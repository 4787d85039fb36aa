"""Simulation-based calibration: does a component's fit recover what its own prior simulates?

If the graph is the model that `simulate` draws from, and the sampler explores it, then a true
value's rank among the posterior draws is uniform over replications.
"""

from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr
from numpy.polynomial import legendre

from bayespension.calibration.sampling import Sampling, divergences, sample
from bayespension.components.base import Component
from bayespension.errors import InputError
from bayespension.spec import Floats
from bayespension.workers import Workers

DRAWS = 49
"""Posterior draws that a true value is ranked among, far enough apart to be independent."""
LEVEL = 0.01
"""The chance that a correct component fails each of the two tests."""
QUICK = Sampling(draws=250, tune=250, chains=2, retries=0)
_DEGREE = 4
_MOST_ELEMENTS = 2
_NULL_SAMPLES = 200_000


@dataclass(frozen=True)
class Calibration:
    """Tables by replication and scalar parameter."""

    ranks: pd.DataFrame
    """How many of `DRAWS` posterior draws lie below the true value."""
    truths: pd.DataFrame
    means: pd.DataFrame
    """The posterior means."""
    divergences: list[int]
    """Of each replication. None is dropped, however it sampled."""

    def tests(self) -> pd.DataFrame:
        """Each parameter's p-value, and how closely its posterior mean follows the truth.

        A fit that ignored the data would have uniform ranks too, but no such correlation.
        """
        return pd.DataFrame(
            {
                "p_value": uniformity(self.ranks.to_numpy(), DRAWS),
                "correlation": self.truths.corrwith(self.means),
            },
            self.ranks.columns,
        )

    @property
    def p_value(self) -> float:
        """Of the worst parameter, times the number of parameters (Bonferroni)."""
        return min(1.0, float(self.tests()["p_value"].min()) * self.ranks.shape[1])

    @property
    def governing(self) -> list[str]:
        """The parameters that are one number, or one for each sex, such as a drift or a volatility.

        They act on every year of a forecast, where an error in one age or one past year fades.
        """
        families = self.ranks.columns.str.partition("[").get_level_values(0)
        few = families.map(families.value_counts()) <= _MOST_ELEMENTS
        return list(self.ranks.columns[few])

    @property
    def governing_p_value(self) -> float:
        """The same among those alone, whose faults the other parameters then cannot hide."""
        own = self.tests()["p_value"][self.governing]
        return min(1.0, float(own.min()) * len(own)) if len(own) else 1.0

    @property
    def passed(self) -> bool:
        return min(self.p_value, self.governing_p_value) > LEVEL


def check_calibration(
    component: Component,
    table: pd.DataFrame | None = None,
    replications: int = 100,
    seed: int = 0,
    sampling: Sampling = QUICK,
    scheduler: str | None = None,
) -> Calibration:
    """Rank each parameter that `simulate` gives. `table` lends its shape; omitted, it is read."""
    if replications < 2 or sampling.chains * sampling.draws < DRAWS:
        raise InputError(f"calibration needs 2 replications and {DRAWS} draws. Ask for more.")
    table = component.read() if table is None else table
    replicate = partial(_replicate, component, table, sampling, seed)
    rows, diverged = zip(
        *Workers(scheduler=scheduler).map_fits(replicate, range(replications)), strict=True
    )
    ranks, truths, means = (
        pd.DataFrame([row[column] for row in rows]).reset_index(drop=True)
        for column in ("rank", "truth", "mean")
    )
    return Calibration(ranks, truths, means, list(diverged))


def _replicate(
    component: Component, table: pd.DataFrame, sampling: Sampling, seed: int, number: int
) -> tuple[pd.DataFrame, int]:
    rng = np.random.default_rng([seed, number])
    truth, simulated = component.simulate(table, rng)
    effort = sampling.model_copy(update={"seed": int(rng.integers(2**32))})
    tree = sample(component, simulated, effort)
    return _ranked(truth, tree["posterior"].to_dataset(), rng), divergences(tree)


def _ranked(truth: xr.Dataset, posterior: xr.Dataset, rng: np.random.Generator) -> pd.DataFrame:
    rows = {}
    for name, true in truth.items():
        labels = {dim: true[dim] for dim in true.dims if dim in true.coords}
        drawn = posterior[name].sel(labels).transpose(*true.dims, "chain", "draw")
        draws = drawn.to_numpy().reshape(true.size, -1)
        apart = np.linspace(0, draws.shape[1] - 1, DRAWS).round().astype(int)
        indices = product(*(drawn[dim].to_numpy() for dim in true.dims))
        for index, value, values in zip(indices, true.to_numpy().ravel(), draws, strict=True):
            ties = rng.integers((values[apart] == value).sum() + 1)
            label = f"{name}[{', '.join(map(str, index))}]" if index else str(name)
            rows[label] = (values[apart] < value).sum() + ties, value, values.mean()
    return pd.DataFrame.from_dict(rows, orient="index", columns=["rank", "truth", "mean"])


def uniformity(ranks: Floats, draws: int) -> Floats:
    """For each column of ranks from 0 to `draws`, the p-value of Neyman's smooth test.

    Its polynomials pick up a posterior that is shifted, too narrow or too wide, or skewed. The
    null distribution is simulated, since the chi-squared limit is poor as far out as many
    parameters take the threshold.
    """
    grid = np.linspace(-1, 1, draws + 1)
    polynomials = np.linalg.qr(legendre.legvander(grid, _DEGREE))[0][:, 1:]
    found = (polynomials[ranks.astype(int)].sum(axis=0) ** 2).sum(axis=-1)
    even = np.full(len(grid), 1 / len(grid))
    counts = np.random.default_rng(0).multinomial(len(ranks), even, _NULL_SAMPLES)
    null = np.sort(((counts @ polynomials) ** 2).sum(axis=-1))
    return np.asarray((len(null) - np.searchsorted(null, found - 1e-9)) / len(null))
