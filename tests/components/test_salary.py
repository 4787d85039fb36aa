import arviz
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import bayespension as bp
from bayespension.calibration.comparison import stacking_weights
from bayespension.calibration.scoring import leave_members_out
from bayespension.components.panels.spells import LATE, OPENING, SEEN, Spells
from bayespension.components.salary import hazards
from bayespension.components.salary.markov_tests import geometric_test
from bayespension.components.salary.models import Markov
from bayespension.multistate import kernel
from bayespension.multistate.transitions import interval_transitions
from inference import salaries
from inference.panels import chain, window
from inference.salaries import study
from tests.components.examples import TRUE_CHAINS, shared_fit

PROJECTION = {"projection": {"start": 2012, "end": 2016, "paths": 500}}


def rows(*histories, first_year=2000):
    return pd.DataFrame(
        [
            {"id": number, "year": first_year + year, "state": state}
            for number, history in enumerate(histories)
            for year, state in enumerate(history)
            if state != "."
        ]
    )


def fitted(panel, model="markov", **settings):
    return bp.fit(study(panel, model, **settings))["salary"]


@pytest.mark.parametrize("model", TRUE_CHAINS)
@pytest.mark.slow
def test_each_model_recovers_its_hazards_and_forecasts_the_same_people(model, tmp_path):
    truth = TRUE_CHAINS[model]
    panel = window(truth, 8000, 17, seed=1)
    settings = study(panel[panel["year"] < 2012], model) | PROJECTION
    fit = shared_fit(f"salary/{model}")
    fit.save(tmp_path / "salary.nc")
    found = fit.component.hazards_by_start(fit.draws(500))[:, SEEN, 0].mean(axis=0)
    assert not fit.failures
    assert interval_transitions(found, 6) == pytest.approx(
        interval_transitions(truth, 6), abs=0.015
    )
    assert fit.posterior["mean_sojourn"].mean() == pytest.approx(
        kernel.mean_sojourn(truth).mean(), rel=0.04
    )
    paths = bp.forecast(settings)["salary"]
    later = panel[panel["year"] == 2012]["state"].value_counts(normalize=True).sort_index()
    assert paths["state_share"].sel(year=2012).mean("path").values == pytest.approx(
        later, abs=0.015
    )
    stored = {"components": {"salary": {"posterior": tmp_path / "salary.nc"}}}
    xr.testing.assert_equal(paths, bp.forecast(stored | PROJECTION)["salary"])


def test_sojourn_laws_against_scipy():
    odds, shape, years = np.array([0.4]), np.array([2.5]), np.arange(1, 9)
    mass, beyond = hazards.negative_binomial(np, odds, shape, 8)
    law = stats.nbinom(2.5, 2.5 / (2.5 + 1 / 0.4))
    assert (mass[0], beyond[0]) == (
        pytest.approx(law.pmf(years - 1)),
        pytest.approx(law.sf(years - 1)),
    )
    law = stats.weibull_min(2.5, scale=np.log(1.4) ** -0.4)
    assert hazards.weibull(np, odds, shape, 8)[1][0] == pytest.approx(law.sf(years))


def test_a_spell_first_seen_in_a_steady_flow_has_the_equilibrium_hazards():
    truth = TRUE_CHAINS["semi-markov"]
    spells = Spells.of(Markov(data=window(truth, 60_000, 7, seed=2, unseen=60)).read(), False)
    opening = pd.DataFrame({"elapsed": spells.elapsed, "stayed": spells.next_state == spells.state})
    seen = opening[spells.followed & (spells.start == OPENING)].groupby("elapsed")["stayed"].mean()
    staying = truth[:1, :, 0]
    expected, _ = hazards.by_years_in_view(np, staying, 1 - staying, np.array(1.0), np.eye(1), 5)
    assert expected[0] == pytest.approx(seen[:5], abs=0.008)


