"""The real data sets, which are read in place and are not part of the repository."""

import os
import tomllib
from pathlib import Path

from bayespension import Study
from bayespension.spec import validated

ROOT = Path(__file__).parents[1]
DATA = Path(os.environ.get("BAYESPENSION_TEST_DATA", ROOT.parent / "shared" / "data")).resolve()


def hmd(country: str) -> list[Path]:
    return [DATA / "mortality" / f"{country}.{name}_1x1.txt" for name in ("Deaths", "Exposures")]


def ameco(variable: str) -> dict:
    return {"file": DATA / "italy" / "macro_italy_ameco.csv", "where": {"variable": variable}}


def university(*measures: str) -> dict:
    file = DATA / "italy" / "university_economics_business.csv"
    return {"file": file, "where": {"measure": measures}, "add_up": True}


def pipeline(
    members: tuple[int, int], graduates: tuple[int, int], students: tuple[int, int]
) -> dict:
    """The accountants' pipeline, with each series cut to the given years."""
    graduated = university("master_graduates", "unclassified_graduates_coded_lm56_lm77")
    return {
        "data": {
            "students": university("first_year_enrolments") | {"years": students},
            "graduates": graduated | {"years": graduates},
            "members": {"file": ROOT / "data" / "cnpadc" / "order_entrants.csv", "years": members},
        },
        "population": {"file": DATA / "italy" / "population_italy_wpp.csv", "where": {"age": 19}},
    }


def ndc_economy() -> dict:
    """Fratoni et al.'s years and official long-run means, ready to forecast from 2019."""
    economy = {
        "data": {"inflation": ameco("cpi_inflation"), "wage_growth": ameco("nominal_wage_growth")},
        "unit": "percent",
        "years": [1983, 2019],
        "long_run_mean": {"inflation": 0.02, "wage_growth": 0.035},
        "past_level": "given",
    }
    return {"projection": {"start": 2019, "end": 2094}, "components": {"economy": economy}}


def italian_mortality() -> dict:
    """The recommended model, on the years before the examples start."""
    mortality = {"data": hmd("ITA"), "ages": [20, 100], "years": [1980, 2019]}
    return {"projection": {"start": 2020, "end": 2070}, "components": {"mortality": mortality}}


def entrants_to_2011(**settings: object) -> dict:
    entrants = pipeline((2008, 2011), (2001, 2011), (2001, 2011)) | settings
    return {"projection": {"start": 2012, "end": 2021}, "components": {"entrants": entrants}}


def example_settings(name: str) -> dict:
    return tomllib.loads((ROOT / "models" / f"{name}.toml").read_text("utf-8"))


def as_study(settings: dict) -> Study:
    return validated(Study, settings, ROOT / "models")


def cnpadc_from_data() -> Study:
    """The `cnpadc` example with all four components fitted to the real files, with Lee–Carter."""
    settings = example_settings("cnpadc")
    components = settings["components"]
    components["economy"] = {
        "data": {"inflation": ameco("cpi_inflation"), "wage_growth": ameco("nominal_wage_growth")},
        "unit": "percent",
        "years": [1999, 2019],
        "priors": {"inflation_mean": [0.015, 0.025], "wage_growth_mean": [0.015, 0.035]},
    }
    components["mortality"] = {
        "model": "lee-carter",
        "data": hmd("ITA"),
        "ages": [20, 100],
        "years": [1980, 2022],
        "exclude_years": [2020, 2021, 2022],
    }
    # The years of Fiori Maccioni's Section 4.3.
    components["entrants"] |= pipeline((2017, 2021), (2001, 2019), (2001, 2020))
    del components["entrants"]["posterior"]
    return as_study(settings)


def italian_economy(last: int) -> dict:
    """The joint model, on AMECO's series from 1961. Equity and bonds rest on the priors."""
    series = {
        "inflation": "cpi_inflation",
        "wage_growth": "nominal_wage_growth",
        "short_rate": "short_term_interest_rate",
        "long_rate": "long_term_interest_rate",
    }
    data = {name: ameco(variable) for name, variable in series.items()}
    economy = {"model": "joint", "data": data, "unit": "percent", "years": [1961, last]}
    return {"projection": {"start": last + 1, "end": last + 2}, "components": {"economy": economy}}
