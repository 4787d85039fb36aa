"""When a command's work is worth more processes."""

from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace

import numpy as np
import xarray as xr

from bayespension.components.registry import MODELS
from bayespension.projection.ledger import Membership, project
from bayespension.risk.statistics import describe
from bayespension.study.schema import Study
from bayespension.workers import Workers

FEWEST_PATHS = 10_000
"""Fewer are done before a process has started."""


def workers_for(
    study: Study, threads: int | None, scheduler: str | None, *modules: str
) -> AbstractContextManager[Workers]:
    workers = Workers(threads, scheduler)
    # A user's own class can depend on anything in this process, which another would not see.
    ours = all(
        type(model) in MODELS
        for name in (None, *study.all_scenarios())
        for component in study.with_components_of(name).components.values()
        for model in component.candidates
    )
    if not (ours and study.fund and study.projection) or study.horizon.paths < FEWEST_PATHS:
        return nullcontext(workers)
    return workers.helped("bayespension.commands.steps.sections", *modules)


def rehearse(study: Study, stand_in: tuple[Membership, xr.Dataset] | None) -> None:
    """Project one stand-in path, so that the kernels are compiled while the fits are made."""
    if stand_in:
        fund = study.timeline()
        plain = replace(fund, versions=(fund.opening.without_policy(),))
        describe(project(plain, *stand_in)["fund_value"].to_numpy(), np.zeros((1, 1), np.int64))
