"""A synthetic multi-state fund: its members today, and ten years of moves from known hazards."""

from pathlib import Path

import numpy as np
import pandas as pd

from bayespension.multistate.individuals import choose

HERE = Path(__file__).parent
STATES = ["junior", "senior", "disabled", "retired", "early", "survivor", "gone"]
LONGEST = 5


def odds(state: np.ndarray, age: np.ndarray, duration: np.ndarray) -> np.ndarray:
    """(person, next state), against staying. Only promotion and quitting depend on duration."""
    death, disability = np.exp(-10.6 + 0.097 * age), np.exp(-9 + 0.07 * age)
    retiring, bereaving = np.exp(-0.5 + 0.45 * (age - 65)), 0.6 * death
    spent = np.minimum(duration, LONGEST)
    by_move = {
        ("junior", "senior"): 0.012 * spent,
        ("junior", "gone"): 0.12 / spent**1.2 + death,
        ("senior", "gone"): 0.008 + 0.4 * death,
        ("senior", "early"): 0.04 * np.exp(-(((age - 60) / 4) ** 2)),
        ("senior", "survivor"): bereaving,
        ("survivor", "gone"): 0.6 * death,
    }
    for worker in STATES[:2]:
        by_move |= {(worker, "disabled"): disability, (worker, "retired"): retiring}
    for pensioner in STATES[2:5]:
        by_move |= {(pensioner, "survivor"): 0.5 * death, (pensioner, "gone"): 0.5 * death}
    table = np.eye(len(STATES))[state]
    for (origin, destination), values in by_move.items():
        table[:, STATES.index(destination)] += values * (state == STATES.index(origin))
    return table


def main() -> None:
    rng, years = np.random.default_rng(1), []
    people = pd.DataFrame(columns=["state", "age", "seniority", "duration"], dtype=int)
    for _ in range(90):
        state, age, seniority, duration = people.to_numpy().T
        later = choose(odds(state, age, duration), rng)
        years.append(people.assign(to=later))
        moved = {"state": later, "age": age + 1, "seniority": seniority + (later < 2)}
        people = pd.DataFrame(
            moved | {"duration": np.where(later == state, np.minimum(duration + 1, LONGEST), 1)}
        )
        joining = pd.DataFrame(
            {"state": 0, "age": rng.choice([24, 27, 32], 150), "seniority": 1, "duration": 1}
        )
        people = pd.concat([people[later != STATES.index("gone")], joining], ignore_index=True)
    names = dict(enumerate(STATES))
    members = people.value_counts(sort=False).sort_index().reset_index()
    members.assign(state=members["state"].map(names)).to_csv(
        HERE / "members_synthetic.csv", index=False
    )
    cell = ["state", "age", "duration"]
    counts = pd.concat(years[-10:]).groupby([*cell, "to"]).size().reset_index(name="count")
    counts["exposure"] = counts.groupby(cell)["count"].transform("sum")
    counts = counts.assign(state=counts["state"].map(names), to=counts["to"].map(names))
    counts.rename(columns={"state": "from"}).to_csv(HERE / "moves_synthetic.csv", index=False)


if __name__ == "__main__":
    main()
