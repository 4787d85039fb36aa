"""A real scheduler and two worker processes, on loopback."""

import os
import signal

import pandas as pd
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import bayespension as bp
from bayespension.calibration.sbc import check_calibration
from bayespension.commands.steps import sections as projecting
from bayespension.projection.simulation import Simulation
from tests.seeds import shift_sampler_seeds
from tests.study.small import FITTED, FIXED

pytestmark = pytest.mark.long

LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
}


@pytest.fixture(scope="module")
def cluster(pytestconfig):
    with LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as started:
        with Client(started) as client:
            client.run(shift_sampler_seeds, pytestconfig.getoption("--sampler-seed"))
        yield started


def test_backtest_origins_and_calibration_replications_equal_the_local_ones(cluster, study):
    file, settings = study(FIXED, FITTED), {"origins": [2016, 2017], "horizon": 2}
    there = bp.backtest(file, settings=settings, scheduler=cluster.scheduler_address)
    pd.testing.assert_frame_equal(there.scores, bp.backtest(file, settings=settings).scores)
    component = bp.load_study(file).components["returns"]
    here, there = (
        check_calibration(component, replications=3, scheduler=scheduler).ranks
        for scheduler in (None, cluster.scheduler_address)
    )
    pd.testing.assert_frame_equal(here, there)


def test_a_run_equals_the_local_one_without_its_files_and_with_a_worker_killed(
    cluster, tmp_path, monkeypatch
):
    file = bp.init("payg", tmp_path)
    file.write_text(file.read_text("utf-8") + "\n[attribution]\npaths = 500\n", "utf-8")
    local = bp.run(file, paths=3000)
    with Client(cluster) as client:
        victims = [min(client.run(os.getpid).values())]
    blocks_of, ran_here = projecting.blocks_of, []

    def with_accidents(*arguments):
        hidden = (tmp_path / "data").rename(tmp_path / "hidden")
        for block in blocks_of(*arguments):
            if victims:
                os.kill(victims.pop(), signal.SIGKILL)
            yield block
        hidden.rename(tmp_path / "data")

    project = Simulation.project
    monkeypatch.setattr(projecting, "blocks_of", with_accidents)
    monkeypatch.setattr(
        Simulation, "project", lambda *call: ran_here.append(call[-1]) or project(*call)
    )
    remote = bp.run(file, paths=3000, scheduler=cluster.scheduler_address)
    assert (victims, max(ran_here)) == ([], 1), "only the run on fixed assumptions stays here"
    for group in ("quantiles", "differences", "paths", "attribution"):
        xr.testing.assert_equal(getattr(local, group), getattr(remote, group))


def test_many_paths_are_summarised_where_they_are_made(cluster, monkeypatch):
    local = bp.run("payg", paths=4200)
    monkeypatch.setattr(projecting, "MOST_TRAVELLING", 1000)
    monkeypatch.setattr(projecting, "SECTION", 2000)
    monkeypatch.setattr(projecting, "blocks_of", None)
    remote = bp.run("payg", paths=4200, scheduler=cluster.scheduler_address)
    for group in ("outcomes", "paths"):
        xr.testing.assert_equal(getattr(local, group), getattr(remote, group))
    xr.testing.assert_allclose(
        local.probabilities["probability"], remote.probabilities["probability"]
    )
    for group in ("quantiles", "differences"):
        here, there = (getattr(each, group).sel(variable="fund_value") for each in (local, remote))
        xr.testing.assert_allclose(
            here[["mean", "sd", "max"]], there[["mean", "sd", "max"]], atol=1e-3
        )
        assert (abs(here["p50"] - there["p50"]) <= here["p50_mcse"] + 1e-3).all()


def test_a_cluster_without_workers_is_refused(study):
    with (
        LocalCluster(n_workers=0, **LOOPBACK) as empty,
        pytest.raises(bp.InputError, match="no workers"),
    ):
        bp.run(study(), scheduler=empty.scheduler_address)
