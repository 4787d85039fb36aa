"""What a scenario changes, as written in a study."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, Field, field_serializer, model_validator
from pydantic_core import to_jsonable_python

from bayespension.calibration.changes import Change
from bayespension.errors import InputError, listing, located, unknown
from bayespension.overlay import has_steps, overlaid, remove_keys
from bayespension.projection.rules.fund import OPENING_KEYS, Fund
from bayespension.projection.rules.funding import Funding
from bayespension.projection.rules.growth import Growth
from bayespension.projection.rules.mortality import Mortality
from bayespension.projection.rules.tiers import Tier
from bayespension.projection.rules.timeline import Backdated
from bayespension.projection.valuation.settings import Valuation
from bayespension.readers.source import Source
from bayespension.spec import AgeSchedule, Sex, Span, Spec, validated

type ByDriverAndYear = dict[str, dict[int, float]]

_Factor = Annotated[float, Field(gt=0, le=100)]
_KEEPING_RIGHTS = {
    "notional_account": "Set each contribution's `credited` to false.",
    "earnings_related": "Set its accrual_rate to 0.",
    "final_salary": "Set its accrual_rate to 0.",
    "withdrawal": "Set its rates to 0.",
}
_as_list = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])


class MortalityShock(Spec):
    """A factor on death rates, which leaves their trend alone: give `factor` or `observed`."""

    years: Span | None = None
    """First and last. Omitted: every projected year, or every one that `observed` has."""
    sex: Sex | None = None
    """Omitted: all."""
    factor: AgeSchedule[_Factor] | None = None
    """By age. Younger ages than its first are left alone."""
    observed: Annotated[tuple[Source, ...], _as_list] = ()
    """Deaths and exposures. The factor is observed ÷ expected deaths, by five years of age."""
    lasting: bool | None = None
    """Whether annuity prices allow for it. Omitted: true for a `factor` that has no `years`."""

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        return {"factor": value} if isinstance(value, int | float) else value

    @property
    def reprices(self) -> bool:
        return bool(self.factor and not self.years) if self.lasting is None else self.lasting

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if bool(self.factor) == bool(self.observed):
            raise ValueError("give factor or observed.")
        return self


class Scenario(Spec):
    """A variation on `base`, run on the same random numbers."""

    description: str = ""
    based_on: str | None = None
    """An earlier scenario, whose settings this one adds to."""
    shocks: ByDriverAndYear = Field(default_factory=dict)
    """Added to a driver's innovations: `shocks.inflation = { 2020 = -0.01 }`."""
    held: ByDriverAndYear = Field(default_factory=dict)
    """A driver's values in the years listed. Its dynamics go on from them."""
    mortality: Annotated[tuple[MortalityShock, ...], _as_list] = ()
    """One shock or a list. A bare number scales every rate in every year."""
    parameters: dict[str, dict[str, Change]] = Field(default_factory=dict)
    """By component and name: `parameters.returns.mean = 0.02`, or `= { scale = 1.05 }`."""
    components: dict[str, Any] = Field(default_factory=dict)
    """Stored or fixed components in place of the study's, each given whole."""
    fund: dict[str, Any] = Field(default_factory=dict)
    """The keys of [fund] that differ."""
    valuation: dict[str, Any] = Field(default_factory=dict)
    """The keys of [valuation] that differ: the basis of the yearly liabilities."""
    remove: tuple[str, ...] = ()
    """Dotted keys of [fund] to leave out before `fund` is applied, such as `balancing`."""
    from_year: int | None = None
    """The year from which `fund`, `valuation` and `remove` apply. Omitted: the start."""
    closed_from: int | None = None
    """The first year without entrants."""

    @property
    def changes_rules(self) -> bool:
        return bool(self.fund or self.remove or self.valuation)

    @field_serializer("fund", "valuation", "components", when_used="json")
    def _tables_in_brief(self, fund: dict[str, Any]) -> Any:
        return to_jsonable_python(fund, fallback=lambda table: "pandas table")

    @model_validator(mode="after")
    def _dated_change(self) -> Self:
        if self.from_year and not self.changes_rules:
            raise ValueError("from_year dates the changes in `fund`, and there are none.")
        if unused := [key for key in ("paths", "members") if key in self.valuation]:
            raise ValueError(f"valuation.{unused[0]} is for the base alone. Remove it.")
        if self.from_year and (
            fixed := [key for key in OPENING_KEYS if key in (*self.fund, *self.remove)]
        ):
            raise ValueError(f"{listing(fixed)} describes the start. Remove it, or from_year.")
        return self

    def after(self, parent: "Scenario") -> "Scenario":
        """With its parent's settings for the drivers. `reformed` chains their rules."""

        def merged(key: str) -> dict[str, Any]:
            first, second = getattr(parent, key), getattr(self, key)
            return {name: first.get(name, {}) | second.get(name, {}) for name in first | second}

        parameters = merged("parameters")
        for role, changes in self.parameters.items():
            for name in changes.keys() & parent.parameters.get(role, {}).keys():
                parameters[role][name] = changes[name].after(parent.parameters[role][name])
        return self.model_copy(
            update={key: merged(key) for key in ("shocks", "held")}
            | {
                "parameters": parameters,
                "components": parent.components | self.components,
                "mortality": parent.mortality + self.mortality,
                "closed_from": self.closed_from or parent.closed_from,
            }
        )


