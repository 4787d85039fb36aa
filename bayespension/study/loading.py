"""A study from a file, an example's name or a dictionary."""

import re
import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from bayespension.calibration.fit import Fit
from bayespension.components.base import Component
from bayespension.errors import InputError, listing, located
from bayespension.readers.files.text import read_text
from bayespension.spec import DEEPEST_NESTING, validated
from bayespension.study.examples import example_files
from bayespension.study.schema import Projection, Study

_ENDLESS_KEY = re.compile(rf"(?:\.[\w-]++){{{DEEPEST_NESTING}}}")
"""The parser's memory grows with the square of a key's length."""

type Models = Component | Fit | list[Component | Fit] | tuple[Component | Fit, ...]
"""One component, or several of one role to compare."""
type StudyLike = Study | str | Path | Mapping[str, Any] | Models


def load_study(study: StudyLike, paths: int | None = None, seed: int | None = None) -> Study:
    """Validate a study, with `paths` and `seed` in place of its own if they are given.

    A dictionary has the keys of a study file, and may hold pandas tables, components and fits.
    A component alone, or a list of them to compare, stands for a study of nothing else.
    """
    if isinstance(study, Component | Fit | list | tuple):
        study = validated(Study, {"components": {_role_of(study): study}})
    elif not isinstance(study, Mapping | Study | str | PathLike):
        raise InputError(
            f"found {type(study).__name__} in place of a study, or of a model such as AR(data=…)."
        )
    elif isinstance(study, Mapping):
        study = validated(Study, study)
    elif not isinstance(study, Study):
        path = _find(study)
        settings = _parsed(path)
        with located(str(path)):
            study = validated(Study, settings, path.parent)
    given = {key: value for key, value in (("paths", paths), ("seed", seed)) if value is not None}
    if not given or study.projection is None:
        return study
    projection = validated(Projection, dict(study.projection) | given)
    return study.model_copy(update={"projection": projection})


def as_written(study: object) -> tuple[Mapping[str, Any], Path | None]:
    """A study's settings before validation, and the folder of its files."""
    if isinstance(study, str | Path):
        return _parsed(path := _find(study)), path.parent
    return study if isinstance(study, Mapping) else {}, None


def _parsed(path: Path) -> dict[str, Any]:
    text = read_text(path)
    too_deep = f"{path}: is nested more than {DEEPEST_NESTING} deep. Check its brackets and dots."
    if _ENDLESS_KEY.search(text):
        raise InputError(too_deep)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(too_deep) from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path}: not valid TOML: {error}. Text needs quotation marks, numbers a decimal "
            "point, and paths forward slashes."
        ) from None
    except ValueError:  # Python refuses to read thousands of digits
        raise InputError(f"{path}: has a whole number that is too large. Correct it.") from None


def _role_of(models: Models) -> str:
    listed = models if isinstance(models, list | tuple) else [models]
    components = [each.component if isinstance(each, Fit) else each for each in listed]
    roles = {each.role if isinstance(each, Component) else "" for each in components}
    if len(roles) != 1 or "" in roles:
        raise InputError(
            "a list holds models of one component, to compare. Give different components as a "
            'study: {"components": {"returns": …, "mortality": …}}.'
        )
    return roles.pop()


def _find(study: str | Path) -> Path:
    path, examples = Path(study), example_files()
    for candidate in (path, path / "study.toml"):
        if candidate.is_file():
            return candidate
    if str(study) in examples:
        return examples[str(study)]
    raise InputError(
        f"{study}: no such study file. Give its path, or an example: {listing(examples)}."
    )