def test_spells_with_gaps_late_entry_and_exit():
    spells = Spells.of(Markov(data=rows("aab.bba", "..ba")).read(), starts_at_entry=False)
    assert spells.next_state.tolist() == [0, 1, -1, 1, 0, -1, 0, -1]
    assert spells.elapsed.tolist() == [0, 1, 0, 0, 1, 0, 0, 0]
    assert spells.start.tolist() == [OPENING, OPENING, SEEN, OPENING, OPENING, SEEN, LATE, SEEN]


def test_monthly_pay_is_revalued_and_cut_at_the_edges():
    panel = pd.DataFrame(
        {"id": 1, "year": [2000, 2001, 2002], "salary": [6000, 12000, 24000], "months": [3, 12, 12]}
    )
    index = pd.DataFrame({"year": [2000, 2001, 2002], "index": [100, 110, 121]})
    settings = {
        "pay_period": "month",
        "index": index,
        "deflated_by": "prices",
        "edges": [2000, 2400],
    }
    table = Markov(data=panel, **settings).read()
    assert table["salary"].tolist() == pytest.approx([2420, 1100, 2000])
    assert table["state"].tolist() == ["3", "1", "2"]


@pytest.mark.slow
def test_the_rain_chain_published_by_markovchain(real_data):
    rain = pd.read_csv(real_data / "reference" / "markovchain_rain.csv")["rain"]
    fit = fitted(pd.DataFrame({"id": 1, "year": rain.index, "state": rain}))
    published = [
        [0.6605839, 0.2299270, 0.1094891],
        [0.4625850, 0.3061224, 0.2312925],
        [0.1976285, 0.3122530, 0.4901186],
    ]
    spells, layout = fit.component.lay_out(fit.component.read())
    counts = layout.counts(spells).sum(axis=(0, 1, 3))
    matrix = counts / counts.sum(axis=1, keepdims=True)
    assert matrix == pytest.approx(np.array(published), abs=1e-7)
    steady = interval_transitions(matrix[:, None], 100)[-1, 0]
    assert steady == pytest.approx([0.5008871, 0.2693656, 0.2297473], abs=1e-7)
    mean = fit.posterior["transition"].mean(["chain", "draw"])[0]
    assert mean.values == pytest.approx(matrix, abs=0.01)


@pytest.mark.slow
def test_the_dead_stay_dead():
    fit = fitted(rows(*(["ill", "well", "ill", "dead"], ["well", "well", "dead"]) * 5))
    assert (fit.posterior["transition"].sel(state="dead", next_state="dead") == 1).all()
    assert "absorbing" in fit.notes[0]


@pytest.mark.slow
def test_declared_classes_survive_with_finite_intervals():
    fit = fitted(rows("1212", "2421", "4444"), states=[1, 2, 3, 4, 5])
    assert fit.posterior["transition"].shape[-2:] == (5, 5)
    assert np.isfinite(fit.summary).all(axis=None)


@pytest.mark.slow
def test_a_b_a_b_leaves_room_for_staying():
    summary = fitted(rows("abab")).summary
    assert np.isfinite(summary).all(axis=None)
    assert (
        0
        < summary.loc["transition[all, a, a]", "p5"]
        < summary.loc["transition[all, a, a]", "p95"]
        < 1
    )


def test_shuffled_rows_give_the_same_table():
    panel = window(chain([0.8]), 50, 5, seed=0)
    shuffled = panel.sample(frac=1, random_state=0)
    pd.testing.assert_frame_equal(Markov(data=panel).read(), Markov(data=shuffled).read())


@pytest.mark.parametrize(
    ("panel", "settings", "message"),
    [
        (rows("ab", "ba"), {"moves": {"b": []}}, "id 1 moves from b to a in 2001"),
        (pd.concat([rows("aba"), rows("b")]), {}, "rows 1, 4: id 0, year 2000 is repeated"),
        (rows("abc"), {"states": ["a", "b"]}, "unknown state 'c'"),
        (rows("a", "b"), {}, "seen in two years"),
        (rows("ab"), {"group": "sex"}, "no column 'sex'"),
        (rows("ab"), {"classes": 3}, "classes need salaries"),
    ],
)
def test_a_faulty_panel_is_refused_before_sampling(panel, settings, message):
    with pytest.raises(bp.InputError, match=message):
        bp.check(study(panel, "markov", **settings))


