"""Frames of leads in, beats and readings out: the twin of `pipeline.c`."""

from operator import or_

from fetalbeat.model import fetal_output, lead_condition, lead_history, step_costs, tracing
from fetalbeat.model.beat_long_interval import LongInterval
from fetalbeat.model.beat_rate import ROUGHEST_Q10, FetalReading, classify
from fetalbeat.model.classic_detector import Classic
from fetalbeat.model.fetal_noise import SLOT
from fetalbeat.model.fetal_tracker import Tracker
from fetalbeat.model.fixed import round_shift
from fetalbeat.model.lead_history import BLOCK, History
from fetalbeat.model.lead_mains import Mains
from fetalbeat.model.maternal_canceller import CancellerState, State
from fetalbeat.model.maternal_reference import Reference
from fetalbeat.model.qrs_peaks import Heart
from fetalbeat.model.qrs_shape import centroid_q4
from fetalbeat.model.uterus_activity import Uterus
from fetalbeat.stream import (
    READING_FRAMES,
    Canceller,
    Detector,
    Frames,
    LeadState,
    Output,
    Reading,
    Settings,
    Status,
)

HIDING_TICKS = 4
IDLE_COST = 4 * step_costs.PAID
# The high-pass filter's tail draws a maternal QRS's energy this far behind its R peak.
MATERNAL_TAIL_FRAMES = 4


