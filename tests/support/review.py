"""A review of a simulated record, whose detector made the mistakes that a test wants."""

from contextlib import closing, contextmanager
from dataclasses import replace

import numpy as np

from fetalbeat.feed.frames import Feed
from fetalbeat.monitor.review.detection import Detection
from fetalbeat.monitor.review.journal import Journal
from fetalbeat.monitor.review.session import Review
from tests.support.monitor import STEADY

BEATS_S = np.round(STEADY.fetal_beats_s(60), 3).tolist()


def detection(duration_s=60, without=(), extra_s=(), **fields):
    fetal_s = np.sort([*np.delete(STEADY.fetal_beats_s(duration_s), list(without)), *extra_s])
    maternal_s = list(map(float, STEADY.maternal_beats_s(duration_s)))
    return replace(Detection(True, fetal_s.round(3).tolist(), maternal_s, [], [], []), **fields)


@contextmanager
def reviewing(folder, duration_s=60, name="simulated", **mistakes):
    feed = Feed(STEADY.record(duration_s, name))
    with closing(Journal(feed, folder, lambda: detection(duration_s, **mistakes))) as journal:
        yield Review(feed, journal)
