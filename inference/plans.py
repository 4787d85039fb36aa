"""Checks of plan rules and the valuation: `python -m inference.plans [CHECK]`."""

import sys
import tempfile
import tomllib
from collections.abc import Collection
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w

import bayespension as bp
from bayespension.commands.steps.simulations import Simulations
from bayespension.spec import validated
from bayespension.study.inputs import with_fund_tables
from inference.real_data import DATA, ROOT

TEXAS = {
    "accrued liability": 273.095e9,
    "pensions in payment": 133.928e9,
    "pensioners' death benefits": 2.079e9,
    "actives' benefits": 187.884e9,
    "inactive members": 8.728e9,
    "actives' future pay": 517.122e9,
    "normal cost rate": 0.1210,
    "accrued liability at 4.86%": 361.085e9,
    "first year's payroll": 61.388e9,
}
"""The 2024 valuation report's Tables 1 and 2, and its low-risk measure."""
_SOA_TABLES = {"Pri-2012": 2012, "PubG-2010": 2010, "PubT-2010": 2010, "PubS-2010": 2010}
_BRIEF = {
    "attribution": {"paths": 0},
    "components": {"returns": {"model": "path", "fixed": {"returns": 0.05}}},
}


def valued(results: bp.Results) -> pd.Series:
    return results.table("valuation").set_index("measure")["mean"]


def texas_settings() -> dict:
    text = (ROOT / "inference" / "texas" / "study.toml").read_text("utf-8")
    return tomllib.loads(text.replace("../../../shared/data", DATA.as_posix()))


def _texas_run(interest: float = 0.07, **fund) -> bp.Results:
    settings = texas_settings()
    settings["projection"] |= {"end": 2025, "paths": 2}
    settings["valuation"] |= {"interest": interest, "members": {}}
    settings["fund"] |= fund
    return bp.run(validated(bp.Study, settings, ROOT / "inference" / "texas"))


def _texas_pensions(**rules) -> float:
    """Today's pensioners alone, with no death benefit."""
    fund = texas_settings()["fund"]
    kept = ("opening_value", "timing", "pensioners", "female_share", "indexation", "mortality")
    study = _BRIEF | {
        "projection": {"start": 2025, "end": 2025, "paths": 2},
        "fund": {key: fund[key] for key in kept} | rules,
        "valuation": {"interest": 0.07},
    }
    return valued(bp.run(study))["accrued_liability"]


def texas() -> pd.DataFrame:
    results, pensions = _texas_run(), _texas_pensions()
    ours = valued(results)
    inactive = ours["accrued_liability: inactive"]
    figures = [
        ours["accrued_liability"],
        pensions,
        ours["liability_pensioners"] - pensions,
        ours["pv_benefits_actives"] - inactive,
        inactive,
        ours["pv_future_pay"],
        ours["normal_cost_rate"],
        valued(_texas_run(0.0486))["accrued_liability"],
        results.quantiles["mean"].sel(scenario="base", variable="payroll").item(),
    ]
    table = pd.DataFrame({"ours": figures, "published": TEXAS.values()}, list(TEXAS))
    return table.assign(gap=table["ours"] / table["published"] - 1)


def texas_funding() -> pd.DataFrame:
    """Tables 5a and 5b and the report's sensitivity to returns, on one future for each return.

    The second column adds the opening liability that the study lacks, growing at 7%, and the
    third the normal cost that it lacks. Both use published results, so they only explain the
    gap in the first.
    """
    settings = texas_settings()
    settings["projection"] |= {"end": 2064, "paths": 2}
    settings["components"]["returns"] = {"model": "path", "fixed": {"returns": 0.07}}
    settings["scenarios"] = {
        f"{rate:.0%}": {"held": {"returns": dict.fromkeys(range(2025, 2029), rate)}}
        for rate in (0.04, 0.1)
    }
    study = validated(bp.Study, settings, ROOT / "inference" / "texas")
    runs = {
        name: each.expected_run().isel(path=0)
        for name, each in Simulations(with_fund_tables(study), bp.fit(study))
        if name != "plug_in"
    }
    base, elapsed = runs["base"], np.arange(1, 41)
    lacking = (TEXAS["accrued liability"] - float(base["opening_liability"][0])) * 1.07**elapsed
    short = 0.0074 * base["payroll"].to_numpy() * 1.07 ** (0.5 - elapsed)
    columns = {
        "ours": 0 * lacking,
        "with the liability": lacking,
        "and the normal cost": lacking + short.cumsum() * 1.07**elapsed,
    }

    def figures(more: np.ndarray) -> list[float]:
        funded = (base["smoothed_value"] >= base["accrued_liability"] + more).to_numpy()
        ratios = [
            runs[name]["fund_value"] / (runs[name]["accrued_liability"] + more)
            for name in ("4%", "base", "10%")
        ]
        return [elapsed[funded][0], *(100 * float(each.sel(year=2028)) for each in ratios)]

    found = {name: figures(more) for name, more in columns.items()} | {
        "published": [28, 70.6, 79.5, 89.2]
    }
    return pd.DataFrame(found, ["funding period", "2028 at 4%", "2028 at 7%", "2028 at 10%"])


