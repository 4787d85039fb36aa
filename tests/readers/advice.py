"""Read a table as a user would: doing what each refusal says."""

import re
import tomllib
import warnings

import pytest

import bayespension as bp

_SETTING = re.compile(r'\b([a-z_]+) = (\{(?:[^{}]|\{[^{}]*\})*\}|\[[^\]]*\]|"[^"]*"|true|[0-9-]+)')


def settings_in(message):
    """The first value that the message offers for each option."""
    found = {}
    for key, value in _SETTING.findall(message):
        found.setdefault(key, value)
    return found


def advised(error, key, answer="…"):
    """`answer` goes where the message leaves a gap."""
    value = settings_in(str(error))[key].replace("its header", answer).replace("…", answer)
    return tomllib.loads(f"{key} = {value}")


def refusal(*files, **options):
    with pytest.raises(bp.InputError) as caught:
        noted(*files, **options)
    return str(caught.value)


def noted(*files, **options):
    """The tidy table, and its notes as one text."""
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", bp.InputWarning)
        table = bp.read(*files, **options)
    return table, "\n".join(str(each.message) for each in notes)


def following(key, *files, answer="…", **options):
    """The table that comes of following the refusal's advice on one option."""
    return noted(*files, **options | advised(refusal(*files, **options), key, answer))[0]
