"""The life tables that a study asks for."""

from collections.abc import Mapping
from itertools import starmap

import pandas as pd

from bayespension.calibration.drivers import Driver, block_sizes
from bayespension.calibration.fit import Fit
from bayespension.risk.life_tables import life_tables
from bayespension.study.schema import Study


def mortality_tables(study: Study, fits: Mapping[str, Fit]) -> dict[str, pd.DataFrame]:
    """`life_tables` and `life_expectancies`, if the study asks for them."""
    if (settings := study.life_tables) is None:
        return {}
    years = study.horizon.years
    driver = Driver(fits["mortality"], settings.forecast_years(years), study.horizon.seed)
    blocks = starmap(driver.block, enumerate(block_sizes(settings.paths)))
    found = life_tables(blocks, years, settings)
    return {"life_tables": found.tables, "life_expectancies": found.expectancies}
