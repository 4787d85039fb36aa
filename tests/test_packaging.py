import ast
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from inference.real_data import ROOT


def imported_packages():
    for file in (ROOT / "bayespension").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module.split(".")[0]


@pytest.mark.slow
def test_every_imported_package_is_declared_with_a_lowest_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    declared = [*project["dependencies"], *project["optional-dependencies"]["cluster"]]
    floors = {
        canonicalize_name(each.name) for each in map(Requirement, declared) if ">=" in str(each)
    }
    outside, homes = (
        set(imported_packages()) - {*sys.stdlib_module_names, "bayespension"},
        packages_distributions(),
    )
    assert [name for name in outside if not floors & set(map(canonicalize_name, homes[name]))] == []
