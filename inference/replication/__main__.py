"""Rebuild docs/replication.md: `python -m inference.replication`. It needs the real data."""

from inference.real_data import ROOT
from inference.replication import damico, fiori_maccioni, fratoni, melis_trudda
from inference.replication.figure import UNCHECKABLE, Figure, tables

INTRODUCTION = """# The papers' figures beside ours

Written by `python -m inference.replication`.

| Status | Meaning |
|---|---|
| reproduced | From the paper's own printed inputs, within its rounding and three standard errors of Monte Carlo noise. Tests pin these |
| missed | From its printed inputs, and further off than that |
| comparable | Some input was interpolated, reconstructed or taken from another source. It may agree or not |
| chosen to fit | An input was picked, among several tried, for its nearness to these figures. Agreement is no test |
| by construction | An input was scaled to give the figure, or it follows from figures that were. Agreement is no test |
| not checkable | The paper prints too little, or nothing that it prints leads to the figure |
"""  # noqa: E501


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
        lines += [f"## {paper}\n", *tables(figures), ""]
    (ROOT / "docs" / "replication.md").write_text("\n".join(lines), "utf-8")


if __name__ == "__main__":
    main()
