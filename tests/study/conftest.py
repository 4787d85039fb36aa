import pytest

from tests.study.small import STUDY


@pytest.fixture
def study(write):
    """Writes the small study with one piece of its text replaced, and gives its path."""
    rows = "".join(f"{year},10,30,1\n" for year in range(2020, 2025))
    write("flows.csv", "year,contributions,benefits,expenses\n" + rows)
    write("returns.csv", "year,r\n" + "".join(f"{2010 + i},{i * 7 % 9}.5\n" for i in range(10)))
    return lambda old="", new="": write("study.toml", STUDY.replace(old, new))
