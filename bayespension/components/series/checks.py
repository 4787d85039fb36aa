"""Classical checks of a series and of a fit's residuals, as in Fratoni et al. (2022) Appendix A."""

import warnings
from collections.abc import Iterator
from itertools import permutations
from statistics import NormalDist

import numpy as np
import pandas as pd

_FEWEST_YEARS = 12
_MOST_LAGS = 10
NAMES = ("series_tests", "orders", "residual_tests", "correlogram", "qq")
_TEST_COLUMNS = ["series", "test", "null_hypothesis", "statistic", "p_value"]


def of_series(series: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Unit-root and Granger tests, and information criteria, on the longest run without a gap."""
    series = _longest_run(series)
    if len(series) < _FEWEST_YEARS or (series.std() == 0).any():
        return {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they warn of short series, which the row counts show
        tests = pd.DataFrame(_series_tests(series), columns=_TEST_COLUMNS)
        return {"series_tests": tests.assign(years=len(series)), "orders": _orders(series)}


def of_residuals(residuals: pd.DataFrame, fitted: int) -> dict[str, pd.DataFrame]:
    """Ljung–Box tests, ACF and PACF, and normal QQ points. `fitted` counts the ARMA weights."""
    from statsmodels.stats.diagnostic import acorr_ljungbox
    from statsmodels.tsa.stattools import acf, pacf

    residuals = _longest_run(residuals)
    if len(residuals) < _FEWEST_YEARS or (residuals.std() == 0).any():
        return {}
    lags, count = min(_MOST_LAGS, len(residuals) // 3), len(residuals)
    normal = [NormalDist().inv_cdf((rank + 0.5) / count) for rank in range(count)]
    tests, correlograms, points = [], [], []
    for name, values in residuals.items():
        box = acorr_ljungbox(values, lags=[lags], model_df=min(fitted, lags - 1)).iloc[0]
        tests.append(
            (name, "Ljung–Box", "no autocorrelation left", box["lb_stat"], box["lb_pvalue"])
        )
        correlations = {"acf": acf(values, nlags=lags)[1:], "pacf": pacf(values, lags, "ywm")[1:]}
        lagged = {"series": name, "lag": range(1, lags + 1), "band": 1.96 / count**0.5}
        correlograms.append(pd.DataFrame(lagged | correlations))
        scaled = np.sort((values - values.mean()) / values.std())
        points.append(pd.DataFrame({"series": name, "normal": normal, "residual": scaled}))
    return {
        "residual_tests": pd.DataFrame(tests, columns=_TEST_COLUMNS).assign(years=count),
        "correlogram": pd.concat(correlograms),
        "qq": pd.concat(points),
    }


def _longest_run(series: pd.DataFrame) -> pd.DataFrame:
    missing = series.isna().any(axis=1)
    runs = missing.cumsum()[~missing]
    return series.loc[runs.index[runs == runs.mode().max()]].reset_index(drop=True)


def _series_tests(series: pd.DataFrame) -> Iterator[tuple[object, ...]]:
    from arch.unitroot import KPSS, PhillipsPerron
    from statsmodels.tsa.api import VAR

    lags = int(4 * (len(series) / 100) ** 0.25)
    for name, values in series.items():
        for label, null, test in (
            ("Phillips–Perron", "a unit root", PhillipsPerron(values, lags=lags)),
            ("KPSS", "stationary", KPSS(values, lags=lags)),
        ):
            yield name, label, null, test.stat, test.pvalue
    for cause, effect in permutations(series.columns, 2):
        granger = VAR(series).fit(1).test_causality(effect, cause)
        yield (
            effect,
            "Granger",
            f"{cause} does not help predict it",
            granger.test_statistic,
            granger.pvalue,
        )


def _orders(series: pd.DataFrame) -> pd.DataFrame:
    """Least-squares autoregressions of each order, all on the same years."""
    from statsmodels.tsa.api import VAR, AutoReg

    most, criteria = min(4, len(series) // (3 * series.shape[1] + 1)), ("aic", "bic", "hqic", "fpe")
    if series.shape[1] == 1:
        fits = [
            AutoReg(series.iloc[:, 0], order, hold_back=most).fit() for order in range(most + 1)
        ]
        table = pd.DataFrame({name: [getattr(fit, name) for fit in fits] for name in criteria})
    else:
        table = pd.DataFrame(VAR(series).select_order(most).ics)[list(criteria)]
    return table.rename_axis("order").reset_index()
