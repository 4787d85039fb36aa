"""The mortality of a plan's own people, by status."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, model_validator

from bayespension.readers.mortality_tables import Improvement, Tables
from bayespension.spec import Sex, Share, Spec

STATUSES = ("employee", "retired", "disabled", "survivor", "deferred")

_for_both = BeforeValidator(lambda value: value if isinstance(value, Mapping) else {"total": value})


class StatusTable(Tables):
    """A life table, improved, then shifted, scaled and floored. Those three may be given by sex."""

    replaced_whole: ClassVar[bool] = False
    alternatives: ClassVar[tuple[tuple[str, ...], ...]] = (("table",), ("female", "male"))

    base_year: int | None = Field(default=None, ge=1800, le=2300)
    """The year that the table is for. Omitted: the one for all statuses, or the table's own."""
    improvement: Improvement | None = None
    """Omitted: the one for all statuses."""
    age_shift: Annotated[dict[Sex, Annotated[int, Field(ge=-20, le=20)]], _for_both] = Field(
        default_factory=dict
    )
    """Set forward by this many years; negative for a setback. One number, or one for each sex."""
    scale: Annotated[dict[Sex, Annotated[float, Field(gt=0, le=20)]], _for_both] = Field(
        default_factory=dict
    )
    """A factor on qx, for both sexes or for each."""
    floor: Annotated[dict[Sex, Share], _for_both] = Field(default_factory=dict)
    """The lowest qx, for both sexes or for each."""

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        keys = value if isinstance(value, Mapping) and "file" in value else ()
        if strays := [key for key in keys if key in cls.model_fields]:
            raise ValueError(f'with {strays[0]}, write table = "{value["file"]}".')
        return super().from_shorthand(value)


class Mortality(Spec):
    """Life tables by status. They set the level, and a mortality component adds its uncertainty."""

    employee: StatusTable | None = None
    """Omitted, or beyond its ages: `retired`."""
    retired: StatusTable | None = None
    """Below its ages: `employee`. Omitted: the mortality component."""
    disabled: StatusTable | None = None
    """Omitted, or beyond its ages: as the retired."""
    survivor: StatusTable | None = None
    """Omitted, or beyond its ages: as the retired."""
    deferred: StatusTable | None = None
    """Omitted, or beyond its ages: as employees."""
    base_year: int | None = Field(default=None, ge=1800, le=2300)
    """The year that the tables are for."""
    improvement: Improvement | None = None
    """After the base year. Omitted: none."""

    @model_validator(mode="after")
    def _some_table(self) -> Self:
        if not any(getattr(self, status) for status in STATUSES):
            raise ValueError('give a table, such as retired = "table.csv".')
        return self

    def consulted(self, status: str) -> list[str]:
        """The tables that give a status its rates: at each age, the first that has it."""
        working = status in ("employee", "deferred")
        others = (
            ["employee", "retired"] if working else ["retired", "employee"] * bool(self.retired)
        )
        return [name for name in dict.fromkeys([status, *others]) if getattr(self, name)]


class MortalityMultiples(Spec):
    """Factors on death rates."""

    active: Annotated[float, Field(ge=0, le=20)] = 1.0
    retired: Annotated[float, Field(gt=0, le=20)] = 1.0
    """Also of deferred members and survivors."""
    disabled: Annotated[float, Field(gt=0, le=20)] = 1.0

    def of(self, status: str) -> float:
        return {"employee": self.active, "disabled": self.disabled}.get(status, self.retired)
