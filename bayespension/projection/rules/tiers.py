"""A tier: who is in it, when they retire, and the rules in which it differs from the fund."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from bayespension.overlay import overlaid, remove_keys
from bayespension.projection.rules.growth import Growth
from bayespension.projection.rules.leaving import Rates
from bayespension.projection.rules.pay import PayRises
from bayespension.projection.rules.plan import EntryAges, PlanRules
from bayespension.projection.rules.retirement import EarlyRetirement, Eligibility, LateRetirement
from bayespension.readers.source import Source
from bayespension.readers.together import sources_in
from bayespension.spec import Share, Spec, YearSchedule, always, validated

Changes = dict[str, Any] | None
"""The keys of one of the fund's tables that differ."""


class Tier(Spec):
    """A generation or a job class. From `pay` on, its keys are the fund's: give those that differ.

    A table is changed key by key. A growth rule, schedule, list or file is replaced whole.
    """

    entered_from: int | None = None
    """The first entry year of those who join it by their year. Omitted on the oldest tier."""
    entrant_share: YearSchedule[Share] | None = None
    """Its share of each year's entrants. Omitted on every tier: they join by their year."""
    members: Source | None = None
    """A table of its own, besides its rows in the fund's."""
    pensioners: Source | None = None
    eligibility: tuple[Eligibility, ...] = ()
    """For normal retirement; meeting any one is enough. Needed if it has members or entrants."""
    retirement_rates: Rates = Rates(by_age=always(1.0))
    """The share of the eligible who retire in a year. Omitted: all."""
    early: EarlyRetirement | None = None
    late: LateRetirement | None = None
    benefits: tuple[Literal["notional_account", "earnings_related", "final_salary"], ...] | None = (
        Field(default=None, min_length=1)
    )
    """Those that it accrues; opening rights are paid regardless. Omitted: all that are defined."""
    remove: tuple[str, ...] = ()
    """Dotted keys of the fund's rules that do not apply to it, such as `survivors`."""

    pay: Source | None = None
    pay_rises: PayRises | None = None
    pay_growth: Growth | None = None
    pensionable_pay: Changes = None
    entry_ages: EntryAges | None = None
    contributions: Changes = None
    notional_account: Changes = None
    earnings_related: Changes = None
    final_salary: Changes = None
    pension_limits: Changes = None
    commutation: Changes = None
    indexation: Growth | None = None
    prorated_indexation: Changes = None
    withdrawal: Changes = None
    disability: Changes = None
    survivors: Changes = None
    death_benefit: Changes = None
    mortality: Changes = None
    mortality_multiples: Changes = None

    def earns(self, benefit: str) -> bool:
        return self.benefits is None or benefit in self.benefits

    @property
    def changes(self) -> dict[str, Any]:
        own = {key: getattr(self, key) for key in PlanRules.model_fields}
        return {key: value for key, value in own.items() if value is not None}

    def rules(self, fund: Mapping[str, Any], folder: Path | None = None) -> PlanRules:
        """The fund's rules, less those removed, with the tier's own laid over them."""
        settings = {key: fund[key] for key in PlanRules.model_fields}
        remove_keys(settings, self.remove)
        defaults = {key: field.default for key, field in PlanRules.model_fields.items()}
        if kept := [key for key in self.remove if isinstance(defaults.get(key), Growth)]:
            raise ValueError(f"remove: a tier always has {kept[0]}. For none, set it to 0.")
        for key, value in self.changes.items():
            whole = key == "entry_ages" or key not in settings
            settings[key] = value if whole else overlaid(settings[key], value, (Growth,))
        return validated(PlanRules, settings, folder)

    def resolved(self, rules: PlanRules) -> "Tier":
        """With each file that it names as `rules` holds it, so that no folder is needed again."""
        return self.model_copy(update=_with_sources(self.changes, rules))

    def without_changes(self) -> "Tier":
        own = ("entered_from", "entrant_share", "members", "pensioners", *PlanRules.model_fields)
        return self.model_copy(update=dict.fromkeys(own) | {"remove": ()})


def _with_sources(written: Any, checked: Any) -> Any:
    if not any(sources_in(checked)):
        return written
    keyed = isinstance(checked, dict) or not checked.replaced_whole
    if keyed and isinstance(written, Mapping) and set(written) <= set(own := dict(checked)):
        return {key: _with_sources(each, own[key]) for key, each in written.items()}
    return checked
