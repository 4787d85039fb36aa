import pytest

from bayespension.commands.steps.output_folder import Output
from tests.study.small import STUDY


@pytest.fixture
def study(write):
    """Writes the small study with one piece of its text replaced, and gives its path."""
    rows = "".join(f"{year},10,30,1\n" for year in range(2020, 2025))
    write("flows.csv", "year,contributions,benefits,expenses\n" + rows)
    write("returns.csv", "year,r\n" + "".join(f"{2010 + i},{i * 7 % 9}.5\n" for i in range(10)))
    return lambda old="", new="": write("study.toml", STUDY.replace(old, new))


@pytest.fixture(autouse=True)
def _every_file_is_foreseen(monkeypatch):
    """Or a clash with one would be refused only after the work."""
    require_ours = Output._require_ours

    def foreseen(self, names):
        planned = vars(self).setdefault("planned", set(names))
        assert {name for name in names if not name.startswith("figures/")} <= planned
        require_ours(self, names)

    monkeypatch.setattr(Output, "_require_ours", foreseen)
