"""Death rates for every age to the oldest, and the annuity prices that follow from them."""

import numpy as np

from bayespension.projection.rules.benefits import Annuity
from bayespension.spec import OLDEST_AGE, Floats, Integers

YOUNGEST_CLOSING_AGE = 80
_FITTED_AGES = 15
_HIGHEST_RATE = 0.99
_LARGEST_LOGIT = 80


class Survival:
    """One-year survival exp(−m) from `youngest` to the oldest age, at which everyone dies.

    Above the modelled ages, logit m continues the least-squares line through the last fifteen
    (Kannisto's model), separately for each year, sex and path.
    """

    def __init__(self, modelled_ages: Integers, youngest: int) -> None:
        self._first = youngest - int(modelled_ages[0])
        fitted = modelled_ages[-_FITTED_AGES:]
        older = np.arange(modelled_ages[-1] + 1, OLDEST_AGE + 1)
        self._fit = np.linalg.pinv(np.vander(fitted - fitted[-1], 2))
        self._older = np.vander(older - fitted[-1], 2).astype(float)

    def __call__(self, death_rates: Floats) -> Floats:
        """From (sex, modelled age, path) rates to (sex, age, path) probabilities.

        They are worked out in the rates' own precision, and given in double.
        """
        (sexes, modelled, paths), precision = death_rates.shape, death_rates.dtype
        exponent = np.empty((sexes, modelled + len(self._older), paths), precision)
        np.negative(death_rates, out=exponent[:, :modelled])
        last = death_rates[:, -self._fit.shape[1] :].clip(1e-12, _HIGHEST_RATE)
        line = self._fit.astype(precision) @ np.log(1 / last - 1)
        older = np.exp(np.minimum(self._older.astype(precision) @ line, _LARGEST_LOGIT))
        older += 1
        np.divide(-1, older, out=exponent[:, modelled:])
        survival = np.exp(exponent, out=exponent)[:, self._first :].astype(float, "C", copy=False)
        survival[:, -1] = 0
        return survival


def annuity_prices(survival: Floats, interest: float) -> Floats:
    """The price of 1 at the end of each year survived, by (sex, age, path)."""
    prices = survival / (1 + interest)
    for age in range(survival.shape[1] - 2, -1, -1):
        prices[:, age] *= 1 + prices[:, age + 1]
    return prices


def with_multiple(survival: Floats, multiple: float) -> Floats:
    """Survival when death rates are multiplied. Everyone still dies at the oldest age."""
    if multiple == 1:
        return survival
    scaled: Floats = survival**multiple
    scaled[:, -1] = 0
    return scaled


def conversion_coefficients(survival: Floats, annuity: Annuity, needed: slice) -> Floats:
    """One over the annuity's price by (sex, age, path), at least at the `needed` ages."""
    if annuity.improvement:
        prices = np.zeros_like(survival)
        logs = np.log(np.maximum(survival[:, :-1], 1e-300))
        for age in range(logs.shape[1])[needed]:
            ahead = np.arange(logs.shape[1] - age)[:, None]
            terms = logs[:, age:] * (1 - annuity.improvement) ** ahead - np.log1p(annuity.interest)
            prices[:, age] = np.exp(terms.cumsum(axis=1)).sum(axis=1)
    else:
        prices = annuity_prices(survival, annuity.interest)
    if annuity.unisex:
        prices[:] = prices.mean(axis=0)
    return np.divide(1, prices, out=np.zeros_like(prices), where=prices > 0)
