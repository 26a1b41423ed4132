/* replay.h: runs the pipeline on frames that the host sends. Each function serves one request. */
#ifndef FETALBEAT_REPLAY_H
#define FETALBEAT_REPLAY_H

#include "app/run.h"

fb_verdict fb_replay_start(fb_run *run, bool full, fb_reader *request);
fb_verdict fb_replay_block(fb_run *run, fb_reader *request, fb_writer *reply);
fb_verdict fb_replay_flush(fb_run *run, fb_writer *reply);

#endif
