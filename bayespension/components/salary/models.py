"""The Markov chain, and three ways for its hazards to depend on the time spent in a state."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from bayespension.components.panels import knots
from bayespension.components.panels.spells import START_NAMES, Spells
from bayespension.components.priors import Prior
from bayespension.components.salary import hazards
from bayespension.components.salary.chain import SalaryChain
from bayespension.spec import Floats


class Markov(SalaryChain):
    """The chance of a move does not depend on the time already spent in the class."""

    model: ClassVar[str] = "markov"


class DurationDependent(SalaryChain):
    adaptation: ClassVar[str] = "low_rank"

    longest_duration: int = Field(default=20, ge=2, le=34)
    """Hazards stay level beyond this many years in a class, or beyond the longest seen."""

    def durations(self, spells: Spells) -> int:
        return int(
            np.clip(spells.elapsed[spells.followed].max(initial=0) + 1, 2, self.longest_duration)
        )

    def default_priors(self) -> dict[str, Prior]:
        meaning = "weight of each further year that a spell ran before it was seen"
        return super().default_priors() | {"fading": Prior(0.02, 0.995, "probability", meaning)}

    def sojourn_variables(self, counts: Floats, leaving: Any) -> dict[str, Any]:
        import pymc as pm

        pm.modelcontext(None).add_coord("unseen_start", START_NAMES[1:])
        return {"fading": self.resolved_priors()["fading"].variable("fading", "unseen_start")}


class SemiMarkov(DurationDependent):
    """Each move's log odds follow a smooth curve in duration, shrunk toward a level line."""

    model: ClassVar[str] = "semi-markov"

    def default_priors(self) -> dict[str, Prior]:
        return super().default_priors() | {
            "shared_bend": Prior(-0.8, 0.8, "real", "change in all log odds between knots"),
            "own_bend": Prior(0.01, 0.7, "positive", "spread of each move's own change"),
        }

    def sojourn_variables(self, counts: Floats, leaving: Any) -> dict[str, Any]:
        import pymc as pm

        priors, ramps = self.resolved_priors(), knots.ramps(counts.shape[-2])
        pm.modelcontext(None).add_coord("knot", knots.KNOTS[1 : len(ramps) + 1])
        shared = priors["shared_bend"].variable("shared_bend", "knot")
        own = priors["own_bend"].variable("own_bend") * pm.Normal("_own", dims=("move", "knot"))
        effect = pm.Deterministic("duration_effect", shared + own, dims=("move", "knot"))
        # The prior on the odds is put where the data are, which keeps it apart from the bends.
        exposure = counts.sum(axis=(0, 1, 4)) + 1e-9
        centre = pm.Data("_centre", exposure @ ramps.T / exposure.sum(axis=1, keepdims=True))
        return super().sojourn_variables(counts, leaving) | {
            "duration_effect": effect,
            "mean_effect": (effect * (leaving.T @ centre)).sum(axis=1),
        }

    def odds(self, xp: Any, parameters: Mapping[str, Any], leaving: Any, durations: int) -> Any:
        curves = parameters["duration_effect"] @ knots.ramps(durations)
        return xp.exp(parameters["log_odds"][..., None] + curves[..., None, :, :])


class ParametricSojourn(DurationDependent):
    """The next class is drawn first, then a sojourn whose law depends on both classes."""

    def sojourn(self, xp: Any, exit_odds: Any, shape: Any, durations: int) -> tuple[Any, Any]:
        raise NotImplementedError

    def default_priors(self) -> dict[str, Prior]:
        return super().default_priors() | {
            "state_shape": Prior(
                0.4, 2.5, "positive", "shape of a class's sojourns; 1 is geometric"
            ),
            "relative_shape": Prior(0.7, 1.43, "positive", "that shape's factor by destination"),
            "pace": Prior(0.6, 1.67, "positive", "how much sooner one destination is reached"),
        }

    def sojourn_variables(self, counts: Floats, leaving: Any) -> dict[str, Any]:
        import pymc as pm

        priors = self.resolved_priors()
        by_state = leaving.T @ priors["state_shape"].variable("state_shape", "state")
        shape = by_state * priors["relative_shape"].variable("relative_shape", "move")
        return super().sojourn_variables(counts, leaving) | {
            "pace": priors["pace"].variable("pace", "move"),
            "shape": pm.Deterministic("shape", shape, dims="move"),
        }

    def odds(self, xp: Any, parameters: Mapping[str, Any], leaving: Any, durations: int) -> Any:
        markov = xp.exp(parameters["log_odds"])
        exit_odds = markov @ leaving.T @ leaving
        pace, shape = (parameters[name][..., None, :] for name in ("pace", "shape"))
        mass, beyond = self.sojourn(xp, exit_odds * pace, shape, durations)
        return hazards.odds_of_sojourns(markov / exit_odds, mass, beyond, leaving)


class WeibullSemiMarkov(ParametricSojourn):
    """Semi-Markov, with discrete Weibull sojourns by origin and destination."""

    model: ClassVar[str] = "weibull"

    def sojourn(self, xp: Any, exit_odds: Any, shape: Any, durations: int) -> tuple[Any, Any]:
        return hazards.weibull(xp, exit_odds, shape, durations)


class NegativeBinomialSemiMarkov(ParametricSojourn):
    """Semi-Markov, with negative binomial sojourns by origin and destination."""

    model: ClassVar[str] = "negative-binomial"

    def sojourn(self, xp: Any, exit_odds: Any, shape: Any, durations: int) -> tuple[Any, Any]:
        return hazards.negative_binomial(xp, exit_odds, shape, durations)
