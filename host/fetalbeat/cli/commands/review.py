from contextlib import closing
from pathlib import Path

import click

from fetalbeat.cli.commands.monitor import page_options, serve
from fetalbeat.cli.options import Reader, record_options
from fetalbeat.cli.printing import note, print_choice, progress
from fetalbeat.feed.frames import Feed
from fetalbeat.monitor.review.detection import Detection, detect
from fetalbeat.monitor.review.journal import Journal
from fetalbeat.monitor.review.session import Review


@click.command("review")
@click.argument("record")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="reviews",
    show_default=True,
    metavar="DIR",
    help="Save the review in this folder, or go on with the one that is there.",
)
@click.option(
    "--hindsight/--no-hindsight",
    default=True,
    show_default=True,
    help="Start from the beats of hindsight, or of the live detector, which is faster.",
)
@page_options
@record_options
def command(
    record: str, out: Path, hindsight: bool, http_port: int | None, no_browser: bool, read: Reader
) -> None:
    """Check and correct a recording's fetal beats in the browser, until Ctrl-C.

    Every step is saved at once, and the recording is never changed. Give the saved file to
    `report`, `extract` or `score` with --beats.
    """
    feed = Feed(read(record))
    print_choice(feed)

    def find_beats() -> Detection:
        with progress(feed.record.name, feed.length * (1 + hindsight)) as advance:
            return detect(feed, hindsight, advance)

    with closing(Journal(feed, out, find_beats)) as journal:
        engine = "hindsight" if journal.corrected.detection.hindsight else "the live detector"
        verb = "goes on" if journal.resumed else "starts"
        note(f"The review {verb} from the beats of {engine}.")
        review = Review(feed, journal)
        note(f"It is saved as {journal.annotations} and {journal.table}.")
        serve(review, http_port, browser=not no_browser)
