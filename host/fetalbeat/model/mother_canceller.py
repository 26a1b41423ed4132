"""Keeps the mother learned, and the history free of her: the twin of `mother_canceller.c`."""

from enum import Enum, IntEnum, auto

from fetalbeat.model import mother_cycle
from fetalbeat.model.beat_rate import Rate
from fetalbeat.model.fixed import round_shift
from fetalbeat.model.lead_history import BLOCK, History
from fetalbeat.model.mother_beats import REFRACTORY, Mother
from fetalbeat.model.mother_guess import LEARN_TICKS
from fetalbeat.model.mother_match import SHAPE_TICKS, sharpness_q8
from fetalbeat.stream import TICK_RATE_HZ

LONGEST_TICKS = 400  # between beats, a pause after an ectopic one included
RETRY_TICKS = 256  # after finding no heart
# Without a fetus, what was learned as the mother may be noise, or the fetus itself.
PATIENCE_TICKS = 30 * TICK_RATE_HZ
# Patience is short if her intervals change by a fifth, half her beats misfit, or cancelling makes a
# quarter of the signal larger.
SHORT_PATIENCE_TICKS = 5 * TICK_RATE_HZ
ROUGH_Q10 = 200
MISFITS_Q8 = 128
HARM_Q8 = 64
# No heart is sharper, slower (40 bpm), lower over the noise, or more uneven than these.
SHARPEST_Q8 = 256
SLOWEST_FRAMES = 750
LOWEST_Q8 = 6 * 256
ROUGHEST_Q10 = 300
# A lower heart must keep that time in three changes of four, and not only in half.
LOW_Q8 = 10 * 256
# A heart over 110 bpm may be a fetus's, unless its complex is plain and larger than a fetus's: 30
# uV, or 200 uV if it is narrow as well. Over 165 bpm it may be one in any case.
FETAL_FRAMES = 273
PLAIN_Q8 = 12 * 256
FETAL_SIZE_Q4 = 30 * 80
LARGEST_FETUS_Q4 = 200 * 80
NARROW_Q8 = 140
FASTEST_FRAMES = 182
# Noise passes for a low heart whose beats vary in size and time. So her rate is shown only if her
# height is over LOWEST_Q8 by so many times the share of misfits, and times her roughness, up to a
# limit.
MISFIT_HEIGHT = 12
ROUGH_HEIGHT = 8
MOST_ROUGH_Q10 = 224
# So that catching up after learning is spread over some blocks.
SCANS_PER_STEP = 6


class State(IntEnum):
    AWAITED = 0
    ABSENT = 1
    KNOWN = 2
    DOUBTED = 3


class Owner(Enum):
    NONE = auto()
    EITHER = auto()
    HERS = auto()


class CancellerState:
    def __init__(self, abdominal: int, leads: int, rows: int) -> None:
        self.abdominal = abdominal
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

    def owner(self) -> Owner:
        """Return whose the heart that is being cancelled can be."""
        shape, height_q8 = self.mother.shape, self.mother.height_q8
        sharpness, interval = sharpness_q8(shape), self.rate.usual_interval(2)
        if (
            sharpness > SHARPEST_Q8
            or interval > SLOWEST_FRAMES
            or height_q8 < LOWEST_Q8
            or self.rate.roughness_q10(3 if height_q8 < LOW_Q8 else 2) > ROUGHEST_Q10
        ):
            return Owner.NONE
        size = abs(shape[: self.abdominal]).max()
        on_chest = abs(shape).max() > size
        small = (
            size < (LARGEST_FETUS_Q4 if sharpness > NARROW_Q8 else FETAL_SIZE_Q4)
            or height_q8 < PLAIN_Q8
        )
        either = interval < FASTEST_FRAMES or (interval < FETAL_FRAMES and small and not on_chest)
        return Owner.EITHER if either else Owner.HERS

    def is_hers(self, beside_fetus: bool) -> bool:
        owner = self.owner()
        least_q8 = LOWEST_Q8 + MISFIT_HEIGHT * self.mother.misfits_q8
        least_q8 += ROUGH_HEIGHT * min(self.rate.roughness_q10(3), MOST_ROUGH_Q10)
        return self.mother.height_q8 >= least_q8 and (
            owner is Owner.HERS or (owner is Owner.EITHER and beside_fetus)
        )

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
            or self.owner() is not Owner.HERS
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
