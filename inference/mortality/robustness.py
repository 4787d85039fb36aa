"""The recommended mortality model on a small country, through the pandemic, and 75 years on.

python -m inference.mortality.robustness
"""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import bayespension as bp
from bayespension.calibration.drivers import Driver, block_sizes
from bayespension.components.mortality.state_space.model import StateSpace
from bayespension.risk.life_tables import LifeTableSettings, life_tables
from inference.real_data import hmd

SMALL_COUNTRY = 300_000


def fit(label: str, data: object, last: int) -> bp.Fit:
    started = time.process_time()
    component = StateSpace(data=data, ages=(20, 100), years=(1980, last))
    found = bp.fit({"components": {"mortality": component}})["mortality"]
    summary = found.summary
    print(
        f"{label}: failures {found.failures}, R-hat {summary['r_hat'].max():.4f}, ESS "
        f"{summary['ess_bulk'].min():.0f} (bulk) and {summary['ess_tail'].min():.0f} (tail) of "
        f"{found.draws().sizes['path']} draws, {time.process_time() - started:.0f} CPU seconds"
    )
    print(summary.loc[["improvement", "slowdown"], ["mean", "sd"]].round(4), flush=True)
    return found


def thinned() -> pd.DataFrame:
    """Synthetic: each Italian is kept with the chance that leaves a small country in 2019."""
    cells = bp.read(*hmd("ITA"), kind="mortality").query("sex != 'total'").dropna()
    share = SMALL_COUNTRY / cells.query("year == 2019")["exposure"].sum()
    deaths = np.random.default_rng(0).binomial(cells["deaths"].round().astype(int), share)
    return cells.assign(deaths=deaths, exposure=share * cells["exposure"])


def far_future(found: bp.Fit) -> None:
    years = np.arange(2020, 2095)
    driver = Driver(found, years, seed=1)
    last = np.concatenate([driver.block(n)["death_rate"][-1].to_numpy() for n in range(8)], axis=-1)
    ages = [25, 45, 65, 85, 95]
    ratios = (last[1] / last[0])[np.subtract(ages, 20)]
    print(f"Men's over women's rates in 2094, at ages {ages}: 5%, 50%, 95%")
    print(np.quantile(ratios, [0.05, 0.5, 0.95], axis=1).round(2))
    rising = np.diff(np.median(last[:, 20:], axis=-1)) > 0
    print(f"Median rates rise at {rising.mean():.1%} of the steps in age from 40")
    print(f"and a path's at {(np.diff(last[:, 20:], axis=1) > 0).mean():.1%}")
    settings = LifeTableSettings()
    longer = Driver(found, settings.forecast_years(years), seed=1)
    table = life_tables(map(longer.block, range(4)), years, settings).expectancies
    table = table.query("variable == 'life_expectancy' and year in (2023, 2050, 2094)")
    print(
        table[["basis", "sex", "year", "age", "p5", "p50", "p95"]].round(1).to_string(index=False)
    )


def costs(found: bp.Fit) -> None:
    with TemporaryDirectory() as folder:
        found.compact().save(path := Path(folder) / "mortality.nc")
        print(f"Compact fit: {path.stat().st_size / 1e6:.2f} MB")
    driver, started = Driver(found, np.arange(2020, 2071), seed=1), time.process_time()
    for block in enumerate(block_sizes(20_000)):
        driver.block(*block)
    print(f"20,000 paths of 51 years: {time.process_time() - started:.1f} CPU seconds", flush=True)


def main() -> None:
    before = fit("Italy to 2019", hmd("ITA"), 2019)
    costs(before)
    far_future(before)
    fit(f"Italy thinned to {SMALL_COUNTRY:,} people", thinned(), 2019)
    after = fit("Italy to 2022", hmd("ITA"), 2022)
    for name in ("improvement", "slowdown"):
        old, new = before.summary.loc[name], after.summary.loc[name]
        print(f"2020–22 move {name} by {(new['mean'] - old['mean']) / old['sd']:.2f} posterior sd")


if __name__ == "__main__":
    main()
