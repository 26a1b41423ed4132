"""A live board as the monitor's source, with its recording and event marks."""

import math
import threading
import time
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import count
from pathlib import Path

import numpy as np

from fetalbeat.device.connect import VIRTUAL
from fetalbeat.errors import RecordError, SettingsError
from fetalbeat.formats.edf.recording import AFTER_HIDDEN
from fetalbeat.live.meter import Meter
from fetalbeat.live.recorder import Recorder
from fetalbeat.live.session import LiveSession
from fetalbeat.live.update import LinkState, Update
from fetalbeat.monitor.printout import render_aside
from fetalbeat.monitor.rate_history import History
from fetalbeat.monitor.source import Moment, Source
from fetalbeat.monitor.waveforms import KEPT_S, Signal, Signals, filtered_lead
from fetalbeat.report.chart import (
    ECG_SAMPLE_S,
    Chart,
    EcgSample,
    RawLeads,
    clearest_sample,
    describe_settings,
)
from fetalbeat.results.residue import clearest_lead
from fetalbeat.stream import INPUT_RATE_HZ, TICK_RATE_HZ

HISTORY_S = 24 * 3600
STALE_S = 1.5
"""A rate is cleared when no sample has come for this long, whatever the link says."""
NOTE_S = 20

_FAULTS = {
    LinkState.SILENT: ("Board silent", "The board has stopped sending. Waiting for it."),
    LinkState.UNPLUGGED: ("Board unplugged", "Check its cable. It reconnects by itself."),
}


