"""Refit the posteriors that the examples ship with: `make calibrations`."""

import sys
from functools import partial

import bayespension as bp
from inference.economy.countries import countries
from inference.real_data import (
    ROOT,
    cnpadc_from_data,
    entrants_to_2011,
    italian_economy,
    italian_mortality,
    ndc_economy,
)


def linked_returns() -> dict:
    """Italian closed funds against Italian equity, bonds and bills, in the years that both have."""
    own = {"data": ROOT / "data" / "italy" / "covip_closed_fund_returns.csv", "unit": "percent"}
    returns = own | {"model": "linked", "markets": countries()["Italy"], "years": [2006, 2020]}
    return {"projection": {"start": 2020, "end": 2021}, "components": {"returns": returns}}


STORED = {
    "italy/economy": (cnpadc_from_data, "economy"),
    "italy/joint_2019": (partial(italian_economy, 2019), "economy"),
    "italy/joint_2023": (partial(italian_economy, 2023), "economy"),
    "italy/linked_returns": (linked_returns, "returns"),
    "italy/mortality": (italian_mortality, "mortality"),
    "italy/lee_carter": (cnpadc_from_data, "mortality"),
    "cnpadc/entrants": (cnpadc_from_data, "entrants"),
    "ndc/economy": (ndc_economy, "economy"),
    "entrants/entrants": (entrants_to_2011, "entrants"),
}


def main(names: list[str]) -> None:
    for name in names or STORED:
        settings, role = STORED[name]
        study = bp.load_study(settings())
        alone = {"projection": study.projection, "components": {role: study.components[role]}}
        fit = bp.fit(alone)[role]
        if fit.failures:
            raise SystemExit(f"{name} did not converge: {fit.failures}")
        fit.compact().save(ROOT / "data" / f"{name}.nc")
        print(f"data/{name}.nc")


if __name__ == "__main__":
    main(sys.argv[1:])
