"""Which results a prior decides, by power-scaling it.

Paths are reweighted as if the prior were raised to a power, so nothing is refitted.
"""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from bayespension.calibration.drivers import Driver, block_sizes
from bayespension.calibration.fit import Fit
from bayespension.spec import Floats, Integers

SENSITIVE = 0.05
TESTED = ("fund_value", "cpr", "funded_ratio", "employer_rate")
"""Of these, those that the fund has."""
_POWERS = (0.8, 1.25)
_LEVELS = (0.05, 0.5, 0.95)
_MOST_ELEMENTS = 60
_COLUMNS = ["component", "prior", "quantity", "p5_shift", "p50_shift", "p95_shift", "sensitive"]


def shifts(values: Floats, log_prior: Floats) -> Floats:
    """How the 5%, 50% and 95% points move when the prior's weight doubles, over the 90% width.

    On the scale that makes the values normal, so that a fund's long upper tail hides no move.
    """
    from scipy.special import ndtri

    order = np.argsort(values)
    scores = ndtri((np.arange(len(values)) + 0.5) / len(values))
    quantiles = []
    for power in (1.0, *_POWERS):
        weights = np.exp((power - 1) * (log_prior[order] - log_prior.mean()))
        quantiles.append(
            np.interp(_LEVELS, (weights.cumsum() - weights / 2) / weights.sum(), scores)
        )
    plain, weaker, stronger = quantiles
    moved: Floats = (stronger - weaker) / np.log2(_POWERS[1] / _POWERS[0]) / (plain[-1] - plain[0])
    return moved


def prior_sensitivity(
    fits: Mapping[str, Fit], drivers: Mapping[str, Driver], finals: Mapping[str, Floats]
) -> pd.DataFrame:
    """For each named prior of each best model: its own parameter, and the final results by path."""
    rows = []
    for role, fit in fits.items():
        if not fit.sampled:
            continue
        varying = {
            quantity: values
            for quantity, values in finals.items()
            if role in drivers
            and np.isfinite(values).all()
            and np.ptp(np.quantile(values, _LEVELS))
        }
        drawn = _draw_numbers(drivers[role], max(map(len, varying.values()))) if varying else None
        for name, own, log_prior in _log_priors(fit):
            found = {
                name: max(
                    (shifts(each, log_prior) for each in own), key=lambda moved: abs(moved).max()
                )
            }
            counts = {name: len(log_prior)}
            if drawn is not None:
                # A path of another model has no such prior, and keeps an average weight.
                by_path = np.where(drawn >= 0, log_prior[drawn], log_prior.mean())
                found |= {quantity: shifts(values, by_path) for quantity, values in varying.items()}
                counts |= dict.fromkeys(varying, len(drawn))
            for quantity, moved in found.items():
                rows.append(
                    (
                        role,
                        name,
                        quantity,
                        *moved,
                        abs(moved).max() > SENSITIVE + counts[quantity] ** -0.5,
                    )
                )
    return pd.DataFrame(rows, columns=_COLUMNS)


def _draw_numbers(driver: Driver, paths: int) -> Integers:
    blocks = range(len(block_sizes(paths)))
    return np.concatenate([driver.draw_numbers(number) for number in blocks])[:paths]


def _log_priors(fit: Fit) -> Iterator[tuple[str, Floats, Floats]]:
    """Each prior's name, its (element, draw) values, and its log density by draw."""
    draws = fit.draws(fit.component.most_draws)
    for name, prior in fit.component.resolved_priors().items():
        if name in draws and draws[name].size <= _MOST_ELEMENTS * draws.sizes["path"]:
            values = draws[name].transpose(..., "path").to_numpy().reshape(-1, draws.sizes["path"])
            if np.ptp(values, axis=1).all():
                yield name, values, prior.log_density(values).sum(axis=0)