class Reforms(NamedTuple):
    versions: dict[int, Fund]
    """Of the rules, by the first year in which each applies."""
    backdated: Backdated


def reformed(fund: Fund, start: int, chain: Sequence[Scenario], folder: Path | None) -> Reforms:
    """The changes of a scenario and those it is based on, oldest first, made in order of date."""
    versions = {start: fund}
    backdated: Backdated = {}
    for scenario in sorted(chain, key=lambda each: each.from_year or start):
        first = scenario.from_year or start
        _require_no_backdating(scenario.fund, first, "fund")
        guarded = [
            key
            for key in _KEEPING_RIGHTS
            if first > start or (key != "withdrawal" and "members" not in scenario.fund)
        ]
        _require_rights_kept("remove", [key for key in guarded if key in scenario.remove])
        before, policy = fund.by_tier, fund.funding
        fund = versions[first] = changed_fund(fund, scenario.fund, scenario.remove, folder)
        if first > start and policy and fund.funding:
            _require_same_opening(policy, fund.funding)
        for name in fund.tiers.keys() - before.keys():
            tier = fund.tiers[name]
            if not (tier.eligibility or tier.pensioners or "pensioners" in scenario.fund):
                raise InputError(
                    f"fund.tiers: {unknown('tier', name, before)} A new one needs eligibility."
                )
        for name in before.keys() & fund.tiers.keys():
            old, new = before[name], fund.of_tier(name)
            lost = [key for key in guarded if getattr(old, key) and not getattr(new, key)]
            _require_rights_kept(f"tiers.{name}", lost)
        for name, own in fund.by_tier.items():
            if not (own.final_salary and "backdated" in own.final_salary.model_fields_set):
                continue
            if not own.final_salary.backdated:  # it withdraws an earlier change's of the same date
                backdated.pop((first, name), None)
            elif not _stands_apart(fund, name, before.get(name)):
                backdated[first, name] = own
    return Reforms(versions, backdated)


def _stands_apart(fund: Fund, name: str, before: Fund | None) -> bool:
    """Whether a tier still earns no such pension, or keeps its own rate as the fund's changes."""
    tier, rule = fund.tiers.get(name, Tier()), fund.of_tier(name).final_salary
    written = tier.final_salary or {}
    if not (before and before.final_salary and rule):
        return False
    if not tier.earns("final_salary"):
        return not before.tier.earns("final_salary")
    unchanged = rule.accrual_rate == before.final_salary.accrual_rate
    return unchanged and "accrual_rate" in written and not written.get("backdated")