class Live(Source):
    # Beats are reported up to 3 s late. This far behind, each enters the panes with its mark.
    lag_s = 4

    def __init__(
        self, session: LiveSession, folder: Path, speed: float = 1, duration_s: float = math.inf
    ) -> None:
        """Recordings go into `folder`. `speed` is that of the virtual board."""
        super().__init__()
        self.name = _name(session)
        self.lead_names = session.lead_names
        self.settings = session.settings
        self.unit = "µV" if session.calibrated else "a.u."
        self.history = History(self.settings.leads, HISTORY_S)
        self.signals = Signals(self.settings, self.lead_names)
        self.meter = Meter(self.lead_names, self.settings.abdominal, self.unit)
        self._session = session
        self._folder = folder
        self._speed = min(speed, 1e6)  # JSON has no infinity
        self._duration_s = duration_s
        self._update: Update | None = None
        self._heard_at = time.monotonic()
        self._signal_s = 0.0
        self._marks = count(1)
        self._recorder: Recorder | None = None
        self._note, self._noted_at = "", 0.0
        self._failure = ""
        """Why the recording stopped or did not start. It stands until another one starts."""
        self._started_at = datetime.now().astimezone()

    def run(self, stop: threading.Event) -> None:
        try:
            for update in self._session:
                if stop.is_set() or self._signal_s >= self._duration_s:
                    return
                with self.lock:
                    self._record(update)
                    self._keep(update)
        finally:
            with self.lock:
                self._stop_recording()

    def moment(self) -> Moment:
        update, silent_s = self._update, time.monotonic() - self._heard_at
        link = update.link if update else LinkState.STREAMING
        if link is LinkState.STREAMING and silent_s > STALE_S:
            link = LinkState.SILENT
        state, fault = _FAULTS.get(link, ("Connected", None))
        # The paper goes on through an outage, whose true length is known only afterwards.
        now_s = self._signal_s + (silent_s if fault else 0)
        shown = None if fault else update
        note = self._note if time.monotonic() - self._noted_at < NOTE_S else ""
        recorder = self._recorder
        recording = recorder and {"file": recorder.path.name, "duration_s": recorder.duration_s}
        return Moment(
            now_s=now_s,
            speed=self._speed,
            reading=shown.reading if shown else None,
            alarm=self.history.alarm(now_s),
            state=state,
            fault=fault,
            electrodes=shown.electrodes if shown else (),
            controls={
                "recording": recording,
                "note": note,
                "failure": self._failure,
                "withheld": shown and shown.withheld,
            },
        )

    def command(self, action: object, value: object) -> str:
        with self.lock:
            try:
                match action, value:
                    case "record", True:
                        return self._start_recording()
                    case "record", False:
                        return self._stop_recording()
                    case "mark", None:
                        return self._mark()
            except RecordError as error:
                self._fail(error)
                raise
        raise SettingsError("A board has no such control. Reload the page.")

    def report(self, paper: str, grid: str) -> bytes:
        with self.lock:
            history = self.history
            end_s = max([self._signal_s, *(t_s for t_s, _ in history.marks)])
            start_s = history.oldest_s
            readings = history.readings(start_s, end_s)
            beats_s = history.beats_s("fetal"), history.beats_s("maternal")
            hidden_s = history.beats_s(AFTER_HIDDEN)
            marks = [mark for mark in history.marks if mark[0] >= start_s]
            ecg, raw = self._ecg_samples(), self._raw_leads()
        settings = describe_settings(self.settings, self.lead_names)
        settings["Source"] = f"{self._session.front_end}, {self._session.scale}"
        chart = Chart(self.name, start_s, end_s, (), *beats_s, marks, ecg, settings, hidden_s, raw)
        return render_aside(replace(chart, started_at=self._started_at), readings, paper, grid)

    def _raw_leads(self) -> RawLeads:
        from_s = max(0, math.ceil(self._signal_s - KEPT_S))
        ticks = from_s * TICK_RATE_HZ, int(self._signal_s * TICK_RATE_HZ)
        names = self.lead_names[: self.settings.abdominal]
        leads = [self.signals.read(Signal("raw", n, "", ""), *ticks) for n in range(len(names))]
        return RawLeads(names, from_s, TICK_RATE_HZ, np.transpose(leads).astype(float), self.unit)

    def _ecg_samples(self) -> list[EcgSample]:
        from_s = max(0, math.ceil(self._signal_s - KEPT_S))
        readings = list(self.history.readings(from_s, self._signal_s))
        start_s, lead = clearest_sample(readings, from_s, self.settings)
        ticks = round(start_s * TICK_RATE_HZ), round((start_s + ECG_SAMPLE_S) * TICK_RATE_HZ)
        residues = [
            self.signals.read(Signal("residue", column, "", ""), *ticks)
            for column in range(self.settings.abdominal)
        ]
        beats_s = self.history.beats_s("fetal", start_s, start_s + ECG_SAMPLE_S)
        lead = clearest_lead(np.transpose(residues), start_s, beats_s, lead)
        filtered, name = filtered_lead(self.lead_names, lead), self.lead_names[lead]
        return [
            EcgSample(filtered.label, start_s, self.signals.read(filtered, *ticks), self.unit),
            EcgSample(f"Fetal ECG, from {name}", start_s, residues[lead], self.unit),
        ]

    def _record(self, update: Update) -> None:
        try:
            if self._recorder:
                self._recorder.write(update)
        except RecordError as error:
            self._fail(error)

    def _fail(self, error: RecordError) -> None:
        self._recorder = None
        self._failure = f"Not recording: {error}"

    def _keep(self, update: Update) -> None:
        self._update = update
        self.name = _name(self._session)  # a board may come back on another port
        if update.notes:
            self._note, self._noted_at = " ".join(update.notes), time.monotonic()
        self.meter.add(update)
        self.history.add(update.output)
        if not len(update.frames):
            return
        self._heard_at = time.monotonic()
        self._signal_s = (update.start + len(update.frames)) / INPUT_RATE_HZ
        if self._speed == 1 and self._signal_s < KEPT_S:
            # A sampler's first seconds were taken before the session began.
            began_at = datetime.now().astimezone() - timedelta(seconds=self._signal_s)
            self._started_at = min(self._started_at, began_at)
        # Tracing the padding of a long outage would only keep the board waiting.
        if not (update.gap and len(update.frames) >= INPUT_RATE_HZ):
            self.signals.add(update.start, update.frames)

    def _start_recording(self) -> str:
        if not self._recorder:
            self._recorder = Recorder(_new_file(self._folder), self._session)
            self._failure = ""
        return ""

    def _stop_recording(self) -> str:
        recorder, self._recorder = self._recorder, None
        if not recorder:
            return ""
        recorder.close()
        return f"Saved {recorder.path}"

    def _mark(self) -> str:
        text = f"Event {next(self._marks)}"
        silent_s = time.monotonic() - self._heard_at
        streaming = self._update and len(self._update.frames) and silent_s < STALE_S
        after_s = 0 if streaming or not self._update else silent_s
        self.history.marks.append((self._signal_s + after_s, text))
        if not self._recorder:
            return f"{text} is on the strip. Start a recording to save marks."
        self._recorder.mark(text, after_s=after_s)
        return f"{text} is saved in the recording."


def _name(session: LiveSession) -> str:
    return "Simulated pregnancy" if session.port == VIRTUAL else session.port


def _new_file(folder: Path) -> Path:
    stem = f"fetalbeat-{datetime.now():%Y%m%d-%H%M%S}"
    names = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
    return next(path for name in names if not (path := folder / f"{name}.bdf").exists())