class Pipeline:
    """A `stream.Engine`. With `trace`, its outputs also hold every stage."""

    def __init__(self, settings: Settings, first_index: int = 0, trace: bool = False) -> None:
        tracing.check_settings(settings)
        self.settings, self.first_index = settings, first_index
        self.trace = tracing.Trace(settings, first_index) if trace else None
        self.leads = [lead_condition.Condition() for _ in range(settings.leads)]
        self.mains = Mains(settings.leads)
        self.debt = 0
        self.history = History(min(settings.leads, lead_history.ROWS))
        by_template = settings.canceller is Canceller.TEMPLATE
        self.reference = None if by_template else Reference(settings)
        self.canceller = CancellerState(
            settings.abdominal, settings.abdominal if by_template else 0, self.history.rows
        )
        is_classic = settings.detector is Detector.PAN_TOMPKINS
        self.classic = Classic(settings.abdominal) if is_classic else None
        self.tracked = Tracker(settings.abdominal, 0)
        self.uterus = Uterus(settings.abdominal)
        self.long_interval = LongInterval()
        self.frames = self.followed = self.lead_states = 0
        self.first_of_tick: list[int] = []
        self.output = Output()

    def process(self, frames: Frames) -> Output:
        for frame in tracing.checked_frames(frames, self.settings).tolist():
            self.uterus.push(frame)
            self.frames += 1
            if self.frames % 2:
                self.first_of_tick = frame
            else:
                self._tick(frame)
            self.debt -= step_costs.PAID
            if self.debt <= 0:
                cost = self._work(ended=False)
                self.debt = max(self.debt + cost, 0) if cost else IDLE_COST
            if self.frames % READING_FRAMES == 0:
                self._report_reading()
            if self.trace and self.frames % tracing.STEP_FRAMES == 0:
                self.trace.collect(self.history.end, self.followed)
        return self._take_output()

    def flush(self) -> Output:
        if self.classic:
            for tick in self.classic.mother.flush():
                self._report_classic_beat(self.classic, Heart.MATERNAL, tick)
        for ended in (False, True):
            while self._work(ended):
                pass
        if not self.classic:
            self._report_fetal_beats(ended=True)
        if self.classic and self.canceller.state >= State.KNOWN:
            for tick in self.classic.fetus.flush():
                self._report_classic_beat(self.classic, Heart.FETAL, tick)
        return self._take_output()

    def _tick(self, frame: list[int]) -> None:
        values = list(map(lead_condition.Condition.tick, self.leads, self.first_of_tick, frame))
        self.lead_states = sum(lead.state.code << 2 * n for n, lead in enumerate(self.leads))
        bad = [lead.state is not LeadState.OK for lead in self.leads]
        broken = [lead.state in (LeadState.OFF, LeadState.MISSING) for lead in self.leads]
        values = self.mains.tick(values, broken)
        self._write(self.history.end, 0, values)
        if self.classic:
            if all(bad):
                self.classic.rates[Heart.MATERNAL].unbroken = 0
            if (tick := self.classic.maternal_tick(values, bad)) is not None:
                self._report_classic_beat(self.classic, Heart.MATERNAL, tick)
            stages = list(self.classic.mother.stages())
            self._write(self.history.end, tracing.DETECTORS[Heart.MATERNAL], stages)
        if self.reference:
            values[: self.settings.abdominal] = self.reference.tick(values, self.lead_states)
        bridged = [lead.bridged_ticks > HIDING_TICKS for lead in self.leads]
        self.history.push(values, list(map(or_, bad, bridged)))

    def _work(self, ended: bool) -> int:
        """Do one step, and return its cost, or 0 if there is nothing to do."""
        return self._cancel(ended) or (
            self._detect_classically() if self.classic else self._track(ended)
        )

    def _cancel(self, ended: bool) -> int:
        canceller = self.canceller
        beside_fetus = self.classic.fetus.quality() > 0 if self.classic else self.tracked.accepted
        cost, added = canceller.step(self.history, beside_fetus, ended)
        if added and not self.classic:
            shift = round_shift(centroid_q4(canceller.maternal.shape), 3) - MATERNAL_TAIL_FRAMES
            self._report_beat(Heart.MATERNAL, canceller.rate.beats[0] + shift)
        return cost * max(self.history.rows, 4) // 4

    def _detect_classically(self) -> int:
        if self.followed >= self.canceller.cycle.done:
            return 0
        self._follow(min(self.canceller.cycle.done, self.followed + BLOCK))
        return step_costs.CLASSIC

    def _track(self, ended: bool) -> int:
        tracker, state, done = self.tracked, self.canceller.state, self.canceller.cycle.done
        if state < State.KNOWN or (ended and state is State.DOUBTED):
            if self.followed < done:
                self._follow(done)
                self.tracked = Tracker(self.settings.abdominal, done, tracker.candidates.known)
            return 0
        if tracker.idle and tracker.noise.next >= (done + SLOT if ended else done - 2 * BLOCK + 1):
            return 0
        cost = tracker.step(self.history, self.canceller)
        if tracker.idle:
            self._follow(
                tracker.noise.next, tracker.outputs_q8[-BLOCK:] if tracker.holding else None
            )
            self._report_fetal_beats(ended=False)
        return cost

    def _report_fetal_beats(self, ended: bool) -> None:
        for frame, after_hidden in fetal_output.final_beats(self.tracked, self.history, ended):
            self._report_beat(Heart.FETAL, frame, after_hidden)

    def _follow(self, until: int, evidence_q8: list[int] | None = None) -> None:
        until = max(min(until, self.history.end), self.followed)
        rows = self.history.read(self.followed, until - self.followed)[: self.settings.abdominal]
        for n, residual in enumerate(rows.T.tolist()):
            tick, best = self.followed + n, self.tracked.best_lead
            if self.classic:
                beat = self.classic.fetus.tick(residual)
                if beat is not None and self.canceller.state >= State.KNOWN:
                    self._report_classic_beat(self.classic, Heart.FETAL, beat)
                best = self.classic.fetus.best
                stages = list(self.classic.fetus.leads[best].detector.stages())
                self._write(tick, tracing.DETECTORS[Heart.FETAL], stages)
            self._write(tick, tracing.RESIDUE, residual)
            self._write(tick, tracing.FETAL, [residual[best], evidence_q8[n] if evidence_q8 else 0])
        self.followed = until

    def _write(self, tick: int, column: int, values: list[int]) -> None:
        if self.trace:
            self.trace.ring[tick % tracing.RING_TICKS, column : column + len(values)] = values

    def _report_classic_beat(self, classic: Classic, heart: Heart, tick: int) -> None:
        frame = classic.note(heart, tick)
        self._report_beat(heart, frame, heart is Heart.FETAL and self.long_interval.push(frame))

    def _report_beat(self, heart: Heart, frame: int, after_hidden: bool = False) -> None:
        frame -= 2 * lead_condition.DELAY
        if 0 <= frame < self.frames:
            beats = self.output.fetal_beats if heart is Heart.FETAL else self.output.maternal_beats
            beats.append(self.first_index + frame)
            if after_hidden:
                self.output.after_hidden.append(beats[-1])

    def _fetal_reading(self, maternal_bpm_x10: int) -> FetalReading:
        states = [lead.state for lead in self.leads[: self.settings.abdominal]]
        if LeadState.OK not in states:
            return FetalReading(Status.LEAD_OFF if LeadState.OFF in states else Status.NO_SIGNAL)
        if self.canceller.state is State.ABSENT:
            return FetalReading(Status.NOISY)
        if self.classic:
            return self.classic.reading(self.frames, maternal_bpm_x10)
        return fetal_output.reading(self.tracked, self.frames)

    def _report_reading(self) -> None:
        rate = self.classic.rates[Heart.MATERNAL] if self.classic else self.canceller.rate
        maternal = rate.bpm_x10(self.frames) if rate.roughness_q10(2) <= ROUGHEST_Q10 else 0
        fetal = self._fetal_reading(maternal)
        if not self.classic and not self.canceller.is_maternal(fetal.bpm_x10 > 0):
            maternal = 0
        reading = Reading.from_codes(
            self.first_index + self.frames,
            self.settings.leads,
            fetal_bpm_x10=fetal.bpm_x10,
            maternal_bpm_x10=maternal,
            lead_states=self.lead_states,
            status=fetal.status.code,
            quality=fetal.quality,
            rate_class=classify(fetal.bpm_x10).code,
            uterine_activity=self.uterus.activity(),
        )
        self.output.readings.append(reading)

    def _take_output(self) -> Output:
        output, self.output = self.output, Output()
        if self.trace:
            self.trace.collect(self.history.end, self.followed)
            output.stages = self.trace.take()
        return output
