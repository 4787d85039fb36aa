"""The `check` command: validate a study and its inputs, sampling nothing."""

from bayespension.commands.steps.checks import Checked, check_parts
from bayespension.errors import Problems
from bayespension.study.inputs import read_despite_faults
from bayespension.study.loading import StudyLike, as_written, load_study
from bayespension.study.schema import Study


def check(study: StudyLike) -> Checked:
    """Validate a study and every input, sampling nothing. Reports all the problems it finds."""
    problems = Problems()
    with problems.at(""):
        study = load_study(study)
    if not isinstance(study, Study):
        with problems.at(""):
            read_despite_faults(*as_written(study))
    problems.raise_any()
    assert isinstance(study, Study)
    return check_parts(study, forecast=study.projection is not None, fund=study.fund is not None)
