"""A fund: its assets, its membership and the rules that apply to it."""

from typing import Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from bayespension.errors import InputError, listing, unknown
from bayespension.projection.rules.assets import Assets, Expenses
from bayespension.projection.rules.benefits import State
from bayespension.projection.rules.funding import Balancing, Funding, RiskSharing
from bayespension.projection.rules.growth import MEMBERSHIP_INDICES, Growth
from bayespension.projection.rules.leaving import Rates
from bayespension.projection.rules.plan import BENEFITS, PlanRules
from bayespension.projection.rules.tiers import Tier
from bayespension.readers.source import Source
from bayespension.spec import Rate, Share, YearSchedule

OPENING_KEYS = (
    "opening_value",
    "currency",
    "members",
    "pensioners",
    "female_share",
    "whole_people",
    "timing",
    "pay_band",
)
"""What describes the fund at the start, and so cannot change in a later year."""
ONLY_TIER = "all"
"""Of a fund that names none."""
_LEDGER_KEYS = {"opening_value", "currency", "borrowing_rate", "expenses", "history", "assets"}
_MULTISTATE_KEYS = {"members", "pay_growth", "indexation", "entry_ages", "contributions"}
_KEYS_BY_KIND = {
    "cash_flows": _LEDGER_KEYS | {"cash_flows", "timing"},
    "states": _LEDGER_KEYS
    | _MULTISTATE_KEYS
    | {"states", "entry_state", "award_growth", "membership_growth"},
}
_AFTER_MEMBERS = (
    "indexation",
    "notional_account",
    "earnings_related.rev",
    "withdrawal",
    "prorated",
)
"""The keys whose growth is needed only once the year's members are known."""


