"""The C pipeline: frames of leads in, beats and readings out."""

from typing import Any

from fetalbeat._native import ffi, lib
from fetalbeat.model import tracing
from fetalbeat.stream import Frames, Output, Reading, Settings

EVENT_ROOM = 256


class Pipeline:
    """A `stream.Engine`. With `trace`, its outputs also hold every stage."""

    def __init__(self, settings: Settings, first_index: int = 0, trace: bool = False) -> None:
        tracing.check_settings(settings)
        self._settings, self._first_index = settings, first_index
        self._frames = 0
        self._state = ffi.new("fb_pipeline *")
        self._events = ffi.new("fb_event[]", EVENT_ROOM)
        codes = (settings.canceller.code, settings.detector.code, settings.rule.code)
        native = ffi.new("fb_settings *", [settings.abdominal, settings.chest, *codes])
        accepted = lib.fb_pipeline_init(self._state, native, first_index % 2**32)
        assert accepted, "check_settings refuses all that the C does"
        self._trace = tracing.Trace(settings, first_index) if trace else None
        if self._trace:
            rows = ffi.from_buffer("fb_trace_row[]", self._trace.ring)
            lib.fb_pipeline_trace(self._state, rows, tracing.RING_TICKS)

    def process(self, frames: Frames) -> Output:
        frames = tracing.checked_frames(frames, self._settings)
        output = Output()
        count = ffi.new("size_t *")
        while len(frames):
            step = frames[: tracing.STEP_FRAMES]
            taken = lib.fb_pipeline_process(
                self._state,
                ffi.from_buffer("int32_t[]", step),
                len(step),
                self._events,
                EVENT_ROOM,
                count,
            )
            frames = frames[taken:]
            self._frames += taken
            for event in self._events[0 : count[0]]:
                self._add(output, event)
            self._collect()
        return self._with_stages(output)

    def flush(self) -> Output:
        lib.fb_pipeline_flush(self._state)
        output = Output()
        while lib.fb_pipeline_poll(self._state, self._events):
            self._add(output, self._events[0])
        self._collect()
        return self._with_stages(output)

    def _add(self, output: Output, event: Any) -> None:
        now = self._first_index + self._frames
        index = now - (now - event.index) % 2**32
        if event.kind == lib.FB_EVENT_FETAL_BEAT:
            output.fetal_beats.append(index)
            if event.after_hidden:
                output.after_hidden.append(index)
        elif event.kind == lib.FB_EVENT_MATERNAL_BEAT:
            output.maternal_beats.append(index)
        else:
            codes = event.reading
            reading = Reading.from_codes(
                index,
                self._settings.leads,
                fetal_bpm_x10=codes.fetal_bpm_x10,
                maternal_bpm_x10=codes.maternal_bpm_x10,
                lead_states=codes.lead_states,
                status=codes.status,
                quality=codes.quality,
                rate_class=codes.rate_class,
                uterine_activity=codes.uterine_activity,
            )
            output.readings.append(reading)

    def _collect(self) -> None:
        if self._trace:
            self._trace.collect(self._frames // 2, self._state.followed)

    def _with_stages(self, output: Output) -> Output:
        if self._trace:
            output.stages = self._trace.take()
        return output
