"""Frames of leads in, beats and readings out: the twin of `pipeline.c`."""

from fetalbeat.model import fetus_match, fetus_noise, lead_condition, lead_history, tracing
from fetalbeat.model.beat_long_interval import LongInterval
from fetalbeat.model.beat_rate import ROUGHEST_Q10, Verdict, classify
from fetalbeat.model.classic_detector import Classic
from fetalbeat.model.fetus_follow import Fetus
from fetalbeat.model.fixed import round_shift
from fetalbeat.model.lead_history import BLOCK, History
from fetalbeat.model.mother_canceller import CancellerState, State
from fetalbeat.model.mother_from_chest import Reference
from fetalbeat.model.mother_match import SHAPE_TICKS, balance_q4
from fetalbeat.model.qrs_peaks import Heart
from fetalbeat.model.uterus_activity import Uterus
from fetalbeat.stream import (
    INPUT_RATE_HZ,
    READINGS_PER_S,
    Canceller,
    Detector,
    Frames,
    LeadState,
    Output,
    Reading,
    Settings,
    Status,
)

FRAMES_PER_READING = INPUT_RATE_HZ // READINGS_PER_S
# A block is worked on this many ticks after its end, when the mother's filter can cover it.
BLOCK_PHASE = SHAPE_TICKS // 2 + 1
# So that catching up after learning is spread over some blocks.
STEPS_PER_BLOCK = 12
# The high-pass filter's tail draws her complex's energy this far behind its R peak.
MATERNAL_TAIL_FRAMES = 4


