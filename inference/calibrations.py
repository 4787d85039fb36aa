"""Refit the posteriors that the examples ship with: `make calibrations`."""

import bayespension as bp
from inference.real_data import ROOT, cnpadc_from_data

STORED = {"economy": "italy/economy", "mortality": "italy/mortality", "entrants": "cnpadc/entrants"}


def main() -> None:
    fits = bp.fit(cnpadc_from_data())
    for role, name in STORED.items():
        if fits[role].failures:
            raise SystemExit(f"{role} did not converge: {fits[role].failures}")
        fits[role].compact().save(ROOT / "data" / f"{name}.nc")
        print(f"data/{name}.nc")


if __name__ == "__main__":
    main()
