"""When to search, when to learn, and what to give out: the twin of `fetus_follow.c`."""

from collections.abc import Iterator

from fetalbeat.model import chain, trust
from fetalbeat.model.fixed import round_shift
from fetalbeat.model.lead_history import BLOCK, History
from fetalbeat.model.mother_canceller import CancellerState
from fetalbeat.model.mother_match import SHAPE_TICKS, balance_q4, sharpness_q8
from fetalbeat.model.tracker import Tracker
from fetalbeat.stream import Status

FIRST_SEARCH_TICKS = 1000
LEARN_TICKS = 256
SEARCH_TICKS = 480
EAGER_SEARCHES = 4
TAIL_FRAMES = 1


class Fetus:
    def __init__(self, leads: int, start: int) -> None:
        self.tracker = Tracker(leads, start)
        self.trust = trust.Trust(2 * start)
        self.learned = self.searched = start + FIRST_SEARCH_TICKS - SEARCH_TICKS
        self.searches = 0

    def review(self, history: History, canceller: CancellerState, ended: bool) -> None:
        tracker, now = self.tracker, 2 * history.end
        tracker.trace(history)
        if self.trust.trusted:
            self.searches = 0
        is_eager = self.searches < EAGER_SEARCHES or self.trust.hopeful
        wait = SEARCH_TICKS if is_eager else 2 * SEARCH_TICKS
        if not ended and not self.trust.trusted and tracker.next - self.searched >= wait:
            if tracker.search(history) and self.trust.locked:
                self.trust.chain = chain.Chain()
            self.searched = tracker.next
            self.searches += 1
        elif tracker.weight and tracker.next - self.learned >= LEARN_TICKS:
            if not self.trust.trusted or self.trust.reading(now).status is Status.OK:
                tracker.learn(history)
            self.learned = tracker.next
        self.trust.chain.join(tracker.beats, canceller.rate, now)
        if not ended:
            shapes = tracker.shape, canceller.mother.shape[: tracker.leads]
            sharpness = trust.Sharpness(*map(sharpness_q8, shapes))
            self.trust.judge(canceller.rate, sharpness, 2 * tracker.next)

    def beats(self, history: History, ended: bool) -> Iterator[int]:
        """Yield the frames of the R peaks that have become final, in conditioned time."""
        now = 2 * history.end
        since = now - (trust.LAG + 2 * BLOCK if ended else chain.FRAMES)
        until = now - (SHAPE_TICKS // 4 if ended else trust.LAG)
        for frame in self.trust.beats(since, until):
            yield frame + round_shift(balance_q4(self.tracker.shape), 3) - TAIL_FRAMES
