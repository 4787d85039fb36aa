"""The promised interface as text: `python -m inference.release.interface` writes it for the tests.

A line is a function with its arguments, a command with its flags, a table with its keys, or
`subject: names`. `promises` splits the lines, so that one list can be held against another.
"""

import inspect
import json
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import typer
from pydantic_core import to_jsonable_python

import bayespension as bp
from bayespension.cli import app
from bayespension.components.registry import MODELS
from bayespension.readers.source import Source
from bayespension.spec import Spec
from inference.release import outputs
from inference.study_reference import keys_of, specs_in, titled_specs

RELEASES = Path(__file__).parents[2] / "tests" / "formats"
CURRENT = RELEASES.with_name("interface.txt")


def declared() -> Iterator[str]:
    """All that can be told without running a study."""
    yield from _python()
    yield from _commands()
    for spec, title in titled_specs().items():
        yield f"[{title}] {' '.join(keys_of(spec))}"
    yield from _methods()
    yield from _flag_defaults()
    yield from _keys(bp.Study, "study")
    yield from _keys(Source, "source")
    yield from _models()


def promises(lines: Iterable[str]) -> set[str]:
    """Each thing that a program may rely on. A later release may add to them, and drop none."""
    found = set()
    for line in lines:
        subject, bracket, rest = line.partition("(")
        if line.startswith("["):
            continue  # titled by a private class; the lines by path promise the same keys
        if bracket and " " not in subject:
            names = _of_arguments(rest.removesuffix(")").split(", "))
        elif ":" in line:
            subject, _, rest = line.partition(":")
            names = [each for word in rest.split() for each in (word, word.partition("=")[0])]
        else:
            program, command, *names = line.split()
            subject = f"{program} {command}"
        found |= {subject, *(f"{subject}: {name}" for name in names)}
    return found


def write(file: Path, lines: Iterable[str]) -> None:
    file.write_text("".join(f"{line}\n" for line in lines), "utf-8")


def _of_arguments(arguments: list[str]) -> list[str]:
    """Their defaults and places, and which are required: one more of those breaks every call."""
    named = [each for each in arguments if each and not each.startswith("*")]
    star = next((at for at, each in enumerate(arguments) if each.startswith("*")), len(arguments))
    places = [
        f"{each.partition('=')[0]} at {at}" for at, each in enumerate(arguments[:star]) if each
    ]
    variadic = [each for each in arguments if each.startswith("*") and each != "*"]
    return [*named, *places, *variadic, f"requires {[each for each in named if '=' not in each]}"]


def _arguments(function: Callable[..., Any]) -> inspect.Signature:
    signature = inspect.signature(function)
    plain = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return signature.replace(parameters=plain, return_annotation=signature.empty)


def _members(kind: type) -> list[str]:
    ours = [each for each in kind.__mro__ if each.__module__.startswith("bayespension")]
    own = () if kind in MODELS else {n for each in ours if each is not Spec for n in vars(each)}
    return sorted(name for name in own if not name.startswith(("_", "model_")))


def _python() -> Iterator[str]:
    for name in bp.__all__:
        value = getattr(bp, name)
        if inspect.isfunction(value):
            yield f"{name}{_arguments(value)}"
        else:
            yield " ".join([f"{name}:", *_members(value)])


def _methods() -> Iterator[str]:
    for name in (name for name in bp.__all__ if inspect.isclass(getattr(bp, name))):
        kind = getattr(bp, name)
        if not issubclass(kind, Spec | Exception):
            yield f"{name}{_arguments(kind)}"
        for member in _members(kind):
            if inspect.isroutine(method := getattr(kind, member, None)) and callable(method):
                yield f"{name}.{member}{_arguments(method)}"


def _commands() -> Iterator[str]:
    for name, command in typer.main.get_command(app).commands.items():
        flags = (flag for each in command.params for flag in (*each.opts, *each.secondary_opts))
        yield f"bayespension {name} {' '.join(flags)}".strip()


def _flag_defaults() -> Iterator[str]:
    for name, command in typer.main.get_command(app).commands.items():
        optional = [each for each in command.params if not each.required]
        if defaults := [f"{each.opts[0]}={_text(each.default)}" for each in optional]:
            yield f"bayespension {name} defaults: {' '.join(defaults)}"


def _models() -> Iterator[str]:
    first = {kind.role: kind.model for kind in reversed(MODELS)}
    yield f"default models: {' '.join(f'{role}={first[role]}' for role in sorted(first))}"
    for kind in MODELS:
        place = f"study.components.{kind.role}[{kind.model}]"
        yield from _keys(kind, place)
        names = {
            "class": [kind.__name__],
            "priors": kind.model_construct().default_priors(),
            "tables": kind.evidence_names,
        }
        yield from (f"{place} {what}: {' '.join(each)}" for what, each in names.items() if each)


def _keys(spec: type[Spec], place: str) -> Iterator[str]:
    """The keys by their path: a required `key`, or `key=default`, and each `key~choice`."""
    fields = {name: field for name, field in spec.model_fields.items() if name != "rivals"}
    words = []
    for name, field in fields.items():
        default = field.get_default(call_default_factory=True)
        words.append(name if field.is_required() else f"{name}={_text(default)}")
        words += [f"{name}~{_text(choice)}" for choice in _choices(field.annotation)]
    yield f"{place}: {' '.join(words)}"
    for name, field in fields.items():
        for nested in dict.fromkeys(specs_in(field.annotation)):
            if nested not in (Source, bp.Component):
                yield from _keys(nested, f"{place}.{name}")


def _choices(annotation: Any) -> list[Any]:
    annotation = getattr(annotation, "__value__", annotation)  # of a type alias
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return list(dict.fromkeys(each for part in get_args(annotation) for each in _choices(part)))


def _text(default: Any) -> str:
    """One word. A table gives only what differs from its own defaults, which have their line."""
    if isinstance(default, Spec):
        default = default.model_dump(mode="json", exclude_defaults=True)
    return json.dumps(to_jsonable_python(default), separators=(",", ":")).replace(" ", "_")


if __name__ == "__main__":
    write(CURRENT, [*declared(), *outputs.written()])
