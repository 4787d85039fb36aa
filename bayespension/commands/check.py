"""The `check` command: validate a study and its inputs, sampling nothing."""

from bayespension.commands.steps.checks import Checked, check_parts
from bayespension.study.loading import StudyLike, load_study


def check(study: StudyLike) -> Checked:
    """Validate a study and every input, sampling nothing. Reports all the problems it finds."""
    study = load_study(study)
    return check_parts(study, forecast=study.projection is not None, fund=study.fund is not None)
