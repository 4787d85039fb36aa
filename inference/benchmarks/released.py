"""Today's code against the first release's, on the same studies, each in a new process."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from shutil import copytree

from inference.real_data import DATA, ROOT, hmd
from inference.salaries import austrian_panel, study
from inference.timing import in_new_process

RELEASE = "3846b05"
_PATIENCE = 5.5
"""The release's `compare` is stopped at this many times today's."""
_ON_ONE_CORE = "import os; os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})\n"


class Version:
    """One version's code, with caches of its own that begin empty."""

    def __init__(self, code: Path, folder: Path) -> None:
        self.folder = folder
        folder.mkdir()
        self._environment = {
            "PYTHONPATH": str(code),
            "PYTHONWARNINGS": "ignore",
            "BAYESPENSION_CACHE": f"{folder}/fits",
            "NUMBA_CACHE_DIR": f"{folder}/numba",
            "PYTENSOR_FLAGS": f"base_compiledir={folder}/pytensor",
            "MPLCONFIGDIR": f"{folder}/matplotlib",
        }

    def timed(self, code: str, most: float | None = None) -> tuple[float, float, str]:
        code = f"import os; os.chdir({str(self.folder)!r})\nimport bayespension as bp\n{code}"
        return in_new_process(code, most, **self._environment)


@contextmanager
def _versions() -> Iterator[tuple[Version, Version, Path]]:
    """The release, today's code, and the release's `cnpadc` study."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "code").mkdir()
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder / "code"], input=archive, check=True)
        old, new = Version(folder / "code", folder / "old"), Version(ROOT, folder / "new")
        old.timed(f"bp.init('cnpadc', {str(folder / 'fund')!r})")
        yield old, new, folder / "fund" / "study.toml"


def _against(label: str, old: float, new: float) -> str:
    return f"{label}: {new:.0f} s against {old:.0f} s, {old / new:.2f}×"


def cnpadc() -> Iterator[str]:
    with _versions() as (*both, file):
        code = f"bp.run({str(file)!r}, 'out')"
        yield _against("first run", *(each.timed(code)[0] for each in both))
        file.write_text(file.read_text("utf-8").replace("0.127", "0.14"), "utf-8")
        yield _against("a changed rate", *(each.timed(code)[0] for each in both))
        code = f"bp.run({str(file)!r}, paths=200_000, workers={{}})"
        shared, peak, _ = both[1].timed(code.format(2))
        for name, version in zip(("the release", "today's code"), both, strict=True):
            alone, *_ = version.timed(_ON_ONE_CORE + code.format(1))
            yield _against(
                f"200,000 paths on two cores ({peak:.2f} GB), {name} on one", alone, shared
            )


def salaries() -> Iterator[str]:
    with _versions() as (old, new, file):
        case = copytree(next((DATA.parent / "cases").glob("stats-14-*")), file.parent / "scale")
        case.chmod(0o755)
        subprocess.run([sys.executable, "make.py"], cwd=case, check=True)
        austrian_panel().to_csv(austria := file.parent / "austria.csv", index=False)
        studies = {
            "salaries": "salaries",
            "Austria": study(str(austria)),
            "a pay scale": str(case / "study.toml"),
        }
        code = (
            "print(bp.compare({!r}, 'out').verdicts['salary'])\n"
            "import json, xarray as xr\n"
            "print(json.load(open('out/manifest.json'))['not_converged'] or 'Converged.')\n"
            "fit = xr.open_datatree('out/posterior/salary.nc')\n"
            "print('Draws:', [g.sizes['draw'] for g in fit.subtree if g.name == 'posterior'])"
        )
        totals: list[float] = []
        for version in (new, old):
            spent = 0.0
            for name, given in studies.items():
                most = _PATIENCE * totals[0] - spent if totals else None
                seconds, _, printed = version.timed(code.format(given), most)
                spent += seconds
                yield f"{version.folder.name}, {name}: {seconds:.0f} s. {' '.join(printed.split())}"
            totals.append(spent)
        yield _against("in all", *reversed(totals))


def mortality() -> Iterator[str]:
    """A short fit compiles the model, so that the second is sampling and diagnostics alone."""
    settings = {"data": list(map(str, hmd("ITA"))), "ages": [20, 100], "years": [1980, 2019]}
    code = (
        f"import time; study = {{'components': {{'mortality': {settings!r}}}}}\n"
        "bp.fit(study | {'sampling': {'draws': 10, 'tune': 10, 'retries': 0}})\n"
        "began = time.perf_counter()\n"
        "effective = bp.fit(study)['mortality'].summary['ess_bulk']\n"
        "print(time.perf_counter() - began, effective.min(), effective.median())"
    )
    with _versions() as (*both, _):
        old, new = (list(map(float, each.timed(code)[2].split())) for each in both)
    for place, name in ((1, "least"), (2, "median")):
        yield (
            f"{name} effective draws: {new[place]:.0f} in {new[0]:.0f} s against {old[place]:.0f} "
            f"in {old[0]:.0f} s, {new[place] / new[0] / (old[place] / old[0]):.2f}×"
        )
