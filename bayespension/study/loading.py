"""A study from a file, an example's name or a dictionary."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bayespension.errors import InputError, listing, located
from bayespension.readers.files.text import read_text
from bayespension.spec import validated
from bayespension.study.examples import example_files
from bayespension.study.schema import Projection, Study

type StudyLike = Study | str | Path | Mapping[str, Any]


def load_study(study: StudyLike, paths: int | None = None, seed: int | None = None) -> Study:
    """Validate a study, with `paths` and `seed` in place of its own if they are given.

    A dictionary has the keys of a study file, and may hold pandas tables and components.
    """
    if isinstance(study, Mapping):
        study = validated(Study, study)
    elif not isinstance(study, Study):
        path = _find(study)
        text = read_text(path)
        with located(str(path)):
            try:
                settings = tomllib.loads(text)
            except tomllib.TOMLDecodeError as error:
                raise InputError(
                    f"not valid TOML: {error}. Text needs quotation marks, numbers a decimal "
                    "point, and paths forward slashes."
                ) from None
            study = validated(Study, settings, path.parent)
    given = {key: value for key, value in (("paths", paths), ("seed", seed)) if value is not None}
    if not given or study.projection is None:
        return study
    projection = validated(Projection, dict(study.projection) | given)
    return study.model_copy(update={"projection": projection})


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
