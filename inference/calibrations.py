"""Refit the posteriors that the examples ship with: `make calibrations`."""

import sys

import bayespension as bp
from inference.real_data import (
    ROOT,
    cnpadc_from_data,
    entrants_to_2011,
    italian_mortality,
    ndc_economy,
)

STORED = {
    "italy/economy": (cnpadc_from_data, "economy"),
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
