"""The `forecast` command: each component's future paths."""

from collections.abc import Iterator

import xarray as xr

from bayespension.calibration.drivers import Driver, joined
from bayespension.commands.steps.checks import check_parts
from bayespension.commands.steps.drivers import drivers_of
from bayespension.commands.steps.fits import (
    calibrate_study,
    open_output,
    write_fits,
)
from bayespension.commands.steps.forecast_file import write_forecast
from bayespension.commands.steps.manifest import manifest
from bayespension.commands.steps.mortality_tables import mortality_tables
from bayespension.commands.steps.output_folder import Folder, write_csv
from bayespension.commands.steps.planned_files import life_table_files
from bayespension.commands.steps.sections import blocks_of
from bayespension.errors import InputError
from bayespension.projection.joined_drivers import with_steered_returns
from bayespension.projection.portfolio import EXCESS, linked_returns, steered
from bayespension.projection.rules.assets import CLASSES
from bayespension.study.loading import StudyLike, load_study
from bayespension.workers import Workers


def forecast(
    study: StudyLike,
    out: Folder = None,
    *,
    paths: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> dict[str, xr.Dataset]:
    """Each component's future paths, the same that `run` uses. Needs no fund.

    With `out` they are written to forecast/<component>.nc, and read from there on demand;
    any `[life_tables]` are written beside them.
    """
    study = load_study(study, paths, seed)
    checked = check_parts(study, forecast=True, fund=False)
    study = checked.study
    names = {role: f"forecast/{role}.nc" for role in study.components}
    output = open_output(out, study, *names.values(), *life_table_files(study))
    pool, projection = Workers(workers, scheduler), study.horizon
    fits = calibrate_study(checked, pool)
    drivers = drivers_of(study, fits)

    def paths_of(role: str) -> Iterator[xr.Dataset]:
        for number, block in enumerate(
            blocks_of(drivers[role], projection.paths, pool, f"Forecasting {role}")
        ):
            if EXCESS in block and "economy" in drivers:
                block = _with_returns(block, drivers["economy"], number)
            yield block.transpose("path", ...)

    blocks = {role: paths_of(role) for role in drivers}
    if output is None:
        return {role: joined(each) for role, each in blocks.items()}
    with output.staging(manifest(study, fits, checked.warnings)) as folder:
        write_fits(fits, folder)
        for role, name in names.items():
            write_forecast(blocks[role], projection.paths, folder / name)
        for name, table in mortality_tables(study, fits).items():
            write_csv(table, folder / f"{name}.csv")
    return {
        role: xr.open_dataset(output.folder / name, engine="h5netcdf")
        for role, name in names.items()
    }


def _with_returns(link: xr.Dataset, economy: Driver, number: int) -> xr.Dataset:
    """Linked returns, on the economy's own paths."""
    both = link.assign(economy.block(number, link.sizes["path"]))
    if missing := [name for name in CLASSES if name not in both]:
        raise InputError(
            f'components.returns: the economy has no {missing[0]}. Use model = "joint".'
        )
    both = with_steered_returns(both, economy.steering, both["year"].to_numpy())
    return link.assign(returns=(("year", "path"), steered(linked_returns(both), both, slice(None))))
