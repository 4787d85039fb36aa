"""The command line: each command is a thin call to a public function."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import bayespension
from bayespension.errors import InputError

BAD_INPUT, NOT_CONVERGED = 2, 3

app = typer.Typer(
    help=bayespension.__doc__,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Study = Annotated[str, typer.Argument(help="A study file, or the name of an example.")]
Out = Annotated[Path, typer.Option(help="The folder to write to.")]
Paths = Annotated[int | None, typer.Option(help="Paths to simulate, in place of the study's.")]
Seed = Annotated[int | None, typer.Option(help="The seed, in place of the study's.")]
Workers = Annotated[int | None, typer.Option(min=1, max=256, help="Threads; changes no result.")]


@app.command()
def examples() -> None:
    """List the shipped studies."""
    for name, title in bayespension.examples().items():
        typer.echo(f"{name:<12}{title}")


@app.command()
def init(example: str, folder: Path) -> None:
    """Write an example to FOLDER/study.toml, with its inputs."""
    typer.echo(f"Wrote {bayespension.init(example, folder)}")


@app.command()
def check(study: Study) -> None:
    """Validate a study and its inputs, sampling nothing."""
    checked = bayespension.check(study)
    _print_notes(checked.warnings + checked.notes)
    typer.echo("The study and its inputs are valid.")


@app.command()
def fit(study: Study, out: Out) -> None:
    """Fit the components."""
    bayespension.fit(study, out)
    _conclude(out, "parameters.csv")


@app.command()
def forecast(
    study: Study, out: Out, paths: Paths = None, seed: Seed = None, workers: Workers = None
) -> None:
    """Fit the components and write their future paths. Needs no fund."""
    bayespension.forecast(study, out, paths=paths, seed=seed, workers=workers)
    _conclude(out, "forecast")


@app.command()
def run(
    study: Study, out: Out, paths: Paths = None, seed: Seed = None, workers: Workers = None
) -> None:
    """Fit, project the fund and write the report."""
    from bayespension.report.headlines import headlines

    results = bayespension.run(study, out, paths=paths, seed=seed, workers=workers)
    typer.echo("\n".join(headlines(results)))
    _conclude(out, "report.html")


@app.command()
def compare(
    study: Study, out: Out, paths: Paths = None, seed: Seed = None, workers: Workers = None
) -> None:
    """Compare the models of each component that lists several."""
    typer.echo(bayespension.compare(study, out, paths=paths, seed=seed, workers=workers))
    _conclude(out, "comparison.csv")


@app.command()
def read(
    files: list[Path],
    kind: Annotated[
        str,
        typer.Option(
            "--as",
            help="series, mortality, panel, members, cash-flows, …",
        ),
    ],
    unit: Annotated[str | None, typer.Option(help="Of a series: percent or fraction.")] = None,
    where: Annotated[list[str] | None, typer.Option(help="Keep rows with COLUMN=VALUE.")] = None,
    column: Annotated[list[str] | None, typer.Option(help="Map a column: NAME=HEADER.")] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark: '.' or ','.")] = None,
) -> None:
    """Print a file's tidy table as it is understood, with rates as fractions."""
    options: dict[str, Any] = {
        "unit": unit,
        "where": _pairs(where, "--where"),
        "columns": _pairs(column, "--column"),
        "decimal": decimal,
    }
    table = bayespension.read(*files, kind=kind, **options)
    typer.echo(table.to_csv(index=False, lineterminator="\n"), nl=False)


def _pairs(texts: list[str] | None, flag: str) -> dict[str, str]:
    pairs = {}
    for text in texts or []:
        name, equals, value = text.partition("=")
        if not equals or name in pairs:
            raise InputError(f"{flag} {text}: write it as NAME=VALUE, once for each name.")
        pairs[name] = value
    return pairs


def _print_notes(notes: list[str]) -> None:
    for note in notes:
        typer.echo(f"Note: {note}", err=True)


def _conclude(out: Path, main_file: str) -> None:
    manifest = json.loads((out / "manifest.json").read_text("utf-8"))
    _print_notes(manifest["notes"])
    typer.echo(f"Wrote {out / main_file}")
    failed = {role: fit["failures"] for role, fit in manifest["fits"].items() if fit["failures"]}
    for role, failures in failed.items():
        typer.echo(
            f"Warning: {role} did not converge ({'; '.join(failures)}). Do not rely on these "
            "results; raise [sampling] draws and target_accept, or simplify the model.",
            err=True,
        )
    if failed:
        raise typer.Exit(NOT_CONVERGED)


def main() -> None:
    try:
        app(prog_name="bayespension")
    except InputError as error:
        typer.echo(f"Error: {error}", err=True)
        sys.exit(BAD_INPUT)
    except OSError as error:
        typer.echo(f"Error: {error}. Check the path, its permissions and the free space.", err=True)
        sys.exit(BAD_INPUT)
