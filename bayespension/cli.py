"""The command line: each command is a thin call to a public function."""

import json
import sys
import warnings
from collections.abc import Iterable
from pathlib import Path
from tempfile import gettempdir
from typing import Annotated, Any

import typer
from typer import Option

import bayespension
from bayespension.console import spell_out_missing_characters
from bayespension.errors import InputError, collecting

BAD_INPUT, NOT_CONVERGED = 2, 3

app = typer.Typer(
    help=bayespension.__doc__,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Study = Annotated[str, typer.Argument(help="A study file, or the name of an example.")]
Out = Annotated[Path, Option(help="The folder to write to.")]
Paths = Annotated[int | None, Option(help="Paths to simulate, in place of the study's.")]
Seed = Annotated[int | None, Option(help="The seed, in place of the study's.")]
Workers = Annotated[int | None, Option(min=1, max=256, help="Cores to use; changes no result.")]
Scheduler = Annotated[str | None, Option(help="A Dask scheduler's address, in place of threads.")]


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"bayespension {bayespension.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command()
def examples() -> None:
    """List the shipped studies."""
    for name, title in bayespension.examples().items():
        typer.echo(f"{name:<12}{title}")


@app.command()
def init(example: str, folder: Annotated[Path | None, typer.Argument()] = None) -> None:
    """Write an example to FOLDER/study.toml, with its inputs. `init FOLDER` gives `funded`."""
    if folder is None:
        if example in bayespension.examples():
            raise InputError(f"init {example}: the folder is missing. Add one, such as my-fund.")
        example, folder = "funded", Path(example)
    typer.echo(f"Wrote {bayespension.init(example, folder)}")


@app.command()
def check(study: Study) -> None:
    """Validate a study and its inputs, sampling nothing."""
    checked = bayespension.check(study)
    typer.echo(checked.understood(), nl=False)
    _print_notes(checked.warnings + checked.notes)
    typer.echo("The study and its inputs are valid.")


@app.command()
def fit(study: Study, out: Out, workers: Workers = None) -> None:
    """Fit the components."""
    bayespension.fit(study, out, workers=workers)
    _conclude(out, "parameters.csv")


@app.command()
def forecast(
    study: Study,
    out: Out,
    paths: Paths = None,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Fit the components and write their future paths. Needs no fund."""
    bayespension.forecast(study, out, paths=paths, seed=seed, workers=workers, scheduler=scheduler)
    _conclude(out, "forecast")


@app.command()
def run(
    study: Study,
    out: Out,
    paths: Paths = None,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Fit, project the fund and write the report."""
    typer.echo(
        bayespension.run(study, out, paths=paths, seed=seed, workers=workers, scheduler=scheduler)
    )
    _conclude(out, "report.html")


@app.command()
def compare(
    study: Study,
    out: Out,
    paths: Paths = None,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Compare the models of each component that lists several."""
    typer.echo(
        bayespension.compare(
            study, out, paths=paths, seed=seed, workers=workers, scheduler=scheduler
        )
    )
    _conclude(out, "comparison.csv")


@app.command()
def backtest(
    study: Study,
    out: Out,
    origin: Annotated[list[int] | None, Option(help="The last year that a refit sees.")] = None,
    horizon: Annotated[int | None, Option(help="Years ahead to score.")] = None,
    window: Annotated[int | None, Option(help="The most years that a refit sees.")] = None,
    paths: Paths = None,
    seed: Seed = None,
    scheduler: Scheduler = None,
) -> None:
    """Refit on the past alone, and score the forecasts against what then happened."""
    settings = _given(origins=origin, horizon=horizon, window=window, paths=paths, seed=seed)
    typer.echo(bayespension.backtest(study, out, settings=settings, scheduler=scheduler))
    _conclude(out, "backtest.csv")


@app.command()
def solve(
    study: Study,
    out: Out,
    lever: Annotated[
        str | None,
        Option(
            help="contribution_rate, retirement_age, indexation_share, employer_floor, "
            "amortisation_years or equity_share."
        ),
    ] = None,
    contribution: Annotated[str | None, Option(help="Whose rate, if there are several.")] = None,
    condition: Annotated[str | None, Option(help='Such as "fpr >= 1", for every year.')] = None,
    probability: Annotated[float | None, Option(help="Such as 0.95.")] = None,
    between: Annotated[tuple[float, float] | None, Option("--range", help="Two ends.")] = None,
    paths: Paths = None,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Find the mildest policy that meets a condition. Options replace the study's [solve]."""
    settings = _given(
        lever=lever,
        contribution=contribution,
        condition=condition,
        probability=probability,
        range=between,
    )
    typer.echo(
        bayespension.solve(
            study,
            out,
            settings=settings,
            paths=paths,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
        )
    )
    _conclude(out, "solution.csv")


@app.command()
def report(
    folder: Path,
    figures: Annotated[str | None, Option(help="Also write every chart, as png or svg.")] = None,
) -> None:
    """Rebuild the page, workbook and tables from a run's stored results."""
    bayespension.write_report(folder, figures)
    _conclude(folder.parent if folder.is_file() else folder, "report.html")


@app.command()
def read(
    files: list[Path],
    kind: Annotated[str, Option("--as", help="members, rates, life-table, curve, series, …")],
    unit: Annotated[str | None, Option(help="percent, fraction, factor or per-mille.")] = None,
    where: Annotated[list[str] | None, Option(help="Keep rows with COLUMN=VALUE.")] = None,
    column: Annotated[list[str] | None, Option(help="Map a column: NAME=HEADER.")] = None,
    sex_code: Annotated[list[str] | None, Option(help="Such as 1=male.")] = None,
    status: Annotated[list[str] | None, Option(help="Such as T=deferred.")] = None,
    ignore: Annotated[list[str] | None, Option(help="A column to leave out.")] = None,
    fill: Annotated[list[str] | None, Option(help="Fill empty cells: COLUMN=VALUE.")] = None,
    missing: Annotated[list[str] | None, Option(help="What stands for an empty cell.")] = None,
    multiply: Annotated[list[str] | None, Option(help="COLUMN=FACTOR.")] = None,
    shift: Annotated[list[str] | None, Option(help="Add to a column: COLUMN=NUMBER.")] = None,
    grid: Annotated[list[str] | None, Option(help="A second grid: salary=FILE.")] = None,
    as_of: Annotated[
        str | None, Option(help="The day of a census or curve, as 2024-12-31.")
    ] = None,
    inside: Annotated[str | None, Option(help="The file in a zip archive.")] = None,
    years: Annotated[tuple[int, int] | None, Option(help="Keep the first to the last.")] = None,
    sheet: Annotated[str | None, Option(help="Of a workbook.")] = None,
    cells: Annotated[str | None, Option("--range", help="The table's cells, as B4:H60.")] = None,
    header_rows: Annotated[int | None, Option(help="At the top of the range; 0 for none.")] = None,
    down: Annotated[str | None, Option(help="What the first column gives: age, term, …")] = None,
    across: Annotated[str | None, Option(help="What runs along the top: entry_age, …")] = None,
    values: Annotated[str | None, Option(help="What a grid's cells hold: qx, equity, …")] = None,
    ages: Annotated[tuple[int, int] | None, Option(help="Keep the first to the last.")] = None,
    interpolate: Annotated[bool, Option("--interpolate", help="Between sample ages.")] = False,
    rates: Annotated[str | None, Option(help="Of a curve: spot, forward, par, …")] = None,
    compounding: Annotated[str | None, Option(help="yearly, half-yearly or continuous.")] = None,
    encoding: Annotated[str | None, Option(help="Such as cp1250.")] = None,
    decimal: Annotated[str | None, Option(help="The decimal mark: '.' or ','.")] = None,
    annual: Annotated[str | None, Option(help="mean, last, sum or compound.")] = None,
    growth: Annotated[bool, Option("--growth", help="Read a level's yearly growth.")] = False,
    add_up: Annotated[bool, Option("--add-up", help="Sum rows that share a year.")] = False,
    day_first: Annotated[bool | None, Option("--day-first/--month-first")] = None,
) -> None:
    """Print a file's tidy table as it is understood, with rates as fractions."""
    options = _given(
        unit=unit,
        years=years,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        annual=annual,
        day_first=day_first,
        ignore=ignore,
        missing=missing,
        as_of=as_of,
        inside=inside,
        range=cells,
        header_rows=header_rows,
        down=down,
        across=across,
        values=values,
        ages=ages,
        rates=rates,
        compounding=compounding,
    )
    for key, texts, flag in (
        ("columns", column, "--column"),
        ("sex_codes", sex_code, "--sex-code"),
        ("statuses", status, "--status"),
        ("fill", fill, "--fill"),
        ("multiply", multiply, "--multiply"),
        ("shift", shift, "--shift"),
        ("grids", grid, "--grid"),
    ):
        options[key] = {name: values[-1] for name, values in _pairs(texts, flag).items()}
    notes: list[str] = []
    with collecting(notes):
        table = bayespension.read(
            *files,
            kind=kind,
            where=_pairs(where, "--where"),
            growth=growth,
            add_up=add_up,
            interpolate=interpolate,
            **options,
        )
    _print_notes(notes)
    typer.echo(table.to_csv(index=False, lineterminator="\n"), nl=False)


@app.command()
def schema() -> None:
    """Print the study file's JSON Schema, for editors."""
    typer.echo(json.dumps(bayespension.study_schema(), indent=2))


def _given(**options: Any) -> dict[str, Any]:
    return {key: value for key, value in options.items() if value is not None}


def _pairs(texts: list[str] | None, flag: str) -> dict[str, list[str]]:
    pairs: dict[str, list[str]] = {}
    for text in texts or []:
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{flag} {text}: write it as NAME=VALUE.")
        pairs.setdefault(name, []).append(value)
    return pairs


def _print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        typer.echo(f"Note: {note}", err=True)


def _conclude(out: Path, main_file: str) -> None:
    manifest = json.loads((out / "manifest.json").read_text("utf-8"))
    _print_notes(manifest["notes"])
    typer.echo(f"Wrote {out / main_file}")
    for fitted, failures in manifest["not_converged"].items():
        typer.echo(
            f"Warning: {fitted} did not converge ({'; '.join(failures)}). Do not rely on these "
            "results; raise [sampling] draws and target_accept, or simplify the model.",
            err=True,
        )
    if manifest["not_converged"]:
        raise typer.Exit(NOT_CONVERGED)


def _keep_interrupts() -> None:
    """Python drops a Ctrl-C that lands in a finaliser, so raise it again at the next call."""
    report = sys.unraisablehook

    def interrupt(_frame: object, event: str, _argument: object) -> None:
        if event == "call":
            raise KeyboardInterrupt

    def resend(dropped: "sys.UnraisableHookArgs") -> None:
        if issubclass(dropped.exc_type, KeyboardInterrupt):
            sys.setprofile(interrupt)
        else:
            report(dropped)

    sys.unraisablehook = resend


def _explained(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "there is not enough memory. Use fewer paths or workers, or smaller tables."
    if not isinstance(error, OSError) or error.errno is None:
        return str(error)
    if error.filename is not None:
        remedy = "Check the path, its permissions and the free space."
        target = "" if error.filename2 is None else f" to {error.filename2}"
        return f"{error.filename}{target}: {error.strerror}. {remedy}"
    # Errors in every other file that is written carry its name.
    return (
        f"{error.strerror}. Check the temporary folder {gettempdir()}, which TMPDIR can move, and "
        "any file to which the output is redirected."
    )


def main() -> None:
    _keep_interrupts()
    spell_out_missing_characters()
    try:
        with warnings.catch_warnings():
            # The manifest's notes carry these; a table that is read again would repeat them.
            warnings.simplefilter("ignore", bayespension.InputWarning)
            app(prog_name="bayespension")
    except (InputError, OSError, MemoryError) as error:
        typer.echo(f"Error: {_explained(error)}", err=True)
        sys.exit(BAD_INPUT)
