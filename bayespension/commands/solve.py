"""The `solve` command: search on common random numbers, then test on fresh paths."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import ceil
from typing import Any

import numpy as np
import pandas as pd

from bayespension.calibration.drivers import BLOCK, block_sizes
from bayespension.calibration.fit import Fit
from bayespension.commands.steps.checks import check_parts
from bayespension.commands.steps.fits import calibrate_study, open_output, write_fits
from bayespension.commands.steps.helping import workers_for
from bayespension.commands.steps.manifest import manifest
from bayespension.commands.steps.output_folder import Folder, write_csv
from bayespension.commands.steps.simulations import Simulations
from bayespension.components.series.scenario_set import ScenarioSet
from bayespension.errors import located, note
from bayespension.progress import counted
from bayespension.projection.simulation import Simulation
from bayespension.risk.measures import measures
from bayespension.risk.policy import Policy, search
from bayespension.risk.statistics import chance_of
from bayespension.risk.thresholds import Thresholds
from bayespension.spec import validated
from bayespension.study.loading import StudyLike, load_study
from bayespension.study.schema import Study
from bayespension.workers import Workers

_FRESH = 0x5EED_5EED
"""Changes the seed to one that shares no random numbers with it."""
_UNDEFINED = (
    " In some years the variable has no value, which meets no condition; `years` can "
    "leave those out."
)


@dataclass(frozen=True)
class Solution:
    policy: Policy
    value: float | None
    """The mildest setting that is enough; None if none in range is."""
    trials: pd.DataFrame
    """`setting`, `probability`, `mcse` and `paths` of each `stage`: the search, then any
    confirmation.

    `undefined` is the share of paths on which the variable has no value in some year.
    """
    untested: str = ""
    """Why no fresh paths could test the `value`, if none could."""

    @property
    def confirmed(self) -> bool:
        """Whether paths that the search never met have tested the value, and met the target."""
        last = self.trials.iloc[-1]
        return bool(
            last["stage"] == "confirmation" and last["probability"] >= self.policy.probability
        )

    def __str__(self) -> str:
        policy, lever = (
            self.policy,
            self.policy.lever.replace("_years", " period").replace("_", " "),
        )
        when = (
            f"from {policy.years[0]} to {policy.years[1]}" if policy.years else "of the projection"
        )
        when = "" if policy.is_of_whole_path else f" in every year {when}"
        if policy.years and policy.years[0] == policy.years[1]:
            when = f" in {policy.years[0]}"
        goal = f"{policy.condition}{when}, with probability {policy.probability:.1%}"
        settings = policy.settings()
        if self.value is None:
            undefined = _UNDEFINED * bool(self.trials["undefined"].any())
            best = self.trials.loc[self.trials["probability"].idxmax()]
            return (
                f"No {lever} tried from {policy.text(min(settings))} to "
                f"{policy.text(max(settings))} gives "
                f"{goal}. The best was {policy.text(best['setting'])}, with "
                f"{best['probability']:.1%}.{undefined}"
            )
        edge = " That is the mild end of the range; a milder one may do too." * (
            self.value == settings[0]
        )
        return f"The {lever} that gives {goal} is {policy.text(self.value)}.{edge} {self._verdict}"

    @property
    def _verdict(self) -> str:
        if self.untested:
            return f"No fresh paths have tested it: {self.untested}"
        check = self.trials.iloc[-1]
        chance, error, target = check["probability"], check["mcse"], self.policy.probability
        # A shortfall must not be rounded up to the target.
        digits = next((each for each in (1, 2, 3) if round(100 * (target - chance), each)), 1)
        found = (
            f"On {check['paths']:,} fresh paths the probability is {chance:.{digits}%} ± "
            f"{error:.{digits}%}"
        )
        if chance in (0, 1):  # its estimated error is then 0, which would claim certainty
            found = f"It holds on {'all' if chance else 'none of'} {check['paths']:,} fresh paths"
        if self.confirmed:
            return f"{found}, which confirms it."
        if target - chance <= 2 * 2**0.5 * error:  # the search has as much error again
            return (
                f"{found}, which falls short, though by no more than chance would explain. For a "
                "margin, ask for a higher probability."
            )
        return f"{found}, which falls short. Do not rely on it, and search again on more paths."


def solve(
    study: StudyLike,
    out: Folder = None,
    *,
    settings: Mapping[str, Any] | None = None,
    paths: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Solution:
    """Find a policy. `settings` has keys of the study's `[solve]`, and takes their place."""
    study = load_study(study, paths, seed)
    with located("solve"):
        own = study.solve.model_dump(exclude_unset=True) if study.solve else {}
        policy = validated(Policy, own | dict(settings or {}))
        policy.check(study.timeline().opening, study.horizon.years)
    with workers_for(study, workers, scheduler) as pool:
        return _solve(study, policy, out, pool)


