from bayespension.calibration.arviz_groups import sample_prior as sample_prior
from bayespension.calibration.fit import Fit as Fit
from bayespension.calibration.fit import load_fit as load_fit
from bayespension.calibration.traces import pymc_model as pymc_model
from bayespension.commands.backtest import backtest as backtest
from bayespension.commands.check import check as check
from bayespension.commands.compare import compare as compare
from bayespension.commands.examples import examples as examples
from bayespension.commands.fit import fit as fit
from bayespension.commands.forecast import forecast as forecast
from bayespension.commands.init import init as init
from bayespension.commands.read import read as read
from bayespension.commands.report import write_report as write_report
from bayespension.commands.run import run as run
from bayespension.commands.schema import study_schema as study_schema
from bayespension.commands.solve import solve as solve
from bayespension.components.base import Component as Component
from bayespension.components.entrants.given import EntrantsPath as EntrantsPath
from bayespension.components.entrants.growth import EntrantGrowth as EntrantGrowth
from bayespension.components.entrants.pipeline import Pipeline as Pipeline
from bayespension.components.mortality.cbd import CairnsBlakeDowd as CairnsBlakeDowd
from bayespension.components.mortality.lee_carter import LeeCarter as LeeCarter
from bayespension.components.mortality.life_table import LifeTable as LifeTable
from bayespension.components.mortality.life_table import Parabolic as Parabolic
from bayespension.components.mortality.negative_binomial import (
    NegativeBinomialLeeCarter as NegativeBinomialLeeCarter,
)
from bayespension.components.mortality.state_space.model import AgePeriodCohort as AgePeriodCohort
from bayespension.components.mortality.state_space.model import StateSpace as StateSpace
from bayespension.components.priors import Prior as Prior
from bayespension.components.salary.models import Markov as Markov
from bayespension.components.salary.models import (
    NegativeBinomialSemiMarkov as NegativeBinomialSemiMarkov,
)
from bayespension.components.salary.models import SemiMarkov as SemiMarkov
from bayespension.components.salary.models import WeibullSemiMarkov as WeibullSemiMarkov
from bayespension.components.series.ar import AR as AR
from bayespension.components.series.ar import ARMA as ARMA
from bayespension.components.series.ar import Unemployment as Unemployment
from bayespension.components.series.given import EconomyPath as EconomyPath
from bayespension.components.series.given import ReturnsPath as ReturnsPath
from bayespension.components.series.given import UnemploymentPath as UnemploymentPath
from bayespension.components.series.joint.model import JointEconomy as JointEconomy
from bayespension.components.series.linked import LinkedReturns as LinkedReturns
from bayespension.components.series.scenario_set import ScenarioSet as ScenarioSet
from bayespension.components.series.var import VAR as VAR
from bayespension.components.transitions.given import GivenTransitions as GivenTransitions
from bayespension.components.transitions.models import MarkovTransitions as MarkovTransitions
from bayespension.components.transitions.models import (
    SemiMarkovTransitions as SemiMarkovTransitions,
)
from bayespension.errors import InputError as InputError
from bayespension.errors import InputWarning as InputWarning
from bayespension.multistate.ageing_process import AgeingProcess as AgeingProcess
from bayespension.multistate.process import SemiMarkovProcess as SemiMarkovProcess
from bayespension.report.results import Results as Results
from bayespension.report.results import load_results as load_results
from bayespension.study.loading import load_study as load_study
from bayespension.study.schema import Study as Study

__version__: str