@pytest.mark.long
def test_groups_differ_where_the_data_say_so():
    women = window(chain([0.9]), 2000, 6, seed=0).assign(sex="F")
    men = window(chain([0.7]), 2000, 6, seed=1).assign(sex="M").eval("id = id + 5000")
    sojourn = fitted(pd.concat([women, men]), group="sex").posterior["mean_sojourn"]
    assert sojourn.mean(["chain", "draw", "origin"]).values == pytest.approx([10, 10 / 3], rel=0.08)


@pytest.mark.slow
def test_leaving_members_out_equals_arviz():
    panel = window(chain([0.8]), 1500, 6, seed=3)
    fit = fitted(panel)
    logs, counts = fit.component.member_log_likelihood(fit.draws(400), fit.component.read())
    pointwise = (counts @ logs.T).T.reshape(4, 100, -1)
    tree = arviz.from_dict(
        {"posterior": {"x": pointwise[..., 0]}, "log_likelihood": {"y": pointwise}}
    )
    expected = arviz.loo(tree, pointwise=True, reff=1.0).elpd_i.values
    assert leave_members_out(logs, counts).elpd.values == pytest.approx(expected, abs=5e-4)


def test_stacking_finds_the_true_mixture_even_where_densities_underflow():
    rng = np.random.default_rng(0)
    values = rng.normal(np.where(rng.random(20_000) < 0.3, -2, 2))
    elpd = stats.norm.logpdf(values[:, None], [-2, 2, 9]) - 2000
    assert stacking_weights(elpd) == pytest.approx([0.3, 0.7, 0], abs=0.01)


def test_equation_19_by_hand():
    table = Markov(data=rows(*["ab"] * 6, "aab", *["aaab"] * 3, "ba")).read()
    (row,) = geometric_test(Spells.of(table, False), ["a", "b"]).itertuples()
    assert row.statistic == pytest.approx(10**0.5 * (0.24 - 0.1) / (0.6 * 0.16 * 1.4) ** 0.5)


@pytest.mark.long
def test_a_markov_panel_is_not_called_semi_markov_though_the_papers_test_says_so():
    outcome = salaries.replicate(salaries.MARKOV, seed=0)
    assert not outcome["verdict semi-Markov"]
    assert outcome["mean sojourn"] == pytest.approx(5, rel=0.02)
    assert outcome["geometric test rejects"] > 0


@pytest.mark.long
def test_a_semi_markov_panel_is_found_and_the_checks_show_why(cli, tmp_path):
    panel = window(salaries.SEMI_MARKOV, 27_000, 12, seed=0)
    panel.assign(salary=panel["state"] * 1000.0).to_csv(tmp_path / "panel.csv", index=False)
    file = tmp_path / "study.toml"
    file.write_text('[components.salary]\nmodel = ["markov", "semi-markov"]\ndata = "panel.csv"')
    code, printed, _ = cli("compare", file, "--out", tmp_path / "out")
    assert code == 0
    assert "The data favour semi-markov" in printed
    table = pd.read_csv(tmp_path / "out/comparison.csv")
    assert " ".join(table.columns[:7]) == "component model elpd se elpd_diff diff_se weight"
    assert table["model"].tolist() == ["semi-markov", "markov"]
    checks = pd.read_csv(tmp_path / "out/salary_checks.csv").groupby("model").first()
    assert checks.loc["markov", "p95"] < checks.loc["markov", "observed"]
    assert checks.loc["semi-markov", "mean"] == pytest.approx(checks["observed"].iloc[0], abs=0.02)
    deposits = pd.read_csv(tmp_path / "out/salary_deposits.csv")
    assert deposits["mean"].values == pytest.approx(deposits["actual"].values, rel=0.01)


@pytest.mark.long
def test_psid_deposits_are_forecast_within_five_percent(real_data):
    assert max(salaries.psid().values()) <= 0.05
