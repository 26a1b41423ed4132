/* pipeline.h: frames of leads in; both hearts' beats and four readings a second out. */
#ifndef FETALBEAT_PIPELINE_H
#define FETALBEAT_PIPELINE_H

#include "fetalbeat/internal/beat_long_interval.h"
#include "fetalbeat/internal/classic_detector.h"
#include "fetalbeat/internal/fetal_output.h"
#include "fetalbeat/internal/lead_condition.h"
#include "fetalbeat/internal/lead_mains.h"
#include "fetalbeat/internal/maternal_reference.h"
#include "fetalbeat/internal/uterus_activity.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The settings of the build decide the state's size, so other than the default ones go into the
 * name of init. A program whose settings differ from the library's then fails to link. */
#if FB_MAX_ABDOMINAL == 5 && FB_MAX_CHEST == 3 && FB_WITH_CLASSIC && FB_WITH_UTERUS
#define FB_DEFAULT_BUILD 1
#else
#define FB_DEFAULT_BUILD 0
#define FB_PASTE(name, a, c, k, u) name##_abdominal##a##_chest##c##_classic##k##_uterus##u
#define FB_EXPAND(name, a, c, k, u) FB_PASTE(name, a, c, k, u)
#define FB_FOR_BUILD(name)                                                                         \
    FB_EXPAND(name, FB_MAX_ABDOMINAL, FB_MAX_CHEST, FB_WITH_CLASSIC, FB_WITH_UTERUS)
#define fb_pipeline_init FB_FOR_BUILD(fb_pipeline_init)
#endif

/* One push or one flush never brings more events than this. */
#define FB_PIPELINE_EVENTS 72
/* No stage lags the input by more ticks than this. */
#define FB_PIPELINE_LAG 2048

typedef enum {
    FB_STAGE_CONDITION,
    FB_STAGE_CANCEL,
    FB_STAGE_FETAL,
    FB_STAGE_TRUST,
    FB_STAGES
} fb_stage;

typedef void (*fb_observer)(void *context, fb_stage stage);

/* The inner signals at one tick. Each is filled in when its stage gets there. */
typedef struct {
    int32_t conditioned[FB_MAX_LEADS];
    int32_t residue[FB_MAX_ABDOMINAL];
    int32_t fetal;
    int32_t evidence_q8;
    fb_pan_tompkins_stages maternal_detector;
    fb_pan_tompkins_stages fetal_detector;
} fb_trace_row;

typedef union {
    fb_tracker tracked;
#if FB_WITH_CLASSIC
    fb_classic classic;
#endif
} fb_detectors;

/* Read `followed` and `dropped_events` freely; the rest is private. It points into itself, so do
 * not copy it. */
typedef struct {
    fb_settings settings;
    uint8_t until_reading;
    uint8_t queued;
    uint8_t polled;
    int16_t debt; /* of work, which later pushes pay off */
    uint16_t lead_states;
    uint32_t first_index;
    uint32_t dropped_events; /* for lack of room, as when a push is not followed by polls */
    int64_t frames;          /* taken so far */
    fb_tick followed;        /* the fetal detector has taken the residual up to here */
    fb_observer observer;
    void *context;
    fb_trace_row *trace;
    uint32_t trace_mask;
    int32_t first_of_tick[FB_MAX_LEADS];
    fb_condition leads[FB_MAX_LEADS];
    fb_mains mains;
    fb_event events[FB_PIPELINE_EVENTS];
    fb_long_interval long_interval;
#if FB_WITH_CLASSIC
    fb_reference reference;
#endif
    fb_canceller_state canceller;
    fb_detectors detectors;
    fb_history history;
#if FB_WITH_UTERUS
    fb_uterus uterus;
#endif
} fb_pipeline;

/* Starts at frame `first_index`. Returns false if a setting is out of range, or needs a part
 * that this build leaves out. */
bool fb_pipeline_init(fb_pipeline *pipeline, const fb_settings *settings, uint32_t first_index);

/* Takes one frame; a gap is frames of FB_SAMPLE_MISSING. Poll until false after each push.
 * A reading comes after every 125th frame. All longer work is cut into small steps, and a push does
 * one at most. */
void fb_pipeline_push(fb_pipeline *pipeline, const int32_t *frame);

/* Gives the next event, if there is one. */
bool fb_pipeline_poll(fb_pipeline *pipeline, fb_event *event);

/* Ends the signal. Poll for the beats that were still on their way; only init may follow. */
void fb_pipeline_flush(fb_pipeline *pipeline);

/* Pushes and polls up to n frames, and returns how many. It stops early once `events`, which holds
 * `room`, has fewer than FB_PIPELINE_EVENTS free. `count` becomes the number of events. */
size_t fb_pipeline_process(fb_pipeline *pipeline, const int32_t *frames, size_t n, fb_event *events,
                           size_t room, size_t *count);

/* After init: has `observer` called as each stage begins, so that the stages can be timed. */
void fb_pipeline_observe(fb_pipeline *pipeline, fb_observer observer, void *context);

/* After init: has each tick's signals written to rows[tick % count]. `count` is a power of two
 * over FB_PIPELINE_LAG. A row is whole once `followed` has passed its tick. */
void fb_pipeline_trace(fb_pipeline *pipeline, fb_trace_row *rows, uint32_t count);

#ifdef __cplusplus
}
#endif

#endif
