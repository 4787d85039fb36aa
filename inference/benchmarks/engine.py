"""The cohort engine against dense projections, and on a large census."""

import tempfile
from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import bayespension as bp
from bayespension.calibration.drivers import BLOCK
from bayespension.commands.steps.simulations import Simulations
from bayespension.projection.joined_drivers import combine
from bayespension.projection.ledger import project
from bayespension.study.inputs import with_fund_tables
from inference.benchmarks.dense import in_heavylight, in_numpy
from inference.real_data import ROOT, as_study, example_settings
from inference.timing import timed

_BLOCKS = 20_000 // BLOCK
_DENSE_BLOCKS = 2


def _drivers(simulation, number):
    return combine((driver.block(number) for driver in simulation.drivers.values()), BLOCK)


def kernel() -> Iterator[str]:
    """The dense versions are timed on two blocks of 500 paths, and scaled to the forty."""
    study = bp.load_study("cnpadc")
    simulation = Simulations(with_fund_tables(study), bp.fit(study)).base
    ours = partial(project, simulation.timeline, simulation.membership)
    blocks = [_drivers(simulation, number) for number in range(_BLOCKS)]
    one, ledgers = timed(lambda: [ours(block) for block in blocks], repeats=3)
    finals = [ledger["fund_value"][-1].to_numpy() for ledger in ledgers]
    yield f"{one:.2f} s on one thread (median final fund {np.median(finals):.4g})"
    seconds = Counter()
    for single in blocks[:_DENSE_BLOCKS]:
        block = single.assign(death_rate=single["death_rate"].astype(float))
        expected = ours(block)["fund_value"][-1]
        for peer in (in_numpy, in_heavylight):
            spent, found = timed(peer(simulation.timeline, block))
            np.testing.assert_allclose(found, expected, rtol=1e-8, atol=10)
            seconds[peer.__name__] += spent * _BLOCKS / _DENSE_BLOCKS
    for name, spent in seconds.items():
        yield f"{name} {spent:.0f} s, same values: {spent / one:.0f}× one thread's time"
    floor = 0.0
    for block in blocks:
        rates = block["death_rate"].to_numpy().astype(float)
        floor += timed(lambda rates=rates: np.exp(-rates), repeats=3)[0]
    yield f"survival probabilities alone {floor:.2f} s: the engine takes {one / floor:.1f}×"


def liabilities() -> Iterator[str]:
    """Each example with and without its yearly liabilities, from its fits to all its paths."""
    for example, method in (
        ("funded", "entry_age"),
        ("funded", "projected_unit"),
        ("cnpadc", "projected_unit"),
    ):
        settings = example_settings(example) | {"scenarios": {}, "solve": None}
        valued = as_study(settings | {"valuation": {"interest": 0.05, "method": method}})
        plain = as_study(
            settings | {"valuation": None, "fund": settings["fund"] | {"funding": None}}
        )
        fits, built = bp.fit(plain), []
        for study in map(with_fund_tables, (plain, valued)):
            Simulations(study, fits).base.block(0, 2)
            building, simulation = timed(
                lambda study=study, fits=fits: Simulations(study, fits).base
            )
            built.append((building, simulation))
        # Turn about, so that the machine's load falls on both alike.
        times = [[timed(partial(each.block, 0, BLOCK))[0] for _, each in built] for _ in range(9)]
        block, valued_block = blocks = np.median(times, axis=0)
        whole, valued_whole = [each for each, _ in built] + blocks * plain.horizon.paths / BLOCK
        yield (
            f"{example}, {method}: a block takes {valued_block / block - 1:.0%} more, and "
            f"{plain.horizon.paths:,} paths {valued_whole / whole - 1:.0%} more with the "
            f"{building:.1f} s of setting up"
        )


def large_census() -> Iterator[str]:
    """One row a member, drawn from the reconstructed table."""
    cells = pd.read_csv(ROOT / "data" / "cnpadc" / "members_reconstructed.csv")
    settings, fits = example_settings("cnpadc"), bp.fit("cnpadc")
    with tempfile.TemporaryDirectory() as folder:
        for members in (100_000, 1_000_000):
            census = cells.sample(members, replace=True, weights="count", random_state=0)
            file = settings["fund"]["members"] = Path(folder, f"{members}.csv")
            census.drop(columns="count").assign(id=range(members)).to_csv(file, index=False)
            reading, table = timed(partial(bp.read, file, kind="members"), repeats=2)
            simulation = Simulations(with_fund_tables(as_study(settings)), fits).base
            work = partial(project, simulation.timeline, simulation.membership)
            projecting, _ = timed(partial(work, _drivers(simulation, 0)), repeats=10)
            yield (
                f"{table['count'].sum():,.0f} members: read in {reading:.2f} s, "
                f"a block projected in {1000 * projecting:.0f} ms"
            )
