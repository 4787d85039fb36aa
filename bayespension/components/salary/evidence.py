"""Tables that show a fitted salary chain beside its panel. Hazards here are by spell start."""

import numpy as np
import pandas as pd
from pydantic import Field

from bayespension.components.panels.bands import band
from bayespension.components.panels.spells import SEEN, Spells
from bayespension.components.salary.layout import Layout, tally
from bayespension.multistate.individuals import choose
from bayespension.multistate.rewards import discount_factors, expected_deposits, expected_rewards
from bayespension.spec import Floats, Integers, Rate, Schedule, Share, Spec, always, scheduled

_MOST_CHECKED_ROWS = 30_000
_LONGEST_RUN = 10


class Deposits(Spec):
    """How the members' deposits are valued, to show what a salary model implies."""

    contribution_rate: Share = 0.1
    interest: Schedule[Rate] = always(0.01)
    """One rate, or spot rates by term in years."""
    years: int = Field(default=10, ge=1, le=100)

    def spot_rates(self, horizon: int) -> Floats:
        return scheduled(self.interest, np.arange(1, horizon + 1))


def exit_hazards(hazards: Floats, groups: list[str], states: list[str]) -> pd.DataFrame:
    """The chance of leaving each state, by the years spent in it."""
    leaving = 1 - np.einsum("...idi->...id", hazards[:, SEEN])
    labels = [groups, states, range(1, leaving.shape[-1] + 1)]
    index = pd.MultiIndex.from_product(labels, names=["group", "state", "duration"])
    return pd.DataFrame(band(leaving), index).reset_index()


def replicate(
    hazards: Floats, spells: Spells, rows: Integers, rng: np.random.Generator
) -> tuple[Integers, Integers]:
    """States and elapsed years (draw, row) of whole members' rows, from their first states."""
    resumed, group = spells.resumed[rows], spells.group[rows]
    state = np.tile(spells.state[rows], (len(hazards), 1))
    start = np.tile(spells.start[rows], (len(hazards), 1))
    elapsed, draw = np.zeros(state.shape, dtype=np.int64), np.arange(len(hazards))[:, None]
    follows = np.append(~resumed[1:], False)
    now = np.flatnonzero(resumed & follows)
    while len(now):
        duration = np.minimum(elapsed[:, now], hazards.shape[-2] - 1)
        later = choose(hazards[draw, start[:, now], group[now], state[:, now], duration], rng)
        stayed = later == state[:, now]
        state[:, now + 1], elapsed[:, now + 1] = later, (elapsed[:, now] + 1) * stayed
        start[:, now + 1] = np.where(stayed, start[:, now], SEEN)
        now = (now + 1)[follows[now + 1]]
    return state, elapsed


def predictive_checks(hazards: Floats, spells: Spells, layout: Layout) -> pd.DataFrame:
    """Run lengths and final class shares, in the panel and in one replicate for each draw.

    Replicates keep each member's observed years and first states, so both are censored alike.
    """
    rng = np.random.default_rng(0)
    sampled = rng.random(spells.member.max() + 1) < _MOST_CHECKED_ROWS / len(spells.member)
    rows = np.flatnonzero(sampled[spells.member])
    (state, elapsed), last = replicate(hazards, spells, rows, rng), spells.last[rows]

    def statistics(state: Integers, elapsed: Integers) -> Floats:
        runs = np.minimum(elapsed[np.append(elapsed[1:] == 0, True)], _LONGEST_RUN - 1)
        lengths = np.bincount(runs, minlength=_LONGEST_RUN) / len(runs)
        return np.append(
            lengths, np.bincount(state[last], minlength=len(layout.states)) / last.sum()
        )

    replicated = np.array([statistics(*pair) for pair in zip(state, elapsed, strict=True)])
    return pd.DataFrame(
        {
            "check": ["sojourn_length"] * _LONGEST_RUN + ["class_share"] * len(layout.states),
            "value": [*map(str, range(1, _LONGEST_RUN)), f"{_LONGEST_RUN}+", *layout.states],
            "observed": statistics(spells.state[rows], spells.elapsed[rows]),
            **band(replicated),
        }
    )


def future_deposits(
    hazards: Floats, members: Floats, levels: Floats, terms: Deposits
) -> pd.DataFrame:
    """Quantiles over draws of the discounted deposits expected of the latest members."""
    rewards, rates = terms.contribution_rate * levels[:, None], terms.spot_rates(terms.years)
    totals = expected_deposits(hazards[:, SEEN], rewards, members, terms.years, rates)[..., -1]
    quantiles = np.quantile(totals.sum(axis=1), [0.05, 0.5, 0.95])
    return pd.DataFrame([quantiles], columns=["p5", "p50", "p95"])


def replayed_deposits(
    hazards: Floats,
    durations: Floats,
    table: pd.DataFrame,
    spells: Spells,
    levels: Floats,
    deposits: Deposits,
) -> pd.DataFrame:
    """Discounted deposits up to each year after members' first rows, predicted and actual.

    Both cover just the years in which a member is observed. `durations` (start, path, group,
    state, duration) spreads someone just seen over the true durations of their spell.
    """
    first = np.roll(spells.last, 1)
    opening = np.flatnonzero(first)[np.cumsum(first) - 1]
    year = table["year"].to_numpy()
    ahead = year - year[opening]
    horizon = int(ahead.max())
    salary = table["salary"].to_numpy() if "salary" in table else np.full(len(table), np.nan)
    actual = np.bincount(ahead, np.where(np.isnan(salary), levels[spells.state], salary))[1:]
    shape = (horizon + 1, *hazards.shape[1:4])
    cells = ahead, spells.start[opening], spells.group[opening], spells.state[opening]
    heads = tally(np.asarray(np.ravel_multi_index(cells, shape)), shape)
    yearly = expected_rewards(hazards[:, SEEN], levels[:, None], horizon)
    predicted = [
        np.einsum("pgid,spgid,sgi->p", expected, durations, counted)
        for expected, counted in zip(yearly, heads[1:], strict=True)
    ]
    factors = deposits.contribution_rate * discount_factors(deposits.spot_rates(horizon), horizon)
    return pd.DataFrame(
        {
            "years": np.arange(1, horizon + 1),
            "actual": (actual * factors).cumsum(),
            **band((np.transpose(predicted) * factors).cumsum(axis=1)),
        }
    )
