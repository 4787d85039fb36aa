"""A salary chain's expected future, for each posterior draw."""

import numpy as np
import xarray as xr

from bayespension.multistate.rewards import expected_rewards
from bayespension.multistate.transitions import evolve
from bayespension.spec import Floats, Integers

LONGEST_CAREER = 60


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

    by_class, by_career = [], [mean(np.broadcast_to(levels, members.shape[:-1]), newcomers[None])]
    for expected in expected_rewards(hazards, levels[:, None], max(len(years), LONGEST_CAREER)):
        by_class.append(mean(expected, weights))
        by_career.append(mean(expected[..., 0], newcomers[None]))
    return drivers.assign(
        salary_level=(("year", "path"), levels @ share),
        class_level=(("state", "path"), np.repeat(levels[:, None], len(hazards), axis=1)),
        class_salary=(("year", "sex", "state", "path"), np.array(by_class[: len(years)])),
        career_salary=(("seniority", "sex", "path"), np.array(by_career[:LONGEST_CAREER])),
    ).assign_coords(
        sex=state["group"].to_numpy() if by_sex else ["total"],
        seniority=np.arange(1, LONGEST_CAREER + 1),
    )
