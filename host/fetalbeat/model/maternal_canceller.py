"""Keeps the maternal ECG learned and subtracted: the twin of `maternal_canceller.c`."""

from collections.abc import Iterator
from enum import IntEnum

import numpy as np

from fetalbeat.model import maternal_learning, qrs_shape, step_costs
from fetalbeat.model import parameters as tuned
from fetalbeat.model.beat_rate import ROUGHEST_Q10, Rate
from fetalbeat.model.fixed import round_shift
from fetalbeat.model.lead_history import BLOCK, History
from fetalbeat.model.maternal_beats import REFRACTORY, Maternal, MaternalBeat
from fetalbeat.model.maternal_envelope import LEARN_TICKS
from fetalbeat.model.maternal_template import BEFORE, TICKS, Template
from fetalbeat.model.qrs_shape import SHAPE_TICKS

State = IntEnum("State", "AWAITED ABSENT KNOWN DOUBTED")
Identity = IntEnum("Identity", "NO_HEART EITHER MATERNAL")


class CancellerState:
    def __init__(self, abdominal: int, leads: int, rows: int) -> None:
        self.abdominal = abdominal
        self.maternal = Maternal(np.arange(rows) < (0 if leads else abdominal))
        self.cycle, self.rate = Template(leads), Rate()
        self.beat: MaternalBeat | None = None
        self.last_beat = self.confirmed = 0
        self.state = State.AWAITED
        self.learning: Iterator[int] = iter(())

    def is_maternal(self, beside_fetus: bool) -> bool:
        roughness_q10 = min(self.rate.roughness_q10(3), tuned.CANCELLER_MOST_ROUGH_Q10)
        least_q8 = (
            tuned.CANCELLER_LEAST_SNR_Q8
            + tuned.CANCELLER_MISFIT_SNR * self.maternal.misfits_q8
            + tuned.CANCELLER_ROUGH_SNR // 4 * roughness_q10
        )
        least = Identity.EITHER if beside_fetus else Identity.MATERNAL
        return self.maternal.snr_q8 >= least_q8 and self._identify() >= least

    def step(self, history: History, beside_fetus: bool, ended: bool) -> tuple[int, bool]:
        """Do one step. Return its cost, 0 for none, and whether `rate` got a beat."""
        if cost := next(self.learning, 0):
            return cost, False
        if self.beat:
            self.cycle.beat(history, self.beat)
            self.beat = None
            return step_costs.MATERNAL_BEAT, False
        until = min(
            self.maternal.known - BEFORE,
            self.last_beat + tuned.CANCELLER_LONGEST_TICKS,
            history.end,
        )
        if self.state is State.KNOWN and self.cycle.done < until:
            self.cycle.advance(history, until)
            return step_costs.SUBTRACT, False
        stop = history.end + (REFRACTORY if ended else -BLOCK - SHAPE_TICKS // 2)
        if self.state >= State.KNOWN and self.maternal.next < stop:
            if beside_fetus:
                self.confirmed = history.end
            elif not ended and self._is_doubtful(history.end):
                self.state = State.DOUBTED
            return step_costs.MATERNAL_SCAN, self._scan(history)
        if ended and self.cycle.done < history.end:
            self.cycle.advance(history, history.end)
            return step_costs.SUBTRACT, False
        if history.end - self.cycle.done >= LEARN_TICKS + SHAPE_TICKS // 2:
            if history.bad(self.cycle.done, BLOCK).all():  # it waits for signal to learn from
                self.cycle.advance(history, self.cycle.done + BLOCK)
            else:
                self.learning = self._learn(history)
            return step_costs.SMALL, False
        return 0, False

    def _identify(self) -> Identity:
        shape, snr_q8 = self.maternal.shape, self.maternal.snr_q8
        bandwidth_q8, interval = qrs_shape.bandwidth_q8(shape), self.rate.usual_interval(2)
        if (
            bandwidth_q8 > tuned.CANCELLER_NARROWEST_Q8
            or interval > tuned.CANCELLER_SLOWEST_FRAMES
            or snr_q8 < tuned.CANCELLER_LEAST_SNR_Q8
            or self.rate.roughness_q10(3 if snr_q8 < tuned.CANCELLER_LOW_SNR_Q8 else 2)
            > ROUGHEST_Q10
        ):
            return Identity.NO_HEART
        if interval >= tuned.CANCELLER_FETAL_FRAMES:
            return Identity.MATERNAL
        size_q4 = qrs_shape.peak(shape[: self.abdominal])
        narrow = bandwidth_q8 > tuned.CANCELLER_NARROW_Q8
        most_q4 = tuned.CANCELLER_LARGEST_FETUS_Q4 if narrow else tuned.CANCELLER_FETAL_SIZE_Q4
        small = size_q4 < most_q4 or snr_q8 < tuned.CANCELLER_HIGH_SNR_Q8
        on_chest = qrs_shape.peak(shape) > size_q4
        either = interval < tuned.CANCELLER_FASTEST_FRAMES or (small and not on_chest)
        return Identity.EITHER if either else Identity.MATERNAL

    def _learn(self, history: History) -> Iterator[int]:
        beats_q8 = yield from maternal_learning.learn(self.maternal, history, self.cycle.done)
        if beats_q8:
            yield from self.cycle.learn(history, beats_q8)
        else:
            self.cycle.last = MaternalBeat(self.cycle.done - TICKS)
            self.cycle.done += tuned.CANCELLER_RETRY_TICKS
            self.rate.unbroken = 0
        self.state = State.KNOWN if beats_q8 else State.ABSENT
        self.last_beat, self.confirmed = self.cycle.done, history.end
        yield step_costs.SMALL

    def _is_doubtful(self, now: int) -> bool:
        return now - self.confirmed > tuned.CANCELLER_PATIENCE_TICKS or (
            now - self.confirmed > tuned.CANCELLER_SHORT_PATIENCE_TICKS
            and (
                self.maternal.misfits_q8 > tuned.CANCELLER_MISFITS_Q8
                or self.cycle.harm_q8 > tuned.CANCELLER_HARM_Q8
                or self.rate.roughness_q10(2) > tuned.CANCELLER_ROUGH_Q10
                or self._identify() is not Identity.MATERNAL
            )
        )

    def _scan(self, history: History) -> bool:
        block, beats, is_new = self.maternal.next, self.rate.beats, False
        if beat := self.maternal.scan(history):
            frame = 2 * beat.tick + round_shift(beat.offset_q8, 7)
            if is_new := not beats or frame - beats[0] >= REFRACTORY * 3 // 2:
                self.rate.beat(frame)
            if self.state is State.KNOWN:
                self.beat, self.last_beat = beat, beat.tick
        if history.bad(block, BLOCK).all() and beats and 2 * block > beats[0]:
            self.rate.unbroken = 0
        return is_new
