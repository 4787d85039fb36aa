"""The `check` command: validate a study and its inputs, sampling nothing."""

from bayespension.commands.steps.checks import Checked, check_parts
from bayespension.commands.steps.fund_tables import read_despite_faults
from bayespension.errors import Problems
from bayespension.study.loading import StudyLike, as_written, load_study
from bayespension.study.schema import Study


def check(study: StudyLike) -> Checked:
    """Validate a study and every input, sampling nothing. Reports all the problems it finds."""
    problems, written = Problems(), as_written(study)
    with problems.at(""):
        study = load_study(study)
    if not isinstance(study, Study):
        with problems.at(""):
            read_despite_faults(*written)
    problems.raise_any()
    assert isinstance(study, Study)
    return check_parts(study, forecast=study.projection is not None, fund=study.fund is not None)
