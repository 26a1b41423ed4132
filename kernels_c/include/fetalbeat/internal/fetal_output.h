/* fetal_output.h: the beats and the readings that the tracker gives out. */
#ifndef FETALBEAT_FETAL_OUTPUT_H
#define FETALBEAT_FETAL_OUTPUT_H

#include "fetalbeat/internal/fetal_tracker.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct {
    int64_t frame; /* of the R peak, in conditioned time */
    bool after_hidden;
} fb_fetal_beat;

/* Gives the beats that have become final, up to FB_WINDOW_BEATS, and returns their number. */
int fb_tracker_beats(fb_tracker *tracker, const fb_history *history, bool ended,
                     fb_fetal_beat *out);

/* The fetal rate and its quality at the frame `now`, or a reason for none. Other fields are 0. */
fb_reading fb_tracker_reading(const fb_tracker *tracker, int64_t now);

#ifdef __cplusplus
}
#endif

#endif
