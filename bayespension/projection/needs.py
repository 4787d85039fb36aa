"""Which components a fund needs, and which it uses."""

from collections.abc import Iterable

from bayespension.projection.indices import INDEX_DRIVERS
from bayespension.projection.rules.fund import Fund

_ROLES_BY_KIND = {
    "cash_flows": {"returns", "economy"},
    "states": {"returns", "economy", "entrants", "transitions"},
}


def required_components(fund: Fund) -> dict[str, str]:
    """The components that the fund cannot run without, each with what needs it."""
    earning = "economy" if fund.assets else "returns"
    required = {earning: "the fund's assets"} if fund.returns == "component" else {}
    tabled = all(own.mortality and own.mortality.retired for own in fund.by_tier.values())
    if fund.kind != "cash_flows" and not tabled:
        required["mortality" if fund.kind == "cohorts" else "transitions"] = "the fund's members"
    for key, rule in fund.every_growth_rule():
        if rule.index in (*INDEX_DRIVERS, "gdp"):
            required.setdefault("economy", f"fund.{key}, which follows {rule.index}")
    return required


def used_components(fund: Fund, roles: Iterable[str]) -> list[str]:
    """Those of `roles` that have a bearing on the fund."""
    unused = set() if fund.returns == "component" else {"returns"}
    if fund.kind == "cohorts" and not any(rates.fitted for rates in fund.exit_rates()):
        unused.add("transitions")
    return [role for role in roles if role in _ROLES_BY_KIND.get(fund.kind, {role}) - unused]
