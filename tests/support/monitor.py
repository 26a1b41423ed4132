"""Made-up readings, and a monitor that runs beside a test."""

import re
import threading
import time
from contextlib import contextmanager

from fetalbeat.feed.frames import Feed
from fetalbeat.monitor.record_source import Playback
from fetalbeat.monitor.server import Server
from fetalbeat.simulation.pregnancy import Simulation
from fetalbeat.stream import LeadState, RateClass, Reading, Status

PATIENCE_S = 45
STEADY = Simulation(maternal_bpm=77, fetal_uv=40, breathing=0, variability=0)
"""140 and 77 bpm, and clear enough for any detector."""
NEAR_140 = re.compile("^(13[7-9]|14[0-3])$")


def readings(*stretches):
    """Return two leads' readings for stretches of (seconds, fetal bpm or None)."""
    rates = [bpm for seconds, bpm in stretches for _ in range(round(4 * seconds))]
    return [_reading((number + 1) / 4, bpm) for number, bpm in enumerate(rates)]


def _reading(t_s, bpm):
    if bpm is None:
        leads = (LeadState.OK, LeadState.OFF)
        return Reading(t_s, None, None, Status.LEAD_OFF, 0, RateClass.NONE, leads)
    rate_class = RateClass("low" if bpm < 110 else "high" if bpm > 160 else "normal")
    return Reading(t_s, bpm, 80.2, Status.OK, 90, rate_class, (LeadState.OK,) * 2)


def beat_frames(count, early=(), dropped=()):
    """Return the frames of beats at 150 bpm, so 0.4 s apart, with some early and some left out."""
    return [200 * n - 60 * (n in early) for n in range(1, count) if n not in dropped]


def playback_of(record, at_s=0):
    """Return a record's playback, paused."""
    feed = Feed(record)
    playback = Playback(feed, feed.settings())
    playback.command("pause", True)
    playback.command("seek", at_s)
    return playback


@contextmanager
def running(source):
    stop = threading.Event()
    worker = threading.Thread(target=source.run, args=(stop,))
    worker.start()
    try:
        yield source
    finally:
        stop.set()
        worker.join()


@contextmanager
def serving(source, port=0):
    server = Server(source, port)
    with server.serving():
        yield server


def until(condition):
    """Wait for a condition, and return its value."""
    deadline = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


@contextmanager
def watching(source):
    """Run a source and serve it. Yield the server."""
    with running(source), serving(source) as server:
        yield server


def hurry(session, live, to_s):
    """Run a virtual board 60 times too fast up to a time, then at the speed of life again."""
    board = session._source._board._port
    board._rate_hz = 60 * 500
    while live.history.newest_s < to_s:
        time.sleep(0.02)
    board._rate_hz, board._owed = 500, 0.0
    time.sleep(2)
