"""The `solve` command: search on common random numbers, then confirm on fresh ones."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayespension.calibration.drivers import block_sizes
from bayespension.calibration.fit import Fit
from bayespension.commands.steps.checks import check_parts
from bayespension.commands.steps.fits import calibrate_study, open_output, write_fits
from bayespension.commands.steps.helping import workers_for
from bayespension.commands.steps.manifest import manifest
from bayespension.commands.steps.output_folder import Folder, write_csv
from bayespension.commands.steps.simulations import Simulations
from bayespension.errors import located, note
from bayespension.progress import counted
from bayespension.projection.simulation import Simulation
from bayespension.report.labels import percent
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
    """`setting`, `probability` and `mcse` of each `stage`: the search, then the confirmation.

    `undefined` is the share of paths on which the variable has no value in some year.
    """

    @property
    def confirmed(self) -> bool:
        """Whether fresh paths meet the target, within twice the error of the two stages."""
        last = self.trials.iloc[-1]
        error = 2**0.5 * last["mcse"]
        return self.value is not None and bool(
            last["probability"] >= self.policy.probability - 2 * error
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
                f"{percent(best['probability'])}.{undefined}"
            )
        check = self.trials.iloc[-1]
        edge = " That is the mild end of the range; a milder one may do too." * (
            self.value == settings[0]
        )
        verdict = "which confirms it" if self.confirmed else "which falls short; use more paths"
        return (
            f"The {lever} that gives {goal} is {policy.text(self.value)}.{edge} On fresh "
            "random numbers "
            f"the probability is {check['probability']:.1%} ± {check['mcse']:.1%}, {verdict}."
        )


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
    for caution in policy.cautions(study.timeline().opening, study.valuation):
        checked.warnings.append(caution)
        note(caution)
    output = open_output(out, study, "solution.csv", "solution.txt")
    fits, rows = calibrate_study(checked, pool), []

    simulations, count = _simulations(study, fits, policy), study.horizon.paths

    def chance(setting: float, seed: int | None = None, stage: str = "search") -> float:
        simulation = simulations.changing(
            policy.changes(study.timeline().opening, setting), policy.from_year, seed
        )
        sizes = block_sizes(count)
        blocks = pool.map(_verdicts, (simulation, policy, study.thresholds), enumerate(sizes))
        met, undefined = np.hstack(list(counted(blocks, f"Trying {setting:g}", len(sizes))))
        share, error = map(float, chance_of(met, simulation.batches(count)))
        found = {"probability": share, "mcse": error, "undefined": undefined.mean()}
        rows.append({"stage": stage, "setting": setting, **found})
        return share

    with located("solve"):
        value = search(policy.settings(), chance, policy.probability)
    if value is not None:
        chance(value, study.horizon.seed ^ _FRESH, "confirmation")
    solution = Solution(policy, value, pd.DataFrame(rows))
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