def _solve(study: Study, policy: Policy, out: Folder, pool: Workers) -> Solution:
    checked = check_parts(study.model_copy(update={"solve": policy}), forecast=True, fund=True)
    study = checked.study.model_copy(update={"solve": study.solve})
    for caution in policy.cautions(study.timeline().opening, study.valuation):
        checked.warnings.append(caution)
        note(caution)
    output = open_output(out, study, "solution.csv", "solution.txt")
    fits, rows = calibrate_study(checked, pool), []

    simulations, count = _simulations(study, fits, policy), study.horizon.paths

    varies: dict[float, bool] = {}

    def chance(setting: float, fresh: range | None = None) -> float:
        simulation = simulations.changing(
            policy.changes(study.timeline().opening, setting),
            policy.from_year,
            study.horizon.seed ^ _FRESH if fresh else None,
        )
        numbers = fresh or range(count)
        first, skipped = divmod(numbers.start, BLOCK)
        sizes = block_sizes(skipped + len(numbers))
        trial = simulation, policy, study.thresholds
        blocks = pool.map(_verdicts, trial, enumerate(sizes, first))
        verdicts = np.hstack(list(counted(blocks, f"Trying {setting:g}", len(sizes))))
        met, undefined, unlike = verdicts[:, skipped:]
        batches = simulation.batches(sum(sizes), first)[:, skipped:]
        share, error = map(float, chance_of(met, batches))
        varies[setting] = unlike.any()
        found = {"probability": share, "mcse": error, "undefined": undefined.mean()}
        stage = "confirmation" if fresh else "search"
        rows.append({"stage": stage, "setting": setting, **found, "paths": len(numbers)})
        return share

    with located("solve"):
        value, untested = search(policy.settings(), chance, policy.probability), ""
    if value is not None:
        table = _table_paths(fits, simulations.base)
        fresh = range(count, min(2 * count, table)) if table else range(count)
        if not (untested := _obstacle(policy, varies[value], count, table)):
            chance(value, fresh)
    solution = Solution(policy, value, pd.DataFrame(rows), untested)
    if output:
        record = {
            "solve": policy.model_dump(mode="json")
            | {"value": value, "confirmed": solution.confirmed}
        }
        with output.staging(
            manifest(study, fits, checked.warnings + simulations.notes) | record
        ) as folder:
            write_fits(fits, folder)
            write_csv(solution.trials, folder / "solution.csv")
            (folder / "solution.txt").write_text(f"{solution}\n", "utf-8")
    return solution


def _table_paths(fits: Mapping[str, Fit], simulation: Simulation) -> int:
    """How many paths the fund's scenario table has; 0 if it has none, or they are all alike.

    Another seed gives the same ones again, so only those after the search's are fresh.
    """
    for role in simulation.drivers:
        if isinstance(table := fits[role].component, ScenarioSet):
            rates = table.rates.to_dataarray()
            if (rates.max("scenario") > rates.min("scenario")).any():
                return rates.sizes["scenario"]
    return 0


def _obstacle(policy: Policy, varies: bool, paths: int, table: int) -> str:
    """Why a test on fresh paths could hardly fail, after a search on `paths`; or else nothing."""
    # On fewer paths, even meeting the condition on all would not show it with 95% confidence.
    least = ceil(round(3 / (1 - policy.probability), 6))
    if not varies:
        return f"{policy.variable} is the same on every path, so this says nothing of risk."
    if table and table - paths < least:
        remedy = f"Set paths = {table // 2}" if table // 2 >= least else "Give a longer table"
        return (
            f"the search used {min(paths, table):,} of the table's {table:,} paths. {remedy}, to "
            "leave enough for a test."
        )
    if paths < least:
        return f"{paths:,} are too few for that probability. Use far more than {least:,}."
    return ""


def _verdicts(trial: tuple[Simulation, Policy, Thresholds], number: int, size: int) -> Any:
    simulation, policy, thresholds = trial
    return policy.verdicts(simulation.block(number, size), thresholds)


def _simulations(study: Study, fits: Mapping[str, Fit], policy: Policy) -> Simulations:
    """Without yearly liabilities, where neither the fund nor the condition depends on them."""
    if study.valuations() and not study.timeline().opening.follows_liability:
        plain = Simulations(study.model_copy(update={"valuation": None}), fits)
        if policy.variable.lower() in map(
            str.lower, measures(plain.base.block(0, 1), study.thresholds)
        ):
            return plain
    return Simulations(study, fits)
