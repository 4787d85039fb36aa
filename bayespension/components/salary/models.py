"""The Markov chain, and three ways for its hazards to depend on the time spent in a state."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from bayespension.components.panels import knots
from bayespension.components.panels.spells import START_NAMES, Spells
from bayespension.components.priors import Prior
from bayespension.components.salary import hazards, steps
from bayespension.components.salary.chain import SalaryChain
from bayespension.components.salary.layout import Layout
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

    def variables(self, counts: Floats, layout: Layout, leaving: Any) -> dict[str, Any]:
        import pymc as pm

        pm.modelcontext(None).add_coord("unseen_start", START_NAMES[1:])
        fading = self.resolved_priors()["fading"].variable("fading", "unseen_start")
        return super().variables(counts, layout, leaving) | {"fading": fading}


class SemiMarkov(DurationDependent):
    """Each move's log odds follow a smooth curve in duration, shrunk toward a level line."""

    model: ClassVar[str] = "semi-markov"
    adaptation: ClassVar[str] = "diag"

    steps: bool = True
    """A duration at which the counts leave the curve beyond doubt gets a step of its own."""

    def default_priors(self) -> dict[str, Prior]:
        return super().default_priors() | {
            "shared_bend": Prior(-0.8, 0.8, "real", "change in all log odds between knots"),
            "own_bend": Prior(0.01, 0.7, "positive", "spread of each move's own change"),
            "step": Prior(-5, 5, "real", "change in log odds at a single duration"),
        }

    def variables(self, counts: Floats, layout: Layout, leaving: Any) -> dict[str, Any]:
        import pymc as pm
        import pytensor.tensor as pt

        from bayespension.components.graphs.shortcuts import offer_starts

        model, priors = pm.modelcontext(None), self.resolved_priors()
        ramps, pilot = knots.ramps(layout.durations), steps.Pilot.of(counts, layout, self.steps)
        model.add_coord("knot", knots.KNOTS[1 : len(ramps) + 1])
        effect = _bends(priors, pilot)
        found = super().variables(counts, layout, leaving)
        # The prior on the odds is put where the data are, which keeps it apart from the bends.
        stays, moves = layout.unpacked(counts.sum(axis=(0, 1)))
        stays = stays[layout.origins] + 1e-9
        known = (moves + stays / stays.sum(axis=1, keepdims=True)) * stays / (moves + stays)
        known *= ~pilot.stepped
        centre = known @ ramps.T / known.sum(axis=1, keepdims=True)
        found["log_odds"] -= (effect * pm.Data("_centre", centre)).sum(axis=1)
        if pilot.stepped.any():
            model.add_coord("stepped", steps.labels(layout.coords["move"], pilot.stepped))
            at = pm.Data("_stepped_at", np.flatnonzero(pilot.stepped))
            curves = found["log_odds"].mean(axis=0)[:, None] + effect @ ramps
            # The data know the log odds themselves there, and not their distance from the curve.
            curve, (usual, spread) = curves.ravel()[at], priors["step"].location_and_scale
            own = pm.Normal("_stepped", curve + usual, spread, dims="stepped")
            step = pm.Deterministic("step", own - curve, dims="stepped")
            found["steps"] = pt.zeros(pilot.stepped.size)[at].set(step).reshape(pilot.stepped.shape)
            # From afar, sharp hazards let unseen durations settle in a far poorer mode.
            starts = pilot.starts(centre)
            offer_starts({name: pm.Data(f"_start_{name}", starts[name]) for name in starts})
        return found | {"duration_effect": effect}

    def by_name(self, draws: xr.Dataset) -> dict[str, Any]:
        found = super().by_name(draws)
        if "step" in found:
            found["steps"] = np.zeros([draws.sizes[dim] for dim in ("path", "move", "duration")])
            moves, stepped = (list(map(str, draws[dim].values)) for dim in ("move", "stepped"))
            found["steps"][:, *steps.places(moves, stepped)] = found["step"]
        return found

    def odds(self, xp: Any, parameters: Mapping[str, Any], leaving: Any, durations: int) -> Any:
        curves = parameters["duration_effect"] @ knots.ramps(durations) + parameters.get("steps", 0)
        return xp.exp(parameters["log_odds"][..., None] + curves[..., None, :, :])

    def simulate(
        self, table: pd.DataFrame, rng: np.random.Generator
    ) -> tuple[xr.Dataset, pd.DataFrame]:
        """Without steps, whose places are no draw from the prior."""
        return DurationDependent.simulate(self.model_copy(update={"steps": False}), table, rng)


def _bends(priors: Mapping[str, Prior], pilot: steps.Pilot) -> Any:
    """Normal around the shared ones. Each direction is centred as far as the data know it."""
    import pymc as pm

    turns, known = pm.Data("_turns", pilot.turns), pm.Data("_information", pilot.information)
    shared = (priors["shared_bend"].variable("shared_bend", "knot")[:, None] * turns).sum(axis=1)
    spread = priors["own_bend"].variable("own_bend")
    wider = (1 + known * spread**2) ** 0.5
    # Measured from where the counts put it, `_own` stays near a standard normal at any spread.
    pull = pm.Data("_pull", pilot.pull)
    own = pm.Normal("_own", (shared * known - pull) * spread / wider, wider, dims=("move", "knot"))
    turned = ((shared + spread**2 * pull) / wider + spread * own) / wider
    effect = (turns * turned[:, None, :]).sum(axis=2)
    return pm.Deterministic("duration_effect", effect, dims=("move", "knot"))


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

    def variables(self, counts: Floats, layout: Layout, leaving: Any) -> dict[str, Any]:
        import pymc as pm

        priors = self.resolved_priors()
        by_state = leaving.T @ priors["state_shape"].variable("state_shape", "state")
        shape = by_state * priors["relative_shape"].variable("relative_shape", "move")
        return super().variables(counts, layout, leaving) | {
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
