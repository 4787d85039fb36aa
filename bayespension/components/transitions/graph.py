"""The PyMC graph of competing moves, whose log odds are sums of curves."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bayespension.components.priors import Prior
from bayespension.components.transitions import curves
from bayespension.components.transitions.cells import Cells
from bayespension.components.transitions.coordinates import Coordinates, whitened
from bayespension.spec import Floats

if TYPE_CHECKING:
    import pymc as pm

_AXES = {
    "age_trend": ("age_knot", False),
    "age_effect": ("age_knot", True),
    "seniority_effect": ("seniority_knot", True),
    "duration_effect": ("duration_knot", True),
    "unseen_start": ("duration_knot", False),
}
"""The knots that each parameter needs, and whether it has a value for each."""


@dataclass(frozen=True)
class _Coefficients:
    """One move's level and parameters, laid end to end."""

    places: dict[str, int | slice]
    mean: Floats
    sd: Floats
    bends: Any
    """Those whose prior sd is the move's own `age_roughness`."""

    @classmethod
    def of(
        cls, axes: Mapping[str, Any], priors: Mapping[str, Prior], jump_ages: tuple[int, ...]
    ) -> "_Coefficients":
        places: dict[str, int | slice] = {}
        names = ["odds"]
        for name, (axis, by_knot) in _AXES.items():
            if axis in axes:
                own = [name] * (len(axes[axis]) if by_knot else 1)
                if name == "age_effect":
                    own = ["jump" if age in jump_ages else "age_roughness" for age in axes[axis]]
                places[name] = slice(len(names), len(names) + len(own)) if by_knot else len(names)
                names += own
        location, scale = np.array([priors[name].location_and_scale for name in names]).T
        bends = np.array(names) == "age_roughness"
        scale[bends], location[bends] = np.exp(location[bends]), 0
        return cls(places, location, scale, bends)

    def named(self, values: Any) -> dict[str, Any]:
        return {name: values[:, place] for name, place in self.places.items()}


def build_graph(
    cells: Cells,
    axes: Mapping[str, Any],
    priors: Mapping[str, Prior],
    jump_ages: tuple[int, ...],
    durations: int,
) -> "pm.Model":
    import pymc as pm
    import pytensor.tensor as pt

    from bayespension.components.graphs.counts import observe_moves
    from bayespension.components.graphs.shortcuts import offer_shortcut

    layout, by_age = _Coefficients.of(axes, priors, jump_ages), None
    if "age_knot" in axes:
        by_age = curves.age_ramps(np.append(axes["first_age"], axes["age_knot"]))
    size = len(layout.mean)
    bases = curves.curves(np, layout.named(np.eye(size)), by_age, durations)
    # The prior on the level is put where the people are, apart from the curves.
    typical = np.zeros((len(cells.moves), size))
    for name, basis in bases.items():
        typical += cells.exposure_shares(name, basis.shape[1]) @ basis.T
    with pm.Model(coords=dict(axes)) as model:
        values = _coefficients(_coordinates(cells, layout, bases, typical), layout, priors)
        named = {
            name: pm.Deterministic(name, own, dims=("move", _AXES[name][0])[: own.ndim])
            for name, own in layout.named(values).items()
        }
        centres = pm.Data("_typical", typical)
        level = values[:, 0] - (values * centres).sum(axis=1)
        level = pm.Deterministic("log_odds", level, dims="move")
        _name_what_priors_describe(level, named, layout.named(centres), jump_ages)
        log_odds = level[cells.entry_move]
        for name, curve in curves.curves(pt, named, by_age, durations).items():
            log_odds += curve[cells.entry_move, cells.of_entries(name)]
        odds = pt.as_tensor(np.eye(len(cells.states))[cells.table["state"]])
        odds = odds[cells.entry_cell, cells.destinations[cells.entry_move]].set(pt.exp(log_odds))
        chances = odds / odds.sum(axis=1, keepdims=True)
        seen = observe_moves(cells.labels, cells.states, cells.counts, chances)
        terms = [seen]
        if cells.gaps:
            staying = chances[np.arange(len(cells.table)), cells.table["state"].to_numpy()]
            moving = chances[cells.entry_cell, cells.destinations[cells.entry_move]]
            by_step = pt.log(pt.concatenate([moving, staying, [1.0]]))[cells.hidden_outcomes]
            terms.append(pm.Potential("across_gaps", cells.gaps.log_likelihood(by_step, "gap")))
        offer_shortcut(terms, _summed_likelihood(cells, level, values, bases))
    return model


