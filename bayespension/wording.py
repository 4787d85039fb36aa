"""A specification's validation errors, in plain words."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

_WHOLE, _NUMBER, _TABLE = "a whole number", "a number", "a table of keys, such as { … }"
_KINDS = {
    "int": _WHOLE,
    "float": _NUMBER,
    "finite": "a finite number",
    "bool": "true or false",
    "string": "text in quotation marks",
    "path": "a file's name in quotation marks",
    "date": "a day, such as 2024-12-31",
    "tuple": "a list, such as [ … ]",
    "list": "a list, such as [ … ]",
    "dict": _TABLE,
    "model": _TABLE,
    "is": "a table",
}
_NEEDS = {
    "greater_than": "above {gt}",
    "greater_than_equal": "{ge} or more",
    "less_than": "below {lt}",
    "less_than_equal": "{le} or less",
    "too_short": "at least {min_length} of them",
    "too_long": "at most {max_length} of them",
    "literal_error": "{expected}",
    "none_required": "nothing: this model takes none",
    "string_pattern_mismatch": "letters, digits, spaces and ( ) . , + - only",
}
_NO_KEYS = ("", "[key]", -1)


def describe(error: ValidationError, within: str = "") -> list[str]:
    """One line for each problem, beginning with its key."""
    problems = error.errors()
    lines: dict[tuple[str, str], str] = {}
    for problem in problems:
        place = problem["loc"]
        deeper = any(p["loc"][: len(place)] == place != p["loc"] for p in problems)
        if problem["type"] == "too_short" and deeper:
            continue  # only because its items were refused
        key = ".".join(str(part) for part in (within, *place) if _is_key(part))
        text = _text(problem)
        # Each kind that a key may take refuses it in turn; the first says enough.
        label = text if problem["type"] == "value_error" else ""
        lines.setdefault(
            (key, label), f"{key}: {text}" if key and not text.startswith(f"{key}.") else text
        )
    return list(lines.values())


def _is_key(part: object) -> bool:
    of_a_union = isinstance(part, str) and (part.endswith("]") or part in ("int", "float", "str"))
    return part not in _NO_KEYS and not of_a_union


def _text(problem: Mapping[str, Any]) -> str:
    kind, found = problem["type"], problem["input"]
    if kind == "missing":
        return "is missing; add it."
    if kind in ("value_error", "assertion_error"):
        return str(problem["msg"].removeprefix("Value error, "))
    limits = {k: f"{v:g}" if isinstance(v, float) else v for k, v in problem.get("ctx", {}).items()}
    wanted = _NEEDS[kind].format(**limits) if kind in _NEEDS else _KINDS.get(kind.split("_")[0])
    shown = str(found).lower() if isinstance(found, bool) else repr(found)[:80]
    subject = "has the key" if "[key]" in problem["loc"] else "is"
    return f"{subject} {shown}. Give {wanted or 'another value'}."
