"""Ten countries of the Human Mortality Database, and the default model's fits to their pasts."""

import hashlib
import json
import os
from functools import cache
from pathlib import Path

import pandas as pd

import bayespension as bp
from bayespension.calibration.fit import calibrate
from bayespension.calibration.sampling import Sampling
from inference.real_data import DATA, ROOT, hmd

OUT = Path(os.environ.get("BAYESPENSION_BACKTESTS", ROOT / "out")) / "mortality"
FIRST_YEAR, LAST_YEAR, WINDOW = 1950, 2019, 30
CITATION = (
    "Human Mortality Database (mortality.org): Australia, Austria, Belgium, Canada, Denmark, "
    "Finland, Italy, Poland, Spain and the United Kingdom, ages 20–100, 1950–2019."
)
ADULTS = (20, 100)
_QUICK = Sampling(chains=2, draws=400, tune=300, target_accept=0.8, retries=0)


@cache
def countries() -> dict[str, pd.DataFrame]:
    """Up to the year before the pandemic."""
    eight = pd.read_csv(DATA / "mortality" / "eight_countries.csv.gz")
    found = {name: own.drop(columns="country") for name, own in eight.groupby("country")}
    for name, code in (("Italy", "ITA"), ("United Kingdom", "GBR_NP")):
        found[name] = bp.read(*hmd(code), kind="mortality").query("sex != 'total'").dropna()
    return {name: own[own["year"].between(FIRST_YEAR, LAST_YEAR)] for name, own in found.items()}


def fitted(country: str, origin: int, ages: tuple[int, int], priors: dict, sex: str = "") -> bp.Fit:
    """One sex or both, on the 30 years to the origin. With no `priors`, on the broad ones.

    Fits are kept in out/mortality.
    """
    key = hashlib.sha256(json.dumps([ages, priors], sort_keys=True).encode()).hexdigest()[:8]
    if not (file := OUT / f"{country}_{origin}_{key}{sex}.nc").exists():
        OUT.mkdir(parents=True, exist_ok=True)
        past = countries()[country].query(f"{origin - WINDOW} < year <= {origin}")
        component = bp.StateSpace(
            data=past,
            ages=ages,
            priors=priors,
            learned_priors=bool(priors),
            sexes=[sex] if sex else None,
        )
        calibrate(component, _QUICK).compact(800).save(file)
    return bp.load_fit(file)
