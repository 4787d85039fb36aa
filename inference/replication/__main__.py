"""Rebuild docs/replication.md: `python -m inference.replication`. It needs the real data."""

from inference.real_data import ROOT
from inference.replication import damico, fiori_maccioni, fratoni, melis_trudda
from inference.replication.figure import UNCHECKABLE, Figure

INTRODUCTION = """# The papers' figures beside ours

Written by `python -m inference.replication`. **Reproduced** means from the paper's own printed
inputs, within rounding or Monte Carlo error; tests pin these. **Comparable** means that some input
had to be reconstructed or taken from another source. No input was tuned to reach a printed figure,
except where the reason says so.
"""


def main() -> None:
    papers = {
        "Fiori Maccioni (2023)": [*fiori_maccioni.figures(), *fiori_maccioni.figures_from_data()],
        "Fratoni, Levantesi and Menzietti (2022)": fratoni.figures(),
        "Melis and Trudda (2010)": melis_trudda.figures(),
        "D'Amico, Lika and Petroni (2019)": damico.figures(),
        "Janssen and Manca": [
            Figure(
                "All",
                None,
                None,
                UNCHECKABLE,
                "It prints no numbers; tests use simulation and closed forms",
            )
        ],
    }
    lines = [INTRODUCTION]
    for paper, figures in papers.items():
        lines += [
            f"## {paper}\n",
            "| Figure | Paper | Ours | Status | Reason |",
            "|---|---|---|---|---|",
        ]
        lines += [*(figure.row() for figure in figures), ""]
    (ROOT / "docs" / "replication.md").write_text("\n".join(lines), "utf-8")


main()
