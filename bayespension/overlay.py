"""Changes laid over settings, key by key, as scenarios and tiers make them."""

from collections.abc import Iterable, Mapping
from typing import Any

from bayespension.errors import InputError
from bayespension.spec import Spec


def has_steps(value: Any) -> bool:
    """Whether it is a schedule of values by year or age."""
    return isinstance(value, Mapping) and any(
        str(key).isdigit() and not isinstance(each, Mapping | Spec) for key, each in value.items()
    )


def overlaid(base: Any, changes: Any, whole: tuple[type, ...] = ()) -> Any:
    """A schedule, source or rate is replaced whole, and so is anything of the kinds in `whole`."""
    if not isinstance(changes, Mapping):
        return changes
    if isinstance(base, Spec) and not (base.replaced_whole or isinstance(base, whole)):
        if base.reset_by_empty_table and not changes:
            return changes
        # A default rule is written out if it is changed, so that it keeps its other keys.
        kept = {*base.model_fields_set, *changes}
        untouched = [keys for keys in base.alternatives if changes.keys().isdisjoint(keys)]
        if len(untouched) < len(base.alternatives):
            kept = kept.difference(*untouched)
        base = {key: value for key, value in base if key in kept}
    is_source = not {"file", "files", "soa_table"}.isdisjoint(changes)
    if not isinstance(base, Mapping) or is_source or any(map(has_steps, (base, changes))):
        return changes
    return {**base, **{key: overlaid(base.get(key), each, whole) for key, each in changes.items()}}


def remove_keys(settings: dict[str, Any], removed: Iterable[str]) -> None:
    """Take dotted keys out of `settings`, leaving the tables that it shares with others alone."""
    for dotted in removed:
        table, (*parents, last) = settings, dotted.split(".")
        for key in (*parents, last):
            if not isinstance(table, dict) or table.get(key) is None:
                raise InputError(f"remove: the fund has no '{dotted}'. Check the key.")
            if key != last:
                table[key] = dict(overlaid(table[key], {}) or table[key])
                table = table[key]
        del table[last]
