"""Markdown tables, and their places in the manual."""

import re
import sys
from pathlib import Path

from fetalbeat import FetalbeatError
from fetalbeat.cli.printing import number

DOCS = Path(__file__).parents[1] / "docs"


def table(headings, rows):
    rule = ["---", *["---:"] * (len(headings) - 1)]
    return "".join(f"| {' | '.join(row)} |\n" for row in (headings, rule, *rows))


def row(label, values, decimals=2):
    return [label, *(number(value, decimals) for value in values)]


def table_under(heading):
    """Matches the first table after a heading of the page, as its second group."""
    return re.compile(rf"(^## {heading}\n(?:(?!\|).*\n)*)((?:\|.*\n)+)", re.MULTILINE)


def publish(path, tables):
    """Print each table under its heading. With --write, put them in the page too."""
    page = path.read_text(encoding="utf-8")
    for heading, text in tables.items():
        print(f"## {heading}\n\n{text}")
        page = table_under(heading).sub(rf"\g<1>{text}", page)
    if "--write" in sys.argv:
        path.write_text(page, encoding="utf-8")


def run_main(main):
    try:
        main()
    except FetalbeatError as error:
        sys.exit(f"Error: {error}\nGet the records as docs/accuracy.md says.")
