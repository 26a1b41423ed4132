"""A record as the monitor's source: paused, sped up, scrolled, and analysed again on request.

Rates and beats come from one pass over the whole record, so they are those of `analyze` wherever
the user scrolls. The signals come from a second pipeline that follows the place on view.
"""

import math
import threading
import time
from collections.abc import Sequence
from dataclasses import replace

from fetalbeat.analysis.analyze import start_engine
from fetalbeat.ecg.lead_advice import LeadQuality
from fetalbeat.errors import SettingsError
from fetalbeat.feed.frames import Feed
from fetalbeat.live.meter import SPAN_FRAMES, Meter
from fetalbeat.live.update import Update
from fetalbeat.monitor.rate_history import HEARTS, History
from fetalbeat.monitor.source import Moment, Source
from fetalbeat.monitor.waveforms import Signals
from fetalbeat.report.record_chart import chart_record, event_marks, signal_unit
from fetalbeat.report.render import check_length, render_report
from fetalbeat.stream import FRAMES_PER_TICK, INPUT_RATE_HZ, Canceller, Detector, Output, Settings

SPEEDS = (1, 2, 5, 10, 30, 60)
STEP_FRAMES = 10 * INPUT_RATE_HZ
IDLE_S = 0.05
# The signals are traced this far past the place on view, and at least this far up to it: time for
# the canceller and the detector to learn, and then for the beats of the average. Both fit in what
# `Signals` keeps.
TRACED_AHEAD_S = 6
WARM_UP_S = 40
SHOWN_BEHIND_S = 16


