"""One of a paper's figures beside ours, and the tables that show them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby

REPRODUCED, MISSED, COMPARABLE = "reproduced", "missed", "comparable"
BY_CONSTRUCTION, CHOSEN_TO_FIT, UNCHECKABLE = "by construction", "chosen to fit", "not checkable"


@dataclass(frozen=True)
class Figure:
    name: str
    printed: float | None
    ours: float | None
    status: str
    reason: str
    year: int | None = None
    """Figures that share a name and have years are shown side by side."""

    @classmethod
    def from_printed_inputs(
        cls,
        name: str,
        printed: float,
        ours: float,
        reason: str,
        last_digit: float,
        error: float = 0,
    ) -> "Figure":
        """Reproduced only within the print's rounding and three standard errors of the gap."""
        allowed = last_digit / 2 + 3 * error
        status = REPRODUCED if abs(ours - printed) <= allowed else MISSED
        return cls(name, printed, ours, status, f"{reason}. Allowed gap: {allowed:.2g}")


def tables(figures: Iterable[Figure]) -> Iterator[str]:
    """Markdown lines: the single figures, then a table for each status and reason of the series."""
    figures = list(figures)
    yield from _header("Figure", "Paper", "Ours", "Status", "Reason")
    for each in (each for each in figures if each.year is None):
        yield _row(each.name, _number(each.printed), _number(each.ours), each.status, each.reason)
    yearly: dict[tuple[str, str], list[Figure]] = {}
    for each in (each for each in figures if each.year is not None):
        yearly.setdefault((each.status, each.reason), []).append(each)
    for (status, reason), group in yearly.items():
        yield f"\n**{status.capitalize()}.** {reason}.\n"
        yield from _header("Figure", "", *map(str, sorted({each.year for each in group})))
        for name, series in groupby(group, lambda each: each.name):
            printed, ours = zip(*((each.printed, each.ours) for each in series), strict=True)
            yield _row(name, "Paper", *map(_number, printed))
            yield _row("", "Ours", *map(_number, ours))


def _header(*names: str) -> list[str]:
    return [_row(*names), "|---" * len(names) + "|"]


def _row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def _number(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
