"""Keeps text from files and users as text, wherever it is shown."""

import re
import unicodedata

# Controls, formatting marks (which can reverse a line), line separators and lone surrogates.
_UNPRINTABLE = {"Cc", "Cf", "Cs", "Zl", "Zp"}
_FORMULA_STARTS = ("=", "+", "-", "@")


def printable(text: object) -> str:
    """Return one line in which each character that could steer a terminal is spelled out.

    Rich reads square brackets in a string as markup, so give it `rich.text.Text(printable(...))`.
    """
    return "".join(
        ascii(character)[1:-1] if unicodedata.category(character) in _UNPRINTABLE else character
        for character in str(text)
    )


def printable_lines(text: object) -> str:
    """Like `printable`, for a message that may have several lines."""
    return "\n".join(map(printable, str(text).split("\n")))


def spreadsheet_cell(text: object) -> str:
    """Return text that a spreadsheet will not run as a formula. `csv` adds the quotes."""
    cell = printable(text)
    return f"'{cell}" if cell.lstrip().startswith(_FORMULA_STARTS) else cell


def ascii_text(text: object) -> str:
    """Return text as one line of ASCII, for a header."""
    line = re.sub("[\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}]", "u", printable(text))
    return line.encode("ascii", "replace").decode()
