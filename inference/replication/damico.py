"""D'Amico, Lika and Petroni (2019), Int. J. Financial Stud. 7:44.

`python -m inference.replication.damico FILE` writes a synthetic panel of the paper's size.
"""

import sys
from collections.abc import Iterator

from bayespension.components.salary.models import Markov
from inference.panels import synthetic_panel
from inference.replication.figure import COMPARABLE, UNCHECKABLE, Figure
from inference.salaries import psid


def figures() -> Iterator[Figure]:
    yield Figure(
        "Section 4.2, mean absolute error of deposits",
        0.05,
        psid()["semi-markov"],
        COMPARABLE,
        "Ours is out of sample, on the PSID; the paper's is in sample, on its own panel",
    )
    table = Markov(data=synthetic_panel()).read()
    rejected = (Markov(data=table).data_checks(table)["geometric_test"]["p_value"] < 0.05).mean()
    yield Figure(
        "Table 5, share of geometric tests rejected",
        0.31,
        rejected,
        COMPARABLE,
        "Ours is on an exactly Markov panel simulated from the printed matrix",
    )
    yield Figure("Tables 4, 6 and 7", None, None, UNCHECKABLE, "The panel is not public")


if __name__ == "__main__":
    synthetic_panel().to_csv(sys.argv[1], index=False)
