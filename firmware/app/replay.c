#include "app/replay.h"

#include "app/unpack.h"

fb_verdict fb_replay_start(fb_run *run, bool full, fb_reader *request) {
    fb_settings settings;
    fb_wire_get_settings(request, &settings);
    uint32_t first_index = fb_wire_get(request, 4);
    bool measuring = fb_wire_get(request, 1) != 0;
    if (!fb_wire_ended(request)) {
        return FB_REFUSED_MALFORMED;
    }
    if (!fb_run_begin(run, &settings, first_index, measuring)) {
        return FB_REFUSED_SETTINGS;
    }
    run->mode = FB_MODE_REPLAY;
    run->full = full;
    return FB_ACCEPTED;
}

/* Events go out only in replies, which can be repeated, so none is lost. When a reply fills up,
 * the block is left unfinished; the host sends it again and the frames already taken are skipped.
 */
fb_verdict fb_replay_block(fb_run *run, fb_reader *request, fb_writer *reply) {
    if (run->mode != FB_MODE_REPLAY) {
        return FB_REFUSED_OUT_OF_TURN;
    }
    uint32_t taken = run->next_index - fb_wire_get(request, 4);
    uint32_t count = fb_wire_get(request, 2);
    fb_unpacker unpacker;
    if (count > FB_BLOCK_FRAMES || !fb_unpack_init(&unpacker, request, run->leads)) {
        return FB_REFUSED_MALFORMED;
    }
    if (taken > count) {
        return FB_REFUSED_OUT_OF_TURN;
    }
    fb_wire_put(reply, 0, 1);
    bool done = fb_run_collect(run, reply);
    for (uint32_t n = 0; done && n < count; n++) {
        int32_t frame[FB_MAX_LEADS];
        if (!fb_unpack_frame(&unpacker, frame)) {
            run->mode = FB_MODE_IDLE; /* the refusal displaces the events so far */
            return FB_REFUSED_MALFORMED;
        }
        if (n >= taken) {
            fb_run_push(run, frame);
            done = fb_run_collect(run, reply);
        }
    }
    reply->bytes[FB_HEADER_BYTES] = done;
    return FB_ACCEPTED;
}

fb_verdict fb_replay_flush(fb_run *run, fb_writer *reply) {
    if (run->mode != FB_MODE_REPLAY && run->mode != FB_MODE_FLUSHED) {
        return FB_REFUSED_OUT_OF_TURN;
    }
    fb_wire_put(reply, 0, 1);
    bool done = fb_run_collect(run, reply);
    if (done && run->mode == FB_MODE_REPLAY) {
        fb_pipeline_flush(&run->pipeline);
        run->mode = FB_MODE_FLUSHED;
        done = fb_run_collect(run, reply);
    }
    reply->bytes[FB_HEADER_BYTES] = done;
    return FB_ACCEPTED;
}
