"""Turn a study's scenarios into simulations, given its fits."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from bayespension.calibration.changes import changed
from bayespension.calibration.comparison import calibrate_all
from bayespension.calibration.drivers import Driver
from bayespension.calibration.fit import Fit
from bayespension.commands.steps.basis import Bases
from bayespension.commands.steps.drivers import ExpectedMortality, drivers_of, simulation_of
from bayespension.commands.steps.mortality_shocks import mortality_factors
from bayespension.errors import InputError, collecting, located
from bayespension.projection.funding.sponsor import AssumedRates
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.simulation import Simulation
from bayespension.projection.valuation.settings import Valuation
from bayespension.study.scenarios import changed_fund
from bayespension.study.schema import Study


class Simulations:
    """Iterates over `base`, `plug_in`, then the study's own scenarios, each with its name."""

    def __init__(self, study: Study, fits: Mapping[str, Fit]) -> None:
        self.study, self.fits = study, fits
        self.notes: list[str] = []
        self.mortality = ExpectedMortality(fits)
        self.bases = Bases(study, fits, self.mortality, self.notes)

    @cached_property
    def base(self) -> Simulation:
        return self.under(self.study.timeline())

    def under(self, timeline: Timeline, seed: int | None = None) -> Simulation:
        """The base scenario's drivers and basis, with other rules or another seed."""
        drivers = drivers_of(self.study, self.fits, seed=seed)
        valuations = self.study.valuations() * len(timeline.versions)
        return self._valued(self._built(timeline, drivers, valuations), valuations, self.bases)

    def changing(
        self, changes: Mapping[str, Any], from_year: int | None = None, seed: int | None = None
    ) -> Simulation:
        """The base with these keys of its fund changed."""
        before, settings = self.study.timeline(), self.study.valuation
        timeline = before.changed(changed_fund(before.opening, changes), from_year)
        # These leave the members and their liabilities alone, unless the mix sets the interest.
        stated = not self.study.valuations() or (settings and (settings.interest or settings.curve))
        if not set(changes) <= {"funding", *["assets"] * bool(stated)}:
            return self.under(timeline, seed)
        drivers, assumed = drivers_of(self.study, self.fits, seed=seed), self.base.assumed
        return replace(
            self.base,
            timeline=timeline,
            drivers={role: drivers[role] for role in self.base.drivers},
            seed=self.base.seed if seed is None else seed,
            assumed=assumed
            and AssumedRates(*(np.repeat(each, len(timeline.versions), 0) for each in assumed)),
        )

    def __iter__(self) -> Iterator[tuple[str, Simulation]]:
        yield "base", self.base
        yield "plug_in", replace(self.base, plug_in=True)
        for name in self.study.all_scenarios():
            with located(f"scenarios.{name}"):
                simulation = self._scenario(name)
            yield name, simulation

    def _scenario(self, name: str) -> Simulation:
        study, base, fits = self.study, self.base, dict(self.fits)
        scenario, timeline = study.all_scenarios()[name], study.timeline(name)
        for role in scenario.components:
            component = study.with_components_of(name).components[role]
            fits[role] = calibrate_all(component, study.sampling, study.horizon.start - 1, {})
            if rules := fits[role].failures:
                self.notes.append(f"{name}: Its {role} fit did not converge ({'; '.join(rules)}).")
        given = dict(fits)
        for role, changes in scenario.parameters.items():
            with located(f"parameters.{role}"):
                fits[role] = changed(given[role], changes)
            self.notes += [
                f"{name}: {note}" for note in _change_notes(study, given[role], fits[role])
            ]
        drivers, factors = drivers_of(study, fits, scenario), None
        if scenario.mortality:
            factors = mortality_factors(
                scenario.mortality, drivers_of(study, given).get("mortality"), timeline.years
            )
        same_rules = not (
            scenario.closed_from
            or scenario.components
            or any(each.changes_rules for each in study.lineage(name))
        )
        # Under limits, the factors of the liabilities depend on the expected path.
        if same_rules and (timeline.is_linear or not base.assumed):
            used = {role: drivers[role] for role in base.drivers}
            return replace(base, drivers=used, mortality_factors=factors)
        simulation = self._built(timeline, drivers, study.valuations(name))
        bases = (
            Bases(study, given, self.mortality, self.notes) if scenario.components else self.bases
        )
        simulation = replace(simulation, mortality_factors=factors)
        return self._valued(simulation, study.valuations(name), bases)

    def _built(
        self, timeline: Timeline, drivers: Mapping[str, Driver], valuations: Sequence[Valuation]
    ) -> Simulation:
        by_seniority = any(each.method == "entry_age" for each in valuations)
        return simulation_of(timeline, drivers, self.mortality, by_seniority)

    def _valued(
        self, simulation: Simulation, valuations: Sequence[Valuation], bases: Bases
    ) -> Simulation:
        if not valuations:
            return simulation
        # Numba is slow to import, and other funds do without it.
        from bayespension.projection.cohorts.membership import Cohorts
        from bayespension.projection.valuation.yearly import ValuedCohorts

        assert isinstance(simulation.membership, Cohorts)
        with located("valuation"), collecting([]):
            own = list(map(bases.of, valuations, simulation.timeline.versions))
            valued = ValuedCohorts(
                simulation.membership, own, lambda: simulation.combined(simulation.expected, 1)
            )
        return replace(simulation, membership=valued, assumed=valued.assumed)


def _change_notes(study: Study, before: Fit, after: Fit) -> Iterator[str]:
    role, projection = after.component.role, study.horizon
    for model in after.models:
        if share := model.component.explosive_share(model.draws()):
            yield (
                f"The changed {role} process is explosive on {share:.0%} of its draws. It has no "
                "long run there, so the later years mean little."
            )
    if before.last_year and before.last_year < projection.start - 1:
        yield f"The changed {role} parameters act from {before.last_year + 1}, where the data end."
    with np.errstate(all="ignore"):
        old, new = (
            Driver(fit, projection.years, projection.seed).block(0) for fit in (before, after)
        )
    if not all(np.isfinite(values).all() for values in new.values()):
        raise InputError(
            f"parameters.{role}: these values give no finite forecast. Change them less."
        )
    if old.equals(new):
        yield f"The changed {role} parameters have no effect on its forecast."
