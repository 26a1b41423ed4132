"""Runs a record through a board's pipeline instead of the host's."""

from fetalbeat.analysis.analyze import OnOutput, run
from fetalbeat.analysis.result import Result
from fetalbeat.device.board import Board
from fetalbeat.feed.frames import Feed
from fetalbeat.stream import Settings

_BLOCK_FRAMES = 2000  # long enough to fill most messages, short enough for a lively display


def replay(
    feed: Feed, board: Board, settings: Settings, on_output: OnOutput | None = None
) -> Result:
    """Return what `analyze` would, bit for bit, if the board's firmware is right."""
    engine = board.replay(settings)
    return run(feed, engine, on_output, settings=settings, block_frames=_BLOCK_FRAMES)
