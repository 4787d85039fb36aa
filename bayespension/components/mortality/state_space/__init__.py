"""The recommended mortality model, with its density, its coordinates and its paths."""

from bayespension.components.mortality.state_space.model import AgePeriodCohort, StateSpace

__all__ = ["AgePeriodCohort", "StateSpace"]
