"""Write the study file's page and JSON Schema: `python -m inference.study_reference`."""

import inspect
import json
import re
from collections.abc import Iterator
from typing import Any, get_args

from pydantic import TypeAdapter
from pydantic.fields import FieldInfo

from bayespension import Component, Study, study_schema
from bayespension.components.registry import MODELS
from bayespension.readers.source import Source
from bayespension.spec import Spec
from bayespension.study.plausibility import USUAL
from inference.real_data import ROOT

PAGE = ROOT / "docs" / "study-file.md"
SCHEMA = PAGE.with_name("study.schema.json")
INTRODUCTION = """# The study file

A study is a TOML file. `bayespension init EXAMPLE DIR` writes a commented one to start from.
This page is generated from the schema by `python -m inference.study_reference`. For an editor
that completes and checks keys, such as VS Code with Even Better TOML, save the
[JSON Schema](study.schema.json) beside the study, and begin that with
`#:schema ./study.schema.json`.

- Rates are fractions, and paths are relative to the study file. An unknown key is an error.
- A **schedule** is one value, or values by year or age: `{ 2020 = 0.12, 2030 = 0.15 }`. Each
  holds until the next, and the first also holds before its year.
- A **source** is a file name, a list of them, or a table of [options](#source).
- A **growth** rule is an index's name, a number, a schedule, or a table of [options](#growth).
- A component takes exactly one of `data` (fit it), `posterior` (a stored fit) and `fixed` (known
  values). `model` chooses among those below; the first of each component is the default.
- `model = ["markov", "semi-markov"]` lists several models to [compare](comparison.md). An entry
  can be a table of its own settings, with a `name`. `combine` is `"stacking"` or `"best"`.
- `priors = { mean = [0.02, 0.05] }` replaces a prior by its 90% interval. The report lists the
  names.
"""


def specs_in(annotation: Any) -> Iterator[type[Spec]]:
    if inspect.isclass(annotation) and issubclass(annotation, Spec):
        yield annotation
    for argument in get_args(annotation):
        yield from specs_in(argument)


def kind_of(field: FieldInfo) -> str:
    if nested := [spec for spec in specs_in(field.annotation) if spec is not Component]:
        shape = str(field.annotation).split("[")[0]
        lead = {"dict": "named ", "tuple": "list of "}.get(shape, "")
        return f"{lead}[{nested[0].__name__}](#{nested[0].__name__.lower()})"
    if found := re.search("(Year|Age|)Schedule", str(field.annotation)):
        return "schedule" + {"Year": " by year", "Age": " by age or service", "": ""}[found[1]]
    if "Component" in str(field.annotation):
        return "tables"
    schema = TypeAdapter(field.annotation).json_schema()

    def options(node: dict[str, Any]) -> list[dict[str, Any]]:
        if "$ref" in node:
            return options(schema["$defs"][node["$ref"].rpartition("/")[2]])
        return (
            [each for part in node["anyOf"] for each in options(part)]
            if "anyOf" in node
            else [node]
        )

    words = {"array": "list", "object": "table", "string": "text", "boolean": "true or false"}
    return " or ".join(
        ", ".join(f"`{json.dumps(value)}`" for value in option.get("enum", [option.get("const")]))
        if {"enum", "const"} & set(option)
        else words.get(option.get("type", "object"), option.get("type"))
        for option in options(schema)
        if option.get("type") != "null"
    )


def default_of(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if isinstance(value, Spec):
        value = getattr(value, "index", None)
    elif isinstance(value, dict):
        value = next(iter(value.values()), None)
    return "" if value in (None, (), "") else f"`{json.dumps(value)}`"


def usual_for(spec: type[Spec], name: str) -> str:
    found = next(
        filter(None, (USUAL.get(f"{kind.__name__}.{name}") for kind in spec.__mro__)), None
    )
    return " Usually {:g} to {:g}.".format(*found) if found else ""


def section(spec: type[Spec], title: str) -> str:
    rows = [
        f"| `{name}` | {kind_of(field)} | {default_of(field)} | "
        f"{' '.join((field.description or '').split())}{usual_for(spec, name)} |"
        for name, field in keys_of(spec).items()
    ]
    summary = inspect.cleandoc(spec.__doc__ or "")
    table = "\n".join(["| Key | Kind | Default | Meaning |", "|---|---|---|---|", *rows])
    return "\n\n".join(part for part in (f"## {title}", summary, table) if part)


def keys_of(spec: type[Spec]) -> dict[str, FieldInfo]:
    hidden = (
        {"posterior", "priors", "name", "combine", "rivals"}
        if issubclass(spec, Component)
        else set()
    )
    hidden |= {"table"} if spec is Source else set()
    return {
        name: field
        for name, field in spec.model_fields.items()
        if name not in hidden and field.annotation not in (None, type(None), Any)
    }


def titled_specs() -> dict[type[Spec], str]:
    titles: dict[type[Spec], str] = {}

    def visit(spec: type[Spec], title: str) -> None:
        if spec not in titles and spec not in (Component, Source):
            titles[spec] = title
            for field in keys_of(spec).values():
                for nested in specs_in(field.annotation):
                    visit(nested, nested.__name__)

    visit(Study, "Top level")
    for kind in MODELS:
        visit(kind, f'components.{kind.role}, model = "{kind.model}"')
    titles[Source] = "Source"
    return titles


def render() -> str:
    return "\n".join([INTRODUCTION, *(section(*item) + "\n" for item in titled_specs().items())])


if __name__ == "__main__":
    PAGE.write_text(render(), "utf-8")
    SCHEMA.write_text(json.dumps(study_schema(), indent=1) + "\n", "utf-8")
