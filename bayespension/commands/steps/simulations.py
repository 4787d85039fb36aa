"""Turn a study's scenarios into simulations, given its fits."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from bayespension.calibration.changes import changed
from bayespension.calibration.drivers import Driver
from bayespension.calibration.fit import Fit
from bayespension.commands.steps.basis import Bases
from bayespension.commands.steps.drivers import ExpectedMortality, drivers_of
from bayespension.commands.steps.mortality_shocks import mortality_factors
from bayespension.errors import InputError, collecting, located
from bayespension.projection.rules.timeline import Timeline
from bayespension.projection.simulation import Simulation
from bayespension.projection.valuation.settings import Valuation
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
        return self._valued(self._built(timeline, drivers, valuations), valuations)

    def __iter__(self) -> Iterator[tuple[str, Simulation]]:
        yield "base", self.base
        yield "plug_in", replace(self.base, plug_in=True)
        for name in self.study.all_scenarios():
            with located(f"scenarios.{name}"), collecting([]):
                simulation = self._scenario(name)
            yield name, simulation

    def _scenario(self, name: str) -> Simulation:
        study, base, fits = self.study, self.base, dict(self.fits)
        scenario, timeline = study.all_scenarios()[name], study.timeline(name)
        for role, changes in scenario.parameters.items():
            with located(f"parameters.{role}"):
                fits[role] = changed(self.fits[role], changes)
            self.notes += [
                f"{name}: {note}" for note in _change_notes(study, self.fits[role], fits[role])
            ]
        drivers, factors = drivers_of(study, fits, scenario), None
        if scenario.mortality:
            factors = mortality_factors(
                scenario.mortality, base.drivers.get("mortality"), timeline.years
            )
        same_rules = not (
            scenario.closed_from or any(each.changes_rules for each in study.lineage(name))
        )
        # Under limits, the factors of the liabilities depend on the expected path.
        if same_rules and (timeline.is_linear or not base.assumed):
            used = {role: drivers[role] for role in base.drivers}
            return replace(base, drivers=used, mortality_factors=factors)
        simulation = self._built(timeline, drivers, study.valuations(name))
        return self._valued(replace(simulation, mortality_factors=factors), study.valuations(name))

    def _built(
        self, timeline: Timeline, drivers: Mapping[str, Driver], valuations: Sequence[Valuation]
    ) -> Simulation:
        seed = next(iter(drivers.values())).seed
        by_seniority = any(each.method == "entry_age" for each in valuations)
        with collecting([]):  # the check has reported them
            return Simulation.of(timeline, drivers, seed, self.mortality.of(timeline), by_seniority)

    def _valued(self, simulation: Simulation, valuations: Sequence[Valuation]) -> Simulation:
        if not valuations:
            return simulation
        # Numba is slow to import, and other funds do without it.
        from bayespension.projection.cohorts.membership import Cohorts
        from bayespension.projection.valuation.yearly import ValuedCohorts

        assert isinstance(simulation.membership, Cohorts)
        with located("valuation"), collecting([]):
            bases = list(map(self.bases.of, valuations, simulation.timeline.versions))
            valued = ValuedCohorts(
                simulation.membership, bases, lambda: simulation.combined(simulation.expected, 1)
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