class Pipeline:
    """A `stream.Engine`. With `trace`, its outputs also hold every stage."""

    def __init__(self, settings: Settings, first_index: int = 0, trace: bool = False) -> None:
        tracing.check_settings(settings)
        self.settings, self.first_index = settings, first_index
        self.trace = tracing.Trace(settings, first_index) if trace else None
        self.leads = [lead_condition.Condition() for _ in range(settings.leads)]
        self.history = History(min(settings.leads, lead_history.ROWS))
        by_template = settings.canceller is Canceller.TEMPLATE
        self.reference = None if by_template else Reference(settings)
        self.canceller = CancellerState(
            settings.abdominal, settings.abdominal if by_template else 0, self.history.rows
        )
        is_classic = settings.detector is Detector.PAN_TOMPKINS
        self.classic = Classic(settings.abdominal) if is_classic else None
        self.tracked = Fetus(settings.abdominal, 0)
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
            if self.frames % FRAMES_PER_READING == 0:
                self._report_reading()
            if self.trace and self.frames % tracing.STEP_FRAMES == 0:
                self.trace.collect(self.history.end, self.followed)
        return self._take_output()

    def flush(self) -> Output:
        if self.classic:
            for tick in self.classic.mother.flush():
                self._report_classic_beat(self.classic, Heart.MATERNAL, tick)
        self._work_on_block(ended=True)
        if self.classic and self.canceller.state >= State.KNOWN:
            for tick in self.classic.fetus.flush():
                self._report_classic_beat(self.classic, Heart.FETAL, tick)
        return self._take_output()

    def _tick(self, frame: list[int]) -> None:
        values = list(map(lead_condition.Condition.tick, self.leads, self.first_of_tick, frame))
        self.lead_states = sum(lead.state.code << 2 * n for n, lead in enumerate(self.leads))
        bad = [lead.state is not LeadState.OK for lead in self.leads]
        self._write(self.history.end, 0, values)
        if self.classic:
            if (tick := self.classic.maternal_tick(values, bad)) is not None:
                self._report_classic_beat(self.classic, Heart.MATERNAL, tick)
            stages = list(self.classic.mother.stages())
            self._write(self.history.end, tracing.DETECTORS[Heart.MATERNAL], stages)
        if self.reference:
            values[: self.settings.abdominal] = self.reference.tick(values, self.lead_states)
        self.history.push(values, bad)
        if self.history.end % BLOCK == BLOCK_PHASE:
            self._work_on_block(ended=False)

    def _work_on_block(self, ended: bool) -> None:
        proven = self.classic.fetus.quality() > 0 if self.classic else self.tracked.trusted
        added = self.canceller.step(self.history, proven, ended)
        if self.classic:
            self._follow(self.canceller.cycle.done)
            return
        for frame in added:
            shift = round_shift(balance_q4(self.canceller.mother.shape), 3)
            self._report_beat(Heart.MATERNAL, frame + shift - MATERNAL_TAIL_FRAMES)
        self._track(ended)

    def _track(self, ended: bool) -> None:
        state, done = self.canceller.state, self.canceller.cycle.done
        if state < State.KNOWN or (ended and state is State.DOUBTED):
            self._follow(done)
            self.tracked = Fetus(self.settings.abdominal, done)
            return
        noise, delay = self.tracked.noise, fetus_match.DELAY * fetus_noise.SLOT
        stop, steps = done + delay if ended else done - 2 * BLOCK + 1, 0
        while noise.next < stop and (ended or steps < STEPS_PER_BLOCK):
            evidence_q8 = self.tracked.step(self.history, self.canceller.rate)
            until = noise.next - delay
            self._follow(until, evidence_q8[BLOCK - max(until - self.followed, 0) :])
            steps += 1
        if not ended and noise.next >= stop:
            self.tracked.review(self.history, self.canceller)
        for frame, after_hidden in self.tracked.beats(self.history, ended):
            self._report_beat(Heart.FETAL, frame, after_hidden)

    def _follow(self, until: int, evidence_q8: list[int] | None = None) -> None:
        until = max(min(until, self.history.end), self.followed)
        rows = self.history.read(self.followed, until - self.followed)[: self.settings.abdominal]
        for n, residue in enumerate(rows.T.tolist()):
            tick, best = self.followed + n, self.tracked.best_lead
            if self.classic:
                beat = self.classic.fetus.tick(residue)
                if beat is not None and self.canceller.state >= State.KNOWN:
                    self._report_classic_beat(self.classic, Heart.FETAL, beat)
                best = self.classic.fetus.best
                stages = list(self.classic.fetus.leads[best].detector.stages())
                self._write(tick, tracing.DETECTORS[Heart.FETAL], stages)
            self._write(tick, tracing.RESIDUE, residue)
            self._write(tick, tracing.FETAL, [residue[best], evidence_q8[n] if evidence_q8 else 0])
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

    def _verdict(self, maternal_bpm_x10: int) -> Verdict:
        states = [lead.state for lead in self.leads[: self.settings.abdominal]]
        if LeadState.OK not in states:
            return Verdict(Status.LEAD_OFF if LeadState.OFF in states else Status.NO_SIGNAL)
        if self.canceller.state is State.ABSENT:
            return Verdict(Status.NOISY)
        if self.classic:
            return self.classic.reading(self.frames, maternal_bpm_x10)
        return self.tracked.reading(self.frames)

    def _report_reading(self) -> None:
        mother = self.classic.rates[Heart.MATERNAL] if self.classic else self.canceller.rate
        maternal = mother.bpm_x10(self.frames) if mother.roughness_q10(2) <= ROUGHEST_Q10 else 0
        verdict = self._verdict(maternal)
        if not self.classic and not self.canceller.is_hers(verdict.bpm_x10 > 0):
            maternal = 0
        reading = Reading.from_codes(
            self.first_index + self.frames,
            self.settings.leads,
            fetal_bpm_x10=verdict.bpm_x10,
            maternal_bpm_x10=maternal,
            lead_states=self.lead_states,
            status=verdict.status.code,
            quality=verdict.quality,
            rate_class=classify(verdict.bpm_x10).code,
            uterine_activity=self.uterus.activity(),
        )
        self.output.readings.append(reading)

    def _take_output(self) -> Output:
        output, self.output = self.output, Output()
        if self.trace:
            self.trace.collect(self.history.end, self.followed)
            output.stages = self.trace.take()
        return output
