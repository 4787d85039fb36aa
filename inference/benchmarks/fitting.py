"""Sampling against a bootstrap, and the first fit on a new machine."""

import tempfile
from collections.abc import Iterator
from functools import partial

import bayespension as bp
from bayespension.calibration.sampling import Sampling, sample
from inference.real_data import DATA
from inference.timing import in_new_process, timed

_ENGLAND = {"data": str(DATA / "reference" / "EWMaleData.csv"), "sexes": ["male"]}
_REPLICATES = 200


def lee_carter() -> Iterator[str]:
    import pystmomo

    model = bp.LeeCarter(**_ENGLAND)
    table = model.read()
    grid = table.pivot(index="age", columns="year")
    deaths, exposure = grid["deaths"], grid["exposure"]
    fit = pystmomo.lc().fit(
        deaths.to_numpy(), exposure.to_numpy(), deaths.index.to_numpy(), deaths.columns.to_numpy()
    )
    seconds, _ = timed(partial(pystmomo.semiparametric_bootstrap, fit, _REPLICATES, seed=1))
    theirs = _REPLICATES / seconds
    yield f"pystmomo {theirs:.0f} replicates a second on one core (a at 65: {fit.ax[65]:.4f})"
    sample(model, table, Sampling(draws=10, tune=10, retries=0))  # compiles
    seconds, tree = timed(partial(sample, model, table, Sampling(retries=0)))
    effective = float(tree["summary"]["ess_bulk"].min())
    yield (
        f"{effective:.0f} effective draws in {seconds:.1f} s with tuning and diagnostics: "
        f"{effective / seconds / theirs:.1f}× "
        f"(a at 65: {tree['posterior']['a'].sel(age=65).mean():.4f})"
    )
    study = {"components": {"mortality": {"model": "lee-carter", **_ENGLAND}}}
    with tempfile.TemporaryDirectory() as cache:
        code = f"import bayespension; bayespension.fit({study!r})"
        seconds, *_ = in_new_process(code, BAYESPENSION_CACHE=cache)
    yield f"from a warm start-up {seconds:.0f} s; 1,000 replicates {1000 / theirs:.0f} s"


def cold_start() -> Iterator[str]:
    """`cnpadc` with all four components fitted from the real files."""
    code = (
        "import bayespension, inference.real_data as real\n"
        "fits = bayespension.fit(real.cnpadc_from_data(), workers={})\n"
        "print('converged:', not any(fit.failures for fit in fits.values()))"
    )
    for label, workers, compiled in (
        ("cold, one after another", 1, False),
        ("cold, side by side", None, False),
        ("warm, side by side", None, True),
    ):
        if not compiled:
            kept = tempfile.TemporaryDirectory()
        with tempfile.TemporaryDirectory() as cache:
            seconds, _, printed = in_new_process(
                code.format(workers),
                BAYESPENSION_CACHE=cache,
                NUMBA_CACHE_DIR=f"{kept.name}/numba",
                PYTENSOR_FLAGS=f"base_compiledir={kept.name}/pytensor",
            )
        yield f"{label}: {seconds:.0f} s, {printed}"
