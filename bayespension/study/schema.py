"""The study: what to fit, which fund to project, and over which years."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import (
    Field,
    PrivateAttr,
    SerializerFunctionWrapHandler,
    ValidationError,
    ValidationInfo,
    field_serializer,
    field_validator,
    model_validator,
)

from bayespension.calibration.backtest import Backtest
from bayespension.calibration.fit import given_fit
from bayespension.calibration.sampling import Sampling
from bayespension.components.base import Component
from bayespension.errors import InputError, Problems, located, unknown
from bayespension.projection.rules.fund import Fund
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.valuation.settings import Valuation
from bayespension.readers.together import sources_in
from bayespension.report.settings import Report
from bayespension.risk.attribution import Attribution
from bayespension.risk.life_tables import LifeTableSettings
from bayespension.risk.policy import Policy
from bayespension.risk.thresholds import Thresholds
from bayespension.spec import MOST_YEARS, Integers, Spec
from bayespension.storage import FORMAT
from bayespension.study.model_choice import as_settings, choose_models, with_markets
from bayespension.study.scenarios import (
    ByDriverAndYear,
    Reforms,
    Scenario,
    reformed,
    revalued,
    with_full_paths,
)
from bayespension.study.steering_checks import check_drivers, check_years
from bayespension.wording import describe

MOST_PATH_YEARS = 1_000_000_000
NO_BALANCING = "no_balancing"


class Projection(Spec):
    start: int = Field(ge=1800, le=2300)
    """The first projected year."""
    end: int
    paths: int = Field(default=20_000, ge=2)
    seed: int = Field(default=1, ge=0, lt=2**63)
    keep_paths: int = Field(default=1000, ge=1)
    """How many paths the results keep whole. Summaries always use them all."""
    held: ByDriverAndYear = Field(default_factory=dict)
    """Drivers that are already known, in every scenario: `held.returns = { 2020 = 0.031 }`."""

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        years = self.end - self.start + 1
        if not 1 <= years <= MOST_YEARS:
            raise ValueError(
                f"end is {self.end}; it must be from {self.start} to {self.start + MOST_YEARS - 1}."
            )
        if years * self.paths > MOST_PATH_YEARS:
            raise ValueError(
                f"paths is {self.paths:,}; over {years} years the most is "
                f"{MOST_PATH_YEARS // years:,}. Use fewer."
            )
        return self

    @property
    def years(self) -> Integers:
        return np.arange(self.start, self.end + 1)


class Provenance(Spec):
    """Where an input comes from. The report flags all that is not observed or published."""

    status: Literal["observed", "published", "reconstructed", "assumed", "synthetic"]
    note: str


class Study(Spec):
    format: int = FORMAT
    title: str = "Pension fund projection"
    projection: Projection | None = None
    sampling: Sampling = Sampling()
    components: dict[str, Component] = Field(min_length=1)
    fund: Fund | None = None
    scenarios: dict[str, Scenario] = Field(default_factory=dict)
    valuation: Valuation | None = None
    thresholds: Thresholds = Thresholds()
    attribution: Attribution = Attribution()
    report: Report = Report()
    solve: Policy | None = None
    backtest: Backtest | None = None
    life_tables: LifeTableSettings | None = None
    provenance: dict[str, Provenance] = Field(default_factory=dict)

    _reforms: dict[str, Reforms] = PrivateAttr(default_factory=dict)
    _components: dict[str, dict[str, Component]] = PrivateAttr(default_factory=dict)
    _valuations: dict[str, tuple[Valuation, ...]] = PrivateAttr(default_factory=dict)
    _folder: Path | None = PrivateAttr(default=None)

    @property
    def horizon(self) -> Projection:
        if self.projection is None:
            raise InputError("projection: is missing. Add [projection] with start and end years.")
        return self.projection

    def all_scenarios(self) -> dict[str, Scenario]:
        """The study's own, and one that shows what any balancing rule costs."""
        found: dict[str, Scenario] = {}
        if self.fund and self.fund.balancing:
            description = "The same fund without automatic balancing."
            found[NO_BALANCING] = Scenario(description=description, remove=("balancing",))
        for name, scenario in self.scenarios.items():
            if (parent := scenario.based_on) is not None and parent not in found:
                raise InputError(
                    f"scenarios.{name}.based_on: {unknown('earlier scenario', parent, found)}"
                )
            found[name] = scenario if parent is None else scenario.after(found[parent])
        return found

    def timeline(self, name: str | None = None) -> Timeline:
        """The rules by year, in `base` or in the named scenario."""
        if self.fund is None:
            raise InputError("fund: is missing. Add [fund], or use `forecast`, which needs none.")
        funds = [
            self.fund,
            *(fund for each in self._reforms.values() for fund in each.versions.values()),
        ]
        shown = bool(self.valuations()) and any(fund.has_employer for fund in funds)
        if name is None:
            return Timeline(self.horizon.years, (self.fund,), shows_employer=shown)
        years, versions = zip(*self._reforms[name].versions.items(), strict=True)
        closed_from = self.all_scenarios()[name].closed_from
        # With other members, a scenario is another fund, and this one's past is not its own.
        earlier = self.fund if versions[0].members is self.fund.members else None
        return Timeline(
            self.horizon.years,
            versions,
            years[1:],
            closed_from,
            earlier=earlier,
            backdated=self._reforms[name].backdated,
            shows_employer=shown,
        )

    def valuations(self, name: str | None = None) -> tuple[Valuation, ...]:
        """For each version of the `timeline`; none where it has no yearly liabilities."""
        if not (self.valuation and self.fund and self.fund.kind == "cohorts"):
            return ()
        return (self.valuation,) if name is None else self._valuations[name]

    def with_components_of(self, name: str | None) -> "Study":
        """As a scenario has them."""
        own = self._components.get(name or "")
        return self.model_copy(update={"components": self.components | own}) if own else self

    def lineage(self, name: str) -> list[Scenario]:
        """A scenario, after those that it is based on."""
        chain = [self.all_scenarios()[name]]
        while parent := chain[0].based_on:
            chain.insert(0, self.all_scenarios()[parent])
        return chain

    @model_validator(mode="after")
    def _resolve_scenarios(self, info: ValidationInfo) -> Self:
        problems = Problems()
        self._folder = self._folder or ((info.context or {}).get("folder") or Path()).resolve()
        if self.valuation and self.fund and self.projection:
            with problems.at("valuation"):
                self.valuation.check(self.fund, self.projection.start)
        if self.solve and self.fund and self.projection:
            with problems.at("solve"):
                self.solve.check(self.fund, self.projection.years)
        if self.life_tables and "mortality" not in self.components:
            problems.add("life_tables: needs [components.mortality]. Add it, or remove this table.")
        if self.projection:
            with problems.at("projection"):
                self._check_steering(
                    Scenario(held=self.projection.held), [self.fund] if self.fund else []
                )
        for name, scenario in self.all_scenarios().items():
            with problems.at(f"scenarios.{name}"):
                if name in ("base", "plug_in") or self.fund is None:
                    raise InputError("needs a [fund], and a name other than base and plug_in.")
                if scenario.components and name not in self._components:
                    self._components[name] = _given_components(scenario, info.context or {})
                if name not in self._reforms:
                    dated = self.horizon.start, self.lineage(name), self._folder
                    self._reforms[name] = reformed(self.fund, *dated)
                    self._valuations[name] = revalued(self.valuation, *dated)
                self.with_components_of(name)._check_steering(
                    scenario, self.timeline(name).versions
                )
                if scenario.valuation:
                    self._check_revaluation(name)
                if not (self.fund.follows_liability or self.valuation):
                    self._require_valuation(self.timeline(name).versions)
        with problems.at(""):
            self._require_valuation([self.fund] if self.fund else [])
        problems.raise_any()
        return self

    def _require_valuation(self, funds: Sequence[Fund]) -> None:
        if not self.valuation and any(fund.follows_liability for fund in funds):
            raise InputError(
                "valuation: is missing. Add [valuation] with its interest: a funding policy, risk "
                "sharing and a glide by funded ratio follow the liabilities."
            )

    def _check_revaluation(self, name: str) -> None:
        if not self.valuations(name):
            raise InputError("valuation: only a fund of cohorts has yearly liabilities. Remove it.")
        for settings, fund in zip(self.valuations(name), self.timeline(name).versions, strict=True):
            with located("valuation"):
                settings.model_copy(update={"members": {}}).check(fund, self.horizon.start)

    def _check_steering(self, scenario: Scenario, funds: Sequence[Fund]) -> None:
        check_drivers(scenario, self.components, self.fund, any(fund.assets for fund in funds))
        check_years(scenario, self.horizon.years, self.horizon.held)

    @field_validator("format")
    @classmethod
    def _readable(cls, number: int) -> int:
        if not 1 <= number <= FORMAT:
            raise ValueError(
                f"is {number}, and this version reads format {FORMAT}. Upgrade bayespension."
            )
        return number

    @field_validator("components", mode="before")
    @classmethod
    def _choose_models(cls, components: Any, info: ValidationInfo) -> Any:
        if not isinstance(components, Mapping):
            return components
        chosen, problems = {}, []
        for role, settings in with_markets(components).items():
            try:
                chosen[role] = choose_models(role, settings, info.context or {})
            except ValidationError as error:
                problems += describe(error, within=f"components.{role}")
            except InputError as error:
                problems.append(f"components.{role}: {error}")
        if problems:
            raise ValueError("\n  ".join(problems))
        return chosen

    @field_serializer("components", when_used="json")
    def _name_models(self, components: dict[str, Component]) -> dict[str, Any]:
        return {role: as_settings(component) for role, component in components.items()}

    @field_serializer("scenarios", mode="wrap", when_used="json")
    def _locate_files(self, scenarios: Any, dump: SerializerFunctionWrapHandler) -> Any:
        """A scenario's changes are kept as written, so they name files from the study's folder."""
        components = tuple(each for own in self._components.values() for each in own.values())
        read = sources_in((components, self._reforms, self._valuations))
        files = {
            part.file for _, source in read for part in (*source.parts, *source.grids.values())
        }
        files |= {each.posterior for own in components for each in own.candidates}
        return with_full_paths(dump(scenarios), self._folder or Path(), files)


def _given_components(scenario: Scenario, context: dict[str, Any]) -> dict[str, Component]:
    chosen = {}
    for role, settings in scenario.components.items():
        with located(f"components.{role}"):
            if isinstance(settings, Mapping) and not {"data", "posterior", "fixed"} & set(settings):
                raise InputError(
                    "replaces the study's whole. Give its model and its `posterior` or `fixed` too."
                )
            try:
                chosen[role] = choose_models(role, settings, context)
            except ValidationError as error:
                raise InputError("\n  ".join(describe(error))) from None
            if chosen[role].data is not None and not given_fit(chosen[role]):
                raise InputError("a scenario fits nothing. Run `fit`, and give its `posterior`.")
    return chosen
