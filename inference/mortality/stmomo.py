"""Backtest the mortality models in the set-up of the StMoMo reference run.

    python -m inference.mortality.stmomo [MODEL ...] [--joint] [--origins 1979 1989] [--quick]

Italy and the UK, ages 55–95, fitted to the 30 years to each origin and scored on the next ten.
"""

import argparse

import pandas as pd

from bayespension.calibration.backtest import summarise_scores
from bayespension.commands.backtest import backtest
from bayespension.components.mortality.cbd import CairnsBlakeDowd
from bayespension.components.mortality.lee_carter import LeeCarter
from bayespension.components.mortality.negative_binomial import NegativeBinomialLeeCarter
from bayespension.components.mortality.state_space.model import AgePeriodCohort, StateSpace
from inference.real_data import DATA, hmd

MODELS = {
    kind.model: kind
    for kind in (StateSpace, AgePeriodCohort, CairnsBlakeDowd, NegativeBinomialLeeCarter, LeeCarter)
}
CASE = ["country", "sex", "origin"]
SCORES = ["coverage50", "coverage90", "crps", "log_score"]
QUICK = {"chains": 2, "draws": 500, "tune": 400, "retries": 0}


def scores(model: str, options: argparse.Namespace) -> pd.DataFrame:
    settings = {"origins": options.origins, "horizon": 10, "window": 30, "paths": 1000}
    frames = []
    for country in ("ITA", "GBR_NP"):
        for sexes in [None] if options.joint else [["female"], ["male"]]:
            component = MODELS[model](data=hmd(country), ages=options.ages, sexes=sexes)
            study = {
                "components": {"mortality": component},
                "sampling": QUICK if options.quick else {},
            }
            result = backtest(study, settings=settings)
            frames.append(result.scores.assign(country=country))
            if result.failures and not options.quick:
                print(f"{country}, {sexes} did not converge: {result.failures}")
    return pd.concat(frames, ignore_index=True)


def show(table: pd.DataFrame) -> None:
    print(table.round(4).to_string(), end="\n\n", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", choices=MODELS, metavar="MODEL")
    parser.add_argument("--joint", action="store_true", help="fit the sexes together")
    parser.add_argument("--origins", nargs="+", type=int, default=[1999, 2009])
    parser.add_argument("--ages", nargs=2, type=int, default=[55, 95])
    parser.add_argument("--quick", action="store_true", help="1,000 draws, and no retries")
    options = parser.parse_args()
    reference = pd.read_csv(DATA / "reference" / "stmomo_backtest.csv", index_col=CASE)
    for model in options.models or [StateSpace.model]:
        scored = scores(model, options)
        full = scored[scored["forecast"] == "posterior"]
        cases = summarise_scores(full, CASE).set_index(CASE)[[*SCORES, "pit_mean"]]
        print(f"== {model}")
        show(cases.join(reference[["coverage90", "crps_log_rate"]].add_prefix("stmomo_")))
        show(summarise_scores(scored, ["forecast"]).set_index("forecast")[SCORES])
        show(summarise_scores(full, ["horizon"]).set_index("horizon")[SCORES].T)
        bands = full.assign(ages=full["age"] // 10 * 10)
        show(summarise_scores(bands, ["ages"]).set_index("ages")[SCORES].T)


if __name__ == "__main__":
    main()