class Playback(Source):
    def __init__(self, feed: Feed, settings: Settings, hindsight: bool = False) -> None:
        super().__init__()
        self.name = feed.record.name
        self.lead_names = feed.names
        self.origin_s = feed.record.start_s
        self.unit = signal_unit(feed)
        self.meter = Meter(feed.names, settings.abdominal, self.unit)
        self._feed = feed
        self._hindsight = hindsight
        self._marks = [(t_s - self.origin_s, text) for t_s, text in event_marks(feed.record)]
        self._duration_s = feed.length / INPUT_RATE_HZ
        self._speed = 1
        self._paused = False
        self._move_to(0)
        self._analyse_with(settings)

    def run(self, stop: threading.Event) -> None:
        while not stop.is_set():
            traced, analysed = self._trace_step(), self._analyse_step()
            # Even a busy loop pauses, or it could take the lock again before a viewer does.
            time.sleep(0.001 if traced or analysed else IDLE_S)

    def moment(self) -> Moment:
        now_s = self._now_s()
        ended = now_s >= self._duration_s
        still = self._paused or ended
        reading = next(iter(self.history.readings(now_s, now_s)), None)
        state, fault = "End of record" if ended else "Paused" if still else "Playing", None
        if self._analysed < self._feed.length and now_s > self.history.newest_s:
            state, fault = "Analysing", "The analysis has not reached this time yet."
        return Moment(
            now_s=now_s,
            speed=0 if still else self._speed,
            reading=reading,
            alarm=None if fault else self.history.alarm(now_s),
            state=state,
            fault=fault,
            electrodes=reading.leads if reading else (),
            controls={"playback": self._controls(still)},
        )

    def lead_qualities(self) -> Sequence[LeadQuality]:
        stop = _frame(self._now_s())
        start = max(0, stop - SPAN_FRAMES)
        if stop == start:
            return []
        span_s = start / INPUT_RATE_HZ, stop / INPUT_RATE_HZ
        fetal, maternal = (
            [round(t_s * INPUT_RATE_HZ) for t_s in self.history.beats_s(heart, *span_s)]
            for heart in HEARTS
        )
        frames, states = self._feed.frames(start, stop), tuple(self.moment().electrodes)
        self.meter.add(Update(start, frames, Output(fetal, maternal), electrodes=states))
        return super().lead_qualities()

    def command(self, action: object, value: object) -> str:
        with self.lock:
            now_s = self._now_s()
            match action, value:
                case "pause", bool(paused):
                    self._paused = paused
                    now_s = 0 if now_s >= self._duration_s and not paused else now_s
                case "speed", int(speed) if speed in SPEEDS:
                    self._speed = int(speed)
                case "seek", int(t_s) | float(t_s) if 0 <= t_s < math.inf:
                    now_s = min(t_s, self._duration_s)
                case "canceller", str(name) if name in self._cancellers():
                    self._analyse_with(replace(self.settings, canceller=Canceller(name)))
                case "detector", str(name) if name in list(Detector) and not self._hindsight:
                    self._analyse_with(replace(self.settings, detector=Detector(name)))
                case _:
                    raise SettingsError("This record has no such control. Reload the page.")
            self._move_to(now_s)
        return ""

    def report(self, paper: str, grid: str) -> bytes:
        check_length(self._duration_s)
        chart = chart_record(self._feed, self.settings, self._hindsight)
        return render_report(chart, paper=paper, grid=grid)

    def _now_s(self) -> float:
        played_s = 0 if self._paused else (time.monotonic() - self._moved_at) * self._speed
        return min(self._moved_to_s + played_s, self._duration_s)

    def _move_to(self, t_s: float) -> None:
        self._moved_to_s, self._moved_at = t_s, time.monotonic()

    def _analyse_with(self, settings: Settings) -> None:
        self._engine = start_engine("c", settings, hindsight=self._hindsight)
        self._analysed = 0
        self.settings = settings
        self.history = History(settings.leads, self._duration_s)
        self.history.marks.extend(self._marks)
        self.signals = Signals(settings, self.lead_names)

    def _analyse_step(self) -> bool:
        with self.lock:
            engine, start = self._engine, self._analysed
            stop = min(start + STEP_FRAMES, self._feed.length)
            if start == stop:
                return False
            frames = self._feed.frames(start, stop)
        outputs = [engine.process(frames)]  # without the lock, since hindsight can take seconds
        outputs += [engine.flush()] if stop == self._feed.length else []
        with self.lock:
            if engine is self._engine:
                for output in outputs:
                    self.history.add(output)
                self._analysed = stop
        return True

    def _trace_step(self) -> bool:
        with self.lock:
            now_s = self._now_s()
            warm_up = _frame(now_s - WARM_UP_S)
            if _frame(now_s - SHOWN_BEHIND_S) < self.signals.first_frame:
                self.signals = Signals(self.settings, self.lead_names)
            start = max(self.signals.next_frame, warm_up)
            stop = min(start + STEP_FRAMES, _frame(now_s + TRACED_AHEAD_S + 1), self._feed.length)
            if start >= min(_frame(now_s + TRACED_AHEAD_S), self._feed.length):
                return False
            self.signals.add(start, self._feed.frames(start, stop))
            if stop == self._feed.length:
                self.signals.finish()
            return True

    def _cancellers(self) -> list[Canceller]:
        free = self.settings.chest and not self._hindsight
        return list(Canceller) if free else [Canceller.TEMPLATE]

    def _controls(self, still: bool) -> dict[str, object]:
        cancellers = [
            {"value": name, "label": name.title(), "disabled": name not in self._cancellers()}
            for name in Canceller
        ]
        detectors = [{"value": name, "label": name.title()} for name in Detector]
        speeds = [
            {"value": str(speed), "label": f"{speed}\N{MULTIPLICATION SIGN}"} for speed in SPEEDS
        ]
        return {
            "duration_s": self._duration_s,
            "paused": still,
            "hindsight": self._hindsight,
            "speed": {"value": str(self._speed), "choices": speeds},
            "canceller": {"value": self.settings.canceller, "choices": cancellers},
            "detector": {"value": self.settings.detector, "choices": detectors},
        }


def _frame(t_s: float) -> int:
    """The frame at which a tick starts, so that a jump leaves the ticks where they were."""
    return max(0, int(t_s * INPUT_RATE_HZ)) // FRAMES_PER_TICK * FRAMES_PER_TICK
