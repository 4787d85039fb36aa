"""What a policy asks for that cannot act on its fund."""

from collections.abc import Container, Iterator

from bayespension.errors import InputError, note
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.funding import RiskSharing
from bayespension.spec import Integers


def check_policy(fund: Fund, years: Integers, written: Container[str] | None = None) -> None:
    """A scenario answers only for the keys of `funding` that it has `written`."""
    if rule := fund.funding:
        for key, needed in rule.idle_keys().items():
            if written is None or key in written:
                note(f"fund.funding.{key}: has no effect without {needed}. Set that, or remove it.")
        for payment in rule.fixed_payments:
            if payment.years[1] < years[0] or payment.years[0] > years[-1]:
                raise InputError(
                    f"fund.funding.fixed_payments: {list(payment.years)} is outside the "
                    f"projection. Give calendar years from {years[0]} to {years[-1]}."
                )
    for idle in _idle(fund, fund.risk_sharing) if fund.risk_sharing else ():
        note(f"fund.risk_sharing.{idle}, so it has no effect.")


def check_smoothing(fund: Fund, follows: str | None) -> None:
    """`follows` is the rate that the valuation's interest moves with."""
    if not (fund.funding and (rule := fund.funding.smoothing)):
        return
    if follows and not rule.recognise_hedge:
        note(
            f"fund.funding.smoothing: the liability moves with {follows} at once, while the "
            "assets' gains are deferred. So smoothing undoes a hedge, and even a fully hedged fund "
            "pays deficit contributions when yields fall. To recognise the offsetting gains at "
            "once, set smoothing.recognise_hedge = true."
        )
    if rule.recognise_hedge and not follows:
        note(
            "fund.funding.smoothing.recognise_hedge: has no effect without valuation.follows. Set "
            "that, or remove it."
        )


def _idle(fund: Fund, sharing: RiskSharing) -> Iterator[str]:
    def tiers(names: tuple[str, ...] | None) -> list[Fund]:
        return [own for name, own in fund.by_tier.items() if name in (names or [name])]

    if rule := sharing.indexation:
        keys = {
            "pensions": "indexation",
            "deferred": "withdrawal.revaluation",
            "accrued": "earnings_related.revaluation",
        }
        for kind in rule.applies_to:
            growths = [own.growth_rules().get(keys[kind]) for own in tiers(rule.tiers)]
            if not any(
                each and (each.index != "none" or any(each.plus.values())) for each in growths
            ):
                yield f"indexation: applies to {kind}, and its tiers have no {keys[kind]}"
    if (rate := sharing.member_rate) and not any(own.tier.eligibility for own in tiers(rate.tiers)):
        yield "member_rate: its tiers have no active members"
