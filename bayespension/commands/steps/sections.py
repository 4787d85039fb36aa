"""Every scenario's paths, projected and summarised by year, all together or in sections."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace

import xarray as xr

from bayespension.calibration.drivers import BLOCK, Driver, block_sizes
from bayespension.progress import counted
from bayespension.projection.simulation import Simulation
from bayespension.risk.events import outcomes
from bayespension.risk.indicators import variables
from bayespension.risk.path_store import PathStore
from bayespension.risk.pooling import pooled
from bayespension.risk.quantiles import Paths, summarise
from bayespension.risk.sensitivity import TESTED
from bayespension.risk.thresholds import Thresholds
from bayespension.spec import Floats
from bayespension.workers import Workers

MOST_TRAVELLING = 200_000
"""On a cluster, more paths than this are summarised where they are made."""
SECTION = 50_000


@dataclass(frozen=True)
class Job:
    simulations: Mapping[str, Simulation]
    """The base first."""
    thresholds: Thresholds
    interest: Floats
    keep: int
    """How many of the first paths to keep whole."""


@dataclass(frozen=True)
class Summary:
    """Of one scenario."""

    yearly: dict[str, xr.Dataset]
    by_path: xr.Dataset
    kept: list[xr.Dataset]
    finals: xr.Dataset
    """The base's last year on every path."""


def blocks_of(
    source: Simulation | Driver, paths: int, workers: Workers, label: str
) -> Iterator[xr.Dataset]:
    sizes = block_sizes(paths)
    blocks = workers.map(type(source).block, source, enumerate(sizes))
    return counted(blocks, label, len(sizes))


def summaries(job: Job, paths: int, workers: Workers) -> Iterator[Summary]:
    """One for each scenario."""
    if not workers.scheduler or paths <= MOST_TRAVELLING:
        yield from _section(job, 0, paths, workers)
        return
    blocks, count = len(block_sizes(paths)), round(paths / SECTION)
    firsts = [BLOCK * (blocks * each // count) for each in range(count)]
    sizes = [end - first for first, end in zip(firsts, [*firsts[1:], paths], strict=True)]
    sections = workers.map(_on_one_core, job, zip(firsts, sizes, strict=True))
    for parts in zip(*counted(sections, "Projecting", count), strict=True):
        yield Summary(
            {
                name: pooled([each.yearly[name] for each in parts], sizes)
                for name in parts[0].yearly
            },
            xr.concat([each.by_path for each in parts], "path"),
            [block for each in parts for block in each.kept],
            xr.concat([each.finals for each in parts], "path", data_vars="all"),
        )


def _on_one_core(job: Job, first: int, paths: int) -> list[Summary]:
    return list(_section(job, first, paths, Workers(1)))


def _section(job: Job, first: int, paths: int, workers: Workers) -> Iterator[Summary]:
    sizes, base = block_sizes(paths), None
    with ExitStack() as until_the_end:
        for name, simulation in job.simulations.items():
            with ExitStack() as until_summarised:
                store = (until_summarised if base else until_the_end).enter_context(
                    PathStore.opened(sizes, shared=bool(workers.helpers))
                )
                writer = _Writer(replace(job, simulations={name: simulation}), store, first)
                label = f"Projecting {name}"
                if workers.scheduler:  # its workers cannot reach this disk
                    blocks = blocks_of(simulation, paths, workers, label)
                    written = [writer.put(*each) for each in enumerate(blocks)]
                else:
                    done = workers.map(_Writer.project, writer, enumerate(sizes))
                    written = list(counted(done, label, len(sizes)))
                names, by_path, kept = zip(*written, strict=True)
                years = xr.DataArray(simulation.timeline.years)
                own = Paths(store, names[0], years, xr.concat(by_path, "path"))
                yearly = summarise(
                    own,
                    None if name == "plug_in" else base,
                    job.thresholds,
                    simulation.batches(paths, first // BLOCK),
                    replace(workers, scheduler=None),
                )
            last = {} if base else variables(own.read(slice(len(years) - 1, len(years))))
            finals = xr.Dataset({key: last[key][0].copy() for key in TESTED if key in last})
            base = base or own
            yield Summary(yearly, own.by_path, [each for each in kept if each is not None], finals)


type _Written = tuple[list[str], xr.Dataset, xr.Dataset | None]
"""Of a block: its yearly variables' names, its outcomes, and any paths that are kept whole."""


@dataclass(frozen=True)
class _Writer:
    job: Job
    """With one scenario."""
    store: PathStore
    first: int
    """The number of the store's first path."""

    def project(self, place: int, size: int) -> _Written:
        (simulation,) = self.job.simulations.values()
        return self.put(place, simulation.block(self.first // BLOCK + place, size))

    def put(self, place: int, block: xr.Dataset) -> _Written:
        found = dict(outcomes(block, self.job.thresholds, self.job.interest))
        wanted = self.job.keep - self.first - place * BLOCK
        kept = block.assign(found).isel(path=slice(wanted)) if wanted > 0 else None
        by_path = xr.Dataset({"floored": block.variables["floored"], **found})
        return self.store.put(place, block), by_path, kept
