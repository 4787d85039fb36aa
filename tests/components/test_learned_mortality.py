"""The default mortality model's priors, as learned across countries."""

import json

import numpy as np
import pytest

import bayespension as bp
from bayespension.calibration.changes import Change, changed
from bayespension.components.mortality.state_space import shapes
from bayespension.components.mortality.state_space.priors import AT_70, BROAD
from inference.mortality.priors import for_a_new_country
from tests.components.examples import example


@pytest.fixture(scope="module")
def fit():
    """With every default, which the shared example is without."""
    return bp.fit(bp.StateSpace(data=example("mortality/state-space").data))


def test_the_law_of_many_precise_fits_is_recovered():
    rng = np.random.default_rng(0)
    truths, noise = rng.normal(0.6, 0.4, (400, 1)), 0.3
    seen, precision = truths + rng.normal(0, noise, truths.shape), 1 + noise**-2
    draws = seen / noise**2 / precision + rng.standard_normal((400, 2000)) / precision**0.5
    assert for_a_new_country(draws, 1.0) == pytest.approx((0.6, 0.4), abs=0.05)


def test_only_one_prior_sets_the_pace():
    def paces(**settings):
        return {
            n for n in bp.StateSpace(data="x.csv", **settings).resolved_priors() if "improv" in n
        }

    assert paces() == {AT_70}
    own = {"priors": {"improvement": [0.01, 0.02]}}
    assert paces(**own) == paces(learned_priors=False) == paces(deviations=False) == {"improvement"}
    with pytest.raises(ValueError, match="not both"):
        paces(priors=own["priors"] | {AT_70: [0.01, 0.02]})


@pytest.mark.parametrize("ages", [(20, 100), (60, 90)])
def test_rates_at_70_fall_at_the_pace_that_its_prior_names(ages):
    every = np.arange(ages[0], ages[1] + 1)
    mean = 0.015 + 0.02 * shapes.beyond_mean_at_70(every)
    pace = shapes.trend_patterns(every) @ [mean, -0.02]
    assert pace[every == 70].item() == pytest.approx(0.015, abs=0.001)


@pytest.mark.long
def test_a_scenario_can_change_the_pace_at_70(fit):
    base, faster = (
        np.log(each.forecast([2050], 50)["death_rate"])
        for each in (fit, changed(fit, {AT_70: Change(scale=2)}))
    )
    years = 2050 - fit.last_year
    assert float((base - faster).mean()) == pytest.approx(
        years * float(fit.posterior[AT_70].mean()), rel=0.15
    )


@pytest.mark.long
def test_a_fit_of_the_first_release_keeps_its_broad_priors(fit, tmp_path):
    fit = fit.compact(100)
    settings = json.loads(fit.tree.attrs["specification"])
    del settings["learned_priors"]
    fit.tree.attrs = fit.tree.attrs | {"specification": json.dumps(settings)}
    fit.save(tmp_path / "fit.nc")
    old = bp.load_fit(tmp_path / "fit.nc")
    assert old.component.resolved_priors() == BROAD != fit.component.resolved_priors()
    assert old.forecast([2030], 5).equals(fit.forecast([2030], 5))
