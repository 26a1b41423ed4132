#include "app/app.h"

#include <string.h>

#include "app/replay.h"
#include "fetalbeat/version.h"

#define BYTES_PER_POLL 16 /* few, so that a talkative host cannot hold up a live run */

static fb_verdict hello(fb_app *app, fb_writer *reply) {
    const fb_run *run = &app->run;
    fb_board_info info;
    fb_board_describe(run->board, &info);
    if (run->mode != FB_MODE_LIVE) {
        fb_front_identify(run->board, &app->front);
    }
    fb_wire_put(reply, FB_PROTOCOL_VERSION, 1);
    fb_wire_put(reply, FB_VERSION_MAJOR, 1);
    fb_wire_put(reply, FB_VERSION_MINOR, 1);
    fb_wire_put(reply, FB_VERSION_PATCH, 1);
    fb_wire_put(reply, FB_INPUT_RATE_HZ, 2);
    fb_wire_put(reply, FB_MAX_ABDOMINAL, 1);
    fb_wire_put(reply, FB_MAX_CHEST, 1);
    fb_wire_put(reply, info.kind, 1);
    fb_wire_put(reply, info.clock_hz, 4);
    fb_wire_put(reply, info.boot_id, 4);
    fb_wire_put(reply, info.reset_cause, 1);
    fb_wire_put(reply, info.fault_address, 4);
    fb_wire_put(reply, app->front.kind, 1);
    fb_wire_put(reply, app->front.chip_id, 1);
    fb_wire_put(reply, app->front.inputs, 1);
    fb_wire_put(reply, run->mode == FB_MODE_LIVE ? run->number : 0, 4);
    fb_wire_put(reply, true, 1); /* it knows full runs */
    return FB_ACCEPTED;
}

static fb_verdict stop(fb_app *app) {
    if (app->run.mode == FB_MODE_LIVE) {
        fb_live_finish(&app->live, &app->run);
    }
    app->run.mode = FB_MODE_IDLE;
    return FB_ACCEPTED;
}

static fb_verdict usage(fb_run *run, fb_writer *reply) {
    fb_board_memory memory;
    fb_board_losses losses;
    fb_board_measure_memory(run->board, &memory);
    fb_board_count_losses(run->board, &losses);
    fb_wire_put(reply, memory.flash_bytes, 4);
    fb_wire_put(reply, memory.static_bytes, 4);
    fb_wire_put(reply, memory.stack_bytes, 4);
    fb_wire_put(reply, losses.overruns, 4);
    fb_wire_put(reply, losses.bad_frames, 4);
    fb_wire_put(reply, losses.serial_errors, 4);
    fb_run_report_ticks(run, reply);
    return FB_ACCEPTED;
}

static fb_verdict serve(fb_app *app, fb_message *request) {
    bool full = request->type == FB_MESSAGE_REPLAY_FULL || request->type == FB_MESSAGE_LIVE_FULL;
    switch (request->type) {
    case FB_MESSAGE_HELLO:
        return hello(app, &app->reply);
    case FB_MESSAGE_REPLAY:
    case FB_MESSAGE_REPLAY_FULL:
        return fb_replay_start(&app->run, full, &request->payload);
    case FB_MESSAGE_BLOCK:
        return fb_replay_block(&app->run, &request->payload, &app->reply);
    case FB_MESSAGE_FLUSH:
        return fb_replay_flush(&app->run, &app->reply);
    case FB_MESSAGE_LIVE:
    case FB_MESSAGE_LIVE_FULL:
        return fb_live_start(&app->live, &app->run, full, &request->payload, &app->reply);
    case FB_MESSAGE_STOP:
        return stop(app);
    case FB_MESSAGE_USAGE:
        return usage(&app->run, &app->reply);
    default:
        return FB_REFUSED_UNKNOWN;
    }
}

/* A request that comes again was served already, and only its reply was lost. */
static void answer(fb_app *app, fb_message *request) {
    if (request->type >= FB_MESSAGE_REPLY) {
        return; /* an echo of our own, which an answer would keep going for ever */
    }
    bool repeated = app->reply.length != 0 && request->checksum == app->answered;
    if (!repeated || request->type == FB_MESSAGE_HELLO) {
        app->answered = request->checksum;
        fb_wire_begin(&app->reply, request->type | FB_MESSAGE_REPLY, request->sequence);
        fb_verdict verdict = serve(app, request);
        if (verdict != FB_ACCEPTED) {
            fb_wire_begin(&app->reply, FB_MESSAGE_REFUSED, request->sequence);
            fb_wire_put(&app->reply, verdict, 1);
        }
    }
    fb_frame_send(app->run.board, &app->reply);
}

static void report_damage(fb_board *board) {
    uint8_t bytes[FB_HEADER_BYTES + FB_CHECKSUM_BYTES];
    fb_writer message = {bytes, FB_HEADER_BYTES, 0};
    fb_wire_begin(&message, FB_MESSAGE_DAMAGED, 0);
    fb_frame_send(board, &message);
}

static bool receive(fb_app *app) {
    uint8_t bytes[BYTES_PER_POLL];
    size_t count = fb_board_read(app->run.board, bytes, sizeof bytes);
    for (size_t n = 0; n < count; n++) {
        fb_message request;
        fb_frame_state state = fb_frame_parse(&app->parser, bytes[n], &request);
        if (state == FB_FRAME_GOOD) {
            fb_board_feed_watchdog(app->run.board);
            answer(app, &request);
        } else if (state == FB_FRAME_DAMAGED) {
            report_damage(app->run.board);
        }
    }
    return count > 0;
}

void fb_app_init(fb_app *app, fb_board *board) {
    memset(app, 0, sizeof *app);
    app->run.board = board;
    app->reply = (fb_writer){app->reply_bytes, sizeof app->reply_bytes - FB_CHECKSUM_BYTES, 0};
}

bool fb_app_poll(fb_app *app) {
    fb_board_feed_watchdog(app->run.board);
    bool received = receive(app);
    bool sampled = app->run.mode == FB_MODE_LIVE && fb_live_step(&app->live, &app->run);
    return received || sampled;
}
