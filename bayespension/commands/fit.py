"""The `fit` command: each component's posterior."""

from bayespension.calibration.fit import Fit
from bayespension.commands.steps.checks import check_parts
from bayespension.commands.steps.fits import (
    calibrate_study,
    open_output,
    write_fits,
)
from bayespension.commands.steps.manifest import manifest
from bayespension.commands.steps.output_folder import Folder
from bayespension.study.loading import StudyLike, load_study
from bayespension.workers import Workers


def fit(study: StudyLike, out: Folder = None, *, workers: int | None = None) -> dict[str, Fit]:
    """Fit each component. Writes posterior/<component>.nc and parameters.csv to `out`."""
    study = load_study(study)
    checked = check_parts(study, forecast=False, fund=False)
    output = open_output(out, study)
    fits = calibrate_study(checked, Workers(workers))
    if output:
        with output.staging(manifest(study, fits, checked.warnings)) as folder:
            write_fits(fits, folder)
    return fits
