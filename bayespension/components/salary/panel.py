"""The salary models' keys, and their panel as classes, spells and head counts."""

from typing import Literal, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, model_validator

from bayespension.components.panels.base import PanelComponent
from bayespension.components.panels.gaps import Gaps, completed, find_gaps, gap_notes
from bayespension.components.panels.spells import (
    Label,
    Spells,
    allowed_moves,
    declared_states,
)
from bayespension.components.salary import classes
from bayespension.components.salary.evidence import Deposits
from bayespension.components.salary.layout import Layout
from bayespension.errors import InputError, listing, unknown
from bayespension.readers.panel import MOST_STATES, read_panel
from bayespension.readers.source import Source
from bayespension.spec import Amount, Floats, Share, Span, Spec


class FixedChain(Spec):
    """Known transition probabilities between the component's `states`."""

    transitions: tuple[tuple[Share, ...], ...] | tuple[tuple[tuple[Share, ...], ...], ...]
    """A matrix, or one for each year of a sojourn, the last holding for all later years."""
    shares: tuple[Share, ...] | None = None
    """Of members and entrants in each state. Omitted: equal."""


class SalaryPanel(PanelComponent):
    data: Source | None = None
    """Rows of id, year, and salary or state."""
    fixed: FixedChain | None = None
    years: Span | None = None
    pay_period: Literal["year", "month"] = "year"
    """`month` divides each salary by the column `months`."""
    deflated_by: Literal["none", "prices", "wages"] = "none"
    """The growth that is taken out of the classes, and that the fund's `pay_growth` adds back."""
    index: Source | None = None
    """The level of that index by year, if the salaries are not deflated already."""
    classes: int | None = Field(default=None, ge=2, le=MOST_STATES)
    """How many classes of equal size to cut salaries into. Omitted, with no `edges`: 5."""
    edges: tuple[float, ...] = Field(default=(), max_length=MOST_STATES - 1)
    """The salaries at which each class but the first begins."""
    states: tuple[Label, ...] = Field(default=(), max_length=MOST_STATES)
    """Every ready-made state, in order, whether the panel shows it or not."""
    levels: dict[Label, Amount] = Field(default_factory=dict)
    """The salary of each state. Omitted: its mean in the panel."""
    moves: dict[Label, tuple[Label, ...]] = Field(default_factory=dict)
    """Where a state can lead; an empty list makes it absorbing. Omitted: anywhere."""
    group: str | None = None
    """A column, such as sex, by which the moves differ, partly pooled."""
    starts_at_entry: bool = False
    """Each member's first row is the start of a spell. Otherwise its past length is unknown."""
    deposits: Deposits = Deposits()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if sum(map(bool, (self.classes, self.edges, self.states))) > 1:
            raise ValueError("give only one of classes, edges and states.")
        if (np.diff(self.edges) <= 0).any() or len(set(self.states)) < len(self.states):
            raise ValueError("edges must rise, and states must differ.")
        if self.index and self.deflated_by == "none":
            raise ValueError('say what the index is: deflated_by = "prices" or "wages".')
        if self.fixed:
            size, matrices = len(self.states), np.array(self.fixed.transitions, ndmin=3)
            if matrices.shape[1:] != (size, size) or len(self.fixed.shares or self.states) != size:
                raise ValueError("list `states`, and give fixed a row and a column for each.")
            if abs(matrices.sum(axis=-1) - 1).max() > 0.005:
                raise ValueError("each row of fixed.transitions must add up to 1.")
        return self

    def durations(self, spells: Spells) -> int:
        """How many years of a sojourn have hazards of their own."""
        return 1

    def read(self) -> pd.DataFrame:
        assert self.data is not None
        panel = read_panel(self.data, self.group, states=self.states)
        if self.years:
            panel = panel[panel["year"].between(*self.years)]
        if "salary" in panel and len(panel):
            if self.pay_period == "month":
                panel["salary"] = classes.monthly(panel)
            if self.index:
                panel["salary"] = classes.revalued(panel, self.index)
        if self.classes or self.edges or "state" not in panel:
            if "salary" not in panel or panel["salary"].isna().all():
                raise InputError("classes need salaries. Give them, or remove classes and edges.")
            edges = self.edges or classes.class_edges(panel["salary"], self.classes or 5)
            panel["state"] = classes.classified(panel["salary"], edges)
        else:
            panel["state"] = declared_states(panel["state"], self.states)
        if not self.group:
            panel["group"] = pd.Categorical.from_codes(np.zeros(len(panel), np.int8), ["all"])
        panel = panel[panel["state"].notna()].reset_index(drop=True)
        if panel.empty:
            raise InputError("no row has a state in these years. Check `years` and the panel.")
        panel["group"] = panel["group"].cat.remove_unused_categories()
        return completed(panel, self.lay_out(panel)[1].allowed, self.exits_dated)

    def gaps(self, table: pd.DataFrame, spells: Spells, layout: Layout) -> Gaps:
        return find_gaps(table, spells, layout.allowed, self.exits_dated)

    def lay_out(self, table: pd.DataFrame) -> tuple[Spells, Layout]:
        spells = Spells.of(table, self.starts_at_entry)
        states = list(table["state"].cat.categories)
        numbered = all(state.lstrip("-").isdigit() for state in states)
        allowed = allowed_moves(table, self.moves, open_ended=numbered)
        groups = list(table["group"].cat.categories)
        origins, destinations = np.nonzero(allowed)
        return spells, Layout(groups, states, origins, destinations, self.durations(spells))

    def notes(self, table: pd.DataFrame) -> list[str]:
        spells, layout = self.lay_out(table)
        gaps = self.gaps(table, spells, layout)
        notes = gap_notes(gaps, layout.durations > 1)
        states = np.array(layout.states)
        if len(absorbing := np.delete(states, layout.origins)):
            notes.append(f"Nobody leaves {listing(absorbing)}, which is taken as absorbing.")
        followed = np.union1d(spells.state[spells.followed], gaps.steps.query("step == 0")["state"])
        if len(unseen := states[np.setdiff1d(layout.origins, followed)]):
            notes.append(f"Nobody is followed in {listing(unseen)}, whose moves are the prior's.")
        if "months" in table and self.pay_period == "year":
            notes.append('The months worked are not used; pay_period = "month" would use them.')
        return notes

    def state(self, table: pd.DataFrame, origin: int | None) -> xr.Dataset:
        """Head counts of the latest members and of newcomers, and each class's salary."""
        spells, layout = self.lay_out(table)
        year = table["year"].to_numpy()
        latest = year[year <= (origin if origin and origin >= year.min() else year.max())].max()
        first = np.roll(spells.last, 1)
        late = first & (year > year.min())
        newcomers = late if late.any() and not self.starts_at_entry else first
        return xr.Dataset(
            {
                "members": (
                    ("start", "group", "state", "duration"),
                    layout.heads(spells, year == latest),
                ),
                "newcomers": (("group", "state"), layout.heads(spells, newcomers).sum(axis=(0, 3))),
                "level": ("state", classes.class_levels(table, self.edges, {})),
            },
            {"group": layout.groups, "state": layout.states},
            {"members_of": int(latest)},
        )

    def salary_levels(self, state: xr.Dataset) -> Floats | None:
        """Each state's salary; None unless all are known."""
        levels = state["level"].to_series()
        for name, level in self.levels.items():
            if name not in levels:
                raise InputError(f"levels: {unknown('state', name, levels.index)}")
            levels = levels.mask(levels.index == name, level)
        return None if levels.isna().any() else levels.to_numpy()
