"""The public functions, commands and study keys. A released line may be extended, never removed."""

import inspect
from pathlib import Path

import typer

import bayespension as bp
from bayespension.cli import app
from bayespension.components.registry import MODELS
from bayespension.spec import Spec
from inference.study_reference import keys_of, titled_specs

PINNED = Path(__file__).with_name("interface.txt")


def arguments(function):
    signature = inspect.signature(function)
    plain = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    return signature.replace(parameters=plain, return_annotation=signature.empty)


def interface():
    for name in bp.__all__:
        value = getattr(bp, name)
        if inspect.isfunction(value):
            yield f"{name}{arguments(value)}"
        else:
            ours = [k for k in value.__mro__ if k.__module__.startswith("bayespension")]
            own = () if value in MODELS else {n for k in ours if k is not Spec for n in vars(k)}
            yield " ".join(
                [f"{name}:", *sorted(n for n in own if not n.startswith(("_", "model_")))]
            )
    for name, command in typer.main.get_command(app).commands.items():
        flags = (flag for each in command.params for flag in (*each.opts, *each.secondary_opts))
        yield f"bayespension {name} {' '.join(flags)}".strip()
    for spec, title in titled_specs().items():
        yield f"[{title}] {' '.join(keys_of(spec))}"


def test_the_interface_is_the_pinned_one():
    assert list(interface()) == PINNED.read_text("utf-8").splitlines()


def test_the_type_stub_lists_every_public_name():
    stub = Path(bp.__file__).with_suffix(".pyi").read_text("utf-8")
    assert [name for name in bp.__all__ if f"{name} as {name}" not in stub] == []
    assert Path(bp.__file__).with_name("py.typed").exists()
