/* live.h: runs the pipeline on the front end's frames, and streams frames and events out. */
#ifndef FETALBEAT_LIVE_H
#define FETALBEAT_LIVE_H

#include "app/run.h"

/* Ten frames of eight leads and a few events. A longer message would save little of the line. */
#define FB_LIVE_MESSAGE_BYTES 320

typedef struct {
    fb_front_frame frame; /* taken from the queue; it waits while a gap before it is filled */
    uint32_t first_index;
    fb_writer message;
    uint8_t frames; /* in the message */
    bool waiting;
    uint8_t bytes[FB_LIVE_MESSAGE_BYTES];
} fb_live;

/* Serves the request that starts a live run. */
fb_verdict fb_live_start(fb_live *live, fb_run *run, bool full, fb_reader *request,
                         fb_writer *reply);

/* Works on one frame. False if none is due. */
bool fb_live_step(fb_live *live, fb_run *run);

/* Stops the front end, and sends the frames and beats that were still on their way. */
void fb_live_finish(fb_live *live, fb_run *run);

#endif
