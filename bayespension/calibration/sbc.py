"""Simulation-based calibration: does a component's fit recover what its own prior simulates?

If the graph is the model that `simulate` draws from, and the sampler explores it, then a true
value's rank among the posterior draws is uniform over replications. So is the rank of anything
computed from the parameters and the data, such as a forecast.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr
from numpy.polynomial import legendre

from bayespension.calibration.forecast_summaries import forecast_summaries
from bayespension.calibration.sampling import Sampling, divergences, sample
from bayespension.components.base import Component
from bayespension.errors import InputError, note
from bayespension.spec import Floats, Integers
from bayespension.workers import Workers

DRAWS = 49
"""Posterior draws that a true value is ranked among, far enough apart to be independent."""
LEVEL = 0.01
"""The chance that a correct component fails the test of all its parameters."""
SHARE = LEVEL / 3
"""The same for each of the two narrower tests."""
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
    forecast_ranks: pd.DataFrame = field(default_factory=pd.DataFrame)
    """As `ranks`, by summary of the forecast. Empty where the component makes none."""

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
        return _worst(self.ranks)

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
        return _worst(self.ranks[self.governing])

    @property
    def forecast_p_value(self) -> float:
        """The same among the forecast's summaries, which also see how parameters vary together."""
        return _worst(self.forecast_ranks)

    @property
    def passed(self) -> bool:
        return self.p_value > LEVEL and min(self.governing_p_value, self.forecast_p_value) > SHARE


def _worst(ranks: pd.DataFrame) -> float:
    if ranks.empty:
        return 1.0
    return min(1.0, float(uniformity(ranks.to_numpy(), DRAWS).min()) * ranks.shape[1])


def check_calibration(
    component: Component,
    table: pd.DataFrame | None = None,
    replications: int = 100,
    seed: int = 0,
    sampling: Sampling = QUICK,
    scheduler: str | None = None,
) -> Calibration:
    """Rank each parameter that `simulate` gives, and the forecast that they make together.

    `table` lends its shape to the simulated ones; omitted, it is read.
    """
    if replications < 2 or sampling.chains * sampling.draws < DRAWS:
        raise InputError(f"calibration needs 2 replications and {DRAWS} draws. Ask for more.")
    table = component.read() if table is None else table
    replicate = partial(_replicate, component, table, sampling, seed)
    rows, forecasts, diverged = zip(
        *Workers(scheduler=scheduler).map_fits(replicate, range(replications)), strict=True
    )
    ranks, truths, means = (
        pd.DataFrame([row[column] for row in rows]).reset_index(drop=True)
        for column in ("rank", "truth", "mean")
    )
    return Calibration(ranks, truths, means, list(diverged), _forecast_ranks(forecasts, seed))


def _replicate(
    component: Component, table: pd.DataFrame, sampling: Sampling, seed: int, number: int
) -> tuple[pd.DataFrame, pd.DataFrame | str, int]:
    rng = np.random.default_rng([seed, number])
    truth, simulated = component.simulate(table, rng)
    effort = sampling.model_copy(update={"seed": int(rng.integers(2**32))})
    tree = sample(component, simulated, effort)
    posterior = tree["posterior"].to_dataset()
    ranked, sets = _ranked(truth, posterior, rng), _truth_then_draws(truth, posterior)
    try:
        return ranked, forecast_summaries(component, sets, simulated, rng), divergences(tree)
    except (InputError, NotImplementedError) as refusal:
        return ranked, str(refusal) or "the component makes none.", divergences(tree)


def _apart(draws: int) -> Integers:
    return np.linspace(0, draws - 1, DRAWS).round().astype(int)


def _truth_then_draws(truth: xr.Dataset, posterior: xr.Dataset) -> xr.Dataset:
    """Along `draw`, with the same variables, so that nothing but its values tells the truth."""
    own = posterior[list(truth)].drop_vars(["chain", "draw"], errors="ignore")
    own = own.sel({dim: truth[dim] for dim in own.dims if dim in truth.coords})
    pooled = own.stack(path=("chain", "draw"), create_index=False)
    drawn = pooled.isel(path=_apart(pooled.sizes["path"])).rename(path="draw")
    sets = xr.concat([truth.expand_dims("draw"), drawn], "draw", data_vars="all", join="exact")
    # Axes that no parameter lies along can still label the forecast.
    labels = posterior.drop_dims([*sets.dims, "chain"], errors="ignore").coords
    return sets.assign_coords(labels).astype(float)


def _forecast_ranks(forecasts: Sequence[pd.DataFrame | str], seed: int) -> pd.DataFrame:
    """From each replication's summaries, the truth's first; or its reason for having none."""
    tables = [each for each in forecasts if not isinstance(each, str)]
    if len(tables) < len(forecasts):
        reason = next(each for each in forecasts if isinstance(each, str))
        note(f"Only the parameters are tested, and not the forecast: {reason}")
        return pd.DataFrame()
    values = np.array(tables)
    true, drawn = values[:, :1], values[:, 1:]
    ties = (drawn == true).sum(axis=1)
    rng = np.random.default_rng([seed, len(tables)])
    ranks = pd.DataFrame((drawn < true).sum(axis=1) + rng.integers(ties + 1))
    # A summary that no parameter moves would only take a part of the level.
    return ranks.set_axis(tables[0].columns, axis=1).loc[:, (ties < DRAWS).any(axis=0)]


def _ranked(truth: xr.Dataset, posterior: xr.Dataset, rng: np.random.Generator) -> pd.DataFrame:
    rows = {}
    for name, true in truth.items():
        labels = {dim: true[dim] for dim in true.dims if dim in true.coords}
        drawn = posterior[name].sel(labels).transpose(*true.dims, "chain", "draw")
        draws = drawn.to_numpy().reshape(true.size, -1)
        apart = _apart(draws.shape[1])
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
    polynomials, null = _smooth_test(len(ranks), draws)
    found = (polynomials[ranks.astype(int)].sum(axis=0) ** 2).sum(axis=-1)
    return np.asarray((len(null) - np.searchsorted(null, found - 1e-9)) / len(null))


@lru_cache(maxsize=4)
def _smooth_test(replications: int, draws: int) -> tuple[Floats, Floats]:
    """Its polynomials by rank, and its statistic's sorted values under uniform ranks."""
    grid = np.linspace(-1, 1, draws + 1)
    polynomials = np.asarray(np.linalg.qr(legendre.legvander(grid, _DEGREE))[0][:, 1:], float)
    even = np.full(len(grid), 1 / len(grid))
    counts = np.random.default_rng(0).multinomial(replications, even, _NULL_SAMPLES)
    return polynomials, np.sort(((counts @ polynomials) ** 2).sum(axis=-1))
