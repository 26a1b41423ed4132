"""The manual's examples run, and what it points to exists."""

import re
import shlex
from pathlib import Path

import click
import pytest

from fetalbeat.cli import COMMANDS, main
from tests.support.cli import run
from tests.support.tools import require

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# These need nothing outside this machine, end by themselves, and take a few seconds at most.
RUN = {"analyze", "bench", "cancel", "compare", "info", "replay", "report", "score", "simulate"}
RUN |= {"vectors", "extract"}
PUBLIC_RECORD = re.compile(
    r"(adfecgdb|cinc2013|ctu_uhb|daisy|mitdb|nifecgdb|ninfea|nstdb|ptb|tpehgt)(/|$)"
)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text_of(page):
    return page.read_text(encoding="utf-8")


def prose_of(page):
    return FENCED.sub("", text_of(page))


def commands_in(page):
    """The arguments of each `fetalbeat` line in a fenced or indented block."""
    blocks = FENCED.sub(
        lambda block: re.sub(r"(?m)^", "    ", block[2]) if block[1] in ("sh", "") else "",
        text_of(page).replace("\\\n", " "),
    )
    for line in re.findall(r"^ {4,}fetalbeat (.*)", blocks, re.MULTILINE):
        yield shlex.split(re.split(r" [|>]", line)[0], comments=True)


def made_earlier(name):
    return any(name in (path.name, path.stem) for path in Path().iterdir())


def can_run(name, options):
    """Whether a command needs no board, and only public records or an earlier example's files."""
    records = options.get("records") or [options.get("record")]
    return (
        name in RUN
        and options.get("port", "virtual") in ("virtual", "qemu")
        and all(not each or PUBLIC_RECORD.match(each) or made_earlier(each) for each in records)
    )


@pytest.mark.usefixtures("data")
@each_page
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, *arguments in commands_in(page):
        assert name in COMMANDS
        command = main.get_command(click.Context(main), name)
        options = command.make_context(name, list(arguments)).params
        if can_run(name, options):
            if options.get("port") == "qemu":
                require("arm-none-eabi-gcc", "qemu-system-arm")
                arguments += [] if options["duration_s"] else ["--duration", 20]  # it is slow
            run(name, *arguments)
    names = {}
    for language, code in FENCED.findall(text_of(page)):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@each_page
def test_links_paths_and_make_targets_exist(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose_of(page)):
        target = page.parent / name if name else page
        assert target.exists()
        assert not anchor or anchor in anchors_of(target)
    for path in re.findall(
        r"`((?:host|firmware|kernels_c|tests|evaluation)/[\w./]*)`", prose_of(page)
    ):
        assert (ROOT / path).exists()
    targets = re.findall(r"^([\w-]+):", text_of(ROOT / "Makefile"), re.MULTILINE)
    assert set(re.findall(r"(?:`|^ *)make ([\w-]+)(?=`|$| +[A-Z#])", text_of(page), re.M)) <= {
        *targets
    }


def test_the_readme_lists_every_page():
    manual = text_of(PAGES[0]).partition("## Manual")[2]
    listed = re.findall(r"\]\((docs/[\w-]+\.md)\)", manual)
    assert {ROOT / name for name in listed} == set(PAGES[1:])


def test_every_command_has_an_example():
    shown = "".join(map(text_of, PAGES))
    assert [name for name in COMMANDS if f"fetalbeat {name}" not in shown] == []