class Fund(PlanRules):
    """The opening assets, and one membership: given `cash_flows`, `states`, or else cohorts."""

    opening_value: float
    """Assets at the end of the year before the start."""
    currency: str = ""
    """What every amount is in, for the report's labels: `EUR`, `thousand EUR`."""
    timing: Literal["year_end", "through_year"] = "year_end"
    """`through_year` has exits and cash flows at mid-year, and pensions monthly in advance."""
    returns: Literal["component", "notional"] = "component"
    """The assets earn the returns component's rate, or the notional rate like a buffer fund."""
    assets: Assets | None = None
    borrowing_rate: Growth | None = None
    """On a shortfall. Omitted: inflation, or 0 without an economy; a buffer's notional rate."""
    expenses: Expenses = Expenses()
    history: Source | None = None
    """Past years of fund_value, contributions, benefits and more, for the charts and `backtest`."""
    cash_flows: Source | None = None

    members: Source | None = None
    pensioners: Source | None = None
    female_share: Share | None = None
    """Splits tables that have no sex."""
    whole_people: bool = False
    """Draw who enters, leaves and dies, in place of expected numbers. For small funds."""
    pay_band: float = Field(default=0.25, ge=0.001, le=100)
    """Under limits on pay or pensions, members are grouped in bands of pay this wide."""
    membership_growth: YearSchedule[Rate] | None = None
    """In place of an entrants component: entrants keep the membership growing at this rate."""
    tiers: dict[str, Tier] = Field(default_factory=dict)
    balancing: Balancing | None = None
    funding: Funding | None = None
    """What the sponsor pays, and when. It needs a `[valuation]`, as does the next."""
    risk_sharing: RiskSharing | None = None

    states: dict[str, State] = Field(default_factory=dict)
    """Makes it a multi-state fund, moved by the `transitions` component."""
    entry_state: str | None = None
    """Of a multi-state fund's entrants."""
    award_growth: Growth | None = None
    """Of a multi-state fund's pensions until they are awarded. Omitted: `pay_growth`."""

    @property
    def kind(self) -> str:
        if self.cash_flows is not None:
            return "cash_flows"
        return "states" if self.states else "cohorts"

    @property
    def through_year(self) -> bool:
        return self.timing == "through_year"

    @property
    def admits(self) -> bool:
        """Whether it says at which ages entrants join."""
        return bool(self.entry_ages) or any(tier.entry_ages for tier in self.tiers.values())

    @property
    def follows_liability(self) -> bool:
        glide = self.assets and self.assets.glide
        return bool(self.funding or self.risk_sharing or (glide and glide.funded_ratio))

    @property
    def has_employer(self) -> bool:
        tiers = self.by_tier.values()
        return bool(self.funding) or any(
            len(own.paid_by_members) < len(own.contributions) for own in tiers
        )

    def without_policy(self) -> "Fund":
        """For a part of the membership, whose own funded ratio would mean nothing."""
        return self.model_copy(update={"funding": None, "risk_sharing": None})

    def of_tier(self, name: str) -> "Fund":
        """The fund as one tier meets it. An unknown name gives the fund's own rules."""
        tier = self.tiers.get(name, Tier())
        rules = dict(tier.rules(dict(self))) if tier.changes or tier.remove else {}
        own = {"members": tier.members or self.members, "tiers": {name: tier.without_changes()}}
        return self.model_copy(update=rules | own)

    @property
    def by_tier(self) -> dict[str, "Fund"]:
        return {name: self.of_tier(name) for name in self.tiers or [ONLY_TIER]}

    @property
    def tier(self) -> Tier:
        """The one tier of a fund that `of_tier` gave."""
        (tier,) = self.tiers.values()
        return tier

    @property
    def bases(self) -> list[str]:
        """The pay columns that the rules use. The first is reported as the payroll."""
        return list(dict.fromkeys(rule.base for rule in self.rules_on_pay.values())) or ["salary"]

    def growth_rules(self) -> dict[str, Growth]:
        """The growth rules in use by their key, apart from the tiers' own."""
        rules = {"borrowing_rate": self.borrowing_rate} if self.borrowing_rate else {}
        if self.members or self.entry_ages:
            rules["pay_growth"] = self.pay_growth
        if self.cash_flows is None:
            rules["indexation"] = self.indexation
        if self.states:
            rules["award_growth"] = self.award_growth or self.pay_growth
        if self.notional_account:
            rules["notional_account.rate"] = self.notional_account.rate
        if self.earnings_related:
            rules["earnings_related.revaluation"] = self.earnings_related.revaluation
        if self.prorated_indexation:
            rules["prorated_indexation.later"] = self.prorated_indexation.later
        if self.withdrawal:
            rules["withdrawal.refund_interest"] = self.withdrawal.refund_interest
            rules["withdrawal.revaluation"] = self.withdrawal.revaluation
        return rules | self.amount_growth()

    def amount_growth(self) -> dict[str, Growth]:
        own = {"expenses.growth": self.expenses.growth} if self.expenses.amount else {}
        return own | super().amount_growth()

    def every_growth_rule(self) -> list[tuple[str, Growth]]:
        """Those that some tier meets, each with its key."""
        return [rule for own in self.by_tier.values() for rule in own.growth_rules().items()]

    def exit_rates(self) -> list[Rates]:
        """Those that some tier meets."""
        return [
            rates
            for own in self.by_tier.values()
            for rates in (
                own.tier.retirement_rates,
                *(rule.rates for rule in (own.tier.early, own.withdrawal, own.disability) if rule),
            )
        ]

    @field_validator("tiers")
    @classmethod
    def _resolve_tiers(cls, tiers: dict[str, Tier], info: ValidationInfo) -> dict[str, Tier]:
        if not set(PlanRules.model_fields) <= set(info.data):  # those have errors of their own
            return tiers
        if len({name.replace("/", "_") for name in tiers}) < len(tiers):
            raise ValueError("two names differ only by / and _. Rename one.")
        resolved, folder = {}, (info.context or {}).get("folder")
        for name, tier in tiers.items():
            try:
                resolved[name] = tier.resolved(tier.rules(info.data, folder))
            except ValueError as error:
                raise InputError(f"{name}.{error}".replace("\n  ", f"\n  {name}.")) from None
        return resolved

    @model_validator(mode="after")
    def _one_membership(self) -> Self:
        fields = type(self).model_fields
        allowed = _KEYS_BY_KIND.get(self.kind, set(fields) - {"entry_state", "award_growth"})
        defaults = {
            key: field.get_default(call_default_factory=True) for key, field in fields.items()
        }
        if unused := [key for key, value in self if key not in allowed and value != defaults[key]]:
            raise ValueError(
                f"in a fund of {self.kind}, {listing(unused)} would have no effect. Remove it."
            )
        if self.states and any(rule.pensionable_pay for rule in self.contributions.values()):
            raise ValueError("a multi-state fund charges all pay. Remove pensionable_pay.")
        if missing := self._missing():
            raise ValueError(f"add {listing(missing)}; or give cash_flows instead of a membership.")
        if self.assets and self.returns == "notional":
            raise ValueError('returns = "notional" leaves assets nothing to do. Remove one.')
        if self.kind != "cohorts" and self.follows_liability:
            raise ValueError("assets.glide: only a fund of cohorts has a funded ratio. Use `year`.")
        if self.membership_growth and not self.admits:
            raise ValueError("membership_growth needs entry_ages. Add them.")
        for key, rule in self.every_growth_rule():
            allowed_here = self.kind == "cohorts" and key.startswith(_AFTER_MEMBERS)
            if rule.index in MEMBERSHIP_INDICES and (key.endswith(".growth") or not allowed_here):
                raise ValueError(f"{key} cannot follow {rule.index}. Use prices, wages or a rate.")
        if self.kind == "cohorts":
            self._check_tiers()
            self._check_policy()
        return self

    def _missing(self) -> list[str]:
        tiers = self.tiers.values()
        members = self.members or any(tier.members for tier in tiers)
        pensioners = self.pensioners or any(tier.pensioners for tier in tiers)
        if self.kind == "cash_flows" or (pensioners and not (members or self.admits)):
            return []
        given = {
            "members": members or pensioners,
            "contributions": self.contributions
            or self.funding
            or any(tier.contributions for tier in tiers),
            "tiers": self.tiers or self.states,
        }
        return [key for key, value in given.items() if not value]

    def _check_policy(self) -> None:
        if (self.funding or self.risk_sharing) and self.balancing:
            raise ValueError("balancing goes with neither funding nor risk_sharing. Remove one.")
        if self.funding and self.expenses.share_of_contributions == 1:
            raise ValueError("expenses take every contribution, so none can fund. Lower the share.")
        for key, rule in self.risk_sharing or ():
            for name in (rule and rule.tiers) or ():
                if name not in self.tiers:
                    raise ValueError(f"risk_sharing.{key}: {unknown('tier', name, self.tiers)}")
        for name, own in self.by_tier.items():
            rate = self.risk_sharing and self.risk_sharing.member_rate
            if rate and name in (rate.tiers or [name]) and own.tier.eligibility:
                paid = own.paid_by_members
                if not (rate.contribution in paid if rate.contribution else len(paid) == 1):
                    raise ValueError(
                        f"risk_sharing.member_rate: needs one contribution that members pay, and "
                        f"the tier '{name}' has {listing(paid) or 'none'}. Name it as "
                        "`contribution`, or choose other `tiers`."
                    )

    def _check_tiers(self) -> None:
        if self.returns == "notional" and not self.notional_account:
            raise ValueError('returns = "notional" needs [fund.notional_account]. Add it.')
        inherited = self.growth_rules()
        for name, own in self.by_tier.items():
            for benefit in own.tier.benefits or ():
                if getattr(own, benefit) is None:
                    raise ValueError(f"tiers.{name}.benefits: define [fund.{benefit}] first.")
            if own.tier.eligibility and not any(getattr(own, benefit) for benefit in BENEFITS):
                raise ValueError(f"add at least one benefit: {listing(BENEFITS)}.")
            if own.death_benefit and own.death_benefit.times_refundable and not own.refunds:
                raise ValueError(
                    "death_benefit.times_refundable needs [fund.withdrawal], and a contribution "
                    "that is `refundable`. Add them."
                )
            for key, rule in own.growth_rules().items():
                written = rule.model_fields_set
                if written and not {"index", "plus"} & written and rule != inherited.get(key):
                    raise ValueError(
                        f"tiers.{name}.{key}: replaces the fund's rule whole. Add its `index`."
                    )
