"""Text for a console or a redirected file whose encoding lacks some of its characters."""

import codecs
import sys

_HANDLER = "bayespension.spelt_out"
_IN_ASCII = {
    **dict.fromkeys("−–\u2010\u2011\u2012", "-"),
    **dict.fromkeys("\u00a0\u2009\u202f", " "),
    **dict.fromkeys("\u2018’", "'"),
    **dict.fromkeys("“”", '"'),
    "—": "--",
    "…": "...",
    "×": "x",
    "·": "*",
    "÷": "/",
    "±": "+/-",
    "≥": ">=",
    "≤": "<=",
    "≠": "!=",
    "≈": "~",
    "→": "->",
    "²": "^2",
    "€": "EUR",
    "£": "GBP",
}


def spell_out_missing_characters() -> None:
    """From now on, print a sign that a stream lacks in ASCII, and anything else as its code."""
    codecs.register_error(_HANDLER, _spelt_out)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=_HANDLER)


def _spelt_out(error: UnicodeError) -> tuple[str, int]:
    """The brackets keep a code's digits apart from those of a number beside it."""
    assert isinstance(error, UnicodeEncodeError)
    missing = error.object[error.start : error.end]
    return "".join(_IN_ASCII.get(each, f"<U+{ord(each):04X}>") for each in missing), error.end
