"""One of a paper's figures beside ours."""

from dataclasses import dataclass

REPRODUCED, COMPARABLE, UNCHECKABLE = "reproduced", "comparable", "not checkable"


@dataclass(frozen=True)
class Figure:
    name: str
    printed: float | None
    ours: float | None
    status: str
    reason: str
    tolerance: float = 0.0
    """The largest gap at which it still counts as reproduced."""

    def row(self) -> str:
        numbers = [
            "" if value is None else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
            for value in (self.printed, self.ours)
        ]
        return f"| {self.name} | {' | '.join(numbers)} | {self.status} | {self.reason} |"
