"""That the economy, the assets and the valuation's interest fit together, with nothing idle."""

from collections.abc import Iterator, Mapping

import xarray as xr

from bayespension.components.capabilities import NO_OPENING_YIELD
from bayespension.components.series.joint.model import JointEconomy
from bayespension.components.series.scenario_set import ScenarioSet
from bayespension.errors import InputError, note
from bayespension.projection.rules.assets import CLASSES
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.valuation.settings import Valuation
from bayespension.study.scenarios import Scenario
from bayespension.study.schema import Study

type Labels = Mapping[str, xr.Dataset | None]
"""By role, one path of a component's drivers; None where it has problems of its own."""


def check_one_return(timeline: Timeline, labels: Labels) -> None:
    own, economy = (labels.get(role) or () for role in ("returns", "economy"))
    if "returns" in own and timeline.opening.assets:
        raise InputError(
            "fund.assets and components.returns both set the fund's return. Remove one, or add "
            'the fund\'s own margin to the mix with model = "linked".'
        )
    if own and "returns" in economy:
        raise InputError("components.returns: the economy's table has returns too. Remove one.")
    if "returns" in economy and timeline.opening.assets:
        note("components.economy: its column returns is not used, since fund.assets sets them.")


def check_followed_rate(study: Study, valuation: Valuation, fund: Fund, labels: Labels) -> None:
    if not (rate := valuation.follows):
        return
    if (economy := labels.get("economy")) is None or rate not in economy:
        raise InputError(f'follows: the economy has no {rate}. Use model = "joint".')
    before = study.horizon.start - 1
    if NO_OPENING_YIELD in economy.attrs and before not in study.horizon.held.get("long_rate", {}):
        note(
            f"valuation.follows: the economy has no long_rate for {before}, so the yield that the "
            f"interest moves from is a guess. Give projection.held.long_rate = {{ {before} = … }}."
        )
    tiers = valuation.on_basis(fund).by_tier.values()
    if rate == "long_rate" and any(own.indexation.index != "none" for own in tiers):
        note(
            "valuation.follows: the interest moves with nominal yields while assumed inflation "
            "stays, so inflation flatters indexed pensions."
            + ' Consider "real_long_rate".'
            * ("real_long_rate" in economy)
        )


def note_idle_economy(study: Study, name: str | None, labels: Labels) -> None:
    """Of the base, or of what the named scenario itself sets."""
    own = study.scenarios.get(name, Scenario()) if name else Scenario(held=study.horizon.held)
    economy = study.with_components_of(name).components.get("economy")
    versions, found = study.timeline(name).versions, []
    if "mix" in (own.fund.get("assets") or ()) and (rule := versions[-1].assets) and rule.glide:
        found.append(
            "its glide still sets the equity share, and mix only divides the rest. To end the "
            'glide, give remove = ["assets.glide"].'
        )
    if isinstance(economy, ScenarioSet):
        found += _idle_on_table(study, own, versions)
    if isinstance(economy, JointEconomy):
        found += [
            f"the view of {series} replaces {key}, so changing that has no lasting effect."
            for series in economy.views.priors()
            for key in own.parameters.get("economy", {})
            if key in (f"{series}_mean", f"{series}_drift")
        ]
    if all(fund.assets for fund in versions) and labels.get("returns") is not None:
        found += [
            f"fund.assets replaces the exposures, so parameters.returns.{key} has no effect."
            for key in own.parameters.get("returns", {})
            if key in CLASSES
        ]
    for each in found:
        note(f"{f'scenarios.{name}' if name else 'projection'}: {each}")


def unread_paths(study: Study, fund: bool) -> Iterator[str]:
    """Each figure that rests on a table's first paths, which need not be a fair sample of it."""
    for name in (None, *(study.scenarios if fund else ())):
        table = study.with_components_of(name).components.get("economy")
        if not isinstance(table, ScenarioSet):
            continue
        if name and "economy" not in study.scenarios[name].components:
            continue
        count = table.rates.sizes["scenario"]
        uses = {"projection": (study.horizon.paths, "")}
        if fund and not name:
            uses["attribution"] = study.attribution.paths, " for the shares of risk"
            if study.valuation:
                uses["valuation"] = study.valuation.paths, " for the measures that have quantiles"
        for key, (paths, purpose) in uses.items():
            if 0 < paths < count:
                yield (
                    f"{f'scenarios.{name}' if name else key}: only the first "
                    f"{min(paths, study.horizon.paths):,} of the table's {count:,} paths are "
                    f"used{purpose}, which misleads if they are ranked. Set {key}.paths = {count}."
                )


def _idle_on_table(study: Study, own: Scenario, funds: tuple[Fund, ...]) -> Iterator[str]:
    earned = {name for fund in funds if fund.assets for name in fund.assets.classes}
    if "returns" in study.components:
        earned |= set(CLASSES)
    followed = {each.follows for each in study.valuations()}
    for driver in (*own.held, *own.shocks):
        if driver in {*CLASSES, "short_rate", "long_rate"} - earned - followed:
            yield (
                f"a table's columns do not move one another, so setting {driver} leaves the fund "
                "as it is. Set the returns that it earns."
            )
