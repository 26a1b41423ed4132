#include "app/run.h"

#include <string.h>

/* Charges the time since the last stage began to that stage. */
static void begin_stage(void *context, fb_stage stage) {
    fb_run *run = context;
    uint32_t now = fb_board_ticks(run->board);
    run->ticks[run->stage] += now - run->stage_began;
    run->stage_began = now;
    run->stage = (uint8_t)stage;
}

/* FB_STAGES stands for all that is outside the pipeline. */
static void mark(fb_run *run, fb_stage stage) {
    if (run->measuring) {
        begin_stage(run, stage);
    }
}

bool fb_run_begin(fb_run *run, const fb_settings *settings, uint32_t first_index, bool measuring) {
    fb_front_stop(run->board);
    run->mode = FB_MODE_IDLE;
    if (!fb_pipeline_init(&run->pipeline, settings, first_index)) {
        return false;
    }
    run->number++;
    run->next_index = first_index;
    run->leads = (uint8_t)(settings->abdominal + settings->chest);
    run->measuring = measuring;
    run->stage = FB_STAGES;
    run->longest_push = 0;
    memset(run->ticks, 0, sizeof run->ticks);
    if (measuring) {
        fb_pipeline_observe(&run->pipeline, begin_stage, run);
    }
    return true;
}

void fb_run_push(fb_run *run, const int32_t *frame) {
    fb_board_feed_watchdog(run->board);
    mark(run, FB_STAGE_CONDITION);
    uint32_t began = run->stage_began;
    fb_pipeline_push(&run->pipeline, frame);
    mark(run, FB_STAGES);
    if (run->stage_began - began > run->longest_push) {
        run->longest_push = run->stage_began - began;
    }
    run->next_index++;
}

bool fb_run_collect(fb_run *run, fb_writer *message) {
    while (fb_wire_fits(message, FB_EVENT_BYTES)) {
        fb_event event;
        mark(run, FB_STAGE_TRUST);
        bool found = fb_pipeline_poll(&run->pipeline, &event);
        mark(run, FB_STAGES);
        if (!found) {
            return true;
        }
        fb_wire_put_event(message, &event, run->full);
    }
    return false;
}

void fb_run_report_ticks(fb_run *run, fb_writer *message) {
    uint32_t total = 0;
    for (unsigned stage = 0; stage < FB_STAGES; stage++) {
        total += run->ticks[stage];
    }
    fb_wire_put(message, total, 4);
    for (unsigned stage = 0; stage < FB_STAGES; stage++) {
        fb_wire_put(message, run->ticks[stage], 4);
    }
    fb_wire_put(message, run->longest_push, 4);
    run->longest_push = 0;
    memset(run->ticks, 0, sizeof run->ticks);
}