def revalued(
    valuation: Valuation | None, start: int, chain: Sequence[Scenario], folder: Path | None
) -> tuple[Valuation, ...]:
    """The basis under each version of the rules that `reformed` gives; none without one."""
    if valuation is None:
        if any(scenario.valuation for scenario in chain):
            raise InputError("valuation: the study has none to change. Add [valuation].")
        return ()
    versions = {start: valuation}
    for scenario in sorted(chain, key=lambda each: each.from_year or start):
        with located("valuation"):
            changes = overlaid(valuation, scenario.valuation, whole=(Growth, Mortality))
            valuation = validated(Valuation, changes, folder)
        versions[scenario.from_year or start] = valuation
    return tuple(versions.values())


def _require_rights_kept(place: str, lost: list[str]) -> None:
    if lost:
        raise InputError(
            f"{place}: without {lost[0]}, rights already earned would vanish. "
            f"{_KEEPING_RIGHTS[lost[0]]}"
        )


def _require_same_opening(before: Funding, after: Funding) -> None:
    def opening(rule: Funding) -> dict[str, Any]:
        deferred = rule.smoothing.deferred_gains if rule.smoothing else ()
        return {
            "opening_layers": rule.opening_layers,
            "opening_rate": rule.opening_rate,
            "smoothing.deferred_gains": deferred,
        }

    for key, value in opening(after).items():
        if value and value != opening(before)[key]:
            raise InputError(f"fund.funding.{key}: describes the start. Remove it, or from_year.")


def _require_no_backdating(changes: Any, first: int, place: str) -> None:
    """A schedule's first value also holds before its year, which in a reform is a trap."""
    if has_steps(changes):
        begins = min(int(key) for key in changes if str(key).isdigit())
        if begins > first:
            raise InputError(
                f"{place}: begins in {begins}, but would apply from {first}. Give a value for "
                f"{first} too, or set from_year."
            )
    elif isinstance(changes, Mapping):
        for key, value in changes.items():
            _require_no_backdating(value, first, f"{place}.{key}")


def changed_fund(
    fund: Fund,
    changes: Mapping[str, Any],
    removed: tuple[str, ...] = (),
    folder: Path | None = None,
) -> Fund:
    settings = dict(fund)
    remove_keys(settings, removed)
    _forget_backdating(settings)
    changed = validated(Fund, overlaid(settings, changes), folder)
    if changed.kind != fund.kind or list(changed.states) != list(fund.states):
        raise InputError("a scenario keeps the fund's kind of membership. Write another study.")
    return changed


def _forget_backdating(settings: dict[str, Any]) -> None:
    """It describes one change, so the next must not inherit it, from the fund or from a tier."""

    def without(rule: Any) -> dict[str, Any]:
        return {key: each for key, each in overlaid(rule, {}).items() if key != "backdated"}

    def forgetting(tier: Any) -> Any:
        keys = overlaid(tier, {})
        if not (keys.get("final_salary") or {}).get("backdated"):
            return tier
        return keys | {"final_salary": without(keys["final_salary"])}

    if rule := settings.get("final_salary"):
        settings["final_salary"] = without(rule)
    settings["tiers"] = {name: forgetting(tier) for name, tier in settings.get("tiers", {}).items()}


def with_full_paths(settings: Any, folder: Path, files: Collection[Path | None]) -> Any:
    """With each text that names one of `files` from `folder` made absolute."""
    if isinstance(settings, dict):
        return {key: with_full_paths(each, folder, files) for key, each in settings.items()}
    if isinstance(settings, list):
        return [with_full_paths(each, folder, files) for each in settings]
    if isinstance(settings, str):
        with suppress(OSError, ValueError, RuntimeError):  # most texts are no path
            if (path := (folder / Path(settings).expanduser()).resolve()) in files:
                return str(path)
    return settings
