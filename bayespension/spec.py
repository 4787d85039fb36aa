"""Building blocks of every specification: immutable, and strict about keys."""

from collections.abc import Mapping
from pathlib import Path
from statistics import NormalDist
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from bayespension.errors import InputError, listing, unknown
from bayespension.wording import describe

type Floats = NDArray[np.float64]
type Integers = NDArray[np.int64]

Sex = Literal["female", "male", "total"]
OLDEST_AGE = 120
YOUNGEST_ENTRY = 14
MOST_YEARS = 200
DEEPEST_NESTING = 50
AGES = np.arange(OLDEST_AGE + 1)
Z95 = NormalDist().inv_cdf(0.95)
CERTAIN_DEATH = 50.0
"""The death rate that stands for a probability of 1."""


class Spec(BaseModel):
    """An immutable set of settings, in which a misspelt key is an error."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        arbitrary_types_allowed=True,
        use_attribute_docstrings=True,
    )
    replaced_whole: ClassVar[bool] = False
    """Whether its keys are alternatives, so that a scenario or tier cannot change just one."""
    alternatives: ClassVar[tuple[tuple[str, ...], ...]] = ()
    """Sets of keys that exclude one another, so that a change to one set drops the others."""
    reset_by_empty_table: ClassVar[bool] = False

    @classmethod
    def from_shorthand(cls, value: Any) -> Any:
        """Expand a short way of writing these settings into their keys."""
        return value

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, value: Any) -> Any:
        if isinstance(value, cls):
            return value
        value = cls.from_shorthand(value)
        if isinstance(value, Mapping):
            strays = [key for key in value if key not in cls.model_fields]
            if strays:
                raise ValueError(" ".join(unknown("key", key, cls.model_fields) for key in strays))
        return value


def validated[S: Spec](kind: type[S], settings: Any, folder: Path | None = None) -> S:
    """Build a specification, reporting all its problems in one input error."""
    _require_within_limits(settings)
    try:
        return kind.model_validate(settings, context={"folder": folder})
    except ValidationError as error:
        raise InputError("\n  ".join(describe(error))) from None


def _require_within_limits(value: Any, place: tuple[str, ...] = ()) -> None:
    """Refuse what would overflow Python's stack or NumPy's integers before any key is checked."""
    if len(place) > DEEPEST_NESTING:
        raise InputError(
            f"{'.'.join(place[:4])}…: is nested more than {DEEPEST_NESTING} deep. Check its "
            "brackets and dots."
        )
    if isinstance(value, int) and abs(value) >= 2**63:
        raise InputError(
            f"{'.'.join(place)}: is too large for a whole number. Correct it, or write an amount "
            "with an exponent, as 1e19."
        )
    if isinstance(value, Mapping | list | tuple):
        for key, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            _require_within_limits(item, (*place, str(key)))


def require_whole(name: str, value: object, lowest: int) -> None:
    """Check a function's argument, as a specification would check its key."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < lowest:
        raise InputError(f"{name} is {value!r}. Give a whole number, {lowest} or more.")


def _beside_study(path: Path, info: ValidationInfo) -> Path:
    folder = (info.context or {}).get("folder") or Path()
    return (folder / path.expanduser()).resolve()


def _two_ends(span: Any) -> Any:
    if isinstance(span, list | tuple) and len(span) != 2:
        raise ValueError(f"{list(span)} is not a span; write [first, last].")
    return span


def _ordered(span: tuple[int, int]) -> tuple[int, int]:
    if span[0] > span[1]:
        raise ValueError(f"{list(span)} runs backwards; write [first, last].")
    return span


def _fraction(value: float) -> float:
    if not -1 < value <= 1:
        factor = f" If it is a growth factor, write {value - 1:g}." * (1 < value < 1.2)
        raise ValueError(
            f"{value:g} means {value:.0%}. Rates are fractions: write 0.03 for 3%.{factor}"
        )
    return value


File = Annotated[Path, AfterValidator(_beside_study)]
Span = Annotated[tuple[int, int], BeforeValidator(_two_ends), AfterValidator(_ordered)]
Rate = Annotated[float, AfterValidator(_fraction)]
Share = Annotated[Rate, Field(ge=0)]
Amount = Annotated[float, Field(ge=0)]
Correlation = Annotated[float, Field(ge=-1, le=1)]
Age = Annotated[int, Field(ge=0, le=OLDEST_AGE)]

_ALWAYS = -1
_EARLIEST_YEAR = 1000

type Schedule[T] = Annotated[
    dict[int, T],
    Field(min_length=1),
    BeforeValidator(lambda value: value if isinstance(value, Mapping) else {_ALWAYS: value}),
    PlainSerializer(lambda steps: steps.get(_ALWAYS, steps)),
]
"""One value, or values by year or age. Each holds until the next; the first also before."""


def _of_years(steps: dict[int, Any]) -> dict[int, Any]:
    # One early key does no harm: the first value holds from the beginning anyway.
    if len(early := sorted(key for key in steps if key < _EARLIEST_YEAR)) > 1:
        raise ValueError(
            f"its keys are calendar years, and {listing(early, 4)} cannot be. It does not vary by "
            "age or service; write, for example, { 2025 = …, 2030 = … }."
        )
    return steps


def _of_ages(steps: dict[int, Any]) -> dict[int, Any]:
    if late := sorted(key for key in steps if key >= _EARLIEST_YEAR):
        raise ValueError(
            f"its keys are ages or years of service, and {listing(late, 4)} cannot be. To change "
            "it in some year, use a scenario's from_year."
        )
    return steps


type YearSchedule[T] = Annotated[Schedule[T], AfterValidator(_of_years)]
type AgeSchedule[T] = Annotated[Schedule[T], AfterValidator(_of_ages)]


def is_schedule(value: Any) -> bool:
    keyed = isinstance(value, Mapping) and value and all(str(key).isdigit() for key in value)
    return bool(keyed) or isinstance(value, int | float)


def always(value: float) -> dict[int, float]:
    """The schedule that never changes."""
    return {_ALWAYS: value}


def scheduled(steps: Mapping[int, float], at: ArrayLike) -> Floats:
    """The values of a schedule at the given years or ages."""
    starts = sorted(steps)
    position = np.maximum(np.searchsorted(starts, at, side="right") - 1, 0)
    values: Floats = np.array([steps[start] for start in starts], dtype=float)[position]
    return values
