"""The `fit` command: each component's posterior."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, overload

from bayespension.calibration.fit import Fit, given_fit, warn_unless_converged
from bayespension.calibration.sampling import Sampling
from bayespension.commands.steps.checks import check_parts
from bayespension.commands.steps.fits import (
    calibrate_study,
    open_output,
    write_fits,
)
from bayespension.commands.steps.manifest import manifest
from bayespension.commands.steps.output_folder import Folder
from bayespension.components.base import Component
from bayespension.errors import located, note
from bayespension.spec import validated
from bayespension.study.loading import Models, StudyLike, load_study
from bayespension.study.schema import Study
from bayespension.workers import Workers


@overload
def fit(
    study: Models,
    out: Folder = None,
    *,
    workers: int | None = None,
    sampling: Mapping[str, Any] | None = None,
) -> Fit: ...


@overload
def fit(
    study: Study | str | Path | Mapping[str, Any],
    out: Folder = None,
    *,
    workers: int | None = None,
    sampling: Mapping[str, Any] | None = None,
) -> dict[str, Fit]: ...


def fit(
    study: StudyLike,
    out: Folder = None,
    *,
    workers: int | None = None,
    sampling: Mapping[str, Any] | None = None,
) -> Fit | dict[str, Fit]:
    """Fit one component, the best of a list, or each component of a study, by role.

    `sampling` replaces keys of `[sampling]`. Writes posterior/<component>.nc and parameters.csv
    to `out`.
    """
    alone, study = isinstance(study, Component | Fit | list | tuple), load_study(study)
    if sampling is not None:
        with located("sampling"):
            effort = validated(Sampling, dict(study.sampling) | dict(sampling))
        study = study.model_copy(update={"sampling": effort})
        models = [model for each in study.components.values() for model in each.candidates]
        if len(models) == 1 and (given_fit(models[0]) or models[0].data is None):
            note("sampling: has no effect, since nothing is sampled. To refit, give fit.component.")
    checked = check_parts(study, forecast=False, fund=False)
    study = checked.study
    output = open_output(out, study)
    for message in () if output else checked.warnings:  # else the manifest carries them
        note(message)
    fits = calibrate_study(checked, Workers(workers))
    if output:
        with output.staging(manifest(study, fits, checked.warnings)) as folder:
            write_fits(fits, folder)
    if not alone:
        return fits
    (only,) = fits.values()
    warn_unless_converged(only)
    return only
