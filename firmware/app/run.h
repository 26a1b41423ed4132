/* run.h: one pass of the pipeline, replayed or live, and what it costs. */
#ifndef FETALBEAT_RUN_H
#define FETALBEAT_RUN_H

#include "app/board.h"
#include "app/protocol.h"
#include "app/wire.h"
#include "fetalbeat/pipeline.h"

typedef struct {
    fb_board *board;
    uint32_t number;               /* of runs since the board started, this one included */
    uint32_t next_index;           /* of the frame that the pipeline takes next */
    uint32_t ticks[FB_STAGES + 1]; /* by stage, since the host last asked; then all the rest */
    uint32_t longest_push;         /* in that time */
    uint32_t stage_began;
    uint8_t stage;
    uint8_t mode; /* an fb_mode */
    uint8_t leads;
    bool measuring;
    bool
        full; /* the host asked for all that events hold, and not only for what a plain run sends */
    fb_pipeline pipeline;
} fb_run;

/* Stops the front end and starts the pipeline afresh. The mode is idle until the caller sets it.
 * False if the pipeline refuses the settings. */
bool fb_run_begin(fb_run *run, const fb_settings *settings, uint32_t first_index, bool measuring);

/* Pushes one frame. Its events must be collected before the next. */
void fb_run_push(fb_run *run, const int32_t *frame);

/* Moves the pipeline's events to a message. False if it filled up, so that some may be left. */
bool fb_run_collect(fb_run *run, fb_writer *message);

/* Writes the ticks spent since the last call, in all, by stage and in the longest push. */
void fb_run_report_ticks(fb_run *run, fb_writer *message);

#endif
