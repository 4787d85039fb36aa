import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayespension as bp
from bayespension.calibration import cache, sampling
from bayespension.calibration.diagnostics import failures, summarise
from bayespension.calibration.drivers import Driver
from bayespension.calibration.fit import calibrate
from bayespension.storage import read_tree

YEARS = np.arange(2020, 2060)


def series(seed=0, mean=0.04):
    return pd.Series(np.random.default_rng(seed).normal(mean, 0.05, 20), range(2000, 2020))


@pytest.fixture
def attempts(monkeypatch, tmp_path):
    """The draws and the least tree depth of each sampler run, with an empty cache."""
    monkeypatch.setenv("BAYESPENSION_CACHE", str(tmp_path / "cache"))
    seen, run = [], sampling._run

    def recorded(compiled, effort, *others, **options):
        seen.append((effort.draws, options.get("mindepth")))
        return run(compiled, effort, *others, **options)

    monkeypatch.setattr(sampling, "_run", recorded)
    return seen


@pytest.mark.slow
def test_fits_are_cached_by_content(attempts):
    first = calibrate(bp.AR(data=series()))
    count = len(attempts)
    xr.testing.assert_equal(first.posterior, calibrate(bp.AR(data=series())).posterior)
    assert len(attempts) == count
    calibrate(bp.AR(data=series(1)))
    assert len(attempts) > count


@pytest.mark.slow
def test_a_damaged_cache_entry_is_refitted(attempts):
    first = calibrate(bp.AR(data=series()))
    (entry,) = cache.cache_folder().iterdir()
    entry.write_bytes(entry.read_bytes()[:2000])
    xr.testing.assert_equal(first.posterior, calibrate(bp.AR(data=series())).posterior)


@pytest.mark.slow
def test_swapping_data_into_a_compiled_model_equals_compiling_anew():
    effort, other = sampling.Sampling(), bp.AR(data=series(2, mean=0.15), unit="fraction")
    calibrate(bp.AR(data=series(3)))
    swapped = sampling.sample(other, other.read(), effort)
    sampling._compiled.clear()
    xr.testing.assert_equal(swapped, sampling.sample(other, other.read(), effort))


@pytest.mark.slow
def test_a_poor_fit_is_retried_with_more_effort_and_then_flagged(attempts):
    fit = calibrate(bp.AR(data=series()), sampling.Sampling(draws=10, tune=50))
    assert attempts == [(10, None), (20, 5), (40, 6)]
    assert any("ESS" in failure for failure in fit.failures)


def test_each_convergence_rule_is_applied():
    good = np.random.default_rng(0).normal(size=(4, 1000))

    def broken_rules(draws, divergences=0):
        return " ".join(
            failures(summarise(xr.Dataset({"x": (("chain", "draw"), draws)})), divergences)
        )

    assert not broken_rules(good)
    assert "R-hat" in broken_rules(good + np.arange(4)[:, None] / 4)
    assert "bulk ESS" in broken_rules(np.repeat(good[:, :50], 20, axis=1))
    assert "1 divergent" in broken_rules(good, 1)


def test_a_path_keeps_one_draw_and_the_plug_in_shares_its_shocks():
    tree = calibrate(bp.AR(fixed={"mean": 0, "sigma": 0.05})).tree.to_dict()
    means = ("chain", "draw"), [[-0.1, 0.3]]
    tree["/posterior"] = xr.Dataset({"mean": means, "sigma": (means[0], [[0.05, 0.05]])})
    fit = bp.Fit(bp.AR(fixed={"mean": 0, "sigma": 0.05}), xr.DataTree.from_dict(tree))
    driver = Driver(fit, YEARS, seed=1)
    gap = (driver.block(0) - driver.block(0, plug_in=True))["returns"]
    assert abs(gap).values == pytest.approx(0.2)
    assert gap.std("year").max() < 1e-12
    assert 0.4 < (gap[0] > 0).mean() < 0.6


def test_streams_differ_by_seed_block_and_component():
    returns = calibrate(bp.AR(fixed={"mean": 0, "sigma": 0.05}))
    economy = calibrate(bp.VAR(fixed={"mean": [0, 0], "phi": [[0, 0]] * 2, "sigma": [0.05] * 2}))
    streams = [
        Driver(returns, YEARS, 1).block(0)["returns"],
        Driver(returns, YEARS, 1).block(1)["returns"],
        Driver(returns, YEARS, 2).block(0)["returns"],
        Driver(economy, YEARS, 1).block(0)["inflation"],
    ]
    assert len(np.unique(streams)) == np.size(streams)


@pytest.mark.slow
def test_a_stored_fit_refuses_what_it_was_not_fitted_for(tmp_path):
    stored = tmp_path / "returns.nc"
    calibrate(bp.AR(data=series())).save(stored)
    with pytest.raises(bp.InputError, match="was fitted with order = 1"):
        calibrate(bp.AR(posterior=stored, order=2))
    with pytest.raises(bp.InputError, match="holds a fit of returns"):
        calibrate(bp.VAR(posterior=stored))
    with pytest.raises(bp.InputError, match="forecasts from 2020"):
        Driver(calibrate(bp.AR(posterior=stored)), YEARS - 5, 1)
    newer = read_tree(stored, "fit")
    newer.attrs["format"] = 99
    newer.to_netcdf(stored)
    with pytest.raises(bp.InputError, match="format 99.*Upgrade"):
        calibrate(bp.AR(posterior=stored))
