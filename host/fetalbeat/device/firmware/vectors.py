"""Writes frames, and the events that the host's pipeline makes of them, as a C header."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from fetalbeat._native import ffi, lib
from fetalbeat.errors import SettingsError
from fetalbeat.files import created
from fetalbeat.stream import Frames, Settings
from fetalbeat.version import __version__

_READING = "fetal_bpm_x10 maternal_bpm_x10 lead_states status quality rate_class uterine_activity"
_HEAD = """\
/* Test vectors of {name}, from `fetalbeat vectors`. Include them in one source file. */
#ifndef FETALBEAT_VECTORS_H
#define FETALBEAT_VECTORS_H

#include <fetalbeat/pipeline.h>
#include <fetalbeat/version.h>

#if FB_VERSION_MAJOR != {0} || FB_VERSION_MINOR != {1} || FB_VERSION_PATCH != {2}
#error "These vectors are of fetalbeat {0}.{1}.{2}. Write them again with the library's version."
#endif

static const fb_settings fb_vector_settings = {{{settings}}};

static const int32_t fb_vector_frames[][{leads}] = {{
"""
_TAIL = """\
};

#define FB_VECTOR_FRAMES (sizeof fb_vector_frames / sizeof *fb_vector_frames)
#define FB_VECTOR_EVENTS (sizeof fb_vector_events / sizeof *fb_vector_events)

static inline bool fb_vector_same(const fb_event *found, const fb_event *wanted) {
    const fb_reading *a = &found->reading, *b = &wanted->reading;
    return found->index == wanted->index && found->kind == wanted->kind &&
           found->after_hidden == wanted->after_hidden && a->status == b->status &&
           a->fetal_bpm_x10 == b->fetal_bpm_x10 && a->maternal_bpm_x10 == b->maternal_bpm_x10 &&
           a->lead_states == b->lead_states && a->quality == b->quality &&
           a->rate_class == b->rate_class &&
           (!FB_WITH_UTERUS || a->uterine_activity == b->uterine_activity);
}

/* True if the pipeline gives exactly these events. `matched` becomes the number that came before
 * the first difference; it is 0 if this build cannot take the settings. */
static inline bool fb_vector_check(fb_pipeline *pipeline, size_t *matched) {
    *matched = 0;
    if (!fb_pipeline_init(pipeline, &fb_vector_settings, 0)) {
        return false;
    }
    for (size_t n = 0; n <= FB_VECTOR_FRAMES; n++) {
        if (n < FB_VECTOR_FRAMES) {
            fb_pipeline_push(pipeline, fb_vector_frames[n]);
        } else {
            fb_pipeline_flush(pipeline);
        }
        for (fb_event event; fb_pipeline_poll(pipeline, &event); ++*matched) {
            if (*matched == FB_VECTOR_EVENTS ||
                !fb_vector_same(&event, &fb_vector_events[*matched])) {
                return false;
            }
        }
    }
    return *matched == FB_VECTOR_EVENTS;
}

#endif
"""


def write_vectors(path: Path, name: str, settings: Settings, blocks: Iterable[Frames]) -> int:
    """Return the bytes that the arrays take on a board."""
    if path.suffix.lower() != ".h":
        raise SettingsError(f"cannot write the vectors to {path}: they are a header. End it in .h.")
    codes = [settings.abdominal, settings.chest]
    codes += [settings.canceller.code, settings.detector.code, settings.rule.code]
    pipeline, event = ffi.new("fb_pipeline *"), ffi.new("fb_event *")
    accepted = lib.fb_pipeline_init(pipeline, ffi.new("fb_settings *", codes), 0)
    assert accepted, "a feed gives only settings that the pipeline takes"
    events, size = [], 0

    def poll() -> None:
        while lib.fb_pipeline_poll(pipeline, event):
            events.append(_event_row(event))

    head = _HEAD.format(
        *__version__.split("."),
        name=re.sub(r"[^A-Za-z0-9_. -]", "_", name),
        settings=", ".join(map(str, codes)),
        leads=settings.leads,
    )
    with created(path) as file:
        file.write(head.encode())
        for frames in blocks:
            size += frames.nbytes
            for frame in frames.tolist():
                file.write(f"    {{{', '.join(map(str, frame))}}},\n".encode())
                lib.fb_pipeline_push(pipeline, frame)
                poll()
        lib.fb_pipeline_flush(pipeline)
        poll()
        if not events:
            raise SettingsError(f"{name} is too short to give an event. Give 1 s or more.")
        file.write(b"};\n\n/* In the order of polling, with those of a last flush. */\n")
        file.write(f"static const fb_event fb_vector_events[] = {{\n{''.join(events)}".encode())
        file.write(_TAIL.encode())
    return size + len(events) * int(ffi.sizeof("fb_event"))


def _event_row(event: Any) -> str:
    reading = ", ".join(str(getattr(event.reading, field)) for field in _READING.split())
    return f"    {{{event.index}, {event.kind}, {{{reading}}}, {int(event.after_hidden)}}},\n"
