"""A salary chain's expected future, for each posterior draw."""

from collections.abc import Iterable
from itertools import repeat

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from bayespension.errors import listing
from bayespension.multistate.rewards import expected_rewards
from bayespension.multistate.transitions import evolve
from bayespension.spec import Floats, Integers

LONGEST_CAREER = 60


def can_earn(hazards: Floats, levels: Floats) -> NDArray[np.bool_]:
    """By state, whether it has a salary or can lead to one."""
    leads, earning = hazards[0].any(axis=(0, 2)), levels > 0
    for _ in levels:
        earning = earning | leads @ earning
    return earning


def salary_drivers(
    hazards: Floats,
    members: Floats,
    state: xr.Dataset,
    levels: Floats | None,
    years: Integers,
    by_sex: bool,
) -> xr.Dataset:
    """From hazards and head counts, both (path, group, state, duration, …), to drivers.

    `state_share` and `salary_level` follow the panel's latest members. `class_salary` is the
    expected salary of one of them who began in a class, and `career_salary` that of a newcomer.
    """
    shares = [each.sum(axis=(1, 3)).T for each in evolve(hazards, members, len(years))]
    share = np.array(shares) / members[0].sum()
    drivers = xr.Dataset(
        {"state_share": (("year", "state", "path"), share)},
        {"year": years, "state": state["state"].to_numpy()},
    )
    if levels is None:
        return drivers
    # A trace of a member at duration 1 gives an empty class a future too.
    weights = members + 1e-9 * (np.arange(members.shape[-1]) == 0)
    newcomers = state["newcomers"].to_numpy() + 1e-9
    pooled = () if by_sex else (1,)

    def mean(values: Floats, heads: Floats) -> Floats:
        axes = (*pooled, -1)
        totals = (values * heads).sum(axis=axes, keepdims=True)
        return np.moveaxis((totals / heads.sum(axis=axes, keepdims=True))[..., 0], 0, -1)

    def of_stayers(salary: Floats, staying: Floats, heads: Floats) -> Floats:
        return mean(salary, heads) / np.maximum(mean(staying, heads), 1e-300)

    # The fund has its own deaths and exits, so its pay is that of those who have not left.
    stays, horizon = can_earn(hazards, levels), max(len(years), LONGEST_CAREER)
    salaries = expected_rewards(hazards, levels[:, None], horizon)
    stayers: Iterable[Floats] = repeat(np.ones(members.shape), horizon)
    if not stays.all():
        stayers = expected_rewards(hazards, stays[:, None].astype(float), horizon)
        drivers.attrs["exit_states"] = listing(drivers["state"].to_numpy()[~stays])
    first, second = (np.broadcast_to(1.0 * each, members.shape[:-1]) for each in (levels, stays))
    by_class, by_career = [], [of_stayers(first, second, newcomers[None])]
    for salary, staying in zip(salaries, stayers, strict=True):
        by_class.append(of_stayers(salary, staying, weights))
        by_career.append(of_stayers(salary[..., 0], staying[..., 0], newcomers[None]))
    return drivers.assign(
        salary_level=(("year", "path"), levels @ share),
        class_level=(("state", "path"), np.repeat(levels[:, None], len(hazards), axis=1)),
        class_salary=(("year", "sex", "state", "path"), np.array(by_class[: len(years)])),
        career_salary=(("seniority", "sex", "path"), np.array(by_career[:LONGEST_CAREER])),
    ).assign_coords(
        sex=state["group"].to_numpy() if by_sex else ["total"],
        seniority=np.arange(1, LONGEST_CAREER + 1),
    )
