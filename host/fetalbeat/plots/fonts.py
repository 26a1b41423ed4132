"""Sets any text: in matplotlib's own font, else in one of the system's, else spelled out."""

from functools import cache, lru_cache
from pathlib import Path

import matplotlib
from matplotlib import font_manager
from matplotlib.font_manager import FontProperties
from matplotlib.ft2font import FT2Font
from matplotlib.textpath import text_to_path

from fetalbeat.safe_text import printable

FAMILY = "DejaVu Sans"
CM_PER_POINT = 2.54 / 72
_MAX_CHARACTERS = 300  # more than fit across a page


def with_fonts(text: str) -> tuple[str, list[str]]:
    """Return one line, and its fonts. A letter that none has is given by its Unicode number."""
    found = [(letter, _family_with(letter)) for letter in printable(text)]
    line = "".join(letter if family else ascii(letter)[1:-1] for letter, family in found)
    return line, list(dict.fromkeys([FAMILY, *(family for _, family in found if family)]))


def typeset(
    text: str, size_pt: float, *, bold: bool = False, width_cm: float | None = None
) -> tuple[str, FontProperties]:
    """Return one line, cut to `width_cm`, and the fonts that hold all its characters."""
    line, families = with_fonts(text[:_MAX_CHARACTERS])
    font = FontProperties(family=families, size=size_pt, weight="bold" if bold else "normal")
    if width_cm is not None:
        while len(line) > 1 and (share := width_cm / width_of(line, font)) < 1:
            line = line[: max(0, int(len(line) * share) - 2)] + "…"
    return line, font


def width_of(line: str, font: FontProperties) -> float:
    """In centimetres."""
    return text_to_path.get_text_width_height_descent(line, font, ismath=False)[0] * CM_PER_POINT


@lru_cache(maxsize=4096)
def _family_with(letter: str) -> str | None:
    if _has(FAMILY, letter):
        return FAMILY
    return next((family for family in _system_families() if _has(family, letter)), None)


def _has(family: str, letter: str) -> bool:
    try:
        path = font_manager.findfont(FontProperties(family=[family]), fallback_to_default=False)
        font: FT2Font = font_manager.get_font(path)
    except (OSError, RuntimeError, ValueError):  # It was removed, or FreeType cannot read it.
        return False
    return font.scalable and font.get_char_index(ord(letter)) != 0


@cache
def _system_families() -> list[str]:
    """Matplotlib's other fonts are for mathematics, or draw a placeholder for every character."""
    bundled = Path(matplotlib.get_data_path())
    return sorted(
        {
            entry.name
            for entry in font_manager.fontManager.ttflist
            if not Path(entry.fname).is_relative_to(bundled) and "Resort" not in entry.name
        }
    )
