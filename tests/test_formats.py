"""Whatever an earlier release stored must open whole. Each format has a folder in formats/."""

import json
import shutil
import tomllib
from pathlib import Path

import h5netcdf
import jsonschema
import pytest
import xarray as xr

import bayespension as bp
from bayespension.storage import FORMAT
from bayespension.study.examples import example_files
from inference.real_data import ROOT
from inference.study_reference import SCHEMA


@pytest.fixture(params=range(1, FORMAT + 1))
def stored(request, tmp_path):
    return shutil.copytree(Path(__file__).parent / "formats" / str(request.param), tmp_path / "s")


def test_the_stored_study_and_fit_give_the_stored_results(stored):
    earlier, now = bp.load_results(stored), bp.run(stored / "study.toml")
    for group in ("quantiles", "probabilities", "differences", "paths"):
        expected = getattr(earlier, group)
        # Corrected since format 1, as docs/upgrading.md lists: its errors left out that of the
        # posterior draws, and it discounted pensions at each path's own returns.
        corrected = [name for name in expected if name.endswith("mcse") or name == "pv_benefits"]
        expected = expected.drop_vars(corrected)
        xr.testing.assert_allclose(
            getattr(now, group)[list(expected)].sel(expected.indexes), expected
        )


@pytest.mark.slow
def test_stored_results_give_a_report(stored):
    results = bp.write_report(stored)
    assert results.parameters["parameter"].str.contains("sigma").any()
    assert "crash" in (stored / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("name", "opening"), [("returns.nc", bp.run), ("results.nc", bp.load_results)]
)
def test_a_newer_format_is_refused(stored, name, opening):
    with h5netcdf.File(stored / name, "a") as file:
        file.attrs["format"] = FORMAT + 1
    with pytest.raises(bp.InputError, match=f"has format {FORMAT + 1}.*Upgrade"):
        opening(stored)


def test_the_published_schema_is_current():
    assert json.loads(SCHEMA.read_text("utf-8")) == bp.study_schema()


@pytest.mark.parametrize(
    "file",
    [*example_files().values(), ROOT / "inference/texas/study.toml"],
    ids=lambda file: file.stem,
)
def test_the_schema_takes_real_studies_and_no_misspelt_key(file):
    validator = jsonschema.Draft202012Validator(json.loads(SCHEMA.read_text("utf-8")))
    study = tomllib.loads(file.read_text("utf-8"))
    validator.validate(study)
    study["fund"]["opening_valeu"] = 1
    assert not validator.is_valid(study)
