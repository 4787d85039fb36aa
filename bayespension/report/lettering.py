"""Names in scripts that Matplotlib's own font lacks, such as Devanagari or Chinese."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.text import Text

_BOXES = "Last Resort"
"""The font that has a box for every character."""


@contextmanager
def lettered_by_viewer() -> Iterator[None]:
    """For an SVG whose text stays text. Its viewer finds the letters, so none is missing."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def needs_other_fonts(figure: Figure) -> bool:
    return any(_lacking(text.get_text()) for text in _texts(figure))


def make_legible(figure: Figure, stand_ins: dict[str, str]) -> None:
    """Draw with any installed font that has the letters, or else put a number such as [1].

    `stand_ins` gains the number of each such name, so that several figures can share them.
    """
    for text in _texts(figure):
        others = dict.fromkeys(filter(None, map(_family_with, _lacking(text.get_text()))))
        text.set_fontfamily([*text.get_fontfamily(), *others])
        text.set_text(_numbered(text.get_text(), stand_ins))
    for axis in (each for axes in figure.axes for each in (axes.xaxis, axes.yaxis)):
        # Ticks take their labels from the axis again whenever they are drawn.
        labels = [label.get_text() for label in axis.get_ticklabels()]
        if (shown := [_numbered(label, stand_ins) for label in labels]) != labels:
            axis.set_ticks(axis.get_ticklocs(), shown)


def _texts(figure: Figure) -> list[Text]:
    for axes in figure.axes:  # asking for the ticks' labels fills them in
        axes.get_xticklabels()
        axes.get_yticklabels()
    return figure.findobj(Text)


def _numbered(text: str, stand_ins: dict[str, str]) -> str:
    letters = re.escape("".join(each for each in _lacking(text) if not _family_with(each)))
    if not letters:
        return text
    word = rf"\w*[{letters}][\w{letters}]*"
    return re.sub(
        rf"{word}( {word})*",
        lambda name: stand_ins.setdefault(name[0], f"[{len(stand_ins) + 1}]"),
        text,
    )


def _lacking(text: str) -> list[str]:
    if text.isascii():
        return []
    usual = get_font(findfont(FontProperties()))
    return [each for each in text if each != "\n" and not usual.get_char_index(ord(each))]


@cache
def _family_with(letter: str) -> str | None:
    upright = (f for f in fontManager.ttflist if (f.style, f.weight) == ("normal", 400))
    for family in sorted({font.name for font in upright if not font.name.startswith(_BOXES)}):
        if get_font(findfont(FontProperties(family=[family]))).get_char_index(ord(letter)):
            return family
    return None
