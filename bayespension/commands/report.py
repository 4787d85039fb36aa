"""The `report` command: the page, workbook, tables and figures, from stored results."""

from pathlib import Path

from bayespension.commands.steps.output_folder import Output, write_csv
from bayespension.errors import InputError, note, unknown
from bayespension.report.results import Results, load_results

FILES = ("report.html", "tables.xlsx", "quantiles.csv", "probabilities.csv", "outcomes.csv")
_FORMATS = ("png", "svg")


def write_tables(results: Results, folder: Path) -> None:
    from bayespension.report.workbook import write_workbook

    for name in results.table_names:
        write_csv(results.table(name), folder / f"{name}.csv")
    write_workbook(results, folder / "tables.xlsx")


def write_page(results: Results, folder: Path) -> None:
    from bayespension.report.page import render_page  # Matplotlib is slow to import

    (folder / "report.html").write_text(render_page(results), "utf-8")


def write_report(folder: str | Path, figures: str | None = None) -> Results:
    """Rebuild the page, workbook and tables from `folder`'s results.nc alone.

    `figures`, "png" or "svg", also writes every chart to figures/.
    """
    from bayespension.report.figures import export
    from bayespension.report.gallery import gallery
    from bayespension.report.view import shown_views

    if figures not in (None, *_FORMATS):
        raise InputError(unknown("figure format", figures, _FORMATS))
    folder = Path(folder)
    results = load_results(folder)
    output = Output(
        folder.parent if folder.is_file() else folder,
        [*FILES, *(f"{name}.csv" for name in results.table_names)],
    )
    record = dict(results.manifest)
    stand_ins: dict[str, str] = {}
    with output.staging(record) as scratch:
        write_tables(results, scratch)
        write_page(results, scratch)
        for number, chart in enumerate(
            gallery(results, shown_views(results), overlays=False) if figures else ()
        ):
            name = chart.name if chart.name.isidentifier() else f"chart_{number}"
            (scratch / "figures").mkdir(exist_ok=True)
            export(chart.draw(), chart.title, scratch / "figures" / f"{name}.{figures}", stand_ins)
        if stand_ins:
            record["notes"] = [*record["notes"], _about(stand_ins)]
            note(record["notes"][-1])
    return results


def _about(stand_ins: dict[str, str]) -> str:
    key = ", ".join(f"{number} for '{name}'" for name, number in stand_ins.items())
    return (
        f"figures: no installed font has the letters of some names, so the charts show {key}. "
        "The page and `--figures svg` show the names themselves."
    )