def _name_what_priors_describe(
    level: Any, named: Mapping[str, Any], centres: Mapping[str, Any], jump_ages: tuple[int, ...]
) -> None:
    """`odds` and `jump`, so that every prior has a posterior to set beside it."""
    import pymc as pm

    model = pm.modelcontext(None)
    for name, own in named.items():
        level += (own * centres[name]).sum(axis=tuple(range(1, own.ndim)))
    pm.Deterministic("odds", pm.math.exp(level), dims="move")
    knots = np.array(model.coords.get("age_knot", ()))
    if len(jumps := np.flatnonzero(np.isin(knots, jump_ages))):
        model.add_coord("jump_age", knots[jumps])
        at = pm.Data("_jumps", jumps)
        pm.Deterministic("jump", named["age_effect"][:, at], dims=("move", "jump_age"))


def _summed_likelihood(cells: Cells, level: Any, values: Any, bases: Mapping[str, Floats]) -> Any:
    import pymc as pm
    import pytensor.tensor as pt

    log_odds = level[pm.Data("_move", cells.entry_move)]
    for name, basis in bases.items():
        place = cells.entry_move * basis.shape[1] + cells.of_entries(name)
        curve = values @ pm.Data(f"_{name}_basis", basis)
        log_odds += curve.ravel()[pm.Data(f"_{name}", place)]
    exposure, cell = (
        pm.Data("_exposure", cells.counts.sum(axis=1)),
        pm.Data("_cell", cells.entry_cell),
    )
    log_staying = -pt.log1p(pt.zeros_like(exposure)[cell].inc(pt.exp(log_odds)))
    moved = pm.Data("_moved", cells.observed_outcomes[: len(cells.entry_cell)])
    total = (moved * log_odds).sum() + (exposure * log_staying).sum()
    if not cells.gaps:
        return total
    logs = pt.concatenate([log_odds + log_staying[cell], log_staying, [0.0]])
    by_step = logs[pm.Data("_hidden", cells.hidden_outcomes)]
    return total + cells.gaps.log_likelihood(by_step, "summed_gap")


def _coordinates(
    cells: Cells, layout: _Coefficients, bases: Mapping[str, Floats], typical: Floats
) -> Coordinates:
    """Stacked by move."""
    exposure, by_move = cells.table["exposure"].to_numpy()[cells.entry_cell], []
    for move, centre in enumerate(typical):
        own = cells.entry_move == move
        design = np.tile(-centre, (own.sum(), 1))
        for name, basis in bases.items():
            design += basis.T[cells.of_entries(name)[own]]
        design[:, 0] = 1
        by_move.append(
            whitened(design, cells.moved[own], exposure[own], layout.mean, layout.sd, layout.bends)
        )
    return Coordinates(*map(np.array, zip(*by_move, strict=True)))


def _coefficients(found: Coordinates, layout: _Coefficients, priors: Mapping[str, Prior]) -> Any:
    """(move, coefficient), with their normal prior and the Jacobian added to the model."""
    import pymc as pm
    import pytensor.tensor as pt

    origin, basis, precision, pull = (
        pm.Data(f"_{name}", values) for name, values in found._asdict().items()
    )
    free, sd = pm.Flat("_free", shape=found.origin.shape), pm.Data("_sd", layout.sd)
    if "age_effect" in layout.places:
        bends = pm.Data("_bends", layout.bends.astype(float))
        roughness = priors["age_roughness"].variable("age_roughness", "move")[:, None]
        sd = bends * roughness + (1 - bends) * sd
        variance = 1 / (bends / roughness**2 + precision + 1 - bends)
        free = variance * pull + pt.sqrt(variance) * free
        pm.Potential("jacobian", pt.log(variance).sum() / 2)
    values = origin + (basis * free[:, None, :]).sum(axis=-1)
    scores = (values - pm.Data("_mean", layout.mean)) / sd
    pm.Potential("coefficient_density", -(scores**2 / 2 + pt.log(sd)).sum())
    return values
