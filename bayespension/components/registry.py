"""The models that a study file can name. The first of each role is the recommended one."""

from bayespension.components.base import Component
from bayespension.components.entrants.given import EntrantsPath
from bayespension.components.entrants.growth import EntrantGrowth
from bayespension.components.entrants.pipeline import Pipeline
from bayespension.components.mortality.cbd import CairnsBlakeDowd
from bayespension.components.mortality.lee_carter import LeeCarter
from bayespension.components.mortality.life_table import LifeTable, Parabolic
from bayespension.components.mortality.negative_binomial import NegativeBinomialLeeCarter
from bayespension.components.mortality.state_space.model import AgePeriodCohort, StateSpace
from bayespension.components.salary.models import (
    Markov,
    NegativeBinomialSemiMarkov,
    SemiMarkov,
    WeibullSemiMarkov,
)
from bayespension.components.series.ar import AR, ARMA, Unemployment
from bayespension.components.series.given import EconomyPath, ReturnsPath, UnemploymentPath
from bayespension.components.series.joint.model import JointEconomy
from bayespension.components.series.linked import LinkedReturns
from bayespension.components.series.scenario_set import ScenarioSet
from bayespension.components.series.var import VAR
from bayespension.components.transitions.given import GivenTransitions
from bayespension.components.transitions.models import (
    MarkovTransitions,
    SemiMarkovTransitions,
)
from bayespension.errors import InputError, unknown

MODELS: tuple[type[Component], ...] = (
    AR,
    ARMA,
    LinkedReturns,
    ReturnsPath,
    VAR,
    JointEconomy,
    EconomyPath,
    ScenarioSet,
    Unemployment,
    UnemploymentPath,
    StateSpace,
    AgePeriodCohort,
    CairnsBlakeDowd,
    NegativeBinomialLeeCarter,
    LeeCarter,
    LifeTable,
    Parabolic,
    Pipeline,
    EntrantGrowth,
    EntrantsPath,
    SemiMarkov,
    Markov,
    WeibullSemiMarkov,
    NegativeBinomialSemiMarkov,
    SemiMarkovTransitions,
    MarkovTransitions,
    GivenTransitions,
)
ROLES = tuple(dict.fromkeys(kind.role for kind in MODELS))


def model_class(role: str, model: object = None) -> type[Component]:
    if role not in ROLES:
        raise InputError(unknown("component", role, ROLES))
    choices = {kind.model: kind for kind in MODELS if kind.role == role}
    if model is None:
        return next(iter(choices.values()))
    if not isinstance(model, str) or model not in choices:
        raise InputError(unknown("model", model, choices))
    return choices[model]
