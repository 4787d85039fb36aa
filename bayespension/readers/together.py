"""The sources inside any settings, and copies of those settings whose sources are read together."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from typing import Any

from bayespension.errors import Problems
from bayespension.readers.inputs import Inputs
from bayespension.readers.source import Source
from bayespension.spec import Spec


def sources_in(value: object, key: str = "") -> Iterator[tuple[str, Source]]:
    """Every source inside a specification, with its dotted key."""
    if isinstance(value, Source):
        yield key, value
    elif isinstance(value, Spec | Mapping | tuple):
        items = enumerate(value) if isinstance(value, tuple) else dict(value).items()
        for name, item in items:
            yield from sources_in(item, f"{key}.{name}" if key else str(name))


@contextmanager
def read_together[T](settings: T, currency: str = "") -> Iterator[T]:
    """A copy of the settings whose sources share one `Inputs`, unless they already share one.

    On leaving, the columns that nothing has read are noted or refused, along with any error.
    """
    sources = [source for _, source in sources_in(settings)]
    if sources and all(source.inputs for source in sources):
        yield settings
        return
    inputs, problems = Inputs(currency), Problems()
    with problems.at(""):
        yield sharing(inputs, settings)
    with problems.at(""):
        inputs.close()
    problems.raise_any()


def sharing[T](inputs: Inputs, settings: T) -> T:
    """Only what holds a source is copied, and what was one object stays one object."""
    copies: dict[int, Any] = {}

    def copied(value: Any) -> Any:
        if id(value) not in copies:
            copies[id(value)] = rebuilt(value)
        return copies[id(value)]

    def changed(items: Mapping[Any, Any]) -> dict[Any, Any]:
        return {key: new for key, old in items.items() if (new := copied(old)) is not old}

    def rebuilt(value: Any) -> Any:
        if isinstance(value, Spec):
            fields, private = changed(vars(value)), changed(value.__pydantic_private__ or {})
            if isinstance(value, Source) or fields or private:
                value = value.among(inputs) if isinstance(value, Source) else copy(value)
                vars(value).update(fields)  # `model_copy` would count them as set by the user
                (value.__pydantic_private__ or {}).update(private)
        elif isinstance(value, dict) and (items := changed(value)):
            value = value | items
        elif isinstance(value, tuple | list) and changed(dict(enumerate(value))):
            value = getattr(value, "_make", type(value))(map(copied, value))
        return value

    shared: T = copied(settings)
    return shared
