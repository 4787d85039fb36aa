"""The study: what to fit, which fund to project, and over which years."""

from collections.abc import Mapping
from typing import Any, Literal, Self

import numpy as np
from pydantic import (
    Field,
    ValidationError,
    ValidationInfo,
    field_serializer,
    field_validator,
    model_validator,
)

from bayespension.calibration.sampling import Sampling
from bayespension.components.base import Component
from bayespension.errors import InputError
from bayespension.projection.rules import Fund
from bayespension.spec import Integers, Spec, describe
from bayespension.storage import FORMAT
from bayespension.study.model_choice import as_settings, choose_models

MOST_YEARS = 200
MOST_PATH_YEARS = 50_000_000


class Projection(Spec):
    start: int = Field(ge=1800, le=2300)
    """The first projected year."""
    end: int
    paths: int = Field(default=20_000, ge=2)
    seed: int = Field(default=1, ge=0, lt=2**63)
    keep_paths: int = Field(default=1000, ge=1)
    """How many paths the results keep whole. Summaries always use them all."""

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
    provenance: dict[str, Provenance] = Field(default_factory=dict)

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
        for role, settings in components.items():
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