def texas_joint_lives() -> float:
    """The share of today's pensions that would close the gap by going on in full to a spouse."""
    single, joint = (
        _texas_pensions(),
        _texas_pensions(survivors={"probability": 1, "share": 1, "age_gap": 3}),
    )
    return (TEXAS["pensions in payment"] - single) / (joint - single)


def soa_annuities(names: Collection[str] = _SOA_TABLES) -> pd.DataFrame:
    """The MP-2021 report's annuities, each as a tier of one person, through study files."""
    published = pd.read_csv(DATA / "actuarial" / "soa_mp2021_annuities.csv")
    published = published[published["table"].isin(list(names))]
    for (interest, name), rows in published.groupby(["interest", "table"]):

        def tables(status: str, name: str = name) -> dict:
            file = str(DATA / "actuarial" / "soa_base_tables.csv")
            return {
                sex: {"file": file, "where": {"table": f"{name} {sex.title()} {status}"}}
                for sex in ("female", "male")
            }

        people = rows[["sex", "age"]].assign(
            count=1,
            pension=1,
            kind=np.where(rows["age"] < 62, "deferred", "retired"),
            tier=rows.index,
        )
        fund = {
            "opening_value": 0,
            "timing": "through_year",
            "pensioners": "people.csv",
            "indexation": 0,
            "withdrawal": {"deferred_to": 62},
            "mortality": {
                "base_year": _SOA_TABLES[name],
                "improvement": str(DATA / "actuarial" / "soa_mp2021.csv"),
                "employee": tables("Employee"),
                "retired": tables("Retiree"),
            },
            "tiers": {str(row): {} for row in rows.index},
        }
        projection = {"start": 2021, "end": 2021, "paths": 2}
        study = _BRIEF | {
            "projection": projection,
            "fund": fund,
            "valuation": {"interest": interest},
        }
        with tempfile.TemporaryDirectory() as folder:
            people.to_csv(Path(folder, "people.csv"), index=False)
            Path(folder, "study.toml").write_text(tomli_w.dumps(study), "utf-8")
            ours = valued(bp.run(Path(folder, "study.toml")))
        published.loc[rows.index, "ours"] = [
            ours[f"accrued_liability: {row}"] for row in rows.index
        ]
    return published.assign(gap=published["ours"] / published["published"] - 1)


def largest_soa_gap() -> pd.Series:
    table = soa_annuities()
    return pd.Series(
        {
            "annuities": len(table),
            "share": table["gap"].abs().max(),
            "amount": (table["ours"] - table["published"]).abs().max(),
        }
    )


def grouping_error(members: int = 3000) -> pd.DataFrame:
    """Under each limit, the error of bands of pay, against bands of 0.1%.

    The census is synthetic, and crowded into few ages so that groups are large.
    """
    rng = np.random.default_rng(0)
    age = rng.choice([30, 40, 50, 60], members)
    census = pd.DataFrame({"id": range(members), "age": age, "seniority": (age - 20) // 2})
    census["salary"] = 50_000 * rng.lognormal(0, 0.4, members)
    ages = np.arange(20, 121)
    life_table = pd.DataFrame({"age": ages, "qx": np.minimum(np.exp(-10.5 + 0.092 * ages), 1)})
    fund = {
        "opening_value": 0,
        "members": census,
        "pay_growth": 0.03,
        "indexation": 0.02,
        "mortality": {"retired": life_table},
        "contributions": {"main": {"rate": 0.2}},
        "final_salary": {"accrual_rate": 0.02},
        "tiers": {"all": {"eligibility": [{"age": 65}]}},
    }
    limits = {
        "ceiling at the median": {"pensionable_pay": {"ceiling": 50_000}},
        "offset at the median": {"pensionable_pay": {"offset": 50_000}},
        "minimum pension": {"pension_limits": {"minimum": 30_000, "growth": 0.03}},
        "maximum pension": {"pension_limits": {"maximum": 30_000, "growth": 0.03}},
    }

    def liability(rules: dict, band: float) -> float:
        study = _BRIEF | {"projection": {"start": 2026, "end": 2026, "paths": 2}, "valuation": {}}
        return valued(bp.run(study | {"fund": fund | rules | {"pay_band": band}}))[
            "accrued_liability"
        ]

    bands = {"no bands": 100, "25%": 0.25, "10%": 0.1, "exact": 0.001}
    table = pd.DataFrame(
        {
            label: {name: liability(rules, band) for name, rules in limits.items()}
            for label, band in bands.items()
        }
    )
    return table.div(table.pop("exact"), axis=0) - 1


if __name__ == "__main__":
    checks = {
        check.__name__: check
        for check in (texas, texas_funding, texas_joint_lives, largest_soa_gap, grouping_error)
    }
    for name in sys.argv[1:] or checks:
        print(name, checks[name](), sep="\n", flush=True)
