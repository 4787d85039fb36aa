"""Helper processes, sections of paths and single precision change no result that matters."""

import os
import pickle
import signal
import time

import numpy as np
import pytest
import xarray as xr

import bayespension as bp
from bayespension.commands.steps import helping
from bayespension.commands.steps.simulations import Simulations
from bayespension.helpers import Helper
from bayespension.risk.pooling import pooled
from bayespension.risk.statistics import LEVELS, describe_rows
from bayespension.study.inputs import with_fund_tables


@pytest.mark.parametrize("killed", [False, True])
@pytest.mark.long
def test_a_helper_changes_nothing_even_if_it_dies(killed, monkeypatch, tmp_path):
    alone = bp.run("payg", tmp_path / "alone", paths=3000, workers=1)
    sent, submit, start = [], Helper.submit_on_held, Helper.__init__

    def counting(helper, *task):
        sent.append(submit(helper, *task))
        if killed and len(sent) == 1:
            helper.stop()
        return sent[-1]

    def started(helper, modules):
        start(helper, modules)
        helper.submit(int).result()

    monkeypatch.setattr(helping, "FEWEST_PATHS", 1)
    monkeypatch.setattr(Helper, "submit_on_held", counting)
    monkeypatch.setattr(Helper, "__init__", started)
    shared = bp.run("payg", tmp_path / "shared", paths=3000, workers=2)
    assert {bool(each.exception()) for each in sent} == {killed}
    for group in ("quantiles", "probabilities", "differences", "outcomes", "paths", "attribution"):
        xr.testing.assert_equal(getattr(alone, group), getattr(shared, group))
    for name in ("quantiles.csv", "tables.xlsx"):
        first, second = (tmp_path / each / name for each in ("alone", "shared"))
        assert first.read_bytes() == second.read_bytes()


def test_a_helper_keeps_what_it_holds_however_large():
    helper = Helper()
    try:
        helper.hold(pickle.dumps([]))
        helper.submit_on_held(lambda held: held.append(np.ones(50_000_000)))
        helper.submit(time.sleep, 1.5)  # loky looks at its memory once a second
        assert helper.submit_on_held(len).result() == 1
    finally:
        helper.stop()


def test_a_helper_survives_ctrl_c_while_it_starts():
    helper = Helper()
    try:
        (process,) = helper._pool._processes
        time.sleep(0.05)
        os.kill(process, signal.SIGINT)
        assert helper.submit(os.getpid).result() == process
    finally:
        helper.stop()


def test_sections_pool_to_the_statistics_of_all_their_paths():
    rng, size, count = np.random.default_rng(0), 50_000, 20
    values = np.exp(rng.normal(0, 1, (4, size * count)))
    values[1], values[2, ::3], values[3] = 0.1, np.nan, np.nan

    def described(rows):
        return xr.Dataset({name: ("row", each) for name, each in describe_rows(list(rows)).items()})

    exact = described(values)
    found = pooled(list(map(described, np.split(values, count, axis=1))), [size] * count)
    moments = ["mean", "sd", "skewness", "excess_kurtosis", "min", "max", "defined"]
    xr.testing.assert_allclose(found[moments], exact[moments], rtol=1e-9)
    assert (found["p5"][1], found["sd"][1]) == (0.1, 0)
    for name in (*LEVELS, "cvar95"):
        own, whole = found.isel(row=[0, 2]), exact.isel(row=[0, 2])
        assert (abs(own[name] - whole[name]) < whole[f"{name}_mcse"]).all()
        assert (abs(own[name] / whole[name] - 1) < 0.004).all()
        xr.testing.assert_allclose(own[f"{name}_mcse"], whole[f"{name}_mcse"], rtol=0.3)


@pytest.mark.slow
def test_survival_in_single_precision_moves_no_total_by_a_hundred_thousandth():
    study = bp.load_study("cnpadc")
    simulation = Simulations(with_fund_tables(study), bp.fit(study)).base
    blocks = {role: driver.block(0, 100) for role, driver in simulation.drivers.items()}
    assert blocks["mortality"]["death_rate"].dtype == np.float32
    single, double = (
        simulation.project(blocks | {"mortality": blocks["mortality"].astype(precision)}, 0, 100)
        for precision in (np.float32, float)
    )
    for name in ("contributions", "benefits", "actives", "pensioners", "deaths"):
        np.testing.assert_allclose(single[name], double[name], rtol=1e-5)
