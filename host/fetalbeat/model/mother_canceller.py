"""Keeps the mother learned, and the history free of her: the twin of `mother_canceller.c`."""

from enum import IntEnum

from fetalbeat.model import mother_cycle
from fetalbeat.model.beat_rate import Rate
from fetalbeat.model.fixed import round_shift
from fetalbeat.model.lead_history import BLOCK, History
from fetalbeat.model.mother_beats import REFRACTORY, Mother
from fetalbeat.model.mother_guess import LEARN_TICKS
from fetalbeat.model.mother_match import SHAPE_TICKS
from fetalbeat.stream import TICK_RATE_HZ

LONGEST_TICKS = 400
RETRY_TICKS = 256
PATIENCE_TICKS = 30 * TICK_RATE_HZ
SHORT_PATIENCE_TICKS = 5 * TICK_RATE_HZ
ROUGH_Q10 = 200
MISFITS_Q8 = 128
HARM_Q8 = 64
SCANS_PER_STEP = 6


class State(IntEnum):
    AWAITED = 0
    ABSENT = 1
    KNOWN = 2
    DOUBTED = 3


class CancellerState:
    def __init__(self, leads: int, rows: int) -> None:
        self.mother = Mother(rows)
        self.cycle = mother_cycle.Template(leads)
        self.rate = Rate()
        self.heard = self.learned = 0
        self.state = State.AWAITED

    def step(self, history: History, proven: bool, ended: bool) -> list[int]:
        """Work on a block, and return the frames of her new beats."""
        waiting = history.end - self.cycle.done
        scanned = self.state < State.KNOWN or history.end - self.mother.next < 4 * BLOCK
        if not ended and scanned and waiting >= LEARN_TICKS + SHAPE_TICKS // 2:
            self._learn(history)
        elif proven:
            self.learned = history.end
        elif self.state is State.KNOWN and self._is_doubtful(history.end):
            self.state = State.DOUBTED
        added = self._scan(history, ended) if self.state >= State.KNOWN else []
        if ended:
            self.cycle.advance(history, history.end)
        elif self.state is State.KNOWN:
            until = min(self.mother.known - mother_cycle.BEFORE, self.heard + LONGEST_TICKS)
            self.cycle.advance(history, until)
        return added

    def _learn(self, history: History) -> None:
        self.heard, self.learned = self.cycle.done, history.end
        beats_q8 = self.mother.learn(history, self.cycle.done)
        self.cycle.learn(history, beats_q8)
        self.state = State.KNOWN if beats_q8 else State.ABSENT
        if not beats_q8:
            self.cycle.advance(history, self.cycle.done + RETRY_TICKS)

    def _is_doubtful(self, now: int) -> bool:
        poor = (
            self.mother.misfits_q8 > MISFITS_Q8
            or self.rate.roughness_q10(2) > ROUGH_Q10
            or self.cycle.harm_q8 > HARM_Q8
        )
        return now - self.learned > (SHORT_PATIENCE_TICKS if poor else PATIENCE_TICKS)

    def _scan(self, history: History, ended: bool) -> list[int]:
        stop = min(
            history.end - BLOCK - SHAPE_TICKS // 2, self.mother.next + SCANS_PER_STEP * BLOCK
        )
        added = []
        while self.mother.next < (history.end + REFRACTORY if ended else stop):
            if beat := self.mother.scan(history):
                frame = 2 * beat.tick + round_shift(beat.offset_q8, 7)
                if not self.rate.beats or frame - self.rate.beats[0] >= REFRACTORY * 3 // 2:
                    self.rate.beat(frame)
                    added.append(frame)
                if self.state is State.KNOWN:
                    self.cycle.beat(history, beat)
                    self.heard = beat.tick
        return added
