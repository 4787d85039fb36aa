"""A study's settings as plain rows, for the page and the workbook."""

from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any

_LEFT_OUT = ("format", "title", "provenance", "priors", "description")


def assumptions(manifest: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Dotted keys and their values. A file is given by name alone; unused options are omitted."""
    study = dict(manifest["study"])
    study["components"] = {
        role: manifest["fits"][role]["specification"] | settings
        for role, settings in study["components"].items()
    }
    return list(_rows(study, ""))


def _rows(settings: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if key in _LEFT_OUT or not _given(value):
            continue
        deep = (
            isinstance(value, Mapping)
            and "file" not in value
            and any(isinstance(each, Mapping | list) for each in value.values())
        )
        if deep and not prefix.count(".") > 2:
            yield from _rows(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", _text(value, key)


def _given(value: Any) -> bool:
    return not (value is None or value is False or value in ("", [], {}))


def _text(value: Any, key: str = "") -> str:
    if isinstance(value, Mapping):
        parts = [
            _text(each, name)
            if name == "file"
            else f"{name}: {f'({_text(each)})' if isinstance(each, Mapping) else _text(each, name)}"
            for name, each in value.items()
            if _given(each)
        ]
        return ", ".join(parts)
    if isinstance(value, list):
        return (
            "["
            + ("; " if any(isinstance(each, Mapping) for each in value) else ", ").join(
                map(_text, value)
            )
            + "]"
        )
    if isinstance(value, float):
        return f"{value:,.12g}"
    return PurePath(value).name if key in ("file", "posterior") else str(value)
