import gc
import os
import sys

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from inference.real_data import DATA, ROOT
from tests.seeds import shift_sampler_seeds

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# With PyMC and Numba loaded, the usual frequent searches for garbage take much of the tests' time.
gc.set_threshold(200_000, 20, 20)
sys.dont_write_bytecode = False
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each process that a test starts compiles anew
# BLAS threads that wait for a busy core make small matrices many times slower.
threadpool_limits(1)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_addoption(parser):
    parser.addoption(
        "--sampler-seed",
        type=int,
        default=0,
        help="Add this to the seed of every sampler, to find the tests that pass by luck.",
    )


def pytest_configure(config):
    if shift := config.getoption("--sampler-seed"):
        shift_sampler_seeds(shift)


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    """Empty at the start of a run, and shared by its workers, so that nothing is fitted twice."""
    own = tmp_path_factory.getbasetemp()
    folder = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "cache"
    folder.mkdir(exist_ok=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BAYESPENSION_CACHE", str(folder))
        yield


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Keeps `make quick` from sampling."""

    def refuse(*arguments):
        pytest.fail("This test samples a model. Mark it with @pytest.mark.slow.")

    with pytest.MonkeyPatch.context() as patch:
        if not (item.get_closest_marker("slow") or item.get_closest_marker("long")):
            patch.setattr("bayespension.calibration.sampling._compile", refuse)
        return (yield)


@pytest.fixture(scope="session")
def real_data():
    if not DATA.is_dir():
        if os.environ.get("CI") == "true" and (ROOT.parent / "shared").is_dir():
            pytest.fail(f"the real data sets are missing from {DATA}")
        pytest.skip("the real data sets are absent; set BAYESPENSION_TEST_DATA")
    return DATA


@pytest.fixture
def write(tmp_path):
    def write(name, text, encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run the command line in this process; gives its exit code, output and error output."""
    from bayespension.cli import main

    def cli(*arguments):
        monkeypatch.setattr("sys.argv", ["bayespension", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return cli
